"""sideslip fit"""

from __future__ import annotations

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from sideslip._cli import common

_LINE_EVERY = 10.0
"""s. Where no bar can show, as in a CI log, a line tells the progress this often."""


def command(
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...", help="One for each log; all are fitted to one vehicle."
        ),
    ],
    free: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY",
            help="A key to fit, such as vehicle.yaw_inertia. Repeat it for more. "
            "[default: what the logs determine]",
        ),
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Fit up to this time; validate on the rest.")
    ] = None,
    plant: common.PlantOption = None,
    model: common.ModelOption = None,
    settings: common.SetOption = None,
    output: Annotated[Path | None, common.folder_option("_fit")] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Fit the vehicle to the scenario's measured signals, and write it as vehicle.toml."""
    from sideslip._report import fit as report
    from sideslip._scenario.load import load_scenario
    from sideslip._study.fit.result import check_output
    from sideslip._study.fit.runner import fit_scenarios

    overrides = common.parse_overrides(settings, plant, model)
    loaded = [load_scenario(scenario, overrides) for scenario in scenarios]
    folder = common.results_folder(output, loaded[0], "_fit")
    page = common.ReportFile(folder / "report.html", no_report)
    check_output(folder, loaded)
    last_line = time.monotonic()

    with common.progress_bar("Fitting") as bar:

        def progress(fraction: float) -> None:
            nonlocal last_line
            bar(fraction)
            if not sys.stderr.isatty() and time.monotonic() - last_line > _LINE_EVERY:
                last_line = time.monotonic()
                typer.echo(f"Fitting: {fraction:.0%}", err=True)

        end = None if until is None else common.parse_value(until)
        found = fit_scenarios(loaded, free or (), end, progress)
    page.remove_stale()
    found.save(folder)
    common.print_table(report.VALUE_COLUMNS, report.value_rows(found))
    typer.echo()
    common.print_table(report.ERROR_COLUMNS, report.error_rows(found))
    typer.echo("\n".join(["", *report.remarks(found)]))
    for message in found.warnings:
        common.warn(message)
    page.finish(lambda path: report.fit_page(found).write(path), "Results", folder)
    if any(run.error for run in found.runs):
        raise typer.Exit(1)
