"""phlin.run, phlin.load and the plots, compared with the program run by hand."""

import html
import json
import os
import shutil
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import ase
import h5py
import numpy as np
import pandas as pd
import pytest
from ase.calculators.singlepoint import SinglePointCalculator
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import phlin
from harness import column, csv_rows, datasets, read_table, run, write_sheet
from harness import phlin as by_hand
from phlin import plots, tables
from program import BUILD, ROOT, environment, mpirun
from sample_sets import blobs

QUICK = {"bins": 4, "lambda_count": 5, "stability": 2, "explain_samples": 1}
QUICK_FLAGS = [f"--{key}={value}" for key, value in QUICK.items()]
IDS = ["007", "NA", "nan", "1e3", "=1+1", "'=2", 'a,"b"', "# c", "</iframe><b>é", "-x"]
SCANS = [blobs(seed, (20, 24)) for seed in range(20)]
TARGETS = [scan[:10].mean() / 3 for scan in SCANS]

pytestmark = pytest.mark.filterwarnings("ignore::phlin.PhlinWarning")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in environment().items():
        monkeypatch.setenv(name, value)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A sheet with awkward ids, and its result from the program."""
    folder = tmp_path_factory.mktemp("study")
    rows = []
    for i, scan in enumerate(SCANS):
        np.save(folder / f"{i}.npy", scan)
        rows.append({"path": f"{i}.npy", "id": (IDS + list("abcdefghij"))[i], "k": TARGETS[i]})
    write_sheet(folder / "samples.csv", rows)
    flags = ["--samples=samples.csv", "--target=k", "--penalty=ridge", *QUICK_FLAGS]
    by_hand("run", *flags, cwd=folder)
    return folder


def frame_of_arrays(**columns):
    return pd.DataFrame({"path": SCANS, "k": TARGETS, **columns})


def assert_same_results(folder, expected, but=()):
    for name in ("features.h5", "model.h5"):
        ours, theirs = datasets(Path(folder, name)), datasets(Path(expected, name))
        assert ours.keys() == theirs.keys()
        for key in ours.keys() - set(but):
            np.testing.assert_array_equal(ours[key], theirs[key], key)


def start_python(script, *launcher):
    return subprocess.Popen(
        [*launcher, sys.executable, "-c", script],
        env=environment(PYTHONPATH=str(BUILD / "python")),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def test_a_sheet_gives_the_programs_bits_with_nothing_on_the_path(study, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    result = phlin.run(study / "samples.csv", target="k", penalty="ridge", **QUICK)
    assert result.folder == Path("results").absolute()
    assert_same_results("results", study / "results")
    printed = capsys.readouterr()
    assert printed.out.startswith("verdict: ")
    assert "phlin: diagrams: 20 computed" in printed.err


def test_a_frames_paths_start_in_the_working_folder_and_its_index_holds_ids(
    study, tmp_path, monkeypatch, capsys
):
    frame = pd.DataFrame(read_table(study / "samples.csv")).assign(k=TARGETS)
    frame = frame.set_index("id").rename_axis(None)[["k", "path"]]
    monkeypatch.chdir(study)
    phlin.run(frame, target="k", penalty="ridge", output=tmp_path / "out", quiet=True, **QUICK)
    assert_same_results(tmp_path / "out", study / "results")
    assert tuple(capsys.readouterr()) == ("", "")


def test_arrays_of_any_layout_are_written_once_and_their_diagrams_reused(study, capsys):
    frame = frame_of_arrays(spectrum=[np.ones(2000)] * 20)
    phlin.run(frame, target="k", penalty="ridge", **QUICK)
    assert_same_results("results", study / "results", but=["samples/id"])
    written = {path: path.stat().st_mtime_ns for path in Path("results/inputs").glob("*.npy")}
    assert len(written) == 20

    frame["path"] = [np.asfortranarray(scan[::-1])[::-1] for scan in SCANS[:-1]] + [SCANS[-1].T]
    result = phlin.run(frame[::-1], target="k", command="fit", **QUICK)
    assert "diagrams: 1 computed" in capsys.readouterr().err
    assert all(path.stat().st_mtime_ns == time for path, time in written.items())
    assert result.predictions.index.tolist() == [str(i) for i in range(19, -1, -1)]


def test_a_frames_cells_keep_their_values():
    """The text "0,5" must not make thousands of 1.234."""
    values = np.array([1.234, 1e-300, -999.125, *TARGETS[3:]])
    single = np.float32(TARGETS)
    frame = frame_of_arrays(k=values, single=single, note="0,5", crop=[(2, 3, 10, 12)] * 20)
    frame["k"] = frame["k"].astype("Float64")
    frame.loc[5, "k"] = pd.NA
    given = {"target": "k", "covariates": ["single"], "crop": "crop", "skip_bad": True}
    phlin.run(frame, command="features", **given)
    stored = datasets("results/features.h5")
    np.testing.assert_array_equal(stored["target"], np.delete(values, 5))
    np.testing.assert_array_equal(stored["covariates"][:, 0], np.delete(single, 5))

    frame["path"] = [scan[3:15, 2:12] for scan in SCANS]
    cut = phlin.run(frame, command="features", output="cut", **given | {"crop": None})
    np.testing.assert_array_equal(cut.features, stored["features"])


def test_atoms_keep_their_positions_cell_and_energy():
    random = np.random.default_rng(0)
    cell = np.diag([6.0, 7, 8]) + random.random((3, 3)) / 3
    frames = [
        ase.Atoms("Si4O8", random.random((12, 3)) @ cell, cell=cell, pbc=[True, True, False])
        for _ in range(12)
    ]
    energies = random.normal(size=12)
    with open("frames.xyz", "w") as file:
        for atoms, energy in zip(frames, energies.tolist(), strict=True):
            atoms.calc = SinglePointCalculator(atoms, energy=energy)
            atoms.info["note"] = 'a "b"\nenergy=1'
            lattice = " ".join(map(repr, cell.ravel().tolist()))
            print(f'12\nLattice="{lattice}" pbc="T T F" energy={energy!r}', file=file)
            for symbol, place in zip(atoms.symbols, atoms.positions.tolist(), strict=True):
                print(symbol, *place, file=file)
    flags = ["--target=energy", "--periodic", "--radii=Si=0.275,O=1.275", *QUICK_FLAGS]
    by_hand("fit", "--samples=frames.xyz", *flags, "-o", "expected")
    given = {"target": "energy", "periodic": np.True_, "radii": {"Si": 0.275, "O": 1.275}, **QUICK}
    for output, samples in (("frames", frames), ("rows", pd.DataFrame({"path": frames}))):
        result = phlin.run(samples, command="fit", output=output, **given)
        assert_same_results(output, "expected", but=["samples/id"])
    assert result.predictions["target"].tolist() == energies.tolist()

    expected = column(csv_rows(by_hand("predict", "expected", "frames.xyz").stdout), "prediction")
    table = result.predict([frames[3], frames[:2]])
    assert table.index.tolist() == ["0", "1#0", "1#1"]
    assert table["prediction"].tolist() == expected[[3, 0, 1]].tolist()

    frames[0].rattle(0.1)
    with pytest.raises(phlin.PhlinError, match="energy"):
        phlin.run(frames, command="fit", output="moved", **given)


def test_settings_pass_exactly():
    name, view = '[k], "a": #1 $HOME', 'no: "😀\x85", {x}'
    frame = frame_of_arrays(**{name: TARGETS, "[Fe]": np.arange(20) % 3})
    result = phlin.run(
        frame,
        command="fit",
        target=name,
        covariates="[Fe]",
        views={view: {"phase": np.uint8(0), "degrees": range(1)}, "null": {"invert": False}},
        grid={"C": pd.Series([1 / 3]), "through": [None]},
        sigma=np.float32(0.7),
        birth_range=np.array([-4.1, 0.1 + 0.2]),
        degree_1={"bins": (2, 3)},
        lambda_=1e-5 / 3,
        threshold=None,
        output=Path("--a b"),
        **QUICK,
    )
    settings = json.loads(Path("--a b/settings.json").read_text())
    expected = {
        "target": name,
        "covariates": ["[Fe]"],
        "views": {view: {"phase": 0, "degrees": [0]}, "null": {"invert": False}},
        "grid": {"C": [1 / 3], "through": [None]},
        "sigma": float(np.float32(0.7)),
        "birth_range": [-4.1, 0.1 + 0.2],
        "degree_1": {"bins": [2, 3]},
        "lambda": 1e-5 / 3,
    }
    assert {key: settings[key] for key in expected} == expected
    assert result.features[view].shape == (20, 16)
    assert result.features["null"][1].shape == (20, 6)


def test_a_study_file_names_the_result_folder_and_the_column_of_masks():
    Path("studies").mkdir()
    Path("studies/a.yaml").write_text("target: k\nmask: inside\noutput: ../out\nbins: 9\n")
    mask = np.ones((20, 24), bool)
    mask[:4] = False
    np.save("mask.npy", mask)
    frame = frame_of_arrays(inside=["mask.npy", mask] * 10)
    result = phlin.run("studies/a.yaml", samples=frame, command="fit", **QUICK)
    assert result.folder.resolve() == Path("out").resolve()
    phlin.run(frame_of_arrays(), target="k", mask=mask, command="fit", **QUICK)
    assert_same_results("out", "results")
    np.testing.assert_allclose(result.predict(frame)["decision"], result.predictions["decision"])

    Path("studies/b.yml").write_text("samples: ../mask.npy\n")
    assert phlin.run("studies/b.yml", command="features").folder == Path.cwd() / "studies/results"


def test_a_dry_run_writes_nothing(capsys):
    assert phlin.run(frame_of_arrays(), target="k", dry_run=True) is None
    assert "samples: 20" in capsys.readouterr().out
    assert os.listdir() == []


def test_failures_carry_the_programs_message(study):
    sheet = study / "samples.csv"
    Path("bad.yaml").write_text("sigma: wide\n")
    for source, given, words, status, kind in (
        (sheet, {"sigmaa": 1}, ["--sigmaa=1"], 2, phlin.SettingsError),
        ("bad.yaml", {}, ["bad.yaml"], 2, phlin.SettingsError),
        ("no.csv", {"target": "k"}, ["--samples=no.csv", "--target=k"], 1, phlin.PhlinError),
    ):
        with pytest.raises(kind) as caught:
            phlin.run(source, **given)
        assert by_hand("run", *words, status=status).stderr == f"phlin: error: {caught.value}\n"


@pytest.mark.parametrize(
    ("source", "given", "message"),
    [
        (pd.DataFrame({"file": ["a"]}), {}, "needs a column named 'path'; it has file"),
        ([SCANS[0], SCANS[0] * 1j], {}, "^row 1: .* no real numbers"),
        ([SCANS[0], np.zeros((0, 3))], {"command": "features"}, "^row 1: the array is empty"),
        ([np.ma.masked_equal(SCANS[0], 0)], {}, "would lose its mask"),
        ([pd.DataFrame({"y": [1.5], "x": [2]})], {}, "would lose their names"),
        ("a.csv", {"samples": "b.csv"}, "given twice"),
        ("a.csv", {"sigma": [object()]}, "sigma: a value of the type object"),
        ("a.csv", {"ranks": 0}, "ranks: expected"),
        ("a.csv", {"shard": "0/2"}, "make no result"),
    ],
)
def test_arguments_that_cannot_be_passed_on_are_refused(source, given, message):
    with pytest.raises(phlin.PhlinError, match=message):
        phlin.run(source, **given)


def test_warnings_point_at_the_callers_line_and_classes_keep_their_type():
    labels = ["NA", "=b", "007"] * 6 + ["NA"] * 2
    frame = frame_of_arrays(text=labels, number=np.arange(20) % 2)
    with pytest.warns(phlin.PhlinWarning, match="'NA' is fitted as a class") as caught:
        result = phlin.run(frame, target="text", quiet=True, **QUICK)
    assert {warning.filename for warning in caught} == {__file__}
    assert result.predictions["target"].tolist() == labels
    assert result.weights.index.tolist() == ["007", "=b", "NA"]
    assert result.predict(SCANS)["prediction"].tolist() == result.predictions["prediction"].tolist()
    assert result.plot(1, of="=b", ax=Figure().add_subplot()).get_title() == "=b: degree 1"

    result = phlin.run(frame, target="number", class_weight={0: 1, 1: 2}, command="fit", **QUICK)
    assert result.predictions["target"].tolist() == frame["number"].tolist()


def test_the_time_limit_raises_and_the_same_call_resumes(study):
    given = {"target": "k", "penalty": "ridge", **QUICK}
    with pytest.raises(phlin.StoppedError, match=r"time limit; .* the same call resumes"):
        phlin.run(study / "samples.csv", time_limit=1e-6, **given)
    with pytest.raises(phlin.InputError, match="has not finished"):
        phlin.load("results")
    phlin.run(study / "samples.csv", **given)
    assert_same_results("results", study / "results")


@pytest.mark.parametrize("interrupt", [os.kill, os.killpg], ids=["python alone", "as a terminal"])
@pytest.mark.usefixtures("child_python")
def test_the_log_comes_at_once_and_an_interrupt_ends_the_program(interrupt):
    """The study would take minutes."""
    np.save("noise.npy", np.random.default_rng(0).random((128, 128, 128), np.float32))
    script = "import phlin; phlin.run('noise.npy', tile=48, stride=3, model='pca', degrees=[1])"
    with start_python(script) as process:
        try:
            assert process.stdout.readline().startswith("phlin: ")
            interrupt(process.pid, signal.SIGINT)
            printed = process.communicate(timeout=60)[0]
            with pytest.raises(ProcessLookupError):
                os.killpg(process.pid, 0)
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert printed.endswith("finished work is saved, and the same call resumes\n")
    assert "KeyboardInterrupt: phlin has stopped" in printed


def test_ranks_share_one_study(study, monkeypatch, capsys):
    monkeypatch.setenv("OMPI_MCA_rmaps_base_oversubscribe", "1")
    monkeypatch.setenv("PHLIN_MPI", "no")
    given = {"target": "k", "threads": 1, "degree_0": {"p": 1}, "command": "features", **QUICK}
    result = phlin.run(study / "samples.csv", ranks=2, **given)
    assert capsys.readouterr().err.count("diagrams: 20 computed") == 1
    pd.testing.assert_frame_equal(result.features, phlin.load(study / "results").features)
    assert len(list(Path("results/journal").glob("rank-*"))) == 2
    with pytest.raises(phlin.SettingsError, match=r"^unknown setting"):
        phlin.run(study / "samples.csv", ranks=2, sigmaa=1)


@pytest.mark.usefixtures("child_python")
def test_each_mpi_task_runs_studies_of_its_own(study):
    script = (
        "import os, phlin\n"
        "for name in 'ab':\n"
        "    output = name + os.environ['OMPI_COMM_WORLD_RANK']\n"
        f"    phlin.run({str(study / 'samples.csv')!r}, command='features', output=output)\n"
    )
    run(*mpirun(2), sys.executable, "-c", script, env=environment(PYTHONPATH=str(BUILD / "python")))
    assert [len(phlin.load(name).features) for name in ("a0", "a1", "b0", "b1")] == [20] * 4


def test_tables_hold_the_files_values_under_the_sheets_ids(study):
    result = phlin.load(study / "results")
    stored = datasets(study / "results/features.h5")
    assert result.summary == json.loads((study / "results/summary.json").read_text())
    assert repr(result).startswith(f"verdict: {result.summary['verdict']}: ")
    assert result.features.index.tolist()[:10] == result.predictions.index.tolist()[:10] == IDS
    np.testing.assert_array_equal(result.features, stored["features"])
    assert result.predictions["target"].tolist() == TARGETS
    decisions = datasets(study / "results/model.h5")["cv/decision"]
    assert result.out_of_fold["decision"].tolist() == decisions[~np.isnan(decisions)].tolist()

    regions = read_table(study / "results/explain/regions.csv")
    assert result.regions["description"].tolist() == [row["description"] for row in regions]
    assert result.regions["effect"].tolist() == column(regions, "effect").tolist()
    cells = read_table(study / "results/explain/learned_diagram.csv")
    assert result.weights.iloc[0].tolist() == column(cells, "weight").tolist()
    for level in ("degree", "birth", "death"):
        labels = result.features.columns.get_level_values(level)
        np.testing.assert_allclose(labels, column(cells, level), atol=1e-12)


def test_a_large_matrix_stays_on_the_disk(study, monkeypatch):
    shutil.copytree(study / "results", "results")
    expected = phlin.load("results").features
    monkeypatch.setattr(tables, "MOST_BYTES_READ", 0)
    mapped = phlin.load("results").features
    pd.testing.assert_frame_equal(mapped, expected)
    with h5py.File("results/features.h5", "r+") as file:
        file["features"][0, 0] = 42
    assert mapped.iloc[0, 0] == 42


@pytest.mark.parametrize("name", ["format_1", "format_1_views", "format_1_components"])
def test_stored_folders_open_and_predict(name):
    folder = ROOT / "tests/data" / name
    result = phlin.load(folder / "results")
    assert result.features.shape == (result.summary["samples"], result.summary["cells"])
    assert result.weights.columns.equals(result.features.columns)
    assert result._repr_html_() is None
    assert result.plot(ax=Figure().add_subplot()).get_xlabel() == "birth"
    table = result.components if "components" in name else result.predictions
    last = table.columns[-1]
    predicted = result.predict(folder / "samples.csv")
    assert predicted.index.equals(table.index)
    np.testing.assert_allclose(predicted[last], table[last], atol=1e-9)
    assert repr(result).startswith("pca: 2 components" if "components" in name else "verdict: ")
    with pytest.raises(phlin.InputError, match=r"has no explain/regions\.csv"):
        _ = result.regions


def test_a_sweep_of_an_array_gives_components():
    scan = np.block([SCANS[:4], SCANS[4:8], SCANS[8:12]])
    np.save("scan.npy", scan)
    flags = ["--tile=24,20", "--model=nmf", "--components=2", *QUICK_FLAGS[:1]]
    by_hand("fit", "--samples=scan.npy", *flags, "-o", "expected")
    result = phlin.run(scan, tile=(24, 20), model="nmf", components=2, bins=4)
    expected = column(read_table(Path("expected/components.csv")), "component_2")
    assert result.components["component_2"].tolist() == expected.tolist()
    assert result.components.index[1] == "0@x24_y0"
    assert result.plot(0, of=2, ax=Figure().add_subplot()).get_title() == "component_2: degree 0"


def test_a_model_of_given_features_shows_those(study):
    result = phlin.run(features=study / "results/features.h5", command="fit", lambda_count=5)
    pd.testing.assert_frame_equal(result.features, phlin.load(study / "results").features)


def test_other_folders_get_a_clear_error(study):
    for name in ("fitting", "summing", "cut", "newer"):
        shutil.copytree(study / "results", name)
    for path in ("fitting/model.h5", "fitting/settings.json", "summing/summary.json"):
        os.remove(path)
    os.truncate("cut/model.h5", 1000)
    with h5py.File("newer/model.h5", "r+") as file:
        file.attrs["format_version"] = 2
    for folder, message in {
        "absent": "no such folder",
        study: "no result folder",
        "cut/model.h5": "a file, not a folder",
        "fitting": "has not finished",
        "summing": "has not finished",
        "cut": "model.h5: cannot be read",
        "newer": "newer version",
    }.items():
        with pytest.raises(phlin.InputError, match=message):
            phlin.load(folder)


def test_a_result_never_shows_the_tables_of_a_later_run(study):
    shutil.copytree(study / "results", "results")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        first = phlin.load("results")
    with pytest.warns(phlin.PhlinWarning, match="features are newer than the model"):
        phlin.run(command="features", bins=5)
    phlin.run()
    for use in (lambda: first.predictions, lambda: first.features, lambda: first.predict(SCANS)):
        with pytest.raises(phlin.InputError, match="a later run has replaced"):
            use()
    assert first._repr_html_() is None


def test_a_folder_of_features_has_no_model(study):
    result = phlin.run(study / "samples.csv", command="features", bins=4)
    assert (result.summary, result.features.shape) == ({}, (20, 32))
    assert repr(result).startswith("features only")
    with pytest.raises(phlin.InputError, match=r"has no model\.h5"):
        result.predict(SCANS)


def test_predictions_keep_the_order_of_mixed_inputs(study):
    before = sorted((study / "results").rglob("*"))
    result = phlin.load(study / "results")
    np.save("-a.npy", SCANS[1])
    frame = pd.DataFrame({"path": [SCANS[4], "-a.npy"]}, index=["NA", "007"])
    with h5py.File(study / "results/model.h5"):
        table = result.predict([SCANS[7], "-a.npy", SCANS[2], SCANS[7], frame, study / "3.npy"])
    assert table.index.tolist() == ["0", "-a.npy", "2", "3", "NA", "007", str(study / "3.npy")]
    paths = [study / f"{i}.npy" for i in (7, 1, 2, 7, 4, 1, 3)]
    expected = column(csv_rows(by_hand("predict", study / "results", *paths).stdout), "prediction")
    assert table["prediction"].tolist() == expected.tolist()
    assert result.predict(1 - SCANS[7], phase=0)["prediction"].tolist() == [expected[0]]
    assert sorted((study / "results").rglob("*")) == before

    assert len(result.predict(pd.Series(["-a.npy"] * 2).values)) == 2
    with pytest.raises(phlin.PhlinError, match=r"absent\.npy"):
        result.predict([SCANS[0], "absent.npy"])
    assert result.predict(["absent.npy", SCANS[0]], skip_bad=True).index.tolist() == ["1"]


def test_the_notebooks_page_holds_the_whole_report_in_a_sandbox(study):
    shutil.copytree(study / "results", "<b>")
    page = phlin.load("<b>")._repr_html_()
    assert page.count("<") == 4
    assert 'sandbox="allow-scripts allow-downloads"' in page
    document = html.unescape(page.partition('srcdoc="')[2].partition('"')[0])
    assert document.startswith(Path("<b>/report.html").read_text("utf-8"))


def test_the_learned_diagram_puts_each_weight_at_its_cell(study):
    ax = phlin.load(study / "results").plot(1, ax=Figure().add_subplot())
    mesh = ax.collections[0]
    corners = mesh.get_coordinates()
    centres = (corners[1:, 1:] + corners[:-1, :-1]).reshape(-1, 2) / 2
    rows = read_table(study / "results/explain/learned_diagram.csv")
    cells = [row for row in rows if row["degree"] == "1"]
    np.testing.assert_allclose(
        centres.T, [column(cells, "birth"), column(cells, "death")], 0, 1e-12
    )
    assert mesh.get_array().ravel().tolist() == column(cells, "weight").tolist()
    assert mesh.norm(0) == 0.5
    with pytest.raises(phlin.SettingsError, match="it has degree 0; degree 1"):
        phlin.load(study / "results").plot(2)


def test_a_diagrams_plot_counts_the_pairs_and_marks_the_infinite_ones():
    ax = Figure().add_subplot()
    birth, death = [0.5, 0.5, 1.5, 0.25, -np.inf], [2.5, 2.5, 3.5, np.inf, 1]
    assert plots.plot_pairs(birth, death, degree=1, ax=ax, bins=4, birth_range=(0, 4)) is ax
    mesh = ax.collections[0]
    assert isinstance(mesh.norm, LogNorm)
    assert mesh.get_array().filled(0).tolist() == [[0] * 4, [0] * 4, [2, 0, 0, 0], [0, 1, 0, 0]]
    diagonal, essential, across = (line.get_xydata().tolist() for line in ax.lines)
    assert (diagonal, essential, across) == ([[0, 0], [4, 4]], [[0.25, 4]], [[0, 1]])


@pytest.mark.parametrize(
    ("birth", "death"),
    [([], []), ([0], [np.inf]), ([255, 3], [-np.inf, 1]), (np.arange(999), np.arange(999) + 7)],
    ids=["empty", "essential", "superlevel", "whole numbers"],
)
def test_the_default_plot_shows_every_pair(birth, death):
    ax = plots.plot_pairs(birth, death, degree=0, ax=Figure(figsize=(3, 3)).add_subplot())
    ax.figure.draw_without_rendering()
    marked = sum(len(line.get_xdata()) for line in ax.lines[1:])
    assert ax.collections[0].get_array().filled(0).sum() + marked == len(birth)
