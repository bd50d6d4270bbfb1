"""The tutorial runs as written and prints what it shows, and the manual's links lead somewhere."""

import os
import re
import sys

import pytest
import tifffile

from harness import run, write_sheet
from program import BUILD, ROOT, environment
from sample_sets import blobs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
PROGRESS = re.compile(r"%\), .* left$")
SHOWN_FOLDER = "/tmp/tutorial"


def commands_and_outputs(session):
    return re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE)


def words_and_numbers(line):
    parts = NUMBER.split(re.sub(r" in [\d.]+ s\b", " in some time", line))
    return parts[::2], [float(number) for number in parts[1::2]]


def same_line(shown, printed):
    words, numbers = words_and_numbers(shown)
    printed_words, printed_numbers = words_and_numbers(printed)
    return words == printed_words and numbers == pytest.approx(printed_numbers, rel=5e-3, abs=2e-4)


def same_lines(shown, printed):
    """A shown line "..." stands for any number of printed ones."""
    if not shown:
        return not printed
    if shown[0] == "...":
        return any(same_lines(shown[1:], printed[skip:]) for skip in range(len(printed) + 1))
    return bool(printed) and same_line(shown[0], printed[0]) and same_lines(shown[1:], printed[1:])


def test_the_comparison_forgives_only_times_rounding_and_marked_omissions():
    printed = ["done in 0.31 s", "a note", "R2 0.8284, gap 3.3e-14"]
    assert same_lines(["done in 12 s", "...", "R2 0.8285, gap 1e-12"], printed)
    assert not same_lines(["...", "R2 0.81, gap 3.3e-14"], printed)
    assert not same_lines(["...", "AUC 0.8284, gap 3.3e-14"], printed)
    assert not same_lines(printed[:2], printed)
    assert not same_lines([*printed, "more"], printed)


def test_the_tutorial_prints_what_it_shows(tmp_path):
    env = environment(PATH=f"{BUILD.resolve()}{os.pathsep}{os.environ['PATH']}")
    blocks = BLOCK.findall((ROOT / "docs/tutorial.md").read_text("utf-8"))
    assert {language for language, _ in blocks} == {"python", "yaml", "console"}
    for language, text in blocks:
        if language == "python":
            run(sys.executable, "-c", text, cwd=tmp_path)
        elif language == "yaml":
            (tmp_path / "study.yaml").write_text(text)
        else:
            assert text.startswith("$ ")
            for command, shown in commands_and_outputs(text):
                script = f"set -o pipefail; exec 2>&1; {command}"
                printed = run("bash", "-c", script, env=env, cwd=tmp_path).stdout
                printed = printed.replace(str(tmp_path.resolve()), SHOWN_FOLDER)
                # A slow machine also reports its progress.
                lines = [line for line in printed.splitlines() if not PROGRESS.search(line)]
                assert same_lines(shown.splitlines(), lines), f"$ {command}\n{printed}"


def write_sandstones(folder):
    """The files that the examples in Python name."""
    rows = []
    for seed in range(16):
        scan = blobs(seed, (14, 14, 14))
        tifffile.imwrite(folder / f"{seed}.tif", scan)
        rows.append({"path": f"{seed}.tif", "permeability": 2 - scan.mean()})
    write_sheet(folder / "samples.csv", rows)
    for name in ("scan.tif", "new_scan.tif"):
        tifffile.imwrite(folder / name, scan)


@pytest.mark.usefixtures("child_python")
def test_the_python_of_the_readme_and_of_its_page_runs(tmp_path):
    write_sandstones(tmp_path)
    scripts = [
        [text for language, text in BLOCK.findall(page.read_text("utf-8")) if language == "python"]
        for page in (ROOT / "README.md", ROOT / "docs/python.md")
    ]
    assert all(scripts)
    script = "\n".join([*scripts[0], "assert ring.size > 3", *scripts[1]])
    env = environment(PYTHONPATH=str(BUILD / "python"), MPLBACKEND="agg")
    assert run(sys.executable, "-c", script, env=env, cwd=tmp_path).stdout.startswith("verdict: ")


def test_the_examples_of_extensions_compile(tmp_path):
    blocks = BLOCK.findall((ROOT / "docs/extending.md").read_text("utf-8"))
    examples = [text for language, text in blocks if language == "c"]
    assert examples
    folders = [f"-I{ROOT / 'src'}", f"-I{ROOT / 'include'}"]
    for example in examples:
        (tmp_path / "example.c").write_text(example)
        run("cc", "-fsyntax-only", "-Wall", "-Werror", *folders, tmp_path / "example.c")


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link within the checkout."""
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", re.sub(r"`[^`]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_resolve(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name}#{anchor}"


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}
    shown = {target for page in PAGES for target, _ in links(page)}
    assert set((ROOT / "docs/images").iterdir()) <= shown


def test_the_source_files_that_the_manual_names_exist():
    for page in PAGES:
        paths = re.findall(r"`((?:src|include|tests|tools|config|jobs)/[\w./-]*)", prose(page))
        assert [path for path in paths if not (ROOT / path).exists()] == [], page.name
