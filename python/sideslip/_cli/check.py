"""sideslip check"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sideslip._cli import common

if TYPE_CHECKING:
    from sideslip._study.check.plant import PlantCheck
    from sideslip._vehicle.vehicle import Vehicle

_MAX_NAMES = 60


def command(
    what: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A scenario, a vehicle, a controller (file.py or file.py:Class), a .fmu, a .mo "
            "file or a .tir file.",
        ),
    ],
    model: common.ModelOption = None,
    settings: common.SetOption = None,
    output: Annotated[Path | None, common.output_option("DIR", "For a tyre's curves.")] = None,
) -> None:
    """Check a file before you use it.

    For a plant: what fits, a proposed [plant.map], and signs found by a test drive. For a
    .tir file: its curves. For a scenario: its keys, and the test drive with its own map,
    where a wrong sign gives exit status 3. For a vehicle: the values that follow from it. For a
    controller: its signals, and a trial run.
    """
    path = Path(what)
    overrides = common.parse_overrides(settings)
    if path.suffix.lower() == ".tir" or what in ("pacejka89", "linear"):
        _check_tyre(what, overrides, output or Path("results") / f"{path.stem}_tyre")
    elif path.suffix.lower() == ".fmu":
        _check_fmu(path)
    elif path.suffix.lower() == ".mo" or (path / "package.mo").exists():
        from sideslip._modelica.compilers import build_model
        from sideslip._modelica.model import ModelicaModel

        _check_fmu(build_model(ModelicaModel(path, model)).fmu)
    elif what.endswith(".py") or ".py:" in what:
        _check_controllers(what, overrides)
    elif _is_vehicle(what):
        from sideslip._vehicle.parameters import load_vehicle

        keys = {key.removeprefix("vehicle."): value for key, value in overrides.items()}
        _show_vehicle(load_vehicle({"base": what, **keys}, Path(), "check", prefix=""))
    else:
        _check_scenario(what, overrides)


def _is_vehicle(what: str) -> bool:
    from sideslip._base.schema import read_toml
    from sideslip._scenario.schema import Settings
    from sideslip._vehicle.parameters import shipped_vehicles
    from sideslip._vehicle.vehicle import Vehicle

    if not Path(what).is_file() or Path(what).suffix.lower() in (".ssp", ".ssd"):
        return what in shipped_vehicles()
    table = read_toml(Path(what))
    if table.keys() & Settings.model_fields.keys() - {"description"}:
        return False
    base = str(table.get("base"))
    return bool(table.keys() & Vehicle.model_fields.keys()) or base in shipped_vehicles()


def _show_vehicle(vehicle: Vehicle) -> None:
    from sideslip._study.check.vehicle import derived_values

    common.print_table(["The vehicle", "", ""], derived_values(vehicle))


def _check_controllers(what: str, overrides: dict[str, object]) -> None:
    from sideslip._study.check.controller import check_controller, controllers_in

    for choice in controllers_in(what):
        check = check_controller(choice, overrides)
        typer.echo(f"{choice}: it connects, and ran through a sine with dwell.")
        for title, names in check.facts.items():
            _list(title, names)
        for message in check.warnings:
            common.warn(message)


def _check_fmu(path: Path) -> None:
    from sideslip._master.inspection import inspect_fmu
    from sideslip._signals import COMMANDS, SIGNALS
    from sideslip._study.check.plant import check_fmu

    info = inspect_fmu(path)
    typer.echo(
        f"{info.model_name}: FMI {info.version} {info.interface}, "
        f"by {info.tool or 'an unnamed tool'}; "
        f"inputs: {len(info.inputs)}; outputs: {len(info.outputs)}; "
        f"parameters: {len(info.parameters)}; binaries: {', '.join(info.platforms) or 'none'}."
    )
    if commands := [name for name in info.outputs if name in COMMANDS]:
        typer.echo(f"It fits as a controller, and commands {', '.join(commands)}.")
        _list("Inputs that need a [controller.map]", [n for n in info.inputs if n not in SIGNALS])
        return
    check = check_fmu(path)
    _show(check)
    if table := check.map_toml():
        typer.echo(f"\nPut this into your scenario, and read it through:\n\n{table}")
    elif not check.signs.warnings:
        typer.echo("It needs no map.")
    if check.signs.failure:
        raise check.signs.failure


def _check_scenario(scenario: str, overrides: dict[str, object]) -> None:
    from sideslip._scenario.load import load_scenario
    from sideslip._study.check.plant import check_part
    from sideslip._study.run import PreparedRun
    from sideslip._vehicle.plants import PLANTS

    prepared = PreparedRun(load_scenario(scenario, overrides))
    prepared.system.run(0)
    for message in (*prepared.notes(), *prepared.warnings):
        common.warn(message)
    typer.echo(f"{prepared.scenario.source}: the keys are valid, and the loop connects and starts.")
    resolved = prepared.resolved
    if resolved and not resolved.vehicle_is_default:
        _show_vehicle(resolved.vehicle)
    if resolved and resolved.settings.plant.model not in PLANTS:
        check = check_part(resolved.plant, resolved.settings.plant.map)
        _show(check)
        if check.signs.failure:
            raise check.signs.failure
        if check.signs.flipped:
            typer.echo(f"\nWith those signs corrected:\n\n{check.map_toml()}")
            raise typer.Exit(3)


def _show(check: PlantCheck) -> None:
    from sideslip._signals import MOTION, SIGNALS

    ports = {**check.part.inputs, **check.part.outputs}
    given = (*SIGNALS, *check.part.parameters)
    unset = [name for name in check.part.inputs if name not in given]
    _list("Fits", [name for name in SIGNALS if name in ports])
    _list("Missing", [name for name in ("steer", *MOTION) if name not in ports])
    _list("Inputs that keep their start values", unset)
    _list("Other outputs", [name for name in check.part.outputs if name not in SIGNALS])
    if check.signs.basis:
        typer.echo(f"Test drive: {check.signs.basis}.")
        if not check.signs.flipped:
            typer.echo("No wrong sign was found.")
    _list("Wrong sign for ISO 8855", check.signs.flipped)
    if check.signs.failure:
        typer.echo("The test drive failed, so no sign was checked.")
    for message in check.signs.warnings:
        common.warn(message)


def _list(title: str, names: list[str]) -> None:
    import textwrap

    if names:
        more = f", and {len(names) - _MAX_NAMES} more" if names[_MAX_NAMES:] else ""
        text = f"{title}: {', '.join(names[:_MAX_NAMES])}{more}"
        typer.echo(textwrap.fill(text, 100, subsequent_indent="  "))


def _check_tyre(tyre: str, overrides: dict[str, object], folder: Path) -> None:
    from sideslip._report.tyre import TYRE_COLUMNS, tyre_report

    common.print_table(TYRE_COLUMNS, tyre_report(tyre, overrides, folder / "report.html"))
    typer.echo(f"Curves: {folder / 'report.html'}")
