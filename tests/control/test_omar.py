import cmath

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import solve_continuous_lyapunov

import sideslip
from control_kit import bicycle, compare, rms, scenario
from sideslip._control.omar import tune_pid

A, STEER, MOMENT = bicycle(1592, 2488, 1.18, 1.77, 68420, 68420, 100 / 3.6)


def step_steer(controller, **keys):
    table = {"type": controller, "actuator": "yaw_moment", **keys}
    return scenario(table, "omar_suv", speed="100 km/h", amplitude=0.01, start=0, rise=0)


def test_poles_and_yaw_gain():
    made = sideslip.design("omar/slalom_dry")
    assert made.open_loop_poles == approx([-3.787 + 3.900j, -3.787 - 3.900j], abs=1e-3)
    assert made.plant["yaw_rate", "steer"].dcgain() == approx(4.247, abs=1e-3)


def test_feedforward_alone_leaves_no_steady_sideslip():
    run = sideslip.run(step_steer("omar_lqi", gain=[0, 0, 0]))
    assert run["yaw_moment"] == approx(-62904 * 0.01, abs=0.01)
    assert run["yaw_rate"][-1] == approx(1.600 * 0.01, abs=1e-5)
    assert run["sideslip"][-1] == approx(0, abs=1e-8)


def test_reference_is_of_first_order():
    run = sideslip.run(step_steer("omar_lqi", reference_time=0.2))
    # A sample's reference is the lag's value at the end of its period.
    expected = 0.016 * (1 - np.exp(-(run.time + 0.001) / 0.2))
    assert run["yaw_rate_ref"] == approx(expected, abs=1e-5)
    assert not run["sideslip_ref"].any()


def test_no_other_gain_lowers_the_cost_of_the_papers_four_states():
    q, r = np.diag([1, 2, 300, 50]), 1e-9
    gain = sideslip.design(step_steer("omar_lqi", q=np.diag(q).tolist(), r=r)).gain

    def cost(k):
        # (33) for an initial error, on the states e and M. The rate of M is -k (e', -e_r).
        rates = np.column_stack([A, MOMENT])
        moment_rate = -k[:2] @ rates + [0, k[2], 0]
        four = np.vstack([rates, np.eye(2, 3)])
        weight = four.T @ q @ four + r * np.outer(moment_rate, moment_rate)
        scale = np.diag([1, 1, 1e4])
        closed = np.linalg.inv(scale) @ np.vstack([rates, moment_rate]) @ scale
        return np.trace(solve_continuous_lyapunov(closed.T, -scale @ weight @ scale))

    for change in np.vstack([np.eye(3), -np.eye(3)]):
        assert cost(gain) < cost(gain * (1 + 0.02 * change))


@pytest.mark.parametrize("lag", [80, 100, 150, 170])
def test_pid_tuning_meets_its_crossover_and_phase_margin(lag):
    response = cmath.rect(3e-5, -np.radians(lag))
    p, i, d = tune_pid(response, 20, np.radians(60))
    assert (p + i / 20j + d * 20j) * response == approx(cmath.rect(1, np.radians(-120)))
    assert p / i == approx(4 * d / p)


def test_both_controllers_get_about_the_same_bandwidth():
    pid, lqi = (sideslip.design(step_steer(c)).margins for c in ("omar_pid", "omar_lqi"))
    assert pid.crossover == approx(20, rel=0.1)
    assert lqi.crossover == approx(pid.crossover, rel=0.25)
    assert np.degrees(pid.phase) == approx(60, abs=5)


@pytest.mark.parametrize("road", ["dry", "wet"])
def test_lqi_tracks_the_slalom_better_than_pid(road):
    alone, pid, lqi = compare(f"omar/slalom_{road}", ["none", "omar_pid", "omar_lqi"])
    assert np.array_equal(lqi["wind_force"] != 0, (lqi.time > 3.999) & (lqi.time < 6.999))
    assert lqi.metrics["rms_tracking_error"] < pid.metrics["rms_tracking_error"] / 2
    assert alone.metrics["spun"] == (road == "wet")
    # Unlike the paper's PID, one tuned to the LQI's bandwidth keeps control, and as it has an
    # integral of the sideslip too, it holds that a little closer to zero.
    assert rms(pid["sideslip"]) < rms(lqi["sideslip"]) < rms(alone["sideslip"]) / 3
