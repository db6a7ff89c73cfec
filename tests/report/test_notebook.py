"""Every kind of result in a real Jupyter kernel, and what it displays in Chromium."""

import base64

import lxml.html
import nbclient
import nbformat
import numpy as np
import pytest

import sideslip
from report_kit import CHROMIUM, Written, chromium, opened

SETUP = """
import sideslip, sideslip._progress
sideslip._progress.BAR_AFTER = 0
study = {
    "vehicle": "elmi_suv", "plant": "single_track", "duration": 3, "record_step": 0.01,
    "manoeuvre": {"type": "sine_with_dwell", "amplitude": "1 deg"}, "controller": "lqr",
}
run = sideslip.run(study, {"plant": "eight_dof", "controller": "none"})
def log(*names):
    return {name: {"time": run.time.tolist(), "value": run[name].tolist()} for name in names}
wheels = [f"wheel_speed_{wheel}" for wheel in sideslip.WHEELS]
drive = {"vehicle": "elmi_suv", "duration": 3, "signals": log("steer_driver")}
"""
RESULTS = {
    "Did not spin": "sideslip.run(study)",
    "301 rows of 1 signals": 'sideslip.Result(["time", "vx"], run.data[:, :2], run.units)',
    "Of 2 runs, 0 spun": 'sideslip.sweep(study, grid={"road.mu": [0.5, 1]}, workers=1)',
    "PASS": 'sideslip.assess("iso7401", study)',
    "Stable": "sideslip.design(study)",
    "The fit changes": """sideslip.fit(
        drive | {"plant": "single_track", "measured": log("yaw_rate")},
        free=["vehicle.yaw_inertia"])""",
    "the RMS error of ekf": """sideslip.estimate(
        drive | {"measured": log("yaw_rate", "ax", "ay", "sideslip", *wheels)})""",
    "Found no counterexample": """sideslip.falsify(
        study, vary={"road.mu": "0.5:1"}, require="peak_sideslip < 10 deg", runs=4, workers=1)""",
    "went from": """sideslip.tune(study, free={"manoeuvre.amplitude": "1:2 deg"},
        minimise="peak_yaw_rate", runs=8, workers=1)""",
}
"""By the words that open the display."""
QUICK = ("301 rows of 1 signals", "Stable")


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """By result: all messages of the cell that makes it, and the output of its `plot`."""
    sources = [SETUP, *(s for c in RESULTS.values() for s in (f"(last := {c})", "last.plot()"))]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    messages = [[] for _ in sources]

    class Client(nbclient.NotebookClient):
        def process_message(self, msg, cell, cell_index):
            messages[cell_index].append(msg["content"].get("data", {}))
            return super().process_message(msg, cell, cell_index)

    folder = tmp_path_factory.mktemp("notebook")
    Client(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    nbformat.write(notebook, folder / "results.ipynb")
    shown = [[data["text/html"] for data in each if "text/html" in data] for each in messages[1::2]]
    plots = [cell.outputs[-1].data for cell in notebook.cells[2::2]]
    return dict(zip(RESULTS, zip(shown, plots, strict=True), strict=True))


@pytest.mark.parametrize("answer", RESULTS)
def test_a_result_shows_its_answer_its_progress_and_its_plot(cells, answer):
    (*bars, frame), plot = cells[answer]
    page = Written(
        lxml.html.fromstring(frame, parser=lxml.html.HTMLParser(huge_tree=True))[0].get("srcdoc")
    )
    top = " ".join(part.text_content() for part in page.html.find(".//main")[:3])
    assert answer in top
    assert answer.startswith("301") or "elmi_suv" in page.html.find(".//main").text_content()
    if answer not in QUICK:
        assert "<progress" in bars[0] and bars[-1] == ""
    assert base64.b64decode(plot["image/png"]).startswith(b"\x89PNG")


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_frame_is_interactive_and_figures_are_legible_on_a_phone(cells, tmp_path):
    frames = [cells[answer][0][-1] for answer in ("the RMS error of ekf", "PASS")]
    (path := tmp_path / "cells.html").write_text(f"<meta charset=utf-8>{''.join(frames)}", "utf-8")
    with chromium() as browser, opened(browser, path, width=390) as page:
        estimate, assessment = (page.frame_locator("iframe").nth(i) for i in range(2))
        estimate.locator(".ready .axes").first.hover()
        assert 1 < float(estimate.locator("output").inner_text().removesuffix(" s")) < 2
        box = assessment.locator(".verdict").bounding_box()
        assert box["x"] + box["width"] < 390
        image = assessment.locator("img")
        image.scroll_into_view_if_needed()
        source = base64.b64decode(image.evaluate("image => image.currentSrc").partition(",")[2])
        points = float(source.decode().partition('width="')[2].partition("pt")[0])
        assert 9 * image.bounding_box()["width"] / points > 11  # The smallest text, in pixels.


def test_plot_draws_the_chosen_signals():
    result = sideslip.Result(
        ["time", "vx", "y"], np.array([[0, 10, 1], [1, 20, 1.0]]), {"vx": "m/s"}
    )
    (ax,) = result.plot().axes
    assert ax.get_title("left") == "Forward speed [km/h]"
    assert ax.lines[0].get_ydata() == pytest.approx([36, 72])
    assert result.plot("y").axes[0].lines[0].get_ydata().tolist() == [1, 1]
    with pytest.raises(sideslip.InputError, match="Did you mean 'vx'"):
        result.plot(["vxx"])
