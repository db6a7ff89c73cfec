"""A report in Chromium, used with the mouse as a reader would."""

import numpy as np
import pytest

import sideslip
from report_kit import CHROMIUM, HOSTILE, SPIN, chromium, opened
from sweep_kit import SCENARIO

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")

YAW_RATE, SPEED = "Yaw rate [deg/s]", "Forward speed [km/h]"
BLUE = [0, 114, 178]


@pytest.fixture(scope="module")
def runs():
    return {
        "none": sideslip.run(SPIN, {"description": HOSTILE}),
        "lqr": sideslip.run(SPIN, {"description": HOSTILE, "controller.type": "lqr"}),
        HOSTILE: sideslip.run(SPIN, {"description": HOSTILE, "manoeuvre.amplitude": "1 deg"}),
    }


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def loaded(browser, runs, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    sideslip.report(runs, path)
    with opened(browser, path) as page:
        yield page


@pytest.fixture
def page(loaded):
    loaded.set_viewport_size({"width": 1300, "height": 844})
    loaded.locator(".drag").select_option("zoom")
    loaded.locator(".reset").click()
    return loaded


def plot(page, label):
    return page.locator(".plot").filter(has=page.get_by_text(label, exact=True))


def place(page, label, share):
    """The point at this share of a plot's time axis."""
    axes = plot(page, label).locator(".axes")
    axes.scroll_into_view_if_needed()
    box = axes.bounding_box()
    return box["x"] + 52 + share * (box["width"] - 72), box["y"] + 50


def time_at(page, label, share):
    page.mouse.move(*place(page, label, share))
    return float(page.locator("output").inner_text().removesuffix(" s"))


def drag(page, label, start, end):
    page.mouse.move(*place(page, label, start))
    page.mouse.down()
    page.mouse.move(*place(page, label, end), steps=3)
    page.mouse.up()


def entry(page, label, name):
    return plot(page, label).locator("button").filter(has_text=name).first


def pixels(page, label, colour):
    """How many of this colour the plot's canvas has, after the next frames are drawn."""
    script = """async (canvas, colour) => {
      for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame);
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return data.filter((_, i) => i % 4 === 0 && colour.every((c, k) => data[i + k] === c)).length;
    }"""
    return plot(page, label).locator("canvas").first.evaluate(script, colour)


def replay(page):
    return page.locator(".replay").evaluate("canvas => canvas.toDataURL()")


def test_the_pointer_reads_values_in_every_plot_and_moves_the_replay(page, runs):
    assert time_at(page, YAW_RATE, 0.2) == pytest.approx(1, abs=0.02)
    early = replay(page)
    time = time_at(page, YAW_RATE, 0.5)
    row = np.abs(runs["lqr"].time - time).argmin()
    expected = {YAW_RATE: np.degrees(runs["lqr"]["yaw_rate"]), SPEED: 3.6 * runs["lqr"]["vx"]}
    for label, values in expected.items():
        shown = entry(page, label, "lqr").locator("data").inner_text()
        assert float(shown) == pytest.approx(values[row], rel=1e-3)
    assert replay(page) != early
    time_at(page, YAW_RATE, 0.2)
    assert replay(page) == early


def test_dragging_zooms_and_pans_all_plots_and_a_double_click_resets(page):
    drag(page, YAW_RATE, 0.4, 0.6)
    assert [time_at(page, SPEED, share) for share in (0, 1)] == pytest.approx([2, 3], abs=0.03)
    page.locator(".drag").select_option("pan")
    drag(page, SPEED, 0.8, 0.3)
    assert time_at(page, YAW_RATE, 0) == pytest.approx(2.5, abs=0.03)
    page.mouse.dblclick(*place(page, YAW_RATE, 0.5))
    assert time_at(page, SPEED, 1) == pytest.approx(5, abs=0.02)


def test_a_click_switches_one_trace_or_a_whole_run(page):
    assert pixels(page, SPEED, BLUE) > 100
    entry(page, SPEED, "lqr").click()
    assert pixels(page, SPEED, BLUE) == 0 < pixels(page, YAW_RATE, BLUE)
    entry(page, SPEED, "lqr").click()
    assert pixels(page, SPEED, BLUE) > 100
    run = page.locator(".runs button", has_text="lqr")
    run.click()
    assert pixels(page, SPEED, BLUE) == pixels(page, YAW_RATE, BLUE) == 0
    run.click()


def test_an_added_signal_joins_the_zoom_and_the_cursor(page, runs):
    label = "Tyre load, rear left [N]"
    drag(page, YAW_RATE, 0.4, 0.6)
    page.locator(".add").select_option("fz_rl")
    plot(page, label).get_by_label("Remove the plot").wait_for()
    time = time_at(page, label, 0.1)
    assert time == pytest.approx(2.1, abs=0.03)
    load = runs["lqr"]["fz_rl"][np.abs(runs["lqr"].time - time).argmin()]
    assert float(entry(page, label, "lqr").locator("data").inner_text()) == pytest.approx(
        load, abs=1
    )
    plot(page, label).get_by_label("Remove the plot").click()
    assert not plot(page, label).count()


def test_the_slider_and_the_replay_move_the_cursor(page):
    cursor = plot(page, YAW_RATE).locator(".cursor")
    page.locator("input").fill("4")
    x, _ = place(page, YAW_RATE, 0.8)
    assert cursor.bounding_box()["x"] == pytest.approx(x, abs=2)
    page.locator(".play").click()
    page.locator("output", has_text="5.00 s").wait_for()
    assert cursor.bounding_box()["x"] == pytest.approx(place(page, YAW_RATE, 1)[0], abs=2)
    assert page.locator(".play").inner_text() == "Play"


def test_a_closed_section_is_drawn_when_opened(page):
    page.get_by_text("Tyres", exact=True).click()
    plot(page, "Rear right grip use [%]").locator(".cursor").wait_for()
    assert pixels(page, "Rear right grip use [%]", BLUE) > 100


def test_users_text_stays_text_and_no_other_script_may_run(page):
    for selector in (".subtitle", ".card b", ".runs button", ".legend button", "th"):
        assert any(HOSTILE in text for text in page.locator(selector).all_text_contents())
    assert not page.locator("img").count()
    policy = page.locator("meta[http-equiv]").get_attribute("content")
    assert "default-src 'none'" in policy and "unsafe" not in policy.partition("script-src")[2]


def test_on_a_phone_the_verdicts_and_the_plots_fit_the_screen(page):
    page.set_viewport_size({"width": 390, "height": 844})
    assert pixels(page, SPEED, BLUE) > 50
    page.evaluate("scrollTo(0, 0)")
    for box in (verdict.bounding_box() for verdict in page.locator(".verdict").all()):
        assert box["x"] + box["width"] <= 390 and box["y"] + box["height"] <= 844
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert time_at(page, SPEED, 0.5) == pytest.approx(2.5, abs=0.03)


def test_a_finger_zooms_across_and_scrolls_up(page):
    touch = page.context.new_cdp_session(page)

    def swipe(x, y, across, down):
        for step in range(7):
            kind, point = (
                "touchMove" if step else "touchStart",
                (x + step * across, y + step * down),
            )
            points = [dict(zip("xy", point, strict=True))]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        pixels(page, YAW_RATE, BLUE)
        return page.evaluate("scrollY"), page.locator("input").get_attribute("max")

    top, end = swipe(*place(page, YAW_RATE, 0.2), 30, 0)
    assert 1 < float(end) < 3
    lower, same = swipe(*place(page, YAW_RATE, 0.5), 0, -20)
    assert lower > top and same == end


def test_a_long_run_zooms_to_its_worst_slide_where_the_peak_can_be_read(browser, tmp_path):
    steer = {"time": [0, 700, 700.5, 701], "value": [0, 0, 0.05, 0]}
    run = sideslip.run(SCENARIO, {"duration": 1000, "signals.steer_driver": steer})
    sideslip.report(run, path := tmp_path / "report.html")
    worst = np.abs(run["sideslip"]).argmax()
    with opened(browser, path) as page:
        page.get_by_text("Worst slide", exact=True).click()
        shown = plot(page, "Sideslip [deg]").locator("data").first.inner_text()
        assert float(shown) == pytest.approx(np.degrees(run["sideslip"][worst]), rel=1e-3)
        assert time_at(page, "Sideslip [deg]", 0) == pytest.approx(run.time[worst] - 10, abs=0.1)
