"""Which samples test, and which share a fold."""

import h5py
import numpy as np
import pytest
from sklearn.linear_model import Ridge

from harness import write_sheet
from learning import blob_study, blobs, collinear, fit, fit_arrays

QUICK = ["--bins", 6, "--lambda-count", 5, "--stability", 0]


def test_sorted_labels_give_stratified_folds(tmp_path):
    labels = np.repeat([0, 1, 2], [42, 35, 3])
    result = fit_arrays(tmp_path / "out", collinear()[0], labels, "--model", "svm", "--lambda", 0.1)
    fold = result.model["cv/fold"]
    for label in range(3):
        assert np.ptp(np.bincount(fold[labels == label], minlength=5)) <= 1
    assert "class '2' has only 3 training samples, fewer than the 5 folds" in result.process.stderr


def test_the_only_sample_of_a_class_always_trains(tmp_path):
    labels = np.repeat([b"a", b"b", b"c"], [40, 39, 1])
    result = fit_arrays(tmp_path / "out", collinear()[0], labels, "--lambda", 0.1)
    assert np.flatnonzero(result.model["cv/fold"] < 0).tolist() == [79]
    assert "class 'c' has 1 training sample" in result.process.stderr
    assert result.summary["unconverged_fits"] == 0


def test_the_seed_decides_the_folds(tmp_path):
    first, same, other = (
        fit_arrays(tmp_path / f"out{i}", *collinear(), "--seed", seed, "--lambda", 0.1)
        for i, seed in enumerate([1, 1, 2])
    )
    np.testing.assert_array_equal(first.model["cv/fold"], same.model["cv/fold"])
    assert np.mean(first.model["cv/fold"] == other.model["cv/fold"]) < 0.5


def test_fewer_samples_than_folds(tmp_path):
    result = fit_arrays(tmp_path / "out", *collinear(rows=4))
    assert sorted(result.model["cv/fold"]) == [0, 1, 2, 3]
    assert "only 4 samples" in result.process.stderr


@pytest.fixture
def rows(tmp_path):
    return [{**row, "split": None} for row in blob_study(tmp_path)]


def fit_rows(tmp_path, rows, target, *flags):
    columns = [{key: value for key, value in row.items() if value is not None} for row in rows]
    sheet = write_sheet(tmp_path / "samples.csv", columns)
    return fit(tmp_path / "out", "--samples", sheet, "--target", target, *QUICK, *flags)


def test_the_test_set_is_stratified(tmp_path, rows):
    rows = [{**row, "kind": "rare" if i < 10 else "common"} for i, row in enumerate(rows)]
    split = fit_rows(tmp_path, rows, "kind").model["split"]
    assert (split[:10].sum(), split[10:].sum()) == (2, 6)
    assert fit_rows(tmp_path, rows, "kind", "--test-fraction", 0).summary["test_score"] is None


def test_groups_stay_whole(tmp_path, rows):
    group = np.arange(40) % 10
    rows = [{**row, "group": f"rock {g}"} for row, g in zip(rows, group, strict=True)]
    stored = fit_rows(tmp_path, rows, "width", "--folds", 4).model
    assert stored["split"].sum() == 8
    assert np.bincount(stored["cv/fold"] + 1).tolist() == [8] * 5
    assert all(len(set(stored["cv/fold"][group == g])) == 1 for g in range(10))


def test_the_sheet_gives_the_folds(tmp_path, rows):
    rows = [{**row, "fold": i % 3} for i, row in enumerate(rows)]
    stored = fit_rows(tmp_path, rows, "width", "--test-fraction", 0).model
    np.testing.assert_array_equal(stored["cv/fold"], np.arange(40) % 3)


def test_overlapping_blocks_never_straddle(tmp_path):
    rng = np.random.default_rng(0)
    np.save(tmp_path / "scan.npy", blobs(rng, (48, 200), 1.5))
    np.save(tmp_path / "cracks.npy", blobs(rng, (48, 200), 6))
    flags = ["--samples", tmp_path / "scan.npy", "--target-volume", tmp_path / "cracks.npy"]
    flags += ["--tile", 24, "--stride", 8, "--penalty", "ridge", "--lambda", 1, "--bins", 6]
    stored = fit(tmp_path / "out", *flags).model
    origin, split, fold = stored["samples/origin"], stored["split"], stored["cv/fold"]
    overlap = np.all(np.abs(origin[:, None] - origin[None]) < 24, axis=2)

    assert 0.15 < np.mean(split == 1) < 0.25
    np.testing.assert_array_equal(split == 2, overlap[split == 1].any(axis=0) & (split != 1))
    assert np.mean(split == 2) < 0.1
    with h5py.File(tmp_path / "out" / "features.h5") as file:
        features = file["features"][()]
    for k in range(5):
        apart = (split == 0) & ~overlap[fold == k].any(axis=0)
        peer = Ridge(apart.sum()).fit(features[apart], stored["target"][apart])
        np.testing.assert_allclose(
            stored["cv/decision"][fold == k], peer.predict(features[fold == k])
        )
