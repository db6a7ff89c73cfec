"""The view from above: the paths, the cones, and the scene of the replay."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sideslip._report.plots import Plot, PlotTrace
from sideslip._report.run_view import RunView
from sideslip._report.style import ORANGE, bounded
from sideslip._signals import per_wheel
from sideslip._study.metrics import SPIN_ANGLE, ground_speed, slide_angle
from sideslip._vehicle.course import Course, Outline

_OUTLINES = 20
_FRAME_RATE = 50
_MAX_FRAMES = 12_000
_FAR = 1e7


def path_plots(runs: list[RunView]) -> Iterator[Plot]:
    """The paths to scale, with the bodies' outlines at the same times."""
    if not runs:
        return
    least = max(view.run.time[-1] for view in runs) / _OUTLINES or 1.0
    decade = 10.0 ** math.floor(math.log10(least))
    interval = next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
    traces = [trace for view in runs for trace in (_outlines(view, interval), _path(view))]
    if course := runs[0].resolved.course:
        x, y = course.cones.T
        traces.append(PlotTrace("cones", ORANGE, x, y, "cones"))
    caption = f"To scale, with a body every {interval:g} s."
    yield Plot("y [m]", traces, x_label="x [m]", shape="to_scale", caption=caption)


def course_plots(runs: list[RunView]) -> Iterator[Plot]:
    """The paths through the cones, with those that each run struck."""
    courses = [(view, course) for view in runs if (course := view.resolved.course)]
    if not courses:
        return
    cones = np.unique(np.concatenate([course.cones for _, course in courses]), axis=0)
    traces = [_path(view)._replace(sets_scale=False) for view, _ in courses]
    traces.append(PlotTrace("cones", ORANGE, cones[:, 0], cones[:, 1], "cones"))
    for view, course in courses:
        if len(struck := course.cones[_struck(view, course)]):
            x, y = struck.T
            traces.append(
                PlotTrace(f"{view.name}, struck", view.colour, x, y, "crosses", view.name)
            )
    yield Plot("Course: y [m]", traces, x_label="x [m]")


def replay_scene(runs: list[RunView]) -> dict[str, object]:
    """The data that templates/replay.js draws."""
    tracks = [_track(view) for view in runs]
    return {"moment": critical_moment(runs), "detail": runs[0].detail, "runs": tracks}


def critical_moment(runs: list[RunView]) -> float:
    """When the first run spins or, if none does, when one slides most."""
    found = []
    for view in runs:
        if view.has("sideslip"):
            angle = np.nan_to_num(slide_angle(view.run)).clip(max=SPIN_ANGLE)
            found.append((-angle.max(), float(view.run.time[angle.argmax()])))
    return min(found)[1] if found else 0.0


def _finite(values: np.ndarray) -> np.ndarray:
    return bounded(np.nan_to_num(values), _FAR)


def _path(view: RunView) -> PlotTrace:
    x, y, time = (_finite(view.run[name][_frames(view)]) for name in ("x", "y", "time"))
    return PlotTrace(view.name, view.colour, x, y, run=view.name, time=time)


def _outlines(view: RunView, interval: float) -> PlotTrace:
    time = view.run.time
    rows = np.searchsorted(time, np.arange(time[0], time[-1] + 1e-9, interval) - 1e-9)
    x, y, yaw = (_finite(view.run[name][rows, None]) for name in ("x", "y", "yaw"))
    front, rear, half = Outline.of(view.resolved.vehicle)
    left = np.array([-rear + 1j * half, front - 0.6 * half + 1j * half])
    body = np.array([*left, front, *left.conj()[::-1], np.nan])
    corners = (x + 1j * y + body * np.exp(1j * yaw)).ravel()
    return PlotTrace("", view.colour, corners.real, corners.imag, "outlines", view.name)


def _frames(view: RunView) -> np.ndarray:
    """The rows of the replay. A close-up has the full frame rate."""
    time = view.run.time
    frames = math.ceil(_FRAME_RATE * (time[-1] - time[0])) + 1
    times = np.linspace(time[0], time[-1], min(frames, _MAX_FRAMES))
    if view.detail and frames > _MAX_FRAMES:
        times = np.append(times, np.arange(*view.detail, 1 / _FRAME_RATE))
    return np.unique(np.searchsorted(time, times - 1e-9).clip(max=len(time) - 1))


def _track(view: RunView) -> dict[str, object]:
    run, vehicle = view.run, view.resolved.vehicle
    rows = _frames(view)

    def sampled(values: np.ndarray, digits: int = 3) -> np.ndarray:
        return _finite(values[rows]).round(digits)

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
        "sideslip": sampled(np.degrees(run["sideslip"]) if view.has("sideslip") else still, 2),
        "brakes": [sampled((run[n] / locking).clip(0, 1), 2) for n in per_wheel("brake_torque")],
    }


def _struck(view: RunView, course: Course) -> np.ndarray:
    return course.hits(view.run["x"], view.run["y"], view.run["yaw"])
