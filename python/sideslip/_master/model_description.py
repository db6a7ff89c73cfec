"""Reading modelDescription.xml with FMPy, after mending what other importers let pass."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import re
from pathlib import Path
from typing import Any

import fmpy
from lxml import etree

from sideslip._base.errors import InputError
from sideslip._base.units import BASES
from sideslip._master.archive import read_xml
from sideslip._master.fmu_info import FmuVariable
from sideslip._master.units import defined_unit

_TYPE_ATTRIBUTES = {"name", "unit", "min", "max", "relativeQuantity"}
_MARKS = (
    "VendorAnnotations/Tool[@name='sideslip']/Sampled",
    "Annotations/Annotation[@type='org.sideslip']/Sampled",
)
_ACCESSORS = {
    (2, "Boolean"): "Boolean2",
    (2, "Enumeration"): "Integer",
    (3, "Enumeration"): "Int64",
}


def summarise(path: Path, entry: Path) -> dict[str, Any]:
    """The fields of an `FmuInfo` as plain data, for the FMU `path` unpacked in `entry`."""
    folder = entry / "content"
    if not (folder / "modelDescription.xml").is_file():
        raise InputError(
            f"{path}: there is no modelDescription.xml at the top of the archive, so this is "
            "not an FMU. If you zipped it yourself, zip the folder's content, not the folder."
        )
    label = f"{path}: modelDescription.xml"
    root = read_xml(folder / "modelDescription.xml", label)
    declared = root.get("fmiVersion", "").strip()
    if declared[:2] not in ("2.", "3."):
        raise InputError(
            f"{path}: FMI version {declared!r:.20} is not supported. Export as FMI 2.0 or 3.0."
        )
    version = int(declared[0])
    states = len(root.findall("ModelStructure/Derivatives/Unknown"))
    try:
        _mend(root, version)
        mended = entry / "mended.xml"
        mended.write_bytes(etree.tostring(root))
        model = fmpy.read_model_description(str(mended), validate=False)
        mended.unlink()
        summary = _summary(model, version, root)
    except OSError:
        raise
    except Exception as error:  # FMPy raises plain Exception, KeyError, TypeError and more.
        raise InputError(
            f"{label}: cannot be understood ({type(error).__name__}: {error!s:.200}). "
            "Run 'fmpy validate' on the FMU for details, and export it again."
        ) from None
    return {
        **summary,
        "interfaces": _interfaces(path, folder, model, states),
        "states": states,
        "sampled": any(root.find(mark) is not None for mark in _MARKS),
    }


def _mend(root: Any, version: int) -> None:
    root.set("fmiVersion", f"{version}.0")
    for element in root.iter("{*}*"):  # Prefixes that were never declared.
        if re.match(r"[^{]*:", element.tag):
            element.tag = "Foreign"
        for name in [name for name in element.attrib if re.match(r"[^{]*:", name)]:
            del element.attrib[name]
    # The master does not use the structure, where most faults are.
    etree.strip_elements(root, "ModelStructure", "SourceFiles", "DisplayUnit")
    etree.strip_attributes(root, "derivative", "clocks")
    for element in root.xpath("TypeDefinitions/*[not(self::SimpleType)] | TypeDefinitions/*/*"):
        kept = {"name", "value"} if element.tag == "Item" else _TYPE_ATTRIBUTES
        for name in set(element.attrib) - kept:
            del element.attrib[name]
    types = set(root.xpath("TypeDefinitions/*[not(self::ClockType)]/@name"))
    for element in root.xpath("ModelVariables//*[@declaredType]"):
        if element.get("declaredType") not in types:
            del element.attrib["declaredType"]
    for element in root.xpath("ModelVariables/*"):
        causality, variability = element.get("causality", "local"), element.get("variability")
        exact = causality in ("parameter", "structuralParameter", "input")
        if element.get("initial") is None:
            element.set("initial", "exact" if exact or variability == "constant" else "calculated")
        if causality.lower().endswith("parameter") and variability != "tunable":
            element.set("variability", "fixed")


def _summary(model: Any, version: int, root: Any) -> dict[str, Any]:
    # FMPy loses relativeQuantity, and the bounds of some types.
    typed = root.xpath("ModelVariables/*/*" if version == 2 else "ModelVariables/*")
    attributes = {e.get("name") or e.getparent().get("name"): e.attrib for e in reversed(typed)}
    experiment = model.defaultExperiment
    return {
        "model_name": model.modelName or "",
        "version": version,
        "tool": model.generationTool or "",
        "description": model.description or "",
        "token": model.guid or "",
        "log_categories": [category.name for category in model.logCategories],
        "indicators": max(model.numberOfEventIndicators, 0),
        "start_time": _number(experiment and experiment.startTime, None),
        "step_size": _number(experiment and experiment.stepSize, None),
        "tolerance": _number(experiment and experiment.tolerance, None),
        "units": {
            unit.name: row for unit in model.unitDefinitions if (row := _base_unit(unit.baseUnit))
        },
        "variables": [
            _variable(variable, version, attributes.get((variable.alias or variable).name, {}))
            for variable in model.modelVariables
            if variable.type not in ("Binary", "Clock")
        ],
    }


def _base_unit(base: Any) -> tuple[Any, ...] | None:
    unit = base and defined_unit([getattr(base, name) for name in BASES], base.factor, base.offset)
    return dataclasses.astuple(unit) if unit else None


def _number(text: str | None, default: Any) -> Any:
    with contextlib.suppress(TypeError, ValueError):
        if not math.isnan(number := float(text)):  # type: ignore[arg-type]
            return number
    return default


def _variable(variable: Any, version: int, attributes: Any) -> FmuVariable:
    declared = variable.declaredType

    def inherited(name: str) -> Any:
        return attributes.get(name) or getattr(declared, name, None)

    if not 0 <= variable.valueReference < 2**32:
        raise ValueError(f"the valueReference of '{variable.name}' is out of range")
    return FmuVariable(
        name=variable.name,
        reference=variable.valueReference,
        type=variable.type,
        accessor=_ACCESSORS.get((version, variable.type), variable.type),
        causality=variable.causality,
        variability=variable.variability,
        initial=variable.initial,
        start=_start(variable),
        unit=inherited("unit") or "",
        description=variable.description or "",
        minimum=_number(inherited("min"), -math.inf),
        maximum=_number(inherited("max"), math.inf),
        relative=inherited("relativeQuantity") in (True, "true", "1"),
        dimensions=tuple(
            d.variable.name if d.start is None else d.start for d in variable.dimensions
        ),
        items={item.name: int(item.value) for item in inherited("items") or ()} or None,
    )


def _start(variable: Any) -> Any:
    if variable.start is None or variable.type == "String":
        return variable.start
    words = variable.start.lower().replace("true", "1").replace("false", "0").split()
    numbers = [_number(word, 0.0) for word in words] or [0.0]
    return numbers if variable.dimensions else numbers[0]


def _interfaces(path: Path, folder: Path, model: Any, states: int) -> list[dict[str, Any]]:
    offered = {"CoSimulation": model.coSimulation, "ModelExchange": model.modelExchange}
    found = [
        {
            "interface": name,
            "binary": _binary(folder, interface.modelIdentifier),
            "takes_euler_steps": name == "CoSimulation" and states > 0 and _is_euler(folder, model),
            "once_per_process": bool(interface.canBeInstantiatedOnlyOncePerProcess),
            "platforms": sorted({file.parent.name for file in folder.glob("binaries/*/*")}),
        }
        for name, interface in offered.items()
        if interface is not None
    ]
    if not found:
        raise InputError(
            f"{path}: the FMU offers neither Co-Simulation nor Model Exchange (Scheduled "
            "Execution is not supported). Export it with one of those."
        )
    return found


def _is_euler(folder: Path, model: Any) -> bool:
    """OpenModelica's FMUs are, unless they were built with --fmiFlags=s:cvode."""
    flags = (file for file in folder.glob("resources/*_flags.json") if file.is_file())
    from_openmodelica = (model.generationTool or "").startswith("OpenModelica")
    return from_openmodelica and not any(b"cvode" in file.read_bytes() for file in flags)


def _binary(folder: Path, identifier: str | None) -> str:
    # FMI 2's folder names do not tell Intel from ARM, so the exact name comes first.
    for platform in (fmpy.platform_tuple, fmpy.platform):
        for file in folder.glob(f"binaries/{platform}/*"):
            if file.name == f"{identifier}{fmpy.sharedLibraryExtension}":
                return file.relative_to(folder).as_posix()
    return ""
