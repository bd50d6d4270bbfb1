"""LAMMPS data files, XDATCAR, CIF and PDB, against ASE."""

import gzip
import io
import re

import ase.build
import ase.io
import chemfiles
import numpy as np
import pytest
from ase.geometry import cellpar_to_cell
from ase.spacegroup import Spacegroup, crystal

from harness import diagram, public_data
from readers import assert_refused, assert_same, read, read_frame, read_frames, write
from sample_sets import features

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CELL = np.array([[8, 0, 0], [-1.5, 9, 0], [2, -0.5, 7]])


def structure(seed=0, symbols="Si3O5Ca2C2", cell=CELL):
    atoms = ase.Atoms(symbols, cell=cell, pbc=True)
    atoms.set_scaled_positions(np.random.default_rng(seed).random((len(atoms), 3)))
    return atoms


def text_of(images, form, **options):
    stream = io.BytesIO() if form == "cif" else io.StringIO()
    ase.io.write(stream, images, form, **options)
    return stream.getvalue().decode() if form == "cif" else stream.getvalue()


def assert_atoms(frame, atoms, species=None, folded=False, tolerance=1e-9):
    assert frame["species"] == (species or atoms.get_chemical_symbols())
    cell = atoms.cell[:] if atoms.cell.rank else np.zeros((0, 3))
    np.testing.assert_allclose(frame["cell"], cell, atol=tolerance)
    offsets = frame["points"] - atoms.positions
    if folded:
        offsets -= np.round(offsets @ np.linalg.inv(cell)) @ cell
    np.testing.assert_allclose(offsets, 0, atol=tolerance)


def assert_frames(path, images, **options):
    frames = read_frames(path)
    for frame, atoms in zip(frames, images, strict=True):
        assert_atoms(frame, atoms, **options)
    return frames


@pytest.mark.parametrize("form", ["lammps-data", "vasp-xdatcar", "cif", "proteindatabank"])
def test_files_are_known_by_their_content(tmp_path, form):
    is_data = form == "lammps-data"
    images = [structure(seed) for seed in range(1 if is_data else 3)]
    text = text_of(images[0], form, masses=True) if is_data else text_of(images, form)
    expected = ase.io.read(write(tmp_path / "plain", text), ":", form)
    for name, content in [
        ("data.a", text.encode()),
        ("a.data", text.replace("\n", "\r\n").encode()),
        ("a.txt.gz", gzip.compress(text.encode())),
        ("data.cube" if is_data else "a.lmp", text.encode()),
    ]:
        frames = assert_frames(write(tmp_path / name, content), expected)
        assert [frame["warning"] for frame in frames] == [""] * len(images)


@pytest.mark.parametrize("form", ["lammps-data", "vasp-xdatcar", "cif", "proteindatabank"])
def test_diagrams_are_those_of_the_same_atoms(tmp_path, form):
    options = {"masses": True} if form == "lammps-data" else {}
    ase.io.write(tmp_path / "a", structure(), form, **options)
    ase.io.write(tmp_path / "a.xyz", ase.io.read(tmp_path / "a", format=form))
    flags = ("--periodic", "--radii", "covalent", "--species", "Si,O")
    ours, theirs = (diagram(path, *flags) for path in (tmp_path / "a", tmp_path / "a.xyz"))
    assert len(ours) > 8
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


def test_a_study_of_frames_with_shared_headers(tmp_path):
    """With enough frames that their starts are kept in the journal."""
    runs = [[structure(9 * run + i, cell=CELL * (1 + run)) for i in range(9)] for run in range(2)]
    write(tmp_path / "XDATCAR", "".join(map(with_one_header, runs)))
    ase.io.write(tmp_path / "a.xyz", ase.io.read(tmp_path / "XDATCAR", ":"))
    ours, theirs = (
        features(write(tmp_path / "s.csv", f"path\n{name}\n"), tmp_path / name[0], "--periodic")
        for name in ("XDATCAR", "a.xyz")
    )
    assert len(ours["features"]) == 18
    np.testing.assert_allclose(
        ours["features"], theirs["features"], atol=1e-4 * theirs["features"].max()
    )


# LAMMPS data files


@pytest.mark.parametrize("images", [False, True])
@pytest.mark.parametrize("style", ["atomic", "charge", "molecular", "full"])
def test_a_style_is_told_by_its_values(tmp_path, style, images):
    atoms = structure()
    atoms.positions[:4] += CELL[0] - 2 * CELL[2]
    atoms.set_initial_charges(np.linspace(-1, 1, 12))
    atoms.arrays["mol-id"] = np.arange(12) // 2 + 1
    written = "full" if style == "molecular" else style
    text = text_of(atoms, "lammps-data", atom_style=written, masses=True, write_image_flags=images)
    expected = ase.io.read(write(tmp_path / "a", text), format="lammps-data")
    head, rows = re.split(r"Atoms.*\n\n", text)
    if style == "molecular":
        rows = re.sub(r"(?m)^((?: *\S+ ){3}) *\S+", r"\1", rows)
    rows = "\n".join(np.random.default_rng(0).permutation(rows.splitlines())) + "\n"
    for name in ("", "atomic", "charge", "molecular", "full", "sphere", "dipole"):
        frame = read_frame(write(tmp_path / "a", f"{head}Atoms # {name}\n\n{rows}"))
        if (style, images, name) == ("charge", True, "dipole"):
            assert "also fit charge" in frame["warning"]
            continue
        assert_atoms(frame, expected)
        assert frame["warning"] == ""
        assert (f"the style {style}" in frame["note"]) == (name != style)


def data_file(
    path, rows, style="", before="", types=2, box="0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi"
):
    head = f"title\n\n{len(rows)} atoms\n{types} atom types\n{box}\n\n{before}\n"
    return write(path / "data", f"{head}Atoms # {style}\n\n" + "\n".join(rows) + "\n")


@pytest.mark.parametrize(
    ("style", "rows"),
    [
        ("sphere", ["2 2 1 2.5 4 5 6", "1 1 3.0 2.5 1 2 3"]),
        ("", ["2 2 1 2.5 4 5 6 0 0 0", "1 1 3.0 2.5 1 2 3 0 0 0"]),
        ("", ["1 1 0 1 2 3 0.5 0 -1", "2 2 0 4 5 6 0 0 1"]),
        ("", ["1 1 1 2 3 -5.0 0 0 1.5", "2 2 4 5 6 0 0 1 1.5"]),
        ("", ["1 1 1 1 2 3", "2 1 2 4 5 6"]),
        ("", ["1 1 -1 1 2 3", "2 2 1 4 5 6"]),
        ("ellipsoid", ["1 1 1 1.0 1 2 3", "2 2 0 1.0 4 5 6"]),
        ("hybrid sphere dipole", ["1 1 1 2 3 1.0 1.0 0 0 0 1", "2 2 4 5 6 1.0 1.0 0 0 0 1"]),
    ],
)
def test_further_styles(tmp_path, style, rows):
    path = data_file(tmp_path, rows, style)
    frame = read_frame(path)
    assert_same(frame["points"], [[1, 2, 3], [4, 5, 6]])
    assert (frame["species"], frame["warning"]) == (["1", "2"], "")
    if "2.5" in rows[0]:
        assert read_frame(path, radii=1)["radii"] == [1.5, 0.5]
    else:
        assert_refused("points", path, "radii", radii=1)


def test_a_doubtful_style_is_never_silent(tmp_path):
    rows = ["1 1 2 1 2 3", "2 2 1 4 5 6"]
    assert "also fit charge" in read_frame(data_file(tmp_path, rows))["warning"]
    for style, species in [("charge", ["1", "2"]), ("bond", ["2", "1"])]:
        frame = read_frame(data_file(tmp_path, rows, style))
        assert (frame["species"], frame["warning"]) == (species, "")
    frame = read_frame(data_file(tmp_path, ["1 1 1 1 2 3", "2 1 2 4 5 6"], "charge"))
    assert frame["species"] == ["1", "2"] and "better than charge" in frame["warning"]
    frame = read_frame(data_file(tmp_path, ["1 1 1 1 2 3", "2 2 1 4 5 6"], "bond"))
    assert frame["species"] == ["1", "1"] and "also fit charge" in frame["warning"]
    assert "dipole" in read_frame(data_file(tmp_path, ["1 2 0.5 1 2 3 0 0 1"]))["warning"]


def test_a_general_triclinic_box(tmp_path):
    box = "8 1 0 avec\n-1 9 2 bvec\n0 1 7 cvec\n-1 -2 -3 abc origin"
    path = data_file(tmp_path, ["1 1 1 2 3 1 0 -1", "2 2 4 5 6 0 2 0"], "atomic", box=box)
    assert_atoms(read_frame(path), ase.io.read(path, format="lammps-data"), ["1", "2"])


@pytest.mark.parametrize(
    ("before", "species"),
    [
        ("Masses\n\n1 28.0855\n2 16", ["Si", "O"]),
        ("Masses\n\n1 12.011 # CA\n2 40.08 # Ca", ["C", "Ca"]),
        ("Masses\n\n1 14.027\n2 40", ["1", "2"]),
        ("Masses\n\n1 1.0\n2 4.0", ["1", "2"]),
        ("Masses\n\n1 1.0 # Na\n2 1.0 # Cl", ["Na", "Cl"]),
        ("Atom Type Labels\n\n1 c3\n2 Ow\n\nMasses\n\nc3 12.011\nOw 15.999", ["c3", "Ow"]),
    ],
)
def test_species_of_a_data_file(tmp_path, before, species):
    second = "Ow" if "Labels" in before else 2
    frame = read_frame(data_file(tmp_path, ["1 1 1 2 3", f"2 {second} 4 5 6"], before=before))
    assert (frame["species"], frame["warning"]) == (species, "")


def test_damaged_data_files(tmp_path):
    text = data_file(tmp_path, ["1 1 1 2 3", "2 2 4 5 6"]).read_text()
    for old, new, words in [
        ("2 atoms", "3 atoms", "promises 3 atoms, but the file holds 2"),
        ("2 atoms", "", "does not count"),
        ("4 5 6", "4 5", "line 13: the row is cut off"),
        ("4 5 6", "4 x 6", "line 13: 'x' is not a number"),
        ("2 2 4", "2 3 4", "fit no common atom style"),
        ("0 9 ylo", "9 ylo", "line 6: '9 ylo yhi' is no entry"),
        ("zhi", "zhi\n1 0 0 xy\u00a0xz\u00a0yz", "line 8"),
        ("xhi", "xhi 9", "line 5"),
        ("zhi", "zhi\nsome text", "line 8"),
        ("2 atom types", "99999 atom types", "65536"),
    ]:
        assert_refused("points", write(tmp_path / "a", text.replace(old, new)), words)


# XDATCAR


def with_one_header(images):
    first, *others = (text_of([atoms], "vasp-xdatcar", label="7") for atoms in images)
    return first + "".join(text[text.index("Direct") :] for text in others)


def test_an_xdatcar_follows_its_last_header(tmp_path):
    """As where runs are joined, and with more text than one window of a gzipped file holds."""
    runs = [
        [structure(seed, f"Si{900 + run}O9", CELL * (1 + run / 9)) for seed in range(length)]
        for run, length in enumerate([9, 1, 1, 3])
    ]
    text = "".join(map(with_one_header, runs))
    expected = ase.io.read(write(tmp_path / "XDATCAR", text), ":")
    assert len(expected) == 14
    assert_frames(write(tmp_path / "a.gz", gzip.compress(text.encode())), expected)


def test_a_damaged_configuration_spoils_only_itself(tmp_path):
    lines = with_one_header([structure(seed) for seed in range(4)]).splitlines(True)
    path = write(tmp_path / "a", "".join(lines[:10] + lines[9:24] + lines[25:-2]))
    errors = [frame.get("error", "") for frame in read("points", path)["frames"]]
    assert [error[-8:] for error in errors] == ["holds 13", "holds 11", "", "holds 10"]


# CIF


def cif(sites, operations=("x,y,z",), cell=(9, 9, 9, 90, 90, 90), columns="label", more=""):
    names = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
    text = f"data_a\n{more}\n" + "".join(
        f"_cell_{n} {v}\n" for n, v in zip(names, cell, strict=True)
    )
    if operations:
        text += "loop_\n_symmetry_equiv_pos_as_xyz\n" + "".join(f"'{o}'\n" for o in operations)
    tags = [*columns.split(), "fract_x", "fract_y", "fract_z"]
    return text + "loop_\n" + "".join(f"_atom_site_{tag}\n" for tag in tags) + sites + "\n"


def operations_of(number):
    return [
        ",".join(
            "".join(f"{'+-'[int(f < 0)]}{axis}" for f, axis in zip(row, "xyz", strict=True) if f)
            + f"+{round(12 * shift)}/12"
            for row, shift in zip(rotation, translation, strict=True)
        )
        for rotation, translation in Spacegroup(number).get_symop()
    ]


def in_order(points, cell):
    fractions = np.round(points @ np.linalg.inv(cell) + 0.0137, 6) % 1
    return fractions[np.lexsort(fractions.T)]


@pytest.mark.parametrize(
    ("number", "angles"),
    [(2, (80, 95, 105)), (15, (90, 103, 90)), (62, (90,) * 3), (141, (90,) * 3)]
    + [(n, (90, 90, 120)) for n in (152, 167, 194)]
    + [(n, (90,) * 3) for n in (205, 227, 230)],
)
def test_space_groups(tmp_path, number, angles):
    cell = (31, 31, 31, *angles)
    sites = "Si1 0 0 0\nO1 0.1234(5) -0.2871 0.4419(12)\nFe1 0.5 0.25 1.0"
    path = write(tmp_path / "a.cif", cif(sites, operations_of(number), cell))
    basis = [(0, 0, 0), (0.1234, -0.2871, 0.4419), (0.5, 0.25, 1)]
    atoms = crystal("SiOFe", basis, spacegroup=number, cellpar=cell)
    frame = read_frame(path)
    assert_atoms(frame, atoms, folded=True)
    assert frame["warning"] == ""


@pytest.mark.parametrize(
    ("third", "two_thirds"), [(0.33333, 0.66667), (0.3333, 0.6666), (0.333, 0.667), (0.33, 0.67)]
)
def test_rounded_special_positions(tmp_path, third, two_thirds):
    sites = f"Mg {third} {two_thirds} 0.25\nO 0.9999 0.0001 0.5"
    text = cif(sites, operations_of(194), (12, 12, 9, 90, 90, 120))
    frame = read_frame(write(tmp_path / "a", text))
    assert frame["species"] == ["Mg", "Mg", "O", "O"]
    assert bool(frame["warning"]) == (third == 0.33)


def test_a_shared_site_with_rounded_thirds(tmp_path):
    sites = "Fe 0.3 0.333 0.667 0.25\nMg 0.7 0.333 0.667 0.25"
    text = cif(sites, operations_of(194), (5, 5, 9, 90, 90, 120), "label occupancy")
    assert read_frame(write(tmp_path / "a", text))["species"] == ["Mg", "Mg"]


def test_the_syntax_of_cif(tmp_path):
    plain = cif("Si1 0.1 0.2 0.3\nO1 0.4 0.1 0.2", ["x,y,z", "-x,y+1/2,-z"])
    named = plain.replace("data_a", "data_a\n_space_group_IT_number 4")
    expected = ase.io.read(write(tmp_path / "a.cif", named))
    assert len(expected) == 4
    old = "_symmetry_equiv_pos_as_xyz\n'x,y,z'\n'-x,y+1/2,-z'"
    decoy = "data_global\n_title\n;\ndata_b\nloop_\n_atom_site_fract_x\n;\n_name 'O'Neil # x'\n"
    for text in [
        plain,
        decoy + plain + decoy,
        plain.replace(
            old, "_space_group_symop_id\n_space_group_symop_operation_xyz\n1 X,Y,Z\n2 -x, .5+y, -z"
        ),
        plain.replace(old, '_space_group_symop.operation_xyz "+x, +y, +z" # a\n;-x,1/2+y,-z\n;'),
        plain.replace("_site_", "_site.").replace("_cell_", "_CELL.").replace("v_pos", "v.pos"),
        plain.replace("0.2 0.3\nO1", "0.2\n0.3 O1").replace("_a 9", "_a\n9.0(1)"),
        plain + "loop_\n_atom_site_aniso_label\n_atom_site_aniso_U_11\nSi1 0.1\n",
    ]:
        frame = read_frame(write(tmp_path / "a", text))
        assert_atoms(frame, expected)
        assert frame["warning"] == ""


@pytest.mark.parametrize(
    ("column", "names", "more", "species"),
    [
        ("type_symbol", "Fe3+ O2- CA Cf D", "", "Fe O Ca Cf D"),
        ("label", "Ca1 C1A ZN2 CL1 OW1 Wat3 O-H1 Ow", "", "Ca C Zn Cl O O O O"),
        ("label", "CA1 HO2", "_chemical_formula_sum 'Ca H2 O2'", "Ca H"),
        ("label", "CA1", "", "C"),
    ],
)
def test_species_of_a_cif(tmp_path, column, names, more, species):
    sites = "\n".join(f"{name} 0 0 {i / 9}" for i, name in enumerate(names.split()))
    frame = read_frame(write(tmp_path / "a", cif(sites, columns=column, more=more)))
    assert frame["species"] == species.split()
    assert bool(frame["warning"]) == (names == "CA1")


@pytest.mark.parametrize(
    ("sites", "species", "words"),
    [
        ("Fe 0.3 0 0 0\nMg 0.7 0 0 0", ["Mg"], "share a site"),
        ("Fe 0.5 0 0 0\nMg 0.5 0 0 0", ["Mg"], "share a site"),
        ("O 0.5 0.01 0 0", ["O", "O"], "within 0.5 Å"),
        ("O ? 0.1 0 0\nN . 0.12 0 0", ["O", "O", "N", "N"], "within 0.5 Å"),
        ("O 1 0.2 0 0\nO 1 0.202 0 0", ["O"] * 4, "within 0.5 Å"),
        ("O 0.25(2) 0.2 0 0", ["O", "O"], "partly occupied"),
        ("O 1 0.2 0 0\nO 1 0.8 0 0", ["O", "O"], ""),
    ],
)
def test_disorder(tmp_path, sites, species, words):
    text = cif(
        sites, ["x,y,z", "-x,-y,-z"], columns="label occupancy", more="_space_group_IT_number 2"
    )
    frame = read_frame(path := write(tmp_path / "a.cif", text))
    assert frame["species"] == species
    assert words in frame["warning"] and bool(words) == bool(frame["warning"])
    if "?" not in sites:
        assert_atoms(frame, ase.io.read(path))


@pytest.mark.parametrize(
    "group",
    [
        "_symmetry_space_group_name_H-M 'F m -3 m'",
        "_space_group_name_H-M_alt\n;\nF m -3 m\n;",
        "_space_group_IT_number 225",
        "_space_group_name_Hall '-F 4 2 3'",
    ],
)
def test_a_group_without_operations(tmp_path, monkeypatch, group):
    text = cif("Na 0 0 0\nCl 0.5 0.5 0.5", (), more=group)
    (frame,) = read("points", write(tmp_path / "a.cif", text))["frames"]
    cause, line = frame["error"].split("in Python: ")
    assert "lists no symmetry operations" in cause
    monkeypatch.chdir(tmp_path)
    exec(line, {})
    frame = read_frame(tmp_path / "out.cif")
    salt = ase.build.bulk("NaCl", "rocksalt", 9, cubic=True)
    assert_same(in_order(frame["points"], salt.cell), in_order(salt.positions, salt.cell))
    assert frame["warning"] == ""


def test_missing_operations(tmp_path):
    for name, operations in [
        ("P 1 21/c 1", ["x,y,z"]),
        ("P m m m", operations_of(47)[:-1]),
        ("C 1 2 1", ["x,y,z", "-x,y,-z"]),
    ]:
        text = cif("C 0.1 0.2 0.3", operations, more=f"_symmetry_space_group_name_H-M {name}")
        assert f"not all those of {name}," in read_frame(write(tmp_path / "a", text))["warning"]


def test_a_macromolecular_cif(tmp_path, monkeypatch):
    tags = "id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id label_seq_id "
    tags += "Cartn_x Cartn_y Cartn_z occupancy B_iso_or_equiv auth_seq_id pdbx_PDB_model_num"
    text = (
        "data_a\n_cell.length_a 20\n_cell.length_b 20\n_cell.length_c 20\n"
        "_symmetry.space_group_name_H-M 'P 1'\nloop_\n"
        + "".join(f"_atom_site.{tag}\n" for tag in tags.split())
        + "1 C CA A SER A 1 -1 2 3 0.5 9 1 1\n2 C CA B SER A 1 -1 2 4 0.5 9 1 1\n"
        + '3 CA "CA\'" . CA B . 4 5 6 1 9 2 1\n4 C CA . SER A 1 7 8 9 1 9 1 2\n'
    )
    frame = read_frame(write(tmp_path / "a", text))
    assert_same(frame["points"], [[-1, 2, 3], [4, 5, 6]])
    assert frame["species"] == ["C", "Ca"]
    assert "first alternate" in frame["warning"] and "first of its models" in frame["warning"]
    operations = "loop_\n_space_group_symop.operation_xyz\nx,y,z\n-x,-y,-z\n"
    frame = read_frame(write(tmp_path / "a", text + operations))
    np.testing.assert_allclose(frame["points"], [[19, 2, 3], [1, 18, 17], [4, 5, 6], [16, 15, 14]])
    (frame,) = read("points", write(tmp_path / "a.cif", text.replace("P 1", "P -1")))["frames"]
    monkeypatch.chdir(tmp_path)
    exec(frame["error"].split("in Python: ")[1], {})
    assert_same(read_frames(tmp_path / "out.pdb")[0]["points"], [[-1, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize("form", ["mmCIF", "PDB"])
def test_files_from_chemfiles(tmp_path, form):
    ase.io.write(tmp_path / "a.xyz", atoms := structure())
    with chemfiles.Trajectory(str(tmp_path / "a"), "w", form) as file:
        file.write(chemfiles.Trajectory(str(tmp_path / "a.xyz")).read())
    assert_atoms(read_frame(tmp_path / "a"), atoms, tolerance=1e-3)


def test_damaged_cifs(tmp_path):
    text = cif("Si 0.1 0.2 0.3")
    for old, new, words in [
        ("0.2 0.3", "0.2", "has 3 of its 4 values"),
        ("0.2", "?", "lacks a coordinate"),
        ("0.2", "0.2x", "'0.2x' is not a number"),
        ("x,y,z", "x,x,z", "'x,x,z' is no symmetry operation"),
        ("x,y,z", "x,y,z+1/0", "no symmetry operation"),
        ("'x,y,z'", "x,y,z\n" * 1537, "limit of 1536"),
        ("_cell_length_b 9", "", "need a cell"),
        ("gamma 90", "gamma 180", "make no cell"),
        ("data_a", "data_a\n_title\n;", "line 3: the text field is never closed"),
        ("_site_", "_type_", "no atoms"),
    ]:
        assert_refused("points", write(tmp_path / "a", text.replace(old, new)), words)


# PDB


def atom(name, residue="LIG", element="", x=1.0, alternate=" ", number=1, occupancy=1.0):
    return (
        f"HETATM    1 {name:4}{alternate}{residue:>3} A{number:4}    "
        f"{x:8.3f}{-100:8.3f}{-200:8.3f}{occupancy:6.2f}  0.00          {element:>2}\n"
    )


def cryst1(length, group="P 1"):
    return f"CRYST1{length:9.3f}{length:9.3f}{length:9.3f}  90.00  90.00 120.00 {group:11}   1\n"


@pytest.mark.parametrize(
    ("opening", "ending"),
    [("MODEL 1\n", "ENDMDL\n"), ("", "END\n"), ("MODEL 1\n", "ENDMDL\nEND\n")],
)
def test_frames_of_a_pdb(tmp_path, opening, ending):
    cells = [cryst1(10), "", cryst1(12), ""]
    text = "".join(f"{cell}{opening}{atom(' C', x=x)}{ending}" for x, cell in enumerate(cells))
    frames = read_frames(write(tmp_path / "a", text + "END\n"))
    for x, (frame, length) in enumerate(zip(frames, [10, 10, 12, 12], strict=True)):
        assert_same(frame["points"], [[x, -100, -200]])
        np.testing.assert_allclose(frame["cell"], cellpar_to_cell([length] * 3 + [90, 90, 120]))
        assert frame["warning"] == ""
    assert "cut off" in read_frames(write(tmp_path / "a", text[: -len(ending)]))[-1]["warning"]


def test_a_new_cell_starts_a_frame(tmp_path):
    frames = read_frames(write(tmp_path / "a", cryst1(9) + atom(" C") + cryst1(8) + atom(" N")))
    assert [(frame["species"], frame["cell"][0, 0]) for frame in frames] == [(["C"], 9), (["N"], 8)]


def test_the_cell_of_a_pdb(tmp_path):
    frame = read_frame(write(tmp_path / "a", cryst1(1) + atom(" C")))
    assert (frame["cell"].size, frame["warning"]) == (0, "")
    frame = read_frame(write(tmp_path / "a", cryst1(9, "P 63") + atom(" C")))
    assert "P 63, so its atoms are only an asymmetric unit" in frame["warning"]
    for second, differs in [(0.06415, False), (0, True)]:
        scale = f"SCALE1    {1 / 9:10.6f}{second:10.6f}{0:10.6f}\n"
        frame = read_frame(write(tmp_path / "a", cryst1(9) + scale + atom(" C")))
        assert ("SCALE" in frame["warning"]) == differs


@pytest.mark.parametrize(
    ("name", "residue", "element", "species", "is_doubtful"),
    [
        (" CA", "LIG", "CA", "Ca", False),
        ("CA", "LIG", "C", "C", False),
        (" CA", "ALA", "", "C", False),
        ("CA", "ALA", "", "C", False),
        ("CA", "CA", "", "Ca", False),
        (" NA", "NA", "", "Na", False),
        ("HG11", "VAL", "", "H", False),
        ("1HB", "ALA", "", "H", False),
        (" OW", "SOL", "", "O", False),
        ("FE", "HEM", "", "Fe", False),
        ("  Si", "MOL", "", "Si", False),
        (" SOD", "SOD", "", "Na", False),
        (" N", "ALA", "12", "N", False),
        (" NA", "HEM", "", "N", True),
        ("CO", "B12", "", "Co", True),
    ],
)
def test_elements_of_a_pdb(tmp_path, name, residue, element, species, is_doubtful):
    frame = read_frame(write(tmp_path / "a", atom(name, residue, element)))
    assert (frame["species"], bool(frame["warning"])) == ([species], is_doubtful)


def test_alternate_locations(tmp_path):
    sites = [(" ", 1), ("A", 1), ("B", 2), ("B", 1), ("C", 2), ("A", 1)]
    text = "".join(atom(" C", "SER", "C", x, *site, 0.5) for x, site in enumerate(sites))
    frame = read_frame(write(tmp_path / "a", text))
    assert_same(frame["points"][:, 0], [0, 1, 2, 5])
    assert "first alternate location" in frame["warning"]


def test_damaged_pdbs(tmp_path):
    for text, words in [
        (atom(" C") + atom(" C")[:50], "line 2: the record is cut off"),
        (atom(" C").replace("-100.000", "********"), "columns 39 to 46"),
        (atom(" C") + " " + atom(" C"), "column 1"),
        ("CRYST1 9 9 9 90 90 90\n" + atom(" C"), "CRYST1"),
        (cryst1(9), "no ATOM"),
    ]:
        assert_refused("points", write(tmp_path / "a.pdb", text), words)


# Public files


def test_public_data_files():
    folder = public_data("formats") / "lammps-data"
    atoms = ase.io.read(folder / "molid.lmp", format="lammps-data")
    assert_atoms(read_frame(folder / "molid.lmp"), atoms, ["1"] * 12)
    # ASE skips the bound with several blanks in "ylo yhi".
    atoms = ase.Atoms("H", [(5, 5, 5)], cell=[10, 10, 10])
    assert_atoms(read_frame(folder / "whitespaces.lmp"), atoms, ["1"])
    empty = read_frame(folder / "triclinic-1.lmp")
    assert empty["points"].size == 0
    assert_same(empty["cell"], 34 * np.eye(3))
    # ASE follows the masses, of which three contradict the file's own names.
    atoms = ase.io.read(folder / "solvated.lmp", format="lammps-data", atom_style="full")
    names = ["C1", "C", "C", "Cl", "H", "H", "H", "Li", "N", "O", "Zn"]
    frame = read_frame(folder / "solvated.lmp")
    assert_atoms(frame, atoms, [names[kind - 1] for kind in atoms.arrays["type"]])
    assert "another element's" in frame["warning"]


@pytest.mark.parametrize("name", ["vasp-XDATCAR-traj.gz", "vasp-XDATCAR.MD.gz"])
def test_public_xdatcars(name):
    path = public_data("formats") / "xdatcar" / name
    # ASE fails on the symbols that pymatgen writes after the positions.
    text = re.sub(r"(\.\d+) +[A-Z][a-z]?\b", r"\1", gzip.decompress(path.read_bytes()).decode())
    assert_frames(path, ase.io.read(io.StringIO(text), ":", "vasp-xdatcar"))


@pytest.mark.parametrize("name", ["1544173.cif", "Zr-UiO-66-pressure.cif"])
def test_public_cifs(name):
    path = public_data("formats") / "cif" / name
    frames = assert_frames(path, ase.io.read(path, ":"), folded=True)
    assert not any(frame["warning"] for frame in frames)


def test_public_pdbs():
    folder = public_data("formats") / "pdb"
    for name, words in [("MOF-5.pdb", "asymmetric unit"), ("crystal-maker.pdb", "SCALE")]:
        (frame,) = assert_frames(folder / name, [ase.io.read(folder / name, 0)])
        assert words in frame["warning"]
    # ASE refuses its elements A to G.
    first, second = read_frames(folder / "end-endmdl.pdb")
    assert (first["species"], second["species"]) == (list("ABCD"), list("ABCDEFG"))
    assert_same(second["points"], [[4, 5, 6]] * 7)
    assert_same(second["cell"], 22 * np.eye(3))
