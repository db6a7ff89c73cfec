"""Compiling an FMU that has C sources but no binary for this machine."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from sideslip._base.cache import cached_file
from sideslip._base.errors import BuildError, InputError
from sideslip._master.archive import read_xml
from sideslip._master.fmu_info import FmuInfo

if TYPE_CHECKING:
    from lxml.etree import _Element as XmlNode

_LENIENT = ("-std=gnu11", "-w", "-fcommon", "-pthread")
_OPENMODELICA = (
    *("-DOMC_MINIMAL_RUNTIME=1", "-DOMC_FMI_RUNTIME=1", "-DCMINPACK_NO_DLL", "-DOM_HAVE_PTHREADS"),
    "-DFMI2_OVERRIDE_FUNCTION_PREFIX",
)
"""Its FMUs state these only in their CMakeLists.txt."""


def find_sources(folder: Path, interface: XmlNode, label: str) -> list[dict[str, list[str]]]:
    """The sets of C "files" and their "options", for an interface of modelDescription.xml."""
    root, sets = interface.getparent(), []
    if (description := folder / "sources" / "buildDescription.xml").is_file():
        try:
            configurations = read_xml(description, label).findall("BuildConfiguration")
        except InputError:  # That matters only if there is no binary either.
            configurations = []
        own = (
            c
            for c in configurations
            if c.get("modelIdentifier") == interface.get("modelIdentifier")
        )
        # One that names a platform is the last resort, unless it is this one.
        chosen = min(own, key=_distance, default=None)
        sets = [] if chosen is None else list(map(_source_set, chosen.findall("SourceFileSet")))
    if not sets:
        sets = [{"files": interface.xpath("SourceFiles/File/@name"), "options": []}]
    for each in sets:
        each["files"] = [name.replace("\\", "/") for name in each["files"] if name[-2:] != ".h"]
        if root.get("generationTool", "").startswith("OpenModelica"):
            each["options"] += _OPENMODELICA
    return [each for each in sets if each["files"]]


def _distance(configuration: XmlNode) -> int:
    import fmpy

    platform = configuration.get("platform")
    return 0 if platform in (fmpy.platform, fmpy.platform_tuple) else 2 if platform else 1


def _source_set(node: XmlNode) -> dict[str, list[str]]:
    options = [f"-I{name}" for name in node.xpath("IncludeDirectory/@name")]
    for definition in node.findall("PreprocessorDefinition"):
        value = definition.get("value")
        if value is not None or definition.get("optional") not in ("true", "1"):
            options.append(f"-D{definition.get('name')}{'' if value is None else '=' + value}")
    return {"files": node.xpath("SourceFile/@name"), "options": options}


def compile_sources(info: FmuInfo) -> Path:
    """The FMU's binary for this machine, built on first use."""
    suffix = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
    key = [info.folder.parent.name, info.interface]
    return cached_file("compiled", key, f"model{suffix}", lambda target: _build(info, target))


def _build(info: FmuInfo, target: Path) -> None:
    from sideslip._fmu.compiler import build_folder, native_compiler

    folder = info.folder / "sources"
    fmpy = importlib.util.find_spec("fmpy")
    assert fmpy and fmpy.origin
    includes = [folder, folder / "include", folder / "fmi", Path(fmpy.origin).with_name("c-code")]
    compiler = native_compiler()
    objects: list[Path] = []
    try:
        with build_folder() as scratch:
            for each in info.sources:
                options = [f"-I{folder / o[2:]}" if o[:2] == "-I" else o for o in each["options"]]
                options += [*_LENIENT, "-fvisibility=default", *(f"-I{path}" for path in includes)]
                for name in each["files"]:
                    if not (folder / name).resolve().is_relative_to(folder.resolve()):
                        raise BuildError(f"The file {name!r:.200} is not among its sources.")
                    objects.append(scratch / f"{len(objects)}.o")
                    compiler.compile(folder / name, objects[-1], options)
            # Its own functions come before those of the same name in the process.
            own_first = ["-Wl,-Bsymbolic"] if sys.platform == "linux" else []
            compiler.link(objects, target, ["-pthread", *own_first])
    except BuildError as error:
        raise BuildError(
            f"{info.path}: the FMU has no binary for this machine, and its sources do not "
            f"compile. Export it again for this platform. {error}"
        ) from None
