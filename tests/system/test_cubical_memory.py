"""The memory that a dry run expects for a grid, beside what the program really takes."""

import re

import numpy as np
import pytest
from scipy import ndimage

from benchmark.measure import run_process
from harness import phlin
from program import PROGRAM


def peak_bytes(folder, values):
    np.save(folder / "grid.npy", values)
    return run_process(
        [PROGRAM, "diagram", folder / "grid.npy", "-o", folder / "out.h5"]
    ).peak_bytes


@pytest.mark.unsanitized("measures peak memory")
@pytest.mark.parametrize(
    ("shape", "filtration"),
    [((140, 140, 140), "distance"), ((1500, 1500), "distance"), ((80, 80, 80), "sublevel")],
)
def test_the_estimate_is_near_the_peak(tmp_path, shape, filtration):
    values = np.random.default_rng(0).random(shape, "f4")
    if filtration == "distance":
        values = ndimage.gaussian_filter(values, 2) > 0.5
    idle = peak_bytes(tmp_path, values[(slice(12),) * values.ndim])
    taken = peak_bytes(tmp_path, values) - idle - values.nbytes
    plan = phlin("diagram", tmp_path / "grid.npy", "--dry-run").stdout
    assert f"filtration: {filtration}" in plan
    expected = 1e6 * float(re.search(r"memory: about (\S+) MB", plan)[1]) - values.nbytes
    assert 0.75 < expected / taken < 1.6
