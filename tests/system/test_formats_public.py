"""Every public file, against an independent reader."""

import gzip
import re

import h5py
import imagecodecs
import nrrd
import numpy as np
import pytest
import tifffile
from PIL import Image

from harness import public_data
from readers import assert_refused, assert_same, assert_volume, dump, grey, read_frame, read_frames


def tiff(path):
    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        values = series.asarray() if len(file.series) == 1 else file.asarray(key=slice(None))
        if "S" not in series.axes:
            return values
        samples = np.moveaxis(values, series.axes.index("S"), -1)
    return grey(samples) if samples.shape[-1] >= 3 else samples[..., 0]


def png(path):
    depth, colour_type = path.read_bytes()[24:26]
    if colour_type == 3:
        return np.array(Image.open(path))
    values = imagecodecs.png_decode(path.read_bytes())
    if values.ndim == 3:
        return grey(values) if values.shape[2] >= 3 else values[..., 0]
    return values >> max(8 - depth, 0)  # the decoder stretches shallow samples


def hdf5(path):
    with h5py.File(path) as file:
        return file["data"][...]


def dipha(path):
    dimension = np.fromfile(path, "<i8", 4)[3]
    sizes = np.fromfile(path, "<i8", dimension, offset=32)
    return np.fromfile(path, "<f8", sizes.prod(), offset=32 + 8 * dimension).reshape(sizes[::-1])


READERS = {
    ".tif": tiff,
    ".tiff": tiff,
    ".png": png,
    ".pgm": lambda path: np.array(Image.open(path)),
    ".pbm": lambda path: ~np.array(Image.open(path)),  # Pillow gives the displayed values
    ".npy": np.load,
    ".h5": hdf5,
    ".nrrd": lambda path: nrrd.read(str(path), index_order="C")[0],
    ".nhdr": lambda path: nrrd.read(str(path), index_order="C")[0],
    ".mhd": lambda path: np.load(path.with_suffix(".npy")),
    ".complex": dipha,
}


READ = ["formats/tiff", "formats/png", "formats/nrrd", "formats/containers", "ct", "peers/dipha"]


@pytest.mark.parametrize("folder", READ)
def test_volumes(folder):
    others = {".txt", ".csv", ".raw", ".diagram"}
    paths = [path for path in public_data(folder).rglob("*.*") if path.suffix not in others]
    assert paths
    tiled = dump("volume", *paths, tile=13 if "formats" in folder else 150)
    for path, volume in zip(paths, tiled, strict=True):
        assert "error" not in volume, volume["error"]
        assert np.array_equal(volume["values"], READERS[path.suffix](path)), path
        assert (volume["warning"], volume["reading"]) == ("", 0), path


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("unread/*.map", "MRC"),
        ("unread/*.ncrst", "NetCDF"),
        ("xlsx/*.xlsx", "Excel"),
    ],
)
def test_formats_that_are_only_named(pattern, name):
    paths = list(public_data("formats").glob(pattern))
    assert paths
    for path in paths:
        for kind in ("volume",) if path.is_dir() else ("volume", "content", "points"):
            assert_refused(kind, path, name, "convert it in Python")


@pytest.mark.parametrize(
    ("name", "shape", "dtype"),
    [
        ("ct/cast_iron/ggg40_100.raw", (100, 100, 100), "uint8"),
        ("formats/containers/crop.raw", (40, 50, 60), "uint8"),
        ("formats/nrrd/BallBinary30x30x30.raw", (30, 30, 30), "int16"),
    ],
)
def test_raw(name, shape, dtype):
    expected = np.fromfile(public_data(name), dtype).reshape(shape)
    sizes = ",".join(map(str, shape[::-1]))
    assert_volume(public_data(name), expected, tile=32, shape=sizes, dtype=dtype)


def test_gudhi_files():
    folder = public_data("peers/gudhi")
    bitmaps = [path for path in folder.glob("*.txt") if re.match(r"\d\n", path.read_text())]
    assert len(bitmaps) == 7
    for path in bitmaps:
        numbers = np.loadtxt(path)
        sizes = numbers[1 : 1 + int(numbers[0])].astype(int)
        volume = assert_volume(path, numbers[1 + len(sizes) :].reshape(abs(sizes[::-1])))
        assert volume["periodic"][: len(sizes)] == list(sizes < 0)
    for path in folder.glob("*.off"):
        lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
        expected = np.loadtxt([line.replace(",", " ") for line in lines[2:]])
        assert len(expected) == int(lines[1].split()[0])
        assert_same(read_frame(path)["points"], expected)


def test_extended_xyz():
    paths = [path for path in public_data("atoms").rglob("*.xyz") if "molecules" not in path.parts]
    assert len(paths) > 100
    for path, result in zip(paths, dump("points", *paths), strict=True):
        (frame,) = result["frames"]
        _, header, *atoms = path.read_text().splitlines()
        assert_same(frame["points"], np.loadtxt(atoms, usecols=(1, 2, 3)).ravel())
        assert frame["species"] == [atom.split()[0] for atom in atoms]
        assert frame["cell"] == [float(word) for word in header.split('"')[1].split()]
        assert frame["periodic"] == [True] * 3
        energy = re.search(r"energy=(\S+)", header)
        assert frame["properties"].get("energy") == (energy and energy[1])


def test_lammps():
    paths = list(public_data("atoms/lammps").glob("c*.*"))
    assert len(paths) == 10
    for path in paths:
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        lines = content.decode().splitlines()
        atoms = np.sort(np.genfromtxt(lines[9:], names=lines[8].split()[2:]), order="id")
        bounds = np.loadtxt(lines[5:8])
        (frame,) = read_frames(path)
        corners = np.array(list(np.ndindex(2, 2, 2))) @ frame["cell"]
        np.testing.assert_allclose(np.ptp(corners, axis=0), bounds[:, 1] - bounds[:, 0])
        if "xs" in atoms.dtype.names:
            expected = np.transpose([atoms[axis + "s"] for axis in "xyz"]) * bounds[:, 1]
        else:
            expected = np.transpose([atoms[axis] for axis in "xyz"])
        assert_same(frame["points"], expected)


@pytest.mark.parametrize(("name", "count"), [("fcc", 6912), ("hcp", 2048), ("triclinic.dump", 384)])
def test_lammps_count_mismatch(name, count):
    path = public_data(f"atoms/lammps/count_mismatch/conf.{name}")
    assert_refused("points", path, f"promises {count} atoms", f"holds {count - 2}")
