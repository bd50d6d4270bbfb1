"""Rips diagrams against Ripser and GUDHI."""

import itertools

import gudhi
import numpy as np
import pytest
from ripser import ripser
from scipy.spatial.distance import cdist

from benchmark.answers import same_intervals
from clouds import grid, intervals_of, rips, rips_of_distances


def assert_equals_gudhi(result, distances, degrees, max_radius=np.inf):
    complex_ = gudhi.RipsComplex(distance_matrix=distances / 2, max_edge_length=max_radius)
    for degree, theirs in enumerate(intervals_of(complex_.create_simplex_tree(degrees), degrees)):
        assert same_intervals(result[degree], theirs, 1e-14), degree


@pytest.mark.parametrize(
    ("count", "dimension", "top", "max_radius"),
    [(300, 2, 1, 0), (80, 3, 2, 0), (32, 6, 4, 0), (1500, 3, 2, 0.06), (200, 4, 3, 0.25)],
)
def test_random_clouds_equal_ripser(count, dimension, top, max_radius):
    points = np.random.default_rng(count).random((count, dimension))
    ours = rips(points, degrees=range(top + 1), max_radius=max_radius or None)
    theirs = ripser(points, maxdim=top, thresh=2 * max_radius or np.inf)["dgms"]
    for degree in range(top + 1):
        assert same_intervals(ours[degree], theirs[degree] / 2, 1e-6, 1e-7), degree


@pytest.mark.parametrize("seed", range(12))
def test_matrices_full_of_ties_equal_gudhi(seed):
    random = np.random.default_rng(seed)
    count = [1, 2, 9, 16][seed % 4]
    distances = np.triu(random.integers(seed % 2, 3 + seed, (count, count)), 1).astype(float)
    distances += distances.T
    assert_equals_gudhi(rips_of_distances(distances, degrees=range(5)), distances, 5)


def test_a_lattice_at_exactly_the_cut_off():
    points = grid(3, 3)
    ours = rips(points, degrees=range(4), max_radius=1)
    assert_equals_gudhi(ours, cdist(points, points), 4, 1)


@pytest.mark.parametrize("axes", [(True, True, True), (False, True, True)])
@pytest.mark.parametrize("max_radius", [0.11, 0.3])
def test_periodic_clouds_use_the_nearest_image(axes, max_radius):
    cell = np.array([[1, 0, 0], [1.4, 1, 0], [0.3, -0.5, 1]])
    points = np.random.default_rng(0).random((70, 3)) @ cell
    shifts = itertools.product(*[range(-3, 4) if axis else [0] for axis in axes])
    distances = np.min([cdist(points, points + shift @ cell) for shift in shifts], axis=0)
    ours = rips(points, cell=cell, axes=axes, degrees=range(3), max_radius=max_radius)
    assert_equals_gudhi(ours, distances, 3, max_radius)


def test_simplices_have_their_pairs_diameters():
    points = np.random.default_rng(0).random((100, 3))
    distances = cdist(points, points)
    result = rips(points, degrees=range(3))
    assert len(result[2]) > 0
    for degree, end in itertools.product((1, 2), ("birth", "death")):
        columns = (getattr(result[degree], end + part) for part in ("", "_points", "_position"))
        for value, chosen, centre in zip(*columns, strict=True):
            assert distances[np.ix_(chosen, chosen)].max() == pytest.approx(2 * value)
            reaches = np.linalg.norm(points[chosen] - centre, axis=1)
            assert np.isclose(reaches, value).sum() >= 2
