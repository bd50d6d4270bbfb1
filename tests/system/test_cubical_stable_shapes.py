"""Stable shapes and the path across, against a plain reduction, linear programs and SciPy."""

import dataclasses
import functools
import operator

import numpy as np
import pytest
from scipy import ndimage, sparse

from benchmark.answers import loops_of, voxels_at
from cubical_oracle import Complex
from grids import AXES, METRICS, diagram
from phlin import SettingsError

AUTOMATIC = "auto"
BEYOND_ANY_LIFE = 1e30


@dataclasses.dataclass(frozen=True)
class Request:
    filtration: str = "sublevel"
    metric: str | None = None
    top: bool = False
    spacing: list[float] | None = None
    periodic: str = ""
    through: str = ""
    mask: np.ndarray | None = None
    threads: int = 1


def pairs_of(values, request, degree):
    unused = {} if request.filtration == "distance" else {"metric": None, "spacing": None}
    return diagram(values, **vars(request) | unused)[degree]


def has_voxel(positions):
    return ~np.isnan(positions[:, 0])


def across(pairs):
    """The pair in which the plates meet."""
    return pairs[~has_voxel(pairs.birth_position) & has_voxel(pairs.death_position)]


def smooth(random, shape, width):
    return ndimage.gaussian_filter(random.random(shape), width, mode="wrap")


def distances(foreground, request):
    """Signed, from every voxel to every other."""
    places = np.argwhere(np.ones_like(foreground))[:, ::-1]
    gaps = abs(places[:, None] - places[None])
    wraps = [name in request.periodic for name in AXES[: foreground.ndim]]
    gaps = np.where(wraps, np.minimum(gaps, np.array(foreground.shape[::-1]) - gaps), gaps)
    order = {"manhattan": 1, "euclidean": 2, "chebyshev": np.inf}[request.metric]
    lengths = np.linalg.norm(gaps * request.spacing, order, axis=2)
    inside = foreground.ravel()
    counts = True if request.mask is None else request.mask.ravel()
    nearest = np.where((inside[:, None] != inside) & counts, lengths, np.inf).min(1)
    return np.where(inside, -nearest, nearest).reshape(foreground.shape)


def random_case(seed, dimension, through_chance=0.3):
    """Values, a request with any options, and the heights that rise with its filtration."""
    random = np.random.default_rng([seed, dimension])
    shape = tuple(random.integers(3, {1: 40, 2: 16, 3: 9}[dimension], dimension))
    names = AXES[:dimension]
    through = random.choice(list(names)) if random.random() < through_chance else ""
    wrap_chance = random.choice([0, 0, 0.5, 1])
    request = Request(
        filtration=("sublevel", "superlevel", "distance")[seed % 3],
        metric=random.choice(METRICS),
        top=bool(seed % 2),
        spacing=random.choice([0.5, 2], dimension) if seed % 5 == 0 else [0.25] * dimension,
        periodic="".join(a for a in names if a != through and random.random() < wrap_chance),
        through=through,
        mask=random.random(shape) < 0.93 if random.random() < 0.3 else None,
    )
    values = smooth(random, shape, random.choice([0, 0.6]))
    if request.filtration == "distance":
        values = values < np.quantile(values, random.uniform(0.25, 0.6))
        heights = distances(values, request)
    else:
        values = np.floor(values * random.choice([8, 30, 2**20, 2**40]))
        heights = values * (-1 if request.filtration == "superlevel" else 1)
    return (
        values,
        request,
        heights if request.mask is None else np.where(request.mask, heights, np.inf),
    )


def life(pair, heights):
    cells = voxels_at(np.array([pair.birth_position, pair.death_position]), heights.shape)
    return [
        heights.flat[c] if c >= 0 else end for c, end in zip(cells, (-np.inf, np.inf), strict=True)
    ]


def noise_of(pair, heights, request, noise, end):
    """The manual's rule, with room for rounding. The noise is counted from `end`."""
    birth, death = life(pair, heights)
    if noise == AUTOMATIC:
        noise = (death - birth) / 5
        if request.filtration == "distance" and birth < 0 < death:
            noise = min(noise, abs((birth, death)[end]))
    noise = noise if noise < death - birth else (death - birth) / 2
    return noise * (1 + 1e-12) if np.isfinite(death - birth) else 0


def noises(heights):
    spread = np.ptp(np.where(np.isfinite(heights), heights, 0))
    return AUTOMATIC, spread / 64, spread / 8, BEYOND_ANY_LIFE


def cycle_of(grid, voxels):
    return functools.reduce(operator.xor, map(grid.walk, loops_of(voxels)))


def filling(grid, columns, cycle):
    """The height at which a cycle becomes a boundary, and the columns that it needs from there."""
    used = []
    while cycle.bit_length() in columns:
        bits, square = columns[cycle.bit_length()]
        cycle ^= bits
        used.append((grid.heights[grid.squares[square]], square))
    height = np.inf if cycle else max(used)[0]
    return height, sum(1 << square for at, square in used if at == height)


def is_independent(vectors):
    basis = {}
    for vector in vectors:
        while vector.bit_length() in basis:
            vector ^= basis[vector.bit_length()]
        if not vector:
            return False
        basis[vector.bit_length()] = vector
    return True


def test_a_stable_loop_is_a_cycle_that_dies_with_its_pair():
    checked = several = plain_outlive = 0
    for seed in range(60):
        values, request, heights = random_case(seed, 3)
        grid = Complex(heights, request.top, request.periodic, request.through)
        columns = grid.reduced()
        pairs = pairs_of(values, request, 1)
        pairs = pairs[has_voxel(pairs.birth_position)]
        for noise in noises(heights):
            fillings = []
            for pair, shape in zip(pairs, pairs.shapes(noise), strict=True):
                birth, death = life(pair, heights)
                level = birth + noise_of(pair, heights, request, noise, 0)
                assert shape.kind == "loop"
                assert birth <= heights.flat[shape.voxels].max() <= level, seed
                height, needed = filling(grid, columns, cycle_of(grid, shape.voxels))
                assert height == death, seed
                if np.isfinite(death):
                    fillings.append(needed)
                    several += len(loops_of(shape.voxels)) > 1
            assert is_independent(fillings), seed  # pairs that die together do not share a class
            checked += len(fillings)
        for pair, shape in zip(pairs, pairs.shapes(0), strict=True):
            plain_outlive += (
                filling(grid, columns, grid.walk(shape.voxels))[0] > life(pair, heights)[1]
            )
    assert checked > 2500 and several > 0 and plain_outlive > 0


@pytest.mark.parametrize("least", ["area", "length"])
def test_loops_are_as_tight_as_a_linear_programs(least):
    tight = []
    for seed in range(6):
        random = np.random.default_rng(seed)
        top = seed % 3 == 2
        values = smooth(random, (7, 7, 7) if top else (9, 8, 8), 0.7 * (seed % 2))
        request = Request(top=top, periodic="xy" if seed == 3 else "")
        grid = Complex(values, top, request.periodic)
        deaths = {
            (grid.heights[grid.edges[pivot - 1]], grid.heights[grid.squares[square]]): square
            for pivot, (_, square) in grid.reduced().items()
        }
        pairs = pairs_of(values, request, 1)
        pairs = pairs.top(12)
        noise = (0.02, 0.3)[seed // 3] * np.min(pairs.death - pairs.birth)
        for pair, shape in zip(pairs, pairs.shapes(noise), strict=True):
            death = deaths[pair.birth, pair.death]
            theirs = grid.optimal_boundary(death, pair.birth + noise, least)
            tight.append(sum(map(len, loops_of(shape.voxels))) <= theirs)
    assert len(tight) > 60 and np.mean(tight) >= 0.95


def neighbours(shape, request, corners):
    """The graph of voxels that touch."""
    places = np.argwhere(np.ones(shape))
    gaps = abs(places[:, None] - places[None])
    wraps = [name in request.periodic for name in AXES[: len(shape)][::-1]]
    gaps = np.where(wraps, np.minimum(gaps, np.array(shape) - gaps), gaps)
    return (gaps.max(2) if corners else gaps.sum(2)) == 1


def labels_of(graph, members):
    return sparse.csgraph.connected_components(graph & members.ravel() & members.reshape(-1, 1))[1]


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_components_and_cavities_are_floods_at_the_noise(dimension):
    checked = 0
    for seed in range(18):
        values, request, heights = random_case(seed, dimension, through_chance=0)
        for degree in {0, dimension - 1}:
            graph = neighbours(values.shape, request, request.top == (degree == 0))
            start = operator.attrgetter("birth_position" if degree == 0 else "death_position")
            pairs = pairs_of(values, request, degree)
            pairs = pairs[has_voxel(start(pairs))][:5]
            for noise in noises(heights):
                found = pairs.shapes(noise)
                for pair, shape in zip(pairs, found, strict=True):
                    birth, death = life(pair, heights)
                    margin = noise_of(pair, heights, request, noise, int(degree == 0))
                    members = heights < death - margin if degree == 0 else heights > birth + margin
                    labels = labels_of(graph, members)
                    expected = np.flatnonzero(
                        labels == labels[voxels_at(start(pair), values.shape)]
                    )
                    assert shape.kind == ("component" if degree == 0 else "cavity")
                    assert sorted(shape.voxels) == list(expected), (seed, degree, noise)
                    checked += 1
    assert checked > 200


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_path_joins_the_faces_through_its_pairs_voxel(dimension):
    checked = 0
    for seed in range(60):
        values, request, heights = random_case(seed, dimension, through_chance=1)
        pairs = across(pairs_of(values, request, 0))
        axis = dimension - 1 - AXES.index(request.through)
        layers = np.indices(values.shape)[axis].ravel()
        for pair, path in zip(pairs, pairs.shapes(seed % 4), strict=True):
            graph = neighbours(values.shape, request, request.top)
            narrowest = voxels_at(pair.death_position, values.shape)
            voxels, throat = path.voxels, heights.flat[narrowest]
            assert path.kind == "path" and len(set(voxels)) == len(voxels)
            assert layers[voxels[0]] == 0 and layers[voxels[-1]] == layers.max()
            assert graph[voxels[:-1], voxels[1:]].all()
            assert narrowest in voxels and heights.flat[voxels].max() == throat
            assert abs(throat) == pytest.approx(abs(pair.death))
            wider = labels_of(graph, heights < throat)
            assert not set(wider[layers == 0]) & set(wider[layers == layers.max()])
            checked += 1
    assert checked > 40


@pytest.mark.parametrize("top", [False, True])
@pytest.mark.parametrize("filtration", ["distance", "superlevel"])
def test_the_path_keeps_to_the_middle_and_crosses_a_wall_where_it_is_thin(filtration, top):
    """Two rooms along z. The wall between them is thinnest in a corner, and at first has a hole."""
    pores = np.zeros((45, 13, 13), bool)
    pores[:, 1:-1, 1:-1] = True
    pores[21:24] = False
    pores[21:24, 3, 3] = True
    request = Request(filtration, top=top, through="z")
    for blocked in (False, True)[: 1 + (filtration == "distance")]:
        pores[22, 3, 3] = not blocked
        pairs = across(pairs_of(pores, request, 0))
        (path,) = pairs.shapes(AUTOMATIC)
        z, y, x = np.unravel_index(path.voxels, pores.shape)
        assert np.count_nonzero(~pores[z, y, x]) == blocked
        assert len(z) <= 45 + 12
        clearance = np.minimum(np.minimum(x, 12 - x), np.minimum(y, 12 - y))[abs(z - 22) > 8]
        assert clearance.min() >= (5 if filtration == "distance" else 2)


def test_a_loop_over_a_plate_is_an_unbroken_arch():
    values = np.full((8, 3, 9), 9, np.uint8)
    values[:5, 1, [1, 7]] = values[4, 1, 1:8] = 0
    request = Request(through="z")
    pairs = pairs_of(values, request, 1)
    (arch,) = pairs.shapes(AUTOMATIC)
    places = np.column_stack(np.unravel_index(arch.voxels, values.shape))
    assert sorted(arch.voxels) == list(np.flatnonzero(values == 0))
    assert (abs(np.diff(places, axis=0)).sum(1) == 1).all()


def same(found, expected):
    return all(np.array_equal(a.voxels, b.voxels) for a, b in zip(found, expected, strict=True))


def test_a_negative_noise_is_refused():
    with pytest.raises(SettingsError, match="a number from 0, not -1"):
        pairs_of(np.arange(5), Request(), 0).shapes(-1)


@pytest.mark.parametrize("top", [False, True])
def test_threads_units_and_other_pairs_change_no_shape(top):
    field = smooth(np.random.default_rng(0), (30, 30, 30), 1.5)
    pores = field < np.quantile(field, 0.35)
    request = Request("distance", top=top, through="x", periodic="z")
    other = dataclasses.replace(request, threads=4, spacing=[0.7] * 3)
    for degree in range(3):
        pairs = pairs_of(pores, request, degree)
        longest = np.argsort(-pairs.lifetime)[:12]
        pairs, scaled = pairs[longest], pairs_of(pores, other, degree)[longest]
        for noise, scaled_noise in ((AUTOMATIC, AUTOMATIC), (3, 3 * 0.7)):
            expected = pairs.shapes(noise)
            assert same(scaled.shapes(scaled_noise), expected)
        assert same(pairs[6:].shapes(3), expected[6:])


def test_axes_of_two_voxels():
    """Their loops cannot be told from the voxels, but they must lie within the pair's life."""
    checked = 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        values = np.floor(random.random(random.permutation([2, 2 + seed % 5, 7])) * 20)
        request = Request(top=seed % 4 < 2, periodic=random.choice(["xyz", "xy", "yz"]))
        pairs = pairs_of(values, request, 1)
        for pair, shape in zip(pairs, pairs.shapes(AUTOMATIC), strict=True):
            if shape.kind == "loop":
                assert pair.birth <= values.flat[shape.voxels].max() < pair.death
                checked += 1
    assert checked > 200
