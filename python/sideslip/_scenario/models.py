"""From the `model` of a [plant] or [components.NAME] table to a part of the loop."""

from __future__ import annotations

import os
import typing
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from sideslip._base.cache import MemoryCache
from sideslip._base.errors import InputError, SideslipWarning, UnknownNameError, suggest
from sideslip._base.schema import unit_of
from sideslip._blocks.block import Block, configure, fields
from sideslip._blocks.fields import Parameter
from sideslip._blocks.loading import load_class
from sideslip._master.inspection import inspect_fmu
from sideslip._modelica.compilers import BuiltModel, build_model
from sideslip._modelica.model import ModelicaModel
from sideslip._scenario.choices import is_block
from sideslip._scenario.load import Scenario
from sideslip._scenario.parts import LoopPart, block_part, fmu_part
from sideslip._scenario.paths import existing, exists, split_class
from sideslip._scenario.schema import ComponentTable, PlantTable, Settings
from sideslip._vehicle.parameters import Vehicle, load_vehicle, shipped_vehicles
from sideslip._vehicle.plants import (
    PLANTS,
    needs_detail,
    plant_model,
    plant_parameters,
    unused_keys,
)
from sideslip._vehicle.rig import Rig

DEFAULT_VEHICLE = "elmi_suv"
"""Stands in where a vehicle is needed and none is named."""
_BUILT_IN: MemoryCache[BuiltModel] = MemoryCache(32)


def modelica_model(
    table: ComponentTable, key: str = "plant", *, detailed: bool = True
) -> ModelicaModel:
    """The Modelica model that a table names."""
    if isinstance(table, PlantTable) and table.model in PLANTS:
        return plant_model(table.model, table.tyres, detailed=detailed)
    if table.model.endswith(".py") or split_class(table.model)[1]:
        raise InputError(
            f"{key}.model: {table.model}: a Python plant is named as file.py:Class, and runs only "
            "in a scenario. It has no FMU of its own."
        )
    if not exists(Path(table.model)) and not Path(table.model).suffix:
        raise UnknownNameError(
            f"{key}.model: unknown model {table.model!r:.80}. {suggest(table.model, PLANTS)} "
            "Your own is a .fmu, a .mo file, a package folder or file.py:Class."
        )
    libraries = [existing(library, f"{key}.libraries") for library in table.libraries]
    return ModelicaModel(existing(table.model, f"{key}.model"), table.model_class, libraries)


def model_fmu(
    table: ComponentTable, source: str, key: str = "plant", *, detailed: bool = True
) -> BuiltModel:
    """The FMU that the table `key` names, built if need be."""
    if table.model.lower().endswith(".fmu"):
        return BuiltModel(existing(table.model, f"{source}: {key}.model"))
    try:
        model = modelica_model(table, key, detailed=detailed)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if not (isinstance(table, PlantTable) and table.model in PLANTS):
        return build_model(model, table.compiler)
    # Our own library does not change while a process runs, and a sweep comes here for every run.
    what = (model.name, model.modification, table.compiler, os.environ.get("SIDESLIP_CACHE"))
    return _BUILT_IN.get(
        what, lambda: build_model(model, table.compiler), lambda built: built.fmu.is_file()
    )


def _model_part(
    name: str,
    key: str,
    table: ComponentTable,
    source: str,
    offered: Mapping[str, tuple[float, str]],
    *,
    detailed: bool = True,
) -> LoopPart:
    built = model_fmu(table, source, key, detailed=detailed)
    if built.note:
        warnings.warn(built.note, SideslipWarning, stacklevel=2)
    part = fmu_part(name, key, built.fmu, table, source, offered)
    part.tolerance = table.tolerance if isinstance(table, PlantTable) else None
    return part


def plant_part(
    table: PlantTable, vehicle: Vehicle | None, speed: float | None, source: str
) -> LoopPart:
    """The plant, made into `vehicle` as far as its parameters allow."""
    offered = {} if speed is None else {"initial_speed": (speed, "m/s")}
    if table.model not in PLANTS:
        if set(table.tyres) != {PlantTable.model_fields["tyre"].default}:
            raise InputError(
                f"{source}: plant.tyre: only a built-in plant takes a tyre. Remove the key."
            )
        offered |= _offered(vehicle, table) if vehicle else {}
        return _model_part("plant", "plant", table, source, offered)
    assert vehicle is not None and speed is not None
    named = [*table.parameters, *(entry.name for entry in table.map.values())]
    detailed = needs_detail(table.model, vehicle, named)
    try:
        parameters = plant_parameters(table.model, table.tyres, vehicle, speed, detailed=detailed)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    part = _model_part("plant", "plant", table, source, {}, detailed=detailed)
    part.parameters = parameters | part.parameters
    return part


def block_plant(model: Any, settings: Settings, rig: Rig, source: str) -> LoopPart:
    """A Python block as the plant. Like an FMU, it takes the vehicle's values by name."""
    if settings.plant.tolerance:
        raise InputError(
            f"{source}: plant.tolerance: a Python plant has no integrator. Remove the key."
        )
    block = model if is_block(model) else _block_class(settings.plant, "plant", source)
    cls: type[Block] = block if isinstance(block, type) else type(block)
    offered = _offered(rig.vehicle, settings.plant) if settings.vehicle else {}
    offered["initial_speed"] = rig.speed, "m/s"
    defaults = {
        field.name: "{!r} {}".format(*offered[field.name]) if field.unit else offered[field.name][0]
        for field in fields(cls, Parameter)
        if field.name in offered and not field.shape
    }
    if cls.period is Block.period:
        defaults["period"] = settings.step
    defaults = {key: value for key, value in defaults.items() if key not in block._given}
    part = _block_component("plant", "plant", block, settings.plant, defaults, rig, source)
    part.sampled = False
    return part


def component_part(name: str, table: ComponentTable, rig: Rig, source: str) -> LoopPart:
    """A free component: an FMU, a Modelica model or a Python block."""
    key = f"components.{name}"
    if not split_class(table.model)[1]:
        return _model_part(name, key, table, source, {})
    return _block_component(name, key, _block_class(table, key, source), table, {}, rig, source)


def _block_class(table: ComponentTable, key: str, source: str) -> type[Block]:
    file, name = split_class(table.model)
    return load_class(existing(file, f"{source}: {key}.model"), name)


def _block_component(
    name: str,
    key: str,
    block: type[Block] | Block,
    table: ComponentTable,
    defaults: Mapping[str, object],
    rig: Rig,
    source: str,
) -> LoopPart:
    if table.map:
        raise InputError(f"{source}: {key}.map: a block connects by its own names. Rename those.")
    keys = dict(defaults) | table.parameters | ({"period": table.period} if table.period else {})
    return block_part(name, key, configure(block, keys, source, f"{key}.parameters", rig), source)


def scenario_vehicle(settings: Settings, model: object, scenario: Scenario) -> tuple[Vehicle, bool]:
    """The [vehicle], or what a foreign plant says of itself; and whether the default stands in."""
    source, plant = scenario.source, settings.plant
    if settings.vehicle is not None:
        return load_vehicle(settings.vehicle, scenario.folder, source), False
    if plant.model in PLANTS:
        raise InputError(
            f"{source}: vehicle: this table is required. Add [vehicle] with "
            f"a base, which is a file or one of {', '.join(shipped_vehicles())}."
        )
    is_python = is_block(model) or split_class(plant.model)[1]
    found = {} if is_python else vehicle_in_fmu(model_fmu(plant, source).fmu)
    table: dict[str, object] = dict(found) or {"base": DEFAULT_VEHICLE}
    return load_vehicle(table, scenario.folder, plant.model, ""), not found


def _offered(vehicle: Vehicle, table: PlantTable) -> dict[str, tuple[float, str]]:
    unused = unused_keys(vehicle) - table.map.keys()
    return {key: value for key, value in vehicle_values(vehicle).items() if key not in unused}


def vehicle_values(vehicle: Vehicle) -> dict[str, tuple[float, str]]:
    """Each of the vehicle's values with its unit."""
    return {key: (getattr(vehicle, key), unit) for key, unit in vehicle_units().items()}


@cache
def vehicle_units() -> dict[str, str]:
    """The unit of each vehicle key."""
    hints = typing.get_type_hints(Vehicle, include_extras=True)
    units = {key: unit_of(hints[key]) for key in Vehicle.model_fields}
    return units | {"sprung_mass": "kg", "roll_arm": "m", "roll_gradient": "rad.s2/m"}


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
