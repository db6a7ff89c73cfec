"""Yaw and sideslip control by single-wheel braking."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter
from sideslip._control.esc.motion import FRONT, LEFT, Motion
from sideslip._control.parts.part import Part

_HORIZON = 0.3
"""s over which the rear slip angle is predicted."""


class YawControl(Part):
    """The corrective yaw moment, and the brakes that give it."""

    yaw_rate_threshold = Parameter(0.05, "rad/s", "Yaw-rate error that is let pass", minimum=0)
    slip_angle_limit = Parameter(0.12, "rad", "Largest rear slip angle that is let pass", minimum=0)

    def moments(self) -> tuple[float, float, float]:
        motion: Motion = self.block.motion
        yaw_rate, speed = self.block.yaw_rate_measured, motion.speed
        gain = motion.yaw_inertia * 0.7 / np.maximum(self.block.wheels.response_time, 0.06)

        steady = np.clip(motion.demanded_ay, -GRAVITY, GRAVITY) / speed
        lowest, highest = (
            np.minimum(steady, motion.model_yaw_rate),
            np.maximum(steady, motion.model_yaw_rate),
        )
        threshold = self.yaw_rate_threshold + 0.5 / speed
        excess_yaw = yaw_rate - np.clip(
            yaw_rate,
            1.3 * np.minimum(lowest, 0) - threshold,
            1.3 * np.maximum(highest, 0) + threshold,
        )

        slip = motion.rear_slip_angle - _HORIZON * motion.sideslip_rate
        bound = np.minimum(1.3 * motion.rear_compliance * motion.grip + 0.03, self.slip_angle_limit)
        bound = bound + _HORIZON * 0.5 / speed + 1.0 / speed**2
        excess_slip = (slip - np.clip(slip, -bound, bound)) / _HORIZON
        oversteer = np.maximum(np.maximum(excess_yaw, excess_slip), 0) + np.minimum(
            np.minimum(excess_yaw, excess_slip), 0
        )

        wanted = 0.7 * np.clip(0, lowest, highest)
        side = np.sign(wanted)
        lacking = np.clip(abs(wanted) - side * yaw_rate - threshold, 0, 0.3)
        reserve = np.clip(2 * (1 - side * slip / bound) - 0.4, 0, 1) * (oversteer == 0)
        self.block.yaw_rate_ref = np.clip(
            motion.model_yaw_rate, -(motion.grip + 1) / speed, (motion.grip + 1) / speed
        )
        return -gain * oversteer, 0.15 * gain * side * lacking * reserve, lacking

    def torques(self, oversteer: float, understeer: float) -> np.ndarray:
        moment = np.where(FRONT, oversteer, understeer)
        return (
            np.maximum(LEFT * moment, 0)
            * 2
            * self.block.wheels.wheel_radius
            / self.block.motion.track
        )
