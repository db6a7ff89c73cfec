"""The estimator's tyre: the Magic Formula in combined slip, with its derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sideslip._vehicle.traceable import Array, Values

_SLIDING = 4.0
"""Normalised slip from which the force turns against the sliding velocity, as in Pacejka89."""
_TINY = 1e-12


class TyreForces(NamedTuple):
    """Forces per unit of load. Each member has a row along the wheel and a row across it."""

    force: np.ndarray
    by_along: np.ndarray
    """The derivative by the force that a linear tyre would give along the wheel."""
    by_across: np.ndarray
    by_friction: np.ndarray
    """The derivative by the logarithm of the friction."""
    secant: np.ndarray
    """One row: the force over a linear tyre's. It falls from 1 as the tyre saturates."""


def combined_slip_forces(
    linear: Array, stiffness: Array, friction: Array, shape: Values, curvature: Values
) -> TyreForces:
    """The forces of tyres that would give `linear` if they never saturated.

    `linear` and `stiffness` have a row along and a row across the wheel, per unit of load.
    """
    size = np.sqrt(linear[0] ** 2 + linear[1] ** 2 + _TINY)
    demand = size / friction
    x = demand / shape
    argument = x - curvature * (x - np.arctan(x))
    angle = shape * np.arctan(argument)
    magnitude = friction * np.sin(angle)
    # Past the peak the slope counts as zero: its sign would send the filter the wrong way.
    slope = (1 - curvature * x**2 / (1 + x**2)) / (1 + argument**2)
    tangent = np.maximum(np.cos(angle), 0) * slope

    blend = (stiffness[0] + stiffness[1]) * (0.5 / _SLIDING**4) * (demand**2) ** 2
    weight = 1 + blend / stiffness
    aim = weight * linear
    inverse = 1 / np.sqrt(aim[0] ** 2 + aim[1] ** 2 + _TINY)
    direction = aim * inverse
    # A change of slip stretches the force along its direction, and turns it.
    normal = np.array([-direction[1], direction[0]])
    stretch, turn = linear * (tangent / size), normal * weight * (magnitude * inverse)
    secant = magnitude / size
    # Without slip there is no direction, and the tyre is linear.
    rest = _TINY / size**2
    by_along = direction * stretch[0] + normal * turn[0]
    by_across = direction * stretch[1] + normal * turn[1]
    by_along[0] += rest
    by_across[1] += rest
    by_friction = direction * (magnitude - tangent * size)
    return TyreForces(direction * magnitude, by_along, by_across, by_friction, secant)
