"""Čech diagrams against GUDHI's exact mode, and against the definition."""

import itertools
from fractions import Fraction

import gudhi
import numpy as np
import pytest

from benchmark.answers import in_order, same_intervals
from clouds import BCC, FCC, cech, crystal, grid, intervals_of
from harness import public_data

ROUNDING = 4e-16


def assert_equals_gudhi(points, radii=None, floor=0):
    weights = None if radii is None else radii**2
    alpha = gudhi.AlphaComplex(points=points, weights=weights, precision="exact")
    ours = cech(points, radii, squared=True)
    for degree, theirs in enumerate(intervals_of(alpha.create_simplex_tree(), points.shape[1])):
        assert same_intervals(ours[degree], theirs, 4 * ROUNDING, floor), degree


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("weighted", [False, True])
def test_random_clouds_equal_gudhi(dimension, weighted):
    random = np.random.default_rng(dimension)
    for count in (1, 2, 3, 4, 5, 30, 250):
        radii = 1.5 * random.random(count) / count ** (1 / dimension) if weighted else None
        assert_equals_gudhi(random.random((count, dimension)), radii)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("weighted", [False, True])
def test_clouds_full_of_ties_equal_gudhi(dimension, weighted):
    random = np.random.default_rng(dimension)
    for side, count in itertools.product((2, 3, 6), (6, 20, 150)):
        points = random.integers(side, size=(count, dimension)).astype(float)
        assert_equals_gudhi(points, random.integers(4, size=count) / 2 if weighted else None)


@pytest.mark.parametrize("basis", [[[0, 0, 0]], BCC, FCC])
def test_crystals_equal_gudhi(basis):
    points = crystal(basis, 3)
    assert_equals_gudhi(points)
    # Rounded coordinates leave slivers, and pairs of a few ulps that GUDHI truncates differently.
    assert_equals_gudhi(points * 0.405 + 0.1, floor=1e-14)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    assert_equals_gudhi(points @ turn, floor=1e-14)


@pytest.mark.parametrize("name", ["sphere", "two lines", "plane", "line", "outlier"])
def test_awkward_clouds_equal_gudhi(name):
    random = np.random.default_rng(1)
    points = random.normal(size=(200, 3))
    if name == "sphere":
        points = np.vstack([points / np.linalg.norm(points, axis=1)[:, None], [0, 0, 0]])
    elif name == "two lines":
        points = np.vstack([points[:40] * [1, 0, 0], points[40:80] * [0, 1, 0] + [0, 0, 1]])
    elif name == "outlier":
        points = np.vstack([points * 1e-3, [1e9, 0, 0]])
    else:
        rank = 2 if name == "plane" else 1
        points = np.round(1000 * points[:, :rank]) @ np.array([[1, 2, 3], [-3, 1, 5]])[:rank]
    assert_equals_gudhi(points)


def solve_exactly(matrix):
    """Gauss-Jordan elimination of an augmented Gram matrix; None where it is singular."""
    for k, row in enumerate(matrix):
        if row[k] == 0:
            return None
        row[:] = [entry / row[k] for entry in row]
        for other in matrix:
            if other is not row:
                other[:] = [a - other[k] * b for a, b in zip(other, row, strict=True)]
    return [row[-1] for row in matrix]


def brute_force(points, radii, degrees):
    """Every subset with the value of its smallest enclosing ball, in rational arithmetic."""
    exact = np.array([[Fraction(x) for x in point] for point in points])
    weights = [Fraction(r * r) for r in (np.zeros(len(points)) if radii is None else radii)]
    values = {(i,): -weight for i, weight in enumerate(weights)}
    for size in range(2, degrees + 2):
        for simplex in itertools.combinations(range(len(points)), size):
            first, *others = simplex
            steps = exact[others] - exact[first]
            gram = steps @ steps.T
            sides = [(gram[k, k] - weights[i] + weights[first]) / 2 for k, i in enumerate(others)]
            shares = solve_exactly([[*row, side] for row, side in zip(gram, sides, strict=True)])
            if shares and min(shares) >= 0 and sum(shares) <= 1:
                values[simplex] = np.dot(shares, sides) - weights[first]
            else:
                values[simplex] = max(map(values.get, itertools.combinations(simplex, size - 1)))
    tree = gudhi.SimplexTree()
    for simplex, value in values.items():
        tree.insert(simplex, float(value))
    return intervals_of(tree, degrees)


@pytest.mark.parametrize("dimension", [2, 3, 4, 5])
@pytest.mark.parametrize("kind", ["random", "weighted", "ties", "nearly ties"])
def test_values_are_the_true_ones_correctly_rounded(dimension, kind):
    random = np.random.default_rng(dimension)
    points = random.normal(size=(8, dimension))
    radii = random.random(8) if kind == "weighted" else None
    if "ties" in kind:
        points = random.integers(3 if dimension < 4 else 2, size=(8, dimension)) * 0.3 + (
            1e-9 * points if kind == "nearly ties" else 0
        )
    ours = cech(points, radii, squared=True)
    for degree, expected in enumerate(brute_force(points, radii, dimension)):
        assert np.array_equal(in_order(ours[degree]), expected), degree


def test_five_dimensions_equal_gudhi_up_to_the_cut_off():
    points = np.random.default_rng(0).random((45, 5))
    tree = gudhi.AlphaComplex(points=points).create_simplex_tree(max_alpha_square=0.25)
    ours = cech(points, squared=True, max_radius=0.5)
    for degree, theirs in enumerate(intervals_of(tree, 5)):
        assert same_intervals(ours[degree], theirs, 1e-9, 1e-9), degree
    assert np.isinf(in_order(ours[2])).any()


@pytest.mark.parametrize("dimension", [2, 3, 4])
@pytest.mark.parametrize("largest_radius", [0, 0.1])
def test_simplices_and_centres_give_the_values(dimension, largest_radius):
    random = np.random.default_rng(0)
    points, radii = random.random((25, dimension)), largest_radius * random.random(25)
    points[:, 3:] = 0
    result = cech(points, radii, squared=True)
    for pairs, (end, size) in itertools.product(result, (("birth", 1), ("death", 2))):
        columns = (getattr(pairs, end + part) for part in ("", "_points", "_position"))
        for value, chosen, centre in zip(*columns, strict=True):
            assert (chosen == -1).all() == np.isinf(value)
            if np.isfinite(value):
                assert len(chosen) == pairs.degree + size and np.all(np.diff([-1, *chosen]) > 0)
                steps = points[chosen, :3] - centre[:dimension]
                assert np.allclose((steps**2).sum(axis=1) - radii[chosen] ** 2, value)


@pytest.mark.parametrize("scale", [2.0**-300, 2.0**-33, 2.0**70, 2.0**300])
def test_units_do_not_matter(scale):
    points = np.vstack([np.random.default_rng(0).random((30, 3)), grid(2, 3)])
    for cell in (None, np.eye(3) * 2):
        plain = cech(points, cell=cell)
        scaled = cech(points * scale, cell=None if cell is None else cell * scale)
        for degree in range(4):
            assert np.array_equal(in_order(scaled[degree]), in_order(plain[degree]) * scale)


@pytest.mark.parametrize(
    "name",
    ["alphacomplexdoc", "grid_10_10_10_in_0_1", "grid_5_5_5_in_0_1", "tore3D_1307", "tore3D_300"],
)
def test_gudhis_sample_clouds(name):
    lines = public_data(f"peers/gudhi/{name}.off").read_text().replace(",", " ").splitlines()
    rows = [line.split() for line in lines if line.strip() and not line.startswith("#")]
    points = np.array(rows[2 : 2 + int(rows[1][0])], float)
    expected = np.loadtxt(public_data(f"peers/gudhi/expected/{name}.pers"))[:, -3:]
    ours = cech(points, squared=True)
    for degree in range(3):
        theirs = expected[expected[:, 0] == degree, 1:]
        assert same_intervals(ours[degree], theirs, 1e-9, 1e-12), degree
