"""sideslip falsify"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from sideslip._cli import common, search, sweep
from sideslip._cli.common import option


def command(
    scenario: common.ScenarioArgument,
    vary: Annotated[
        list[str] | None,
        option("--vary", "KEY=LOW:HIGH", "A key to search, as in road.mu=0.3:1. Repeat it."),
    ] = None,
    require: search.RequireOption = None,
    steering: Annotated[
        str | None,
        option("--steering", "ANGLE", "Steer freely too, up to this steering-wheel angle."),
    ] = None,
    braking: Annotated[
        str | None, option("--braking", "RATE", "Brake freely too, up to this deceleration.")
    ] = None,
    runs: Annotated[int | None, option("--runs", "N", "The most runs. [default: 500]")] = None,
    seed: search.SeedOption = None,
    plant: common.PlantOption = None,
    model: common.ModelOption = None,
    controller: search.ControllerOption = None,
    settings: common.SetOption = None,
    no_resume: sweep.NoResumeOption = False,
    workers: sweep.WorkersOption = None,
    scheduler: sweep.SchedulerOption = None,
    timeout: sweep.TimeoutOption = None,
    output: Annotated[Path | None, common.folder_option("_falsify")] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Search for a case that breaks a requirement.

    If there is one, it writes the mildest to DIR/counterexample.toml and exits with status 3. The
    same command resumes a search that was cut short.
    """
    from sideslip._scenario.load import load_scenario
    from sideslip._study.search.falsify import CLOSEST_FILE, COUNTEREXAMPLE_FILE, falsify

    base = load_scenario(scenario)
    folder = common.results_folder(output, base, "_falsify")
    with sweep.resumable(base.name) as progress:
        result = falsify(
            base,
            search.read_overrides(settings, plant, model, controller),
            vary=vary,
            require=require or (),
            steering=steering,
            braking=braking,
            runs=runs,
            seed=seed,
            output=folder,
            resume=not no_resume,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            progress=progress,
        )
    name = COUNTEREXAMPLE_FILE if result.falsified else CLOSEST_FILE
    search.show(result, folder / name, no_report)
    if result.falsified:
        raise typer.Exit(3)
