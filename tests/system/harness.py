"""Runs the built program as a user would."""

import csv
import io
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("PHLIN_BUILD", ROOT / "build"))
PROGRAM = BUILD / "phlin"
TIMEOUT = 240
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def command(*arguments, ranks=None):
    launcher = ["mpirun", "--oversubscribe", "--bind-to", "none", "-n", ranks] if ranks else []
    return [str(word) for word in (*launcher, PROGRAM, *arguments)]


def environment(threads=1, **variables):
    return {**os.environ, **MPI_ENVIRONMENT, "OMP_NUM_THREADS": str(threads), **variables}


def phlin(*arguments, ranks=None, threads=1, status=0, cwd=None, env=None):
    """Runs phlin, under mpirun if `ranks` is given, and checks its exit status."""
    result = subprocess.run(
        command(*arguments, ranks=ranks),
        env=environment(threads, **(env or {})),
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=TIMEOUT,
    )
    assert result.returncode == status, result.stderr
    return result


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def diagram(path, *flags, **options):
    """The sorted (degree, birth, death) rows of `phlin diagram`."""
    rows = csv_rows(phlin("diagram", path, *flags, **options).stdout)
    return sorted((int(row["degree"]), float(row["birth"]), float(row["death"])) for row in rows)


def public_data(name):
    """A path under PHLIN_TEST_DATA; skips the test where that is unset."""
    folder = os.environ.get("PHLIN_TEST_DATA")
    if not folder:
        pytest.skip("PHLIN_TEST_DATA is not set")
    return Path(folder) / name
