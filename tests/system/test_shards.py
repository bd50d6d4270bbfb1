"""Shards and grid points do only their share, as strace counts it."""

import collections
import gzip
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from harness import command, datasets, phlin, write_sheet
from program import environment
from sample_sets import assert_same_bits, blobs, features, image_set, work_done

needs_strace = pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
unsanitized = pytest.mark.unsanitized("the leak check fails under strace")
SETTLED = 3.1  # seconds, after which a file's digest is kept


class Traced:
    def __init__(self, folder, *words):
        self.log = Path(tempfile.mkdtemp(dir=folder)) / "trace"
        calls = "trace=openat,read,pread64,preadv,mmap"
        trace = ["strace", "-ff", "--seccomp-bpf", "-y", "-s0", "-e", calls, "-o", self.log]
        self.process = subprocess.Popen([*trace, *command(*words)], env=environment())

    def bytes_read(self):
        """Of each file that it opened, by name."""
        assert self.process.wait(120) == 0
        counts = collections.Counter()
        for log in self.log.parent.glob(self.log.name + ".*"):
            text = log.read_text()
            counts.update(dict.fromkeys(re.findall(r"(?m)^openat.* = \d+<(.*)>$", text), 0))
            for path, size in re.findall(r"(?m)^p?read\w*\(\d+<(.*?)>.* = (\d+)$", text):
                counts[path] += int(size)
            for size, path in re.findall(r"(?m)^mmap\(\w+, (\d+),.*<(.*?)>", text):
                counts[path] += int(size)
        return collections.Counter({Path(path).name: size for path, size in counts.items()})


@needs_strace
@unsanitized
def test_a_shard_opens_only_its_own_inputs_and_journal(tmp_path):
    sheet = image_set(tmp_path / "in", 40)
    words = ("features", "--samples", sheet, "-o", tmp_path / "out")
    phlin(*words, "--shard", "0/4")
    phlin(*words, "--shard", "1/4", ranks=2)
    for shard in (2, 1):
        opened = Traced(tmp_path, *words, "--shard", f"{shard}/4").bytes_read()
        inputs = {int(name[1:-4]) for name in opened if name.endswith(".npy")}
        assert inputs == {*range(shard, 40, 4), *range(5)}  # the first five choose the filtration
        journals = {name.split("-of-")[0] for name in opened if name.endswith(".journal")}
        assert journals == {f"shard-{shard}"}
    assert work_done(phlin(*words)) == (10, 30)
    assert_same_bits(features(sheet, tmp_path / "one"), datasets(tmp_path / "out/features.h5"))


@needs_strace
@unsanitized
def test_shards_that_start_together_hash_and_threshold_each_scan_once(tmp_path):
    generator = np.random.default_rng(0)
    for seed in range(2):
        noise = generator.integers(0, 60, (96, 128, 128))
        np.save(tmp_path / f"{seed}.npy", (150 * blobs(seed, noise.shape) + noise).astype("u1"))
    sheet = write_sheet(tmp_path / "scans.csv", [{"path": "0.npy"}, {"path": "1.npy"}])
    flags = ("--threshold", "otsu", "--tile", "128,128,8", "--bins", 4)
    words = ("features", "--samples", sheet, *flags, "-o", tmp_path / "out")
    time.sleep(SETTLED)
    shards = [Traced(tmp_path, *words, "--shard", f"{shard}/6") for shard in range(6)]
    counts = [shard.bytes_read() for shard in shards]
    size = (tmp_path / "0.npy").stat().st_size
    for name, strangers in (("0.npy", counts[3:]), ("1.npy", counts[:3])):
        # Once for its digest, twice for the threshold and once for its blocks.
        assert 4 <= sum(count[name] for count in counts) / size < 5
        assert all(count[name] < size / 5 for count in strangers)
    assert not list(tmp_path.glob("out/journal/*.claim"))
    assert work_done(phlin(*words)) == (0, 24)
    alone = features(sheet, tmp_path / "one", *flags)
    assert_same_bits(alone, datasets(tmp_path / "out/features.h5"))


@needs_strace
@unsanitized
@pytest.mark.parametrize("name", ["run.xyz", "run.xyz.gz"])
def test_a_shard_seeks_its_frames_of_a_trajectory(tmp_path, name):
    generator = np.random.default_rng(0)
    comment = "x" * 100_000
    frames = (
        f"8\n{comment}\n" + "".join(f"C {x} {y} {z}\n" for x, y, z in generator.random((8, 3)))
        for _ in range(160)
    )
    text = "".join(frames).encode()
    path = tmp_path / name
    path.write_bytes(gzip.compress(text, 1) if name.endswith(".gz") else text)
    words = ("features", "--samples", path, "--bins", 4, "-o", tmp_path / "out")
    time.sleep(0 if name.endswith(".gz") else SETTLED)
    phlin(*words, "--shard", "0/8", ranks=2)
    read = Traced(tmp_path, *words, "--shard", "5/8").bytes_read()[name]
    assert name.endswith(".gz") or len(text) / 8 <= read < len(text) / 3
    assert work_done(phlin(*words, threads=2)) == (120, 40)
    pieces = []
    for index in (0, 101, 159):
        pieces.append({"path": f"{index}.xyz"})
        lines = text.splitlines(keepends=True)[10 * index : 10 * index + 10]
        (tmp_path / f"{index}.xyz").write_bytes(b"".join(lines))
    alone = features(write_sheet(tmp_path / "pieces.csv", pieces), tmp_path / "one")
    deaths = datasets(tmp_path / "out/features.h5")["diagrams/degree_0/death"].reshape(160, 8)
    assert np.array_equal(deaths[[0, 101, 159]].ravel(), alone["diagrams/degree_0/death"])


def test_a_shard_outlives_a_dead_claim_and_a_damaged_shared_record(tmp_path):
    words = ("features", "--samples", image_set(tmp_path / "in", 16), "-o", tmp_path / "out")
    phlin(*words, "--shard", "0/2")
    record = max(tmp_path.glob("out/journal/*.shared"), key=lambda path: path.stat().st_size)
    whole = record.read_bytes()
    record.write_bytes(whole[:100] + bytes([whole[100] ^ 1]) + whole[101:])
    record.with_suffix(".claim").write_text("..")
    assert work_done(phlin(*words, "--shard", "1/2")) == (8, 0)
    assert record.read_bytes() == whole
    assert not record.with_suffix(".claim").exists()
    assert work_done(phlin(*words)) == (0, 16)


def test_a_shard_sees_that_its_files_have_changed_since_the_headers_were_shared(tmp_path):
    sheet = image_set(tmp_path / "in", 16)
    words = ("features", "--samples", sheet, "-o", tmp_path / "out")
    (tmp_path / "in/s9.npy").write_text("not yet")
    phlin(*words, "--shard", "0/2")
    assert "s9.npy" in phlin(*words, "--shard", "1/2", status=1).stderr
    np.save(tmp_path / "in/s9.npy", blobs(99, (20, 30)))
    assert work_done(phlin(*words, "--shard", "1/2")) == (1, 7)
    assert work_done(phlin(*words)) == (0, 16)
    assert_same_bits(features(sheet, tmp_path / "one"), datasets(tmp_path / "out/features.h5"))


def test_many_runs_leave_few_journal_files(tmp_path):
    image_set(tmp_path / "in", 9)
    for count in range(2, 10):
        rows = [{"path": f"s{i}.npy"} for i in range(count)]
        sheet = write_sheet(tmp_path / "in/first.csv", rows)
        result = phlin("features", "--samples", sheet, "-o", tmp_path / "out")
        assert work_done(result) == ((1, count - 1) if count > 2 else (2, 0))
        assert len(list(tmp_path.glob("out/journal/*"))) <= 5
    assert_same_bits(features(sheet, tmp_path / "one"), datasets(tmp_path / "out/features.h5"))


@needs_strace
@unsanitized
def test_a_grid_point_reads_only_the_pairs_again(tmp_path):
    generator = np.random.default_rng(0)
    for i in range(20):
        np.save(tmp_path / f"{i}.npy", generator.random((40, 3)))
    sheet = write_sheet(tmp_path / "a.csv", [{"path": f"{i}.npy", "y": i} for i in range(20)])
    words = ("--samples", sheet, "--target", "y", "--bins", 4)
    reads = []
    for name, sigmas in (("two", "0.1,0.2"), ("five", "0.1,0.2,0.3,0.4,0.5")):
        traced = Traced(tmp_path, "fit", *words, "--grid", f"sigma={sigmas}", "-o", tmp_path / name)
        traced.bytes_read()
        logs = "".join(log.read_text() for log in traced.log.parent.iterdir())
        reads.append(len(re.findall(r"(?m)^preadv\(\d+<.*\.journal>", logs)))
    # A sample's summary and its pairs, and the point's score twice.
    assert 20 <= (reads[1] - reads[0]) / 3 <= 2 * 20 + 3
