import numpy as np
import pytest

import sideslip
from control_kit import LINEAR, scenario
from sideslip._blocks.export import compile_block
from sideslip._blocks.python import PythonRunner
from sideslip._scenario.choices import carried_over
from sideslip._scenario.load import load_scenario
from sideslip._scenario.resolved import resolve

LATE = {"actuators.brake.delay": 0.03, "actuators.steer.delay": 0.03, "controller.predictor": True}


@pytest.mark.parametrize("controller", LINEAR)
def test_its_step_as_plain_python_gives_the_commands_of_its_fmu(controller):
    source = scenario(controller, plant="eight_dof", amplitude="8 deg", start=0.1)
    overrides = {"duration": 1, "step": 0.005, "controller.period": 0.005, "road.mu": 0.4, **LATE}
    run = sideslip.run(source, overrides)
    block = resolve(load_scenario(source, overrides)).controller
    assert compile_block(block).fmu
    python = PythonRunner(block)
    inputs = np.column_stack([run[v.name] for v in python.inputs])[:-1]
    python.start(0, inputs[0])
    outputs = [python.sample(time, u) for time, u in zip(run.time, inputs, strict=False)]
    expected = np.column_stack([run[v.name] for v in python.outputs])[:-1]
    assert np.array(outputs) == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("before", "after", "kept"),
    [
        ("lqr", "omar_lqi", {"predictor", "anti_windup", "limit"}),
        ("lqr", "elmi_3dof", {"predictor", "anti_windup", "understeer_gradient"}),
        (
            "elmi_2dof",
            "elmi_robust",
            {"predictor", "anti_windup", "understeer_gradient", "limit", "r"},
        ),
    ],
)
def test_a_key_carries_over_between_controllers_that_share_its_part(before, after, kept):
    keys = dict.fromkeys(["predictor", "anti_windup", "understeer_gradient", "limit", "r", "q"])
    assert set(carried_over("controller", {"type": before, **keys}, after)) == kept


@pytest.mark.parametrize(
    ("controller", "mu", "warns"),
    [("omar_lqi", 1, True), ("mulia_lqr", 1, True), ("jeong_lqr", 0.2, True), ("lqr", 0.2, False)],
)
def test_a_controller_that_harms_ordinary_driving_says_so(controller, mu, warns):
    source = scenario(controller, "botes_suv", "eight_dof") | {"road": {"mu": mu}}
    assert any("ordinary driving" in text for text in sideslip.design(source).warnings) == warns
    assert not sideslip.design(source, {"controller.actuator": "yaw_moment"}).warnings


@pytest.mark.parametrize("controller", ["lqr", "jeong_lqr", "elmi_lqr", "nmpc"])
def test_the_reference_is_the_turn_of_a_vehicle_with_roll_steer_and_compliance(controller):
    source = scenario(controller, "omar_suv", "eight_dof", amplitude="0.3 deg")
    keys = {"vehicle.roll_steer_rear": 0.1, "vehicle.compliance_steer_front": -3e-6}
    plain, actual = (
        sideslip.run(source, {"controller": "none", **k})["yaw_rate"][-1] for k in ({}, keys)
    )
    assert actual < 0.85 * plain
    if controller == "nmpc":  # Its reference has an understeer gradient of its own.
        block = resolve(load_scenario(source, keys)).controller
        gradient = (
            block.mass
            * (
                block.cg_to_rear / block.cornering_stiffness_front
                - block.cg_to_front / block.cornering_stiffness_rear
            )
            / 2.95
        )
        aim = 20 * np.radians(0.3) / (2.95 + 400 * gradient)
    else:
        aim = sideslip.run(source, keys)["yaw_rate_ref"][-1]
    assert aim == pytest.approx(actual, rel=0.02)
