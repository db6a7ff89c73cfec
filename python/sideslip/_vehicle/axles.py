"""A vehicle's values by axle and by wheel."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, Protocol

import numpy as np

from sideslip._base.units import GRAVITY

Axle = Literal["front", "rear"]
AXLES: tuple[Axle, Axle] = ("front", "rear")

# For the wheels fl, fr, rl and rr.
LEFT = np.array([1.0, -1.0, 1.0, -1.0])
FRONT = np.array([1.0, 1.0, 0.0, 0.0])
OTHER_SIDE = [1, 0, 3, 2]
"""The index of the other wheel on each wheel's axle."""


class _Derived(Protocol):
    """The properties of a `Vehicle` that are used beside its keys."""

    @property
    def sprung_mass(self) -> float: ...
    @property
    def roll_arm(self) -> float: ...
    @property
    def roll_gradient(self) -> float: ...


def rear_weight(keys: Mapping[str, float], name: str) -> float:
    """The rear axle's weight in the mean that the key `name` stores."""
    if name == "roll_centre_height":
        return keys["cg_to_front"] / (keys["cg_to_front"] + keys["cg_to_rear"])
    return 0.5


def at_axle(keys: Mapping[str, float], name: str, axle: Axle) -> float:
    """One axle's value of a quantity that is stored as a mean and a difference."""
    share = rear_weight(keys, name) - (axle == "rear")
    return keys[name] + share * keys.get(f"{name}_difference", 0.0)


def front_and_rear(vehicle: _Derived, name: str) -> np.ndarray:
    """Both axles' values, from NAME_front and NAME_rear, or from a mean and a difference."""
    keys = vars(vehicle)
    if name in keys:
        return np.array([at_axle(keys, name, axle) for axle in AXLES])
    return np.array([getattr(vehicle, f"{name}_{axle}") for axle in AXLES])


def compliance_ratio(vehicle: _Derived, axle: Axle) -> float:
    """The axle's cornering compliance in a gentle, steady turn, over that of its tyres alone.

    The terms are those of Bundorf's cornering compliance, each per unit of lateral acceleration.
    """
    v = vars(vehicle)
    other_arm = v["cg_to_rear" if axle == "front" else "cg_to_front"]
    wheelbase = v["cg_to_front"] + v["cg_to_rear"]
    mass = v["mass"] * other_arm / wheelbase
    # Trail and toe-in move the line of each axle's force rearward, which shifts their shares.
    front, rear = (v["pneumatic_trail"] + v[f"toe_{a}"] * at_axle(v, "track", a) / 2 for a in AXLES)
    force_ratio = 1 + (rear if axle == "front" else -front) / other_arm
    force_ratio /= 1 + (rear - front) / wheelbase

    sprung_share = vehicle.sprung_mass / v["mass"]
    roll_centre_rise = at_axle(v, "roll_centre_height", axle) - v["roll_centre_height"]
    link_height = v["cg_height"] - sprung_share * (vehicle.roll_arm - roll_centre_rise)
    link_height -= (1 - sprung_share) * v["wheel_radius"] * v[f"roll_camber_{axle}"]
    roll_moment = v[f"roll_stiffness_{axle}"] * vehicle.roll_gradient + link_height * mass
    load_transfer_ratio = 2 * roll_moment / (at_axle(v, "track", axle) * mass * GRAVITY)
    # Load transfer stiffens the outer tyre, whose toe and camber then outweigh the inner one's.
    peak = v["tyre_stiffness_peak_load"]
    imbalance = load_transfer_ratio * (peak**2 - 1) / (peak**2 + 1)

    thrust = v["camber_stiffness_ratio"]
    steer = (
        (v[f"toe_{axle}"] - thrust * v[f"camber_{axle}"]) * imbalance
        + (v[f"roll_steer_{axle}"] - thrust * v[f"roll_camber_{axle}"]) * vehicle.roll_gradient
        + v[f"compliance_steer_{axle}"] * force_ratio * mass
    )
    return force_ratio - steer * v[f"cornering_stiffness_{axle}"] / mass
