"""Runs that are stopped, killed, repeated or shared."""

import os
import signal
import subprocess
import time

import numpy as np
import pytest

from harness import command, datasets, phlin, start_until_work_is_saved, write_sheet
from kill_and_resume import check_kills
from program import PROGRAM, environment
from sample_sets import assert_same_bits, blobs, features, image_set, work_done


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """The words of a run that takes a moment, and its result."""
    folder = tmp_path_factory.mktemp("sweep")
    np.save(folder / "scan.npy", blobs(0, (64, 96, 96)))
    flags = ("--tile", 32, "--stride", 6, "--bins", 6)
    return ("features", "--samples", folder / "scan.npy", *flags), features(
        folder / "scan.npy", folder / "out", *flags
    )


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGTERM, None), (signal.SIGUSR1, None), (signal.SIGUSR1, 2)]
)
def test_a_signal_saves_and_any_rank_count_resumes(tmp_path, sweep, number, ranks):
    words, unbroken = sweep
    process = start_until_work_is_saved(words, tmp_path, ranks)
    process.send_signal(number)
    assert "the same command resumes" in process.communicate(timeout=60)[1]
    assert process.returncode == 75
    assert not list(tmp_path.glob("features.h5*"))
    computed, reused = work_done(phlin(*words, "-o", tmp_path, ranks=3))
    assert computed > 0
    assert reused > 0
    assert_same_bits(unbroken, datasets(tmp_path / "features.h5"))


def test_a_time_limit_always_leaves_progress(tmp_path, sweep):
    words, unbroken = sweep
    for _ in range(3):
        phlin(*words, "-o", tmp_path, "--time-limit", 1e-6, status=75)
    assert work_done(phlin(*words, "-o", tmp_path, "--time-limit", 1000))[1] == 3
    assert_same_bits(unbroken, datasets(tmp_path / "features.h5"))


def test_a_live_run_holds_the_folder_and_a_dead_one_does_not(tmp_path, sweep):
    words, unbroken = sweep
    with start_until_work_is_saved(words, tmp_path) as first:
        first.send_signal(signal.SIGSTOP)
        try:
            assert "another run" in phlin(*words, "-o", tmp_path, ranks=2, status=1).stderr
        finally:
            first.kill()
    phlin(*words, "-o", tmp_path)
    assert_same_bits(unbroken, datasets(tmp_path / "features.h5"))


def test_kills_at_random_moments(tmp_path):
    assert check_kills(PROGRAM, tmp_path, trials=3, seed=0) == []


def test_shards_run_at_once_and_merge(tmp_path, sweep):
    words, unbroken = sweep
    shards = [
        subprocess.Popen(command(*words, "-o", tmp_path, "--shard", f"{i}/3"), env=environment())
        for i in range(3)
    ]
    assert [shard.wait(120) for shard in shards] == [0, 0, 0]
    assert work_done(phlin(*words, "-o", tmp_path, ranks=2)) == (0, len(unbroken["features"]))
    assert_same_bits(unbroken, datasets(tmp_path / "features.h5"))


def test_shards_of_many_files(tmp_path):
    study = ("features", "--samples", image_set(tmp_path / "in", 17), "-o", tmp_path / "out")
    assert [work_done(phlin(*study, "--shard", f"{i}/2"))[0] for i in (0, 1)] == [9, 8]
    assert work_done(phlin(*study)) == (0, 17)


def test_only_what_changed_is_computed_again(tmp_path):
    sheet = image_set(tmp_path / "in", 9)
    fewer = write_sheet(tmp_path / "in/fewer.csv", [{"path": f"s{i}.npy"} for i in range(8, 1, -1)])

    def work(samples, *flags):
        return work_done(phlin("features", "--samples", samples, "-o", tmp_path / "out", *flags))

    assert work(fewer) == (7, 0)
    assert work(sheet) == (2, 7)
    assert work(sheet, "--sigma", 3, "--target", "y") == (0, 9)
    assert work(sheet, "--metric", "euclidean") == (9, 0)
    assert work(sheet, "--degrees", 1) == (0, 9)
    assert_same_bits(
        datasets(tmp_path / "out/features.h5"), features(sheet, tmp_path / "one", "--degrees", 1)
    )

    changed = tmp_path / "in/s3.npy"
    times = changed.stat()
    np.save(changed, 1 - np.load(changed))
    os.utime(changed, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert work(sheet) == (1, 8)
    assert_same_bits(datasets(tmp_path / "out/features.h5"), features(sheet, tmp_path / "fresh"))


def test_a_large_file_is_not_served_stale_from_its_stamp(tmp_path):
    scan = tmp_path / "scan.npy"
    np.save(scan, blobs(0, (1100, 1000)))
    study = ("features", "--samples", scan, "-o", tmp_path / "out", "--tile", 500)
    time.sleep(3.1)  # Only a file that has lain still for 3 s is known by its stamp.
    assert work_done(phlin(*study)) == (4, 0)
    assert work_done(phlin(*study)) == (0, 4)
    times = scan.stat()
    np.load(scan, mmap_mode="r+")[5, 5] ^= 1
    os.utime(scan, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert work_done(phlin(*study)) == (4, 0)


def test_a_damaged_journal_costs_one_sample_and_makes_few_files(tmp_path):
    sheet = image_set(tmp_path / "in", 30)
    before = features(sheet, tmp_path / "out")
    (journal,) = (tmp_path / "out/journal").iterdir()
    content = bytearray(journal.read_bytes())
    content[len(content) // 2] ^= 1
    journal.write_bytes(content[: -48 - 1])  # the end mark, and a byte of the last record
    (tmp_path / "out/features.h5").unlink()
    assert work_done(phlin("features", "--samples", sheet, "-o", tmp_path / "out")) == (2, 28)
    assert_same_bits(before, datasets(tmp_path / "out/features.h5"))
