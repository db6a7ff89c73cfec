"""Reading modelDescription.xml with FMPy, after mending what other importers let pass."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fmpy
from lxml import etree

from sideslip._base.errors import InputError
from sideslip._base.units import BASES
from sideslip._master.archive import read_xml
from sideslip._master.fmu_info import FmuVariable
from sideslip._master.sources import find_sources
from sideslip._master.units import defined_unit

if TYPE_CHECKING:
    from fmpy.model_description import ModelDescription, ModelVariable, Unit
    from lxml.etree import _Element as XmlNode

_TYPE_ATTRIBUTES = {"name", "unit", "min", "max", "relativeQuantity"}
_TRUE = ("true", "1")
_MARKS = (
    "VendorAnnotations/Tool[@name='sideslip']/Sampled",
    "Annotations/Annotation[@type='org.sideslip']/Sampled",
)
_RELATIVE_TYPES = "TypeDefinitions/*[(.|*)/@relativeQuantity[.='true' or .='1']]/@name"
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
        unmended = {"display_units": _display_units(root), "clocks": _clocks(root)}
        sources = {node.tag: find_sources(folder, node, label) for node in _interface_nodes(root)}
        _mend(root, version)
        mended = entry / "mended.xml"
        mended.write_bytes(etree.tostring(root))
        model = fmpy.read_model_description(str(mended), validate=False)
        mended.unlink()
        summary = _summary(model, version, root)
    except (OSError, InputError):
        raise
    except Exception as error:  # FMPy raises plain Exception, KeyError, TypeError and more.
        raise InputError(
            f"{label}: cannot be understood ({type(error).__name__}: {error!s:.200}). "
            "Run 'fmpy validate' on the FMU for details, and export it again."
        ) from None
    return {
        **summary,
        **unmended,
        "interfaces": [
            each | {"sources": sources[each["interface"]]} | _stepping(root, each["interface"])
            for each in _interfaces(path, folder, model, states)
        ],
        "has_resources": any(folder.glob("resources/*")),
        "states": states,
        "sampled": any(root.find(mark) is not None for mark in _MARKS),
    }


def _interface_nodes(root: XmlNode) -> list[XmlNode]:
    return list(root.iterchildren("CoSimulation", "ModelExchange"))


def _stepping(root: XmlNode, interface: str) -> dict[str, Any]:
    if interface != "CoSimulation":
        return {}
    node = root.find(interface)
    variable = node.get("canHandleVariableCommunicationStepSize", "").strip() in _TRUE
    proposed = [] if variable else root.xpath("DefaultExperiment/@stepSize")
    steps = (_number(text, 0) for text in (node.get("fixedInternalStepSize"), *proposed))
    fixed = next((step for step in steps if 0 < step < math.inf), None)
    return {"fixed_step": fixed, "has_variable_step": variable}


def _display_units(root: XmlNode) -> dict[str, dict[str, tuple[float, float, bool]]]:
    units: dict[str, dict[str, tuple[float, float, bool]]] = {}
    for node in root.findall("UnitDefinitions/Unit/DisplayUnit"):
        factor, offset = _number(node.get("factor"), 1.0), _number(node.get("offset"), 0.0)
        if factor and math.isfinite(factor + offset):
            shown = units.setdefault(node.getparent().get("name", ""), {})
            shown[node.get("name", "")] = factor, offset, node.get("inverse") in _TRUE
    return units


def _clocks(root: XmlNode) -> list[str]:
    driven = "ModelVariables/Clock[@causality='input']"
    clocked = (
        "ModelVariables/*[not(self::Clock)][@clocks][@causality='input' or @causality='output']"
    )
    return [str(name) for name in root.xpath(f"{driven}/@name | {clocked}/@name")]


def _mend(root: XmlNode, version: int) -> None:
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


def _summary(model: ModelDescription, version: int, root: XmlNode) -> dict[str, Any]:
    # FMPy loses relativeQuantity, and the bounds of some types.
    typed = root.xpath("ModelVariables/*/*" if version == 2 else "ModelVariables/*")
    nodes = {e.get("name") or e.getparent().get("name"): e for e in reversed(typed)}
    relative = set(root.xpath(_RELATIVE_TYPES))
    experiment = model.defaultExperiment
    return {
        "model_name": model.modelName or "",
        "version": version,
        "tool": model.generationTool or "",
        "description": model.description or "",
        "token": model.guid or "",
        "indicators": max(model.numberOfEventIndicators, 0),
        "start_time": _number(experiment and experiment.startTime, None),
        "step_size": _number(experiment and experiment.stepSize, None),
        "tolerance": _number(experiment and experiment.tolerance, None),
        "units": {unit.name: row for unit in model.unitDefinitions if (row := _base_unit(unit))},
        "variables": [
            _variable(variable, version, nodes[(variable.alias or variable).name], relative)
            for variable in model.modelVariables
            if variable.type not in ("Binary", "Clock")
        ],
    }


def _base_unit(declared: Unit) -> tuple[object, ...] | None:
    if not (base := declared.baseUnit):
        return None
    exponents = [getattr(base, name) for name in BASES]
    unit = defined_unit(declared.name or "", exponents, base.factor, base.offset)
    return dataclasses.astuple(unit) if unit else None


def _number(text: str | None, default: Any) -> Any:
    with contextlib.suppress(TypeError, ValueError):
        if not math.isnan(number := float(text)):  # type: ignore[arg-type]
            return number
    return default


def _variable(
    variable: ModelVariable, version: int, node: XmlNode, relative_types: set[str]
) -> FmuVariable:
    declared = variable.declaredType

    def inherited(name: str) -> Any:
        return node.get(name) or getattr(declared, name, None)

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
        start=_start(variable, node),
        unit=inherited("unit") or "",
        description=variable.description or "",
        minimum=_number(inherited("min"), -math.inf),
        maximum=_number(inherited("max"), math.inf),
        relative=node.get("relativeQuantity", "1" * (node.get("declaredType") in relative_types))
        in _TRUE,
        dimensions=tuple(
            d.variable.name if d.start is None else d.start for d in variable.dimensions
        ),
        items={item.name: int(item.value) for item in inherited("items") or ()} or None,
    )


def _start(variable: ModelVariable, node: XmlNode) -> Any:
    if variable.type == "String" and variable.dimensions:
        return [start.get("value", "") for start in node.findall("Start")] or None
    if variable.start is None or variable.type == "String":
        return variable.start
    words = variable.start.lower().replace("true", "1").replace("false", "0").split()
    wide = variable.type in ("Int64", "UInt64")  # It may have more digits than a float.
    numbers = [
        int(word) if wide and re.fullmatch(r"[+-]?[0-9]{1,20}", word) else _number(word, 0.0)
        for word in words
    ] or [0.0]
    return numbers if variable.dimensions else numbers[0]


def _interfaces(
    path: Path, folder: Path, model: ModelDescription, states: int
) -> list[dict[str, Any]]:
    offered = {"CoSimulation": model.coSimulation, "ModelExchange": model.modelExchange}
    found = [
        {
            "interface": name,
            "binary": _binary(folder, interface.modelIdentifier),
            "takes_euler_steps": name == "CoSimulation" and states > 0 and _is_euler(folder, model),
            "identifier": interface.modelIdentifier or "",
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


def _is_euler(folder: Path, model: ModelDescription) -> bool:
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
