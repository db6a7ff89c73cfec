import numpy as np
import pytest
from pytest import approx

import sideslip
from control_kit import VEHICLES, bicycle, compare, riccati_gain, scenario, wheels


def swerve(vehicle="omar_suv", amplitude="10 deg"):
    keys = {"type": "sine_with_dwell", "speed": 25, "amplitude": amplitude, "hold_speed": False}
    return scenario("lqr", vehicle, "eight_dof", **keys) | {"duration": 7, "road": {"mu": 0.5}}


def test_gain_is_for_tyres_with_a_tenth_of_their_slope():
    a, _, b = bicycle(1520, 2000, 1.016, 1.524, 5729.6, 5271.2, 20)
    made = sideslip.design(scenario({"type": "lqr", "q": [2, 3], "r": 1e-9}))
    assert made.gain == approx(riccati_gain(a, b, np.diag([2, 3]), 1e-9))


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("delay", [0, 0.1])
def test_it_saves_every_vehicle_from_a_spin(vehicle, delay):
    alone, helped = compare(swerve(vehicle), ["none", "lqr"], {"actuators.brake.delay": delay})
    assert alone.metrics["spun"]
    assert helped.metrics["peak_sideslip"] < np.radians(8)
    assert abs(helped["yaw_rate"][-1]) < 0.01


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_it_leaves_ordinary_driving_alone(vehicle):
    source = scenario("lqr", vehicle, "eight_dof", amplitude="0.7 deg", rise=0.5)
    run = sideslip.run(source, {"sensors.yaw_rate.noise": "0.1 deg/s"})
    assert run.metrics["peak_ay"] > 1
    assert run.metrics["peak_brake_cmd"] == 0


def test_reference_is_bounded_by_friction():
    run = sideslip.run(swerve(), {"record_step": 0.01})
    assert np.abs(run["yaw_rate_ref"] * run["vx"]).max() == approx(0.85 * 0.5 * 9.81, rel=1e-3)


def test_brakes_make_the_moment_that_is_asked_for():
    run = sideslip.run(swerve())
    fl, fr, rl, rr = wheels(run, "brake_cmd")
    assert np.ptp(run["yaw_moment_demand"]) > 2000
    assert (fl + rl - fr - rr) / 0.35 * 1.6 / 2 == approx(run["yaw_moment_demand"], abs=1e-6)
    assert not ((fl + rl) * (fr + rr)).any()


def test_it_asks_no_brake_for_more_than_its_limit():
    run = sideslip.run(swerve(), {"actuators.brake.limit": 400})
    assert run.metrics["peak_brake_cmd"] == approx(400)


def test_it_is_symmetric():
    left, right = (sideslip.run(swerve(amplitude=f"{sign}10 deg")) for sign in "+-")
    assert left["yaw_rate"] == approx(-right["yaw_rate"], abs=1e-5)


@pytest.mark.parametrize("delay", [0, 0.1, 0.3, 1])
def test_the_default_gain_stays_within_its_delay_margin(delay):
    lags = {"actuators.brake.delay": delay, "actuators.brake.time_constant": 0.05}
    for vehicle in VEHICLES:
        made = sideslip.design(scenario("lqr", vehicle), lags)
        assert made.margins.delay > made.delay


def test_it_holds_a_vehicle_past_its_critical_speed():
    source = scenario("lqr", "botes_suv", "eight_dof", speed=45)
    alone, helped = compare(source, ["none", "lqr"])
    assert alone.metrics["spun"]
    assert helped.metrics["peak_sideslip"] < np.radians(6)
