"""`phlin shapes`, and the same columns and files in an explanation, on planted structures."""

import json
import os
import re
import subprocess
import sys
from collections import Counter

import ase.build
import ase.io
import numpy as np
import pytest
import tifffile
from ase.formula import Formula
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from explanations import RIDGE, noise_study, pairs_of, position, read_vtk, vtk_array
from harness import csv_rows, phlin, public_data, run, shapes

CELL = 20
RING = ["Si", "O"] * 6
OCTAHEDRON = ["H", "Cl", "C", "H", "Br", "C"]


def members(row):
    return [int(word) for word in row["members"].split()]


def ring_and_cage(path, seed=0):
    """A ring round a corner of the cell and a cage across a face, in shuffled order. Returns the
    atoms, and the indices along the ring and of the cage."""
    rng = np.random.default_rng(seed)
    angles = np.arange(12) * np.pi / 6
    ring = 3 * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    cage = 1.6 * np.r_[np.eye(3), -np.eye(3)] + (10, 10, 0)
    places = np.r_[ring, cage] + rng.normal(0, 0.02, (18, 3))
    order = rng.permutation(18)
    atoms = ase.Atoms(RING + OCTAHEDRON, places % CELL, cell=[CELL] * 3, pbc=True)[order]
    ase.io.write(path, atoms, format="extxyz")
    return atoms, list(np.argsort(order)[:12]), sorted(np.argsort(order)[12:])


def links(ring):
    return {frozenset(link) for link in zip(ring, np.roll(ring, 1), strict=True)}


@pytest.mark.parametrize("stable", ["auto", 0, 0.2])
def test_a_ring_and_a_cage_across_periodic_faces(tmp_path, stable):
    atoms, ring, cage = ring_and_cage(tmp_path / "a.xyz")
    flags = (tmp_path / "a.xyz", "--periodic", "--stable", stable)
    (row,) = shapes(*flags, "--degrees", 1, "--near", "0.8,3", "-o", tmp_path / "ring.xyz")
    assert (row["size"], row["formula"]) == ("12", "O6Si6")
    assert links(members(row)) == links(ring)
    written = ase.io.read(tmp_path / "ring.xyz")
    assert list(written.arrays["member"]) == members(row) and not written.pbc.any()
    assert written.get_chemical_symbols() == atoms[members(row)].get_chemical_symbols()
    steps = np.linalg.norm(written.positions - np.roll(written.positions, 1, axis=0), axis=1)
    assert steps == pytest.approx(6 * np.sin(np.pi / 12), abs=0.15)
    shifts = (written.positions - atoms.positions[members(row)]) / CELL
    assert shifts == pytest.approx(shifts.round(), abs=1e-8)

    (row,) = shapes(*flags, "--degrees", 2, "--near", "1.3,1.6")
    assert (row["size"], members(row)) == ("6", cage)
    assert row["formula"] == Formula.from_list(OCTAHEDRON).format("hill") == "C2H2BrCl"

    (row,) = shapes(*flags, "--species", "O", "--degrees", 1, "--near", "1.5,3")
    assert row["formula"] == "O6" and links(members(row)) == links(ring[1::2])

    (row,) = shapes(*flags, "--degrees", 0, "--top", 1)
    assert members(row) in (cage, sorted(ring))
    (row,) = shapes(*flags, "--degrees", 3, "--birth-range", "0,100")
    assert (members(row), row["death"]) == (list(range(18)), "inf")


@pytest.mark.parametrize("stable", ["auto", 0])
def test_a_ring_in_the_plane_and_one_that_winds_round_the_cell(tmp_path, stable):
    order = np.random.default_rng(1).permutation(9)
    angles = order * 2 * np.pi / 9
    np.savetxt(tmp_path / "a.txt", np.c_[np.cos(angles), 1.1 * np.sin(angles)])
    (row,) = shapes(tmp_path / "a.txt", "--degrees", 1, "--top", 1, "--stable", stable)
    assert links(members(row)) == links(np.argsort(order)) and row["formula"] == ""

    np.savetxt(tmp_path / "b.txt", np.c_[order, 5 + 0.1 * np.cos(angles), 5 + np.sin(angles) / 9])
    flags = ("--cell", "9,30,30", "--periodic", "--degrees", 1, "--stable", stable)
    (row,) = shapes(tmp_path / "b.txt", *flags, "--birth-range", "0,0.6")
    assert row["size"] == "9" and links(members(row)) == links(np.argsort(order))


def test_a_ring_through_two_images_of_an_atom_counts_both(tmp_path):
    ase.io.write(tmp_path / "sheet.xyz", ase.build.graphene(vacuum=10) * (2, 1, 1))
    (row,) = shapes(tmp_path / "sheet.xyz", "--periodic", "--degrees", 1, "--top", 1)
    assert (row["size"], row["formula"], set(members(row))) == ("6", "C6", {0, 1, 2, 3})
    assert list(np.diff(members(row)) % 2) == [1] * 5  # The two sublattices alternate.
    ase.io.write(tmp_path / "fcc.xyz", ase.build.bulk("Cu", cubic=True))
    rows = shapes(tmp_path / "fcc.xyz", "--periodic", "--degrees", 2, "--top", 3)
    assert [row["formula"] for row in rows] == ["Cu6"] * 3


def test_names_that_are_no_symbols_keep_apart_from_their_counts(tmp_path):
    corners = ["1 0 0 0", "2 1 0 0", "1 1 1.1 0", "1 0 1 0.1"]
    (tmp_path / "a.xyz").write_text("\n".join(["4", "", *corners, ""]))
    assert shapes(tmp_path / "a.xyz", "--degrees", 1, "--top", 1)[0]["formula"] == "(1)3(2)"


@pytest.fixture(name="liquid")
def random_atoms(tmp_path):
    rng = np.random.default_rng(2)
    atoms = ase.Atoms(rng.choice(["Si", "O"], 400), rng.uniform(0, 10, (400, 3)))
    ase.io.write(tmp_path / "liquid.xyz", atoms)
    return tmp_path / "liquid.xyz"


def test_pairs_are_chosen_from_the_diagram(liquid):
    pairs = csv_rows(phlin("diagram", liquid).stdout)
    finite = [pair for pair in pairs if pair["death"] != "inf"]

    def chosen(*flags):
        rows = shapes(liquid, *flags)
        assert all(list(row) == [*pairs[0], "size", "members", "formula"] for row in rows)
        return [{name: row[name] for name in pairs[0]} for row in rows]

    def point(pair):
        return np.array([float(pair["birth"]), float(pair["death"])])

    longest = sorted(finite, key=lambda pair: -np.ptp(point(pair)))
    assert chosen() == longest[:10] and chosen("--top", 10**6) == longest
    assert chosen("--top", 3, "--degrees", 2) == [p for p in longest if p["degree"] == "2"][:3]
    nearest = sorted(finite, key=lambda pair: np.linalg.norm(point(pair) - (0.8, 1.1)))
    assert chosen("--near", "0.8,1.1") == nearest[:1]
    assert chosen("--near", "0.8,1.1", "--top", 4) == nearest[:4]
    inside = [p for p in longest if 0.6 <= point(p)[0] <= 0.9 and 1 <= point(p)[1] <= 1.3]
    rectangle = ("--birth-range", "0.6,0.9", "--death-range", "1,1.3")
    assert len(inside) > 20 and chosen(*rectangle) == inside
    assert chosen(*rectangle, "--top", 5) == inside[:5]
    empty = phlin("shapes", liquid, "--birth-range", "50,60")
    assert len(empty.stdout.splitlines()) == 1 and "none of its" in empty.stderr


def test_a_rectangle_is_counted_by_size_and_formula_on_any_threads(liquid):
    flags = ("shapes", liquid, "--birth-range", "0,3")
    result = phlin(*flags)
    assert phlin(*flags, threads=3).stdout == result.stdout
    rows = csv_rows(result.stdout)
    symbols = np.array(ase.io.read(liquid).get_chemical_symbols())
    for row in rows:
        assert int(row["size"]) == len(set(members(row))) == len(members(row))
        assert Formula(row["formula"]).count() == Counter(symbols[members(row)])
    table = re.findall(r"^phlin: +(\d) +(\d+) +(\d+) +[\d.]+% +(\w+)$", result.stderr, re.MULTILINE)
    counts = {(degree, size, formula): int(count) for degree, size, count, formula in table}
    assert counts == Counter((row["degree"], row["size"], row["formula"]) for row in rows)


def smooth_field(seed, shape):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 1.2)


def voxel_places(row, shape):
    return np.transpose(np.unravel_index(members(row), shape))[:, ::-1]


def check_path(row, field, corner, size):
    """A walk along x through the part of `field`, whose highest value no other path avoids."""
    places = voxel_places(row, field.shape)
    assert len(places) == int(row["size"])
    assert (np.abs(np.diff(places, axis=0)).sum(axis=1) == 1).all()
    assert (places[0, 0], places[-1, 0]) == (corner[0], corner[0] + size[0] - 1)
    assert field.ravel()[members(row)].max() == float(row["death"])
    part = field[tuple(slice(low, low + n) for low, n in zip(corner, size, strict=True))[::-1]]
    labels = ndimage.label(part < float(row["death"]))[0]
    assert set(labels[..., 0].ravel()) & set(labels[..., -1].ravel()) <= {0}
    return places


def check_throat(row, label, places, corner, tiff, vtk):
    labels = tifffile.imread(tiff)
    throat = position(row, "death")
    assert np.argwhere(labels == 255)[:, ::-1].tolist() == [list(throat - corner)]
    assert (labels[tuple((places - corner).T[::-1])] > 0).all() and label in labels
    mesh = read_vtk(vtk)
    cells = np.flatnonzero(vtk_array(mesh.GetCellData(), "throat"))
    assert set(vtk_array(mesh.GetCellData(), "label")[cells]) == {label}
    bounds = np.array([mesh.GetCell(cell).GetBounds() for cell in cells])
    assert bounds.reshape(-1, 3, 2).mean(axis=(0, 2)) == pytest.approx(throat)


def test_the_path_across_a_crop_counts_voxels_in_the_whole_file(tmp_path):
    field = smooth_field(3, (14, 16, 20))
    np.save(tmp_path / "a.npy", field)
    corner, size = (2, 3, 1), (15, 11, 12)
    flags = (tmp_path / "a.npy", "--crop", "2,3,1,15,11,12", "--through", "x", "--top", 1)
    (row,) = shapes(*flags, "-o", tmp_path / "a.tif")
    assert shapes(*flags, "-o", tmp_path / "a.vtk") == shapes(*flags, "-o", tmp_path / "a.xyz")
    places = check_path(row, field, corner, size)
    check_throat(row, 1, places, corner, tmp_path / "a.tif", tmp_path / "a.vtk")
    assert np.count_nonzero(tifffile.imread(tmp_path / "a.tif")) == len(places)
    voxels = ase.io.read(tmp_path / "a.xyz")
    assert (voxels.positions == places).all()
    assert (voxels.positions[voxels.arrays["throat"] == 1] == [position(row, "death")]).all()


def test_an_explanation_always_has_the_path_across(tmp_path):
    fields = [smooth_field(seed, (10, 11, 12)) for seed in range(10)]
    # The mesh lies far from the path's pair, which so contributes nothing.
    mesh = ("--degree-0", "birth_range=50,51,death_range=50,51")
    study = noise_study(tmp_path, fields, *RIDGE, "--through", "x", "--bins", 6, *mesh)
    study.call("run", "--explain-pairs", 2, "--explain-samples", 2)
    assert len(study.sample_folders()) == 2
    for number, folder in study.sample_folders().items():
        *others, row = pairs_of(folder)
        assert len(others) == 2 and (row["birth"], row["contribution"]) == ("-inf", "0")
        places = check_path(row, fields[number], (0, 0, 0), (12, 11, 10))
        for name in ("shapes.vtk", "mesh.vtk"):
            check_throat(row, 3, places, (0, 0, 0), folder / "labels.tif", folder / name)


def wrapped_voxels(path):
    """A square loop and a ball, each across faces of a periodic grid. Returns the ball's size."""
    field = np.full((16, 16, 16), 9, np.uint8)
    field[3, 2:9, 2:9] = 0
    field[3, 3:8, 3:8] = 9
    ball = ((np.indices(field.shape) - 11) ** 2).sum(axis=0) <= 5
    field[ball] = 1
    np.save(path, np.roll(field, (4, -4, 5), axis=(0, 1, 2)))
    return ball.sum()


def triangles_of(path):
    """The points and triangles of a file that keeps to what OVITO's reader takes."""
    lines = path.read_text("ascii").splitlines()
    assert lines[2:4] == ["ASCII", "DATASET UNSTRUCTURED_GRID"]
    count = int(lines[4].split()[1])
    points = np.loadtxt(lines[5 : 5 + count])
    rest = lines[5 + count :]
    count = int(rest[0].split()[1])
    cells = np.loadtxt(rest[1 : 1 + count], dtype=int)
    assert cells.shape == (count, 4) and (cells[:, 0] == 3).all()
    assert rest[1 + count : 2 + 2 * count] == [f"CELL_TYPES {count}"] + ["5"] * count
    assert "COLOR_SCALARS colour 3" in rest
    return points, cells[:, 1:]


@pytest.fixture(name="exported", scope="module")
def files_for_viewers(tmp_path_factory):
    """Each mesh and XYZ file, with the extent that its first shape has in one piece."""
    folder = tmp_path_factory.mktemp("viewers")
    extents = {}
    ring_and_cage(folder / "a.xyz")
    size = wrapped_voxels(folder / "a.npy")
    for name, source, degree, near, extent in [
        ("ring", "a.xyz", 1, "0.8,3", (6, 6, 0)),
        ("cage", "a.xyz", 2, "1.3,1.6", (3.2, 3.2, 3.2)),
        ("loop", "a.npy", 1, "0,9", (6, 6, 0)),
        ("ball", "a.npy", 0, "1,9", (4, 4, 4)),
    ]:
        for path in (folder / f"{name}.vtk", folder / f"{name}.xyz"):
            flags = ("--periodic", "--degrees", degree, "--near", near, "-o", path)
            (row,) = shapes(folder / source, *flags)
            extents[path] = extent
    assert (row["size"], row["members"]) == (str(size), "")

    frames = []
    for seed in range(8):
        frames.append(ring_and_cage(folder / "a.xyz", seed)[0])
        frames[-1].info["y"] = seed % 3 + seed / 10
    ase.io.write(folder / "frames.xyz", frames)
    flags = ("--samples", folder / "frames.xyz", "--target", "y", "--periodic", "--degrees", 1)
    flags += ("--birth-range", "0.6,1", "--death-range", "2.8,3.2", "--sigma", 0.05)
    flags += ("--group-by", "none", "--explain-samples", 1, "--explain-pairs", 1)
    phlin("run", *flags, *RIDGE, "-o", folder / "out")
    (sample,) = (folder / "out/explain/samples").iterdir()
    assert [(row["size"], row["formula"]) for row in pairs_of(sample)] == [("12", "O6Si6")]
    return extents | {sample / "mesh.vtk": (6, 6, 0), sample / "shapes.xyz": (6, 6, 0)}


def check_extent(path, points, extent):
    """Tubes and the faces of voxels add to the extent of the centres."""
    excess = np.ptp(points, axis=0) - extent
    assert (excess > -0.2).all() and (excess < (1.1 if path.suffix == ".vtk" else 0.2)).all(), path


def test_exported_shapes_are_triangles_or_atoms_in_one_piece(exported):
    for path, extent in exported.items():
        if path.suffix == ".vtk":
            points, triangles = triangles_of(path)
            assert list(vtk_array(read_vtk(path).GetCellData(), "label")) == [1] * len(triangles)
        else:
            points = ase.io.read(path).positions
        check_extent(path, points, extent)
    points, triangles = triangles_of(next(path for path in exported if path.name == "cage.vtk"))
    vertices = np.unique(points.round(5), axis=0, return_inverse=True)[1].ravel()[triangles]
    edges = np.sort(np.r_[vertices[:, :2], vertices[:, 1:], vertices[:, ::2]])
    assert len(triangles) == 8 and set(Counter(map(tuple, edges)).values()) == {2}
    assert connected_components(coo_matrix((np.ones(24), edges.T), (6, 6)))[0] == 1


OPEN_IN_OVITO = """
import json, sys
from ovito.data import TriangleMesh
from ovito.io import import_file
for path in sys.argv[1:]:
    data = import_file(path).compute()
    if data.particles is not None:
        assert "label" in data.particles
        points = data.particles.positions[...]
    else:
        (mesh,) = (item for item in data.objects if isinstance(item, TriangleMesh))
        assert len(mesh.get_face_colors()) == mesh.face_count
        points = mesh.get_vertices()[mesh.get_faces().ravel()]
    print(json.dumps(points.tolist()))
"""


def test_ovito_opens_the_shapes(exported):
    python = os.environ.get("PHLIN_OVITO_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import ovito"], capture_output=True, check=False).returncode:
        pytest.skip("ovito is not installed; PHLIN_OVITO_PYTHON may name a Python that has it")
    atoms = list(exported)[-1].with_name("atoms.xyz")
    *lines, last = run(python, "-c", OPEN_IN_OVITO, *exported, atoms).stdout.splitlines()
    for (path, extent), line in zip(exported.items(), lines, strict=True):
        check_extent(path, json.loads(line), extent)
    assert len(json.loads(last)) == 18


def test_what_has_no_shapes_is_refused(tmp_path, liquid):
    np.save(tmp_path / "a.npy", smooth_field(0, (4, 4, 4, 5)))
    np.savetxt(tmp_path / "b.txt", np.random.default_rng(0).random((9, 4)))
    for flags, status, words in [
        ((liquid, "--filtration", "rips"), 2, "rips has no shapes"),
        ((tmp_path / "a.npy",), 1, "a.npy: it has 4 dimensions"),
        ((tmp_path / "b.txt", "--content", "points"), 1, "b.txt: it has 4 dimensions"),
        ((liquid, "-o", tmp_path / "out.tif"), 2, "holds points"),
        ((liquid, "-o", tmp_path / "out.h5"), 2, ".csv, .vtk, .xyz or .tif"),
        ((liquid, "-o", liquid), 2, "liquid.xyz"),
        ((liquid, "--near", 1), 2, "near"),
        ((liquid, "--stable", -1), 2, "stable"),
    ]:
        result = phlin("shapes", *flags, status=status)
        assert words in result.stderr and not result.stdout
    assert not list(tmp_path.glob("out*"))


@pytest.mark.parametrize("name", ["test_009.xyz", "test_013.xyz"])
def test_the_rings_of_crystalline_silicon_have_six_atoms(name):
    path = public_data("atoms/silicon_md") / name
    atoms = ase.io.read(path)
    rows = shapes(path, "--periodic", "--degrees", 1, "--top", 12)
    assert [row["formula"] for row in rows] == ["Si6"] * 12
    for row in rows:
        assert max(atoms.get_distance(*link, mic=True) for link in links(members(row))) < 3
