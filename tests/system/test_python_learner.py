"""What phlin.learn adds to the solvers, whose answers test_solvers.py checks."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from phlin import InputError, SettingsError
from phlin.learn import Learner
from program import BUILD, environment

FEATURES = np.random.default_rng(0).normal(size=(30, 4))
TARGETS = FEATURES @ [1, -2, 0, 0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": "tree"}, "model: expected one of linear, logistic, svm"),
        ({"l1_ratio": 2}, "l1_ratio is 2"),
        ({"features": FEATURES.T}, r"features: .* each of the 30 targets, not the shape \(4, 30\)"),
        ({"features": FEATURES * 1j}, "features: expected real numbers"),
        ({"features": np.ma.masked_less(FEATURES, 0)}, "none of them masked"),
        ({"features": FEATURES * np.nan}, "feature 0 of row 0 is nan"),
        ({"covariates": TARGETS}, "covariates: expected a matrix"),
        ({"weights": np.ones(29)}, "weights: expected a list"),
        ({"training": [0, 30]}, "training: index 30"),
        ({"training": [0.5]}, "training: "),
        ({"model": "svm"}, "targets: expected the classes' numbers"),
        ({"features": np.empty((0, 4)), "targets": []}, "a row for every sample"),
        ({"threads": 0}, "threads: expected a whole number"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    arguments = {"model": "linear", "l1_ratio": 1, "features": FEATURES, "targets": TARGETS}
    with pytest.raises((InputError, SettingsError), match=words):
        Learner(**arguments | changes)


def test_a_refused_fit_leaves_the_learner_usable():
    learner = Learner("linear", 1, FEATURES, TARGETS)
    with pytest.raises(SettingsError, match="positive"):
        learner.fit([1, 0])
    with pytest.raises(InputError, match="held_out"):
        learner.fit([1], [30])
    assert learner.fit(1e-9).coefficients.ravel() == pytest.approx([1, -2, 0, 0], abs=1e-7)


def test_any_layout_and_a_mask_of_rows_give_the_same_fit():
    chosen = np.arange(30) % 3 > 0
    plain = Learner("linear", 0.5, FEATURES, TARGETS, np.flatnonzero(chosen))
    other = Learner("linear", 0.5, np.asfortranarray(FEATURES), TARGETS.tolist(), chosen)
    expected = plain.fit([0.1], np.flatnonzero(~chosen)).decisions
    assert np.array_equal(other.fit([0.1], ~chosen).decisions, expected)


def test_threads_take_turns_with_a_learner_and_give_blas_its_threads_back():
    learner = Learner("logistic", 0.5, FEATURES, TARGETS > 0)
    lambdas = learner.path(20)
    expected = learner.fit(lambdas).coefficients
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(4) as pool:
        before = threadpool_info()
        for fits in list(pool.map(learner.fit, [lambdas] * 16)):
            np.testing.assert_allclose(fits.coefficients, expected, atol=1e-6)
        assert threadpool_info() == before


@pytest.mark.unsanitized("starts an interpreter without the runtime")
def test_only_the_learner_loads_blas():
    script = """
import numpy
def libraries():
    return {line.split()[-1] for line in open("/proc/self/maps") if "blas" in line}
before = libraries()
import phlin
assert libraries() == before, libraries() - before
import phlin.learn
"""
    variables = environment(PYTHONPATH=str(BUILD / "python"))
    subprocess.run([sys.executable, "-c", script], env=variables, check=True)
