"""A scenario's logs as an estimator meets them: by signal, sample by sample."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._scenario.schema import Settings
from sideslip._scenario.series import read_series
from sideslip._signals import SIGNALS, per_wheel
from sideslip._vehicle.vehicle import Vehicle

MAX_SAMPLES = 2_000_000

_SUBSTITUTES = {"steer": "steer_driver", "steer_driver": "steer", "vx": "speed_target"}
_SUBSTITUTES |= dict(zip(per_wheel("drive_driver"), per_wheel("drive_torque"), strict=True))
_SUBSTITUTES |= dict(zip(per_wheel("brake_driver"), per_wheel("brake_torque"), strict=True))
_TIME_TOLERANCE = 1e-4
"""s. Logged times are rounded."""
_MIN_ACCELERATION = 0.5
"""m/s2, RMS. A gentler drive cannot show whether the signals agree."""


class LoggedSignal(NamedTuple):
    """One signal, in SI units. Messages call it by `key`."""

    key: str
    times: np.ndarray
    values: np.ndarray
    from_file: bool

    def at(self, times: np.ndarray, causal: bool = False) -> np.ndarray:
        """If `causal`, a file's latest sample, as in the car; otherwise interpolated."""
        if not (causal and self.from_file):
            return np.interp(times, self.times, self.values)
        latest = np.searchsorted(self.times, times + _TIME_TOLERANCE, side="right") - 1
        return self.values[np.maximum(latest, 0)]


def keys_by_signal(settings: Settings, source: str) -> dict[str, str]:
    """The scenario's key for each signal that it logs, or logs under the name of a substitute."""
    keys = {name: f"signals.{name}" for name in settings.signals}
    keys |= {name: f"measured.{name}" for name in settings.measured}
    if not keys:
        raise InputError(
            f"{source}: measured: there is no log to estimate from. Add [measured.steer], "
            "[measured.yaw_rate], [measured.ay] and [measured.vx], each with file and column."
        )
    substitutes = {name: keys[other] for name, other in _SUBSTITUTES.items() if other in keys}
    return keys | {name: key for name, key in substitutes.items() if name not in keys}


def read(
    keys: Mapping[str, str],
    units: Mapping[str, str],
    settings: Settings,
    vehicle: Vehicle,
    source: str,
) -> dict[str, LoggedSignal]:
    """The log of each signal."""
    logs: dict[str, LoggedSignal] = {}
    for key in dict.fromkeys(keys.values()):
        table, _, name = key.partition(".")
        if name not in units:
            raise UnknownNameError(f"{source}: {key}: unknown signal. {suggest(name, units)}")
        series = getattr(settings, table)[name]
        samples = read_series(
            series,
            name,
            units[name],
            f"{source}: {key}",
            wheel_radius=vehicle.wheel_radius,
            others=settings.signals | settings.measured,
        )
        logs[key] = LoggedSignal(key, *samples, from_file=series.file is not None)
    return {name: logs[key] for name, key in keys.items()}


def sample_times(
    inputs: Sequence[LoggedSignal], period: float, duration: float | None, source: str
) -> np.ndarray:
    """From time zero on, while all of the files that the estimator reads have data."""
    if not inputs:
        raise InputError(
            f"{source}: estimator: it reads none of the logs. Check its inputs' names."
        )
    files = [log for log in inputs if log.from_file]
    start = max([0.0, *(log.times[0] for log in files)])
    ends = [log.times[-1] for log in files] + ([] if duration is None else [duration])
    end = min(ends, default=max(log.times[-1] for log in inputs))
    first = math.ceil((start - _TIME_TOLERANCE) / period)
    last = math.floor((end + _TIME_TOLERANCE) / period)
    if last <= first:
        raise InputError(
            f"{source}: the logs and the duration share no time: the last log starts at "
            f"{start:g} s, and the first ends at {end:g} s. Check duration and each time_shift."
        )
    if last - first > MAX_SAMPLES:
        raise InputError(
            f"{source}: {end - start:g} s are more than {MAX_SAMPLES:,} samples of {period:g} s. "
            "Set a shorter duration, or check the logs' time_unit."
        )
    return np.round(np.arange(first, last + 1) * period, 12)


def plausibility_warnings(
    logs: Mapping[str, LoggedSignal], times: np.ndarray, vehicle: Vehicle
) -> Iterator[str]:
    """Wrong units and signs, from which a filter would make a plausible but wrong estimate."""
    for name, log in logs.items():
        size = np.percentile(abs(log.values), 99)
        if log.key.endswith(f".{name}") and name in SIGNALS and size > SIGNALS[name].largest:
            yield (
                f"{log.key} reaches {size:.3g} {SIGNALS[name].unit}, which no vehicle does. "
                "Check its unit and gain."
            )
    at = {name: log.at(times) for name, log in logs.items()}
    wheels = [at[name] * vehicle.wheel_radius for name in per_wheel("wheel_speed") if name in at]
    speed = at["vx"] if "vx" in at else np.mean(wheels, axis=0) if wheels else None
    if speed is None or "yaw_rate" not in at:
        return
    turning = speed * at["yaw_rate"]
    if np.std(turning) >= _MIN_ACCELERATION:
        if "ay" in at and not 0.6 < (gain := _slope(turning, at["ay"])) < 1.5:
            yield (
                f"{logs['ay'].key} is {gain:.2g} times the speed times {logs['yaw_rate'].key}, and "
                "should be about equal. Check their units and signs: left is positive."
            )
        kinematic = speed**2 * at.get("steer", 0) / vehicle.wheelbase
        if "steer" in at and not 0.12 < (gain := _slope(kinematic, turning)) < 4:
            yield (
                f"{logs['yaw_rate'].key} is {gain:.2g} times what {logs['steer'].key} would give "
                "without tyre slip. Check their signs, and that the angle is at the road wheels."
            )
    # Over a second, so that the noise of the speed does not count.
    span = round(1 / (times[1] - times[0]))
    if "ax" in at and 0 < span < len(times) / 2:
        change, integral = (x[span:] - x[:-span] for x in (speed, np.cumsum(at["ax"]) / span))
        if np.std(change) >= _MIN_ACCELERATION and not 0.5 < (gain := _slope(change, integral)) < 2:
            yield (
                f"{logs['ax'].key} is {gain:.2g} times the change of the speed, and should be "
                "about equal. Check its unit and sign: forward is positive."
            )


def _slope(x: np.ndarray, y: np.ndarray) -> float:
    """Of the least-squares line."""
    return float(np.cov(x, y, bias=True)[0, 1] / max(np.var(x), 1e-30))
