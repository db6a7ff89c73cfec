"""NHTSA's rollover manoeuvres, as a steering robot drives them while the vehicle coasts."""

from __future__ import annotations

import math

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter, State
from sideslip._vehicle.manoeuvre import Manoeuvre, built_in
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.traceable import Scalar
from sideslip._vehicle.vehicle import Vehicle

REFERENCE_SPEED = 80 / 3.6
REFERENCE_ACCELERATION = 0.3 * GRAVITY
"""NHTSA's angles are multiples of A, the steer for this acceleration at that speed."""
FISHHOOK_MULTIPLE = 6.5
FISHHOOK_RATE = math.radians(720)

_NEVER = 1e9


def estimate_reference_steer(vehicle: Vehicle) -> float:
    """A at the road wheel for the steady linear bicycle, and at least a fifth of Ackermann's."""
    ackermann = vehicle.wheelbase / REFERENCE_SPEED**2
    return REFERENCE_ACCELERATION * max(ackermann + vehicle.understeer_gradient, ackermann / 5)


class _SteeringRobot(Manoeuvre):
    hold_speed = False
    amplitude = Parameter(0.15, "rad", "Road-wheel angle", minimum=-1.5, maximum=1.5)
    start = Parameter(1.0, "s", "When the steering begins")
    rate = Parameter(0.8, "rad/s", "Road-wheel rate", minimum=1e-9)
    hold = Parameter(3.0, "s", "Time at the last angle", minimum=0)
    unwind = Parameter(2.0, "s", "Time to steer back to straight ahead", minimum=0)

    def scale(self, rig: Rig, multiple: float, handwheel_rate: float) -> None:
        self.set_defaults(
            amplitude=min(multiple * estimate_reference_steer(rig.vehicle), 1.5),
            rate=handwheel_rate / rig.vehicle.steering_ratio,
        )

    def rise(self) -> Scalar:
        return np.abs(self.amplitude) / self.rate


@built_in("j_turn")
class JTurn(_SteeringRobot):
    """Steers fast to a large angle, holds it, and unwinds."""

    hold = 4.0

    def design(self, rig: Rig) -> None:
        super().design(rig)
        self.scale(rig, multiple=8, handwheel_rate=math.radians(1000))

    def steering(self) -> Scalar:
        back = self.start + self.rise() + self.hold
        return self.amplitude * (self.ramp(self.start, self.rise()) - self.ramp(back, self.unwind))


@built_in("fishhook")
class Fishhook(_SteeringRobot):
    """Steers fast one way, and the other way just as the body's roll peaks."""

    roll_rate = reads("roll_rate")

    reversal_roll_rate = Parameter(
        math.radians(1.5), "rad/s", "Steer back when the roll rate has fallen to this", minimum=0
    )

    reversal = State(_NEVER, "s", "When the steering reversed")
    last_roll_rate = State(0.0, "rad/s", "Positive out of the first turn")

    def design(self, rig: Rig) -> None:
        super().design(rig)
        self.scale(rig, FISHHOOK_MULTIPLE, FISHHOOK_RATE)

    def steering(self) -> Scalar:
        rise = self.rise()
        first = self.ramp(self.start, rise)
        rolling = np.sign(self.amplitude) * self.roll_rate
        # A slow body is still below the threshold, on its way up, when the wheel arrives.
        fallen = (rolling <= self.reversal_roll_rate) * (rolling <= self.last_roll_rate)
        self.reversal = np.minimum(
            self.reversal, np.where((first >= 1) * fallen, self.time, _NEVER)
        )
        self.last_roll_rate = rolling

        second = self.ramp(self.reversal, 2 * rise)
        back = self.ramp(self.reversal + 2 * rise + self.hold, self.unwind)
        return self.amplitude * (first - 2 * second + back)
