import shutil

import fmpy
import numpy as np
import pytest
from scipy.linalg import expm

import sideslip
from driving import BICYCLE, SPIN, read_signals
from sideslip import Block, Input, Output, Parameter


def test_the_uncontrolled_vehicle_spins_and_the_controlled_one_does_not():
    assert sideslip.run(SPIN).metrics["spun"]
    assert sideslip.run(SPIN, {"controller": "lqr"}).metrics["peak_sideslip"] < np.radians(6)


def test_the_saved_scenario_repeats_the_run_bit_for_bit(tmp_path):
    overrides = {
        "controller": "lqr",
        "controller.vehicle.mass": "2.3 t",
        "road.mu": [0.6, 0.5, 0.6, 0.5],
        "sensors.yaw_rate": {"noise": "0.105 deg/s", "delay": "7 ms"},
        "signals.wind_force": {"time": [1, "2500 ms"], "value": [0, "1 kN"]},
        "record_step": "10 ms",
    }
    first = sideslip.run(SPIN, overrides)
    first.save(tmp_path / "a")
    sideslip.run(tmp_path / "a/scenario.toml").save(tmp_path / "b")
    for name in ("signals.csv", "metrics.json", "scenario.toml"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    saved = read_signals(tmp_path / "a/signals.csv")
    assert next(iter(saved)) == "time"
    assert saved["time"].tolist() == [k / 100 for k in range(601)]
    assert all(np.array_equal(saved[name], first[name]) for name in first)


def test_only_the_controller_sees_the_sensors():
    class Echo(Block):
        period = 0.001
        yaw_rate = Input("deg/s")
        seen = Output("deg/s")

        def step(self):
            self.seen = self.yaw_rate

    with pytest.warns(sideslip.SideslipWarning, match="Nothing reads"):
        result = sideslip.run(BICYCLE, {"controller": Echo, "sensors.yaw_rate.bias": "1 deg/s"})
    assert np.array_equal(result["yaw_rate"], sideslip.run(BICYCLE)["yaw_rate"])
    np.testing.assert_allclose(result["seen"], np.degrees(result["yaw_rate"]) + 1)


class Damper(Block):
    yaw_rate = Input("rad/s")
    yaw_moment_cmd = Output("N.m")
    gain = Parameter(2e4)

    def step(self):
        self.yaw_moment_cmd = -self.gain * self.yaw_rate


@pytest.mark.parametrize("coupling", ["gauss_seidel", "jacobi"])
def test_the_coupling_converges_at_first_order_to_the_continuous_loop(coupling):
    v = sideslip.run(BICYCLE).scenario["vehicle"]
    m, inertia, a, b = v["mass"], v["yaw_inertia"], v["cg_to_front"], v["cg_to_rear"]
    front, rear = v["cornering_stiffness_front"], v["cornering_stiffness_rear"]
    moment = (b * rear - a * front) / 20
    loop = [
        [-(front + rear) / (20 * m), moment / m - 20, front / m],
        [
            moment / inertia,
            -((a * a * front + b * b * rear) / 20 + 2e4) / inertia,
            a * front / inertia,
        ],
        [0, 0, 0],
    ]
    exact = (expm(0.16 * np.array(loop)) @ [0, 0, np.radians(1)])[1]
    steps, errors = [0.004, 0.002, 0.001], []
    for step in steps:
        overrides = {"duration": 0.16, "step": step, "coupling": coupling}
        overrides |= {"manoeuvre.start": 0, "manoeuvre.rise": 0, "controller": Damper(period=step)}
        errors.append(abs(sideslip.run(BICYCLE, overrides)["yaw_rate"][-1] - exact))
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(1, abs=0.1)


def test_fmpy_gets_the_same_trace_from_the_exported_plant(tmp_path):
    ours = sideslip.run(SPIN, {"controller": "lqr", "duration": 3})
    path = tmp_path / "plant.fmu"
    sideslip.export_plant("eight_dof", path, {"vehicle": "botes_suv"})
    description = fmpy.read_model_description(path)
    inputs = ["time", *(v.name for v in description.modelVariables if v.causality == "input")]
    table = np.rec.fromarrays([ours[name] for name in inputs], names=inputs)
    theirs = fmpy.simulate_fmu(
        path, fmi_type="CoSimulation", stop_time=3, output_interval=0.001, input=table
    )
    for name in ("yaw_rate", "vx", "roll", "y", "fz_fl"):
        np.testing.assert_allclose(theirs[name], ours[name], rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("fmi", [2, 3])
def test_exported_fmus_swap_in_for_their_sources(tmp_path, fmi):
    sideslip.export_plant("eight_dof", tmp_path / "p.fmu", fmi=fmi)
    assert sideslip.export_controller("lqr", tmp_path / "c.fmu", scenario=SPIN, fmi=fmi) == ""
    expected = sideslip.run(SPIN, {"controller": "lqr"})
    swapped = sideslip.run(SPIN, {"plant": tmp_path / "p.fmu", "controller": tmp_path / "c.fmu"})
    assert swapped.names == expected.names
    assert np.array_equal(swapped.data, expected.data)


def test_an_exported_system_runs_like_our_jacobi_loop(tmp_path):
    overrides = {"controller": "lqr", "duration": 3, "sensors.yaw_rate.noise": 0.002}
    sideslip.export_system(SPIN, tmp_path / "loop.ssp", overrides)
    expected = sideslip.run(SPIN, {**overrides, "coupling": "jacobi"})
    result = sideslip.run(tmp_path / "loop.ssp")
    assert np.array_equal(result["plant.yaw_rate"], expected["yaw_rate"])
    result.save(tmp_path / "out")
    assert np.array_equal(sideslip.run(tmp_path / "out/scenario.toml").data, result.data)


def test_a_free_component_joins_by_name(tmp_path):
    (tmp_path / "Gust.mo").write_text(
        'model Gust input Real x(unit="m"); output Real force(unit="kN"); parameter Real k = 1;'
        " equation force = k * x / 100; end Gust;"
    )
    gust = {"model": tmp_path / "Gust.mo", "map": {"wind_force": "force"}, "parameters": {"k": 2}}
    result = sideslip.run(BICYCLE, {"components.gust": gust})
    np.testing.assert_allclose(result["wind_force"], 20 * result["x"], atol=0.5)


def test_a_log_drives_the_steering_and_overlays_the_result(tmp_path):
    drive = sideslip.run(BICYCLE)
    rows = zip(drive.time, 16 * np.degrees(drive["steer"]), drive["yaw_rate"] + 0.01, strict=True)
    lines = ["Test 7", "t;Handwheel;Yaw", "s;deg;rad/s", *(";".join(map(str, r)) for r in rows)]
    (tmp_path / "log.csv").write_text("\r\n".join(lines).replace(".", ","), "utf-16")
    log = {"file": tmp_path / "log.csv"}
    overrides = {
        "manoeuvre.type": "straight",
        "signals.steer_driver": {**log, "column": "Handwheel", "gain": 1 / 16},
        "measured.yaw_rate": {**log, "column": "Yaw"},
    }
    assert sideslip.run(BICYCLE, overrides).metrics["rms_error_yaw_rate"] == pytest.approx(0.01)


def test_a_failed_run_keeps_its_signals():
    class Faulty(Block):
        steer_cmd = Output("rad")

        def step(self):
            self.steer_cmd = 1e-3 * np.sqrt(1.005 - self.time)

    with pytest.raises(sideslip.SimulationError, match="steer_cmd") as caught:
        sideslip.run(BICYCLE, {"controller": Faulty})
    error = caught.value
    assert (error.component, error.time) == ("controller", 1.01)
    assert error.result.time[-1] == pytest.approx(1.009)
    assert error.result.metrics["peak_yaw_rate"] > 0


def test_a_command_that_reaches_nothing_is_reported():
    signals = {"steer_cmd": {"value": 0.1}, "steer": {"value": 0}}
    with pytest.warns(sideslip.SideslipWarning, match="steer_cmd has no effect"):
        sideslip.run(BICYCLE, {"signals": signals})


def test_results_replace_only_untouched_results(tmp_path):
    result = sideslip.run(BICYCLE)
    result.save(tmp_path / "out")
    result.save(tmp_path / "out")
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/signals.csv").write_text("precious")
    shutil.copytree(tmp_path / "out", tmp_path / "edited")
    with (tmp_path / "edited/scenario.toml").open("a") as file:
        file.write("# my note\n")
    for folder in ("theirs", "edited"):
        before = {path: path.read_bytes() for path in (tmp_path / folder).iterdir()}
        with pytest.raises(sideslip.InputError, match="would be overwritten"):
            result.save(tmp_path / folder)
        assert {path: path.read_bytes() for path in (tmp_path / folder).iterdir()} == before


def test_a_failed_save_leaves_no_mix_of_two_runs(tmp_path, monkeypatch):
    sideslip.run(BICYCLE).save(tmp_path)

    def full_disk(*_):
        raise sideslip.SideslipError("No space left")

    monkeypatch.setattr(sideslip.Run, "to_csv", full_disk)
    with pytest.raises(sideslip.SideslipError):
        sideslip.run(BICYCLE, {"vehicle.mass": 1800}).save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["scenario.toml"]


def test_a_plant_runs_as_model_exchange_too():
    ours, solved = (
        sideslip.run(BICYCLE, {"plant.interface": interface})["yaw_rate"]
        for interface in ("co_simulation", "model_exchange")
    )
    assert 0 < np.abs(ours - solved).max() < 1e-4 * ours.max()


def test_a_map_may_set_an_input_once_but_cannot_feed_an_output(tmp_path):
    (tmp_path / "Cart.mo").write_text(
        "model Cart input Real delta; input Real v; output Real r; output Real echo;"
        " equation r = v * delta / 2; echo = delta; end Cart;"
    )
    names = {"steer": "delta", "yaw_rate": "r", "initial_speed": "v"}
    scenario = {**BICYCLE, "plant": {"model": tmp_path / "Cart.mo", "map": names}}
    result = sideslip.run(scenario)
    assert result["yaw_rate"][-1] == pytest.approx(20 * np.radians(1) / 2)
    assert not result.warnings
    with pytest.raises(sideslip.InputError, match=r"plant\.map\.steer: .* cannot be set"):
        sideslip.run(scenario, {"plant.map.steer": "echo"})
