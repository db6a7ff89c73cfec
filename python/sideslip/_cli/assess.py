"""sideslip assess"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sideslip._cli import common

if TYPE_CHECKING:
    from sideslip._study.assess.assessment import Assessment

_TESTS = "fmvss126, iso3888-1, iso3888-2, iso7401, iso4138 or fishhook."


def command(
    test: Annotated[str, typer.Argument(metavar="TEST", help=_TESTS)],
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A .toml file or a shipped name.")
    ],
    plant: common.PlantOption = None,
    model: common.ModelOption = None,
    controller: common.ControllersOption = None,
    settings: common.SetOption = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="[default: results/<scenario>_<test>]"),
    ] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Put a scenario's vehicle through a standard test. A fail exits with status 3."""
    from sideslip._io.output import check_overwrite, is_signed
    from sideslip._report.assess import report_assessments
    from sideslip._study.assess.assessment import VERDICT_FILE
    from sideslip._study.assess.catalogue import check_overrides, find_test, prepare

    title = find_test(test).title
    overrides = common.parse_overrides(settings, plant, model)
    check_overrides(test, overrides)
    scenarios = common.per_controller(scenario, overrides, controller)
    folder = common.results_folder(output, next(iter(scenarios.values())), f"_{test}")
    folders = {name: folder / name if len(scenarios) > 1 else folder for name in scenarios}
    page = folder / "assessment.html"
    check_overwrite(folder, [] if no_report else [page.name])
    for name, loaded in scenarios.items():
        check_overwrite(folders[name], [VERDICT_FILE], loaded.files())
    with common.status("Building the FMUs (only the first run does)"):
        prepared = {name: prepare(test, loaded) for name, loaded in scenarios.items()}

    done = {}
    for name, perform in prepared.items():
        with common.progress_bar(f"{test} {name}") as progress:
            done[name] = perform(progress)
        # An earlier page would pass for this verdict's.
        if is_signed(page):
            page.unlink()
        done[name].save(folders[name])

    _show(title, done)
    if not no_report:
        with common.status("Drawing the report"):
            report_assessments(done, page)
    typer.echo(f"\nResults: {folder}" + ("" if no_report else f"\nReport:  {page}"))
    if not all(assessment.passed for assessment in done.values()):
        raise typer.Exit(3)


def _show(title: str, done: dict[str, Assessment]) -> None:
    from sideslip._report.assess import metric_rows, notices, verdict_rows

    for notice in notices(done):
        common.warn(notice)
    typer.echo(f"{title}\n")
    common.print_table(*verdict_rows(done))
    typer.echo()
    common.print_table(["", *done], metric_rows(done))
