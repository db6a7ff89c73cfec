"""Alignment, compliance, tyres per axle, downforce, differentials and stops, by closed forms."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

from plant_drive import NONLINEAR, TIR, all_wheels, drive, plant_fmu, vehicle, wheels
from sideslip._base.errors import InputError
from sideslip._base.units import GRAVITY
from sideslip._vehicle.axles import at_axle
from sideslip._vehicle.parameters import load_vehicle, shipped_vehicles
from sideslip._vehicle.plants import needs_detail, unused_keys
from sideslip._vehicle.tyre_curves import tyre_forces

EFFECTS = {
    "toe_front": -0.007,
    "toe_rear": 0.004,
    "camber_rear": -0.04,
    "roll_steer_front": -0.1,
    "roll_steer_rear": 0.08,
    "roll_camber_front": 0.8,
    "compliance_steer_front": -2e-6,
    "compliance_steer_rear": -1e-6,
    "pneumatic_trail": 0.04,
}


def steady_yaw_gain(plant, car, speed=20):
    run = drive(plant, car, speed, 4, {"steer": 0.001}, step=0.1)
    return run["yaw_rate"][-1] / 0.001, run["vx"][-1]


def bicycle_gain(car, speed):
    return speed / (car.wheelbase + car.understeer_gradient * speed**2)


@pytest.mark.parametrize(("key", "value"), EFFECTS.items())
def test_the_effective_stiffness_predicts_each_effect_on_the_steady_yaw_rate(key, value):
    plain, car = vehicle("jeong_sedan"), vehicle("jeong_sedan", **{key: value})
    gain, speed = steady_yaw_gain("eight_dof", car)
    without = bicycle_gain(plain, speed)
    assert abs(gain / without - 1) > 0.015
    # No stiffness can express that steering a toed axle gives its wheels unequal drag.
    assert gain == pytest.approx(bicycle_gain(car, speed), rel=0.004)


@pytest.mark.parametrize("plant", ["single_track", "yaw_roll", *NONLINEAR])
def test_every_plant_has_the_vehicles_understeer_gradient(plant):
    geometry = {"track_difference": 0.1, "roll_centre_height_difference": -0.08}
    car = vehicle("jeong_sedan", **EFFECTS, **geometry)
    gain, speed = steady_yaw_gain(plant, car)
    assert gain < 0.8 * bicycle_gain(vehicle("jeong_sedan"), speed)
    assert gain == pytest.approx(bicycle_gain(car, speed), rel=0.025)


@pytest.mark.parametrize("plant", NONLINEAR)
def test_the_detailed_build_with_no_effect_in_use_is_the_fast_one(plant):
    inputs = {"steer": 0.05, "brake_torque_fl": 600, "mu_rr": 0.4}
    car, idle = vehicle(), vehicle(differential_lock_rear=0.5)  # It has no drive torque to lock.
    assert needs_detail(plant, idle)
    assert needs_detail(plant, car, ["toe_front"])
    assert not needs_detail(plant, car)
    fast, detailed = (drive(plant, v, 20, 2, inputs) for v in (car, idle))
    for name, values in fast.items():
        np.testing.assert_allclose(detailed[name], values, atol=1e-5 * np.abs(values).max() + 1e-9)


@pytest.mark.parametrize("plant", NONLINEAR)
@pytest.mark.parametrize("name", shipped_vehicles())
def test_with_every_effect_a_rough_drive_mirrors_and_comes_to_rest(plant, name):
    draw, base = random.Random(name), vehicle(name)
    keys = {key: value * draw.uniform(0.2, 1) for key, value in EFFECTS.items()}
    keys |= {"compliance_steer_front": -0.2 / base.cornering_stiffness_front}
    keys |= {"compliance_steer_rear": 0, "relaxation_length": 0.6, "ackermann": 0.7}
    keys |= {"differential_preload_rear": 80, "bump_travel_front": 0.04, "grip_rear": 0.9}
    car, steer = vehicle(name, **keys), draw.uniform(0.1, 0.3)
    brake = car.mass * GRAVITY * car.wheel_radius

    def run(side):
        def inputs(t):
            mu, braking = all_wheels("mu", 0.5), all_wheels("brake_torque", brake * (t > 2))
            return {"steer": side * steer * math.sin(3 * t) * (t < 3), **mu, **braking}

        return drive(plant, car, 15, 16, inputs, step=0.1)

    left, right = run(1), run(-1)
    np.testing.assert_allclose(right["yaw_rate"], -left["yaw_rate"], atol=1e-3)
    assert np.abs([left[signal][-1] for signal in ("vx", "vy", "yaw_rate")]).max() < 5e-3


def test_ideal_ackermann_steering_leaves_no_scrub_at_walking_pace():
    parallel, ideal = (
        wheels(drive("eight_dof", vehicle(ackermann=a), 1.2, 2, {"steer": 0.4}), "slip_angle")
        for a in (0, 1)
    )
    assert abs(parallel[0, -1] - parallel[1, -1]) > 0.08
    assert abs(ideal[0, -1] - ideal[1, -1]) < 0.001


@pytest.mark.parametrize("speed", [5, 30])
def test_the_lateral_force_builds_up_over_the_relaxation_length(speed):
    car = vehicle(relaxation_length=0.5)

    def step(t):
        return {"steer": 0.002 * (t > 0)}

    run = drive("double_track", car, speed, 0.02, step, step=0.001)
    # The textbook lag, fed with the slip angle that the plant had.
    lagged, decay = 0.0, math.exp(-speed * 0.001 / 0.5)
    for slip in run["slip_angle_fl"][2:]:
        lagged = slip + (lagged - slip) * decay
    force = run["fy_fl"][-1] + run["fy_fr"][-1]
    assert force == pytest.approx(-car.cornering_stiffness_front * lagged, rel=0.01)


def test_grip_multiplies_the_roads_friction():
    gripping = drive("eight_dof", vehicle(grip_front=0.5, grip_rear=0.8), 20, 2, {"steer": 0.1})
    road = {"steer": 0.1, **all_wheels("mu", [0.5, 0.5, 0.8, 0.8])}
    np.testing.assert_allclose(
        gripping["ay"], drive("eight_dof", vehicle(), 20, 2, road)["ay"], 1e-4
    )


@pytest.mark.parametrize("plant", NONLINEAR)
def test_downforce_loads_each_axle(plant):
    car = vehicle(downforce_area_front=0.5, downforce_area_rear=1.5)
    run = drive(plant, car, 40, 8, step=0.1)
    loads = wheels(run, "fz")[:, -1].reshape(2, 2).sum(axis=1)
    extra = loads - [car.static_load_front, car.static_load_rear]
    # Pitch moves the centre of gravity over the wheels.
    moved = car.mass * GRAVITY * car.cg_height * run.get("pitch", [0])[-1] / car.wheelbase
    assert extra == pytest.approx([0.6 * 40**2 * 0.5 + moved, 0.6 * 40**2 * 1.5 - moved], abs=1)


@pytest.mark.parametrize("plant", ["eight_dof", "full_vehicle"])
def test_each_axle_transfers_load_by_its_own_track_and_roll_centre(plant):
    keys = {"track_front": 1.7, "track_rear": 1.4, "tyre_vertical_stiffness": 1e7}
    keys |= {"roll_centre_height_front": 0.02, "roll_centre_height_rear": 0.3}
    car = vehicle(**keys)
    run = drive(plant, car, 20, 6, {"steer": 0.02}, step=0.1)
    load, ay, roll = wheels(run, "fz")[:, -1], run["ay"][-1], run["roll"][-1]
    assert roll == pytest.approx(car.roll_gradient * ay, rel=0.01)
    for axle, (left, right) in zip(("front", "rear"), load.reshape(2, 2), strict=True):
        share = getattr(car, f"static_load_{axle}") / (car.mass * GRAVITY)
        links = car.sprung_mass * keys[f"roll_centre_height_{axle}"]
        links += car.unsprung_mass * car.wheel_radius
        moment = getattr(car, f"roll_stiffness_{axle}") * roll + share * links * ay
        assert (right - left) / 2 * keys[f"track_{axle}"] == pytest.approx(moment, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "torque_difference"),
    [({}, 0), ({"differential_lock_rear": 0.25}, 200), ({"differential_preload_rear": 150}, 150)],
)
def test_a_slipping_differential_moves_torque_to_the_wheel_with_grip(keys, torque_difference):
    car = vehicle(**keys)
    inputs = {"drive_torque_rl": 400, "drive_torque_rr": 400, "mu_rl": 0.05}
    run = drive("eight_dof", car, 10, 1, inputs)
    spin_up = np.gradient(wheels(run, "wheel_speed"), 0.01, axis=1)[:, -2]
    torque = wheels(run, "fx")[:, -2] * car.wheel_radius + car.wheel_inertia * spin_up
    assert torque[2] + torque[3] == pytest.approx(800, abs=1)
    assert torque[3] - torque[2] == pytest.approx(torque_difference, abs=1)


def test_a_locked_differential_turns_both_wheels_alike_also_against_one_brake():
    inputs = {"steer": 0.05, "brake_torque_rl": 500, "mu_rl": 0.3}
    run = drive("eight_dof", vehicle(differential_preload_rear=1e4), 15, 2, inputs)
    np.testing.assert_allclose(run["wheel_speed_rl"], run["wheel_speed_rr"], atol=1e-4)


def test_a_bump_stop_adds_its_rate_beyond_its_travel():
    car = vehicle(downforce_area_front=3, downforce_area_rear=2, bump_travel_front=0.01)
    run = drive("full_vehicle", car, 40, 8, step=0.1)
    load = run["fz_fl"][-1] - car.static_load_front / 2
    body = run["heave"][-1] - car.cg_to_front * run["pitch"][-1]
    travel = -load / car.tyre_vertical_stiffness - body
    assert travel > 0.012
    expected = car.spring_stiffness_front * travel + car.bump_stop_stiffness * (travel - 0.01)
    assert load == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("tyres", [("pacejka89", TIR), ("pacejka89", "pacejka89")])
def test_each_axle_has_its_own_tyre(tyres):
    car = vehicle(tyre_shape_front=1.6, tyre_curvature_rear=0.5)
    run = drive("double_track", car, 20, 1, {"steer": 0.08}, tyre=tyres)
    for wheel, tyre in zip(("fl", "rr"), tyres, strict=True):
        state = {"slip_angle": run[f"slip_angle_{wheel}"][-1], "load": run[f"fz_{wheel}"][-1]}
        _, expected = tyre_forces(tyre, car, wheel=wheel, **state)
        assert run[f"fy_{wheel}"][-1] == pytest.approx(expected, rel=2e-3)
    assert plant_fmu("eight_dof", (TIR, TIR)) == plant_fmu("eight_dof", TIR)


def test_a_file_may_state_each_axles_value():
    car = vehicle(track_front=1.6, roll_centre_height_front=0.1, roll_centre_height_rear="20 cm")
    assert [at_axle(vars(car), "track", a) for a in ("front", "rear")] == pytest.approx([1.6, 1.5])
    assert car.roll_centre_height == pytest.approx(0.1 + 0.1 * car.cg_to_front / car.wheelbase)
    keys = {key: value for key, value in car.model_dump().items() if "track" not in key}
    stated = load_vehicle(keys | {"track_front": 1.6, "track_rear": 1.5}, Path(), "test")
    assert (stated.track, stated.track_difference) == pytest.approx((1.55, 0.1))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"toe_front": 0.2}, "toe_front: 0.2 is outside .* bare number is in rad"),
        ({"compliance_steer_front": -1e-3}, "compliance_steer_front: .* the cornering stiffness"),
        ({"roll_steer_rear": 0.9}, "roll_steer_rear: .*steer itself"),
        ({"track": 1.8, "track_front": 1.5, "track_rear": 1.4}, "track: .* make this 1.45"),
        ({"track_front": 1.5, "track_difference": 0.1}, "track_difference: this follows from"),
        ({"tyre_shape_difference": 1}, "tyre_shape_difference: 1 does not fit"),
    ],
)
def test_implausible_values_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        vehicle(**keys)


def test_a_users_plant_is_offered_only_the_optional_keys_in_use():
    assert {"toe_front", "relaxation_length", "bump_stop_stiffness"} <= unused_keys(vehicle())
    used = unused_keys(vehicle()) - unused_keys(vehicle(bump_travel_rear=0.1, roll_steer_rear=0.1))
    assert used == {"bump_travel_rear", "bump_stop_stiffness", "roll_steer_rear", "roll_gradient"}
