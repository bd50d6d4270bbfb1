"""Inputs that trip other tools, given to the program as files."""

import math

import numpy as np
import pytest
import tifffile

from harness import column, csv_rows, diagram, phlin, public_data, write_sheet
from sample_sets import blobs, features

INF = math.inf


def table(tmp_path, rows):
    np.savetxt(tmp_path / "points.txt", rows)
    return tmp_path / "points.txt"


def test_repeated_points_keep_the_inputs_indices(tmp_path):
    rows = csv_rows(phlin("diagram", table(tmp_path, [(0, 0), (0, 0), (2, 0)]), "--squared").stdout)
    found = {(r["degree"], r["birth"], r["death"], r["death_points"]) for r in rows}
    assert found == {("0", "0", "1", "0 2"), ("0", "0", "inf", "")}
    assert sorted(row["birth_points"] for row in rows) == ["0", "2"]


def test_almost_collinear_points_have_no_loop(tmp_path):
    points = [(math.sin(t), math.sin(t + math.pi)) for t in range(10)]
    assert [pair[0] for pair in diagram(table(tmp_path, points))] == [0] * 10


def test_the_corners_of_a_cube(tmp_path):
    pairs = diagram(table(tmp_path, list(np.ndindex(2, 2, 2))), "--squared")
    assert pairs == [(0, 0, 0.25)] * 7 + [(0, 0, INF)] + [(1, 0.25, 0.5)] * 5 + [(2, 0.5, 0.75)]


@pytest.mark.parametrize("count", [1, 2, 3, 40])
def test_a_shift_or_a_third_axis_changes_no_pair(tmp_path, count):
    points = np.random.default_rng(count).integers(0, 1024, (count, 2)) / 1024
    plain = diagram(table(tmp_path, points))
    assert [pair[0] for pair in plain].count(0) == count
    assert diagram(table(tmp_path, points + 1e6)) == plain
    in_space = np.column_stack([points, np.full(count, 5)])
    assert diagram(table(tmp_path, in_space)) == plain
    np.save(tmp_path / "points.npy", in_space)
    assert diagram(tmp_path / "points.npy") == plain


def test_a_dump_with_too_few_rows_gives_both_counts():
    dumps = sorted(public_data("atoms/lammps/count_mismatch").iterdir())
    assert dumps
    for dump in dumps:
        lines = dump.read_text().splitlines()
        errors = phlin("diagram", dump, status=1).stderr
        assert f"promises {int(lines[3])} atoms, but the file holds {len(lines) - 9}" in errors


def test_commas_between_the_coordinates_of_an_off_file():
    pairs = diagram(public_data("peers/gudhi/grid_5_5_5_in_0_1.off"))
    assert [pair[0] for pair in pairs].count(0) == 125


@pytest.mark.parametrize("transposed", [False, True])
def test_top_cells_enclose_a_pixel(tmp_path, transposed):
    image = np.array([list(row) for row in ("02132", "00221", "02331", "00103")]).astype(int)
    pairs = diagram(table(tmp_path, image.T if transposed else image), "--construction", "top")
    assert [pair for pair in pairs if pair[0] == 1] == [(1, 2, 3)]


@pytest.mark.parametrize("construction", ["vertex", "top"])
@pytest.mark.parametrize("shape", [(9, 14), (5, 7, 11), (1, 7, 11), (7, 1, 11), (1, 70000)])
def test_positions_hold_their_pairs_values(tmp_path, shape, construction):
    image = np.random.default_rng(0).integers(0, 60000, shape, np.uint16)
    np.save(tmp_path / "image.npy", image)
    rows = csv_rows(phlin("diagram", tmp_path / "image.npy", "--construction", construction).stdout)
    assert len(rows) > 3
    for end, ended in (("birth", rows), ("death", [r for r in rows if r["death"] != "inf"])):
        z, y, x = (column(ended, f"{end}_{axis}").astype(int) for axis in "zyx")
        assert np.array_equal(image.reshape(-1, *shape[-2:])[z, y, x], column(ended, end))


def test_a_sweep_goes_on_past_a_tile_of_one_phase(tmp_path):
    scan = blobs(0, (20, 60))
    scan[:, 20:40] = 1
    np.save(tmp_path / "scan.npy", scan)
    words = ("--samples", tmp_path / "scan.npy", "-o", tmp_path / "out", "--tile", 20)
    assert "@x20_y0: one phase only" in phlin("features", *words).stderr
    found = features(tmp_path / "scan.npy", tmp_path / "out", "--tile", 20)
    assert list(found["features"].any(axis=1)) == [True, False, True]
    assert np.diff(found["diagrams/degree_0/offsets"])[1] == 0


def test_nan_is_located(tmp_path):
    image = np.ones((3, 6, 7), np.float32)
    image[2, 1, 4] = np.nan
    np.save(tmp_path / "image.npy", image)
    errors = phlin("diagram", tmp_path / "image.npy", status=1).stderr
    assert "image.npy: NaN at x = 4, y = 1, z = 2" in errors
    errors = phlin("diagram", table(tmp_path, [(0, 0), (1, 1), (2, np.nan)]), status=1).stderr
    assert "points.txt: line 3, column 2" in errors


def test_min_is_white_changes_only_the_note(tmp_path):
    for kind in ("miniswhite", "minisblack"):
        tifffile.imwrite(tmp_path / f"{kind}.tif", blobs(0, (20, 30)), photometric=kind)
    white, black = (phlin("diagram", tmp_path / f"minis{kind}.tif") for kind in ("white", "black"))
    assert white.stdout == black.stdout
    assert "min-is-white" in white.stderr
    assert "min-is-white" not in black.stderr


def test_every_container_gives_the_same_diagram():
    files = sorted(public_data("formats/containers").glob("crop*"))
    outputs = {phlin("diagram", file).stdout for file in files if file.suffix != ".raw"}
    assert len(outputs) == 1
    assert column(csv_rows(outputs.pop()), "birth_z").max() == 39


def test_an_empty_diagram_is_a_row_of_zeros(tmp_path):
    np.savetxt(tmp_path / "ring.txt", [(np.cos(t), np.sin(t)) for t in range(7)])
    sheet = write_sheet(
        tmp_path / "s.csv", [{"path": "ring.txt"}, {"path": table(tmp_path, [(0, 0), (1, 1)]).name}]
    )
    found = features(sheet, tmp_path / "out", "--degrees", 1, "--test-fraction", 0)
    assert list(found["features"].any(axis=1)) == [True, False]
