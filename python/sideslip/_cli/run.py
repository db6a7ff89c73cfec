"""sideslip run"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sideslip._base.errors import SimulationError
from sideslip._cli import common

if TYPE_CHECKING:
    from sideslip._study.run import PreparedRun
    from sideslip._study.run_result import Run


def command(
    scenario: common.ScenarioArgument,
    plant: common.PlantOption = None,
    model: common.ModelOption = None,
    controller: common.ControllersOption = None,
    settings: common.SetOption = None,
    output: Annotated[Path | None, common.folder_option()] = None,
    no_report: common.NoReportOption = False,
    mat: Annotated[bool, typer.Option("--mat", help="Also write signals.mat.")] = False,
    mdf: Annotated[bool, typer.Option("--mdf", help="Also write signals.mf4, in MDF 4.")] = False,
    parquet: Annotated[bool, typer.Option("--parquet", help="Also write signals.parquet.")] = False,
) -> None:
    """Run a scenario, and write its signals, metrics and report."""
    from sideslip._io.results import check_writer
    from sideslip._report.runs import metric_rows, report
    from sideslip._study.run import PreparedRun
    from sideslip._study.run_result import RUN_FILES

    asked = {"mat": mat, "mf4": mdf, "parquet": parquet}
    suffixes = [suffix for suffix, is_asked in asked.items() if is_asked]
    for suffix in suffixes:
        check_writer(suffix)
    files = [*RUN_FILES, *(f"signals.{suffix}" for suffix in suffixes)]
    overrides = common.parse_overrides(settings, plant, model)
    scenarios = common.per_controller(scenario, overrides, controller)
    folder = common.results_folder(output, next(iter(scenarios.values())))
    page = common.ReportFile(folder / "report.html", no_report)
    folders = common.controller_folders(folder, scenarios, files)
    with common.status(common.BUILDING):
        prepared = {name: PreparedRun(loaded) for name, loaded in scenarios.items()}

    page.remove_stale()
    runs = {}
    for name, ready in prepared.items():
        label = f"{name}: " if len(prepared) > 1 else ""
        for note in ready.notes():
            typer.echo(f"note: {label}{note}", err=True)
        for message in ready.warnings:
            common.warn(label + message)
        runs[name] = _run_and_save(ready, name, folders[name], suffixes)
        for message in runs[name].warnings[len(ready.warnings) :]:
            common.warn(label + message)

    if rows := metric_rows(list(runs.values())):
        common.print_table(["", *runs], rows)
    page.finish(lambda path: report(runs, path), "Results", folder)
    if any(run.error for run in runs.values()):
        raise typer.Exit(1)


def _run_and_save(ready: PreparedRun, name: str, folder: Path, suffixes: list[str]) -> Run:
    """A failed run is reported and saved as far as it got; the others go on."""
    try:
        with common.progress_bar(name) as progress:
            run = ready.run(progress)
    except SimulationError as error:
        if error.result is None:
            raise
        common.show_error(error)
        run = error.result
    except KeyboardInterrupt as interrupt:
        if partial := vars(interrupt).get("result"):
            partial.save(folder)
            typer.echo(f"\nInterrupted. The signals so far are in {folder}.", err=True)
        raise
    run.save(folder)
    writers = {"mat": run.to_mat, "mf4": run.to_mdf, "parquet": run.to_parquet}
    for suffix, write in writers.items():
        path = folder / f"signals.{suffix}"
        if suffix in suffixes:
            write(path)
        elif path.exists():  # These formats carry no signature, so it may be the user's.
            common.warn(f"{path} is not from this run. Delete it, or choose another folder.")
    return run
