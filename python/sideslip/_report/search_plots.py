"""The course of a search, and its outcome over each key."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sideslip._base.units import conversion
from sideslip._report.style import (
    COLOURS,
    GREY,
    INK,
    RED,
    add_legend,
    bounded,
    engineering,
    figure,
    labelled,
    panel_grid,
    plain,
)
from sideslip._study.search.falsify import Falsification
from sideslip._study.search.tune import Tuning
from sideslip._study.sweep.values import cell, quantity, si_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_KEYS, _COLUMNS = 12, 4


def history_figure(result: Falsification | Tuning) -> Figure:
    """The margin or the objective of each case, in the order of the search."""
    made, ax = figure(height=3.4)
    _scatter(ax, result, np.arange(1, len(result.history) + 1))
    ax.set_xlabel("Trial" if isinstance(result, Tuning) else "Case")
    ax.set_ylabel(_outcome(result)[1])
    stages = [row.get("stage", row.get("round")) for row in result.history]
    for index in range(1, len(stages)):
        if (stage := stages[index]) != stages[index - 1]:
            ax.axvline(index + 0.5, color=GREY, linewidth=0.8)
            text = f" round {stage}" if isinstance(result, Tuning) else " shrinking"
            ax.text(index + 0.5, 1, text, transform=ax.get_xaxis_transform(), va="top", color=GREY)
    add_legend(made)
    return made


def keys_figure(result: Falsification | Tuning) -> Figure | None:
    """The same over each key that takes numbers."""
    numeric = (
        k for k in result.values if all(isinstance(r[k], int | float) for r in result.history)
    )
    if not (keys := list(numeric)[:_MAX_KEYS]):
        return None
    made, axes = panel_grid(len(keys), _COLUMNS, 2.5, sharey=True)
    for ax, key in zip(axes, keys, strict=True):
        gain, offset, unit = key_scale(result, key)
        _scatter(ax, result, gain * np.array([row[key] for row in result.history]) + offset)
        ax.axvline(gain * float(cell(result.values[key])) + offset, color=INK, linewidth=0.8)
        ax.set_xlabel(plain(labelled(key, unit)), fontsize=9)
    for ax in axes[::_COLUMNS]:
        ax.set_ylabel(_outcome(result)[1], fontsize=9)
    return made


def key_scale(result: Falsification | Tuning, key: str) -> tuple[float, float, str]:
    """The gain and offset from SI to the unit in which a key's range was written, and that unit."""
    if (given := quantity(result.values[key])) and given.unit:
        return *conversion(si_unit(given.unit), given.unit), given.unit
    return 1.0, 0.0, "" if result.units.get(key) == "1" else result.units.get(key, "")


def _outcome(result: Falsification | Tuning) -> tuple[np.ndarray, str]:
    """What the search optimised, with NaN for a failed run, and its label."""
    column, factor, label = "margin", 100.0, "Margin [% of the limit]"
    if isinstance(result, Tuning):
        factor, unit = engineering(result.units[result.objective])
        column, label = "objective", plain(labelled(result.objective, unit))
    return bounded(factor * np.array([row[column] for row in result.history], float)), label


def _scatter(ax: Axes, result: Falsification | Tuning, x: np.ndarray) -> None:
    values, passed = _outcome(result)[0], np.array([row["passed"] for row in result.history])
    failed = np.isnan(values)
    for rows, colour, label in (
        (passed, COLOURS[0], "meets the requirements" * bool(result.required)),
        (~passed & ~failed, RED, "breaks one"),
    ):
        if rows.any():
            ax.plot(x[rows], values[rows], ".", color=colour, label=label, alpha=0.8)
    if failed.any():
        x, y, on_axis = x[failed], np.zeros(failed.sum()), ax.get_xaxis_transform()
        ax.plot(x, y, "x", color=INK, label="failed to run", transform=on_axis, clip_on=False)
    if isinstance(result, Falsification):
        ax.axhline(0, color=GREY, linewidth=0.8)
