"""The parts of [[faults]], spliced into the signals that they spoil."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from sideslip._base.errors import InputError
from sideslip._base.units import UnitError, to_si
from sideslip._blocks.block import configure
from sideslip._blocks.fault import Fault
from sideslip._scenario.parts import LoopPart, Port
from sideslip._scenario.schema import FaultTable, Settings
from sideslip._signals import COMMANDS, per_wheel

_DRIVERS_SHARE = {
    "steer": "steer_driver",
    "yaw_moment": None,
    **dict(zip(per_wheel("brake_torque"), per_wheel("brake_driver"), strict=True)),
    **dict(zip(per_wheel("drive_torque"), per_wheel("drive_driver"), strict=True)),
}
"""By actuator output. It passes a faulty actuator."""
ACTUATOR_SIGNALS = (*COMMANDS, *_DRIVERS_SHARE)


def with_faults(
    parts: list[LoopPart], units: Mapping[str, str], settings: Settings, source: str
) -> list[LoopPart]:
    """The parts, with a part for each fault after its sensor or beside its actuator."""
    parts = list(parts)
    for index, fault in enumerate(settings.faults):
        key, name = f"faults.{index}", fault.signal
        signal = name if name in ACTUATOR_SIGNALS else f"{name}_measured"
        spliced = spliced_signal(index)
        on_command = name in COMMANDS
        # A command is recorded as it was given, so its fault lies on the actuator's side.
        side = "inputs" if on_command else "outputs"
        at = max(
            i
            for i, part in enumerate(parts)
            if signal in getattr(part, side) and part.key.startswith(("act", "sensors", "faults"))
        )
        ports = {spliced if k == signal else k: v for k, v in getattr(parts[at], side).items()}
        parts[at] = copy.copy(parts[at])
        setattr(parts[at], side, ports)
        read, written = (signal, spliced) if on_command else (spliced, signal)
        inputs = {read: Port("u", units[name])}
        if share := _DRIVERS_SHARE.get(name):
            inputs[share] = Port("bypass", units[name])
        values = _values(fault, units[name], f"{source}: {key}")
        block = configure(Fault, {"period": settings.step, **values}, source, key)
        part = LoopPart(f"fault_{index}", key, block, inputs, {written: Port("y", units[name])})
        parts.insert(at + (not on_command), part)
    return parts


def spliced_signal(index: int) -> str:
    """The signal between a fault and its sensor or actuator. It is not recorded."""
    return f"faults.{index}"


def _values(fault: FaultTable, unit: str, where: str) -> dict[str, Any]:
    values: dict[str, Any] = {"at": fault.at} | ({"until": fault.until} if fault.until else {})
    if fault.signal in per_wheel("brake_torque"):
        values["lowest"] = 0.0
    if fault.kind == "dead" and fault.signal not in ACTUATOR_SIGNALS:
        raise InputError(
            f'{where}.kind: only an actuator can be dead. For a sensor write "dropout" or "stuck".'
        )
    if fault.kind in ("dead", "dropout"):
        return values | {"gain": 0.0}
    if fault.value is None:
        return values | {"stuck": True}
    try:
        value = to_si(fault.value, {"gain": "1", "drift": f"({unit or 1})/s"}.get(fault.kind, unit))
    except UnitError as error:
        raise InputError(f"{where}.value: {error}") from None
    return values | (
        {"gain": 0.0, "offset": value} if fault.kind == "stuck" else {fault.kind: value}
    )
