"""The panels of a paper's figures, in the units that engineers read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from sideslip._base.units import conversion
from sideslip._papers.paper_run import PaperRun
from sideslip._signals import SIGNALS

CurveStyle = Literal["line", "dashed", "guide", "marked", "points", "dots", "density", "bars"]


class Curve(NamedTuple):
    """A label keeps its colour throughout a paper; "none" is grey.

    A "guide" is a dashed black line, for a reference or a limit. The `x` of "bars" are names.
    A "density" shades how many of its points fall in each cell.
    """

    label: str
    x: np.ndarray | Sequence[float] | Sequence[str]
    y: np.ndarray | Sequence[float]
    style: CurveStyle = "line"


class Panel(NamedTuple):
    """One pair of axes. The labels name the units that the curves are in."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    title: str = ""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log: Literal["", "x", "y", "xy"] = ""
    """The axes that are logarithmic."""


def over_time(
    signal: str,
    runs: Mapping[str, PaperRun],
    *,
    reference: PaperRun | None = None,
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


def computed(
    label: str, runs: Mapping[str, PaperRun], signal: Callable[[PaperRun], np.ndarray]
) -> Panel:
    """Any function of each run over time."""
    return Panel("Time [s]", label, [Curve(n, run.time, signal(run)) for n, run in runs.items()])


def paths(runs: Mapping[str, PaperRun]) -> Panel:
    """Each run from above."""
    curves = [Curve(name, run["x"], run["y"]) for name, run in runs.items()]
    return Panel("x [m]", "y [m]", curves)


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
