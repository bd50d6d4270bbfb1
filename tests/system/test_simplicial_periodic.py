"""Periodic Čech diagrams: topology, invariance, and an independent triangulation of the torus."""

import itertools
from math import comb

import gudhi
import numpy as np
import pytest

from benchmark.answers import in_order, same_intervals
from clouds import BCC, FCC, cech, crystal, grid, intervals_of


def essential(result):
    return [int(np.isinf(pairs.death).sum()) for pairs in result]


def samples(dimension):
    """Points, radii and cell, all in few bits, so that shifts and changes of basis are exact."""
    random = np.random.default_rng(dimension)
    for count, bits, weighted in itertools.product((1, 2, 5, 60), (2, 20), (False, True)):
        cell = np.diag(random.choice([0.5, 1, 1, 3], dimension))
        cell += np.triu(random.integers(-2, 3, (dimension, dimension)), 1) / 4
        points = random.integers(2**bits, size=(count, dimension)) / 2**bits
        yield points, random.integers(4, size=count) / 8 if weighted else None, cell


def periodic_axes(dimension):
    return [axes for axes in itertools.product([True, False], repeat=dimension) if any(axes)]


CASES = [(dimension, axes) for dimension in (1, 2, 3) for axes in periodic_axes(dimension)]


@pytest.mark.parametrize(("dimension", "axes"), CASES)
def test_shift_and_basis_change_nothing(dimension, axes):
    random = np.random.default_rng(0)
    mask = np.array(axes)
    for points, radii, cell in samples(dimension):
        plain = cech(points, radii, cell, axes, squared=True)
        assert essential(plain) == [comb(sum(axes), degree) for degree in range(dimension + 1)]
        shears = random.integers(-9, 10, (dimension, dimension)) * np.outer(mask, mask)
        change = (np.eye(dimension) + np.triu(shears, 1)) @ (
            np.eye(dimension) + np.tril(shears, -1)
        )
        moved = points + (random.integers(-5, 6, points.shape) * mask) @ cell
        moved += 1e6 + random.integers(64, size=dimension) / 64
        order = random.permutation(len(points))
        other = moved[order], None if radii is None else radii[order], change @ cell, axes
        changed = cech(*other, squared=True)
        for degree in range(dimension + 1):
            assert np.array_equal(in_order(changed[degree]), in_order(plain[degree]))


def torus_by_gudhi(points, radii, cell, axes):
    """GUDHI's alpha complex of the cloud among its images, glued. Needs edges below half a cell."""
    shifts = np.array(list(itertools.product(*[(0, -1, 1) if axis else (0,) for axis in axes])))
    fractions = (points @ np.linalg.inv(cell) + shifts[:, None]).reshape(-1, len(cell))
    chosen = np.flatnonzero(np.all(np.abs(fractions - 0.5) < 1.1, axis=1))
    images = (points + (shifts @ cell)[:, None]).reshape(fractions.shape)[chosen]
    owners = chosen % len(points)
    alpha = gudhi.AlphaComplex(points=images, weights=radii[owners] ** 2)
    cover, glued = alpha.create_simplex_tree(max_alpha_square=0.05), gudhi.SimplexTree()
    for simplex, value in cover.get_filtration():
        if min(simplex) < len(points):
            glued.insert(owners[simplex].tolist(), value)
    return intervals_of(glued, len(cell) + 1)


@pytest.mark.parametrize(
    "axes", [(True, True), (False, True), (True, True, True), (True, False, True)]
)
def test_triclinic_weighted_cells_equal_gudhi_on_images(axes):
    random = np.random.default_rng(0)
    dimension = len(axes)
    cell = np.eye(dimension) + np.triu(0.2 * random.random((dimension, dimension)), 1)
    points, radii = random.random((200, dimension)) @ cell, 0.07 * random.random(200)
    ours = cech(points, radii, cell, axes, squared=True, max_radius=0.05**0.5)
    for degree, theirs in enumerate(torus_by_gudhi(points, radii, cell, axes)):
        assert same_intervals(ours[degree], theirs, 1e-9), degree


def test_one_atom_in_a_cube():
    result = cech([[0.3, 0.1, 7]], cell=np.eye(3), squared=True)
    for degree in range(4):
        assert in_order(result[degree]).tolist() == [[degree / 4, np.inf]] * comb(3, degree)


@pytest.mark.parametrize("basis", [BCC, FCC])
def test_a_lattice_constant_of_many_bits_leaves_no_spurious_pairs(basis):
    whole = cech(basis, cell=np.eye(3))
    real = cech(np.array(basis) * 5.43, cell=np.eye(3) * 5.43)
    for degree in range(4):
        assert same_intervals(real[degree], in_order(whole[degree]) * 5.43, 1e-14)


def test_a_supercell_repeats_the_cavities():
    """Face-centred cubic has one octahedral and two tetrahedral holes an atom."""
    deaths = cech(crystal(FCC, 3), cell=np.eye(3) * 3, squared=True)[2].death
    values, counts = np.unique(deaths, return_counts=True)
    assert values.tolist() == [3 / 16, 1 / 4, np.inf]
    assert counts.tolist() == [216, 107, 3]


def test_a_molecule_in_a_large_box_keeps_its_open_pairs():
    points = np.random.default_rng(0).random((100, 3))
    boxed = cech(points - 0.5, cell=np.diag([50, 60, 700]))
    free = cech(points - 0.5)
    for degree in range(3):
        small = [
            table[table[:, 1] < 5] for table in (in_order(boxed[degree]), in_order(free[degree]))
        ]
        assert np.array_equal(*small)
    assert essential(boxed) == [1, 3, 3, 1]


def test_points_on_opposite_faces_are_one():
    doubled = cech(grid(4, 3), cell=np.eye(3) * 3)
    single = cech(grid(3, 3), cell=np.eye(3) * 3)
    for degree in range(4):
        assert np.array_equal(in_order(doubled[degree]), in_order(single[degree]))
