"""Ordinary driving on a dry road, which a stability controller must leave alone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from sideslip._base.schema import Table, in_unit
from sideslip._base.units import GRAVITY
from sideslip._signals import WHEELS
from sideslip._study.assess.assessment import Assessment, Row
from sideslip._study.assess.bench import DRIVEN, KMH, SIDES, UNCONTROLLED, Bench, Trial
from sideslip._study.metrics import peak
from sideslip._study.run_result import Run
from sideslip._vehicle.plants import LINEAR_PLANTS

_SPEEDS = (30 * KMH, 80 * KMH, 130 * KMH)
_DURATION = 12.0
_START = 2.0
_DRY = {"road.mu": 1.0, "road.patches": None}
_LIMITS = {"brake": 5.0, "yaw_moment_cmd": 10.0, "steer_cmd": math.radians(0.05), "drive_cut": 0.01}
"""Larger commands count as interventions. In SI units."""

_Keys = dict[str, object]


class Options(Table):
    acceleration: Annotated[float, in_unit("m/s2"), Field(gt=0, le=GRAVITY)] = Field(
        default=0.3 * GRAVITY, description="The most that the ordinary driver uses"
    )
    bank: Annotated[float, in_unit("rad"), Field(ge=0, le=0.5)] = Field(
        default=math.radians(8), description="Of the banked straight road"
    )


def perform(bench: Bench, options: Options) -> Assessment:
    """Turns, weaves, braking, accelerating, a bank, parking, reversing, and a logged drive."""
    bench.require(["vx", "ay"])
    bench.expect(40)
    rows = [
        _record(bench, name, bench.drive(manoeuvre, _DURATION, overrides=_DRY | road))
        for name, manoeuvre, road in _drives(bench, options)
    ]
    if bench.stated.data.get("signals", {}).keys() & DRIVEN:
        rows.append(_record(bench, "the scenario's own drive", bench.run(bench.stated)))
    bench.judge("intervention_time", [row["intervention_time"] for row in rows], "<=", 0)
    return bench.conclude({"drives_disturbed": sum(row["intervention_time"] > 0 for row in rows)})


def brake_change(run: Run) -> np.ndarray:
    """The largest torque that the controller asks to add to or take from one wheel's brake."""
    changes = [run[f"brake_cmd_{wheel}"] for wheel in WHEELS]
    if "brake_release_fl" in run:
        changes += [run[f"brake_release_{w}"] * run[f"brake_driver_{w}"] for w in WHEELS]
    return np.max(changes, axis=0, initial=0)


def _drives(bench: Bench, options: Options) -> Iterator[tuple[str, _Keys, _Keys]]:
    """A name, the manoeuvre, and what changes on the road."""
    limit, plant = options.acceleration, bench.resolved.plant
    turn = {"type": "step_steer", "start": _START, "rise": 1.5, "hold": 5.0}
    weave = {"type": "sine", "start": _START, "frequency": 0.4, "cycles": 3}
    for speed in _SPEEDS:
        for name, shape in (("turn", turn), ("weave", weave)):
            if amplitude := _amplitude(bench, shape, speed, limit):
                for direction, side in SIDES.items():
                    manoeuvre = shape | {"speed": speed, "amplitude": side * amplitude}
                    yield f"{name} {direction}", manoeuvre, {}
    parking = turn | {"amplitude": math.radians(30), "speed": 5 * KMH, "rise": 2.0}
    yield "parking", parking, {}
    if bench.resolved.settings.plant.model in LINEAR_PLANTS:
        bench.warnings.append("This plant keeps its speed, so pedals and reverse were not tried.")
    else:
        yield "reverse", parking | {"speed": -10 * KMH, "amplitude": math.radians(20)}, {}
        pedal = {"deceleration": limit, "brake_start": _START, "brake_rise": 0.5}
        yield "braking to a stop", {"type": "straight", "speed": 80 * KMH, **pedal}, {}
        faster = {"final_speed": 80 * KMH, "acceleration": 0.8 * limit, "speed_change_at": _START}
        yield "pulling away", {"type": "straight", "speed": 0.0, **faster}, {}
        each = limit / math.sqrt(2)
        if amplitude := _amplitude(bench, turn, 80 * KMH, each):
            pedal |= {"deceleration": each, "brake_start": _START + 3, "amplitude": amplitude}
            yield "braking in a turn", turn | {"speed": 80 * KMH} | pedal, {}
    if "bank" in plant.inputs and {"x", "y", "yaw", "vy", "yaw_rate"} <= plant.outputs.keys():
        straight = {"type": "path", "speed": 100 * KMH, "points": [[0, 0], [500, 0]]}
        for direction, side in SIDES.items():
            # The road tilts under the moving vehicle, as at the entry to a banked section.
            tilt = {"time": [_START, _START + 3], "value": [0, -side * options.bank]}
            yield f"bank, {direction} side down", straight, {"signals.bank": tilt}
    else:
        bench.warnings.append("This plant has no bank or no position, so no bank was tried.")


def _amplitude(bench: Bench, shape: _Keys, speed: float, ay: float) -> float:
    """The steer that takes the vehicle alone to this peak of ay; 0 if it is unstable there."""
    amplitude = bench.gentle_steer(speed)
    for _ in range(3):
        steered = shape | {"speed": speed, "amplitude": amplitude}
        run, failure = bench.drive(steered, _DURATION, 0.02, UNCONTROLLED | _DRY)
        if failure or run.metrics.get("spun") or not (reached := peak(run["ay"])):
            break
        amplitude = min(amplitude * ay / reached, 0.6)
        if abs(ay / reached - 1) < 0.15:
            return amplitude
    bench.warnings.append(
        f"The vehicle alone does not hold {ay / GRAVITY:.2g} g at {speed / KMH:.0f} "
        "km/h, so that drive is no ordinary one and was left out."
    )
    return 0.0


def _record(bench: Bench, name: str, trial: Trial) -> Row:
    run = trial.result
    sizes = {key: np.abs(run[key]) for key in _LIMITS if key in run} | {"brake": brake_change(run)}
    intervenes = np.any([size > _LIMITS[key] for key, size in sizes.items()], axis=0)
    time = float(np.diff(run.time)[intervenes[:-1]].sum())
    return bench.record(
        trial,
        time == 0,
        manoeuvre="ordinary_driving",
        drive=name,
        speed=float(run["vx"][0]) if len(run) else math.nan,
        **trial.metrics("peak_ay"),
        intervention_time=time,
        peak_brake_change=float(sizes["brake"].max(initial=0)),
    )
