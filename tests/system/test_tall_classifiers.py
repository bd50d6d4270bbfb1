"""Logistic and SVM fits that split the rows, against the column layout and NumPy."""

import re
import sys

import numpy as np
import pytest
from scipy.special import expit, xlogy

from harness import command, environment, run
from learning import collinear, every_fifth, fit, fit_arrays, write_features

ROWS = ("--fit-layout", "rows")
SHORT = ("--lambda-count", 25, "--stability", 3)


def classes(rows=1500, columns=60, count=2):
    """The last fifth is the test set, so that some tiles hold no training row."""
    features, signal = collinear(rows, columns)
    features[:, 7] = 3.25
    features[:, 9] += 1000
    labels = np.digitize(signal, np.quantile(signal, [0.8] if count == 2 else [0.3, 0.8]))
    return features, labels.astype(float), (np.arange(rows) >= 0.8 * rows).astype(np.int8)


def duality_gap(features, signs, weights, decisions, coefficients, loss, l1, l2):
    """The primal objective less the dual one at the residuals, as a share of the former."""
    margins = signs * decisions
    hinge = loss == "svm"
    duals = 2 * np.maximum(1 - margins, 0) if hinge else expit(-margins)
    residuals = weights * signs * duals
    assert abs(residuals.sum()) < 1e-10
    correlations = abs((features - features.mean(axis=0)).T @ residuals)
    if l2 == 0:
        duals = duals * min(1, l1 / correlations.max())
    conjugate = (np.maximum(correlations - l1, 0) ** 2).sum() / (2 * l2) if l2 else 0
    entropy = -xlogy(duals, duals) - xlogy(1 - duals, abs(1 - duals))
    dual = weights @ (duals - duals**2 / 4 if hinge else entropy) - conjugate
    losses = np.maximum(1 - margins, 0) ** 2 if hinge else np.logaddexp(0, -margins)
    primal = weights @ losses + l1 * abs(coefficients).sum() + l2 / 2 * coefficients @ coefficients
    return (primal - dual) / primal


def assert_same_fit(found, expected):
    assert found.model["unconverged"] == 0
    assert found.model["lambda"] == expected.model["lambda"]
    for name in ("decision", "cv/decision"):
        scale = np.nanmax(abs(expected.model[name]))
        np.testing.assert_allclose(
            found.model[name], expected.model[name], atol=1e-8 * scale, rtol=0
        )
    if "stability/frequency" in expected.model:
        assert (found.model["stability/frequency"] == expected.model["stability/frequency"]).all()


@pytest.mark.parametrize("loss", ["logistic", "svm"])
@pytest.mark.parametrize(("penalty", "ratio"), [("lasso", 1), ("elastic-net", 0.5), ("ridge", 0)])
@pytest.mark.parametrize("count", [2, 3])
def test_rows_give_the_fit_of_columns(tmp_path, loss, penalty, ratio, count):
    features, labels, split = classes(count=count)
    covariates = np.column_stack(
        [features[:, 20] ** 2, np.ones(len(labels)), features[:, 30] > 0.5]
    )
    others = {"split": split} | ({"covariates": covariates} if count == 3 else {})
    flags = ("--model", loss, "--penalty", penalty, "--class-weight", "balanced", *SHORT)
    columns = fit_arrays(
        tmp_path / "c", features, labels, *flags, "--fit-layout", "columns", **others
    )
    rows = fit_arrays(tmp_path / "r", features, labels, *flags, *ROWS, **others)
    assert "with the rows split" in rows.process.stderr
    assert_same_fit(rows, columns)

    coefficients = np.atleast_2d(rows.model["coefficients"])
    assert not coefficients[:, 7].any()
    decisions = features @ coefficients.T + rows.model["intercept"]
    if count == 3:
        decisions += covariates @ rows.model["covariate_coefficients"].T
    np.testing.assert_allclose(decisions.squeeze(), rows.model["decision"], atol=1e-8)
    trains = split == 0
    known = labels[trains].astype(int)
    weights = 1 / (count * np.bincount(known)[known])
    penalties = rows.model["lambda"] * np.array([ratio, 1 - ratio])
    for output, label in enumerate([1] if count == 2 else range(count)):
        signs = np.where(known == label, 1, -1)
        own = decisions[trains, output], coefficients[output]
        assert abs(duality_gap(features[trains], signs, weights, *own, loss, *penalties)) <= 1e-9


@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_ranks_threads_and_memory_leave_the_fit_alone(tmp_path, penalty):
    features, labels, _ = classes(4000, 100)
    path = write_features(tmp_path / "f.h5", features, labels, split=every_fifth(4000))
    flags = ("--features", path, "--penalty", penalty, "--lambda-count", 10, "--folds", 2, *ROWS)
    alone = fit(tmp_path / "alone", *flags)
    threaded = fit(tmp_path / "threaded", *flags, threads=3)
    assert (threaded.model["path/coefficients"] == alone.model["path/coefficients"]).all()
    assert_same_fit(fit(tmp_path / "ranks", *flags, ranks=3), alone)
    streamed = fit(tmp_path / "streamed", *flags, "--memory", 0.01)
    assert "cells fit into memory" in streamed.process.stderr
    assert_same_fit(streamed, alone)


def test_a_rank_may_have_no_rows(tmp_path):
    features, labels, split = classes(200, 20)
    alone = fit_arrays(tmp_path / "a", features, labels, *SHORT, split=split)
    shared = fit_arrays(tmp_path / "s", features, labels, *SHORT, *ROWS, ranks=2, split=split)
    assert_same_fit(shared, alone)


@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_constant_and_separating_columns(tmp_path, penalty):
    _, labels, split = classes(600, 20)
    flags = ("--penalty", penalty, *SHORT, *ROWS)
    constant = fit_arrays(tmp_path / "c", np.full((600, 4), 0.1), labels, *flags, split=split)
    assert constant.model["unconverged"] == 0
    assert not constant.model["coefficients"].any()
    copies = np.repeat(labels[:, None], 3, axis=1)
    separated = fit_arrays(tmp_path / "s", copies, labels, *flags, split=split)
    assert separated.model["unconverged"] == 0
    assert separated.summary["test_score"] == 1


@pytest.mark.parametrize("loss", ["logistic", "svm"])
@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_a_covariate_may_separate_some_or_all_samples(tmp_path, loss, penalty):
    features, labels, split = classes(600, 20)
    flags = ("--model", loss, "--penalty", penalty, *SHORT, *ROWS)
    for name, marked in ("all", labels), ("some", labels * (np.arange(600) % 2)):
        result = fit_arrays(
            tmp_path / name, features, labels, *flags, split=split, covariates=marked[:, None]
        )
        assert result.model["unconverged"] == 0
        assert (result.model["decision"][marked == 1] > 0).all()


def test_a_grid_chooses_as_with_columns(tmp_path):
    features, labels, split = classes(600, 20)
    path = write_features(tmp_path / "f.h5", features, labels, split=split)
    study = tmp_path / "study.yaml"
    study.write_text("grid:\n  penalty: [lasso, ridge]\n  model: [logistic, svm]\n")
    flags = (study, "--features", path, *SHORT)
    assert_same_fit(fit(tmp_path / "r", *flags, *ROWS, ranks=3), fit(tmp_path / "c", *flags))


@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_many_equal_losses_do_not_stall_the_line_search(tmp_path, layout):
    """Summed in order, they round one way, which once hid the gain of the last steps."""
    features, labels, _ = classes(40000, 12)
    empty = np.arange(40000) % 4 > 0
    features[empty], labels[empty] = features.mean(axis=0), 0
    result = fit_arrays(
        tmp_path / "f",
        features,
        labels,
        "--fit-layout",
        layout,
        "--folds",
        2,
        "--lambda-count",
        40,
        "--group-by",
        "none",
    )
    assert result.model["unconverged"] == 0


# Prints the peak memory of the command and the bytes that it has read.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print("peak:", 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
print(open("/proc/self/io").read())
"""


@pytest.mark.unsanitized("it measures memory")
def test_a_large_matrix_is_read_once_or_streamed(tmp_path):
    rng = np.random.default_rng(0)
    features = rng.random((30000, 1000))
    labels = (features[:, 0] + features[:, 1] + rng.random(30000) > 1.5).astype(float)
    path = write_features(tmp_path / "f.h5", features, labels)

    def measure(name, *flags, ranks=None):
        words = ("fit", "--features", path, "-o", tmp_path / name, "--lambda", 0.02, "--folds", 2)
        words = command(*words, "--group-by", "none", *flags, ranks=ranks)
        output = run(sys.executable, "-c", MEASURE, *words, env=environment()).stdout
        return (int(re.search(rf"{key}: (\d+)", output)[1]) for key in ("peak", "rchar"))

    peak, read = measure("ranks", ranks=3)
    assert peak < 0.7 * features.nbytes
    assert features.nbytes < read < 1.5 * features.nbytes
    peak, _ = measure("streamed", "--memory", 0.12)
    assert peak < 0.12e9
    path.unlink()
