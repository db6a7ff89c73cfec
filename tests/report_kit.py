"""Reading a report: what it holds before it is drawn, and what a browser makes of it."""

import json
import os
import shutil
import subprocess

import lxml.html
import pytest

import sideslip
from sideslip._report.page import Page

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


class Contents:
    """A report whose figures are kept as objects, which spares the time to draw them."""

    def __init__(self, results, path, **options):
        self.figures = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Page, "figure", lambda _, made, caption="": self.figures.append(made))
            sideslip.report(results, path, **options)
        self.html = lxml.html.fromstring(path.read_text("utf-8"))
        self.headings = self.html.xpath("//h2/text()")
        self.rows = [[cell.text_content() for cell in row] for row in self.html.iter("tr")]

    def row(self, label):
        return next(row[1:] for row in self.rows if row[0] == label)

    def axes(self, label):
        """The panels with this y label or title."""
        everything = (ax for made in self.figures for ax in made.axes)
        return [ax for ax in everything if label in (ax.get_ylabel(), ax.get_title("left"))]

    def line(self, label, name):
        return next(line for line in self.axes(label)[0].lines if line.get_label() == name)

    @property
    def scene(self):
        return json.loads(self.html.xpath("//script[@type='application/json']")[0].text)


_WATCH = """<script>
const faults = [];
addEventListener("error", (event) => faults.push(event.message ?? "failed to load"), true);
addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
addEventListener("load", async () => {
  const found = await (%s)().catch((error) => void faults.push(String(error)));
  const requests = performance.getEntriesByType("resource").map((entry) => entry.name);
  const images = [...document.images].map((image) => image.naturalWidth);
  document.title = JSON.stringify({ found, faults, requests, images });
});
</script>"""


def browse(page, script):
    """Open a copy of the page offline, run the async function `script`, and return what it saw."""
    copy = page.with_name("watched.html")
    html = page.read_text("utf-8").replace("<title>", _WATCH % script + "<title>", 1)
    copy.write_text(html, "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={page.parent / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags, "--virtual-time-budget=5000", "--dump-dom", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout
    return json.loads(lxml.html.fromstring(dom.decode()).findtext(".//title"))
