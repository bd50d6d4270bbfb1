"""Runs that share a folder without locks, and ranks that see their inputs differently."""

import contextlib
import mmap
import os
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest

from harness import TIMEOUT, command, datasets, phlin, run, write_sheet
from learning import collinear, write_features
from program import BUILD, environment, mpirun
from sample_sets import assert_same_bits, blobs, features, image_set, work_done
from small_study import results, write_study

preloads = pytest.mark.unsanitized("the sanitizers must be loaded first")
UNLOCKED = {"LD_PRELOAD": str(BUILD / "tests/faults/libshared_folder.so")}
OTHER = ("--invert",)


@contextlib.contextmanager
def held(words, at, after=None):
    """A run that has stopped before a call. Gives a function that lets it finish."""
    stops = {"STOP_AT": at} | ({"STOP_AFTER": after} if after else {})
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command(*words), env=environment() | UNLOCKED | stops, **pipes) as job:

        def finish():
            job.send_signal(signal.SIGCONT)
            messages = job.communicate(timeout=TIMEOUT)[1]
            return job.returncode, messages

        try:
            event = os.waitid(os.P_PID, job.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            assert event.si_code == os.CLD_STOPPED, job.stderr.read()
            yield finish
        finally:
            job.kill()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study") / "in", 8, (5, 6, 7))


@pytest.fixture(scope="module")
def alone(study):
    """The results of each of the two runs in a folder of its own."""
    for flags in [(), OTHER]:
        phlin("run", study, "-o", study.parent / f"alone{len(flags)}", *flags)
    return [results(study.parent / f"alone{index}") for index in range(2)]


# The second run removes the first one's temporaries, or replaces what that is about to read.
MOMENTS = [
    ("open */features.h5.*", "open */features.h5.*"),
    ("rename */features.h5", None),
    ("open */features.h5", "rename */features.h5"),
    ("open */predictions.csv.*", None),
    ("rename */out_of_fold.csv", None),
    ("open */model.h5", "rename */settings.json"),
    ("open */features.h5", "rename */settings.json"),
    ("open */explain.*/*", "open */explain.*/*"),
    ("open */explain.*/report.html", None),
    ("rename */report.html", None),
]


@preloads
@pytest.mark.parametrize(("at", "after"), MOMENTS)
def test_a_run_that_is_overtaken_fails_and_publishes_nothing_wrong(
    study, alone, tmp_path, at, after
):
    words = ("run", study, "-o", tmp_path)
    with held(words, at, after) as finish:
        phlin(*words, *OTHER, env=UNLOCKED)
        assert results(tmp_path) == alone[1]
        status, messages = finish()
    left = results(tmp_path)
    assert all(left[name] in (alone[0].get(name), alone[1].get(name)) for name in left)
    if status == 0:
        assert left == alone[0]
    else:
        assert status == 1 and messages.count("phlin: error") == 1
        assert "another run" in messages or "fitted on other features" in messages
    phlin(*words)
    assert results(tmp_path) == alone[0]


@preloads
@pytest.mark.parametrize("second", [(), OTHER])
def test_two_runs_write_their_features_side_by_side(study, alone, tmp_path, second):
    words = ("run", study, "-o", tmp_path)
    with (
        held((*words, *second), "open */features.h5.*") as finish_second,
        held(words, "rename */features.h5") as finish_first,
    ):
        assert finish_second()[0] == 0
        assert results(tmp_path)["features.h5"] == alone[len(second)]["features.h5"]
        assert finish_first()[0] == 0
    assert results(tmp_path) == alone[0]


@preloads
@pytest.mark.parametrize("same_rows", [False, True])
def test_a_fit_goes_on_only_if_the_new_file_has_the_same_rows(study, alone, tmp_path, same_rows):
    """It looks at the earlier model once it has read the header of its features."""
    words = ("fit", study, "-o", tmp_path)
    shutil.copy(study.parent / "alone1/model.h5", tmp_path)
    with held(words, "open */model.h5") as finish:
        shutil.copy(study.parent / f"alone{int(not same_rows)}/features.h5", tmp_path / "new.h5")
        (tmp_path / "new.h5").replace(tmp_path / "features.h5")
        status, messages = finish()
    assert status == int(not same_rows)
    assert ("features.h5: it was replaced" in messages) != same_rows
    assert results(tmp_path)["model.h5"] == alone[int(not same_rows)]["model.h5"]


@preloads
def test_a_grid_that_loses_its_scratch_files_keeps_no_wrong_score(study, tmp_path):
    grid = study.with_name("grid.yaml")
    grid.write_text(study.read_text() + "grid: {sigma: [0.5, 1]}\n")
    words = ("fit", grid, "-o", tmp_path / "shared")
    with held(words, "open */grid.*.h5", "rename */grid.*.h5") as finish:
        phlin(*words, *OTHER, env=UNLOCKED)
        assert finish()[0] == 1
    phlin(*words)
    phlin("fit", grid, "-o", tmp_path / "alone")
    assert results(tmp_path / "shared") == results(tmp_path / "alone")


@preloads
def test_a_given_matrix_that_is_replaced_is_not_fitted_under_its_old_digest(tmp_path):
    matrix, target = collinear()
    path = write_features(tmp_path / "in.h5", matrix, target)
    words = ("fit", "--features", path, "-o", tmp_path / "out")
    with held(words, "open */in.h5", "open */in.h5") as finish:
        write_features(tmp_path / "new.h5", -matrix, target).replace(path)
        status, messages = finish()
    assert status == 1 and "in.h5: it was replaced or changed during the run" in messages


@pytest.mark.parametrize("name", ["predictions.csv", "out_of_fold.csv", "grid.csv", "report.html"])
def test_a_result_with_other_content_is_not_up_to_date(study, alone, tmp_path, name):
    folder = shutil.copytree(study.parent / "alone0", tmp_path / "out")
    (folder / name).write_bytes((folder / name).read_bytes().replace(b"1", b"2"))
    assert results(folder) != alone[0]
    phlin("run", study, "-o", folder)
    assert results(folder) == alone[0]


def test_only_the_temporaries_of_results_are_removed(study, tmp_path):
    stale = ["model.h5.0123456789abcdef.partial", "features.h5.partial", "grid.partial/a.h5"]
    kept = ["notes.partial", "model.h5.old.partial", "new.csv.0123456789abcdef.partial"]
    for name in stale + kept:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    phlin("features", study, "-o", tmp_path)
    assert {path.name for path in tmp_path.glob("*.partial")} == set(kept)


@preloads
def test_a_file_system_without_locks_serves_linked_files(tmp_path):
    write_features(tmp_path / "part.h5", *collinear())
    with h5py.File(tmp_path / "in.h5", "w") as file:
        for name in ("features", "target"):
            file[name] = h5py.ExternalLink("part.h5", name)
    variables = UNLOCKED | {"NO_LOCKS": "1", "HDF5_USE_FILE_LOCKING": "TRUE"}
    result = phlin("fit", "--features", tmp_path / "in.h5", "-o", tmp_path / "out", env=variables)
    assert "this file system has no locks" in result.stderr


@preloads
def test_a_sync_that_fails_on_another_rank_publishes_nothing(study, tmp_path):
    variables = UNLOCKED | {"FAIL_SYNC": "*/features.h5*"}
    result = phlin("features", study, "-o", tmp_path, ranks=2, env=variables, status=1)
    assert "features.h5: cannot write: Disk quota exceeded" in result.stderr
    assert not list(tmp_path.glob("features*"))


@preloads
def test_no_two_ranks_write_to_one_page(tmp_path):
    """Rows of 1.4 MB, so that each rank writes several batches."""
    sheet, flags = image_set(tmp_path / "in"), ("--bins", 299)
    variables = UNLOCKED | {"LOG_WRITES": str(tmp_path / "log")}
    shared = features(sheet, tmp_path / "shared", *flags, ranks=3, env=variables)
    assert_same_bits(shared, features(sheet, tmp_path / "alone", *flags))
    writers = {}
    for rank, offset, size in np.loadtxt(tmp_path / "log", dtype=int):
        for page in range(offset // mmap.PAGESIZE, (offset + size - 1) // mmap.PAGESIZE + 1):
            assert writers.setdefault(page, rank) == rank
    assert set(writers.values()) == {0, 1, 2}


SWEEP = ("--mask", "inside", "--phase", 1, "--bins", 4, "--tile", 16, "--stride", "2,2,4")


def save_scan(folder):
    """Slices in a folder, and a mask."""
    (folder / "scan").mkdir(parents=True)
    for z, image in enumerate(blobs(0, (32, 40, 40))):
        np.save(folder / f"scan/s{z}.npy", image)
    np.save(folder / "mask.npy", np.ones((32, 40, 40), np.uint8))
    return write_sheet(folder / "samples.csv", [{"path": "scan", "inside": "mask.npy"}])


def on_two_nodes(tmp_path, *words, status=0):
    """Each rank works in its own folder, where the same path leads to a copy of its own."""
    enter = ("sh", "-c", 'cd "node$OMPI_COMM_WORLD_RANK" && exec "$@"', "sh")
    return run(*mpirun(2), *enter, *command(*words), cwd=tmp_path, status=status)


def change_unseen(path):
    before = path.stat()
    np.load(path, mmap_mode="r+")[-3:] ^= 1
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_ranks_read_their_own_copies_of_a_scan(tmp_path):
    sheet = save_scan(tmp_path / "node0")
    shutil.copytree(sheet.parent, tmp_path / "node1", copy_function=shutil.copy)
    words = ("features", "--samples", "/proc/self/cwd/samples.csv", *SWEEP)
    on_two_nodes(tmp_path, *words, "-o", tmp_path / "out")
    expected = features(sheet, tmp_path / "alone", *SWEEP)
    assert_same_bits(datasets(tmp_path / "out/features.h5"), expected)
    again = phlin("features", "--samples", sheet, *SWEEP, "-o", tmp_path / "out")
    assert work_done(again) == (0, len(expected["features"]))


@pytest.mark.parametrize("name", ["scan/s7.npy", "mask.npy"])
def test_a_copy_with_other_bytes_is_refused(tmp_path, name):
    shutil.copytree(save_scan(tmp_path / "node0").parent, tmp_path / "node1")
    change_unseen(tmp_path / "node1" / name)
    words = ("features", "--samples", "/proc/self/cwd/samples.csv", *SWEEP, "-o", tmp_path / "out")
    assert "differs between nodes" in on_two_nodes(tmp_path, *words, status=1).stderr
    assert not (tmp_path / "out/features.h5").exists()


def test_ranks_predict_from_their_own_copies(study, alone, tmp_path):
    (tmp_path / "node0").mkdir()
    rows = [{"path": f"{index}.npy"} for index in range(40)]
    for index, row in enumerate(rows):
        np.save(tmp_path / "node0" / row["path"], blobs(index, (24, 24, 24)))
    sheet = write_sheet(tmp_path / "node0/new.csv", rows)
    shutil.copytree(sheet.parent, tmp_path / "node1", copy_function=shutil.copy)
    words = ("predict", study.parent / "alone0")
    shared = on_two_nodes(tmp_path, *words, "/proc/self/cwd/new.csv")
    assert shared.stdout == phlin(*words, sheet).stdout


@pytest.fixture
def view_without_change_times(tmp_path):
    """Of the folder `in`, as sshfs would give it."""
    view = tmp_path / "view"
    view.mkdir()
    (tmp_path / "in").mkdir()
    words = ["bindfs", "--no-allow-other", "--ctime-from-mtime", tmp_path / "in", view]
    if not shutil.which("bindfs") or subprocess.run(words, capture_output=True).returncode != 0:
        pytest.skip("bindfs cannot mount here")
    yield view
    run(shutil.which("fusermount3") or "fusermount", "-u", view)


def test_a_change_is_found_where_no_time_shows_it(tmp_path, view_without_change_times):
    scan = tmp_path / "in/scan.npy"
    np.save(scan, blobs(0, (1100, 1000), 20))
    os.utime(scan, (time.time() - 60,) * 2)
    words = ("features", "--samples", view_without_change_times / scan.name, "-o", tmp_path / "out")
    assert work_done(phlin(*words)) == (1, 0)
    assert work_done(phlin(*words)) == (0, 1)
    change_unseen(scan)
    assert work_done(phlin(*words)) == (1, 0)
