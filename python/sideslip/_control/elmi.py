"""Elmi, Ohadi and Samadi, "Active front-steering control of a sport utility vehicle using a
robust linear quadratic regulator method, with emphasis on the roll dynamics".

Numbers are the paper's equations. It steers each front wheel with R = diag(10, 10); both get
the same angle, so that is one input with r = 20. Every controller tracks the reference (16):

    yaw_rate_ref = vx steer / (wheelbase + understeer_gradient vx^2), within 0.85 mu g / vx
"""

from __future__ import annotations

import itertools
from typing import Annotated, Literal

import numpy as np
import pydantic

from sideslip._base.errors import InputError
from sideslip._base.schema import in_unit
from sideslip._blocks.fields import Setting
from sideslip._control.linear import LinearController
from sideslip._control.models import STATES, YAW_RATE, Model, with_integral
from sideslip._control.parts.allocation import SteerAllocation
from sideslip._control.parts.predictor import DelayPredictor
from sideslip._control.parts.references import SteadyTurn
from sideslip._control.synthesis.keys import INTEGRAL, Gain, PositiveWeight, state_weights
from sideslip._control.synthesis.lmi import guaranteed_cost_lqr, robust_lqr
from sideslip._control.synthesis.margins import PidGains
from sideslip._control.synthesis.riccati import lqr_gain
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.vehicle import Vehicle

_Spread = Annotated[float, in_unit(""), pydantic.Field(ge=0, lt=1)]
_STEER_WEIGHT = Setting(PositiveWeight, 20.0, "Weight of the steer angle")


class Elmi2Dof(LinearController):
    """Elmi's steering LQR from the bicycle model."""

    allocation = SteerAllocation()
    reference = SteadyTurn()

    q = state_weights(100, 500, of="sideslip and yaw rate")
    r = _STEER_WEIGHT
    gain = Gain("sideslip", "yaw_rate")
    grip_share = 0.85

    def design_reference(self, rig: Rig) -> None:
        self.reference.design(rig)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return lqr_gain(a, b, np.diag(self.q), self.r)

    def step(self) -> None:
        self.yaw_rate_ref = self.within_grip(self.reference.yaw_gain() * self.steer_driver)  # (16)
        error = self.predicted_state()
        error[YAW_RATE] -= self.yaw_rate_ref
        self.actuate(-self.gain @ error)  # The state feedback of (22)


class Elmi3Dof(Elmi2Dof):
    """Elmi's steering LQR from the model with roll."""

    order = 4
    delay_predictor = DelayPredictor(order)
    roll = reads("roll")
    roll_rate = reads("roll_rate")

    q = state_weights(100, 500, 500, 1, of="sideslip, yaw rate, roll and roll rate")
    gain = Gain(*STATES)


class ElmiLqr(LinearController):
    """Elmi's steering LQR with integral action, for the nominal vehicle."""

    allocation = SteerAllocation()
    reference = SteadyTurn()

    q = state_weights(1, 100, 500, of="lateral speed, yaw rate and the integral of its error")
    r = _STEER_WEIGHT
    gain = Gain("vy", "yaw_rate", INTEGRAL)
    grip_share = 0.85

    def design_reference(self, rig: Rig) -> None:
        self.reference.design(rig)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        nominal = polytope(rig.vehicle, self.design_speed, 0, 0)
        return lqr_gain(nominal.a[0], nominal.b[0], np.diag(self.q), self.r)

    def step(self) -> None:
        self.yaw_rate_ref = self.within_grip(self.reference.yaw_gain() * self.steer_driver)  # (16)
        sideslip, yaw_rate = self.predicted_state()
        vy, error = self.speed * sideslip, yaw_rate - self.yaw_rate_ref  # (36)
        k_vy, k_yaw_rate, k_integral = self.gain
        steer = self.integrator.integral - k_vy * vy - k_yaw_rate * error
        self.actuate(steer, integrand=k_integral * error)  # (38)

    def feedback_gains(self, speed: float) -> PidGains:
        gains = super().feedback_gains(speed)
        return gains._replace(proportional=gains.proportional * [speed, 1])


class ElmiRobust(ElmiLqr):
    """Elmi's robust steering LQR: one gain for a range of speed and cornering stiffness."""

    speed_spread = Setting(_Spread, 0.5, "The speed may differ from design_speed by this share")
    stiffness_spread = Setting(_Spread, 0.2, "Each axle's stiffness may differ by this share")
    lmi = Setting(
        Literal["h2", "guaranteed_cost"],
        "h2",
        "The design problem. guaranteed_cost keeps the paper's constraint (31) and tracks better "
        "than elmi_lqr over the whole range; h2 has a lower gain, and so survives more delay",
    )

    def vertices(self, rig: Rig) -> Model:
        return polytope(rig.vehicle, self.design_speed, self.speed_spread, self.stiffness_spread)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        if not self.q[-1]:
            raise InputError("controller.q: the integral needs a weight above zero. Raise it.")
        solve = robust_lqr if self.lmi == "h2" else guaranteed_cost_lqr
        return solve(*self.vertices(rig), np.diag(self.q), self.r)[0]  # (28) to (31)


def polytope(vehicle: Vehicle, speed: float, speed_spread: float, stiffness_spread: float) -> Model:
    """The 16 vertices of (35) to (38). The states are lateral speed, yaw rate and integral."""
    ends = np.array([-1, 1])
    speeds = speed * (1 + speed_spread * ends)
    front = vehicle.effective_cornering_stiffness_front * (1 + stiffness_spread * ends)
    rear = vehicle.effective_cornering_stiffness_rear * (1 + stiffness_spread * ends)
    m, i_zz, l_f, l_r = vehicle.mass, vehicle.yaw_inertia, vehicle.cg_to_front, vehicle.cg_to_rear

    def vertex(p1: float, p2: float, p3: float, p4: float) -> Model:
        a = [
            [-(p1 + p2) / m, (l_r * p2 - l_f * p1) / m - p4],
            [(l_r * p2 - l_f * p1) / i_zz, -(l_f**2 * p1 + l_r**2 * p2) / i_zz],
        ]
        return with_integral(np.array(a), 2 * np.array([p3 / m, l_f * p3 / i_zz]))

    corners = itertools.product(front / speeds[::-1], rear / speeds[::-1], front / 2, speeds)
    return Model(*map(np.array, zip(*itertools.starmap(vertex, corners), strict=True)))
