"""Traction control: an engine torque cut, and a brake that acts as a differential lock."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import State
from sideslip._control.esc.motion import OTHER_SIDE, Motion
from sideslip._control.esc.wheels import Wheels
from sideslip._control.parts.part import Part

_HOLD = 0.3
_LOCK_SPEEDS = (8.0, 14.0)


class TractionControl(Part):
    """Limits each wheel's drive torque to what its tyre can carry."""

    tcs_timer = State(0.0, "s", "Positive while the wheels are under slip control")

    def limit(self, ground: np.ndarray, trusted: np.ndarray) -> tuple[float, np.ndarray]:
        block = self.block
        motion: Motion = block.motion
        wheels: Wheels = block.wheels
        drive = np.maximum(block.drive_driver, 0)
        friction = np.maximum(-wheels.road_torque, 0) / (motion.wheel_loads * wheels.wheel_radius)
        target = (1.3 * np.minimum(friction, 1.2) / block.slip_stiffness + 0.015) * abs(
            ground
        ) + 0.4
        spin = wheels.tread_speed - ground
        driven = trusted & (drive > 0.02 * motion.wheel_loads * wheels.wheel_radius)
        response = wheels.drive_dead_time + wheels.drive_time_constant + 0.04
        holding = wheels.inertia * motion.forward - wheels.road_torque
        allowed = np.maximum(holding + wheels.inertia * (target - spin) / (2 * response), 0)
        controlled = (np.max(driven * (spin - target)) > 0.2) | (self.tcs_timer > 0)
        excess = np.where(driven & controlled, np.maximum(drive - allowed, 0), 0)
        self.tcs_timer = np.where(
            np.max(excess) > 0, _HOLD, np.maximum(self.tcs_timer - block.period, 0)
        )

        lock = np.interp(block.vx, _LOCK_SPEEDS, (0.8, 0.0))
        braked = lock * np.maximum(excess - excess[OTHER_SIDE], 0)
        cut = np.max((excess - braked) / np.maximum(drive, 1e-9))
        return cut, np.maximum(excess - cut * drive, 0)
