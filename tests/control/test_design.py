import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import control
import sideslip
from control_kit import LINEAR, scenario
from sideslip._base.cache import MemoryCache
from sideslip._control.synthesis import cache

LAG = {"actuators.steer.time_constant": 0.03, "actuators.brake.time_constant": 0.03}


@pytest.mark.parametrize("controller", LINEAR)
def test_plant_and_controller_close_to_the_stated_poles(controller):
    made = sideslip.design(scenario(controller))
    (command,) = made.controller.output_labels
    closed = control.feedback(made.plant[:, command], made.controller, sign=1)
    assert np.sort_complex(closed.poles()) == approx(np.sort_complex(made.closed_loop_poles))
    assert np.sort_complex(made.closed_loop.poles()) == approx(np.sort_complex(closed.poles()))


@pytest.mark.parametrize("controller", LINEAR)
def test_phase_margin_agrees_with_python_control(controller):
    made = sideslip.design(scenario(controller, speed=30), LAG)
    _, phases, _, _, crossovers, _ = control.stability_margins(made.loop, returnall=True)
    least = np.abs(phases).argmin()
    assert math.degrees(made.margins.phase) == approx(abs(phases[least]), rel=1e-4)
    assert made.margins.crossover == approx(crossovers[least], rel=1e-4)


@pytest.mark.parametrize(("factor", "stable"), [(0.99, False), (1.01, True)])
def test_the_loop_turns_unstable_at_the_gain_margin(factor, stable):
    made = sideslip.design("mulia/servo")
    assert made.margins.gain_high == math.inf
    gain = factor * made.margins.gain_low * made.gain
    assert sideslip.design("mulia/servo", {"controller.gain": gain}).margins.stable == stable


@pytest.mark.parametrize("controller", ["omar_pid", "omar_lqi", "elmi_robust"])
def test_the_closed_loop_predicts_the_simulated_response_to_a_gust(controller):
    source = scenario(controller, amplitude=0)
    gust = {"signals.wind_moment": {"time": [0], "value": [100]}, "duration": 2, **LAG}
    run, made = sideslip.run(source, gust), sideslip.design(source, gust)
    response = control.step_response(made.closed_loop["yaw_rate", "yaw_moment"], run.time)
    assert run["yaw_rate"] == approx(100 * response.outputs, abs=0.04 * run["yaw_rate"].max())


def test_margins_on_the_actual_vehicle_and_at_other_speeds():
    made = sideslip.design("elmi/harmonic")
    same_gain = {"controller.gain": made.gain}
    actual = sideslip.design("elmi/harmonic", {"controller.vehicle": {}, **same_gain})
    assert made.actual_margins == actual.margins != made.margins
    assert actual.actual_margins is None
    slow = sideslip.design("elmi/harmonic_slow")
    assert made.delay_margins([10, 30]) == approx([slow.margins.delay, made.margins.delay])


def test_the_command_compares_controllers(command):
    both = ["--controller", "elmi_lqr", "--controller", "elmi_robust"]
    late = ["--set", "actuators.steer.delay=0.2"]
    status, output, errors = command("design", "elmi/harmonic", *both, *late, "-o", "out")
    assert status == 0
    assert "2.194021" in output
    assert "delay margin" in output
    assert errors.count("exceeds") == 2

    numbers = json.loads(Path("out/design.json").read_text())["designs"]
    assert numbers["elmi_lqr"]["gain"] == approx([0.005088, 2.19402, -5], abs=5e-6)
    assert numbers["elmi_lqr"]["margins"]["gain_high"] is None
    page = Path("out/design.html").read_text(encoding="utf-8")
    assert page.count("<figure") == page.count("exceeds the delay margin") == 2

    assert command("design", "elmi/harmonic", "-o", "out", "--no-report")[0] == 0
    assert not Path("out/design.html").exists()


def test_the_report_of_an_uncertain_vehicle(command):
    assert command("design", "jeong/bus", "-o", "out")[0] == 0
    page = Path("out/design.html").read_text(encoding="utf-8")
    assert page.count("<figure") == 5
    assert "Load cases" in page


def test_designs_are_computed_once_and_only_the_first_are_stored(tmp_path, monkeypatch):
    monkeypatch.setenv("SIDESLIP_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_memory", MemoryCache(9))
    monkeypatch.setattr(cache, "_misses", iter(range(cache._MAX_STORED - 2, 1000)))
    calls = []

    @cache.cached_design
    def third(x):
        calls.append(x)
        return np.array([x / 3])

    assert [third(x)[0] for x in (1, 2, 3, 1, 2, 3)] == [1 / 3, 2 / 3, 1] * 2
    assert calls == [1, 2, 3]
    cache._memory = MemoryCache(9)
    assert [third(x)[0] for x in (1, 2, 3)] == [1 / 3, 2 / 3, 1]
    assert calls == [1, 2, 3, 3]
