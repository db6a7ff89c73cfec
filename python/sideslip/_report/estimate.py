"""The report of `sideslip estimate`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sideslip._report import facts
from sideslip._report.explorer import PlotSection
from sideslip._report.page import Page
from sideslip._report.plots import Plot, plots_figure
from sideslip._report.run_view import RunView
from sideslip._report.signal_plots import check_signals, every_signal, signal_plot
from sideslip._report.style import GREY, amount, labelled, signal_unit
from sideslip._signals import signal_record
from sideslip._study.estimate import Estimate, given_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAIN = tuple(f"{name}_estimate" for name in ("sideslip", "vx", "mu", "bank"))
_MAX_PANELS = 24


def error_rows(found: Estimate) -> list[list[object]]:
    """A label and a value for each RMS error, in the units that engineers read."""
    errors = (_error(found, metric.removeprefix("rms_error_")) for metric in found.metrics)
    return [[labelled(f"RMS error of {label}", unit), value] for label, value, unit in errors]


def estimates_figure(found: Estimate, names: Sequence[str] = ()) -> Figure:
    """These signals; by default the main estimates."""
    view = RunView.of(found, found.name).overview()
    check_signals([view], names)
    return plots_figure(_plots(view, names or _main(found)) if len(found) else [])


def estimate_page(found: Estimate, failure: str | None = None) -> Page:
    scenario = given_scenario(found)
    page = Page(f"Estimates for {facts.study_name(scenario)}", facts.subject(scenario))
    if failure:
        page.failure(failure)
    page.answer(_answer(found))
    for message in found.warnings:
        page.notice(message)
    span = f"{found.time[0]:g} to {found.time[-1]:g} s" if len(found) else "none"
    page.facts({"Time": span, "Inputs from the logs": ", ".join(found.inputs)})
    if len(found):
        view, main = RunView.of(found, found.name).overview(), _main(found)
        others = [name for name in found.outputs if name not in main]
        sections = [
            PlotSection("Estimates", _plots(view, main)),
            PlotSection("Further outputs", _plots(view, others), is_open=False),
        ]
        page.explorer(sections, every_signal([view]))
        page.text("The estimator never reads the measured sideslip.")
    if rows := error_rows(found):
        page.table(["Against the logs", found.name], rows)
    return page


def _error(found: Estimate, name: str) -> tuple[str, float, str]:
    """A signal's label, and its RMS error with the unit."""
    factor, unit = signal_unit(name, found.units[name])
    return signal_record(name).label.lower(), factor * found.metrics[f"rms_error_{name}"], unit


def _answer(found: Estimate) -> str:
    names = (name.removesuffix("_estimate") for name in _main(found))
    errors = [_error(found, name) for name in names if f"rms_error_{name}" in found.metrics]
    if not errors:
        return (
            f"{found.name} ran on the measured drive. No log shows how good its main estimates are."
        )
    amounts = " and ".join(f"{amount(value, unit)} in {label}" for label, value, unit in errors)
    return f"On the measured drive, the RMS error of {found.name} is {amounts}."


def _main(found: Estimate) -> Sequence[str]:
    """An estimator that has none of the main estimates shows all its outputs."""
    return [name for name in _MAIN if name in found] or found.outputs


def _plots(view: RunView, names: Sequence[str]) -> list[Plot]:
    """An estimate lies over its measurement."""
    plots = []
    for name in names[:_MAX_PANELS]:
        plot = signal_plot([view], name)
        own, *logged = plot.traces
        logged = [log._replace(name="measured", colour=GREY, style="thin") for log in logged]
        plots.append(plot._replace(traces=[*logged, own]))
    return plots
