"""sideslip list"""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sideslip._base.errors import InputError, suggest
from sideslip._cli import common

if TYPE_CHECKING:
    from sideslip._blocks.block import Block

Rows = list[tuple[str, ...]]


def command(
    what: Annotated[
        str | None,
        typer.Argument(
            help="scenarios, vehicles, plants, manoeuvres, controllers or signals; "
            "the name of a controller, manoeuvre, vehicle or plant, for its keys; "
            "or a log, for its channels."
        ),
    ] = None,
    dbc: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The database for a log of CAN frames.")
    ] = None,
) -> None:
    """Show what is built in, or the channels of a log."""
    if what is None:
        for kind, rows in list(_built_in().items())[:-1]:
            typer.secho(kind.capitalize(), bold=True)
            _show([("", *row) for row in rows])
            typer.echo()
        typer.echo("For the keys of a controller, manoeuvre, vehicle or plant: sideslip list NAME")
    elif Path(what).suffix or Path(what).name != what or dbc:
        _show_log(Path(what), dbc)
    else:
        _show(_built_in().get(what) or _keys(what))


def _show(rows: Rows) -> None:
    common.print_table([""] * len(rows[0]), rows)


def _show_log(path: Path, dbc: Path | None) -> None:
    import numpy as np

    from sideslip._io.logs import list_channels

    channels = list(list_channels(path, dbc))
    rows: list[list[object]] = []
    for name, group, samples, problem in channels:
        if samples:
            times, values, unit = samples
            span = np.ptp(times)
            timing = [times[0], times[-1], (len(times) - 1) / span if span else ""]
            timing = [""] * 3 if problem else timing
            rows.append([name, unit or "", values.min(), values.max(), len(values), *timing, group])
    if not rows:
        raise InputError(f"{path}: {channels[0].problem}")
    header = ["column", "unit", "min", "max", "samples", "from [s]", "to [s]", "rate [Hz]"]
    common.print_table([*header, "source" if any(row[-1] for row in rows) else ""], rows)
    if unread := [channel.name for channel in channels if not channel.samples]:
        typer.echo(f"\nNot read as numbers: {', '.join(unread)}")
    if untimed := next((c.problem for c in channels if c.samples and c.problem), None):
        common.warn(untimed)


def _built_in() -> dict[str, Rows]:
    """The names and descriptions of each kind."""
    from sideslip._control.catalogue import CONTROLLERS
    from sideslip._scenario.load import shipped_scenarios
    from sideslip._signals import SIGNALS
    from sideslip._vehicle.catalogue import MANOEUVRES
    from sideslip._vehicle.parameters import shipped_vehicles
    from sideslip._vehicle.plants import PLANTS

    return {
        "scenarios": _described(shipped_scenarios()),
        "vehicles": _described(shipped_vehicles()),
        "plants": list(PLANTS.items()),
        "manoeuvres": [(name, _summary(cls)) for name, cls in MANOEUVRES.items()],
        "controllers": [("none", "No control"), *((n, c.summary) for n, c in CONTROLLERS.items())],
        "signals": [(name, signal.unit, signal.description) for name, signal in SIGNALS.items()],
    }


def _described(files: dict[str, Path]) -> Rows:
    from sideslip._base.schema import read_toml

    return [(name, read_toml(path).get("description", "")) for name, path in files.items()]


def _summary(cls: type[Block]) -> str:
    return (inspect.getdoc(cls) or "").partition("\n")[0]


def _keys(name: str) -> Rows:
    from sideslip._control.catalogue import CONTROLLERS, controller_class
    from sideslip._scenario.models import vehicle_values
    from sideslip._vehicle.catalogue import MANOEUVRES
    from sideslip._vehicle.parameters import load_vehicle, shipped_vehicles
    from sideslip._vehicle.plants import PLANTS

    if name in shipped_vehicles():
        values = vehicle_values(load_vehicle({"base": name}, Path(), name))
        return [(key, f"{value:.6g}", unit) for key, (value, unit) in values.items()]
    if name in PLANTS:
        return _plant_variables(name)
    if name in CONTROLLERS or name in MANOEUVRES:
        return block_keys(MANOEUVRES.get(name) or controller_class(name))
    if name == "none":
        return [("none has no keys.",)]
    known = [*_built_in(), *CONTROLLERS, *MANOEUVRES, *PLANTS, *shipped_vehicles()]
    raise InputError(f"there is nothing to list for '{name}'. {suggest(name, known)}")


def _plant_variables(name: str) -> Rows:
    from sideslip._master.inspection import inspect_fmu
    from sideslip._vehicle.plants import plant_model

    info = inspect_fmu(plant_model(name).build())
    groups = {"input": info.inputs, "output": info.outputs, "parameter": info.parameters}
    return [
        (kind, key, variable.unit, variable.description)
        for kind, variables in groups.items()
        for key, variable in variables.items()
    ]


def block_keys(cls: type[Block]) -> Rows:
    """What the block's design sets has no default of its own, so design one to find out."""
    from sideslip._base.schema import unit_of
    from sideslip._blocks.block import configure, fields, stated_values
    from sideslip._blocks.fields import Field, Parameter, Setting
    from sideslip._scenario.models import DEFAULT_VEHICLE
    from sideslip._signals import SIGNALS
    from sideslip._vehicle.manoeuvre import required_keys
    from sideslip._vehicle.parameters import load_vehicle
    from sideslip._vehicle.rig import Rig

    vehicle = load_vehicle({"base": DEFAULT_VEHICLE}, Path(), DEFAULT_VEHICLE)
    rig = Rig(vehicle, speed=20.0, plant_signals=frozenset(SIGNALS))
    required = required_keys(cls)
    stated = stated_values(configure(cls, required, "list", "", rig)) | dict.fromkeys(required, "")
    rows: Rows = [("key", "default", "unit", "")]
    for field in fields(cls, Field):
        if isinstance(field, Parameter | Setting):
            default = _default(stated[field.name]) if field.name in stated else "auto"
            unit = unit_of(field.type) if isinstance(field, Setting) else field.unit
            rows.append((field.name, default, unit, field.description))
    return rows


def _default(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_default, value))}]" if len(value) <= 4 else "[...]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else f"{value!s:.24}"
