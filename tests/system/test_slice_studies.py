"""Folders of BMP and DICOM slices in the commands."""

import shutil

import numpy as np
import pytest

from harness import phlin, write_sheet
from sample_sets import work_done
from slice_files import save_bmp, save_dicom


def scan(seed):
    return (np.random.default_rng(seed).random((12, 9, 11)) < 0.6).astype("u1")


@pytest.mark.parametrize("save", [save_bmp, save_dicom])
def test_diagrams_are_those_of_the_array(tmp_path, save):
    save(tmp_path / "scan", scan(0))
    np.save(tmp_path / "a.npy", scan(0))
    expected = phlin("diagram", tmp_path / "a.npy", "--phase", 0, "--spacing", "6.5,6.5,13").stdout
    for flags in ([], ["--brick", 5]):
        found = phlin(
            "diagram", tmp_path / "scan", "--phase", 0, "--spacing", "file", *flags, threads=2
        )
        assert sorted(found.stdout.splitlines()) == sorted(expected.splitlines())
    np.save(tmp_path / "b.npy", scan(1))
    masked = [
        phlin("diagram", tmp_path / "b.npy", "--mask", tmp_path / mask).stdout
        for mask in ("scan", "a.npy")
    ]
    assert masked[0] == masked[1] and len(masked[0].splitlines()) > 10


@pytest.mark.parametrize("save", [save_bmp, save_dicom])
def test_only_changed_samples_are_computed_again(tmp_path, save):
    def computed(*names):
        write_sheet(tmp_path / "s.csv", [{"path": name} for name in names])
        flags = ["--phase", 0, "--spacing", "file", "--output", tmp_path / "out"]
        return work_done(phlin("features", "--samples", tmp_path / "s.csv", *flags))[0]

    for seed, name in enumerate("ab"):
        save(tmp_path / name, scan(seed))
    assert computed("a", "b") == 2
    shutil.move(tmp_path / "b", tmp_path / "c")
    assert computed("a", "c") == 0
    save(tmp_path / "c", scan(1), size=7)
    assert computed("a", "c") == 1
    save(tmp_path / "a", scan(2))
    assert computed("a", "c") == 1
