"""Builds an FMU with OpenModelica, for the models that the embedded compiler refuses."""

from __future__ import annotations

import contextlib
import logging
import math
import os
import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from sideslip._base.cache import cached
from sideslip._base.errors import BuildError, InputError
from sideslip._base.files import atomic_write
from sideslip._fmu.package import model_identifier
from sideslip._modelica import outline
from sideslip._modelica.frontend import choose_class, wrapper
from sideslip._modelica.model import ModelicaModel
from sideslip._modelica.sources import Sources, used_classes
from sideslip._modelica.statements import declarations

# Its default Co-Simulation solver takes one Euler step per call. CVODE must travel with the FMU.
_OPTIONS = ("--fmiFlags=s:cvode", "--fmuRuntimeDepends=modelica")
_LOGGED = re.compile(r"^\d+: \[\S+\] \[(.*?):(?:true|false):(\d+):[\d:]+\] ", re.MULTILINE)
_SILENCE = logging.NullHandler()


def build_with_openmodelica(model: ModelicaModel) -> Path:
    """The cached FMI 2 FMU for this machine."""
    key = [*model.cache_key(model.sources()), sys.platform, platform.machine()]
    name = "model.fmu"
    return cached("omc", key, lambda folder: export_with_openmodelica(model, folder / name)) / name


def export_with_openmodelica(
    model: ModelicaModel, target: Path, fmi: int = 2, starts: Mapping[str, float] | None = None
) -> None:
    """Write the model's FMU for this machine, with `starts` for its parameters and inputs."""
    if fmi not in (2, 3):
        raise InputError(f"The FMI version must be 2 or 3, not {fmi!r}.")
    sources = model.sources()
    chosen = name = choose_class(sources, model.name).name
    commands = list(_load_commands(sources))
    modifiers = [model.modification] * bool(model.modification)
    modifiers += _start_modifiers(sources, chosen, starts or {})
    if modifiers:
        name, text = wrapper(chosen, ", ".join(modifiers))
        commands.append(f"loadString({_quoted(text)})")
    commands += [f"setCommandLineOptions({_quoted(option)})" for option in _OPTIONS]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, _session() as send:
        send(f"cd({_quoted(Path(folder).as_posix())})")
        for command in commands:
            send(command)
        built = send(
            f'buildModelFMU({name}, version="{fmi}.0", fmuType="me_cs", '
            f'fileNamePrefix="{model_identifier(chosen)}", platforms={{"static"}})'
        )
        # omc names the file as soon as it has translated the model, before it compiles the C.
        if not Path(folder, str(built)).is_file():
            raise BuildError(
                f"{model.path}: OpenModelica wrote no FMU. Check that it finds CMake and a C "
                "compiler."
            )
        with atomic_write(target) as partial:
            shutil.copyfile(Path(folder, str(built)), partial)


def _quoted(text: str) -> str:
    """A Modelica string literal."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _load_commands(sources: Sources) -> Iterator[str]:
    """Libraries come first, or OpenModelica would load its own versions of them."""
    for file in reversed(sources.files):
        if outline.within(file.text):
            continue
        path = _quoted(file.path.as_posix())
        if file.path.name == "package.mo":
            yield f"loadFile({path})"
        else:
            yield f"loadString({_quoted(file.text)}, {path})"


def _start_modifiers(sources: Sources, name: str, starts: Mapping[str, float]) -> Iterator[str]:
    """As modifiers the values reach the compiled code too, not only modelDescription.xml."""
    prefixes: dict[str, set[str]] = {}
    for _, found in used_classes(sources.files, name):
        if found.kind != "function":
            for component, declared in declarations(found):
                prefixes.setdefault(component, set()).update(declared)
    for variable, value in starts.items():
        if not re.fullmatch(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", variable, re.ASCII):
            raise InputError(
                f"{variable!r:.200}: with OpenModelica only a plain name can be given a start "
                "value. Set the value in the model."
            )
        if not math.isfinite(value):
            raise InputError(f"{variable}: the start value must be finite, not {value}.")
        words = prefixes.get(variable.rpartition(".")[2], set())
        literal = str(bool(value)).lower() if "Boolean" in words else f"{value:.17g}"
        if "Integer" not in words and literal.lstrip("-").isdigit():
            literal += ".0"  # Or a large Real would overflow as an Integer.
        is_input = "parameter" not in words and any(
            word.lower().endswith("input") for word in words
        )
        yield f"{variable}(start={literal})" if is_input else f"{variable}={literal}"


@contextlib.contextmanager
def _session() -> Iterator[Callable[[str], object]]:
    """A function that has omc run a command, and raises if that fails."""
    if not shutil.which("omc") and not os.environ.get("OPENMODELICAHOME"):
        raise BuildError(
            "OpenModelica's compiler omc was not found. Install it from openmodelica.org and put "
            "it on the PATH or set OPENMODELICAHOME, or leave out --compiler openmodelica."
        )
    try:
        from OMPython import OMCSessionLocal, OMSessionException
    except ImportError:
        raise BuildError(
            "OpenModelica is driven through OMPython 4.1 or later, which is not installed. "
            "Run: pip install 'OMPython>=4.1,<5'"
        ) from None
    # OMPython logs what it then raises, and without a handler Python would print that too.
    logging.getLogger("OMPython").addHandler(_SILENCE)
    try:
        session = OMCSessionLocal()
    except (OMSessionException, OSError) as error:
        raise BuildError(f"OpenModelica did not start ({error}). Check that omc runs.") from None

    def send(command: str) -> object:
        # omc reports a failure by a message, by "" or false, or by both.
        try:
            if result := session.sendExpression(command):
                return result
            reason = session.sendExpression("getErrorString()", parsed=False).strip('"\n ')
        except OMSessionException as error:
            log = str(error).rpartition("parsed=True):")[2].strip()
            reason = _LOGGED.sub(lambda m: f"{m[1]}:{m[2]}: " if m[1] else "", log)
        raise BuildError(
            f"OpenModelica failed in {command.partition('(')[0]}: {reason or 'no reason given'}"
        )

    try:
        yield send
    finally:
        with contextlib.suppress(OMSessionException):
            session.sendExpression("quit()")
