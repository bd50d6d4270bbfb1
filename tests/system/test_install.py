"""cmake --install: the program, the library, the manual pages and the completion."""

import os
import re
import shlex

import pytest

from harness import COMMANDS, phlin, run
from program import BUILD, PROGRAM, ROOT, environment

EXAMPLE = ROOT / "docs" / "example"
RINGS = "image: born at 2, dies at 9\nrectangle: born at 4, dies at 5\n"
SANITIZERS = ["-fsanitize=address,undefined"] if os.environ.get("PHLIN_SANITIZED") else []


def output_of(*words, cwd=None, **variables):
    return run(*words, cwd=cwd, env=environment(**variables)).stdout


def flags_in_help(command):
    flags = re.findall(r"^  (?:-., )?(--[\w-]+)", phlin(command, "--help").stdout, re.MULTILINE)
    assert flags
    return flags


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that was moved afterwards."""
    folder = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_the_program_runs_a_study_outside_the_checkout(prefix, tmp_path):
    run(prefix / "bin" / "phlin", "generate", "lattices", "--count", 30, cwd=tmp_path)
    run(prefix / "bin" / "phlin", "run", "lattices/study.yaml", "--bins", 6, cwd=tmp_path)
    assert (tmp_path / "lattices" / "results" / "report.html").exists()
    assert "Usage" in output_of(prefix / "share" / "phlin" / "jobs" / "submit.sh", "--help")


def test_no_library_is_loaded_from_the_current_folder(prefix, tmp_path):
    (tmp_path / "libz.so.1").write_text("not a library")
    for program in (PROGRAM, prefix / "bin" / "phlin"):
        assert output_of(program, "--version", cwd=tmp_path).startswith("phlin ")


def test_an_outside_cmake_project_links_the_library(prefix, tmp_path):
    options = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_C_FLAGS={' '.join(SANITIZERS)}"]
    run("cmake", "-S", EXAMPLE, "-B", tmp_path, "-G", "Ninja", *options)
    run("cmake", "--build", tmp_path)
    assert output_of(tmp_path / "rings") == RINGS


def test_pkg_config_finds_the_library(prefix, tmp_path):
    (folder,) = {path.parent for path in prefix.rglob("phlin.pc")}
    flags = output_of("pkg-config", "--cflags", "--libs", "phlin", PKG_CONFIG_PATH=str(folder))
    run("cc", EXAMPLE / "rings.c", *shlex.split(flags), *SANITIZERS, "-o", tmp_path / "rings")
    assert output_of(tmp_path / "rings", LD_LIBRARY_PATH=str(folder.parent)) == RINGS


def test_the_manual_shows_the_example_as_it_is():
    page = (ROOT / "docs" / "library.md").read_text()
    assert (EXAMPLE / "rings.c").read_text() in page
    assert RINGS in page


@pytest.mark.parametrize("command", COMMANDS)
def test_each_flag_is_an_entry_of_its_manual_page(prefix, command):
    def page(name):
        return (prefix / "share" / "man" / "man1" / f"{name}.1").read_text().replace("\\-", "-")

    assert f".BR phlin-{command} (1)" in page("phlin")
    entries = re.findall(r"^\.TP\n\.B (?:-., )?(--[\w-]+)", page(f"phlin-{command}"), re.MULTILINE)
    assert entries == flags_in_help(command)


def test_completion(prefix):
    def complete(*words):
        script = (
            'source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));'
            '_phlin "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}"'
        )
        path = prefix / "share" / "bash-completion" / "completions" / "phlin"
        return output_of(
            "bash", "-c", script, "bash", path, prefix / "bin" / "phlin", *words
        ).split()

    assert complete("") == [*COMMANDS, "--help", "--version", "--build-info"]
    assert complete("run", "--") == flags_in_help("run")
    assert complete("fit", "--penalty", "") == ["lasso", "ridge", "elastic-net"]
    assert complete("diagram", "--threshold", "") == ["otsu"]
    assert complete("generate", "h") == ["hard-images"]
    assert complete("run", "--dry-run", "") == complete("run", "") == []
