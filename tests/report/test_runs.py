import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sideslip
from report_kit import SPIN, Contents
from sideslip._master import recording
from sideslip._master.ssp import save_ssp
from sideslip._report.style import GREY, colours, thinned
from sweep_kit import SCENARIO, UNRULY


def close(values):
    """A page keeps 16 bits of each value."""
    return pytest.approx(values, rel=2e-5, abs=1e-30)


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


def test_a_comparison_opens_with_the_outcome_of_each_run(pair, compared):
    peak = f"Peak sideslip: {math.degrees(pair[1].metrics['peak_sideslip']):.3g} deg"
    assert [card[:2] for card in compared.cards] == [["none", "Spun"], ["lqr", "Did not spin"]]
    assert compared.cards[1][2] == peak
    assert compared.html.findtext(".//h1") == "sine with dwell"


@pytest.mark.parametrize(
    ("brake", "stated"),
    [
        ({"limit": [300] * 4}, "limit 300 N·m"),
        ({"limit": 400, "wheel_limits": [500, 500, 200, 0]}, "limit 400 / 400 / 200 / 0 N·m"),
        ({"limit": 0}, "limit 0 N·m"),
        (
            {"build_rate": 4000, "release_rate": 9000},
            "build rate 4000 N·m/s, release rate 9000 N·m/s",
        ),
    ],
)
def test_no_limit_of_the_brakes_is_left_out(contents, brake, stated):
    shown = contents(sideslip.run(SPIN | {"duration": 0.1, "actuators": {"brake": brake}}))
    assert shown.html.xpath("//dt[.='Brakes']/../dd/text()") == [stated]


def test_a_comparison_has_one_colour_a_run_and_engineering_units(pair, compared):
    assert list(compared.sections)[:3] == ["From above", "Motion", "Actuators"]
    assert compared.row("Spun (sideslip past 30 deg)") == ["yes", "no"]
    peak = math.degrees(np.abs(pair[1]["yaw_rate"]).max())
    assert compared.row("Peak yaw rate [deg/s]")[1] == f"{peak:.3g}"
    assert not any("steer command" in row[0] for row in compared.rows)
    assert "delay 30 ms, limit 1500 N·m" in compared.html.xpath("//dd/text()")
    assert compared.trace("Forward speed [km/h]", "lqr")["y"] == close(3.6 * pair[1]["vx"])

    traces = [trace for plot in compared.plots for trace in plot["traces"]]
    used = {n: {t["colour"] for t in traces if t["run"] == n} for n in ("none", "lqr")}
    assert used == {run["name"]: {run["colour"]} for run in compared.scene["runs"]}
    assert used["none"] == {GREY} != used["lqr"]


def test_every_recorded_signal_can_be_added(pair, compared):
    assert set(compared.signals) == {*pair[0].names[1:], *pair[1].names[1:]}
    assert compared.signals["fz_rr"]["traces"][1]["y"] == close(pair[1]["fz_rr"])


def test_the_phase_plane_is_yaw_rate_over_sideslip(pair, compared):
    trace = compared.sections["Phase plane"][0]["traces"][1]
    assert trace["x"] == close(np.degrees(pair[1]["sideslip"]))
    assert trace["y"] == close(np.degrees(pair[1]["yaw_rate"]))


def test_delivery_lags_the_command_and_saturation_is_shaded(pair, compared):
    plot = compared.plot("Front left brake [N·m]")
    delivered, commanded = (trace["y"] for trace in plot["traces"])
    assert np.argmax(delivered > 0) - np.argmax(commanded > 0) == 3
    assert delivered.max() == pytest.approx(1500)
    spans = plot["bands"][0]["spans"].reshape(-1, 2) - 1e-5
    shaded = [any(start <= t < end for start, end in spans) for t in pair[1].time]
    assert shaded == (commanded > 1500 - 1e-6).tolist()


def test_a_sliding_tyre_uses_all_of_its_grip_and_no_more(compared):
    use = compared.trace("Front right grip use [%]", "none")["y"]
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
    assert "Tyres" not in shown.sections and "Actuators" not in shown.sections
    assert shown.row("vehicle.mass") == [f"{empty.scenario['vehicle']['mass']:g}", "2.1 t"]
    assert "Vehicle" not in shown.html.xpath("//dt/text()")
    assert shown.trace("Lateral speed [m/s]", "laden")["y"] == close(laden["vy"])


def test_the_struck_cones_are_those_that_the_metric_counts(contents):
    manoeuvre = {"type": "double_lane_change", "layout": "iso3888-2", "speed": "90 km/h"}
    run = sideslip.run(SPIN, {"manoeuvre": manoeuvre})
    shown = contents(run)
    struck = [cone[:2] for cone in shown.scene["runs"][0]["cones"] if cone[2]]
    assert 0 < len(struck) == run.metrics["cones_hit"] < 30
    marks = shown.trace("Course: y [m]", "no control, struck")
    assert np.transpose([marks["x"], marks["y"]]) == pytest.approx(np.array(struck), abs=1e-3)


def test_a_measurement_lies_under_the_run_with_its_rms_error(contents):
    run = sideslip.run(SCENARIO)
    log = {"time": [*run.time, 9], "value": [*np.degrees(run["yaw_rate"]) + 2, 0], "unit": "deg/s"}
    shown = contents(sideslip.run(SCENARIO, {"measured.yaw_rate": log}))
    (plot,) = shown.sections["Against the measurement"]
    measured, simulated = (trace["y"] for trace in plot["traces"])
    assert plot["caption"] == "RMS error: 2 deg/s"
    assert measured - simulated == pytest.approx(2, abs=1e-3)


def test_estimates_faults_and_interventions_are_shown(contents):
    fault = {"signal": "yaw_rate", "kind": "offset", "at": 2, "until": 3, "value": "20 deg/s"}
    run = sideslip.run(SPIN, {"controller": "esc", "sensor_set": "production", "faults": [fault]})
    shown = contents(run)
    estimate, truth = shown.plot("Sideslip, estimated [deg]")["traces"]
    assert estimate["y"] == close(np.degrees(run["sideslip_estimate"]))
    assert truth["y"] == close(np.degrees(run["sideslip"]))
    assert shown.trace("Friction, estimated", "esc, true")["y"] == close(run["mu_fl"])
    assert shown.trace("ESC active", "esc")["y"].tolist() == run["esc_active"].tolist()
    assert shown.plot("ABS active") in shown.sections["Interventions"]
    (faulty,) = shown.sections["Faults"]
    assert faulty["traces"][0]["y"] == close(np.degrees(run["yaw_rate_measured"]))
    (band,) = shown.plot("Yaw rate [deg/s]")["bands"]
    assert (band["name"], band["spans"].tolist()) == ("fault: yaw_rate offset", [2, 3])


@pytest.mark.parametrize(
    ("text", "name"), [("", "my_study"), ('description = "Estate, laden"', "Estate, laden")]
)
def test_a_study_and_its_vehicle_go_by_their_real_names(contents, tmp_path, text, name):
    (folder := tmp_path / "my_study").mkdir()
    (folder / "vehicle.toml").write_text(f'base = "elmi_suv"\n{text}')
    (folder / "scenario.toml").write_text('duration = 0.1\nvehicle = "vehicle.toml"')
    shown = contents(sideslip.run(folder / "scenario.toml"))
    assert shown.html.findtext(".//h1") == "my_study"
    assert shown.html.findtext(".//dd") == f"{name}, 1520 kg"


def test_a_failed_run_shows_why_and_as_far_as_it_got(contents, tmp_path):
    failed = failing(tmp_path)
    shown = contents([failed, sideslip.run(SCENARIO)])
    assert "out of ideas" in shown.html.find_class("failure")[0].text
    assert shown.row("Stopped early, at [s]") == [f"{failed.time[-1]:g}", "-"]
    assert shown.cards[0][1] == f"Stopped at {failed.time[-1]:g} s"
    trace = shown.trace("Yaw rate [deg/s]", "Unruly")
    assert trace["stopped"] and trace["x"][-1] == close(failed.time[-1])


@pytest.mark.parametrize(("start", "rows"), [("0.05", None), ("0.005", 1), ("-1", 0)])
def test_a_run_with_hardly_any_rows_or_huge_values_is_drawn(contents, tmp_path, start, rows):
    source = UNRULY.replace("0.05", start).replace("= self.mode\n", "= 0\n")
    failed = failing(tmp_path, source)
    assert rows in (None, len(failed))
    failed.data[2:, 1:] = 1e305 * np.random.default_rng(0).normal(size=failed.data[2:, 1:].shape)
    shown = contents(failed)
    assert "out of ideas" in shown.html.find_class("failure")[0].text
    assert bool(shown.plots) == (rows != 0)
    assert not any(np.isinf(trace["y"]).any() for plot in shown.plots for trace in plot["traces"])


def test_an_ssp_gets_a_section_for_each_component(contents, tmp_path):
    system = sideslip.System(step=0.01)
    plant = sideslip.run(SPIN, {"duration": 0.01}).resolved.plant
    system.add("car", plant.source, plant.parameters | {"steer": 0.05})
    system.add("twin", plant.source, plant.parameters)
    save_ssp(system, tmp_path / "pair.ssp", duration=0.5)
    run = sideslip.run(tmp_path / "pair.ssp")
    shown = contents(run)
    assert next(iter(shown.sections)) == "car"
    loads = shown.plot("car.fz_* [N]")["traces"]
    assert loads[1]["name"] == "front right" and loads[1]["y"] == close(run["car.fz_fr"])
    assert "twin.y [m]" not in [plot["label"] for plot in shown.plots]
    assert "twin.y [m] = 0" in shown.html.findtext(".//pre")


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_long_run_keeps_its_one_short_peak_in_a_small_file(contents, monkeypatch, on_disk):
    if on_disk:
        monkeypatch.setattr(recording, "MEMORY_LIMIT", recording.BLOCK_SIZE)
    steer = {"time": [0, 700, 700.01, 700.02], "value": [0, 0, 0.05, 0]}
    run = sideslip.run(SCENARIO, {"duration": 1000, "signals.steer_driver": steer})
    assert isinstance(run.data, recording.SpilledTable) == on_disk
    shown = contents(run)
    trace = shown.plot("Driver's steer [deg]")["traces"][0]
    for each in (trace, shown.signals["steer_driver"]["traces"][0]):
        assert len(each["x"]) < len(run) / 4 and (np.diff(each["x"]) > 0).all()
        assert each["y"].max() == close(math.degrees(0.05))
    near = [time[(time > 692.005) & (time < 708.005)] for time in (trace["x"], run.time)]
    assert near[0] == close(near[1])
    assert len(shown.scene["runs"][0]["x"]) <= 13_000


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
