"""phlin generate: the paper's synthetic sets."""

from collections import Counter

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from harness import phlin, read_table
from program import ROOT

KINDS = ["easy-images", "hard-images", "regression-images", "ginibre", "lattices"]


def generate(kind, folder, *flags, **options):
    phlin("generate", kind, "-o", folder, *flags, **options)
    return read_table(folder / "samples.csv")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def paper_image(random, walkers, steps):
    """The paper's algorithm, step by step."""
    moves = random.normal(0, 4, (walkers, steps, 2))
    moves[:, 0] = random.uniform(0, 300, (walkers, 2))
    x, y = (moves.cumsum(axis=1) % 300).reshape(-1, 2).T
    histogram = np.histogram2d(x, y, bins=300, range=[[0, 300]] * 2)[0]
    return ndimage.gaussian_filter(histogram, 2, mode="wrap") > 0.01


def counts(white):
    return [white.sum(), ndimage.label(white)[1], ndimage.label(~white)[1]]


@pytest.mark.parametrize(
    ("kind", "classes"),
    [("easy-images", [(100, 30), (250, 10)]), ("hard-images", [(160, 34), (270, 18)])],
)
def test_images_follow_the_papers_algorithm(tmp_path, kind, classes):
    rows = generate(kind, tmp_path, "--count", 60)
    random = np.random.default_rng(0)
    for label, parameters in enumerate(classes):
        ours = []
        for row in (row for row in rows if row["label"] == str(label)):
            pixels = np.asarray(Image.open(tmp_path / row["path"]))
            assert pixels.shape == (300, 300)
            assert (int(row["walkers"]), int(row["steps"])) == parameters
            ours.append(counts(pixels == 255))
            columns = ("white_pixels", "white_components", "black_components")
            assert [int(row[column]) for column in columns] == ours[-1]
        theirs = [counts(paper_image(random, *parameters)) for _ in ours]
        noise = np.sqrt((np.var(ours, axis=0) + np.var(theirs, axis=0)) / len(ours))
        assert np.all(abs(np.mean(ours, axis=0) - np.mean(theirs, axis=0)) < 4 * noise)


def test_default_sizes_are_the_papers(tmp_path):
    rows = generate("lattices", tmp_path / "classes")
    assert Counter((row["split"], row["class"]) for row in rows) == {
        ("train", "square"): 200,
        ("train", "honeycomb"): 200,
        ("test", "square"): 100,
        ("test", "honeycomb"): 100,
    }
    rows = generate("regression-images", tmp_path / "regression", "--size=30")
    assert Counter(row["split"] for row in rows) == {"train": 500, "test": 100}
    assert {int(row["steps"]) for row in rows} == set(range(20, 30))


@pytest.mark.parametrize("kind", ["regression-images", "ginibre"])
def test_the_bytes_depend_on_the_seed_alone(tmp_path, kind):
    generate(kind, tmp_path / "alone", "--count", 7)
    generate(kind, tmp_path / "shared", "--count", 7, ranks=3, threads=2)
    generate(kind, tmp_path / "other", "--count", 7, "--seed", 1)
    alone, other = contents(tmp_path / "alone"), contents(tmp_path / "other")
    assert len(alone) == 9
    assert contents(tmp_path / "shared") == alone
    assert [str(name) for name in alone if alone[name] == other[name]] == ["study.yaml"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_set_comes_with_its_study(tmp_path, kind):
    phlin("generate", kind, "--count", 2, "--test-fraction", 0, cwd=tmp_path)
    study = (tmp_path / kind / "study.yaml").read_text()
    assert study == (ROOT / "config" / "paper" / f"{kind}.yaml").read_text()
    assert "test" not in (tmp_path / kind / "samples.csv").read_text()
    assert kind in phlin("generate", "--help").stdout


def test_a_users_study_is_replaced_only_on_request(tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    assert "--force" in phlin("generate", "lattices", "-o", tmp_path, status=2).stderr
    assert (tmp_path / "study.yaml").read_text() == "mine"
    assert len(generate("lattices", tmp_path, "--force", "--count", 4)) == 4


def test_a_failure_on_one_rank_leaves_no_sheet(tmp_path):
    (tmp_path / "samples" / "s00003.txt").mkdir(parents=True)
    result = phlin("generate", "lattices", "-o", tmp_path, "--count", 4, ranks=2, status=1)
    assert result.stderr.count("s00003.txt: cannot write") == 1
    assert not (tmp_path / "samples.csv").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "needs a kind"),
        (["hard"], "hard-images"),
        (["lattices", "ginibre"], "'ginibre'"),
        (["lattices", "--cuont", "3"], "'--cuont'"),
        (["lattices", "--count"], "--count needs a value"),
        (["lattices", "--count", "0"], "--count takes a whole number"),
        (["lattices", "--seed", "1.5"], "'1.5'"),
        (["lattices", "--test-fraction", "nan"], "from 0 to 1"),
        (["lattices", "--size", "64"], "point clouds"),
    ],
)
def test_bad_usage(tmp_path, words, message):
    assert message in phlin("generate", *words, status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
