"""BMP files against Pillow, and the folders that SkyScan's NRecon writes."""

import numpy as np
import pytest
from PIL import Image

from harness import public_data
from readers import assert_refused, assert_same, assert_volume, dump, noise, read, write
from slice_files import LOG, bmp, bmp_runs

VOLUME = noise((5, 9, 11))


def by_pillow(path):
    """The documented rule: a coloured palette gives indices, and all else greys."""
    with Image.open(path) as image:
        colours = np.reshape(image.getpalette() or [], (-1, 3))
        is_coloured = (colours != colours[:, :1]).any()
        return np.array(image if is_coloured else image.convert("RGB").convert("L"))


def test_public_files():
    paths = list(public_data("formats/bmp").glob("*.bmp"))
    assert paths
    for path in paths:
        assert assert_volume(path, by_pillow(path))["warning"] == ""


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA"])
def test_what_pillow_writes(tmp_path, mode):
    Image.fromarray(noise((9, 11, 4))).convert("RGB").convert(mode).save(tmp_path / "a", "BMP")
    assert assert_volume(tmp_path / "a", by_pillow(tmp_path / "a"))["spacing"] == [0, 0]


@pytest.mark.parametrize("header", [12, 40, 52, 56, 64, 108, 124])
@pytest.mark.parametrize("bits", [1, 4, 8, 16, 24, 32])
def test_depths_and_headers(tmp_path, bits, header):
    values = noise((9, 11), "u4") >> (32 - bits)
    greys = noise((2**bits if bits <= 8 else 0, 1)).repeat(3, axis=1)
    path = write(tmp_path / "a.bmp", bmp(values, bits, greys, header))
    expected = by_pillow(path)
    assert_volume(path, expected, budget=30)
    if header > 12:
        assert_volume(write(path, bmp(values, bits, greys, header, top_down=True)), expected)


@pytest.mark.parametrize(
    ("bits", "header", "masks"),
    [
        (16, 40, (0xF800, 0x7E0, 0x1F)),
        (16, 108, (0x7C00, 0x3E0, 0x1F)),
        (32, 40, (0xFF0000, 0xFF00, 0xFF)),
        (32, 124, (0xFF, 0xFF00, 0xFF0000, 0xFF000000)),
        (32, 56, (0xFF000000, 0xFF0000, 0xFF00, 0xFF)),
    ],
)
def test_bit_fields(tmp_path, bits, header, masks):
    path = write(tmp_path / "a.bmp", bmp(noise((29, 31), "u4"), bits, (), header, masks))
    assert_volume(path, by_pillow(path))
    assert_volume(path, np.array(Image.open(path))[..., 1], channel=1)


@pytest.mark.parametrize("bits", [4, 8])
def test_runs(tmp_path, bits):
    values = VOLUME[0] % 3
    colours = noise((3, 3))
    path = write(tmp_path / "a.bmp", bmp(values, bits, colours, runs=bmp_runs(values, bits)))
    assert_same(by_pillow(path), values)
    assert_volume(path, values, budget=30)
    write(path, path.read_bytes()[:-9])
    assert_refused("volume", path, "cut off")
    # A move by (2, 1), a run of three, and an early end.
    write(
        path, bmp(values, bits, colours, runs=bytes([0, 2, 2, 1, 3, 17 if bits == 4 else 1, 0, 1]))
    )
    values[:] = 0
    values[-2, 2:5] = 1
    assert_volume(path, values)


@pytest.mark.parametrize("kind", ["grey", "inverted", "coloured"])
def test_palettes_are_read_as_in_png(tmp_path, kind):
    ramp = np.arange(256, dtype="u1")[:, None].repeat(3, axis=1)
    palette = {"grey": ramp // 2, "inverted": ramp[::-1], "coloured": noise((256, 3))}[kind]
    image = Image.fromarray(VOLUME[0])
    image.putpalette(palette.tobytes())
    image.save(tmp_path / "a.png")
    png = read("volume", tmp_path / "a.png")
    own = assert_volume(write(tmp_path / "a.bmp", bmp(VOLUME[0], 8, palette)), png["values"])
    assert own["note"] == png["note"]


def test_faulty_files(tmp_path):
    good = bmp(VOLUME[0], 24)
    for content, words in [
        (good[:-9], "cut off"),
        (good[:20], "cut off"),
        (good[:30] + b"\5" + good[31:], "compression 5"),
        (bmp(VOLUME[0], 32, masks=(0x3FF00000, 0xFFC00, 0x3FF)), "more than 8"),
        (bmp(VOLUME[0], 8, [(0, 0, 0), (9, 9, 9)]), "2 colours"),
    ]:
        assert_refused("volume", write(tmp_path / "a.bmp", content), words)


def save(folder, pattern, volume=VOLUME, step=1):
    for z, values in enumerate(volume):
        Image.fromarray(values).save(folder / pattern.format(98 + z * step))


@pytest.mark.parametrize("suffix", ["bmp", "tif", "png"])
@pytest.mark.parametrize("prefix", ["core__rec", "core__IR_rec"])
def test_a_reconstruction_among_its_by_products(tmp_path, prefix, suffix):
    save(tmp_path, prefix + "{:08}." + suffix)
    save(tmp_path, "core_{:04}.tif", noise((8, 6, 7), "u2"))
    for name in (prefix + "_spr.bmp", "core__pp1.bmp", "core__pp2.bmp", "core__arc.tif"):
        Image.fromarray(VOLUME[0]).save(tmp_path / name)
    write(tmp_path / "core_.log", LOG[: LOG.index("[Rec")])
    write(tmp_path / f"{prefix}.log", LOG.format(step=1, undersampling=2))
    volume = assert_volume(tmp_path, VOLUME)
    assert (volume["spacing"], volume["unit"], volume["warning"]) == ([6.5] * 3, "um", "")
    assert "projections from 'core_0098.tif'" in volume["note"] and "4 previews" in volume["note"]
    assert len(volume["files"]) == len(VOLUME)


@pytest.mark.parametrize(
    ("names", "step", "undersampling", "distance"), [(3, 3, 1, 19.5), (2, 1, 1, 13), (2, 2, 2, 6.5)]
)
def test_skipped_sections(tmp_path, names, step, undersampling, distance):
    save(tmp_path, "a_rec{:04}.bmp", step=names)
    log = LOG.format(step=step, undersampling=undersampling).replace("6.5", "6,5")
    write(tmp_path / "a_rec.log", log)
    volume = read("volume", tmp_path)
    assert volume["spacing"] == [6.5, 6.5, distance]
    assert ("undersampled" in volume["warning"]) == (undersampling > 1)


def test_logs_that_do_not_fit(tmp_path):
    save(tmp_path, "a_rec{:04}.bmp", VOLUME[:, :5])
    log = write(tmp_path / "a_rec.log", LOG.format(step=1, undersampling=1))
    assert "resized" in read("volume", tmp_path)["warning"]
    for content in (LOG[: LOG.index("[Rec")], bytes(range(256))):
        write(log, content)
        volume = read("volume", tmp_path)
        assert volume["spacing"] == [0, 0, 0] and "no pixel size" in volume["note"]


def test_projections_alone(tmp_path):
    save(tmp_path, "a{:04}.tif")
    write(tmp_path / "a.log", LOG[: LOG.index("[Rec")])
    assert "projections" in assert_volume(tmp_path, VOLUME)["warning"]


def test_what_may_be_the_slices_is_left_out_with_a_warning(tmp_path):
    save(tmp_path, "a_rec{:04}.bmp")
    Image.fromarray(VOLUME[0]).save(tmp_path / "photo.jpg")
    assert "photo.jpg" in assert_volume(tmp_path, VOLUME)["note"]
    save(tmp_path, "a{:04}.tif", ~VOLUME)
    assert "a0098.tif" in assert_volume(tmp_path, VOLUME)["warning"]
    save(tmp_path, "a_mask{:04}.tif", VOLUME // 128)
    assert "a_rec0098.bmp" in assert_volume(tmp_path, VOLUME // 128)["warning"]


def test_two_reconstructions(tmp_path):
    save(tmp_path, "a_rec{:04}.bmp")
    save(tmp_path, "b_rec{:04}.bmp", ~VOLUME)
    write(tmp_path / "b_rec.log", LOG.format(step=1, undersampling=1))
    assert_refused("volume", tmp_path, "2 series")
    first, second = dump("volume", "series=0", tmp_path, "series=1", tmp_path)
    assert_same(second["values"], ~VOLUME)
    assert (first["spacing"], second["spacing"]) == ([0] * 3, [6.5] * 3)
