"""The report of one run, or of several side by side."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._base.errors import InputError, suggest
from sideslip._io.output import check_overwrite
from sideslip._report import facts, from_above, signal_plots, time_plots
from sideslip._report.page import Page
from sideslip._report.run_view import RunView
from sideslip._report.style import COLOURS, colours, engineering, labelled, number
from sideslip._scenario.choices import distinct
from sideslip._signals import REFERENCES, SIGNALS
from sideslip._study.metrics import CHANNEL_SIGNALS, metric_definitions
from sideslip._study.run import Run

if TYPE_CHECKING:
    from sideslip._study.sweep.table import Sweep

_MAX_PANELS = 48
_MAX_ROWS = 40
_LONG = 90.0
"""s. A longer run gets a close-up."""
_CLOSE_UP = 20.0


def report(
    runs: Run | Sequence[Run] | Mapping[str, Run] | Sweep,
    path: str | os.PathLike[str],
    *,
    plot: Sequence[str] = (),
) -> None:
    """Write one self-contained HTML page about a run, several runs or a sweep.

    A mapping names the runs; otherwise each goes by its controller's name. `plot` names further
    signals of the runs to draw, or the metrics of the sweep.
    """
    from sideslip._report.sweep import sweep_report
    from sideslip._study.sweep.table import Sweep

    path, names = Path(path), [plot] if isinstance(plot, str) else list(plot)
    check_overwrite(path.parent, [path.name])
    with np.errstate(all="ignore"):
        page = sweep_report(runs, names) if isinstance(runs, Sweep) else _page(_named(runs), names)
    page.write(path)


def metric_rows(runs: Sequence[Run]) -> list[list[Any]]:
    """A row for each metric, in engineering units, with a column for each run.

    An actuator that no run uses has no rows.
    """
    present = dict.fromkeys(name for run in runs for name in run.metrics)
    for channel in CHANNEL_SIGNALS:
        if not any(run.metrics.get(f"peak_{channel}_cmd") for run in runs):
            own = (f"peak_{channel}_cmd", f"{channel}_saturated_time", f"{channel}_total_variation")
            present = {name: None for name in present if name not in own}
    rows: list[list[Any]] = []
    if present and any(run.error for run in runs):
        ends = [float(run.data[-1:, 0][0]) if run.error and len(run) else None for run in runs]
        rows.append(["Stopped early, at [s]", *ends])
    definitions = {k: v for run in runs for k, v in metric_definitions(run.resolved).items()}
    for name in filter(present.__contains__, definitions):
        factor, unit = engineering(definitions[name].unit)
        values = [run.metrics.get(name) for run in runs]
        scaled = [factor * value if isinstance(value, float) else value for value in values]
        rows.append([labelled(definitions[name].label, unit), *scaled])
    return rows


def _named(runs: Any) -> list[RunView]:
    is_named = isinstance(runs, Mapping)
    listed = list(runs.values() if is_named else runs if isinstance(runs, Sequence) else [runs])
    if not listed or not all(isinstance(run, Run) for run in listed):
        raise InputError(
            "report takes what sideslip.run or sideslip.sweep returns, or a list or dict of runs."
        )
    names = [str(name) for name in runs] if is_named else distinct([run.name for run in listed])
    if len(names) == 1:
        return [RunView("no control" if names == ["none"] else names[0], COLOURS[0], listed[0])]
    return list(map(RunView, names, colours(names), listed))


def _page(runs: list[RunView], asked: list[str]) -> Page:
    known = {name for view in runs for name in view.run}
    for name in asked:
        if name not in known:
            raise InputError(f"plot {name}: no run has this signal. {suggest(str(name), known)}")
    titles = dict.fromkeys(view.run._source.name for view in runs)
    descriptions = {view.run.scenario.get("description") or "" for view in runs}
    page = Page(", ".join(titles), descriptions.pop() if len(descriptions) == 1 else "")
    page.facts(facts.shared_facts([view.run for view in runs]))
    _add_notices(page, runs)
    if rows := facts.differences([view.run for view in runs]):
        page.heading("What differs")
        _add_table(page, runs, rows, "The scenarios at the end show")

    drawn = [view.overview() for view in runs if len(view.run)]
    if drawn and all(view.run.resolved for view in drawn):
        page.heading("Metrics")
        _add_table(page, runs, metric_rows([view.run for view in runs]), "metrics.json holds")
        _add_vehicle_sections(page, drawn)
        _add_signals(page, "More signals", drawn, asked)
    elif drawn:
        _add_systems(page, drawn, asked)
    _add_scenarios(page, runs)
    return page


def _add_notices(page: Page, runs: list[RunView]) -> None:
    for view in runs:
        run, label = view.run, f"{view.name}: " if runs[1:] else ""
        if run.error:
            kept = " Its metrics and figures end there." if len(run) else ""
            page.failure(f"{label}{run.error.rstrip('.')}.{kept}")
        for warning in run.warnings:
            page.notice(label + warning)


def _add_table(page: Page, runs: list[RunView], rows: list[list[Any]], elsewhere: str) -> None:
    """A table with a column for each run."""
    if runs[1:]:
        header = ["", *(view.name for view in runs)]
        page.table(header, rows[:_MAX_ROWS], [view.colour for view in runs])
    else:
        page.table(["", "value"], rows[:_MAX_ROWS])
    if rows[_MAX_ROWS:]:
        page.text(f"{elsewhere} {len(rows) - _MAX_ROWS} more.")


def _add_vehicle_sections(page: Page, runs: list[RunView]) -> None:
    if measured := time_plots.measured_figure(runs):
        page.heading("Against the measurement")
        page.figure(measured, "The RMS error is taken at the measurement's own times.")

    if placed := [view for view in runs if view.has("x", "y", "yaw")]:
        page.heading("From above")
        interval = from_above.outline_interval(placed)
        page.figure(from_above.path_figure(placed), f"To scale, with a body every {interval:g} s.")
        if course := from_above.course_figure(placed):
            page.figure(course, "The course, not to scale, with the cones that each run struck.")
        page.replay(from_above.replay_scene(placed))

    _add_motion(page, runs)
    actuators = [time_plots.actuator_figure(runs, channel) for channel in CHANNEL_SIGNALS]
    if any(actuators):
        page.heading("Actuators")
        for figure in filter(None, actuators):
            page.figure(figure)
    if grip := time_plots.grip_figure(runs):
        page.heading("Tyres")
        page.figure(
            grip,
            "Each tyre's force over its peak force at that load and friction. Where that peak "
            "is not known, as for a .tir file, over friction times load.",
        )

    own = (name for view in runs for part in view.resolved.users for name in part.outputs)
    drawn = {*SIGNALS} - REFERENCES.keys() | {"yaw_rate_ref", "sideslip_ref", "rear_slip_bound"}
    names = [n for n in dict.fromkeys(own) if n not in drawn and any(s.has(n) for s in runs)]
    _add_signals(page, "Inside the controller", runs, names)


def _add_motion(page: Page, runs: list[RunView]) -> None:
    page.heading("Motion")
    spun = [view for view in runs if view.run.metrics.get("spun")]
    off_scale = "A run that spins leaves the scale of the slip angles."
    page.figure(time_plots.motion_figure(runs), off_scale * (0 < len(spun) < len(runs)))
    if (end := max(view.run.time[-1] for view in runs)) > _LONG:
        start = np.clip(from_above.critical_moment(runs) - _CLOSE_UP / 2, 0, end - _CLOSE_UP)
        close = [view.close_up(start, start + _CLOSE_UP) for view in runs]
        caption = f"Close-up: the {_CLOSE_UP:g} s around the worst slide."
        page.figure(time_plots.motion_figure(close), caption)
    if phase := time_plots.phase_figure(runs):
        page.figure(phase, "The phase plane. A dot marks the end of each run.")


def _add_systems(page: Page, runs: list[RunView], asked: list[str]) -> None:
    """The signals of each component, with an equal share of the panels."""
    _add_signals(page, "Chosen signals", runs, asked)
    components: dict[str, list[str]] = {}
    for name in dict.fromkeys(name for view in runs for name in view.run.names[1:]):
        components.setdefault(name.partition(".")[0] if "." in name else "Signals", []).append(name)
    most = max(3 * _MAX_PANELS // max(len(components), 3), 3)
    for component, names in islice(components.items(), _MAX_PANELS):
        _add_signals(page, component, runs, names, most)
    if len(components) > _MAX_PANELS:
        page.text(f"signals.csv holds {len(components) - _MAX_PANELS} more components.")


def _add_signals(
    page: Page, heading: str, runs: list[RunView], names: list[str], most: int = _MAX_PANELS
) -> None:
    if not names:
        return
    page.heading(heading)
    varying, constant = signal_plots.split_constant(runs, names)
    if panels := signal_plots.panels(runs, varying):
        left_out = f"signals.csv holds {len(panels) - most} more." * (len(panels) > most)
        page.figure(signal_plots.signals_figure(runs, dict(islice(panels.items(), most))), left_out)
    if constant:
        listed = (f"{label} = {' | '.join(map(number, values))}" for label, *values in constant)
        page.listing(f"Signals that stay constant ({len(constant)})", "\n".join(listed))


def _add_scenarios(page: Page, runs: list[RunView]) -> None:
    import tomli_w

    page.heading("Scenario")
    for view in runs:
        label = f" ({view.name})" if runs[1:] else ""
        page.listing(f"The file that repeats the run{label}", tomli_w.dumps(view.run.scenario))
        if view.run.lags:
            lags = "\n".join(map(" -> ".join, view.run.lags))
            page.listing(f"Signals that arrive a step late{label}", lags)
