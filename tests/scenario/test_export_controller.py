"""The exported controller is the one that was simulated, or the user is told."""

import pytest

import sideslip

SCENARIO = "study/scenario.toml"


def test_a_scenarios_controller_repeats_its_run(command):
    command("new", "study")
    status, printed, errors = command("export", "controller", SCENARIO, "-o", "c.fmu")
    assert (status, errors) == (0, "")
    assert "100 km/h, on a friction of 0.8" in printed
    exported = sideslip.run(SCENARIO, {"controller": {"type": "c.fmu", "period": 0.01}})
    assert exported["sideslip"] == pytest.approx(sideslip.run(SCENARIO)["sideslip"], abs=1e-12)


def test_leaving_out_the_studys_scenario_is_pointed_out(command):
    command("new", "study")
    controller = "study/controller.py:YawDamper"
    status, printed, errors = command("export", "controller", controller, "-o", "c.fmu")
    assert status == 0 and "on a friction of 1." in printed
    assert "designed without" in errors
