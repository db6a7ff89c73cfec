"""The linear plants against closed forms and against values worked out from the papers."""

import numpy as np
import pytest
from scipy.linalg import expm

from plant_drive import all_wheels, drive, vehicle
from sideslip._base.units import GRAVITY
from sideslip._vehicle.parameters import shipped_vehicles


def papers_model(car, speed, roll):
    """M dx/dt = A x + B (steer, yaw moment), for x = (vy, r) or (vy, r, roll rate, roll)."""
    m, a, b = car.mass, car.cg_to_front, car.cg_to_rear
    cf, cr = car.cornering_stiffness_front, car.cornering_stiffness_rear
    sway = car.sprung_mass * car.roll_arm
    spring = car.roll_stiffness_front + car.roll_stiffness_rear - sway * GRAVITY
    inertia = np.diag([m, car.yaw_inertia, car.roll_inertia + sway * car.roll_arm, 1])
    inertia[0, 2] = inertia[2, 0] = -sway
    forces = np.array(
        [
            [-(cf + cr) / speed, (b * cr - a * cf) / speed - m * speed, 0, 0, cf, 0],
            [(b * cr - a * cf) / speed, -(a * a * cf + b * b * cr) / speed, 0, 0, a * cf, 1],
            [0, sway * speed, -car.roll_damping_front - car.roll_damping_rear, -spring, 0, 0],
            [0, 0, 1, 0, 0, 0],
        ]
    )
    n = 4 if roll else 2
    solved = np.linalg.solve(inertia[:n, :n], forces[:n])
    return solved[:, :n], solved[:, 4:]


def poles(car, speed, **inputs):
    """Those of single_track, identified from its response to a yaw moment."""
    step = 0.02
    run = drive("single_track", car, speed, 0.2, {"yaw_moment": 1e4, **inputs}, step=step)
    change = np.diff([run["vy"], run["yaw_rate"]])
    transition = change[:, 1:] @ np.linalg.pinv(change[:, :-1])
    return np.sort_complex(np.log(np.linalg.eigvals(transition).astype(complex)) / step)


@pytest.mark.parametrize("name", shipped_vehicles())
@pytest.mark.parametrize("plant", ["single_track", "yaw_roll"])
def test_step_response_matches_the_matrix_exponential(plant, name):
    car, inputs = vehicle(name), {"steer": 0.02, "yaw_moment": -300.0}
    a, b = papers_model(car, 20, roll=plant == "yaw_roll")
    run = drive(plant, car, 20, 3, inputs, step=0.05)
    steady = -np.linalg.solve(a, b @ list(inputs.values()))
    expected = np.array([steady - expm(a * t) @ steady for t in run["time"]]).T
    for signal, values in zip(("vy", "yaw_rate", "roll_rate", "roll"), expected, strict=False):
        assert run[signal] == pytest.approx(values, abs=1e-5), signal
    assert run["sideslip"] == pytest.approx(run["vy"] / 20)


@pytest.mark.parametrize(
    ("name", "speed", "inputs", "expected", "digits"),
    [
        ("mulia_car", 80, {}, [-16.639, -6.327], 3),
        ("mulia_car", 80, {"stiffness_scale_rear": 0.4}, [-18.084, 2.300], 3),
        ("omar_suv", 100, {}, [-3.787 - 3.900j, -3.787 + 3.900j], 3),
        ("jeong_bus", 70, {}, [-6.30, -1.85], 2),
        ("jeong_sedan", 70, {}, [-4.82 - 2.29j, -4.82 + 2.29j], 2),
    ],
)
def test_poles_of_the_papers_vehicles(name, speed, inputs, expected, digits):
    assert poles(vehicle(name), speed / 3.6, **inputs) == pytest.approx(
        expected, abs=2 * 0.1**digits
    )


def test_omars_yaw_gains():
    car = vehicle("omar_suv")
    free = drive("single_track", car, 100 / 3.6, 5, {"steer": 0.01})
    assert free["yaw_rate"][-1] == pytest.approx(0.04247, abs=1e-5)
    helped = drive("single_track", car, 100 / 3.6, 5, {"steer": 0.01, "yaw_moment": -629.04})
    assert helped["yaw_rate"][-1] == pytest.approx(0.016, abs=1e-5)
    assert helped["sideslip"][-1] == pytest.approx(0, abs=1e-6)


def test_the_path_of_a_steady_turn_is_a_circle():
    run = drive("single_track", vehicle(), 20, 40, {"steer": 0.05}, step=0.1)
    radius = np.hypot(20, run["vy"][-1]) / run["yaw_rate"][-1]
    course = run["yaw"] + np.arctan(run["sideslip"])
    assert np.ptp(course[50:]) > 2 * np.pi
    assert np.ptp((run["x"] - radius * np.sin(course))[50:]) < 1e-2
    assert np.ptp((run["y"] + radius * np.cos(course))[50:]) < 1e-2
    assert run["ay"][-1] == pytest.approx(20 * run["yaw_rate"][-1], rel=1e-5)


@pytest.mark.parametrize("plant", ["single_track", "yaw_roll"])
def test_wheel_torques_and_wind_act_as_a_yaw_moment(plant):
    car = vehicle()
    torque = 1000 * car.wheel_radius / (car.track / 2)
    expected = drive(plant, car, 20, 1, {"yaw_moment": 1000})["yaw_rate"]
    assert expected[-1] > 0
    for inputs in (
        {"wind_moment": 1000},
        {"brake_torque_rl": torque},
        {"drive_torque_fr": torque},
        all_wheels("brake_torque", [100 + torque, 100, 50, 50]),
    ):
        assert drive(plant, car, 20, 1, inputs)["yaw_rate"] == pytest.approx(expected, abs=1e-9)
