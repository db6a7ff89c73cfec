"""The arguments, progress bar and tables that the commands share."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.models import OptionInfo

from sideslip._base.errors import InputError, SideslipError
from sideslip._base.files import write_text
from sideslip._progress import BAR_AFTER
from sideslip._progress import progress_bar as progress_bar

if TYPE_CHECKING:
    from sideslip._scenario.load import Scenario


def option(flag: str, metavar: str, text: str) -> OptionInfo:
    """An option whose value the help calls `metavar`."""
    return typer.Option(flag, metavar=metavar, help=text)


def output_option(metavar: str, text: str) -> OptionInfo:
    """The option -o."""
    return typer.Option("-o", "--output", metavar=metavar, help=text)


def folder_option(suffix: str = "") -> OptionInfo:
    """The option -o of a command that gives `results_folder` this suffix."""
    return output_option("DIR", f"The results' folder. [default: results/<scenario>{suffix}]")


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A .toml file, a shipped name, or an .ssp/.ssd.")
]
PlantOption = Annotated[str | None, option("--plant", "P", "A built-in name, a .fmu, or Modelica.")]
ModelOption = Annotated[
    str | None, option("--model", "CLASS", "The class in a .mo file or package.")
]
ControllersOption = Annotated[
    list[str] | None,
    option(
        "--controller",
        "C",
        "none, a built-in name, a .fmu, or file.py:Class. Repeat it to compare.",
    ),
]
SetOption = Annotated[
    list[str] | None, option("--set", "KEY=VALUE", "Override a key, as in vehicle.mass=1800.")
]
FmiOption = Annotated[int, option("--fmi", "2|3", "The FMI version.")]
NoReportOption = Annotated[bool, typer.Option("--no-report", help="Skip the HTML report.")]

on_exit = contextlib.ExitStack()
"""What `main` does when the command ends."""

BUILDING = "Building the FMUs (only the first run does)"

_RESULTS = Path("results")


def parse_value(text: str) -> Any:
    """A TOML value if it is one, else the text itself."""
    import tomllib

    try:
        parsed = tomllib.loads(f"value = {text.strip()}")
    except (ValueError, RecursionError):
        return {"True": True, "False": False}.get(text.strip(), text.strip())
    return parsed["value"] if len(parsed) == 1 else text


def given(flags: Mapping[str, object]) -> dict[str, object]:
    """The overrides of those flags that the user gave."""
    return {key: value for key, value in flags.items() if value}


def parse_overrides(
    settings: Sequence[str] | None, plant: str | None = None, model: str | None = None
) -> dict[str, object]:
    """The overrides of --set, --plant and --model."""
    overrides = given({"plant.model": plant, "plant.class": model})
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: write it as KEY=VALUE, as in vehicle.mass=1800.")
        overrides[key.strip()] = parse_value(value)
    return overrides


def per_controller(
    scenario: str, overrides: Mapping[str, object], controllers: Sequence[str] | None
) -> dict[str, Scenario]:
    """The scenario under each controller, by a distinct name.

    A controller's key goes to those controllers that know it, if any does.
    """
    from sideslip._scenario.choices import distinct, short_name, takes_key
    from sideslip._scenario.load import load_scenario

    base = load_scenario(scenario)
    if not controllers:
        loaded = load_scenario(base, overrides)
        table = loaded.data.get("controller")
        name = short_name(str(table.get("type", "none"))) if isinstance(table, dict) else "none"
        return {name: loaded}

    def applies(key: str, controller: str) -> bool:
        table, _, rest = key.partition(".")
        name = rest.partition(".")[0]
        if table != "controller" or not any(takes_key(c, name) for c in controllers):
            return True
        return takes_key(controller, name)

    found = [
        load_scenario(
            base, {k: v for k, v in overrides.items() if applies(k, c)} | {"controller.type": c}
        )
        for c in controllers
    ]
    return dict(zip(distinct([short_name(c) for c in controllers]), found, strict=True))


def results_folder(output: Path | None, scenario: Scenario, suffix: str = "") -> Path:
    """The folder of -o; or results/NAME, unless that holds another scenario's results."""
    if output:
        return output
    is_shipped = not Path(scenario.source).is_file()
    # Scripts expect results/scenario for a scenario.toml, although reports name it by its folder.
    is_generic = not is_shipped and Path(scenario.source).name == "scenario.toml"
    name = "scenario" if is_generic else scenario.name.replace("/", "_")
    origin = scenario.source if is_shipped else os.path.relpath(Path(scenario.source).resolve())
    own = f"{name}_{scenario.folder.name}"
    for each in itertools.chain([name, own], (f"{own}_{n}" for n in itertools.count(2))):
        folder, record = _RESULTS / (each + suffix), _RESULTS / ".scenarios" / (each + suffix)
        if not (folder.is_dir() and record.is_file()) or record.read_text("utf-8") == origin:
            break
    on_exit.callback(lambda: write_text(record, origin) if folder.is_dir() else None)
    return folder


def controller_folders(
    folder: Path, scenarios: Mapping[str, Scenario], files: Sequence[str]
) -> dict[str, Path]:
    """Where each controller's files go. Refuses a folder in which they may not be written."""
    from sideslip._io.output import check_overwrite

    folders = {name: folder / name if len(scenarios) > 1 else folder for name in scenarios}
    for name, scenario in scenarios.items():
        check_overwrite(folders[name], files, scenario.files())
    return folders


class ReportFile:
    """A command's HTML page. Make it before the work, since it refuses to replace a user's file."""

    def __init__(self, path: Path, no_report: bool) -> None:
        from sideslip._io.output import check_overwrite

        check_overwrite(path.parent, [] if no_report else [path.name])
        self._path, self._skipped = path, no_report

    def remove_stale(self) -> None:
        """An earlier report would pass for that of the new results."""
        from sideslip._io.output import remove_result

        remove_result(self._path)

    def finish(self, draw: Callable[[Path], object], label: str, results: Path) -> None:
        """Draw the page, and say where the results and the page are."""
        paths = {f"{label}:": results}
        if not self._skipped:
            with status("Drawing the report"):
                draw(self._path)
            paths["Report:"] = self._path
        typer.echo()
        for name, path in paths.items():
            typer.echo(f"{name.ljust(max(map(len, paths)))} {path}")


def show_error(error: BaseException) -> None:
    """Print the message, after the traceback of the user's own code if that raised."""
    cause = error.__cause__
    while isinstance(cause, SideslipError):
        cause = cause.__cause__
    if cause is not None and not isinstance(error.__cause__, OSError):
        frames = cause.__traceback__
        while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("sideslip."):
            frames = frames.tb_next
        if frames and frames.tb_frame.f_globals.get("__name__", "").startswith("sideslip_block_"):
            traceback.print_exception(type(cause), cause, frames)
    typer.echo(f"error: {error}", err=True)


def warn(message: str) -> None:
    typer.echo(f"warning: {message}", err=True)


@contextlib.contextmanager
def status(text: str) -> Iterator[None]:
    """On a terminal, say what is going on if it takes a while."""
    import threading

    notice = threading.Timer(2 * BAR_AFTER, lambda: typer.echo(f"{text} ...", err=True))
    if sys.stderr.isatty():
        notice.start()
    try:
        yield
    finally:
        notice.cancel()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns: numbers to the right, text to the left."""
    from sideslip._report.style import number

    rows = list(rows)
    numeric = [any(not isinstance(row[i], str) for row in rows) for i in range(len(header))]
    lines = [*([list(header)] if any(header) else []), *([number(v) for v in row] for row in rows)]
    widths = [max(len(line[i]) for line in lines) for i in range(len(header))]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        typer.echo("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())
