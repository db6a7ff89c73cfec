"""A sweep's columns as a report shows them: in words, and in display units."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping

import numpy as np

from sideslip._base.errors import SideslipError
from sideslip._base.units import conversion
from sideslip._report import facts
from sideslip._report.style import COLOURS, engineering, labelled, signal_label
from sideslip._report.sweep_plots import Factor, MetricColumn
from sideslip._scenario.choices import load_metrics
from sideslip._study.metrics import METRICS
from sideslip._study.sweep.table import Sweep, given_scenario

Labels = Mapping[str, str]


def column_labels(result: Sweep) -> dict[str, str]:
    """The label of each column. No two are the same."""
    definitions = dict(METRICS)
    if scenario := given_scenario(result):
        with contextlib.suppress(SideslipError):  # Their file may be gone by now.
            own = load_metrics(scenario.data.get("metrics", ()), result.name)
            definitions |= {each.name: each for each in own}
    labels = {name: facts.key_label(name) for name in result.names}
    labels |= {name: definitions[name].label for name in result.metrics if name in definitions}
    for name in result.metrics:
        if name not in definitions and name.startswith("rms_error_"):
            labels[name] = f"RMS error of {signal_label(name.removeprefix('rms_error_')).lower()}"
    taken = list(labels.values())
    return {name: label if taken.count(label) == 1 else name for name, label in labels.items()}


def is_numeric(column: np.ndarray) -> bool:
    return column.dtype != object and bool(np.isfinite(column).any())


def column_scale(result: Sweep, name: str) -> tuple[float, float, str]:
    """The gain and offset to the unit shown, and its name. A key is shown as it was written."""
    unit = result.units.get(name, "")
    if name not in result.metrics:
        written = result.display_units.get(name, unit)
        return (*conversion(unit, written), "" if written == "1" else written)
    gain, shown = engineering(unit)
    return gain, 0.0, shown


def metric_column(result: Sweep, name: str, labels: Labels) -> MetricColumn:
    gain, _, unit = column_scale(result, name)
    values = gain * result[name].astype(float)
    values[np.isinf(values)] = math.nan
    is_flag = isinstance(next(r[name] for r in result.rows() if r[name] is not None), bool)
    label = labelled(labels.get(name, name), "share of runs" if is_flag else unit)
    return MetricColumn(label, values, is_flag)


def choice_factor(result: Sweep, labels: Labels) -> Factor:
    """The combinations of cases and names, if they are few and have several runs each."""
    groups = combined([f for f in grid_factors(result, labels) if f.numbers is None], len(result))
    are_few = len(groups.levels) <= min(len(COLOURS), len(result) / 2)
    return groups if are_few else combined([], len(result))


def grid_columns(result: Sweep) -> list[str]:
    """The columns whose every combination was run."""
    return ["case", *result.grid] if result.cases else list(result.grid)


def grid_factors(result: Sweep, labels: Labels) -> list[Factor]:
    """The cases and the keys of the grid, where they take more than one value."""
    factors = (column_factor(result, name, labels) for name in grid_columns(result))
    return [factor for factor in factors if len(factor.levels) > 1]


def column_factor(result: Sweep, name: str, labels: Labels) -> Factor:
    column, label = result[name], labels.get(name, name)
    if column.dtype in (object, bool):
        order = {level: code for code, level in enumerate(dict.fromkeys(column.tolist()))}
        levels = [
            str(level).lower() if column.dtype == bool else facts.short_value(level)
            for level in order
        ]
        legend = [f"{label} = {level}" for level in levels] if column.dtype == bool else levels
        return Factor(label, levels, np.array([order[v] for v in column.tolist()]), None, legend)
    gain, offset, unit = column_scale(result, name)
    numbers, codes = np.unique(gain * column + offset, return_inverse=True)
    levels = [f"{each:.4g}" if abs(each) < 1e4 else f"{each:.6g}" for each in numbers]
    legend = [f"{label} = {level} {unit}".rstrip() for level in levels]
    finite = numbers if np.isfinite(numbers).all() else None
    return Factor(labelled(label, unit), levels, codes, finite, legend)


def combined(factors: list[Factor], runs: int) -> Factor:
    """One factor whose levels are all combinations of theirs."""
    levels, codes = [""], np.zeros(runs, dtype=int)
    for factor in factors:
        levels = [f"{a}, {b}" if a else b for a in levels for b in factor.legend]
        codes = codes * len(factor.levels) + factor.codes
    return Factor("", levels, codes)
