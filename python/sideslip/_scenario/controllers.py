"""The parts of [controller] and [estimator], which are chosen and configured alike."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

from sideslip._base.schema import validate
from sideslip._blocks.block import Block, configure, fields
from sideslip._blocks.fields import Parameter
from sideslip._master.inspection import inspect_fmu
from sideslip._scenario.choices import block_choice, short_name
from sideslip._scenario.load import Scenario, merge
from sideslip._scenario.parts import LoopPart, Port, block_part, fmu_part
from sideslip._scenario.schema import Foreign, Settings
from sideslip._vehicle.parameters import load_vehicle
from sideslip._vehicle.rig import Rig


class Chosen(NamedTuple):
    """A controller or an estimator. `part` is None for the type "none"."""

    type: Any
    keys: dict[str, Any]
    rig: Rig
    """With the vehicle as it believes it to be."""
    part: LoopPart | None

    @property
    def name(self) -> str:
        """A short name, fit for a folder or a legend."""
        return short_name(self.type)


def with_own_sensor_set(settings: Settings) -> Settings:
    """The settings with the `sensor_set` of [controllers.NAME], if the controller has one there."""
    name = short_name(settings.controller.get("type", "none"))
    keys = dict(settings.controllers.get(name, {}))
    if (own := keys.pop("sensor_set", None)) not in ("ideal", "production"):
        return settings
    tables = settings.controllers | {name: keys}
    return settings.model_copy(update={"sensor_set": own, "controllers": tables})


def choose(role: str, settings: Settings, rig: Rig, scenario: Scenario) -> Chosen:
    """The "controller" or the "estimator" of a scenario, designed for `rig`."""
    table, source = getattr(settings, role), scenario.source
    wants_ekf = role == "estimator" and settings.sensor_set == "production"
    kind = table.get("type", "ekf" if wants_ekf else "none")
    if role == "controller":
        table = merge(table, settings.controllers.get(short_name(kind), {}))
    stated = {key: value for key, value in table.items() if key != "type"}
    rig = _with_beliefs(role, stated, settings, rig, scenario)
    choice = block_choice(role, kind, f"{source}: {role}.type")
    keys = {key: value for key, value in stated.items() if key != "vehicle"}
    if choice is None:
        part = None
    elif isinstance(choice, Path):
        part = _sampled_fmu(role, choice, keys, source)
    else:
        part = block_part(role, role, configure(choice, keys, source, role, rig), source)
    return Chosen(kind, stated, rig, part)


def follow_friction(part: LoopPart, keys: dict[str, Any]) -> LoopPart:
    """The controller with `mu_estimate` at its tunable parameter `mu`, unless the user set that."""
    if isinstance(part.source, Block):
        declared = fields(type(part.source), Parameter)
        follows = any(f.name == "mu" and f.tunable and not f.shape for f in declared)
        follows &= "mu" not in keys and "mu" not in part.source._given
    else:
        mu = inspect_fmu(part.source).parameters.get("mu")
        follows = bool(mu and mu.variability == "tunable") and "mu" not in part.parameters
    if not follows:
        return part
    return dataclasses.replace(part, inputs={**part.inputs, "mu_estimate": Port("mu", "1")})


def _with_beliefs(
    role: str, keys: dict[str, Any], settings: Settings, rig: Rig, scenario: Scenario
) -> Rig:
    """An estimator believes what the controller does, unless it has a `vehicle` of its own."""
    for key, table in ((role, keys), ("controller", settings.controller)):
        if (beliefs := table.get("vehicle")) is None:
            continue
        if not isinstance(beliefs, dict):
            beliefs = {"base": beliefs}
        if "base" not in beliefs:
            beliefs = (settings.vehicle or rig.vehicle.model_dump()) | beliefs
        vehicle = load_vehicle(beliefs, scenario.folder, scenario.source, f"{key}.vehicle")
        return dataclasses.replace(rig, vehicle=vehicle)
    return rig


def _sampled_fmu(role: str, path: Path, keys: dict[str, Any], source: str) -> LoopPart:
    general = {key: keys.pop(key) for key in Foreign.model_fields if key in keys}
    table = validate(Foreign, general, source, role)
    table = table.model_copy(update={"parameters": keys | table.parameters})
    part = fmu_part(role, role, path, table, source, {})
    if inspect_fmu(path).sampled and table.period:
        part.parameters["period"], part.period = table.period, None
    part.sampled = True
    return part
