"""phlin.PersistenceImage, against the program, the formula and scikit-learn's conventions."""

import pickle

import h5py
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import phlin
from harness import phlin as program
from harness import write_sheet


def clouds(count):
    random = np.random.default_rng(0)
    return [random.random((20 + index, 2)) for index in range(count)]


def scans(count):
    random = np.random.default_rng(0)
    return [gaussian_filter(random.normal(size=(12 + i, 14, 16)), 1.5) > 0 for i in range(count)]


def pair_tables(count=12):
    return np.sort(np.random.default_rng(0).random((count, 9, 2)), axis=2)


@pytest.mark.parametrize(
    ("make", "of_diagrams", "of_images"),
    [
        (clouds, {}, {}),
        (clouds, {"squared": True}, {"normalise": "count", "sigma_factor": 2, "p": 2}),
        (scans, {"spacing": 2}, {"normalise": "size"}),
        (scans, {"through": "z"}, {"degrees": 0, "bins": 7, "C": 0.3}),
    ],
)
def test_rows_are_the_programs_bits(tmp_path, make, of_diagrams, of_images):
    samples = make(8)
    for index, sample in enumerate(samples):
        np.save(tmp_path / f"{index}.npy", sample)
    sheet = write_sheet(tmp_path / "samples.csv", [{"path": f"{i}.npy"} for i in range(8)])
    flags = [f"--{key}={value}" for key, value in (of_diagrams | of_images).items()]
    program("features", "--samples", sheet, "--test-fraction=0", *flags, "-o", tmp_path / "out")
    diagrams = [phlin.diagram(sample, **of_diagrams) for sample in samples]
    with h5py.File(tmp_path / "out/features.h5") as file:
        expected = file["features"][:]
    assert expected.any()
    np.testing.assert_array_equal(
        phlin.PersistenceImage(**of_images).fit_transform(diagrams), expected
    )


def test_rows_of_birth_and_death_follow_the_formula():
    pairs = np.array([[0.1, 0.7], [0.4, 0.5], [0.2, np.inf]])
    image = phlin.PersistenceImage(
        sigma=0.2, C=3, p=2, birth_range=(0, 1), death_range=(0, 2), bins=(4, 5)
    )
    row, empty = image.fit_transform([pairs, []])
    x, y = np.meshgrid((np.arange(4) + 0.5) / 4, (np.arange(5) + 0.5) * 2 / 5)
    expected = sum(
        np.arctan(3 * (d - b) ** 2) * np.exp(-((b - x) ** 2 + (d - y) ** 2) / 0.08)
        for b, d in pairs[:2]
    )
    np.testing.assert_allclose(image.unflatten(row)[None], expected, atol=1e-12)
    assert not empty.any()
    assert image.get_feature_names_out()[6] == "birth2_death1"


def test_pairs_of_one_degree_give_that_degrees_cells():
    diagrams = [phlin.diagram(cloud) for cloud in clouds(5)]
    whole = phlin.PersistenceImage().set_output(transform="pandas").fit_transform(diagrams)
    loops = phlin.PersistenceImage().fit_transform([diagram[1] for diagram in diagrams])
    np.testing.assert_array_equal(whole.filter(like="degree1_"), loops)


def test_it_is_tuned_in_a_pipeline_and_finds_rings():
    random = np.random.default_rng(1)
    labels = np.arange(24) % 2
    discs = random.normal(size=(24, 30, 2))
    rings = discs / np.linalg.norm(discs, axis=2, keepdims=True) + 0.05 * discs
    diagrams = [phlin.diagram(cloud) for cloud in np.where(labels[:, None, None], rings, discs)]
    pipeline = make_pipeline(phlin.PersistenceImage(), LogisticRegression())
    search = GridSearchCV(pipeline, {"persistenceimage__sigma_factor": [1, 2]}, cv=3)
    assert search.fit(diagrams, labels).best_score_ == 1
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(search)).predict(diagrams), labels)


@pytest.mark.parametrize(
    "check",
    [
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_estimator_tags_renamed",
        "check_valid_tag_types",
        "check_mixin_order",
        "check_no_attributes_set_in_init",
        "check_do_not_raise_errors_in_init_or_set_params",
        "check_parameters_default_constructible",
        "check_get_params_invariance",
        "check_set_params",
    ],
)
def test_estimator_checks_that_need_no_data(check):
    getattr(estimator_checks, check)("PersistenceImage", phlin.PersistenceImage())


@pytest.mark.parametrize(
    "check",
    [
        "check_estimators_fit_returns_self",
        "check_estimators_overwrite_params",
        "check_dont_overwrite_parameters",
        "check_fit_score_takes_y",
        "check_fit_check_is_fitted",
        "check_fit_idempotent",
        "check_dict_unchanged",
        "check_estimators_pickle",
        "check_pipeline_consistency",
        "check_methods_sample_order_invariance",
        "check_readonly_memmap_input",
        "check_transformers_unfitted",
    ],
)
def test_estimator_checks_with_diagrams_as_their_data(monkeypatch, check):
    """They make tables of numbers, and this hook of theirs turns each row into a diagram."""

    def as_diagrams(estimator, X, X_test=None, **options):
        return np.stack([X, X + 1], axis=2)

    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", as_diagrams)
    getattr(estimator_checks, check)("PersistenceImage", phlin.PersistenceImage())


def test_different_filtrations_are_not_mixed():
    grey = np.random.default_rng(0).random((20, 20, 20))
    diagrams = [phlin.diagram(grey), phlin.diagram(grey > 0.5)]
    with pytest.raises(phlin.InputError, match=r"different filtrations \(distance, sublevel\)"):
        phlin.PersistenceImage().fit(diagrams)
    with pytest.raises(phlin.InputError, match="different filtrations"):
        phlin.PersistenceImage().fit(diagrams[:1]).transform(diagrams[1:])


def test_faults_are_named():
    found = phlin.diagram(clouds(1)[0], degrees=0)
    with pytest.raises(NotFittedError):
        phlin.PersistenceImage().transform([found])
    for samples, options, message in [
        (found, {}, "a list with a diagram for each sample"),
        ([], {}, "at least one sample"),
        ([found], {"degrees": 1}, "sample 0: degree 1 was not computed"),
        ([found, np.zeros((3, 2))], {}, "sample 1: expected a diagram"),
        ([np.zeros((3, 3))], {}, "sample 0: expected rows of birth and death"),
        ([[[0, np.nan]]], {}, "sample 0: expected rows of birth and death"),
        ([found], {"sigma": -1}, "^sigma: "),
        (pair_tables(), {"normalise": "size"}, "^normalise: "),
    ]:
        with pytest.raises(ValueError, match=message):
            phlin.PersistenceImage(**options).fit_transform(samples)
