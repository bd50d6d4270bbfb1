"""Volumes in .npy, raw, MetaImage, NRRD, HDF5, DIPHA, Perseus and text files."""

import gzip
import struct
import zlib

import h5py
import nrrd
import numpy as np
import pytest

from readers import TYPES, assert_refused, assert_volume, dump, grey, noise, read, write

SHAPE = (6, 11, 13)
NRRD = "NRRD0004\ntype: short\ndimension: 3\nsizes: 13 11 6\nendian: big\n"
META = "NDims = 3\nDimSize = 13 11 6\nElementType = MET_SHORT\nElementByteOrderMSB = True\n"


@pytest.mark.parametrize("dtype", TYPES)
def test_npy_and_hdf5_types(tmp_path, dtype):
    for byteorder, order in ("<C", ">F"):
        values = noise(SHAPE, byteorder + dtype)
        np.save(tmp_path / "a.npy", np.asarray(values, order=order))
        assert_volume(tmp_path / "a.npy", values)
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file["group/scan"] = values
        assert_volume(tmp_path / "a.h5", values)


def test_every_float16(tmp_path):
    values = np.arange(65536, dtype="u2").view("f2")
    np.save(tmp_path / "a.npy", values[~np.isnan(values)])
    assert_volume(tmp_path / "a.npy", values[~np.isnan(values)], tile=9999)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "shape", [(17,), (9, 7), (2, 1, 9), (9, 1), (6, 7, 2, 3), (3, 7, 9001)], ids=str
)
def test_npy_shapes(tmp_path, shape, order):
    values = noise(shape, "u2")
    with open(tmp_path / "a.npy", "wb") as file:
        np.lib.format.write_array(file, np.asarray(values, order=order), version=(2, 0))
    assert_volume(tmp_path / "a.npy", values)


def test_npy_refusals(tmp_path):
    for values, words in [
        (np.zeros(3, complex), "<c16"),
        (np.array(["text"]), "<U4"),
        (np.zeros(3, [("x", "f8")]), "records"),
        (np.zeros((3, 0)), "empty"),
        (np.zeros((2,) * 5), "5 axes"),
    ]:
        np.save(tmp_path / "a.npy", values)
        assert_refused("volume", tmp_path / "a.npy", words)
    np.savez(tmp_path / "a.npz", np.zeros(3))
    assert_refused("volume", tmp_path / "a.npz", "zip archive")


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_nan_is_located_in_the_whole_volume(tmp_path, dtype):
    values = noise(SHAPE, dtype)
    values[5, 7, 12] = np.nan
    np.save(tmp_path / "a.npy", values)
    assert_refused("volume", tmp_path / "a.npy", "NaN at x = 12, y = 7, z = 5", tile=4)


def test_raw(tmp_path):
    values = noise(SHAPE, ">u2")
    values[0, 0, :2] = [0x8950, 0x4E47]  # spells PNG's signature
    hints = {"shape": "13,11,6", "dtype": "ushort", "big_endian": 1}
    path = write(tmp_path / "a.RAW", values.tobytes())
    assert not assert_volume(path, values, **hints)["decodes_slices"]
    assert_volume(write(tmp_path / "a.raw.gz", gzip.compress(values.tobytes())), values, **hints)
    assert_volume(
        write(tmp_path / "a.dat", values[1:].tobytes()), values[1:], **hints | {"shape": "13,11,5"}
    )
    assert_refused("volume", path, "858 bytes", "holds 1716", shape="13,11,6")
    assert_refused("volume", write(tmp_path / "b.raw", bytes(8)), "`shape`")


@pytest.mark.parametrize("encoding", ["raw", "gzip", "ascii"])
@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr"])
def test_nrrd(tmp_path, name, encoding):
    values = noise(SHAPE, "i2")
    header = {"encoding": encoding, "space directions": [[3, 4, 0], [0, -2, 0], [0, 0, 0.5]]}
    nrrd.write(str(tmp_path / name), values, header | {"made by": "a test"}, index_order="C")
    volume = assert_volume(tmp_path / name, values)
    assert volume["spacing"] == [5, 2, 0.5]
    assert len(volume["files"]) == 1 + name.endswith("nhdr")


def test_nrrd_skips_and_colour(tmp_path):
    values = noise(SHAPE, ">i2")
    for fields, data in [
        ("encoding: raw\nline skip: 2\nbyte skip: 3\n", b"a\nb\nxyz" + values.tobytes()),
        ("encoding: raw\nbyte skip: -1\n", b"anything" + values.tobytes()),
        ("encoding: gz\nbyteskip: 2\n", gzip.compress(b"xy" + values.tobytes())),
    ]:
        assert_volume(write(tmp_path / "a.nrrd", f"{NRRD}{fields}\n".encode() + data), values)
    colour = noise((*SHAPE, 3))
    header = {"kinds": ["RGB-color", "domain", "domain", "domain"], "spacings": [np.nan, 1, 2, 3]}
    nrrd.write(str(tmp_path / "a.nrrd"), colour, header, index_order="C")
    assert assert_volume(tmp_path / "a.nrrd", grey(colour))["spacing"] == [1, 2, 3]
    assert_refused("volume", write(tmp_path / "a.nrrd", NRRD + "encoding: bzip2\n\n"), "bzip2")


def test_a_stray_blank_line_does_not_end_a_nrrd_header(tmp_path):
    values = noise(SHAPE, ">i2")
    header = NRRD.replace("dimension", "\ndimension") + "\nencoding: raw\n\n"
    assert_volume(write(tmp_path / "a.nrrd", header.encode() + values.tobytes()), values)
    unfinished = write(tmp_path / "a.nrrd", f"{NRRD}\n".encode() + bytes(values.nbytes))
    assert_refused("volume", unfinished, "the encoding '' is not supported")


def test_metaimage(tmp_path):
    values = noise(SHAPE, ">i2")
    write(tmp_path / "my data.raw", b"head" + values.tobytes())
    for fields, data in [
        ("HeaderSize = 4\nElementDataFile = my data.raw", b""),
        ("HeaderSize = -1\nElementDataFile = .\\my data.raw", b""),
        ("ElementDataFile = LOCAL", values.tobytes()),
        ("CompressedData = True\nElementDataFile = LOCAL", zlib.compress(values.tobytes())),
    ]:
        header = f"{META}ElementSpacing = 0.5 1 2\n{fields}\n".replace("\n", "\r\n")
        volume = assert_volume(write(tmp_path / "a.mha", header.encode() + data), values)
        assert volume["spacing"] == [0.5, 1, 2]
    path = write(tmp_path / "a.mhd", META + "ElementDataFile = gone.raw\n")
    assert_refused("volume", path, "gone.raw", "missing")


def test_one_data_file_for_each_slice(tmp_path):
    values = noise(SHAPE, ">i2")
    names = [f"s{2 * z + 1:02}.raw" for z in range(len(values))]
    for name, image in zip(names, values, strict=True):
        write(tmp_path / name, image.tobytes())
    for files in ("s%02d.raw 1 11 2", "\n".join(["LIST", *names])):
        assert_volume(write(tmp_path / "a.mhd", f"{META}ElementDataFile = {files}\n"), values)
        assert_volume(
            write(tmp_path / "a.nhdr", f"{NRRD}encoding: raw\ndata file: {files}"), values
        )
    assert_volume(tmp_path, values, shape="13,11", dtype="int16", big_endian=1)
    assert "holds 6" in read("volume", tmp_path, shape="13,11,7", dtype="int16")["warning"]


@pytest.mark.parametrize("chunks", [(1, 11, 13), (4, 4, 4)])
def test_hdf5_chunks_and_voxel_size(tmp_path, chunks):
    values = noise(SHAPE, "u2")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.create_dataset("scan", data=values, chunks=chunks, compression="gzip", shuffle=True)
        file["scan"].attrs["element_size_um"] = [3, 2, 1]
        file["angles"], file["title"] = np.arange(4.0), "text"
    assert assert_volume(tmp_path / "a.mat", values)["spacing"] == [1, 2, 3]


def test_hdf5_datasets(tmp_path):
    path, values = tmp_path / "a.h5", noise(SHAPE)
    with h5py.File(path, "w") as file:
        file["scan"], file["labels/mask"] = values[None, None], values > 99
    assert_volume(path, values > 99, dataset="/labels/mask")
    assert_volume(path, values, dataset="scan")
    assert_refused("volume", path, "labels/mask, scan", "`dataset`")
    assert_refused("volume", path, "'scna'", "labels/mask, scan", dataset="scna")
    assert_refused("volume", write(path, path.read_bytes()[:-100]), "cut off")


def test_hdf5_lzf(tmp_path):
    values = noise(SHAPE) // 128
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("scan", data=values, compression="lzf")
    assert_volume(tmp_path / "a.h5", values)


def test_dipha(tmp_path):
    values = noise(SHAPE, "<f8")
    for count in (858, 859):
        header = struct.pack("<7q", 8067171840, 1, count, 3, 13, 11, 6)
        write(tmp_path / f"{count}.bin", header + values.tobytes())
    assert_volume(tmp_path / "858.bin", values)
    assert_refused("volume", tmp_path / "859.bin", "859", "858")


def test_perseus(tmp_path):
    values = noise((4, 3), "f8")
    values[1, 1] = np.inf
    lines = ["2", "-3", "4", *map(str, values.ravel())]
    volume = assert_volume(write(tmp_path / "a.txt", "\n".join(lines)), values)
    assert volume["top_cells"] and volume["periodic"] == [True, False, False]
    assert_refused("volume", write(tmp_path / "a.txt", "\n".join(lines[:-1])), "12", "11")
    assert_volume(write(tmp_path / "a.csv", "\n".join(lines)), [2, -3, 4, *values.ravel()])


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f8"])
def test_text_grids(tmp_path, dtype, delimiter):
    values = noise((6, 14), dtype)
    np.savetxt(tmp_path / "a.txt.gz", values, delimiter=delimiter, header="an image")
    assert assert_volume(tmp_path / "a.txt.gz", values)["dtype"] == values.dtype.name
    assert_volume(tmp_path / "a.txt.gz", values.reshape(2, 6, 7), shape="7,6,2")


def test_text_grid_faults(tmp_path):
    for text, words in [
        ("1 2 3 4\n5 6 7\n1 2 3 4\n", "line 2: 3 values, where other rows have 4"),
        ("1 2 3 4\n5 nan 7 8\n", "line 2, column 2: 'nan' is not a number (NaN)"),
        ("1,2,3,4\n5,,7,8\n1,2,3,4\n", "line 2, column 2"),
    ]:
        assert_refused("volume", write(tmp_path / "a.txt", text), words)


def test_every_cut_is_refused(tmp_path):
    values = noise(SHAPE, ">i2") // 16384
    np.save(tmp_path / "a.npy", values[:2, :2])
    packed = gzip.compress(values.astype(">i2").tobytes())
    for suffix, content in [
        ("npy", (tmp_path / "a.npy").read_bytes()),
        ("nrrd", f"{NRRD}encoding: gzip\n\n".encode() + packed),
        ("complex", struct.pack("<5q2d", 8067171840, 1, 2, 1, 2, 0, 1)),
    ]:
        read("volume", write(tmp_path / f"a.{suffix}", content))
        cuts = [write(tmp_path / f"{n}.{suffix}", content[:n]) for n in range(len(content))]
        assert all("error" in result for result in dump("volume", *cuts))


def test_headers_that_claim_too_much(tmp_path):
    for sizes, words in [("50000 50000 50000", "holds 2"), ("9 4000000000 4000000000", "limit")]:
        for encoding in ("raw", "gzip"):
            header = NRRD.replace("13 11 6", sizes) + f"encoding: {encoding}\n\nxy"
            assert_refused("volume", write(tmp_path / "a.nrrd", header), words)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("scan", (50_000,) * 3, "u1", chunks=True)
    assert_refused("volume", tmp_path / "a.h5", "50000 x 50000 x 50000")


def test_files_that_hold_no_volume(tmp_path):
    assert_refused("volume", tmp_path / "missing.tif", "No such file")
    assert_refused("volume", write(tmp_path / "a.tif", ""), "empty")
    assert_refused("volume", write(tmp_path / "a.png", "<html>"), "PNG")
    assert_refused("volume", write(tmp_path / "a.mrc.gz", "x"), "does not read")
    assert_refused("volume", write(tmp_path / "a", bytes(range(256))), "not text")
