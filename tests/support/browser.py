"""Headless Chromium, for looking at reports as a reader would."""

import json
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

_FLAGS = (
    "--headless",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--hide-scrollbars",
    "--disable-smooth-scrolling",
)
_SOFTWARE_WEBGL = ("--use-angle=swiftshader", "--enable-unsafe-swiftshader")
_NO_WEBGL = ("--disable-gpu", "--disable-software-rasterizer", "--disable-3d-apis")
_PATIENCE_S = 90

# Where a point of a flat chart is in the window, once the chart has been scrolled into it.
_LOCATE = """
const [key, entry] = arguments, chart = document.querySelector(`[data-chart="${key}"]`);
chart.scrollIntoView({block: "center"});
const trace = chart.data.findIndex((each) => each.meta?.entries.includes(entry) && each.name !== "As claimed");
const point = chart.data[trace].meta.entries.indexOf(entry);
const box = chart.querySelectorAll(".scatterlayer .trace")[trace].querySelectorAll(".point")[point]
  .getBoundingClientRect();
return [Math.round(box.x + box.width / 2), Math.round(box.y + box.height / 2)];
"""


@contextmanager
def chromium(webgl=True):
    """Skips the test where there is no browser, unless GRIDFRONT_REQUIRE_BROWSER is set."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    driver_path = shutil.which("chromedriver")
    try:
        from selenium import webdriver
    except ImportError:
        webdriver = None
    if not (program and driver_path and webdriver):
        reason = "The report's browser tests need chromium and chromedriver on PATH, and selenium."
        (pytest.fail if os.environ.get("GRIDFRONT_REQUIRE_BROWSER") else pytest.skip)(reason)
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*_FLAGS, *(_SOFTWARE_WEBGL if webgl else _NO_WEBGL), *["--no-sandbox"] * as_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # Given the driver's path, selenium downloads nothing.
    driver = webdriver.Chrome(options, webdriver.ChromeService(driver_path))
    try:
        yield Browser(driver)
    finally:
        driver.quit()


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def open(self, path, width=1280, height=900):
        self.resize(width, height)
        self.errors(), self.requests()  # those of the page before
        self.driver.get(Path(path).resolve().as_uri())
        return self.drawn()

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def drawn(self):
        return self.until("document.body.dataset.state === 'drawn'")

    def until(self, condition):
        from selenium.common import TimeoutException
        from selenium.webdriver.support.wait import WebDriverWait

        try:
            WebDriverWait(self.driver, _PATIENCE_S, 0.1).until(lambda _: self.run(f"return {condition}"))
        except TimeoutException:
            raise AssertionError(f"Never true: {condition}. The console says: {self.errors()}") from None
        return self

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def find(self, selector):
        return self.driver.find_elements("css selector", selector)

    def text(self, selector):
        return self.run("return document.querySelector(arguments[0]).textContent", selector).strip()

    def charts(self):
        """The keys of the charts that have something drawn in them."""
        drawn = ".chart:has(.point, .js-line, .gl-container canvas)"
        return self.run("return [...document.querySelectorAll(arguments[0])].map((c) => c.dataset.chart)", drawn)

    def click_plan(self, chart, entry):
        """With the mouse, on the plan's point."""
        self.click_at(*self.run(_LOCATE, chart, entry))

    def click_at(self, x, y):
        from selenium.webdriver import ActionChains

        actions = ActionChains(self.driver, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(x, y).pause(0.2).pointer_down().pause(0.2).pointer_up()
        actions.perform()

    def errors(self):
        """What the console has shown as an error since this was last asked."""
        return [line["message"] for line in self.driver.get_log("browser") if line["level"] == "SEVERE"]

    def requests(self):
        """What has been asked of anything but the page's own file, since this was last asked."""
        events = (json.loads(line["message"])["message"] for line in self.driver.get_log("performance"))
        asked = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
        urls = [each["request"]["url"] for each in asked if each["request"]["url"] != each["documentURL"]]
        return [url for url in urls if not url.startswith(("data:", "blob:"))]
