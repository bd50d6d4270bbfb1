"""Regressions that sum their rows agree with those that hold them, and with NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from harness import phlin
from learning import blobs, collinear, every_fifth, fit, fit_arrays, write_features
from test_fit_reads import measure

PENALTIES = [["lasso"], ["ridge"], ["elastic-net", "--l1-ratio", 0.3]]


def assert_same_fit(found, expected, names=("decision", "cv/decision", "path/cv_score")):
    assert found.summary["lambda"] == expected.summary["lambda"]
    assert found.summary["verdict"] == expected.summary["verdict"]
    np.testing.assert_allclose(
        found.summary["gain_interval"], expected.summary["gain_interval"], rtol=1e-6, atol=1e-8
    )
    for name in names:
        size = np.nanmax(abs(expected.model[name]))
        np.testing.assert_allclose(
            found.model[name], expected.model[name], rtol=0, atol=1e-8 * size, err_msg=name
        )


def both_layouts(folder, features, target, *flags, ranks=None, **others):
    summed = fit_arrays(
        folder / "rows", features, target, *flags, "--fit-layout", "rows", ranks=ranks, **others
    )
    held = fit_arrays(
        folder / "columns", features, target, *flags, "--fit-layout", "columns", **others
    )
    assert "Gram matrices" in summed.process.stderr
    assert "Gram matrices" not in held.process.stderr
    assert "did not converge" not in summed.process.stderr
    return summed, held


def duality_gap(features, target, weights, strength, l1_ratio):
    """Relative to the objective, for centred data, in extended precision."""
    features, target = (np.longdouble(x) - np.longdouble(x).mean(0) for x in (features, target))
    count, l1, l2 = len(target), strength * l1_ratio, strength * (1 - l1_ratio)
    residuals = target - features @ weights
    primal = (residuals**2).mean() / 2 + l1 * abs(weights).sum() + l2 / 2 * weights @ weights
    correlations = abs(features.T @ residuals) / count
    if l2 == 0:
        residuals *= min(1, l1 / correlations.max())
    conjugate = (np.maximum(correlations - l1, 0) ** 2).sum() / (2 * l2) if l2 else 0
    return 1 - (residuals @ (target - residuals / 2) / count - conjugate) / primal


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_fit_is_optimal_on_the_rows_themselves(tmp_path, penalty):
    features, target = collinear(rows=900, columns=100)
    split = every_fifth(900)
    summed, held = both_layouts(
        tmp_path, features + 1e4, target - 300, "--penalty", *penalty, split=split, ranks=3
    )
    assert_same_fit(summed, held)
    ratio = {"lasso": 1, "ridge": 0}.get(penalty[0], 0.3)
    weights = summed.model["coefficients"].ravel()
    training = split == 0
    strength = summed.summary["lambda"]
    gap = duality_gap(features[training] + 1e4, target[training], weights, strength, ratio)
    assert -1e-14 < gap < 1e-9
    np.testing.assert_allclose(
        summed.model["decision"].ravel(), (features + 1e4) @ weights + summed.model["intercept"]
    )


def awkward_covariates(rng, fold):
    first = rng.normal(size=len(fold))
    return np.c_[
        first + 1e6,
        np.full(len(fold), 0.1),
        (fold == 2) & (rng.random(len(fold)) < 0.3),  # constant where that fold is held out
        3 * first + 1e-6 * rng.normal(size=len(fold)),
        rng.normal(size=len(fold)) * 1e-9,
    ]


@pytest.mark.parametrize("penalty", PENALTIES[:2])
def test_awkward_covariates_and_columns(tmp_path, penalty):
    rng = np.random.default_rng(1)
    features, target = collinear(rows=600, columns=40, seed=1)
    fold = rng.integers(-1, 4, 600)
    covariates = awkward_covariates(rng, fold)
    features[:, 0] = 7
    features[:, 1] = np.where(fold == 1, rng.normal(size=600), 0.3)
    features[:, 2] = covariates[:, 2]
    features[:, 3] *= 1e-7
    target += covariates[:, 2] + 1e3 * (covariates[:, 0] - 1e6) + 1e9 * covariates[:, 4]
    summed, held = both_layouts(
        tmp_path, features, target, "--penalty", *penalty, covariates=covariates, samples__fold=fold
    )
    assert_same_fit(summed, held)
    assert (summed.model["coefficients"].ravel()[[0, 2]] == 0).all()


@pytest.mark.parametrize(
    "flags",
    [
        ["--score", "mae", "--lambda-rule", "one-se"],
        ["--target-transform", "sqrt", "--scale-blocks"],
        ["--target-transform", "log", "--lambda", "0.1,0.001", "--folds", 70],
        ["--stability", 5, "--folds", 3],
    ],
)
def test_other_settings(tmp_path, flags):
    features, target = collinear(rows=400, columns=30)
    summed, held = both_layouts(tmp_path, features, np.exp(target), *flags, ranks=2)
    assert_same_fit(summed, held)


@pytest.mark.parametrize("case", ["perfect", "constant features", "more columns than rows"])
def test_degenerate_matrices(tmp_path, case):
    features, target = collinear(rows=40 if case.startswith("more") else 200, columns=60)
    if case == "perfect":
        target = features[:, 5] - features[:, 40]
    elif case == "constant features":
        features[:] = 0.1
    assert_same_fit(*both_layouts(tmp_path, features, target), names=["decision", "cv/decision"])


@pytest.mark.parametrize(
    ("value", "words"), [(np.nan, "holds nan in row 77, column 3"), (1e200, "too large to square")]
)
def test_bad_values_are_named(tmp_path, value, words):
    features, target = collinear(rows=200, columns=10)
    features[77, 3] = value
    path = write_features(tmp_path / "x.h5", features, target)
    flags = ["--features", path, "-o", tmp_path / "out", "--fit-layout", "rows"]
    message = phlin("fit", *flags, ranks=2, status=1).stderr
    assert words in message
    assert "x.h5" in message


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """Overlapping blocks of one image, enough to make a tall matrix."""
    folder = tmp_path_factory.mktemp("sweep")
    image = blobs(np.random.default_rng(0), (740, 740), 1.3)
    np.save(folder / "image.npy", image)
    np.save(folder / "thin.npy", image - ndimage.binary_opening(image).astype(np.uint8))
    flags = ["--samples", folder / "image.npy", "--target-volume", folder / "thin.npy"]
    phlin("features", *flags, "--tile", 16, "--stride", 8, "--bins", 14, "-o", folder, threads=2)
    return folder / "features.h5"


@pytest.mark.parametrize(
    "flags", [["--stability", 4], ["--penalty", "ridge", "--folds", 12, "--scale-blocks"]]
)
def test_a_sweep_and_its_refits_on_any_layout_and_memory(tmp_path, sweep, flags):
    flags = ["--features", sweep, "--lambda-count", 12, *flags]
    held = fit(tmp_path / "held", *flags, "--fit-layout", "columns", threads=2)
    names = ["decision", "cv/decision", "path/cv_score"]
    runs = {
        "alone": fit(tmp_path / "alone", *flags),
        "threads": fit(tmp_path / "threads", *flags, threads=3),
        "ranks": fit(tmp_path / "ranks", *flags, ranks=3),
        "tight": fit(tmp_path / "tight", *flags, "--memory", 0.009, ranks=2),
    }
    for name, result in runs.items():
        assert "Gram matrices" in result.process.stderr
        assert ("read more often" in result.process.stderr) == (name == "tight")
        assert_same_fit(result, held, names)
        refits = held.model["refits/coefficients"]
        np.testing.assert_allclose(
            result.model["refits/coefficients"], refits, rtol=0, atol=1e-5 * abs(refits).max()
        )
    assert (runs["threads"].model["decision"] == runs["alone"].model["decision"]).all()


def test_a_grid_on_a_tall_matrix(tmp_path, sweep):
    flags = ["--features", sweep, "--lambda-count", 8, "--stability", 0]
    flags += ["--grid", "penalty=lasso,ridge"]
    summed = fit(tmp_path / "rows", *flags, ranks=3)
    held = fit(tmp_path / "columns", *flags, "--fit-layout", "columns")
    assert_same_fit(summed, held)
    np.testing.assert_allclose(*(run.column("cv_score", "grid.csv") for run in (summed, held)))


@pytest.mark.parametrize("rule", ["best", "one-se"])
def test_more_decisions_than_either_layout_keeps(tmp_path, rule):
    rng = np.random.default_rng(0)
    features = rng.normal(size=(60_000, 3))
    target = features @ [1, 0.02, 0] + rng.normal(size=len(features))
    flags = ["--lambda-count", 400, "--lambda-rule", rule, "--folds", 2]
    assert_same_fit(*both_layouts(tmp_path, features, target, *flags))


@pytest.mark.alone
@pytest.mark.unsanitized("it measures memory")
def test_memory_does_not_follow_the_matrix(tmp_path):
    rng = np.random.default_rng(0)
    peaks = []
    for rows in (20_000, 80_000):
        features = rng.random((rows, 200))
        path = write_features(tmp_path / "x.h5", features, features[:, 0] + rng.random(rows))
        peaks.append(measure(tmp_path / str(rows), path, "--memory", 0.03)[1])
    assert peaks[1] - peaks[0] < 0.2 * 60_000 * 200 * 8
