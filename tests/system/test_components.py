"""model: pca and nmf, against NumPy, SciPy and scikit-learn, and on planted structures."""

import json
import re
import warnings

import h5py
import numpy as np
import pytest
from scipy.optimize import nnls
from sklearn.decomposition import NMF

from explanations import Study
from harness import column, csv_rows, datasets, phlin, read_table, write_sheet
from planted import ball, circle, plant
from test_report import SCRIPT


def scores_of(rows):
    return np.column_stack([column(rows, name) for name in rows[0] if "component_" in name])


def fit(folder, matrix, model, count, *flags, extra=(), **options):
    """The scores, the components and the summary."""
    folder.mkdir(exist_ok=True)
    with h5py.File(folder / "x.h5", "w") as file:
        file.update({"features": matrix, **dict(extra)})
    words = ("--features", folder / "x.h5", "--model", model, "--components", count, *flags)
    result = phlin("fit", *words, "-o", folder, **options)
    if result.returncode != 0:
        return result.stderr
    summary = json.loads((folder / "summary.json").read_text())
    scores = scores_of(read_table(folder / "components.csv"))
    return scores, datasets(folder / "model.h5")["coefficients"], summary


def numpy_pca(matrix, count):
    _, values, vectors = np.linalg.svd(matrix - matrix.mean(0), full_matrices=False)
    vectors = vectors[:count]
    signs = np.sign(vectors[np.arange(count), abs(vectors).argmax(1)])
    return vectors * signs[:, None], values**2 / (len(matrix) - 1)


def graded(rng, rows, columns):
    """Its singular values fall tenfold at each step, beside a large mean."""
    left, right = (np.linalg.qr(rng.normal(size=(size, 12)))[0] for size in (rows, columns))
    return (left * 10.0 ** -np.arange(12)) @ right.T + 1


def bumps(rng, rows, columns):
    """Smooth and collinear, as persistence images are."""
    centres = rng.beta(2, 3, (rows, 30, 1)) * rng.uniform(0.5, 1, (rows, 1, 1))
    return np.exp(-(((np.linspace(0, 1, columns) - centres) / 0.05) ** 2)).sum(1)


def mixtures(rng, rows, columns):
    parts = rng.gamma(0.5, size=(rows, 6)) @ rng.gamma(0.3, size=(6, columns))
    return parts + rng.exponential(0.1, parts.shape)


def noise(rng, rows, columns):
    return rng.uniform(size=(rows, columns))


@pytest.mark.parametrize(
    ("make", "shape", "count", "ranks"),
    [
        (noise, (400, 150), 5, None),
        (noise, (150, 400), 5, 3),
        (bumps, (500, 90), 8, 3),
        (graded, (60, 300), 6, None),
        (noise, (7, 40), 6, None),
        (noise, (40, 4), 4, None),
        (noise, (2, 2), 1, 3),
    ],
)
def test_pca_equals_numpy(tmp_path, make, shape, count, ranks):
    matrix = make(np.random.default_rng(0), *shape)
    scores, components, summary = fit(tmp_path, matrix, "pca", count, ranks=ranks)
    vectors, variances = numpy_pca(matrix, count)
    np.testing.assert_allclose(components, vectors, rtol=0, atol=1e-9)
    np.testing.assert_allclose(scores, (matrix - matrix.mean(0)) @ vectors.T, rtol=0, atol=1e-9)
    np.testing.assert_allclose(summary["explained_variance"], variances[:count], rtol=1e-8)
    ratios = variances[:count] / variances.sum()
    np.testing.assert_allclose(summary["explained_variance_ratio"], ratios, rtol=1e-8)
    assert summary["converged"]
    assert "verdict" not in summary


@pytest.mark.parametrize("make", [bumps, mixtures, noise])
@pytest.mark.parametrize(("shape", "count"), [((300, 80), 1), ((300, 80), 4), ((50, 400), 9)])
def test_nmf_reaches_the_objective_of_scikit_learn(tmp_path, make, shape, count):
    matrix = make(np.random.default_rng(1), *shape)
    scores, components, summary = fit(tmp_path, matrix, "nmf", count)
    with warnings.catch_warnings(action="ignore"):
        peer = NMF(count, random_state=0).fit(matrix)
    error = np.linalg.norm(matrix - scores @ components)
    assert error <= peer.reconstruction_err_ * (1 + 1e-9)
    assert summary["objective"] == pytest.approx(error**2 / 2)
    assert components.min() >= 0
    np.testing.assert_allclose(np.linalg.norm(components, axis=1), 1)
    np.testing.assert_allclose(scores, [nnls(components.T, row)[0] for row in matrix], atol=1e-8)
    assert summary["component_shares"] == sorted(summary["component_shares"], reverse=True)


@pytest.mark.parametrize("shape", [(700, 60), (60, 700)])
def test_nmf_agrees_on_any_ranks_and_threads(tmp_path, shape):
    matrix = bumps(np.random.default_rng(2), *shape)
    alone = fit(tmp_path / "1", matrix, "nmf", 5)
    shared = fit(tmp_path / "3", matrix, "nmf", 5, ranks=3, threads=2)
    np.testing.assert_allclose(shared[0], alone[0], rtol=0, atol=1e-7)
    np.testing.assert_allclose(shared[1], alone[1], rtol=0, atol=1e-8)


def test_a_split_is_followed_and_covariates_are_left_out(tmp_path):
    rng = np.random.default_rng(3)
    matrix = bumps(rng, 90, 30)
    split = rng.integers(0, 2, 90)
    extra = {"split": split, "covariates": rng.normal(size=(90, 2)), "target": split * 1.0}
    scores, _, summary = fit(tmp_path, matrix, "pca", 2, extra=extra, ranks=3)
    training = matrix[split == 0]
    expected = (matrix - training.mean(0)) @ numpy_pca(training, 2)[0].T
    np.testing.assert_allclose(scores, expected, atol=1e-9)
    assert summary["training_samples"] == len(training)


@pytest.mark.parametrize("model", ["pca", "nmf"])
def test_there_are_no_components_of_rounding(tmp_path, model):
    matrix = np.tile(np.random.default_rng(4).uniform(size=(3, 50)), (20, 1))
    scores, _, summary = fit(tmp_path, matrix, model, 5)
    assert scores.shape[1] == summary["components"] == (2 if model == "pca" else 3)
    assert summary["explained_share"] == pytest.approx(1)


def test_what_cannot_apply_is_refused(tmp_path):
    matrix = np.random.default_rng(5).normal(size=(6, 9))
    for values, model, count, flags, status, message in [
        (matrix, "nmf", 2, (), 1, "nmf takes no negative features"),
        (matrix, "pca", 6, (), 2, "has at most 5, not 6"),
        (matrix, "pca", 101, (), 2, "at most 100"),
        (matrix[:1], "pca", 1, (), 1, "at least 2"),
        (matrix * 0 + 0.1, "pca", 1, (), 1, "hardly vary"),
        (matrix * 0, "nmf", 1, (), 1, "all features are 0"),
        (matrix * 1e200, "pca", 1, (), 1, "too large"),
        (matrix * np.nan, "pca", 1, (), 1, "holds nan"),
        (matrix, "pca", 2, ("--grid", "sigma=1,2"), 2, "grid: a search"),
        (matrix, "linear", 2, ("--grid", "model=linear,pca,svm"), 2, "grid: a search"),
        (matrix, "pca", 2, ("--covariates", "a"), 2, "covariates: pca and nmf"),
        (matrix, "pca", 2, ("--component", 1), 2, "did you mean components"),
    ]:
        assert message in fit(tmp_path, values, model, count, *flags, status=status)
    matrix = np.ones((6, 9))
    matrix[2, 8] = -1
    assert "row 2, column 8" in fit(tmp_path, matrix, "nmf", 1, ranks=3, status=1)


@pytest.fixture(scope="module")
def rings(tmp_path_factory):
    """Clouds with small and large rings at known places, and how many of each they hold."""
    folder = tmp_path_factory.mktemp("rings")
    rng = np.random.default_rng(6)
    counts = rng.integers(0, 5, (30, 2)) + np.eye(2, dtype=int)[np.arange(30) % 2]
    for number, pair in enumerate(counts):
        points = [
            circle(rng, 2) * (1 + kind) + [7 * place, 30 * kind]
            for kind in range(2)
            for place in range(pair[kind])
        ]
        np.savetxt(folder / f"{number}.txt", np.vstack(points))
    rows = [
        {"id": SCRIPT if i == 0 else f"s{i}", "path": f"{i}.txt", "kind": "abc"[i % 3], "y": i}
        for i in range(30)
    ]
    write_sheet(folder / "samples.csv", rows)
    mesh = ("--birth-range", "0,0.8", "--death-range", "0.5,2.5", "--sigma", 0.15, "--p", 0.2)
    return Study(folder, ("--degrees", 1, *mesh)), counts


def test_nmf_finds_and_traces_the_planted_rings(rings):
    study, counts = rings
    study.call("run", "--model", "nmf", "--components", 2, "--explain-pairs", 1)
    scores = scores_of(study.table("components.csv"))
    correlations = np.corrcoef(scores.T, counts.T)[:2, 2:]
    kinds = correlations.argmax(1)
    assert sorted(kinds) == [0, 1]
    assert correlations.max(1).min() > 0.98
    samples = study.report()["samples"]
    assert [sample["output"] for sample in samples] == [0, 0, 0, 1, 1, 1]
    for sample in samples:
        pair = read_table(study.output / sample["folder"] / "pairs.csv")[0]
        assert float(pair["death_y"]) == pytest.approx(30 * kinds[sample["output"]], abs=1)
        assert sum(sample["terms"]) == pytest.approx(sample["prediction"])
    assert samples[0]["prediction"] == pytest.approx(scores[:, 0].max())
    predicted = phlin("predict", study.output, study.folder / "samples.csv", ranks=3)
    np.testing.assert_allclose(scores_of(csv_rows(predicted.stdout)), scores, atol=1e-9)


def test_contributions_add_up_to_a_principal_score(tmp_path):
    study, _ = plant(tmp_path, "rings", count=12)
    study.flags = ("--model", "pca", "--scale-blocks", "--normalise", "count")
    study.flags += ("--views", "plain.p=1", "--views", "flat.p=0.5")
    study.call("run", ranks=3)
    features, model = study.stored("features.h5"), study.stored("model.h5")
    assert not features["split"].any()
    scores = scores_of(study.table("components.csv"))
    weights = model["coefficients"]
    np.testing.assert_allclose(
        (features["features"] - features["features"].mean(0)) @ weights.T, scores, atol=1e-9
    )
    covariance = np.cov(scores.T)
    np.testing.assert_allclose(covariance, np.diag(np.diag(covariance)), atol=1e-9)
    pairs = csv_rows(study.call("explain", "--sample", "s3", "--component", 2).stdout)
    total = column(pairs, "contribution").sum() + model["intercept"][1]
    assert total == pytest.approx(scores[3, 1])
    predicted = csv_rows(phlin("predict", study.output, tmp_path / "3.txt").stdout)
    np.testing.assert_allclose(scores_of(predicted)[0], scores[3], atol=1e-9)
    ends = [(sample["reason"], sample["id"]) for sample in study.report()["samples"][2:4]]
    assert ends == [
        ("highest", f"s{scores[:, 1].argmax()}"),
        ("lowest", f"s{scores[:, 1].argmin()}"),
    ]


def test_a_folder_holds_one_kind_of_model(rings, tmp_path):
    study, _ = rings
    words = ("--samples", study.folder / "samples.csv", *study.flags, "-o", tmp_path)

    def tables():
        return {path.name for path in tmp_path.glob("*.csv")}

    supervised = {"predictions.csv", "out_of_fold.csv", "grid.csv"}
    phlin("run", *words, "--target", "y", "--lambda", 0.1, "--stability", 0)
    assert tables() == supervised
    # The test set that phlin drew for the target is not the user's.
    other = ("--features", tmp_path / "features.h5", "--model", "pca", "-o", tmp_path / "other")
    assert "3 components of 30 samples" in phlin("run", *other).stdout
    first = phlin("fit", "-o", tmp_path, "--model", "pca", "--penalty", "ridge")
    assert "penalty has no effect" in first.stderr
    assert "3 components of 30 samples" in first.stdout
    assert tables() == {"components.csv"}
    assert not (tmp_path / "report.html").exists()
    again = phlin("fit", "-o", tmp_path)
    assert "model.h5 is up to date" in again.stderr
    assert again.stdout == first.stdout
    phlin("fit", "-o", tmp_path, "--model", "linear")
    assert tables() == supervised


def test_the_report_names_samples_and_turns_to_each_component(rings, page):
    study, _ = rings
    study.call("run", "--model", "pca", "--target", "kind")
    page.open(study.output)
    words = page.text("main").lower()
    assert "coloured by kind" in words
    assert not re.search(r"\b(verdict|refit|gain|predict|firm|weak|λ)", words)
    page.all("#component-tabs button")[1].click()
    assert "the score on component 2" in page.text("#findings")
    assert "Its score on component 2" in page.text("#sample-summary")
    score = scores_of(study.table("components.csv"))[0, 1]
    frame = page.one("#score-sequence .frame")
    x0, x1, y0, y1 = map(float, frame.get_attribute("data-ranges").split())
    x = ((1 - x0) / (x1 - x0) - 0.5) * frame.size["width"]
    y = (0.5 - (score - y0) / (y1 - y0)) * frame.size["height"]
    page.pointer().move_to_element_with_offset(frame, round(x), round(y)).perform()
    assert page.text("#pointed-score").startswith(f"{SCRIPT}: ")
    page.all("#partner-tabs button")[1].click()
    assert "component 3" in page.markup("#score-pair")
    page.press_everything()


def test_a_sweep_gets_a_map(tmp_path, page):
    y, x = np.indices((96, 192))
    radii = np.where(x < 96, 3, 6)
    image = ball(radii)(x % 16 - 8, y % 16 - 8) & (np.random.default_rng(7).random(x.shape) < 0.999)
    np.save(tmp_path / "scan.npy", image.astype(np.uint8))
    words = ("--samples", tmp_path / "scan.npy", "--tile", 32, "--model", "nmf", "--components", 2)
    phlin("run", *words, "--preset", "auto", "-o", tmp_path)
    blocks = read_table(tmp_path / "explain/map.csv")
    leading = scores_of(blocks).argmax(1)
    assert len(set(zip(column(blocks, "x0") < 96, leading, strict=True))) == len(set(leading)) == 2
    chosen = (tmp_path / "preset.yaml").read_text()
    assert not any(key in chosen for key in ("grid", "covariates", "penalty", "transform"))
    page.open(tmp_path)
    shares = re.findall(r"(−?[\d.]+)%", page.text("#shares"))
    assert sum(float(share.replace("−", "-")) for share in shares) == pytest.approx(100, abs=0.3)
    assert "are part of component 1" in page.text("#findings")
    assert "Component 2" in page.markup("#maps")
    page.press_everything()


def test_a_trajectory_is_plotted_along_its_frames(tmp_path, page):
    rng = np.random.default_rng(8)
    lattice = np.indices((3, 3, 3)).reshape(3, -1).T * 2.0
    frames = [lattice + rng.normal(0, 0.02 if i < 8 else 0.4, lattice.shape) for i in range(16)]
    text = "".join("27\n\n" + "".join(f"Ar {x} {y} {z}\n" for x, y, z in f) for f in frames)
    (tmp_path / "melt.xyz").write_text(text)
    words = ("--samples", tmp_path / "melt.xyz", "--model", "pca", "--components", 1)
    phlin("run", *words, "-o", tmp_path)
    scores = column(read_table(tmp_path / "components.csv"), "component_1")
    assert list(scores * scores[0] > 0) == [True] * 8 + [False] * 8
    page.open(tmp_path)
    assert "Along the frames" in page.markup("#score-sequence")
    page.press_everything()
    phlin("run", "--features", tmp_path / "features.h5", "--model", "nmf", "-o", tmp_path / "bare")
    page.open(tmp_path / "bare")
    assert "only the scores" in page.text("#cautions")
