"""sideslip assess"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sideslip._cli import common

if TYPE_CHECKING:
    from sideslip._scenario.load import Scenario

_TESTS = (
    "fmvss126, iso3888-1, iso3888-2, iso7401, iso4138, fishhook, braking, split_friction, "
    "false_intervention or sensor_faults; or all, for a scoreboard on ideal and production sensors."
)


def command(
    test: Annotated[str, typer.Argument(metavar="TEST", help=_TESTS)],
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A .toml file or a shipped name.")
    ],
    plant: common.PlantOption = None,
    model: common.ModelOption = None,
    controller: common.ControllersOption = None,
    settings: common.SetOption = None,
    output: Annotated[Path | None, common.folder_option("_<test>")] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Put a scenario's vehicle through a standard test. A fail exits with status 3."""
    from sideslip._report import assess as report
    from sideslip._study.assess.assessment import VERDICT_FILE
    from sideslip._study.assess.catalogue import TESTS, check_overrides, prepare

    overrides = common.parse_overrides(settings, plant, model)
    for each in TESTS if test == "all" else [test]:
        check_overrides(each, overrides)
    scenarios = common.per_controller(scenario, overrides, controller)
    folder = common.results_folder(output, next(iter(scenarios.values())), f"_{test}")
    if test == "all":
        return _scoreboard(scenarios, folder, no_report)
    page = common.ReportFile(folder / "assessment.html", no_report)
    folders = common.controller_folders(folder, scenarios, [VERDICT_FILE])
    with common.status(common.BUILDING):
        prepared = {name: prepare(test, loaded) for name, loaded in scenarios.items()}

    done = {}
    for name, perform in prepared.items():
        with common.progress_bar(f"{test} {name}") as progress:
            done[name] = perform(progress)
        page.remove_stale()
        done[name].save(folders[name])

    for notice in report.notices(done):
        common.warn(notice)
    typer.echo(f"{TESTS[test].title}\n")
    common.print_table(*report.verdict_rows(done))
    typer.echo()
    common.print_table(["", *done], report.metric_rows(done))
    page.finish(lambda path: report.assessment_page(done).write(path), "Results", folder)
    if not all(assessment.passed for assessment in done.values()):
        raise typer.Exit(3)


def _scoreboard(scenarios: dict[str, Scenario], folder: Path, no_report: bool) -> None:
    from sideslip._report.scoreboard import SENSOR_SETS, report_scoreboard, score
    from sideslip._study.assess.catalogue import prepare

    page = common.ReportFile(folder / "scoreboard.html", no_report)
    with common.status(common.BUILDING):
        for loaded in scenarios.values():
            prepare("fmvss126", loaded)
    page.remove_stale()
    with common.progress_bar("Every test") as progress:
        board = score(scenarios, folder, not no_report, progress)
    for message in board.warnings:
        common.warn(message)
    for sensor_set in SENSOR_SETS:
        common.print_table(*board.table(sensor_set))
        typer.echo()
    for test, sensor_set, name, reason in board.misses():
        typer.echo(f"{name}, {test}, {sensor_set} sensors: {reason}")
    first = next(iter(scenarios.values()))
    page.finish(lambda path: report_scoreboard(board, first, path), "Results", folder)
    if not board.passed:
        raise typer.Exit(3)
