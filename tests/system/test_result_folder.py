"""The names in a result folder, and the user's files that share it."""

import re
import shutil

import h5py
import pytest

from harness import csv_rows, phlin
from program import ROOT


@pytest.fixture
def molecules(tmp_path):
    return shutil.copytree(
        ROOT / "tests/data/format_1_components",
        tmp_path / "study",
        ignore=shutil.ignore_patterns("results"),
    )


@pytest.mark.parametrize("by_species", ["false", "true"])
def test_the_longest_view_name_keeps_the_names_of_its_datasets(molecules, by_species):
    for path in (molecules / "molecules").iterdir():
        path.write_text(path.read_text().replace("C ", "Carbon ").replace("N ", "Nitrogen "))
    view = "v" * 63
    phlin("fit", molecules / "study.yaml", "--views", f"{view}.by_species={by_species}")
    group = f"views/{view}/images/degree_0" + ("/Carbon-Nitrogen" if by_species == "true" else "")
    members = {"first_cell", "bins", "birth_range", "death_range", "sigma", "C", "p"}
    for name in ("features.h5", "model.h5"):
        with h5py.File(molecules / "results" / name) as file:
            assert set(file[group]) == members
    rows = csv_rows(phlin("predict", molecules / "results", molecules / "samples.csv").stdout)
    assert len(rows) == 8


def test_components_do_not_replace_a_sheet_of_that_name(molecules):
    sheet = shutil.copy(molecules / "samples.csv", molecules / "components.csv")
    result = phlin("fit", "--samples", sheet, "--model", "pca", "-o", molecules, status=2)
    assert "would replace the input" in result.stderr
    assert sheet.read_text() == (molecules / "samples.csv").read_text()
    phlin("features", "--samples", sheet, "-o", molecules)


def test_the_preset_does_not_replace_a_study_file_of_that_name(molecules):
    text = "samples: samples.csv\nmodel: pca\npreset: auto\noutput: .\n"
    (molecules / "preset.yaml").write_text(text)
    assert "would replace the input" in phlin("fit", molecules / "preset.yaml", status=2).stderr
    assert (molecules / "preset.yaml").read_text() == text


def test_a_name_unlike_any_column_gets_their_list():
    sheet = ROOT / "tests/data/format_1/samples.csv"
    flags = ("--samples", sheet, "--target", "permeability", "--dry-run")
    message = phlin("fit", *flags, status=2).stderr
    assert "its columns are 'path', 'strength', 'porosity'" in message


@pytest.mark.parametrize(("model", "signs"), [("pca", 2), ("nmf", 1)])
def test_only_the_signs_get_bars_in_the_legend_of_a_sample(molecules, model, signs):
    phlin("run", molecules / "study.yaml", "--model", model, "--explain-samples", 1)
    figure = min(molecules.glob("results/explain/samples/*/sample.svg")).read_text()
    legend = figure.split("<g class='legend'>")[1].split("</g>")[0]
    assert re.findall(r"height='(\d+)'", legend) == ["5"] * signs + ["12", "12"]
