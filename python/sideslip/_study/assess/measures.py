"""What the standards read off recorded signals. NaN means that the event never happens."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sideslip._vehicle.manoeuvres.rollover import REFERENCE_ACCELERATION

REFERENCE_FIT = (REFERENCE_ACCELERATION / 3, REFERENCE_ACCELERATION * 1.25)
"""0.1 g to 0.375 g."""
_YAW_RATE_CUTOFF = 6.0
"""Hz."""
_MIN_PEAK = 0.05
"""Of the first turn's yaw rate. Less is the wobble of a vehicle that has spun the first way."""
_STEADY_SHARE = 0.25
"""Of a record: its end, which is to be steady."""
_MAX_DRIFT, _MAX_RIPPLE = 0.02, 0.05
_MIN_OVERSHOOT = 0.001


def crossing(time: np.ndarray, values: np.ndarray, level: float) -> float:
    """When `values` first reach `level` from below, between samples."""
    reached = values >= level
    if not reached.any():
        return math.nan
    i = int(reached.argmax())
    pair = slice(max(i - 1, 0), i + 1)
    return float(np.interp(level, values[pair], time[pair]))


def value_at(time: np.ndarray, values: np.ndarray, when: float) -> float:
    """The signal between its samples."""
    return float(np.interp(when, time, values, left=math.nan, right=math.nan))


def fit_rising(
    ay: np.ndarray, values: np.ndarray, span: tuple[float, float]
) -> tuple[float, float]:
    """Slope and intercept of `values` over `ay`, on its first rise through `span`."""
    low, high = span
    end = int(np.argmax(ay > high) if (ay > high).any() else np.argmax(ay) + 1)
    inside = np.flatnonzero(ay[:end] >= low)
    if len(inside) < 3:
        return math.nan, math.nan
    slope, intercept = np.polyfit(ay[inside], values[inside], 1)
    return float(slope), float(intercept)


def reference_angle(steer: np.ndarray, ay: np.ndarray) -> float:
    """A: the angle for 0.3 g, by regression on a slowly increasing steer to the left."""
    if not (ay >= REFERENCE_ACCELERATION).any():
        return math.nan
    slope, intercept = fit_rising(ay, steer, REFERENCE_FIT)
    return slope * REFERENCE_ACCELERATION + intercept


class DwellResponse(NamedTuple):
    """The instants of a sine with dwell, and the yaw rate's response."""

    beginning_of_steer: float
    completion_of_steer: float
    peak_yaw_rate: float
    yaw_rate_ratio_1000ms: float
    yaw_rate_ratio_1750ms: float


def sine_with_dwell(time: np.ndarray, handwheel: np.ndarray, yaw_rate: np.ndarray) -> DwellResponse:
    """The measures of a run that steers to the left first."""
    beginning = crossing(time, handwheel, math.radians(5))
    reversed_ = np.flatnonzero(handwheel < -1e-9)
    if len(reversed_) < 2 or reversed_[-1] == len(time) - 1:
        return DwellResponse(beginning, *[math.nan] * 4)
    # The angle stays at zero, so the instant lies on the line through the samples before.
    last = reversed_[-1]
    steps = min(handwheel[last] / min(handwheel[last - 1] - handwheel[last], -1e-12), 1)
    completion = float(time[last] + steps * (time[last + 1] - time[last]))

    yaw_rate = _low_pass(time, yaw_rate)
    peak = _first_peak(
        -yaw_rate[reversed_[0] :], _MIN_PEAK * np.abs(yaw_rate[: reversed_[0] + 1]).max()
    )
    early, late = (abs(value_at(time, yaw_rate, completion + wait)) / peak for wait in (1.0, 1.75))
    return DwellResponse(beginning, completion, peak, early, late)


def _low_pass(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The standard's 12-pole phaseless filter, lest ripple from the brakes count as a peak."""
    from scipy.signal import butter, sosfiltfilt

    rate = 1 / (time[1] - time[0])
    if rate < 4 * _YAW_RATE_CUTOFF:
        return values
    sections = butter(6, _YAW_RATE_CUTOFF, fs=rate, output="sos")
    return sosfiltfilt(sections, values, padlen=min(len(values) - 1, round(rate)))


def _first_peak(values: np.ndarray, floor: float) -> float:
    """The first local maximum above `floor`, or the last value if they rise to the end."""
    falls_next = np.diff(values, append=-np.inf) < 0
    peaks = values[(values > floor) & falls_next]
    return float(peaks[0]) if len(peaks) else math.nan


def double_integral(time: np.ndarray, values: np.ndarray, start: float) -> np.ndarray:
    """From rest at the time `start`, by the trapezoidal rule."""
    from scipy.integrate import cumulative_trapezoid

    for _ in range(2):
        values = cumulative_trapezoid(values, time, initial=0)
        values = values - value_at(time, values, start)
    return values


def longest_time(time: np.ndarray, condition: np.ndarray) -> float:
    """The longest unbroken time for which a condition holds. A row lasts until the next."""
    edges = np.flatnonzero(np.diff(condition[:-1], prepend=False, append=False))
    return float(np.diff(time[edges])[::2].max(initial=0.0))


def steady_value(time: np.ndarray, values: np.ndarray, scale: float = 0.0) -> float:
    """The mean over the last quarter, if the signal has settled by then.

    Drift and ripple count against that mean, or against `scale` if it is larger.
    """
    tail = values[time >= _steady_from(time)]
    mean = float(tail.mean())
    size = max(abs(mean), scale)
    # Means of parts, so that sensor noise which a controller passes on is no drift.
    drift = np.ptp([part.mean() for part in np.array_split(tail, min(3, len(tail)))])
    return mean if drift <= _MAX_DRIFT * size and tail.std() <= _MAX_RIPPLE * size else math.nan


def _steady_from(time: np.ndarray) -> float:
    return float(time[-1] - _STEADY_SHARE * (time[-1] - time[0]))


class StepResponse(NamedTuple):
    """A response to a step. Times count from half the steer."""

    steady: float
    response_time: float
    peak_time: float
    overshoot: float


def step_response(time: np.ndarray, steer: np.ndarray, values: np.ndarray) -> StepResponse:
    """The measures of one signal. Without overshoot there is no time to the peak."""
    steady = steady_value(time, values)
    if not abs(steady) > 0:
        return StepResponse(*[math.nan] * 4)
    zero = crossing(time, steer / steer[-1], 0.5)
    share = values / steady
    top = int(share.argmax())
    peak, overshoot = float(time[top]), float(share[top]) - 1
    if overshoot < _MIN_OVERSHOOT or peak >= _steady_from(time):
        peak, overshoot = math.nan, 0.0
    return StepResponse(steady, crossing(time, share, 0.9) - zero, peak - zero, overshoot)


def steady_cornering_rows(speed: np.ndarray, yaw_rate: np.ndarray, ay: np.ndarray) -> int:
    """How many rows pass before the speed drops by 5% or the vehicle begins to slide away."""
    lost = (np.abs(speed / speed[0] - 1) > 0.05) | (np.abs(speed * yaw_rate - ay) > 1.0)
    return int(lost.argmax()) if lost.any() else len(lost)


def two_wheel_lift(lift: Mapping[str, np.ndarray]) -> np.ndarray:
    """At each time, the height that both wheels of one side have cleared. Keys: fl, fr, rl, rr."""
    return np.maximum(np.minimum(lift["fl"], lift["rl"]), np.minimum(lift["fr"], lift["rr"]))
