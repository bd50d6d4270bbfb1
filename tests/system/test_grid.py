"""Grid searches."""

import re

import h5py
import numpy as np
import pytest

from harness import phlin, write_sheet
from learning import Result, blob_study, collinear, fit, fit_arrays, write_features

QUICK = ["--bins", 8, "--lambda-count", 10, "--stability", 0]
GRID = ["--grid", "sigma=0.5,2", "--grid", "penalty=lasso,ridge", "--grid", "invert=false,true"]


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    folder = tmp_path_factory.mktemp("images")
    return folder, blob_study(folder)


@pytest.fixture(scope="module")
def study(images):
    folder, rows = images
    return ["--samples", write_sheet(folder / "samples.csv", rows), "--target", "width", *QUICK]


@pytest.fixture(scope="module")
def searched(study, tmp_path_factory):
    return fit(tmp_path_factory.mktemp("searched"), *study, *GRID)


def diagrams_computed(process):
    return sum(map(int, re.findall(r"diagrams: (\d+) computed", process.stderr)))


def test_each_row_is_the_fit_of_its_own_settings(tmp_path, study, searched):
    rows = searched.table("grid.csv")
    assert [row["rank"] for row in rows] == [str(rank) for rank in range(1, 9)]
    assert len({(row["sigma"], row["penalty"], row["invert"]) for row in rows}) == 8
    assert np.all(np.diff(searched.column("cv_score", "grid.csv")) <= 0)
    for row in reversed(rows):
        single = fit(
            tmp_path, *study, *(f"--{key}={row[key]}" for key in ("sigma", "penalty", "invert"))
        )
        assert float(row["cv_score"]) == single.summary["cv_score"]
        assert float(row["cv_standard_error"]) == single.summary["cv_standard_error"]
        assert float(row["chosen_lambda"]) == single.summary["lambda"]

    assert searched.summary["settings"] == single.summary["settings"]
    assert searched.table("predictions.csv") == single.table("predictions.csv")
    with (
        h5py.File(searched.folder / "features.h5") as ours,
        h5py.File(tmp_path / "features.h5") as its,
    ):
        np.testing.assert_array_equal(ours["features"], its["features"])
        assert "diagrams" in ours
    assert not list(searched.folder.glob("**/*.partial"))


@pytest.mark.parametrize(("ranks", "flags"), [(3, []), (4, ["--ranks-per-fit", 2])])
def test_ranks_share_the_points(tmp_path, study, searched, ranks, flags):
    shared = fit(tmp_path, *study, *GRID, *flags, ranks=ranks)
    assert f"{2 if flags else 3} grid points at a time" in shared.process.stderr
    np.testing.assert_array_equal(shared.model["grid/values"], searched.model["grid/values"])
    np.testing.assert_array_equal(shared.model["grid/lambda"], searched.model["grid/lambda"])
    np.testing.assert_allclose(shared.model["decision"], searched.model["decision"], atol=1e-8)


def test_27_image_settings_compute_each_diagram_once(tmp_path, study):
    grid = ["--grid", "sigma=0.5,1,2", "--grid", "C=0.1,1,10", "--grid", "p=0.5,1,2"]
    result = fit(tmp_path / "grid", *study, *grid)
    assert len(result.table("grid.csv")) == 27
    assert diagrams_computed(result.process) == 40
    again = fit(tmp_path / "grid", *study, *grid)
    assert "27 points, 27 scored earlier" in again.process.stderr
    assert diagrams_computed(again.process) == 0


def test_an_interrupted_search_resumes(tmp_path, study, searched):
    phlin("features", "-o", tmp_path, *study)
    stopped = phlin("fit", "-o", tmp_path, *study, *GRID, "--time-limit", 1e-3, status=75)
    assert not (tmp_path / "model.h5").exists(), stopped.stderr
    resumed = fit(tmp_path, *study, *GRID, ranks=2)
    assert "8 points, 1 scored earlier" in resumed.process.stderr
    assert resumed.table("grid.csv") == searched.table("grid.csv")


def test_only_training_targets_count_and_none_is_stale(tmp_path, images, searched):
    folder, rows = images

    def search_with_negated(side):
        changed = [{**row, "width": -row["width"]} if row["split"] == side else row for row in rows]
        changed[0] = {**changed[0], "width": 9} if side == "train" else changed[0]
        sheet = write_sheet(folder / "changed.csv", changed)
        return fit(tmp_path, "--samples", sheet, "--target", "width", *QUICK, *GRID)

    assert search_with_negated("test").table("grid.csv") == searched.table("grid.csv")
    assert search_with_negated("train").summary["cv_score"] < searched.summary["cv_score"] - 0.2


def test_shuffled_targets_score_at_chance(tmp_path):
    rows = blob_study(tmp_path, count=300)
    shuffled = np.random.default_rng(0).permutation([row["kind"] for row in rows])
    for index, row in enumerate(rows):
        row.update(shuffled=shuffled[index], split="train" if index < 60 else "test")
    flags = ["--samples", write_sheet(tmp_path / "samples.csv", rows), *QUICK, *GRID]
    honest = fit(tmp_path / "out", *flags, "--target", "kind").summary
    chance = fit(tmp_path / "out", *flags, "--target", "shuffled").summary
    assert honest["test_score"] > 0.8
    assert abs(chance["test_score"] - 0.5) < 3 * np.sqrt(0.25 / 240)


def test_a_feature_file_is_searched_over_fit_settings(tmp_path):
    flags = ["--penalty", "elastic-net", "--grid", "l1_ratio=0.1,0.5,1", "--lambda-count", 20]
    result = fit_arrays(tmp_path / "out", *collinear(), *flags)
    assert sorted(result.column("l1_ratio", "grid.csv")) == [0.1, 0.5, 1]
    assert result.summary["settings"]["l1_ratio"] == result.column("l1_ratio", "grid.csv")[0]


def test_lists_and_single_degrees_can_be_searched(tmp_path, study):
    (tmp_path / "study.yaml").write_text(
        "grid:\n  degrees: [[0], [0, 1]]\n  degree_0: {sigma: [1, auto]}\n"
    )
    phlin("fit", tmp_path / "study.yaml", "-o", tmp_path / "out", *study)
    rows = Result(tmp_path / "out").table("grid.csv")
    assert {(row["degrees"], row["degree_0.sigma"]) for row in rows} == {
        (degrees, sigma) for degrees in ("0", "0,1") for sigma in ("1", "auto")
    }


def test_scores_of_different_kinds_are_not_ranked(tmp_path):
    features, signal = collinear()
    path = write_features(tmp_path / "in.h5", features, signal > 0)
    flags = ["--features", path, "--grid", "model=linear,svm", "--lambda", 0.1]
    assert "cannot be compared" in phlin("fit", "-o", tmp_path / "out", *flags, status=2).stderr
