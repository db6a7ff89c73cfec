"""What sideslip falsify and sideslip tune share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from sideslip._base.errors import InputError
from sideslip._cli import common
from sideslip._cli.common import option

if TYPE_CHECKING:
    from pathlib import Path

    from sideslip._study.search.falsify import Falsification
    from sideslip._study.search.tune import Tuning

RequireOption = Annotated[
    list[str] | None,
    option("--require", "TEXT", "A requirement, as in 'peak_sideslip < 10 deg'. Repeat it."),
]
ControllerOption = Annotated[
    list[str] | None, option("--controller", "C", "A built-in name, a .fmu, or file.py:Class.")
]
SeedOption = Annotated[
    int | None, option("--seed", "N", "The seed of the search. [default: the scenario's]")
]


def read_overrides(
    settings: list[str] | None, plant: str | None, model: str | None, controller: list[str] | None
) -> dict[str, object]:
    """The overrides of --set, --plant, --model and --controller."""
    if controller and controller[1:]:
        raise InputError(
            "--controller: a search takes one. To compare with another, name it in a requirement, "
            "as in 'peak_sideslip no worse than none'."
        )
    chosen = {"controller.type": controller[0]} if controller else {}
    return common.parse_overrides(settings, plant, model) | chosen


def show(result: Falsification | Tuning, scenario_file: Path, no_report: bool) -> None:
    """Print the answer and its tables, and write the report beside the scenario file."""
    from sideslip._report import search
    from sideslip._study.search.problem import REPORT_FILE

    for header, rows in search.tables(result).values():
        common.print_table(header, rows)
        typer.echo()
    typer.echo(search.answer(result))
    if result.reused:
        typer.echo(f"{result.reused} runs were done earlier.")
    page = common.ReportFile(scenario_file.with_name(REPORT_FILE), no_report)
    page.finish(lambda path: search.search_page(result).write(path), "Scenario", scenario_file)
