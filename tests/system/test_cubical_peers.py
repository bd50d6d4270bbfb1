"""The cubical kernel against GUDHI's diagrams and SciPy's distances."""

import itertools

import gudhi
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import cdist

from benchmark.answers import intervals, voxels_at
from grids import AXES, METRICS, diagram
from phlin import InputError

TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8")


def numpy_axis(values, name):
    return values.ndim - 1 - AXES.index(name)


def gudhi_diagram(values, filtration="sublevel", top=False, periodic="", through="", mask=None):
    sign = -1 if filtration == "superlevel" else 1
    heights = sign * values.astype(float)
    if mask is not None:
        heights[~mask] = np.inf
    if through:
        plates = [(int(axis == numpy_axis(values, through)),) * 2 for axis in range(values.ndim)]
        heights = np.pad(heights, plates, constant_values=-np.inf)
    wraps = [AXES[values.ndim - 1 - axis] in periodic for axis in range(values.ndim)]
    for axis in np.flatnonzero(wraps):
        if heights.shape[axis] < 3:  # GUDHI needs longer circles; stretching keeps the diagram
            heights = np.repeat(heights, 3, axis)
    # Infinities are stood in for, so that nothing depends on how GUDHI treats them.
    cells = {"top_dimensional_cells" if top else "vertices": np.clip(heights, -1e300, 1e300)}
    cubical = gudhi.PeriodicCubicalComplex(**cells, periodic_dimensions=wraps)
    cubical.compute_persistence(homology_coeff_field=2)
    found = [cubical.persistence_intervals_in_dimension(k) for k in range(values.ndim + 1)]
    return [intervals(sign * np.where(abs(p) >= 1e300, np.copysign(np.inf, p), p)) for p in found]


def assert_same(found, expected, context=None):
    assert len(found.degrees) >= len(expected)
    for degree, pairs in enumerate(found):
        wanted = expected[degree] if degree < len(expected) else np.empty((0, 2))
        np.testing.assert_array_equal(intervals(pairs), wanted, f"degree {degree}, {context}")


def random_layout(random, dimension):
    longest = {1: 60, 2: 24, 3: 11, 4: 5}[dimension]
    # The readers drop a volume's axes of one voxel, so tests/unit has those.
    shape = tuple(random.integers(1, longest + 1, dimension).clip(1 + (dimension > 2)))
    names = AXES[:dimension]
    through = random.choice(list(names)) if random.random() < 0.3 else ""
    wrap_chance = random.choice([0, 0.5, 1])
    return shape, {
        "top": bool(random.integers(2)),
        "periodic": "".join(a for a in names if a != through and random.random() < wrap_chance),
        "through": through,
        "mask": random.random(shape) < 0.85 if random.random() < 0.3 else None,
    }


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_every_option_and_type_agrees_with_gudhi(dimension):
    random = np.random.default_rng(dimension)
    for trial in range(150 if dimension < 3 else 60):
        shape, settings = random_layout(random, dimension)
        settings["filtration"] = random.choice(["sublevel", "superlevel"])
        values = (random.random(shape) * random.choice([2, 5, 120])).astype(TYPES[trial % 10])
        if values.dtype.kind != "u":
            values -= 2
        if values.dtype.kind == "f" and trial % 20 < 10:
            values[random.random(shape) < 0.1] = np.inf
            values[random.random(shape) < 0.1] = -np.inf
        found = diagram(values, **settings)
        assert_same(found, gudhi_diagram(values, **settings), (trial, shape, settings))
        for pairs, end in itertools.product(found, ["birth", "death"]):
            ends, voxels = getattr(pairs, end), voxels_at(getattr(pairs, f"{end}_position"), shape)
            np.testing.assert_array_equal(values.ravel()[voxels[voxels >= 0]], ends[voxels >= 0])
            assert np.isinf(ends[voxels < 0]).all()


def brute_force_distances(foreground, metric, spacing, periodic, mask):
    points = np.indices(foreground.shape).reshape(foreground.ndim, -1).T[:, ::-1] * spacing
    lengths = np.array(foreground.shape[::-1]) * spacing
    laps = [(-1, 0, 1) if name in periodic else (0,) for name in AXES[: foreground.ndim]]
    inside = np.ones(foreground.size, bool) if mask is None else mask.ravel()
    distances = np.zeros(foreground.size)
    for phase, sign in ((True, -1), (False, 1)):
        own = foreground.ravel() == phase
        others = [points[~own & inside] + lengths * lap for lap in itertools.product(*laps)]
        name = "cityblock" if metric == "manhattan" else metric
        distances[own] = sign * cdist(points[own], np.concatenate(others), name).min(axis=1)
    return distances.reshape(foreground.shape)


@pytest.mark.parametrize("metric", METRICS)
def test_distances_agree_with_scipy(metric):
    random = np.random.default_rng(7)
    for trial in range(120):
        dimension = 1 + trial % 4
        shape, settings = random_layout(random, dimension)
        foreground = random.random(shape) < random.choice([0.03, 0.5, 0.95])
        spacing = random.choice([0.5, 1, 1.25, 3], dimension if trial % 3 == 0 else 1)
        spacing = np.broadcast_to(spacing, dimension)
        if trial % 3 == 1:
            spacing = np.ones(dimension)
        if metric == "euclidean" and len(set(spacing)) == 1:
            spacing = np.full(dimension, 0.5)  # scales a root without rounding
        found = diagram(
            foreground, filtration="distance", metric=metric, spacing=spacing, **settings
        )
        mask = settings["mask"]
        if len(np.unique(foreground if mask is None else foreground[mask])) < 2:
            assert_same(found, [])
            continue
        distances = brute_force_distances(foreground, metric, spacing, settings["periodic"], mask)
        expected = gudhi_diagram(distances, **settings)
        for pairs, wanted in zip(found, expected, strict=False):
            np.testing.assert_allclose(intervals(pairs), wanted, rtol=1e-15, err_msg=str(trial))


def scipy_distances(foreground, metric, spacing):
    def depth(phase):
        if metric == "euclidean":
            return ndimage.distance_transform_edt(phase, spacing[::-1])
        name = "taxicab" if metric == "manhattan" else "chessboard"
        return ndimage.distance_transform_cdt(phase, name)

    return depth(~foreground) - depth(foreground)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("periodic", ["", "xyz"])
@pytest.mark.parametrize("shape", [(9, 300, 18), (290, 5, 17), (4, 16, 270), (280, 70)])
def test_near_and_far_distances_agree_with_scipy(metric, periodic, shape):
    """Specks crowd one corner, so that some distances pass any search limit."""
    random = np.random.default_rng(5)
    foreground = random.random(shape) < 0.02
    foreground &= np.indices(shape).max(axis=0) < 20
    foreground[(1,) * len(shape)] = True
    margins = [(size // 2 + 1,) * 2 if periodic else (0, 0) for size in shape]
    middle = tuple(slice(m, m + size) for (m, _), size in zip(margins, shape, strict=True))
    spacings = [(1, 1, 1)] + [(1.5, 0.5, 2)] * (metric == "euclidean")
    for spacing in (each[: len(shape)] for each in spacings):
        distances = scipy_distances(np.pad(foreground, margins, "wrap"), metric, spacing)[middle]
        settings = {"metric": metric, "spacing": spacing, "periodic": periodic}
        expected = [intervals(pairs) for pairs in diagram(distances, periodic=periodic)]
        assert_same(diagram(foreground, filtration="distance", **settings), expected)


@pytest.mark.parametrize("top", [False, True])
def test_a_volume_with_too_many_values_for_levels(top):
    random = np.random.default_rng(3)
    values = random.random((38, 39, 44))
    values[random.random(values.shape) < 0.05] = 0.5
    values[3, 4, 5], values[20, 20, 20] = np.inf, -np.inf
    settings = {"top": top, "through": "y", "mask": random.random(values.shape) < 0.98}
    found = diagram(values, threads=2, **settings)
    assert_same(found, gudhi_diagram(values, **settings))
    ranks = np.unique(values, return_inverse=True)[1].reshape(values.shape).astype("f4")
    ranks[np.isinf(values)] = values[np.isinf(values)]
    for pairs, same in zip(found, diagram(ranks, **settings), strict=True):
        np.testing.assert_array_equal(pairs.birth_position, same.birth_position)


@pytest.mark.parametrize("filtration", ["sublevel", "superlevel"])
@pytest.mark.parametrize("top", [False, True])
def test_one_odd_pixel_among_small_whole_numbers_keeps_its_value(filtration, top):
    """Each lies at the edge of what the 16-bit keys of an image hold."""
    edges = [2**14 - 1, 2**14, 2**14 + 1, 2**15 - 2, 2**15, 2**16, 2**32, 2**52, 3 * 2**52]
    for size, sign in itertools.product([*edges, 0, 1e-20, 0.5, np.inf], [1, -1]):
        values = np.full((5, 37), -3.0 * sign)
        values[2, [3, 35]] = 2 * sign
        values[2, 20] = sign * float(size)
        settings = {"filtration": filtration, "top": top}
        assert_same(diagram(values, **settings), gudhi_diagram(values, **settings), values[2, 20])


@pytest.mark.parametrize("shape", [(7,), (5, 6), (4, 5, 6), (40, 40, 40), (3, 3, 3, 3)])
@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_nan_is_named(shape, kind):
    values = np.random.default_rng(0).random(shape).astype(kind)
    values[..., 2].flat[-1] = np.nan
    with pytest.raises(InputError, match="NaN at x = 2"):
        diagram(values)
