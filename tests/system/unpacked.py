"""Debian packages unpacked into the build folder, which needs no root and starts no service."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import TIMEOUT, run
from program import BUILD


def apt(*words, folder):
    command = ["apt-get", "-q", "-o", "Acquire::Retries=3", *words]
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
    return subprocess.run(command, cwd=folder, timeout=TIMEOUT, check=True, **options).stdout


def download(packages, folder, *options):
    """The packages themselves even if they are installed, and what they need that is not."""
    plan = apt(
        *options, "--simulate", "--no-install-recommends", "install", *packages, folder=folder
    )
    needed = re.findall(r"^Inst (\S+) \(", plan, re.MULTILINE)
    apt(*options, "download", *sorted({*packages, *needed}), folder=folder)


def download_with_own_lists(packages, folder):
    """The system's package lists may be missing or old, and only root can renew them."""
    (folder / "lists/partial").mkdir(parents=True)
    options = ("-o", f"Dir::State::Lists={folder}/lists", "-o", f"Dir::Cache={folder}")
    apt(*options, "update", folder=folder)
    download(packages, folder, *options)


def unpacked(*packages):
    """The root of the packages' files. Skips the test where they cannot be had."""
    root = BUILD / "tests/unpacked" / "+".join(packages)
    if root.exists():
        return root
    if not shutil.which("apt-get"):
        pytest.skip(f"there is no apt-get to download {packages[0]} with")
    root.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=root.parent) as name:
        folder = Path(name)
        try:
            try:
                download(packages, folder)
            except subprocess.CalledProcessError:
                download_with_own_lists(packages, folder)
        except subprocess.CalledProcessError as failure:
            pytest.skip(f"{packages[0]} cannot be downloaded: {failure.stderr.strip()}")
        for package in folder.glob("*.deb"):
            run("dpkg", "-x", package, folder / "root")
        try:
            (folder / "root").rename(root)
        except OSError:
            assert root.exists()  # another test was quicker
    return root
