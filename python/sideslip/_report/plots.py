"""What a plot shows. A page draws it interactively, and `plots_figure` draws it for print."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from sideslip._report.style import add_legend, bounded, figure, plain, thinned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROUPS = 10_000
"""Of rows, each of which keeps its extremes in a trace. Up to twice as many rows all stay."""
_FEW_SAMPLES = 60

TraceStyle = Literal["solid", "dashed", "thin", "dots", "cones", "crosses", "outlines"]
_MATPLOTLIB: dict[TraceStyle, dict[str, Any]] = {
    "solid": {"linewidth": 1.4},
    "dashed": {"linewidth": 1.0, "linestyle": "--"},
    "thin": {"linewidth": 0.7},
    "dots": {"linestyle": "", "marker": "."},
    "cones": {"linestyle": "", "marker": "^"},
    "crosses": {"linestyle": "", "marker": "X"},
    "outlines": {"linewidth": 0.8},
}


class PlotTrace(NamedTuple):
    """A curve or a set of marks, in display units."""

    name: str
    colour: str
    x: np.ndarray
    y: np.ndarray
    style: TraceStyle = "solid"
    run: str = ""
    """The run with which it is switched on and off."""
    sets_scale: bool = True
    """A spin does not, as it would flatten the other runs into a line."""
    stopped: bool = False
    """A cross marks its end."""
    time: np.ndarray | None = None
    """Of each point, if x is not the time."""


class PlotBand(NamedTuple):
    """Shaded times, as rows of start and end."""

    name: str
    colour: str
    spans: np.ndarray
    run: str = ""


class Plot(NamedTuple):
    """One pair of axes. Without `x_label` it is a time plot."""

    label: str
    traces: Sequence[PlotTrace]
    bands: Sequence[PlotBand] = ()
    x_label: str = ""
    shape: Literal["normal", "flag", "tall", "to_scale"] = "normal"
    caption: str = ""


def log_trace(name: str, colour: str, time: np.ndarray, values: np.ndarray) -> PlotTrace:
    """A measurement, as dots if it has few samples."""
    style: TraceStyle = "dots" if len(time) < _FEW_SAMPLES else "thin"
    return PlotTrace(name, colour, *thinned(time, values, GROUPS), style)


def plots_figure(plots: Sequence[Plot]) -> Figure:
    """Time plots, one above the other."""
    rows = max(len(plots), 1)
    made, axes = figure(rows, height=0.8 + 1.6 * rows, width=7, sharex=True, squeeze=False)
    for ax, plot in zip(axes.flat, plots, strict=False):
        for trace in plot.traces:
            style = {"color": trace.colour, **_MATPLOTLIB[trace.style]}
            x, y = thinned(trace.x, bounded(trace.y))
            ax.plot(x, y, label=plain(trace.name), **style)
            if trace.stopped:
                ax.plot(x[-1:], y[-1:], "X", color=trace.colour, clip_on=False)
        for band in plot.bands:
            spans = [(start, end - start) for start, end in band.spans]
            style = {"color": band.colour, "alpha": 0.12, "linewidth": 0, "label": plain(band.name)}
            ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **style)
        scaled = [trace.y[np.isfinite(trace.y)] for trace in plot.traces if trace.sets_scale]
        if 0 < len(scaled) < len(plot.traces) and len(values := bounded(np.concatenate(scaled))):
            margin = 0.1 * np.ptp(values) or 1.0
            ax.set_ylim(values.min() - margin, values.max() + margin)
        ax.set_title(plain(plot.label), loc="left", fontsize=9)
        ax.margins(x=0)
        ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-2, 5))
    axes[-1, 0].set_xlabel("Time [s]", fontsize=9)
    add_legend(made)
    return made
