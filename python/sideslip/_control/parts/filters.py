"""Filters and static nonlinearities, for a block's `step`."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

_T = TypeVar("_T", float, np.ndarray)


def low_pass(last: _T, target: _T, time_constant: float, period: float) -> _T:
    """One sample of a first-order lag, exact for a target that is held."""
    return target + (last - target) * np.exp(-period / np.maximum(time_constant, 1e-12))


def euler_low_pass(last: _T, target: _T, time_constant: float, period: float) -> _T:
    """The same by the backward Euler method, which needs no exponential."""
    return last + period / (period + time_constant) * (target - last)


def dead_zone(value: float, low: float, high: float) -> float:
    """How far `value` lies outside the band."""
    return value - np.clip(value, low, high)


def clip_towards(value: float, edge: float) -> float:
    """`value`, kept between zero and `edge`, whichever sign that has."""
    return np.clip(value, np.minimum(edge, 0), np.maximum(edge, 0))
