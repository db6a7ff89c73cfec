"""The entry point: the table of commands, and errors as messages and exit statuses."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from sideslip._base.errors import InputError, SideslipError, os_reason
from sideslip._cli.common import on_exit, show_error, warn

# Each is the function `command`, or the group `app`, of the module of that name. Those
# modules import the rest of the package inside their functions, so that --help is quick.
COMMANDS = (
    "run",
    "sweep",
    "fit",
    "new",
    "list",
    "build",
    "export",
    "check",
    "design",
    "estimate",
    "assess",
    "falsify",
    "tune",
    "reproduce",
)
_GROUPS = ("export",)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"sideslip {version('sideslip')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Co-simulate vehicle stability control. Try: sideslip run demo

    Exit status: 0 done; 1 the simulation or build failed; 2 bad input; 3 a verdict failed.
    """


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    warn(str(message))


def make_app() -> typer.Typer:
    """The whole command line."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in COMMANDS:
        module = importlib.import_module(f"sideslip._cli.{name}")
        if name in _GROUPS:
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    return app


def main() -> None:
    """Run the command line and exit."""
    # Our matrices are tiny; starting a BLAS thread per core costs more than it gives.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with contextlib.suppress(ValueError):  # Not the main thread.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    warnings.showwarning = _show_warning
    try:
        with on_exit:
            make_app()(prog_name="sideslip")
    except SideslipError as error:
        show_error(error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        show_error(SideslipError(f"{where}{os_reason(error)}. Check the path and the disk."))
        sys.exit(1)
