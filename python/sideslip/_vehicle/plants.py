"""The built-in plants: their Modelica classes, and the parameters that make one a given vehicle."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._base.files import shipped
from sideslip._io.tir import read_tir
from sideslip._modelica.model import ModelicaModel
from sideslip._vehicle.vehicle import Vehicle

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
    "tyre_load_sensitivity tyre_stiffness_peak_load camber_stiffness_ratio "
)
_RIDE = (
    "pitch_inertia spring_stiffness_front spring_stiffness_rear tyre_vertical_stiffness "
    "bump_stop_stiffness "
)
_FROM_ROLL = "roll_steer_front roll_steer_rear roll_camber_front roll_camber_rear "
_CHASSIS = _FROM_ROLL + (
    "toe_front toe_rear camber_front camber_rear compliance_steer_front compliance_steer_rear "
    "grip_front grip_rear downforce_area_front downforce_area_rear "
    "differential_lock_front differential_lock_rear "
    "differential_preload_front differential_preload_rear ackermann relaxation_length "
    "pneumatic_trail tyre_shape_difference tyre_curvature_difference "
)
_TRACKS = "track_difference "
_ROLL_CENTRES = "roll_centre_height_difference "
_STOPS = "bump_travel_front bump_travel_rear rebound_travel_front rebound_travel_rear "

TyreChoice = str | Path | tuple[str | Path, str | Path]
"""A tyre's name or .tir file, or one for the front axle and one for the rear."""

_MIN_LINEAR_SPEED = 0.1
_MIN_UNSPRUNG_SHARE = 0.005


class _Plant(NamedTuple):
    modelica_class: str
    description: str
    keys: str
    optional: str = ""


_PLANTS = {
    "single_track": _Plant(
        "SingleTrack", "Linear bicycle model at constant speed", _PLANAR + _TRACKS
    ),
    "yaw_roll": _Plant(
        "YawRoll", "Linear bicycle model with body roll", _PLANAR + _ROLL + _TRACKS + _ROLL_CENTRES
    ),
    "double_track": _Plant(
        "DoubleTrack",
        "Rigid vehicle in the plane, on four spinning wheels",
        _PLANAR + _WHEELS + "roll_gradient",
        _CHASSIS + _TRACKS,
    ),
    "eight_dof": _Plant(
        "EightDof",
        "Longitudinal, lateral, yaw and roll motion on four spinning wheels",
        _PLANAR + _ROLL + _WHEELS,
        _CHASSIS + _TRACKS + _ROLL_CENTRES,
    ),
    "full_vehicle": _Plant(
        "FullVehicle",
        "14 degrees of freedom: heave, pitch, roll, four suspensions and wheel lift",
        _PLANAR + _ROLL + _WHEELS + _RIDE,
        _CHASSIS + _TRACKS + _ROLL_CENTRES + _STOPS,
    ),
}
_TYRES = {"pacejka89": "Pacejka89", "linear": "Linear"}

PLANTS = {name: plant.description for name, plant in _PLANTS.items()}
LINEAR_PLANTS = ("single_track", "yaw_roll")
"""They keep their speed, and ignore the choice of tyre and the road's friction."""


def plant_model(
    name: str, tyre: TyreChoice = "pacejka89", *, detailed: bool = True
) -> ModelicaModel:
    """The plant's model. All .tir files share one, as their coefficients are parameters.

    Unless `detailed`, its optional effects are compiled out, which makes it faster.
    """
    modelica_class = f"Plants.{_plant(name).modelica_class}"
    if name in LINEAR_PLANTS:
        return library_model(modelica_class, None)
    front, rear = _axle_tyres(tyre)
    modifiers = []
    if rear != front:
        rear_class = f"Sideslip.Tyres.{_tyre_class(rear)}"
        modifiers += ["own_rear_tyre=true", f"redeclare model RearTyre = {rear_class}"]
    if not detailed:
        modifiers += ["detailed=false", *(f"final {k}={v}" for k, v in _optional(name).items())]
    return library_model(modelica_class, front, modifiers)


def needs_detail(name: str, vehicle: Vehicle, parameters: Iterable[str] = ()) -> bool:
    """Whether the vehicle, or a parameter that is set directly, uses an optional effect."""
    optional = _optional(name)
    uses = any(getattr(vehicle, key) != neutral for key, neutral in optional.items())
    return uses or not optional.keys().isdisjoint(parameters)


def unused_keys(vehicle: Vehicle) -> set[str]:
    """The optional keys that are at their defaults. A user's plant keeps its own values of them."""
    defaults = _optional("full_vehicle") | _defaults(["camber_stiffness_ratio"])
    unused = {key for key, default in defaults.items() if getattr(vehicle, key) == default}
    if unused.issuperset(_STOPS.split()):
        unused.add("bump_stop_stiffness")
    if unused.issuperset(_FROM_ROLL.split()):
        unused.add("roll_gradient")
    return unused


def plant_parameters(
    name: str, tyre: TyreChoice, vehicle: Vehicle, initial_speed: float, *, detailed: bool = True
) -> dict[str, float]:
    """The values for the FMU of `plant_model` with the same arguments."""
    keys = [*_plant(name).keys.split(), *(_optional(name) if detailed else ())]
    values = {key: getattr(vehicle, key) for key in keys}
    values["initial_speed"] = float(initial_speed)
    front, rear = _axle_tyres(tyre)
    if name in LINEAR_PLANTS:
        _check_linear(name, (front, rear), initial_speed)
        values["cornering_stiffness_front"] = vehicle.effective_cornering_stiffness_front
        values["cornering_stiffness_rear"] = vehicle.effective_cornering_stiffness_rear
        return values
    if name == "full_vehicle" and vehicle.unsprung_mass < _MIN_UNSPRUNG_SHARE * vehicle.mass:
        raise InputError(
            f"vehicle.unsprung_mass: the wheels of full_vehicle need a mass. Raise it to at least "
            f"{_MIN_UNSPRUNG_SHARE * vehicle.mass:.3g} kg, or use the plant eight_dof."
        )
    if rear != front:
        values |= tyre_coefficients(rear, "rear_tyre")
    return values | tyre_coefficients(front)


def library_model(
    modelica_class: str, tyre: str | Path | None, modifiers: Iterable[str] = ()
) -> ModelicaModel:
    """A class of the shipped library, with its tyre replaced."""
    if tyre is not None:
        modifiers = [f"redeclare model Tyre = Sideslip.Tyres.{_tyre_class(tyre)}", *modifiers]
    library = shipped("modelica") / "Sideslip"
    return ModelicaModel(library, f"Sideslip.{modelica_class}", modification=", ".join(modifiers))


def tyre_coefficients(tyre: str | Path, component: str = "tyre") -> dict[str, float]:
    """The FMU parameters that a .tir file sets. A named tyre has none."""
    if _tyre_class(tyre) != "MagicFormula":
        return {}
    return {f"{component}.{key}": value for key, value in read_tir(Path(tyre)).items()}


@cache
def _optional(name: str) -> dict[str, float]:
    """The plant's optional keys, each with the value at which it has no effect."""
    return _defaults(_plant(name).optional.split())


def _defaults(keys: Iterable[str]) -> dict[str, float]:
    return {key: Vehicle.model_fields[key].default for key in keys}


def _axle_tyres(tyre: TyreChoice) -> tuple[str | Path, str | Path]:
    return tyre if isinstance(tyre, tuple) else (tyre, tyre)


def _plant(name: str) -> _Plant:
    if name not in _PLANTS:
        raise UnknownNameError(
            f"plant.model: unknown plant {name!r:.200}. {suggest(name, _PLANTS)}"
        )
    return _PLANTS[name]


def _tyre_class(tyre: str | Path) -> str:
    if isinstance(tyre, Path) or tyre.lower().endswith(".tir"):
        return "MagicFormula"
    if tyre not in _TYRES:
        raise UnknownNameError(
            f"plant.tyre: {tyre!r:.200} is neither a known tyre nor a .tir file. "
            + suggest(tyre, _TYRES)
        )
    return _TYRES[tyre]


def _check_linear(name: str, tyres: Iterable[str | Path], initial_speed: float) -> None:
    if "MagicFormula" in map(_tyre_class, tyres):
        raise InputError(
            f"plant.tyre: the plant {name} is linear and cannot use a .tir file. "
            "Remove the tyre, or use the plant double_track, eight_dof or full_vehicle."
        )
    if not initial_speed >= _MIN_LINEAR_SPEED:
        raise InputError(
            f"manoeuvre.speed: the plant {name} runs at a constant speed of at least "
            f"{_MIN_LINEAR_SPEED} m/s, not {initial_speed:g}. Raise the speed, or use the plant "
            "eight_dof, which can stop and reverse."
        )
