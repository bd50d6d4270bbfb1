"""The shapes behind pairs, checked in GUDHI's alpha complex."""

import itertools
from collections import Counter

import gudhi
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial.distance import cdist

from clouds import FCC, cech, crystal, grid, shapes_of


def boundary(simplices):
    faces = Counter(
        face
        for simplex in simplices
        for face in itertools.combinations(sorted(simplex), len(simplex) - 1)
    )
    return [face for face, count in faces.items() if count % 2]


class Filtration:
    """Boundaries as Python integers, reduced in the order of their values."""

    def __init__(self, points, radii):
        weights = None if radii is None else radii**2
        alpha = gudhi.AlphaComplex(points=points, weights=weights, precision="exact")
        tree = alpha.create_simplex_tree()
        self.values = {tuple(simplex): value for simplex, value in tree.get_filtration()}
        self.bits = {simplex: 1 << bit for bit, simplex in enumerate(self.values)}
        self.columns = {}
        for simplex, value in self.values.items():
            if len(simplex) > 1:
                chain, _ = self.reduce(boundary([simplex]))
                if chain:
                    self.columns[chain.bit_length()] = chain, value

    def reduce(self, simplices):
        chain, latest = sum(self.bits[simplex] for simplex in simplices), -np.inf
        while chain.bit_length() in self.columns:
            column, value = self.columns[chain.bit_length()]
            chain, latest = chain ^ column, max(latest, value)
        return chain, latest

    def life_of(self, cycle):
        """When the cycle appears, and when it becomes a boundary."""
        assert boundary(cycle) == []
        left, death = self.reduce(cycle)
        return max(map(self.values.get, cycle)), np.inf if left else death


@pytest.mark.parametrize(("dimension", "degree"), [(2, 1), (3, 1), (3, 2)])
@pytest.mark.parametrize("weighted", [False, True])
def test_a_cycle_is_no_boundary_until_its_pair_dies(dimension, degree, weighted):
    random = np.random.default_rng(0)
    points = random.random((120, dimension))
    radii = 0.1 * random.random(120) if weighted else None
    filtration = Filtration(points, radii)
    pairs = cech(points, radii, squared=True)[degree]
    found = shapes_of(pairs)
    assert len(found) > 30
    for pair, (simplices, corners) in zip(pairs, found, strict=True):
        assert np.array_equal(corners[..., :dimension], points[simplices])
        cells = [tuple(sorted(simplex)) for simplex in simplices.tolist()]
        cycle = boundary(cells) if degree == dimension - 1 else cells
        assert filtration.life_of(cycle) == pytest.approx((pair.birth, pair.death), rel=1e-12)


def test_a_loop_is_the_shortest_way_round_its_birth_edge_if_that_dies_in_time():
    points = np.random.default_rng(1).random((80, 3))
    filtration = Filtration(points, None)
    lengths = cdist(points, points)
    entries = np.full_like(lengths, np.inf)
    for simplex, value in filtration.values.items():
        if len(simplex) == 2:
            entries[simplex] = value
    pairs = cech(points, squared=True)[1]
    found = shapes_of(pairs)
    detours = 0
    for pair, (start, end), (edges, _) in zip(pairs, pairs.birth_points, found, strict=True):
        graph = lengths * (entries < entries[start, end])
        _, previous = shortest_path(graph, directed=False, indices=start, return_predecessors=True)
        path = [end]
        while path[-1] != start:
            path.append(previous[path[-1]])
        plain = [tuple(sorted(edge)) for edge in itertools.pairwise([*path, end])]
        if filtration.life_of(plain)[1] == pytest.approx(pair.death, rel=1e-12):
            assert sorted(plain) == sorted(map(tuple, np.sort(edges).tolist()))
        else:
            detours += 1
    assert 0 < detours < len(found) / 2


def test_a_component_is_what_its_point_reaches_before_it_dies():
    points = np.random.default_rng(0).random((50, 3))
    halves = cdist(points, points) / 2
    pairs = cech(points)[0]
    for pair, (point,), (members, _) in zip(
        pairs, pairs.birth_points, shapes_of(pairs), strict=True
    ):
        labels = connected_components(halves < pair.death * (1 - 1e-12))[1]
        own = labels[point]
        assert sorted(members.ravel()) == np.flatnonzero(labels == own).tolist()


def measure(corners, dimension):
    steps = corners[:, 1:, :dimension] - corners[:, :1, :dimension]
    return np.abs(np.linalg.det(steps)).sum() / (2 if dimension == 2 else 6)


def test_lattice_cavities_are_whole_cubes_and_loops_are_squares():
    result = cech(grid(4, 3))
    assert [measure(corners, 3) for _, corners in shapes_of(result[2])] == pytest.approx([1] * 27)
    loops = shapes_of(result[1])
    assert len(loops) == 3 * 48 - 63  # the edges beyond a spanning tree
    for edges, corners in loops:
        assert boundary(edges.tolist()) == []
        assert np.all(np.linalg.norm(corners[:, 0] - corners[:, 1], axis=1) == 1)


def test_periodic_cavities_come_in_one_piece():
    pairs = cech(crystal(FCC, 2), cell=2 * np.eye(3), squared=True)[2]
    found = shapes_of(pairs)
    assert len(found) == 3 * 32 - 1 + 3  # three holes an atom but the last, and the essential ones
    for pair, (_, corners) in zip(pairs, found, strict=True):
        if np.isfinite(pair.death):
            assert measure(corners, 3) == pytest.approx(1 / 6 if pair.death == 0.25 else 1 / 24)
            squares = ((corners - pair.death_position) ** 2).sum(axis=2)
            assert np.allclose(squares, pair.death)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("count", [1, 3, 150])
def test_periodic_loops_close_or_wind(dimension, count):
    random = np.random.default_rng(count)
    cell = np.eye(dimension) + 0.3 * random.random((dimension, dimension))
    points = 3 * random.random((count, dimension))
    result = cech(points, 0.05 * random.random(count), cell)
    [(_, everything)] = shapes_of(result[dimension])
    assert measure(everything, dimension) == pytest.approx(np.linalg.det(cell))

    windings = []
    for pair, (simplices, corners) in zip(result[1], shapes_of(result[1]), strict=True):
        turns = (corners[..., :dimension] - points[simplices]) @ np.linalg.inv(cell)
        assert np.allclose(turns, np.round(turns))
        turns = np.round(turns).astype(int)
        if simplices.shape[1] == 2:
            assert np.all(np.bincount(simplices.ravel()) % 2 == 0)
            winding = turns.sum(axis=(0, 1)) % 2
            assert winding.any() == np.isinf(pair.death)
            windings += [winding] * int(winding.any())
            ends = np.dstack([simplices, turns]).reshape(-1, dimension + 1)
            closed = np.all(np.unique(ends, axis=0, return_counts=True)[1] % 2 == 0)
            assert closed == np.isfinite(pair.death)
    assert round(np.linalg.det(windings)) % 2 == 1
