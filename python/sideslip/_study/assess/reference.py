"""The slowly increasing steer, which finds the angle A that NHTSA's tests are scaled by."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import Field

from sideslip._base.schema import Table, in_unit
from sideslip._base.units import GRAVITY
from sideslip._study.assess import measures
from sideslip._study.assess.bench import SIDES, START, Bench, Trial
from sideslip._vehicle.manoeuvres.rollover import REFERENCE_SPEED

_RATE = math.radians(13.5)
_RAMP_ENDS = (math.radians(70), math.radians(270))
"""At the handwheel. Most vehicles need only the short ramp."""
_MIN_ANGLE = math.radians(2)
"""A smaller A would make a series of hundreds of runs."""
_STEERING_LOCK = 1.5
"""rad at the road wheel."""


class ReferenceOptions(Table):
    """The options of a test whose angles are multiples of A."""

    reference_angle: Annotated[float, in_unit("rad"), Field(ge=_MIN_ANGLE, le=math.pi)] | None = (
        Field(default=None, description="A. Give it on a road that cannot hold 0.3 g")
    )


def road_wheel(bench: Bench, handwheel: float) -> float:
    """The road-wheel angle for a handwheel angle."""
    ratio = bench.vehicle.steering_ratio
    if abs(handwheel) > _STEERING_LOCK * ratio:
        raise bench.error(
            "vehicle.steering_ratio",
            f"{bench.test} turns the handwheel by {math.degrees(abs(handwheel)):.0f} deg, which "
            f"at a ratio of {ratio:g} is past any lock. Give the true ratio, such as 16.",
        )
    return handwheel / ratio


def find_reference_angle(bench: Bench, options: ReferenceOptions) -> float:
    """A at the handwheel, to 0.1 deg; NaN if a run is void before it reaches 0.3 g."""
    if options.reference_angle is not None:
        return options.reference_angle
    bench.require(["vx", "ay"])
    bench.expect(2, until=0.1)
    mean = sum(_ramp(bench, direction) for direction in SIDES) / len(SIDES)
    if mean < _MIN_ANGLE:
        raise bench.error(
            "vehicle",
            f"0.3 g takes only {math.degrees(mean):.1f} deg at the handwheel. Check "
            f"steering_ratio and the plant's unit of steer, or set "
            f"{bench.option('reference_angle')}.",
        )
    return math.radians(round(math.degrees(mean), 1))


def _ramp(bench: Bench, direction: str) -> float:
    side, ratio = SIDES[direction], bench.vehicle.steering_ratio
    for end in _RAMP_ENDS:
        manoeuvre = {
            "type": "ramp_steer",
            "start": START,
            "speed": REFERENCE_SPEED,
            "amplitude": road_wheel(bench, side * end),
            "rate": _RATE / ratio,
        }
        result, failure = bench.drive(manoeuvre, START + end / _RATE)
        ay = side * result["ay"]
        if failure or ay.max() > measures.REFERENCE_FIT[1]:
            break
    angle = measures.reference_angle(side * ratio * result["steer_driver"], ay)
    if math.isnan(angle) and not failure:
        raise bench.error(
            "road.mu",
            f"the vehicle reaches only {ay.max() / GRAVITY:.2f} g, and {bench.test} scales its "
            f"steering by the angle for 0.3 g. Raise road.mu, or give the handwheel angle found on "
            f'a dry road: --set {bench.option("reference_angle")}="30 deg".',
        )
    # What happens further up the ramp than the regression looks is no part of the test.
    trial = Trial(result, failure if math.isnan(angle) else "")
    bench.record(trial, True, manoeuvre="ramp_steer", direction=direction, reference_angle=angle)
    return angle
