"""phlin predict, from a result folder whose training data are gone."""

import shutil

import numpy as np
import pytest
from scipy.special import expit

from harness import column, csv_rows, phlin, read_table, write_sheet
from learning import blob_study, blobs, collinear, fit, fit_arrays

QUICK = ["--bins", 10, "--lambda-count", 20, "--stability", 0]


def train(folder, *flags):
    """Returns the result, and the folder that the training images were moved to."""
    rows = blob_study(folder / "old")
    for row in rows:
        row["grade"] = "abc"[int((row["width"] - 1) * 2)]
    sheet = write_sheet(folder / "old" / "samples.csv", rows)
    result = fit(folder / "out", "--samples", sheet, *QUICK, *flags)
    (folder / "old").rename(folder / "new")
    (folder / "out" / "features.h5").unlink()
    shutil.rmtree(folder / "out" / "journal")
    return result, folder / "new"


@pytest.fixture(scope="module")
def classifier(tmp_path_factory):
    return train(tmp_path_factory.mktemp("classifier"), "--target", "kind")


def predict(result, *arguments, **options):
    return csv_rows(phlin("predict", result.folder, *arguments, **options).stdout)


def test_a_sheet_gives_the_fits_own_decisions_and_probabilities(classifier):
    result, images = classifier
    before = {path: path.stat().st_mtime_ns for path in [result.folder, *result.folder.iterdir()]}
    rows = predict(result, images / "samples.csv")
    fitted = result.table("predictions.csv")
    assert [(row["id"], row["prediction"]) for row in rows] == [
        (row["id"], row["prediction"]) for row in fitted
    ]
    decision = result.column("decision")
    np.testing.assert_allclose(column(rows, "decision"), decision, atol=1e-9)
    np.testing.assert_allclose(column(rows, "probability_fine"), expit(decision))
    np.testing.assert_allclose(column(rows, "probability_coarse"), expit(-decision))
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert predict(result, images / "samples.csv", ranks=3, threads=2) == rows


def test_files_and_sheets_keep_their_order(classifier, tmp_path):
    result, images = classifier
    inputs = [images / "7.npy", images / "2.npy", images / "samples.csv", images / "7.npy"]
    assert predict(result, *inputs, "-o", tmp_path / "out.csv", ranks=2) == []
    rows = read_table(tmp_path / "out.csv")
    assert rows[0]["id"] == str(inputs[0])
    expected = result.column("decision")[[7, 2, *range(40), 7]]
    np.testing.assert_allclose(column(rows, "decision"), expected, atol=1e-9)


def test_a_sweep_predicts_each_block(classifier, tmp_path):
    result, images = classifier
    blocks = [np.load(images / f"{index}.npy") for index in range(6)]
    np.save(tmp_path / "scan.npy", np.block([blocks[:3], blocks[3:]]))
    rows = predict(result, tmp_path / "scan.npy", "--tile", 40)
    assert [(int(row["x0"]), int(row["y0"])) for row in rows] == [
        (x, y) for y in (0, 40) for x in (0, 40, 80)
    ]
    np.testing.assert_allclose(column(rows, "decision"), result.column("decision")[:6], atol=1e-9)


def test_a_new_scan_may_be_segmented_differently(classifier, tmp_path):
    result, images = classifier
    np.save(tmp_path / "grey.npy", np.load(images / "0.npy") + np.linspace(0, 0.4, 40))
    rows = predict(result, tmp_path / "grey.npy", "--threshold", 0.5)
    assert column(rows, "decision") == pytest.approx(result.column("decision")[:1])


def test_warns_of_pairs_off_the_mesh(classifier, tmp_path):
    result, images = classifier
    np.save(tmp_path / "coarse.npy", blobs(np.random.default_rng(0), (300, 300), 25))
    process = phlin("predict", result.folder, tmp_path / "coarse.npy", images / "0.npy")
    warnings = [line for line in process.stderr.splitlines() if "off the model's mesh" in line]
    assert len(warnings) == 1
    assert "coarse.npy" in warnings[0]


def test_warns_of_another_dimension(classifier, tmp_path):
    np.save(tmp_path / "volume.npy", blobs(np.random.default_rng(0), (9, 9, 9), 1))
    process = phlin("predict", classifier[0].folder, tmp_path / "volume.npy")
    assert "has 3 dimensions, but the model was fitted on samples with 2" in process.stderr


def test_warns_of_a_flag_that_changes_what_pairs_mean(classifier):
    result, images = classifier
    command = ("predict", result.folder, images / "0.npy", "--metric")
    assert "metric: the model was fitted with another" in phlin(*command, "euclidean").stderr
    assert "fitted with another" not in phlin(*command, "manhattan").stderr


def test_a_dry_run_checks_the_inputs_and_writes_nothing(classifier, tmp_path):
    result, images = classifier
    flags = ["--dry-run", "-o", tmp_path / "out.csv"]
    assert phlin("predict", result.folder, images / "samples.csv", *flags).stdout == "samples: 40\n"
    assert "gone.npy" in phlin("predict", result.folder, "gone.npy", *flags, status=1).stderr
    assert not list(tmp_path.iterdir())


def test_a_bad_file_is_named_and_the_others_are_predicted(classifier, tmp_path):
    result, images = classifier
    inputs = [tmp_path / "missing.npy", images / "0.npy"]
    process = phlin("predict", result.folder, *inputs, status=1)
    assert process.stderr.count("missing.npy") == 1
    assert [row["id"] for row in csv_rows(process.stdout)] == [str(inputs[1])]
    assert len(predict(result, *inputs, "--skip-bad")) == 1


@pytest.mark.parametrize("bad", [["absent.npy"], ["absent.npy", "gone.png"], ["bad.csv"]])
def test_skip_bad_goes_on_where_all_files_beside_a_sheet_are_bad(classifier, tmp_path, bad):
    result, images = classifier
    (tmp_path / "bad.csv").write_text("path\nabsent.npy\n")
    bad, sheet = [tmp_path / name for name in bad], images / "samples.csv"
    expected = predict(result, sheet)
    for inputs in ([*bad, sheet], [sheet, *bad]):
        process = phlin("predict", result.folder, *inputs, "--skip-bad")
        assert csv_rows(process.stdout) == expected
        assert "absent.npy" in process.stderr
    phlin("predict", result.folder, *bad, sheet, status=1)
    phlin("predict", result.folder, *bad, "--skip-bad", status=1)


def test_covariates_come_from_the_sheet_and_the_sample(tmp_path):
    result, images = train(
        tmp_path, "--target", "width", "--covariates", "hint,foreground_fraction"
    )
    rows = predict(result, images / "samples.csv")
    assert list(rows[0]) == ["id", "prediction", "decision"]
    np.testing.assert_allclose(column(rows, "prediction"), result.column("prediction"), atol=1e-9)
    assert "'hint'" in phlin("predict", result.folder, images / "0.npy", status=1).stderr


def test_three_classes_after_a_grid_search(tmp_path):
    result, images = train(tmp_path, "--target", "grade", "--grid", "sigma=0.5,1,2")
    rows = predict(result, images / "samples.csv")
    odds = expit(result.model["decision"])
    probabilities = np.column_stack([column(rows, f"probability_{name}") for name in "abc"])
    np.testing.assert_allclose(probabilities, odds / odds.sum(axis=1, keepdims=True))
    assert [row["prediction"] for row in rows] == ["abc"[best] for best in odds.argmax(axis=1)]


def test_point_clouds_through_a_feature_file_of_another_run(tmp_path):
    rng = np.random.default_rng(0)
    rows = [{"path": f"{index}.txt", "size": rng.uniform(1, 2)} for index in range(20)]
    for row in rows:
        np.savetxt(tmp_path / row["path"], row["size"] * rng.random((30, 2)))
    sheet = write_sheet(tmp_path / "samples.csv", rows)
    phlin("features", "--samples", sheet, "--target", "size", "--squared", "-o", tmp_path / "made")
    result = fit(
        tmp_path / "out", "--features", tmp_path / "made" / "features.h5", "--lambda", 1e-3
    )
    predicted = predict(result, *(tmp_path / row["path"] for row in rows))
    assert result.summary["nonzero"] > 0
    np.testing.assert_allclose(column(predicted, "decision"), result.column("decision"), atol=1e-9)


def test_refusals_say_why(classifier, tmp_path):
    result, images = classifier
    image = images / "0.npy"
    assert "no such model" in phlin("predict", tmp_path, image, status=1).stderr
    assert "sigma" in phlin("predict", result.folder, image, "--sigma", 2, status=2).stderr
    foreign = fit_arrays(tmp_path / "foreign", *collinear(), "--lambda", 0.1)
    assert "made elsewhere" in phlin("predict", foreign.folder, image, status=1).stderr
