"""Zarr 2 and 3 and OME-Zarr, against zarr-python."""

import json
import shutil

import numcodecs
import numpy as np
import pytest
import zarr
from zarr import codecs

from harness import datasets, diagram, phlin, public_data, run, write_sheet
from program import BUILD
from readers import TYPES, assert_refused, assert_volume, dump, noise, read, write
from sample_sets import blobs, work_done

pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")

SHAPE = (6, 11, 13)
CHUNKS = (4, 6, 7)
SHARDS = {"chunks": (2, 3, 7), "shards": (4, 6, 14)}


def save(path, values, version=3, **options):
    options = {"chunks": CHUNKS, "zarr_format": version, "overwrite": True} | options
    zarr.create_array(path, shape=values.shape, dtype=values.dtype, **options)[...] = values
    return path


def edit(path, **changes):
    write(path, json.dumps(json.loads(path.read_text()) | changes))


def save_image(path, values, letters, version=3):
    """Two levels, of which the second has every other voxel in x and y."""
    kinds = {
        "t": ("time", "second", 9),
        "c": ("channel", None, 1),
        "z": ("space", "nanometer", 500),
    }
    facts = [kinds.get(letter, ("space", "micrometer", 0.25)) for letter in letters]
    axes = [
        {"name": letter, "type": kind} | ({"unit": unit} if unit else {})
        for letter, (kind, unit, _) in zip(letters, facts, strict=True)
    ]
    group = zarr.open_group(path, mode="w", zarr_format=version)
    levels = []
    for level in (0, 1):
        steps = [2**level if letter in "xy" else 1 for letter in letters]
        part = values[tuple(slice(None, None, step) for step in steps)]
        chunks = [2 if letter in "tc" else 7 for letter in letters]
        keys = {"name": "v2" if version == 2 else "default", "separator": "/"}
        save(path / f"s{level}", part, version, chunks=chunks, chunk_key_encoding=keys)
        scale = [step * fact[2] for step, fact in zip(steps, facts, strict=True)]
        transforms = [{"type": "scale", "scale": scale}]
        levels.append({"path": f"s{level}", "coordinateTransformations": transforms})
    image = {"multiscales": [{"axes": axes, "datasets": levels}]}
    group.attrs.update(image if version == 2 else {"ome": image | {"version": "0.5"}})
    return path


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("dtype", TYPES)
def test_types_and_fill_values(tmp_path, dtype, version):
    values = noise(SHAPE, dtype)
    fill = {"b": True, "f": -np.inf if version == 2 else 0.3}.get(values.dtype.kind)
    fill = fill or (np.iinfo(dtype).max if dtype[0] == "u" else np.iinfo(dtype).min)
    values[:4, :6] = fill
    options = {"serializer": codecs.BytesCodec(endian="big")} if version == 3 else {"order": "F"}
    stored = values.astype(">" + dtype) if version == 2 else values
    save(tmp_path / "a", stored, version, fill_value=fill, **options)
    assert "2 of 8 chunks are absent" in assert_volume(tmp_path / "a", values)["note"]


VARIANTS = {
    "2": (2, {}),
    "2 raw": (2, {"compressors": None}),
    "2 nested": (2, {"chunk_key_encoding": {"name": "v2", "separator": "/"}}),
    "2 gzip": (2, {"compressors": numcodecs.GZip()}),
    "2 zlib": (2, {"compressors": numcodecs.Zlib()}),
    "2 zstd": (2, {"compressors": numcodecs.Zstd(checksum=True)}),
    "2 lz4": (2, {"compressors": numcodecs.LZ4(), "filters": [numcodecs.CRC32C()]}),
    **{
        f"2 blosc {name}": (2, {"compressors": numcodecs.Blosc(name, shuffle=shuffle)})
        for name, shuffle in [("lz4", 1), ("zstd", 2), ("blosclz", 0), ("zlib", 1)]
    },
    "3": (3, {}),
    "3 raw": (3, {"compressors": None}),
    "3 dots": (3, {"chunk_key_encoding": {"name": "default", "separator": "."}}),
    "3 old keys": (3, {"chunk_key_encoding": {"name": "v2", "separator": "."}}),
    "3 blosc": (3, {"compressors": codecs.BloscCodec()}),
    "3 lz4": (3, {"compressors": {"name": "numcodecs.lz4", "configuration": {}}}),
    "3 chain": (3, {"compressors": [codecs.GzipCodec(), codecs.ZstdCodec(), codecs.Crc32cCodec()]}),
    "3 transposed": (3, {"filters": [codecs.TransposeCodec(order=(2, 0, 1))]}),
    "3 transposed twice": (
        3,
        {"filters": [codecs.TransposeCodec(order=order) for order in [(1, 2, 0), (0, 2, 1)]]},
    ),
    "3 shards": (3, SHARDS),
    "3 shards transposed": (3, SHARDS | {"filters": [codecs.TransposeCodec(order=(1, 2, 0))]}),
    "3 index first": (3, SHARDS | {"shards": {"shape": (4, 6, 14), "index_location": "start"}}),
    "3 one chunk": (3, {"chunks": (64, 64, 64)}),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_storage(tmp_path, name):
    version, options = VARIANTS[name]
    values = noise(SHAPE, "u2") // 999
    values[:2, :3] = 0
    volume = assert_volume(save(tmp_path / "a", values, version, **options), values)
    assert not volume["warning"] and not volume["note"]
    assert_volume(tmp_path / "a", values, tile=3, budget=1000)


def test_shapes(tmp_path):
    for shape in [(17,), (9, 7), (5, 6, 7, 8), (1, 6, 1, 9, 8, 1)]:
        values = noise(shape)
        assert_volume(save(tmp_path / "a", values, chunks=(4,) * len(shape)), values.squeeze())
    assert (
        "points"
        in read("volume", save(tmp_path / "a", noise((9, 3), "f8"), chunks=(9, 3)))["warning"]
    )


def test_untidy_stores(tmp_path):
    values = noise(SHAPE, "f4")
    path = save(tmp_path / "a", values, 2, chunk_key_encoding={"name": "v2", "separator": "/"})
    # Nested without saying so, shrunk, with attributes that are not strict JSON, and with strays.
    edit(path / ".zarray", dimension_separator=None, shape=[4, 11, 13])
    write(path / ".zattrs", json.dumps({"a": np.nan, "b": 2**70, "c": 'NaN "\\', "d": -np.inf}))
    for stray in ("0/0/0.partial", "0/0/00", "preview.png"):
        write(path / stray, "x")
    assert "absent" not in assert_volume(path, values[:4])["note"]
    shutil.rmtree(path / "0")
    edit(path / ".zarray", fill_value=None)
    assert "4 of 4 chunks" in assert_volume(path, np.zeros((4, 11, 13)))["warning"]
    edit(path / ".zarray", fill_value="0x3fc00000")
    assert_volume(path, np.full((4, 11, 13), 1.5))
    edit(path / ".zarray", fill_value="NaN")
    assert_refused("volume", path, "NaN at x = 0")


@pytest.mark.parametrize("version", [2, 3])
def test_ome_levels_channels_and_labels(tmp_path, version):
    values = noise((1, 3, *SHAPE))
    path = save_image(tmp_path / "a.ome.zarr", values, "tczyx", version)
    zarr.open_group(path / "labels", mode="w", zarr_format=version)
    save_image(path / "labels" / "cells", values[0, 0] // 99, "zyx", version)
    assert_refused("volume", path, "3 channels")
    for channel in (1, 2):
        volume = assert_volume(path, values[0, channel], channel=channel)
        assert (volume["spacing"], volume["unit"]) == ([0.25, 0.25, 0.5], "um")
    for folder, options in [(path, {"dataset": "s1"}), (path / "s1", {})]:
        volume = assert_volume(folder, values[0, 1, :, ::2, ::2], channel=1, **options)
        assert volume["spacing"] == [0.5, 0.5, 0.5]
    for name in ("labels", "labels/cells", "/labels/cells/s0/"):
        assert assert_volume(path, values[0, 0] // 99, dataset=name)["unit"] == "um"
    assert_refused("volume", path, "no dataset 'x'", "labels/cells, s0, s1", dataset="x")
    shutil.rmtree(path / "s0")
    assert_refused("volume", path, "'s0' is missing")


def test_named_axes(tmp_path):
    values = noise((3, *SHAPE))
    assert "time" in assert_volume(save_image(tmp_path / "a", values, "tzyx"), values)["note"]
    assert_volume(save_image(tmp_path / "a", values.T, "xyzc"), values[2], channel=2)
    assert_volume(save(tmp_path / "b", values[0].T, dimension_names=list("xyz")), values[0])
    names = {"_ARRAY_DIMENSIONS": list("xyz")}
    assert_volume(save(tmp_path / "b", values[0].T, 2, attributes=names), values[0])
    path = save_image(tmp_path / "a", values[None], "tczyx", 2)
    edit(path / ".zattrs", multiscales=[{"version": "0.2", "datasets": [{"path": "s0"}]}])
    assert_refused("volume", path, "3 channels")


def test_groups_and_series(tmp_path):
    values = noise((2, *SHAPE))
    group = zarr.open_group(tmp_path / "a", mode="w")
    group.create_array("x", data=np.arange(13))
    group.create_array("scans/first", data=values[0])
    assert_volume(tmp_path / "a", values[0])
    group.create_array("second", data=values[1])
    assert_refused("volume", tmp_path / "a", "(scans/first, second)", "`dataset`")
    assert_volume(tmp_path / "a", values[1], dataset="second")
    zarr.open_group(tmp_path / "b", mode="w").attrs["ome"] = {"bioformats2raw.layout": 3}
    for series in (0, 1):
        save_image(tmp_path / "b" / str(series), values[series], "zyx")
    assert_refused("volume", tmp_path / "b", "2 series")
    assert_volume(tmp_path / "b", values[1], series=1)


@pytest.mark.parametrize(
    "name", ["2", "2 raw", "2 gzip", "2 lz4", "2 blosc lz4", "3", "3 chain", "3 shards"]
)
def test_a_cut_chunk_is_an_error(tmp_path, name):
    version, options = VARIANTS[name]
    path = save(tmp_path / "a", noise(SHAPE), version, **options)
    key = "1.0.0" if version == 2 else "c/1/0/0"
    content = (path / key).read_bytes()
    for cut in (content[:-3], b""):
        write(path / key, cut)
        assert_refused("volume", path, f"chunk {key}", "cut off")


def test_refusals(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = noise(SHAPE, "i4")
    for version, options, name in [
        (2, {"filters": [numcodecs.Delta("i4")]}, "delta"),
        (3, {"compressors": {"name": "numcodecs.bz2", "configuration": {}}}, "bz2"),
    ]:
        (result,) = dump("volume", save(tmp_path / "it's", values, version, **options))
        cause, line = result["error"].split("convert it in Python: ")
        assert f"codec '{name}'" in cause
        exec(line, {})
        assert_volume(tmp_path / "out.npy", values)
    for change, words in [
        ({"chunks": [4, 0, 7]}, "'chunks'"),
        ({"chunks": [2**40] * 3}, "2000 MiB"),
        ({"shape": [2**40] * 3}, "limit"),
        ({"shape": [6, 0, 13]}, "empty"),
        ({"dtype": "<c8"}, "'<c8'"),
        ({"dtype": "<i2"}, "chunk 0.0.0"),
        ({"order": "X"}, "'order'"),
        ({"fill_value": "many"}, "'fill_value'"),
    ]:
        edit(save(tmp_path / "a", values, 2) / ".zarray", **change)
        assert_refused("volume", tmp_path / "a", words)
    write(tmp_path / "a" / ".zarray", '{"shape": [')
    assert_refused("volume", tmp_path / "a", ".zarray", "cut off")
    (tmp_path / "a" / ".zarray").unlink()
    assert_refused("volume", (tmp_path / "a").rename(tmp_path / "a.zarr"), "hidden files")


def test_the_journal_notices_changed_absent_and_moved_chunks(tmp_path):
    values = blobs(0, (16, 16, 16))
    path = save(tmp_path / "a", values, chunks=(8, 8, 8), compressors=None)

    def work():
        return work_done(phlin("features", "--samples", path, "-o", tmp_path / "out", "--bins", 4))

    assert work() == (1, 0)
    path = path.rename(tmp_path / "b")
    assert work() == (0, 1)
    np.memmap(path / "c/1/0/1", np.uint8, "r+")[-1] ^= 1
    assert work() == (1, 0)
    (path / "c/1/1/1").unlink()
    assert work() == (1, 0)
    (path / "c/1/1/0").rename(path / "c/1/1/1")
    assert work() == (1, 0)


def test_bricks_sweeps_and_masks(tmp_path):
    values = blobs(0, (20, 24, 24))
    mask = blobs(1, values.shape, 4)
    path = save_image(tmp_path / "a.zarr", values, "zyx")
    save_image(path / "labels" / "core", mask, "zyx")
    np.save(tmp_path / "a.npy", values)
    np.save(tmp_path / "mask.npy", mask)
    assert diagram(path, "--brick", 8, "--spacing", 1) == diagram(tmp_path / "a.npy")
    tables = []
    for names in [("a.zarr", "a.zarr/labels/core"), ("a.npy", "mask.npy")]:
        sheet = write_sheet(tmp_path / "s.csv", [dict(zip(("path", "m"), names, strict=True))])
        flags = ["--mask", "m", "--tile", 10, "--spacing", 1, "--bins", 4]
        phlin("features", "--samples", sheet, *flags, "-o", tmp_path / names[0][2:])
        tables.append(datasets(tmp_path / names[0][2:] / "features.h5"))
    assert tables[0]["features"].any()
    results = [name for name in tables[0] if name.startswith(("features", "images", "diagrams"))]
    for name in results:
        np.testing.assert_array_equal(tables[0][name], tables[1][name])


@pytest.mark.unsanitized("LeakSanitizer does not run under strace")
def test_a_sweep_reads_each_chunk_once(tmp_path):
    path = save(tmp_path / "a", noise((20, 20, 20)), chunks=(7, 7, 7))
    program = BUILD / "tests" / "dump_input"
    run("strace", "-e", "trace=openat", "-o", tmp_path / "calls", program, "volume", "tile=3", path)
    opens = [line for line in (tmp_path / "calls").read_text().splitlines() if "O_NONBLOCK" in line]
    for chunk in path.glob("c/*/*/*"):
        assert sum(f'"{chunk}"' in line for line in opens) == 1


def test_public_store():
    path = public_data("formats/zarr/blosc")
    values = zarr.open_array(path, mode="r")[...]
    assert_volume(path, values, tile=64)
    assert_volume(path, values[..., 1], tile=64, channel=1)
