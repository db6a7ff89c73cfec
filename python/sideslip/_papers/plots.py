"""Panels of signals over time, in the units that engineers read."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from sideslip._base.units import conversion
from sideslip._master.result import Result
from sideslip._papers.findings import Curve, Panel
from sideslip._signals import SIGNALS

DEG = math.degrees(1)


def over_time(
    signal: str,
    runs: Mapping[str, Result],
    *,
    reference: Result | None = None,
    title: str = "",
    y_range: tuple[float, float] | None = None,
) -> Panel:
    """A signal of each run, and the `<signal>_ref` of `reference`."""
    record = SIGNALS[signal]
    unit = record.display_unit
    label = f"{record.label} [{unit}]" if unit else record.label
    factor = 1.0 if unit in (record.unit, "") else conversion(record.unit, unit)[0]
    curves = [Curve(name, run.time, run[signal] * factor) for name, run in runs.items()]
    if reference is not None:
        desired = reference[f"{signal}_ref"] * factor
        curves.append(Curve("desired", reference.time, desired, "guide"))
    return Panel("Time [s]", label, curves, title, y_range=y_range)


def paths(runs: Mapping[str, Result], title: str = "") -> Panel:
    """Each run from above."""
    curves = [Curve(name, run["x"], run["y"]) for name, run in runs.items()]
    return Panel("x [m]", "y [m]", curves, title)


def points(x: np.ndarray, y: np.ndarray, groups: Mapping[str, np.ndarray]) -> list[Curve]:
    """A point for each draw, coloured by the group whose mask it is in."""
    return [Curve(label, x[mask], y[mask], "points") for label, mask in groups.items()]


def level(label: str, x: np.ndarray, y: float) -> Curve:
    """A horizontal guide across the draws."""
    return Curve(label, [x.min(), x.max()], [y, y], "guide")


def zoomed(panel: Panel) -> Panel:
    """The panel, cut at three times the controlled runs' range, lest a spin dwarf them."""
    controlled = np.concatenate([curve.y for curve in panel.curves if curve.label != "none"])
    every = np.concatenate([curve.y for curve in panel.curves])
    span = float(np.ptp(controlled))
    low = max(every.min() - span / 20, controlled.min() - span)
    high = min(every.max() + span / 20, controlled.max() + span)
    return panel._replace(y_range=(low, high)) if span else panel
