"""A sheet as the operand, the extension after -o, Ctrl-C and YAML's merge keys."""

import json
import signal
import subprocess
import time

import numpy as np
import pytest
import yaml

from harness import command, datasets, phlin, start_until_work_is_saved
from program import environment
from sample_sets import assert_same_bits, blobs, image_set, save_set, stored_settings


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    image_set(folder)
    phlin("run", "samples.csv", "--target", "y", "--lambda", 0.1, cwd=folder)
    return folder


@pytest.mark.parametrize("name", ["a.CSV", "a.tsv", "a.txt"])
def test_a_sheet_as_the_operand_means_samples(study, tmp_path, name):
    text = (study / "samples.csv").read_text()
    (study / name).write_text("Scans: first batch\n" + text.replace(",", "\t"))
    phlin("features", study / name, "--target", "y", cwd=tmp_path)
    expected = datasets(study / "results/features.h5")
    assert_same_bits(datasets(tmp_path / "results/features.h5"), expected)


def test_a_study_file_may_be_named_like_a_sheet(study, tmp_path):
    (study / "study.csv").write_text("samples: samples.csv\nsigma: 3\n")
    phlin("features", study / "study.csv", "-o", tmp_path)
    assert stored_settings(tmp_path / "features.h5")["sigma"] == 3
    (study / "study.txt").write_text("samples: samples.csv\nsigmaa: 3\n")
    assert "line 2" in phlin("features", study / "study.txt", status=2).stderr
    twice = phlin("run", "samples.csv", "--samples", "samples.csv", cwd=study, status=2)
    assert "both name the samples" in twice.stderr


def test_predict_takes_the_sheet_either_way(study):
    named = phlin("predict", "results", "samples.csv", cwd=study).stdout
    assert phlin("predict", "results", "--samples", "samples.csv", cwd=study).stdout == named
    assert len(named.splitlines()) == 13


@pytest.mark.parametrize(
    ("words", "unknown", "known"),
    [
        (["diagram", "s0.npy"], ["a.png", "a.csv.gz"], ["a.CSV", "a.h5", "a"]),
        (["shapes", "s0.npy"], ["a.stl"], ["a.csv", "a.vtk"]),
        (["predict", "results", "s0.npy"], ["a.h5"], ["a.csv"]),
    ],
)
def test_an_unknown_extension_gets_a_warning(study, tmp_path, words, unknown, known):
    printed = phlin(*words, cwd=study).stdout
    for name in unknown + known:
        log = phlin(*words, "-q", "-o", tmp_path / name, cwd=study).stderr
        assert ("writes plain CSV" in log) == (name in unknown)
        assert name in known or (tmp_path / name).read_text() == printed


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    sheet = save_set(folder, [blobs(0, (96, 96, 96))])
    words = ["features", sheet, "--tile", 32, "--stride", 16, "--bins", 8]
    phlin(*words, "-o", folder / "whole")
    return words, datasets(folder / "whole/features.h5")


@pytest.mark.parametrize("ranks", [None, 2])
def test_ctrl_c_says_how_to_resume(long_study, tmp_path, ranks):
    words, expected = long_study
    process = start_until_work_is_saved(words, tmp_path, ranks)
    process.send_signal(signal.SIGINT)
    log = process.communicate()[1]
    assert log.count("the same command resumes") == 1, log
    assert ranks or process.returncode == -signal.SIGINT
    phlin(*words, "-o", tmp_path)
    assert_same_bits(datasets(tmp_path / "features.h5"), expected)


def catches_interrupt(process):
    with open(f"/proc/{process.pid}/status") as status:
        caught = next(line for line in status if line.startswith("SigCgt"))
    return int(caught.split()[1], 16) >> (signal.SIGINT - 1) & 1


def test_a_second_ctrl_c_ends_at_once(tmp_path):
    sheet = save_set(tmp_path, [np.random.default_rng(0).random((128, 128, 128), np.float32)])
    words = command("features", sheet, "-o", tmp_path / "out")
    with subprocess.Popen(words, env=environment(), stderr=subprocess.PIPE, text=True) as process:
        assert any("sublevel" in line for line in process.stderr)
        assert catches_interrupt(process)
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert any("A second Ctrl-C" in line for line in process.stderr)
        assert not catches_interrupt(process)
        process.send_signal(signal.SIGINT)
        assert process.wait() == -signal.SIGINT


@pytest.mark.parametrize(("flags", "resumes"), [([], False), (["--brick", 16], True)])
def test_a_diagram_promises_to_resume_only_by_bricks(tmp_path, flags, resumes):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).random((40, 40, 40)))
    words = command("diagram", "a.npy", *flags)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    env = environment() | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(words, env=env, cwd=tmp_path, text=True, **pipes) as process:
        process.stdout.readline()  # The rest fills the pipe, so the command cannot end.
        process.send_signal(signal.SIGINT)
        log = process.communicate()[1]
    assert (process.returncode, "resumes" in log) == (-signal.SIGINT, resumes)


MERGES = """
base: &base {sigma: 2, bins: 6, degree_0: {p: 2}}
x-more:
  fine: &fine {<<: *base, bins: 9, C: 0.5}
  lists: &lists {penalty: [lasso, ridge], l1_ratio: [0.2]}
samples: samples.csv
seed: 4
<<: [{seed: 1, target: y}, {target: z, folds: 3, lambda: 0.1}]
views:
  <<: {last: {sigma: 5, bins: 3}}
  first: &first {degree_0: {C: 3}, <<: [*fine, *base], invert: true}
  second: {<<: [{bins: 4}, *first]}
grid: {<<: *lists, l1_ratio: [0.7]}
"""


def test_merge_keys_agree_with_pyyaml(study, tmp_path):
    plain = {key: value for key, value in yaml.safe_load(MERGES).items() if key != "base"}
    del plain["x-more"]
    for name, text in (("merged", MERGES), ("plain", json.dumps(plain))):
        (study / f"{name}.yaml").write_text(text)
        phlin("fit", study / f"{name}.yaml", "-o", tmp_path / name)
    merged, expected = (tmp_path / name for name in ("merged", "plain"))
    assert (merged / "settings.json").read_text() == (expected / "settings.json").read_text()
    assert_same_bits(datasets(merged / "features.h5"), datasets(expected / "features.h5"))


def test_the_first_merged_mapping_wins_over_one_that_extends_it(study, tmp_path):
    """PyYAML 6.0 agrees with the standard here, but 6.0.5 gives 2."""
    (study / "a.yaml").write_text("a: &a {sigma: 1}\nb: &b {<<: *a, sigma: 2}\n<<: [*a, *b]")
    phlin("features", study / "a.yaml", "--samples", study / "samples.csv", "-o", tmp_path)
    assert stored_settings(tmp_path / "features.h5")["sigma"] == 1


def test_a_flag_ends_the_search_of_a_dotted_key(study, tmp_path):
    (study / "g.yaml").write_text(
        "samples: samples.csv\ntarget: y\nlambda: 0.1\nviews: {a: {}}\n"
        "grid: {degree_0.sigma: [1, 2], views.a.bins: [4, 5], degree_0.p: [1, 2]}"
    )
    phlin("fit", study / "g.yaml", "--degree-0", "sigma=3", "--views", "a.bins=6", "-o", tmp_path)
    settings = json.loads((tmp_path / "settings.json").read_text())
    assert settings["grid"] == {"degree_0.p": [1, 2]}
    assert stored_settings(tmp_path / "features.h5")["views"]["a"]["bins"] in (6, [6, 6])


BOMB = "x-0: &a0 {C: 1}\n" + "".join(
    f"x-{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}, *a{i}]}}\n" for i in range(25)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("seed: 1\n<<: 3", "line 2: '<<' takes a mapping"),
        ("<<: {C: 1}\n<<: {p: 1}", "line 2: '<<' is given twice"),
        ("'<<': {C: 1}", "unknown setting"),
        ("x-a: &a\n  sigma: wide\n<<: *a", "line 2: sigma"),
        ("degre_0: &a {C: 1}\ndegree_1: {<<: *a}", "line 1: unknown setting"),
        ("common: &a {C: 1}", "line 1: unknown setting"),
        ("degree_0: &a {<<: *a}", "nested more than"),
        (BOMB + "<<: *a25", "values"),
    ],
    ids=range(8),
)
def test_faulty_merges_are_refused(tmp_path, text, words):
    (tmp_path / "a.yaml").write_text(text)
    assert words in phlin("features", tmp_path / "a.yaml", status=2).stderr


@pytest.mark.parametrize("name", ["scan.npy", "run.xyz", "features.h5"])
def test_data_in_place_of_a_study_file_is_not_called_damaged(tmp_path, name):
    (tmp_path / name).write_bytes(b"1\n\nH 0 0 0\n" if name.endswith("xyz") else bytes(range(99)))
    assert "as --samples" in phlin("run", tmp_path / name, status=2).stderr
