"""Writes BMP and DICOM files and folders, also in variants that Pillow and pydicom lack."""

import io
import itertools
import struct

import imagecodecs
import numpy as np
import pydicom
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate

LOG = """[System]
Camera Pixel Size (um)=7.4
[Acquisition]
Image Pixel Size (um)=    3.25
[Reconstruction]
Reconstruction Program=NRecon
Section to Section Step={step}
Result Image Width (pixels)=11
Result Image Height (pixels)=9
Pixel Size (um)=6.50000
Undersampling factor={undersampling}
[File name convention]
Filename Prefix=core__rec
""".replace("\n", "\r\n")


def bmp(values, bits, palette=(), header=40, masks=(), top_down=False, runs=None):
    """`values` are indices, or whole pixels as integers. `runs` replaces their bytes."""
    height, width = values.shape
    rows = values if top_down else values[::-1]
    if bits < 8:
        rows = np.unpackbits(rows.astype("u1")[..., None], axis=2)[..., -bits:]
        rows = np.packbits(rows.reshape(height, -1), axis=1)
    else:
        rows = rows.astype("<u4")[..., None].view("u1")[..., : bits // 8].reshape(height, -1)
    data = runs or np.pad(rows, [(0, 0), (0, -rows.shape[1] % 4)]).tobytes()
    method = 3 if masks else 8 // bits if runs else 0
    if header == 12:
        head = struct.pack("<I4H", 12, width, height, 1, bits)
    else:
        fields = (width, -height if top_down else height, 1, bits, method, len(data), 2835, 2835)
        head = struct.pack(f"<IiiHH{6 + len(masks)}I", header, *fields, len(palette), 0, *masks)
        head = head.ljust(header, b"\0")
    for colour in palette:
        head += bytes(map(int, colour[::-1])).ljust(3 if header == 12 else 4, b"\0")
    return b"BM" + struct.pack("<3I", 14 + len(head + data), 0, 14 + len(head)) + head + data


def bmp_runs(values, bits):
    """Every other row starts with six listed pixels, and the rest are runs."""
    data = b""
    for y, row in enumerate(values[::-1].tolist()):
        if y % 2:
            pairs = [16 * a + b for a, b in zip(row[:6:2], row[1:6:2], strict=True)]
            data += bytes([0, 6, *(row[:6] if bits == 8 else [*pairs, 0])])
        for value, run in itertools.groupby(row[6 * (y % 2) :]):
            data += bytes([len(list(run)), value if bits == 8 else 17 * value])
        data += b"\0\0"
    return data + b"\0\1"


def dataset(**attributes):
    made = pydicom.Dataset()
    for key, value in attributes.items():
        if value is not None:
            setattr(made, key, value)
    return made


def image(values, z=0, **attributes):
    """A slice, or the frames of a 3D array. An attribute that is None is left out."""
    bits = 8 * values.itemsize
    rows, columns = values.shape[-2:]
    defaults = {
        "SOPClassUID": uid.CTImageStorage,
        "SOPInstanceUID": uid.generate_uid(entropy_srcs=[repr((z, attributes, values.tobytes()))]),
        "SeriesInstanceUID": "1.2.3",
        "ImagePositionPatient": [-3, 7, z],
        "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
        "PixelSpacing": [0.5, 0.25],
        "SliceThickness": 9,
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "NumberOfFrames": len(values) if values.ndim == 3 else None,
        "Rows": rows,
        "Columns": columns,
        "BitsAllocated": bits,
        "BitsStored": bits,
        "HighBit": attributes.get("BitsStored", bits) - 1,
        "PixelRepresentation": int(values.dtype.kind == "i"),
        "PixelData": values.tobytes(),
    }
    made = dataset(**(defaults | attributes))
    made.file_meta = pydicom.FileMetaDataset()
    made.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return made


def enhanced(values, depths, slopes, times=None):
    frames = [
        dataset(
            PlanePositionSequence=[dataset(ImagePositionPatient=[0, 0, z])],
            PixelValueTransformationSequence=[dataset(RescaleSlope=slope, RescaleIntercept=-7)],
            FrameContentSequence=[dataset(TemporalPositionIndex=time)],
        )
        for z, slope, time in zip(depths, slopes, times or [1] * len(depths), strict=True)
    ]
    shared = dataset(
        PlaneOrientationSequence=[dataset(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])],
        PixelMeasuresSequence=[dataset(PixelSpacing=[2, 3], SliceThickness=9)],
    )
    return image(
        values,
        ImagePositionPatient=None,
        ImageOrientationPatient=None,
        PixelSpacing=None,
        SharedFunctionalGroupsSequence=[shared],
        PerFrameFunctionalGroupsSequence=frames,
    )


SYNTAXES = {
    "implicit": uid.ImplicitVRLittleEndian,
    "explicit": uid.ExplicitVRLittleEndian,
    "big": uid.ExplicitVRBigEndian,
    "deflated": uid.DeflatedExplicitVRLittleEndian,
    "rle": uid.RLELossless,
    "jpeg": uid.JPEGLossless,
}


def encapsulated(made, syntax, frames, fragments=1):
    made.PixelData = encapsulate(frames, fragments, has_bot=fragments == 1)
    made["PixelData"].VR = "OB"
    made.file_meta.TransferSyntaxUID = syntax
    return made


def dicom(made, syntax=None, predictor=1):
    """The file's bytes. Changes `made` to the syntax."""
    size = max(made.get("BitsAllocated", 8) // 8, 1)
    if syntax == "rle":
        made.compress(uid.RLELossless, encoding_plugin="pydicom")
    elif syntax == "jpeg":
        frames = made.pixel_array.view(f"u{size}") & (2**made.BitsStored - 1)
        options = {"lossless": True, "predictor": predictor, "bitspersample": made.BitsStored}
        frames = frames if "NumberOfFrames" in made else [frames]
        frames = [imagecodecs.jpeg8_encode(frame, **options) for frame in frames]
        encapsulated(made, uid.JPEGLossless, frames, fragments=predictor)
    elif syntax == "big":
        made.PixelData = np.frombuffer(made.PixelData, f"u{size}").byteswap().tobytes()
    if syntax:
        made.file_meta.TransferSyntaxUID = SYNTAXES[syntax]
    stream = io.BytesIO()
    pydicom.dcmwrite(stream, made, enforce_file_format=True)
    return stream.getvalue()


def save_bmp(folder, volume, size=6.5):
    folder.mkdir(exist_ok=True)
    for z, values in enumerate(volume):
        Image.fromarray(values).save(folder / f"a_rec{z:04}.bmp")
    log = LOG.format(step=2, undersampling=1).replace("6.50000", str(size))
    (folder / "a_rec.log").write_bytes(log.encode())


def save_dicom(folder, volume, size=6.5):
    folder.mkdir(exist_ok=True)
    for z, values in enumerate(volume):
        made = image(values, 2 * size * z, PixelSpacing=[size, size])
        (folder / f"IM{len(volume) - z}").write_bytes(dicom(made, "jpeg"))
