"""The lateral curve of `Sideslip.Tyres.Pacejka89`, on floats, arrays or CasADi symbols."""

from __future__ import annotations

import sys
from types import ModuleType
from typing import Protocol

import numpy as np

from sideslip._vehicle.traceable import Array, Values

_TINY = 1e-9
"""Keeps the curve finite on a road without friction, as in the Modelica class."""


class TyreShape(Protocol):
    """The keys of a `Vehicle` that shape the curve. A block may declare them as parameters."""

    tyre_shape: float
    tyre_curvature: float
    tyre_load_sensitivity: float
    tyre_stiffness_peak_load: float


def peak_force(load: Values, mu: Values, static_load: Values, shape: TyreShape) -> Array:
    """The most that one tyre can transmit in any direction: `mu * load` at its static load."""
    maths = _maths(load, mu, static_load, shape.tyre_load_sensitivity)
    load = maths.fmax(load, 0)
    return load * _friction(load / static_load, mu, shape, maths)


def lateral_force(
    slip: Values, load: Values, mu: Values, stiffness: Values, static_load: Values, shape: TyreShape
) -> Array:
    """The force of one freely rolling tyre. A positive slip gives a negative force.

    `slip` is the wheel's lateral speed over its forward speed, the tangent of the slip angle.
    `stiffness` (N/rad) and `static_load` (N) are that tyre's: half of its axle's.
    """
    c, e, peak_load = shape.tyre_shape, shape.tyre_curvature, shape.tyre_stiffness_peak_load
    maths = _maths(
        slip, load, mu, stiffness, static_load, c, e, peak_load, shape.tyre_load_sensitivity
    )
    load = maths.fmax(load, 0)
    ratio = load / static_load
    friction = _friction(ratio, mu, shape, maths)
    # Pacejka's a3 sin(2 atan(Fz / a4)), divided by the load.
    slope = stiffness / static_load * (peak_load**2 + 1) / (peak_load**2 + ratio**2)
    x = slope * slip / (c * friction + _TINY)
    return -friction * load * maths.sin(c * maths.atan(x - e * (x - maths.atan(x))))


def _friction(load_ratio: Values, mu: Values, shape: TyreShape, maths: ModuleType) -> Array:
    return maths.fmax(mu, 0) * maths.fmax(1 - shape.tyre_load_sensitivity * (load_ratio - 1), 0.5)


def _maths(*values: object) -> ModuleType:
    """CasADi if any value is one of its matrices, else NumPy. CasADi is slow to import."""
    symbolic = any(type(value).__module__.startswith("casadi") for value in values)
    return sys.modules["casadi"] if symbolic else np
