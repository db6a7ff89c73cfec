"""The report of one run, or of several side by side."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sideslip._base.errors import InputError
from sideslip._io.output import check_overwrite
from sideslip._master.long_results import last_time
from sideslip._report import facts
from sideslip._report.page import Page, VerdictCard
from sideslip._report.run_sections import add_run_plots
from sideslip._report.run_view import RunView
from sideslip._report.signal_plots import check_signals
from sideslip._report.style import COLOURS, amount, colours, engineering, labelled
from sideslip._scenario.choices import distinct
from sideslip._study.metrics import CHANNEL_SIGNALS, metric_definitions
from sideslip._study.run_result import Run, given_scenario

if TYPE_CHECKING:
    from sideslip._study.sweep.table import Sweep

Runs = Run | Sequence[Run] | Mapping[str, Run]

_MAX_ROWS = 40
_HEADLINE = ("peak_sideslip", "cones_hit")
_MAX_DETAILS = 4


def report(
    runs: Run | Sequence[Run] | Mapping[str, Run] | Sweep,
    path: str | os.PathLike[str],
    *,
    plot: Sequence[str] = (),
) -> None:
    """Write one self-contained HTML page about a run, several runs or a sweep.

    Parameters
    ----------
    runs : Run, list of Run, dict of Run, or Sweep
        A dict names the runs; otherwise each goes by its controller's name.
    path : path
        The file to write. It replaces an earlier report, but no other file.
    plot : sequence of str, optional
        Signals of the runs to draw first, or the metrics of the sweep to draw.
    """
    from sideslip._report.sweep import sweep_page
    from sideslip._study.sweep.table import Sweep

    path, names = Path(path), [plot] if isinstance(plot, str) else list(plot)
    check_overwrite(path.parent, [path.name])
    with np.errstate(all="ignore"):
        page = sweep_page(runs, names) if isinstance(runs, Sweep) else runs_page(runs, names)
    page.write(path)


def metric_rows(runs: Sequence[Run]) -> list[list[object]]:
    """A row for each metric, in engineering units, with a column for each run.

    An actuator that no run uses has no rows.
    """
    present = dict.fromkeys(name for run in runs for name in run.metrics)
    for channel in CHANNEL_SIGNALS:
        if not any(run.metrics.get(f"peak_{channel}_cmd") for run in runs):
            own = (f"peak_{channel}_cmd", f"{channel}_saturated_time", f"{channel}_total_variation")
            present = {name: None for name in present if name not in own}
    rows: list[list[object]] = []
    if present and any(run.error for run in runs):
        ends = [last_time(run) if run.error and len(run) else None for run in runs]
        rows.append(["Stopped early, at [s]", *ends])
    definitions = {k: v for run in runs for k, v in metric_definitions(run.resolved).items()}
    for name in filter(present.__contains__, definitions):
        factor, unit = engineering(definitions[name].unit)
        values = [run.metrics.get(name) for run in runs]
        scaled = [factor * value if isinstance(value, float) else value for value in values]
        rows.append([labelled(definitions[name].label, unit), *scaled])
    return rows


def run_views(runs: Runs) -> list[RunView]:
    """A name and a colour for a run, or for each of a list or a dict."""
    if isinstance(runs, Mapping):
        listed = list(runs.values())
    else:
        listed = list(runs) if isinstance(runs, Sequence) else [runs]
    if not listed or not all(isinstance(run, Run) for run in listed):
        raise InputError(
            "report takes what sideslip.run or sideslip.sweep returns, or a list or dict of runs."
        )
    names = [*map(str, runs)] if isinstance(runs, Mapping) else distinct([r.name for r in listed])
    if len(names) == 1:
        return [RunView("no control" if names == ["none"] else names[0], COLOURS[0], listed[0])]
    return list(map(RunView, names, colours(names), listed))


def runs_page(given: Runs, asked: Sequence[str] = ()) -> Page:
    """The page: what was run and how it ended, then the plots and the numbers."""
    runs = run_views(given)
    check_signals(runs, asked)
    titles = dict.fromkeys(facts.study_name(given_scenario(view.run)) for view in runs)
    descriptions = {view.run.scenario.get("description") or "" for view in runs}
    page = Page(", ".join(titles), descriptions.pop() if len(descriptions) == 1 else "")
    shared = facts.shared_facts([view.run for view in runs])
    page.verdicts(_verdict(view, shared) for view in runs)
    _add_notices(page, runs)
    page.facts(shared)
    add_run_plots(page, runs, asked)
    if rows := metric_rows([view.run for view in runs]):
        page.heading("Metrics")
        _add_table(page, runs, rows, "metrics.json holds")
    if differences := facts.differences([view.run for view in runs]):
        page.heading("What differs")
        _add_table(page, runs, differences, "The scenarios at the end show")
    _add_scenarios(page, runs)
    return page


def _verdict(view: RunView, shared: Mapping[str, str]) -> VerdictCard:
    run, details = view.run, []
    for name, definition in metric_definitions(run.resolved).items():
        if name in run.metrics and (name in _HEADLINE or name.startswith("rms_error_")):
            factor, unit = engineering(definition.unit)
            details.append(f"{definition.label}: {amount(factor * run.metrics[name], unit)}")
    own = facts.shared_facts([run]).items()
    details += [f"{label}: {text}" for label, text in own if label not in (*shared, "Controller")]
    spun = run.metrics.get("spun")
    if run.error:
        verdict = f"Stopped at {last_time(run):g} s" if len(run) else "Did not start"
    else:
        verdict = {True: "Spun", False: "Did not spin", None: "Ran to the end"}[spun]
    is_clean = spun is not None and not run.metrics.get("cones_hit")
    passed = False if run.error or spun else True if is_clean else None
    return VerdictCard(view.name, view.colour, verdict, passed, details[:_MAX_DETAILS])


def _add_notices(page: Page, runs: list[RunView]) -> None:
    for view in runs:
        run, label = view.run, f"{view.name}: " if runs[1:] else ""
        if run.error:
            kept = " Its metrics and figures end there." if len(run) else ""
            page.failure(f"{label}{run.error.rstrip('.')}.{kept}")
        for warning in run.warnings:
            page.notice(label + warning)


def _add_table(
    page: Page, runs: list[RunView], rows: Sequence[Sequence[object]], elsewhere: str
) -> None:
    """A table with a column for each run."""
    if runs[1:]:
        header = ["", *(view.name for view in runs)]
        page.table(header, rows[:_MAX_ROWS], [view.colour for view in runs])
    else:
        page.table(["", "value"], rows[:_MAX_ROWS])
    if rows[_MAX_ROWS:]:
        page.text(f"{elsewhere} {len(rows) - _MAX_ROWS} more.")


def _add_scenarios(page: Page, runs: list[RunView]) -> None:
    import tomli_w

    page.heading("Scenario")
    for view in runs:
        label = f" ({view.name})" if runs[1:] else ""
        page.listing(f"The file that repeats the run{label}", tomli_w.dumps(view.run.scenario))
        if view.run.lags:
            lags = "\n".join(map(" -> ".join, view.run.lags))
            page.listing(f"Signals that arrive a step late{label}", lags)
