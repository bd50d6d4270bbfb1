"""Files that phlin only names, and the lines of Python that it offers to convert them."""

import gzip
import lzma

import ase.build
import ase.io
import numpy as np
import pytest
import scipy.io
from PIL import Image

from readers import (
    assert_refused,
    assert_volume,
    dump,
    line_for,
    noise,
    read_frame,
    read_frames,
    write,
)

IMAGE = noise((11, 13))


def convert(path, name, monkeypatch):
    """Runs the line that the error ends with, beside the file."""
    monkeypatch.chdir(path.parent)
    exec(line_for(path, name), {})


@pytest.mark.parametrize("name", ["a.{}", "a", "a.png"])
@pytest.mark.parametrize(("suffix", "title"), [("j2k", "JPEG 2000"), ("jp2", "JPEG 2000")])
def test_pictures(tmp_path, monkeypatch, suffix, title, name):
    Image.fromarray(IMAGE).save(tmp_path / f"a.{suffix}")
    convert((tmp_path / f"a.{suffix}").rename(tmp_path / name.format(suffix)), title, monkeypatch)
    assert_volume(tmp_path / "out.tif", IMAGE)


def test_a_folder_of_pictures(tmp_path, monkeypatch):
    values = noise((3, 11, 13))
    (tmp_path / "scan").mkdir()
    for z, image in enumerate(values):
        Image.fromarray(image).save(tmp_path / "scan" / f"s{z}.JP2")
    convert(tmp_path / "scan", "JPEG 2000", monkeypatch)
    assert_volume(tmp_path / "out", values)


def test_arrays(tmp_path, monkeypatch):
    np.savez(tmp_path / "a.npz", scan=IMAGE)
    convert(tmp_path / "a.npz", "NumPy", monkeypatch)
    assert_volume(tmp_path / "out_scan.npy", IMAGE)
    scipy.io.savemat(tmp_path / "a.mat", {"voxel_size": 0.5, "scan": IMAGE})
    convert(tmp_path / "a.mat", "MATLAB", monkeypatch)
    assert_volume(tmp_path / "out.npy", IMAGE)


@pytest.mark.parametrize(("form", "title"), [("traj", "ASE"), ("xsf", "XSF")])
def test_atoms_are_known_without_their_name(tmp_path, monkeypatch, form, title):
    atoms = ase.build.bulk("Si", cubic=True)
    ase.io.write(tmp_path / "a", [atoms, atoms], form)
    assert_refused("points", tmp_path / "a", title)
    convert(tmp_path / "a", title, monkeypatch)
    np.testing.assert_allclose(
        read_frames(tmp_path / "out.xyz")[0]["points"], atoms.positions, atol=1e-6
    )


def test_no_intact_file_is_called_damaged(tmp_path):
    for name, content, title in [
        ("a.gz", gzip.compress(b"SIMPLE  = T"), "FITS"),
        ("a.rec", bytes(208) + b"MAP " + bytes(999), "MRC"),
        ("a.dm4", bytes(range(99)), "Gatan"),
        ("a.tif.xz", lzma.compress(b"II*\0"), "xz"),
    ]:
        for kind in ("content", "volume", "points"):
            (result,) = dump(kind, write(tmp_path / name, content))
            assert title in result["error"] and "damaged" not in result["error"]


def test_comments_do_not_make_another_format(tmp_path):
    path = write(tmp_path / "a.xyz", "1\n_cell_length_a 5\nBM 0 0 0\n")
    assert read_frame(path)["species"] == ["BM"]
