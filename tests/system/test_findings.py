"""Firm findings are the planted structures, and their sentences hold for the stored pairs."""

import re
import shutil

import h5py
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import noise
from explanations import Study, noise_study
from harness import phlin, write_sheet
from planted import ball, circle, clump, plant, sphere

NO_PICTURES = ("--explain-samples", 0)
FITS = {"lasso": (), "ridge": ("--penalty", "ridge"), "preset": ("--preset", "auto")}


def regions_of(study, status=None):
    rows = study.table("explain/regions.csv")
    return [row for row in rows if status in (None, row["status"])]


def covers(region, degree, birth, death):
    return int(region["degree"]) == degree and all(
        float(region[f"{end}_low"]) <= value <= float(region[f"{end}_high"])
        for end, value in (("birth", birth), ("death", death))
    )


def dumbbells(rng, narrow):
    """Nine, above random ellipses, so that areas and perimeters do not show the narrow necks."""
    y, x = np.indices((24, 48)) - np.array([12, 24])[:, None, None]
    tiles = []
    for half_width in rng.permutation([1] * narrow + [3] * (9 - narrow)):
        reach = rng.integers(10, 14)
        ends = ball(rng.uniform(6.5, 9))(x - reach, y) | ball(rng.uniform(6.5, 9))(x + reach, y)
        tiles.append(ends | ((abs(x) < reach) & (abs(y) <= half_width)))
    decoys = [np.hypot(x / rng.uniform(1, 3), y) <= rng.uniform(1, 7.5) for _ in range(6)]
    return np.block([(tiles + decoys)[i : i + 3] for i in range(0, 15, 3)]).astype(np.uint8)


@pytest.fixture(scope="module")
def necks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("necks")
    rng = np.random.default_rng(0)
    rows = []
    for number, count in enumerate(rng.integers(0, 9, 90)):
        np.save(folder / f"{number}.npy", dumbbells(rng, count))
        rows.append(
            {
                "path": f"{number}.npy",
                "y": 10 - count + rng.normal(0, 0.7),
                "kind": "weak" if count > 4 else "strong",
                "grade": ["few", "some", "many"][count // 3],
                "gauge": count + rng.normal(0, 0.1),
                "batch": number // 3,
            }
        )
    write_sheet(folder / "samples.csv", rows)
    return Study(folder, ("--phase", 1, "--lambda-count", 30, *NO_PICTURES))


def is_neck(region, radius):
    return region["degree"] == "0" and (
        float(region["death_low"]) <= -radius <= float(region["death_high"])
    )


@pytest.mark.parametrize("fit", FITS)
def test_the_firm_finding_in_a_grid_is_the_planted_one(necks, fit):
    necks.call("run", "--target", "y", *FITS[fit])
    # Wide necks are the narrow ones' complement, and so the same fact.
    firm = regions_of(necks, "firm")
    for region in firm:
        assert is_neck(region, 2 if region["sign"] == "-1" else 4)
        assert (
            region["claim"] == f"{'lower' if region['sign'] == '-1' else 'raise'} the predicted y"
        )
    # The preset's covariates explain a part, and gains are shares of what they leave.
    least = 0.1 if fit == "preset" else 0.5
    assert firm[0]["region"] == "A" and least < sum(float(row["gain"]) for row in firm) < 0.97


@pytest.mark.parametrize("fit", ["lasso", "ridge"])
def test_findings_favour_the_right_classes(necks, fit):
    necks.call("run", "--target", "kind", *FITS[fit])
    firm = regions_of(necks, "firm")
    assert firm
    for region in firm:
        assert region["claim"] == ("favour weak" if region["sign"] == "1" else "favour strong")
        assert is_neck(region, 2 if region["sign"] == "1" else 4)

    necks.call("run", "--target", "grade", *FITS[fit])
    firm = {region["class"]: region for region in regions_of(necks, "firm")}
    for name, sign_of_narrow in (("few", "-1"), ("many", "1")):
        sign = firm[name]["sign"]
        assert is_neck(firm[name], 2 if sign == sign_of_narrow else 4)
        assert firm[name]["claim"] == f"{'favour' if sign == '1' else 'count against'} {name}"


def test_a_region_that_tracks_a_covariate_is_weak(necks):
    necks.call(
        "run", "--target", "y", "--covariates", "gauge", "--penalty", "ridge", "--lambda", 0.1
    )
    assert not regions_of(necks, "firm")
    assert "it only tracks the covariates" in {region["reason"] for region in regions_of(necks)}


def test_no_finding_is_firm_where_the_target_is_the_size_of_the_sample(tmp_path):
    rng = np.random.default_rng(0)
    widths = rng.integers(40, 120, 100)
    images = [gaussian_filter(rng.normal(size=(60, width)), 1.5) > 0 for width in widths]
    study = noise_study(tmp_path, images, *NO_PICTURES, targets=widths + rng.normal(0, 3, 100))
    study.call("run")
    assert not regions_of(study, "firm")
    assert regions_of(study)[0]["reason"] == "it adds too little to size"


def test_views_of_one_diagram_give_one_firm_finding(necks):
    views = "a.sigma_factor=1,b.sigma_factor=2"
    necks.call("run", "--target", "y", "--views", views, "--scale-blocks", "--penalty", "ridge")
    [firm] = regions_of(necks, "firm")
    twins = [region for region in regions_of(necks, "weak") if region["view"] != firm["view"]]
    assert twins[0]["reason"].endswith("adds too little to A")
    assert float(twins[0]["gain_alone"]) > 0.5 and float(twins[0]["gain"]) < 0.02


def test_the_gain_is_that_of_weights_that_did_not_see_the_samples(necks):
    necks.call("run", "--target", "y", "--group-by", "batch", "--penalty", "ridge")
    model, features = necks.stored("model.h5"), necks.stored("features.h5")["features"]
    roles, y = model["refits/role"], model["target"]
    judged = (roles == 2).any(axis=0)
    assert ((roles == 2).sum(axis=0) == 1).all()
    for role, weights in zip(roles[1:], model["refits/coefficients"], strict=False):
        assert not set(model["refits/group"][role == 1]) & set(model["refits/group"][role == 2])
        assert np.ptp((model["cv/decision"] - features @ weights)[role == 2]) < 1e-6

    # The finding counts the narrow necks, so their true number must gain about as much.
    counts = np.array([round(float(row["gauge"])) for row in necks.table("../samples.csv")])
    errors = np.zeros(len(y))
    for role in roles:
        line = np.polyfit(counts[role == 1], y[role == 1], 1)
        errors[role == 2] = (y - np.polyval(line, counts))[role == 2] ** 2
    [firm] = regions_of(necks, "firm")
    assert float(firm["gain"]) == pytest.approx(1 - errors.mean() / y[judged].var(), abs=0.03)


def test_halves_take_groups_whole(tmp_path):
    """With two groups there are only two halves, whatever the seed."""
    rng = np.random.default_rng(0)
    rows = []
    for number in range(20):
        np.save(tmp_path / f"{number}.npy", rng.normal(size=(12, 12)))
        rows.append({"path": f"{number}.npy", "y": rng.normal(), "run": number % 2})
    write_sheet(tmp_path / "samples.csv", rows)
    study = Study(tmp_path, ("--target", "y", "--group-by", "run", "--test-fraction", 0))
    study.call("run", "--penalty", "ridge", "--lambda", 0.1, *NO_PICTURES)
    assert len(np.unique(study.stored("model.h5")["refits/coefficients"][2:], axis=0)) == 2
    reasons = {region["reason"] for region in regions_of(study, "weak")}
    assert reasons == {"too few independent samples were held out to test it"}


def cloud_study(folder, counts, targets):
    """`counts` has each sample's circles and spheres. Clumps fill the other places."""
    rng = np.random.default_rng(2)
    places = 6 * np.argwhere(np.ones((2, 2, 3)))
    texts = []
    for circles, spheres in counts:
        makers = [circle] * circles + [sphere] * spheres + [clump] * (12 - circles - spheres)
        parts = [
            make(rng, 3) + at for make, at in zip(makers, rng.permutation(places), strict=True)
        ]
        texts.append("".join(f"{x} {y} {z}\n" for x, y, z in np.vstack(parts)))
    return noise_study(folder, texts, *NO_PICTURES, "--degrees", "1,2", targets=targets)


@pytest.mark.parametrize("fit", FITS)
def test_two_planted_structures_in_a_cloud_are_both_firm(tmp_path, fit):
    rng = np.random.default_rng(1)
    counts = rng.integers(0, 6, (70, 2))
    study = cloud_study(tmp_path, counts, counts @ [1, -1] + rng.normal(0, 0.5, 70))
    study.call("run", "--lambda-count", 30, *FITS[fit])
    firm = regions_of(study, "firm")
    [rings] = [region for region in firm if region["sign"] == "1"]
    [cages] = [region for region in firm if region["sign"] == "-1"]
    assert covers(rings, 1, 0.3, 0.975) and rings["description"].startswith("twelve-membered rings")
    # A sphere shows as a cavity, and as the many small rings of its wall.
    assert covers(cages, 2, 0.435, 0.97) or covers(cages, 1, 0.3, 0.36)


@pytest.mark.parametrize("fit", ["lasso", "ridge"])
def test_structures_that_stand_in_for_each_other_do_not_both_vanish(tmp_path, fit):
    rng = np.random.default_rng(1)
    counts = rng.integers(0, 6, 50)
    study = cloud_study(tmp_path, zip(counts, counts, strict=True), counts + rng.normal(0, 0.5, 50))
    study.call("run", "--lambda-count", 30, *FITS[fit])
    [firm] = regions_of(study, "firm")
    assert float(firm["gain"]) > 0.8


def test_the_path_across_is_a_finding_of_its_own(tmp_path):
    rng = np.random.default_rng(3)
    y, x = np.indices((32, 48))
    throats = rng.integers(1, 6, 60)
    images = [
        (gaussian_filter(rng.normal(size=x.shape), 2) > 0.05) & (abs(x - 24) > 3)
        | (abs(y - 16) < np.where(abs(x - 24) > 3, 7, throat))
        for throat in throats
    ]
    study = noise_study(tmp_path, images, targets=throats + rng.normal(0, 0.3, 60))
    study.call("run", "--through", "x", "--penalty", "ridge", *NO_PICTURES)
    [path] = regions_of(study, "firm")
    assert (path["cells"], path["peak_birth"], path["claim"]) == (
        "0",
        "-inf",
        "raise the predicted y",
    )
    low, high = map(
        int, re.search(r"throat has radius (\d)–(\d) pixels", path["description"]).groups()
    )
    expected = np.mean((throats >= low) & (throats <= high))
    assert float(path["described_per_sample"]) == pytest.approx(expected)


@pytest.mark.unsanitized("many studies, and the other tests run the same code")
def test_noise_under_the_preset_is_seldom_firm():
    designs = ("independent", "runs", "repeats", "porosity")
    firm = [
        noise.judge(name, ["--preset", "auto"], seed)[1] for name in designs for seed in range(3)
    ]
    assert sum(firm) <= 1


def stated_ranges(description):
    """Each range of sizes in a sentence. A single size stands for all that round to it."""
    for low, high in re.findall(r"(\d[\d.]*)(?:–([\d.]+))? (?:µm|Å)", description):
        half = 0.5 * 10.0 ** (np.floor(np.log10(float(low))) - 2)
        yield (float(low), float(high)) if high else (float(low) - half, float(low) + half)


# What each phrase's two sizes are, from a pair's birth and death.
SIZES = {
    "joined to a wider one": lambda b, d: (-b, -d),
    "isolated": lambda b, d: (-b, 2 * d),
    "at their thinnest": lambda b, d: (d, -2 * b),
    "open through gaps": lambda b, d: (d, b),
    "whose longest link": lambda b, d: (d, 2 * b),
    "nearest neighbour": lambda b, d: (2 * d,),
}


def recount(study):
    """Counts the pairs in features.h5 that fit the words of each sentence."""
    checked = 0
    with h5py.File(study.output / "features.h5") as file:
        for region in regions_of(study):
            pairs = file[f"diagrams/degree_{region['degree']}"]
            births, deaths = pairs["birth"][:], pairs["death"][:]
            samples = len(pairs["offsets"]) - 1
            stated = float(region["described_per_sample"]) * samples
            fits = [
                covers(region, int(region["degree"]), *p) for p in zip(births, deaths, strict=True)
            ]
            assert sum(fits) == round(stated)
            for words in (words for words in SIZES if words in region["description"]):
                sizes = SIZES[words](births, deaths)
                ranges = zip(sizes, stated_ranges(region["description"]), strict=True)
                inside = [
                    (size > low - 1e-9) & (size < high + 1e-9) for size, (low, high) in ranges
                ]
                assert np.all(inside, axis=0).sum() == round(stated), region["description"]
                checked += 1
    return checked


@pytest.mark.parametrize("fit", ["lasso", "ridge"])
def test_counts_and_sizes_describe_the_same_pairs(tmp_path, fit):
    rng = np.random.default_rng(4)
    widths = rng.uniform(1.5, 3, 40)
    images = [gaussian_filter(rng.normal(size=(48, 48)), width) > 0 for width in widths]
    study = noise_study(tmp_path, images, *NO_PICTURES, targets=widths)
    study.call("run")
    flags = ("--metric", "euclidean", "--spacing", 2.5, "--unit", "µm", "--sigma-factor", 2)
    study.call("run", *flags, *FITS[fit])
    assert recount(study) >= 2
    on_page = [region for region in study.report()["model"]["regions"] if region]
    for shown, row in zip(on_page, regions_of(study), strict=True):
        assert all(shown[key] == row[key] for key in ("description", "claim", "status", "reason"))
        assert shown["sign"] == int(row["sign"])
        assert shown["pairs"] == pytest.approx(float(row["described_per_sample"]), rel=1e-3)


def test_counts_and_sizes_agree_in_a_cloud(tmp_path):
    study, _ = plant(tmp_path, "flat rings", "--target", "count", *NO_PICTURES)
    study.call("run", "--unit", "Å", "--penalty", "ridge")
    assert recount(study) >= 3


def test_rings_are_named_by_their_atoms(tmp_path):
    rng = np.random.default_rng(5)
    angles = np.arange(6) * np.pi / 3
    ring = 1.5 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(6)])
    for species, words in ((["Si"] * 6, "Si rings with"), (["Si", "O"] * 3, "rings (O3Si3) with")):
        rows = []
        for number, count in enumerate(rng.integers(1, 7, 40)):
            parts = [ring if i < count else 0.4 * ring for i in range(6)]
            points = np.vstack([np.add(p, [9 * i, 0, 0]) for i, p in enumerate(parts)])
            points += rng.normal(0, 0.02, points.shape)
            lines = [f"{s} {x} {y} {z}" for s, (x, y, z) in zip(species * 6, points, strict=True)]
            (tmp_path / f"{number}.xyz").write_text("\n".join(["36", "", *lines, ""]))
            rows.append({"path": f"{number}.xyz", "y": count})
        write_sheet(tmp_path / "samples.csv", rows)
        study = Study(tmp_path, ("--target", "y", "--degrees", 1, *NO_PICTURES))
        study.call("run")
        assert regions_of(study, "firm")[0]["description"].startswith(f"six-membered {words}")


def test_names_word_the_report_and_nothing_else(necks):
    flags = ("--target", "y", "--views", "a.sigma_factor=1,b.phase=0", "--penalty", "ridge")

    def run(*more):
        result = necks.call("run", *flags, *more)
        words = {"a": "", "b": ""}
        for region in regions_of(necks):
            words[region["view"]] += region["description"]
        stamps = [(necks.output / name).stat().st_mtime_ns for name in ("model.h5", "features.h5")]
        return result.stderr, words, stamps

    _, _, stamps = run()
    name = '</script>"$b,%s'
    _, words, later = run("--views", f"{{a: {{phase_name: '{name}'}}}}")
    assert name in words["a"] and "foreground" in words["b"] and later == stamps
    assert any(name in region["description"] for region in necks.report()["model"]["regions"])

    warnings, words, later = run("--phase-name", "pore", "--unit", "µm")
    assert "the views take different phases" in warnings and "lengths are in pixels" in warnings
    assert not re.search("pore|µm", words["a"] + words["b"]) and later == stamps

    necks.call("run", "--target", "y")
    assert "lengths are in pixels" in phlin("explain", "-o", necks.output, "--unit", "µm").stderr
    necks.call("run", "--target", "y", "--spacing", 1, "--unit", "µm", "--phase-name", "pore")
    assert re.match("pore bodies of radius .* µm", regions_of(necks)[0]["description"])


def test_a_model_without_refits_is_explained_untested(necks):
    necks.call("fit", "--target", "y")
    with h5py.File(necks.output / "model.h5", "r+") as model:
        del model["refits"]
    (necks.output / "report.html").unlink(missing_ok=True)
    necks.call("explain", "--target", "y")
    assert {(row["status"], row["gain"]) for row in regions_of(necks)} == {("untested", "")}
    assert necks.report()["model"]["halves"] == 0
    necks.call("run", "--target", "y")
    assert regions_of(necks, "firm")


@pytest.mark.parametrize("fit", ["lasso", "ridge"])
def test_findings_are_the_same_on_any_ranks(necks, fit):
    tables = []
    for ranks in (1, 3):
        shutil.rmtree(necks.output, ignore_errors=True)
        necks.call("run", "--target", "y", *FITS[fit], ranks=ranks)
        tables.append((necks.output / "explain/regions.csv").read_text())
    assert tables[0] == tables[1]
