"""Which pages of a TIFF, and which files of a folder or an OME set, form one volume."""

import itertools

import numpy as np
import pytest
import tifffile
from PIL import Image

from readers import assert_refused, assert_volume, noise, read

VOLUME = noise((6, 11, 13))
OTHER = 255 - VOLUME
TCZYX = noise((3, 2, 4, 7, 9))
GREY = {"photometric": "minisblack"}


def ome_xml(*images, root=""):
    namespace = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
    return f'<?xml version="1.0"?><OME xmlns="{namespace}" {root}>{"".join(images)}</OME>'


def ome_image(data="<TiffData/>", z=6, c=1, t=1, order="XYZCT", extra=""):
    sizes = f'SizeX="13" SizeY="11" SizeZ="{z}" SizeC="{c}" SizeT="{t}"'
    return f'<Image><Pixels DimensionOrder="{order}" {sizes} {extra}>{data}</Pixels></Image>'


def save_pages(path, pages, description):
    text = description if isinstance(description, bytes) else description.encode()
    tifffile.imwrite(path, pages, description=text, metadata=None, **GREY)
    return path


@pytest.mark.parametrize("order", list(map("".join, itertools.permutations("TCZ"))))
def test_ome_dimension_orders(tmp_path, order):
    path = tmp_path / "a.ome.tif"
    tifffile.imwrite(
        path, np.einsum(f"TCZYX->{order}YX", TCZYX), metadata={"axes": order + "YX"}, **GREY
    )
    assert assert_volume(path, TCZYX[:, 1], channel=1, tile=3)["warning"] == ""
    assert_refused("volume", path, "2 channels", "`channel`")
    order = order.replace("C", "")
    tifffile.imwrite(
        path, np.einsum(f"TZYX->{order}YX", TCZYX[:, 0]), metadata={"axes": order + "YX"}, **GREY
    )
    assert (assert_volume(path, TCZYX[:, 0])["reading"] == 0) == (order == "TZ")


@pytest.mark.parametrize("truncate", [False, True])
def test_imagej_channels(tmp_path, truncate):
    path, options = tmp_path / "a.tif", {"imagej": True, "truncate": truncate}
    tifffile.imwrite(path, TCZYX.swapaxes(1, 2), metadata={"axes": "TZCYX"}, **options)
    assert_volume(path, TCZYX[:, 1], channel=1, tile=3)
    tifffile.imwrite(path, VOLUME[:2], metadata={"axes": "CYX", "mode": "composite"}, **options)
    assert_refused("volume", path, "2 channels", "`channel`")
    assert_volume(path, VOLUME[1], channel=1)


@pytest.mark.parametrize("style", ["imagej", "ome"])
def test_plain_stacks_that_tifffile_labels_as_channels(tmp_path, style):
    path = tmp_path / "a.tif"
    # Its default mode depends on its version.
    cases = [(6, "composite", "note"), (6, "grayscale", "note"), (2, "grayscale", "warning")]
    for depth, mode, field in cases:
        metadata = {"mode": mode} if style == "imagej" else {}
        tifffile.imwrite(path, VOLUME[:depth], metadata=metadata, **{style: True})
        volume = assert_volume(path, VOLUME[:depth])
        assert "`channel`" in volume[field] and volume["reading"] == 0
        assert_volume(path, VOLUME[1], channel=1)


@pytest.mark.parametrize("name", ["a.ome.tif", "a.tif"])
def test_series_in_one_file(tmp_path, name):
    path = tmp_path / name
    for second in (OTHER, noise((5, 12, 14), "u2")):
        with tifffile.TiffWriter(path) as file:
            for values in (VOLUME, second):
                file.write(values, metadata={"axes": "ZYX"})
        volumes = [assert_volume(path, v, series=i) for i, v in enumerate((VOLUME, second))]
        assert len({volume["reading"] for volume in volumes} - {0}) == 2
        assert [volume["warning"] for volume in volumes] == ["", ""]
        assert_refused("volume", path, "only 2 series", series=2)
        if second is OTHER and name == "a.tif":
            assert "`series`" in assert_volume(path, np.r_[VOLUME, OTHER])["warning"]
        else:
            assert_refused("volume", path, "2 series", "`series`")


def test_slices_written_one_by_one(tmp_path):
    for name in ("a.tif", "a.ome.tif"):
        with tifffile.TiffWriter(tmp_path / name) as file:
            for image in VOLUME:
                file.write(image)
        volume = assert_volume(tmp_path / name, VOLUME)
        assert volume["reading"] == 0 and bool(volume["warning"]) == ("ome" in name)


@pytest.mark.parametrize("subifds", [0, 1])
@pytest.mark.parametrize("name", ["a.ome.tif", "a.tif"])
def test_pyramids(tmp_path, name, subifds):
    with tifffile.TiffWriter(tmp_path / name) as file:
        file.write(VOLUME, subifds=subifds, metadata={"axes": "ZYX"})
        file.write(VOLUME[:, ::2, ::2], subfiletype=1, metadata={"axes": "ZYX"})
    assert_volume(tmp_path / name, VOLUME)


def test_ome_tiffdata_places_each_page(tmp_path):
    order = [3, 0, 5, 1, 4, 2]
    data = "".join(f'<TiffData IFD="{page}" FirstZ="{z}"/>' for page, z in enumerate(order))
    path = save_pages(tmp_path / "a.tif", VOLUME[order], ome_xml(ome_image(data)))
    assert assert_volume(path, VOLUME)["reading"] != 0
    save_pages(path, VOLUME, ome_xml(ome_image('<TiffData IFD="2" PlaneCount="4"/>', z=4)))
    assert "2 of its pages" in assert_volume(path, VOLUME[2:])["warning"]
    save_pages(
        path, VOLUME[order], ome_xml(ome_image(data.replace('<TiffData IFD="0" FirstZ="3"/>', "")))
    )
    assert_refused("volume", path, "z = 3")


def test_ome_with_missing_pages(tmp_path):
    path = save_pages(tmp_path / "a.tif", VOLUME[:5], ome_xml(ome_image()))
    assert "5 of the 6 slices" in assert_volume(path, VOLUME[:5])["warning"]
    save_pages(path, VOLUME[:5], ome_xml(ome_image(z=2, t=3)))
    assert "2 whole time points" in assert_volume(path, VOLUME[:4].reshape(2, 2, 11, 13))["warning"]
    save_pages(path, VOLUME, ome_xml(ome_image(z=1)))
    assert "6 pages" in assert_volume(path, VOLUME)["warning"]


def test_ome_xml_as_xml_allows_it(tmp_path):
    sizes = (
        "PhysicalSizeX = '2' PhysicalSizeXUnit='&#xB5;m'\nPhysicalSizeZ='1' PhysicalSizeZUnit='mm'"
    )
    decoy = '<!-- <Pixels SizeC="3" PhysicalSizeX="9"/> -->'
    plain = ome_xml(decoy, ome_image(extra=sizes))
    prefixed = plain.replace("xmlns=", "xmlns:o=")
    for name in ("OME", "Image", "Pixels", "TiffData"):
        prefixed = prefixed.replace(f"<{name}", f"<o:{name}").replace(f"</{name}", f"</o:{name}")
    declared = plain.replace("?>", '?><!DOCTYPE OME [<!ENTITY u "µ">]>').replace("&#xB5;", "&u;")
    for text in (plain, prefixed, declared, plain.replace("&#xB5;", "µ").encode("latin-1")):
        volume = assert_volume(save_pages(tmp_path / "a.tif", VOLUME, text), VOLUME)
        assert (volume["spacing"], volume["unit"], volume["warning"]) == ([2, 0, 1000], "um", "")
    assert (
        "faulty"
        in assert_volume(save_pages(tmp_path / "a.tif", VOLUME, plain[:-3]), VOLUME)["warning"]
    )


def save_set(folder, parts, firsts, companion=False, **sizes):
    """One file for each part, whose first plane is at `firsts`."""
    names = [f"a&b_{i}.ome.tif" for i in range(len(parts))]
    data = "".join(
        f'<TiffData {first} IFD="0" PlaneCount="{len(part)}">'
        f'<UUID FileName="{name.replace("&", "&amp;")}">\n urn:uuid:{i}\n</UUID></TiffData>'
        for i, (name, part, first) in enumerate(zip(names, parts, firsts, strict=True))
    )
    image = ome_image(data, **sizes)
    if companion:
        (folder / "a.companion.ome").write_text(ome_xml(image))
        image = '<BinaryOnly MetadataFile="a.companion.ome" UUID="urn:uuid:9"/>'
    return [
        save_pages(folder / name, part, ome_xml(image, root=f'UUID="urn:uuid:{i}"'))
        for i, (name, part) in enumerate(zip(names, parts, strict=True))
    ]


@pytest.mark.parametrize("companion", [False, True])
def test_an_ome_set_is_followed_along_z(tmp_path, companion):
    paths = save_set(tmp_path, np.split(VOLUME, 3), [f'FirstZ="{z}"' for z in (0, 2, 4)], companion)
    for path in paths:
        volume = assert_volume(path, VOLUME)
        assert set(volume["files"]) >= set(map(str, paths)) and volume["warning"] == ""
    renamed = paths[0].rename(tmp_path / "renamed.tif")
    assert_volume(renamed, VOLUME)
    paths[1].unlink()
    assert_refused("volume", renamed, paths[1].name, "missing")
    paths[2].unlink()
    assert "2 of the 6 slices" in assert_volume(renamed, VOLUME[:2])["warning"]


def test_an_ome_set_of_channels_times_or_slices(tmp_path):
    paths = save_set(tmp_path, [VOLUME, OTHER], ['FirstC="0"', 'FirstC="1"'], c=2)
    assert "`channel`" in assert_volume(paths[1], OTHER)["warning"]
    assert_volume(paths[1], VOLUME, channel=0)
    paths = save_set(tmp_path, [VOLUME, OTHER], ['FirstT="0"', 'FirstT="1"'], t=2)
    volume = assert_volume(paths[1], OTHER)
    assert "time points" in volume["warning"] and volume["reading"] == 0
    save_set(tmp_path, np.split(VOLUME, 6), [f'FirstZ="{z}"' for z in range(6)])
    volume = assert_volume(tmp_path, VOLUME)
    assert (volume["warning"], volume["reading"]) == ("", 0)


def save_slices(folder, pattern, values=VOLUME, numbers=range(99)):
    for number, image in zip(numbers, values, strict=False):
        Image.fromarray(image).save(folder / pattern.format(number))


@pytest.mark.parametrize(
    "patterns",
    [
        ("core1_rec{:04}.tif", "core2_rec{:04}.tif"),
        ("dry{}.png", "wet{}.png"),
        ("s{}_1.pgm", "s{}_2.pgm"),
        ("t01_z{}.png", "t02_z{}.png"),
        ("scan1.{:03}.png", "scan2.{:03}.png"),
    ],
    ids=str,
)
def test_two_series_in_a_folder(tmp_path, patterns):
    save_slices(tmp_path, patterns[0])
    save_slices(tmp_path, patterns[1], OTHER[1:], range(1, 6))
    assert_refused("volume", tmp_path, "2 series", "`series`", patterns[1].format(1))
    for series, values in enumerate((VOLUME, OTHER[1:])):
        volume = assert_volume(tmp_path, values, series=series)
        assert len(volume["files"]) == len(values) and volume["warning"] == ""


@pytest.mark.parametrize("pattern", ["a_z{{:02}}_ch{:02}.tif", "C{}-a{{}}.png"])
def test_channels_in_a_folder(tmp_path, pattern):
    save_slices(tmp_path, pattern.format(1))
    save_slices(tmp_path, pattern.format(2), OTHER)
    assert_refused("volume", tmp_path, "2 channels")
    assert_volume(tmp_path, OTHER, channel=1)


def test_a_channel_of_coloured_slices(tmp_path):
    colour = noise((3, 9, 11, 3))
    save_slices(tmp_path, "s{}.png", colour)
    assert_volume(tmp_path, colour[..., 2], channel=2)
    assert_refused("volume", tmp_path, "only 1 series", series=1)


@pytest.mark.parametrize(
    "names",
    [
        [f"part{z // 3}_{z}" for z in range(6)],
        [f"s{z}_{z * 0.5}mm" for z in range(6)],
        [
            f"z{z * 0.25:g}".replace("z1", "z1.0", z == 4).replace("z0", "z0.0", z == 0)
            for z in range(6)
        ],
        [f"at_12-{z // 3:02}-{z % 3 * 20:02}" for z in range(6)],
    ],
    ids=lambda names: names[1],
)
def test_several_numbers_in_one_series(tmp_path, names):
    save_slices(tmp_path, "{}.png", numbers=names)
    assert assert_volume(tmp_path, VOLUME)["warning"] == ""


def test_images_beside_the_slices(tmp_path):
    save_slices(tmp_path, "core__rec{:08}.tif")
    for name, image, field in [
        ("core__rec_spr.tif", VOLUME[:, 0], "note"),
        ("overview.png", VOLUME[:, 0], "note"),
        ("core__rec_spr.bmp", VOLUME[0], "note"),
        ("preview.png", VOLUME[0], "note"),
        ("core__rec00000006 (fixed).tif", VOLUME[0], "warning"),
    ]:
        Image.fromarray(image).save(tmp_path / name)
        volume = assert_volume(tmp_path, VOLUME)
        assert name in volume[field] and (field == "warning" or volume["warning"] == "")
        (tmp_path / name).unlink()
    save_slices(tmp_path, "core__rec{}.tif", VOLUME[:1], [5])
    assert "twice" in read("volume", tmp_path)["warning"]


@pytest.mark.parametrize(("suffix", "title"), [("gif", "GIF"), ("webp", "WebP")])
def test_slices_of_a_format_that_is_not_read(tmp_path, suffix, title):
    save_slices(tmp_path, "core__rec{:04}." + suffix)
    assert_refused("volume", tmp_path, title, "convert")
    save_slices(tmp_path, "core_{:04}.tif", OTHER)
    assert title in assert_volume(tmp_path, OTHER)["warning"]


def test_names_without_numbers(tmp_path):
    save_slices(tmp_path, "{}.png", numbers="abcdef")
    assert "sheet" in assert_volume(tmp_path, VOLUME)["warning"]
    save_slices(tmp_path, "g{}.png", VOLUME[:2])
    assert_refused("volume", tmp_path, "sheet")


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_slices_that_encode_one_mask_in_two_ways(tmp_path, suffix):
    mask = VOLUME[0] % 2
    for z, colours in enumerate(([255, 0, 0, 0, 0, 255], [0, 0, 255, 255, 0, 0])):
        image = Image.fromarray(mask ^ z)
        image.putpalette(colours)
        image.save(tmp_path / f"s{z}.{suffix}")
        shade = "miniswhite" if z else "minisblack"
        tifffile.imwrite(tmp_path / "a.stack", mask ^ z, photometric=shade, append=True)
    assert "palette" in read("volume", tmp_path)["warning"]
    assert "min-is-white" in read("volume", tmp_path / "a.stack")["warning"]
