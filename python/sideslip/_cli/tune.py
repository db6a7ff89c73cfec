"""sideslip tune"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from sideslip._cli import common, search, sweep
from sideslip._cli.common import option


def command(
    scenario: common.ScenarioArgument,
    free: Annotated[
        list[str] | None,
        option("--free", "KEY=LOW:HIGH", "A key to tune, as in controller.gain=1:100. Repeat it."),
    ] = None,
    minimise: Annotated[
        str | None,
        typer.Option("--minimise", "--minimize", metavar="METRIC", help="The objective."),
    ] = None,
    maximise: Annotated[
        str | None,
        typer.Option("--maximise", "--maximize", metavar="METRIC", help="In place of --minimise."),
    ] = None,
    require: search.RequireOption = None,
    case: sweep.CaseOption = None,
    validate: Annotated[
        list[str] | None,
        option("--validate", "NAME:KEY=VALUE,...", "A case that is compared but not tuned on."),
    ] = None,
    test: Annotated[
        str | None, option("--test", "TEST", "A standard test to pass, such as fmvss126.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        option("--vary", "KEY=LOW:HIGH", "Falsify in this range, and tune on what is found."),
    ] = None,
    runs: Annotated[
        int | None, option("--runs", "N", "The most runs, validation aside. [default: 200 a case]")
    ] = None,
    seed: search.SeedOption = None,
    plant: common.PlantOption = None,
    model: common.ModelOption = None,
    controller: search.ControllerOption = None,
    settings: common.SetOption = None,
    no_resume: sweep.NoResumeOption = False,
    workers: sweep.WorkersOption = None,
    scheduler: sweep.SchedulerOption = None,
    timeout: sweep.TimeoutOption = None,
    output: Annotated[Path | None, common.folder_option("_tune")] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Find the values of some keys that are best for a metric.

    It writes them to DIR/scenario.toml, and exits with status 3 if they break a requirement. The
    same command resumes a search that was cut short.
    """
    from sideslip._scenario.load import load_scenario
    from sideslip._study.search.tune import SCENARIO_FILE, tune

    base = load_scenario(scenario)
    folder = common.results_folder(output, base, "_tune")
    with sweep.resumable(base.name) as progress:
        result = tune(
            base,
            search.read_overrides(settings, plant, model, controller),
            free=free,
            minimise=minimise,
            maximise=maximise,
            require=require or (),
            cases=sweep.read_cases("--case", case or []),
            validate=sweep.read_cases("--validate", validate or []),
            test=test,
            vary=vary,
            runs=runs,
            seed=seed,
            output=folder,
            resume=not no_resume,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            progress=progress,
        )
    search.show(result, folder / SCENARIO_FILE, no_report)
    if not result.passed:
        raise typer.Exit(3)
