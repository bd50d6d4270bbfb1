"""The 3D view and the learned diagram in headless Chromium, judged by their pixels."""

import io
import time

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.wait import WebDriverWait

from explanations import pairs_of
from harness import column
from scenes import channel_study, silicon_study


@pytest.fixture(scope="module")
def channels(tmp_path_factory):
    return channel_study(tmp_path_factory.mktemp("channels"), 3)


def pixels_of(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), int)


def view(page):
    """Once it has come to rest, with the pointer elsewhere."""
    page.point_at("#picture-key")
    WebDriverWait(page.driver, 20, 0.05).until(lambda _: page.all(".scene[aria-busy=false]"))
    return pixels_of(page.one(".scene canvas").screenshot_as_png)


def collar(pixels):
    red, green, blue = np.moveaxis(pixels, -1, 0)
    return (red > 150) & (green > 0.7 * red) & (blue < 0.35 * red)


def width_of(mask):
    return np.ptp(np.nonzero(mask)[1])


def labels(page):
    return [int(node.get_attribute("data-pair")) for node in page.all(".scene .pair")]


def test_the_view_zooms_turns_and_resets(page, channels):
    page.open(channels.output)
    first = view(page)
    width = width_of(collar(first))
    scene = page.one(".scene")
    wheel = ScrollOrigin.from_element(scene)
    for zoom in (
        page.one("#zoom-in").click,
        lambda: scene.send_keys("+"),
        lambda: page.pointer().scroll_from_origin(wheel, 0, -100).perform(),
    ):
        zoom()
        width *= 1.25
        assert width_of(collar(view(page))) == pytest.approx(width, rel=0.06)
    page.one("#zoom-out").click()
    assert width_of(collar(view(page))) == pytest.approx(width / 1.25, rel=0.06)
    page.one("#reset-view").click()
    assert np.mean(view(page) != first) < 0.01

    page.pointer().drag_and_drop_by_offset(scene, 0, 200).perform()
    from_above = collar(view(page))
    assert width_of(from_above.T) > 1.5 * width_of(collar(first).T)
    assert not page.one("#whole-sample").is_displayed()
    scene.send_keys("0", Keys.ARROW_LEFT)
    assert np.mean(view(page) != first) > 0.05
    page.check()


def test_the_exported_figure_is_the_first_view(page, channels):
    page.open(channels.output)
    shown = collar(view(page))
    page.driver.get(
        (channels.output / channels.report()["samples"][0]["folder"]).as_uri() + "/sample.svg"
    )
    exported = collar(pixels_of(page.driver.get_screenshot_as_png()))[28:508, :512]
    for axis, (place, other) in enumerate(
        zip(np.nonzero(shown), np.nonzero(exported), strict=True)
    ):
        share = place.mean() / shown.shape[axis]
        assert share == pytest.approx(other.mean() / exported.shape[axis], abs=0.01)


def test_a_click_shows_one_shape_alone_and_there_are_ways_back(page, tmp_path):
    page.open(silicon_study(tmp_path).output)
    everything = labels(page)
    assert len(everything) == 12 and "Si" in page.one(".scene .legend").text
    assert "formula" in page.text("#pairs thead") and "Si6" in page.text("#pairs tbody tr")
    whole = view(page)

    row = page.one("#pairs tbody tr:nth-child(3)")
    for go_back in (
        page.one("#whole-sample").click,
        lambda: page.one(".scene").send_keys(Keys.ESCAPE),
        row.click,
    ):
        row.click()
        assert labels(page) == [2] and np.mean(view(page) != whole) > 0.05
        go_back()
        assert labels(page) == everything and not page.one("#whole-sample").is_displayed()
    page.check()


def test_a_click_on_the_path_shows_it_alone_with_its_throat(page, channels):
    page.open(channels.output)
    folder = channels.output / channels.report()["samples"][0]["folder"]
    (path,) = (pair for pair in pairs_of(folder) if pair["birth"] == "-inf")
    mask = collar(view(page))
    y, x = np.argwhere(mask)[-1] - np.array(mask.shape) // 2
    canvas = page.one(".scene canvas")
    page.pointer().move_to_element_with_offset(canvas, int(x), int(y) - 2).click().perform()
    assert page.one("#whole-sample").is_displayed() and labels(page) == [int(path["label"]) - 1]
    assert f"throat radius {-float(path['death']):.3g} voxels" in page.text(".scene")
    page.one("#view-tabs button:nth-child(2)").click()
    assert f"y = {path['death_y']}" in page.text("#picture")
    assert page.one("#picture .throat").is_displayed()
    page.check()


def test_the_view_is_saved_as_an_image(page, channels, tmp_path):
    page.open(channels.output)
    allowed = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", allowed)
    shown = collar(view(page))
    page.one("#save-picture").click()
    deadline = time.monotonic() + 20
    while not list(tmp_path.glob("*.png")) and time.monotonic() < deadline:
        time.sleep(0.05)
    (path,) = tmp_path.glob("*.png")
    saved = pixels_of(path.read_bytes())
    assert saved.shape[1] == 2048 and (saved[-100:] < 100).any()
    assert width_of(collar(saved)) / 2048 == pytest.approx(
        width_of(shown) / shown.shape[1], rel=0.05
    )
    page.check()


def test_the_learned_diagram_has_its_legend_and_marks_and_no_tint(page, channels):
    page.open(channels.output)
    for words in ("raises y", "lowers y", "weight", "−∞: the path across (A)", "birth (voxels)"):
        assert words in page.text("#learned")
    frame = page.one("#learned .frame").rect
    marks = page.all("#learned .infinite-births path")
    assert marks and all(abs(mark.rect["x"] - frame["x"]) < 2 for mark in marks)

    page.one("#findings li").click()
    page.driver.execute_script("""
        for (const mark of document.querySelectorAll('.spread, .own-pairs, .infinite-births, .tag'))
            mark.remove();""")
    pixels = pixels_of(page.one("#learned .frame").screenshot_as_png)
    weights = column(channels.table("explain/learned_diagram.csv"), "weight").reshape(12, 12)
    for (row, place), weight in np.ndenumerate(weights[::-1]):
        y, x = ((np.array([row, place]) + 0.5) * pixels.shape[:2] / 12).astype(int)
        red, green, blue = np.median(pixels[y - 6 : y + 7, x - 6 : x + 7], axis=(0, 1))
        if weight == 0:
            assert red == green == blue == 255
        elif abs(weight) > 0.1 * abs(weights).max():
            assert np.sign(red - blue) == np.sign(weight)
