"""Bank, grade and patches of other friction."""

import math

import numpy as np
import pytest

import sideslip
from plant_drive import NONLINEAR, all_wheels, drive, vehicle, wheels
from sideslip._base.units import GRAVITY


def run(road, **keys):
    return sideslip.run({"vehicle": "elmi_suv", "duration": 3, "road": road, **keys})


@pytest.mark.parametrize("plant", NONLINEAR)
def test_coasting_uphill_trades_speed_for_height(plant):
    car, grade = vehicle(), 0.1
    result = drive(plant, car, 20, 5, {"grade": grade}, step=0.1)
    inertia = car.mass + 4 * car.wheel_inertia / car.wheel_radius**2
    lost = inertia * (20**2 - result["vx"][-1] ** 2) / 2
    assert lost == pytest.approx(car.mass * GRAVITY * result["x"][-1] * math.sin(grade), rel=1e-3)
    weight = car.mass * GRAVITY * math.cos(grade)
    assert wheels(result, "fz")[:, -1].sum() == pytest.approx(weight, rel=1e-4)


@pytest.mark.parametrize("plant", ["single_track", "yaw_roll", *NONLINEAR])
def test_an_understeering_vehicle_turns_down_a_bank(plant):
    car, speed, bank = vehicle(), 20, 0.02
    result = drive(plant, car, speed, 6, {"bank": bank}, step=0.1)
    gradient = car.understeer_gradient
    expected = -gradient * GRAVITY * math.sin(bank) * speed / (car.wheelbase + gradient * speed**2)
    assert result["yaw_rate"][-1] == pytest.approx(expected, rel=0.01)
    assert result["ay"][-1] == pytest.approx(speed * expected, rel=0.01)


def test_at_its_neutral_speed_a_banked_turn_needs_no_lateral_force():
    bank, radius, car = math.radians(25), 150, vehicle()
    speed = math.sqrt(GRAVITY * radius * math.tan(bank))
    circle = {"type": "circle", "radius": radius / math.cos(bank), "speed": speed, "start": 0}
    result = run({"bank": -bank}, manoeuvre=circle, duration=25)
    weight = car.mass * GRAVITY
    assert abs(wheels(result, "fy")[:, -1].sum()) < 2e-3 * weight
    assert wheels(result, "fz")[:, -1].sum() == pytest.approx(weight / math.cos(bank), rel=2e-3)


@pytest.mark.parametrize("plant", NONLINEAR)
def test_braked_on_a_hill_the_lower_axle_carries_more(plant):
    car, grade = vehicle(), 0.2
    result = drive(plant, car, 0, 6, {"grade": grade, **all_wheels("brake_torque", 2e3)}, step=0.1)
    arm = car.cg_to_front * math.cos(grade) + car.cg_height * math.sin(grade)
    rear = wheels(result, "fz")[2:, -1].sum()
    assert rear == pytest.approx(car.mass * GRAVITY * arm / car.wheelbase, rel=0.01)


def test_each_wheel_meets_a_patch_in_its_own_time():
    car = vehicle()
    patches = [{"x": [20, 40], "y": [0, "5 m"], "mu": 0.2}, {"x": [30, 50], "mu": 0.5}]
    result = run({"mu": 0.9, "patches": patches}, manoeuvre={"speed": 20})
    for wheel, ahead in (("fl", car.cg_to_front), ("rl", -car.cg_to_rear)):
        x = result["x"][result[f"mu_{wheel}"] == 0.2] + ahead
        assert (x[0], x[-1]) == pytest.approx((20, 30), abs=0.05)
    assert set(result["mu_fr"]) == {0.9, 0.5}
    again = sideslip.run(result.scenario)
    np.testing.assert_array_equal(again["mu_rl"], result["mu_rl"])


def test_a_patch_stays_where_it_is_as_the_vehicle_turns():
    car, circle = vehicle(), {"type": "circle", "radius": 30, "speed": 10, "start": 0}
    result = run({"patches": [{"y": [30, 100], "mu": 0.8}]}, manoeuvre=circle, duration=6)
    at = np.argmax(result["mu_rr"] == 0.8)
    yaw = result["yaw"][at]
    y = result["y"][at] - car.cg_to_rear * math.sin(yaw) - car.track / 2 * math.cos(yaw)
    assert y == pytest.approx(30, abs=0.03)


@pytest.mark.parametrize(
    ("road", "message"),
    [
        ({"bank": 5}, r"road\.bank: 5 is outside .* bare number is in rad"),
        ({"patches": [{"x": [40, 20], "mu": 0.2}]}, r"patches\.0\.x: 40 to 20 is empty"),
        ({"patches": [{"x": 40, "mu": 0.2}]}, r"patches\.0\.x: expected \[from, to\]"),
        ({"patches": [{"x": [0, 1]}]}, r"patches\.0\.mu: this key is required"),
        ({"patches": [{"mu": 1}] * 33}, "at most 32"),
    ],
)
def test_a_bad_road_is_refused(road, message):
    with pytest.raises(sideslip.InputError, match=message):
        run(road)


def test_a_linear_plant_says_that_it_feels_no_patch():
    with pytest.warns(sideslip.SideslipWarning, match=r"road\.patches has no effect"):
        run({"patches": [{"mu": 0.2}]}, plant={"model": "single_track"})
