"""What the commands make of files with named axes, channels, series and units."""

import gzip

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image

from harness import diagram, phlin
from sample_sets import blobs, work_done

ROCK = 255 * blobs(0, (10, 12, 14))


def save_inputs(folder):
    """Files that all hold ROCK, with the flags that they need."""
    with h5py.File(folder / "channel.h5", "w") as file:
        file["data"] = ROCK[..., None]
        file["data"].attrs["axistags"] = (
            '{"axes":[{"key":"z"},{"key":"y"},{"key":"x"},{"key":"c"}]}'
        )
    with tifffile.TiffWriter(folder / "series.ome.tif") as file:
        for values in (255 - ROCK, ROCK):
            file.write(values, metadata={"axes": "ZYX"})
    both = np.stack([255 - ROCK, ROCK], axis=1)
    tifffile.imwrite(folder / "channels.tif", both, imagej=True, metadata={"axes": "ZCYX"})
    rows = np.c_[np.argwhere(ROCK >= 0)[:, ::-1] + 1, ROCK.ravel()]
    np.savetxt(folder / "voxels.txt", rows, "%d", header="x, y, z, scalar")
    np.savetxt(folder / "a.dat", ROCK.reshape(-1, 14), "%d")
    (folder / "a.mrc").write_bytes(bytes(1024) + ROCK.tobytes())
    (folder / "a.raw.gz").write_bytes(gzip.compress(ROCK.tobytes()))
    header = "NDims = 3\nDimSize = 14 12 10\nElementType = MET_UCHAR\nElementDataFile = a.raw.gz\n"
    (folder / "a.mhd").write_text(header)
    shape = ("--shape", "14,12,10")
    return {
        "channel.h5": (),
        "series.ome.tif": ("--series", 1),
        "channels.tif": ("--channel", 1),
        "voxels.txt": (),
        "a.dat": shape,
        "a.mrc": (*shape, "--offset", 1024),
        "a.mhd": (),
    }


def test_each_gives_the_diagram_of_the_plain_array(tmp_path):
    np.save(tmp_path / "rock.npy", ROCK)
    flags = ("--phase", 0, "--through", "z")
    expected = diagram(tmp_path / "rock.npy", *flags)
    for name, own in save_inputs(tmp_path).items():
        assert diagram(tmp_path / name, *flags, *own) == expected, name


@pytest.mark.parametrize(
    ("name", "flag"), [("channels.tif", "--channel"), ("series.ome.tif", "--series")]
)
def test_the_journal_tells_the_choices_apart(tmp_path, name, flag):
    save_inputs(tmp_path)
    study = ("features", "--samples", tmp_path / name, "-o", tmp_path / "out", "--phase", 0)
    assert [work_done(phlin(*study, flag, i)) for i in (0, 1, 0)] == [(1, 0), (1, 0), (0, 1)]


def test_units_give_cubic_voxels(tmp_path):
    sizes = {"PhysicalSizeZ": 0.5, "PhysicalSizeZUnit": "µm", "axes": "ZYX"}
    for axis in "XY":
        sizes |= {f"PhysicalSize{axis}": 500, f"PhysicalSize{axis}Unit": "nm"}
    path = tmp_path / "units.ome.tif"
    tifffile.imwrite(path, ROCK, metadata=sizes)
    assert diagram(path, "--spacing", "file") == diagram(path, "--spacing", 500)


def test_a_warning_from_the_pixels_is_printed(tmp_path):
    palette = np.array([[255, 0, 0], [0, 130, 0]], "u1")
    Image.fromarray(palette[ROCK[0] // 255]).save(tmp_path / "a.png")
    assert "both become the grey 76" in phlin("diagram", tmp_path / "a.png").stderr


def test_the_channel_of_a_scan_leaves_a_painted_mask_alone(tmp_path):
    inside = np.indices(ROCK[0].shape).sum(0) < 15
    Image.fromarray(np.stack([ROCK[1], ROCK[0], ROCK[2]], axis=-1)).save(tmp_path / "a.png")
    Image.fromarray((inside[..., None] * [255, 0, 0]).astype("u1")).save(tmp_path / "red.png")
    np.save(tmp_path / "a.npy", ROCK[0])
    np.save(tmp_path / "mask.npy", inside)
    expected = diagram(tmp_path / "a.npy", "--mask", tmp_path / "mask.npy")
    assert diagram(tmp_path / "a.png", "--mask", tmp_path / "red.png", "--channel", 1) == expected
