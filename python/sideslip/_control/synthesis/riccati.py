"""The linear quadratic regulator, with errors that say what to change."""

from __future__ import annotations

import warnings

import numpy as np

from sideslip._base.errors import InputError
from sideslip._control.synthesis.cache import cached_design

_ON_AXIS = 1e-9
"""1/s. A pole whose real part is above minus this does not decay."""


def is_stable(a: np.ndarray) -> bool:
    """Whether every mode of x' = a x decays."""
    return bool(np.linalg.eigvals(a).real.max() < -_ON_AXIS)


def unreachable_poles(a: np.ndarray, b: np.ndarray) -> list[complex]:
    """The poles that no feedback through `b` can move, by Hautus' test."""
    column = b / (np.linalg.norm(b) or 1)
    return [
        pole
        for pole in np.linalg.eigvals(a)
        if np.linalg.matrix_rank(np.column_stack([pole * np.eye(len(a)) - a, column]), rtol=1e-12)
        < len(a)
    ]


def check_stabilisable(a: np.ndarray, b: np.ndarray) -> None:
    """Mulia (15) to (19): a pole that feedback cannot move must be stable already."""
    for pole in unreachable_poles(a, b):
        if pole.real > -_ON_AXIS:
            raise InputError(
                f"vehicle: it cannot be stabilised, as the actuator has no hold on its pole at "
                f"{pole:.3g} 1/s. Raise roll_damping_front or roll_damping_rear, or change "
                "controller.design_speed."
            )


def solve_lqr(a: np.ndarray, b: np.ndarray, q: np.ndarray, r: float) -> np.ndarray:
    """The gain of u = -gain x that minimises the integral of x' q x + r u^2."""
    import control

    check_stabilisable(a, b)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # In N.m, b is near 1e-4 and r near 1e-9. A scaled input keeps the problem well posed.
            scaled = control.lqr(a, b[:, None] / np.sqrt(r), (q + q.T) / 2, 1, method="scipy")[0]
        gain: np.ndarray = scaled[0] / np.sqrt(r)
        if is_stable(a - np.outer(b, gain)):
            return gain
    except (np.linalg.LinAlgError, ValueError):
        pass
    raise InputError(
        "controller.q: no stabilising gain follows from these weights. Give an integral state a "
        "weight above zero, and bring q and r closer to their defaults."
    )


lqr_gain = cached_design(solve_lqr)
