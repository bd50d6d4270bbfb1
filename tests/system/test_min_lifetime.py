"""`min_lifetime` leaves the shorter pairs out of any diagram, and changes nothing else."""

import numpy as np
import pytest

from harness import column, csv_rows, datasets, phlin
from small_study import write_study


def lifetime(row):
    return abs(float(row["death"]) - float(row["birth"]))


def rows_of(*words):
    return csv_rows(phlin(*words).stdout)


@pytest.mark.parametrize(
    ("shape", "flags"),
    [
        ((12, 11, 10), ["--filtration", "superlevel"]),
        ((14, 13, 12), ["--threshold", 0.3, "--through", "x"]),
        ((5, 5, 4, 4), []),
        ((60, 3), ["--content", "points"]),
        ((30, 3), ["--filtration", "rips"]),
    ],
    ids=["greys", "distances", "four axes", "cech", "rips"],
)
def test_a_pair_stays_if_it_lives_long_enough(tmp_path, shape, flags):
    np.save(tmp_path / "a.npy", np.random.default_rng(1).random(shape))
    rows = rows_of("diagram", tmp_path / "a.npy", *flags)
    lifetimes = sorted({lifetime(row) for row in rows})
    least = lifetimes[len(lifetimes) // 2]
    kept = rows_of("diagram", tmp_path / "a.npy", *flags, "--min-lifetime", repr(least))
    assert kept == [row for row in rows if lifetime(row) >= least]
    assert 0 < len(kept) < len(rows)


@pytest.mark.parametrize(
    ("shape", "flags", "least"),
    [((14, 14, 14), [], 0.05), ((150, 3), ["--content", "points"], 0.01)],
    ids=["greys", "cech"],
)
def test_the_pairs_that_stay_keep_their_shapes(tmp_path, shape, flags, least):
    np.save(tmp_path / "a.npy", np.random.default_rng(2).random(shape))
    words = ("shapes", tmp_path / "a.npy", *flags, "--top", 5000)
    rows = rows_of(*words)
    kept = rows_of(*words, "--min-lifetime", least)
    assert kept == [row for row in rows if lifetime(row) >= least]
    assert len(kept) < len(rows)
    assert {row["degree"] for row in kept} == {"0", "1", "2"}


def test_a_study_and_its_predictions_keep_to_it(tmp_path):
    study = write_study(tmp_path / "in", 12, (40, 3), points=True)
    words = ("fit", study, "--content", "points", "-o", tmp_path / "out")
    phlin(*words)
    whole = datasets(tmp_path / "out/features.h5")
    assert "are up to date" in phlin(*words, "--min-lifetime", 0).stderr

    phlin(*words, "--min-lifetime", 0.01)
    trimmed = datasets(tmp_path / "out/features.h5")
    births, deaths = whole["diagrams/degree_1/birth"], whole["diagrams/degree_1/death"]
    assert 0 < len(trimmed["diagrams/degree_1/birth"]) < len(births)
    np.testing.assert_array_equal(
        trimmed["diagrams/degree_1/birth"], births[deaths - births >= 0.01]
    )
    predicted = rows_of("predict", tmp_path / "out", tmp_path / "in/samples.csv")
    decisions = datasets(tmp_path / "out/model.h5")["decision"].ravel()
    np.testing.assert_allclose(column(predicted, "prediction"), decisions, rtol=1e-5)
