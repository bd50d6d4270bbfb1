"""The ranks of a fit together read the matrix once, and a tall PCA or NMF streams."""

import re
import sys

import h5py
import numpy as np
import pytest

from harness import datasets, phlin, run
from learning import collinear, every_fifth, write_features
from program import PROGRAM, environment, mpirun
from test_components import bumps, mixtures

# Starts a rank, and then reports what the kernel counted for it.
COUNTER = """
import os, sys
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ)
os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
with open("/proc/self/io") as before:
    own = int(before.read().split()[1])
_, status, usage = os.wait4(child, 0)
with open("/proc/self/io") as after:
    read = int(after.read().split()[1]) - own
os.write(2, f"read {read} peak {usage.ru_maxrss * 1024}\\n".encode())
sys.exit(os.waitstatus_to_exitcode(status))
"""


def count_reads(*arguments, ranks=None):
    """The bytes that all ranks read, the largest peak of memory, and the log."""
    words = [sys.executable, "-S", "-c", COUNTER, PROGRAM, *arguments]
    launcher = mpirun(ranks) if ranks else []
    log = run(*launcher, *words, env=environment(1)).stderr
    counts = np.array(re.findall(r"read (\d+) peak (\d+)", log), dtype=int)
    assert len(counts) == (ranks or 1)
    return counts[:, 0].sum(), counts[:, 1].max(), log


def measure(folder, path, *flags, ranks=None):
    return count_reads("fit", "--features", path, "-o", folder, *flags, ranks=ranks)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """Its rows are shorter than HDF5's sieve buffer, and some of its columns are constant."""
    features, target = collinear(rows=1000, columns=4000)
    features[:, 100:900] = 1
    features[:, -1] = 10 * target
    return write_features(tmp_path_factory.mktemp("wide") / "x.h5", abs(features), target)


@pytest.mark.parametrize(
    "flags",
    [
        ["--lambda", 0.03, "--folds", 4, "--ranks-per-fit", 1],
        ["--lambda", 0.001, "--folds", 2, "--ranks-per-fit", 3, "--scale-blocks"],
        ["--model", "pca", "--components", 1, "--scale-blocks"],
        ["--model", "nmf", "--components", 1],
    ],
)
@pytest.mark.alone
def test_four_ranks_read_a_wide_matrix_once(tmp_path, wide, flags):
    small = write_features(tmp_path / "small.h5", *map(abs, collinear()))
    start_up, _, _ = measure(tmp_path / "small", small, *flags, ranks=4)
    read, _, _ = measure(tmp_path / "shared", wide, *flags, ranks=4)
    passes = (read - start_up) / wide.stat().st_size
    assert 0.95 < passes < 1.1
    phlin("fit", "--features", wide, "-o", tmp_path / "alone", *flags)
    shared, alone = (datasets(tmp_path / name / "model.h5") for name in ("shared", "alone"))
    assert np.count_nonzero(alone["coefficients"]) > 0
    np.testing.assert_allclose(shared["coefficients"], alone["coefficients"], rtol=0, atol=1e-8)


def test_ranks_share_the_search_for_equal_rows(tmp_path):
    features, signal = collinear(rows=61, columns=90)
    features[-7:], signal[-7:] = features[:7], signal[:7]
    path = write_features(tmp_path / "x.h5", features, signal > 0)
    flags = ["fit", "--features", path, "--lambda", 0.01, "-o"]
    assert "7 rows repeat another" in phlin(*flags, tmp_path / "shared", ranks=3).stderr
    phlin(*flags, tmp_path / "alone")
    shared, alone = (datasets(tmp_path / name / "model.h5") for name in ("shared", "alone"))
    np.testing.assert_array_equal(shared["cv/decision"], alone["cv/decision"])


def test_a_share_of_stored_cells_too_large_to_hold_is_read_again(tmp_path):
    features, target = collinear(rows=300, columns=3000)
    features[:, 200:] = 2
    path = write_features(tmp_path / "x.h5", features, target, split=every_fifth(300))
    flags = ["fit", "--features", path, "--scale-blocks", "--lambda", 0.001, "--ranks-per-fit", 1]
    phlin(*flags, "-o", tmp_path / "held")
    phlin(*flags, "-o", tmp_path / "again", "--memory", 0.003, ranks=2)
    held, again = (datasets(tmp_path / name / "model.h5") for name in ("held", "again"))
    assert np.count_nonzero(held["coefficients"]) > 0
    np.testing.assert_array_equal(again["coefficients"], held["coefficients"])


@pytest.mark.parametrize(("model", "make"), [("pca", bumps), ("nmf", mixtures)])
@pytest.mark.parametrize("ranks", [None, 3])
def test_streamed_components_equal_those_in_memory(tmp_path, model, make, ranks):
    matrix = make(np.random.default_rng(0), 3000, 400)
    matrix[:, 7] = 0
    path = write_features(tmp_path / "x.h5", matrix, np.arange(3000.0), split=every_fifth(3000))
    flags = ["fit", "--features", path, "--model", model, "--components", 4, "--scale-blocks", "-o"]
    assert "in every iteration" not in phlin(*flags, tmp_path / "held").stderr
    log = phlin(*flags, tmp_path / "streamed", "--memory", 0.0005, ranks=ranks).stderr
    assert "in every iteration" in log
    held, streamed = (datasets(tmp_path / name / "model.h5") for name in ("held", "streamed"))
    for name in ("coefficients", "decision"):
        scale = abs(held[name]).max()
        np.testing.assert_allclose(streamed[name], held[name], rtol=0, atol=1e-8 * scale)


def test_a_bad_value_among_streamed_rows_gets_one_message(tmp_path):
    matrix = mixtures(np.random.default_rng(0), 900, 50)
    matrix[880, 3] = -2
    path = write_features(tmp_path / "x.h5", matrix, np.arange(900.0))
    flags = ["--features", path, "--model", "nmf", "--memory", 2e-5, "-o", tmp_path / "out"]
    assert phlin("fit", *flags, ranks=2, status=1).stderr.count("-2 in row 880, column 3") == 1


def test_a_tall_pca_needs_less_memory_than_its_matrix(tmp_path):
    rng = np.random.default_rng(0)
    parts = rng.integers(8, size=(3, 1000), dtype=np.uint8)
    amounts = rng.integers(8, size=(30_000, 3), dtype=np.uint8)
    peaks = []
    for rows in (3000, 30_000):
        with h5py.File(tmp_path / "x.h5", "w") as file:
            file["features"] = amounts[:rows] @ parts
        flags = ["--model", "pca", "--memory", 0.02]
        peaks.append(measure(tmp_path / str(rows), tmp_path / "x.h5", *flags)[1])
    assert peaks[1] - peaks[0] < 0.15 * 8 * 30_000 * 1000
    scores = datasets(tmp_path / "30000" / "model.h5")["decision"]
    centred = amounts - amounts.mean(0)
    squares = np.linalg.eigvals(centred.T @ centred @ (parts.astype(float) @ parts.T))
    np.testing.assert_allclose((scores**2).sum(0), np.sort(squares)[::-1], rtol=1e-9)
