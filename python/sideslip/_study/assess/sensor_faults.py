"""One sensor at a time fails while the vehicle drives straight with the steering held."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field

from sideslip._base.schema import Table
from sideslip._scenario.routing import true_signal
from sideslip._signals import DRIVER, signal_record
from sideslip._study.assess.assessment import Assessment
from sideslip._study.assess.bench import KMH, UNCONTROLLED, Bench, Speed
from sideslip._study.run_result import Run

MAX_DEVIATION = 1.0
FAULT_TIME = 3.0

_DURATION = FAULT_TIME + 5.0
_SHARES = (1.0, -1.0, 0.3, -0.3, 0.1, -0.1)
"""Of the large offset. A small fault is harder to detect than a large one."""


class Options(Table):
    speed: Speed = Field(default=100 * KMH, description="The constant speed")


def perform(bench: Bench, options: Options) -> Assessment:
    """No fault, then each kind of fault in each sensor that the controller's side reads."""
    bench.require(["vx", "y"])
    if bench.resolved.settings.faults:
        bench.warnings.append(f"{bench.test} tries its own faults, and leaves out the scenario's.")
    faults = [
        fault for signal in _sensors(bench) for fault in _faults(bench, signal, options.speed)
    ]
    bench.expect(len(faults) + 2)
    manoeuvre = {"type": "straight", "speed": options.speed}
    alone = bench.drive(manoeuvre, _DURATION, 0.02, UNCONTROLLED).result
    rows = []
    for fault in ({}, *faults):
        overrides = {"faults": [fault | {"at": FAULT_TIME}] if fault else None}
        trial = bench.drive(manoeuvre, _DURATION, 0.02, overrides)
        moved = _deviation(trial.result, alone)
        row = {
            "manoeuvre": "straight",
            "sensor": fault.get("signal", ""),
            "fault": _label(fault),
        }
        rows.append(bench.record(trial, moved <= MAX_DEVIATION, **row, lateral_deviation=moved))
    bench.judge("lateral_deviation", [r["lateral_deviation"] for r in rows], "<=", MAX_DEVIATION)
    harmful = sum(not row["passed"] for row in rows[1:])
    return bench.conclude({"faults_tried": len(faults), "faults_not_tolerated": harmful})


def _sensors(bench: Bench) -> list[str]:
    resolved = bench.resolved
    read = [true_signal(name) for part in resolved.users for name in part.inputs]
    physical = resolved.plant.outputs.keys() | DRIVER.keys()
    if resolved.settings.sensor_set == "production":
        physical = set(resolved.sensors)
    read = ["steer_driver" if name == "steer" else name for name in read]
    return [name for name in dict.fromkeys(read) if name in physical]


def _faults(bench: Bench, signal: str, speed: float) -> Iterator[dict[str, object]]:
    vehicle = bench.vehicle
    large = {
        "steer_driver": math.radians(90) / vehicle.steering_ratio,
        "yaw_rate": math.radians(20),
        "sideslip": math.radians(10),
        "roll": math.radians(5),
        "roll_rate": math.radians(20),
        "ax": 5.0,
        "ay": 5.0,
        "vy": 5.0,
        "vx": 0.3 * speed,
        "wheel_speed": 0.3 * speed / vehicle.wheel_radius,
    }.get(signal[:-3] if signal_record(signal).wheel else signal)
    yield {"signal": signal, "kind": "dropout"}
    yield {"signal": signal, "kind": "stuck"}
    if large:
        yield from ({"signal": signal, "kind": "offset", "value": s * large} for s in _SHARES)
        yield from ({"signal": signal, "kind": "drift", "value": large / s} for s in (5, -20))


def _label(fault: dict[str, Any]) -> str:
    if "value" not in fault:
        return fault.get("kind", "none")
    rate = " per s" if fault["kind"] == "drift" else ""
    return f"{fault['kind']} of {fault['value']:.3g} {signal_record(fault['signal']).unit}{rate}"


def _deviation(run: Run, alone: Run) -> float:
    """How far the vehicle leaves the line that it takes without a controller, after the fault."""
    if len(run) != len(alone) or not (after := run.time >= FAULT_TIME).any():
        return math.nan
    apart = (run["y"] - alone["y"])[after]
    return float(np.abs(apart - apart[0]).max())
