import math
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sideslip
from control_kit import LINEAR, bicycle, scenario, swing
from sideslip._control.synthesis.margins import OpenLoop

PUFF = {"wind_moment": {"time": [0, 0.1, 0.2], "value": [0, 1e-3, 0], "interpolation": "hold"}}
"""So small that no limit is reached."""
ALWAYS_ON = {
    "lqr": {"dead_zone": 0},
    "mulia_lqr": {"band": 0, "r": 1e-9},  # With its default r, no delay makes it unstable.
    "mulia_servo": {"band": 0},
}


def straight(controller, delay=0.0, **keys):
    """The linear plant that the controller's model describes, with a late actuator."""
    table = {"type": controller, "period": 0.001, **ALWAYS_ON.get(controller, {}), **keys}
    roll = controller.startswith("jeong") or controller == "elmi_3dof"
    source = scenario(table, plant="yaw_roll" if roll else "single_track", amplitude=0)
    late = {"delay": delay}
    return source | {"signals": PUFF, "actuators": {"steer": late, "brake": late}}


def grows(source):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sideslip.SideslipWarning)
        run = sideslip.run(source, {"duration": 20})
    of_the_loop = [message for message in run.warnings if "delay margin" in message]
    return swing(run, "yaw_rate", 15, 20) > swing(run, "yaw_rate", 0, 0.2), of_the_loop


@given(st.floats(-20, 20), st.floats(0.01, 100))
def test_delay_margin_of_a_first_order_loop(pole, gain):
    margin = OpenLoop(np.array([[pole]]), np.ones(1), np.array([gain])).delay_margin()
    if gain < pole:
        assert margin == 0
    elif gain < -pole * 0.999:
        assert margin == math.inf
    elif gain > 1.001 * abs(pole):
        assert margin == approx(math.acos(pole / gain) / math.sqrt(gain**2 - pole**2))


@pytest.mark.parametrize("controller", LINEAR)
def test_the_simulated_loop_turns_unstable_at_the_delay_margin_and_the_run_warns(controller):
    made = sideslip.design(straight(controller))
    gain = made.gain.tolist()
    assert grows(straight(controller, 0.85 * made.margins.delay, gain=gain)) == (False, [])
    unstable, (message,) = grows(straight(controller, 1.15 * made.margins.delay, gain=gain))
    assert unstable
    excess = float(re.search(r"by ([\d.]+) ms", message)[1])
    assert excess == approx(150 * made.margins.delay + 1, abs=0.06)


def test_run_warns_of_a_steering_delay_of_200_ms(command):
    late = ["--set", "actuators.steer.delay=200 ms", "--set", "duration=1", "--no-report"]
    status, _, errors = command("run", "elmi/printed_gains", *late)
    assert status == 0
    text = " ".join(errors.split())
    assert re.search(r"delay margin of 11\.0 ms at 30 m/s by 190\.0 ms", text)
    assert "controller.predictor = true" in text


def test_slow_sampling_alone_is_warned_of_before_it_destabilises():
    assert grows(straight("elmi_2dof", period=0.01)) == (False, [])
    unstable, (message,) = grows(straight("elmi_2dof", period=0.016))
    assert unstable
    assert "Shorten controller.period" in message


def test_the_warning_gives_every_remedy_that_is_needed():
    (message,) = sideslip.design(straight("elmi_2dof", 0.2, period=0.02)).warnings
    assert "predictor = true, shorten the delay, shorten controller.period or" in message
    (message,) = sideslip.design(straight("elmi_2dof", 0.2, period=0.02, predictor=True)).warnings
    assert "oscillation. Shorten controller.period or lower the gain." in message


def test_a_sensors_delay_counts():
    late = {"sensors.yaw_rate.delay": 0.015}
    made = sideslip.design(straight("elmi_lqr", 0.015), late)
    assert made.delay == approx(0.031)
    assert len(made.warnings) == 1


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"sensors": {"yaw_rate": {"period": 0.02}}}, "sensors.yaw_rate.period"),
        ({"coupling": "jacobi", "step": 0.005}, "step"),
    ],
)
def test_a_sensors_period_and_jacobis_lag_count(keys, remedy):
    """Under Jacobi the loop is x[n+1] = x[n] - k h x[n-2], which is unstable from k h = 0.618.

    The crossover k is 142 rad/s, so that is a step h of 4.4 ms.
    """
    source = straight("elmi_2dof", period=keys.get("step", 0.001))
    assert grows(source | {"step": keys.get("step", 0.001)}) == (False, [])
    unstable, (message,) = grows(source | keys | {"record_step": 0.005})
    assert unstable
    assert f"horten {remedy}" in message


def test_a_gain_that_destabilises_is_warned_of():
    with pytest.warns(sideslip.SideslipWarning, match="unstable at 20 m/s even without delay"):
        sideslip.run(straight("elmi_2dof", gain=[0, -1]), {"duration": 0.1})


@pytest.mark.parametrize("controller", LINEAR)
def test_the_predictor_works_through_twice_the_delay_margin_or_200_ms(controller):
    made = sideslip.design(straight(controller))
    source = straight(controller, max(round(2 * made.margins.delay, 3), 0.2), predictor=True)
    source["controller"]["gain"] = made.gain.tolist()
    assert grows(source) == (False, [])


def test_the_predictor_feeds_back_the_state_that_the_command_will_meet():
    source = straight("elmi_2dof", 0.2, predictor=True)
    run = sideslip.run(source, {"signals": {}, "manoeuvre.amplitude": 0.01, "manoeuvre.rise": 0})
    state = np.array([run["sideslip"], run["yaw_rate"]])

    # The step at 1 s surprises it for one horizon. That error fades with two horizons.
    bias = np.zeros_like(state)
    for k in range(1000, 5000):
        missed = state[:, k] if k < 1200 else 0
        bias[:, k] = missed + (bias[:, k - 1] - missed) * np.exp(-0.001 / 0.4)
    error = state[:, 1200:] + bias[:, 1000:-200]
    error[1] -= run["yaw_rate_ref"][-1]
    expected = -sideslip.design(source).gain @ error
    assert run["steer_cmd"][1000:-200] == approx(expected, abs=1e-6)


def test_the_predictor_leaves_no_steady_error_on_a_vehicle_that_differs():
    keys = {"controller.predictor": True, "actuators.steer.delay": 0.2, "duration": 15}
    turn = {"type": "step_steer", "speed": 20, "amplitude": "2 deg"}
    run = sideslip.run("elmi/harmonic_pacejka", {"manoeuvre": turn, **keys})
    assert run["yaw_rate"][-1] == approx(run["yaw_rate_ref"][-1], rel=1e-3)


def test_the_predictor_stays_exact_on_an_unstable_vehicle():
    # Over 40 s its pole would amplify a rounding error by 1e40.
    fault = {"signals": {}, "vehicle.cornering_stiffness_rear": 40740.893, "controller.band": 0}
    keys = {"controller.predictor": True, "actuators.yaw_moment.delay": 0.3, "duration": 40}
    run = sideslip.run("mulia/servo", {**fault, **keys, "manoeuvre.amplitude": 0.01})
    a, steer, moment = bicycle(1600, 1058.57, 1.2, 1.45, 123071.4475, 40740.893, 22.22)
    yaw_rate = run["yaw_rate_ref"][-1]
    steady = np.linalg.solve(np.column_stack([a[:, 0], moment]), -a[:, 1] * yaw_rate - steer / 100)
    assert [run["sideslip"][-1], run["yaw_moment"][-1]] == approx(steady, rel=1e-4)
