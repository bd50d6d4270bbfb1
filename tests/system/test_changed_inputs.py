"""Every file that holds a sample counts as input, between runs and during one."""

import re
import signal

import h5py
import numpy as np
import pytest

from harness import diagram, phlin, start_until_work_is_saved, write_sheet
from sample_sets import blobs, features, work_done

SHAPE = (40, 48, 48)


def save_plain(folder, name, array):
    np.save(folder / f"{name}.npy", array)
    return f"{name}.npy", f"{name}.npy"


def save_slices(folder, name, array):
    (folder / name).mkdir()
    for z, image in enumerate(array):
        np.save(folder / name / f"s{z}.npy", image)
    return name, f"{name}/s{len(array) - 1}.npy"


def save_detached(folder, name, array):
    array.tofile(folder / f"{name}.raw")
    sizes = " ".join(map(str, array.shape[::-1]))
    (folder / f"{name}.mhd").write_text(
        f"NDims = 3\nDimSize = {sizes}\nElementType = MET_UCHAR\nElementDataFile = {name}.raw\n"
    )
    return f"{name}.mhd", f"{name}.raw"


def save_linked(folder, name, array):
    with h5py.File(folder / f"{name}_data.h5", "w") as file:
        file["data"] = array
    with h5py.File(folder / f"{name}.h5", "w") as file:
        file["entry/data"] = h5py.ExternalLink(f"{name}_data.h5", "data")
    return f"{name}.h5", f"{name}_data.h5"


def save_virtual(folder, name, array):
    layout = h5py.VirtualLayout(array.shape, array.dtype)
    for index, half in enumerate(np.split(array, 2)):
        with h5py.File(folder / f"{name}_{index}.h5", "w") as file:
            file["data"] = half
        source = h5py.VirtualSource(f"{name}_{index}.h5", "data", half.shape)
        layout[index * len(half) : (index + 1) * len(half)] = source
    with h5py.File(folder / f"{name}.h5", "w") as file:
        file.create_virtual_dataset("data", layout)
    return f"{name}.h5", f"{name}_1.h5"


def save_external(folder, name, array):
    with h5py.File(folder / f"{name}.h5", "w") as file:
        storage = [(str(folder / f"{name}.raw"), 0, array.nbytes)]
        file.create_dataset("data", data=array, external=storage)
    return f"{name}.h5", f"{name}.raw"


def flip_last_bytes(path):
    """In place, so that neither the file's size nor its folder changes."""
    np.memmap(path, np.uint8, "r+")[-500:] ^= 1


@pytest.mark.parametrize(
    "save", [save_slices, save_detached, save_linked, save_virtual, save_external]
)
def test_a_change_in_any_file_of_a_volume_is_computed_again(tmp_path, save):
    named, last = save(tmp_path, "scan", blobs(0, SHAPE))
    np.save(tmp_path / "same.npy", blobs(0, SHAPE))
    assert diagram(tmp_path / named) == diagram(tmp_path / "same.npy")
    study = ("features", "--samples", tmp_path / named, "-o", tmp_path / "out", "--bins", 4)
    assert work_done(phlin(*study)) == (1, 0)
    assert work_done(phlin(*study)) == (0, 1)
    flip_last_bytes(tmp_path / last)
    assert work_done(phlin(*study)) == (1, 0)


def test_points_behind_a_link_are_computed_again(tmp_path):
    named, last = save_linked(tmp_path, "cloud", np.random.default_rng(0).random((200, 2)))
    study = ("features", "--samples", tmp_path / named, "-o", tmp_path / "out")
    assert work_done(phlin(*study)) == (1, 0)
    flip_last_bytes(tmp_path / last)
    assert work_done(phlin(*study)) == (1, 0)


def test_a_missing_source_of_a_virtual_array_is_not_read_as_zeros(tmp_path):
    named, last = save_virtual(tmp_path, "scan", blobs(0, SHAPE))
    (tmp_path / last).unlink()
    assert f"{last} is missing" in phlin("diagram", tmp_path / named, status=1).stderr


def change_during(words, output, change):
    """The messages of a run that is held still, once it has saved some work, for `change`."""
    with start_until_work_is_saved(words, output) as process:
        process.send_signal(signal.SIGSTOP)
        try:
            change()
        finally:
            process.send_signal(signal.SIGCONT)
        return process.communicate(timeout=60)[1], process.returncode


SWEEP = ("--mask", "inside", "--target-volume", "strain", "--phase", 1, "--bins", 4)
SWEEP += ("--tile", 24, "--stride", "3,4,2")


def two_scans(folder, chosen=None, save=None):
    """A long sweep and one more block. Gives the sheet, and the files of the chosen cell."""
    rows, files = [{}, {}], None
    for row, shape in enumerate([SHAPE, (24, 24, 24)]):
        arrays = {"path": blobs(row, shape), "inside": np.ones(shape, np.uint8)}
        for column, array in (arrays | {"strain": blobs(9, shape)}).items():
            is_chosen = (row, column) == chosen
            saved = (save if is_chosen else save_plain)(folder, f"{column}{row}", array)
            rows[row][column] = saved[0]
            files = saved if is_chosen else files
    return write_sheet(folder / "samples.csv", rows), files


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    return features(two_scans(folder)[0], folder / "out", *SWEEP)


@pytest.mark.parametrize(
    ("row", "column", "save"),
    [
        (0, "path", save_plain),
        (0, "path", save_slices),
        (0, "path", save_detached),
        (0, "path", save_virtual),
        (0, "inside", save_plain),
        (0, "strain", save_slices),
        (1, "path", save_slices),
        (1, "inside", save_detached),
        (1, "strain", save_plain),
    ],
)
def test_a_change_during_a_run_is_named_and_leaves_nothing_stale(
    tmp_path, undisturbed, row, column, save
):
    """Row 0 is being read when it changes, and row 1 has only been surveyed."""
    sheet, (named, last) = two_scans(tmp_path, (row, column), save)
    words, output = ("features", "--samples", sheet, *SWEEP), tmp_path / "out"
    messages, status = change_during(words, output, lambda: flip_last_bytes(tmp_path / last))
    assert status == 1
    assert re.search(f"/{named}: .*it changed during the run", messages)

    flip_last_bytes(tmp_path / last)
    resumed = features(sheet, output, *SWEEP)
    for name in ("features", "target", "diagrams/degree_0/birth"):
        assert np.array_equal(resumed[name], undisturbed[name])


def test_a_change_of_a_trajectory_during_a_run_is_named(tmp_path):
    path = tmp_path / "frames.xyz"
    frames = np.random.default_rng(0).random((300, 100, 3))
    path.write_text(
        "".join("100\n\n" + "".join(f"C {x} {y} {z}\n" for x, y, z in frame) for frame in frames)
    )
    messages, status = change_during(("features", "--samples", path), tmp_path / "out", path.touch)
    assert status == 1
    assert "changed during the run" in messages


def test_other_files_may_come_and_go_beside_the_slices(tmp_path):
    named, _ = save_slices(tmp_path, "scan", blobs(0, SHAPE))
    words = ("features", "--samples", tmp_path / named, "--tile", 24, "--stride", 3, "--bins", 4)
    assert change_during(words, tmp_path / "out", (tmp_path / named / "notes.log").touch)[1] == 0
