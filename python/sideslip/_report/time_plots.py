"""A run's signals over time, and the phase plane."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._report.run_view import RunView, add_legend, bounded
from sideslip._report.style import (
    INK,
    engineering,
    evenly,
    figure,
    labelled,
    number,
    plain,
    signal_unit,
    thinned,
)
from sideslip._signals import SIGNALS, WHEEL_LABELS, WHEELS, per_wheel, signal_record
from sideslip._study.metrics import CHANNEL_SIGNALS, peak, saturated, steady_yaw_rate
from sideslip._vehicle.pacejka import peak_force
from sideslip._vehicle.plants import PLANTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOTION = ("steer_driver", "yaw_rate", "sideslip", "slip_angle_rl", "ay", "roll", "vx")
_FEW_SAMPLES = 60
_PHASE_POINTS = 60_000
_LINE_POINTS = 2000
_DASHED = {"linestyle": "--", "linewidth": 1.0}


def motion_figure(runs: list[RunView]) -> Figure:
    """Steering, yaw rate and sideslip against their references, and the rest of the motion."""
    panels = {name: SIGNALS[name].label for name in _MOTION if any(s.has(name) for s in runs)}
    made, axes = figure(len(panels), height=0.6 + 1.55 * len(panels), sharex=True, squeeze=False)
    for ax, (name, text) in zip(axes.flat, panels.items(), strict=True):
        draw_signal(ax, runs, name, text)
    return _finished(made, axes)


def draw_signal(ax: Any, runs: list[RunView], name: str, text: str) -> None:
    """One signal of every run that has it, with its reference."""
    runs = [view for view in runs if view.has(name)]
    factor, unit = engineering(runs[0].run.units[name])
    calm = []
    for view in runs:
        curve = factor * _values(view, name)
        view.plot(ax, curve)
        calm += [] if view.run.metrics.get("spun") else [peak(curve)]
    _draw_references(ax, runs, name, factor)
    # A spin would flatten the other runs into a line.
    if name in ("sideslip", "slip_angle_rl") and len(calm) < len(runs) and any(calm):
        ax.set_ylim(-2 * max(calm), 2 * max(calm))
    ax.set_ylabel(labelled(text, unit), fontsize=9)


def measured_figure(runs: list[RunView]) -> Figure | None:
    """Each measured signal under the simulated ones, with the RMS errors."""
    logs = {name: log for view in runs for name, log in view.resolved.measured.items()}
    if not logs:
        return None
    end = max(view.run.time[-1] for view in runs)
    made, axes = figure(len(logs), sharex=True, squeeze=False)
    for ax, (name, (times, values)) in zip(axes.flat, logs.items(), strict=True):
        own = [view for view in runs if view.has(name)]
        factor, unit = signal_unit(name, own[0].run.units[name])
        inside = (times >= 0) & (times <= end)
        style = {"marker": ".", "linestyle": ""} if inside.sum() < _FEW_SAMPLES else {}
        points = thinned(times[inside], factor * values[inside])
        ax.plot(*points, color=INK, linewidth=0.7, label="measured", **style)
        errors = []
        for view in own:
            (view if runs[1:] else view._replace(name="simulated")).plot(
                ax, factor * view.run[name]
            )
            if (error := view.run.metrics.get(f"rms_error_{name}")) is not None:
                whose = f" ({view.name})" if runs[1:] else ""
                errors.append(f"{number(factor * error)} {unit}".rstrip() + whose)
        title = f"RMS error: {', '.join(errors)}" if errors else "No sample lies within the run."
        ax.set_title(plain(title), loc="left", fontsize=9)
        ax.set_ylabel(plain(labelled(signal_record(name).label, unit)), fontsize=9)
    return _finished(made, axes)


def actuator_figure(runs: list[RunView], channel: str) -> Figure | None:
    """Commanded against delivered, with saturation shaded. None if the actuator is idle."""
    commands = CHANNEL_SIGNALS[channel]
    runs = [view for view in runs if any(view.run[name].any() for name in commands)]
    if not runs:
        return None
    side = 2 if channel == "brake" else 1
    made, axes = figure(side, side, sharex=True, sharey=True, squeeze=False)
    for ax, command in zip(axes.flat, commands, strict=True):
        factor, unit = engineering(runs[0].run.units[command])
        for view in runs:
            view.plot(ax, factor * view.run[command], label="", **_DASHED)
            view.plot(ax, factor * _delivered(view, command))
            _shade(ax, view, saturated(view.run, view.resolved, channel, [command]))
        text = {"steer": "Added steer", "yaw_moment": "Yaw moment"}.get(channel)
        ax.set_ylabel(
            labelled(text or f"{WHEEL_LABELS[command[-2:]].capitalize()} brake", unit), fontsize=9
        )
    axes[0, 0].plot([], [], color=INK, label="commanded", **_DASHED)
    axes[0, 0].plot([], [], color=INK, label="delivered")
    return _finished(made, axes)


def grip_figure(runs: list[RunView]) -> Figure | None:
    """Each tyre's force over its grip."""
    runs = [view for view in runs if view.has(*per_wheel("fx"), *per_wheel("fy"), *per_wheel("fz"))]
    if not runs:
        return None
    made, axes = figure(2, 2, sharex=True, sharey=True)
    for ax, wheel in zip(axes.flat, WHEELS, strict=True):
        for view in runs:
            force = np.hypot(view.run[f"fx_{wheel}"], view.run[f"fy_{wheel}"])
            view.plot(ax, 100 * force / np.maximum(_grip(view, wheel), 1.0))
        ax.axhline(100, color=INK, linewidth=0.6)
        ax.set_ylabel(f"{WHEEL_LABELS[wheel].capitalize()} grip use [%]", fontsize=9)
    return _finished(made, axes)


def phase_figure(runs: list[RunView]) -> Figure | None:
    """Yaw rate over sideslip. If a run slides far, a second panel shows the others."""
    runs = [view for view in runs if view.has("sideslip", "yaw_rate")]
    if not runs:
        return None
    calm = [view for view in runs if not view.run.metrics["spun"]]
    groups = [runs, calm] if 0 < len(calm) < len(runs) else [runs]
    made, axes = figure(1, len(groups), height=4, width=5 + 2.5 * len(groups), squeeze=False)
    for ax, group in zip(axes.flat, groups, strict=True):
        for view in group:
            rows = evenly(len(view.run), _PHASE_POINTS)
            sideslip = bounded(np.degrees(_values(view, "sideslip")[rows]))
            rate = bounded(np.degrees(view.run["yaw_rate"][rows]))
            dense = view.run.time[-1] > 60 and len(rows) > 5000
            style = {"linewidth": 0.4 if dense else 1.2, "rasterized": dense}
            # The rasteriser's memory grows with the length of one line.
            for first in range(0, len(rows), _LINE_POINTS):
                part, label = slice(first, first + _LINE_POINTS + 1), plain(view.name)
                ax.plot(sideslip[part], rate[part], color=view.colour, label=label, **style)
            ax.plot(sideslip[-1], rate[-1], "o", color=view.colour, markersize=5)
        ax.set(xlabel="Sideslip [deg]", ylabel="Yaw rate [deg/s]")
    if len(groups) == 2:
        axes[0, 1].set_title("The runs that do not spin", fontsize=9)
    add_legend(made)
    return made


def _values(view: RunView, name: str) -> np.ndarray:
    """Sideslip jumps between +-180 deg when a vehicle rolls backward; it is drawn unwrapped."""
    values = view.run[name]
    return np.unwrap(values) if name == "sideslip" and peak(values) <= np.pi else values


def _draw_references(ax: Any, runs: list[RunView], name: str, factor: float) -> None:
    own = [view for view in runs if view.has(f"{name}_ref")]
    for view in own:
        view.plot(ax, factor * view.run[f"{name}_ref"], label="", **_DASHED)
    last = runs[-1]
    if own:
        ax.plot([], [], color=INK, label="reference", **_DASHED)
    elif name == "yaw_rate" and last.has("vx"):
        reference = factor * steady_yaw_rate(last.run, last.resolved.vehicle)
        last.plot(ax, reference, color=INK, label="reference", **_DASHED)
    elif name == "slip_angle_rl" and (bounding := [s for s in runs if s.has("rear_slip_bound")]):
        for side in (-1, 1):
            bound = side * factor * bounding[0].run["rear_slip_bound"]
            bounding[0].plot(ax, bound, color=INK, label="bound", linestyle="-.", linewidth=0.8)


def _grip(view: RunView, wheel: str) -> np.ndarray:
    """The largest force that the tyre could give."""
    resolved, load, mu = view.resolved, view.run[f"fz_{wheel}"], view.run[f"mu_{wheel}"]
    if not (
        resolved.settings.plant.model in PLANTS
        and set(resolved.settings.plant.tyres) == {"pacejka89"}
    ):
        return mu * load
    axle = (
        resolved.vehicle.static_load_front if wheel[0] == "f" else resolved.vehicle.static_load_rear
    )
    return peak_force(load, mu, axle / 2, resolved.vehicle)


def _delivered(view: RunView, command: str) -> np.ndarray:
    """What reached the plant, less the driver's share."""
    total = view.run[command.replace("brake_cmd", "brake_torque").removesuffix("_cmd")]
    driver = command.replace("_cmd", "_driver")
    return total - view.run[driver] if view.has(driver) else total


def _shade(ax: Any, view: RunView, mask: np.ndarray) -> None:
    time, mask = thinned(view.run.time, mask)
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).clip(max=len(mask) - 1)
    if spans := [(start, end - start) for start, end in time[edges].reshape(-1, 2)]:
        style = {"color": view.colour, "alpha": 0.15, "linewidth": 0}
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **style)
        ax.fill([], [], color=INK, alpha=0.15, linewidth=0, label="saturated")


def _finished(made: Figure, axes: Any) -> Figure:
    from matplotlib.transforms import offset_copy

    for ax in axes.flat:
        ax.margins(x=0)
        ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-2, 5))
    for ax in axes[-1]:
        ax.set_xlabel("Time [s]", fontsize=9)
    # In line, as by `align_ylabels`, which would take a fifth of the report's time.
    for ax in axes[:, 0]:
        ax.yaxis.set_label_coords(0, 0.5, offset_copy(ax.transAxes, made, x=-0.66))
    add_legend(made)
    return made
