"""Blocks of a scan as samples."""

import itertools
import resource

import h5py
import numpy as np
import pytest
import tifffile

from harness import datasets, diagram, phlin, write_sheet
from sample_sets import blobs, features, save_set, stored_pairs

SHAPE = (20, 26, 33)


def origins(tile, stride, shape=SHAPE):
    starts = [range(0, size - tile + 1, stride) for size in shape]
    return list(itertools.product(*starts))


def cut(scan, tile, stride):
    return [
        scan[z : z + tile, y : y + tile, x : x + tile]
        for z, y, x in origins(tile, stride, scan.shape)
    ]


@pytest.mark.parametrize("name", ["scan.npy", "scan.tif"])
def test_a_sweep_equals_its_cut_out_blocks(tmp_path, name):
    scan = blobs(3, SHAPE)
    np.save(tmp_path / "scan.npy", scan)
    tifffile.imwrite(tmp_path / "scan.tif", scan, compression="zlib")
    flags = ("--test-fraction", 0)
    swept = features(tmp_path / name, tmp_path / "a", "--tile", 10, "--stride", 8, *flags, ranks=2)
    blocks = features(save_set(tmp_path / "in", cut(scan, 10, 8)), tmp_path / "b", *flags)
    assert swept["features"].tobytes() == blocks["features"].tobytes()
    corners = np.array(origins(10, 8))[:, ::-1]
    assert np.array_equal(swept["samples/origin"], corners)
    shift = np.repeat(corners, np.diff(swept["diagrams/degree_0/offsets"]), axis=0)
    position = "diagrams/degree_0/birth_position"
    assert np.array_equal(swept[position], blocks[position] + shift)


def test_all_blocks_share_the_scans_phases_and_threshold(tmp_path):
    scan = np.full((8, 24), 7, np.uint8)
    scan[:, 8:16] = 9
    scan[2:4, 18:20] = 9
    np.save(tmp_path / "two.npy", scan)
    flags = ("--tile", 8, "--covariates", "foreground_fraction")
    assert list(features(tmp_path / "two.npy", tmp_path / "a", *flags)["covariates"].ravel()) == [
        0,
        1,
        4 / 64,
    ]
    noisy = 20 * scan + np.random.default_rng(0).integers(0, 5, scan.shape, np.uint8)
    np.save(tmp_path / "grey.npy", noisy)
    by_otsu = features(tmp_path / "grey.npy", tmp_path / "b", *flags, "--threshold", "otsu")
    assert list(by_otsu["covariates"].ravel()) == [0, 1, 4 / 64]


def test_the_target_can_be_a_second_volume_and_scans_are_groups(tmp_path):
    cracks = [np.random.default_rng(i).random(SHAPE) for i in range(3)]
    for i, crack in enumerate(cracks):
        np.save(tmp_path / f"scan{i}.npy", blobs(i, SHAPE))
        np.save(tmp_path / f"crack{i}.npy", crack)
    rows = [{"path": f"scan{i}.npy", "cracks": f"crack{i}.npy"} for i in range(3)]
    sheet = write_sheet(tmp_path / "scans.csv", rows)
    data = features(sheet, tmp_path / "out", "--tile", 12, "--target-volume", "cracks")
    expected = [block.mean() for crack in cracks for block in cut(crack, 12, 12)]
    np.testing.assert_allclose(data["target"], expected, rtol=1e-14)
    assert list(data["samples/group"]) == [0] * 4 + [1] * 4 + [2] * 4
    assert sorted(data["split"].reshape(3, 4).sum(axis=1)) == [0, 0, 4]


def test_overlapping_blocks_never_straddle_the_split(tmp_path):
    np.save(tmp_path / "scan.npy", blobs(0, (60, 70)))
    data = features(tmp_path / "scan.npy", tmp_path / "out", "--tile", 12, "--stride", 5)
    train, test = (data["samples/origin"][data["split"] == side] for side in (0, 1))
    assert len(train) > len(test) > 0
    assert np.abs(train[:, None] - test[None]).max(axis=2).min() >= 12


def test_a_mask_is_cut_like_its_scan(tmp_path):
    scan, mask = blobs(1, (16, 32)), 255 * blobs(2, (16, 32), 5)
    for name, array in {"scan": scan, "mask": mask, "a": scan[:, 16:], "b": mask[:, 16:]}.items():
        np.save(tmp_path / f"{name}.npy", array)
    data = features(
        tmp_path / "scan.npy", tmp_path / "out", "--tile", 16, "--mask", tmp_path / "mask.npy"
    )
    swept = sorted((k, *pair) for k in (0, 1) for pair in stored_pairs(data, 1, k))
    assert swept == diagram(tmp_path / "a.npy", "--mask", tmp_path / "b.npy")
    assert swept != diagram(tmp_path / "a.npy")
    result = phlin("diagram", tmp_path / "scan.npy", "--mask", tmp_path / "b.npy", status=1)
    assert "b.npy: its size is 16 x 16, but its scan's is 32 x 16" in result.stderr


def test_named_blocks_need_a_size_and_must_fit(tmp_path):
    np.save(tmp_path / "scan.npy", blobs(0, (20, 30)))
    np.save(tmp_path / "other.npy", blobs(1, (20, 40)))
    rows = [
        {"path": f"{name}.npy", "x0": x, "y0": 2} for x in (0, 21) for name in ("scan", "other")
    ]
    study = ("features", "--samples", write_sheet(tmp_path / "s.csv", rows), "-o", tmp_path / "out")
    assert "give their size as tile" in phlin(*study, status=2).stderr
    assert "at x0 = 21 does not fit" in phlin(*study, "--tile", 10, status=1).stderr


def test_a_volume_that_cannot_fit_is_refused_at_once(tmp_path):
    with open(tmp_path / "huge.raw", "wb") as file:
        file.truncate(400**3)
    flags = ("--shape", "400,400,400", "--dtype", "uint8", "--phase", 1, "--memory", 0.003)
    study = ("features", "--samples", tmp_path / "huge.raw", "-o", tmp_path / "out", *flags)
    message = phlin(*study, status=1).stderr
    assert "huge.raw: even in bricks of" in message
    assert "tile" in message
    plan = phlin(*study, "--tile", 50, "--dry-run").stdout
    assert "samples: 512," in plan
    assert "memory per rank: about" in plan


def test_grey_values_fit_in_little_memory(tmp_path):
    smooth = np.zeros((100, 100, 100), np.uint8)
    smooth[60:63, 5:8, 5:8], smooth[61, 6, 6] = 9, 2
    flags = ("--filtration", "superlevel", "--memory", 0.018)
    np.save(tmp_path / "scan.npy", smooth)
    assert diagram("scan.npy", *flags, cwd=tmp_path) == [(0, 9, -np.inf), (2, 9, 2)]
    smooth[50:] = np.random.default_rng(0).integers(0, 256, (50, 100, 100))
    np.save(tmp_path / "scan.npy", smooth)
    assert "from bricks" in phlin("diagram", "scan.npy", *flags, cwd=tmp_path).stderr


@pytest.mark.unsanitized("they reserve far more than the cap")
@pytest.mark.parametrize("container", ["raw", "h5"])
def test_a_sweep_runs_in_a_quarter_of_the_volumes_size(tmp_path, container):
    shape, block = (1024, 1024, 1024), blobs(0, (32, 32, 32)).astype(np.uint16)
    path = tmp_path / f"scan.{container}"
    # Both files are sparse, so that the test writes one block and not 2 GB.
    if container == "raw":
        np.memmap(path, np.uint16, "w+", shape=shape)[512:544, :32, 256:288] = block
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("scan", shape, np.uint16, chunks=(32, 32, 32))[
                512:544, :32, 256:288
            ] = block
    flags = ("--shape", "1024,1024,1024", "--dtype", "uint16") if container == "raw" else ()
    words = ("features", "--samples", path, "-o", tmp_path / "out", "--tile", 32, "--stride", 256)
    cap = 2 * np.prod(shape) // 4
    phlin(
        *(*words, *flags, "--phase", 1, "--test-fraction", 0),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap)),
    )
    filled = datasets(tmp_path / "out/features.h5")["features"].any(axis=1)
    assert list(np.flatnonzero(filled)) == [2 * 16 + 1]
