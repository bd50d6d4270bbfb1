"""Fits of feature files, checked from their outputs alone."""

import h5py
import numpy as np
import pytest
from scipy.special import expit
from sklearn import linear_model, metrics, svm

from harness import phlin
from learning import collinear, every_fifth, fit, fit_arrays, write_features
from program import BUILD

L1_RATIOS = {"lasso": 1, "ridge": 0, "elastic-net": 0.3}


def loss_slopes(model, target, decision):
    """The derivative of each sample's loss; classes are -1 and 1."""
    if model == "linear":
        return decision - target
    if model == "logistic":
        return -target * expit(-target * decision)
    return -2 * target * np.maximum(1 - target * decision, 0)


def assert_optimal(model, ratio, strength, features, free, target, weights, coefficients, decision):
    slopes = weights / weights.sum() * loss_slopes(model, target, decision)
    gradient = features.T @ slopes + strength * (1 - ratio) * coefficients
    used = coefficients != 0
    assert used.any()
    assert np.abs(gradient + strength * ratio * np.sign(coefficients))[used].max() < 1e-5 * strength
    assert np.all(np.abs(gradient[~used]) <= strength * (ratio + 1e-5))
    assert np.abs(free.T @ slopes).max() < 1e-8


@pytest.mark.parametrize("penalty", L1_RATIOS)
@pytest.mark.parametrize("model", ["linear", "logistic", "svm"])
def test_every_model_meets_its_optimality_conditions(tmp_path, model, penalty):
    features, signal = collinear()
    covariates = np.random.default_rng(1).normal(size=(len(signal), 2))
    signal += 0.2 * covariates[:, 0]
    target = signal if model == "linear" else np.sign(signal)
    split = every_fifth(len(signal))
    flags = ["--model", model, "--penalty", penalty, "--l1-ratio", 0.3, "--lambda-count", 30]
    result = fit_arrays(
        tmp_path / "out", features, target, *flags, split=split, covariates=covariates
    )

    stored = result.model
    decision = features @ stored["coefficients"] + covariates @ stored["covariate_coefficients"]
    decision += stored["intercept"]
    train = split == 0
    free = np.column_stack([np.ones(len(target)), covariates])
    assert_optimal(
        model,
        L1_RATIOS[penalty],
        stored["lambda"],
        *(array[train] for array in (features, free, target, np.ones(len(target)))),
        stored["coefficients"],
        decision[train],
    )
    prediction = decision if model == "linear" else np.sign(decision)
    score = metrics.r2_score if model == "linear" else metrics.accuracy_score
    np.testing.assert_allclose(result.column("decision"), decision, atol=1e-9)
    np.testing.assert_allclose(result.column("prediction"), prediction, atol=1e-9)
    np.testing.assert_array_equal(result.column("target"), target)
    expected = {
        "samples": 80,
        "failed": 0,
        "model": model,
        "penalty": penalty,
        "lambda": stored["lambda"],
        "metric": "r2" if model == "linear" else "accuracy",
        "nonzero": np.count_nonzero(stored["coefficients"]),
        "converged": True,
        "unconverged_fits": 0,
        "test_score": pytest.approx(score(target[~train], prediction[~train])),
    }
    assert {key: result.summary[key] for key in expected} == expected
    assert result.summary["gap"] <= 1e-9


@pytest.mark.parametrize(
    ("model", "penalty", "peer"),
    [
        ("linear", "lasso", linear_model.Lasso(0.01, tol=1e-14, max_iter=10**6)),
        ("linear", "elastic-net", linear_model.ElasticNet(0.01, tol=1e-14, max_iter=10**6)),
        ("linear", "ridge", linear_model.Ridge(0.01 * 80)),
        ("logistic", "ridge", linear_model.LogisticRegression(C=1.25, tol=1e-12, max_iter=10**4)),
        ("svm", "ridge", svm.LinearSVC(C=1.25, tol=1e-12, dual=False, intercept_scaling=1e3)),
    ],
)
def test_coefficients_equal_scikit_learns(tmp_path, model, penalty, peer):
    features, signal = collinear()
    target = signal if model == "linear" else signal > 0
    flags = ["--model", model, "--penalty", penalty, "--lambda", 0.01]
    result = fit_arrays(tmp_path / "out", features, target, *flags)
    expected = peer.fit(features, target).coef_.ravel()
    np.testing.assert_allclose(result.model["coefficients"], expected, atol=1e-4)


def test_curve_and_baseline_equal_an_independent_cross_validation(tmp_path):
    features, target = collinear(rows=83)
    covariate = (target + np.random.default_rng(1).normal(size=83))[:, None]
    split = every_fifth(83)
    flags = ["--penalty", "ridge", "--lambda", "1e-4,1,0.1,1e-3,0.01"]
    best = fit_arrays(tmp_path / "best", features, target, *flags, split=split)
    fold = best.model["cv/fold"]
    train = split == 0
    assert np.all((fold >= 0) == train)
    np.testing.assert_array_equal(best.model["path/lambda"], [1, 0.1, 0.01, 1e-3, 1e-4])

    def out_of_fold(columns, learner_for):
        decision = np.full(83, np.nan)
        for k in range(5):
            rest = train & (fold != k)
            learner = learner_for(rest.sum()).fit(columns[rest], target[rest])
            decision[fold == k] = learner.predict(columns[fold == k])
        return decision[train]

    scores, errors = [], []
    for strength in best.model["path/lambda"]:
        decision = out_of_fold(features, lambda rows, s=strength: linear_model.Ridge(s * rows))
        shares = 1 - (decision - target[train]) ** 2 / target[train].var()
        by_fold = np.array([shares[fold[train] == k].mean() for k in range(5)])
        scores.append(metrics.r2_score(target[train], decision))
        spread = np.average((by_fold - scores[-1]) ** 2, weights=np.bincount(fold[train]))
        errors.append(np.sqrt(spread / 4))
        if strength == best.model["lambda"]:
            np.testing.assert_allclose(best.column("decision", "out_of_fold.csv"), decision)
    np.testing.assert_allclose(best.model["path/cv_score"], scores)
    np.testing.assert_allclose(best.model["path/cv_standard_error"], errors)
    assert best.summary["cv_score"] == pytest.approx(max(scores))

    mixed = fit_arrays(tmp_path / "mixed", features, target, split=split, covariates=covariate)
    plain = linear_model.LinearRegression().fit(covariate[train], target[train])
    assert mixed.summary["baseline_score"] == pytest.approx(
        plain.score(covariate[~train], target[~train])
    )
    decision = out_of_fold(covariate, lambda rows: linear_model.LinearRegression())
    assert mixed.summary["baseline_cv_score"] == pytest.approx(
        metrics.r2_score(target[train], decision)
    )
    assert f"(baseline {mixed.summary['baseline_score']:.4f})" in mixed.process.stdout
    assert "does not beat" not in mixed.process.stdout


@pytest.mark.parametrize("strength", [1e-2, 1e-11], ids=["borrowed", "own"])
def test_ridge_folds_equal_separate_fits(tmp_path, strength):
    features, signal = collinear(rows=60, columns=8)
    target = signal + np.random.default_rng(2).normal(size=60) > 0
    result = fit_arrays(tmp_path / "out", features, target, "--penalty=ridge", "--lambda", strength)
    assert result.summary["unconverged_fits"] == 0
    for fold in range(5):
        inside = result.model["cv/fold"] == fold
        peer = linear_model.LogisticRegression(
            C=1 / (strength * sum(~inside)), solver="newton-cholesky", tol=1e-14
        )
        expected = peer.fit(features[~inside], target[~inside]).decision_function(features[inside])
        np.testing.assert_allclose(result.model["cv/decision"][inside], expected, atol=1e-6)


def test_one_standard_error_rule_takes_the_strongest_penalty_in_reach(tmp_path):
    stored = fit_arrays(tmp_path / "out", *collinear(), "--lambda-rule", "one-se").model
    scores = stored["path/cv_score"]
    best = scores.argmax()
    first = np.argmax(scores >= scores[best] - stored["path/cv_standard_error"][best])
    assert first < best
    assert stored["lambda"] == stored["path/lambda"][first]
    assert len(stored["path/coefficients"]) == first + 1
    np.testing.assert_array_equal(stored["path/coefficients"][-1], stored["coefficients"])


def test_path_is_extended_while_its_end_is_best(tmp_path):
    features, _ = collinear(rows=60, columns=10)
    features[:, 0] *= 2e3
    target = features[:, 0] / 2e3 + features[:, 8]
    result = fit_arrays(tmp_path / "out", features, target, "--lambda-count", 20)
    assert len(result.model["path/lambda"]) > 20
    assert result.summary["cv_score"] > 0.999


def test_long_path_stops_once_the_score_has_turned(tmp_path):
    rng = np.random.default_rng(0)
    features = rng.normal(size=(1010, 1010)).astype(np.float32)
    target = features[:, 0] + rng.normal(size=1010)
    result = fit_arrays(tmp_path / "out", features, target, "--folds", 3)
    assert len(result.model["path/coefficients"]) + 10 <= len(result.model["path/lambda"]) < 100
    assert result.model["coefficients"].argmax() == 0


def test_nothing_about_test_samples_changes_the_model(tmp_path):
    features, target = collinear()
    split = every_fifth(len(target))
    first = fit_arrays(tmp_path / "first", features, target, "--stability", 5, split=split)
    features[split == 1] *= -100
    target[split == 1] += 50
    second = fit_arrays(tmp_path / "second", features, target, "--stability", 5, split=split)
    for name in ("lambda", "coefficients", "path/cv_score", "stability/frequency"):
        np.testing.assert_array_equal(first.model[name], second.model[name])
    assert second.summary["test_score"] < 0 < first.summary["test_score"]


def test_without_a_split_every_row_trains(tmp_path):
    result = fit_arrays(tmp_path / "out", *collinear())
    assert result.summary["test_score"] is None
    assert result.summary["baseline_score"] is None
    assert result.summary["beats_baseline"]
    rows = result.table("predictions.csv")
    assert list(rows[0]) == ["id", "split", "target", "prediction", "decision"]
    assert [(row["id"], row["split"]) for row in rows] == [(str(i), "train") for i in range(80)]
    assert result.column("cv_score", "grid.csv") == [result.summary["cv_score"]]


def test_says_when_topology_does_not_beat_the_baseline(tmp_path):
    features, signal = collinear()
    result = fit_arrays(
        tmp_path / "out", features, 2 * signal, split=every_fifth(80), covariates=signal
    )
    assert not result.summary["beats_baseline"]
    assert "Topology does not beat the baseline" in result.process.stdout


def test_says_when_a_fit_does_not_converge(tmp_path):
    result = fit_arrays(tmp_path / "out", *collinear(20, 8), "--lambda", 1e-200)
    assert result.summary["gap"] > 1e-9
    assert not result.summary["converged"]
    assert "did not converge" in result.process.stdout
    assert "did not converge" in result.process.stderr


def test_more_than_two_classes_with_weights(tmp_path):
    features, signal = collinear(rows=90)
    names = np.array(["low", "middle", "=top"])[np.digitize(signal, [-0.4, 0.1])]
    classes = sorted(set(names))
    result = fit_arrays(
        tmp_path / "out",
        features,
        names.astype("S"),
        "--class-weight",
        "balanced",
        "--lambda",
        0.01,
    )
    assert result.summary["classes"] == classes
    decisions = features @ result.model["coefficients"].T + result.model["intercept"]
    weights = np.array([1 / np.sum(names == name) for name in names])
    for label, name in enumerate(classes):
        problem = (features, np.ones((90, 1)), np.where(names == name, 1, -1), weights)
        coefficients = result.model["coefficients"][label]
        assert_optimal("logistic", 1, 0.01, *problem, coefficients, decisions[:, label])
    written = [name.replace("=", "'=") for name in np.array(classes)[decisions.argmax(axis=1)]]
    assert [row["prediction"] for row in result.table("predictions.csv")] == written
    np.testing.assert_allclose(result.column("decision"), decisions.max(axis=1), atol=1e-9)


def test_classes_tied_up_to_rounding_go_to_the_first(tmp_path):
    labels = np.random.default_rng(300).permutation(np.arange(300) % 3)
    result = fit_arrays(
        tmp_path / "out", collinear(300, 30)[0], labels, "--model", "logistic", "--lambda", 100
    )
    assert not result.column("prediction").any()


def test_warns_of_a_class_that_may_mean_no_value(tmp_path):
    result = fit_arrays(
        tmp_path / "out", collinear()[0], [b"K", b"Na", b"NA", b"K"] * 20, "--lambda", 1
    )
    assert result.summary["classes"] == ["K", "NA", "Na"]
    assert result.process.stderr.count("is fitted as a class") == 1
    assert "'NA' is fitted as a class" in result.process.stderr


def test_numeric_classes_keep_their_order_and_take_given_weights(tmp_path):
    features, signal = collinear()
    flags = ["--class-weight", "10.0=3", "--lambda", 0.01]
    result = fit_arrays(tmp_path / "out", features, np.where(signal > 0, 10, 9), *flags)
    assert result.summary["classes"] == ["9", "10"]
    problem = (features, np.ones((80, 1)), np.sign(signal), np.where(signal > 0, 3.0, 1.0))
    coefficients = result.model["coefficients"]
    assert_optimal("logistic", 1, 0.01, *problem, coefficients, result.column("decision"))


@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_order_of_columns_and_idle_columns_change_no_prediction(tmp_path, penalty):
    features, target = collinear()
    extra = [np.full((80, 3), 7.0), np.zeros((80, 2))] + [features] * (penalty == "lasso")
    wider = np.random.default_rng(0).permutation(np.hstack([features, *extra]), axis=1)
    first = fit_arrays(tmp_path / "first", features, target, "--penalty", penalty)
    second = fit_arrays(tmp_path / "second", wider, target, "--penalty", penalty)
    assert first.summary["lambda"] == second.summary["lambda"]
    np.testing.assert_allclose(first.column("decision"), second.column("decision"), atol=1e-8)


def test_stability_tells_a_sure_cell_from_near_twins(tmp_path):
    rng = np.random.default_rng(0)
    features = rng.normal(size=(200, 30))
    features[:, 2] = features[:, 1] + 0.01 * rng.normal(size=200)
    target = features[:, 0] + features[:, 1:3].mean(axis=1) + 0.3 * rng.normal(size=200)
    result = fit_arrays(tmp_path / "out", features, target, "--lambda", 0.2, "--stability", 40)
    frequency = result.model["stability/frequency"]
    assert result.model["stability/refits"] == 40
    assert frequency[0] == 1
    assert frequency[1] + frequency[2] >= 1
    assert 0 < frequency[1] < 1
    assert frequency[3:].max() < 0.1


def test_a_model_is_reused_and_never_stale(tmp_path):
    features, target = collinear(columns=4000)
    path = write_features(tmp_path / "in.h5", features, target)
    out = tmp_path / "out"
    first = fit(out, "--features", path)
    written = (out / "model.h5").stat().st_mtime_ns
    predictions = (out / "predictions.csv").read_text()
    (out / "predictions.csv").unlink()
    again = fit(out, "--features", path, ranks=2)
    assert (out / "model.h5").stat().st_mtime_ns == written
    assert (out / "predictions.csv").read_text() == predictions
    assert again.process.stdout == first.process.stdout

    with h5py.File(path, "r+") as file:
        file["target"][:] = -target
    negated = fit(out, "--features", path)
    np.testing.assert_allclose(negated.model["coefficients"], -first.model["coefficients"])
    (out / "model.h5").write_text("damaged")
    assert fit(out, "--features", path).summary["cv_score"] == negated.summary["cv_score"]
    with h5py.File(path, "r+") as file:
        file["features"][40] = 0
    assert fit(out, "--features", path).summary["cv_score"] != negated.summary["cv_score"]
    assert fit(out, "--features", path, "--folds", 4).model["cv/fold"].max() == 3


@pytest.mark.unsanitized("both replace malloc")
def test_a_failed_write_leaves_the_earlier_results(tmp_path):
    out = tmp_path / "out"
    fit_arrays(out, *collinear())
    before = {path: path.read_bytes() for path in out.iterdir() if path.is_file()}
    full = {"LD_PRELOAD": str(BUILD / "tests/faults/libfail_nth.so"), "FAIL_AT": "1"}
    full["FAIL_UNDER"] = str(out / "model.h5")
    flags = ["--features", tmp_path / "out.h5", "-o", out, "--penalty", "ridge"]
    process = phlin("fit", *flags, ranks=2, status=1, env=full)
    assert process.stderr.count("phlin: error:") == 1
    assert "model.h5" in process.stderr
    after = {path: path.read_bytes() for path in out.iterdir() if path.is_file()}
    assert {path: after[path] for path in after if path.suffix} == {
        path: before[path] for path in before if path.suffix
    }


def spoilt(array, index, value):
    array = array.copy()
    array[index] = value
    return array


FEATURES, TARGET = collinear(20, 8)


@pytest.mark.parametrize(
    ("datasets", "flags", "status", "words"),
    [
        ({"features": spoilt(FEATURES, (7, 5), np.nan)}, [], 1, "nan in row 7, column 5"),
        ({"target": spoilt(TARGET, 3, np.inf)}, [], 1, "/target holds inf in row 3"),
        ({"target": TARGET[:19]}, [], 1, "/target"),
        ({"target": np.ones(20)}, [], 1, "the same target"),
        ({"features": TARGET}, [], 1, "must be a matrix"),
        ({"split": np.full(20, 7)}, [], 1, "/split holds 7 in row 0"),
        ({"split": [b"train", b"dev"] * 10}, [], 1, "/split holds 'dev' in row 1"),
        ({"features": FEATURES.astype("S")}, [], 1, "/features does not hold plain numbers"),
        ({"target": TARGET + 1j}, [], 1, "/target does not hold plain numbers"),
        ({"split": np.ones(20)}, [], 1, "at least 2 training samples"),
        ({"samples__fold": np.zeros(20)}, [], 1, "at least 2 folds"),
        ({"target": [b"a", b"b"] * 10}, ["--model", "linear"], 2, "needs numbers"),
        ({"target": [b"a", b"b"] * 10}, ["--class-weight", "c=2"], 2, "no class 'c'"),
        ({}, ["--model", "svm"], 1, "too many to be classes"),
        ({"target": [b"%d%%" % i for i in range(20)]}, [], 1, "they are text, such as 9%"),
        ({}, ["--class-weight", "balanced"], 2, "logistic or svm"),
        ({}, ["--covariates", "porosity"], 2, "/covariates"),
        ({}, ["--grid", "sigma=1,2"], 2, "only the settings of the fit"),
    ],
)
def test_bad_input_gets_a_clear_error(tmp_path, datasets, flags, status, words):
    path = write_features(
        tmp_path / "in.h5", **{"features": FEATURES, "target": TARGET, **datasets}
    )
    process = phlin("fit", "--features", path, "-o", tmp_path / "out", *flags, status=status)
    assert words in process.stderr
    assert not (tmp_path / "out" / "model.h5").exists()
