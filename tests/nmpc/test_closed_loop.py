"""Both controllers in the loop: on the paper's cases, and on others."""

import math

import numpy as np
import pytest

import sideslip
from nmpc_kit import CONTROLLERS, PAPERS_CASES, commands, shipped_run
from sideslip._papers.botes_signals import swings
from sideslip._vehicle.parameters import shipped_vehicles
from sideslip._vehicle.plants import PLANTS

HALVED = ("rms_rear_slip_violation", "steer_total_variation")


def run(scenario, controller, overrides):
    return sideslip.run(f"botes/{scenario}", {"controller.type": controller, **overrides})


def early(mu=0.4, speed=40 / 3.6):
    """The constant steer without its long lead-in, on any road."""
    times = {"start": 0.5, "speed_change_at": 2, "hold": 13}
    keys = times | {"speed": 0.75 * speed, "final_speed": speed}
    return {f"manoeuvre.{key}": value for key, value in keys.items()} | {
        "duration": 16,
        "road.mu": mu,
    }


def assert_stable(result, sideslip_deg=4):
    assert result.metrics["peak_sideslip"] < math.radians(sideslip_deg)
    assert abs(result["yaw_rate"][-1]) < math.radians(1)
    assert result["nmpc_status"].max() <= 1


def assert_halved(published, aware):
    for metric in HALVED:
        assert aware.metrics[metric] <= published.metrics[metric] / 2, metric


@pytest.mark.parametrize("scenario", ["botes/constant_steer", "demo"])
def test_the_uncontrolled_vehicle_spins(scenario):
    assert shipped_run(scenario, "none").metrics["spun"]


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize("scenario", PAPERS_CASES)
def test_the_controlled_vehicle_stays_stable(scenario, controller):
    assert_stable(shipped_run(scenario, controller))


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_it_is_quiet_inside_the_envelope(controller):
    controlled, free = (shipped_run("botes/constant_steer", c) for c in (controller, "none"))
    inside = controlled.time < 22
    used = np.abs(commands(controlled))
    assert used[0, inside].max() < math.radians(0.01)
    assert used[1:, inside].max() < 10 < 100 < used[1:].max()
    assert controlled["yaw_rate"][inside] == pytest.approx(free["yaw_rate"][inside], abs=1e-3)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_switched_off_actuator_gets_no_command(controller):
    braked, steered = (
        np.abs(commands(shipped_run(f"botes/{name}_only", controller)))
        for name in ("braking", "steering")
    )
    assert braked[0].max() == steered[1:].max() == 0
    assert braked[1:].max() > 100
    assert steered[0].max() > math.radians(2)


@pytest.mark.parametrize("scenario", PAPERS_CASES)
def test_allowing_for_delay_halves_violation_and_steering(scenario):
    published, aware = (shipped_run(scenario, controller) for controller in CONTROLLERS)
    assert published.metrics["rms_rear_slip_violation"] > math.radians(0.01)
    assert_halved(published, aware)


def unseen(seed):
    """A friction and a speed that played no part in choosing the defaults."""
    random = np.random.default_rng(seed)
    mu, pace = random.uniform(0.3, 0.95), random.uniform(1, 1.3)
    if seed % 2:
        return "lane_change", {"road.mu": mu, "manoeuvre.speed": pace * 16.7 * math.sqrt(mu / 0.6)}
    return "constant_steer", early(mu, (1 + pace) / 2 * 11.1 * math.sqrt(mu / 0.4))


@pytest.mark.parametrize("seed", range(8))
def test_it_does_so_at_other_speeds_and_frictions(seed):
    scenario, overrides = unseen(seed)
    # In the second setting the steering moves by degrees, and not by hundredths of one.
    steered = {"controller.weights": "handling"} if seed % 2 else {"controller.braking": False}
    for setting in ({}, steered):
        published, aware = (run(scenario, c, overrides | setting) for c in CONTROLLERS)
        assert published.metrics["rms_rear_slip_violation"] > 0
        assert_stable(aware, 6)
        assert_halved(published, aware)
    assert published.metrics["steer_total_variation"] > math.radians(3)


def test_steering_alone_oscillates_unless_the_delay_is_allowed_for():
    published, aware = (shipped_run("botes/steering_only", c) for c in CONTROLLERS)
    assert swings(published, 25, 35) >= 12
    assert swings(aware, 25, 35) == 0
    assert np.ptp(aware["steer_cmd"][(aware.time > 31) & (aware.time < 35)]) < math.radians(0.05)


def test_the_prediction_through_the_delay_is_what_removes_the_oscillation():
    """And not the smoothing of the steering command, which the blind run has too."""
    blind = run("steering_only", "nmpc_delay", early() | {"controller.steer_delay": 0})
    aware = shipped_run("botes/steering_only", "nmpc_delay")
    assert aware.metrics["steer_total_variation"] < blind.metrics["steer_total_variation"] / 4


def test_the_stability_weights_barely_steer_because_the_front_tyres_are_saturated():
    """Turning them then changes their force very little. Cheaper steering is used more."""
    result = shipped_run("botes/lane_change", "nmpc")
    braking = commands(result)[1:].sum(axis=0) > 200
    front_use = np.hypot(result["fx_fl"] + result["fx_fr"], result["fy_fl"] + result["fy_fr"]) / (
        0.6 * (result["fz_fl"] + result["fz_fr"])
    )
    assert np.median(front_use[braking]) > 0.95
    assert result.metrics["peak_steer_cmd"] < math.radians(0.05)
    cheaper = run("lane_change", "nmpc", {"controller.weight_steer": 20})
    assert cheaper.metrics["peak_steer_cmd"] > math.radians(1)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_the_handling_weights_follow_the_reference(controller):
    """In a gentle lane change, where the vehicle can."""

    def gentle(**keys):
        overrides = {f"controller.{key}": value for key, value in keys.items()}
        keys = {"manoeuvre.amplitude": "1 deg", "duration": 4, "actuators": {}}
        return run("lane_change", controller, overrides | keys).metrics

    free, under, over = gentle(U=-2), *(gentle(weights="handling", U=u) for u in (-2, 1))
    assert under["rms_tracking_error"] < free["rms_tracking_error"] / 3
    assert over["peak_yaw_rate"] > 1.3 * under["peak_yaw_rate"]


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_the_rollover_bound_keeps_the_wheels_of_a_tall_vehicle_down(controller):
    unbounded = run("rollover", controller, {"controller.weight_rollover": 0})
    assert unbounded.metrics["min_wheel_load"] == 0
    assert run("rollover", controller, {}).metrics["min_wheel_load"] > 200


def test_the_brakes_do_not_chatter_between_the_nodes():
    """A node lasts 2.5 samples, so a prediction that skipped commands would not see it.

    The steering is limited, or it would do all the work.
    """
    result = run("rollover", "nmpc_delay", {"duration": 5, "actuators.steer.limit": "2 deg"})
    brake = result["brake_cmd_fr"][result.time > 3.5]
    assert np.abs(np.diff(brake)).sum() < 3 * brake.max()


@pytest.mark.parametrize("vehicle", shipped_vehicles())
def test_every_shipped_vehicle(vehicle):
    severe = {"vehicle.base": vehicle, "manoeuvre.speed": 25, "manoeuvre.amplitude": "7 deg"}
    free = run("lane_change", "none", severe).metrics["peak_sideslip"]
    assert free > math.radians(10)
    for controller in CONTROLLERS:
        assert_stable(run("lane_change", controller, severe), 8)


@pytest.mark.parametrize("plant", PLANTS)
def test_every_plant(plant):
    free = run("lane_change", "none", {"plant.model": plant}).metrics["peak_yaw_rate"]
    for controller in CONTROLLERS:
        result = run("lane_change", controller, {"plant.model": plant})
        assert_stable(result)
        assert result.metrics["peak_yaw_rate"] < 0.95 * free


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize(
    "overrides",
    [
        {"controller.mu": 0.48},
        {"controller.mu": 0.72},
        {"controller.period": "2 ms"},
        {"controller.period": "50 ms"},
        {"actuators": {}},
        {"sensors.yaw_rate.delay": "40 ms", "sensors.sideslip.noise": "0.1 deg"},
    ],
    ids=str,
)
def test_other_beliefs_periods_actuators_and_sensors(controller, overrides):
    assert_stable(run("lane_change", controller, overrides), 5)
