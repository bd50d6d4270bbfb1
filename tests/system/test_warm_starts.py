"""The halves of a study start from the whole fit, which must change nothing but their time."""

import h5py
import numpy as np
import pytest

from harness import phlin, write_sheet
from learning import blob_study, fit, fit_arrays


@pytest.mark.parametrize(
    ("target", "penalty", "ranks"), [("width", "lasso", None), ("kind", "elastic-net", 2)]
)
def test_warm_halves_select_the_cells_that_cold_ones_do(tmp_path, target, penalty, ranks):
    write_sheet(tmp_path / "sheet.csv", blob_study(tmp_path, count=150))
    study = ["--samples", tmp_path / "sheet.csv", "--target", target, "--bins", "8,8"]
    phlin("features", *study, "-o", tmp_path / "warm")
    flags = ["--penalty", penalty, "--stability", 8, "--lambda-count", 1, "--group-by", "none"]
    largest = fit(tmp_path / "warm", *study, *flags).summary["lambda"]
    flags += ["--lambda", largest / (100 if penalty == "lasso" else 8)]
    warm = fit(tmp_path / "warm", *study, *flags, "--ranks-per-fit", ranks or 1, ranks=ranks)
    assert 1 < warm.summary["nonzero"] < 30
    assert warm.summary["unconverged_fits"] == 0

    # Without its images, the same matrix gets no warm start.
    with h5py.File(tmp_path / "warm/features.h5") as file:
        features = file["features"][:]
    known = {"split": warm.model["split"]}
    cold = fit_arrays(tmp_path / "cold", features, warm.model["target"], *flags, **known)
    frequency = warm.model["stability/frequency"]
    assert ((frequency > 0) & (frequency < 1)).any()
    np.testing.assert_array_equal(frequency, cold.model["stability/frequency"])
