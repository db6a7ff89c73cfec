"""The cars, manoeuvres and measures on which the tests and the benchmark judge `esc`."""

import functools
import math
import random
import warnings
from pathlib import Path

import numpy as np

import sideslip
from sideslip._study.assess.fishhook import lift_of
from sideslip._vehicle.parameters import load_vehicle

G = 9.81
LIGHT_VEHICLES = ("mulia_car", "omar_suv", "botes_suv", "jeong_sedan", "elmi_suv")
LOOP = {
    "plant": "full_vehicle",
    "sensor_set": "production",
    "controller": "esc",
    "actuators": {"brake": {"delay": "30 ms", "time_constant": "50 ms"}},
    "record_step": 0.01,
}
TIPPED = 0.05
"""m of two-wheel lift, as in NHTSA's fishhook."""


def random_car(seed):
    """From a city car to a van: a static stability factor of 1.0 to 1.55, and any driven axle."""
    draw = random.Random(f"car {seed}").uniform
    size = draw(0, 1)
    mass, wheelbase = 950 + 1700 * size * draw(0.8, 1.1), 2.35 + 0.7 * size + draw(0, 0.2)
    track, front = 1.42 + 0.22 * size + draw(0, 0.06), draw(0.46, 0.63)
    rear_compliance = math.radians(draw(2.8, 6.0))
    front_compliance = rear_compliance + math.radians(draw(0.3, 3.5))
    roll_share = front + draw(-0.04, 0.12)
    height = track / (2 * draw(1.0, 1.55))
    roll_stiffness = 0.75 * mass * G * height * (1 + 1 / math.radians(draw(3, 7)))
    return {
        "mass": mass,
        "yaw_inertia": mass * wheelbase**2 * front * (1 - front) * draw(0.85, 1.15),
        "cg_to_front": (1 - front) * wheelbase,
        "cg_to_rear": front * wheelbase,
        "track": track,
        "cg_height": height,
        "wheel_radius": 0.28 + 0.08 * size + draw(0, 0.02),
        "cornering_stiffness_front": front * mass * G / front_compliance,
        "cornering_stiffness_rear": (1 - front) * mass * G / rear_compliance,
        "roll_stiffness_front": roll_share * roll_stiffness,
        "roll_stiffness_rear": (1 - roll_share) * roll_stiffness,
        "tyre_shape": draw(1.25, 1.55),
        "tyre_slip_stiffness": draw(14, 26),
        "steering_ratio": draw(14, 19),
        "drive_share_front": (0.0, 0.4, 1.0)[int(draw(0, 3))],
        "relaxation_length": draw(0.2, 0.6) * (draw(0, 1) < 0.5),
    }


def car(name):
    """The [vehicle] table: a shipped vehicle by its name, or a random one by its number."""
    return {"base": name} if isinstance(name, str) else random_car(name)


@functools.cache
def vehicle(name):
    return load_vehicle(car(name), Path(), "esc_kit")


def scenario(name, duration, manoeuvre, **keys):
    """The sensors' errors differ from car to car."""
    seed = LIGHT_VEHICLES.index(name) if name in LIGHT_VEHICLES else name
    stated = {"duration": round(duration, 1), "manoeuvre": {"type": "straight", **manoeuvre}}
    return (
        LOOP | {"vehicle": car(name), "seed": seed if isinstance(seed, int) else 0} | stated | keys
    )


def run(source, **keys):
    """The run, or what there is of it if the car overturns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sideslip.SideslipWarning)
        try:
            return sideslip.run(source | keys)
        except sideslip.SimulationError as error:
            if not tipped(error.result):
                raise
            return error.result


def wheels(result, name):
    return np.array([result[f"{name}_{wheel}"] for wheel in sideslip.WHEELS])


def tipped(result):
    return bool(lift_of(result).max() > TIPPED)


def peak_sideslip(result):
    """In degrees, above 2 m/s."""
    moving = np.hypot(result["vx"], result["vy"]) > 2
    return math.degrees(np.abs(result["sideslip"][moving]).max())


def intervention(result):
    """The largest command, as a share of the pedal or of 1000 N.m."""
    commands = [wheels(result, "brake_cmd") / 1000, wheels(result, "brake_release")]
    return max(np.max(commands), result["drive_cut"].max())


def full_braking(name, mu, speed=100 / 3.6, **pedal):
    """`mu` is one value, or one for each wheel."""
    manoeuvre = {"speed": speed, "hold_speed": False, "deceleration": 1.5 * G, **pedal}
    return scenario(name, 2 + speed / (0.75 * G * np.min(mu)), manoeuvre, road={"mu": mu})


def steer_for(name, speed, ay):
    v = vehicle(name)
    ackermann = v.wheelbase / speed**2
    return ay * max(ackermann + v.understeer_gradient, ackermann / 5)


def scaled_to(source, ay):
    """With the steering at which the car alone peaks at just under this lateral acceleration."""
    manoeuvre = source["manoeuvre"]
    manoeuvre["amplitude"] *= ay / np.abs(alone(source)["ay"]).max()
    while (peak := np.abs(alone(source)["ay"]).max()) > ay:
        manoeuvre["amplitude"] *= max(0.99 * ay / peak, 0.9)
    return source


def ordinary_driving(name):
    """Scenarios by name, none of which calls for an intervention."""
    cases = {}
    shapes = {
        "bend": {"type": "step_steer", "rise": 0.3},
        "slalom": {"type": "sine", "frequency": 0.5},
        "quick slalom": {"type": "sine", "frequency": 1.0},
    }
    for speed in (8, 15, 25, 35):
        for shape, keys in shapes.items():
            turn = keys | {"speed": speed, "amplitude": steer_for(name, speed, 0.15 * G)}
            cases[f"{shape} at {speed} m/s"] = scaled_to(scenario(name, 6, turn), 0.3 * G)
    turn = {"type": "step_steer", "speed": 20, "amplitude": steer_for(name, 20, 0.2 * G)}
    slowing = {"deceleration": 0.2 * G, "brake_start": 3}
    cases["braking in a bend"] = scenario(name, 6, turn | slowing)
    cases["stop"] = scenario(name, 9, {"speed": 20, "deceleration": 0.3 * G})
    start = {"speed": 0, "final_speed": 15, "acceleration": 2.5, "speed_change_at": 1}
    cases["start"] = scenario(name, 8, start)
    for side in (1, -1):
        bank = {"time": [1, 3], "value": [0, side * math.radians(8)]}
        cases[f"onto a bank {side}"] = scenario(name, 8, {"speed": 25}, signals={"bank": bank})
        banked = scenario(name, 6, turn, road={"bank": f"{8 * side} deg"})
        cases[f"banked bend {side}"] = banked
    lock = {"type": "sine", "amplitude": "35 deg", "frequency": 0.15}
    cases["parking"] = scenario(name, 8, lock | {"speed": 0, "final_speed": 2.5})
    cases["reverse"] = scenario(name, 8, lock | {"speed": 0, "final_speed": -2.5})
    cases["junction"] = scenario(name, 8, lock | {"speed": 4, "amplitude": "25 deg"})
    cases["fast reverse"] = scenario(name, 6, lock | {"speed": -6, "amplitude": "5 deg"})
    return cases


def sensor_faults(name):
    """Single faults, from small to gross."""
    v = vehicle(name)
    sizes = {
        "yaw_rate": np.radians([3, -6, 10, -20, 60]),
        "ay": [1, -2, 4, -8, 15],
        "ax": [2, -2, 8, -8],
        "steer_driver": np.radians([10, -30, 90, -360]) / v.steering_ratio,
        "wheel_speed_fl": np.array([1, -1, 3, -3, 10, -10]) / v.wheel_radius,
        "wheel_speed_rr": np.array([1, -1, 3, -3, 10, -10]) / v.wheel_radius,
        "brake_driver_fl": [300, 3000],
        "drive_driver_rr": [1500, -1500],
    }
    for signal, values in sizes.items():
        yield {"signal": signal, "kind": "dropout", "at": 1}
        yield {"signal": signal, "kind": "stuck", "at": 1}
        for value in values:
            yield {"signal": signal, "kind": "offset", "at": 1, "value": float(value)}
            yield {"signal": signal, "kind": "drift", "at": 1, "value": float(value) / 3}


def with_fault(name, fault, speed=100 / 3.6, **keys):
    return scenario(name, 6, {"speed": speed}, faults=[fault], **keys)


def random_manoeuvre(seed):
    """A car, a road, steering up to three times the grip, and braking or throttle in half."""
    rng = random.Random(f"manoeuvre {seed}")
    draw = rng.uniform
    name = rng.choice(LIGHT_VEHICLES) if draw(0, 1) < 0.3 else 1000 + seed
    speed, mu = draw(10, 42), draw(0.2, 1.1)
    steer = min(steer_for(name, speed, mu * G * draw(0.3, 3)), 0.5) * rng.choice((-1, 1))
    shapes = {
        "step_steer": {"rise": draw(0.1, 1), "hold": draw(0.5, 6)},
        "sine": {"frequency": draw(0.2, 1.2), "cycles": rng.choice((1, 2, 4))},
        "sine_with_dwell": {"frequency": draw(0.4, 0.9), "dwell": draw(0, 1)},
        "double_sine": {"frequency": draw(0.3, 0.8), "pause": draw(0, 1)},
        "fishhook": {},
    }
    pedals = [
        {"hold_speed": False},
        {},
        {"deceleration": draw(1, 12), "brake_start": draw(0.5, 3), "brake_rise": draw(0.1, 0.6)},
        {"final_speed": 60, "acceleration": draw(1, 5), "max_acceleration": 5},
    ]
    kind = rng.choice(list(shapes))
    manoeuvre = {"type": kind, "speed": speed, "amplitude": steer, **shapes[kind]}
    return scenario(name, 8, manoeuvre | rng.choice(pedals), road={"mu": mu}, seed=seed)


def alone(source):
    """The run with no controller."""
    return run(source, controller="none", sensor_set="ideal")
