"""Plants, controllers and whole loops as files for other tools."""

from __future__ import annotations

import os
import tempfile
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._base.files import atomic_write
from sideslip._base.schema import validate
from sideslip._blocks.block import Block, configure
from sideslip._blocks.export import compile_block, export_block
from sideslip._blocks.sensor import Sensor
from sideslip._fmu.build import export_fmu, with_platforms
from sideslip._fmu.platforms import choose_platforms
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._scenario.models import DEFAULT_VEHICLE, modelica_model, plant_part
from sideslip._scenario.resolved import resolve
from sideslip._scenario.schema import Settings
from sideslip._scenario.wiring import wire
from sideslip._vehicle.manoeuvre import Manoeuvre
from sideslip._vehicle.parameters import load_vehicle
from sideslip._vehicle.plants import PLANTS

PathLike = str | os.PathLike[str]


def export_plant(
    plant: PathLike,
    path: PathLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
) -> None:
    """Write a built-in plant, or your own Modelica model, as an FMU.

    `overrides` are scenario keys, such as {"vehicle": "jeong_bus", "plant.class": "M"}.
    They become the FMU's start values.
    """
    target = _target(path, ".fmu")
    scenario = _labelled("export plant", {"plant.model": plant, **(overrides or {})})
    settings = validate(Settings, scenario.data, scenario.source)
    table = settings.plant
    if table.model.lower().endswith(".fmu"):
        raise InputError(
            f"{table.model}: this is an FMU already. Give a built-in name or Modelica."
        )
    keys = settings.vehicle
    if table.model in PLANTS and (keys is None or keys.keys().isdisjoint({"base", "cg_to_front"})):
        keys = {"base": DEFAULT_VEHICLE, **(keys or {})}
    vehicle = load_vehicle(keys, scenario.folder, scenario.source) if keys else None
    speed = configure(Manoeuvre, settings.manoeuvre, scenario.source, "manoeuvre").speed
    keeps_own_speed = table.model not in PLANTS and "speed" not in settings.manoeuvre
    model = modelica_model(table)
    starts = {}
    if vehicle or table.parameters or not keeps_own_speed:
        part = plant_part(table, vehicle, None if keeps_own_speed else speed, scenario.source)
        starts = _numbers(part.parameters, scenario.source)
    if table.compiler == "openmodelica":
        from sideslip._modelica.openmodelica import export_with_openmodelica

        if platforms:
            raise InputError("OpenModelica builds for this machine only. Leave out --platform.")
        export_with_openmodelica(model, target, fmi=fmi, starts=starts)
    else:
        export_fmu(model.describe(), target, fmi=fmi, platforms=platforms, starts=starts)


def export_controller(
    controller: str | type[Block] | Block,
    path: PathLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    scenario: ScenarioLike | None = None,
    fmi: int = 2,
    platforms: Sequence[str] = (),
) -> str:
    """Write a controller as an FMU, designed for `scenario` with these `overrides`.

    Returns why the FMU needs Python, or "" if it is plain C.
    """
    target = _target(path, ".fmu")
    base = scenario or _labelled("export controller", {"vehicle": DEFAULT_VEHICLE})
    block = resolve(
        load_scenario(base, {"controller.type": controller, **(overrides or {})})
    ).controller
    if not isinstance(block, Block):
        raise InputError(
            f"{controller}: only a built-in controller or file.py:Class can be exported."
        )
    return export_block(block, target, fmi=fmi, platforms=platforms)


def export_system(
    scenario: ScenarioLike,
    path: PathLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    platforms: Sequence[str] = (),
) -> dict[str, str]:
    """Write a scenario's whole loop as an SSP, set up for the Jacobi coupling of other tools.

    Returns the components whose FMUs need Python, each with the reason.
    """
    from sideslip._master.ssp import save_ssp

    target = _target(path, ".ssp")
    choose_platforms(platforms)
    loop = resolve(load_scenario(scenario, {**(overrides or {}), "coupling": "jacobi"}))
    system = wire(loop).system
    if platforms:
        with atomic_write(target) as partial, tempfile.TemporaryDirectory() as folder:
            save_ssp(system, Path(folder, target.name), loop.settings.duration)
            _add_platforms(Path(folder, target.name), partial, platforms)
    else:
        save_ssp(system, target, loop.settings.duration)
    blocks = {part.name: part.source for part in loop.parts if isinstance(part.source, Block)}
    return {
        name: reason for name, block in blocks.items() if (reason := compile_block(block).reason)
    }


def _add_platforms(ssp: Path, target: Path, platforms: Sequence[str]) -> None:
    with zipfile.ZipFile(ssp) as given, zipfile.ZipFile(target, "w") as written:
        for member in given.infolist():
            data = given.read(member)
            rebuilt = with_platforms(data, platforms) if member.filename.endswith(".fmu") else data
            if rebuilt is None:
                warnings.warn(
                    f"{member.filename} comes from another tool, so it keeps the binaries that it "
                    "has. Check that they cover your platforms.",
                    SideslipWarning,
                    stacklevel=3,
                )
            written.writestr(member, rebuilt or data)


def export_rig_block(name: str, path: Path, *, fmi: int = 2) -> None:
    """Write "actuators", "sensor", "road" or "driver_<manoeuvre>", for the default vehicle."""
    kind, _, manoeuvre = name.partition("_")
    keys = {"vehicle": DEFAULT_VEHICLE, "manoeuvre": manoeuvre or "straight"}
    loop = resolve(_labelled(name, keys))
    blocks = {"sensor": Sensor(), **{part.name: part.source for part in loop.parts}}
    block = blocks[kind]
    assert isinstance(block, Block)
    export_block(block, path, fmi=fmi)


def _labelled(source: str, overrides: Mapping[str, Any]) -> Scenario:
    return load_scenario(Scenario({}, Path.cwd(), source, source), overrides)


def _target(path: PathLike, suffix: str) -> Path:
    if Path(path).suffix.lower() != suffix:
        raise InputError(f"{path}: the file to write must end in {suffix}.")
    return Path(path)


def _numbers(parameters: Mapping[str, Any], source: str) -> dict[str, float]:
    for name, value in parameters.items():
        if not isinstance(value, int | float):
            raise InputError(
                f"{source}: plant.parameters.{name}: expected one number. "
                f"Set an array's elements one by one, as in {name}[1]."
            )
    return {name: float(value) for name, value in parameters.items()}
