"""The sine with dwell series, after FMVSS 126 and UN R140."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from sideslip._base.schema import in_unit
from sideslip._study.assess import measures
from sideslip._study.assess.assessment import Assessment, Row
from sideslip._study.assess.bench import SIDES, START, Bench
from sideslip._study.assess.reference import ReferenceOptions, find_reference_angle, road_wheel
from sideslip._study.metrics import SPIN_ANGLE
from sideslip._study.run_result import Run
from sideslip._vehicle.manoeuvres.rollover import REFERENCE_SPEED

YAW_RATE_LIMITS = {"yaw_rate_ratio_1000ms": 0.35, "yaw_rate_ratio_1750ms": 0.20}
DISPLACEMENT_TIME = 1.07

_FREQUENCY, _DWELL = 0.7, 0.5
STEERING_TIME = 1 / _FREQUENCY + _DWELL
_DURATION = START + STEERING_TIME + 2.25
_HEAVY_MASS, _MAX_MASS = 3500, 4536
"""kg."""


class Options(ReferenceOptions):
    gross_mass: Annotated[float, in_unit("kg"), Field(gt=0)] | None = Field(
        default=None, description="Chooses the displacement limit; by default the vehicle's mass"
    )


def amplitudes(reference: float) -> list[float]:
    """Handwheel angles from 1.5 A in steps of 0.5 A, and then the final one."""
    final = min(max(6.5 * reference, math.radians(270)), math.radians(300))
    halves = range(3, math.ceil(2 * final / reference - 1e-9))
    return [*(half * reference / 2 for half in halves), final]


def perform(bench: Bench, options: Options) -> Assessment:
    """The slowly increasing steer, then every amplitude in both directions."""
    bench.require(["vx", "yaw_rate", "y" if "y" in bench.resolved.plant.outputs else "ay"])
    road_wheel(bench, math.radians(300))
    bench.warn_if_linear()
    mass = options.gross_mass or bench.vehicle.mass
    if mass > _MAX_MASS:
        bench.warnings.append(f"FMVSS 126 covers vehicles of up to {_MAX_MASS} kg, not {mass:g}.")
    least = 1.52 if mass > _HEAVY_MASS else 1.83

    reference = find_reference_angle(bench, options)
    series = [] if math.isnan(reference) else amplitudes(reference)
    responsive = min([5 * reference, *series[-1:]]) - 1e-9
    bench.expect(len(SIDES) * len(series))
    rows = [
        _one_run(bench, direction, amplitude, reference, least if amplitude >= responsive else None)
        for direction in SIDES
        for amplitude in series
    ]
    for name, limit in YAW_RATE_LIMITS.items():
        bench.judge(name, [row[name] for row in rows], "<=", limit)
    moved = [row["lateral_displacement"] for row in rows if row["amplitude"] >= responsive]
    bench.judge("lateral_displacement", moved, ">=", least)
    if any(row["passed"] and row["peak_sideslip"] > SPIN_ANGLE for row in rows):
        bench.warnings.append(
            f"Some runs meet the criteria although they slide by more than "
            f"{math.degrees(SPIN_ANGLE):.0f} deg. See their peak_sideslip."
        )
    first = min((row["amplitude"] for row in rows if not row["passed"]), default=math.nan)
    return bench.conclude({"reference_angle": reference, "first_failed_amplitude": first})


def _one_run(
    bench: Bench, direction: str, amplitude: float, reference: float, least: float | None
) -> Row:
    side, ratio = SIDES[direction], bench.vehicle.steering_ratio
    manoeuvre = {
        "type": "sine_with_dwell",
        "start": START,
        "speed": REFERENCE_SPEED,
        "hold_speed": False,
        "amplitude": side * amplitude / ratio,
        "frequency": _FREQUENCY,
        "dwell": _DWELL,
    }
    trial = bench.drive(manoeuvre, _DURATION)
    result = trial.result
    dwell = measures.sine_with_dwell(
        result.time, side * ratio * result["steer_driver"], side * result["yaw_rate"]
    )
    beginning, moved = dwell.beginning_of_steer, math.nan
    if not math.isnan(beginning):
        sideways = side * displacement(result, beginning)
        moved = measures.value_at(result.time, sideways, beginning + DISPLACEMENT_TIME)
    stable = all(getattr(dwell, name) <= limit for name, limit in YAW_RATE_LIMITS.items())
    return bench.record(
        trial,
        stable and (least is None or moved >= least),
        manoeuvre="sine_with_dwell",
        direction=direction,
        amplitude=amplitude,
        multiple=amplitude / reference,
        **dwell._asdict(),
        lateral_displacement=moved,
        **trial.metrics("peak_sideslip"),
    )


def displacement(result: Run, beginning: float) -> np.ndarray:
    """The double integral of ay from the beginning of steer. A plant without ay gives its y."""
    time = result.time
    if "ay" not in result:
        return result["y"] - measures.value_at(time, result["y"], beginning)
    return measures.double_integral(time, result["ay"], beginning)
