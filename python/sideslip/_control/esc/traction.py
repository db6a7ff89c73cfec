"""Traction control: an engine torque cut, and a brake that acts as a differential lock."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import State
from sideslip._control.esc.motion import Motion
from sideslip._control.esc.wheels import WheelControl
from sideslip._control.parts.filters import low_pass
from sideslip._control.parts.part import Part
from sideslip._vehicle.axles import OTHER_SIDE

_HOLD = 0.3
"""s for which a wheel stays under control after the last limiting."""
_SLIP_RATIO, _SLIP_MARGIN = 1.3, 0.015
"""The target slip is this multiple of a linear tyre's slip, plus this margin."""
_SPIN_FLOOR, _SPIN_NOISE = 0.4, 0.2
"""m/s: the least target, and the excess over the target that starts the control."""
_BUMP_FILTER = 0.08
"""s. A bump shakes a wheel's speed by over 1 m/s, but only for a few samples."""
_REAPPLY = 0.2
"""The share by which the torque may lead the road's, at a wheel with no slip."""
_SENSING_TIME = 0.04
_LOCK_SPEEDS, _LOCK_SHARES = (8.0, 14.0), (0.8, 0.0)
"""The brake takes this share of one wheel's excess torque. At speed its yaw moment would harm."""


class TractionControl(Part):
    """Limits each wheel's drive torque to what its tyre can carry."""

    spin_error = State(np.zeros(4), "m/s", "Filtered excess of the spin over its target")
    tcs_timer = State(np.zeros(4), "s", "Positive while the wheel is under slip control")

    def demands(self, ground: np.ndarray, trusted: np.ndarray) -> tuple[float, np.ndarray]:
        """The drive cut, and the brake torques."""
        block = self.block
        motion: Motion = block.motion
        wheels: WheelControl = block.wheels
        drive = np.maximum(block.drive_driver, 0)
        driven = trusted & (drive > 0.02 * wheels.capacity)
        slip = _SLIP_RATIO * wheels.linear_slip(-wheels.friction) + _SLIP_MARGIN
        target = slip * abs(ground) + _SPIN_FLOOR
        error = wheels.tread_speed - ground - target

        # Feed-forward of the torque that holds the slip, and P control of the slip.
        response = wheels.drive_dead_time + wheels.drive_time_constant + _SENSING_TIME
        holding = wheels.inertia * motion.forward - wheels.road_torque
        holding *= 1 + _REAPPLY * np.clip(-error / target, 0, 1)
        allowed = np.maximum(holding - wheels.inertia * error / (2 * response), 0)
        self.spin_error = low_pass(self.spin_error, error, _BUMP_FILTER, block.period)
        controlled = (self.spin_error > _SPIN_NOISE) | (self.tcs_timer > 0)
        excess = (driven & controlled) * np.maximum(drive - allowed, 0)
        running_out = np.maximum(self.tcs_timer - block.period, 0)
        self.tcs_timer = np.where(excess > 0, _HOLD, running_out)

        lock = np.interp(block.vx, _LOCK_SPEEDS, _LOCK_SHARES)
        braked = lock * np.maximum(excess - excess[OTHER_SIDE], 0)
        cut = np.max((excess - braked) / np.maximum(drive, 1e-9))
        return cut, np.clip(excess - cut * drive, 0, braked)
