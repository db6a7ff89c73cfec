"""Braking with one side of the vehicle on ice, and the steering held straight."""

from __future__ import annotations

import math

from pydantic import Field

from sideslip._base.schema import Table
from sideslip._base.units import GRAVITY
from sideslip._signals import per_wheel
from sideslip._study.assess import braking
from sideslip._study.assess.assessment import Assessment, Row
from sideslip._study.assess.bench import KMH, SIDES, Bench

MAX_SIDESLIP = math.radians(5)

_DEMANDS = (0.4 * GRAVITY, braking.FULL_BRAKING)


class Options(Table):
    speed: braking.BrakingSpeed = Field(default=100 * KMH, description="When the braking begins")
    high_friction: braking.Friction = Field(default=1.0, description="Under one side")
    low_friction: braking.Friction = Field(default=0.2, description="Under the other side")


def perform(bench: Bench, options: Options) -> Assessment:
    """Moderate and full braking, with the grip on either side."""
    bench.require(["vx", "sideslip", *per_wheel("wheel_speed")])
    if missing := [name for name in per_wheel("mu") if name not in bench.resolved.plant.inputs]:
        raise bench.error(
            "plant.model",
            f"{bench.test} needs the inputs {', '.join(missing)}. Use --plant eight_dof, or name "
            "your FMU's variables in [plant.map].",
        )
    bench.warn_if_linear()
    # A controller must not pass by letting go of the brakes.
    grip = min(options.low_friction, options.high_friction) * GRAVITY
    least = braking.MIN_UTILISATION * min(grip, *_DEMANDS)
    bench.expect(len(SIDES) * len(_DEMANDS))
    rows = [_one_run(bench, options, side, demand, least) for side in SIDES for demand in _DEMANDS]
    bench.judge("peak_sideslip", [row["peak_sideslip"] for row in rows], "<=", MAX_SIDESLIP)
    bench.judge("deceleration", [row["deceleration"] for row in rows], ">=", least)
    return bench.conclude({"lock_time": max(row["lock_time"] for row in rows)})


def _one_run(bench: Bench, options: Options, direction: str, demand: float, least: float) -> Row:
    mu = [options.high_friction, options.low_friction][:: SIDES[direction]] * 2
    trial = braking.stop(bench, options.speed, mu, demand)
    peaks = trial.metrics("peak_sideslip", "peak_yaw_rate")
    _, deceleration = braking.developed_deceleration(trial.result)
    return bench.record(
        trial,
        peaks["peak_sideslip"] <= MAX_SIDESLIP and deceleration >= least,
        manoeuvre="braking",
        direction=direction,
        pedal=demand,
        deceleration=deceleration,
        lock_time=braking.lock_time(trial.result),
        **peaks,
    )
