"""The built-in plants: their Modelica classes, and the parameters that make one a given vehicle."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from sideslip._base.errors import InputError, suggest
from sideslip._base.files import shipped
from sideslip._io.tir import read_tir
from sideslip._modelica.model import ModelicaModel
from sideslip._vehicle.parameters import Vehicle

_PLANAR = (
    "mass yaw_inertia cg_to_front cg_to_rear track cg_height wheel_radius "
    "cornering_stiffness_front cornering_stiffness_rear "
)
_ROLL = (
    "unsprung_mass roll_inertia roll_centre_height roll_stiffness_front roll_stiffness_rear "
    "roll_damping_front roll_damping_rear "
)
_WHEELS = (
    "wheel_inertia rolling_resistance drag_area tyre_slip_stiffness tyre_shape tyre_curvature "
    "tyre_load_sensitivity tyre_stiffness_peak_load "
)
_RIDE = "pitch_inertia spring_stiffness_front spring_stiffness_rear tyre_vertical_stiffness"

_LOWEST_LINEAR_SPEED = 0.1
_LIGHTEST_WHEELS = 0.005


class _Plant(NamedTuple):
    modelica_class: str
    keys: str
    description: str


_PLANTS = {
    "single_track": _Plant("SingleTrack", _PLANAR, "Linear bicycle model at constant speed"),
    "yaw_roll": _Plant("YawRoll", _PLANAR + _ROLL, "Linear bicycle model with body roll"),
    "double_track": _Plant(
        "DoubleTrack", _PLANAR + _WHEELS, "Rigid vehicle in the plane, on four spinning wheels"
    ),
    "eight_dof": _Plant(
        "EightDof",
        _PLANAR + _ROLL + _WHEELS,
        "Longitudinal, lateral, yaw and roll motion on four spinning wheels",
    ),
    "full_vehicle": _Plant(
        "FullVehicle",
        _PLANAR + _ROLL + _WHEELS + _RIDE,
        "14 degrees of freedom: heave, pitch, roll, four suspensions and wheel lift",
    ),
}
_TYRES = {"pacejka89": "Pacejka89", "linear": "Linear"}

PLANTS = {name: plant.description for name, plant in _PLANTS.items()}
LINEAR_PLANTS = ("single_track", "yaw_roll")
"""They keep their speed, and ignore the choice of tyre and the road's friction."""


def plant_model(name: str, tyre: str | Path = "pacejka89") -> ModelicaModel:
    """The plant's model. All .tir files share one, as their coefficients are parameters."""
    modelica_class = f"Plants.{_plant(name).modelica_class}"
    return library_model(modelica_class, None if name in LINEAR_PLANTS else tyre)


def plant_parameters(
    name: str, tyre: str | Path, vehicle: Vehicle, initial_speed: float
) -> dict[str, float]:
    """The values for the FMU of `plant_model(name, tyre)`."""
    values = {key: getattr(vehicle, key) for key in _plant(name).keys.split()}
    values["initial_speed"] = float(initial_speed)
    if name in LINEAR_PLANTS:
        _check_linear(name, tyre, initial_speed)
        return values
    if name == "full_vehicle" and vehicle.unsprung_mass < _LIGHTEST_WHEELS * vehicle.mass:
        raise InputError(
            f"vehicle.unsprung_mass: the wheels of full_vehicle need a mass. Raise it to at least "
            f"{_LIGHTEST_WHEELS * vehicle.mass:.3g} kg, or use the plant eight_dof."
        )
    return values | tyre_coefficients(tyre)


def library_model(modelica_class: str, tyre: str | Path | None) -> ModelicaModel:
    """A class of the shipped library, with its tyre replaced."""
    modification = (
        f"redeclare model Tyre = Sideslip.Tyres.{_tyre_class(tyre)}" if tyre is not None else ""
    )
    library = shipped("modelica") / "Sideslip"
    return ModelicaModel(library, f"Sideslip.{modelica_class}", modification=modification)


def tyre_coefficients(tyre: str | Path) -> dict[str, float]:
    """The FMU parameters that a .tir file sets. A named tyre has none."""
    if _tyre_class(tyre) != "MagicFormula":
        return {}
    return {f"tyre.{key}": value for key, value in read_tir(Path(tyre)).items()}


def _plant(name: str) -> _Plant:
    if name not in _PLANTS:
        raise InputError(f"plant.model: unknown plant {name!r:.200}. {suggest(name, _PLANTS)}")
    return _PLANTS[name]


def _tyre_class(tyre: str | Path) -> str:
    if isinstance(tyre, Path) or tyre.lower().endswith(".tir"):
        return "MagicFormula"
    if tyre not in _TYRES:
        raise InputError(
            f"plant.tyre: {tyre!r:.200} is neither a known tyre nor a .tir file. "
            + suggest(tyre, _TYRES)
        )
    return _TYRES[tyre]


def _check_linear(name: str, tyre: str | Path, initial_speed: float) -> None:
    if _tyre_class(tyre) == "MagicFormula":
        raise InputError(
            f"plant.tyre: the plant {name} is linear and cannot use a .tir file. "
            "Remove the tyre, or use the plant double_track, eight_dof or full_vehicle."
        )
    if not initial_speed >= _LOWEST_LINEAR_SPEED:
        raise InputError(
            f"manoeuvre.speed: the plant {name} runs at a constant speed of at least "
            f"{_LOWEST_LINEAR_SPEED} m/s, not {initial_speed:g}. Raise the speed, or use the plant "
            "eight_dof, which can stop and reverse."
        )
