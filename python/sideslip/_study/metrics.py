"""The numbers that sum up a run. docs/reference/results.md defines each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._signals import per_wheel

if TYPE_CHECKING:
    from sideslip._master.result import Result
    from sideslip._scenario.resolved import ResolvedScenario
    from sideslip._vehicle.parameters import Vehicle

SPIN_ANGLE = math.radians(30)
MOVING = 2.0
"""m/s. Sideslip says nothing about stability at a lower speed."""

CHANNEL_SIGNALS = {
    "steer": ("steer_cmd",),
    "brake": per_wheel("brake_cmd"),
    "yaw_moment": ("yaw_moment_cmd",),
}
"""The commands of each actuator."""

METRICS = {
    "spun": ("Spun (sideslip past 30 deg)", ""),
    "peak_sideslip": ("Peak sideslip", "rad"),
    "peak_yaw_rate": ("Peak yaw rate", "rad/s"),
    "peak_ay": ("Peak lateral acceleration", "m/s2"),
    "peak_roll": ("Peak roll", "rad"),
    "final_speed": ("Final speed", "m/s"),
    "rms_yaw_rate_error": ("RMS yaw rate error, from the steady state", "rad/s"),
    "rms_tracking_error": ("RMS yaw rate error, from its own reference", "rad/s"),
    "rms_rear_slip_violation": ("RMS rear slip past its bound", "rad"),
    "min_wheel_load": ("Least wheel load", "N"),
    "cones_hit": ("Cones hit", ""),
    "gates_missed": ("Gates missed", ""),
    "peak_steer_cmd": ("Peak steer command", "rad"),
    "steer_total_variation": ("Total variation of the steer command", "rad"),
    "peak_brake_cmd": ("Peak brake command", "N.m"),
    "peak_yaw_moment_cmd": ("Peak yaw moment command", "N.m"),
    "steer_saturated_time": ("Steering saturated", "s"),
    "brake_saturated_time": ("A brake saturated", "s"),
    "yaw_moment_saturated_time": ("Yaw moment saturated", "s"),
}
"""The label and unit of each metric, in the order of the tables."""


def metric_label(name: str) -> str:
    """A metric in words."""
    return METRICS[name][0] if name in METRICS else name.replace("rms_error_", "RMS error of ")


def metric_unit(name: str, signal_units: dict[str, str]) -> str:
    """The SI unit of a metric."""
    if name in METRICS:
        return METRICS[name][1]
    return signal_units.get(name.removeprefix("rms_error_"), "")


def compute_metrics(result: Result, loop: ResolvedScenario) -> dict[str, Any]:
    """Those metrics for which the run has the signals."""
    metrics: dict[str, Any] = {}
    if not len(result.time):
        return metrics
    if "sideslip" in result:
        metrics["peak_sideslip"] = peak(slide_angle(result, _reverses(result, loop)))
        metrics = {"spun": metrics["peak_sideslip"] > SPIN_ANGLE, **metrics}
    metrics |= {
        f"peak_{name}": peak(result[name]) for name in ("yaw_rate", "ay", "roll") if name in result
    }
    if "vx" in result:
        velocity = (result[name][-1] for name in ("vx", "vy") if name in result)
        metrics["final_speed"] = math.hypot(*velocity)
    if "yaw_rate" in result and "vx" in result:
        metrics["rms_yaw_rate_error"] = rms(
            result["yaw_rate"] - steady_yaw_rate(result, loop.vehicle)
        )
    if "yaw_rate" in result and "yaw_rate_ref" in result:
        metrics["rms_tracking_error"] = rms(result["yaw_rate"] - result["yaw_rate_ref"])
    if all(name in result for name in per_wheel("fz")):
        metrics["min_wheel_load"] = min(float(result[name].min()) for name in per_wheel("fz"))
    metrics |= _effort(result, loop)
    if hasattr(loop.driver, "course") and all(name in result for name in ("x", "y", "yaw")):
        course = loop.driver.course(loop.vehicle)
        metrics["cones_hit"] = int(course.hits(result["x"], result["y"], result["yaw"]).sum())
        metrics["gates_missed"] = int(course.missed(result["x"], result["y"]).sum())
    if "rear_slip_bound" in result and "slip_angle_rl" in result and "slip_angle_rr" in result:
        slip = np.maximum(np.abs(result["slip_angle_rl"]), np.abs(result["slip_angle_rr"]))
        metrics["rms_rear_slip_violation"] = rms(np.maximum(slip - result["rear_slip_bound"], 0))
    for name, (times, values) in loop.measured.items():
        inside = (times >= result.time[0]) & (times <= result.time[-1])
        if inside.any():
            simulated = np.interp(times[inside], result.time, result[name])
            metrics[f"rms_error_{name}"] = rms(simulated - values[inside])
    return metrics


def peak(values: np.ndarray) -> float:
    """The largest magnitude."""
    return float(np.abs(values).max())


def rms(values: np.ndarray) -> float:
    """The root of the mean square. A diverged linear plant does not overflow it."""
    scale = peak(values)
    if not scale:
        return 0.0
    scaled = values / scale
    return scale * math.sqrt(scaled @ scaled / len(scaled))


def ground_speed(result: Result) -> np.ndarray:
    """The speed of the centre of gravity."""
    return np.hypot(result["vx"], result["vy"]) if "vy" in result else np.abs(result["vx"])


def slide_angle(result: Result, reversing: bool = False) -> np.ndarray:
    """The size of the sideslip; zero when crawling. If `reversing`, backwards is straight too."""
    angle = np.abs(result["sideslip"])
    if reversing:
        angle = np.minimum(angle, np.abs(math.pi - angle))
    if "vx" not in result or np.abs(result["vx"]).min() > MOVING:
        return angle
    return np.where(ground_speed(result) > MOVING, angle, 0)


def _reverses(result: Result, loop: ResolvedScenario) -> bool:
    """Whether the driver means to go backwards at some time."""
    if loop.driver.follow_target:
        return bool(result["speed_target"].min() < 0)
    return min(loop.driver.speed, loop.driver.final_speed) < 0


def steady_yaw_rate(result: Result, vehicle: Vehicle) -> np.ndarray:
    """What the driver asks for: the steady yaw rate, within the grip. Same for all controllers.

    An oversteering vehicle counts as neutral, as its own gain has no bound.
    """
    speed = result["vx"]
    gain = speed / (vehicle.wheelbase + max(vehicle.understeer_gradient, 0) * speed**2)
    mu = sum(result[name] for name in per_wheel("mu")) / 4
    bound = mu * GRAVITY / np.maximum(np.abs(speed), 1e-3)
    return np.clip(gain * result["steer_driver"], -bound, bound)


def saturated(
    result: Result, loop: ResolvedScenario, channel: str, commands: Sequence[str]
) -> np.ndarray:
    """For each row, whether one of these commands is at or past the actuator's limit."""
    limit = getattr(loop.settings.actuators, channel).limit
    largest = np.max([np.abs(result[name]) for name in commands], axis=0)
    return (largest >= limit * (1 - 1e-9)) & (largest > 0)


def _effort(result: Result, loop: ResolvedScenario) -> dict[str, float]:
    metrics = {}
    for channel, names in CHANNEL_SIGNALS.items():
        metrics[f"peak_{channel}_cmd"] = max(peak(result[name]) for name in names)
        if math.isfinite(getattr(loop.settings.actuators, channel).limit):
            held = np.diff(result.time)[saturated(result, loop, channel, names)[:-1]]
            metrics[f"{channel}_saturated_time"] = float(held.sum())
    metrics["steer_total_variation"] = float(np.abs(np.diff(result["steer_cmd"])).sum())
    return metrics
