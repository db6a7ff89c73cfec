"""Panels of signals over time, in the units that engineers read."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from sideslip._master.result import Result
from sideslip._papers.findings import Curve, Panel

DEG = math.degrees(1)

_SHOWN = {
    "yaw_rate": ("Yaw rate [deg/s]", DEG),
    "sideslip": ("Sideslip [deg]", DEG),
    "roll": ("Roll [deg]", DEG),
    "roll_rate": ("Roll rate [deg/s]", DEG),
    "ay": ("Lateral acceleration [m/s²]", 1.0),
    "vx": ("Speed [km/h]", 3.6),
    "vy": ("Lateral speed [m/s]", 1.0),
    "steer": ("Steer [deg]", DEG),
    "steer_driver": ("Driver's steer [deg]", DEG),
    "steer_cmd": ("Steer command [deg]", DEG),
    "yaw_moment": ("Yaw moment [kN·m]", 1e-3),
    "yaw_moment_demand": ("Yaw moment asked [kN·m]", 1e-3),
    "wind_force": ("Wind force [N]", 1.0),
    "stiffness_scale_rear": ("Factor on the rear stiffness", 1.0),
}


def over_time(
    signal: str,
    runs: Mapping[str, Result],
    *,
    reference: Result | None = None,
    title: str = "",
    y_range: tuple[float, float] | None = None,
) -> Panel:
    """A signal of each run, and the `<signal>_ref` of `reference`."""
    label, factor = _SHOWN[signal]
    curves = [Curve(name, run.time, run[signal] * factor) for name, run in runs.items()]
    if reference is not None:
        desired = reference[f"{signal}_ref"] * factor
        curves.append(Curve("desired", reference.time, desired, "guide"))
    return Panel("Time [s]", label, curves, title, y_range=y_range)


def paths(runs: Mapping[str, Result], title: str = "") -> Panel:
    """Each run from above."""
    curves = [Curve(name, run["x"], run["y"]) for name, run in runs.items()]
    return Panel("x [m]", "y [m]", curves, title)


def zoomed(panel: Panel) -> Panel:
    """The panel, cut at three times the controlled runs' range, lest a spin dwarf them."""
    controlled = np.concatenate([curve.y for curve in panel.curves if curve.label != "none"])
    every = np.concatenate([curve.y for curve in panel.curves])
    span = float(np.ptp(controlled))
    low = max(every.min() - span / 20, controlled.min() - span)
    high = min(every.max() + span / 20, controlled.max() + span)
    return panel._replace(y_range=(low, high)) if span else panel
