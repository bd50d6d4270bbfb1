"""A result folder of every released format version must go on loading, wherever it is moved."""

import re
import shutil

import h5py
import pytest

from harness import csv_rows, datasets, phlin, read_table
from program import ROOT

DATA = ROOT / "tests/data"
FOLDERS = sorted(path.name for path in DATA.glob("format_*"))


@pytest.fixture(params=FOLDERS)
def study(request, tmp_path):
    return shutil.copytree(DATA / request.param, tmp_path / "moved")


def decisions_of(rows):
    """By sample and component. A model of a target has the single output "decision"."""
    return {
        (row["id"], name): float(value)
        for row in rows
        for name, value in row.items()
        if name == "decision" or name.startswith("component_")
    }


def stored_decisions(study):
    (table,) = [
        path
        for path in (study / "results").iterdir()
        if path.name in ("predictions.csv", "components.csv")
    ]
    return decisions_of(read_table(table))


def test_every_format_version_has_a_whole_folder(tmp_path):
    (tmp_path / "a.csv").write_text("0,9,0\n9,0,9\n0,9,0\n0,0,9\n")
    phlin("diagram", tmp_path / "a.csv", "--filtration", "sublevel", "-o", tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        newest = file.attrs["format_version"]
    for version in range(1, newest + 1):
        assert f"format_{version}" in FOLDERS, "add a small result folder to tests/data"
    for folder in FOLDERS:
        results = DATA / folder / "results"
        for name in ("features.h5", "model.h5"):
            with h5py.File(results / name) as file:
                assert file.attrs["format_version"] == int(folder.split("_")[1])
        assert (results / "summary.json").is_file() and (results / "settings.json").is_file()
        assert list(results.glob("journal/*.journal"))


def test_the_model_predicts_what_it_did(study):
    rows = csv_rows(phlin("predict", study / "results", study / "samples.csv").stdout)
    assert decisions_of(rows) == pytest.approx(stored_decisions(study), rel=1e-10)


def test_the_model_can_be_explained(study):
    assert "checksum" not in phlin("explain", study / "study.yaml").stderr
    rows = read_table(study / "results/explain/terms.csv")
    decisions = {(row["id"], row["class"] or "decision"): float(row["decision"]) for row in rows}
    assert decisions == pytest.approx(stored_decisions(study), rel=1e-10)


@pytest.mark.parametrize(
    ("study", "flags"),
    [
        ("format_1", "--folds 3"),
        ("format_1_views", "--folds 3 --penalty ridge --scale-blocks --target-transform sqrt"),
        ("format_1_components", "--model pca --components 2"),
    ],
    indirect=["study"],
)
def test_the_features_fit_to_the_stored_model(study, flags):
    model = datasets(study / "results/model.h5")
    flags = flags.split() + (["--lambda", model["lambda"]] if "lambda" in model else [])
    result = phlin("fit", "--features", study / "results/features.h5", *flags, "-o", study / "new")
    assert "checksum" not in result.stderr
    assert model["coefficients"].any()
    refitted = datasets(study / "new/model.h5")["coefficients"]
    assert refitted == pytest.approx(model["coefficients"], abs=1e-7)


@pytest.mark.parametrize(
    ("study", "journal"),
    [(name, f"{name}/results/journal") for name in FOLDERS] + [("format_1", "packed_journal")],
    indirect=["study"],
)
def test_a_run_resumes_from_the_journal_alone(study, journal):
    before = datasets(study / "results/features.h5")
    shutil.rmtree(study / "results")
    shutil.copytree(DATA / journal, study / "results/journal")
    log = phlin("fit", study / "study.yaml").stderr
    assert set(re.findall(r"(\d+) computed in ", log)) <= {"0"}
    after = datasets(study / "results/features.h5")
    for name, values in before.items():
        if name == "features" or "diagrams/" in name or name in ("covariates", "descriptors"):
            assert after[name] == pytest.approx(values, rel=1e-12, nan_ok=True), name


@pytest.mark.parametrize(
    ("filtration", "digest"),
    [
        ("sublevel", "e3018840e4e90429d41b925e45982e3c"),
        ("superlevel", "7a3f5714c7be7396f609635fc5390dc8"),
        ("distance", "a892f875372fac3e49d952f6bc597933"),
        ("cech", "5ca24afdee0fd18906f9d4b67b167a91"),
        ("rips", "b4ed4265078ae61d24bd8a3c5279784c"),
    ],
)
def test_each_filtration_keeps_its_journal_keys(tmp_path, filtration, digest):
    """The digest of the inputs is one of the samples' ids and journal keys."""
    (tmp_path / "a.csv").write_text("0,9,0\n9,0,9\n0,9,0\n0,0,9\n")
    (tmp_path / "sheet.csv").write_text("path\na.csv\n")
    flags = ("--filtration", filtration, "--birth-range", "0,9", "--death-range", "0,9")
    phlin("features", "--samples", tmp_path / "sheet.csv", *flags, "-o", tmp_path / "out")
    with h5py.File(tmp_path / "out/features.h5") as file:
        assert file.attrs["inputs_digest"] == digest


@pytest.mark.parametrize("study", ["format_1"], indirect=True)
def test_a_newer_format_is_refused(study):
    with h5py.File(study / "results/model.h5", "r+") as file:
        file.attrs["format_version"] = 99
    result = phlin("predict", study / "results", study / "samples.csv", status=1)
    assert "model.h5: format version 99 needs a newer phlin" in result.stderr
