"""Point clouds, trajectories and distance matrices, and how they are told from images."""

import gzip
import struct

import h5py
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from readers import (
    assert_refused,
    assert_same,
    dump,
    noise,
    read,
    read_frame,
    read_frames,
    write,
)

POINTS = noise((5, 3), "f8")
FRACTIONS = np.abs(POINTS) % 1
SPECIES = ["Si", "Si", "O", "O", "O"]
CELL = np.array([[8, 0, 0], [-1.5, 6, 0], [2, -0.5, 7]])


def rows(*columns):
    return "".join(
        " ".join(str(value) for part in row for value in np.ravel(part)) + "\n"
        for row in zip(*columns, strict=True)
    )


def test_xyz(tmp_path):
    text = "5\n i = 4, time = 0.5, E = -34.25\n" + rows(SPECIES, POINTS, range(5))
    frame = read_frame(write(tmp_path / "no_extension", text))
    assert_same(frame["points"], POINTS)
    assert (frame["species"], frame["radii"], frame["cell"].size) == (SPECIES, [], 0)
    assert frame["properties"] == {"i": "4", "time": "0.5", "E": "-34.25"}
    assert read_frame(tmp_path / "no_extension", radii=1)["radii"] == [0, 1, 2, 3, 4]
    for bare in ("5\n\n" + rows(POINTS), "5\n7\n" + rows([14] * 5, POINTS), rows(POINTS)):
        assert_same(read_frame(write(tmp_path / "a.XYZ", bare))["points"], POINTS)


@pytest.mark.parametrize(
    ("entries", "periodic"),
    [
        (f'Lattice="{rows([CELL]).strip()}"', [True] * 3),
        (f'lattice = {CELL.tolist()} pbc=[T, F, T] relaxed note="a \\" b=c"', [True, False, True]),
        (f'pbc="F F F" Lattice={{{rows([CELL]).strip()}}}', [False] * 3),
    ],
)
def test_extended_xyz(tmp_path, entries, periodic):
    header = f"5\n{entries} Properties=forces:R:3:radius:R:1:pos:R:3:species:S:1 energy=-1.5\n"
    path = write(tmp_path / "a.extxyz", header + rows(FRACTIONS, range(5), POINTS, SPECIES))
    frame = read_frame(path, radii=1)
    assert_same(frame["points"], POINTS)
    assert_same(frame["cell"], CELL)
    assert (frame["periodic"], frame["species"]) == (periodic, SPECIES)
    assert (frame["radii"], frame["properties"]["energy"]) == ([0, 1, 2, 3, 4], "-1.5")
    assert "b" not in frame["properties"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_trajectory_longer_than_any_buffer(tmp_path, pack):
    clouds = [noise((100 + number, 3), "f8") + number for number in range(60)]
    texts = [f"{len(c)}\nenergy={len(c)}\r\n{rows(['C'] * len(c), c)}\n" for c in clouds]
    frames = read_frames(write(tmp_path / "a.xyz", b"".join(pack(t.encode()) for t in texts)))
    for frame, cloud in zip(frames, clouds, strict=True):
        assert_same(frame["points"], cloud)
        assert frame["properties"] == {"energy": str(len(cloud))}


def test_a_bad_frame_spoils_only_itself(tmp_path):
    good = "5\n\n" + rows(SPECIES, POINTS)
    text = good + good.replace("5", "6", 1) + good.replace(str(POINTS[1, 2]), "nan") + good
    frames = read("points", write(tmp_path / "a.xyz", text + good[:60]))["frames"]
    assert frames[0] == frames[3] and "error" not in frames[0]
    assert (
        "frame 1: line 8: the header promises 6 atoms, but the file holds 5" in frames[1]["error"]
    )
    assert "frame 2: line 18: 'nan' is not a number (NaN)" in frames[2]["error"]
    assert "promises 5 atoms, but the file holds 1" in frames[4]["error"]


def dump_text(box, names, *columns, count=5):
    order = [3, 0, 4, 2, 1]
    atoms = rows(*(np.array(column)[order] for column in ([2, 4, 6, 8, 10], *columns)))
    return (
        f"ITEM: UNITS\nmetal\nITEM: TIMESTEP\n700\nITEM: NUMBER OF ATOMS\n{count}\n"
        f"ITEM: BOX BOUNDS {box}ITEM: ATOMS id {names}\n{atoms}"
    )


@pytest.mark.parametrize("style", ["x y z", "xu yu zu", "xs ys zs", "xsu ysu zsu"])
@pytest.mark.parametrize("box", ["tilted", "general"])
def test_lammps(tmp_path, box, style):
    origin = np.array([1, -2, 3])
    corners = origin + np.array(list(np.ndindex(2, 2, 2))) @ CELL
    tilts = [CELL[1, 0], CELL[2, 0], CELL[2, 1]]
    boxes = {
        "tilted": "xy xz yz pp pp fs\n" + rows(corners.min(axis=0), corners.max(axis=0), tilts),
        "general": "abc origin pp pp fs\n" + rows(CELL, origin),
    }
    points = origin + FRACTIONS @ CELL
    stored = FRACTIONS if "s" in style else points
    text = dump_text(
        boxes[box], f"type {style} element diameter", [1] * 5, stored, SPECIES, range(5)
    )
    first, second = read_frames(write(tmp_path / "a.lammpstrj", text * 2), radii=1)
    np.testing.assert_allclose(second["points"], points, rtol=1e-14, atol=1e-14)
    assert_same(second["cell"], CELL)
    assert (first["species"], first["radii"]) == (SPECIES, [0, 0.5, 1, 1.5, 2])
    assert (first["periodic"], first["properties"]) == ([True, True, False], {"timestep": "700"})


def test_lammps_in_two_dimensions_and_faults(tmp_path):
    box = "\n0 2\n0 3\n-0.5 0.5\n"
    text = dump_text(box, "type x y", [1, 1, 2, 2, 3], POINTS[:, :2])
    frame = read_frame(write(tmp_path / "a.dump", text))
    assert_same(frame["points"], POINTS[:, :2])
    assert (frame["species"], frame["periodic"]) == (list("11223"), [True, True, False])
    for faulty, words in [
        (dump_text(box, "x y z", POINTS, count=4), "promises 4 atoms, but the file holds 5"),
        (dump_text(box, "x y z", POINTS, count=10**17), "but the file holds 5"),
        (dump_text(box, "vx vy vz", POINTS), "need the columns"),
        (text[: text.index("0 3")], "cut off"),
        (text[: text.rindex(" ")], "cut off"),
        ("data\n\n1 atoms\n0 1 xlo xhi\n\nAtoms\n\n1 1 0.5 0.5 0.5\n", "atom types"),
    ]:
        assert_refused("points", write(tmp_path / "a.dump", faulty), words)


@pytest.mark.parametrize("scale", ["2.0", "2 2 2", "-336 ! the volume"])
@pytest.mark.parametrize("mode", ["Direct", "Selective dynamics\ncartesian"])
def test_poscar(tmp_path, scale, mode):
    stored = FRACTIONS if mode == "Direct" else FRACTIONS @ CELL / 2
    text = f"\n{scale}\n{rows(CELL / 2)}Si_sv/1a2b O\n2 3\n{mode}\n{rows(stored, ['T T F'] * 5)}"
    frame = read_frame(write(tmp_path / "any_name", text + "\n" + rows(POINTS)))
    np.testing.assert_allclose(frame["points"], FRACTIONS @ CELL, atol=1e-13)
    np.testing.assert_allclose(frame["cell"], CELL, atol=1e-13)
    assert (frame["species"], frame["periodic"]) == (SPECIES, [True] * 3)


def test_poscar_without_names_and_with_wrong_counts(tmp_path):
    def poscar(counts):
        return write(tmp_path / "POSCAR", f"5\n1\n{rows(CELL)}{counts}\nD\n{rows(FRACTIONS)}")

    assert read_frame(poscar("2 3"))["species"] == list("11222")
    assert_refused("points", poscar("2 4"), "promises 6 atoms, but the file holds 5")
    assert_refused("points", poscar("2 2"), "promises 4 atoms, but the file holds 5")


def test_off(tmp_path):
    wide = noise((5, 4), "f8")
    for text, expected in [
        ("# note\nOFF\n# note\n5 1 0\n" + rows(POINTS) + "3 0 1 2\n", POINTS),
        ("a title\nOFF5 0 0\n" + rows(POINTS).replace(" ", ", "), POINTS),
        ("COFF\n5 0 0\n" + rows(POINTS, wide), POINTS),
        ("nOFF\n4 5 0 0\n" + rows(wide), wide),
    ]:
        assert_same(read_frame(write(tmp_path / "a.txt", text))["points"], expected)
    path = write(tmp_path / "a.off", "OFF\n6 0 0\n" + rows(POINTS))
    assert_refused("points", path, "promises 6 vertices, but the file holds 5")


def test_arrays(tmp_path):
    clouds = np.abs(noise((4, 6, 3), "f4"))
    np.save(tmp_path / "a.npy", np.asfortranarray(clouds))
    assert_same([frame["points"] for frame in read_frames(tmp_path / "a.npy")], clouds)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a"], file["b"] = clouds[0], clouds[1]
    frame = read_frame(tmp_path / "a.h5", dataset="b", radii=1)
    assert_same(frame["points"], clouds[1, :, :2])
    assert_same(frame["radii"], clouds[1, :, 2])
    clouds[2, 4, 1] = np.nan
    np.save(tmp_path / "a.npy", clouds)
    assert_refused("points", tmp_path / "a.npy", "frame 2: NaN in row 4, column 1")


def test_distance_matrices(tmp_path):
    matrix = squareform(pdist(noise((9, 3), "f8")))
    np.save(tmp_path / "a.npy", matrix)
    texts = [
        rows(matrix),
        rows(np.tril(matrix)),
        rows(np.triu(matrix)),
        rows([row[: i + 1] for i, row in enumerate(matrix)]),
        rows([row[:i] for i, row in enumerate(matrix)]).replace(" ", ",").replace("\n", ",\n"),
        ("\n".join([" a b c d e f g h i", rows("abcdefghi", matrix)])).replace(" ", ";"),
    ]
    paths = [write(tmp_path / f"{number}.txt", text) for number, text in enumerate(texts)]
    dipha = write(tmp_path / "a.bin", struct.pack("<3q", 8067171840, 7, 9) + matrix.tobytes())
    for path in [*paths, dipha, tmp_path / "a.npy"]:
        assert_same(read_frame(path, distances=1)["points"], matrix)
    for text, words in [
        ("0 1\n2 0\n", "not symmetric"),
        ("1 1\n1 0\n", "to itself"),
        ("0 -1\n-1 0\n", "negative"),
        (rows(POINTS), "square"),
    ]:
        assert_refused("points", write(tmp_path / "a.txt", text), words, distances=1)


def test_points_are_told_from_images(tmp_path):
    arrays = [
        (POINTS, "points"),
        (noise((3, 2), "i8"), "points"),
        (noise((40, 5), "f8"), "points"),
        (noise((4, 5)), "grid"),
        (noise((40, 5)), "grid"),
        (noise((30, 30), "f8"), "grid"),
        (noise((9,), "f8"), "grid"),
    ]
    expected = {}
    for number, (values, content) in enumerate(arrays):
        np.save(tmp_path / f"{number}.npy", values)
        np.savetxt(tmp_path / f"{number}.txt", values)
        expected |= {tmp_path / f"{number}.{suffix}": content for suffix in ("npy", "txt")}
    fixed = {
        write(tmp_path / "a.off", "OFF\n1 0 0\n0 0 0\n"): "points",
        write(tmp_path / "a.pgm", "P2 1 1 1 1"): "grid",
        tmp_path: "grid",
    }
    expected |= fixed | {write(tmp_path / "a.csv", "a,b,c,x,y\n1,2,3,4,5\n"): "points"}
    assert [result["content"] for result in dump("content", *expected)] == list(expected.values())
    for preferred in ("grid", "points"):
        results = dump("content", *expected, preferred=preferred)
        assert [r["content"] for r in results] == [fixed.get(p, preferred) for p in expected]
