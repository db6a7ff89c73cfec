"""The linear vehicle models that controllers are designed on.

The states are sideslip and yaw rate, then roll and roll rate. The inputs are the steer angle
and the yaw moment.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._vehicle.traceable import Scalar
from sideslip._vehicle.vehicle import Vehicle

STATES = ("sideslip", "yaw_rate", "roll", "roll_rate")
SIDESLIP, YAW_RATE = 0, 1
STEER, YAW_MOMENT = 0, 1


class Chassis(NamedTuple):
    """What the models need of a vehicle. For Monte Carlo, a member may be an array of draws."""

    sprung_mass: Scalar
    roll_arm: Scalar
    cg_to_front: Scalar
    cornering_stiffness_front: Scalar
    cornering_stiffness_rear: Scalar
    roll_inertia: Scalar
    yaw_inertia: Scalar
    unsprung_mass: Scalar
    wheelbase: Scalar
    roll_stiffness: Scalar
    roll_damping: Scalar

    @classmethod
    @lru_cache(maxsize=8)
    def of(cls, vehicle: Vehicle) -> Chassis:
        """With the effective axle stiffness, which includes the suspension's kinematics."""
        derived = {
            "cornering_stiffness_front": vehicle.effective_cornering_stiffness_front,
            "cornering_stiffness_rear": vehicle.effective_cornering_stiffness_rear,
            "roll_stiffness": vehicle.roll_stiffness_front + vehicle.roll_stiffness_rear,
            "roll_damping": vehicle.roll_damping_front + vehicle.roll_damping_rear,
        }
        return cls._make(derived[k] if k in derived else getattr(vehicle, k) for k in cls._fields)


class Model(NamedTuple):
    """x' = a x + b u. With arrays of draws in the chassis, the draw is the first index."""

    a: np.ndarray
    b: np.ndarray


def linear_model(chassis: Chassis, speed: float, order: int) -> Model:
    """The bicycle model (order 2), or the bicycle with roll (order 4)."""
    rows = equations(chassis, speed, order)
    both = np.empty((*np.broadcast(*chassis).shape, order, order + 2))
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            both[..., i, j] = entry
    return Model(both[..., :order], both[..., order:])


def equations(c: Chassis, speed: float, order: int) -> list[list[Scalar]]:
    """The rows of [a b]: Jeong (1) to (4) and Elmi (17), solved for the derivatives."""
    mass = c.sprung_mass + c.unsprung_mass
    l_f, l_r = c.cg_to_front, c.wheelbase - c.cg_to_front
    c_f, c_r = c.cornering_stiffness_front, c.cornering_stiffness_rear
    # Each list holds the factors of sideslip, yaw rate, roll, roll rate, steer and yaw moment.
    front = [-c_f, -c_f * l_f / speed, 0, 0, c_f, 0]
    rear = [-c_r, c_r * l_r / speed, 0, 0, 0, 0]
    force = [f + r for f, r in zip(front, rear, strict=True)]
    yaw = [(l_f * f - l_r * r) / c.yaw_inertia for f, r in zip(front, rear, strict=True)]
    yaw[-1] = 1 / c.yaw_inertia

    sway = c.sprung_mass * c.roll_arm if order == 4 else 0
    inertia = c.roll_inertia + sway * c.roll_arm - sway**2 / mass
    suspension = [0, 0, sway * GRAVITY - c.roll_stiffness, -c.roll_damping, 0, 0]
    roll = [(sway * f / mass + s) / inertia for f, s in zip(force, suspension, strict=True)]
    sideslip = [(f + sway * p) / (mass * speed) for f, p in zip(force, roll, strict=True)]
    sideslip[YAW_RATE] = sideslip[YAW_RATE] - 1

    rows: list[list[Scalar]] = [sideslip, yaw, [0, 0, 0, 1, 0, 0], roll]
    return [row[:order] + row[4:] for row in rows[:order]]


def with_integral(a: np.ndarray, b: np.ndarray) -> Model:
    """Adds a last state, the integral of reference minus yaw rate: Mulia (36), Elmi (38)."""
    wider = np.pad(a, (0, 1))
    wider[-1, YAW_RATE] = -1
    return Model(wider, np.append(b, 0))
