"""What must hold on every plant with four wheels, from gentle driving to a spin."""

import math
import random

import numpy as np
import pytest

from plant_drive import NONLINEAR, TIR, all_wheels, drive, vehicle, wheels
from sideslip._base.units import GRAVITY
from sideslip._signals import per_wheel
from sideslip._vehicle.parameters import shipped_vehicles

each_plant = pytest.mark.parametrize("plant", NONLINEAR)
each_vehicle = pytest.mark.parametrize("name", shipped_vehicles())
pytestmark = pytest.mark.filterwarnings("ignore:.*rolled over")


def locking_torque(car):
    return 2 * car.mass * GRAVITY * car.wheel_radius


def moving_mass(car):
    return car.mass + 4 * car.wheel_inertia / car.wheel_radius**2


def kinetic_energy(car, run):
    """Of the motion in the plane and of the wheels."""
    return (
        car.mass * (run["vx"] ** 2 + run["vy"] ** 2)
        + car.yaw_inertia * run["yaw_rate"] ** 2
        + car.wheel_inertia * (wheels(run, "wheel_speed") ** 2).sum(axis=0)
    ) / 2


def rough_coasting(seed, car):
    """A new steer angle, set of brake torques and set of frictions every second."""
    draw = random.Random(seed)
    mu = draw.choice([0, 0.1, 0.6, 1.2])
    seconds = [
        {
            "steer": draw.uniform(-0.5, 0.5),
            **{name: mu * draw.choice([1, 1, 0.5]) for name in per_wheel("mu")},
            **{
                name: draw.choice([0, 0, 0.05, 1]) * locking_torque(car)
                for name in per_wheel("brake_torque")
            },
        }
        for _ in range(6)
    ]
    return lambda t: seconds[int(t)]


@each_plant
@pytest.mark.parametrize("speed", [-5, 0, 30])
def test_starts_in_equilibrium(plant, speed):
    car = vehicle("jeong_bus")
    run = drive(plant, car, speed, 2)
    assert run["vx"] == pytest.approx(speed, abs=1e-9)
    assert run["x"] == pytest.approx(speed * run["time"], abs=1e-9)
    assert wheels(run, "wheel_speed") == pytest.approx(speed / car.wheel_radius, abs=1e-9)
    assert wheels(run, "fz")[:2] == pytest.approx(car.static_load_front / 2)
    assert wheels(run, "fz")[2:] == pytest.approx(car.static_load_rear / 2)
    assert np.abs([run[name] for name in ("vy", "yaw_rate", "ax", "ay")]).max() < 1e-9


@each_vehicle
@pytest.mark.parametrize(
    ("plant", "linear", "tyre"),
    [
        ("double_track", "single_track", "pacejka89"),
        ("eight_dof", "yaw_roll", "pacejka89"),
        ("eight_dof", "yaw_roll", "linear"),
    ],
)
def test_small_inputs_give_the_linear_plants_response(plant, linear, tyre, name):
    # The linear plants leave out that a yawing vehicle spins its outer wheels up.
    car = vehicle(name)
    car = vehicle(name, wheel_inertia=car.wheel_inertia / 20)
    inputs = {
        "steer": 1e-3,
        "wind_force": 20,
        "wind_moment": -10,
        "yaw_moment": 20,
        "stiffness_scale_front": 0.8,
        "stiffness_scale_rear": 1.1,
    }
    run, expected = drive(plant, car, 15, 3, inputs, tyre=tyre), drive(linear, car, 15, 3, inputs)
    for signal in {"yaw_rate", "ay", "roll", "yaw", "slip_angle_rl"} & expected.keys():
        scale = np.abs(expected[signal]).max()
        assert run[signal] == pytest.approx(expected[signal], abs=3e-3 * scale), signal


@each_plant
@each_vehicle
def test_steady_yaw_rate_is_the_bicycles(plant, name):
    car = vehicle(name)
    run = drive(plant, car, 15, 8, {"steer": 0.002}, step=0.1)
    expected = 15 * 0.002 / (car.wheelbase + car.understeer_gradient * 15**2)
    assert run["yaw_rate"][-1] == pytest.approx(expected, rel=2e-3)


@each_plant
def test_steady_load_transfer_balances_the_moments(plant):
    car = vehicle("jeong_sedan")
    run = drive(plant, car, 30, 6, {"steer": 0.02, **all_wheels("brake_torque", 100)})
    (fl, fr, rl, rr), ax, ay = wheels(run, "fz")[:, -1], run["ax"][-1], run["ay"][-1]
    sway = car.sprung_mass * GRAVITY * car.roll_arm * run.get("roll", [0])[-1]
    assert fl + fr + rl + rr == pytest.approx(car.mass * GRAVITY, rel=1e-4)
    assert (fr + rr - fl - rl) * car.track / 2 == pytest.approx(
        car.mass * ay * car.cg_height + sway, rel=0.015
    )
    assert (fl + fr) * car.cg_to_front - (rl + rr) * car.cg_to_rear == pytest.approx(
        -car.mass * ax * car.cg_height, rel=0.05
    )


@pytest.mark.parametrize(
    ("plant", "tyre"), [*((plant, "pacejka89") for plant in NONLINEAR), ("eight_dof", TIR)]
)
def test_mirrored_inputs_give_mirrored_results(plant, tyre):
    def run(sign):
        def sided(name, left_and_right):
            return all_wheels(name, np.reshape(left_and_right, (2, 2))[:, ::sign].ravel())

        inputs = {"steer": 0.08, "yaw_moment": 500, "wind_force": -800, "wind_moment": 200}
        inputs = {name: sign * value for name, value in inputs.items()}
        inputs |= sided("mu", [0.5, 0.9, 0.6, 0.8]) | sided("brake_torque", [100, 0, 2000, 50])
        inputs |= sided("drive_torque", [0, 200, 0, 100])
        return drive(plant, vehicle(), 25, 2, inputs, tyre=tyre)

    left, right = run(1), run(-1)
    odd = ("vy", "yaw", "sideslip", "ay", "y", "roll", "fy", "slip_angle")
    for name, values in left.items():
        twin = name[:-1] + {"l": "r", "r": "l"}[name[-1]] if name[-3:-1] in ("_f", "_r") else name
        mirrored = -right[twin] if name.startswith(odd) else right[twin]
        assert values == pytest.approx(mirrored, abs=1e-6 * np.abs(values).max() + 1e-12), name


@each_plant
@each_vehicle
def test_rough_coasting_stays_physical(plant, name):
    car = vehicle(name)
    for seed, speed in enumerate([0, 0.5, 8, 30, 60, 60, -6]):
        run = drive(plant, car, speed, 6, rough_coasting(f"{name}{seed}", car), step=0.05)
        energy, load = kinetic_energy(car, run), wheels(run, "fz")
        assert energy.max() <= energy[0] * (1 + 1e-6) + 1e-9
        assert load.min() >= 0
        # A lightly loaded tyre has more friction than one at its static load.
        grip = 1.2 * (1 + car.tyre_load_sensitivity) * load
        assert (np.hypot(wheels(run, "fx"), wheels(run, "fy")) <= grip + 1e-6).all()
        if plant != "full_vehicle":
            assert load.sum(axis=0) == pytest.approx(car.mass * GRAVITY)


@each_vehicle
def test_eight_dof_loses_energy_at_every_moment(name):
    car = vehicle(name)
    sway = car.sprung_mass * car.roll_arm
    inertia = car.roll_inertia + sway * car.roll_arm * car.unsprung_mass / car.mass
    spring = car.roll_stiffness_front + car.roll_stiffness_rear - sway * GRAVITY
    for seed in range(4):
        run = drive("eight_dof", car, 25, 6, rough_coasting(seed, car))
        energy = kinetic_energy(car, run)
        energy += (inertia * run["roll_rate"] ** 2 + spring * run["roll"] ** 2) / 2
        assert np.diff(energy).max() < 1e-6 * energy[0]


@each_plant
def test_without_friction_the_vehicle_slides_straight_on(plant):
    car = vehicle()
    run = drive(plant, car, 20, 4, {"steer": 0.3, "yaw_moment": 2000, **all_wheels("mu", 0)})
    assert run["yaw"] == pytest.approx(2000 / car.yaw_inertia * run["time"] ** 2 / 2, abs=1e-5)
    assert run["x"] == pytest.approx(20 * run["time"], abs=1e-2)
    assert run["y"] == pytest.approx(0, abs=1e-2)


@each_plant
@each_vehicle
@pytest.mark.parametrize("speed", [15, -5])
def test_locked_wheels_stop_the_vehicle_for_good(plant, name, speed):
    car = vehicle(name, tyre_load_sensitivity=0)
    inputs = all_wheels("brake_torque", locking_torque(car)) | all_wheels("mu", 0.6)
    run = drive(plant, car, speed, 10, inputs)
    sliding = 0.6 * math.sin(car.tyre_shape * math.pi / 2) * GRAVITY
    assert abs(run["x"][-1]) == pytest.approx(speed**2 / (2 * sliding), rel=0.04)
    assert (np.sign(speed) * wheels(run, "wheel_speed")).min() > -1e-4
    assert np.ptp(run["x"][-100:]) < 1e-4
    assert np.abs(run["sideslip"][-100:]).max() < 1e-3


@each_plant
def test_a_gentle_stop_and_a_brake_that_holds_against_the_drive(plant):
    car = vehicle()
    inputs = all_wheels("brake_torque", 400) | all_wheels("drive_torque", 150)
    run = drive(plant, car, 10, 14, inputs)
    deceleration = 4 * 250 / car.wheel_radius / moving_mass(car)
    assert run["x"][-1] == pytest.approx(10**2 / (2 * deceleration), rel=5e-3)
    assert np.ptp(run["x"][-300:]) < 1e-4


@each_plant
@pytest.mark.parametrize("torque", [200, -200])
def test_start_from_rest_follows_the_steering_geometry(plant, torque):
    car = vehicle()
    run = drive(plant, car, 0, 2, {"steer": 0.1, **all_wheels("drive_torque", torque)})
    speed = 2 * 4 * torque / car.wheel_radius / moving_mass(car)
    assert run["vx"][-1] == pytest.approx(speed, rel=0.015)
    assert run["yaw_rate"][-1] == pytest.approx(speed * math.tan(0.1) / car.wheelbase, rel=0.07)


@each_plant
def test_coasting_down_against_drag_and_rolling_resistance(plant):
    car = vehicle(drag_area=0.9, rolling_resistance=0.015)
    run = drive(plant, car, 30, 240, step=1)
    drag, rolling = 1.2 / 2 * 0.9, 0.015 * car.mass * GRAVITY
    scale = math.sqrt(rolling / drag)
    angle = math.atan(30 / scale) - run["time"] * drag * scale / moving_mass(car)
    assert run["vx"] == pytest.approx(scale * np.tan(np.maximum(angle, 0)), abs=0.01)


@each_plant
def test_locked_rear_wheels_spin_the_vehicle_round_until_it_rolls_backward(plant):
    car = vehicle("mulia_car")

    def handbrake_turn(t):
        torque = locking_torque(car) * (t < 1.5)
        inputs = all_wheels("brake_torque", [0, 0, torque, torque]) | all_wheels("mu", 0.5)
        return inputs | {"steer": 0.1 * (t < 1)}

    run = drive(plant, car, 30, 6, handbrake_turn)
    assert run["yaw"].max() > math.pi
    assert run["vx"].min() < -5
    assert np.diff(kinetic_energy(car, run)).max() < 1e-5 * kinetic_energy(car, run)[0]
    assert (wheels(run, "fy") * wheels(run, "slip_angle")).max() <= 0


@pytest.mark.parametrize("plant", ["eight_dof", "full_vehicle"])
def test_botes_vehicle_is_stable_at_30_and_spins_on_the_way_to_40_kmh(plant):
    car = vehicle("botes_suv")

    def inputs(t):
        torque = 0.5 * moving_mass(car) * car.wheel_radius / 2 * (t > 10)
        drive_torques = all_wheels("drive_torque", [0, 0, torque, torque])
        return {"steer": math.radians(6), **all_wheels("mu", 0.4), **drive_torques}

    run = drive(plant, car, 30 / 3.6, 22, inputs, step=0.1)
    sideslip = np.degrees(np.abs(run["sideslip"]))
    assert sideslip[:100].max() < 3
    assert sideslip.max() > 45
    assert run["vx"].max() < 40 / 3.6
