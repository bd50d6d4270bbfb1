"""Feature files as other programs write them."""

import h5py
import numpy as np
import pytest
from sklearn.linear_model import Ridge

from harness import phlin
from learning import collinear, every_fifth, fit, fit_arrays, write_features

ROWS = 40
FEATURES, TARGET = collinear(ROWS, 8)
FEATURES = FEATURES.round(1)  # so that they compress
RIDGE = ["--penalty", "ridge", "--lambda", 0.01]
QUARTER = np.arange(ROWS) % 4
LABELS = {
    "fractions": np.array([0.1, 0.2, 0.3, 0.4]),
    "negative": np.array([-20, -10, 0, 10]),
    "hashes": np.array([2**63 + i for i in range(4)], dtype=np.uint64),
    "beyond doubles": np.array([2**60 + i for i in range(4)]),
    "fixed text": np.array([b"a", b"b", b"-1", b"nan"]),
    "text": np.array(["Süd", "Nord", "Ost", "West"], dtype=h5py.string_dtype()),
}


def assert_is_the_ridge_of(result, features):
    expected = Ridge(alpha=0.01 * ROWS).fit(features, TARGET).coef_
    np.testing.assert_allclose(result.model["coefficients"], expected, atol=1e-7)


def refusal(path):
    return phlin("fit", "--features", path, "-o", path.parent / "out", status=1).stderr


@pytest.mark.parametrize("name", ["samples__group", "samples__fold"])
@pytest.mark.parametrize("kind", LABELS)
def test_any_labels_keep_their_samples_together_and_apart(tmp_path, name, kind):
    labels = {name: LABELS[kind][QUARTER]}
    fold = fit_arrays(tmp_path / "out", FEATURES, TARGET, *RIDGE, **labels).model["cv/fold"]
    assert sorted(fold[:4]) == [0, 1, 2, 3]
    assert np.array_equal(fold, fold[QUARTER])


@pytest.mark.parametrize("labels", [[-1, 3, 5, 7], [np.nan, 0.5, 1, 2], [b"", b"a", b"b", b"c"]])
def test_a_sample_without_a_fold_is_never_held_out(tmp_path, labels):
    folds = np.array(labels)[QUARTER]
    model = fit_arrays(tmp_path / "out", FEATURES, TARGET, *RIDGE, samples__fold=folds).model
    assert np.array_equal(model["cv/fold"] == -1, QUARTER == 0)


@pytest.mark.parametrize(
    ("ids", "first"),
    [
        (np.arange(ROWS) / 2, ["0", "0.5", "1"]),
        (np.arange(ROWS) + 1e15, [str(10**15 + i) for i in range(3)]),
        (np.arange(ROWS, dtype=np.uint64) + np.uint64(2**63), [str(2**63 + i) for i in range(3)]),
    ],
)
def test_numbers_as_ids_are_spelt_exactly(tmp_path, ids, first):
    result = fit_arrays(tmp_path / "out", FEATURES, TARGET, *RIDGE, samples__id=ids)
    assert [row["id"] for row in result.table("predictions.csv")[:3]] == first


def test_a_split_in_words_padded_as_by_fortran(tmp_path):
    path = write_features(tmp_path / "in.h5", FEATURES, TARGET)
    padded = h5py.h5t.FORTRAN_S1.copy()
    padded.set_size(8)
    with h5py.File(path, "a") as file:
        h5py.h5d.create(file.id, b"split", padded, h5py.h5s.create_simple((ROWS,)))
        file["split"][:] = np.array([b"Train", b"test"])[every_fifth(ROWS)]
    assert b"test    " in path.read_bytes()
    result = fit(tmp_path / "out", "--features", path, *RIDGE)
    assert np.array_equal(result.model["split"], every_fifth(ROWS))


@pytest.mark.parametrize("compression", ["gzip", "lzf"])
def test_compressed_datasets(tmp_path, compression):
    ids = [f"sample {row}" for row in range(ROWS)]
    with h5py.File(tmp_path / "in.h5", "w") as file:
        for name, values in {"features": FEATURES, "target": TARGET, "samples/id": ids}.items():
            file.create_dataset(name, data=values, compression=compression)
        assert file["features"].id.get_storage_size() < FEATURES.nbytes
    result = fit(tmp_path / "out", "--features", tmp_path / "in.h5", *RIDGE)
    assert_is_the_ridge_of(result, FEATURES)
    assert [row["id"] for row in result.table("predictions.csv")] == ids


def test_an_unknown_compression_is_named_as_the_cause(tmp_path):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file["target"] = TARGET
        options = {"chunks": FEATURES.shape, "compression": 300, "allow_unknown_filter": True}
        matrix = file.create_dataset("features", FEATURES.shape, "f8", **options)
        matrix.id.write_direct_chunk((0, 0), b"packed")
    assert "in.h5: cannot read /features: required filter" in refusal(tmp_path / "in.h5")


def pointing_to_a_part(folder, kind):
    with h5py.File(folder / "in.h5", "w") as file:
        file["target"] = TARGET
        if kind == "link":
            file["features"] = h5py.ExternalLink("part.h5", "features")
        else:
            layout = h5py.VirtualLayout(FEATURES.shape, "f8")
            layout[:] = h5py.VirtualSource("part.h5", "features", FEATURES.shape)
            file.create_virtual_dataset("features", layout)
    return folder / "in.h5"


@pytest.mark.parametrize(("kind", "ranks"), [("link", None), ("virtual", 2)])
def test_a_change_in_a_file_that_is_pointed_to_makes_a_new_model(tmp_path, kind, ranks):
    path = pointing_to_a_part(tmp_path, kind)
    for features in (FEATURES, FEATURES[:, ::-1]):
        write_features(tmp_path / "part.h5", features, TARGET)
        result = fit(tmp_path / "out", "--features", path, *RIDGE, ranks=ranks)
        assert_is_the_ridge_of(result, features)
    assert "up to date" in fit(tmp_path / "out", "--features", path, *RIDGE).process.stderr


@pytest.mark.parametrize("kind", ["link", "virtual"])
def test_a_missing_part_is_named_and_not_read_as_zeros(tmp_path, kind):
    message = refusal(pointing_to_a_part(tmp_path, kind))
    assert "in.h5" in message
    assert "part.h5" in message


def test_blocks_at_no_position_are_refused(tmp_path):
    blocks = {"samples__scan": np.zeros(ROWS), "samples__size": np.ones((ROWS, 3))}
    origin = np.where(np.arange(ROWS)[:, None] == 7, -1e30, np.zeros((ROWS, 3)))
    path = write_features(tmp_path / "in.h5", FEATURES, TARGET, samples__origin=origin, **blocks)
    assert "/samples/origin holds no number of voxels in row 7" in refusal(path)
