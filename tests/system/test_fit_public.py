"""Scores on public data, beside those from other tools' diagrams and solvers."""

import pytest

from harness import public_data, read_table, write_sheet
from learning import fit

pytestmark = pytest.mark.unsanitized("too slow, and the small studies run the same code")

BEREA = ["--target", "diffusivity", "--phase", 0, "--stability", 0]


def test_berea_scores_equal_the_references(tmp_path):
    flags = ["--samples", public_data("ct/berea_blocks/samples.csv"), *BEREA]
    flags += ["--sigma", 1.5, "--C", 0.5, "--bins", 51]
    flags += ["--birth-range", "-20.5,30.5", "--death-range", "-20.5,30.5"]
    for penalty, reference in [("ridge", 0.41), ("lasso", 0.40)]:
        summary = fit(tmp_path, *flags, "--penalty", penalty, threads=2).summary
        assert summary["test_score"] == pytest.approx(reference, abs=0.06)
    summary = fit(tmp_path, *flags, "--covariates", "porosity", "--lambda", 1e3).summary
    assert summary["baseline_score"] == pytest.approx(0.66, abs=0.01)


def test_paths_through_berea_beat_porosity(tmp_path):
    folder = public_data("ct/berea_blocks")
    rows = [
        {**row, "path": folder / row["path"], "split": "train", "fold": index % 4}
        for index, row in enumerate(read_table(folder / "samples.csv"))
    ]
    flags = ["--samples", write_sheet(tmp_path / "samples.csv", rows), *BEREA, "--through", "z"]
    flags += ["--covariates", "porosity"]
    assert fit(tmp_path / "out", *flags, threads=2).summary["cv_score"] >= 0.77
    flags += ["--penalty", "ridge", "--sigma", 2, "--C", 0.01, "--p", 2]
    flags += ["--birth-range", "-26.5,24.5", "--death-range", "-20.5,30.5", "--bins", 34]
    summary = fit(tmp_path / "out", *flags, threads=2).summary
    assert summary["baseline_cv_score"] == pytest.approx(0.66, abs=0.01)
    assert summary["cv_score"] >= 0.77


def test_silicon_energies_with_automatic_images(tmp_path):
    flags = ["--samples", public_data("atoms/silicon_md/samples.csv"), "--target", "energy"]
    assert fit(tmp_path, *flags, "--periodic", threads=2).summary["test_score"] >= 0.99
