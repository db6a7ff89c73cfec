"""Consistent initialisation: values pass along the connections until they settle."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np

from sideslip._base.errors import SideslipWarning
from sideslip._master.plan import Plan, SignalLayout

MAX_PASSES = 300
TOLERANCE = 1e-13
TINY = 1e-18
"""A change that does not matter, even in a value that tends to zero."""
HUGE = 1e20
"""A loop whose values have grown this far is given up before they overflow."""


def settle(plan: Plan, exchange: Callable[[SignalLayout], None]) -> None:
    """`exchange` sets a layout's inputs and reads its outputs, in initialisation mode."""
    starts = plan.signals.copy()
    opened: set[int] = set()
    while unsettled := _iterate(plan, starts, opened, exchange):
        opened.update(unsettled)
    if opened:
        connection = plan.feedback[min(opened)]
        warnings.warn(
            f"The initial values do not settle in the loop through {connection.source} -> "
            f"{connection.target}, so that input keeps its start value until the first step. "
            "A state or a delay in the loop would avoid this.",
            SideslipWarning,
            stacklevel=5,
        )


def _iterate(
    plan: Plan,
    starts: np.ndarray,
    opened: set[int],
    exchange: Callable[[SignalLayout], None],
) -> list[int]:
    """Start afresh, with the `opened` signals cut. Returns those that do not settle."""
    signals, feedback, cut = plan.signals, list(plan.feedback), list(opened)
    watched = np.array([slot for slot in feedback if slot not in opened], dtype=np.intp)
    # The loop passes on no NaN, so an input keeps its start until its source has been read.
    signals[:] = starts
    signals[feedback] = np.nan
    for _ in range(MAX_PASSES):
        before = signals[watched]
        signals[cut] = np.nan
        for layout in plan.initial_order:
            exchange(layout)
        after = signals[watched]
        if before.tobytes() == after.tobytes():
            return []
        with np.errstate(all="ignore"):
            moving = ~(np.abs(after - before) <= TOLERANCE * np.abs(after) + TINY)
        moving &= np.isfinite(after)
        if not moving.any():
            return []
        if (np.abs(after[moving]) > HUGE).any() and np.isfinite(before[moving]).all():
            break
    return watched[moving].tolist()
