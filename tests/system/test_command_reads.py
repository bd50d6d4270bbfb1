"""A whole command reads the matrix no more often than its fit must, and reuses nothing stale."""

import shutil

import h5py
import numpy as np
import pytest

from harness import datasets, phlin
from learning import collinear, write_features
from sample_sets import image_set
from test_fit_reads import count_reads

FIT = ("--penalty", "ridge", "--lambda", 0.1, "--folds", 2, "--stability", 0)
ROWS = ("--fit-layout", "rows")


def passes_of(commands, matrix_bytes):
    """Each command runs on a small and a large matrix, so that all other reading cancels."""
    passes = []
    for command in commands:
        small, large = (count_reads(*command(size), ranks=4)[0] for size in (0, 1))
        passes.append((large - small) / (matrix_bytes[1] - matrix_bytes[0]))
    return passes


@pytest.mark.parametrize(
    ("shape", "flags", "first"), [((20_000, 100), ROWS, 2), ((200, 10_000), (), 1)]
)
@pytest.mark.alone
def test_passes_over_a_given_file(tmp_path, shape, flags, first):
    rng = np.random.default_rng(0)
    matrices = [rng.random((shape[0], 10)), rng.random(shape)]
    paths = [write_features(tmp_path / f"{x.size}.h5", x, x[:, 0]) for x in matrices]

    def command(size):
        return "fit", "--features", paths[size], "-o", tmp_path / str(size), *FIT, *flags

    passes = passes_of([command, command], [x.nbytes for x in matrices])
    assert passes == pytest.approx([first, 1], abs=0.1)


@pytest.mark.parametrize(
    ("count", "bins", "flags", "first"), [(1500, 16, ROWS, 2), (200, 50, (), 1)]
)
@pytest.mark.alone
def test_passes_over_the_studys_own_file(tmp_path, count, bins, flags, first):
    sheet = image_set(tmp_path / "in", count, (10, 10))
    sizes = []
    for size, side in enumerate((2, bins)):
        study = ("--samples", sheet, "--target", "y", "--bins", side, "--test-fraction", 0)
        phlin("features", *study, *FIT, *flags, "-o", tmp_path / str(size))
        sizes.append(datasets(tmp_path / str(size) / "features.h5")["features"].nbytes)
        shutil.copytree(tmp_path / str(size), tmp_path / f"run{size}")

    def fit(size):
        return "fit", "-o", tmp_path / str(size)

    def run(size):
        return "run", "-o", tmp_path / f"run{size}", "--explain-samples", 0

    passes = passes_of([fit, fit, run], sizes)
    assert passes == pytest.approx([first, 1, first + 1], abs=0.15)


def store(kind, folder, matrix, target):
    """Where the given file only points to the matrix, it is written once."""
    path, source = folder / "given.h5", folder / "source.h5"
    if kind in ("compressed", "float32"):
        options = {"compression": "gzip"} if kind == "compressed" else {"dtype": "f4"}
        with h5py.File(path, "w") as file:
            file.create_dataset("features", data=matrix, **options)
            file["target"] = target
        return path
    write_features(source, matrix, target)
    if not path.exists():
        with h5py.File(path, "w") as file:
            file["target"] = h5py.ExternalLink(str(source), "target")
            if kind == "link":
                file["features"] = h5py.ExternalLink(str(source), "features")
            else:
                layout = h5py.VirtualLayout(matrix.shape, "f8")
                layout[:] = h5py.VirtualSource(str(source), "features", matrix.shape)
                file.create_virtual_dataset("features", layout)
    return path


@pytest.mark.parametrize("kind", ["compressed", "float32", "link", "virtual"])
def test_a_model_is_reused_only_for_the_same_content(tmp_path, kind):
    matrix, target = collinear()

    def is_reused(ranks=None):
        words = ("fit", "--features", store(kind, tmp_path, matrix, target), *FIT)
        return "model.h5 is up to date" in phlin(*words, "-o", tmp_path / "out", ranks=ranks).stderr

    assert not is_reused()
    assert is_reused(ranks=3)
    matrix[-1, -1] += 1
    assert not is_reused()
    target[0] += 1
    assert not is_reused()
    assert is_reused()


@pytest.mark.parametrize("name", ["split", "samples/id", "samples/group", "covariates"])
def test_a_changed_small_dataset_is_fitted_again(tmp_path, name):
    matrix, target = collinear()
    values = np.arange(len(target)) % (2 if name == "split" else 7)
    for shift in (0, 1):
        stored = np.roll(values, shift)
        stored = stored.astype("S") if name == "samples/id" else stored
        path = write_features(tmp_path / "x.h5", matrix, target, **{name: stored})
        log = phlin("fit", "--features", path, *FIT, "-o", tmp_path / "out").stderr
        assert "up to date" not in log
