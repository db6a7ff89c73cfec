"""Mulia et al., "On Vehicle Stabilization Under Saturation Constraints by Linear Quadratic
Regulator": a stabilising and a servo LQR on the yaw moment. Numbers are the paper's equations.
`actuate` saturates the moment.
"""

from __future__ import annotations

import math

import numpy as np

from sideslip._blocks.fields import Output, Parameter
from sideslip._control.linear import LinearController
from sideslip._control.models import YAW_RATE, with_integral
from sideslip._control.parts.allocation import BrakeAllocation
from sideslip._control.parts.filters import clip_towards
from sideslip._control.synthesis.keys import INTEGRAL, Gain, moment_weight, state_weights
from sideslip._control.synthesis.riccati import lqr_gain
from sideslip._vehicle.rig import Rig

_STRAIGHT = math.radians(0.5)
"""rad/s. A share of the reference is no band at all when the reference is zero."""


class MuliaLqr(LinearController):
    """Mulia's stabilising LQR: a yaw moment against sideslip and yaw rate, once it oversteers."""

    allocation = BrakeAllocation()
    active = Output("1", "1 once the yaw rate has left the band, 0 while driving within it")

    q = state_weights(1, 1, of="sideslip and yaw rate")
    r = moment_weight("1 / (10 yaw_inertia)^2")
    gain = Gain("sideslip", "yaw_rate")
    band = Parameter(0.05, "1", "Excess yaw rate that starts control; 0: always on", minimum=0)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        r = self.r or (10 * rig.vehicle.yaw_inertia) ** -2
        return lqr_gain(a, b, np.diag(self.q), r)  # (22), (23)

    def warnings(self, rig: Rig) -> list[str]:
        harm = (
            "once the yaw rate has left its band, it brakes until the vehicle runs straight, so a "
            "gentle weave can cost a third of the speed"
        )
        return super().warnings(rig) + self.ordinary_driving_warning(harm)

    def step(self) -> None:
        self.supervise()
        self.actuate(self.active * (-self.gain @ self.predicted_state()))  # (20), (41)

    def supervise(self) -> None:
        """Active once the yaw rate exceeds the Ackermann value by the band, until it runs straight.

        Going off inside the band would only chatter at its edge, and never reach the reference.
        """
        steer = self.steer_driver
        ackermann = self.vx * steer / math.hypot(self.wheelbase, self.cg_to_rear * steer)  # (30)
        self.yaw_rate_ref = self.within_grip(ackermann)
        allowed = clip_towards(self.yaw_rate, (1 + self.band) * self.yaw_rate_ref)
        outside = abs(self.yaw_rate - allowed) > _STRAIGHT
        turning = abs(self.yaw_rate_ref) + abs(self.yaw_rate) > _STRAIGHT / 2
        self.active = (self.band == 0) | outside | ((self.active > 0) & turning)


class MuliaServo(MuliaLqr):
    """Mulia's servo LQR: integral action brings the yaw rate to the Ackermann value."""

    q = state_weights(1, 1, 25, of="sideslip, yaw rate and the integral of its error")
    gain = Gain("sideslip", "yaw_rate", INTEGRAL)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return super().design_gain(rig, *with_integral(a, b))  # (36)

    def step(self) -> None:
        self.supervise()
        state = self.predicted_state()
        self.integrator.integral *= self.active
        moment = self.integrator.integral - self.gain[:2] @ state  # (37)
        error = state[YAW_RATE] - self.yaw_rate_ref  # Minus (33), so `integral` is -K2 v.
        self.actuate(self.active * moment, integrand=self.active * self.gain[2] * error)
