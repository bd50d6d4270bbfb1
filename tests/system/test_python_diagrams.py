"""phlin.diagram and its shapes, against the program on files of the same inputs."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import ase
import ase.build
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter

import phlin
from harness import csv_rows, run
from harness import phlin as program
from program import BUILD, environment

pytestmark = pytest.mark.filterwarnings("error::phlin.PhlinWarning")


def greys(*shape, seed=0):
    values = gaussian_filter(np.random.default_rng(seed).normal(size=shape), 1.2)
    return (values - values.min()) / np.ptp(values) * 100


def points(count=40, dimension=3, seed=0):
    return np.random.default_rng(seed).random((count, dimension)) * 5


def flags(settings):
    def text(value):
        return ",".join(map(str, value)) if isinstance(value, list) else str(value)

    return [f"--{key}={text(value)}" for key, value in settings.items()]


def table_of(path, command="diagram", **settings):
    return csv_rows(program(command, path, *flags(settings)).stdout)


def assert_same(diagram, rows):
    """Every column of every pair, in the same order and to the last bit."""
    frame = diagram.to_pandas()
    assert len(rows) > 0
    assert list(frame.columns) == list(rows[0])
    for name in frame.columns:
        if name.endswith("_points"):
            assert [" ".join(map(str, cell)) for cell in frame[name]] == [r[name] for r in rows]
        else:
            np.testing.assert_array_equal(frame[name], [float(r[name] or "nan") for r in rows])


def saved(folder, array, name="array.npy"):
    np.save(folder / name, array)
    return folder / name


def write_atoms(path, atoms):
    """With every digit, which ASE's own writer does not keep."""
    header = f'pbc="{" ".join("FT"[bool(axis)] for axis in atoms.pbc)}"'
    header += f' Lattice="{" ".join(map(repr, atoms.cell.array.ravel().tolist()))}"'
    rows = zip(atoms.get_chemical_symbols(), atoms.positions.tolist(), strict=True)
    lines = [f"{symbol} {x!r} {y!r} {z!r}" for symbol, (x, y, z) in rows]
    path.write_text("\n".join([str(len(atoms)), header, *lines, ""]))
    return path


def rattled_salt(pbc=True):
    atoms = ase.build.bulk("NaCl", "rocksalt", 5.6) * (3, 3, 2)
    atoms.rattle(0.15, seed=1)
    atoms.pbc = pbc
    return atoms


def unaligned(array):
    moved = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    moved[...] = array
    return moved


LAYOUTS = {
    "plain": lambda a: a,
    "fortran": np.asfortranarray,
    "transposed": lambda a: a.transpose(1, 2, 0),
    "reversed": lambda a: a[::-1, :, ::-1],
    "sliced": lambda a: a[1:, ::2, 2:-1],
    "broadcast": lambda a: np.broadcast_to(a[:, :, :1], a.shape),
    "swapped": lambda a: a.astype(a.dtype.newbyteorder())[:, :, ::2],
    "unaligned": unaligned,
    "padded": lambda a: a[None, :, :, :, None],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
def test_any_layout_gives_the_programs_bits(tmp_path, layout, dtype):
    array = LAYOUTS[layout](greys(9, 12, 14).astype(dtype))
    before = array.copy()
    assert_same(phlin.diagram(array), table_of(saved(tmp_path, np.ascontiguousarray(array))))
    np.testing.assert_array_equal(array, before)


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", "u4", "i4", "u8", "i8", "f2", ">f8"])
def test_any_type_gives_the_programs_bits(tmp_path, dtype):
    array = greys(300, 20) - (50 if dtype[0] in "if" else 0)
    array = (array > 50 if dtype == "?" else array).astype(dtype).T
    rows = table_of(saved(tmp_path, array), content="image")
    assert_same(phlin.diagram(array, content="image"), rows)


def distances(cloud):
    return np.linalg.norm(cloud[:, None] - cloud, axis=2)


CASES = [
    (greys(9, 12, 14) // 34, {"phase": [0, 2], "metric": "euclidean", "spacing": [1, 1, 1.3]}),
    (greys(9, 12, 14), {"threshold": 50.5, "through": "z", "invert": True}),
    (greys(9, 12, 14), {"filtration": "superlevel", "periodic": ["x", "y"], "degrees": [0, 2]}),
    (greys(9, 12, 14), {"filter": "gradient", "crop": [1, 2, 3, 8, 7, 5], "min_lifetime": 0.1}),
    (greys(20, 24, 3), {"channel": 1, "construction": "top"}),
    (greys(5, 6, 7, 8), {}),
    (greys(60), {}),
    (greys(20, 20, 20), {"brick": 8}),
    (points(), {}),
    (points(dimension=2).T.copy().T, {"squared": True}),
    (points(), {"periodic": True, "cell": [5, 5, 5.5]}),
    (points(dimension=4), {"radii": "column"}),
    (points(), {"filtration": "rips", "degrees": [0, 1, 2], "max_radius": 1.5}),
    (distances(points()), {"content": "distances"}),
    (np.stack([points(), points(seed=1)]), {"content": "points", "frame": 1}),
]


@pytest.mark.parametrize(("array", "settings"), CASES, ids=[" ".join(c[1]) for c in CASES])
def test_settings_are_the_programs_keys(tmp_path, monkeypatch, array, settings):
    path = saved(tmp_path, array)
    monkeypatch.chdir(tmp_path)
    rows = table_of(path, **settings)
    assert_same(phlin.diagram(array, **settings), rows)
    assert_same(phlin.diagram(path.name, **settings), rows)
    assert os.listdir() == [path.name]


def test_numpy_values_are_settings():
    array = greys(9, 12, 14) // 34
    plain = phlin.diagram(array, phase=1, degrees=[0, 1], invert=True).to_pandas()
    ours = phlin.diagram(array, phase=np.uint8(1), degrees=np.arange(2), invert=np.True_, mask=None)
    pd.testing.assert_frame_equal(ours.to_pandas(), plain)


def test_a_mask_is_an_array_a_file_or_part_of_the_array(tmp_path):
    array, inside = greys(9, 12, 14), greys(9, 12, 14, seed=1) > 25
    array[~inside] = np.nan
    rows = table_of(saved(tmp_path, array), mask=saved(tmp_path, inside, "mask.npy"))
    assert_same(phlin.diagram(array, mask=inside), rows)
    assert_same(phlin.diagram(tmp_path / "array.npy", mask=np.asfortranarray(inside)), rows)
    assert_same(phlin.diagram(array, mask=tmp_path / "mask.npy"), rows)
    assert_same(phlin.diagram(np.ma.masked_invalid(array)), rows)
    with pytest.raises(phlin.InputError, match="the mask: its size is 14 x 12 x 8, but"):
        phlin.diagram(array, mask=inside[1:])


@pytest.mark.parametrize(
    ("pbc", "settings"),
    [
        (True, {"periodic": True, "radii": "covalent"}),
        ((True, True, False), {"periodic": True, "species": ["Cl"]}),
        (False, {}),
    ],
)
def test_atoms_are_read_as_their_file(tmp_path, pbc, settings):
    atoms = rattled_salt(pbc)
    assert_same(
        phlin.diagram(atoms, **settings),
        table_of(write_atoms(tmp_path / "salt.xyz", atoms), **settings),
    )


def test_radii_by_species_or_by_point_agree():
    atoms = rattled_salt()
    radii = np.where(atoms.symbols == "Na", 0.5, 1.25)
    expected = phlin.diagram(atoms, radii={"Na": 0.5, "Cl": 1.25}, periodic=True).to_pandas()
    atoms.new_array("radius", radii)
    for found in (
        phlin.diagram(atoms, radii="column", periodic=True),
        phlin.diagram(atoms.positions, radii=radii, periodic=True, cell=atoms.cell),
    ):
        pd.testing.assert_frame_equal(found.to_pandas(), expected)


def test_a_data_frame_is_read_by_its_columns_names():
    cloud = points().astype("f4")
    frame = pd.DataFrame({"z": cloud[:, 2], "mass": 2.5, "x": cloud[:, 0], "y": cloud[:, 1]})
    expected = phlin.diagram(cloud).to_pandas()
    pd.testing.assert_frame_equal(phlin.diagram(frame).to_pandas(), expected)
    pd.testing.assert_frame_equal(phlin.diagram(pd.DataFrame(cloud)).to_pandas(), expected)
    frame.loc[3, "x"] = np.nan
    with pytest.raises(phlin.InputError, match=r"^the data frame: .*nan"):
        phlin.diagram(frame)


def test_output_and_plot_write_the_programs_files(tmp_path):
    array = greys(9, 12, 14)
    rows = table_of(saved(tmp_path, array))
    assert_same(phlin.diagram(array, output=tmp_path / "d.csv", plot=tmp_path / "d.svg"), rows)
    assert csv_rows((tmp_path / "d.csv").read_text()) == rows
    assert "<svg" in (tmp_path / "d.svg").read_text()
    found = phlin.diagram(array, output=tmp_path / "d.h5")
    with h5py.File(tmp_path / "d.h5") as file:
        np.testing.assert_array_equal(file["diagrams/degree_1/death"], found[1].death)


@pytest.mark.parametrize("stable", ["auto", 0, 0.05])
@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize("kind", ["atoms", "voxels"])
def test_shapes_are_the_programs(tmp_path, kind, degree, stable):
    if kind == "atoms":
        source, settings = rattled_salt(), {"periodic": True, "degrees": degree}
        path = write_atoms(tmp_path / "salt.xyz", source)
    else:
        source, settings = greys(14, 16, 18), {"crop": [1, 2, 1, 16, 13, 12], "degrees": degree}
        path = saved(tmp_path, source)
    rows = table_of(path, "shapes", top=3, stable=stable, **settings)
    pairs = phlin.diagram(source, **settings)[degree]
    assert len(rows) == 3
    for row, pair, shape in zip(rows, pairs.top(3), pairs.top(3).shapes(stable), strict=True):
        assert (pair.birth, pair.death) == (float(row["birth"]), float(row["death"]))
        assert (shape.size, shape.formula) == (int(row["size"]), row["formula"])
        assert shape.members.tolist() == [int(member) for member in row["members"].split()]
    nearest = pairs.nearest(pair.birth + 1e-9, pair.death).shape(stable)
    np.testing.assert_array_equal(nearest.members, shape.members)


def test_benzene_has_its_ring():
    benzene = ase.build.molecule("C6H6")
    ring = phlin.diagram(benzene)[1].nearest(0.7, 1.4).shape()
    assert (ring.kind, ring.formula) == ("loop", "C6")
    bonds = np.linalg.norm(ring.positions - np.roll(ring.positions, 1, axis=0), axis=1)
    np.testing.assert_allclose(bonds, 1.395, atol=1e-3)
    np.testing.assert_allclose(ring.positions, benzene.positions[ring.members], atol=1e-12)


def test_a_cavitys_voxels_index_the_array():
    array = np.zeros((7, 8, 9), np.uint8)
    array[2:4, 2:5, 3:7] = 9
    (cavity,) = phlin.diagram(array, filtration="sublevel")[2].shapes()
    assert sorted(cavity.voxels) == np.flatnonzero(array).tolist()


def test_a_changed_input_has_no_shapes():
    cloud = points()
    pair = phlin.diagram(cloud)[1].top(1)[0]
    cloud[:] = cloud[::-1] + 1
    with pytest.raises(phlin.InputError, match="has changed since its diagram"):
        pair.shape()


def test_pairs_are_chosen_like_an_array():
    pairs = phlin.diagram(rattled_salt(), periodic=False)[1]
    rows = np.asarray(pairs)
    chosen = pairs[pairs.lifetime > 0.1][::-2]
    np.testing.assert_array_equal(chosen, rows[rows[:, 1] - rows[:, 0] > 0.1][::-2])
    expected = pairs.to_pandas()[pairs.lifetime > 0.1][::-2].reset_index(drop=True)
    pd.testing.assert_frame_equal(chosen.to_pandas(), expected)
    assert pairs[-1].death == rows[-1, 1]
    assert pairs[:0].shapes() == []
    with pytest.raises(IndexError):
        pairs[len(pairs)]
    with pytest.raises(phlin.InputError, match="no pair near"):
        pairs[:0].nearest(1, 2)


def test_a_degree_that_was_not_computed_is_not_empty():
    found = phlin.diagram(points(), degrees=0)
    assert [pairs.degree for pairs in found] == [0]
    with pytest.raises(IndexError, match="degree 1 was not computed"):
        found[1]
    with pytest.raises(IndexError, match="degree 2 was not computed"):
        phlin.diagram(points(dimension=2), filtration="rips")[2]


def test_a_diagram_survives_pickling():
    found = phlin.diagram(rattled_salt(), periodic=True)
    copy = pickle.loads(pickle.dumps(found))
    pd.testing.assert_frame_equal(copy.to_pandas(), found.to_pandas())
    assert copy[1].top(1)[0].shape().formula == found[1].top(1)[0].shape().formula


@pytest.mark.parametrize(
    ("source", "settings", "kind", "message"),
    [
        ("missing.tif", {}, phlin.InputError, "missing.tif: cannot open"),
        (np.full((4, 5, 6), np.nan), {}, phlin.InputError, "the array: NaN at x = 0"),
        (np.zeros((0, 3)), {}, phlin.InputError, "the array: the array is empty"),
        (np.zeros((5, 5), complex), {}, phlin.InputError, "complex128"),
        (np.zeros((5, 5), np.longdouble), {}, phlin.InputError, "up to 64 bits"),
        (np.float64(1), {}, phlin.InputError, "0 axes"),
        ([[1, 2], [3]], {}, phlin.InputError, "differ in length"),
        (None, {}, phlin.InputError, "phlin takes an array"),
        (points(), {"filtraton": "rips"}, phlin.SettingsError, "did you mean 'filtration'"),
        (points(), {"sigma": 1}, phlin.SettingsError, "phlin.diagram does not take sigma"),
        (points(), {"degrees": -1}, phlin.SettingsError, "^degrees: "),
        (points(), {"dry_run": True}, phlin.SettingsError, "only to the program"),
        (points(), {"radii": [1, 2]}, phlin.SettingsError, "each of the 40 points"),
        (points(), {"threads": 0}, phlin.SettingsError, "^threads: "),
        (points(20000), {"memory": 1e-4}, MemoryError, "it needs about"),
    ],
)
def test_faults_raise_phlins_messages(source, settings, kind, message):
    with pytest.raises(kind, match=message):
        phlin.diagram(source, **settings)


def test_warnings_are_pythons_and_nothing_is_printed(capfd):
    with pytest.warns(phlin.PhlinWarning, match="looks like a distance matrix") as caught:
        found = phlin.diagram(distances(points()))
    assert caught[0].filename == __file__
    assert "filtration: sublevel, for more than two values" in found.notes
    assert capfd.readouterr() == ("", "")


def test_threads_compute_at_once_and_keep_their_own_warnings():
    sources = [greys(12, 12, 12), points(300), distances(points()), rattled_salt()] * 12
    with (
        pytest.warns(phlin.PhlinWarning, match="distance matrix"),
        pytest.warns(phlin.PhlinWarning, match="cell is not used"),
        ThreadPoolExecutor(4) as pool,
    ):
        together = list(pool.map(phlin.diagram, sources))
        for found, source in zip(together, sources, strict=True):
            alone = phlin.diagram(source, threads=1)
            assert found.notes == alone.notes
            np.testing.assert_array_equal(found[1], alone[1])


def test_the_gil_is_released():
    """With no switches between threads, the other one can only run while the C code does."""
    array, seen, go = greys(48, 48, 48), [], threading.Event()
    other = threading.Thread(target=lambda: seen.append(go.wait()))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        ran = any(phlin.diagram(array) and seen for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
    other.join()
    assert ran


def count_loops(seed):
    return len(phlin.diagram(greys(64, 64, 64, seed=seed), threads=2)[1])


@pytest.mark.unsanitized("the allocator's locks do not survive a fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parents_threads():
    expected = count_loops(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_loops, [1]).get(timeout=60) == expected


def test_the_process_keeps_its_signal_handlers():
    caught = []
    before = signal.signal(signal.SIGUSR1, lambda *_: caught.append(True))
    phlin.diagram(points())
    signal.raise_signal(signal.SIGUSR1)
    signal.signal(signal.SIGUSR1, before)
    assert caught


@pytest.mark.unsanitized("it measures memory")
def test_an_array_in_order_is_not_copied():
    script = """
import resource, numpy as np, phlin
array = np.ones((256, 256, 256)); array[:128] = 0
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
phlin.diagram(array, phase=0, degrees=0)
print(1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / array.nbytes)
"""
    variables = environment(PYTHONPATH=str(BUILD / "python"))
    assert float(run(sys.executable, "-c", script, env=variables).stdout) < 0.75


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("place", [0, 127, 128, 4321, 4999])
def test_a_nan_is_found_anywhere_and_after_an_infinity(dtype, place):
    array = greys(50, 100).astype(dtype)
    array.flat[place // 2] = np.inf
    array.flat[place] = np.nan
    with pytest.raises(phlin.InputError, match=f"NaN at x = {place % 100}, y = {place // 100}$"):
        phlin.diagram(array, filtration="sublevel")


def test_a_third_value_in_the_last_row_makes_an_image_grey():
    array = (greys(200, 100) > 50).astype(np.uint8)
    assert phlin.diagram(array).filtration == "distance"
    array[-1, -1] = 7
    assert phlin.diagram(array).filtration == "sublevel"
