"""Builds an FMU with OpenModelica, for the models that the embedded compiler refuses."""

from __future__ import annotations

import math
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from sideslip._base.cache import cached_file
from sideslip._base.errors import BuildError, InputError
from sideslip._fmu.platforms import this_platform
from sideslip._modelica.libraries import refuse_missing_library
from sideslip._modelica.model import ModelicaModel
from sideslip._modelica.omc import omc_version, quoted, run_commands
from sideslip._modelica.resources import resource_digests
from sideslip._modelica.sources import Sources, used_classes
from sideslip._modelica.statements import declarations

# Its default Co-Simulation solver takes one Euler step per call. CVODE must travel with the FMU.
_OPTIONS = ("--fmiFlags=s:cvode", "--fmuRuntimeDepends=modelica")
_MAX_MESSAGE = 1500
_XML = "modelDescription.xml"


def build_with_openmodelica(
    model: ModelicaModel, starts: Mapping[str, float] | None = None, *, binary: bool = True
) -> Path:
    """The cached FMI 2 FMU, with `starts` for its parameters and inputs.

    Compiling the C takes most of the time. Without a `binary`, the FMU still lists its variables.
    """
    sources, starts = model.sources(), starts or {}
    key = [*model.cache_key(sources), *resource_digests(sources), omc_version()]
    key += [repr(sorted(starts.items())), str(this_platform()) if binary else ""]
    return cached_file("omc", key, "model.fmu", lambda fmu: _build(model, starts, binary, fmu))


def _build(model: ModelicaModel, starts: Mapping[str, float], binary: bool, target: Path) -> None:
    from sideslip._fmu.package import model_identifier, write_archive

    with tempfile.TemporaryDirectory(prefix="sideslip-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        chosen, name, commands = _load_commands(model, starts, folder)
        prefix = model_identifier(chosen)
        commands += [f"setCommandLineOptions({quoted(option)})" for option in _OPTIONS]
        function = "buildModelFMU" if binary else "translateModelFMU"
        call = f'{function}({name}, version="2.0", fmuType="me_cs", fileNamePrefix="{prefix}")'
        errors = run_commands([*commands, call], folder)
        product = next(folder.glob("*.fmu" if binary else f"*.fmutmp/{_XML}"), None)
        if errors or not product:
            refuse_missing_library(model.sources(), chosen)
            reason = _shortened("\n".join(errors)) or "Check that it finds CMake and a C compiler."
            raise BuildError(f"{model.path}: OpenModelica built no FMU.\n{reason}")
        if binary:
            shutil.copyfile(product, target)
        else:
            write_archive(target, {_XML: product.read_bytes()})


def _shortened(log: str) -> str:
    """A failed C build gives a long log, with the cause near its end."""
    half = _MAX_MESSAGE // 2
    return log if len(log) <= _MAX_MESSAGE else f"{log[:half]}\n...\n{log[-half:]}"


def _load_commands(
    model: ModelicaModel, starts: Mapping[str, float], folder: Path
) -> tuple[str, str, list[str]]:
    """The model's class, the class that has its modifiers, and the commands that load them.

    omc gets only the files that the model needs, as UTF-8 copies in `folder`, packages first.
    """
    from sideslip._modelica.frontend import choose_class, wrapper

    sources = model.sources()
    chosen = name = choose_class(sources, model.name).name
    loads = []
    files = sources.files[::-1]  # A later class replaces an earlier one, and the model's own wins.
    files.sort(key=lambda file: len(file.within))
    for index, file in enumerate(files):
        (copy := folder / f"{index}.txt").write_text(file.text, "utf-8", "replace")
        loads.append(f"loadString(readFile({quoted(copy)}), {quoted(file.path)}, uses=false)")
    # As one statement: before each statement, omc translates all that it has loaded so far.
    commands = ["{" + ",\n".join(loads) + "}"]
    modifiers = [model.modification] * bool(model.modification)
    modifiers += _start_modifiers(sources, chosen, starts)
    if modifiers:
        name, text = wrapper(chosen, ", ".join(modifiers))
        commands.append(f"loadString({quoted(text)})")
    return chosen, name, commands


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
        is_input = "parameter" not in words and any(w.lower().endswith("input") for w in words)
        yield f"{variable}(start={literal})" if is_input else f"{variable}={literal}"
