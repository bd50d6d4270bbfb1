"""DICOM files and series against pydicom."""

import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
from PIL import Image
from pydicom import uid
from pydicom.pixels import apply_modality_lut, pack_bits

from harness import public_data
from readers import assert_refused, assert_same, assert_volume, dump, grey, noise, read, write
from slice_files import SYNTAXES, dataset, dicom, encapsulated, enhanced, image

VOLUME = noise((5, 9, 11), "i2")
NAMES = ["3", "IM9", "b.dcm", "1.2.840.77", "A.IMA"]
EXAMPLES = Path(pydicom.__file__).parent / "data" / "test_files"


def by_pydicom(path):
    data = pydicom.dcmread(path, force=True)
    if "TransferSyntaxUID" not in data.file_meta:
        data.file_meta.TransferSyntaxUID = SYNTAXES["implicit"]
    values = data.pixel_array
    return grey(values) if data.SamplesPerPixel == 3 else apply_modality_lut(values, data)


def save(folder, volume=VOLUME, depths=range(5), prefix="", syntax=None, **attributes):
    """Neither names nor instance numbers follow the depths. A function gives a slice's value."""
    for i, (values, z) in enumerate(zip(volume, depths, strict=True)):
        own = {key: value(i) if callable(value) else value for key, value in attributes.items()}
        made = image(values, z, **({"InstanceNumber": i * 2 % 5} | own))
        write(folder / (prefix + NAMES[i]), dicom(made, syntax))


def test_public_files():
    folder = public_data("formats/dicom")
    for path in [*folder.glob("*.dcm"), *folder.glob("CT5N/*")]:
        volume = assert_volume(path, by_pydicom(path), tile=50)
        assert volume["spacing"] == list(pydicom.dcmread(path).PixelSpacing)[::-1]
    paths = sorted(folder.glob("CT5N/*"), key=lambda p: pydicom.dcmread(p).ImagePositionPatient[2])
    volume = assert_volume(folder / "CT5N", [by_pydicom(path) for path in paths])
    assert (volume["spacing"][2], volume["unit"], volume["warning"]) == (2.5, "mm", "")


def test_the_examples_of_pydicom():
    """Each is read as pydicom reads it, or refused for what it is."""
    paths = sorted(EXAMPLES.glob("*.dcm"))
    compared = 0
    for path, volume in zip(paths, dump("volume", *paths), strict=True):
        with warnings.catch_warnings(action="ignore"):
            data = pydicom.dcmread(path, force=True)
            if "truncated" in path.name:
                assert "cut off" in volume["error"]
            elif path.name in (
                "badVR.dcm",
                "no_meta.dcm",
                "nested_priv_SQ.dcm",
                "meta_missing_tsyntax.dcm",
            ):
                assert "error" in volume
            elif "PixelData" not in data:
                assert "without an image" in volume["error"], path
            elif "error" in volume:
                assert "convert it in Python" in volume["error"], path
                assert "JPEG" in data.file_meta.TransferSyntaxUID.name or "YBR" in volume["error"]
            else:
                if data.file_meta.TransferSyntaxUID == uid.JPEGLosslessSV1:
                    path = EXAMPLES / "SC_rgb_rle.dcm"  # the same picture, which pydicom decodes
                assert np.array_equal(volume["values"], by_pydicom(path)), path
                compared += 1
    assert compared > 25


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize(("dtype", "bits"), [("u1", 8), ("i2", 16), ("u2", 12), ("i2", 12)])
def test_syntaxes(tmp_path, syntax, dtype, bits):
    """The bits above the stored ones are noise."""
    values = noise((3, 9, 12), dtype)
    expected = by_pydicom(write(tmp_path / "a", dicom(image(values, BitsStored=bits))))
    path = write(tmp_path / "a", dicom(image(values, BitsStored=bits), syntax))
    assert assert_volume(path, expected, budget=99)["values"].dtype == dtype
    assert_refused("volume", write(path, path.read_bytes()[:-30]), "cut off")


@pytest.mark.parametrize("predictor", range(1, 8))
def test_lossless_jpeg(tmp_path, predictor):
    values = noise((2, 20, 21), "u2")
    values[0, 5, 4:6] = 0, 32768  # the one difference that has no bits of its own
    assert_volume(write(tmp_path / "a.dcm", dicom(image(values), "jpeg", predictor)), values)


def test_lossless_jpeg_with_restarts_and_a_point_transform(tmp_path):
    """Rows that are coded as pictures of their own are the intervals of one picture."""
    values = noise((11, 6)) >> 1
    rows = [
        bytes(imagecodecs.jpeg8_encode(row[None], lossless=True, bitspersample=8))
        for row in (values[0] + 64,) * 11
    ]
    scan = rows[0].index(b"\xff\xda")
    head, data = bytearray(rows[0][:scan]), rows[0][scan + 10 : -2]
    head[head.index(b"\xff\xc3") + 6] = 11
    stream = bytes(head) + b"\xff\xdd\0\4\0\6" + rows[0][scan : scan + 9] + b"\1" + data
    stream += b"".join(bytes([255, 0xD0 + i % 8]) + data for i in range(10)) + b"\xff\xd9"
    made = encapsulated(image(values), uid.JPEGLossless, [stream])
    assert_same(imagecodecs.jpeg8_decode(stream), 2 * values[[0] * 11])
    assert_volume(write(tmp_path / "a.dcm", dicom(made)), 2 * values[[0] * 11])


def test_other_samples(tmp_path):
    bits = noise((3, 9, 11), bool).astype("u1")
    floats = noise((9, 11), "f4")
    colours = noise((2, 3, 9, 11))
    for made in [
        image(bits, BitsAllocated=1, BitsStored=1, PixelData=pack_bits(bits)),
        image(noise((9, 11), "u4")),
        image(noise((9, 11), "i4"), RescaleSlope=3, RescaleIntercept=0),
        image(floats, PixelData=None, FloatPixelData=floats.tobytes()),
        image(VOLUME[0], PhotometricInterpretation="MONOCHROME1"),
        image(VOLUME[0], IconImageSequence=[dataset(Rows=2, Columns=2, RescaleSlope=5)]),
        image(
            colours,
            NumberOfFrames=2,
            SamplesPerPixel=3,
            PlanarConfiguration=1,
            PhotometricInterpretation="RGB",
        ),
    ]:
        path = write(tmp_path / "a.dcm", dicom(made))
        assert assert_volume(path, by_pydicom(path), budget=99)["warning"] == ""
    made = image(VOLUME[0], BitsStored=12, HighBit=15)
    assert "HighBit" in assert_volume(write(path, dicom(made)), VOLUME[0] >> 4)["warning"]


@pytest.mark.parametrize("syntax", ["implicit", "explicit", "big"])
def test_files_without_a_preamble(tmp_path, syntax):
    whole = dicom(image(VOLUME[0]), syntax)
    data_set = 144 + int.from_bytes(whole[140:144], "little")
    for content in (whole[128:], whole[132:], whole[data_set:], b"II*\0" + whole[4:]):
        assert_volume(write(tmp_path / "IM1", content), VOLUME[0])


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_a_series_is_ordered_along_its_normal(tmp_path, syntax):
    x, y = np.array([0.6, 0.8, 0]), np.array([0, 0, -1])
    save(
        tmp_path,
        syntax=syntax,
        ImageOrientationPatient=[*x, *y],
        ImagePositionPatient=lambda i: list((np.cross(x, y) * 0.3 * i + 5).round(6)),
        RescaleSlope=lambda i: round(1 + 0.1 * i, 1),
        RescaleIntercept=lambda i: -1024 + i,
    )
    slopes = np.round(1 + 0.1 * np.arange(5), 1)
    expected = VOLUME * slopes[:, None, None] + (np.arange(5) - 1024)[:, None, None]
    volume = assert_volume(tmp_path, expected)
    assert (volume["spacing"], volume["unit"], volume["warning"]) == ([0.25, 0.5, 0.3], "mm", "")
    assert [Path(path).name for path in volume["files"]] == NAMES


@pytest.mark.parametrize(("bits", "dtype"), [(12, "i2"), (16, "i4")])
def test_whole_values_stay_integers(tmp_path, bits, dtype):
    values = noise((5, 9, 11), "u2") >> (16 - bits)
    save(tmp_path, values, BitsStored=bits, RescaleSlope=1, RescaleIntercept=-1024)
    assert assert_volume(tmp_path, values - 1024.0)["values"].dtype == dtype


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("undefined", [False, True])
def test_enhanced_frames(tmp_path, syntax, undefined):
    depths, slopes = [4, 0, 8, 2, 6], np.arange(1, 6)
    made = enhanced(VOLUME, depths, slopes.tolist())
    for element in made.iterall():
        for item in element.value if element.VR == "SQ" else []:
            element.is_undefined_length = item.is_undefined_length_sequence_item = undefined
    expected = (VOLUME * slopes[:, None, None] - 7)[np.argsort(depths)]
    volume = assert_volume(write(tmp_path / "a.dcm", dicom(made, syntax)), expected)
    assert (volume["spacing"], volume["warning"]) == ([3, 2, 2], "")
    assert_volume(tmp_path, expected)


def test_times_in_one_file(tmp_path):
    made = enhanced(VOLUME[:4], [0, 0, 1, 1], [1] * 4, times=[1, 2, 1, 2])
    path = write(tmp_path / "a.dcm", dicom(made))
    assert_refused("volume", path, "2 series")
    assert_volume(path, VOLUME[1::2] - 7.0, series=1)


@pytest.mark.parametrize(
    "second",
    [
        {"SeriesInstanceUID": "1.1", "SeriesNumber": 10},
        {"EchoNumbers": 2, "AcquisitionNumber": lambda i: i},
        {"AcquisitionNumber": 2},
        {"InstanceNumber": 9, "ImageOrientationPatient": [0, 1, 0, -1, 0, 0]},
    ],
)
def test_two_series(tmp_path, second):
    save(tmp_path, SeriesNumber=2, SeriesDescription="Bone")
    save(tmp_path, ~VOLUME, prefix="0", **({"SeriesNumber": 2} | second))
    assert_refused("volume", tmp_path, "2 series", "`series`", "Bone")
    for series, values in enumerate((VOLUME, ~VOLUME)):
        volume = assert_volume(tmp_path, values, series=series)
        assert len(volume["files"]) == 5 and volume["warning"] == ""


def test_what_lies_beside_a_series(tmp_path):
    save(tmp_path, AcquisitionNumber=lambda i: i // 2)
    scout = {"ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]}
    save(tmp_path, VOLUME[:2], [0, 1], "scout", **scout)
    write(tmp_path / "dose", dicom(image(VOLUME[0, :4], SeriesInstanceUID="1.5")))
    index = write(tmp_path / "DICOMDIR", (EXAMPLES / "dicomdirtests/DICOMDIR").read_bytes())
    write(tmp_path / "README", "text")
    Image.fromarray(noise((4, 4))).save(tmp_path / "thumb.jpg")
    volume = assert_volume(tmp_path, VOLUME)
    assert volume["warning"] == ""
    assert all(name in volume["note"] for name in ("DICOMDIR", "dose", "thumb.jpg"))
    assert_refused("volume", index, "DICOMDIR", "name the folder")
    write(tmp_path / "odd", dicom(image(VOLUME[0], 5, SeriesInstanceUID="1.6")))
    assert "'odd' is left out" in assert_volume(tmp_path, VOLUME)["warning"]


def test_duplicates(tmp_path):
    save(tmp_path)
    write(tmp_path / "copy", (tmp_path / "IM9").read_bytes())
    assert "twice" in assert_volume(tmp_path, VOLUME)["warning"]
    write(tmp_path / "copy", dicom(image(VOLUME[0], 1, AcquisitionNumber=7)))
    assert_refused("volume", tmp_path, "same position", "'copy'", "'IM9'")


@pytest.mark.parametrize(
    ("options", "words", "distance"),
    [
        ({"depths": [0, 1, 2, 4, 5]}, "'b.dcm' and '1.2.840.77' are 2 mm apart", 1),
        ({"depths": [0, 1, 2, 3, 3.5]}, "unevenly", 1),
        ({"depths": [0, 0.63, 1.25, 1.88, 2.5]}, "", 0.625),
        ({"ImagePositionPatient": lambda i: [0, i, i]}, "tilt of 45 degrees", 1),
        ({"PixelSpacing": lambda i: [1, 1 + i]}, "PixelSpacing", 1),
        ({"PhotometricInterpretation": lambda i: f"MONOCHROME{1 + i % 2}"}, "Photometric", 1),
        ({"ImagePositionPatient": None, "InstanceNumber": lambda i: 8 + i}, "instance", 9),
        (
            {"depths": [0] * 5, "InstanceNumber": lambda i: i, "SpacingBetweenSlices": 2},
            "instance",
            2,
        ),
    ],
)
def test_irregular_series(tmp_path, options, words, distance):
    save(tmp_path, **options)
    volume = assert_volume(tmp_path, VOLUME)
    assert words in volume["warning"] and bool(words) == bool(volume["warning"])
    assert volume["spacing"][2] == distance


def test_what_is_not_applied_is_said(tmp_path):
    made = image(VOLUME[0], ImageType=["ORIGINAL", "MOSAIC"], ModalityLUTSequence=[dataset()])
    made.add_new("PixelPaddingValue", "SS", -2000)
    volume = assert_volume(write(tmp_path / "a.dcm", dicom(made)), VOLUME[0])
    assert "padding" in volume["note"]
    assert "mosaic" in volume["warning"] and "lookup table" in volume["warning"]


def test_names_never_give_the_order(tmp_path):
    save(tmp_path, ImagePositionPatient=None, InstanceNumber=None)
    assert_refused("volume", tmp_path, "order")


def test_a_slice_that_is_cut_off_anywhere_is_named(tmp_path):
    save(tmp_path)
    whole = (tmp_path / "b.dcm").read_bytes()
    folders = [tmp_path / f"cut{size}" for size in range(0, len(whole) - 190, 2)]
    for size, folder in enumerate(folders):
        folder.mkdir()
        write(folder / "b.dcm", whole[: 2 * size])
        (folder / "3").hardlink_to(tmp_path / "3")
    for result in dump("volume", *folders):
        message = result.get("error") or result["warning"]
        assert "b.dcm" in message and "cut off" in message


@pytest.mark.parametrize("in_folder", [False, True])
@pytest.mark.parametrize(
    ("name", "words"),
    [("MR_small_jp2klossless.dcm", "JPEG 2000"), ("SC_ybr_full_422_uncompressed.dcm", "YBR")],
)
def test_the_line_of_python_converts(tmp_path, monkeypatch, name, words, in_folder):
    (tmp_path / "scan").mkdir()
    path = write(tmp_path / "scan" / name, (EXAMPLES / name).read_bytes())
    (result,) = dump("volume", path.parent if in_folder else path)
    cause, line = result["error"].split("convert it in Python: ")
    assert words in cause
    monkeypatch.chdir(tmp_path)
    exec(line.replace("'FILE'", repr(str(path.parent if in_folder else path))), {})
    values = read("volume", tmp_path / ("out" if in_folder else "out.dcm"))["values"]
    assert_same(values, by_pydicom(path))
