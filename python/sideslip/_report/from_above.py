"""The view from above: the paths, the cones, and the scene of the replay."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._report.run_view import RunView, add_legend, bounded
from sideslip._report.style import RED, evenly, figure, plain
from sideslip._signals import per_wheel
from sideslip._study.metrics import SPIN_ANGLE, ground_speed, slide_angle
from sideslip._vehicle.course import Course, Outline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONE = "#e69f00"
_MARGIN = np.array([6, 2])
"""m, around the cones."""
_OUTLINES = 20
_FRAME_RATE = 50
_MAX_FRAMES = 12_000
_FAR = 1e7


def outline_interval(runs: list[RunView]) -> float:
    """A round time between two outlines of a body."""
    least = max(view.run.time[-1] for view in runs) / _OUTLINES or 1.0
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)


def path_figure(runs: list[RunView]) -> Figure:
    """The paths to scale, with the bodies' outlines at the same times."""
    across, along = (np.ptp([_range(view, name) for view in runs]) + 8 for name in "yx")
    made, ax = figure(height=float(np.clip(1.2 + 9 * across / along, 2.2, 5)))
    draw_paths(ax, runs)
    add_legend(made)
    return made


def draw_paths(ax: Any, runs: list[RunView]) -> None:
    interval = outline_interval(runs)
    for view in runs:
        time = view.run.time
        times = np.arange(time[0], time[-1] + 1e-9, interval)
        _draw_path(ax, view, np.searchsorted(time, times - 1e-9))
    if course := runs[0].resolved.course:
        ax.plot(*course.cones.T, "^", color=_CONE, markersize=3, label="cones")
    ax.set(xlabel="x [m]", ylabel="y [m]")
    ax.set_aspect("equal", adjustable="datalim")


def course_figure(runs: list[RunView]) -> Figure | None:
    """A strip of the course for each run, with the cones that it struck."""
    courses = [(view, course) for view in runs if (course := view.resolved.course)]
    if not courses:
        return None
    made, axes = figure(len(courses), height=0.8 + 1.4 * len(courses), sharex=True, squeeze=False)
    for ax, (view, course) in zip(axes.flat, courses, strict=True):
        low, high = course.cones.min(axis=0) - _MARGIN, course.cones.max(axis=0) + _MARGIN
        x = view.run["x"]
        places = np.linspace(low[0], high[0], 15)[1:-1]
        rows = np.searchsorted(np.maximum.accumulate(x), places)
        _draw_path(ax, view, rows[rows < len(x)])
        struck = _struck(view, course)
        ax.plot(*course.cones[~struck].T, "^", color=_CONE, markersize=4.5, label="cones")
        if struck.any():
            ax.plot(*course.cones[struck].T, "X", color=RED, markersize=7, label="struck")
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), ylabel="y [m]")
    axes[-1, 0].set_xlabel("x [m]")
    add_legend(made)
    return made


def replay_scene(runs: list[RunView]) -> dict[str, Any]:
    """The data that templates/replay.js draws."""
    return {"moment": critical_moment(runs), "runs": [_track(view) for view in runs]}


def critical_moment(runs: list[RunView]) -> float:
    """When the first run spins or, if none does, when one slides most."""
    found = []
    for view in runs:
        if view.has("sideslip"):
            angle = np.nan_to_num(slide_angle(view.run)).clip(max=SPIN_ANGLE)
            found.append((-angle.max(), float(view.run.time[angle.argmax()])))
    return min(found)[1] if found else 0.0


def _range(view: RunView, name: str) -> tuple[float, float]:
    values = _finite(view.run[name])
    return values.min(), values.max()


def _finite(values: np.ndarray) -> np.ndarray:
    return bounded(np.nan_to_num(values), _FAR)


def _draw_path(ax: Any, view: RunView, outlined: np.ndarray) -> None:
    place, yaw = _finite(view.run["x"]) + 1j * _finite(view.run["y"]), _finite(view.run["yaw"])
    path = place[evenly(len(place))]
    ax.plot(path.real, path.imag, color=view.colour, label=plain(view.name), linewidth=1.4)
    front, rear, half = Outline.of(view.resolved.vehicle)
    left = np.array([-rear + 1j * half, front - 0.6 * half + 1j * half])
    body = np.array([*left, front, *left.conj()[::-1]])
    style = {"facecolor": f"{view.colour}50", "edgecolor": view.colour, "linewidth": 0.8}
    for row in outlined:
        corners = place[row] + body * np.exp(1j * yaw[row])
        ax.fill(corners.real, corners.imag, **style)


def _track(view: RunView) -> dict[str, Any]:
    run, vehicle = view.run, view.resolved.vehicle
    frames = math.ceil(_FRAME_RATE * (run.time[-1] - run.time[0])) + 1
    times = np.linspace(run.time[0], run.time[-1], min(frames, _MAX_FRAMES))
    rows = np.unique(np.searchsorted(run.time, times - 1e-9))

    def sampled(values: np.ndarray, digits: int = 3) -> list[float]:
        return _finite(values[rows]).round(digits).tolist()

    still = np.zeros(len(run))
    locking = vehicle.static_load_front * vehicle.wheel_radius / 2
    course = view.resolved.course
    cones = np.column_stack([course.cones, _struck(view, course)]) if course else still[:0]
    return {
        "name": view.name,
        "colour": view.colour,
        "stopped": bool(run.error),
        "cones": cones.round(3).tolist(),
        "body": {
            "front": vehicle.cg_to_front,
            "rear": vehicle.cg_to_rear,
            "nose": Outline.of(vehicle).front,
            "length": vehicle.length,
            "width": vehicle.width,
            "track": vehicle.track,
            "radius": vehicle.wheel_radius,
        },
        **{name: sampled(run[name]) for name in ("time", "x", "y", "yaw", "steer")},
        "speed": sampled(3.6 * ground_speed(run) if view.has("vx") else still, 1),
        "sideslip": sampled(np.degrees(run["sideslip"]) if view.has("sideslip") else still, 1),
        "brakes": [sampled((run[n] / locking).clip(0, 1), 2) for n in per_wheel("brake_torque")],
    }


def _struck(view: RunView, course: Course) -> np.ndarray:
    return course.hits(view.run["x"], view.run["y"], view.run["yaw"])
