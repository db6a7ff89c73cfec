"""A run's signals over time, and the phase plane."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._report.shown import Shown, add_legend
from sideslip._report.style import INK, engineering, evenly, figure, labelled, plain, thinned
from sideslip._study.metrics import CHANNEL_SIGNALS, peak, saturated, steady_yaw_rate
from sideslip._vehicle.pacejka import peak_force
from sideslip._vehicle.plants import PLANTS
from sideslip._vehicle.signals import WHEELS, per_wheel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHEEL_NAMES = dict(
    zip(WHEELS, ("Front left", "Front right", "Rear left", "Rear right"), strict=True)
)
_MOTION = {
    "steer_driver": "Driver's steer",
    "yaw_rate": "Yaw rate",
    "sideslip": "Sideslip",
    "slip_angle_rl": "Rear left slip",
    "ay": "Lateral acc.",
    "roll": "Roll",
    "vx": "Forward speed",
}
_DASHED = {"linestyle": "--", "linewidth": 1.0}


def motion_figure(runs: list[Shown]) -> Figure:
    """Steering, yaw rate and sideslip against their references, and the rest of the motion."""
    panels = {name: text for name, text in _MOTION.items() if any(s.has(name) for s in runs)}
    made, axes = figure(len(panels), height=0.6 + 1.55 * len(panels), sharex=True, squeeze=False)
    for ax, (name, text) in zip(axes.flat, panels.items(), strict=True):
        draw_signal(ax, runs, name, text)
    return _finished(made, axes)


def draw_signal(ax: Any, runs: list[Shown], name: str, text: str) -> None:
    """One signal of every run that has it, with its reference and any measurement."""
    runs = [shown for shown in runs if shown.has(name)]
    unit = runs[0].run.units[name]
    factor, unit = (1.0, unit) if "wheel_speed" in name else engineering(unit)
    curves = [factor * _values(shown, name) for shown in runs]
    for shown, curve in zip(runs, curves, strict=True):
        shown.plot(ax, curve)
    _draw_references(ax, runs, name, factor)
    loop = runs[0].run._loop
    if loop and name in loop.measured:
        times, values = loop.measured[name]
        inside = (times >= 0) & (times <= max(shown.run.time[-1] for shown in runs))
        ax.plot(*thinned(times[inside], factor * values[inside]), ":", color=INK, label="measured")
    if name in ("sideslip", "slip_angle_rl"):
        # A spin would flatten the other runs into a line.
        calm = [
            c for shown, c in zip(runs, curves, strict=True) if not shown.run.metrics.get("spun")
        ]
        if 0 < len(calm) < len(runs) and (reach := 2 * max(map(peak, calm))):
            ax.set_ylim(-reach, reach)
    ax.set_ylabel(plain(labelled(text, unit)), fontsize=9)


def signals_figure(runs: list[Shown], names: list[str]) -> Figure:
    """Any signals, one panel each."""
    made, axes = figure(len(names), height=0.6 + 1.7 * len(names), sharex=True, squeeze=False)
    for ax, name in zip(axes.flat, names, strict=True):
        draw_signal(ax, runs, name, "")
        ax.set_title(plain(name), loc="left", fontsize=9)
    return _finished(made, axes)


def actuator_figure(runs: list[Shown], channel: str) -> Figure | None:
    """Commanded against delivered, with saturation shaded. None if the actuator is idle."""
    commands = CHANNEL_SIGNALS[channel]
    runs = [shown for shown in runs if any(shown.run[name].any() for name in commands)]
    if not runs:
        return None
    side = 2 if channel == "brake" else 1
    made, axes = figure(side, side, sharex=True, sharey=True, squeeze=False)
    for ax, command in zip(axes.flat, commands, strict=True):
        factor, unit = engineering(runs[0].run.units[command])
        for shown in runs:
            shown.plot(ax, factor * shown.run[command], label="", **_DASHED)
            shown.plot(ax, factor * _delivered(shown, command))
            assert shown.run._loop is not None
            _shade(ax, shown, saturated(shown.run, shown.run._loop, channel, [command]))
        text = {"steer": "Added steer", "yaw_moment": "Yaw moment"}.get(channel)
        ax.set_ylabel(labelled(text or f"{_WHEEL_NAMES[command[-2:]]} brake", unit), fontsize=9)
    axes[0, 0].plot([], [], color=INK, label="commanded", **_DASHED)
    axes[0, 0].plot([], [], color=INK, label="delivered")
    return _finished(made, axes)


def grip_figure(runs: list[Shown]) -> Figure | None:
    """Each tyre's force over its grip."""
    runs = [
        shown for shown in runs if shown.has(*per_wheel("fx"), *per_wheel("fy"), *per_wheel("fz"))
    ]
    if not runs:
        return None
    made, axes = figure(2, 2, sharex=True, sharey=True)
    for ax, wheel in zip(axes.flat, WHEELS, strict=True):
        for shown in runs:
            force = np.hypot(shown.run[f"fx_{wheel}"], shown.run[f"fy_{wheel}"])
            shown.plot(ax, 100 * force / np.maximum(_grip(shown, wheel), 1.0))
        ax.axhline(100, color=INK, linewidth=0.6)
        ax.set_ylabel(f"{_WHEEL_NAMES[wheel]} grip use [%]", fontsize=9)
    return _finished(made, axes)


def phase_figure(runs: list[Shown]) -> Figure | None:
    """Yaw rate over sideslip. If a run slides far, a second panel shows the others."""
    runs = [shown for shown in runs if shown.has("sideslip", "yaw_rate")]
    if not runs:
        return None
    calm = [shown for shown in runs if not shown.run.metrics["spun"]]
    groups = [runs, calm] if 0 < len(calm) < len(runs) else [runs]
    made, axes = figure(1, len(groups), height=4, width=5 + 2.5 * len(groups), squeeze=False)
    for ax, group in zip(axes.flat, groups, strict=True):
        for shown in group:
            rows = evenly(len(shown.run.time))
            sideslip = np.degrees(_values(shown, "sideslip")[rows])
            rate = np.degrees(shown.run["yaw_rate"][rows])
            ax.plot(sideslip, rate, color=shown.colour, label=plain(shown.name), linewidth=1.2)
            ax.plot(sideslip[-1], rate[-1], "o", color=shown.colour, markersize=5)
        ax.set(xlabel="Sideslip [deg]", ylabel="Yaw rate [deg/s]")
    if len(groups) == 2:
        axes[0, 1].set_title("The runs that do not spin", fontsize=9)
    add_legend(made)
    return made


def _values(shown: Shown, name: str) -> np.ndarray:
    """Sideslip jumps between +-180 deg when a vehicle rolls backward; it is drawn unwrapped."""
    values = shown.run[name]
    return np.unwrap(values) if name == "sideslip" and peak(values) <= np.pi else values


def _draw_references(ax: Any, runs: list[Shown], name: str, factor: float) -> None:
    own = [shown for shown in runs if shown.has(f"{name}_ref")]
    for shown in own:
        shown.plot(ax, factor * shown.run[f"{name}_ref"], label="", **_DASHED)
    last = runs[-1]
    if own:
        ax.plot([], [], color=INK, label="reference", **_DASHED)
    elif name == "yaw_rate" and last.run._loop and last.has("vx"):
        reference = factor * steady_yaw_rate(last.run, last.run._loop.vehicle)
        last.plot(ax, reference, color=INK, label="reference", **_DASHED)
    elif name == "slip_angle_rl" and last.has("rear_slip_bound"):
        for side in (-1, 1):
            bound = side * factor * last.run["rear_slip_bound"]
            last.plot(ax, bound, color=INK, label="bound", linestyle="-.", linewidth=0.8)


def _grip(shown: Shown, wheel: str) -> np.ndarray:
    """The largest force that the tyre could give."""
    loop, load, mu = shown.run._loop, shown.run[f"fz_{wheel}"], shown.run[f"mu_{wheel}"]
    if not (
        loop and loop.settings.plant.model in PLANTS and loop.settings.plant.tyre == "pacejka89"
    ):
        return mu * load
    axle = loop.vehicle.static_load_front if wheel[0] == "f" else loop.vehicle.static_load_rear
    return peak_force(load, mu, axle / 2, loop.vehicle)


def _delivered(shown: Shown, command: str) -> np.ndarray:
    """What reached the plant, less the driver's share."""
    total = shown.run[command.replace("brake_cmd", "brake_torque").removesuffix("_cmd")]
    driver = command.replace("_cmd", "_driver")
    return total - shown.run[driver] if shown.has(driver) else total


def _shade(ax: Any, shown: Shown, mask: np.ndarray) -> None:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).clip(max=len(mask) - 1)
    spans = [(start, end - start) for start, end in shown.run.time[edges].reshape(-1, 2)]
    if spans:
        style = {"color": shown.colour, "alpha": 0.15, "linewidth": 0}
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **style)
        ax.fill([], [], color=INK, alpha=0.15, linewidth=0, label="saturated")


def _finished(made: Figure, axes: Any) -> Figure:
    for ax in axes.flat:
        ax.margins(x=0)
    for ax in axes[-1]:
        ax.set_xlabel("Time [s]", fontsize=9)
    made.align_ylabels()
    add_legend(made)
    return made
