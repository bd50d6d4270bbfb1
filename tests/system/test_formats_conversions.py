"""The lines of Python in errors run as they stand, and give files with the right values."""

import ast
import os
import pickle

import ase.build
import ase.io
import chemfiles
import imagecodecs
import mrcfile
import nibabel
import numpy as np
import pytest
import scipy.io
import vtk
import zarr
from PIL import Image
from vtk.util.numpy_support import numpy_to_vtk

from harness import phlin, public_data
from readers import assert_refused, assert_volume, line_for, noise, read_frame, read_frames, write

VOLUME = noise((6, 11, 13))
ATOMS = ase.build.bulk("NaCl", "rocksalt", 5.6, cubic=True)


@pytest.fixture(autouse=True)
def work_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_netcdf(path, values):
    with scipy.io.netcdf_file(path, "w") as file:
        for name, size in zip("zyx", values.shape, strict=True):
            file.createDimension(name, size)
        file.createVariable("x", "d", ["x"])[:] = np.arange(values.shape[2])
        file.createVariable("scan", "h", list("zyx"))[:] = values


def save_vti(path, values):
    image = vtk.vtkImageData()
    image.SetDimensions(values.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(values.ravel(), deep=True))
    save_vtk(vtk.vtkXMLImageDataWriter(), image, path)


def save_vtk(writer, content, path):
    writer.SetFileName(str(path))
    writer.SetInputData(content)
    assert writer.Write()


def save_zipped(version):
    def save(path, values):
        with zarr.storage.ZipStore(path, mode="w") as store:
            zarr.create_array(store, data=values, zarr_format=version)

    return save


def save_frames(form, **options):
    def save(path, values):
        first, *others = map(Image.fromarray, values)
        first.save(path, form, save_all=True, append_images=others, **options)

    return save


@pytest.mark.parametrize(
    ("name", "title", "save", "output"),
    [
        ("a.rec", "MRC", mrcfile.write, "out.npy"),
        ("a.map.gz", "MRC", mrcfile.write, "out.npy"),
        ("a.nc", "NetCDF", save_netcdf, "out.npy"),
        ("a.vti", "VTK", save_vti, "out.mhd"),
        ("a.zip", "Zarr", save_zipped(2), "out.zarr"),
        ("a.zip", "Zarr", save_zipped(3), "out.zarr"),
        ("a", "GIF", save_frames("GIF"), "out.npy"),
        ("a", "WebP", save_frames("WebP", lossless=True), "out.tif"),
        ("a", "pickle", lambda path, values: write(path, pickle.dumps(values)), "out.npy"),
        (
            "a.mgz",
            "FreeSurfer",
            lambda p, v: nibabel.save(nibabel.MGHImage(v.T, None), p),
            "out.npy",
        ),
        ("a.jxl", "JPEG XL", lambda p, v: imagecodecs.imwrite(p, v, lossless=True), "out.npy"),
    ],
)
def test_volumes(tmp_path, name, title, save, output):
    save(tmp_path / name, VOLUME)
    exec(line_for(tmp_path / name, title), {})
    assert_volume(tmp_path / output, VOLUME)


def test_a_public_map(tmp_path):
    path = public_data("formats/unread/EMD-3197.map")
    exec(line_for(path, "MRC"), {})
    assert_volume(tmp_path / "out.npy", np.fromfile(path, "<f4", offset=1024).reshape(20, 20, 20))


def test_a_public_restart_file(tmp_path):
    path = public_data("formats/unread/water.ncrst")
    exec(line_for(path, "Amber"), {})
    with scipy.io.netcdf_file(path, mmap=False) as file:
        frame = read_frame(tmp_path / "out.xyz")
        np.testing.assert_allclose(frame["points"], file.variables["coordinates"].data, atol=1e-4)
        np.testing.assert_allclose(np.diag(frame["cell"]), file.variables["cell_lengths"].data)


@pytest.mark.parametrize(
    ("name", "form", "title"),
    [
        ("a.db", "db", "ASE database"),
        ("a.cub", "cube", "cube"),
        ("a.gro", "gromacs", "GROMACS"),
        ("a.in", "espresso-in", "ESPRESSO"),
        ("a.cell", "castep-cell", "CASTEP"),
        ("a.cfg", "cfg", "CFG"),
        ("a.car", "dmol-car", "CAR"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_crystals(tmp_path, name, form, title):
    files = {"pseudopotentials": {"Na": "a", "Cl": "b"}} if form == "espresso-in" else {}
    ase.io.write(tmp_path / name, ATOMS, form, **files)
    exec(line_for(tmp_path / name, title), {})
    frame = read_frame(tmp_path / "out.xyz")
    np.testing.assert_allclose(frame["points"], ATOMS.positions, atol=1e-4)
    np.testing.assert_allclose(frame["cell"], ATOMS.cell, atol=1e-4)
    assert frame["species"] == list(ATOMS.symbols)


@pytest.mark.parametrize("form", ["DCD", "XTC", "TRR", "GRO", "Amber NetCDF", "SDF", "MOL2"])
@pytest.mark.filterwarnings("ignore:MOL2 writer")
def test_trajectories(tmp_path, form):
    path = tmp_path / ("a.gro" if form == "GRO" else "a")
    with chemfiles.Trajectory(str(path), "w", form) as trajectory:
        for shift in (0, 1):
            frame = chemfiles.Frame()
            frame.cell = chemfiles.UnitCell([9, 9, 9])
            for atom in ATOMS:
                frame.add_atom(chemfiles.Atom(atom.symbol), atom.position + shift)
            trajectory.write(frame)
    exec(line_for(path, {"GRO": "GROMACS"}.get(form, form)), {})
    points = [frame["points"] for frame in read_frames(tmp_path / "out.xyz")]
    np.testing.assert_allclose(points, [ATOMS.positions, ATOMS.positions + 1], atol=1e-3)


def test_vtk_points(tmp_path):
    points, cloud = vtk.vtkPoints(), vtk.vtkPolyData()
    points.SetData(numpy_to_vtk(ATOMS.positions, deep=True))
    cloud.SetPoints(points)
    save_vtk(vtk.vtkXMLPolyDataWriter(), cloud, tmp_path / "a")
    exec(line_for(tmp_path / "a", "VTK"), {})
    np.testing.assert_array_equal(read_frame(tmp_path / "out.npy")["points"], ATOMS.positions)


@pytest.mark.parametrize(
    ("name", "start", "title"),
    [
        ("a", b"ZISRAWFILE", "CZI"),
        ("a", b"\xda\xce\xbe\x0a", "ND2"),
        ("a", b"\x70\0\0\0....\x2a", "LIF"),
        ("a", b"# AmiraMesh 3D", "Amira"),
        ("a.ISQ;1", b"CTDATA-HEADER_V1", "Scanco"),
        ("a.AIM", b"", "Scanco"),
        ("a.dm3", b"", "Gatan"),
        ("a.txm", b"", "Xradia"),
        ("a.oib", b"", "Olympus"),
        ("a.avi", b"", "video"),
        ("a", b"\xdf\x65" * 4, "GSD"),
        ("a", b'<?xml version="1.0"?>\n<modeling>', "vasprun"),
        ("a", b"PAR1\x15", "Parquet"),
        ("a.n5/attributes.json", b'{"n5": "4.0.0"}', "N5"),
    ],
)
def test_lines_for_other_packages_are_python_with_the_path(tmp_path, name, start, title):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    write(tmp_path / name, start + bytes(99))
    path = tmp_path / name.split("/")[0]
    nodes = ast.walk(ast.parse(line_for(path, title)))
    assert str(path) in [node.value for node in nodes if isinstance(node, ast.Constant)]


@pytest.mark.parametrize("name", ["it's \\n", 'µ "x"\t{a}%s\n', "'FILE'", os.fsdecode(b"\xb5m")])
def test_any_path_stays_a_string(tmp_path, name):
    mrcfile.write(tmp_path / name, VOLUME)
    exec(phlin("diagram", name, status=1).stderr.split("convert it in Python: ")[1], {})
    assert_volume(tmp_path / "out.npy", VOLUME)


def test_a_long_path_does_not_cut_the_line(tmp_path):
    folder = tmp_path.joinpath(*["x" * 200] * 2)
    folder.mkdir(parents=True)
    mrcfile.write(folder / "a", VOLUME)
    exec(line_for(folder / "a", "MRC").replace("FILE", str(folder / "a")), {})
    assert_volume(tmp_path / "out.npy", VOLUME)


def test_a_file_of_a_zarr_store_points_to_its_folder(tmp_path):
    for name in ("zarr.json", ".zarray"):
        assert_refused("volume", write(tmp_path / name, "{}"), "store's folder")
