"""sideslip estimate"""

from __future__ import annotations

from pathlib import Path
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
    output: Annotated[Path | None, common.folder_option("_estimate")] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Run an estimator on a measured drive, with no plant."""
    from sideslip._io.output import check_overwrite
    from sideslip._report.estimate import error_rows, estimate_page
    from sideslip._scenario.load import load_scenario
    from sideslip._study.estimate import ESTIMATE_FILES, run_estimator

    chosen = common.given({"estimator.type": estimator})
    loaded = load_scenario(scenario, chosen | common.parse_overrides(settings))
    folder = common.results_folder(output, loaded, "_estimate")
    page = common.ReportFile(folder / "report.html", no_report)
    check_overwrite(folder, ESTIMATE_FILES, loaded.files())
    try:
        with common.progress_bar("Estimating") as progress:
            found = run_estimator(loaded, progress)
    except SimulationError as error:
        if error.result is None:
            raise
        common.show_error(error)
        found = error.result
    for message in found.warnings:
        common.warn(message)
    page.remove_stale()
    found.save(folder)
    if rows := error_rows(found):
        common.print_table(["", found.name], rows)
    page.finish(lambda path: estimate_page(found, found.error).write(path), "Results", folder)
    if found.error:
        raise typer.Exit(1)
