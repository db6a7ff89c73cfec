"""nmpc_delay with wrong sensors, slow actuators and vehicles that can lift a wheel."""

import math

import numpy as np
import pytest

import sideslip
from campaigns import campaign
from nmpc_kit import BRAKES, commands
from sideslip._study.assess.fishhook import lift_of

LIGHT = ["mulia_car", "omar_suv", "botes_suv", "jeong_sedan", "elmi_suv"]
ACTUATORS = {
    "brake": {"delay": 0.03, "time_constant": 0.05, "limit": 2500},
    "steer": {"delay": 0.02, "time_constant": 0.03, "limit": "6 deg"},
}
pytestmark = pytest.mark.filterwarnings("ignore:.*(rolled over|range of validity)")


def drive(vehicle, manoeuvre, keys=None):
    scenario = {
        "duration": 4,
        "vehicle": vehicle,
        "plant": "full_vehicle",
        "manoeuvre": {"speed": "80 km/h", "hold_speed": False, **manoeuvre},
        "controller": "nmpc_delay",
        "actuators": ACTUATORS,
    }
    return sideslip.run(scenario, keys)


def dwell(degrees):
    return {"type": "sine_with_dwell", "amplitude": f"{degrees} deg", "start": 1}


@pytest.mark.parametrize("seed", range(10))
def test_sensor_errors_do_not_steer_it_off_a_straight_road(seed):
    random = np.random.default_rng(seed)

    def errors(bias, noise, unit):
        drawn = {"bias": random.uniform(-bias, bias), "noise": random.uniform(0, noise)}
        return {key: f"{value} {unit}" for key, value in drawn.items()}

    sensors = {
        "sideslip": errors(2, 0.6, "deg"),
        "yaw_rate": errors(1.5, 0.6, "deg/s"),
        "steer_driver": errors(0.1, 0.02, "deg"),
    }
    keys = {"sensors": sensors} if seed % 3 else {"sensor_set": "production"}
    keys |= {"duration": 10, "seed": seed, "road.mu": random.uniform(0.1, 0.4)}
    run = drive(LIGHT[seed % 5], {"type": "straight", "speed": random.uniform(10, 35)}, keys)
    assert np.abs(run["y"]).max() < 0.5


def test_it_leaves_a_gentle_turn_of_an_oversteering_vehicle_alone():
    """Its reference is neutral, so there is a small error that it could brake against."""
    run = drive("botes_suv", {"type": "step_steer", "amplitude": "0.6 deg", "rise": 1})
    assert run.metrics["peak_ay"] > 2.5
    assert not commands(run)[1:].any()


def test_with_a_biased_sideslip_it_still_catches_a_slide_either_way():
    snow = {"road.mu": 0.3, "duration": 5}
    assert drive("botes_suv", dwell(4), snow | {"controller": "none"}).metrics["spun"]
    for bias in ("1.5 deg", "-1.5 deg"):
        run = drive("botes_suv", dwell(4), snow | {"sensors.sideslip.bias": bias})
        assert run.metrics["peak_sideslip"] < math.radians(2.5)


def test_it_uses_the_estimated_friction():
    run = drive("botes_suv", dwell(5), {"road.mu": 0.3, "sensor_set": "production"})
    assert run["rear_slip_bound"][0] == pytest.approx(math.radians(7), rel=0.02)
    assert run["rear_slip_bound"][-1] < math.radians(3.5)
    assert run.metrics["peak_sideslip"] < math.radians(3)


def test_it_asks_no_more_than_the_actuators_can_follow():
    slow = {
        "actuators.steer.rate_limit": "15 deg/s",
        "actuators.brake.build_rate": 4000,
        "actuators.brake.release_rate": 9000,
        "actuators.brake.wheel_limits": [2500, 2500, 200, 200],
    }
    run = drive("omar_suv", dwell(15), slow)
    steer, *brakes = np.diff(commands(run)) / 0.01
    assert np.abs(steer).max() == pytest.approx(math.radians(15))
    assert (np.max(brakes), np.min(brakes)) == pytest.approx((4000, -9000))
    assert max(run[name].max() for name in BRAKES[2:]) == pytest.approx(200)
    rates = ("steer_rate_limit", "brake_build_rate", "brake_release_rate")
    blind = drive("omar_suv", dwell(15), slow | {f"controller.{key}": math.inf for key in rates})
    assert run.metrics["peak_sideslip"] < blind.metrics["peak_sideslip"]


@pytest.mark.parametrize(
    ("vehicle", "degrees"), [("elmi_suv", 4), ("omar_suv", 10), ("mulia_car", 10)]
)
def test_it_lifts_no_wheel_that_would_have_stayed_down(vehicle, degrees):
    alone = drive(vehicle, dwell(degrees), {"controller": "none"})
    assert 0 < alone.metrics["min_wheel_load"] < 600
    assert drive(vehicle, dwell(degrees)).metrics["min_wheel_load"] > 200


@pytest.mark.parametrize("sensor_set", ["ideal", "production"])
@pytest.mark.parametrize("degrees", [9.5, 17])
def test_a_tall_soft_vehicle_evades_without_tipping(degrees, sensor_set):
    """The first and the last run of FMVSS 126 in which the displacement counts."""
    run = drive("elmi_suv", dwell(degrees), {"sensor_set": sensor_set})
    assert np.interp(2.07, run.time, run["y"]) > 1.83
    assert lift_of(run).max() < 0.05


def test_the_solvers_budget_costs_under_a_percent():
    tight, ample = (
        drive("elmi_suv", dwell(9.5), keys) for keys in ({}, {"controller.solver_budget": 2000})
    )
    tight_work, ample_work = (
        r["nmpc_iterations"] + r["nmpc_qp_iterations"] for r in (tight, ample)
    )
    assert tight_work.max() <= 28 < ample_work.max()
    assert tight["nmpc_cost"].sum() < 1.01 * ample["nmpc_cost"].sum()


@campaign
@pytest.mark.parametrize("sensor_set", ["ideal", "production"])
@pytest.mark.parametrize("vehicle", LIGHT)
@pytest.mark.parametrize("test", ["fmvss126", "fishhook"])
def test_the_standard_tests(test, vehicle, sensor_set):
    keys = {"vehicle": {"base": vehicle}, "controller": "nmpc_delay", "sensor_set": sensor_set}
    assert sideslip.assess(test, f"standard/{test}", keys).passed
