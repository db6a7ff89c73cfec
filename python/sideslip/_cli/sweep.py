"""sideslip sweep"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sideslip._base.errors import InputError
from sideslip._cli import common
from sideslip._cli.common import option

if TYPE_CHECKING:
    from sideslip._study.sweep.table import Sweep

_ROWS_SHOWN = 30

CaseOption = Annotated[
    list[str] | None,
    option("--case", "NAME:KEY=VALUE,...", "A named case, as in laden:vehicle.mass=2600."),
]
NoResumeOption = Annotated[bool, option("--no-resume", "", "Redo the finished runs too.")]
WorkersOption = Annotated[int | None, option("--workers", "N", "Processes. [default: all cores]")]
SchedulerOption = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")
]
TimeoutOption = Annotated[
    str | None, option("--timeout", "TIME", "Give up on a run after this. [default: 600 s]")
]


def command(
    scenario: common.ScenarioArgument,
    grid: Annotated[
        list[str] | None,
        option("--grid", "KEY=VALUES", "A list such as 0.3,0.6,1, or a range such as 0:50:200ms."),
    ] = None,
    case: CaseOption = None,
    random: Annotated[
        list[str] | None,
        option("--random", "KEY=LAW", "Draw a key, as in 'road.mu=uniform(0.3, 1)'."),
    ] = None,
    samples: Annotated[int | None, option("--samples", "N", "Draws. [default: 100]")] = None,
    seed: Annotated[int | None, option("--seed", "N", "The seed of the draws.")] = None,
    plant: common.PlantOption = None,
    model: common.ModelOption = None,
    controller: common.ControllersOption = None,
    settings: common.SetOption = None,
    plot: Annotated[
        list[str] | None, option("--plot", "METRIC", "A metric to show. Repeat it for more.")
    ] = None,
    keep_signals: Annotated[bool, option("--keep-signals", "", "Save each run's files.")] = False,
    no_resume: NoResumeOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    timeout: TimeoutOption = None,
    output: Annotated[Path | None, common.folder_option("_sweep")] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Run a scenario over a grid, named cases or random samples.

    Without --grid, --case or --random, the scenario's [sweep] table applies. The same command
    resumes a sweep that was cut short.
    """
    from sideslip._report.runs import report
    from sideslip._scenario.load import load_scenario
    from sideslip._study.sweep.runner import REPORT_FILE, TABLE_FILE, sweep

    base = load_scenario(scenario)
    overrides = common.parse_overrides(settings, plant, model)
    axes = _axes(grid or [], case or [], random or [])
    if controller and "controller.type" in axes.get("grid", {}):
        raise InputError("--controller: --grid controller.type is given too. Keep one of the two.")
    if controller and not controller[1:]:
        overrides["controller.type"] = controller[0]
    elif controller and axes:
        axes["grid"] = {"controller.type": controller} | axes.get("grid", {})
    elif controller:
        overrides["sweep.grid.controller.type"] = controller
    folder = common.results_folder(output, base, "_sweep")
    page = common.ReportFile(folder / REPORT_FILE, no_report)
    with resumable(base.name) as progress:
        result = sweep(
            base,
            overrides,
            **axes,
            samples=samples,
            seed=seed,
            output=folder,
            keep_signals=keep_signals,
            resume=not no_resume,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            progress=progress,
        )
    _show(result, plot or [])
    page.finish(lambda path: report(result, path, plot=plot or []), "Table", folder / TABLE_FILE)
    if "ok" not in result["status"]:
        raise typer.Exit(1)


@contextlib.contextmanager
def resumable(text: str) -> Iterator[Callable[[float], None]]:
    """A progress bar for work that keeps a journal."""
    try:
        with common.progress_bar(text) as progress:
            yield progress
    except KeyboardInterrupt:
        typer.echo("\nInterrupted. The same command goes on from here.", err=True)
        raise


def read_cases(flag: str, cases: list[str]) -> dict[str, dict[str, object]]:
    """The overrides of each NAME:KEY=VALUE,..."""
    from sideslip._study.sweep.values import literal, split

    named = {}
    for case in cases:
        name, _, settings = (part.strip() for part in case.partition(":"))
        if "=" in name and not settings:
            raise InputError(f"{flag} {case}: start with a name, as in laden:vehicle.mass=2600.")
        if name in named:
            raise InputError(f"{flag} {name}: two cases have this name. Rename one.")
        pairs = _pairs(f"{flag} {name}:", split(settings), "vehicle.mass=2600")
        named[name] = {key: literal(value) for key, value in pairs.items()}
    return named


def _axes(grid: list[str], cases: list[str], random: list[str]) -> dict[str, Any]:
    """The arguments of `sweep` that these flags give."""
    axes = {
        "grid": _pairs("--grid", grid, "road.mu=0.3,0.6,1"),
        "cases": read_cases("--case", cases),
        "random": _pairs("--random", random, "'road.mu=uniform(0.3, 1)'"),
    }
    return {name: axis for name, axis in axes.items() if axis}


def _pairs(flag: str, texts: list[str], example: str) -> dict[str, str]:
    pairs = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"{flag} {text}: write a key, = and the rest, as in {example}.")
        if key in pairs:
            raise InputError(f"{flag} {key}: this key is given twice. Keep one of the two.")
        pairs[key] = value
    return pairs


def _show(result: Sweep, names: Sequence[str]) -> None:
    from sideslip._report import sweep as report

    for notice in report.notices(result):
        common.warn(notice)
    shown = report.shown_metrics(result, names)
    if len(result) <= _ROWS_SHOWN:
        common.print_table(*report.run_rows(result, shown, _ROWS_SHOWN))
    else:
        flags = ["spun"] * ("spun" in result and "spun" not in shown)
        common.print_table(*report.summary_rows(result, [*flags, *shown]))
    reused = f" {result.reused} were done earlier." if result.reused else ""
    typer.echo(f"\n{report.headline(result)}{reused}")
