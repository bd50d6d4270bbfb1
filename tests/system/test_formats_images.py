"""TIFF, PNG, JPEG, Netpbm and folders of slices, against the libraries that write them."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from readers import (
    TYPES,
    assert_refused,
    assert_same,
    assert_volume,
    dump,
    grey,
    noise,
    read,
    write,
)

STACK = (7, 21, 37)
GREY = {"photometric": "minisblack"}


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("dtype", TYPES)
def test_tiff_types(tmp_path, dtype, byteorder):
    values = noise(STACK, dtype)
    tifffile.imwrite(tmp_path / "a.tif", values, byteorder=byteorder, rowsperstrip=4, **GREY)
    assert_volume(tmp_path / "a.tif", values)


@pytest.mark.parametrize("bits", [2, 4, 7, 10, 12, 14, 20, 31])
def test_tiff_packed_samples(tmp_path, bits):
    width = 8 if bits <= 8 else 16 if bits <= 16 else 32
    values = noise(STACK, f"uint{width}") >> (width - bits)
    tifffile.imwrite(tmp_path / "a.tif", values, bitspersample=bits, **GREY)
    assert_volume(tmp_path / "a.tif", values)


@pytest.mark.parametrize(
    "options",
    [
        {"bigtiff": True},
        {"compression": "zlib", "predictor": True},
        {"compression": "lzw", "rowsperstrip": 8},
        {"compression": "packbits"},
        {"compression": "zstd", "tile": (16, 16)},
        {"tile": (16, 32), "byteorder": ">"},
        {"truncate": True},
        {"imagej": True},
        {"imagej": True, "truncate": True, "byteorder": ">"},
        {"ome": True},
    ],
    ids=str,
)
def test_tiff_layouts(tmp_path, options):
    values = noise(STACK, "u2")
    tifffile.imwrite(tmp_path / "A.TIFF", values, **GREY, **options)
    assert_volume(tmp_path / "A.TIFF", values)


@pytest.mark.parametrize("budget", [1, 37 * 5 * 5, 37 * 5 * 12])
def test_any_cache_budget_gives_the_same_blocks(tmp_path, budget):
    values = noise((6, *STACK))
    tifffile.imwrite(tmp_path / "a.tif", values, compression="zlib", rowsperstrip=3, **GREY)
    assert assert_volume(tmp_path / "a.tif", values, budget=budget)["decodes_slices"]


@pytest.mark.parametrize("tile", [None, (16, 16)])
@pytest.mark.parametrize("planar", [False, True])
def test_tiff_colour(tmp_path, planar, tile):
    colour = noise((*STACK, 4), "u2")
    stored = np.moveaxis(colour, -1, 1) if planar else colour
    config = "separate" if planar else "contig"
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", planarconfig=config, tile=tile)
    note = assert_volume(tmp_path / "a.tif", grey(colour))["note"]
    assert "colour becomes grey" in note and "alpha" in note


def test_tiff_float_colour_keeps_greys(tmp_path):
    colour = noise((9, 8, 3), "f4")
    colour[0] = colour[0, :, :1]
    tifffile.imwrite(tmp_path / "a.tif", colour, photometric="rgb")
    values = read("volume", tmp_path / "a.tif")["values"]
    assert_same(values[0], colour[0, :, 0])
    np.testing.assert_allclose(values, colour @ [0.299, 0.587, 0.114], atol=1e-4)


def test_tiff_with_jpeg_inside(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise((40, 48, 3)), compression="jpeg")
    expected = grey(tifffile.imread(tmp_path / "a.tif"))
    np.testing.assert_allclose(read("volume", tmp_path / "a.tif")["values"], expected, atol=3)


def test_tiff_stored_values_count(tmp_path):
    values = noise(STACK)
    tifffile.imwrite(tmp_path / "white.tif", values, photometric="miniswhite")
    tifffile.imwrite(tmp_path / "palette.tif", values, colormap=noise((3, 256), "u2"))
    assert "min-is-white" in assert_volume(tmp_path / "white.tif", values)["note"]
    assert "palette" in assert_volume(tmp_path / "palette.tif", values)["note"]


def test_tiff_voxel_size(tmp_path):
    def spacing(**options):
        tifffile.imwrite(tmp_path / "a.tif", noise(STACK), **GREY, **options)
        volume = read("volume", tmp_path / "a.tif")
        return volume["spacing"], volume["unit"]

    imagej = {"unit": "micron", "spacing": 3, "axes": "ZYX"}
    ome = {"axes": "ZYX", "PhysicalSizeX": 1.5, "PhysicalSizeY": 2, "PhysicalSizeZ": 3}
    assert spacing(imagej=True, resolution=(2, 4), metadata=imagej) == ([0.5, 0.25, 3], "um")
    assert spacing(ome=True, metadata=ome) == ([1.5, 2, 3], "um")
    assert spacing(resolution=(1000, 500), resolutionunit=3) == ([0.001, 0.002, 0], "cm")
    assert spacing(resolution=(300, 300), resolutionunit=2) == ([0, 0, 0], "")


@pytest.mark.parametrize("style", ["imagej", "ome"])
def test_tiff_hyperstacks(tmp_path, style):
    values = noise((2, *STACK))
    for axes in ("TZYX", "ZCYX"):
        options = {style: True, "metadata": {"axes": axes}}
        tifffile.imwrite(tmp_path / f"{axes}.tif", values, **GREY, **options)
    assert_volume(tmp_path / "TZYX.tif", values)
    assert_refused("volume", tmp_path / "ZCYX.tif", "7 channels")


def test_tiff_with_fewer_slices_than_it_describes(tmp_path):
    values = noise(STACK)
    options = {"description": "ImageJ=1.54\nimages=9\n", "metadata": None, "compression": "zlib"}
    tifffile.imwrite(tmp_path / "slice.tif", values[0], **options)
    tifffile.imwrite(tmp_path / "stack.tif", values, **options)
    assert "one slice" in assert_volume(tmp_path / "slice.tif", values[0])["note"]
    assert_refused("volume", tmp_path / "stack.tif", "counts 9 slices", "holds 7")


def test_tiff_skips_thumbnails_and_refuses_other_sizes(tmp_path):
    image = noise((20, 30))
    for kind in (0, 1):
        with tifffile.TiffWriter(tmp_path / f"{kind}.tif") as writer:
            writer.write(image)
            writer.write(image[::2, ::2], subfiletype=kind)
    assert_volume(tmp_path / "1.tif", image)
    assert_refused("volume", tmp_path / "0.tif", "page 2", "15 x 10", "30 x 20")


@pytest.mark.parametrize("mode", ["1", "L", "LA", "RGB", "RGBA"])
def test_png_modes(tmp_path, mode):
    image = Image.fromarray(noise((21, 37, 4))).convert(mode)
    image.save(tmp_path / "a.png")
    assert_volume(tmp_path / "a.png", np.array(image if mode == "1" else image.convert("L")))


def test_png_16_bits(tmp_path):
    colour = noise((21, 37, 3), "u2")
    assert_volume(write(tmp_path / "a.png", imagecodecs.png_encode(colour)), grey(colour))
    Image.fromarray(colour[..., 0].copy()).save(tmp_path / "b.png")
    assert_volume(tmp_path / "b.png", colour[..., 0])


def png_bytes(width, height, rows, interlaced=0):
    header = struct.pack(">2I5B", width, height, 8, 0, 0, 0, interlaced)
    chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(rows), b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def test_png_interlaced(tmp_path):
    image = noise((21, 37))
    adam7 = zip("0402010", "0040201", "8844221", "8884422", strict=True)
    passes = [image[int(y) :: int(dy), int(x) :: int(dx)] for x, y, dx, dy in adam7]
    rows = b"".join(b"\0" + row.tobytes() for part in passes for row in part)
    path = write(tmp_path / "a.png", png_bytes(37, 21, rows, interlaced=1))
    assert_same(np.array(Image.open(path)), image)
    assert_volume(path, image, budget=1)


@pytest.mark.parametrize("shape", [(21, 37), (21, 37, 3), (9, 1)], ids=str)
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_png_filters(tmp_path, shape, dtype):
    filters = [imagecodecs.PNG.FILTER[name] for name in ("SUB", "UP", "AVG", "PAETH")]
    for values in (noise(shape, dtype), noise(shape, dtype) % 3):
        files = {f"{kind}.png": imagecodecs.png_encode(values, filter=kind) for kind in filters}
        for result in dump("volume", *(write(tmp_path / name, files[name]) for name in files)):
            assert_same(result["values"], grey(values) if values.ndim == 3 else values)


def test_no_changed_byte_of_a_png_gives_other_pixels(tmp_path):
    image = noise((5, 6))
    content = png_bytes(6, 5, b"".join(b"\0" + row.tobytes() for row in image))
    changed = [content[:i] + bytes([byte ^ 4]) + content[i + 1 :] for i, byte in enumerate(content)]
    for result in dump("volume", *(write(tmp_path / f"{i}.png", c) for i, c in enumerate(changed))):
        if "error" not in result:
            assert_same(result["values"], image)


def test_png_palettes(tmp_path):
    indices = noise((9, 11)) % 3

    def with_palette(colours):
        image = Image.fromarray(indices)
        image.putpalette(np.ravel(colours).tolist())
        image.save(tmp_path / "a.png")
        return tmp_path / "a.png"

    levels = np.array([200, 10, 90])
    assert_volume(with_palette(levels.repeat(3)), levels[indices])
    assert_volume(with_palette([[255, 0, 0], [0, 0, 255], [0, 255, 0]]), indices)
    assert_volume(with_palette(np.arange(256)[::-1].repeat(3)), indices)


@pytest.mark.parametrize("suffix", ["png", "tif", "pgm"])
def test_an_axis_above_65535_and_one_of_length_1(tmp_path, suffix):
    for image in (noise((1, 1_100_000)), noise((70_000, 1))):
        Image.fromarray(image).save(tmp_path / f"a.{suffix}")
        assert_volume(tmp_path / f"a.{suffix}", image, tile=30_000)


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_jpeg(tmp_path, mode, progressive):
    path = tmp_path / "a.jpg"
    image = Image.fromarray(noise((130, 170, 3))).convert(mode)
    image.save(path, progressive=progressive, comment=b"x" * 40_000)
    values = read("volume", path, tile=50, budget=1)["values"]
    np.testing.assert_allclose(values, np.array(Image.open(path).convert("L")), atol=1)


def test_netpbm(tmp_path):
    bits, deep, colour = noise((6, 19), "?"), noise((6, 19), ">u2"), noise((6, 19, 3))

    def listed(values, separator=" "):
        return "\n".join(separator.join(map(str, row.ravel())) for row in values).encode()

    for content, expected in [
        (b"P1\n19 6\n" + listed(bits.astype(int), ""), bits),
        (b"P2\n# note\n19 6 # note\n65535\n" + listed(deep), deep),
        (b"P3 19 6 255\n" + listed(colour), grey(colour)),
        (b"P4\n19 6\n" + np.packbits(bits, axis=1).tobytes(), bits),
        (b"P5\r\n19 6\r\n65535\r\n" + deep.tobytes(), deep),
        (b"P6\n19 6\n255\n" + colour.tobytes(), grey(colour)),
    ]:
        assert_volume(write(tmp_path / "a.pnm", content), expected)
    assert_refused("volume", write(tmp_path / "a.pgm", "P2 2 2 9 1 2 3"), "4 values", "holds 3")


def save_slices(folder, names, values):
    for name, image in zip(names, values, strict=True):
        Image.fromarray(image).save(folder / name)


@pytest.mark.parametrize("pattern", ["s{}.png", "scan2_{:03}.TIF", "{}.pgm"])
def test_slices_come_in_numeric_order(tmp_path, pattern):
    values = noise((12, 9, 11))
    names = [pattern.format(number) for number in range(1, 13)]
    save_slices(tmp_path, names, values)
    for clutter in ("Thumbs.db", "scan.log", "._" + names[0]):
        write(tmp_path / clutter, "clutter")
    volume = assert_volume(tmp_path, values)
    assert volume["files"] == [str(tmp_path / name) for name in names]
    assert (volume["note"], volume["warning"], volume["reading"]) == ("", "", 0)
    (tmp_path / names[4]).unlink()
    assert f"between '{names[3]}' and '{names[5]}'" in read("volume", tmp_path)["warning"]


def test_folders_that_are_not_one_volume(tmp_path):
    assert_refused("volume", tmp_path, "no TIFF, PNG")
    save_slices(tmp_path, ["s1.png", "s2.png"], noise((2, 9, 11)))
    for name, image, words in [
        ("s3.png", noise((9, 12)), "12 x 9"),
        ("s3.png", noise((9, 11), "?"), "1-bit"),
    ]:
        save_slices(tmp_path, [name], [image])
        assert_refused("volume", tmp_path, name, words)
        (tmp_path / name).unlink()


@pytest.mark.parametrize("kind", ["png", "jpg", "pgm", "tif", "zlib.tif", "imagej.tif", "lzw.tif"])
def test_no_cut_gives_other_voxels(tmp_path, kind):
    path = tmp_path / f"whole.{kind}"
    images = [Image.fromarray(image) for image in noise((3, 6, 7))]
    options = {
        "zlib.tif": {"compression": "zlib"},
        "imagej.tif": {"imagej": True, "truncate": True, "metadata": {"axes": "ZYX"}},
    }
    if kind == "lzw.tif":
        images[0].save(path, save_all=True, append_images=images[1:], compression="tiff_lzw")
    elif kind.endswith("tif"):
        tifffile.imwrite(path, noise((3, 6, 7)), **GREY, **options.get(kind, {}))
    else:
        images[0].save(path)
    whole, content = read("volume", path)["values"], path.read_bytes()
    cuts = [write(tmp_path / f"{size}.{kind}", content[:size]) for size in range(len(content))]
    for result in dump("volume", *cuts):
        if "error" not in result:
            assert_same(result["values"], whole)
    assert_refused("volume", cuts[len(cuts) // 2], "cut off")


def test_headers_that_claim_too_much(tmp_path):
    png = write(tmp_path / "a.png", png_bytes(10**6, 10**6, bytes(100)))
    assert_refused("volume", png, "1000000 x 1000000", "header")
    assert_refused("volume", write(tmp_path / "a.pgm", "P5 900000 900000 255 abc"), "holds 3")
    tifffile.imwrite(tmp_path / "a.tif", noise((8, 8)), compression="zlib")
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(2_000_000_000)
    assert_refused("volume", tmp_path / "a.tif", "2000000000 x 8", "header")
