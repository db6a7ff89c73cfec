"""The drives on which the tests and the benchmark judge `ekf`, and the build for ARM."""

import importlib.util
import random
import subprocess
import sys
from pathlib import Path

import numpy as np

import esc_kit
from esc_kit import LIGHT_VEHICLES, G

STEERING = ("sine_with_dwell", "step_steer", "ramp_steer", "sine", "double_sine")


def car_of(seed):
    """Each light vehicle in turn, and then three random cars."""
    return LIGHT_VEHICLES[seed % 8] if seed % 8 < len(LIGHT_VEHICLES) else seed


def misjudged(scenario, seed):
    """The true mass and each axle's cornering stiffness are 15% off what the estimator believes."""
    rng = random.Random(f"misjudged {seed}")
    believed = esc_kit.load_vehicle(scenario["vehicle"], None, "test").model_dump()
    keys = ("mass", "cornering_stiffness_front", "cornering_stiffness_rear")
    true = believed | {key: believed[key] * rng.choice((0.85, 1.15)) for key in keys}
    controller = {"type": scenario["controller"], "vehicle": believed}
    return scenario | {"vehicle": true, "controller": controller, "seed": seed}


def steering(seed, controller="esc"):
    """Up to the limit of grip and beyond, on a friction of 0.2 to 1.05."""
    draw = random.Random(f"steering {seed}").uniform
    car, kind, mu, speed = car_of(seed), STEERING[seed % 5], draw(0.2, 1.05), draw(16, 30)
    limit = esc_kit.steer_for(car, speed, mu * G) * np.sign(draw(-1, 1))
    manoeuvre = {"type": kind, "speed": speed, "start": 2, "hold_speed": kind == "ramp_steer"}
    manoeuvre["amplitude"] = limit * draw(1.2, 2.5)
    if kind == "ramp_steer":
        manoeuvre |= {"amplitude": 2.5 * limit, "rate": abs(limit) / 3}
    scenario = esc_kit.scenario(car, 8, manoeuvre, road={"mu": mu}, controller=controller)
    return misjudged(scenario, seed)


def dry_bend(seed):
    """15 s at 0.3 g on a dry road, at 6 to 35 m/s."""
    draw = random.Random(f"dry bend {seed}").uniform
    car, speed = car_of(seed), 6 * (35 / 6) ** draw(0, 1)
    steer = esc_kit.steer_for(car, speed, 0.15 * G) * np.sign(draw(-1, 1))
    manoeuvre = {"type": "step_steer", "speed": speed, "amplitude": steer, "rise": draw(0.3, 2)}
    scenario = misjudged(esc_kit.scenario(car, 16, manoeuvre, controller="none"), seed)
    return esc_kit.scaled_to(scenario, 0.3 * G)


def braking(seed):
    """Full braking with the ABS of `esc`."""
    draw = random.Random(f"braking {seed}").uniform
    scenario = esc_kit.full_braking(car_of(seed), draw(0.2, 1.05), draw(20, 33))
    return misjudged(scenario, seed)


def under_control(run):
    """The samples before the car spins past 30 deg, tips or stops."""
    lost = (abs(run["sideslip"]) > np.radians(30)) | (abs(run["roll"]) > 0.25) | (run["vx"] < 3)
    return np.cumsum(lost) == 0


def sideslip_error(run):
    """RMS, in degrees."""
    error = (run["sideslip_estimate"] - run["sideslip"])[under_control(run)]
    return np.degrees(np.sqrt(np.mean(error**2)))


def speed_error(run):
    """The largest, as a share of the speed, down to 5 m/s."""
    fast = under_control(run) & (run["vx"] > 5)
    return abs(run["vx_estimate"][fast] / run["vx"][fast] - 1).max()


def friction_error(run):
    """Half a second after 80% of the grip is first in use; NaN if it never is."""
    mu = run["mu_fl"]
    reached = np.hypot(run["ax"], run["ay"]) >= 0.8 * mu * G
    time = run["time"][reached.argmax()] + 0.5
    if not reached.any() or time > run["time"][under_control(run)][-1]:
        return np.nan
    return np.interp(time, run["time"], run["mu_estimate"] - mu)


def race_track(seed):
    """40 s of hard driving on a rough road whose bank wanders, in a car whose roll is unknown."""
    rng = np.random.default_rng(seed)
    mu, times = rng.uniform(0.8, 1.3), np.cumsum(rng.uniform([1, 1.5], [2, 5], (12, 2))) - 2
    speed = rng.uniform(18, 36)
    turns = np.repeat(rng.choice([-1, -0.8, -0.5, 0, 0.5, 0.8, 1], 12), 2) * 0.9 * mu * G
    signals = {
        "steer_driver": (times, esc_kit.steer_for(seed, speed, turns)),
        "speed_target": (times, speed * rng.uniform(0.9, 1.1, 24)),
        "bank": (np.arange(0, 42, 3), rng.normal(0, 0.02, 14)),
        "grade": (np.arange(0, 42, 6), rng.normal(0, 0.02, 7)),
    }
    tables = {name: {"time": t.tolist(), "value": v.tolist()} for name, (t, v) in signals.items()}
    vibration = {"noise": rng.uniform(0.6, 1.5)}
    keys = {"road": {"mu": mu}, "signals": tables, "sensors": {"ax": vibration, "ay": vibration}}
    scenario = misjudged(esc_kit.scenario(seed, 40, {}, controller="none", **keys), seed)
    stiffer = rng.uniform(0.9, 3)
    for key in ("roll_stiffness_front", "roll_stiffness_rear"):
        scenario["vehicle"][key] *= stiffer
    scenario["vehicle"]["tyre_curvature"] = rng.uniform(-1.5, 0.3)
    return scenario


def compile_for_cortex_m7(source, target, *options):
    """A bare target has no math.h, so that of Zig's musl stands in for the vendor's."""
    headers = Path(importlib.util.find_spec("ziglang").origin).parent / "lib/libc/include"
    command = [sys.executable, "-m", "ziglang", "cc", "-target", "thumb-freestanding-eabihf"]
    command += ["-mcpu=cortex_m7+fp_armv8d16", "-Os", *options]
    command += [f"-isystem{headers / name}" for name in ("arm-linux-musl", "generic-musl")]
    subprocess.run([*command, "-c", source, "-o", target], check=True)
