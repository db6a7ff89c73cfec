"""The report of one run, or of several side by side."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sideslip._base.errors import InputError
from sideslip._report import from_above, time_plots
from sideslip._report.page import Page
from sideslip._report.shown import Shown
from sideslip._report.style import colours, engineering, labelled
from sideslip._scenario.choices import distinct
from sideslip._study.metrics import CHANNEL_SIGNALS, METRICS, metric_label, metric_unit
from sideslip._study.output import claim
from sideslip._study.run import Run
from sideslip._vehicle.signals import SIGNALS

_MOST_PANELS = 24


def report(runs: Run | Sequence[Run] | Mapping[str, Run], path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML page about a run, or comparing several.

    A mapping names the runs; otherwise each goes by its controller's name.
    """
    import tomli_w

    path = Path(path)
    claim(path.parent, [path.name])
    everything = _named(runs)
    first = everything[0].run
    page = Page(first._source.name, first.scenario.get("description") or "")
    page.text(_summary(first))
    for shown in everything:
        notices = [*shown.run.warnings, *filter(None, [shown.run.error])]
        for notice in notices:
            page.notice(f"{shown.name}: {notice}" if everything[1:] else notice)
    drawn = [shown for shown in everything if len(shown.run.time)]
    with np.errstate(all="ignore"):
        if drawn and all(shown.run._loop for shown in drawn):
            _add_vehicle_sections(page, drawn)
        elif drawn:
            _add_signals(page, "Signals", drawn, [n for n in drawn[0].run.names if n != "time"])
    page.heading("Scenario")
    for shown in everything:
        page.listing(
            f"{shown.name}: the file that repeats this run", tomli_w.dumps(shown.run.scenario)
        )
        if shown.run.lags:
            page.listing(
                f"{shown.name}: signals that arrive a step late",
                "\n".join(map(" -> ".join, shown.run.lags)),
            )
    page.write(path)


def metric_rows(runs: Sequence[Run]) -> list[list[Any]]:
    """A row for each metric, in engineering units, with a column for each run."""
    rows = []
    present = dict.fromkeys(name for run in runs for name in run.metrics)
    for name in {name: None for name in METRICS if name in present} | present:
        factor, unit = engineering(metric_unit(name, runs[0].units))
        values = [run.metrics.get(name) for run in runs]
        scaled = [factor * value if isinstance(value, float) else value for value in values]
        rows.append([labelled(metric_label(name), unit), *scaled])
    return rows


def _named(runs: Run | Sequence[Run] | Mapping[str, Run]) -> list[Shown]:
    listed = (
        [runs]
        if isinstance(runs, Run)
        else list(runs.values() if isinstance(runs, Mapping) else runs)
    )
    if not listed or not all(isinstance(run, Run) for run in listed):
        raise InputError(
            "report takes what sideslip.run returns: one run, a list or a dict of them."
        )
    is_named = isinstance(runs, Mapping) and not isinstance(runs, Run)
    names = [str(name) for name in runs] if is_named else distinct([run.name for run in listed])
    return [Shown(*row) for row in zip(names, colours(names), listed, strict=True)]


def _summary(run: Run) -> str:
    data, loop = run.scenario, run._loop
    timing = f"{data['duration']:g} s at a step of {1e3 * data['step']:g} ms"
    if loop is None:
        return f"{timing}."
    vehicle = Path((loop.settings.vehicle or {}).get("base", "")).stem
    friction = " / ".join(f"{mu:g}" for mu in dict.fromkeys(loop.settings.road.mu))
    return (
        f"Vehicle: {vehicle or 'custom'}, {loop.vehicle.mass:.0f} kg. "
        f"Plant: {Path(loop.settings.plant.model).name}. Friction: {friction}. "
        f"Manoeuvre: {loop.manoeuvre_type} from {3.6 * loop.driver.speed:.0f} km/h. {timing}."
    )


def _add_vehicle_sections(page: Page, runs: list[Shown]) -> None:
    page.heading("Metrics")
    header = ["", *(shown.name for shown in runs)]
    page.table(header, metric_rows([shown.run for shown in runs]), [shown.colour for shown in runs])

    if placed := [shown for shown in runs if shown.has("x", "y", "yaw")]:
        page.heading("From above")
        page.figure(from_above.path_figure(placed), "The path, with the body drawn at even times.")
        page.replay(from_above.replay_scene(placed))

    page.heading("Motion")
    page.figure(time_plots.motion_figure(runs))
    if phase := time_plots.phase_figure(runs):
        page.figure(phase, "The phase plane. A dot marks the end of each run.")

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

    loop = runs[0].run._loop
    assert loop is not None
    _add_signals(page, "Against the measurement", runs, list(loop.measured))
    own = (name for shown in runs for part in shown.run._loop.users for name in part.outputs)  # type: ignore[union-attr]
    drawn = (*SIGNALS, "yaw_rate_ref", "sideslip_ref", "rear_slip_bound")
    names = [name for name in dict.fromkeys(own) if name not in drawn]
    _add_signals(page, "Other signals of the controller", runs, names)


def _add_signals(page: Page, heading: str, runs: list[Shown], names: list[str]) -> None:
    if names:
        page.heading(heading)
        page.figure(time_plots.signals_figure(runs, names[:_MOST_PANELS]))
    if names[_MOST_PANELS:]:
        page.text(f"signals.csv holds {len(names) - _MOST_PANELS} more.")
