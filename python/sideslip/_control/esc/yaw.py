"""Yaw and sideslip control by single-wheel braking."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter, State
from sideslip._control.esc.motion import Motion
from sideslip._control.parts.filters import dead_zone
from sideslip._control.parts.part import Part
from sideslip._vehicle.axles import FRONT, LEFT

_PHASE_LOSS = 0.7
"""rad that the brakes' response may cost at the yaw loop's crossover. It sets the gain."""
_MIN_RESPONSE = 0.06
"""s: faster brakes do not raise the gain, since the wheel must still build up its slip."""
_MODEL_ERROR = 1.3
"""The factor by which a vehicle with grip may exceed the linear model."""
_AY_TOLERANCE, _BANK = 0.5, 1.5
"""m/s2: the sensors' error, and gravity along a bank of 9 deg."""
_HORIZON = 0.3
"""s over which the rear slip angle is predicted."""
_SLIP_ANGLE_MARGIN = 0.03
_ALERT_TIME = 2.0
"""s for which the whole horizon is used after the vehicle last departed from the model."""
_UNDERSTEER_GAIN = 0.15
"""Over the gain against oversteer."""
_FULL_CUT, _MAX_SHORTFALL = 0.1, 0.3
"""rad/s of understeer: where the drive is cut in full, and where the braking stops growing."""


class YawControl(Part):
    """The corrective yaw moment, and the brakes that give it."""

    yaw_rate_threshold = Parameter(0.05, "rad/s", "Yaw-rate error that is let pass", minimum=0)
    slip_angle_limit = Parameter(0.12, "rad", "Largest rear slip angle that is let pass", minimum=0)

    alertness = State(0.0, "1", "0 while the vehicle follows the model in ordinary driving")

    def demands(self) -> tuple[float, float, float]:
        """The yaw moments against oversteer and against understeer, and the latter's drive cut."""
        block = self.block
        motion: Motion = block.motion
        yaw_rate, speed = block.yaw_rate_measured, motion.speed
        response = np.maximum(block.wheels.response_time, _MIN_RESPONSE)
        gain = motion.yaw_inertia * _PHASE_LOSS / response
        reach = (motion.grip + 2 * _AY_TOLERANCE) / speed
        block.yaw_rate_ref = np.clip(motion.model_yaw_rate, -reach, reach)

        # Any yaw rate between the model's and the steady one is what the driver asks for.
        steady = np.clip(motion.demanded_ay, -GRAVITY, GRAVITY) / speed
        lowest = np.minimum(steady, motion.model_yaw_rate)
        highest = np.maximum(steady, motion.model_yaw_rate)
        tolerance = np.maximum(_AY_TOLERANCE, _BANK * motion.bank_response) / speed
        threshold = self.yaw_rate_threshold + tolerance
        excess_yaw = dead_zone(
            yaw_rate,
            _MODEL_ERROR * np.minimum(lowest, 0) - threshold,
            _MODEL_ERROR * np.maximum(highest, 0) + threshold,
        )
        slip, bound = self._rear_slip_angle(abs(yaw_rate - motion.model_yaw_rate) / threshold)
        excess = np.array([excess_yaw, dead_zone(slip, -bound, bound) / _HORIZON, 0])
        oversteer = np.max(excess) + np.min(excess)

        # The inner rear wheel is braked only while the rear axle has grip to spare.
        asked = np.clip(0, lowest, highest) / _MODEL_ERROR
        side = np.sign(asked)
        shortfall = np.clip(abs(asked) - side * yaw_rate - threshold, 0, _MAX_SHORTFALL)
        reserve = np.clip(1.6 - 2 * side * slip / bound, 0, 1) * (oversteer == 0)
        understeer = _UNDERSTEER_GAIN * side * shortfall * reserve
        return -gain * oversteer, gain * understeer, shortfall / _FULL_CUT

    def torques(self, front_moment: float, rear_moment: float) -> np.ndarray:
        """The brake torques that give these yaw moments."""
        moment = np.where(FRONT, front_moment, rear_moment)
        return np.maximum(LEFT * moment, 0) * 2 * self.block.wheel_radius / self.block.track

    def _rear_slip_angle(self, yaw_error: float) -> tuple[float, float]:
        """The predicted angle and its bound. `yaw_error` is a multiple of the threshold."""
        motion: Motion = self.block.motion
        alarm = np.clip(np.maximum(yaw_error - 0.5, motion.severity), 0, 1)
        self.alertness = np.maximum(alarm, self.alertness - self.block.period / _ALERT_TIME)
        horizon = _HORIZON * (1 + 3 * self.alertness) / 4

        # A tyre's force peaks at a slip angle in proportion to the friction.
        peak = _MODEL_ERROR * motion.rear_compliance * motion.grip + _SLIP_ANGLE_MARGIN
        uncertainty = _HORIZON * _AY_TOLERANCE / motion.speed + 1 / motion.speed**2
        bound = np.minimum(peak, self.slip_angle_limit) + uncertainty
        return motion.rear_slip_angle - horizon * motion.sideslip_rate, bound
