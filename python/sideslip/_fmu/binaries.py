"""Compiling the sources of one of our FMUs. The runtime is compiled once, and then cached."""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from sideslip._base.cache import cached_file, digest
from sideslip._base.errors import BuildError
from sideslip._fmu.compiler import Compiler, build_folder

_MAIN = "_fmu.c"
_GENERATED = ("model.c", "functions.c")


def main_source(identifier: str) -> str:
    """The one file in sources/ that an importer compiles."""
    return identifier + _MAIN


def fmi_headers() -> Path:
    """The folder of the standard's headers, which come with FMPy."""
    spec = importlib.util.find_spec("fmpy")
    if spec is None or spec.origin is None:
        raise BuildError("The FMI headers come with FMPy, which is missing. Run: pip install fmpy")
    return Path(spec.origin).with_name("c-code")


def binaries(files: Mapping[str, bytes], compilers: Sequence[Compiler]) -> dict[str, bytes]:
    """A binary from each compiler, by its path in the FMU. Empty if the sources are not ours."""
    sources = {
        match[1]: data
        for name, data in files.items()
        if (match := re.fullmatch(r"sources/(\w+\.[ch])", name, re.ASCII))
    }
    main = next((name for name in sources if name.endswith(_MAIN)), "")
    text = sources.get(main, b"").decode(errors="replace")
    defined = dict(re.findall("#define (SIDESLIP_[A-Z]+) ([0-9])", text))
    if "SIDESLIP_FMI" not in defined:
        return {}
    runtime = digest(data for name, data in sources.items() if name not in (main, *_GENERATED))
    built = {}
    with build_folder() as folder:
        for name, data in sources.items():
            (folder / name).write_bytes(data)
        for compiler in compilers:
            platform = compiler.platform
            binary = folder / (main.removesuffix(_MAIN) + platform.suffix)
            _build(compiler, defined, runtime, binary)
            place = platform.folder(int(defined["SIDESLIP_FMI"]))
            built[f"binaries/{place}/{binary.name}"] = binary.read_bytes()
    return built


def _build(compiler: Compiler, defined: Mapping[str, str], runtime: str, binary: Path) -> None:
    options = [f"-D{name}={value}" for name, value in defined.items()]

    def compile_runtime(target: Path) -> None:
        compiler.compile(binary.with_name("runtime.c"), target, [*options, f"-I{fmi_headers()}"])

    key = [*compiler.command, str(compiler.platform), *options, runtime]
    objects = [
        cached_file("runtime", key, "runtime.o", compile_runtime),
        binary.with_name("model.o"),
    ]
    # In the functions that may use FMA, gcc 12's vectoriser fuses products despite -ffp-contract.
    unfused = ["-fno-tree-slp-vectorize"] * ("SIDESLIP_CONTINUOUS" in defined)
    compiler.compile(binary.with_name("model.c"), objects[1], unfused)
    # Before glibc 2.34, dlopen is in a library of its own.
    needs_dl = "SIDESLIP_HOSTED" in defined and compiler.platform.system == "linux"
    compiler.link(objects, binary, ["-ldl"] * needs_dl)
