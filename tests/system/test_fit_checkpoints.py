"""A fit that is longer than its time limit ends after some runs, with the same model."""

import subprocess

import numpy as np
import pytest

from harness import TIMEOUT, command
from learning import Result, collinear, fit, write_features
from program import environment
from test_tall_regression import assert_same_fit

CASES = {
    "tall": (21_000, 100, False, ["--memory", 0.004, "--stability", 2]),
    "tall classes": (21_000, 100, True, ["--lambda", "0.1,0.01", "--folds", 2]),
    "wide": (500, 4100, False, ["--lambda", "0.1,0.03", "--stability", 2, "--folds", 2]),
    "wide ridge": (500, 4100, True, ["--penalty", "ridge", "--lambda", "1,0.1", "--folds", 2]),
    "grid": (21_000, 100, False, ["--grid", "penalty=lasso,ridge", "--folds", 2]),
}


def make_case(folder, name, seed=0):
    rows, columns, classes, flags = CASES[name]
    features, target = collinear(rows, columns, seed)
    path = write_features(folder / "x.h5", features, target > 0 if classes else target)
    return ["--features", path, *flags]


def run_briefly(folder, flags, ranks=None):
    """Returns whether the fit has ended."""
    words = command("fit", "-o", folder, *flags, "--time-limit", 0.001, ranks=ranks)
    process = subprocess.run(words, env=environment(1), capture_output=True, timeout=TIMEOUT)
    assert process.returncode in (0, 75), process.stderr
    return process.returncode == 0


def saved_steps(folder):
    return list(folder.glob("fit.checkpoints/*/*"))


@pytest.mark.parametrize("name", CASES)
def test_every_run_gets_further(tmp_path, name):
    flags = make_case(tmp_path, name)
    folder = tmp_path / "stopped"
    runs = 1
    while not run_briefly(folder, flags, ranks=2 if runs == 2 else None):
        runs += 1
        assert runs < 40
    assert runs > 2
    assert not (folder / "fit.checkpoints").exists()
    resumed, unbroken = Result(folder), fit(tmp_path / "unbroken", *flags)
    assert_same_fit(resumed, unbroken)
    if "--stability" in flags:
        np.testing.assert_array_equal(
            resumed.model["stability/frequency"], unbroken.model["stability/frequency"]
        )


@pytest.mark.parametrize("change", ["damage", "other data"])
def test_steps_that_no_longer_hold_are_repeated(tmp_path, change):
    flags = make_case(tmp_path, "tall")
    folder = tmp_path / "stopped"
    assert not run_briefly(folder, flags)
    (step,) = saved_steps(folder)
    if change == "damage":
        content = step.read_bytes()
        step.write_bytes(content[:4096] + bytes(4096) + content[8192:])
    else:
        make_case(tmp_path, "tall", seed=1)
    assert_same_fit(fit(folder, *flags), fit(tmp_path / "fresh", *flags))
    assert saved_steps(folder) == []
