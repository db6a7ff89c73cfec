"""Jeong and Kwon, "Robust Yaw Stability Control of Commercial Vehicles": model matching with a
conventional or a sensitivity-reducing LQR. Numbers are the paper's equations.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np
import pydantic

from sideslip._base.errors import suggest
from sideslip._base.schema import in_unit
from sideslip._base.units import to_si
from sideslip._blocks.fields import Parameter, Setting, State
from sideslip._control.linear import LinearController
from sideslip._control.models import STATES, Chassis
from sideslip._control.parts.allocation import BrakeAllocation
from sideslip._control.parts.filters import low_pass
from sideslip._control.parts.predictor import DelayPredictor
from sideslip._control.parts.references import SteadyTurn, steady_sideslip
from sideslip._control.synthesis.keys import Gain, Weight, moment_weight, state_weights
from sideslip._control.synthesis.riccati import lqr_gain
from sideslip._control.synthesis.sensitivity_lqr import (
    SearchCost,
    Weights,
    search_weights,
    sensitivity_gain,
)
from sideslip._control.synthesis.uncertainty import UNCERTAIN, Uncertainty, uncertainty
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig

_LOWEST_PUBLISHED_MU = 0.5


def _read_spread(value: object) -> str | dict[str, float]:
    if value in ("bus", "sedan"):
        return str(value)
    if not isinstance(value, Mapping):
        raise ValueError('expected "bus", "sedan" or a table such as {sprung_mass = 0.2}.')
    shares = {name: to_si(share, "") for name, share in value.items()}
    for name, share in shares.items():
        if name not in UNCERTAIN:
            raise ValueError(f"{name!r:.60} cannot be uncertain. {suggest(name, UNCERTAIN)}")
        if not 0 <= share < 1:
            raise ValueError(f"{name} is a share of the nominal value, from 0 to below 1.")
    return shares


class JeongLqr(LinearController):
    """Jeong's conventional LQR on sideslip, yaw and roll, with model matching."""

    order = 4
    allocation = BrakeAllocation()
    delay_predictor = DelayPredictor(order)
    reference = SteadyTurn()
    roll = reads("roll")
    roll_rate = reads("roll_rate")

    q = state_weights(1, 1, 1, 1, of="sideslip, yaw rate, roll and roll rate")
    r = moment_weight("1 / (10 yaw_inertia)^2")
    gain = Gain(*STATES)
    uncertainty = Setting(
        Annotated[object, pydantic.PlainValidator(_read_spread)],
        None,
        '"bus", "sedan", or half ranges as shares of the nominal values; by default by the mass',
    )
    reference_time = Parameter(0.1, "s", "Time constant of each of the reference's lags", minimum=0)
    roll_gradient = Parameter(0.01, "rad.s2/m", "Steady roll per lateral acceleration")
    yaw_inertia = Parameter(2500.0, "kg.m2", "Yaw inertia", minimum=0)
    cornering_stiffness_front = Parameter(8e4, "N/rad", "Of the front axle", minimum=1)
    cornering_stiffness_rear = Parameter(8e4, "N/rad", "Of the rear axle", minimum=1)

    roll_ref = State(0.0, "rad")
    matching_moment = State(0.0, "N.m", "The feed-forward")

    def design_reference(self, rig: Rig) -> None:
        self.reference.design(rig)
        c = Chassis.of(rig.vehicle)
        self.set_defaults(
            roll_gradient=rig.vehicle.roll_gradient,
            yaw_inertia=c.yaw_inertia,
            cornering_stiffness_front=c.cornering_stiffness_front,
            cornering_stiffness_rear=c.cornering_stiffness_rear,
        )

    def uncertain(self, rig: Rig) -> Uncertainty:
        return uncertainty(Chassis.of(rig.vehicle), self.uncertainty)

    def input_weight(self, rig: Rig) -> float:
        return self.r or (10 * rig.vehicle.yaw_inertia) ** -2

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return lqr_gain(a, b, np.diag(self.q), self.input_weight(rig))  # (7), (8)

    def warnings(self, rig: Rig) -> list[str]:
        if rig.mu >= _LOWEST_PUBLISHED_MU or math.isfinite(self.grip_share):
            return super().warnings(rig)
        harm = (
            f"its reference ignores the friction, so at mu = {rig.mu:.2g} its brakes can spin a "
            "vehicle that is stable by itself"
        )
        return super().warnings(rig) + self.ordinary_driving_warning(harm)

    def step(self) -> None:
        speed, lag = self.speed, (self.reference_time, self.period)
        l_r, l_f = self.cg_to_rear, self.wheelbase - self.cg_to_rear
        c_f, c_r = self.cornering_stiffness_front, self.cornering_stiffness_rear

        gain = np.maximum(self.reference.yaw_gain(), 1e-9)
        steady = self.within_grip(gain * self.steer_driver)
        yaw_rate = low_pass(self.yaw_rate_ref, steady, *lag)  # (19)
        rear_compliance = self.allocation.mass * l_f / (self.wheelbase * c_r)
        sideslip = steady_sideslip(yaw_rate, speed, l_r, rear_compliance)
        last_roll = self.roll_ref
        self.roll_ref = low_pass(last_roll, self.roll_gradient * speed * yaw_rate, *lag)  # (20)

        # The pseudo-inverse in (25) picks the yaw row: the moment that the tyres leave missing.
        # Where grip bounds the reference, the steer angle that matches it stands for the driver's.
        front = -c_f * (sideslip + l_f * yaw_rate / speed - steady / gain)
        rear = -c_r * (sideslip - l_r * yaw_rate / speed)
        needed = self.yaw_inertia * (yaw_rate - self.yaw_rate_ref) / self.period
        self.matching_moment = needed - (l_f * front - l_r * rear)

        self.sideslip_ref, self.yaw_rate_ref = sideslip, yaw_rate
        reference = [sideslip, yaw_rate, self.roll_ref, (self.roll_ref - last_roll) / self.period]
        error = self.predicted_state() - reference
        self.actuate(self.matching_moment - self.gain @ error)  # (24), (25)


class JeongRobust(JeongLqr):
    """Jeong's robust LQR, which also weighs the sensitivity to uncertain parameters."""

    rho = Setting(Weight, 1.0, "Factor on the weights of the sensitivities")
    search = Setting(pydantic.StrictBool, False, "Search q and rho against the Monte Carlo cost")
    search_pole = Setting(
        Annotated[float, in_unit("1/s"), pydantic.Field(le=0)],
        -1.5,
        "The search counts the draws with a pole to the right of this",
    )
    search_area_weight = Setting(Weight, 0.1, "Its weight of the root locus's area")

    def weights(self, rig: Rig) -> Weights:
        """The weights of the design: as given, or as found by the search."""
        given = Weights(self.q, self.input_weight(rig), self.rho)
        if not self.search:
            return given
        goal = SearchCost(self.search_pole, self.search_area_weight)
        return search_weights(self.uncertain(rig), self.design_speed, given, goal)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return sensitivity_gain(self.uncertain(rig), self.design_speed, self.weights(rig))
