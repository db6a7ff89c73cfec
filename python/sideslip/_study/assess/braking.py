"""Full braking in a straight line, on each of several frictions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from sideslip._base.schema import Table, in_unit
from sideslip._base.units import GRAVITY
from sideslip._signals import WHEELS, per_wheel
from sideslip._study.assess import measures
from sideslip._study.assess.assessment import Assessment, Row
from sideslip._study.assess.bench import KMH, UNCONTROLLED, Bench, Trial
from sideslip._study.metrics import ground_speed, resolved_of
from sideslip._study.run_result import Run

FULL_BRAKING = 1.5 * GRAVITY
"""What the pedal asks for. It locks every wheel on a dry road."""
BRAKE_START = 1.0
MAX_LOCK_TIME = 0.1
"""s, above `_LOCK_SPEED`: the limit of FMVSS 135."""
MIN_UTILISATION = 0.85

_LOCK_SPEED = 15 * KMH
_LOCKED_SLIP = 0.9
_PEDAL_RISE = 0.2
_SLOW_RISE = 3.0
"""s, in which the reference run takes each tyre over its peak."""

Friction = Annotated[float, in_unit(""), Field(ge=0.05, le=1.3)]
BrakingSpeed = Annotated[float, in_unit("m/s"), Field(ge=30 * KMH, le=100)]


class Options(Table):
    speed: BrakingSpeed = Field(default=100 * KMH, description="When the braking begins")
    frictions: list[Friction] = Field(
        default=[0.2, 0.4, 0.6, 0.8, 1.0], min_length=1, max_length=50, description="One run each"
    )


def perform(bench: Bench, options: Options) -> Assessment:
    """On each friction, find the tyres' peak without the controller, then stop with it."""
    bench.require(["vx", *per_wheel("wheel_speed"), *per_wheel("fx"), *per_wheel("fz")])
    bench.warn_if_linear()
    bench.expect(2 * len(options.frictions))
    rows = [_one_run(bench, options.speed, mu) for mu in options.frictions]
    bench.judge("lock_time", [row["lock_time"] for row in rows], "<=", MAX_LOCK_TIME)
    used = [row["adhesion_utilisation"] for row in rows]
    bench.judge("adhesion_utilisation", used, ">=", MIN_UTILISATION)
    return bench.conclude({"mean_adhesion_utilisation": float(np.mean(used))})


def stop(bench: Bench, speed: float, mu: Sequence[float], demand: float) -> Trial:
    """Brake with the steering held, for long enough to stop on the worst wheel's friction."""
    manoeuvre = _manoeuvre(speed, demand, _PEDAL_RISE)
    duration = BRAKE_START + 1 + speed / min(demand, 0.6 * min(mu) * GRAVITY)
    return bench.drive(manoeuvre, duration, overrides=_road(mu))


def wheel_slips(run: Run) -> np.ndarray:
    """A row for each wheel: 0 rolling, 1 locked. It is 0 below the speed at which locks count."""
    speed, radius = ground_speed(run), resolved_of(run).vehicle.wheel_radius
    rolling = radius * np.abs([run[name] for name in per_wheel("wheel_speed")])
    return np.where(speed > _LOCK_SPEED, 1 - rolling / np.maximum(speed, _LOCK_SPEED), 0)


def lock_time(run: Run) -> float:
    """The longest time for which one wheel stays locked."""
    return max(measures.longest_time(run.time, slip >= _LOCKED_SLIP) for slip in wheel_slips(run))


def developed_deceleration(run: Run) -> tuple[np.ndarray, float]:
    """The rows from 80% to 10% of the initial speed, and the mean deceleration over the distance.

    That is the mean fully developed deceleration of UN R13-H.
    """
    speed = ground_speed(run)
    share = np.minimum.accumulate(speed) / speed[0] if len(run) else speed
    rows = np.flatnonzero((share <= 0.8) & (share >= 0.1))
    if len(rows) < 2:
        return rows, math.nan
    distance = np.trapezoid(speed[rows], run.time[rows])
    return rows, float((speed[rows[0]] ** 2 - speed[rows[-1]] ** 2) / (2 * distance))


def _manoeuvre(speed: float, demand: float, rise: float) -> dict[str, object]:
    pedal = {"deceleration": demand, "brake_start": BRAKE_START, "brake_rise": rise}
    return {"type": "straight", "speed": speed, **pedal}


def _road(mu: Sequence[float]) -> dict[str, object]:
    return {"road.mu": list(mu), "road.patches": None}


def _peak_frictions(bench: Bench, speed: float, mu: float) -> dict[str, float]:
    """The most braking force per load at each tyre, as the pedal goes down slowly."""
    shares = {"manoeuvre.brake_share_front": 0.6}
    manoeuvre = _manoeuvre(max(speed, 40 * mu), 3 * mu * GRAVITY, _SLOW_RISE)
    overrides = UNCONTROLLED | _road([mu] * 4) | shares
    run = bench.drive(manoeuvre, BRAKE_START + _SLOW_RISE, 0.001, overrides).result
    peaks = {}
    for wheel in WHEELS:
        force, load = -run[f"fx_{wheel}"], run[f"fz_{wheel}"]
        loaded = load > 0.05 * load.max(initial=0)
        peaks[wheel] = float(np.max(force[loaded] / load[loaded])) if loaded.any() else math.nan
    return peaks


def _one_run(bench: Bench, speed: float, mu: float) -> Row:
    peaks = _peak_frictions(bench, speed, mu)
    trial = stop(bench, speed, [mu] * 4, FULL_BRAKING)
    run = trial.result
    rows, deceleration = developed_deceleration(run)
    best = math.nan
    if len(rows) > 1:
        # What the tyres leave unused would add to the deceleration; drag counts on both sides.
        unused = sum(peaks[w] * run[f"fz_{w}"][rows] + run[f"fx_{w}"][rows] for w in WHEELS)
        weights = ground_speed(run)[rows]
        best = deceleration + float(np.average(unused, weights=weights)) / bench.vehicle.mass
    locked = lock_time(run)
    return bench.record(
        trial,
        locked <= MAX_LOCK_TIME and deceleration / best >= MIN_UTILISATION,
        manoeuvre="braking",
        friction=mu,
        deceleration=deceleration,
        best_deceleration=best,
        adhesion_utilisation=deceleration / best,
        lock_time=locked,
        **trial.metrics("peak_sideslip"),
    )
