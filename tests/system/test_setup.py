"""Where tools/setup.sh gets the packages, on machines made of a few stand-in programs."""

import shutil

import pytest
import yaml

from harness import run
from program import ROOT

LISTED = yaml.safe_load((ROOT / "config/environment.yml").read_text())
# Records its arguments, and makes the folder after --prefix.
INSTALLER = 'echo "$*" >>"$CALLS"; mkdir -p "$5/conda-meta"; : >"$5/conda-meta/history"'


class Machine:
    def __init__(self, folder):
        self.folder, self.programs, self.conda = folder, folder / "bin", folder / "own conda"
        self.programs.mkdir()
        for name in ("bash", "cat", "cp", "dirname", "grep", "mkdir", "nproc", "rm", "sed"):
            (self.programs / name).symlink_to(shutil.which(name))

    def add(self, name, script=""):
        (self.programs / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.programs / name).chmod(0o755)

    def run(self, script, status=0, **variables):
        places = {"PATH": self.programs, "PHLIN_CONDA": self.conda, "CALLS": self.folder / "calls"}
        places |= {"PHLIN_BUILD": self.folder / "build"} | variables
        env = {name: str(value) for name, value in places.items()}
        script = f"set -euo pipefail; source tools/setup.sh; provide_build_packages; {script}"
        return run(self.programs / "bash", "-c", script, env=env, cwd=ROOT, status=status)

    def compiler(self, **variables):
        return self.run('echo "${CC-system}"', **variables).stdout.strip()

    def actions(self):
        calls = self.folder / "calls"
        return (
            [line.split()[1] for line in calls.read_text().splitlines()] if calls.exists() else []
        )


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("program", ["micromamba", "mamba", "conda"])
def test_the_environment_is_made_once_and_follows_its_list(machine, program):
    machine.add(program, INSTALLER)
    assert machine.compiler() == machine.compiler() == f"{machine.conda}/bin/cc"
    assert machine.actions() == ["create"]
    (machine.conda / "environment.yml").write_text("an older list")
    machine.compiler()
    assert machine.actions() == ["create", "update"]


def test_a_failed_installation_is_tried_again(machine):
    machine.add("micromamba", f"{INSTALLER}; exit 1")
    machine.run("", status=1)
    machine.add("micromamba", INSTALLER)
    machine.compiler()
    assert machine.actions() == ["create", "update"]


def test_an_active_environment_is_used_only_if_it_is_complete(machine, tmp_path):
    machine.add("conda", INSTALLER)
    records = tmp_path / "active" / "conda-meta"
    records.mkdir(parents=True)
    for package in LISTED["dependencies"]:
        (records / f"{package.split('=')[0].rstrip('>')}-1.0-0.json").touch()
    assert machine.compiler(CONDA_PREFIX=records.parent) == f"{records.parent}/bin/cc"
    assert machine.actions() == []
    (records / "hdf5-1.0-0.json").unlink()
    assert machine.compiler(CONDA_PREFIX=records.parent) == f"{machine.conda}/bin/cc"


def test_apt_comes_before_conda_and_the_user_before_both(machine):
    for name in ("apt-get", "sudo", "cmake"):
        machine.add(name)
    machine.add("dpkg-query", "echo installed")
    machine.add("conda", INSTALLER)
    for chosen, expected in [("", "apt"), ("system", "system"), ("conda", "conda")]:
        assert machine.run("echo $packages_from", PHLIN_PACKAGES=chosen).stdout == f"{expected}\n"


def test_a_user_who_has_nothing_is_told_what_to_do(machine):
    assert "Put micromamba, mamba or conda on your PATH" in machine.run("", status=1).stderr
    machine.add("cmake", "exit 1")
    assert "Load modules" in machine.run("build_phlin", status=1).stderr


def test_a_build_forgets_the_compiler_of_other_packages(machine, tmp_path):
    machine.add("cmake")
    machine.add("conda", INSTALLER)
    cache = tmp_path / "build" / "CMakeCache.txt"
    cache.parent.mkdir()
    for packages, is_kept in [("system", True), ("conda", False), ("conda", True)]:
        cache.touch()
        machine.run("build_phlin", PHLIN_PACKAGES=packages)
        assert cache.exists() == is_kept
