"""The brake modulator and the drive actuator, on their own, against closed forms."""

import numpy as np
import pytest

import sideslip
from sideslip import WHEELS, InputError, Rig
from sideslip._base.schema import validate
from sideslip._blocks.block import configure
from sideslip._vehicle.actuators import (
    ActuatorBlock,
    DriveActuatorBlock,
    HydraulicActuatorBlock,
    actuator_class,
)
from sideslip._vehicle.parameters import load_vehicle
from sideslip._vehicle.rig import Actuators


def actuators(**tables):
    return validate(Actuators, tables, "test.toml", "actuators")


def respond(cls, tables, *phases):
    """The result of holding each phase's inputs for half a second."""
    vehicle = load_vehicle({"base": "botes_suv"}, None, "test")
    block = configure(cls, {}, "test", "actuators", Rig(vehicle, 20, actuators=actuators(**tables)))
    system = sideslip.System(step="1 ms")
    system.add("a", block)
    with system.start() as simulation:
        for phase in phases:
            for name, value in phase.items():
                simulation.set(f"a.{name}", value)
            simulation.step(500)
        return simulation.result()


@pytest.mark.parametrize(
    ("cls", "table", "driver", "command", "output"),
    [
        (HydraulicActuatorBlock, "brake", "brake_driver_rl", "brake_release_rl", "brake_torque_rl"),
        (DriveActuatorBlock, "drive", "drive_driver_rl", "drive_cut", "drive_torque_rl"),
    ],
)
def test_a_share_is_taken_away_through_delay_and_lag(cls, table, driver, command, output):
    tables = {table: {"delay": "30 ms", "time_constant": "50 ms"}}
    result = respond(cls, tables, {driver: 800, command: -1}, {command: 7})
    elapsed = np.maximum(np.append(result.time, 1.001) - 0.53, 0)
    share = np.diff(elapsed - 0.05 * (1 - np.exp(-elapsed / 0.05))) / 0.001
    np.testing.assert_allclose(result[f"a.{output}"], 800 * (1 - share), atol=1e-6)


def test_the_drive_cut_has_a_limit_and_a_rate_limit():
    tables = {"drive": {"limit": 0.5, "rate_limit": 2}}
    result = respond(DriveActuatorBlock, tables, {"drive_driver_fl": 100, "drive_cut": 1})
    expected = 100 * (1 - np.minimum(2 * (result.time + 0.001), 0.5))
    np.testing.assert_allclose(result["a.drive_torque_fl"], expected, atol=1e-9)


def test_pressure_builds_and_falls_at_its_rates():
    tables = {"brake": {"build_rate": 5000, "release_rate": "20 kN.m/s"}}
    phases = {"brake_driver_fl": 600, "brake_cmd_fl": 400}, {"brake_release_fl": 1}
    result = respond(HydraulicActuatorBlock, tables, *phases)
    expected = np.interp(result.time + 0.001, [0, 0.2, 0.5, 0.53], [0, 1000, 1000, 400])
    np.testing.assert_allclose(result["a.brake_torque_fl"], expected, atol=1e-6)


def test_the_rate_limit_holds_for_released_torque_too():
    phases = {"brake_driver_fl": 600}, {"brake_release_fl": 1}
    result = respond(HydraulicActuatorBlock, {"brake": {"rate_limit": 3000}}, *phases)
    expected = np.interp(result.time + 0.001, [0.5, 0.7], [600, 0])
    np.testing.assert_allclose(result["a.brake_torque_fl"], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"limit": [900, "0.8 kN.m", 300, 0]}, [900, 800, 300, 0]),
        ({"limit": 500, "wheel_limits": [900, 800, 300, 0]}, [500, 500, 300, 0]),
    ],
)
def test_each_wheel_has_its_limit(keys, expected):
    commands = {f"brake_cmd_{wheel}": 5000 for wheel in WHEELS}
    result = respond(HydraulicActuatorBlock, {"brake": keys}, commands)
    assert [result[f"a.brake_torque_{wheel}"][-1] for wheel in WHEELS] == expected


@pytest.mark.parametrize("limits", [[1, 2], [1, 2, 3, -4], [1, 2, 3, "4 m"]])
def test_bad_wheel_limits_are_refused(limits):
    with pytest.raises(InputError, match=r"test\.toml: actuators\.brake"):
        actuators(brake={"limit": limits})


def test_the_modulator_is_used_only_where_it_is_needed():
    assert actuator_class(actuators(brake={"limit": 5}), {"brake_cmd_fl"}) is ActuatorBlock
    assert actuator_class(actuators(), {"brake_release_rr"}) is HydraulicActuatorBlock
    for keys in ({"build_rate": 1}, {"release_rate": 1}, {"limit": [1, 2, 3, 4]}):
        assert actuator_class(actuators(brake=keys), ()) is HydraulicActuatorBlock
