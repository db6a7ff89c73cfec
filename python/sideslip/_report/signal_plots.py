"""Signals that the report knows nothing about: a controller's own, or those of an SSP."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, Any

from sideslip._report.run_view import RunView, add_legend
from sideslip._report.style import COLOURS, figure, labelled, plain, signal_unit
from sideslip._signals import WHEELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHEEL = re.compile(rf"(.+_)({'|'.join(WHEELS)})")


def split_constant(runs: list[RunView], names: list[str]) -> tuple[list[str], list[list[Any]]]:
    """The names of the signals that vary, and for each other one a row of its values."""
    varying, rows = [], []
    for name in names:
        columns = (shown.run[name] if shown.has(name) else None for shown in runs)
        ranges = [None if values is None else (values.min(), values.max()) for values in columns]
        if any(ends and ends[0] != ends[1] for ends in ranges):
            varying.append(name)
        else:
            factor, unit = _unit(runs, name)
            rows.append([labelled(name, unit), *(ends and factor * ends[0] for ends in ranges)])
    return varying, rows


def panels(runs: list[RunView], names: list[str]) -> dict[str, list[str]]:
    """The signals of each panel, by title. Where colour is free, the four wheels share one."""
    found: dict[str, list[str]] = {}
    for name in names:
        wheel = _WHEEL.fullmatch(name) if len(runs) == 1 else None
        found.setdefault(f"{wheel[1]}*" if wheel else name, []).append(name)
    return {title if signals[1:] else signals[0]: signals for title, signals in found.items()}


def signals_figure(runs: list[RunView], wanted: dict[str, list[str]]) -> Figure:
    """These panels, side by side in rows."""
    columns = 1 if len(wanted) < 3 else 2 if len(wanted) < 9 else 3
    rows = math.ceil(len(wanted) / columns)
    made, axes = figure(rows, columns, height=0.7 + 1.7 * rows, sharex=True, squeeze=False)
    for ax in axes.flat[len(wanted) :]:
        ax.remove()
    for ax, (title, names) in zip(axes.flat, wanted.items(), strict=False):
        for name in names:
            factor, unit = _unit(runs, name)
            style: dict[str, Any] = {} if runs[1:] else {"label": ""}
            if names[1:]:
                style = {"color": COLOURS[1 + WHEELS.index(name[-2:])], "label": name[-2:]}
            for shown in runs:
                if shown.has(name):
                    shown.plot(ax, factor * shown.run[name], **style)
        most = 120 // columns
        title = title if len(title) <= most else f"…{title[-most:]}"
        ax.set_title(plain(labelled(title, unit)), loc="left", fontsize=9)
        ax.margins(x=0)
    for ax in made.axes[-columns:]:
        ax.tick_params(labelbottom=True)
        ax.set_xlabel("Time [s]", fontsize=9, visible=True)
    add_legend(made)
    return made


def _unit(runs: list[RunView], name: str) -> tuple[float, str]:
    return signal_unit(name, next(shown.run.units[name] for shown in runs if shown.has(name)))
