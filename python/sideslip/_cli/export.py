"""sideslip export"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from sideslip._cli import common

app = typer.Typer(
    no_args_is_help=True, help="Write a plant, a controller or a loop for other tools."
)

Fmu = Annotated[Path, typer.Option("-o", "--output", metavar="F.fmu", help="The file to write.")]
Fmi = Annotated[int, typer.Option(metavar="2|3", help="The FMI version.")]
Vehicle = Annotated[str | None, typer.Option(metavar="V", help="A shipped vehicle or a file.")]
Platforms = Annotated[
    list[str] | None,
    typer.Option(
        "--platform", metavar="OS", help="linux, windows, macos or all; repeat it, or use commas."
    ),
]


@app.command("plant")
def plant_command(
    plant: Annotated[
        str, typer.Argument(metavar="P", help="A built-in name, a .mo file or a package.")
    ],
    output: Fmu,
    model: common.ModelOption = None,
    vehicle: Vehicle = None,
    tyre: Annotated[
        str | None, typer.Option(metavar="T", help="pacejka89, linear, or a .tir file.")
    ] = None,
    library: Annotated[
        list[str] | None, typer.Option(metavar="PATH", help="A Modelica library that it uses.")
    ] = None,
    compiler: Annotated[
        str | None, typer.Option(metavar="NAME", help="rumoca (the default) or openmodelica.")
    ] = None,
    settings: common.SetOption = None,
    fmi: Fmi = 2,
    platform: Platforms = None,
) -> None:
    """A built-in plant, or your own Modelica model, as an FMU."""
    from sideslip._scenario.export import export_plant

    flags = {
        "vehicle": vehicle,
        "plant.tyre": tyre,
        "plant.libraries": library,
        "plant.compiler": compiler,
    }
    overrides = _given(flags) | common.parse_overrides(settings, model=model)
    with common.status("Building"):
        export_plant(plant, output, overrides, fmi=fmi, platforms=_split(platform))
    typer.echo(f"Wrote {output}: a native FMI {fmi}.0 FMU.")


@app.command("controller")
def controller_command(
    controller: Annotated[
        str, typer.Argument(metavar="C", help="A built-in name or file.py:Class.")
    ],
    output: Fmu,
    vehicle: Vehicle = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="S", help="Design it for this scenario's speed and delays."),
    ] = None,
    settings: common.SetOption = None,
    fmi: Fmi = 2,
    platform: Platforms = None,
) -> None:
    """A controller as an FMU, designed for a vehicle."""
    from sideslip._scenario.export import export_controller

    overrides = _given({"vehicle": vehicle}) | common.parse_overrides(settings)
    with common.status("Building"):
        reason = export_controller(
            controller, output, overrides, scenario=scenario, fmi=fmi, platforms=_split(platform)
        )
    if reason:
        typer.echo(
            f"Wrote {output}: an FMI {fmi}.0 FMU that runs the controller as Python, because "
            f"{reason}.\nIt needs Python, with Sideslip and the packages that it imports."
        )
    else:
        typer.echo(f"Wrote {output}: a native FMI {fmi}.0 FMU. It traced to C and needs no Python.")


@app.command("system")
def system_command(
    scenario: common.ScenarioArgument,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="F.ssp", help="The file to write.")
    ],
    settings: common.SetOption = None,
) -> None:
    """A scenario's whole loop as an SSP."""
    from sideslip._scenario.export import export_system

    with common.status("Building"):
        export_system(scenario, output, common.parse_overrides(settings))
    typer.echo(f'Wrote {output}. In other tools it matches our run with coupling = "jacobi".')


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in flags.items() if value}


def _split(platforms: list[str] | None) -> list[str]:
    return [name.strip() for text in platforms or () for name in text.split(",")]
