"""sideslip export"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sideslip._cli import common

if TYPE_CHECKING:
    from sideslip._scenario.resolved import ResolvedScenario

app = typer.Typer(
    no_args_is_help=True, help="Write a plant, a controller or a loop for other tools."
)

VehicleOption = Annotated[
    str | None, typer.Option(metavar="V", help="A shipped vehicle or a file.")
]
PlatformsOption = Annotated[
    list[str] | None,
    common.option("--platform", "OS", "linux, windows, macos or all; repeat it, or use commas."),
]
ImporterOption = Annotated[
    str | None, typer.Option(metavar="openmodelica", help="Adapt the FMU to this tool's importer.")
]

_NEEDS_PYTHON = "Where it runs it needs Python, with Sideslip and the packages that it imports."


@app.command("plant")
def plant_command(
    plant: Annotated[
        str, typer.Argument(metavar="P", help="A built-in name, a .mo file or a package.")
    ],
    output: Annotated[Path, common.output_option("F.fmu", "The file to write.")],
    model: common.ModelOption = None,
    vehicle: VehicleOption = None,
    tyre: Annotated[
        str | None, typer.Option(metavar="T", help="pacejka89, linear, or a .tir file.")
    ] = None,
    library: Annotated[
        list[str] | None, typer.Option(metavar="PATH", help="A Modelica library that it uses.")
    ] = None,
    compiler: Annotated[
        str | None, typer.Option(metavar="NAME", help="auto (the default), rumoca or openmodelica.")
    ] = None,
    settings: common.SetOption = None,
    fmi: common.FmiOption = 2,
    platform: PlatformsOption = None,
    importer: ImporterOption = None,
) -> None:
    """A built-in plant, or your own Modelica model, as an FMU."""
    from sideslip._scenario.export import export_plant

    flags = {
        "vehicle": vehicle,
        "plant.tyre": tyre,
        "plant.libraries": library,
        "plant.compiler": compiler,
    }
    overrides = common.given(flags) | common.parse_overrides(settings, model=model)
    with common.status("Building"):
        export_plant(
            plant, output, overrides, fmi=fmi, platforms=_split(platform), importer=importer
        )
    typer.echo(f"Wrote {output}: a native FMI {fmi}.0 FMU.\n{_binaries(platform)}")


@app.command("controller")
def controller_command(
    controller: Annotated[
        str,
        typer.Argument(
            metavar="C", help="A scenario's .toml file, a built-in name or file.py:Class."
        ),
    ],
    output: Annotated[
        Path, common.output_option("F.fmu|DIR", "The FMU to write, or the folder for C.")
    ],
    vehicle: VehicleOption = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="S", help="Design it for this scenario's speed and delays."),
    ] = None,
    settings: common.SetOption = None,
    fmi: common.FmiOption = 2,
    platform: PlatformsOption = None,
    importer: ImporterOption = None,
    format: Annotated[
        str,
        typer.Option(
            metavar="fmu|c", help="c: C99 for a control unit, with the scenario's estimator."
        ),
    ] = "fmu",
) -> None:
    """A controller as an FMU or as C. Give a scenario to get the one that it simulates."""
    from sideslip._scenario.export import check_format, design_for_export, write_controller

    check_format(format, fmi, _split(platform), importer)
    overrides = common.given({"vehicle": vehicle}) | common.parse_overrides(settings)
    with common.status("Building"):
        resolved = design_for_export(controller, overrides, scenario, format)
        if format == "c":
            written = _write_c(resolved, output)
        else:
            reason = write_controller(
                resolved, output, fmi=fmi, platforms=_split(platform), importer=importer
            )
            written = f"a native FMI {fmi}.0 FMU. It traced to C and needs no Python."
            if reason:
                written = f"an FMI {fmi}.0 FMU that runs the controller as Python.\n"
                written += f"It is not plain C because {reason}.\n{_NEEDS_PYTHON}"
    typer.echo(f"Wrote {output}: {written}")
    rig = resolved.rig
    typer.echo(
        f"It is designed for a vehicle of {rig.vehicle.mass:g} kg at {3.6 * rig.speed:.4g} km/h, "
        f"on a friction of {rig.mu:.3g}."
    )
    if not scenario and not controller.lower().endswith(".toml"):
        typer.echo("--scenario S takes those, and the delays, from a scenario.")
    if format == "fmu":
        typer.echo(_binaries(platform))


def _write_c(resolved: ResolvedScenario, folder: Path) -> str:
    """Returns what was written."""
    from sideslip._scenario.c_export.program import Program

    program = Program(resolved)
    program.write(folder)
    estimator = f"with the estimator {resolved.estimation.name}"
    if resolved.estimation.part is None:
        estimator = "with no estimator; --set sensor_set=production adds ekf"
    return (
        f"{resolved.controller_name} as C99, {estimator}.\n"
        f"Read {program.name}.h first. To check a build, run this in the folder:\n"
        "    cc -std=c99 -O2 *.c -lm -o replay && ./replay"
    )


@app.command("system")
def system_command(
    scenario: common.ScenarioArgument,
    output: Annotated[Path, common.output_option("F.ssp", "The file to write.")],
    settings: common.SetOption = None,
    platform: PlatformsOption = None,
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


def _split(platforms: list[str] | None) -> list[str]:
    return [name.strip() for text in platforms or () for name in text.split(",")]
