"""The force curves of a tyre, so that users see what they loaded."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sideslip._base.schema import validate
from sideslip._io.output import check_overwrite
from sideslip._report.page import Page
from sideslip._report.style import figure
from sideslip._scenario.load import load_scenario
from sideslip._scenario.models import DEFAULT_VEHICLE
from sideslip._scenario.schema import Settings
from sideslip._vehicle.parameters import load_vehicle
from sideslip._vehicle.tyre_curves import TyreCurves, tyre_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TYRE_COLUMNS = (
    "load [N]",
    "cornering stiffness [N/rad]",
    "peak fy / load",
    "at slip angle [deg]",
    "peak fx / load",
)
_IGNORED = (
    "The plants use the file's Fx and Fy in pure and combined slip, at zero camber. They ignore "
    "camber, turn slip, all moments, rolling resistance, relaxation, LMUV and USE_MODE, and take "
    "radius, inertia and vertical stiffness from the vehicle. Controllers are still designed "
    "with the vehicle's cornering stiffness: per axle, that should be twice the tyre's."
)


def tyre_report(tyre: str, overrides: Mapping[str, object], path: Path) -> list[list[float]]:
    """Write the page, and return its table. `overrides` may choose the vehicle and road."""
    check_overwrite(path.parent, [path.name])
    scenario = load_scenario({"vehicle": DEFAULT_VEHICLE}, {**overrides, "plant.tyre": tyre})
    settings = validate(Settings, scenario.data, "--set")
    vehicle = load_vehicle(settings.vehicle or {}, scenario.folder, "--set")
    curves = tyre_curves(settings.plant.tyre, vehicle, mu=settings.road.mu[0])
    rows = _summary(curves)
    page = Page(
        Path(tyre).name,
        f"On the front left wheel, at 0.5, 1 and 1.5 times its static load, with mu = "
        f"{settings.road.mu[0]:g}. ISO 8855 axes.",
    )
    page.table(TYRE_COLUMNS, rows)
    page.figure(_curves_figure(curves))
    if tyre.lower().endswith(".tir"):
        page.text(_IGNORED)
    page.write(path)
    return rows


def _summary(curves: TyreCurves) -> list[list[float]]:
    angles, middle = curves.slip_angles, len(curves.slip_angles) // 2
    rows = []
    for load, fy, fx in zip(curves.loads, curves.lateral, curves.longitudinal, strict=True):
        best = np.abs(fy).argmax()
        stiffness = -np.gradient(fy, angles)[middle]
        peaks = [abs(fy[best]) / load, abs(np.degrees(angles[best])), np.abs(fx).max() / load]
        rows.append([load, stiffness, *peaks])
    return rows


def _curves_figure(curves: TyreCurves) -> Figure:
    made, ((lateral, longitudinal), (combined, ellipse)) = figure(2, 2, height=7)
    for load, fy, fx in zip(curves.loads, curves.lateral, curves.longitudinal, strict=True):
        lateral.plot(np.degrees(curves.slip_angles), fy / 1e3, label=f"{load:.0f} N")
        longitudinal.plot(curves.slip_ratios, fx / 1e3, label=f"{load:.0f} N")
    slips = zip(curves.combined_angles, curves.combined_fx, curves.combined_fy, strict=True)
    for angle, fx, fy in slips:
        combined.plot(curves.slip_ratios, fy / 1e3, label=f"{np.degrees(angle):.0f} deg")
        ellipse.plot(fx / 1e3, fy / 1e3, label=f"{np.degrees(angle):.0f} deg")
    lateral.set(title="Pure cornering", xlabel="Slip angle [deg]", ylabel="fy [kN]")
    longitudinal.set(title="Pure braking and driving", xlabel="Slip ratio", ylabel="fx [kN]")
    combined.set(title="Combined slip at static load", xlabel="Slip ratio", ylabel="fy [kN]")
    ellipse.set(title="The same, force against force", xlabel="fx [kN]", ylabel="fy [kN]")
    for ax in made.axes:
        ax.legend(frameon=False, fontsize=9)
    return made
