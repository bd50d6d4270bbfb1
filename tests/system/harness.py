"""Runs the built program as a user would, and reads and writes its tables."""

import csv
import io
import os
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

from program import PROGRAM, environment, mpirun

TIMEOUT = 240
COMMANDS = ["run", "features", "fit", "explain", "predict", "diagram", "shapes", "generate"]


def run(*words, env=None, status=0, **options):
    """Runs any program to its end, and checks its exit status."""
    result = subprocess.run(
        [str(word) for word in words],
        env=env or environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=TIMEOUT,
        **options,
    )
    assert result.returncode == status, result.stdout[-2000:] + result.stderr
    return result


def command(*arguments, ranks=None):
    return [*(mpirun(ranks) if ranks else []), *map(str, (PROGRAM, *arguments))]


def phlin(*arguments, ranks=None, threads=1, env=None, **options):
    """Under mpirun if `ranks` is given. `env` adds to the environment."""
    return run(*command(*arguments, ranks=ranks), env=environment(threads) | (env or {}), **options)


def start_until_work_is_saved(words, output, ranks=None):
    process = subprocess.Popen(
        command(*words, "-o", output, ranks=ranks),
        env=environment(),
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    while sum(file.stat().st_size for file in output.glob("journal/*")) < 20000:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
    return process


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def read_table(path):
    return csv_rows(path.read_text(encoding="utf-8"))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def write_sheet(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0].keys())
        writer.writeheader()
        writer.writerows(rows)
    return path


def datasets(path):
    """Every dataset of an HDF5 file, by name."""
    found = {}

    def keep(name, item):
        if isinstance(item, h5py.Dataset):
            found[name] = item[()]

    with h5py.File(path) as file:
        file.visititems(keep)
    return found


def diagram(path, *flags, **options):
    """The sorted (degree, birth, death) rows of `phlin diagram`."""
    rows = csv_rows(phlin("diagram", path, *flags, **options).stdout)
    return sorted((int(row["degree"]), float(row["birth"]), float(row["death"])) for row in rows)


def shapes(*arguments, **options):
    return csv_rows(phlin("shapes", *arguments, **options).stdout)


def public_data(name):
    """A path under PHLIN_TEST_DATA; skips the test where that is unset."""
    folder = os.environ.get("PHLIN_TEST_DATA")
    if not folder:
        pytest.skip("PHLIN_TEST_DATA is not set")
    return Path(folder) / name
