"""Which columns of a file of points are its coordinates, and what else its text says."""

import ase
import ase.io
import numpy as np
import pytest

from harness import diagram, phlin
from readers import assert_refused, assert_same, read, read_frame, read_frames, write
from sample_sets import features

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.uniform(0, 10, (40, 3)).round(6)
X, Y, Z = POINTS.T
MEASURED = RANDOM.uniform(0.1, 0.9, 40).round(4)
ROW = np.arange(40)
TYPE = RANDOM.integers(1, 4, 40)
HALF = np.full(40, 0.5)
SYMBOL = np.array(["Si", "O"] * 20)


def table(*columns, header="", separator=" "):
    lines = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "".join(line + "\n" for line in [header] * bool(header) + lines)


def csv(header, *columns):
    return table(*columns, header=header, separator=",")


def xyz(*columns, comment=""):
    return f"{len(columns[0])}\n{comment}\n{table(*columns)}"


def assert_read(path, points, note="", warning="", **options):
    """Without the words of a note or a warning, there is none."""
    frame = read_frame(path, **options)
    assert_same(frame["points"], points)
    for words, text in [(note, frame["note"]), (warning, frame["warning"])]:
        assert words in text and bool(words) == bool(text)
    return frame


@pytest.mark.parametrize(
    ("columns", "species", "note"),
    [
        ((X, Y, Z, HALF), [], "columns 1 to 3"),
        ((X, Y, Z, TYPE), [], "columns 1 to 3"),
        ((X, Y, Z, MEASURED, MEASURED, MEASURED), [], "columns 1 to 3"),
        ((X, Y, Z, SYMBOL), [], "columns 1 to 3"),
        ((ROW + 1, TYPE, X, Y, Z), TYPE, "columns 3 to 5"),
        ((ROW + 1, SYMBOL, X, Y, Z, TYPE, TYPE), SYMBOL, "columns 3 to 5"),
        ((SYMBOL, TYPE, X, Y, Z), SYMBOL, "columns 3 to 5"),
        ((TYPE, X, Y, Z), TYPE, ""),
        ((TYPE, X, Y, Z, MEASURED), TYPE, ""),
        ((SYMBOL, X, Y, Z, MEASURED), SYMBOL, ""),
    ],
)
def test_xyz_without_properties(tmp_path, columns, species, note):
    frame = assert_read(write(tmp_path / "a.xyz", xyz(*columns)), POINTS, note)
    assert frame["species"] == list(map(str, species))


def test_xyz_of_whole_numbers(tmp_path):
    lattice = np.array(list(np.ndindex(3, 3, 3)))
    path = tmp_path / "a.xyz"
    assert_read(write(path, xyz(*lattice.T, HALF[:27])), lattice, warning="Properties=")
    assert_read(write(path, xyz([1] * 27, *lattice.T)), lattice)
    assert_read(write(path, "2\n\n6 0 0 0\n8 0 0 1.13\n"), [[0, 0, 0], [0, 0, 1.13]])


def test_rows_of_position_and_radius_give_the_diagram_of_the_positions(tmp_path):
    np.save(tmp_path / "a.npy", POINTS)
    np.save(tmp_path / "b.npy", np.c_[POINTS, HALF])
    path = write(tmp_path / "a.xyz", xyz(X, Y, Z, HALF) * 2)
    assert diagram(path, "--frame", 1) == diagram(tmp_path / "b.npy") == diagram(tmp_path / "a.npy")
    assert read_frames(path, radii=1)[1]["radii"] == list(HALF)


@pytest.mark.parametrize("suffix", ["txt", "npy"])
@pytest.mark.parametrize(
    ("columns", "note"),
    [
        ((ROW, X, Y, Z), "2 to 4"),
        ((7 * ROW[::-1], TYPE, X, Y, Z), "3 to 5"),
        ((X, Y, Z, TYPE, ROW, TYPE), "1 to 3"),
        ((X, Y, Z, HALF), "1 to 3"),
        (POINTS, "3 rows are taken as axes"),
    ],
)
def test_columns_without_names(tmp_path, suffix, columns, note):
    path = tmp_path / f"a.{suffix}"
    (np.save if suffix == "npy" else np.savetxt)(path, np.column_stack(columns))
    assert read("content", path)["content"] == "points"
    assert_read(path, POINTS, note)


def test_a_point_under_a_header_is_never_a_header(tmp_path):
    points = np.r_[[[0, 1, 2]], POINTS]
    assert_read(write(tmp_path / "a.csv", csv("# x,y,z\n0,1,2", X, Y, Z)), points)


def test_only_a_whole_row_is_a_numbered_header(tmp_path):
    # The charge and spin of a Gaussian input.
    assert_refused("points", write(tmp_path / "a.com", "0 1\n" + table(SYMBOL, X, Y, Z)), "line 1")
    image = read("volume", write(tmp_path / "a.csv", csv("0,1,2", X, Y, Z)))
    assert_same(image["values"], POINTS)
    assert "header" in image["note"]


def test_a_faulty_distance_matrix_is_not_taken_for_points_in_silence(tmp_path):
    matrix = np.linalg.norm(POINTS[:6, None] - POINTS[:6], axis=2)
    matrix[1, 2] += 0.01
    np.savetxt(tmp_path / "a.txt", matrix)
    log = phlin("diagram", tmp_path / "a.txt", "--filtration", "rips", "-q").stderr
    assert "content: distances" in log


def test_doubtful_columns_without_names(tmp_path):
    path = tmp_path / "a.txt"
    assert_read(write(path, table(ROW, X, Y)), POINTS[:, :2], warning="counts the rows")
    assert_read(write(path, table(X, Y, TYPE)), np.c_[X, Y, TYPE], warning="as a label would")
    text = table(X, Y, Z, MEASURED)
    assert_read(write(tmp_path / "scanner.xyz", text), POINTS, "1 to 3")
    log = phlin("diagram", write(path, text), "--degrees", 0, "-q").stderr
    assert "4 dimensions" in log and "radii: column" in log
    assert phlin("diagram", path, "--degrees", 0, "--content", "points", "-q").stderr == ""


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (csv("label,area,centroid-0,centroid-1,centroid-2", ROW, TYPE, X, Y, Z), "centroid-0"),
        (csv("index,axis-0,axis-1,axis-2", ROW, X, Y, Z), ""),
        (csv("Volume,Centroid_1,Centroid_2,Centroid_3", MEASURED, X, Y, Z), "Centroid_1"),
        (csv('"q","Points:0","Points:1","Points:2"', MEASURED, X, Y, Z), "Points:0"),
        (csv("vel_x,vel_y,vel_z,pos_x,pos_y,pos_z", Y, Z, X, X, Y, Z), "pos_x"),
        (csv("pos_x,pos_y,pos_z,force_z", X, Y, Z, MEASURED), "pos_x"),
        (csv("Area,XM,YM,ZM", MEASURED, X, Y, Z), "XM"),
        (csv("px,py,pz,charge", X, Y, Z, MEASURED), "'charge' is not taken"),
        (csv("x,y,z,intensity", X, Y, Z, MEASURED), ""),
        (csv("0,1,2", X, Y, Z), "taken as a header"),
        (csv("sep=,\n0,1,2", X, Y, Z), "taken as a header"),
        (csv("area,XM,YM,ZM\nµm²,µm,µm,µm", MEASURED, X, Y, Z), "XM"),
        (csv("t,x,y,z", ROW, X, Y, Z), ""),
    ],
    ids=lambda value: value.partition("\n")[0],
)
def test_headers(tmp_path, text, note):
    assert_read(write(tmp_path / "a.csv", text), POINTS, note)


@pytest.mark.parametrize(
    ("header", "columns", "dimension", "warning"),
    [
        (" ,Area,X,Y,Slice", (ROW, MEASURED, X, Y, TYPE), 2, "'Slice' varies"),
        (" ,Area,X,Y,Slice", (ROW, MEASURED, X, Y, [1] * 40), 2, ""),
        ("frame,x,y,z", (ROW // 10, X, Y, Z), 3, "as one cloud"),
        ("x,y,sigma_z", (X, Y, Z), 3, "'sigma_z' is taken as z"),
        ("x [px],y [px],z [µm]", (X, Y, Z), 3, "one unit"),
    ],
)
def test_doubtful_headers(tmp_path, header, columns, dimension, warning):
    path = write(tmp_path / "a.csv", csv(header, *columns))
    assert_read(path, POINTS[:, :dimension], warning=warning)


@pytest.mark.parametrize(
    "header",
    ["x [nm],y [nm],z [µm]", "x_nm,y_nm,z_um", "X/nm,Y/nm,Z/micron", "x,y,z\n[nm],[nm],[um]"],
)
def test_axes_in_different_units(tmp_path, header):
    frame = read_frame(write(tmp_path / "a.csv", csv(header, X, Y, Z / 1000)))
    np.testing.assert_allclose(frame["points"], POINTS, rtol=1e-14)
    assert frame["note"] == "z is converted from um to nm"


@pytest.mark.parametrize(
    ("name", "header", "shape"),
    [("a.csv", "x y z value", (3, 4, 5)), ("a.xyz", "", (3, 4, 5)), ("a.txt", "", (6, 7))],
)
def test_a_list_of_voxels_is_not_taken_for_points_in_silence(tmp_path, name, header, shape):
    voxels = np.array(list(np.ndindex(shape))).T
    path = write(tmp_path / name, table(*voxels, RANDOM.random(voxels.shape[1]), header=header))
    assert "content: image" in read_frame(path)["warning"]
    assert read("content", path, preferred="grid")["content"] == "grid"


@pytest.mark.parametrize(
    "comment",
    [
        "  -76.25",
        " energy: -76.25 gnorm: 0.001 xtb: 6.4.1 (unknown)",
        "Coordinates of job E -76.25",
    ],
)
def test_an_energy_in_free_text_can_be_the_target(tmp_path, comment):
    text = xyz(SYMBOL, X, Y, Z, comment=comment)
    path = write(tmp_path / "a.xyz", text + text.replace("-76.25", "-75.5"))
    assert list(features(path, tmp_path / "out", "--target", "energy")["target"]) == [-76.25, -75.5]


def dump_frame(step, points=POINTS):
    return (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(points)}\nITEM: BOX BOUNDS pp pp pp\n"
        + "0 10\n" * 3
        + table(*points.T, header="ITEM: ATOMS x y z")
    )


def test_frames_in_one_table(tmp_path):
    block, path = table(X, Y, Z), tmp_path / "a.txt"
    assert "as frames do" in read_frame(write(path, f"# t=0\n{block}\n# t=1\n{block}"))["warning"]
    assert_read(write(path, block.replace("\n", "\n\n")), POINTS)


@pytest.mark.parametrize(
    ("array", "content"),
    [
        (np.stack([POINTS, POINTS + 1]), "points"),
        ((100 * POINTS).astype("i2"), "points"),
        ((100 * POINTS.T).astype(int), "points"),
        (np.c_[ROW, 100 * POINTS].astype(int), "points"),
        (np.linalg.norm(POINTS[:, None] - POINTS, axis=2), "distances"),
    ],
    ids=["frames", "short integers", "wide integers", "numbered integers", "distances"],
)
def test_points_are_not_taken_for_an_image_in_silence(tmp_path, array, content):
    np.save(path := tmp_path / "a.npy", array)
    assert f"content: {content}" in phlin("diagram", path, "-q").stderr
    assert "content:" not in phlin("diagram", path, "--content", "image").stderr
    assert phlin("diagram", path, "--content", content, "-q").stderr == ""


def test_a_cloud_named_xyz_is_points_whatever_the_settings(tmp_path):
    for columns in [(X, Y, Z), (X, Y, Z, MEASURED)]:
        path = write(tmp_path / "a.xyz", table(*columns))
        assert read("content", path, preferred="grid")["content"] == "points"


def test_a_restarted_run(tmp_path):
    def lammps_xyz(step):
        return xyz(TYPE, X, Y, Z, comment=f"Atoms. Timestep: {step}")

    for frame in (dump_frame, lammps_xyz):
        for steps, repeated in [((0, 10, 20, 20, 30, 10), [3, 5]), ((0, 0, 0), [])]:
            frames = read_frames(write(tmp_path / "a.xyz", "".join(map(frame, steps))))
            assert [i for i, f in enumerate(frames) if "restarted" in f["warning"]] == repeated


def test_lost_atoms(tmp_path):
    path = write(tmp_path / "a.dump", dump_frame(0) + dump_frame(1, POINTS[1:]))
    assert "number of atoms changes" in phlin("diagram", path).stderr


@pytest.mark.parametrize("text", [dump_frame(0), xyz(SYMBOL, X, Y, Z)], ids=["dump", "xyz"])
def test_a_file_that_is_cut_off_in_its_last_number(tmp_path, text):
    assert_read(write(tmp_path / "a.xyz", text[:-1]), POINTS)
    assert "cut off" in read_frame(write(tmp_path / "a.xyz", text[:-6]))["warning"]


def test_units_of_length_are_noted_and_compared(tmp_path):
    write(tmp_path / "a.xyz", xyz(SYMBOL, X, Y, Z))
    write(tmp_path / "b.xyz", xyz(SYMBOL, X, Y, Z, comment="coordinates in Bohr"))
    write(tmp_path / "c.dump", "ITEM: UNITS\nnano\n" + dump_frame(0) + dump_frame(1))
    write(tmp_path / "d.dump", "ITEM: UNITS\nmetal\n" + dump_frame(0))
    assert "in nm" in read_frames(tmp_path / "c.dump")[1]["note"]
    for other, words in [("b.xyz", "in bohr, but"), ("c.dump", "in nm, but"), ("d.dump", "")]:
        sheet = write(tmp_path / "s.csv", f"path\na.xyz\n{other}\n")
        log = phlin("features", "--samples", sheet, "-o", tmp_path / "out", "-q").stderr
        assert words in log and bool(words) == ("one unit" in log)


@pytest.mark.parametrize("direct", [False, True])
def test_what_follows_a_poscar(tmp_path, direct):
    path = tmp_path / "POSCAR"
    atoms = ase.Atoms(SYMBOL, POINTS, cell=[10, 10, 10], pbc=True)
    ase.io.write(path, atoms, direct=direct)
    text = path.read_text()
    for sequel, words in [
        ("\n" + table(X, Y, Z), ""),
        ("Cartesian\n" + table(X, Y, Z), ""),
        (text, "first of its structures"),
        ("\n" + text, "first of its structures"),
        ("\n 2 2 2\n0.1 0.2 0.3 0.4 0.5\n0.6 0.7 0.8\n", "not the grid"),
    ]:
        frame = read_frame(write(path, text + sequel))
        np.testing.assert_allclose(frame["points"], POINTS)
        assert words in frame["warning"] and bool(words) == bool(frame["warning"])


@pytest.mark.parametrize("copies", [1, 50])
def test_an_xdatcar_may_have_one_frame(tmp_path, copies):
    points = np.tile(POINTS, (copies, 1))
    atoms = ase.Atoms(["Si"] * len(points), points, cell=[10, 10, 10], pbc=True)
    ase.io.write(path := tmp_path / "XDATCAR", atoms)
    np.testing.assert_allclose(read_frame(path)["points"], points, atol=1e-6)
    np.testing.assert_allclose(read_frame(path.rename(tmp_path / "a"))["points"], points, atol=1e-6)
