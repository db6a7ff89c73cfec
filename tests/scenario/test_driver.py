import numpy as np
import pytest

import sideslip
from driving import BICYCLE, SPIN


def steering(**manoeuvre):
    keys = {"amplitude": 0.01, "start": 1, **manoeuvre}
    result = sideslip.run(BICYCLE, {"duration": 8, "manoeuvre": keys})
    return result.time, result["steer_driver"] / 0.01


def test_step_steer():
    t, y = steering(type="step_steer", rise=0.2, hold=2)
    np.testing.assert_allclose(y, np.interp(t, [1, 1.2, 3.2, 3.4], [0, 1, 1, 0]), atol=1e-12)
    assert np.flatnonzero(steering(type="step_steer", rise=0)[1])[0] == 1000


def test_ramp_steer():
    t, y = steering(type="ramp_steer", rate=0.002)
    np.testing.assert_allclose(y, np.interp(t, [1, 6], [0, 1]), atol=1e-12)


def test_sine():
    t, y = steering(type="sine", frequency=0.5, cycles=2)
    np.testing.assert_allclose(y, np.sin(np.pi * (t - 1)) * (abs(t - 3) < 2), atol=1e-12)


def test_sine_with_dwell():
    t, y = steering(type="sine_with_dwell")
    dwell = 1 + 0.75 / 0.7
    expected = np.select(
        [t < 1, t < dwell, t < dwell + 0.5, t < 1.5 + 1 / 0.7],
        [0, np.sin(1.4 * np.pi * (t - 1)), -1, np.sin(1.4 * np.pi * (t - 1.5))],
    )
    np.testing.assert_allclose(y, expected, atol=1e-12)


def test_double_sine_returns_to_the_first_lane():
    t, y = steering(type="double_sine", frequency=0.5, pause=1)
    np.testing.assert_allclose(y[4000:6000], -y[1000:3000], atol=1e-12)
    assert not y[(t > 6) | (abs(t - 3.5) < 0.5)].any()


def test_speed_hold_against_coasting():
    turn = {"vehicle": "elmi_suv", "road.mu": 1, "duration": 10}
    keys = {"type": "step_steer", "speed": 20, "amplitude": "2 deg"}
    held = sideslip.run(SPIN, {**turn, "manoeuvre": keys})
    coasting = sideslip.run(SPIN, {**turn, "manoeuvre": {**keys, "hold_speed": False}})
    assert held.metrics["final_speed"] == pytest.approx(20, abs=0.01)
    assert coasting.metrics["final_speed"] < 19.5
    assert not coasting["drive_torque_rl"].any()


@pytest.mark.parametrize(("first", "last"), [(0, 10), (10, 0), (0, -4)])
def test_a_change_of_speed(first, last):
    keys = {"speed": first, "final_speed": last, "speed_change_at": 1, "acceleration": 2}
    result = sideslip.run(SPIN, {"duration": 12, "manoeuvre": keys})
    expected = np.interp(result.time, [1, 1 + abs(last - first) / 2], [first, last])
    assert np.abs(result["vx"] - expected).max() < 0.5
    assert result["vx"][-1] == pytest.approx(last, abs=0.01)
    assert not result.metrics["spun"]


def test_a_table_drives_the_speed():
    table = {"time": [0, 2, 6], "value": [36, 36, 54], "unit": "km/h"}
    result = sideslip.run(SPIN, {"duration": 10, "manoeuvre": {}, "signals.speed_target": table})
    assert result["vx"][[0, -1]] == pytest.approx([10, 15], abs=0.01)
