"""The learned diagram of a ridge model: what one pair adds, and the switch to the weights."""

import base64
import io
import re
import xml.etree.ElementTree as ET

import h5py
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from explanations import noise_study
from harness import column
from scenes import channel_study

BINS = 8


@pytest.fixture(scope="module", params=[(), ("--normalise", "size")], ids=["plain", "normalised"])
def ridge(request, tmp_path_factory):
    rng = np.random.default_rng(4)
    widths = np.linspace(1, 2, 14)
    noise = [ndimage.gaussian_filter(rng.normal(size=(40, 40)), width) for width in widths]
    samples = [np.uint8(values > 0) for values in noise]
    flags = ("--through", "x", "--degrees", 0, "--bins", BINS, "--folds", 2, *request.param)
    study = noise_study(tmp_path_factory.mktemp("ridge"), samples, *flags, targets=widths)
    study.call("run", "--penalty", "ridge", "--lambda-count", 6, "--explain-samples", 1)
    return study


def figure(study, kind):
    return ET.parse(study.output / f"explain/figures/{kind}_degree_0.svg")


def added(study, births, deaths):
    """By one pair, summed over the stored weights."""
    cells = study.table("explain/learned_diagram.csv")
    with h5py.File(study.output / "features.h5") as file:
        image = file["images/degree_0"]
        stored = {**image, **image.attrs}
        sigma, c, p = (float(np.ravel(stored[name])[0]) for name in ("sigma", "C", "p"))
        edge = stored["birth_range"][0]
        divisor = np.mean(file["samples/divisor"]) if "samples/divisor" in file else 1
    births = np.where(np.isinf(births), edge, births)
    squares = (births[:, None] - column(cells, "birth")) ** 2
    squares += (deaths[:, None] - column(cells, "death")) ** 2
    sums = np.exp(-squares / (2 * sigma**2)) @ column(cells, "weight")
    return np.arctan(c * abs(deaths - births) ** p) * sums / divisor


def dots_in(group, frame):
    """In the units of the frame's axes."""
    path = group.find("{*}path[@stroke-linecap='round']").get("d")
    x, y = np.array(re.findall(r"M([\d.]+) ([\d.]+)", path), float).T
    left, top, width, height = (float(frame.get(key)) for key in ("x", "y", "width", "height"))
    x0, x1, y0, y1 = map(float, frame.get("data-ranges").split())
    return x0 + (x - left) / width * (x1 - x0), y1 - (y - top) / height * (y1 - y0)


def test_the_field_is_the_sum_over_the_weights(ridge):
    drawing = figure(ridge, "contribution")
    frame = drawing.find("{*}rect[@class='frame']")
    x0, x1, y0, y1 = map(float, frame.get("data-ranges").split())
    link = drawing.find(".//{*}image").get("{http://www.w3.org/1999/xlink}href")
    shares = np.asarray(Image.open(io.BytesIO(base64.b64decode(link.split(",")[1])))) / 32 - 1
    limit = float(drawing.find("{*}rect[@class='colour-bar']").get("data-range").split()[1])
    births, deaths = dots_in(drawing.find("{*}g[@class='spread']"), frame)
    assert limit == pytest.approx(abs(added(ridge, births, deaths)).max(), rel=0.02)

    side = len(shares)
    rows, columns = np.indices(shares.shape) + 0.5
    x, y = x0 + columns / side * (x1 - x0), y0 + rows / side * (y1 - y0)
    expected = np.clip(added(ridge, x.ravel(), y.ravel()).reshape(x.shape) / limit, -1, 1)
    across, up = (x[..., None] - births) / (x1 - x0), (y[..., None] - deaths) / (y1 - y0)
    steps = side * np.hypot(across, up).min(axis=-1)
    near = (steps < 2.5) & (y > x)
    assert near.sum() > 100 and abs(shares[near]).max() > 0.9
    assert shares[near] == pytest.approx(expected[near], abs=1 / 60)
    assert not shares[y < x].any()
    assert (steps[y > x] > 25).any() and not shares[steps > 25].any()


def test_the_path_has_a_scale_of_its_own(ridge):
    strip = figure(ridge, "contribution").find("{*}g[@class='strip']")
    values, deaths = dots_in(strip, strip.find("{*}rect[@class='frame']"))
    expected = added(ridge, np.full_like(deaths, -np.inf), deaths)
    assert values == pytest.approx(expected, abs=0.02 * abs(expected).max())


def test_a_region_without_pairs_has_no_outline_or_letter(tmp_path):
    study = channel_study(tmp_path, 2)
    assert not list(study.output.glob("explain/figures/contribution_*"))
    study.call("run", "--penalty", "ridge", "--birth-range", "-12,12", "--death-range", "-12,12")
    regions = study.report()["model"]["regions"]
    empty = {number for number, region in enumerate(regions) if not region["pairs"]}
    assert 0 < len(empty) < len(regions)
    for kind in ("learned", "contribution"):
        drawing = figure(study, kind)
        drawn = {int(g.get("data-region")) for g in drawing.iterfind(".//{*}g[@data-region]")}
        assert drawn == set(range(len(regions))) - empty
        assert not {regions[number]["name"] for number in empty} & set(drawing.getroot().itertext())


def test_the_report_switches_between_the_field_and_the_weights(page, ridge):
    page.open(ridge.output)
    assert "one pair adds" in page.text("#learned") and not page.all("#learned .cells")
    assert page.all("#learned .own-pairs circle") and not page.one("#lambda").is_displayed()
    page.one("#learned .strip .frame").click()
    assert "1 pair lit" in page.text("#pointed") and page.all("#learned .strip.lit")

    page.all("#diagram-tabs button")[1].click()
    assert page.all("#learned .cells") and not page.all("#learned .field")
    assert page.one("#lambda").is_displayed() and "λ =" in page.text("#lambda-readout")
    page.all("#diagram-tabs button")[0].click()
    assert page.all("#learned .field") and not page.one("#lambda").is_displayed()
    page.check()


def test_no_label_lies_across_the_path(page, tmp_path):
    page.open(channel_study(tmp_path, 3).output)
    crossings = page.driver.execute_script("""
        const {scene, view, width, height} = sceneView;
        const {centres} = sceneView.body(scene.pairs.find((pair) => pair?.throat).shape);
        const crossings = [];
        for (const pitch of [0, 0.4, 0.8, 1.1]) {
          view.pitch = pitch;
          sceneView.annotate();
          for (const label of document.querySelectorAll('.scene .pair text')) {
            const box = label.getBBox();
            let count = 0;
            for (let i = 0; i < centres.length; i += 3) {
              const [x, y] = projected(centres.slice(i, i + 3), view, view.zoom, view.centre,
                                       [width / 2, height / 2, 0]);
              count += x > box.x && x < box.x + box.width && y > box.y && y < box.y + box.height;
            }
            crossings.push(count);
          }
        }
        return crossings;""")
    assert len(crossings) >= 4 and not any(crossings)
