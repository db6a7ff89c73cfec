"""Reference models: the motion that the driver asks for."""

from __future__ import annotations

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter
from sideslip._control.parts.part import Part
from sideslip._vehicle.rig import Rig


class SteadyTurn(Part):
    """The linear vehicle's steady turn. It reads the block's `wheelbase` and `vx`.

    Towards and past the critical speed, its yaw gain stays at `max_gain` times a neutral vehicle's.
    """

    understeer_gradient = Parameter(0.0, "rad.s2/m", "Of the reference; by default the vehicle's")

    def __init__(self, max_gain: float = 20.0) -> None:
        super().__init__()
        self.max_gain = max_gain

    def design(self, rig: Rig, *, past_critical_speed: bool = False) -> None:
        """Take the vehicle's understeer gradient, and refuse a speed that has no steady turn."""
        self.block.set_defaults(understeer_gradient=rig.vehicle.understeer_gradient)
        gradient = self.understeer_gradient
        critical = (-self.block.wheelbase / gradient) ** 0.5 if gradient < 0 else np.inf
        if rig.speed >= critical and not past_critical_speed:
            raise InputError(
                f"controller.understeer_gradient: with {gradient:.3g} rad per m/s2 "
                f"the reference model has a critical speed of {critical:.3g} m/s, so it has no "
                f"steady turn at {rig.speed:.3g} m/s. Set understeer_gradient = 0 for a neutral "
                "reference, or lower manoeuvre.speed."
            )

    def yaw_gain(self) -> float:
        """Steady yaw rate per steer angle: Elmi (16), Jeong (19)."""
        speed, wheelbase = self.block.vx, self.block.wheelbase
        length = wheelbase + self.understeer_gradient * speed**2
        return speed / max(length, wheelbase / self.max_gain)


def steady_sideslip(yaw_rate: float, speed: float, cg_to_rear: float, compliance: float) -> float:
    """The sideslip in a steady turn. `compliance` is the rear slip angle per m/s2."""
    return yaw_rate * (cg_to_rear / speed - compliance * speed)


def yaw_rate_at_grip(mu: float, speed: float) -> float:
    """The steady yaw rate that uses all of the road's friction. It is never quite zero."""
    return np.maximum(mu, 1e-6) * GRAVITY / speed
