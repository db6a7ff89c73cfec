"""The figures of each standard test. Runs to the right are mirrored onto those to the left."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sideslip._report.assess_quantities import label_of, scale
from sideslip._report.style import (
    GREY,
    INK,
    ORANGE,
    RED,
    add_legend,
    evenly,
    figure,
    plain,
    thinned,
)
from sideslip._study.assess import (
    braking,
    false_intervention,
    fishhook,
    fmvss126,
    iso3888,
    iso4138,
    iso7401,
    sensor_faults,
)
from sideslip._study.assess.assessment import Assessment
from sideslip._study.assess.bench import KMH, SIDES, START
from sideslip._study.metrics import ground_speed, slide_angle
from sideslip._study.run_result import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Figures = Iterator[tuple["Figure", str]]

_DASHES = {"left": "-", "right": "--"}
_POINTS = 300
_X_LABELS = {
    "amplitude": "Handwheel amplitude [deg]",
    "speed": "Entry speed [km/h]",
    "friction": "Friction",
}


class AssessmentView(NamedTuple):
    """A controller's assessment, as a page shows it."""

    name: str
    colour: str
    assessment: Assessment

    def runs(self, manoeuvre: str) -> list[tuple[dict[str, Any], Run]]:
        """The rows of one manoeuvre that recorded anything, with their signals."""
        pairs = zip(self.assessment.runs, self.assessment.results, strict=True)
        return [(row, run) for row, run in pairs if row["manoeuvre"] == manoeuvre and len(run) > 1]


def _fmvss126(views: list[AssessmentView]) -> Figures:
    names = ("yaw_rate_ratio_1000ms", "yaw_rate_ratio_1750ms", "lateral_displacement")
    made = _outcomes(views, "sine_with_dwell", "amplitude", names)
    yield made, "Each run against its limit. The displacement counts from 5 A up."

    made, axes = figure(2, len(views), height=5, sharex=True, sharey="row", squeeze=False)
    for (top, bottom), view in zip(axes.T, views, strict=True):
        top.set_title(plain(view.name), fontsize=10)
        for row, run in view.runs("sine_with_dwell"):
            style = {"color": view.colour if row["passed"] else RED, "lw": 0.6}
            side = SIDES[row["direction"]]
            _trace(top, run.time - START, side * np.degrees(run["yaw_rate"]), **style)
            moved = fmvss126.displacement(run, row["beginning_of_steer"])
            early = run.time < START + fmvss126.STEERING_TIME
            _trace(bottom, run.time[early] - START, side * moved[early], **style)
        for wait in (1.0, 1.75):
            top.axvline(fmvss126.STEERING_TIME + wait, color=INK, lw=0.8, ls=":")
        bottom.axvline(fmvss126.DISPLACEMENT_TIME, color=INK, lw=0.8, ls=":")
        bottom.set_xlabel("Time from the first steering [s]")
    axes[0, 0].set_ylabel("Yaw rate [deg/s]")
    axes[1, 0].set_ylabel("Lateral displacement [m]")
    yield made, "Every run; those that fail are red. Dotted lines mark the instants that count."


def _fishhook(views: list[AssessmentView]) -> Figures:
    made = _outcomes(views, "fishhook", "speed", ["two_wheel_lift"])
    yield made, "The height that both wheels of one side clear together."

    made, axes = figure(3, sharex=True)
    for view in views:
        worst = sorted(view.runs("fishhook"), key=lambda p: (p[0]["two_wheel_lift"], p[0]["speed"]))
        for row, run in worst[-1:]:
            side, time = SIDES[row["direction"]], run.time - START
            label = f"{plain(view.name)}, {row['speed'] / KMH:.0f} km/h"
            signals = {
                "Road wheel [deg]": side * np.degrees(run["steer_driver"]),
                "Roll [deg]": side * np.degrees(run["roll"]),
                "Two-wheel lift [mm]": 1e3 * fishhook.lift_of(run),
            }
            for ax, (quantity, values) in zip(axes, signals.items(), strict=True):
                ax.plot(time, values, color=view.colour, lw=1.3, label=label)
                ax.set_ylabel(quantity)
    axes[-1].set_xlabel("Time from the first steering [s]")
    add_legend(made)
    yield made, "The run with the most lift, or else the fastest."


def _iso3888(views: list[AssessmentView]) -> Figures:
    made, axes = figure(len(views), 2, height=0.5 + 2.4 * len(views), sharey=True, squeeze=False)
    for (left, right), view in zip(axes, views, strict=True):
        runs = sorted(view.runs("double_lane_change"), key=lambda pair: pair[0]["speed"])
        beyond = next((i for i, (row, _) in enumerate(runs) if not row["passed"]), len(runs))
        if not beyond:  # None is clean: the fastest is the one that was required.
            runs = runs[-1:]
        for ax, index in ((left, beyond - 1), (right, beyond)):
            if 0 <= index < len(runs):
                _through_cones(ax, view, *runs[index])
            else:
                ax.set_axis_off()
        left.set_ylabel("y [m]")
    for ax in axes[-1]:
        ax.set_xlabel("Distance from the first cones [m]")
    caption = (
        "The fastest clean run and the next: the centre of gravity, and the body's outline at "
        "even times. Cones that are hit are red. The width is stretched."
    )
    yield made, caption

    made = _outcomes(views, "double_lane_change", "speed", ["peak_ay", "peak_sideslip"])
    yield made, "Each speed that was tried. A cross marks a run that is not clean."


def _through_cones(ax: Axes, view: AssessmentView, row: dict[str, Any], run: Run) -> None:
    course = iso3888.course_of(run)
    origin, end = course.lanes[0].start, course.lanes[-1].end
    front, rear, half = course.outline
    path = run["x"] - origin + 1j * run["y"]
    body = np.array([front + 1j * half, front - 1j * half, -rear - 1j * half, -rear + 1j * half])
    on_course = np.flatnonzero(run["x"] <= end + rear)
    for i in on_course[evenly(len(on_course), 60)]:
        corners = path[i] + body * np.exp(1j * run["yaw"][i])
        ax.fill(corners.real, corners.imag, fc=f"{view.colour}18", ec=f"{view.colour}70", lw=0.4)
    _trace(ax, path.real, path.imag, color=view.colour, lw=1.3)
    hits = course.hits(run["x"], run["y"], run["yaw"])
    x, y = (course.cones - [origin, 0]).T
    ax.scatter(x, y, s=np.where(hits, 45, 14), c=np.where(hits, RED, ORANGE), marker="^", zorder=3)
    outcome = "clean" if row["passed"] else "not clean"
    ax.set_title(f"{plain(view.name)}, {row['speed'] / KMH:.0f} km/h: {outcome}", fontsize=10)
    ax.set(xlim=(-5, end - origin + 5), ylim=(y.min() - 1, y.max() + 1))


def _iso7401(views: list[AssessmentView]) -> Figures:
    made, axes = figure(1, 2, height=3.6, sharex=True)
    for view in views:
        for row, run in view.runs("step_steer"):
            shown = run.time <= START + 3 if row["passed"] else slice(None)
            time, side = run.time[shown] - START - iso7401.RISE / 2, SIDES[row["direction"]]
            for ax, values in zip(axes, (np.degrees(run["yaw_rate"]), run["ay"]), strict=True):
                _trace(ax, time, side * values[shown], **_style(view, row))
    for ax, label in zip(axes, ("Yaw rate [deg/s]", "Lateral acceleration [m/s²]"), strict=True):
        ax.set(xlabel="Time from half the steer [s]", ylabel=label)
    add_legend(made)
    yield made, "The response to the step."


def _iso4138(views: list[AssessmentView]) -> Figures:
    labels = {
        "understeer": "Steer beyond L/R [deg]",
        "sideslip": "Sideslip [deg]",
        "roll": "Roll [deg]",
    }
    first = views[0].assessment
    names = [name for name in labels if name == "understeer" or name in first.results[0]]
    made, (axes,) = figure(1, len(names), height=3.6, sharex=True, squeeze=False)
    for view in views:
        for row, run in view.runs("ramp_steer"):
            curves = iso4138.curves(run, SIDES[row["direction"]])
            up = slice(int(curves["ay"].argmax()) + 1 if len(curves["ay"]) else 0)
            for ax, name in zip(axes, names, strict=True):
                _trace(ax, curves["ay"][up], np.degrees(curves[name][up]), **_style(view, row))
    for ax, name in zip(axes, names, strict=True):
        ax.axvspan(first.metrics["fit_from"], first.metrics["fit_to"], color=GREY, alpha=0.15, lw=0)
        ax.set(xlabel="Lateral acceleration [m/s²]", ylabel=labels[name])
    add_legend(made)
    caption = (
        "Steer is at the road wheel; rising is understeer. The gradients are fitted in the band."
    )
    yield made, caption


def _every_run(
    views: list[AssessmentView], manoeuvre: str, panels: Mapping[str, Callable[[Run], np.ndarray]]
) -> Figure:
    """A column for each controller and a row for each panel, with the failed runs in red."""
    made, axes = figure(len(panels), len(views), sharex=True, sharey="row", squeeze=False)
    for column, view in zip(axes.T, views, strict=True):
        column[0].set_title(plain(view.name), fontsize=10)
        column[-1].set_xlabel("Time [s]")
        for row, run in view.runs(manoeuvre):
            for ax, values in zip(column, panels.values(), strict=True):
                colour = view.colour if row["passed"] else RED
                ax.plot(*thinned(run.time, values(run), _POINTS), color=colour, lw=0.8)
    for ax, label in zip(axes[:, 0], panels, strict=True):
        ax.set_ylabel(label)
    return made


_ALL_RUNS = "Every run; those that fail are red."
_STOPPING: dict[str, Callable[[Run], np.ndarray]] = {
    "Speed [km/h]": lambda run: ground_speed(run) / KMH,
    "Largest wheel slip [%]": lambda run: 100 * braking.wheel_slips(run).max(axis=0),
}


def _braking(views: list[AssessmentView]) -> Figures:
    made = _outcomes(views, "braking", "friction", ["adhesion_utilisation"])
    yield made, "A cross marks a stop that fails, by its deceleration or by a locked wheel."
    yield _every_run(views, "braking", _STOPPING), _ALL_RUNS


def _split_friction(views: list[AssessmentView]) -> Figures:
    sideslip = {"Sideslip [deg]": lambda run: np.degrees(slide_angle(run))}
    yield _every_run(views, "braking", sideslip | _STOPPING), _ALL_RUNS


def _false_intervention(views: list[AssessmentView]) -> Figures:
    panels = {
        "Lateral acceleration [m/s²]": lambda run: run["ay"],
        "Brake intervention [N·m]": false_intervention.brake_change,
    }
    yield _every_run(views, "ordinary_driving", panels), _ALL_RUNS


def _sensor_faults(views: list[AssessmentView]) -> Figures:
    panels = {"y [m]": lambda run: run["y"], "Speed [km/h]": lambda run: run["vx"] / KMH}
    caption = f"{_ALL_RUNS} Each fault begins at {sensor_faults.FAULT_TIME:g} s."
    yield _every_run(views, "straight", panels), caption


def _outcomes(views: list[AssessmentView], manoeuvre: str, x: str, names: Sequence[str]) -> Figure:
    """Each of these quantities of the runs over `x`, with its limit if it has one."""
    limits = {each["name"]: each["limit"] for each in views[0].assessment.criteria}
    made, (axes,) = figure(1, len(names), height=3.4, sharex=True, squeeze=False)
    for ax, name in zip(axes, names, strict=True):
        for view in views:
            _series(ax, view, manoeuvre, x, name)
        if name in limits:
            ax.axhline(scale(name)[0] * limits[name], color=RED, lw=1, ls=":", label="limit")
        ax.set(xlabel=_X_LABELS[x], ylabel=label_of(name))
    add_legend(made)
    return made


def _series(ax: Axes, view: AssessmentView, manoeuvre: str, x: str, y: str) -> None:
    """A line for each direction. Crosses mark failed runs."""
    rows = sorted((row for row, _ in view.runs(manoeuvre)), key=lambda row: row[x])
    for direction in dict.fromkeys(row.get("direction") for row in rows):
        own = [row for row in rows if row.get("direction") == direction]
        xs, ys = (np.array([row[name] for row in own]) * scale(name)[0] for name in (x, y))
        passed = np.array([row["passed"] for row in own])
        ax.plot(xs, ys, **_style(view, own[0]))
        ax.plot(xs[passed], ys[passed], "o", color=view.colour, markersize=2.5)
        ax.plot(xs[~passed], ys[~passed], "x", color=view.colour, markersize=4.5)


def _style(view: AssessmentView, row: dict[str, Any]) -> dict[str, Any]:
    direction = row.get("direction")
    label = plain(view.name) + (f", {direction}" if direction else "")
    return {"color": view.colour, "ls": _DASHES[direction or "left"], "lw": 1.3, "label": label}


def _trace(ax: Axes, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    rows = evenly(len(x), _POINTS)
    ax.plot(x[rows], y[rows], **style)


FIGURES: dict[str, Callable[[list[AssessmentView]], Figures]] = {
    "fmvss126": _fmvss126,
    "iso3888-1": _iso3888,
    "iso3888-2": _iso3888,
    "iso7401": _iso7401,
    "iso4138": _iso4138,
    "fishhook": _fishhook,
    "braking": _braking,
    "split_friction": _split_friction,
    "false_intervention": _false_intervention,
    "sensor_faults": _sensor_faults,
}
