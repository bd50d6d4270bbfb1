"""Columns of a sheet that could change the target or the groups unnoticed."""

import numpy as np
import pytest

from harness import phlin, write_sheet
from learning import blobs, fit, fit_arrays, write_features
from noise_designs import drifting_atoms, save_frames

QUICK = ["--bins", 8, "--lambda-count", 5, "--stability", 0]


@pytest.mark.parametrize("name", ["target_volume", "Target_Volume"])
def test_a_column_of_target_volumes_may_have_the_name_of_the_setting(tmp_path, name):
    rng = np.random.default_rng(0)
    volumes = rng.normal(size=(4, 32, 32))
    for index, volume in enumerate(volumes):
        np.save(tmp_path / f"scan{index}.npy", blobs(rng, (32, 32), 1))
        np.save(tmp_path / f"strain{index}.npy", volume)
    rows = [{"path": f"scan{index}.npy", name: f"strain{index}.npy"} for index in range(4)]
    flags = ["--samples", write_sheet(tmp_path / "samples.csv", rows), "--tile", 16, *QUICK]
    result = fit(tmp_path / "out", *flags, "--target-volume", name)
    assert result.summary["model"] == "linear"
    means = volumes.reshape(4, 2, 16, 2, 16).mean(axis=(2, 4))
    np.testing.assert_allclose(result.model["target"], means.ravel(), atol=1e-14)


def fit_runs(folder, specimens, **options):
    rng = np.random.default_rng(0)
    rows = []
    for run, specimen in enumerate(specimens):
        path = save_frames(folder / f"{run}.xyz", drifting_atoms(rng, 5))
        rows.append({"path": path, "y": rng.normal(), "specimen": specimen})
    flags = ["--samples", write_sheet(folder / "samples.csv", rows), "--target", "y", *QUICK]
    return phlin("fit", *flags, "--group-by", "specimen", "-o", folder / "out", **options)


def test_a_group_column_without_values_is_refused(tmp_path):
    result = fit_runs(tmp_path, [""] * 4, status=2)
    assert "'specimen' is empty for every sample" in result.stderr


def test_an_empty_cell_that_divides_a_run_gets_a_warning(tmp_path):
    assert "is empty" not in fit_runs(tmp_path, ["a", "b", "c", "d"]).stderr
    warned = fit_runs(tmp_path, ["a", "b", "", "d"]).stderr
    assert f"'specimen' is empty for the samples of {tmp_path / '2.xyz'}" in warned


def test_equal_rows_stay_together_if_a_feature_file_groups_no_sample(tmp_path):
    rng = np.random.default_rng(0)
    features, target = np.tile(rng.normal(size=(20, 60)), (4, 1)), np.tile(rng.normal(size=20), 4)
    result = fit_arrays(tmp_path / "out", features, target, samples__group=np.full(80, -1))
    folds = result.model["cv/fold"].reshape(4, 20)
    assert np.all(folds == folds[0])
    assert result.summary["independent_groups"] == 20
    assert result.summary["verdict"] != "better"


@pytest.mark.parametrize("ranks", [None, 2])
def test_repeated_measurements_in_a_feature_file_get_a_warning(tmp_path, ranks):
    rng = np.random.default_rng(0)
    features = np.tile(rng.normal(size=(20, 60)), (4, 1))
    target = np.tile(rng.normal(size=20), 4) + 0.05 * rng.normal(size=80)

    def log(name, matrix, *flags, **others):
        path = write_features(tmp_path / f"{name}.h5", matrix, target, **others)
        return phlin("fit", "--features", path, *flags, "-o", tmp_path / name, ranks=ranks).stderr

    warning = "57 rows have the features of a row in another group"
    assert log("repeats", features).count(warning) == 1
    assert log("searched", features, "--grid", "{penalty: [lasso, ridge]}").count(warning) == 1
    assert "another group" not in log("grouped", features, samples__group=np.arange(80) % 20)
    assert "another group" not in log(
        "empty", rng.normal(size=(80, 60)) * (target > 0)[:, None] + 0
    )
