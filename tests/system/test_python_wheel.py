"""The package as pip builds and installs it, away from the checkout and its build."""

import os
import site
import sys
import venv

import pytest

from harness import run
from program import ROOT

SCRIPT = """
import numpy as np, pandas as pd, phlin
print(phlin.__file__)
random = np.random.default_rng(0)
radii = random.uniform(1, 2, 40)
angles = random.uniform(0, 2 * np.pi, (40, 30))
rings = [r * np.column_stack([np.cos(a), np.sin(a)]) for r, a in zip(radii, angles)]
assert np.isclose(phlin.diagram(rings[0])[1].top(1).death[0], radii[0])
result = phlin.run(pd.DataFrame({"path": rings, "radius": radii}), target="radius", output="out")
assert result.summary["test_score"] > 0.5
from phlin.learn import Learner
assert np.isclose(Learner("linear", 1, radii[:, None], 2 * radii).fit(1e-9).coefficients.item(), 2)
"""


@pytest.mark.unsanitized("it makes a build of its own")
def test_a_wheel_runs_a_study_with_nothing_on_the_path(tmp_path):
    """Without optimisation, which would take minutes."""
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    options = ["--no-deps", "--config-settings=cmake.build-type=None", "--wheel-dir", tmp_path]
    run(*pip, "wheel", *options, ROOT / "src/python")
    (wheel,) = tmp_path.glob("phlin-*.whl")
    venv.create(tmp_path / "venv", symlinks=True)
    python = tmp_path / "venv/bin/python"
    run(*pip, "--python", python, "install", "--no-deps", wheel)

    # The tests' own packages stand in for those that pip would fetch.
    variables = {"PATH": "", "PYTHONPATH": os.pathsep.join(site.getsitepackages())}
    printed = run(python, "-c", SCRIPT, env=variables, cwd=tmp_path).stdout
    assert printed.startswith(str(tmp_path / "venv"))
    version = run(tmp_path / "venv/bin/phlin", "--version", env=variables).stdout
    assert version == f"phlin {wheel.name.split('-')[1]}\n"
    assert list((tmp_path / "venv").glob("lib/*/site-packages/phlin/py.typed"))
