"""The path from above, as a figure and as the scene of the replay."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._report.shown import Shown, add_legend
from sideslip._report.style import evenly, figure, plain
from sideslip._study.metrics import ground_speed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUTLINES = 14
_FRAMES = 1500
_FAR = 1e7


def path_figure(runs: list[Shown]) -> Figure:
    """The paths to scale, with the body's outline at even times and the cones."""
    made, ax = figure(height=4.2)
    draw_paths(ax, runs)
    add_legend(made)
    return made


def draw_paths(ax: Any, runs: list[Shown]) -> None:
    for shown in runs:
        run, body = shown.run, _body(shown)
        rows = evenly(len(run.time))
        ax.plot(run["x"][rows], run["y"][rows], color=shown.colour, label=plain(shown.name), lw=1.4)
        nose, tail, half = body["nose"], body["nose"] - body["length"], body["width"] / 2
        shoulder = nose - half
        outline = np.array(
            [tail + 1j * half, shoulder + 1j * half, nose, shoulder - 1j * half, tail - 1j * half]
        )
        for row in evenly(len(run.time), _OUTLINES):
            corners = run["x"][row] + 1j * run["y"][row] + outline * np.exp(1j * run["yaw"][row])
            ax.fill(
                corners.real,
                corners.imag,
                facecolor=f"{shown.colour}50",
                edgecolor=shown.colour,
                lw=0.8,
            )
    if len(cones := _cones(runs[0])):
        ax.plot(*cones.T, "^", color="#e69f00", markersize=3.5, label="cones", linestyle="")
    ax.set(xlabel="x [m]", ylabel="y [m]")
    ax.set_aspect("equal", adjustable="datalim")


def replay_scene(runs: list[Shown]) -> dict[str, Any]:
    """The data that templates/replay.js draws."""
    return {"cones": _cones(runs[0]).round(3).tolist(), "runs": [_track(shown) for shown in runs]}


def _track(shown: Shown) -> dict[str, Any]:
    run = shown.run
    zero = np.zeros(len(run.time))
    columns = {name: run[name] for name in ("time", "x", "y", "yaw", "steer")}
    columns["speed"] = 3.6 * ground_speed(run) if "vx" in run else zero
    columns["sideslip"] = np.degrees(run["sideslip"]) if "sideslip" in run else zero
    rows = evenly(len(run.time), _FRAMES)
    data = {
        k: np.nan_to_num(v[rows]).clip(-_FAR, _FAR).round(3).tolist() for k, v in columns.items()
    }
    return {"name": shown.name, "colour": shown.colour, "body": _body(shown), **data}


def _body(shown: Shown) -> dict[str, float]:
    assert shown.run._loop is not None
    vehicle = shown.run._loop.vehicle
    return {
        "front": vehicle.cg_to_front,
        "rear": vehicle.cg_to_rear,
        "nose": vehicle.cg_to_front + vehicle.front_overhang,
        "length": vehicle.length,
        "width": vehicle.width,
        "track": vehicle.track,
        "radius": vehicle.wheel_radius,
    }


def _cones(shown: Shown) -> np.ndarray:
    loop = shown.run._loop
    if loop is None or not hasattr(loop.driver, "course"):
        return np.empty((0, 2))
    return np.asarray(loop.driver.course(loop.vehicle).cones)
