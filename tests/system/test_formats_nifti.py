"""NIfTI and Analyze files, against NiBabel."""

import gzip
import struct

import nibabel
import numpy as np
import pytest

from harness import public_data
from readers import TYPES, assert_refused, assert_volume, grey, noise, read, write

SHAPE = (13, 11, 6)
KINDS = {
    "1.nii": nibabel.Nifti1Image,
    "2.nii": nibabel.Nifti2Image,
    "1.nii.gz": nibabel.Nifti1Image,
    "2.nii.gz": nibabel.Nifti2Image,
    "1.hdr": nibabel.Nifti1Pair,
    "2.img": nibabel.Nifti2Pair,
    "1.img.gz": nibabel.Nifti1Pair,
    "2.hdr.gz": nibabel.Nifti2Pair,
}


def image_of(values, kind=nibabel.Nifti1Image, order="<"):
    return kind(values, None, kind.header_class(endianness=order), dtype=values.dtype)


def saved(path, values):
    image_of(values).to_filename(path)
    return path


def patch(path, offset, layout, *values):
    content = bytearray(path.read_bytes())
    struct.pack_into(layout, content, offset, *values)
    return write(path, bytes(content))


@pytest.mark.parametrize("dtype", [dtype for dtype in TYPES if dtype not in ("?", "f2")])
def test_types(tmp_path, dtype):
    values = noise(SHAPE, dtype)
    for order in "<>":
        image_of(values, order=order).to_filename(tmp_path / "a.nii")
        assert assert_volume(tmp_path / "a.nii", values.T)["values"].dtype == dtype


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("name", KINDS)
def test_containers_with_scaling_and_voxel_size(tmp_path, name, order):
    image = image_of(noise((*SHAPE, 3), "f8"), KINDS[name], order)
    image.set_data_dtype("i2")
    image.header.set_zooms((0.1, 0.25, 3, 2))
    image.header.set_xyzt_units("micron", "sec")
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a remark"))
    image.to_filename(tmp_path / name)
    volume = assert_volume(tmp_path / name, nibabel.load(tmp_path / name).get_fdata().T)
    assert (volume["spacing"][:3], volume["unit"]) == ([0.1, 0.25, 3], "um")
    assert "rescaled" in volume["note"] and not volume["warning"]


@pytest.mark.parametrize("kind", [nibabel.AnalyzeImage, nibabel.Spm2AnalyzeImage])
def test_analyze(tmp_path, kind):
    image = image_of(noise(SHAPE, "i2" if kind is nibabel.AnalyzeImage else "f4"), kind, ">")
    image.set_data_dtype("i2")
    image.to_filename(tmp_path / "a.img")
    for name in ("a.hdr", "a.img"):
        assert_volume(tmp_path / name, nibabel.load(tmp_path / name).get_fdata().T)
    (tmp_path / "a.img").unlink()
    assert_refused("volume", tmp_path / "a.hdr", ".img file")


@pytest.mark.parametrize(
    ("slope", "intercept", "dtype"),
    [(1, -1024, "i4"), (-2, 3, "i4"), (1e6, 0, "f8"), (0.3, 7, "f8"), (0, 5, "u2"), (1, 0, "u2")],
)
def test_whole_scalings_keep_integers(tmp_path, slope, intercept, dtype):
    path = patch(saved(tmp_path / "a.nii", noise(SHAPE, "u2")), 112, "<2f", slope, intercept)
    assert assert_volume(path, nibabel.load(path).get_fdata().T)["values"].dtype == dtype


def test_axes_and_colours(tmp_path):
    for shape in [(9,), (9, 7), (9, 7, 1), (9, 7, 1, 4), (9, 7, 3, 1)]:
        values = noise(shape)
        assert_volume(saved(tmp_path / "a.nii", values), values.squeeze().T)
    values = noise((*SHAPE, 1, 3))
    assert_refused("volume", saved(tmp_path / "a.nii.gz", values), "3 channels")
    assert_volume(tmp_path / "a.nii.gz", values[..., 0, 2].T, channel=2)
    colours = values.view([(name, "u1") for name in "RGB"]).reshape(SHAPE)
    assert_volume(saved(tmp_path / "a.nii", colours), grey(values[..., 0, :]).T)


def test_shape_still_reads_the_voxels_as_raw(tmp_path):
    values = noise(SHAPE)
    path = patch(saved(tmp_path / "a.nii", values), 112, "<f", 2)
    assert_volume(path, values.T, shape="13,11,6", offset=352)


def test_refusals(tmp_path):
    path = tmp_path / "a.nii"
    for change, words in [
        ((40, "<h", 9), "9 axes"),
        ((42, "<h", -3), "empty"),
        ((70, "<h", 1), "datatype 1"),
        ((108, "<f", 100), "vox_offset"),
        ((112, "<2f", 2, np.nan), "scl_inter"),
    ]:
        assert_refused("volume", patch(saved(path, noise(SHAPE)), *change), words)
    content = saved(path, noise(SHAPE)).read_bytes()
    for cut in (content[:200], content[:-1], gzip.compress(content)[:-20]):
        assert_refused("volume", write(path, cut), "cut off")
    values = noise(SHAPE, "f4") * np.complex64(3 + 4j)
    assert_refused("volume", saved(path, values), "complex", "nibabel.load")


def test_public_files():
    paths = list(public_data("formats").glob("nifti/*.nii*"))
    assert paths
    for path in paths:
        image = nibabel.load(path)
        assert_volume(path, image.get_fdata().T)
        spacing = np.float32(read("volume", path)["spacing"][:3])
        assert list(spacing) == list(np.float32(image.header.get_zooms()[:3]))
