"""The response to a step of steering, after ISO 7401."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from sideslip._base.schema import Table, in_unit
from sideslip._base.units import GRAVITY
from sideslip._study.assess import measures
from sideslip._study.assess.assessment import Assessment
from sideslip._study.assess.bench import KMH, SIDES, START, Bench, Speed, Trial

RISE = 0.1

_DURATION = START + 16.0
"""s. A vehicle near its critical speed takes that long to settle."""
_STANDARD_AY = 4.0
"""m/s2. A gentle step need be no steadier than one of this size."""
_TOLERANCE = 0.002
_MAX_TRIES = 14
_MAX_STEER = math.radians(35)
_TRANSIENT = measures.StepResponse._fields[1:]
_MEASURES = [f"{signal}_{name}" for signal in ("yaw_rate", "ay") for name in _TRANSIENT]


class Options(Table):
    speed: Speed = Field(default=100 * KMH, description="The constant speed")
    lateral_acceleration: Annotated[float, in_unit("m/s2"), Field(gt=0, le=50)] = Field(
        default=_STANDARD_AY, description="The steady value that the step is sized for"
    )


def perform(bench: Bench, options: Options) -> Assessment:
    """In each direction, find the step that gives the lateral acceleration, and measure it."""
    bench.require(["vx", "yaw_rate", "ay"])
    bench.expect(8)
    steer = bench.gentle_steer(options.speed)
    for direction in SIDES:
        steer, trial = _search(bench, options, SIDES[direction], steer)
        values = _measure(trial)
        settled = abs(abs(values["steady_ay"]) / options.lateral_acceleration - 1) <= 0.02
        row = {"direction": direction, "amplitude": steer * bench.vehicle.steering_ratio}
        bench.record(trial, settled, manoeuvre="step_steer", **row, **values)
    bench.judge("unsettled_runs", [sum(not row["passed"] for row in bench.runs)], "<=", 0)
    names = ("amplitude", "yaw_rate_gain", *_MEASURES)
    return bench.conclude(
        {name: float(np.mean([row[name] for row in bench.runs])) for name in names}
    )


def step(bench: Bench, speed: float, steer: float) -> tuple[Trial, float]:
    """A step steer, and its steady lateral acceleration towards the steer: NaN if it has none."""
    manoeuvre = {"type": "step_steer", "start": START, "rise": RISE}
    trial = bench.drive(manoeuvre | {"speed": speed, "amplitude": steer}, _DURATION, sample=0.002)
    if trial.failure:
        return trial, math.nan
    time, vx, yaw_rate, ay = (trial.result[name] for name in ("time", "vx", "yaw_rate", "ay"))
    last = [0, -1]
    if measures.steady_cornering_rows(vx[last], np.abs(yaw_rate[last]), np.abs(ay[last])) < 2:
        return trial, math.nan
    steady = measures.steady_value(time, ay, _STANDARD_AY) * math.copysign(1, steer)
    if steady <= 0:
        raise bench.error(
            "road.mu",
            "the vehicle does not turn towards a step of steering. Raise the friction, or see "
            "whether the controller works against the driver.",
        )
    return trial, steady


def _search(bench: Bench, options: Options, side: int, steer: float) -> tuple[float, Trial]:
    """Secant steps from below; halving once an angle has proved too large to settle."""
    target = options.lateral_acceleration
    low, high = 0.0, math.inf
    last_steer = last_ay = best = 0.0
    unsettled: tuple[float, Trial] | None = None
    for _ in range(_MAX_TRIES):
        trial, ay = step(bench, options.speed, side * steer)
        if abs(ay / target - 1) <= _TOLERANCE:
            return steer, trial
        low, high = (steer, high) if ay < target else (low, steer)
        guess = math.nan
        if math.isnan(ay):
            unsettled = steer, trial
        elif ay != last_ay:
            guess = steer + (target - ay) * (steer - last_steer) / (ay - last_ay)
            last_steer, last_ay, best = steer, ay, max(best, ay)
        if not 0 < low < _MAX_STEER and best < target:
            break
        steer = min(guess if low < guess < high else (low + high) / 2, _MAX_STEER)
    if best > target:
        return steer, step(bench, options.speed, side * steer)[0]
    if unsettled and target < bench.resolved.mu * GRAVITY:
        return unsettled
    raise bench.error(
        bench.option("lateral_acceleration"),
        f"the vehicle holds only {best:.2f} m/s2 here, not {target:g}. Lower it, or raise road.mu.",
    )


def _measure(trial: Trial) -> dict[str, float]:
    if trial.failure:
        return dict.fromkeys(("steady_ay", "yaw_rate_gain", *_MEASURES), math.nan)
    result = trial.result
    steer = result["steer_driver"]
    yaw_rate, ay = (
        measures.step_response(result.time, steer, result[n]) for n in ("yaw_rate", "ay")
    )
    return {
        "steady_ay": ay.steady,
        "yaw_rate_gain": float(yaw_rate.steady / steer[-1]),
        **dict(zip(_MEASURES, (*yaw_rate[1:], *ay[1:]), strict=True)),
    }
