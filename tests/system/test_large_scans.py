"""`phlin diagram` brick by brick: its results, checkpoints, limits and messages."""

import re
import resource
import signal
import subprocess
import time

import numpy as np
import pytest
from scipy import ndimage

from benchmark.answers import intervals
from benchmark.measure import run_process
from grids import METRICS
from harness import TIMEOUT, command, csv_rows, datasets, phlin
from kill_and_resume import check_brick_kills, kill_with_children
from program import BUILD, PROGRAM, environment
from slurm_project import PAUSE
from test_cubical_peers import brute_force_distances, gudhi_diagram, random_layout


def save_scan(folder, shape=(40, 24, 20), seed=0):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), 0.8)
    np.save(folder / "scan.npy", (60000 * values).astype(np.uint16))
    return folder / "scan.npy"


def checkpoints(folder, pattern="*.piece"):
    return sorted(folder.glob(f"phlin-bricks-*/{pattern}"))


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def random_case(random, folder):
    """Saves a grid. Gives its flags, and its diagram by GUDHI unless a filter changes it."""
    shape, layout = random_layout(random, random.choice([1, 2, 3, 3, 3]))
    if len(shape) == 3:
        shape = (shape[0] + 8, *np.maximum(shape[1:], 2))
    else:
        shape = tuple(np.maximum(shape, 4))
    values = random.random(shape) * random.choice([3, 200])
    values = values.astype(random.choice(["u1", "i2", "f4", "f8"]))
    np.save(folder / "a.npy", values)
    flags = ["--content", "image", "--construction", "top" if layout["top"] else "vertex"]
    flags += ["--periodic", ",".join(layout["periodic"])] * bool(layout["periodic"])
    flags += ["--through", layout["through"]] * bool(layout["through"])
    if layout["mask"] is not None:
        layout["mask"] = random.random(shape) < 0.85
        np.save(folder / "mask.npy", layout["mask"])
        flags += ["--mask", folder / "mask.npy"]
    filtration = random.choice(["sublevel", "superlevel", "distance"])
    flags += ["--filtration", filtration]
    if filtration == "distance":
        metric, spacing = random.choice(list(METRICS)), np.ones(len(shape))
        if random.random() < 0.5:
            spacing = random.choice([0.5, 1, 1.3, 2], len(shape))
        threshold = float(np.median(values))
        flags += ["--metric", metric, "--spacing", ",".join(map(str, spacing))]
        flags += ["--threshold", threshold]
        inside = np.ones(shape, bool) if layout["mask"] is None else layout["mask"]
        foreground = values > threshold
        if len(np.unique(foreground[inside])) < 2:
            return flags, None
        values = brute_force_distances(foreground, metric, spacing, layout["periodic"], inside)
        filtration = "sublevel"
    extras = [
        ["--filter", random.choice(["smooth", "high-pass", "gradient"])],
        ["--degrees", random.integers(len(shape))],
        ["--min-lifetime", 1.5],
        ["--crop", ",".join(map(str, [1] * len(shape) + [n - 1 for n in shape[::-1]]))],
    ]
    if random.random() < 0.4:
        return flags + extras[random.integers(len(extras) - (len(shape) == 1))], None
    return flags, gudhi_diagram(values, filtration, **layout)


@pytest.mark.parametrize("ranks", [None, 2, 3, 4, 5])
def test_every_option_gives_the_bytes_of_the_run_in_memory(tmp_path, ranks):
    random = np.random.default_rng(ranks or 1)
    checked = 0
    for _ in range(40 if ranks is None else 3):
        flags, expected = random_case(random, tmp_path)
        words = ("diagram", "a.npy", *flags)
        whole = phlin(*words, cwd=tmp_path)
        edge, threads = random.choice([2, 3, 4, 7, 64]), random.integers(1, 4)
        bricked = phlin(*words, "--brick", edge, ranks=ranks, threads=threads, cwd=tmp_path)
        assert bricked.stdout == whole.stdout, (flags, edge)
        assert f"from bricks of {edge} " in bricked.stderr
        assert set(whole.stderr.splitlines()) <= set(bricked.stderr.splitlines())
        assert not list(tmp_path.glob("phlin-*"))
        rows = csv_rows(bricked.stdout)
        for degree, pairs in enumerate(expected or []):
            found = [(row["birth"], row["death"]) for row in rows if row["degree"] == str(degree)]
            found = np.array(found, float).reshape(-1, 2)
            # Distances that are equal on paper may differ in their last bit.
            ours, theirs = (intervals(p.round(9)) for p in (found, pairs))
            np.testing.assert_allclose(
                *(p[p[:, 0] != p[:, 1]] for p in (ours, theirs)), atol=1e-8, err_msg=str(flags)
            )
            checked += len(found)
    assert checked > 0


@pytest.mark.parametrize("flags", [["--periodic", "y"], ["--through", "y"]])
def test_an_axis_of_one_voxel_breaks_ties_as_in_memory(tmp_path, flags):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).integers(0, 3, (14, 2, 12), "u1"))
    words = ("diagram", "a.npy", "--crop", "0,1,0,12,1,14", *flags)
    assert phlin(*words, "--brick", 3, cwd=tmp_path).stdout == phlin(*words, cwd=tmp_path).stdout


def test_files_and_plots_have_the_same_bytes(tmp_path):
    """Little memory makes many short runs of pairs, and there are several chunks to write."""
    np.save(tmp_path / "scan.npy", np.random.default_rng(0).normal(size=(96, 64, 64)))
    for name, flags in ("whole", []), ("bricks", ["--brick", 16, "--memory", 0.03]):
        for extension in ("h5", "csv"):
            output = ("-o", f"{name}.{extension}", "--plot", f"{name}.svg")
            phlin("diagram", "scan.npy", *flags, *output, threads=2, cwd=tmp_path)
    assert len(datasets(tmp_path / "bricks.h5")["diagrams/degree_1/birth"]) > 2 * 2**15
    for extension in ("h5", "csv", "svg"):
        whole, bricks = (tmp_path / f"{name}.{extension}" for name in ("whole", "bricks"))
        assert bricks.read_bytes() == whole.read_bytes()
    assert len(names_in(tmp_path)) == 7


@pytest.mark.unsanitized("measures peak memory")
def test_a_volume_beyond_the_memory_is_bricked_within_it(tmp_path):
    block = ndimage.gaussian_filter(np.random.default_rng(0).random((60, 60, 60)), 2) > 0.5
    np.save(tmp_path / "scan.npy", np.tile(block, (14, 3, 3)))
    words = [PROGRAM, "diagram", tmp_path / "scan.npy", "-o"]
    whole = run_process([*words, tmp_path / "whole.h5"])
    bricks = run_process([*words, tmp_path / "bricks.h5", "--memory", "0.05"])
    assert bricks.peak_bytes < 5e7 < whole.peak_bytes / 2
    assert (tmp_path / "bricks.h5").read_bytes() == (tmp_path / "whole.h5").read_bytes()


def test_a_dry_run_estimates_and_writes_nothing(tmp_path):
    with open(tmp_path / "scan.raw", "wb") as file:
        file.truncate(2000**3)
    flags = ("--shape", "2000,2000,2000", "--dtype", "uint8", "--phase", 1, "--dry-run")
    plan = phlin("diagram", "scan.raw", *flags, "--memory", 4, cwd=tmp_path).stdout
    assert re.search(r"memory: about [\d.]+ [MG]B, of 4 GB\nbricks: edge \d+, in \d+ slabs", plan)
    assert re.search(r"disk: about [\d.]+ [MG]B of checkpoints, and [\d.]+ [MG]B of output", plan)
    message = phlin("diagram", "scan.raw", *flags, "--memory", 0.05, status=1, cwd=tmp_path).stderr
    assert re.search(r"scan.raw: even in bricks of \d+ it needs about .* a rank has 50 MB", message)
    assert names_in(tmp_path) == ["scan.raw"]


def test_remainders_beyond_the_memory_are_a_clear_error(tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).integers(0, 256, (12, 200, 200), "u1"))
    words = ("diagram", "noise.npy", "--brick", 4)
    failed = phlin(*words, "--memory", 0.016, status=1, cwd=tmp_path)
    assert "noise.npy: what its bricks leave to merge outgrows a rank's 16 MB" in failed.stderr
    assert failed.stdout == ""
    assert phlin(*words, cwd=tmp_path).stdout == phlin(*words[:2], cwd=tmp_path).stdout


@pytest.mark.parametrize("ranks", [None, 3])
def test_a_bad_voxel_is_named_once_and_leaves_nothing(tmp_path, ranks):
    values = np.random.default_rng(0).random((20, 6, 5))
    values[17, 3, 2] = np.nan
    np.save(tmp_path / "a.npy", values)
    words = ("diagram", "a.npy", "--filtration", "sublevel")
    whole = phlin(*words, status=1, cwd=tmp_path).stderr
    bricked = phlin(*words, "--brick", 4, ranks=ranks, status=1, cwd=tmp_path).stderr
    assert "NaN" in whole
    assert bricked.count(whole) == 1
    assert names_in(tmp_path) == ["a.npy"]


class Paused:
    """A bricked run that is held before one of its writes to checkpoints."""

    def __init__(self, folder, *flags, write=150):
        self.mark = folder / "paused"
        hold = {"PAUSE_AT": str(write), "PAUSE_FILES": "*.piece.partial"}
        self.process = subprocess.Popen(
            command("diagram", "scan.npy", "--brick", 2, *flags),
            env=environment(LD_PRELOAD=str(PAUSE), PAUSE_MARK=str(self.mark), **hold),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        while not self.mark.exists():
            assert self.process.poll() is None, self.process.stderr.read()
            time.sleep(0.005)

    def finish(self, status=0):
        self.mark.unlink()
        output, messages = self.process.communicate(timeout=TIMEOUT)
        assert self.process.returncode == status, messages
        return output, messages

    def kill(self):
        kill_with_children(self.process)
        self.finish(-signal.SIGKILL)


def slabs_done(result):
    found = re.search(r"resuming with (\d+) of \d+ slabs done", result.stderr)
    return int(found[1]) if found else 0


preloads = pytest.mark.unsanitized("preloads a library")


@preloads
@pytest.mark.parametrize("flags", [[], ["--threshold", 30000]], ids=["greys", "distances"])
def test_a_killed_run_resumes_on_other_ranks(tmp_path, flags):
    whole = phlin("diagram", save_scan(tmp_path), *flags).stdout
    Paused(tmp_path, *flags, write=35).kill()
    assert len(checkpoints(tmp_path)) == 2
    (tmp_path / "scan.npy").rename(tmp_path / "moved.npy")
    resumed = phlin("diagram", "moved.npy", *flags, "--brick", 2, ranks=3, cwd=tmp_path)
    assert (slabs_done(resumed), resumed.stdout) == (8, whole)
    assert f"checkpoints lie in {tmp_path}/phlin-bricks-" in resumed.stderr
    assert names_in(tmp_path) == ["moved.npy"]


@preloads
def test_damaged_checkpoints_are_computed_again(tmp_path):
    whole = phlin("diagram", save_scan(tmp_path)).stdout
    random = np.random.default_rng(0)
    for trial in range(10):
        Paused(tmp_path, write=105).kill()
        files = sorted(checkpoints(tmp_path), key=lambda path: path.stat().st_size)
        assert len(files) > 5, "some merges are done"
        victim = checkpoints(tmp_path, "*.survey")[0] if trial == 9 else files[trial % len(files)]
        content = bytearray(victim.read_bytes())
        if trial % 3 == 0:
            content[random.choice([random.integers(len(content)), -1, -20])] ^= 1
        elif trial % 3 == 1:
            content = content[: random.choice([0, 5, len(content) // 2])]
        else:
            content = files[(trial + 1) % len(files)].read_bytes()
        victim.write_bytes(content)
        resumed = phlin("diagram", "scan.npy", "--brick", 2, ranks=2 * (trial == 4), cwd=tmp_path)
        assert resumed.stdout == whole
        assert ("computing 1 damaged checkpoint again" in resumed.stderr) == (trial != 9)
        assert slabs_done(resumed) >= 16


@preloads
def test_other_input_settings_or_bricks_take_no_pairs_over(tmp_path):
    def check_fresh(*flags, edge=2):
        words = ("diagram", "scan.npy", "--threshold", 30000, *flags)
        bricked = phlin(*words, "--brick", edge, cwd=tmp_path)
        assert (slabs_done(bricked), bricked.stdout) == (0, phlin(*words, cwd=tmp_path).stdout)

    save_scan(tmp_path)
    Paused(tmp_path, "--threshold", 30000, write=35).kill()
    for flags in (["--degrees", 1], ["--min-lifetime", 2], ["--periodic"], ["--invert"]):
        check_fresh(*flags)
    save_scan(tmp_path, seed=1)
    check_fresh()
    save_scan(tmp_path)
    assert checkpoints(tmp_path)
    check_fresh(edge=3)
    assert not checkpoints(tmp_path)


@preloads
def test_two_runs_of_one_diagram_keep_apart(tmp_path):
    whole = phlin("diagram", save_scan(tmp_path)).stdout
    first = Paused(tmp_path, write=35)
    try:
        assert phlin("diagram", "scan.npy", "--brick", 2, cwd=tmp_path).stdout == whole
    finally:
        assert first.finish()[0] == whole
    assert names_in(tmp_path) == ["scan.npy"]


@preloads
@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM])
def test_a_signal_saves_the_slabs_in_hand(tmp_path, number):
    whole = phlin("diagram", save_scan(tmp_path)).stdout
    run = Paused(tmp_path, "-o", "out.csv", write=1)
    run.process.send_signal(number)
    assert f"stopped by {number.name}; finished work is saved" in run.finish(status=75)[1]
    assert not (tmp_path / "out.csv").exists()
    resumed = phlin("diagram", "scan.npy", "--brick", 2, "-o", "out.csv", cwd=tmp_path)
    assert (slabs_done(resumed), (tmp_path / "out.csv").read_text()) == (4, whole)


def test_each_run_under_a_time_limit_gets_further(tmp_path):
    whole = phlin("diagram", save_scan(tmp_path, (9, 12, 12))).stdout
    words = command("diagram", "scan.npy", "--brick", 2, "--time-limit", 1e-9, "-o", "out.csv")
    statuses = []
    while 0 not in statuses and len(statuses) < 20:
        result = subprocess.run(words, env=environment(), cwd=tmp_path, capture_output=True)
        statuses.append(result.returncode)
    assert statuses == [75] * (len(statuses) - 1) + [0]
    assert len(statuses) > 2
    assert (tmp_path / "out.csv").read_text() == whole
    assert names_in(tmp_path) == ["out.csv", "scan.npy"]


def test_a_full_disk_is_a_clear_error(tmp_path):
    whole = phlin("diagram", save_scan(tmp_path), "--threshold", 30000).stdout

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    words = ("diagram", "scan.npy", "--threshold", 30000, "--brick", 8)
    failed = phlin(*words, status=1, cwd=tmp_path, preexec_fn=limit_files)
    assert "cannot write: File too large; make room and run again" in failed.stderr
    assert not checkpoints(tmp_path, "*.partial")
    assert phlin(*words, cwd=tmp_path).stdout == whole
    missing = phlin(*words, "-o", "none/out.h5", status=1, cwd=tmp_path).stderr
    assert "none/out.h5: cannot write: No such file" in missing


@preloads
@pytest.mark.parametrize(("kind", "trials"), [("write", 12), ("allocation", 25)])
def test_a_failed_write_or_allocation_gives_one_error_and_resumes(tmp_path, kind, trials):
    save_scan(tmp_path, (12, 6, 6))
    flags = ("--threshold", 30000, "--metric", "euclidean", "--spacing", "1,1.1,0.7")
    whole = phlin("diagram", "scan.npy", *flags, cwd=tmp_path).stdout
    (output := tmp_path / "out").mkdir()
    words = ("diagram", "scan.npy", *flags, "--brick", 2, "-o", output / "a.csv")
    failing = {
        "LD_PRELOAD": str(BUILD / "tests/faults/libfail_nth.so"),
        "FAIL_KIND": kind,
        "FAIL_RANK": "0",
        "FAIL_UNDER": str(output),
        "FAIL_COUNT": str(tmp_path / "count"),
    }
    phlin(*words, env=failing | {"FAIL_AT": "0"}, cwd=tmp_path)
    count = int((tmp_path / "count").read_text())
    failures = 0
    for at in [1, *np.random.default_rng(0).permutation(count)[:trials] + 1]:
        (output / "a.csv").unlink()
        env = environment() | failing | {"FAIL_AT": str(at)}
        run = subprocess.run(command(*words), env=env, cwd=tmp_path, capture_output=True, text=True)
        assert run.stderr.count("phlin: error") == run.returncode <= 1, (at, run.stderr)
        if run.returncode == 1:
            assert re.search("error: .*(memory|cannot write)", run.stderr), at
            assert not (output / "a.csv").exists()
            phlin(*words, cwd=tmp_path)
            failures += 1
        assert (output / "a.csv").read_text() == whole, at
        assert kind != "write" or names_in(output) == ["a.csv"], at
    assert failures > trials // 2


def test_a_closed_pipe_leaves_no_checkpoints(tmp_path):
    save_scan(tmp_path, (50, 50, 50))
    words = command("diagram", "scan.npy", "--brick", 16, "--quiet")
    with subprocess.Popen(words, env=environment(), cwd=tmp_path, stdout=subprocess.PIPE) as run:
        assert run.stdout.readline().startswith(b"degree,birth,death")
        run.stdout.close()
        assert run.wait(TIMEOUT) == -signal.SIGPIPE
    assert names_in(tmp_path) == ["scan.npy"]


def test_seeded_kills(tmp_path):
    assert check_brick_kills(PROGRAM, tmp_path, trials=4, seed=1, side=48) == []
