"""Reading a report: what it holds before it is drawn, and what a browser makes of it."""

import base64
import contextlib
import json
import shutil
import zlib

import lxml.html
import numpy as np
import pytest

import sideslip
from sideslip._report.page import Page

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
SPIN = {
    "duration": 5,
    "record_step": 0.01,
    "vehicle": {"base": "omar_suv"},
    "plant": {"model": "eight_dof"},
    "manoeuvre": {"type": "sine_with_dwell", "hold_speed": False, "amplitude": "13 deg"},
    "actuators": {"brake": {"delay": "30 ms", "limit": 1500}},
}
HOSTILE = '_</script><img src=x onerror="alert(1)"> $$\\frac$$ & \x01 満'


class Written:
    """A page's text, and the data of its first interactive plots."""

    def __init__(self, text):
        self.html = lxml.html.fromstring(text)
        self.headings = self.html.xpath("//h2/text()")
        self.rows = [[cell.text_content() for cell in row] for row in self.html.iter("tr")]
        self.cards = [[e.text_content() for e in card] for card in self.html.find_class("card")]
        scripts = self.html.xpath("//script[@type='application/json']/text()") or ["{}"]
        arrays = [_inflated(text) for text in json.loads(scripts[0]).get("arrays", ())]
        data = json.loads(
            scripts[0], object_hook=lambda d: arrays[d["array"]] if "array" in d else d
        )
        self.sections = {each["heading"]: each["plots"] for each in data.get("sections", ())}
        self.signals, self.scene = dict(data.get("signals", ())), data.get("scene")
        self.plots = [plot for plots in self.sections.values() for plot in plots]

    def row(self, label):
        return next(row[1:] for row in self.rows if row[0] == label)

    def plot(self, label):
        return next(plot for plot in self.plots if plot["label"] == label)

    def trace(self, label, name):
        return next(trace for trace in self.plot(label)["traces"] if trace["name"] == name)


class Contents(Written):
    """A report whose figures are kept as objects, which spares the time to draw them."""

    def __init__(self, results, path, **options):
        self.figures = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Page, "figure", lambda _, made, caption="": self.figures.append(made))
            sideslip.report(results, path, **options)
        super().__init__(path.read_text("utf-8"))

    def axes(self, label):
        """The panels with this y label or title."""
        everything = (ax for made in self.figures for ax in made.axes)
        return [ax for ax in everything if label in (ax.get_ylabel(), ax.get_title("left"))]


def _inflated(text):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), "u1").reshape(4, -1)
    steps = planes.T.copy().view("<u4").ravel()
    return steps.cumsum(dtype="u4").view("f4").astype(float)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@contextlib.contextmanager
def opened(browser, path, width=1300):
    """The page, offline. It must log no error and ask for nothing."""
    faults = []
    context = browser.new_context(viewport={"width": width, "height": 844}, offline=True)
    page = context.new_page()
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda r: r.url.startswith(("data:", path.as_uri())) or faults.append(r.url))
    page.goto(path.as_uri())
    page.locator(".explorer:not(.ready)").wait_for(state="detached")
    yield page
    context.close()
    assert not faults
