"""Shapes, plots and explanations of scans that do not fit in `memory`, beside those of the same
scans in memory."""

import re
import shutil

import numpy as np
import pytest
import tifffile
from scipy import ndimage

from benchmark.measure import run_process
from explanations import RIDGE, noise_study, pairs_of, position, read_vtk, vtk_array
from harness import column, csv_rows, phlin, shapes
from program import PROGRAM

TINY = ("--memory", 0.003)  # enough to explain, but not to compute a diagram
SMALL = ("--memory", 0.017)
OWN_COLUMNS = ("size", "shape_size", "members", "extent")


def smooth(seed, shape, width=1.5):
    noise = np.random.default_rng(seed).normal(size=shape)
    values = ndimage.gaussian_filter(noise, width, mode="wrap")
    return values / values.std()


def without_shapes(rows):
    return [{key: row[key] for key in row if key not in OWN_COLUMNS} for row in rows]


def voxels_by_label(path):
    found = {}
    for line in path.read_text().splitlines()[2:]:
        words = line.split()
        found.setdefault(int(words[4]), []).append(int(words[-2]))
    return found


@pytest.mark.parametrize(
    ("shape", "grey", "flags"),
    [
        ((140, 124, 120), False, ("--metric", "euclidean", "--periodic")),
        (
            (140, 124, 120),
            False,
            ("--construction", "top", "--crop", "3,2,1,116,120,138", "--stable", 0),
        ),
        ((100, 90, 84), True, ("--filtration", "superlevel", "--periodic", "z")),
        ((2000, 1400), False, ("--metric", "euclidean")),
    ],
)
def test_windows_give_the_shapes_of_the_whole_scan(tmp_path, shape, grey, flags):
    values = smooth(1, shape)
    np.save(tmp_path / "a.npy", np.int16(50 * values) if grey else np.uint8(values > 0.4))
    for degree in range(len(shape)):
        words = ("a.npy", *flags, "--degrees", degree, "--near", "20,5" if grey else "-1,2")
        whole = shapes(*words, "--top", 8, "-o", "whole.xyz", cwd=tmp_path)
        parts = shapes(*words, "--top", 8, "-o", "parts.xyz", *SMALL, cwd=tmp_path)
        assert "extent" not in whole[0] and without_shapes(parts) == without_shapes(whole)
        expected, found = (voxels_by_label(tmp_path / f"{n}.xyz") for n in ("whole", "parts"))
        for label, row in enumerate(parts, 1):
            if row["extent"] == "cut short":
                assert set(found[label]) <= set(expected[label])
            elif row["extent"] == "not found":
                assert label not in found and row["size"] == ""
            elif degree == 1 and len(shape) == 3:
                assert len(found[label]) == len(expected[label])
            else:
                assert found[label] == expected[label]
        assert sum(row["extent"] == "whole" for row in parts) >= 4
    assert {path.name for path in tmp_path.iterdir()} == {"a.npy", "whole.xyz", "parts.xyz"}


def test_bricks_change_nothing_for_a_scan_that_fits(tmp_path):
    np.save(tmp_path / "a.npy", np.uint8(smooth(2, (30, 28, 26)) > 0))
    for choice in (("--top", 12), ("--birth-range", "-3,-1"), ("--near", "-1,1", "--top", 5)):
        results = []
        for flags in ((), ("--brick", 7)):
            words = ("a.npy", "--through", "y", *choice, "-o", "a.tif", "--plot", "a.svg", *flags)
            table = phlin("shapes", *words, cwd=tmp_path).stdout
            results.append([table, *((tmp_path / n).read_bytes() for n in ("a.tif", "a.svg"))])
        assert results[0] == results[1] and len(csv_rows(results[0][0])) >= 5


def bent_channel(bend):
    """It runs along z, steps aside by `bend` on the way, and has its throat at z = 20."""
    pores = np.zeros((60, 200, 200), np.uint8)
    pores[:43, 8:13, 8:13] = pores[38:43, 8:13, 8 : 13 + bend] = 1
    pores[38:, 8:13, 8 + bend : 13 + bend] = 1
    pores[20] = 0
    pores[20, 10, 10] = 1
    return pores


@pytest.mark.parametrize(("bend", "extent"), [(10, "whole"), (180, "cut short")])
def test_a_path_that_leaves_every_window_is_cut_short_and_says_so(tmp_path, bend, extent):
    pores = bent_channel(bend)
    np.save(tmp_path / "a.npy", pores)
    words = ("shapes", "a.npy", "--through", "z", "--top", 1, *SMALL, "-o")
    result = phlin(*words, "a.tif", cwd=tmp_path)
    (row,) = csv_rows(result.stdout)
    path = np.array(np.unravel_index([int(word) for word in row["members"].split()], pores.shape))
    assert row["extent"] == extent and pores[tuple(path)].all()
    assert (abs(np.diff(path)).sum(axis=0) == 1).all() and [20, 10, 10] in path.T.tolist()
    assert path[0, 0] == 0 and (path[0, -1] == 59) == (extent == "whole")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        labels, description = file.asarray(), file.pages[0].description
    assert labels.shape == pores.shape and labels[20, 10, 10] == 255
    assert sorted(np.argwhere(labels).tolist()) == sorted(path.T.tolist())
    is_cut = extent != "whole"
    assert ("label 1 is cut short" in description) == is_cut
    assert ("1 is cut short" in result.stderr) == is_cut
    phlin(*words, "a.vtk", cwd=tmp_path)
    assert set(vtk_array(read_vtk(tmp_path / "a.vtk").GetCellData(), "cut_short")) == {is_cut}


@pytest.mark.parametrize(("radius", "extent"), [(24, "whole"), (95, "not found")])
def test_a_ring_is_found_once_a_window_holds_it(tmp_path, radius, extent):
    z, y, x = np.ogrid[:100, :200, :200]
    ring = np.hypot(np.hypot(x - 100, y - 100) - radius, z - 50) < 2.5
    np.save(tmp_path / "a.npy", np.uint8(ring))
    words = ("a.npy", "--degrees", 1, "--top", 1, "--metric", "euclidean")
    result = phlin("shapes", *words, "--memory", 0.033, cwd=tmp_path)
    (row,) = csv_rows(result.stdout)
    assert row["extent"] == extent and ("1 is not found" in result.stderr) == (extent != "whole")
    voxels = np.array(row["members"].split(), int)
    _, rows, columns = np.unravel_index(voxels, ring.shape)
    places = columns - 100 + 1j * (rows - 100)
    turns = np.angle(places / np.roll(places, 1)).sum() / (2 * np.pi)
    assert ring.flat[voxels].all() and abs(turns) == pytest.approx(int(extent == "whole"))


def test_more_pairs_than_memory_holds_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).integers(0, 99, (90, 90, 90), np.uint8))
    words = ("shapes", "a.npy", "--birth-range", "0,99", *SMALL)
    assert "choose fewer with --top" in phlin(*words, cwd=tmp_path, status=1).stderr


@pytest.mark.parametrize("grey", [False, True])
def test_an_explanation_in_windows_is_that_of_the_whole_samples(tmp_path, grey):
    fields = [smooth(seed, (70, 66, 62), 1.3 + seed / 10) for seed in range(5)]
    samples = [np.int16(40 * f) if grey else np.uint8(f > 0.3) for f in fields]
    flags = (*RIDGE, "--bins", 8, "--folds", 2, "--explain-samples", 1, "--through", "z")
    study = noise_study(tmp_path, samples, *flags, "--crop", "1,2,3,60,62,66", targets=range(5))
    study.call("run")
    (folder,) = study.sample_folders().values()

    def results():
        labels = tifffile.imread(folder / "labels.tif")
        return study.report(), pairs_of(folder), labels

    whole, whole_pairs, whole_labels = results()
    log = study.call("explain", *TINY).stderr
    parts, pairs, labels = results()
    assert without_shapes(pairs) == without_shapes(whole_pairs) and "extent" in pairs[0]
    assert parts["model"] == whole["model"]
    (shown,), (expected,) = parts["samples"], whole["samples"]
    for key in ("note", "terms", "weighted", "pairCount"):
        assert shown[key] == expected[key]
    assert [pair[:7] for pair in shown["pairs"]] == [pair[:7] for pair in expected["pairs"]]
    lacking = [row for row in pairs if row["extent"] not in ("whole", "")]
    assert bool(lacking) == ("shortfall" in shown) == ("windows that fit" in log)
    assert len(lacking) < len(pairs)
    for row, other in zip(pairs, whole_pairs, strict=True):
        if row["extent"] == "whole" and not row["members"]:
            assert row["size"] == other["size"]
    assert labels.shape == whole_labels.shape and (labels == 255).sum() == 1
    assert (np.argwhere(labels == 255) == np.argwhere(whole_labels == 255)).all()
    for drawn, other in zip(shown["slices"], expected["slices"], strict=True):
        if drawn and other:
            assert re.search("base64,[^'\"]*", drawn)[0] == re.search("base64,[^'\"]*", other)[0]
    assert "up to date" in study.call("explain", *TINY).stderr
    assert "up to date" not in study.call("explain", "--memory", 0.0032).stderr
    listed = [study.call("explain", "--sample", "2.npy", *more).stdout for more in ((), TINY)]
    assert listed[0] == listed[1]


def pictures_of(sample):
    figures = [sample["picture"]] if "picture" in sample else sample["slices"]
    return [re.search("base64,[^'\"]*", figure)[0] for figure in figures[:3]]


@pytest.mark.parametrize(
    ("shape", "flags"),
    [
        ((64, 60, 62), ("--views", "{pores: {threshold: 0}, greys: {filtration: sublevel}}")),
        ((64, 60, 62), ("--threshold", 0, "--metric", "euclidean", "--spacing", "1,1.3,0.7")),
        ((640, 700), ("--threshold", 0, "--periodic")),
    ],
)
def test_views_masks_and_a_sample_of_one_phase_have_their_pictures(tmp_path, shape, flags):
    samples = [np.int16(30 * smooth(seed, shape, 2)) for seed in range(4)]
    samples[0] = abs(samples[0]) + 1
    np.save(tmp_path / "mask.npy", np.uint8(smooth(9, shape, 6) < 1))
    flags = (*flags, *RIDGE, "--bins", 6, "--folds", 2, "--mask", tmp_path / "mask.npy")
    shown = ("--explain-samples", 0, "--explain-ids", "0.npy,2.npy")
    study = noise_study(tmp_path, samples, *flags, *shown, targets=range(4))
    study.call("run")
    whole = study.report()["samples"]
    study.call("explain", "--memory", 0.002, ranks=2)
    assert len(whole) == 2 and "extent" in pairs_of(study.sample_folders()[2])[0]
    for sample, expected in zip(study.report()["samples"], whole, strict=True):
        assert pictures_of(sample) == pictures_of(expected)
        assert [pair[:7] for pair in sample["pairs"]] == [pair[:7] for pair in expected["pairs"]]


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    """Three samples, whose diagrams have several chunks."""
    folder = tmp_path_factory.mktemp("noise")
    random = np.random.default_rng(3)
    samples = [random.integers(0, top, (90, 90, 90), np.uint8) for top in (150, 200, 250)]
    flags = (*RIDGE, "--bins", 8, "--folds", 3, "--test-fraction", 0, "--explain-samples", 1)
    study = noise_study(folder, samples, *flags, targets=range(3))
    study.call("run", *SMALL)
    return study


def test_the_leading_pairs_of_many_chunks_are_the_largest_of_all(noise):
    ((row, folder),) = noise.sample_folders().items()
    listed = csv_rows(noise.call("explain", "--sample", f"{row}.npy", *SMALL).stdout)
    (sample,) = noise.report()["samples"]
    assert len(listed) == sample["pairCount"] > 2 * 2**17
    contributions = column(listed, "contribution")
    assert contributions.sum() == pytest.approx(sum(sample["terms"][1:]), rel=1e-3)
    leading = pairs_of(folder)
    largest = np.argsort(-abs(contributions), kind="stable")[: len(leading)]
    for pair, index in zip(leading, largest, strict=True):
        assert np.array_equal(position(pair, "birth"), position(listed[index], "birth"))


def test_a_selection_by_region_says_how_many_pairs_it_lacks(noise, tmp_path):
    shutil.copytree(noise.output, tmp_path / "out")
    words = ("explain", "--samples", noise.folder / "samples.csv", "-o", tmp_path / "out")
    tables, logs = [], []
    for limit in ((), SMALL):
        logs.append(phlin(*words, *noise.flags, "--select", "region", *limit).stderr)
        tables.append(without_shapes(pairs_of(next((tmp_path / "out/explain/samples").iterdir()))))
    lacking = int(re.search(r"lacks the (\d+) smallest", logs[1])[1])
    assert "lacks" not in logs[0] and tables[1] == tables[0][:-lacking]


def test_a_plot_counts_the_pairs_of_all_chunks(noise):
    words = ("diagram", "0.npy", *SMALL, "--plot", "a.svg", "--death-range", "0,100")
    rows = csv_rows(phlin(*words, cwd=noise.folder).stdout)
    degrees, deaths = column(rows, "degree"), column(rows, "death")
    text = (noise.folder / "a.svg").read_text()
    assert re.findall(r"degree \d: (\d+)", text) == [str((degrees == d).sum()) for d in range(3)]
    hidden = [((degrees == d) & (deaths > 100) & np.isfinite(deaths)).sum() for d in range(3)]
    assert re.findall(r"(\d+) outside the ranges", text) == [str(n) for n in hidden if n]


@pytest.mark.unsanitized("measures peak memory")
def test_shapes_and_explanations_keep_within_memory(tmp_path):
    def peak(*words):
        return run_process([PROGRAM, *map(str, words)]).peak_bytes

    cell = smooth(4, (110, 120, 120), 3)
    samples = [np.tile(np.uint8(cell > level), (2, 2, 2)) for level in (0.3, 0.5, 0.7)]
    flags = (*RIDGE, "--bins", 8, "--folds", 3, "--test-fraction", 0, "--explain-samples", 1)
    study = noise_study(tmp_path, samples, *flags, "--through", "z", targets=range(3))
    np.save(tmp_path / "small.npy", samples[0][:12, :12, :12])
    idle = peak("shapes", tmp_path / "small.npy", "-o", tmp_path / "a.csv")
    limit = ("--memory", 0.04)
    words = ("shapes", tmp_path / "0.npy", "--through", "z", "-o", tmp_path / "a.tif")
    assert peak(*words, *limit) - idle < 40e6 < samples[0].size * 6
    words = ("run", "--samples", tmp_path / "samples.csv", "-o", study.output, *study.flags)
    assert peak(*words, *limit) - idle < 40e6
    (folder,) = study.sample_folders().values()
    assert "extent" in pairs_of(folder)[0]
