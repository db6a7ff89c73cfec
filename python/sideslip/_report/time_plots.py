"""The time plots of vehicle runs, and their phase plane."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sideslip._report.plots import Plot, PlotBand, PlotTrace, log_trace
from sideslip._report.run_view import RunView
from sideslip._report.signal_plots import scale_of, signal_plot, signal_plots
from sideslip._report.style import INK, RED, amount, evenly, labelled, thinned
from sideslip._signals import ACTUATED, SIGNALS, WHEEL_LABELS, WHEELS, per_wheel
from sideslip._study.metrics import CHANNEL_SIGNALS, peak, saturated, steady_yaw_rate
from sideslip._vehicle.pacejka import peak_force
from sideslip._vehicle.plants import PLANTS

_MOTION_SIGNALS = ("sideslip", "yaw_rate", "steer_driver", "ay", "slip_angle_rl", "roll", "vx")
MAIN_ESTIMATES = ("sideslip_estimate", "vx_estimate", "mu_estimate")
_SLIP_ANGLES = ("sideslip", "slip_angle_rl")
_PHASE_POINTS = 20_000


def motion_plots(runs: list[RunView]) -> Iterator[Plot]:
    """Sideslip and yaw rate against their references, and the rest of the motion."""
    spun = {view.name for view in runs if view.run.metrics.get("spun")}
    for name in recorded(runs, *_MOTION_SIGNALS):
        own, (factor, unit) = [view for view in runs if view.has(name)], scale_of(runs, name)
        traces = [view.trace(factor * _unwrapped(view, name)) for view in own]
        traces += _references(own, name)
        if name in _SLIP_ANGLES and 0 < len(spun) < len(runs):
            traces = [trace._replace(sets_scale=trace.run not in spun) for trace in traces]
        yield Plot(labelled(SIGNALS[name].label, unit), traces)


def measured_plots(runs: list[RunView]) -> Iterator[Plot]:
    """Each measured signal under the simulated ones, with the RMS errors."""
    logs = {name: log for view in runs for name, log in view.resolved.measured.items()}
    end = max(view.run.time[-1] for view in runs)
    for name, (times, values) in logs.items():
        factor, unit = scale_of(runs, name)
        inside = (times >= 0) & (times <= end)
        errors = [
            amount(factor * error, unit) + f" ({view.name})" * (len(runs) > 1)
            for view in runs
            if (error := view.run.metrics.get(f"rms_error_{name}")) is not None
        ]
        caption = f"RMS error: {', '.join(errors)}" if errors else "No sample lies within the run."
        plot = signal_plot(runs, name)
        log = log_trace("measured", INK, times[inside], factor * values[inside])
        yield plot._replace(traces=[log, *plot.traces], caption=caption)


def estimate_plots(runs: list[RunView]) -> Iterator[Plot]:
    """The main estimates against the truth."""
    return (signal_plot(runs, name) for name in recorded(runs, *MAIN_ESTIMATES))


def status_signals(runs: list[RunView]) -> list[str]:
    """The flags by which a controller says that it intervenes, or has degraded."""
    names = dict.fromkeys(name for view in runs for name in view.run)
    return [name for name in names if name.startswith("esc_") or name.endswith("_active")]


def status_plots(runs: list[RunView]) -> Iterator[Plot]:
    for name in status_signals(runs):
        caption = SIGNALS[name].description if name == "esc_status" else ""
        yield signal_plot(runs, name)._replace(shape="flag", caption=caption)


def fault_bands(runs: list[RunView]) -> list[PlotBand]:
    """The time of each fault."""
    end = max(view.run.time[-1] for view in runs)
    faults = dict.fromkeys(
        (f"fault: {fault.signal} {fault.kind}", fault.at, min(fault.until or end, end))
        for view in runs
        for fault in view.resolved.settings.faults
        if fault.at < end
    )
    return [PlotBand(name, RED, np.array([span])) for name, *span in faults]


def fault_plots(runs: list[RunView]) -> Iterator[Plot]:
    """A faulty sensor's reading against the truth, or what a faulty actuator delivers."""
    faulty = (fault.signal for view in runs for fault in view.resolved.settings.faults)
    for name in dict.fromkeys(faulty):
        delivered = ACTUATED[name][1] if name in ACTUATED else name
        for shown in recorded(runs, f"{name}_measured", delivered)[:1]:
            yield signal_plot(runs, shown)


def actuator_plots(runs: list[RunView]) -> Iterator[Plot]:
    """Commanded against delivered, with saturation shaded. Idle actuators are left out."""
    for channel, commands in CHANNEL_SIGNALS.items():
        using = [view for view in runs if any(view.run[name].any() for name in commands)]
        for command in commands if using else ():
            factor, unit = scale_of(using, command)
            traces: list[PlotTrace] = []
            for view in using:
                traces.append(view.trace(factor * _delivered(view, command)))
                traces.append(view.trace(factor * view.run[command], "command", "dashed"))
            bands = [_saturation(view, channel, command) for view in using]
            text = {"steer": "Added steer", "yaw_moment": "Yaw moment"}.get(channel)
            label = labelled(text or f"{WHEEL_LABELS[command[-2:]].capitalize()} brake", unit)
            yield Plot(label, traces, [band for band in bands if band.spans.size])
    for names in (per_wheel("brake_release"), ("drive_cut",)):
        if using := [v for v in runs if v.has(*names) and any(v.run[n].any() for n in names)]:
            yield from signal_plots(using, names)


def grip_plots(runs: list[RunView]) -> Iterator[Plot]:
    """Each tyre's force over its grip."""
    runs = [view for view in runs if view.has(*per_wheel("fx"), *per_wheel("fy"), *per_wheel("fz"))]
    caption = (
        "Each tyre's force over its peak force at that load and friction. Where that peak "
        "is not known, as for a .tir file, over friction times load."
    )
    for wheel in WHEELS if runs else ():
        traces = []
        for view in runs:
            force = np.hypot(view.run[f"fx_{wheel}"], view.run[f"fy_{wheel}"])
            traces.append(view.trace(100 * force / np.maximum(_grip(view, wheel), 1.0)))
        label = f"{WHEEL_LABELS[wheel].capitalize()} grip use [%]"
        yield Plot(label, traces, caption=caption * (wheel == WHEELS[-1]))


def phase_plots(runs: list[RunView]) -> Iterator[Plot]:
    """Yaw rate over sideslip."""
    traces = []
    for view in (view for view in runs if view.has("sideslip", "yaw_rate")):
        rows = evenly(len(view.run), _PHASE_POINTS)
        sideslip, rate = (np.degrees(_unwrapped(view, n)[rows]) for n in ("sideslip", "yaw_rate"))
        time = view.run.time[rows]
        traces.append(PlotTrace(view.name, view.colour, sideslip, rate, run=view.name, time=time))
    if traces:
        yield Plot("Yaw rate [deg/s]", traces, x_label="Sideslip [deg]", shape="tall")


def recorded(runs: list[RunView], *names: str) -> list[str]:
    """Those of the signals that any run has."""
    return [name for name in names if any(view.has(name) for view in runs)]


def _unwrapped(view: RunView, name: str) -> np.ndarray:
    """Sideslip jumps between +-180 deg when a vehicle rolls backward."""
    values = view.run[name]
    return np.unwrap(values) if name == "sideslip" and peak(values) <= np.pi else values


def _references(runs: list[RunView], name: str) -> list[PlotTrace]:
    factor, last = scale_of(runs, name)[0], runs[-1]
    if own := [view for view in runs if view.has(f"{name}_ref")]:
        return [v.trace(factor * v.run[f"{name}_ref"], "reference", "dashed") for v in own]
    if name == "yaw_rate" and last.has("vx"):
        lines = {"reference": steady_yaw_rate(last.run, last.resolved.vehicle)}
    elif name == "slip_angle_rl" and (bounding := [v for v in runs if v.has("rear_slip_bound")]):
        last = bounding[0]
        lines = {"upper bound": last.run["rear_slip_bound"]}
        lines["lower bound"] = -lines["upper bound"]
    else:
        return []
    return [
        last.trace(factor * values, role, "dashed")._replace(name=role, colour=INK, run="")
        for role, values in lines.items()
    ]


def _grip(view: RunView, wheel: str) -> np.ndarray:
    """The largest force that the tyre could give."""
    plant, vehicle = view.resolved.settings.plant, view.resolved.vehicle
    load, mu = view.run[f"fz_{wheel}"], view.run[f"mu_{wheel}"]
    if plant.model not in PLANTS or set(plant.tyres) != {"pacejka89"}:
        return mu * load
    axle = vehicle.static_load_front if wheel[0] == "f" else vehicle.static_load_rear
    return peak_force(load, mu, axle / 2, vehicle)


def _delivered(view: RunView, command: str) -> np.ndarray:
    """What reached the plant, less the driver's share."""
    total = view.run[command.replace("brake_cmd", "brake_torque").removesuffix("_cmd")]
    driver = command.replace("_cmd", "_driver")
    return total - view.run[driver] if view.has(driver) else total


def _saturation(view: RunView, channel: str, command: str) -> PlotBand:
    mask = saturated(view.run, view.resolved, channel, [command])
    time, mask = thinned(view.run.time, mask, view.groups)
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).clip(max=len(mask) - 1)
    spans = time[edges].reshape(-1, 2)
    return PlotBand(f"{view.name}, saturated", view.colour, spans, view.name)
