"""The fishhook series, after NHTSA's dynamic rollover test."""

from __future__ import annotations

import math

import numpy as np

from sideslip._signals import WHEELS, per_wheel
from sideslip._study.assess import measures
from sideslip._study.assess.assessment import Assessment, Row
from sideslip._study.assess.bench import SIDES, START, Bench
from sideslip._study.assess.reference import ReferenceOptions, find_reference_angle, road_wheel
from sideslip._study.run_result import Run
from sideslip._vehicle.manoeuvres.rollover import FISHHOOK_MULTIPLE, FISHHOOK_RATE

MAX_LIFT = 0.05

_SPEEDS = [mph * 0.44704 for mph in (35, 40, 45, 47.5, 50)]
_AFTER_STEERING = 7.0
"""s: the wait for the roll to peak, the hold, and the return."""

Options = ReferenceOptions


def perform(bench: Bench, options: Options) -> Assessment:
    """The slowly increasing steer, then every speed in both directions."""
    bench.require(["vx", "roll_rate", *per_wheel("wheel_lift")], plant="full_vehicle")
    reference = find_reference_angle(bench, options)
    speeds = [] if math.isnan(reference) else _SPEEDS
    amplitude = FISHHOOK_MULTIPLE * reference
    bench.expect(len(SIDES) * len(speeds))
    rows = [_one_run(bench, direction, speed, amplitude) for direction in SIDES for speed in speeds]
    bench.judge("two_wheel_lift", [row["two_wheel_lift"] for row in rows], "<=", MAX_LIFT)
    tipped = (row["speed"] for row in rows if row["two_wheel_lift"] > MAX_LIFT)
    metrics = {"reference_angle": reference, "amplitude": amplitude}
    return bench.conclude(metrics | {"tip_up_speed": min(tipped, default=math.nan)})


def lift_of(result: Run) -> np.ndarray:
    """The two-wheel lift over a run."""
    return measures.two_wheel_lift({wheel: result[f"wheel_lift_{wheel}"] for wheel in WHEELS})


def _one_run(bench: Bench, direction: str, speed: float, amplitude: float) -> Row:
    steer = road_wheel(bench, SIDES[direction] * amplitude)
    manoeuvre = {"type": "fishhook", "start": START, "speed": speed, "amplitude": steer}
    trial = bench.drive(manoeuvre, START + 3 * amplitude / FISHHOOK_RATE + _AFTER_STEERING)
    lift = float(lift_of(trial.result).max()) if len(trial.result) else math.nan
    return bench.record(
        trial,
        lift <= MAX_LIFT,
        manoeuvre="fishhook",
        direction=direction,
        speed=speed,
        two_wheel_lift=lift,
        **trial.metrics("peak_roll", "peak_ay"),
    )
