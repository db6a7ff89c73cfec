import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sideslip
from driving import BICYCLE, SPIN

CHANNELS = {
    "steer": ("steer_cmd", "steer", 0.02),
    "brake": ("brake_cmd_rl", "brake_torque_rl", 400.0),
    "yaw_moment": ("yaw_moment_cmd", "yaw_moment", -900.0),
}


def step_response(channel, overrides=None, **actuator):
    command, delivered, size = CHANNELS[channel]
    table = {"time": [0, 0.5], "value": [0, size], "interpolation": "hold"}
    scenario = {**BICYCLE, "manoeuvre": {}, "signals": {command: table}}
    result = sideslip.run(scenario, {f"actuators.{channel}": actuator, **(overrides or {})})
    return result, result[command] / size, result[delivered] / size


@pytest.mark.parametrize("coupling", ["gauss_seidel", "jacobi"])
@pytest.mark.parametrize("channel", CHANNELS)
@settings(max_examples=8)
@given(steps=st.integers(1, 400))
def test_a_delay_is_exact(channel, coupling, steps):
    _, command, delivered = step_response(channel, {"coupling": coupling}, delay=f"{steps} ms")
    assert np.array_equal(delivered, np.concatenate([np.zeros(steps), command[:-steps]]))


def test_200_ms_is_200_ms_at_the_plant():
    ideal, command, delivered = step_response("steer")
    late, _, _ = step_response("steer", delay="200 ms")
    assert np.array_equal(command, delivered)
    assert np.flatnonzero(ideal["yaw_rate"])[0] == 501
    assert np.flatnonzero(late["yaw_rate"])[0] == 701
    np.testing.assert_allclose(late["yaw_rate"][200:], ideal["yaw_rate"][:-200], atol=1e-9)


def test_a_delay_between_two_steps_keeps_its_area():
    _, command, delivered = step_response("steer", delay="12.25 ms")
    assert (command - delivered).sum() == pytest.approx(12.25)


@pytest.mark.parametrize("channel", CHANNELS)
def test_limit_and_rate_limit(channel):
    size = abs(CHANNELS[channel][2])
    result, _, delivered = step_response(channel, limit=size / 2, rate_limit=2 * size)
    assert delivered.max() == 0.5
    np.testing.assert_allclose(delivered, np.clip(2 * (result.time - 0.499), 0, 0.5), atol=1e-12)
    assert result.metrics[f"{channel}_saturated_time"] == pytest.approx(1.5)


def test_the_lag_is_the_closed_form_mean_over_each_step():
    result, _, delivered = step_response("steer", time_constant=0.05, delay=0.1)
    elapsed = np.maximum(np.append(result.time, 2.001) - 0.6, 0)
    area = elapsed - 0.05 * (1 - np.exp(-elapsed / 0.05))
    np.testing.assert_allclose(delivered, np.diff(area) / 0.001, atol=1e-9)


def test_the_driver_passes_through_and_brakes_never_pull():
    signals = {"brake_cmd_fl": {"value": -500}, "brake_driver_fl": {"value": 100}}
    result = sideslip.run({**BICYCLE, "signals": signals}, {"actuators.steer.delay": 0.3})
    assert np.array_equal(result["steer"], result["steer_driver"])
    assert set(result["brake_torque_fl"]) == {100}


@pytest.mark.parametrize("coupling", ["gauss_seidel", "jacobi"])
@pytest.mark.parametrize("mu", [0.1, 1.0])
def test_the_slip_limiter_keeps_a_wheel_turning(coupling, mu):
    def slip(limiter):
        overrides = {
            "duration": 2,
            "coupling": coupling,
            "road.mu": mu,
            "manoeuvre.amplitude": 0,
            "actuators.brake": {"delay": 0.1, "slip_limiter": limiter},
            "signals": {f"brake_cmd_{wheel}": {"value": 2e4} for wheel in sideslip.WHEELS},
        }
        result = sideslip.run(SPIN, overrides)
        rolling = result["wheel_speed_rl"] * result.scenario["vehicle"]["wheel_radius"]
        return (1 - rolling / result["vx"]).max(), result["ax"][-1]

    assert slip(False)[0] > 0.99
    peak, deceleration = slip(True)
    assert peak < 0.2
    assert deceleration < -0.8 * mu * 9.81
