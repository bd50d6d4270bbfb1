"""The explanation of models with several views, or with images by species."""

import re

import ase.io
import numpy as np
import pytest
import tifffile
from scipy import ndimage

from explanations import (
    RIDGE,
    Study,
    noise_study,
    pairs_of,
    position,
    read_vtk,
    shape_corners,
    vtk_array,
)
from harness import column, csv_rows, diagram, read_table, write_sheet
from planted import ball

ODD = '=<b>&"x", é'
MOLECULE_VIEWS = {
    "plain": "{}",
    "wide": "{sigma_factor: 4, normalise: count}",
    "radii": "{radii: vdw, degrees: [1]}",
    "bonds": "{by_species: true}",
    ODD: "{species: [O]}",
    "rips": "{filtration: rips, degrees: [0, 1]}",
}
IMAGE_VIEWS = {
    "grey": "{normalise: size}",
    "edges": "{filter: gradient, filter_sigma: 1}",
    "detail": "{filter: high-pass}",
    "dark": "{threshold: 0.5, invert: true}",
    "dark wide": "{threshold: 0.5, invert: true, sigma_factor: 4, degrees: [1]}",
}
FIT = ("--penalty", "ridge", "--lambda", "1,0.1", "--scale-blocks")


def views_flag(views):
    return "--views", "{" + ", ".join(f"'{name}': {keys}" for name, keys in views.items()) + "}"


def molecule_study(folder, *flags):
    """Random atoms. The target counts those of oxygen, of which the first sample has none."""
    rng = np.random.default_rng(0)
    rows = []
    for number in range(30):
        species = rng.choice(["C", "H", "O"] if number else ["H", "C"], rng.integers(10, 18))
        atoms = ase.Atoms(species, rng.uniform(0, 6, (len(species), 3)))
        ase.io.write(folder / f"{number}.xyz", atoms)
        count = np.sum(species == "O")
        grade = ["low", "mid", "top"][number % 3]
        rows.append({"id": f"s{number}", "path": f"{number}.xyz", "y": count, "grade": grade})
    write_sheet(folder / "samples.csv", rows)
    return Study(folder, flags)


def grey_images(shape, count=24):
    rng = np.random.default_rng(1)
    images = [ndimage.gaussian_filter(rng.normal(size=shape), 1.5) for _ in range(count)]
    return [((image - image.min()) / np.ptp(image)).astype(np.float32) for image in images]


@pytest.fixture(scope="module")
def molecules(tmp_path_factory):
    flags = ("--target", "y", *views_flag(MOLECULE_VIEWS), *FIT, "--explain-ids", "s0")
    study = molecule_study(tmp_path_factory.mktemp("molecules"), *flags)
    study.call("run")
    return study


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    flags = (*views_flag(IMAGE_VIEWS), *FIT, "--covariates", "minkowski")
    study = noise_study(tmp_path_factory.mktemp("images"), grey_images((40, 48)), *flags)
    study.call("run")
    return study


def all_pairs(study, row):
    sample = study.stored("features.h5")["samples/id"][row].decode()
    return csv_rows(study.call("explain", "--sample", sample).stdout)


def name_of(row):
    """A row's view, degree and species, as terms.csv joins them."""
    view = [row["view"].removeprefix("'")] if "view" in row else []
    species = [row["species"]] if row.get("species") else []
    return ".".join([*view, f"degree_{row['degree']}", *species])


def check_sums(study, row):
    """Each block's pairs add up to its term, and all terms to the decision of the fit."""
    pairs = all_pairs(study, row)
    predicted = study.table("predictions.csv")[row]
    terms = [line for line in study.table("explain/terms.csv") if line["id"] == predicted["id"]]
    terms = max(terms, key=lambda line: float(line["decision"]))
    terms = {name.removeprefix("'"): value for name, value in terms.items()}
    blocks = {name: 0.0 for name in terms if "degree_" in name}
    for pair in pairs:
        if float(pair["contribution"]) != 0:
            blocks[name_of(pair)] += float(pair["contribution"])
    assert np.count_nonzero(list(blocks.values())) > 2
    assert blocks == pytest.approx({name: float(terms[name]) for name in blocks}, abs=1e-9)
    others = set(terms) - set(blocks) - {"id", "class", "decision"}
    total = column(pairs, "contribution").sum() + sum(float(terms[name]) for name in others)
    assert total == pytest.approx(float(terms["decision"]), abs=1e-9)
    if not terms["class"]:
        assert total == pytest.approx(float(predicted["prediction"]), abs=1e-9)
    return pairs


@pytest.mark.parametrize("row", [0, 7])
def test_the_pairs_of_all_views_and_species_sum_to_the_decision(molecules, row):
    pairs = check_sums(molecules, row)
    assert {pair["view"] for pair in pairs} == set(MOLECULE_VIEWS) - {ODD} | (
        {"'" + ODD} if row else set()
    )
    symbols = ase.io.read(molecules.folder / f"{row}.xyz").get_chemical_symbols()
    for pair in pairs:
        if pair["view"] == "bonds" and pair["degree"] != "2" and pair["death"] != "inf":
            edge = pair["death_points" if pair["degree"] == "0" else "birth_points"].split()
            assert pair["species"] in ("-".join(sorted(symbols[int(i)] for i in edge)), "other")
        if pair["view"] == "'" + ODD:
            assert {symbols[int(i)] for i in pair["birth_points"].split()} == {"O"}


def test_each_view_of_an_image_lists_its_own_diagram(images):
    pairs = check_sums(images, 3)
    assert list(pairs[0])[:2] == ["view", "degree"] and "species" not in pairs[0]
    own = [
        (int(pair["degree"]), float(pair["birth"]), float(pair["death"]))
        for pair in pairs
        if pair["view"] == "edges"
    ]
    flags = ("--filter", "gradient", "--filter-sigma", 1)
    assert sorted(own) == diagram(images.folder / "3.npy", *flags)


def test_species_without_views_and_with_three_classes(tmp_path):
    study = molecule_study(tmp_path, "--target", "grade", "--by-species", *RIDGE)
    study.call("run")
    assert "view" not in check_sums(study, 5)[0]
    regions = study.table("explain/regions.csv")
    assert list(regions[0])[:4] == ["region", "class", "degree", "species"]
    for region in regions:
        links = region["species"].replace("-", "–")
        assert (f"by {links} links" in region["description"]) == (region["degree"] != "2")
    row, folder = next(iter(study.sample_folders().items()))
    atoms = ase.io.read(folder / "atoms.xyz")
    (name,) = (name for name in atoms.arrays if name.endswith("degree_0_C_H"))
    own = [pair for pair in all_pairs(study, row) if name_of(pair) == "degree_0.C-H"]
    assert atoms.arrays[name].sum() == pytest.approx(column(own, "contribution").sum())


def test_four_dimensions_with_views(tmp_path):
    views = views_flag({"low": "{}", "high": "{filtration: superlevel}"})
    study = noise_study(tmp_path, grey_images((5, 5, 6, 6), 12), *views, *RIDGE)
    study.call("run")
    assert "birth_w" in check_sums(study, 1)[0]


def test_a_plain_study_names_no_view(tmp_path):
    study = noise_study(tmp_path, grey_images((20, 20), 12), *RIDGE)
    study.call("run")
    assert not (study.output / "explain/blocks.csv").exists()
    for path in (study.output / "explain").rglob("*.csv"):
        assert not re.search("view|species", path.read_text().splitlines()[0])


@pytest.mark.parametrize("name", ["molecules", "images"])
def test_a_shared_pair_ranks_once_by_its_total(request, name):
    study = request.getfixturevalue(name)
    owner = {"wide": "plain", "bonds": "plain", "dark wide": "dark"}
    ends = [f"{end}{axis}" for end in ("birth", "death") for axis in ("", "_x", "_y", "_z")]

    def key(pair):
        return owner.get(pair["view"], pair["view"]), pair["degree"], *(pair[end] for end in ends)

    row, folder = max(study.sample_folders().items())
    parts = {}
    for pair in all_pairs(study, row):
        parts.setdefault(key(pair), {})[pair["view"]] = float(pair["contribution"])
    totals = {pair: sum(views.values()) for pair, views in parts.items()}
    chosen = pairs_of(folder)
    largest = sorted(totals.values(), key=abs, reverse=True)[: len(chosen)]
    assert len({key(pair) for pair in chosen}) == len(chosen) > 3
    assert column(chosen, "contribution") == pytest.approx(largest)
    for pair in chosen:
        own, sign = parts[key(pair)], np.sign(totals[key(pair)])
        assert pair["view"] == max(own, key=lambda view: sign * own[view])
        assert float(pair["view_contribution"]) == pytest.approx(own[pair["view"]])


def test_the_blocks_have_their_effects_and_shares(molecules):
    terms, blocks = molecules.table("explain/terms.csv"), molecules.table("explain/blocks.csv")
    decision = column(terms, "decision")
    assert len(blocks) > 20 and column(blocks, "share").sum() == pytest.approx(1)
    for block in blocks:
        term = column(terms, block["term"])
        assert block["term"].removeprefix("'") == name_of(block)
        assert float(block["effect"]) == pytest.approx(term.std(), abs=1e-9)
        share = np.cov(term, decision, bias=True)[0, 1] / decision.var()
        assert float(block["share"]) == pytest.approx(share, abs=1e-9)
    names = {name_of(block) for block in blocks}
    assert {name_of(cell) for cell in molecules.table("explain/learned_diagram.csv")} == names
    assert len(list(molecules.output.glob("explain/figures/learned_*"))) == len(blocks)
    for path in (molecules.output / "explain").rglob("*"):
        assert re.fullmatch(r"[\w.-]+", path.name, re.ASCII)


def test_the_weighted_cells_of_each_block_sum_to_its_term(molecules):
    row, folder = max(molecules.sample_folders().items())
    terms = molecules.table("explain/terms.csv")[row]
    cells = read_table(folder / "weighted_diagram.csv")
    for block in molecules.table("explain/blocks.csv"):
        own = [cell for cell in cells if name_of(cell) == name_of(block)]
        assert column(own, "value").sum() == pytest.approx(float(terms[block["term"]]), abs=1e-6)


def test_atoms_carry_each_view_and_shapes_lie_in_their_own(molecules):
    molecules.call("explain", "--explain-pairs", 60)
    seen = set()
    for row, folder in molecules.sample_folders().items():
        atoms, pairs = ase.io.read(folder / "atoms.xyz"), all_pairs(molecules, row)
        for number, view in enumerate(MOLECULE_VIEWS):
            (name,) = (name for name in atoms.arrays if name.startswith(f"view_{number}_"))
            own = [pair for pair in pairs if pair["view"].removeprefix("'") == view]
            assert atoms.arrays[name].sum() == pytest.approx(column(own, "contribution").sum())
        chosen, shapes = pairs_of(folder), shape_corners(folder)
        views = [list(MOLECULE_VIEWS).index(pair["view"].removeprefix("'")) for pair in chosen]
        fields = read_vtk(folder / "shapes.vtk").GetCellData()
        labels = vtk_array(fields, "label").astype(int)
        assert vtk_array(fields, "view").tolist() == [views[label - 1] for label in labels]
        for label, view in zip(atoms.arrays["label"], atoms.arrays["view"], strict=True):
            assert view == (views[label - 1] if label else -1)
        oxygen = atoms.symbols == "O"
        for label, pair in enumerate(chosen, 1):
            seen.add(pair["view"])
            assert (label in shapes) == (pair["shape_size"] != "") == (pair["view"] != "rips")
            if pair["view"] == "'" + ODD:
                gaps = shapes[label].reshape(-1, 1, 3) - atoms.positions[oxygen]
                assert np.linalg.norm(gaps, axis=2).min(axis=1).max() < 1e-6
                assert oxygen[atoms.arrays["label"] == label].all()
    assert {"rips", "'" + ODD} <= seen


def test_a_shape_is_traced_in_the_phase_of_its_view(tmp_path):
    """The target is the number of discs of one phase, less those of the other."""
    rng = np.random.default_rng(2)
    y, x = np.indices((60, 60))
    samples, targets = [], []
    for _ in range(30):
        image = np.zeros((60, 60), np.uint8)
        phases = np.append([1, 2], rng.integers(0, 3, 7))
        for slot, phase in enumerate(phases):
            disc = ball(8 if slot < 2 else 5)
            image[disc(x - slot % 3 * 20 - 10, y - slot // 3 * 20 - 10)] = phase
        samples.append(image)
        targets.append(np.sum(phases == 1) - np.sum(phases == 2))
    views = views_flag({"one": "{phase: 1}", "two": "{phase: 2}"})
    study = noise_study(tmp_path, samples, *views, "--degrees", 0, *RIDGE, targets=targets)
    study.call("run")
    seen = set()
    for row, folder in study.sample_folders().items():
        labels = tifffile.imread(folder / "labels.tif")
        stored = vtk_array(read_vtk(folder / "sample.vtk").GetPointData(), "value")
        assert np.array_equal(stored, samples[row].ravel())
        for pair in pairs_of(folder):
            phase, sign = {"one": (1, 1), "two": (2, -1)}[pair["view"]]
            column_, row_, _ = position(pair, "birth").astype(int)
            assert samples[row][row_, column_] == phase
            assert np.sign(float(pair["contribution"])) == sign
            inside = samples[row][labels == int(pair["label"])]
            assert phase in inside
            with tifffile.TiffFile(folder / "labels.tif") as file:
                line = rf"label {pair['label']}: \d+-{pair['view']}_degree_0"
                assert re.search(line, file.pages[0].description)
            seen.add(pair["view"])
    assert seen == {"one", "two"}


def test_a_region_is_worded_by_its_own_view(images, molecules):
    words = {}
    for region in images.table("explain/regions.csv") + molecules.table("explain/regions.csv"):
        words.setdefault(region["view"], []).append(region["description"])
    assert all(text.endswith("in the gradient image") for text in words["edges"])
    assert not re.search("dark|bright", " ".join(words["edges"]))
    assert all(text.endswith("in the high-pass image") for text in words["detail"])
    assert "pixels" in " ".join(words["dark"]) and "dark spots" in " ".join(words["grey"])
    assert all(text.endswith("in the cloud of O alone") for text in words["'" + ODD])
    assert all(" born at " in text for text in words["radii"])
    figures = images.output / "explain/figures"
    for view, unit in (("grey", "grey value"), ("edges", "gradient"), ("dark", "pixels")):
        assert f"birth ({unit})" in next(figures.glob(f"learned_*-{view}_degree_0.svg")).read_text()


def test_a_filtered_study_shows_the_stored_image(tmp_path):
    samples = grey_images((20, 24), 12)
    study = noise_study(tmp_path, samples, "--filter", "gradient", *RIDGE)
    study.call("run")
    row, folder = next(iter(study.sample_folders().items()))
    stored = vtk_array(read_vtk(folder / "sample.vtk").GetPointData(), "value")
    assert np.array_equal(stored, samples[row].ravel())


def test_ranks_and_threads_write_the_same_files(images):
    def files():
        paths = [images.output / "report.html", *(images.output / "explain").rglob("*.*")]
        return {path: path.read_bytes() for path in paths}

    before = files()
    (images.output / "report.html").unlink()
    images.call("explain", ranks=3, threads=2)
    assert files() == before


@pytest.mark.parametrize("name", ["molecules", "images"])
def test_the_report_leads_with_the_views(page, request, name):
    study = request.getfixturevalue(name)
    study.call("explain")
    page.open(study.output)
    terms = study.table("explain/terms.csv")
    decision = column(terms, "decision")
    rows = [line.split("\t") for line in page.text("#shares tbody").strip().splitlines()]
    views = MOLECULE_VIEWS if name == "molecules" else {*IMAGE_VIEWS, "dark.minkowski"}
    assert {row[0] for row in rows} == set(views) and not page.all("main b")
    for view, _, share, *_ in rows:
        own = [key for key in terms[0] if re.match(rf"'?{re.escape(view)}\.(?!minkowski)", key)]
        term = sum(column(terms, key) for key in own)
        expected = 100 * np.cov(term, decision, bias=True)[0, 1] / decision.var()
        assert float(share[:-1].replace("−", "-")) == pytest.approx(expected, abs=0.051)
    assert len(page.all("#degree-tabs button")) == 8 and page.one("#other-diagrams").is_displayed()
    regions = {region["region"]: region for region in study.table("explain/regions.csv")}
    for number in range(1, 6):
        finding = f"#findings li:nth-child({number})"
        page.point_at(finding)
        region = regions[page.text(f"{finding} .badge")]
        title = region["view"].removeprefix("'") + ", degree " + region["degree"]
        assert title in page.text(finding)
        assert title in page.text("#degree-tabs [aria-pressed=true]")
        chosen = study.table(study.report()["samples"][0]["folder"] + "/pairs.csv")
        inside = {
            int(pair["label"]) for pair in chosen if region["region"] in pair["region"].split()
        }
        assert {label for label in page.lit() if label <= len(chosen)} == inside
    page.press_everything()


def test_the_report_of_species_and_classes(page, tmp_path):
    study = molecule_study(tmp_path, "--target", "grade", "--by-species")
    study.call("run", "--lambda", "0.1,0.01", "--stability", 2)
    page.open(study.output)
    assert re.search(r"\([CHO]–[CHO]\)", page.text("#degree-tabs"))
    assert "Degree 0: clusters" in page.text("#shares") and "species" in page.text("#pairs")
    page.press_everything()
