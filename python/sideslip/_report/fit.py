"""The report of a fit, and the tables that the command prints."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sideslip._report import facts
from sideslip._report.explorer import PlotSection
from sideslip._report.page import Page
from sideslip._report.plots import Plot, PlotBand, log_trace, plots_figure
from sideslip._report.run_view import RunView
from sideslip._report.signal_plots import every_signal
from sideslip._report.style import (
    COLOURS,
    GREY,
    INK,
    amount,
    engineering,
    figure,
    labelled,
    number,
    plain,
    signal_label,
    signal_unit,
)
from sideslip._signals import signal_record
from sideslip._study.fit.result import Fit, LogReplay, log_replays, strong_correlations
from sideslip._study.fit.unknowns import ACCELEROMETER_GAIN, TOW_HEIGHT
from sideslip._study.metrics import resolved_of
from sideslip._study.sweep.keys import key_info

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VALUE_COLUMNS = ("Key", "Unit", "Before", "After", "Standard error", "Status")
ERROR_COLUMNS = ("RMS error", "Part", "Before", "After", "Before [%]", "After [%]")


def value_rows(fit: Fit) -> list[tuple[str, str, float, float, float | None, str]]:
    """The keys that the fit changed or could not determine."""
    rows = []
    for key, each in fit.parameters.items():
        if each.status != "unchanged":
            factor, unit = engineering(each.unit)
            error = None if each.standard_error is None else factor * each.standard_error
            rows.append((key, unit, factor * each.start, factor * each.value, error, each.status))
    return rows


def error_rows(fit: Fit, words: Callable[[str], str] = str) -> list[list[object]]:
    """The errors of the free runs, also in percent of the signal's RMS. `words` names a signal."""
    rows: list[list[object]] = []
    for count, (run, parts) in enumerate(zip(fit.runs, fit.errors, strict=True), 1):
        for part, signals in parts.items():
            label = part.replace("_", " ") + (f", log {count}" if fit.runs[1:] else "")
            for name, rms in signals.items():
                factor, unit = signal_unit(name, run.units[name])
                errors = rms["before"], rms["after"]
                shares = [100 * e / rms["signal"] if rms["signal"] else None for e in errors]
                signal = labelled(words(name), unit)
                rows.append([signal, label, *(factor * e for e in errors), *shares])
    return rows


def remarks(fit: Fit) -> list[str]:
    """What the tables do not show."""
    found = []
    if not any("held_out" in errors for errors in fit.errors):
        found.append("Nothing was held out. To validate the fit, end it earlier with --until.")
    statuses = {key: each.status for key, each in fit.parameters.items()}
    if keys := [key for key in statuses if statuses[key] == "undetermined"]:
        found.append(f"The logs do not determine {', '.join(keys)}.")
    unchanged = (key for key in statuses if statuses[key] == "unchanged")
    if keys := [key for key in unchanged if key not in (ACCELEROMETER_GAIN, TOW_HEIGHT)]:
        found.append(f"The logs give no reason to change {', '.join(keys)}.")
    if pairs := [f"{a} and {b} ({r:+.2f})" for a, b, r in strong_correlations(fit)[:5]]:
        found.append(f"Strongly correlated: {'; '.join(pairs)}.")
    if (gain := fit.parameters.get(ACCELEROMETER_GAIN)) and gain.status != "unchanged":
        found.append(
            f"The logged ay is {number(gain.value)} times what the yaw rate implies. An "
            "accelerometer on a rolling body reads more. The fit allows for this "
            f"{ACCELEROMETER_GAIN}; the replay and its errors do not."
        )
    for _, replay in log_replays(fit):
        data = replay.scenario.data
        logs = data.get("signals", {}) | data["measured"]
        if spiky := [name for name, series in logs.items() if series.get("despike")]:
            found.append(f"Spikes are removed from {', '.join(spiky)}.")
        if data.get("manoeuvre", {}).get("max_acceleration") == 0:
            found.append("A tow force imposes the speed, so the tyres neither drive nor brake.")
    if "vehicle.roll_damping_front" in fit.parameters and "vehicle.roll_inertia" in fit.parameters:
        found.append("The rear roll stiffness and damping keep their ratio to the front ones.")
    if (height := fit.parameters.get(TOW_HEIGHT)) and height.value:
        found.append(
            "In the log, braking and driving change the handling less than this cg_height "
            "predicts. The replay's tow_height makes up for that; vehicle.toml does not."
        )
    return list(dict.fromkeys(found))


def fit_page(fit: Fit) -> Page:
    scenarios, replays = zip(*log_replays(fit), strict=True)
    names = ", ".join(map(facts.study_name, scenarios))
    asked = f"Fitted to the log up to {replays[0].until:g} s."
    page = Page(f"Fit to {names}", f"{facts.subject(scenarios[0])} {asked}")
    page.answer(_answer(fit))
    for warning in fit.warnings:
        page.notice(warning)
    page.heading("How well the vehicle replays the log")
    page.text(
        "Each replay is a free run: it gets the log's inputs and none of its responses. The "
        "percentages are of the signal's RMS. The fit has not seen the held-out part."
    )
    page.table(ERROR_COLUMNS, error_rows(fit, signal_label))
    page.heading("Values")
    values = (
        [facts.key_cell(key, unit, _description(fit, key)), *cells]
        for key, unit, *cells in value_rows(fit)
    )
    page.table([column for column in VALUE_COLUMNS if column != "Unit"], values)
    for remark in remarks(fit):
        page.text(remark)
    page.text(
        "The standard errors hold for this plant, with the other keys, such as the mass, taken as "
        "exact. A value may also stand in for an effect that the plant lacks."
    )
    for scenario, replay in log_replays(fit):
        after = RunView("after", COLOURS[0], replay.after).overview()
        section = PlotSection(f"Replay of {facts.study_name(scenario)}", _replay_plots(replay))
        page.explorer([section], every_signal([after]) if len(after.run) else ())
    if len(fit.correlations) > 1:
        page.heading("Correlations")
        page.text("Near +1 or -1, the logs determine a combination of two keys better than each.")
        page.figure(_correlation_figure(fit), stack=False)
    return page


def fit_figure(fit: Fit) -> Figure:
    """Each fitted signal of the first log, with the free runs before and after."""
    _, replay = log_replays(fit)[0]
    return plots_figure(_replay_plots(replay))


def _description(fit: Fit, name: str) -> str:
    """That of a key, which the number of its log may follow."""
    infos = (key_info(resolved_of(run), name.partition(" ")[0]) for run in fit.runs)
    return next((info.description for info in infos if info.description), "")


def _answer(fit: Fit) -> str:
    """The errors on the held-out part if there is one, for the first log."""
    parts = fit.errors[0]
    part = "held_out" if "held_out" in parts else "fitted"
    changes = []
    for name, rms in parts.get(part, {}).items():
        factor, unit = signal_unit(name, fit.runs[0].units[name])
        change = f"from {number(factor * rms['before'])} to {amount(factor * rms['after'], unit)}"
        changes.append(f"{signal_record(name).label.lower()} {change}")
    count = sum(each.value != each.start for each in fit.parameters.values())
    where = f"On the {part.replace('_', '-')} part of the {'first ' * bool(fit.runs[1:])}log"
    errors = f" {where}, it takes the RMS error of {', of '.join(changes)}." * bool(changes)
    return f"The fit changes {count} value{'s' * (count != 1)}.{errors}"


def _replay_plots(replay: LogReplay) -> list[Plot]:
    resolved = resolved_of(replay.after)
    end = resolved.settings.duration
    views = RunView("before", COLOURS[4], replay.before), RunView("after", COLOURS[0], replay.after)
    runs = [view.overview() for view in views if len(view.run)]
    span = np.array([[replay.until, end]])
    held_out = [PlotBand("held out", GREY, span)] if replay.until < end else []
    plots = []
    for name in replay.signals:
        factor, unit = signal_unit(name, replay.after.units[name])
        times, values = resolved.measured[name]
        inside = (times >= 0) & (times <= end)
        # The log sets the scale, as a spin would flatten it into a line.
        traces = [view.trace(factor * view.run[name])._replace(sets_scale=False) for view in runs]
        traces.append(log_trace("measured", INK, times[inside], factor * values[inside]))
        plots.append(Plot(labelled(signal_record(name).label, unit), traces, held_out))
    return plots


def _correlation_figure(fit: Fit) -> Figure:
    names = [plain(name.removeprefix("vehicle.")) for name in fit.correlations]
    matrix = np.array([list(row.values()) for row in fit.correlations.values()])
    made, ax = figure(height=2.2 + 0.3 * len(names))
    ax.pcolormesh(matrix, cmap="RdBu", vmin=-1, vmax=1)
    for (row, column), value in np.ndenumerate(matrix):
        style = {"color": "white" if abs(value) > 0.6 else INK, "fontsize": 8}
        ax.text(column + 0.5, row + 0.5, f"{value:z.2f}", ha="center", va="center", **style)
    middles = np.arange(len(names)) + 0.5
    ax.set_xticks(middles, names, rotation=35, ha="right")
    ax.set_yticks(middles, names)
    ax.invert_yaxis()
    return made
