"""Putting the sources, the binaries and the XML of an FMU together."""

from __future__ import annotations

import re
import uuid
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

from sideslip._base.cache import digest
from sideslip._fmu.binaries import binaries, main_source
from sideslip._fmu.codegen import functions_source, tables_source
from sideslip._fmu.compiler import Compiler
from sideslip._fmu.dependencies import find_dependencies
from sideslip._fmu.description import Description, Hosted
from sideslip._fmu.functions import runtime_functions
from sideslip._fmu.layout import lay_out
from sideslip._fmu.model_description import Contents, build_description, model_description

RUNTIME = Path(__file__).with_name("runtime")


def write_fmu(model: Description, target: Path, fmi: int, compilers: Sequence[Compiler]) -> None:
    """Write an FMU with a binary from each compiler."""
    files = portable_files(model, fmi)
    write_archive(target, files | binaries(files, compilers))


def portable_files(model: Description, fmi: int) -> dict[str, bytes]:
    """Everything in the FMU but its binaries, by path."""
    identifier = model_identifier(model.name)
    layout, functions = lay_out(model), runtime_functions(model)
    code = functions_source(functions.functions, functions.simd)
    runtime = _runtime_sources()
    fingerprint = digest([code, tables_source(model, layout, functions, ""), *runtime.values()])
    token = f"{{{uuid.UUID(fingerprint)}}}"
    contents = Contents(model, layout, find_dependencies(model, layout), fmi, identifier, token)
    sources = {
        **runtime,
        "functions.c": code.encode(),
        "model.c": tables_source(model, layout, functions, token).encode(),
        main_source(identifier): _main_source(identifier, fmi, _definitions(model, fmi)).encode(),
    }
    if fmi == 3:
        sources["buildDescription.xml"] = build_description(identifier)
    return {
        "modelDescription.xml": model_description(contents),
        **{f"sources/{name}": data for name, data in sources.items()},
        **{f"resources/{name}": data for name, data in _resources(model).items()},
    }


def model_identifier(name: str) -> str:
    """The name as a C identifier, which also names the binaries."""
    identifier = re.sub("[^A-Za-z0-9]+", "_", name).strip("_")[:60]
    # Windows keeps some file names for devices.
    usable = re.match("(?!(con|prn|aux|nul|com[0-9]|lpt[0-9])$)[a-z]", identifier.lower())
    return identifier if usable else f"model_{identifier}".rstrip("_")


def _runtime_sources() -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in sorted(RUNTIME.glob("*.[ch]"))}


def _resources(model: Description) -> dict[str, bytes]:
    if not isinstance(model.behaviour, Hosted):
        return {}
    loader = Path(__file__).with_name("loader.py").read_bytes()
    return {**model.behaviour.resources, "sideslip_loader.py": loader}


def _definitions(model: Description, fmi: int) -> dict[str, int]:
    return {"SIDESLIP_FMI": fmi, f"SIDESLIP_{type(model.behaviour).__name__.upper()}": 1}


def _main_source(identifier: str, fmi: int, definitions: Mapping[str, int]) -> str:
    lines = [
        "/* The whole FMU. Compile this file alone, with the FMI headers on the include path. */",
        *(f"#define {name} {value}" for name, value in definitions.items()),
        f"#define sideslip_model {identifier}_sideslip_model",
    ]
    if fmi == 2:
        # In FMI 3.0 the importer defines the prefix when it wants one.
        lines += [
            "#ifndef FMI2_FUNCTION_PREFIX",
            f"#define FMI2_FUNCTION_PREFIX {identifier}_",
            "#endif",
        ]
    return "\n".join([*lines, '#include "runtime.c"', '#include "model.c"', ""])


def write_archive(target: Path | BinaryIO, files: Mapping[str, bytes]) -> None:
    """Entries carry no date, so the same model gives the same file."""
    with zipfile.ZipFile(target, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name.startswith("binaries/") else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED, 3)
