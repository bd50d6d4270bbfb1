"""Sweeps, `predict` and `shapes` give the same for a scan in any format as for its array."""

import nibabel
import numpy as np
import pytest
import zarr

from harness import phlin, write_sheet
from slice_files import save_bmp, save_dicom


def save_nifti(path, volume):
    nibabel.save(nibabel.Nifti1Image(volume.T, np.eye(4)), path)


def save_zarr(path, volume):
    zarr.create_array(path, data=volume, chunks=(5, 7, 6))


def scan(seed):
    return (np.random.default_rng(seed).random((18, 9, 27)) < 0.5 + 0.02 * seed).astype("u1")


def outputs(model, folder, name):
    """The scores of the scan's tiles, and the shapes of its pairs."""
    sheet = write_sheet(folder / "new.csv", [{"id": "new", "path": name}])
    return (
        phlin("predict", model, sheet).stdout,
        phlin("shapes", folder / name, "--phase", 0, "--spacing", 1).stdout,
    )


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    np.save(folder / "a.npy", scan(0))
    np.save(folder / "b.npy", scan(1))
    sheet = write_sheet(folder / "s.csv", [{"path": "a.npy"}, {"path": "b.npy"}])
    flags = ["--model", "pca", "--tile", 9, "--phase", 0, "--spacing", 1, "--bins", 4]
    phlin("run", "--samples", sheet, *flags, "-o", folder / "out")
    return folder / "out"


@pytest.mark.parametrize(
    ("save", "name"),
    [(save_bmp, "bmp"), (save_dicom, "dicom"), (save_nifti, "a.nii.gz"), (save_zarr, "a.zarr")],
)
def test_commands_agree_with_the_array(tmp_path, model, save, name):
    np.save(tmp_path / "a.npy", scan(2))
    save(tmp_path / name, scan(2))
    scores, shapes = outputs(model, tmp_path, "a.npy")
    assert len(set(scores.splitlines())) == 1 + 6
    assert len(shapes.splitlines()) > 1
    assert outputs(model, tmp_path, name) == (scores, shapes)


def test_no_filtration_is_noted_without_a_readable_sample(tmp_path):
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    np.save(tmp_path / "b.npy", scan(0))
    log = phlin("features", "a.xls", cwd=tmp_path, status=1).stderr
    assert "read_excel" in log
    assert "filtration:" not in log
    assert "filtration:" in phlin("features", "--samples", "b.npy", cwd=tmp_path).stderr
