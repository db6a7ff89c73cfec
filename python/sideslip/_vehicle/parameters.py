"""Reading a vehicle from a table or a file: bases, overrides, and checks of plausibility."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from pydantic import Field, create_model

from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._base.files import shipped
from sideslip._base.schema import MAX_NESTING, Table, read_toml, validate
from sideslip._base.units import GRAVITY
from sideslip._vehicle.axles import AXLES, at_axle, compliance_ratio, rear_weight
from sideslip._vehicle.vehicle import (
    UNSPRUNG_SHARE,
    Curvature,
    Height,
    Keys,
    Length,
    Mass,
    Shape,
    Vehicle,
    axle_roll_as_tyre_stiffness,
    sprung_height,
)

_PER_AXLE = {
    "track": Length,
    "roll_centre_height": Height,
    "tyre_shape": Shape,
    "tyre_curvature": Curvature,
}
"""Stored as a mean and a difference. A file may state them with _front and _rear instead."""
_REQUIRED = [name for name, field in Vehicle.model_fields.items() if field.is_required()]
_MIN_COMPLIANCE_RATIO = 0.1


@cache
def shipped_vehicles() -> dict[str, Path]:
    """The file of each shipped vehicle, by name."""
    return {path.stem: path for path in sorted((shipped("scenarios") / "vehicles").glob("*.toml"))}


def load_vehicle(
    table: Mapping[str, object], folder: Path, source: str, prefix: str = "vehicle"
) -> Vehicle:
    """The vehicle of `table`, which stands under `prefix` in the file `source`.

    Its key `base` names a shipped vehicle or a file relative to `folder`; the others
    override that. Defaults are filled in last, so they scale with the overrides.
    """
    keys = _stated(table, folder, source, prefix, ())
    base = table.get("base")
    if base and base not in shipped_vehicles():
        # What is wrong with the whole may stand in either file.
        source = f"{source}, with {base}"
    return _complete(tuple(keys.items()), source, prefix)


@cache
def stated_keys() -> type[Table]:
    """What one file or table may state: any of the keys, or what stands in for them."""
    keys = {
        "base": (str, "A shipped vehicle or a file, which the other keys override"),
        "description": (str, "A line for the report and for `sideslip list`"),
        "sprung_mass": (Mass, "In place of unsprung_mass; without mass, it loads the base's body"),
        "roll_arm": (Height, "Sprung mass above the roll axis, in place of roll_centre_height"),
        **{
            f"{name}_{axle}": (kind, f"That axle's, in place of {name} and its difference")
            for name, kind in _PER_AXLE.items()
            for axle in AXLES
        },
    }
    fields: dict[str, Any] = {
        name: (field.rebuild_annotation(), Field(None, description=field.description))
        for name, field in Vehicle.model_fields.items()
    }
    fields |= {name: (kind, Field(None, description=text)) for name, (kind, text) in keys.items()}
    return create_model("VehicleKeys", __base__=Table, **fields)


def _stated(table: object, folder: Path, source: str, prefix: str, seen: tuple[Path, ...]) -> Keys:
    """The keys that `table` and its chain of bases state, in SI."""
    if isinstance(table, Mapping):
        table = {k: str(v) if isinstance(v, Path) else v for k, v in table.items()}
    layer = validate(stated_keys(), table, source, prefix).model_dump(exclude_unset=True)
    layer.pop("description", None)
    keys: Keys = {}
    if "base" in layer:
        path = _base_file(layer.pop("base"), folder, _where(source, prefix, "base"), seen)
        keys = _stated_in_file(path, seen)
    keys = keys | layer
    for stand_in, key in (("sprung_mass", "unsprung_mass"), ("roll_arm", "roll_centre_height")):
        if stand_in in layer and key in layer and (key != "unsprung_mass" or "mass" in layer):
            raise InputError(
                f"{_where(source, prefix, stand_in)}: this follows from {key}. Remove one of them."
            )
    if "sprung_mass" in layer:
        _apply_sprung_mass(keys, "mass" in layer, _where(source, prefix, "sprung_mass"))
    for name in _PER_AXLE:
        if f"{name}_front" in layer or f"{name}_rear" in layer:
            _apply_per_axle(keys, name, layer, source, prefix)
    if "roll_arm" in layer:
        arm = keys.pop("roll_arm")
        keys["roll_centre_height"] = sprung_height(vars(_filled(keys, source, prefix))) - arm
    return keys


def _apply_sprung_mass(keys: Keys, mass_given: bool, where: str) -> None:
    """Beside `mass` the sprung mass splits it. Alone it loads the body of the base vehicle."""
    sprung = keys.pop("sprung_mass")
    if mass_given:
        if sprung > keys["mass"]:
            raise InputError(
                f"{where}: {sprung:g} kg is more than the whole mass of {keys['mass']:g} kg. "
                "Lower it, or raise mass."
            )
        keys["unsprung_mass"] = keys["mass"] - sprung
    elif "mass" in keys:
        keys.setdefault("unsprung_mass", UNSPRUNG_SHARE * keys["mass"])
        keys["mass"] = sprung + keys["unsprung_mass"]


def _apply_per_axle(keys: Keys, name: str, layer: Keys, source: str, prefix: str) -> None:
    """Turn NAME_front and NAME_rear into the stored keys. An axle left out keeps its value."""
    stated = {axle: keys.pop(f"{name}_{axle}") for axle in AXLES if f"{name}_{axle}" in layer}
    clashing = [f"{name}_difference", *["roll_arm"] * (name == "roll_centre_height")]
    for key in layer.keys() & clashing:
        raise InputError(
            f"{_where(source, prefix, key)}: this follows from {name}_{next(iter(stated))}. "
            "Remove one of them."
        )
    others = {key: value for key, value in keys.items() if key in Vehicle.model_fields}
    if len(stated) == 2:
        others.setdefault(name, stated["front"])
    before = vars(_filled(others, source, prefix))
    front, rear = (stated.get(axle, at_axle(before, name, axle)) for axle in AXLES)
    mean = front + rear_weight(before, name) * (rear - front)
    if len(stated) == 2 and abs(layer.get(name, mean) - mean) > 0.005:
        raise InputError(
            f"{_where(source, prefix, name)}: {name}_front and {name}_rear make this {mean:.4g}, "
            f"not {layer[name]:g}. Remove it, or change those."
        )
    keys |= {name: mean, f"{name}_difference": front - rear}


def _base_file(base: str, folder: Path, where: str, seen: tuple[Path, ...]) -> Path:
    if base in shipped_vehicles():
        return shipped_vehicles()[base]
    try:
        path = (folder / base).resolve()
        found = path.is_file()
    except (OSError, ValueError, RuntimeError):
        found = False
    if not found:
        raise UnknownNameError(
            f"{where}: {base!r:.200} is neither a shipped vehicle nor a file in {folder}. "
            + suggest(base, shipped_vehicles())
        )
    if path in seen:
        chain = " > ".join(file.name for file in (*seen, path))
        raise InputError(f"{where}: the bases form a circle ({chain}). Remove one of them.")
    if len(seen) >= MAX_NESTING:
        raise InputError(f"{where}: more than {MAX_NESTING} bases in a chain. Shorten it.")
    return path


def _stated_in_file(path: Path, seen: tuple[Path, ...]) -> Keys:
    if path in shipped_vehicles().values():
        return _stated_in_shipped(path)
    table = read_toml(path)
    # People copy the [vehicle] table out of a scenario, or name a scenario as the base.
    prefix = "vehicle" if "vehicle" in table else ""
    return _stated(table.get("vehicle", table), path.parent, str(path), prefix, (*seen, path))


@lru_cache
def _stated_in_shipped(path: Path) -> Keys:
    return _stated(read_toml(path), path.parent, str(path), "", ())


def _filled(keys: Keys, source: str, prefix: str) -> Vehicle:
    """The vehicle with its defaults. What the defaults' rules rely on is checked first."""
    missing = [name for name in _REQUIRED if name not in keys]
    if missing:
        raise InputError(
            f"{_where(source, prefix, missing[0])}: this key is required. Add "
            f'{", ".join(missing)}, or start from a vehicle with base = "elmi_suv".'
        )
    if keys.get("unsprung_mass", 0) > keys["mass"] / 2:
        raise InputError(
            f"{_where(source, prefix, 'unsprung_mass')}: {keys['unsprung_mass']:g} kg is more "
            f"than half the mass of {keys['mass']:g} kg. Lower it, or raise mass."
        )
    return validate(Vehicle, keys, source, prefix)


@lru_cache(maxsize=32)
def _complete(keys: tuple[tuple[str, float], ...], source: str, prefix: str) -> Vehicle:
    vehicle = _filled(dict(keys), source, prefix)
    for key, low, high, reason in _plausible(vehicle):
        value = getattr(vehicle, key)
        if not low <= value <= high:
            expected = f"{low:.4g} to {high:.4g}" if high < math.inf else f"at least {low:.4g}"
            raise InputError(
                f"{_where(source, prefix, key)}: {value:g} does not fit {reason}: expected "
                f"{expected} in SI units. Check these values and their units."
            )
    for axle in AXLES:
        if compliance_ratio(vehicle, axle) < _MIN_COMPLIANCE_RATIO:
            raise InputError(
                f"{_where(source, prefix, f'roll_steer_{axle}')}: with toe_{axle}, camber_{axle}, "
                f"compliance_steer_{axle} and pneumatic_trail, the axle would steer itself into a "
                "turn about as far as its tyres slip. Check these values, their signs and units."
            )
    return vehicle


def _plausible(v: Vehicle) -> list[tuple[str, float, float, str]]:
    """Wide ranges that the other keys set. They catch a wrong unit, not an odd vehicle."""
    inertia = v.mass * v.wheelbase**2
    wheel = v.mass * v.wheel_radius**2
    front, rear = v.static_load_front, v.static_load_rear
    toppling = v.sprung_mass * GRAVITY * v.roll_arm
    shape_room = 2 * min(v.tyre_shape - 1, 1.9 - v.tyre_shape) + 1e-9
    curvature_room = 2 * min(v.tyre_curvature + 10, 0.99 - v.tyre_curvature) + 1e-9
    # At these the links give way ten times as far as the tyres slip.
    give_front, give_rear = 10 / v.cornering_stiffness_front, 10 / v.cornering_stiffness_rear
    return [
        ("track", v.wheelbase / 20, 3 * v.wheelbase, "the wheelbase"),
        ("cg_height", v.track / 100, 2 * v.track, "the track"),
        ("wheel_radius", v.wheelbase / 100, v.wheelbase, "the wheelbase"),
        ("yaw_inertia", inertia / 200, 5 * inertia, "the mass and wheelbase"),
        ("pitch_inertia", inertia / 500, 5 * inertia, "the mass and wheelbase"),
        ("wheel_inertia", wheel / 1e4, wheel, "the mass and wheel_radius"),
        ("cornering_stiffness_front", front / 2, 200 * front, "the axle's load"),
        ("cornering_stiffness_rear", rear / 2, 200 * rear, "the axle's load"),
        ("track_difference", -v.track, v.track, "the track"),
        ("roll_centre_height_difference", -v.track, v.track, "the track"),
        ("tyre_shape_difference", -shape_room, shape_room, "tyre_shape"),
        ("tyre_curvature_difference", -curvature_room, curvature_room, "tyre_curvature"),
        ("compliance_steer_front", -give_front, give_front / 11, "the cornering stiffness"),
        ("compliance_steer_rear", -give_rear, give_rear / 11, "the cornering stiffness"),
        (
            "roll_stiffness_front",
            1.2 * toppling - v.roll_stiffness_rear,
            math.inf,
            "mass, cg_height and roll_stiffness_rear, as the body would topple on its springs",
        ),
        (
            "tyre_vertical_stiffness",
            1.1 * axle_roll_as_tyre_stiffness(vars(v)),
            math.inf,
            "the roll stiffness, which includes the tyres'",
        ),
    ]


def _where(source: str, prefix: str, key: str) -> str:
    return f"{source}: {prefix}.{key}" if prefix else f"{source}: {key}"
