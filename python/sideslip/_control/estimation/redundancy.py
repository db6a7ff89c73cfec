"""Analytical redundancy: on a straight road, one failed sensor must not pass for a slide on ice."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import State
from sideslip._control.estimation.kalman import Kalman
from sideslip._control.estimation.tuning import VX, VY, YAW_RATE
from sideslip._control.estimation.wheels import Contacts
from sideslip._control.parts.filters import dead_zone
from sideslip._control.parts.part import Part
from sideslip._vehicle.traceable import Scalar

_STRAIGHT = 0.6
"""m/s2. Even ice gives this much."""
_MAX_REAR_SLIP = 0.02
"""rad, on a straight road that may be banked."""
_GYRO_MARGIN = 0.025
"""rad/s by which a sound gyro may differ from all other sources."""
_FILTER_TIME, _HOLD_TIME, _SLIDE_HOLD_TIME, _RECOVERY_TIME = 0.06, 0.5, 4.0, 2.0
_MIN_SPEED = 3.0


class Redundancy(Part):
    """The steering, the gyro and ay each give a lateral acceleration. Two can outvote the third."""

    cornering = State(np.zeros(3), "m/s2", "Those three, low-passed")
    cornering_peak = State(0.0, "m/s2", "Their median, held while a slide may yet last")
    gyro_residuals = State(np.zeros(3), "rad/s", "The gyro less each axle's wheels, and less ay's")
    gyro_fault = State(0.0, "rad/s", "The error that the vote has found in the gyro")

    @property
    def straight(self) -> Scalar:
        """1 while the vehicle drives straight ahead, and 0 in a bend or a slide."""
        return np.clip(3 - 2 * self.cornering_peak / _STRAIGHT, 0, 1)

    @property
    def yaw_rate(self) -> Scalar:
        """The gyro's reading, less its fault."""
        return self.block.yaw_rate - self.gyro_fault

    def initialise(self, vx: Scalar) -> None:
        self.cornering = self._cornering(vx)
        self.cornering_peak = _median(abs(self.cornering))

    def vote(self, x: np.ndarray, contacts: Contacts, slip: np.ndarray, linearity: Scalar) -> None:
        """`slip` is by how many m/s each wheel may slip."""
        block, period = self.block, self.block.period
        smoothing = period / (period + _FILTER_TIME)
        self.cornering += smoothing * (self._cornering(x[VX]) - self.cornering)
        hold = _HOLD_TIME + _SLIDE_HOLD_TIME * (1 - linearity)
        self.cornering_peak = max(
            _median(abs(self.cornering)), self.cornering_peak * (1 - period / hold)
        )

        # The wheels of each axle give a yaw rate too. With ay they can take the gyro's place.
        levers = block.body.tracks * contacts.cos[::2]
        by_wheels = x[YAW_RATE] + (contacts.sliding[1::2] - contacts.sliding[::2]) / levers
        by_ay = block.ay * x[VX] / max(x[VX] ** 2, _MIN_SPEED**2)
        residuals = block.yaw_rate - np.array([*by_wheels, by_ay])
        self.gyro_residuals += smoothing * (residuals - self.gyro_residuals)
        margins = np.array([*((slip[::2] + slip[1::2]) / levers), 0])
        agreed = max(min(*(self.gyro_residuals - margins)), -max(*(self.gyro_residuals + margins)))
        failed = max(agreed, abs(self.gyro_fault)) > _GYRO_MARGIN
        trusted = block.wheels.has_wheel_speeds * self.straight * (max(*margins) < 0.2)
        correction = smoothing * trusted * (_median(self.gyro_residuals) - self.gyro_fault)
        self.gyro_fault += np.where(failed, correction, -period / _RECOVERY_TIME * self.gyro_fault)

    def limit_drift(self, kalman: Kalman) -> None:
        """On a straight road, bound the rear axle's slip angle by a pseudo-measurement."""
        x, arm = kalman.prior, self.block.body.cg_to_rear
        drift, limit = x[VY] - arm * x[YAW_RATE], _MAX_REAR_SLIP * max(abs(x[VX]), _MIN_SPEED)
        excess = dead_zone(drift, -limit, limit)
        variance = (limit / 4) ** 2 / max(self.straight * (excess != 0), 1e-12)
        kalman.update({VY: 1, YAW_RATE: -arm}, -excess, variance)

    def _cornering(self, vx: Scalar) -> np.ndarray:
        block = self.block
        front, rear = 1 / (GRAVITY * block.model.cornering_stiffness)
        length = block.body.cg_to_front + block.body.cg_to_rear + max(front - rear, 0) * vx**2
        return np.array([block.steer * vx**2 / length, self.yaw_rate * vx, block.ay])


def _median(three: np.ndarray) -> Scalar:
    return max(min(three[0], three[1]), min(max(three[0], three[1]), three[2]))
