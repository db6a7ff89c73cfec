"""The built-in metrics. The manual's reference of them is made from their docstrings.

They read a run in `pieces`, so a long one takes no more memory than a short one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial

import numpy as np

from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._base.units import GRAVITY
from sideslip._master.long_results import pieces
from sideslip._master.result import Result
from sideslip._scenario.metric import Metric, metric
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._signals import SIGNALS, per_wheel, signal_record
from sideslip._study.run_result import Run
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


def _rms_over(run: Run, signal: Callable[[Run], np.ndarray]) -> float | None:
    """Of the values of all pieces together, if there are any."""
    parts = [(rms(values), values.size) for values in map(signal, pieces(run)) if values.size]
    count = sum(size for _, size in parts)
    return math.hypot(*(each * math.sqrt(size / count) for each, size in parts)) if parts else None


def resolved_of(run: Run) -> ResolvedScenario:
    """The vehicle scenario behind a run that has one."""
    assert run.resolved is not None
    return run.resolved


def _peak_of(signal: str) -> Metric:
    def largest(run: Run) -> float:
        """Largest magnitude. That of a command is taken before its actuator."""
        return max(peak(piece[signal]) for piece in pieces(run))

    record = SIGNALS[signal]
    return Metric(f"peak_{signal}", largest, f"Peak {record.label.lower()}", record.unit, (signal,))


def _saturated_time(channel: str, label: str) -> Metric:
    def time(run: Run) -> float | None:
        """Time for which a command was at or past its actuator's limit."""
        if math.isinf(min(_limits(resolved_of(run), channel).values())):
            return None
        total = 0.0
        for piece in pieces(run, overlap=1):
            at_limit = saturated(piece, resolved_of(run), channel, CHANNEL_SIGNALS[channel])
            total += float(np.diff(piece.time)[at_limit[:-1]].sum())
        return total

    return Metric(f"{channel}_saturated_time", time, label, "s")


@metric("Spun (sideslip past 30 deg)", needs=["sideslip"])
def spun(run: Run) -> bool:
    """Whether `peak_sideslip` passed 30 deg."""
    return _peak_slide(run) > SPIN_ANGLE


@metric("Peak sideslip", "rad", needs=["sideslip"])
def peak_sideslip(run: Run) -> float:
    """Largest magnitude above 2 m/s. If the driver means to reverse, backwards is straight."""
    return _peak_slide(run)


peak_yaw_rate, peak_ay, peak_roll = map(_peak_of, ("yaw_rate", "ay", "roll"))


@metric("Final speed", "m/s", needs=["vx"])
def final_speed(run: Run) -> float:
    """Over the ground, in the last row."""
    *_, last = pieces(run)
    return math.hypot(*(last[name][-1] for name in ("vx", "vy") if name in run))


@metric("RMS yaw rate error, from the steady state", "rad/s", needs=["yaw_rate", "vx"])
def rms_yaw_rate_error(run: Run) -> float | None:
    """Against the steady yaw rate of the driver's steering, within the grip, for any controller."""
    vehicle = resolved_of(run).vehicle
    return _rms_over(run, lambda piece: piece["yaw_rate"] - steady_yaw_rate(piece, vehicle))


@metric("RMS yaw rate error, from its own reference", "rad/s", needs=["yaw_rate", "yaw_rate_ref"])
def rms_tracking_error(run: Run) -> float | None:
    """Against the controller's `yaw_rate_ref`."""
    return _rms_over(run, lambda piece: piece["yaw_rate"] - piece["yaw_rate_ref"])


@metric(
    "RMS rear slip past its bound", "rad", needs=["rear_slip_bound", *per_wheel("slip_angle")[2:]]
)
def rms_rear_slip_violation(run: Run) -> float | None:
    """Of the larger rear slip angle, beyond the controller's `rear_slip_bound`."""

    def excess(piece: Run) -> np.ndarray:
        slip = np.maximum(np.abs(piece["slip_angle_rl"]), np.abs(piece["slip_angle_rr"]))
        return np.maximum(slip - piece["rear_slip_bound"], 0)

    return _rms_over(run, excess)


@metric("RMS error of the sideslip estimate", "rad", needs=["sideslip", "sideslip_estimate"])
def rms_sideslip_estimate_error(run: Run) -> float | None:
    """Against the true sideslip, above 2 m/s."""

    def error(piece: Run) -> np.ndarray:
        angle = (piece["sideslip_estimate"] - piece["sideslip"] + np.pi) % (2 * np.pi) - np.pi
        return angle[ground_speed(piece) > MOVING] if "vx" in piece else angle

    return _rms_over(run, error)


@metric("Least wheel load", "N", needs=per_wheel("fz"))
def min_wheel_load(run: Run) -> float:
    """Zero if a wheel lifted."""
    return min(float(piece[name].min()) for piece in pieces(run) for name in per_wheel("fz"))


@metric("Cones hit", needs=["x", "y", "yaw"])
def cones_hit(run: Run) -> int | None:
    """By the body's outline, on a course of cones."""
    course = resolved_of(run).course
    return int(course.hits(run["x"], run["y"], run["yaw"]).sum()) if course else None


@metric("Gates missed", needs=["x", "y", "yaw"])
def gates_missed(run: Run) -> int | None:
    """Pairs of cones that the vehicle did not pass between."""
    course = resolved_of(run).course
    return int(course.missed(run["x"], run["y"]).sum()) if course else None


peak_path_error, peak_steer_cmd = map(_peak_of, ("path_error", "steer_cmd"))


@metric("Total variation of the steer command", "rad")
def steer_total_variation(run: Run) -> float:
    """The sum of the magnitudes of the changes in `steer_cmd`."""
    return sum(float(np.abs(np.diff(piece["steer_cmd"])).sum()) for piece in pieces(run, overlap=1))


@metric("Peak brake command", "N.m")
def peak_brake_cmd(run: Run) -> float:
    """The largest at any wheel, before the actuator. A negative command counts as zero."""
    commands = (piece[name] for piece in pieces(run) for name in CHANNEL_SIGNALS["brake"])
    return max(0.0, *(float(command.max()) for command in commands))


peak_yaw_moment_cmd = _peak_of("yaw_moment_cmd")
steer_saturated_time = _saturated_time("steer", "Steering saturated")
brake_saturated_time = _saturated_time("brake", "A brake saturated")
yaw_moment_saturated_time = _saturated_time("yaw_moment", "Yaw moment saturated")

METRICS = {each.name: each for each in list(globals().values()) if isinstance(each, Metric)}
"""Those above, in the order of the tables."""


def metric_definitions(resolved: ResolvedScenario | None) -> dict[str, Metric]:
    """The metrics that a run of this scenario may have: built in, against logs, and the user's."""
    if resolved is None:
        return {}
    return METRICS | {each.name: each for each in (*_against_logs(resolved), *resolved.metrics)}


def check_metrics(resolved: ResolvedScenario, signals: Collection[str]) -> None:
    """Refuse a user's metric that the run could not give."""
    taken = {*METRICS, "error", *(f"rms_error_{name}" for name in resolved.measured)}
    for each in resolved.metrics:
        where = f"{resolved.source}: metrics: {each.name}"
        if each.name in taken:
            raise InputError(f"{where}: another metric has this name. Rename the function.")
        taken.add(each.name)
        for name in each.missing({"time", *signals}):
            raise UnknownNameError(
                f"{where} needs '{name}', which the run does not record. {suggest(name, signals)}"
            )


def _against_logs(resolved: ResolvedScenario) -> Iterator[Metric]:
    for name in resolved.measured:
        label = f"RMS error of {signal_record(name).label.lower() if name in SIGNALS else name}"
        yield Metric(f"rms_error_{name}", partial(_rms_error, name), label, resolved.units[name])


def _rms_error(name: str, run: Run) -> float | None:
    simulated, measured = at_measured_times(run, name)
    return rms(simulated - measured) if measured.size else None


def at_measured_times(run: Run, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The simulated and the measured values, at those of the log's times that lie in the run."""
    times, values = resolved_of(run).measured[name]
    simulated, measured = np.empty(len(times)), np.zeros(len(times), dtype=bool)
    for piece in pieces(run, overlap=1):
        time = piece.time
        inside = (times >= time[0]) & (times <= time[-1])
        simulated[inside] = np.interp(times[inside], time, piece[name])
        measured |= inside
    return simulated[measured], values[measured]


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


def _peak_slide(run: Run) -> float:
    driver = resolved_of(run).driver
    if driver.follow_target:
        reversing = any(piece["speed_target"].min() < 0 for piece in pieces(run))
    else:
        reversing = np.min((driver.speed, driver.final_speed)) < 0
    return max(float(slide_angle(piece, reversing).max()) for piece in pieces(run))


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
    result: Result, resolved: ResolvedScenario, channel: str, commands: Sequence[str]
) -> np.ndarray:
    """For each row, whether one of these commands is at or past the actuator's limit."""
    limits = _limits(resolved, channel)
    sizes = {n: result[n] if channel == "brake" else np.abs(result[n]) for n in commands}
    return np.any([(size >= limits[n] * (1 - 1e-9)) & (size > 0) for n, size in sizes.items()], 0)


def _limits(resolved: ResolvedScenario, channel: str) -> dict[str, float]:
    actuators = resolved.settings.actuators
    limits = actuators.brake.limits if channel == "brake" else [getattr(actuators, channel).limit]
    return dict(zip(CHANNEL_SIGNALS[channel], limits, strict=True))
