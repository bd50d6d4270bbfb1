"""Studies whose samples go brick by brick, or whose diagrams are too large to hold."""

import lzma
import re
import shutil
import signal
import struct
import subprocess
import time

import numpy as np
import pytest

from benchmark.measure import run_process
from harness import command, csv_rows, datasets, phlin, write_sheet
from phlin import PersistenceImage
from program import PROGRAM, ROOT, environment
from sample_sets import (
    assert_same_bits,
    blobs,
    features,
    plain_image,
    save_set,
    stored_pairs,
    work_done,
)

PAIRS_IN_CHUNK = 1 << 17
MESH = ("--birth-range", "0,1", "--death-range", "0,1", "--bins", 5, "--sigma", 0.2, "--C", 3)
VIEWS = (
    "{pores: {threshold: otsu, through: z}, wide: {threshold: otsu, through: z, sigma_factor: 2},"
    " round: {threshold: 120, metric: euclidean, spacing: [1, 1.1, 1.7]},"
    " edges: {filtration: sublevel, filter: gradient, min_lifetime: 0.5}}"
)


def greys(seed, shape):
    """Two noisy phases."""
    noise = np.random.default_rng(seed).normal(0, 12, shape)
    return np.clip(70 + 110 * blobs(seed, shape, 2) + noise, 0, 255).astype(np.uint8)


def bricked_count(result):
    found = re.search(r"diagrams: (\d+) samples? go(?:es)? brick by brick", result.stderr)
    return int(found.group(1)) if found else 0


def run_features(sheet, output, *flags, **options):
    result = phlin("features", "--samples", sheet, "-o", output, *flags, **options)
    assert not (output / "bricks.checkpoints").exists()
    return result, datasets(output / "features.h5")


def remarks(result):
    """The log, without what depends on the folder, the time or the bricks."""
    varying = re.compile(r"brick|written|computed|preset.yaml| left$")
    return [line for line in result.stderr.splitlines() if not varying.search(line)]


@pytest.fixture(scope="module")
def masked(tmp_path_factory):
    """A sheet of unequal samples, its flags, and its run in memory."""
    folder = tmp_path_factory.mktemp("masked")
    rows = []
    for index, shape in enumerate([(14, 17, 15), (40, 26, 24), (16, 15, 18), (15, 16, 17)]):
        np.save(folder / f"s{index}.npy", greys(index, shape))
        np.save(folder / f"m{index}.npy", blobs(9 + index, shape, 4) | blobs(index, shape, 3))
        rows.append({"path": f"s{index}.npy", "inside": f"m{index}.npy", "y": index})
    sheet = write_sheet(folder / "sheet.csv", rows)
    flags = ("--mask", "inside", "--views", VIEWS, "--covariates", "histogram,minkowski")
    return sheet, flags, folder / "out", *run_features(sheet, folder / "out", *flags)


@pytest.mark.parametrize(("ranks", "threads", "edge"), [(None, 2, 7), (2, 1, 12), (3, 1, 5)])
def test_bricks_give_the_features_of_the_run_in_memory(tmp_path, masked, ranks, threads, edge):
    sheet, flags, _, whole, expected = masked
    result, found = run_features(
        sheet, tmp_path, *flags, "--brick", edge, ranks=ranks, threads=threads
    )
    assert (bricked_count(whole), bricked_count(result)) == (0, 4)
    assert_same_bits(expected, found)
    assert remarks(result) == remarks(whole)
    (tmp_path / "features.h5").unlink()
    result, found = run_features(sheet, tmp_path, *flags)
    assert work_done(result) == (0, 12)
    assert_same_bits(expected, found)


def test_two_samples_divide_three_ranks(tmp_path):
    sheet = save_set(tmp_path, [blobs(0, (30, 20, 22)), blobs(1, (24, 20, 22))])
    flags = ("--phase", 1, "--periodic", "true")
    plan = phlin("features", "--samples", sheet, *flags, "--brick", 6, "--dry-run", ranks=3).stdout
    assert "bricks: 2 samples, the largest with edge 6 on 2 ranks" in plan
    found = features(sheet, tmp_path / "b", *flags, "--brick", 6, ranks=3)
    assert_same_bits(features(sheet, tmp_path / "a", *flags), found)


def test_a_lost_profile_is_made_again_without_its_diagram(tmp_path):
    sheet = save_set(tmp_path, [blobs(seed, (20, 18, 16)) for seed in range(2)])
    expected = features(sheet, tmp_path / "a", "--phase", 1)
    features(sheet, tmp_path / "b", "--phase", 1)
    (tmp_path / "b/features.h5").unlink()
    damage_records(tmp_path / "b", lambda payload: b"foreground is" in payload)
    result, found = run_features(sheet, tmp_path / "b", "--phase", 1, "--brick", 6, ranks=3)
    assert "checking samples: 2 samples go brick by brick" in result.stderr
    assert work_done(result) == (0, 2)
    assert_same_bits(expected, found)


def test_only_what_is_beyond_memory_is_bricked(tmp_path):
    sheet = save_set(tmp_path, [blobs(0, (20, 20, 20)), blobs(1, (260, 100, 100), 3)])
    flags = ("--phase", 1, "--memory", 0.02)
    plan = phlin("features", "--samples", sheet, *flags, "--dry-run").stdout
    assert "bricks: 1 sample," in plan
    assert re.search(r"disk for their checkpoints: about [\d.]+ [kM]B", plan)
    result, found = run_features(sheet, tmp_path / "b", *flags)
    assert bricked_count(result) == 1
    assert_same_bits(features(sheet, tmp_path / "a", "--phase", 1), found)


def test_tiles_in_shards_are_bricked(tmp_path):
    np.save(tmp_path / "scan.npy", greys(0, (36, 24, 24)))
    flags = ("--tile", 18, "--stride", 6, "--threshold", "otsu")
    words = ("features", "--samples", tmp_path / "scan.npy", *flags, "-o", tmp_path / "b")
    counts = [bricked_count(phlin(*words, "--brick", 7, "--shard", f"{i}/2")) for i in range(2)]
    assert sum(counts) == 16
    assert not list(tmp_path.glob("b/bricks.checkpoints/*"))
    result, found = run_features(tmp_path / "scan.npy", tmp_path / "b", *flags)
    assert work_done(result) == (0, 16)
    assert_same_bits(features(tmp_path / "scan.npy", tmp_path / "a", *flags), found)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_bad_sample_is_named_or_skipped(tmp_path, ranks):
    arrays = [np.random.default_rng(seed).random((12, 11, 10)) for seed in range(3)]
    arrays[1] = np.random.default_rng(1).random((40, 20, 20))
    arrays[1][35, 3, 4] = np.nan
    sheet = save_set(tmp_path, arrays)
    words = ("features", "--samples", sheet, "--brick", 5, "-o", tmp_path / "b")
    assert re.search(r"s1\.npy.*NaN", phlin(*words, ranks=ranks, status=1).stderr)
    _, found = run_features(sheet, tmp_path / "b", "--brick", 5, "--skip-bad", ranks=ranks)
    expected = features(sheet, tmp_path / "a", "--skip-bad")
    assert len(found["features"]) == 2
    assert_same_bits(expected, found)


@pytest.mark.parametrize("shape", [(20, 22, 24), (60, 70)])
def test_the_preset_chooses_the_same_keys(tmp_path, shape):
    sheet = save_set(tmp_path, [greys(seed, shape) for seed in range(3)])
    whole, expected = run_features(sheet, tmp_path / "a", "--preset", "auto")
    result, found = run_features(sheet, tmp_path / "b", "--preset", "auto", "--brick", 12)
    assert any("dark" in name for name in expected)
    assert remarks(result) == remarks(whole)
    assert_same_bits(expected, found)


def test_a_grid_search_and_its_predictions(tmp_path):
    sheet = save_set(tmp_path, [blobs(seed, (12, 13, 14), 1) for seed in range(12)])
    study = ("fit", "--samples", sheet, "--target", "y", "--phase", 1, "--folds", 3)
    study += ("--grid", "{metric: [manhattan, euclidean]}")
    phlin(*study, "-o", tmp_path / "a")
    phlin(*study, "-o", tmp_path / "b", "--brick", 8)
    assert_same_bits(datasets(tmp_path / "a/model.h5"), datasets(tmp_path / "b/model.h5"))
    words = ("predict", tmp_path / "b", tmp_path / "s0.npy", tmp_path / "s1.npy")
    whole = phlin(*words)
    assert bricked_count(whole) == 0
    for ranks in (None, 3):
        result = phlin(*words, "--brick", 5, ranks=ranks, cwd=tmp_path)
        assert bricked_count(result) == 2
        assert result.stdout == whole.stdout
    assert not list(tmp_path.glob("phlin-bricks-*"))
    assert "bricks: 2 samples" in phlin(*words, "--brick", 5, "--dry-run").stdout


def test_a_stopped_study_resumes_inside_its_sample(tmp_path):
    sheet = save_set(tmp_path, [greys(0, (160, 40, 40))])
    words = ("features", "--samples", sheet, "--brick", 8, "-o", tmp_path / "a")
    with subprocess.Popen(command(*words), env=environment(), stderr=subprocess.PIPE) as process:
        while not list(tmp_path.glob("a/bricks.checkpoints/*/*.piece")):
            assert process.poll() is None
            time.sleep(0.001)
        process.send_signal(signal.SIGUSR1)
        assert b"the same command resumes" in process.communicate(timeout=60)[1]
    assert process.returncode == 75
    for name in "bc":
        shutil.copytree(tmp_path / "a", tmp_path / name)
    _, whole = run_features(sheet, tmp_path / "a")
    assert_same_bits(whole, run_features(sheet, tmp_path / "b", "--brick", 8, ranks=2)[1])
    piece = next(tmp_path.glob("c/bricks.checkpoints/*/*.piece"))
    piece.write_bytes(piece.read_bytes()[:-9])
    result, found = run_features(sheet, tmp_path / "c", "--brick", 8)
    assert "computing 1 damaged checkpoint again" in result.stderr
    assert_same_bits(whole, found)


def damage_records(output, is_chosen, most=None):
    """Spoils the journal's records whose payloads are chosen."""
    (path,) = (output / "journal").iterdir()
    data = bytearray(path.read_bytes())
    start, count = 0, 0
    while start < len(data) and count != most:
        (size,) = struct.unpack_from("q", data, start + 24)
        if size > 0 and is_chosen(data[start + 48 : start + 48 + size]):
            data[start + 48] ^= 1
            count += 1
        start += 48 + size
    assert count > 0
    path.write_bytes(data)


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    """Diagrams of several chunks between small ones. One has few distinct points, one has too many
    to sort in memory, and in one most pairs have the same birth."""
    folder = tmp_path_factory.mktemp("noisy")
    generator = np.random.default_rng(0)
    sides = [20, 1250, 30, 700, 700, 25]
    arrays = [generator.random((side, side), "f4") for side in sides]
    arrays[3] = np.round(arrays[3] * 40) / 40
    arrays[4][::2, ::2] = 0
    sheet = save_set(folder, arrays)
    return sheet, folder / "out", features(sheet, folder / "out", *MESH)


def image_at_once(pairs):
    """On MESH, from the whole diagram at once."""
    image = PersistenceImage(sigma=0.2, C=3, p=1, birth_range=(0, 1), death_range=(0, 1), bins=5)
    return image.fit_transform([pairs[:, :2]])[0]


def test_large_diagrams_are_stored_and_drawn_whole(tmp_path, noisy):
    sheet, _, data = noisy
    for sample in (1, 2, 3, 4):
        phlin("diagram", sheet.parent / f"s{sample}.npy", "-o", tmp_path / "alone.h5")
        alone = datasets(tmp_path / "alone.h5")
        for name in (f"diagrams/degree_{degree}" for degree in (0, 1)):
            first, end = data[f"{name}/offsets"][sample : sample + 2]
            for part in ("birth", "death", "birth_position", "death_position"):
                stored = data[f"{name}/{part}"][first:end]
                assert stored.tobytes() == alone[f"{name}/{part}"].tobytes()
        pairs = [stored_pairs(data, sample, degree) for degree in (0, 1)]
        assert sample == 2 or sum(map(len, pairs)) > PAIRS_IN_CHUNK
        expected = np.concatenate([image_at_once(own) for own in pairs])
        assert data["features"][sample].tobytes() == expected.tobytes()
    defined = plain_image(pairs[1], 0.2, 3, 1, (0, 1), (0, 1), (5, 5))
    assert data["features"][4][25:] == pytest.approx(defined, rel=1e-9)


@pytest.mark.parametrize(("ranks", "threads", "flags"), [(None, 3, ()), (2, 1, ("--brick", 200))])
def test_threads_ranks_and_bricks_keep_their_bits(tmp_path, noisy, ranks, threads, flags):
    sheet, _, expected = noisy
    found = features(sheet, tmp_path, *MESH, *flags, ranks=ranks, threads=threads)
    assert_same_bits(expected, found)


def test_a_diagram_that_lacks_a_chunk_is_computed_again(tmp_path, noisy):
    sheet, output, expected = noisy
    shutil.copytree(output / "journal", tmp_path / "journal")
    chunks = iter([False, True])
    damage_records(tmp_path, lambda payload: len(payload) > 10**6 and next(chunks), most=1)
    before = set((tmp_path / "journal").iterdir())
    result, found = run_features(sheet, tmp_path, *MESH)
    assert work_done(result) == (1, 5)
    assert_same_bits(expected, found)
    added = sum(path.stat().st_size for path in set((tmp_path / "journal").iterdir()) - before)
    assert added < 25 * PAIRS_IN_CHUNK


@pytest.mark.parametrize("journal", ["large_record", "chunked_record"])
def test_a_large_diagram_of_an_earlier_version_still_serves(tmp_path, journal):
    """The first journal holds all pairs in one record, and the second has one for each chunk."""
    image = np.ones((730, 730), np.uint8)
    image[::2, ::2] = 0
    image.tofile(tmp_path / "dots.raw")
    flags = ("--shape", "730,730", "--dtype", "uint8", "--filtration", "sublevel", *MESH)
    (tmp_path / "old/journal").mkdir(parents=True)
    for path in (ROOT / "tests/data" / journal).iterdir():
        (tmp_path / "old/journal" / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
    result, found = run_features(tmp_path / "dots.raw", tmp_path / "old", *flags)
    assert work_done(result) == (0, 1)
    assert len(found["diagrams/degree_0/birth"]) == 365**2 > PAIRS_IN_CHUNK
    assert_same_bits(features(tmp_path / "dots.raw", tmp_path / "new", *flags), found)


def test_a_large_diagram_is_predicted_from_the_same_images(tmp_path, noisy):
    sheet, _, data = noisy
    generator = np.random.default_rng(1)
    small = save_set(tmp_path, [generator.random((12 + i, 20), "f4") for i in range(12)])
    flags = ("--target", "y", "--penalty", "ridge", "--lambda", 1, "--folds", 3, *MESH)
    phlin("fit", "--samples", small, *flags, "-o", tmp_path / "fit")
    model = datasets(tmp_path / "fit/model.h5")
    expected = data["features"][1] @ model["coefficients"].ravel() + model["intercept"].item()
    words = ("predict", tmp_path / "fit", sheet.parent / "s1.npy")
    whole = phlin(*words, threads=2, cwd=tmp_path).stdout
    assert float(csv_rows(whole)[0]["decision"]) == pytest.approx(expected, rel=1e-9)
    assert phlin(*words, "--brick", 200, cwd=tmp_path).stdout == whole


def test_a_mirrored_copy_of_a_large_scan_is_found(tmp_path):
    """The scans are read in several slabs. The last has the same diagram, and is no copy."""
    scan = np.zeros((140, 128, 128), np.uint8)
    scan[8:-8, 8:-8, 8:-8] = blobs(0, (124, 112, 112), 4)
    small = [blobs(seed, (12, 12, 12)) for seed in range(8)]
    arrays = [scan, scan[::-1].transpose(2, 0, 1).copy(), np.roll(scan, 1, 0), *small]
    data = features(
        save_set(tmp_path, arrays), tmp_path / "out", "--filtration", "sublevel", "--target", "y"
    )
    groups = data["samples/group"]
    assert groups[0] == groups[1] != groups[2]


@pytest.mark.unsanitized("measures peak memory")
def test_no_stage_holds_a_whole_diagram(tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).random((5000, 2500), "f4"))
    words = ("features", "--samples", tmp_path / "noise.npy", "-o", tmp_path / "out", *MESH)
    peak = run_process([PROGRAM, *words, "--memory", 0.06]).peak_bytes
    size = (tmp_path / "out/features.h5").stat().st_size
    shutil.rmtree(tmp_path / "out")
    assert size > 240e6
    assert peak < size / 3
