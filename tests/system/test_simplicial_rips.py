"""Rips diagrams against Ripser and GUDHI."""

import itertools

import gudhi
import numpy as np
import pytest
from ripser import ripser
from scipy.spatial.distance import cdist

from benchmark.simplicial_library import make_cloud, rips, rips_of_distances, same_intervals
from clouds import grid, intervals_of


def assert_equals_gudhi(result, distances, degrees, max_radius=np.inf):
    complex_ = gudhi.RipsComplex(distance_matrix=distances / 2, max_edge_length=max_radius)
    for degree, theirs in enumerate(intervals_of(complex_.create_simplex_tree(degrees), degrees)):
        assert same_intervals(result.intervals(degree), theirs, 1e-14), degree


@pytest.mark.parametrize(
    ("count", "dimension", "top", "max_radius"),
    [(300, 2, 1, 0), (80, 3, 2, 0), (32, 6, 4, 0), (1500, 3, 2, 0.06), (200, 4, 3, 0.25)],
)
def test_random_clouds_equal_ripser(count, dimension, top, max_radius):
    points = np.random.default_rng(count).random((count, dimension))
    ours = rips(make_cloud(points), degrees=range(top + 1), max_radius=max_radius)
    theirs = ripser(points, maxdim=top, thresh=2 * max_radius or np.inf)["dgms"]
    for degree in range(top + 1):
        assert same_intervals(ours.intervals(degree), theirs[degree] / 2, 1e-6, 1e-7), degree


@pytest.mark.parametrize("seed", range(12))
def test_matrices_full_of_ties_equal_gudhi(seed):
    random = np.random.default_rng(seed)
    count = [1, 2, 9, 16][seed % 4]
    distances = np.triu(random.integers(seed % 2, 3 + seed, (count, count)), 1).astype(float)
    distances += distances.T
    assert_equals_gudhi(rips_of_distances(distances, degrees=range(5)), distances, 5)


def test_a_lattice_at_exactly_the_cut_off():
    points = grid(3, 3)
    ours = rips(make_cloud(points), degrees=range(4), max_radius=1)
    assert_equals_gudhi(ours, cdist(points, points), 4, 1)


def test_infinite_distances_are_missing_edges():
    far = np.inf
    square = [[0, 2, far, 4], [2, 0, 2, far], [far, 2, 0, 2], [4, far, 2, 0]]
    assert rips_of_distances(square, squared=True).intervals(1).tolist() == [[4, np.inf]]


@pytest.mark.parametrize("axes", [(True, True, True), (False, True, True)])
@pytest.mark.parametrize("max_radius", [0.11, 0.3])
def test_periodic_clouds_use_the_nearest_image(axes, max_radius):
    cell = np.array([[1, 0, 0], [1.4, 1, 0], [0.3, -0.5, 1]])
    points = np.random.default_rng(0).random((70, 3)) @ cell
    shifts = itertools.product(*[range(-3, 4) if axis else [0] for axis in axes])
    distances = np.min([cdist(points, points + shift @ cell) for shift in shifts], axis=0)
    ours = rips(make_cloud(points, cell=cell, periodic=axes), max_radius=max_radius)
    assert_equals_gudhi(ours, distances, 3, max_radius)


def test_simplices_have_their_pairs_diameters():
    points = np.random.default_rng(0).random((100, 3))
    distances = cdist(points, points)
    result = rips(make_cloud(points))
    assert len(result.pairs[2]) > 0
    for degree in (1, 2):
        for pair, (end, size) in itertools.product(
            result.pairs[degree], (("birth", 1), ("death", 2))
        ):
            chosen = result.points[pair[f"{end}_cell"], : degree + size]
            assert distances[np.ix_(chosen, chosen)].max() == pytest.approx(2 * pair[end])
            reaches = np.linalg.norm(points[chosen] - result.centres[pair[f"{end}_cell"]], axis=1)
            assert np.isclose(reaches, pair[end]).sum() >= 2
