"""A sample that is loaded in slabs has the bits of one that is loaded whole. The test program
compare_slabs compares the fields, heights, descriptors, profiles, notes and errors of both."""

import gzip
import json

import h5py
import numpy as np
import pytest
import tifffile
from scipy import ndimage
from scipy.spatial import cKDTree

from harness import run
from program import BUILD, environment, mpirun

TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f4", "f8"]
METRICS = {"manhattan": 1, "euclidean": 2, "chebyshev": np.inf}
SPACINGS = [[1, 1, 1], [0.3, 0.3, 0.3], [0.5, 1, 2.5], [0.1, 0.2, 0.3], [1.1, 1.1, 0.7]]


def compare(folder, cases, ranks=1, threads=1, simd="avx512"):
    (folder / "cases.json").write_text(json.dumps(cases, default=str))
    result = run(
        *(mpirun(ranks) if ranks > 1 else []),
        BUILD / "tests" / "compare_slabs",
        folder,
        env=environment(threads, PHLIN_SIMD=simd),
    )
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    pairs = zip(cases, lines, strict=True)
    faults = [f"{line['fault']}: {case}" for case, line in pairs if line["fault"]]
    assert not faults, "\n".join(faults)
    assert not list(folder.glob("distances*"))
    return lines


def saved(folder, name, array):
    np.save(folder / f"{name}.npy", array)
    return folder / f"{name}.npy"


def case_of(folder, name, array, thickness, **settings):
    return {
        "file": saved(folder, name, array),
        "thickness": int(thickness),
        "settings": {"content": "image", **settings},
    }


def pick(random, choices):
    return choices[random.integers(len(choices))]


def blobs(random, shape, sigma=None):
    field = ndimage.gaussian_filter(random.normal(size=shape), sigma or pick(random, [0.3, 1, 3]))
    return (field - field.mean()) / (field.std() + 1e-9)


def greys(random, shape, dtype):
    field = blobs(random, shape)
    if dtype[0] == "f":
        return (field * pick(random, [1e-3, 1, 1e6])).astype(dtype)
    span = min(np.iinfo(dtype).max // 12, pick(random, [2, 300, 10**8, 10**17]))
    return (np.clip(field + 5 * (dtype[0] == "u"), -5 * (dtype[0] == "i"), 10) * span).astype(dtype)


def random_shape(random):
    dimension = pick(random, [1, 2, 3, 3, 3, 3, 3])
    slices = pick(random, [1, 2, 5, 17, 17, 40, 40, 300])
    return (slices, *(pick(random, [1, 2, 3, 7, 7, 16, 21]) for _ in range(dimension - 1)))


def random_geometry(random, folder, name, shape):
    axes = "xyz"[: len(shape)]
    settings = {"construction": pick(random, ["vertex", "vertex", "top"])}
    periodic = [axis for axis in axes if random.random() < 0.3]
    if periodic:
        settings["periodic"] = periodic
    if random.random() < 0.2 and axes[-1] not in periodic:
        settings["through"] = axes[-1]
    if random.random() < 0.4:
        flat = len(shape) == 3 and min(shape) > 1 and random.random() < 0.4
        inside = blobs(random, shape[1:] if flat else shape) > pick(random, [-1, 0])
        settings["mask"] = saved(folder, f"{name}_mask", inside * np.uint8(pick(random, [1, 255])))
    if random.random() < 0.2 and len(shape) > 1 and min(shape) > 2:
        settings["crop"] = [1] * len(shape) + [size - 2 for size in reversed(shape)]
    if random.random() < 0.2:
        target = greys(random, shape, pick(random, TYPES))
        settings["target_volume"] = saved(folder, f"{name}_target", target)
    return settings


def random_case(random, folder, name):
    shape = random_shape(random)
    settings = random_geometry(random, folder, name, shape)
    kind = pick(random, ["two values", "labels", "threshold", "otsu", "greys", "greys"])
    dtype = pick(random, TYPES)
    array = greys(random, shape, dtype)
    if kind == "two values":
        array = (blobs(random, shape) > pick(random, [0, 2])).astype(dtype) * 7
    elif kind == "labels":
        array = np.digitize(blobs(random, shape), [-1, 0, 1]).astype(dtype)
        settings["phase"] = pick(random, [[0], [1, 3], [9]])
    elif kind != "greys":
        settings["threshold"] = "otsu" if kind == "otsu" else float(np.median(array))
    if kind in ("threshold", "otsu", "greys") and random.random() < 0.5:
        settings["filter"] = pick(random, ["smooth", "high-pass", "gradient"])
        band = [[0.6, 2]] * (settings["filter"] == "high-pass")
        settings["filter_sigma"] = pick(random, [0.7, 1.5, *band])
    if kind == "greys" or (kind != "two values" and random.random() < 0.15):
        settings["filtration"] = pick(random, ["sublevel", "superlevel"])
    else:
        settings["metric"] = pick(random, list(METRICS))
        settings["spacing"] = pick(random, SPACINGS)[: len(shape)]
        settings["invert"] = bool(random.random() < 0.3)
        if kind != "two values" or random.random() < 0.5:
            settings["filtration"] = "distance"
    return case_of(folder, name, array, pick(random, [1, 2, 5, 16, 64, 200]), **settings)


@pytest.mark.parametrize(
    ("ranks", "threads", "simd", "count"),
    [(1, 1, "avx512", 150), (1, 3, "baseline", 30), (2, 1, "avx2", 25), (5, 1, "avx512", 12)],
)
def test_random_samples_with_every_option(tmp_path, ranks, threads, simd, count):
    random = np.random.default_rng([ranks, threads])
    cases = [random_case(random, tmp_path, index) for index in range(count)]
    lines = compare(tmp_path, cases, ranks, threads, simd)
    assert sum(not line["refusal"] and not line["one_phase"] for line in lines) > count / 2


def nearest_distances(foreground, inside, spacing, periodic, norm):
    """By SciPy's k-d tree. The last two arguments are in the order of the array's axes."""
    places = np.moveaxis(np.indices(foreground.shape), 0, -1) * spacing
    box = np.array(foreground.shape) * spacing * np.where(periodic, 1, 4)
    distances = np.full(foreground.shape, np.inf)
    for sign, own in ((-1, foreground), (1, ~foreground)):
        tree = cKDTree(places[inside & ~own], boxsize=box)
        distances[inside & own] = sign * tree.query(places[inside & own], p=norm)[0]
    return distances


@pytest.mark.parametrize("metric", METRICS)
def test_distances_are_those_of_scipy(tmp_path, metric):
    random = np.random.default_rng(len(metric))
    cases, wanted = [], []
    for index in range(20):
        shape = pick(random, [(23, 9, 12), (290, 4, 5)])
        foreground = blobs(random, shape, pick(random, [1, 4])) > pick(random, [0, 1.2])
        inside = blobs(random, shape, 2) > (-0.5 if index % 2 else -np.inf)
        periodic = random.random(3) < 0.4
        spacing = SPACINGS[index % len(SPACINGS)]
        settings = {"metric": metric, "spacing": spacing, "phase": 1}
        if periodic.any():
            settings["periodic"] = [axis for axis, on in zip("zyx", periodic, strict=True) if on]
        if index % 2:
            settings["mask"] = saved(tmp_path, f"mask{index}", inside)
        case = case_of(tmp_path, index, foreground, pick(random, [1, 4, 150]), **settings)
        cases.append(case | {"dump": tmp_path / f"{index}.raw"})
        wanted.append(
            nearest_distances(foreground, inside, spacing[::-1], periodic, METRICS[metric])
        )
    for case, line, distances in zip(cases, compare(tmp_path, cases), wanted, strict=True):
        if not line["one_phase"]:
            np.testing.assert_allclose(np.fromfile(case["dump"]), distances.ravel(), rtol=1e-12)
    assert len(list(tmp_path.glob("*.raw"))) >= 15


@pytest.mark.parametrize("ranks", [1, 3])
def test_long_distances_round_as_in_memory(tmp_path, ranks):
    """Beyond 128 voxels the transform changes its method, for 16 lines at a time."""
    random = np.random.default_rng(5)
    cases = []
    for shape in [(300, 7, 9), (11, 290, 13), (140, 131, 67), (300, 270)]:
        sparse = random.random(shape) < 12 / np.prod(shape)
        for metric in ["manhattan", "euclidean"]:
            spacing = [0.1, 0.2, 0.3][: len(shape)]
            cases.append(case_of(tmp_path, len(cases), sparse, 50, metric=metric, spacing=spacing))
    del cases[4]
    assert not any(line["refusal"] or line["one_phase"] for line in compare(tmp_path, cases, ranks))


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_limits_of_levels(tmp_path, ranks):
    random = np.random.default_rng(6)
    shape = (42, 40, 40)
    inside = np.ones(shape, bool)
    inside[-1] = False
    cases = []
    for dtype, most in [("u2", 65533), ("f4", 49152)]:
        for count in (most - 1, most, most + 1):
            array = np.zeros(shape, dtype)
            array[:-1] = random.permutation(np.arange(array[:-1].size) % count).reshape(-1, 40, 40)
            for mask in ({}, {"mask": saved(tmp_path, "mask", inside)}):
                cases.append(
                    case_of(tmp_path, len(cases), array, 16, filtration="sublevel", **mask)
                )
    assert not any(line["refusal"] for line in compare(tmp_path, cases, ranks))


@pytest.mark.parametrize("ranks", [1, 3])
def test_errors_and_warnings_are_those_of_the_whole(tmp_path, ranks):
    random = np.random.default_rng(7)
    field = blobs(random, (30, 40, 40), 2).astype("f4")
    holed, endless = field.copy(), field.copy()
    holed[17, 5, 6] = holed[28, 3, 3] = np.nan
    endless[20, 1, 1] = np.inf
    round_view = np.hypot(*np.indices((40, 40)) - 19.5) < 19
    two_modes = np.where(
        round_view, 100 + 30 * (field > 0) + 4 * blobs(random, field.shape, 0.3), 0
    )
    third = (field > 0).astype("u1")
    third[-1, -1, -1] = 2
    wanted = [
        (holed, {"crop": [2, 2, 2, 30, 30, 28]}, "refusal", "NaN at x = 6, y = 5, z = 17"),
        (holed, {"mask": saved(tmp_path, "m", ~np.isnan(holed))}, "refusal", None),
        (endless, {"filtration": "sublevel"}, "refusal", None),
        (endless, {"filter": "smooth"}, "refusal", "infinite"),
        (third, {"filtration": "distance"}, "refusal", "more than two values"),
        (field, {"threshold": "otsu"}, "warning", "no valley"),
        (two_modes.astype("u2"), {"threshold": "otsu"}, "warning", "its corners hold 0"),
        (field, {"threshold": 100}, "one_phase", True),
        (field, {"mask": saved(tmp_path, "o", ~round_view)}, "warning", "inverted"),
        (field, {"threshold": 0, "mask": saved(tmp_path, "z", third * 0)}, "one_phase", True),
    ]
    cases = [case_of(tmp_path, i, row[0], 4, **row[1]) for i, row in enumerate(wanted)]
    for line, (_, _, key, value) in zip(compare(tmp_path, cases, ranks), wanted, strict=True):
        assert value in line[key] if isinstance(value, str) else bool(line[key]) == bool(value)


@pytest.mark.parametrize("threads", [1, 3])
def test_formats_give_any_slices(tmp_path, threads):
    array = greys(np.random.default_rng(8), (37, 20, 24), "u2")
    tifffile.imwrite(tmp_path / "big.tif", array, bigtiff=True, compression="zlib")
    tifffile.imwrite(tmp_path / "tiles.tif", array, tile=(16, 16), compression="zlib")
    (tmp_path / "slices").mkdir()
    for z, image in enumerate(array):
        tifffile.imwrite(tmp_path / "slices" / f"{z:03}.tif", image)
    with h5py.File(tmp_path / "chunks.h5", "w") as file:
        file.create_dataset("scan", data=array, chunks=(8, 7, 9), compression="gzip")
    header = "NRRD0004\ntype: uint16\ndimension: 3\nsizes: 24 20 37\nendian: little\nencoding: gzip"
    (tmp_path / "scan.nrrd").write_bytes(f"{header}\n\n".encode() + gzip.compress(array.tobytes()))
    (tmp_path / "scan.raw.gz").write_bytes(gzip.compress(array.tobytes()))
    keys = ["NDims = 3", "DimSize = 24 20 37", "ElementType = MET_USHORT", "CompressedData = True"]
    (tmp_path / "scan.mhd").write_text("\n".join([*keys, "ElementDataFile = scan.raw.gz\n"]))
    np.save(tmp_path / "fortran.npy", np.asfortranarray(array))
    names = ["big.tif", "tiles.tif", "slices", "chunks.h5", "scan.nrrd", "scan.mhd", "fortran.npy"]
    cases = [
        {
            "file": tmp_path / name,
            "thickness": 5,
            "settings": {
                "filtration": "sublevel",
                "periodic": ["z"],
                "crop": [1, 2, 3, 20, 17, 30],
            },
            "dump": tmp_path / f"{name}.raw",
        }
        for name in names
    ]
    compare(tmp_path, cases, threads=threads)
    for case in cases:
        assert np.array_equal(np.fromfile(case["dump"]), array[3:33, 2:19, 1:21].ravel())


def test_threads_that_decode_report_the_first_nan(tmp_path):
    array = np.ones((24, 6, 7), "f4")
    array[[3, 7, 11], 2, 5] = np.nan
    tifffile.imwrite(tmp_path / "scan.tif", array, compression="zlib")
    case = {"file": tmp_path / "scan.tif", "thickness": 12, "settings": {"filtration": "sublevel"}}
    (line,) = compare(tmp_path, [case], threads=4)
    assert "NaN at x = 5, y = 2, z = 3" in line["refusal"]
