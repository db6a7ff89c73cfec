"""sideslip check"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sideslip._cli import common

if TYPE_CHECKING:
    from sideslip._study.check.plant import Fit

_MOST_NAMES = 60


def command(
    what: Annotated[
        str,
        typer.Argument(metavar="FILE", help="A .fmu, a .mo file, a .tir file, or a scenario."),
    ],
    model: common.ModelOption = None,
    settings: common.SetOption = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="For a tyre's curves.")
    ] = None,
) -> None:
    """Check a file before you use it.

    For a plant: what fits, a proposed [plant.map], and signs found by a test drive. For a
    .tir file: its curves. For a scenario: its keys, and the test drive with its own map,
    where a wrong sign gives exit status 3.
    """
    path = Path(what)
    overrides = common.parse_overrides(settings)
    if path.suffix.lower() == ".tir" or what in ("pacejka89", "linear"):
        _check_tyre(what, overrides, output or Path("results") / f"{path.stem}_tyre")
    elif path.suffix.lower() == ".fmu":
        _check_fmu(path)
    elif path.suffix.lower() == ".mo" or (path / "package.mo").exists():
        from sideslip._modelica.model import ModelicaModel

        _check_fmu(ModelicaModel(path, model).build())
    else:
        _check_scenario(what, overrides)


def _check_fmu(path: Path) -> None:
    from sideslip._master.fmu_info import inspect_fmu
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
    fit = check_fmu(path)
    _show(fit)
    if table := fit.map_toml():
        typer.echo(f"\nPut this into your scenario, and read it through:\n\n{table}")
    elif not fit.findings.doubts:
        typer.echo("It needs no map.")
    if fit.findings.failure:
        raise fit.findings.failure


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
    if resolved and resolved.settings.plant.model not in PLANTS:
        fit = check_part(resolved.plant, resolved.settings.plant.map)
        _show(fit)
        if fit.findings.failure:
            raise fit.findings.failure
        if fit.findings.flipped:
            typer.echo(f"\nWith those signs corrected:\n\n{fit.map_toml()}")
            raise typer.Exit(3)


def _show(fit: Fit) -> None:
    from sideslip._signals import MOTION, SIGNALS

    ports = {**fit.part.inputs, **fit.part.outputs}
    given = (*SIGNALS, *fit.part.parameters)
    unset = [name for name in fit.part.inputs if name not in given]
    _list("Fits", [name for name in SIGNALS if name in ports])
    _list("Missing", [name for name in ("steer", *MOTION) if name not in ports])
    _list("Inputs that keep their start values", unset)
    _list("Other outputs", [name for name in fit.part.outputs if name not in SIGNALS])
    if fit.findings.basis:
        typer.echo(f"Test drive: {fit.findings.basis}.")
        if not fit.findings.flipped:
            typer.echo("No wrong sign was found.")
    _list("Wrong sign for ISO 8855", fit.findings.flipped)
    if fit.findings.failure:
        typer.echo("The test drive failed, so no sign was checked.")
    for doubt in fit.findings.doubts:
        common.warn(doubt)


def _list(title: str, names: list[str]) -> None:
    import textwrap

    if names:
        more = f", and {len(names) - _MOST_NAMES} more" if names[_MOST_NAMES:] else ""
        text = f"{title}: {', '.join(names[:_MOST_NAMES])}{more}"
        typer.echo(textwrap.fill(text, 100, subsequent_indent="  "))


def _check_tyre(tyre: str, overrides: dict[str, object], folder: Path) -> None:
    from sideslip._report.tyre import TYRE_COLUMNS, tyre_report

    common.print_table(TYRE_COLUMNS, tyre_report(tyre, overrides, folder / "report.html"))
    typer.echo(f"Curves: {folder / 'report.html'}")
