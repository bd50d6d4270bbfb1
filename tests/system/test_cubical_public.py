"""The cubical kernel on public data with known diagrams."""

import numpy as np
import pytest
import tifffile

from benchmark.answers import intervals
from grids import AXES, diagram
from harness import public_data


def test_berea_corner_has_the_known_pairs():
    pores = tifffile.imread(public_data("ct/berea/berea_400.tif"), key=range(256)) == 0
    found = list(diagram(pores[:, :256, :256], filtration="distance", threads=2))[:3]
    lifetimes = [pairs.death - pairs.birth for pairs in found]
    assert [len(pairs) for pairs in found] == [18026, 15299, 1579]
    assert [lives[np.isfinite(lives)].sum() for lives in lifetimes] == [21825, 26624, 2916]


@pytest.mark.parametrize(
    ("name", "answer"),
    [("noise_3_16", "noise_3_16_def"), ("ramp_3_16", "ramp_3_16_def"), ("smooth_16", "smooth_def")],
)
def test_dipha_diagrams(name, answer):
    folder = public_data("peers/dipha")
    shape = np.fromfile(folder / f"{name}.complex", "<i8", 3, offset=32)
    values = np.fromfile(folder / f"{name}.complex", "<f8", offset=56).reshape(shape[::-1])
    rows = np.fromfile(folder / f"{answer}.diagram", "<i8,<f8,<f8", offset=24)
    degrees = np.where(rows["f0"] < 0, -rows["f0"] - 1, rows["f0"])
    expected = np.column_stack([rows["f1"], np.where(rows["f0"] < 0, np.inf, rows["f2"])])
    for degree, pairs in enumerate(diagram(values)):
        np.testing.assert_array_equal(intervals(pairs), intervals(expected[degrees == degree]))


@pytest.mark.parametrize(
    "name",
    [
        "2d_torus",
        "3d_torus",
        "CubicalOneSphere",
        "CubicalTwoSphere",
        "cubicalcomplexdoc",
        "periodiccubicalcomplexdoc",
        "sinusoid",
    ],
)
def test_gudhi_diagrams_of_perseus_bitmaps(name):
    folder = public_data("peers/gudhi")
    numbers = np.array((folder / f"{name}.txt").read_text().split(), float)
    sizes = numbers[1 : 1 + int(numbers[0])].astype(int)
    values = numbers[1 + len(sizes) :].reshape(abs(sizes[::-1]))
    periodic = "".join(axis for axis, size in zip(AXES, sizes, strict=False) if size < 0)
    expected = np.loadtxt(folder / "expected" / f"{name}.pers", ndmin=2)
    for degree, pairs in enumerate(diagram(values, top=True, periodic=periodic)):
        wanted = intervals(expected[expected[:, 0] == degree, 1:])
        np.testing.assert_array_equal(intervals(pairs), wanted)
