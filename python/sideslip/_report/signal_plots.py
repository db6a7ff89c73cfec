"""Plots of any recorded signal: a controller's own, an SSP's, or one that the reader adds."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from sideslip._base.errors import InputError, suggest
from sideslip._report.plots import Plot
from sideslip._report.run_view import RunView
from sideslip._report.style import COLOURS, labelled, number, signal_label, signal_unit
from sideslip._signals import WHEEL_LABELS, WHEELS, per_wheel

_WHEEL = re.compile(rf"(.+_)({'|'.join(WHEELS)})")
_GROUPS = 3100
"""For the signals that the reader may add, which take most of a page's size."""
_MAX_POINTS = 4_000_000
"""Of all those together."""
_MIN_GROUPS = 200


def check_signals(runs: Sequence[RunView], names: Sequence[str]) -> None:
    """Refuse a name that no run has."""
    known = {name for view in runs for name in view.run}
    for name in names:
        if name not in known:
            raise InputError(f"plot {name}: no run has this signal. {suggest(str(name), known)}")


def split_constant(runs: list[RunView], names: list[str]) -> tuple[list[str], list[str]]:
    """The names of the signals that vary, and for each other one a line with its values."""
    varying, lines = [], []
    for name in names:
        columns = (view.run[name] if view.has(name) else None for view in runs)
        ranges = [None if values is None else (values.min(), values.max()) for values in columns]
        if any(ends and ends[0] != ends[1] for ends in ranges):
            varying.append(name)
        else:
            factor, unit = scale_of(runs, name)
            constants = (number(ends and factor * ends[0]) for ends in ranges)
            lines.append(f"{labelled(name, unit)} = {' | '.join(constants)}")
    return varying, lines


def signal_plot(runs: list[RunView], name: str) -> Plot:
    """One signal of every run that has it. An estimate or a sensor's reading is over the truth."""
    factor, unit = scale_of(runs, name)
    traces = []
    for view in (view for view in runs if view.has(name)):
        traces.append(view.trace(factor * view.run[name]))
        if (truth := _true_values(view, name)) is not None:
            traces.append(view.trace(factor * truth, "true", "dashed"))
    return Plot(labelled(signal_label(name), unit), traces)


def _true_values(view: RunView, name: str) -> np.ndarray | None:
    """What an estimate or a sensor's reading stands for, if the run has recorded that."""
    stem, _, suffix = name.rpartition("_")
    if suffix in ("estimate", "measured"):
        if view.has(stem):
            return view.run[stem]
        if view.has(*per_wheel(stem)):
            return np.mean([view.run[each] for each in per_wheel(stem)], axis=0)
    return None


def signal_plots(runs: list[RunView], names: Sequence[str]) -> Iterator[Plot]:
    """A plot for each signal. Where colour is free, the wheels share one."""
    groups: dict[str, list[str]] = {}
    for name in names:
        wheel = _WHEEL.fullmatch(name) if len(runs) == 1 else None
        groups.setdefault(f"{wheel[1]}*" if wheel else name, []).append(name)
    for pattern, signals in groups.items():
        if not signals[1:]:
            yield signal_plot(runs, signals[0])
            continue
        factor, unit = scale_of(runs, signals[0])
        traces = [
            runs[0]
            .trace(factor * runs[0].run[name])
            ._replace(name=WHEEL_LABELS[name[-2:]], colour=COLOURS[1 + WHEELS.index(name[-2:])])
            for name in signals
        ]
        label, comma, _ = signal_label(signals[0]).partition(", ")
        yield Plot(labelled(label if comma else pattern, unit), traces)


def every_signal(runs: list[RunView]) -> Iterator[tuple[str, Plot]]:
    """The plots that the reader can add, by the signal's name."""
    count = sum(len(view.run.names) for view in runs)
    groups = int(np.clip(_MAX_POINTS // (2 * count), _MIN_GROUPS, _GROUPS))
    coarse = [view._replace(groups=groups) for view in runs]
    for name in sorted({name for view in runs for name in view.run.names[1:]}):
        yield name, signal_plot(coarse, name)


def scale_of(runs: Sequence[RunView], name: str) -> tuple[float, str]:
    """The factor to a signal's display unit, and that unit."""
    return signal_unit(name, next(view.run.units[name] for view in runs if view.has(name)))
