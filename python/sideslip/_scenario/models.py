"""From the `model` of a [plant] or [components.NAME] table to a part of the loop."""

from __future__ import annotations

import typing
from functools import cache
from pathlib import Path

from sideslip._base.errors import InputError, suggest
from sideslip._base.schema import unit_of
from sideslip._blocks.block import configure
from sideslip._blocks.loading import load_class
from sideslip._master.fmu_info import inspect_fmu
from sideslip._modelica.model import ModelicaModel
from sideslip._scenario.parts import Part, block_part, fmu_part
from sideslip._scenario.paths import existing, exists, split_class
from sideslip._scenario.schema import Component, Plant
from sideslip._vehicle.parameters import Vehicle
from sideslip._vehicle.plants import PLANTS, plant_model, plant_parameters
from sideslip._vehicle.rig import Rig

DEFAULT_VEHICLE = "elmi_suv"
"""Stands in where a vehicle is needed and none is named."""


def modelica_model(table: Component, key: str = "plant") -> ModelicaModel:
    """The Modelica model that a table names."""
    if isinstance(table, Plant) and table.model in PLANTS:
        return plant_model(table.model, table.tyre)
    if not exists(Path(table.model)) and not Path(table.model).suffix:
        raise InputError(
            f"{key}.model: unknown model {table.model!r:.80}. {suggest(table.model, PLANTS)} "
            "Your own is a .fmu, a .mo file or a package folder."
        )
    libraries = [existing(library, f"{key}.libraries") for library in table.libraries]
    return ModelicaModel(existing(table.model, f"{key}.model"), table.model_class, libraries)


def model_fmu(table: Component, source: str, key: str = "plant") -> Path:
    """The FMU that the table `key` names, built if need be."""
    if table.model.lower().endswith(".fmu"):
        return existing(table.model, f"{source}: {key}.model")
    try:
        model = modelica_model(table, key)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if table.compiler == "openmodelica":
        from sideslip._modelica.openmodelica import build_with_openmodelica

        return build_with_openmodelica(model)
    return model.build()


def plant_part(table: Plant, vehicle: Vehicle | None, speed: float | None, source: str) -> Part:
    """The plant, made into `vehicle` as far as its parameters allow."""
    offered = {} if speed is None else {"initial_speed": (speed, "m/s")}
    if table.model not in PLANTS:
        if table.tyre != Plant.model_fields["tyre"].default:
            raise InputError(
                f"{source}: plant.tyre: only a built-in plant takes a tyre. Remove the key."
            )
        offered |= vehicle_values(vehicle) if vehicle else {}
        return fmu_part("plant", "plant", model_fmu(table, source), table, source, offered)
    assert vehicle is not None and speed is not None
    try:
        parameters = plant_parameters(table.model, table.tyre, vehicle, speed)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    part = fmu_part("plant", "plant", model_fmu(table, source), table, source, {})
    part.parameters = parameters | part.parameters
    return part


def component_part(name: str, table: Component, rig: Rig, source: str) -> Part:
    """A free component: an FMU, a Modelica model or a Python block."""
    key = f"components.{name}"
    file, cls = split_class(table.model)
    if not cls:
        return fmu_part(name, key, model_fmu(table, source, key), table, source, {})
    if table.map:
        raise InputError(f"{source}: {key}.map: a block connects by its own names. Rename those.")
    keys = table.parameters | ({"period": table.period} if table.period else {})
    path = existing(file, f"{source}: {key}.model")
    block = configure(load_class(path, cls), keys, source, f"{key}.parameters", rig)
    return block_part(name, key, block, source)


def vehicle_values(vehicle: Vehicle) -> dict[str, tuple[float, str]]:
    """Each of the vehicle's values with its unit."""
    return {key: (getattr(vehicle, key), unit) for key, unit in vehicle_units().items()}


@cache
def vehicle_units() -> dict[str, str]:
    """The unit of each vehicle key."""
    hints = typing.get_type_hints(Vehicle, include_extras=True)
    units = {key: unit_of(hints[key]) for key in Vehicle.model_fields}
    return units | {"sprung_mass": "kg", "roll_arm": "m"}


def vehicle_in_fmu(path: Path) -> dict[str, float]:
    """The vehicle that an FMU's parameters spell out, or nothing if they leave gaps."""
    parameters = inspect_fmu(path).parameters
    found = {
        key: parameters[key].start
        for key in Vehicle.model_fields
        if key in parameters and parameters[key].unit in ("", "1", vehicle_units()[key])
    }
    required = (key for key, field in Vehicle.model_fields.items() if field.is_required())
    return found if all(key in found for key in required) else {}
