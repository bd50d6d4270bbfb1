"""Named axes, axes of length 1, channels and units, in every format that has them."""

import gzip
import itertools
import json

import h5py
import nrrd
import numpy as np
import pytest
import tifffile
from PIL import Image

from readers import assert_refused, assert_same, assert_volume, dump, noise, read, write

VOLUME = noise((6, 11, 13), "u2")
CHANNELS = noise((2, 6, 11, 13), "u2")
GREY = {"photometric": "minisblack"}


def in_order(values, names, order):
    """Reorders named axes, and adds those of length 1 that `order` has beyond them."""
    missing = "".join(name for name in order if name not in names)
    padded = values.reshape(values.shape + (1,) * len(missing))
    return np.ascontiguousarray(np.einsum(f"{names}{missing}->{order}", padded))


def save_named(folder, style, values, order):
    if style == "tifffile":
        tifffile.imwrite(folder / "a.tif", values, metadata={"axes": order.upper()}, **GREY)
        return folder / "a.tif"
    if style.startswith("nrrd"):
        kinds = [{"c": "vector", "t": "time"}.get(name, "domain") for name in order[::-1]]
        header = {"kinds": kinds, "labels": list(order[::-1]), "encoding": style.split()[1]}
        nrrd.write(str(folder / "a.nrrd"), values, header, index_order="C")
        return folder / "a.nrrd"
    with h5py.File(folder / "a.h5", "w") as file:
        data = file.create_dataset("data", data=values, compression="gzip")
        if style == "axistags":
            data.attrs["axistags"] = json.dumps({"axes": [{"key": name} for name in order]})
        elif style == "attribute":
            data.attrs["axes"] = np.bytes_(order)
        for axis, name in enumerate(order):
            if style == "labels":
                data.dims[axis].label = name
            elif style == "scales":
                file[name] = np.arange(values.shape[axis])
                file[name].make_scale()
                data.dims[axis].attach_scale(file[name])
    return folder / "a.h5"


STYLES = ["axistags", "attribute", "labels", "scales", "tifffile", "nrrd raw", "nrrd gzip"]


@pytest.mark.parametrize("style", STYLES)
def test_named_axes_are_followed(tmp_path, style):
    for order in [*map("".join, itertools.permutations("zyx")), "zyxc", "tczyx", "txyzc"]:
        path = save_named(tmp_path, style, in_order(VOLUME, "zyx", order), order)
        volume = assert_volume(path, VOLUME)
        assert volume["warning"] == "", order
        if len(order) == 3:
            assert (volume["reading"] == 0) == (order == "zyx")


@pytest.mark.parametrize("style", [*STYLES, "nrrd ascii"])
def test_a_channel_is_picked_from_any_axis(tmp_path, style):
    for order in ["czyx", "zcyx", "zycx", "zyxc", "xyzc", "cxyz", "tzyxc"]:
        path = save_named(tmp_path, style, in_order(CHANNELS, "czyx", order), order)
        readings = {assert_volume(path, CHANNELS[c], channel=c)["reading"] for c in (0, 1)}
        assert len(readings - {0}) == 2
        (unasked,) = dump("volume", path)
        assert "`channel`" in unasked.get("error", "") + unasked.get("warning", ""), order
        assert_refused("volume", path, "only 2 channels", channel=2)


@pytest.mark.parametrize("style", ["axistags", "tifffile", "nrrd raw"])
def test_time_is_the_last_axis(tmp_path, style):
    values = noise((3, 2, 5, 7, 9))
    for order in ("tczyx", "zctyx"):
        path = save_named(tmp_path, style, in_order(values, "tczyx", order), order)
        assert "time" in assert_volume(path, values[:, 1], channel=1, tile=2)["note"]


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("padded", ["zyxc", "czyx", "zcyx", "tczyx", "tzyxc"])
def test_unnamed_axes_of_length_1_are_dropped(tmp_path, padded, order):
    values = np.asarray(in_order(VOLUME, "zyx", padded), order=order)
    np.save(tmp_path / "a.npy", values)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["data"] = values
    tifffile.imwrite(tmp_path / "a.tif", values, **GREY)
    assert_volume(tmp_path / "a.tif", VOLUME)
    for name in ("a.npy", "a.h5"):
        assert assert_volume(tmp_path / name, VOLUME)["reading"] != 0


def test_frames_of_points_keep_their_axes(tmp_path):
    np.save(tmp_path / "a.npy", noise((5, 9, 1), "f8"))
    assert len(read("points", tmp_path / "a.npy")["frames"]) == 5


@pytest.mark.parametrize("order", "CF")
def test_a_short_unnamed_axis_may_hold_channels(tmp_path, order):
    path = tmp_path / "a.npy"
    for shape, axis in [((20, 24, 3), 2), ((3, 20, 24), 0), ((2, 9, 10, 11), 0), ((9, 8, 9, 2), 3)]:
        values = noise(shape)
        np.save(path, np.asarray(values, order=order))
        volume = assert_volume(path, values)
        assert "`channel`" in volume["warning"] and volume["reading"] == 0
        assert_volume(path, values.take(1, axis), channel=1)
    np.save(path, VOLUME)
    assert assert_volume(path, VOLUME, channel=0, series=0)["reading"] == 0
    assert_refused("volume", path, "only 1 channel", channel=1)
    assert_refused("volume", path, "only 1 series", series=1)


def test_a_channel_of_colours(tmp_path):
    colour = noise((9, 11, 4))
    for suffix in ("png", "tif"):
        Image.fromarray(colour).save(tmp_path / f"a.{suffix}")
    Image.fromarray(colour[..., :3]).save(tmp_path / "a.ppm")
    planes = np.moveaxis(colour, -1, 0)
    tifffile.imwrite(tmp_path / "planar.tif", planes, photometric="rgb", planarconfig="separate")
    header = "NDims = 2\nDimSize = 11 9\nElementType = MET_UCHAR\nElementNumberOfChannels = 4\n"
    write(tmp_path / "a.mha", f"{header}ElementDataFile = LOCAL\n".encode() + colour.tobytes())
    for path in list(tmp_path.iterdir()):
        for channel in range(3 if path.suffix == ".ppm" else 4):
            assert_volume(path, colour[..., channel], channel=channel)
    Image.fromarray(colour[..., :3]).save(tmp_path / "a.jpg")
    green = read("volume", tmp_path / "a.jpg", channel=1)
    np.testing.assert_allclose(
        green["values"], np.array(Image.open(tmp_path / "a.jpg"))[..., 1], atol=1
    )
    assert green["lossy"] and not read("volume", tmp_path / "a.png")["lossy"]
    indexed = Image.fromarray(colour[..., :3]).quantize(5)
    indexed.save(tmp_path / "b.png")
    assert_volume(tmp_path / "b.png", np.array(indexed.convert("RGB"))[..., 2], channel=2)


def test_samples_that_are_not_colours(tmp_path):
    values = noise((9, 11, 5))
    tifffile.imwrite(tmp_path / "a.tif", values, planarconfig="contig", **GREY)
    assert "5 channels" in assert_volume(tmp_path / "a.tif", values[..., 0])["warning"]
    assert assert_volume(tmp_path / "a.tif", values[..., 4], channel=4)["warning"] == ""
    tifffile.imwrite(tmp_path / "a.tif", noise((3, 9, 11)), photometric="rgb")
    assert "minisblack" in read("volume", tmp_path / "a.tif")["warning"]


@pytest.mark.parametrize("suffix", ["png", "tif", "ppm"])
def test_labels_that_merge_in_grey(tmp_path, suffix):
    labels = noise((9, 41)) % 3
    path = tmp_path / f"a.{suffix}"
    for green, merges in [(130, True), (255, False)]:
        palette = np.array([[0, 0, 0], [255, 0, 0], [0, green, 0]], "u1")
        Image.fromarray(palette[labels]).save(path)
        assert ("(255, 0, 0)" in read("volume", path)["warning"]) == merges
    Image.fromarray(noise((40, 40, 3))).save(path)
    assert read("volume", path)["warning"] == ""


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("channels", [2, 4])
def test_content_in_alpha(tmp_path, channels, suffix):
    image = np.zeros((30, 40, channels), "u1")
    image[..., -1] = noise((30, 40))
    path = tmp_path / f"a.{suffix}"
    Image.fromarray(image).save(path)
    assert f"`channel: {channels - 1}`" in read("volume", path)["warning"]
    assert_volume(path, image[..., -1], channel=channels - 1)
    Image.fromarray(255 - image[..., ::-1]).save(path)
    assert read("volume", path)["warning"] == ""


def test_frames_of_a_png(tmp_path):
    first, *rest = (Image.fromarray(image) for image in noise((3, 9, 11)))
    first.save(tmp_path / "a.png", save_all=True, append_images=rest)
    assert "3 frames" in assert_volume(tmp_path / "a.png", np.array(first))["warning"]


def spacing_of(path):
    volume = read("volume", path)
    return volume["spacing"], volume["unit_metres"]


def test_a_unit_for_each_axis(tmp_path):
    path = tmp_path / "a.tif"
    sizes = {"X": (300, "nm"), "Y": (3000, "Å"), "Z": (0.3, "µm")}
    ome = {f"PhysicalSize{axis}": size for axis, (size, _) in sizes.items()}
    ome |= {f"PhysicalSize{axis}Unit": unit for axis, (_, unit) in sizes.items()}
    tifffile.imwrite(path, VOLUME, ome=True, metadata=ome | {"axes": "ZYX"})
    assert spacing_of(path) == ([300, 300, 300], 1e-9) and read("volume", path)["reading"] != 0
    imagej = {"axes": "ZYX", "unit": "escaped", "yunit": "mm", "zunit": "nm", "spacing": 250}
    tifffile.imwrite(path, VOLUME, imagej=True, resolution=(2, 1000), metadata=imagej)
    path.write_bytes(path.read_bytes().replace(b"=escaped", b"=\\u00B5m"))
    assert spacing_of(path) == ([0.5, 1, 0.25], 1e-6)
    tifffile.imwrite(path, VOLUME, imagej=True, metadata=imagej | {"unit": "um", "zunit": "sec"})
    assert spacing_of(path)[0][2] == 0 and "'sec'" in read("volume", path)["warning"]
    units = ["mm", "microns", "cm"]
    for header in (
        {"spacings": [2, 500, 0.1], "units": units},
        {"space directions": np.diag([2, 500, 0.1]), "space units": units},
    ):
        nrrd.write(str(tmp_path / "a.nrrd"), VOLUME, header, index_order="C")
        assert spacing_of(tmp_path / "a.nrrd") == ([2, 0.5, 1], 1e-3)


def test_voxel_size_follows_its_axis_in_hdf5(tmp_path):
    path = save_named(tmp_path, "scales", in_order(VOLUME, "zyx", "xzy"), "xzy")
    with h5py.File(path, "r+") as file:
        for name, step, unit in [("x", 2, "um"), ("y", 3000, "nm"), ("z", 4, "um")]:
            file[name][:] *= step
            file[name].attrs["units"] = unit
    spacing, metres = spacing_of(path)
    np.testing.assert_allclose(np.multiply(spacing, metres), [2e-6, 3e-6, 4e-6])
    with h5py.File(path, "w") as file:
        file["data"] = VOLUME[..., None]
        file["data"].attrs["element_size_um"] = [4, 3, 2]
    assert spacing_of(path) == ([2, 3, 4], 1e-6)


def test_the_resolution_of_a_screen_is_no_voxel_size(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, VOLUME[0], resolution=(28.35, 28.35), resolutionunit=3)
    assert spacing_of(path) == ([0, 0], 0)
    tifffile.imwrite(path, VOLUME[0], imagej=True, resolution=(72, 72), metadata={"unit": "inch"})
    assert spacing_of(path) == ([0, 0], 0)


def voxel_rows(values, start=0, step=1):
    coordinates = [start + step * index.ravel() for index in np.indices(values.shape)[::-1]]
    return np.random.default_rng(0).permutation(np.column_stack([*coordinates, values.ravel()]))


@pytest.mark.parametrize("values", [VOLUME, VOLUME[0], noise((4, 5, 6), "f8")], ids=np.shape)
@pytest.mark.parametrize("start", [0, 1])
def test_a_row_for_each_voxel(tmp_path, values, start):
    rows = voxel_rows(values, start)
    names = [*"xyz"[: values.ndim], "value"]
    np.savetxt(tmp_path / "a.txt", rows, "%.17g")
    np.savetxt(tmp_path / "b.txt", rows[:, ::-1], "%.17g", header=", ".join(names[::-1]))
    np.savetxt(
        tmp_path / "c.csv", rows[:, ::-1], "%.17g", ",", header=",".join(names[::-1]), comments=""
    )
    for path in list(tmp_path.iterdir()):
        volume = assert_volume(path, values)
        assert volume["reading"] != 0 and volume["warning"] == ""


def test_voxel_rows_with_lengths_channels_and_gaps(tmp_path):
    path, rows = tmp_path / "a.txt", voxel_rows(VOLUME, -1.25, 0.5)
    np.savetxt(path, np.c_[rows, rows[:, 3] + 1], header="x_um y_um z_um a b")
    assert_refused("volume", path, "2 channels")
    np.savetxt(path, np.c_[rows, rows[:, 3] + 1], header="x y z a b")
    assert assert_volume(path, VOLUME + 1.0, channel=1)["spacing"] == [0.5] * 3
    for faulty in (rows[1:], np.r_[rows[1:], rows[1:2]]):
        np.savetxt(path, faulty, header="x y z value")
        assert_refused("volume", path, "every voxel")
        np.savetxt(path, faulty)
        assert "picture 4 wide" in assert_volume(path, faulty, tile=99)["warning"]


def test_data_files_that_were_gzipped(tmp_path):
    write(tmp_path / "a.raw.gz", gzip.compress(VOLUME.tobytes()))
    write(tmp_path / "b.raw", gzip.compress(VOLUME.tobytes()))
    meta = "NDims = 3\nDimSize = 13 11 6\nElementType = MET_USHORT\nElementDataFile = "
    nhdr = "NRRD0004\ntype: ushort\ndimension: 3\nsizes: 13 11 6\nendian: little\nencoding: raw\n"
    for name in ("a.raw.gz", "a.raw", "b.raw"):
        assert_volume(write(tmp_path / "a.mhd", meta + name), VOLUME)
        assert_volume(write(tmp_path / "a.nhdr", f"{nhdr}data file: {name}"), VOLUME)
    assert_volume(tmp_path / "b.raw", VOLUME, shape="13,11,6", dtype="uint16")


def test_more_data_than_the_header_says(tmp_path):
    with open(tmp_path / "a.npy", "wb") as file:
        np.save(file, VOLUME)
        np.save(file, VOLUME)
    assert "after the last voxel" in assert_volume(tmp_path / "a.npy", VOLUME)["warning"]


@pytest.mark.parametrize("name", ["a.dat", "a", "a.raw", "a.dat.gz"])
def test_text_under_any_name_is_folded_by_shape(tmp_path, name):
    mask = VOLUME % 2
    np.savetxt(tmp_path / name, mask.reshape(-1, 13), "%d")
    for dtype in ("uint8", "uint16"):  # the second takes as many bytes as the text
        assert_volume(tmp_path / name, mask, shape="13,11,6", dtype=dtype)
    spelling = np.where(mask, ord("2"), ord("\n")).astype("u1")
    assert_volume(write(tmp_path / "b.dat", spelling.tobytes()), spelling, shape="13,11,6")


def test_a_raw_file_behind_a_header(tmp_path):
    hints = {"shape": "13,11,6", "dtype": "uint16"}
    content = bytes(208) + b"MAP " + bytes(300) + VOLUME.tobytes()
    for name, data in [("a.raw", content), ("a.mrc", content), ("a.gz", gzip.compress(content))]:
        assert assert_volume(write(tmp_path / name, data), VOLUME, offset=512, **hints)["reading"]
    assert_refused("volume", tmp_path / "a.mrc", "MRC", **hints)
    assert_refused("volume", tmp_path / "a.raw", "`offset: 512`", offset=500, **hints)
    path = write(tmp_path / "b.raw", bytes(100) + VOLUME.tobytes())
    assert_refused("volume", path, "`offset: 100`", **hints)
    assert_same(read("volume", path, offset=100, **hints)["values"], VOLUME)
