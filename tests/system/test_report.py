"""report.html in headless Chromium, for every kind of model."""

import json
import re

import h5py
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from selenium.webdriver import Keys
from sklearn.metrics import average_precision_score

from explanations import RIDGE, noise_study
from harness import column, csv_rows, phlin, read_table, write_sheet
from learning import blob_study
from planted import plant

MARKUP = '<b>&"x'
SCRIPT = "</script><script>document.title='run'</script>"


@pytest.fixture(scope="module")
def discs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("discs")
    study, _ = plant(folder, "discs", "--target", "count", "--penalty", "ridge")
    study.call("run", "--select", "region")
    return study


def test_scores_stand_beside_their_baseline(page, discs):
    page.open(discs.output)
    summary = json.loads((discs.output / "summary.json").read_text())
    for score in ("test_score", "baseline_score"):
        assert f"{abs(summary[score]):.3f}" in page.text("#verdict")
    assert "Isolated foreground regions of radius 8" in page.text("#findings li")
    assert "raise the predicted count" in page.text("#findings li")
    assert "birth (pixels)" in page.text("#learned")
    for figure in ("#curve svg", "#predictions svg", "#weighted svg", "#learned .colour-bar"):
        assert page.one(figure).is_displayed()
    assert page.driver.execute_script("return performance.getEntriesByType('resource')") == []


def test_a_model_that_only_matches_the_descriptors_says_so(page, discs):
    """Area, perimeter and Euler characteristic count three kinds of disc exactly."""
    page.open(discs.output)
    summary = json.loads((discs.output / "summary.json").read_text())
    assert summary["verdict"] != "better" and summary["beats_baseline"]
    assert f"{summary['descriptors_score']:.3f} for the descriptors" in page.text("#verdict")
    assert "Topology does not beat the descriptors" in page.text("#verdict")
    assert "preset: auto" in page.text("#cautions")
    assert "the descriptors" in page.text("#all-scores") and "descriptors" in page.markup("#curve")


def test_the_verdict_leads(page, tmp_path):
    rings, _ = plant(tmp_path, "flat rings", "--target", "count", "--penalty", "ridge")
    rings.call("run")
    page.open(rings.output)
    summary = json.loads((rings.output / "summary.json").read_text())
    assert page.text("#verdict").startswith("Verdict: better.")
    assert "preset" not in page.text("#cautions")
    assert f"from {summary['gain_interval'][0]:.3f} to" in page.text("#verdict")
    assert "RMSE" in page.text("#all-scores") and not page.one("#precision-recall").is_displayed()


def test_a_rare_class_has_its_precision_recall_curve(page, tmp_path):
    rows = [
        row | {"state": "cracked" if row["width"] < 1.35 else "sound"}
        for row in blob_study(tmp_path, 80)
    ]
    flags = ["--samples", write_sheet(tmp_path / "samples.csv", rows), "--target", "state"]
    phlin("run", *flags, "--class-weight", "balanced", *RIDGE, "-o", tmp_path / "out")
    page.open(tmp_path / "out")
    assert "average precision for cracked" in page.text("#all-scores")
    frame = page.one("#precision-recall .frame")
    width, height = (float(frame.get_attribute(name)) / 1.04 for name in ("width", "height"))
    bottom = float(frame.get_attribute("y")) + 1.02 * height
    path = page.one("#precision-recall path[stroke-width='2']").get_attribute("d")
    x, y = np.array(re.findall(r"[-\d.]+", path), float).reshape(-1, 2).T
    area = np.sum(-np.diff(x) * (bottom - y[1:])) / (width * height)
    held = read_table(tmp_path / "out/out_of_fold.csv")
    cracked = [row["target"] == "cracked" for row in held]
    assert area == pytest.approx(
        average_precision_score(cracked, -column(held, "decision")), abs=0.005
    )


def test_a_transformed_target_has_both_scores(page, tmp_path):
    flags = [
        "--samples",
        write_sheet(tmp_path / "samples.csv", blob_study(tmp_path)),
        "--target",
        "width",
    ]
    phlin(
        "run", *flags, "--target-transform", "log", "--score", "mae", *RIDGE, "-o", tmp_path / "out"
    )
    page.open(tmp_path / "out")
    assert "R² of the logarithm" in page.text("#all-scores")
    assert "Logarithm of the prediction" in page.text("#terms")
    assert "mean absolute error" in page.text("#verdict")


def test_pointing_at_a_region_lights_its_pairs(page, discs):
    page.open(discs.output)
    region = discs.table("explain/regions.csv")[0]
    pairs = discs.table(discs.report()["samples"][0]["folder"] + "/pairs.csv")
    members = {int(pair["label"]) for pair in pairs if pair["region"] == "A"}
    assert 0 < len(members) < len(pairs)

    page.point_at_pair(float(region["peak_birth"]), float(region["peak_death"]))
    assert page.lit() == members
    assert page.one("#picture .pair:not(.lit)").value_of_css_property("opacity") == "0.1"
    page.point_at("h1")
    assert page.lit() == set()
    page.one("#findings li").click()
    page.point_at("h1")
    assert page.lit() == members
    page.point_at("#pairs tbody tr:nth-child(3)")
    assert page.lit() == {3}


def test_the_slider_moves_along_lambda(page, discs):
    page.open(discs.output)
    steps = discs.report()["model"]["steps"]
    page.all("#diagram-tabs button")[1].click()
    chosen = page.markup("#learned .cells")
    summary = json.loads((discs.output / "summary.json").read_text())
    assert steps[0]["lambda"] == pytest.approx(summary["lambda"])

    page.one("#lambda").send_keys(Keys.END)
    shown = float(page.text("#lambda-readout").split()[2].rstrip(":"))
    assert shown == pytest.approx(steps[-1]["lambda"], rel=0.01) and shown > summary["lambda"]
    assert page.markup("#learned .cells") != chosen
    page.one("#lambda").send_keys(Keys.HOME)
    assert page.markup("#learned .cells") == chosen


def test_users_text_stays_text(page, tmp_path):
    study, _ = plant(tmp_path, "discs", count=12)
    rows = read_table(tmp_path / "samples.csv")
    rows[0]["id"], rows[1]["id"] = MARKUP, SCRIPT
    for number, row in enumerate(rows):
        row["<i>y"] = ["<u>a", "<u>b"][number % 2]
    write_sheet(tmp_path / "samples.csv", rows)
    study.call("run", "--target", "<i>y", "--folds", 2, "--explain-ids", f"{MARKUP},{SCRIPT}")

    page.open(study.output)
    assert page.text("#sample-id") == page.text("#sample-tabs button") == MARKUP
    assert MARKUP in page.text("#picture") and "<u>a" in page.text("h1")
    assert "<i>y" in page.text("#sample-summary")
    page.one("#sample-tabs button:nth-child(2)").click()
    assert page.text("#sample-id") == SCRIPT
    assert not page.all("b, i, u") and page.driver.title != "run"


def test_a_volume_turns_and_shows_a_slice_through_each_pair(page, tmp_path):
    study, _ = plant(tmp_path, "tori", "--target", "count", "--degrees", 1, count=20)
    study.call("run")
    page.open(study.output)

    axes = page.markup(".scene svg svg")
    page.pointer().drag_and_drop_by_offset(page.one(".scene"), 60, 20).perform()
    assert page.markup(".scene svg svg") != axes

    page.one("#view-tabs button:nth-child(2)").click()
    page.one("#pairs tbody tr").click()
    pair = study.table(study.report()["samples"][0]["folder"] + "/pairs.csv")[0]
    assert f"z = {pair['birth_z']}" in page.text("#picture") and page.lit() == {1}


def test_each_of_three_classes_has_its_own_diagrams(page, tmp_path):
    study, _ = plant(tmp_path, "discs", "--target", "grade", "--folds", 3, "--bins", 16)
    study.call("run", "--penalty", "ridge", "--grid", "sigma=1,2", "--explain-samples", 2)
    page.open(study.output)
    assert "Confusion matrix" in page.text("#predictions")
    assert len(page.all("#grid tbody tr")) == 2
    page.one("#class-tabs button:nth-child(2)").click()
    assert "for mid" in page.text("#learned") and "Decision for mid" in page.text("#terms")
    page.one("#class-tabs button:nth-child(3)").click()
    assert "for top" in page.text("#learned") and not page.one("#terms").is_displayed()
    page.press_everything()

    predicted = study.table("predictions.csv")[5]["prediction"]
    terms = next(
        row for row in study.table("explain/terms.csv")[15:18] if row["class"] == predicted
    )
    pairs = csv_rows(study.call("explain", "--sample", "s5").stdout)
    total = sum(float(pair["contribution"]) for pair in pairs) + float(terms["intercept"])
    assert total == pytest.approx(float(terms["decision"]), abs=1e-10)


def study_of_clouds(folder, targets):
    clouds = np.random.default_rng(7).random((len(targets), 12, 2))
    study = noise_study(folder, clouds, *RIDGE, "--bins", 8, "--folds", 2, targets=targets)
    study.call("run")
    return study


def test_targets_with_the_same_leading_digits_are_told_apart(page, tmp_path):
    energies = -54321 - np.arange(15) / 1000
    study = study_of_clouds(tmp_path, energies)
    page.open(study.output)
    shown = [float(tab.text.replace("−", "-")) for tab in page.all("#sample-tabs button")]
    assert sorted(shown) == pytest.approx(sorted(energies[list(study.sample_folders())]), abs=1e-6)


def test_long_class_names_stay_on_the_page(page, tmp_path):
    page.open(study_of_clouds(tmp_path, ["a" * 300, "b", "c"] * 5).output)
    root = page.one("html")
    assert root.get_property("scrollWidth") == root.get_property("clientWidth")


def distances(rng):
    points = rng.random((12, 3))
    return cdist(points, points)


def sparse_volume(rng):
    return (rng.random((8, 8, 8)) < 0.4).astype(np.uint8)


KINDS = {
    "no weight": (lambda rng: rng.random((9, 9)), ("--lambda", 1e6), "Every weight is zero"),
    "no test set": (lambda rng: rng.random((9, 9)), ("--test-fraction", 0), "no test set"),
    "line": (lambda rng: rng.random(40), RIDGE, "Dark spots"),
    "four axes": (lambda rng: rng.random((3, 4, 4, 4)), RIDGE, "Degree 3"),
    "superlevel": (
        lambda rng: rng.random((9, 9)),
        (*RIDGE, "--filtration", "superlevel"),
        "to dark",
    ),
    "through": (sparse_volume, (*RIDGE, "--through", "z", "--degrees", 0), "−∞"),
    "rips": (lambda rng: rng.random((12, 3)), (*RIDGE, "--filtration", "rips"), "Drag to turn"),
    "distances": (distances, (*RIDGE, "--content", "distances"), "no positions to draw"),
    "five coordinates": (
        lambda rng: rng.random((9, 5)),
        (*RIDGE, "--content", "points", "--max-radius", 2, "--degrees", "0,1"),
        "Drag to turn",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_study_has_a_report(page, tmp_path, kind):
    make, flags, words = KINDS[kind]
    rng = np.random.default_rng(5)
    samples = [make(rng) for _ in range(15)]
    study = noise_study(tmp_path, samples, "--bins", 8, "--explain-pairs", 40, *flags)
    study.call("run", "--explain-samples", 2)

    page.open(study.output)
    assert words in page.text("main")
    page.press_everything()


def test_foreign_features_give_scores_only_and_stay_small(page, tmp_path):
    features = np.random.default_rng(6).normal(size=(100_000, 3))
    with h5py.File(tmp_path / "foreign.h5", "w") as file:
        file["features"], file["target"] = features, features[:, 0] + features[:, 1] ** 2
    flags = ("--features", tmp_path / "foreign.h5", "-o", tmp_path / "out", "--lambda", 0.01)
    phlin("fit", *flags, "--stability", 0, "--folds", 2)
    phlin("explain", "-o", tmp_path / "out")

    page.open(tmp_path / "out")
    assert "100,000 samples" in page.text("header") and "only the scores" in page.text("header")
    assert page.one("#predictions svg").is_displayed() and not page.one("#explorer").is_displayed()
    assert (tmp_path / "out/report.html").stat().st_size < 150_000
