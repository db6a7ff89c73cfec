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

_NEEDS_PYTHON = "Where it runs it needs Python, with Sideslip and the packages that it imports."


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
    typer.echo(f"Wrote {output}: a native FMI {fmi}.0 FMU.\n{_binaries(platform)}")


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
        typer.echo(f"Wrote {output}: an FMI {fmi}.0 FMU that runs the controller as Python.")
        typer.echo(f"It is not plain C because {reason}.\n{_NEEDS_PYTHON}")
    else:
        typer.echo(f"Wrote {output}: a native FMI {fmi}.0 FMU. It traced to C and needs no Python.")
    if not scenario:
        typer.echo(
            "Unless --set says otherwise, it is designed for 80 km/h, a friction of 1 and ideal "
            "actuators. --scenario S takes those from a scenario."
        )
    typer.echo(_binaries(platform))


@app.command("system")
def system_command(
    scenario: common.ScenarioArgument,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="F.ssp", help="The file to write.")
    ],
    settings: common.SetOption = None,
    platform: Platforms = None,
) -> None:
    """A scenario's whole loop as an SSP."""
    from sideslip._scenario.export import export_system

    overrides = common.parse_overrides(settings)
    with common.status("Building"):
        hosted = export_system(scenario, output, overrides, platforms=_split(platform))
    typer.echo(f'Wrote {output}. In other tools it matches our run with coupling = "jacobi".')
    for name, reason in hosted.items():
        typer.echo(f"The {name}'s FMU runs as Python, because {reason}.\n{_NEEDS_PYTHON}")
    typer.echo(_binaries(platform))


def _binaries(platforms: list[str] | None) -> str:
    from sideslip._fmu.platforms import choose_platforms, this_platform

    if platforms:
        return f"Built for {', '.join(map(str, choose_platforms(_split(platforms))))}."
    return f"Built for this machine ({this_platform()}). For others, add --platform."


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in flags.items() if value}


def _split(platforms: list[str] | None) -> list[str]:
    return [name.strip() for text in platforms or () for name in text.split(",")]
