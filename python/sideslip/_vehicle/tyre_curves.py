"""Force curves of any tyre, measured on the very Modelica model that the plants use."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sideslip._base.errors import InputError, suggest
from sideslip._master.system import System
from sideslip._signals import WHEELS
from sideslip._vehicle.axles import Axle, at_axle
from sideslip._vehicle.plants import library_model, tyre_coefficients
from sideslip._vehicle.vehicle import Vehicle


@dataclass(frozen=True)
class TyreCurves:
    """Pure slip at three loads, and combined slip at the static load. All in SI units."""

    loads: np.ndarray
    slip_angles: np.ndarray
    lateral: np.ndarray  # [load, slip angle]
    slip_ratios: np.ndarray
    longitudinal: np.ndarray  # [load, slip ratio]
    combined_angles: np.ndarray
    combined_fx: np.ndarray  # [combined angle, slip ratio]
    combined_fy: np.ndarray


def tyre_curves(
    tyre: str | Path, vehicle: Vehicle, *, mu: float = 1.0, wheel: str = "fl"
) -> TyreCurves:
    """The usual curves of the tyre on one wheel of `vehicle`."""
    loads = _rig_parameters(vehicle, wheel)["static_load"] * np.array([0.5, 1.0, 1.5])
    angles = np.radians(np.linspace(-25, 25, 201))
    # Closer together near zero, where the curves bend most.
    ratios = np.linspace(-1, 1, 201) * np.abs(np.linspace(-1, 1, 201))
    combined = np.radians([2.0, 4.0, 8.0])
    forces = partial(tyre_forces, tyre, vehicle, mu=mu, wheel=wheel)
    _, lateral = forces(slip_angle=angles, load=loads[:, None])
    longitudinal, _ = forces(slip_ratio=ratios, load=loads[:, None])
    fx, fy = forces(slip_angle=combined[:, None], slip_ratio=ratios)
    return TyreCurves(loads, angles, lateral, ratios, longitudinal, combined, fx, fy)


def tyre_forces(
    tyre: str | Path,
    vehicle: Vehicle,
    *,
    slip_angle: ArrayLike = 0.0,
    slip_ratio: ArrayLike = 0.0,
    load: ArrayLike | None = None,
    mu: ArrayLike = 1.0,
    wheel: str = "fl",
) -> tuple[np.ndarray, np.ndarray]:
    """The forces along and across the wheel. Arrays broadcast; `load` defaults to the static."""
    parameters = _rig_parameters(vehicle, wheel) | tyre_coefficients(tyre)
    fz = parameters["static_load"] if load is None else np.maximum(load, 0.0)
    points = np.broadcast(slip_angle, slip_ratio, fz, mu)
    system = System()
    system.add("rig", library_model("Components.TyreRig", tyre).build(), parameters)
    forces = np.empty((points.size, 2))
    with system.start(record=[]) as rig:
        for row, point in enumerate(points):
            for name, value in zip(("slip_angle", "slip_ratio", "fz", "mu"), point, strict=True):
                rig.set(f"rig.{name}", float(value))
            rig.step()
            forces[row] = rig["rig.fx"], rig["rig.fy"]
    return forces[:, 0].reshape(points.shape), forces[:, 1].reshape(points.shape)


def _rig_parameters(vehicle: Vehicle, wheel: str) -> dict[str, float]:
    if wheel not in WHEELS:
        raise InputError(f"unknown wheel {wheel!r:.60}. {suggest(wheel, WHEELS)}")
    axle: Axle = "front" if wheel[0] == "f" else "rear"
    return {
        "side": 1.0 if wheel[1] == "l" else -1.0,
        "static_load": getattr(vehicle, f"static_load_{axle}") / 2,
        "cornering_stiffness": getattr(vehicle, f"cornering_stiffness_{axle}") / 2,
        "tyre.slip_stiffness": vehicle.tyre_slip_stiffness,
        "tyre.shape": at_axle(vars(vehicle), "tyre_shape", axle),
        "tyre.curvature": at_axle(vars(vehicle), "tyre_curvature", axle),
        "tyre.load_sensitivity": vehicle.tyre_load_sensitivity,
        "tyre.stiffness_peak_load": vehicle.tyre_stiffness_peak_load,
    }
