"""Mulia et al., "On Vehicle Stabilization Under Saturation Constraints by Linear Quadratic
Regulator": a stabilising and a servo LQR on the yaw moment. Numbers are the paper's equations.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sideslip._blocks.fields import Output, Parameter
from sideslip._control.allocation import YawMomentController, moment_weight
from sideslip._control.linear import INTEGRAL, Gain, weights
from sideslip._control.models import YAW_RATE, with_integral
from sideslip._control.references import ackermann_yaw_rate, towards
from sideslip._control.riccati import lqr_gain
from sideslip._vehicle.rig import Rig

_STRAIGHT = math.radians(0.5)
"""rad/s. A share of the reference is no band at all when the reference is zero."""


class MuliaLqr(YawMomentController):
    """Mulia's stabilising LQR: a yaw moment against sideslip and yaw rate, once it oversteers."""

    active = Output("1", "1 once the yaw rate has left the band, 0 while driving within it")

    q = weights(1, 1, of="sideslip and yaw rate")
    r = moment_weight("1 / (10 yaw_inertia)^2")
    gain = Gain("sideslip", "yaw_rate")
    band = Parameter(0.05, "1", "Excess yaw rate that starts control; 0: always on", minimum=0)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        r = self.r or (10 * rig.vehicle.yaw_inertia) ** -2
        return lqr_gain(a, b, np.diag(self.q), r)  # (22), (23)

    def reference(self) -> list[Any]:
        asked = ackermann_yaw_rate(self.steer_driver, self.vx, self.wheelbase, self.cg_to_rear)
        return [0.0, self.within_grip(asked)]

    def law(self, feedback: Any, error: list[Any]) -> Any:
        # (20) and (37) feed back the yaw rate itself, not its error.
        return feedback - self.gain[YAW_RATE] * self.yaw_rate_ref

    def engagement(self) -> Any:
        """On when the yaw rate exceeds the band, until the vehicle runs straight again.

        Going off inside the band would only chatter at its edge, and never reach the reference.
        """
        allowed = towards(self.yaw_rate, (1 + self.band) * self.yaw_rate_ref)
        outside = np.abs(self.yaw_rate - allowed) > _STRAIGHT
        turning = np.abs(self.yaw_rate_ref) + np.abs(self.yaw_rate) > _STRAIGHT / 2
        self.active = np.where(self.band > 0, np.maximum(outside, self.active * turning), 1)
        return self.active * super().engagement()


class MuliaServo(MuliaLqr):
    """Mulia's servo LQR: integral action brings the yaw rate to the Ackermann value."""

    q = weights(1, 1, 25, of="sideslip, yaw rate and the integral of its error")
    gain = Gain("sideslip", "yaw_rate", INTEGRAL)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return super().design_gain(rig, *with_integral(a, b))  # (36)
