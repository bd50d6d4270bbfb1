"""Stable shapes, against boundary matrices of GUDHI's alpha complex and a linear program."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from benchmark.atoms import read_atoms, silica_cluster
from clouds import BCC, FCC, cech, crystal, grid, shapes_of
from harness import public_data
from stable_volumes import Complex, loops_of

AUTO = "auto"
BEYOND_ANY_LIFE = 1e30
DIAMOND = [*FCC, *(np.array(FCC) + 0.25)]


def random_cloud(count, dimension, weighted=False, periodic=False):
    random = np.random.default_rng(count)
    cell = np.eye(dimension) + 0.2 * random.random((dimension, dimension))
    points = random.random((count, dimension)) @ cell
    return points, 0.1 * random.random(count) if weighted else None, cell if periodic else None


RANDOM = {
    "plain 2D": random_cloud(300, 2),
    "weighted periodic 2D": random_cloud(100, 2, True, True),
    "five periodic points 2D": random_cloud(5, 2, False, True),
    "plain": random_cloud(150, 3),
    "weighted": random_cloud(120, 3, True),
    "weighted periodic": random_cloud(60, 3, True, True),
    "six periodic points": random_cloud(6, 3, False, True),
}
LATTICES = {
    "square": (grid(5, 2), None, None),
    "cubic with vacancies": (np.delete(grid(5, 3), [7, 31, 62, 63, 88], axis=0), None, None),
    "body-centred": (crystal(BCC, 3), None, None),
    "diamond": (crystal(DIAMOND, 2), None, None),
}


def noise_taken(noise, pair, members, radii):
    lifetime = pair.death - pair.birth
    if noise == AUTO:
        square = pair.birth + (0 if radii is None else np.mean(radii[members] ** 2))
        return min((1.2**2 - 1) * square, lifetime / 2)
    return noise if noise < lifetime else lifetime / 2


@pytest.mark.parametrize("name", RANDOM | LATTICES)
def test_a_shape_is_a_cycle_of_its_time_that_dies_with_its_pair(name):
    points, radii, cell = (RANDOM | LATTICES)[name]
    result, oracle = cech(points, radii, cell, squared=True), Complex(points, radii, cell)
    for degree in range(1, points.shape[1]):
        for noise in (1e-9, 0.002, BEYOND_ANY_LIFE, AUTO):
            pairs = result[degree]
            found = shapes_of(pairs, noise)
            assert found
            for pair, members, shape in zip(pairs, pairs.birth_points, found, strict=True):
                if degree == 1:
                    cycle, loops = oracle.cells_of(*shape), loops_of(*shape)
                    assert sorted(loops, key=len, reverse=True) == loops
                elif np.isinf(pair.death):
                    continue
                elif name in LATTICES:
                    cycle = oracle.boundary(oracle.cells_within(shape[1]))
                else:
                    cycle = oracle.boundary(oracle.cells_of(*shape))
                born, dies = oracle.life_of(cycle)
                assert born <= pair.birth + noise_taken(noise, pair, members, radii) + 1e-12
                assert born < dies == pytest.approx(pair.death, rel=1e-9)


def assert_as_tight_as_the_linear_program(points, radii, degree, noise, count):
    pairs, oracle = cech(points, radii, squared=True)[degree].top(count), Complex(points, radii)
    excess = []
    for pair, shape in zip(pairs, shapes_of(pairs, noise), strict=True):
        time = pair.birth + noise_taken(noise, pair, None, None)
        volume, boundary = oracle.stable_volume(oracle.killer_at(degree, pair.death), time)
        if degree == 2:
            assert sorted(oracle.cells_of(*shape)) == sorted(volume)
        else:
            excess.append(len(shape[0]) - len(boundary))
    assert np.sum(np.array(excess) > 0) <= 0.05 * count


@pytest.mark.parametrize(("dimension", "degree"), [(2, 1), (3, 1), (3, 2)])
def test_random_shapes_are_as_tight_as_stable_volumes(dimension, degree):
    points, radii, _ = random_cloud(100, dimension, weighted=True)
    assert_as_tight_as_the_linear_program(points, radii, degree, 0.001, 20)


@pytest.mark.parametrize("degree", [1, 2])
def test_shapes_of_silica_are_as_tight_as_stable_volumes(degree):
    points, radii = silica_cluster(public_data("atoms/silica/SiO2_0.xyz"), 300)
    assert_as_tight_as_the_linear_program(points, radii, degree, 0.1, 40)


def leading_rings(points, cell, count):
    return [loops_of(*shape) for shape in shapes_of(cech(points, None, cell)[1].top(count), AUTO)]


@pytest.mark.parametrize("frame", ["009", "010", "011", "012", "013", "014"])
def test_the_leading_rings_of_crystalline_silicon_have_six_atoms(frame):
    _, points, cell = read_atoms(public_data(f"atoms/silicon_md/test_{frame}.xyz"))
    assert [len(ring) for (ring,) in leading_rings(points, cell, 12)] == [6] * 12


@pytest.mark.parametrize("jitter", [0, 1e-6, 0.02])
def test_the_automatic_noise_finds_the_rings_of_diamond_in_any_units(jitter):
    points = crystal(DIAMOND, 3) + jitter * np.random.default_rng(0).normal(size=(216, 3))
    rings = leading_rings(points, 3 * np.eye(3), 200)
    assert [len(ring) for (ring,) in rings] == [6] * 200
    assert len({frozenset(ring) for (ring,) in rings}) == 200
    assert leading_rings(points / 1024, 3 / 1024 * np.eye(3), 200) == rings


def test_a_ring_may_hold_several_images_of_one_atom():
    cell = np.array(FCC[1:])
    points = np.vstack([[start, start + 0.25] for start in (0 * cell[0], cell[0])])
    [[ring]] = leading_rings(points, cell * [[2], [1], [1]], 1)
    assert len(ring) == 6


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_essential_rings_wind_round_the_cell_without_detours(dimension):
    points = grid(6, dimension)
    points += 0.02 * np.random.default_rng(0).normal(size=points.shape)
    pairs = cech(points, None, 6 * np.eye(dimension))[1]
    windings = []
    for edges, corners in shapes_of(pairs[np.isinf(pairs.death)], AUTO):
        windings.append(np.round((corners[-1, 1] - corners[0, 0])[:dimension] / 6))
        assert len(loops_of(edges, corners)) == 1
        assert len(edges) == 6 * np.abs(windings[-1]).sum()
    assert round(np.linalg.det(windings)) % 2 == 1


def test_a_plane_ring_goes_round_an_island_only_if_that_has_a_later_hole():
    def circle(radius, count, x=0):
        angles = 2 * np.pi * np.arange(count) / count
        return np.column_stack([x + radius * np.cos(angles), radius * np.sin(angles)])

    pairs = cech(np.vstack([circle(4, 80), circle(3, 70), circle(0.1, 3, 3.5)]))[1]
    found = shapes_of(pairs.top(2), 0.02)
    assert [[len(loop) for loop in loops_of(*shape)] for shape in found] == [[70], [80, 70]]


def test_a_component_is_its_largest_part_before_the_noise():
    points = np.random.default_rng(0).random((80, 3))
    halves = cdist(points, points) / 2
    pairs = cech(points)[0]
    plain = shapes_of(pairs)
    for noise in (0.01, AUTO):
        stable = shapes_of(pairs, noise)
        for pair, (whole, _), (part, _) in zip(pairs, plain, stable, strict=True):
            time = pair.death / 1.2 if noise == AUTO else pair.death - noise
            labels = connected_components(halves < time)[1]
            assert sorted(part.ravel()) == np.flatnonzero(labels == labels[part[0]]).tolist()
            assert set(part.ravel()) <= set(whole.ravel())
            assert len(part) == np.bincount(labels[whole.ravel()]).max()


def assert_same(first, second):
    for ours, theirs in zip(first, second, strict=True):
        assert all(map(np.array_equal, ours, theirs))


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_threads_change_nothing(degree):
    cloud = random_cloud(300, 3, True, True)
    one, three = (cech(*cloud, threads=threads)[degree] for threads in (1, 3))
    for noise in (0, AUTO):
        assert_same(shapes_of(one, noise), shapes_of(three, noise))


def test_the_noise_is_in_the_units_of_the_diagram():
    pairs, squares = (cech(*RANDOM["weighted"], squared=squared)[1] for squared in (False, True))
    for place in np.argsort(-pairs.lifetime)[:10]:
        birth = pairs.birth[place]
        noise = (birth + 0.02) * abs(birth + 0.02) - birth * abs(birth)
        assert_same(shapes_of(pairs[[place]], 0.02), shapes_of(squares[[place]], noise))
