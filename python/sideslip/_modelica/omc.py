"""Finds OpenModelica's compiler `omc`, and has it run commands."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import logging
import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from sideslip._base.errors import BuildError

HOW_TO_INSTALL = (
    "On Linux: micromamba install -c conda-forge omcompiler, or the packages from "
    "openmodelica.org. On Windows: the installer from openmodelica.org. On macOS: run Sideslip "
    "and omc in a Linux container. Then put omc on the PATH, or set OPENMODELICAHOME."
)
MAX_START_SECONDS = 60

_SCRIPT, _MESSAGES = "commands.mos", "messages.txt"
_MESSAGE = re.compile(
    r"^(?:\[(.*?):(\d+):[\d:-]+\w*\] )?(Error|Warning|Notification): ", re.MULTILINE
)
_SILENCE = logging.NullHandler()


def find_omc() -> Path | None:
    """The program, from OPENMODELICAHOME or else the PATH."""
    home = os.environ.get("OPENMODELICAHOME")
    found = (home and shutil.which("omc", path=Path(home, "bin"))) or shutil.which("omc")
    return Path(found).resolve() if found else None


def require_omc() -> Path:
    """The program, or an error that says how to get it."""
    if omc := find_omc():
        return omc
    raise BuildError(f"OpenModelica's compiler omc was not found. {HOW_TO_INSTALL}")


def omc_version() -> str:
    """What `omc --version` prints."""
    omc = require_omc()
    return _version(omc, omc.stat().st_mtime_ns)


@functools.lru_cache(maxsize=8)
def _version(omc: Path, _modified: int) -> str:
    return _execute(omc, "--version", timeout=MAX_START_SECONDS).strip()


def quoted(text: str | Path) -> str:
    """A Modelica string literal."""
    text = text.as_posix() if isinstance(text, Path) else text
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def run_commands(commands: Iterable[str], folder: Path) -> list[str]:
    """Run scripting commands in `folder`, and return omc's errors, each with its file and line."""
    omc = require_omc()
    path = os.pathsep.join([str(omc.parent), os.environ.get("PATH", "")])
    lines = [
        f"cd({quoted(folder)})",
        # It needs the CMake and the make that were installed with it.
        f'setEnvironmentVar("PATH", {quoted(path)})',
        # With no library folder, omc neither loads a library unasked nor fetches its package index.
        f"setModelicaPath({quoted(folder / 'no libraries')})",
        'log := ""',
    ]
    for command in commands:  # Each call clears the messages of the one before it.
        lines += [command, "latest := getErrorString()", "log := log + latest"]
    lines.append(f"writeFile({quoted(folder / _MESSAGES)}, log)")
    (folder / _SCRIPT).write_text("".join(f"{line};\n" for line in lines), "utf-8", "replace")
    log = (_run_in_server if uses_ompython() else _run_script)(omc, folder / _SCRIPT)
    if not (folder / _MESSAGES).is_file():
        raise BuildError(f"{omc} stopped early: {log.strip()[-600:] or 'it gave no reason.'}")
    parts = _MESSAGE.split((folder / _MESSAGES).read_text("utf-8", "replace"))[1:]
    return [
        f"{file}:{line}: " * bool(file) + text.strip()
        for file, line, level, text in zip(*[iter(parts)] * 4, strict=True)
        if level == "Error"
    ]


def uses_ompython() -> bool:
    """Whether omc runs as OMPython's server. It refuses to be one for root."""
    is_root = os.name == "posix" and os.geteuid() == 0
    return not is_root and importlib.util.find_spec("OMPython") is not None


def _run_script(omc: Path, script: Path) -> str:
    return _execute(omc, "--locale=C", str(script))


def _run_in_server(omc: Path, script: Path) -> str:
    try:
        from OMPython import OMCSessionLocal, OMSessionException
    except ImportError:  # It is older than 4.1.
        return _run_script(omc, script)
    # OMPython logs what it then raises, and without a handler Python would print that too.
    logging.getLogger("OMPython").addHandler(_SILENCE)
    try:
        session = OMCSessionLocal(timeout=MAX_START_SECONDS, omhome=omc.parents[1])
    except (OMSessionException, OSError) as error:
        raise BuildError(f"{omc} did not start ({error}). Check that it runs.") from None
    try:
        return str(session.sendExpression(f"runScript({quoted(script)})", parsed=False))
    except OMSessionException as error:
        return str(error)
    finally:
        with contextlib.suppress(OMSessionException):
            session.sendExpression("quit()")


def _execute(omc: Path, *arguments: str, timeout: float | None = None) -> str:
    try:
        return subprocess.run(
            [omc, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=timeout,
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BuildError(f"{omc} did not start ({error}). Check that it runs.") from None
