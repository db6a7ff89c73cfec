"""The actuators that a scenario's commands call for."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection

from sideslip._blocks.block import configure
from sideslip._scenario.parts import LoopPart, block_part
from sideslip._signals import per_wheel
from sideslip._vehicle.actuators import DriveActuatorBlock, actuator_class
from sideslip._vehicle.rig import Rig

_LIMITER_SIGNALS = ("vx", "vy", "yaw_rate", *per_wheel("wheel_speed"))
_DRIVERS_TORQUE = dict(zip(per_wheel("drive_torque"), per_wheel("drive_driver"), strict=True))


def actuator_parts(
    rig: Rig, controlled: Collection[str], used: Collection[str], source: str
) -> list[LoopPart]:
    """`controlled` are the signals that a controller writes, and `used` all that are named."""
    limiter = rig.actuators.brake.slip_limiter
    if limiter is None:
        has_abs = "brake_release_fl" in controlled
        limiter = "brake_cmd_fl" in controlled and rig.sensor_set == "ideal" and not has_abs
    limiter = limiter and rig.plant_signals.issuperset(_LIMITER_SIGNALS)
    late = {"late_outputs": rig.coupling == "jacobi"}
    cls = actuator_class(rig.actuators, used)
    block = configure(cls, late | {"slip_limiter": limiter}, source, "actuators", rig)
    parts = [block_part("actuators", "actuators", block, source)]
    if not limiter:
        parts[0].inputs = {k: v for k, v in parts[0].inputs.items() if k not in _LIMITER_SIGNALS}
    if any(name in used for name in ("drive_cut", *per_wheel("drive_driver"))):
        drive = configure(DriveActuatorBlock, late, source, "actuators.drive", rig)
        parts.append(block_part("drive_actuator", "actuators.drive", drive, source))
    return parts


def before_drive_actuator(part: LoopPart) -> LoopPart:
    """The part with its drive torque as the driver's, so that the actuator can cut it."""
    if part.key == "controller" or part.inputs.keys() & _DRIVERS_TORQUE.values():
        return part
    outputs = {_DRIVERS_TORQUE.get(name, name): port for name, port in part.outputs.items()}
    return dataclasses.replace(part, outputs=outputs)
