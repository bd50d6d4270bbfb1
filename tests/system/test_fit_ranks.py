"""The same model on any layout of ranks and threads."""

import re

import numpy as np
import pytest

from harness import phlin
from learning import collinear, every_fifth, fit_arrays, write_features

WHOLE = "with the whole matrix"
LASSO = "proximal Newton steps"


def fit_on(folder, model, penalty, *flags, **options):
    features, signal = collinear(rows=60, columns=90)
    target = signal if model == "linear" else signal > 0
    flags = ["--model", model, "--penalty", penalty, "--lambda-count", 12, "--stability", 4, *flags]
    return fit_arrays(folder, features, target, *flags, split=every_fifth(60), **options)


@pytest.mark.parametrize(
    ("model", "penalty", "ranks", "threads"),
    [
        ("linear", "lasso", None, 2),
        ("linear", "lasso", 1, 1),
        ("logistic", "ridge", 2, 2),
        ("linear", "ridge", 3, 1),
        ("svm", "elastic-net", 4, 1),
        ("logistic", "lasso", 7, 1),
    ],
)
def test_folds_over_ranks_and_threads_give_the_same_bits(tmp_path, model, penalty, ranks, threads):
    alone = fit_on(tmp_path / "alone", model, penalty)
    shared = fit_on(tmp_path / "shared", model, penalty, ranks=ranks, threads=threads)
    assert WHOLE in shared.process.stderr
    assert shared.process.stdout == alone.process.stdout
    for name, values in alone.model.items():
        np.testing.assert_array_equal(shared.model[name], values, err_msg=name)


@pytest.mark.parametrize(
    ("model", "penalty"), [("logistic", "ridge"), ("linear", "ridge"), ("linear", "lasso")]
)
def test_threads_that_help_with_products_change_no_bit(tmp_path, model, penalty):
    features, signal = collinear(rows=620, columns=700)
    target = signal if model == "linear" else signal > 0
    flags = ["--model", model, "--penalty", penalty, "--lambda", "0.3,0.1", "--folds", 2]
    alone, helped = (
        fit_arrays(tmp_path / str(threads), features, target, *flags, threads=threads)
        for threads in (1, 3)
    )
    for name, values in alone.model.items():
        np.testing.assert_array_equal(helped.model[name], values, err_msg=name)


@pytest.mark.parametrize(
    ("model", "penalty", "ranks", "flags", "layout"),
    [
        ("linear", "lasso", 2, ["--ranks-per-fit", 2], f"1 group of 2 ranks.*{LASSO}"),
        ("logistic", "lasso", 3, ["--ranks-per-fit", 3], f"1 group of 3 ranks.*{LASSO}"),
        ("linear", "elastic-net", 7, ["--ranks-per-fit", 2], f"3 groups of 2 ranks.*{LASSO}"),
        ("linear", "ridge", 7, ["--ranks-per-fit", 7], "1 group of 7 ranks.*ScaLAPACK"),
        ("logistic", "ridge", 4, ["--ranks-per-fit", 2], "2 groups of 2 ranks.*ScaLAPACK"),
        ("svm", "ridge", 3, ["--memory", 30e-6], "1 group of 3 ranks.*ScaLAPACK"),
    ],
)
@pytest.mark.alone
def test_split_columns_give_the_same_model(tmp_path, model, penalty, ranks, flags, layout):
    alone = fit_on(tmp_path / "alone", model, penalty)
    shared = fit_on(tmp_path / "shared", model, penalty, *flags, ranks=ranks)
    assert re.search(layout, shared.process.stderr)
    assert shared.summary["lambda"] == alone.summary["lambda"]
    assert shared.summary["gap"] <= 1e-9
    for name in ("decision", "cv/decision", "path/cv_score"):
        np.testing.assert_allclose(shared.model[name], alone.model[name], rtol=0, atol=1e-8)
    if penalty != "ridge":
        name = "stability/frequency"
        np.testing.assert_array_equal(shared.model[name], alone.model[name])


@pytest.mark.alone
def test_a_large_matrix_is_split_unasked(tmp_path):
    features = np.random.default_rng(0).integers(100, size=(400, 41_000), dtype=np.uint8)
    flags = ["--lambda", 400, "--folds", 2]
    result = fit_arrays(tmp_path / "out", features, features[:, -1], *flags, ranks=2)
    assert "1 group of 2 ranks, with the columns split (65.6 MB a rank)" in result.process.stderr
    assert np.flatnonzero(result.model["coefficients"]).tolist() == [40_999]


def test_a_failure_on_one_rank_ends_all_with_one_message(tmp_path):
    features, target = collinear()
    features[3, -1] = np.inf
    path = write_features(tmp_path / "in.h5", features, target)
    flags = ["--features", path, "-o", tmp_path / "out", "--ranks-per-fit", 2]
    process = phlin("fit", *flags, ranks=3, status=1)
    assert process.stderr.count("/features holds inf in row 3, column 119") == 1


def test_a_matrix_too_large_is_refused_with_a_hint(tmp_path):
    path = write_features(tmp_path / "in.h5", *collinear())
    process = phlin("fit", "--features", path, "-o", tmp_path / "out", "--memory", 1e-5, status=1)
    assert "over more ranks" in process.stderr
