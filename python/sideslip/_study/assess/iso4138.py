"""Steady cornering at constant speed with slowly increasing steer, after ISO 4138."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from sideslip._base.schema import Table, in_unit
from sideslip._base.units import GRAVITY
from sideslip._study.assess import measures
from sideslip._study.assess.assessment import Assessment
from sideslip._study.assess.bench import KMH, SIDES, START, Bench, Speed
from sideslip._study.assess.iso7401 import step
from sideslip._study.metrics import resolved_of
from sideslip._study.run_result import Run

_JERK = 0.2
"""m/s3 in the linear range, on a dry road: slow enough to count as steady."""
_RAMP_TIME = 3 * GRAVITY / _JERK
"""An understeering vehicle needs up to three times the linear steer to reach its limit."""
_MAX_STEER = math.radians(40)
_NEUTRAL = 1e-6
_GRADIENTS = {
    "understeer": "understeer_gradient",
    "sideslip": "sideslip_gradient",
    "roll": "roll_gradient",
}


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError("expected the lower and then the higher acceleration, like [1, 3].")
    return span


_Acceleration = Annotated[float, in_unit("m/s2"), Field(ge=0)]


class Options(Table):
    speed: Speed = Field(default=80 * KMH, description="The constant speed")
    fit_range: Annotated[tuple[_Acceleration, _Acceleration], AfterValidator(_rising)] | None = (
        Field(
            default=None,
            description="Where the gradients are fitted; by default 1 to 3 m/s2, times a friction "
            "under 1",
        )
    )


def perform(bench: Bench, options: Options) -> Assessment:
    """Find the gain with a small step, then ramp to the limit in both directions."""
    bench.require(["vx", "yaw_rate", "ay"])
    grip = min(max(bench.resolved.mu, 0.01), 1.0)
    span = options.fit_range or (1.0 * grip, 3.0 * grip)
    bench.expect(1, until=0.04)
    steer = bench.gentle_steer(options.speed)
    trial, ay = step(bench, options.speed, steer)
    if math.isnan(ay):
        bench.record(trial, False, manoeuvre="step_steer", direction="left")
    else:
        bench.expect(len(SIDES))
        for direction in SIDES:
            _ramp(bench, options.speed, direction, grip * _JERK * steer / ay, span)
    bench.judge("unsettled_runs", [int(math.isnan(ay))], "<=", 0)

    names = (*_GRADIENTS.values(), "limit_ay")
    metrics = {n: float(np.mean([row.get(n, math.nan) for row in bench.runs])) for n in names}
    gradient = metrics["understeer_gradient"]
    speed = math.sqrt(bench.vehicle.wheelbase / max(abs(gradient), _NEUTRAL))
    metrics["characteristic_speed"] = speed if gradient > _NEUTRAL else math.nan
    metrics["critical_speed"] = speed if gradient < -_NEUTRAL else math.nan
    return bench.conclude(metrics | {"fit_from": span[0], "fit_to": span[1]})


def curves(result: Run, side: int) -> dict[str, np.ndarray]:
    """The steady part of a ramp, as if to the left. `understeer` is the steer beyond L/R."""
    vx, yaw_rate, ay = result["vx"], result["yaw_rate"], result["ay"]
    rows = slice(measures.steady_cornering_rows(vx, yaw_rate, ay) if len(vx) else 0)
    found = {
        name: side * result[name][rows] for name in ("ay", "sideslip", "roll") if name in result
    }
    ackermann = resolved_of(result).vehicle.wheelbase * yaw_rate[rows] / vx[rows]
    return found | {"understeer": side * (result["steer_driver"][rows] - ackermann)}


def _ramp(
    bench: Bench, speed: float, direction: str, rate: float, span: tuple[float, float]
) -> None:
    side, end = SIDES[direction], min(rate * _RAMP_TIME, _MAX_STEER)
    manoeuvre = {"type": "ramp_steer", "start": START, "speed": speed, "rate": rate}
    trial = bench.drive(manoeuvre | {"amplitude": side * end}, START + end / rate, sample=0.02)
    steady = curves(trial.result, side)
    peak_ay = float(steady["ay"].max(initial=0))
    values = {
        gradient: measures.fit_rising(steady["ay"], steady[name], span)[0]
        for name, gradient in _GRADIENTS.items()
        if name in steady and peak_ay >= span[1]
    }
    if math.isnan(values.get("understeer_gradient", math.nan)) and not trial.failure:
        raise bench.error(
            bench.option("fit_range"),
            f"cannot fit from {span[0]:g} to {span[1]:g} m/s2, where the vehicle holds up to "
            f"{peak_ay:.2f}. Choose a wide range below that, or raise the speed or road.mu.",
        )
    # Tyres that give twice the road's friction are linear, and have no limit to report.
    limit = peak_ay if peak_ay < 2 * bench.resolved.mu * GRAVITY else math.nan
    bench.record(trial, True, manoeuvre="ramp_steer", direction=direction, **values, limit_ay=limit)
