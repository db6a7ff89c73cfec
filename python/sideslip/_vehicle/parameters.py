"""A vehicle's parameters: one file feeds the plant and the controller design.

Only independent quantities are stored, so that changing one leaves no other stale. The
sprung mass and the roll arm follow from them, here and in the Modelica library.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field, create_model

from sideslip._base.errors import InputError, suggest
from sideslip._base.files import shipped
from sideslip._base.schema import MAX_NESTING, Table, in_unit, read_toml, validate
from sideslip._base.units import GRAVITY

_UNSPRUNG_SHARE = 0.12
_RIDE_FREQUENCY = 2 * math.pi * 1.4
_RIDE_DAMPING_RATIO = 0.3
_ROLL_PER_G = math.radians(5)

_Keys = dict[str, Any]


def _within(low: float, high: float, unit: str = "") -> AfterValidator:
    def check(value: float) -> float:
        if low <= value <= high:
            return value
        remedy = (
            "Give it as a positive number."
            if low <= -value <= high
            else f"A bare number is in {unit}; write any other unit in a string."
            if unit
            else "Check the value."
        )
        raise ValueError(
            f"{value:g} is outside the plausible range of {f'{low:g} to {high:g} {unit}'.strip()}. "
            + remedy
        )

    return AfterValidator(check)


_Mass = Annotated[float, in_unit("kg"), _within(0.5, 2e5, "kg")]
_Length = Annotated[float, in_unit("m"), _within(0.005, 30, "m")]
_Height = Annotated[float, in_unit("m"), _within(-1, 5, "m")]
_Inertia = Annotated[float, in_unit("kg.m2"), _within(1e-6, 1e8, "kg.m2")]
_Cornering = Annotated[float, in_unit("N/rad"), _within(1, 1e8, "N/rad")]
_Spring = Annotated[float, in_unit("N/m"), _within(1, 1e9, "N/m")]
_RollSpring = Annotated[float, in_unit("N.m/rad"), _within(1e-3, 1e9, "N.m/rad")]
_RollDamper = Annotated[float, in_unit("N.m.s/rad"), _within(0, 1e8, "N.m.s/rad")]
_Share = Annotated[float, in_unit(""), _within(0, 1)]


def _scaled(rule: Callable[[_Keys], float]) -> Any:
    """A default that follows from the keys above it."""
    return Field(default_factory=rule, validate_default=True)


def _wheelbase(v: _Keys) -> float:
    return v["cg_to_front"] + v["cg_to_rear"]


def _sprung_mass(v: _Keys) -> float:
    return v["mass"] - v["unsprung_mass"]


def _sprung_height(v: _Keys) -> float:
    moment = v["mass"] * v["cg_height"] - v["unsprung_mass"] * v["wheel_radius"]
    return moment / _sprung_mass(v)


def _front_share(v: _Keys) -> float:
    return v["cg_to_rear"] / _wheelbase(v)


def _spring(v: _Keys, share: float) -> float:
    return share * _sprung_mass(v) / 2 * _RIDE_FREQUENCY**2


def _roll_damping(v: _Keys, share: float) -> float:
    damper = share * _sprung_mass(v) * _RIDE_DAMPING_RATIO * _RIDE_FREQUENCY
    return damper * v["track"] ** 2 / 2


def _roll_stiffness(v: _Keys, share: float) -> float:
    arm = max(_sprung_height(v) - v["roll_centre_height"], v["cg_height"] / 2)
    return share * _sprung_mass(v) * GRAVITY * arm * (1 + 1 / _ROLL_PER_G)


def _axle_roll_as_tyre_stiffness(v: _Keys) -> float:
    """The tyres' vertical stiffness at which they alone give the stiffer axle's roll."""
    return 2 * max(v["roll_stiffness_front"], v["roll_stiffness_rear"]) / v["track"] ** 2


def _tyre_stiffness(v: _Keys) -> float:
    by_load = v["mass"] * GRAVITY / 4 / (0.05 * v["wheel_radius"])
    return max(by_load, 3 * _axle_roll_as_tyre_stiffness(v))


class Vehicle(Table):
    """A complete vehicle in SI units. docs/reference/models.md explains each key."""

    mass: _Mass
    yaw_inertia: _Inertia
    cg_to_front: _Length
    cg_to_rear: _Length
    track: _Length
    cg_height: _Length
    wheel_radius: _Length
    cornering_stiffness_front: _Cornering
    cornering_stiffness_rear: _Cornering

    unsprung_mass: Annotated[float, in_unit("kg"), _within(0, 1e5, "kg")] = _scaled(
        lambda v: _UNSPRUNG_SHARE * v["mass"]
    )
    wheel_inertia: _Inertia = _scaled(lambda v: 0.007 * v["mass"] * v["wheel_radius"] ** 2)
    roll_inertia: _Inertia = _scaled(lambda v: _sprung_mass(v) * (0.4 * v["track"]) ** 2)
    pitch_inertia: _Inertia = _scaled(lambda v: 0.9 * v["yaw_inertia"])
    roll_centre_height: _Height = _scaled(lambda v: 0.2 * v["cg_height"])
    roll_stiffness_front: _RollSpring = _scaled(lambda v: _roll_stiffness(v, _front_share(v)))
    roll_stiffness_rear: _RollSpring = _scaled(lambda v: _roll_stiffness(v, 1 - _front_share(v)))
    roll_damping_front: _RollDamper = _scaled(lambda v: _roll_damping(v, _front_share(v)))
    roll_damping_rear: _RollDamper = _scaled(lambda v: _roll_damping(v, 1 - _front_share(v)))
    spring_stiffness_front: _Spring = _scaled(lambda v: _spring(v, _front_share(v)))
    spring_stiffness_rear: _Spring = _scaled(lambda v: _spring(v, 1 - _front_share(v)))
    tyre_vertical_stiffness: _Spring = _scaled(_tyre_stiffness)

    tyre_shape: Annotated[float, in_unit(""), _within(1, 1.9)] = 1.3
    tyre_curvature: Annotated[float, in_unit(""), _within(-10, 0.99)] = -1.0
    tyre_load_sensitivity: Annotated[float, in_unit(""), _within(0, 0.5)] = 0.1
    tyre_stiffness_peak_load: Annotated[float, in_unit(""), _within(1, 1e6)] = 2.0
    tyre_slip_stiffness: Annotated[float, in_unit(""), _within(1, 100)] = 18.0
    rolling_resistance: Annotated[float, in_unit(""), _within(0, 0.3)] = 0.0
    drag_area: Annotated[float, in_unit("m2"), _within(0, 30, "m2")] = 0.0

    steering_ratio: Annotated[float, in_unit(""), _within(1, 100)] = 16.0
    drive_share_front: _Share = 0.5
    brake_share_front: _Share = _scaled(
        lambda v: min(_front_share(v) + 0.8 * v["cg_height"] / _wheelbase(v), 0.9)
    )
    width: _Length = _scaled(lambda v: 1.18 * v["track"])
    length: _Length = _scaled(lambda v: 1.65 * _wheelbase(v))
    front_overhang: Annotated[float, in_unit("m"), _within(0, 30, "m")] = _scaled(
        lambda v: 0.45 * max(v["length"] - _wheelbase(v), 0)
    )

    @property
    def wheelbase(self) -> float:
        return _wheelbase(self.__dict__)

    @property
    def sprung_mass(self) -> float:
        return _sprung_mass(self.__dict__)

    @property
    def roll_arm(self) -> float:
        """The height of the sprung mass's centre above the roll axis."""
        return _sprung_height(self.__dict__) - self.roll_centre_height

    @property
    def static_load_front(self) -> float:
        """N on the front axle at rest."""
        return self.mass * GRAVITY * self.cg_to_rear / self.wheelbase

    @property
    def static_load_rear(self) -> float:
        """N on the rear axle at rest."""
        return self.mass * GRAVITY * self.cg_to_front / self.wheelbase

    @property
    def understeer_gradient(self) -> float:
        """rad per m/s2 of lateral acceleration, positive for understeer."""
        front = self.static_load_front / self.cornering_stiffness_front
        rear = self.static_load_rear / self.cornering_stiffness_rear
        return (front - rear) / GRAVITY


@cache
def shipped_vehicles() -> dict[str, Path]:
    """The file of each shipped vehicle, by name."""
    return {path.stem: path for path in sorted((shipped("scenarios") / "vehicles").glob("*.toml"))}


def load_vehicle(
    table: Mapping[str, Any], folder: Path, source: str, prefix: str = "vehicle"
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
    return _complete(keys, source, prefix)


@cache
def _layer_table() -> type[Table]:
    """What one file or table may state: any of the keys, or what stands in for them."""
    fields: dict[str, Any] = {
        name: (field.rebuild_annotation(), None) for name, field in Vehicle.model_fields.items()
    }
    extras: dict[str, Any] = {
        "base": (str, None),
        "description": (str, None),
        "sprung_mass": (_Mass, None),
        "roll_arm": (_Height, None),
    }
    return create_model("VehicleKeys", __base__=Table, **fields, **extras)


def _stated(table: object, folder: Path, source: str, prefix: str, seen: tuple[Path, ...]) -> _Keys:
    """The keys that `table` and its chain of bases state, in SI."""
    if isinstance(table, Mapping):
        table = {k: str(v) if isinstance(v, Path) else v for k, v in table.items()}
    layer = validate(_layer_table(), table, source, prefix).model_dump(exclude_unset=True)
    layer.pop("description", None)
    keys: _Keys = {}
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
    if "roll_arm" in layer:
        arm = keys.pop("roll_arm")
        keys["roll_centre_height"] = _sprung_height(vars(_filled(keys, source, prefix))) - arm
    return keys


def _apply_sprung_mass(keys: _Keys, mass_given: bool, where: str) -> None:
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
        keys.setdefault("unsprung_mass", _UNSPRUNG_SHARE * keys["mass"])
        keys["mass"] = sprung + keys["unsprung_mass"]


def _base_file(base: str, folder: Path, where: str, seen: tuple[Path, ...]) -> Path:
    if base in shipped_vehicles():
        return shipped_vehicles()[base]
    try:
        path = (folder / base).resolve()
        found = path.is_file()
    except (OSError, ValueError, RuntimeError):
        found = False
    if not found:
        raise InputError(
            f"{where}: {base!r:.200} is neither a shipped vehicle nor a file in {folder}. "
            + suggest(base, shipped_vehicles())
        )
    if path in seen:
        chain = " > ".join(file.name for file in (*seen, path))
        raise InputError(f"{where}: the bases form a circle ({chain}). Remove one of them.")
    if len(seen) >= MAX_NESTING:
        raise InputError(f"{where}: more than {MAX_NESTING} bases in a chain. Shorten it.")
    return path


def _stated_in_file(path: Path, seen: tuple[Path, ...]) -> _Keys:
    if path in shipped_vehicles().values():
        return _stated_in_shipped(path)
    table = read_toml(path)
    # People copy the [vehicle] table out of a scenario, or name a scenario as the base.
    prefix = "vehicle" if "vehicle" in table else ""
    return _stated(table.get("vehicle", table), path.parent, str(path), prefix, (*seen, path))


@lru_cache
def _stated_in_shipped(path: Path) -> _Keys:
    return _stated(read_toml(path), path.parent, str(path), "", ())


def _filled(keys: _Keys, source: str, prefix: str) -> Vehicle:
    """The vehicle with its defaults. What the defaults' rules rely on is checked first."""
    missing = [name for name in _required() if name not in keys]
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


@cache
def _required() -> list[str]:
    return [name for name, field in Vehicle.model_fields.items() if field.is_required()]


def _complete(keys: _Keys, source: str, prefix: str) -> Vehicle:
    vehicle = _filled(keys, source, prefix)
    for key, low, high, reason in _plausible(vehicle):
        value = getattr(vehicle, key)
        if not low <= value <= high:
            expected = f"{low:.4g} to {high:.4g}" if high < math.inf else f"at least {low:.4g}"
            raise InputError(
                f"{_where(source, prefix, key)}: {value:g} does not fit {reason}: expected "
                f"{expected} in SI units. Check these values and their units."
            )
    return vehicle


def _plausible(v: Vehicle) -> list[tuple[str, float, float, str]]:
    """Wide ranges that the other keys set. They catch a wrong unit, not an odd vehicle."""
    inertia = v.mass * v.wheelbase**2
    wheel = v.mass * v.wheel_radius**2
    front, rear = v.static_load_front, v.static_load_rear
    toppling = v.sprung_mass * GRAVITY * v.roll_arm
    return [
        ("track", v.wheelbase / 20, 3 * v.wheelbase, "the wheelbase"),
        ("cg_height", v.track / 100, 2 * v.track, "the track"),
        ("wheel_radius", v.wheelbase / 100, v.wheelbase, "the wheelbase"),
        ("yaw_inertia", inertia / 200, 5 * inertia, "the mass and wheelbase"),
        ("pitch_inertia", inertia / 500, 5 * inertia, "the mass and wheelbase"),
        ("wheel_inertia", wheel / 1e4, wheel, "the mass and wheel_radius"),
        ("cornering_stiffness_front", front / 2, 200 * front, "the axle's load"),
        ("cornering_stiffness_rear", rear / 2, 200 * rear, "the axle's load"),
        (
            "roll_stiffness_front",
            1.2 * toppling - v.roll_stiffness_rear,
            math.inf,
            "mass, cg_height and roll_stiffness_rear, as the body would topple on its springs",
        ),
        (
            "tyre_vertical_stiffness",
            1.1 * _axle_roll_as_tyre_stiffness(vars(v)),
            math.inf,
            "the roll stiffness, which includes the tyres'",
        ),
    ]


def _where(source: str, prefix: str, key: str) -> str:
    return f"{source}: {prefix}.{key}" if prefix else f"{source}: {key}"
