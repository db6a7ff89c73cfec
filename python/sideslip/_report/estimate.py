"""The report of `sideslip estimate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from sideslip._report.page import Page
from sideslip._report.run_view import add_legend, bounded
from sideslip._report.style import COLOURS, GREY, figure, labelled, plain, signal_unit, thinned
from sideslip._signals import signal_record

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.figure import Figure

    from sideslip._study.estimate import Estimate

_MAIN = tuple(f"{name}_estimate" for name in ("sideslip", "vx", "mu", "bank"))
_MAX_PANELS = 24


def error_rows(found: Estimate) -> list[list[object]]:
    """A label and a value for each RMS error, in the units that engineers read."""
    rows: list[list[object]] = []
    for metric, value in found.metrics.items():
        name = metric.removeprefix("rms_error_")
        factor, unit = signal_unit(name, found.units[name])
        label = f"RMS error of {signal_record(name).label.lower()}"
        rows.append([labelled(label, unit), factor * value])
    return rows


def estimates_figure(found: Estimate) -> Figure:
    """The main estimates, or all outputs of an estimator that has none of those."""
    return _panels(found, [name for name in _MAIN if name in found] or found.outputs, 1)


def report(found: Estimate, path: Path, failure: str = "") -> None:
    """Write the page."""
    page = Page(f"Estimates of {found.name}", "On a measured drive, with no plant")
    if failure:
        page.failure(failure)
    for message in found.warnings:
        page.notice(message)
    span = f"{found.time[0]:g} to {found.time[-1]:g} s" if len(found) else "none"
    page.facts({"Time": span, "Inputs from the logs": ", ".join(found.inputs)})
    if rows := error_rows(found):
        page.table(["Against the logs", found.name], rows)
    if len(found):
        page.figure(estimates_figure(found), "The estimator never reads the measured sideslip.")
        others = [name for name in found.outputs if name not in _MAIN]
        if others and len(others) < len(found.outputs):
            page.heading("Further outputs")
            page.figure(_panels(found, others, 2))
    page.write(path)


def _label(name: str) -> str:
    label = "Friction" if name == "mu" else signal_record(name).label
    return label.replace("_", " ").capitalize()


def _panels(found: Estimate, names: Sequence[str], columns: int) -> Figure:
    names = names[:_MAX_PANELS]
    rows = max(-(-len(names) // columns), 1)
    made, axes = figure(rows, columns, height=0.7 + 1.8 * rows, sharex=True, squeeze=False)
    for ax in axes.flat[len(names) :]:
        ax.remove()
    for ax, name in zip(axes.flat, names, strict=False):
        stem = name.removesuffix("_estimate")
        factor, unit = signal_unit(stem, found.units[name])
        curves = [(stem, "measured", GREY)] if stem != name and stem in found else []
        for signal, label, colour in (*curves, (name, plain(found.name), COLOURS[0])):
            time, values = thinned(found.time, factor * found[signal])
            ax.plot(time, bounded(values), color=colour, label=label, linewidth=1)
        ax.set_title(plain(labelled(_label(stem), unit)), loc="left", fontsize=9)
        ax.margins(x=0)
    for ax in made.axes[-columns:]:
        ax.tick_params(labelbottom=True)
        ax.set_xlabel("Time [s]", fontsize=9, visible=True)
    add_legend(made)
    return made
