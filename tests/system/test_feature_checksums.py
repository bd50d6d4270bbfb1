"""Rows that were lost are never used in silence, and rows that were edited can be fitted."""

import shutil

import h5py
import numpy as np
import pytest
import xxhash

from harness import datasets, phlin
from learning import Result, fit, write_features
from sample_sets import assert_same_bits, features, image_set

FLAGS = ("--target", "y", "--bins", 12)
RIDGE = ("--penalty", "ridge", "--folds", 2, "--lambda-count", 3, "--stability", 0)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    sheet = image_set(folder / "in")
    phlin("fit", "--samples", sheet, "-o", folder / "out", *FLAGS, *RIDGE)
    return folder / "out"


@pytest.fixture
def path(made, tmp_path):
    return shutil.copytree(made, tmp_path / "out") / "features.h5"


def zero_a_row(matrix):
    matrix[-1] = 0


def swap_rows(matrix):
    matrix[-2:] = matrix[-2:][::-1]


def flip_a_bit(matrix):
    matrix[-1, -1] = np.nextafter(matrix[-1, -1], 1)


def damage(path, how=zero_a_row):
    with h5py.File(path, "r+") as file:
        how(file["features"])


def test_the_checksums_are_those_of_the_manual(path):
    stored = datasets(path)
    rows = enumerate(stored["features"])
    expected = [xxhash.xxh3_64_intdigest(row.tobytes(), seed=index) for index, row in rows]
    assert stored["row_checksums"].tolist() == expected


def assert_fits_its_rows(model, path):
    expected = datasets(path)["features"] @ model.model["coefficients"].ravel()
    expected += model.model["intercept"]
    np.testing.assert_allclose(model.column("prediction"), expected, atol=1e-9)


@pytest.mark.parametrize(("how", "ranks"), [(zero_a_row, 2), (swap_rows, None), (flip_a_bit, None)])
def test_damaged_rows_are_set_aside_and_written_again(path, how, ranks):
    sound, folder = datasets(path), path.parent
    damage(path, how)
    damaged = datasets(path)
    again = phlin("features", "-o", folder, ranks=ranks).stderr
    assert "so it is written again" in again and "up to date" not in again
    assert_same_bits(datasets(path), sound)
    assert_same_bits(datasets(folder / "features.mismatched.h5"), damaged)
    assert "are up to date" in phlin("features", "-o", folder).stderr


@pytest.mark.parametrize(
    ("flags", "ranks"),
    [
        ((), None),
        (("--lambda", 0.1), 3),
        (("--fit-layout", "rows"), 2),
        (("--grid", "{lambda: [0.1, 1]}"), 2),
    ],
)
def test_a_fit_that_meets_damage_rebuilds_the_file(made, path, tmp_path, flags, ranks):
    sound = shutil.copytree(made, tmp_path / "sound")
    phlin("fit", "-o", sound, *flags, ranks=ranks)
    damage(path)
    log = phlin("fit", "-o", path.parent, *flags, ranks=ranks).stderr
    assert log.count("row 11 of /features does not match its checksum") == 1
    assert "are up to date" not in log
    for name in ("features.h5", "model.h5"):
        assert_same_bits(datasets(path.parent / name), datasets(sound / name))


def test_a_report_of_mismatched_rows_warns_and_is_never_up_to_date(path):
    damage(path)
    for ranks in (None, 2):
        log = phlin("explain", "-o", path.parent, ranks=ranks).stderr
        assert "row 11 of /features does not match" in log and "was up to date" not in log
    log = phlin("run", "-o", path.parent).stderr
    assert "so it is written again" in log and "was up to date" not in log
    assert "was up to date" in phlin("explain", "-o", path.parent).stderr


@pytest.mark.parametrize(("flags", "ranks"), [((), None), (("--grid", "{lambda: [0.1, 1]}"), 2)])
def test_a_given_file_that_was_edited_in_place_is_fitted_as_it_is(path, tmp_path, flags, ranks):
    words = ("fit", "--features", path, "-o", tmp_path / "fit", *RIDGE, *flags)
    assert "checksum" not in phlin(*words, ranks=ranks).stderr
    for how, row in [(zero_a_row, 11), (swap_rows, 10)]:
        damage(path, how)
        log = phlin(*words, ranks=ranks).stderr
        assert log.count(f"row {row} of /features does not match") == 1
        assert "edited or damaged" in log and "up to date" not in log
        assert not flags or ", 0 scored earlier" in log
        assert_fits_its_rows(Result(tmp_path / "fit"), path)
    log = phlin(*words).stderr
    assert "model.h5 is up to date" in log and "edited or damaged" in log


def test_a_compressed_copy_is_verified_too(path, tmp_path):
    with h5py.File(path, "r+") as file:
        values, attributes = file["features"][:], dict(file["features"].attrs)
        del file["features"]
        file.create_dataset("features", data=values, compression="gzip").attrs.update(attributes)
    words = ("fit", "--features", path, *RIDGE, "-o")
    assert "checksum" not in phlin(*words, tmp_path / "sound").stderr
    damage(path)
    assert "row 11 of /features does not match" in phlin(*words, tmp_path / "fit").stderr


def edit_in_place(file):
    file["features"][3] = 0
    del file["row_checksums"]


def write_anew(file):
    values = np.sqrt(file["features"][:])
    del file["features"]
    file["features"] = values


def change_the_target(file):
    file["target"][:] = file["target"][:][::-1]


@pytest.mark.parametrize("edit", [edit_in_place, write_anew, change_the_target])
def test_a_deliberate_edit_is_fitted(path, tmp_path, edit):
    with h5py.File(path, "r+") as file:
        edit(file)
    stored = datasets(path)
    model = fit(tmp_path / "fit", "--features", path, *RIDGE)
    assert_fits_its_rows(model, path)
    assert np.array_equal(model.model["target"], stored["target"])


def test_a_matrix_behind_a_user_block_is_read_from_its_place(path, tmp_path):
    stored = datasets(path)
    plain = write_features(tmp_path / "plain.h5", stored["features"], stored["target"])
    with h5py.File(tmp_path / "block.h5", "w", userblock_size=512) as file:
        file["features"], file["target"] = stored["features"], stored["target"]
    first = fit(tmp_path / "a", "--features", plain, *RIDGE)
    second = fit(tmp_path / "b", "--features", tmp_path / "block.h5", *RIDGE)
    assert np.array_equal(first.model["coefficients"], second.model["coefficients"])


def test_colons_and_long_names_serve_as_output(made, tmp_path):
    folder = tmp_path / "nfs:a" / ("é" * 127) / ("x" * 255)
    written = features(made.parent / "in/samples.csv", folder, *FLAGS, *RIDGE[2:4], ranks=3)
    assert np.array_equal(written["features"], datasets(made / "features.h5")["features"])
    longest = tmp_path / ("é" * 125 + ".csv")
    phlin("diagram", made.parent / "in/s0.npy", "-o", longest)
    assert longest.read_text().startswith("degree,birth,death")
