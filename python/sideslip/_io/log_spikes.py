"""Spikes in a logged signal."""

from __future__ import annotations

import numpy as np

_THRESHOLD = 10
"""How many times the usual change between samples a spike stands out."""
_WIDE, _NEAR = 100, 10
"""The numbers of samples around it over which that change is taken."""


def despiked(values: np.ndarray) -> np.ndarray:
    """A Hampel filter: a spike of one or two samples becomes the median of five. Steps stay."""
    if len(values) <= _WIDE:
        return values
    median = np.median(_windows(values, 5), axis=1)
    change = np.abs(np.diff(values, prepend=values[0]))
    deviation = np.abs(values - median) / _THRESHOLD
    found = np.flatnonzero(deviation > _windows(change, _WIDE + 1).mean(axis=1))
    found = found[deviation[found] > np.median(_windows(change, _NEAR + 1)[found], axis=1)]
    cleaned = values.copy()
    cleaned[found] = median[found]
    return cleaned


def _windows(values: np.ndarray, size: int) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, size // 2, "reflect"), size)
