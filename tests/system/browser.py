"""A report in headless Chromium."""

import contextlib
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains

CHROMIUM_FLAGS = (
    "--headless=new",
    "--no-sandbox",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1280,2600",
)


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, output):
        self.driver.get((output / "report.html").as_uri())
        self.check()

    def check(self):
        assert self.driver.get_log("browser") == []
        assert not self.all("parsererror")
        words = self.text("main")
        assert not {"NaN", "nan", "undefined", "null"} & set(words.replace(".", " ").split())

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def text(self, selector):
        return self.one(selector).get_property("innerText")

    def markup(self, selector):
        return self.one(selector).get_attribute("outerHTML")

    def pointer(self):
        return ActionChains(self.driver, duration=0)

    def point_at(self, selector):
        self.pointer().move_to_element(self.one(selector)).perform()

    def point_at_pair(self, birth, death):
        frame = self.one("#learned .frame")
        x0, x1, y0, y1 = map(float, frame.get_attribute("data-ranges").split())
        x = ((birth - x0) / (x1 - x0) - 0.5) * frame.size["width"]
        y = (0.5 - (death - y0) / (y1 - y0)) * frame.size["height"]
        self.pointer().move_to_element_with_offset(frame, round(x), round(y)).perform()

    def lit(self):
        """The labels of the pairs that are lit on the sample."""
        script = "return [...document.querySelectorAll('#picture .lit')].map(n => n.dataset.pair)"
        return {int(index) + 1 for index in self.driver.execute_script(script)}

    def press_everything(self):
        self.driver.execute_script("""
            for (const tabs of ['#class-tabs', '#sample-tabs', '#degree-tabs', '#view-tabs',
                                '#findings', '#pairs tbody']) {
              const holder = () => document.querySelector(tabs)?.children ?? [];
              for (let i = 0; i < holder().length; i++) holder()[i].click();
            }""")
        self.check()


@contextlib.contextmanager
def new_page():
    browser, driver_path = shutil.which("chromium"), shutil.which("chromedriver")
    if not browser or not driver_path:
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    for flag in CHROMIUM_FLAGS:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver_path)) as driver:
        yield Page(driver)
