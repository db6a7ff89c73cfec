"""sideslip estimate"""

from __future__ import annotations

from typing import Annotated

import typer

from sideslip._base.errors import SimulationError
from sideslip._cli import common


def command(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A .toml file with a vehicle and its logs.")
    ],
    estimator: Annotated[
        str | None,
        typer.Option(metavar="E", help="ekf, a .fmu, or file.py:Class. [default: the scenario's]"),
    ] = None,
    settings: common.SetOption = None,
    output: common.FolderOption = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Run an estimator on a measured drive, with no plant."""
    from sideslip._io.output import check_overwrite, is_signed
    from sideslip._report.estimate import error_rows, report
    from sideslip._scenario.load import load_scenario
    from sideslip._study.estimate import ESTIMATE_FILES, run_estimator

    chosen = {"estimator.type": estimator} if estimator else {}
    loaded = load_scenario(scenario, chosen | common.parse_overrides(settings))
    folder = common.results_folder(output, loaded, "_estimate")
    page, failure = folder / "report.html", ""
    check_overwrite(folder, [*ESTIMATE_FILES, *[page.name] * (not no_report)], loaded.files())
    try:
        with common.progress_bar("Estimating") as progress:
            found = run_estimator(loaded, progress)
    except SimulationError as error:
        if error.result is None:
            raise
        common.show_error(error)
        found, failure = error.result, str(error)
    for message in found.warnings:
        common.warn(message)
    found.save(folder)
    if rows := error_rows(found):
        common.print_table(["", found.name], rows)
    if not no_report:
        with common.status("Drawing the report"):
            report(found, page, failure)
    elif is_signed(page):
        page.unlink()  # An earlier report would pass for this one.
    typer.echo(f"\nResults: {folder}" + ("" if no_report else f"\nReport:  {page}"))
    if failure:
        raise typer.Exit(1)
