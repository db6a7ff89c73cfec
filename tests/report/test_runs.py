import base64
import io
import math

import lxml.etree
import lxml.html
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sideslip
from report_kit import CHROMIUM, Contents, browse
from sideslip._master.ssp import save_ssp
from sideslip._report.style import GREY, colours, thinned
from sweep_kit import SCENARIO, UNRULY

SPIN = {
    "duration": 5,
    "record_step": 0.01,
    "vehicle": {"base": "omar_suv"},
    "plant": {"model": "eight_dof"},
    "manoeuvre": {"type": "sine_with_dwell", "hold_speed": False, "amplitude": "13 deg"},
    "actuators": {"brake": {"delay": "30 ms", "limit": 1500}},
}
HOSTILE = '_</script><img src=x onerror="alert(1)"> $\\frac$ & \x01 満'


@pytest.fixture
def contents(tmp_path):
    return lambda results, **options: Contents(results, tmp_path / "report.html", **options)


@pytest.fixture(scope="module")
def pair():
    return [sideslip.run(SPIN, {"controller.type": name}) for name in ("none", "lqr")]


@pytest.fixture(scope="module")
def compared(pair, tmp_path_factory):
    return Contents(pair, tmp_path_factory.mktemp("pair") / "report.html")


def failing(tmp_path, source=UNRULY):
    (tmp_path / "unruly.py").write_text(source)
    controller = {"type": f"{tmp_path}/unruly.py:Unruly", "mode": -1}
    with pytest.raises(sideslip.SimulationError) as failure:
        sideslip.run(SCENARIO, {"controller": controller})
    return failure.value.result


def test_a_comparison_has_one_colour_a_run_and_engineering_units(pair, compared):
    assert compared.headings[:5] == ["Metrics", "From above", "Motion", "Actuators", "Tyres"]
    assert compared.row("Spun (sideslip past 30 deg)") == ["yes", "no"]
    peak = math.degrees(np.abs(pair[1]["yaw_rate"]).max())
    assert compared.row("Peak yaw rate [deg/s]")[1] == f"{peak:.3g}"
    assert not any("steer command" in row[0] for row in compared.rows)
    assert "delay 30 ms, limit 1500 N·m" in compared.html.xpath("//dd/text()")
    speed = compared.line("Forward speed [km/h]", "lqr").get_ydata()
    assert speed == pytest.approx(3.6 * pair[1]["vx"])

    lines = [line for made in compared.figures for ax in made.axes for line in ax.lines]
    used = {n: {ln.get_color() for ln in lines if ln.get_label() == n} for n in ("none", "lqr")}
    assert used == {run["name"]: {run["colour"]} for run in compared.scene["runs"]}
    assert used["none"] == {GREY} != used["lqr"]


def test_the_phase_plane_is_yaw_rate_over_sideslip(pair, compared):
    _, everything, calm = compared.axes("Yaw rate [deg/s]")
    expected = np.degrees([pair[1]["sideslip"], pair[1]["yaw_rate"]])
    assert np.array(calm.lines[0].get_data()) == pytest.approx(expected)
    assert np.ptp(everything.get_xlim()) > 5 * np.ptp(calm.get_xlim())


def test_delivery_lags_the_command_and_saturation_is_shaded(pair, compared):
    (ax,) = compared.axes("Front left brake [N·m]")
    commanded, delivered = (line.get_ydata() for line in ax.lines[:2])
    assert np.argmax(delivered > 0) - np.argmax(commanded > 0) == 3
    assert delivered.max() == pytest.approx(1500)
    spans = [
        (p.vertices[:, 0].min(), p.vertices[:, 0].max()) for p in ax.collections[0].get_paths()
    ]
    shaded = [any(start <= t < end - 1e-9 for start, end in spans) for t in pair[1].time]
    assert shaded == (commanded > 1500 - 1e-6).tolist()


def test_a_sliding_tyre_uses_all_of_its_grip_and_no_more(compared):
    use = compared.line("Front right grip use [%]", "none").get_ydata()
    assert use[:90].max() < 1
    assert 99 < use.max() < 100.01


def test_the_replay_opens_as_the_vehicle_spins(pair, compared):
    spin = pair[0].time[np.argmax(np.abs(pair[0]["sideslip"]) > math.radians(30))]
    assert compared.scene["moment"] == spin
    track = compared.scene["runs"][0]
    assert track["y"] == pytest.approx(
        np.interp(track["time"], pair[0].time, pair[0]["y"]), abs=1e-3
    )


def test_a_linear_plant_has_no_tyres_and_a_comparison_names_what_differs(contents):
    laden = sideslip.run(SCENARIO, {"vehicle.mass": "2.1 t"})
    empty = sideslip.run(SCENARIO)
    shown = contents({"empty": empty, "laden": laden}, plot=["vy"])
    assert "Tyres" not in shown.headings and "Actuators" not in shown.headings
    assert shown.row("vehicle.mass") == [f"{empty.scenario['vehicle']['mass']:g}", "2.1 t"]
    assert "Vehicle" not in shown.html.xpath("//dt/text()")
    assert shown.line("vy [m/s]", "laden").get_ydata() == pytest.approx(laden["vy"])


def test_the_struck_cones_are_those_that_the_metric_counts(contents):
    manoeuvre = {"type": "double_lane_change", "layout": "iso3888-2", "speed": "90 km/h"}
    run = sideslip.run(SPIN, {"manoeuvre": manoeuvre})
    shown = contents(run)
    struck = [cone[:2] for cone in shown.scene["runs"][0]["cones"] if cone[2]]
    assert 0 < len(struck) == run.metrics["cones_hit"] < 30
    marks = next(line for line in shown.axes("y [m]")[1].lines if line.get_label() == "struck")
    assert marks.get_xydata() == pytest.approx(np.array(struck), abs=1e-3)


def test_a_measurement_lies_under_the_run_with_its_rms_error(contents):
    run = sideslip.run(SCENARIO)
    log = {"time": [*run.time, 9], "value": [*np.degrees(run["yaw_rate"]) + 2, 0], "unit": "deg/s"}
    shown = contents(sideslip.run(SCENARIO, {"measured.yaw_rate": log}))
    measured, simulated = shown.axes("RMS error: 2 deg/s")[0].lines
    assert measured.get_ydata() - simulated.get_ydata() == pytest.approx(2)


def test_a_failed_run_shows_why_and_as_far_as_it_got(contents, tmp_path):
    failed = failing(tmp_path)
    shown = contents([failed, sideslip.run(SCENARIO)])
    assert "out of ideas" in shown.html.find_class("failure")[0].text
    assert shown.row("Stopped early, at [s]") == [f"{failed.time[-1]:g}", "-"]
    assert shown.line("Yaw rate [deg/s]", "Unruly").get_xdata()[-1] == failed.time[-1] < 0.1


@pytest.mark.parametrize(("start", "rows"), [("0.05", None), ("0.005", 1), ("-1", 0)])
def test_a_run_with_hardly_any_rows_or_huge_values_is_drawn(contents, tmp_path, start, rows):
    source = UNRULY.replace("0.05", start).replace("= self.mode\n", "= 0\n")
    failed = failing(tmp_path, source)
    assert rows in (None, len(failed))
    failed.data[2:, 1:] = 1e305 * np.random.default_rng(0).normal(size=failed.data[2:, 1:].shape)
    shown = contents(failed)
    assert "out of ideas" in shown.html.find_class("failure")[0].text
    assert bool(shown.figures) == (rows != 0)
    for made in shown.figures[:1] if rows else shown.figures:
        made.savefig(io.BytesIO(), format="svg")


def test_an_ssp_gets_a_section_for_each_component(contents, tmp_path):
    system = sideslip.System(step=0.01)
    plant = sideslip.run(SPIN, {"duration": 0.01}).resolved.plant
    system.add("car", plant.source, plant.parameters | {"steer": 0.05})
    system.add("twin", plant.source, plant.parameters)
    save_ssp(system, tmp_path / "pair.ssp", duration=0.5)
    run = sideslip.run(tmp_path / "pair.ssp")
    shown = contents(run)
    assert shown.headings == ["car", "twin", "Scenario"]
    loads = shown.axes("car.fz_* [N]")[0].lines
    assert [line.get_label() for line in loads] == list(sideslip.WHEELS)
    assert loads[1].get_ydata() == pytest.approx(run["car.fz_fr"])
    assert not shown.axes("twin.y [m]") and "twin.y [m] = 0" in shown.html.text_content()


def test_a_long_run_keeps_its_one_short_peak_in_a_small_file(contents):
    steer = {"time": [0, 700, 700.01, 700.02], "value": [0, 0, 0.05, 0]}
    run = sideslip.run(SCENARIO, {"duration": 1000, "signals.steer_driver": steer})
    shown = contents(run)
    whole, close = (ax.lines[0] for ax in shown.axes("Driver's steer [deg]"))
    assert len(whole.get_xdata()) < 2500 < len(run) / 10
    assert whole.get_ydata().max() == close.get_ydata().max() == pytest.approx(math.degrees(0.05))
    assert close.get_xdata()[[0, -1]] == pytest.approx([690, 710], abs=1)
    assert len(shown.scene["runs"][0]["x"]) <= 12_000


@given(st.integers(1, 20_000), st.floats(0, 1))
def test_thinning_keeps_a_peak_wherever_it_is(count, place):
    values = np.zeros(count)
    values[at := round(place * (count - 1))] = 1
    time, kept = thinned(np.arange(count), values)
    assert time[kept.argmax()] == at and len(time) < 2500 and (np.diff(time) > 0).all()


@pytest.mark.parametrize("count", [8, 9, 30])
def test_no_two_runs_share_a_colour(count):
    assert len(set(colours(["none", *map(str, range(count))]))) == count + 1


def test_bad_input_and_a_file_of_the_users(pair, tmp_path):
    page = tmp_path / "report.html"
    for results in ([], "demo", [pair[0], 3], None):
        with pytest.raises(sideslip.InputError, match="report takes"):
            sideslip.report(results, page)
    with pytest.raises(sideslip.InputError, match="Did you mean 'yaw_rate'"):
        sideslip.report(pair, page, plot=["yawrate"])
    page.write_text("mine")
    with pytest.raises(sideslip.InputError, match="would be overwritten"):
        sideslip.report(pair, page)
    assert page.read_text() == "mine"


@pytest.fixture(scope="module")
def hostile(pair, tmp_path_factory):
    page = tmp_path_factory.mktemp("hostile") / "report.html"
    described = sideslip.run(SPIN, {"description": HOSTILE})
    sideslip.report({HOSTILE: described, "lqr": pair[1]}, page)
    return page


def test_users_text_stays_text(hostile):
    text = hostile.read_text("utf-8")
    html = lxml.html.fromstring(text.replace("\x01", "?"))
    assert HOSTILE.replace("\x01", "?") in [cell.text_content() for cell in html.iter("th")]
    assert len(html.xpath("//script")) == 2 and not html.xpath("//*[@onerror]")
    sources = html.xpath("//@src | //@href")
    assert all(source.startswith("data:") for source in sources)
    svg = lxml.etree.fromstring(base64.b64decode(sources[1].partition(",")[2]))
    assert "\N{ZERO WIDTH SPACE}" + HOSTILE.replace("\x01", " ") in svg.itertext()


REPLAY = """async () => {
  const [canvas, button, slider, clock] = document.querySelectorAll("canvas,button,input,output");
  const at = (time) => {
    slider.value = time;
    slider.dispatchEvent(new Event("input"));
    return canvas.toDataURL();
  };
  const pictures = [at(1), at(4), at(1)];
  const shown = clock.textContent;
  // A headless browser draws no frames of its own.
  window.requestAnimationFrame = (next) => setTimeout(next, 250);
  window.cancelAnimationFrame = clearTimeout;
  button.click();
  await new Promise((done) => setTimeout(done, 1100));
  button.click();
  const same = [pictures[0] === pictures[1], pictures[0] === pictures[2]];
  return { same, shown, played: Number(slider.value), button: button.textContent };
}"""


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_in_a_browser_it_needs_no_network_and_the_slider_moves_the_replay(hostile):
    seen = browse(hostile, REPLAY)
    assert seen["faults"] == seen["requests"] == []
    assert len(seen["images"]) >= 5 and min(seen["images"]) > 500
    played = pytest.approx(2, abs=0.3)
    assert seen["found"] == {
        "same": [False, True],
        "shown": "1.00 s",
        "played": played,
        "button": "Play",
    }
