"""modelDescription.xml for FMI 2.0 and 3.0."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from sideslip._base.units import BASES, UnitError, parse_unit
from sideslip._fmu.binaries import main_source
from sideslip._fmu.dependencies import Dependencies
from sideslip._fmu.description import Continuous, Description, Hosted
from sideslip._fmu.layout import Slot, SlotLayout, plain_text

_FMI3_TYPES = {"Real": "Float64", "Integer": "Int32", "Boolean": "Boolean"}
_PYTHON_TYPES: dict[str, Callable[[float], object]] = {
    "Real": float,
    "Integer": round,
    "Boolean": bool,
}
_PART = r"[A-Za-z_][A-Za-z0-9_]*(\[[0-9]+(,[0-9]+)*\])?"
_STRUCTURED = re.compile(rf"{_PART}(\.{_PART})*|der\({_PART}(\.{_PART})*\)")


@dataclass(frozen=True)
class Contents:
    """What the XML describes."""

    model: Description
    layout: SlotLayout
    dependencies: Dependencies
    fmi: int
    identifier: str
    token: str

    @property
    def continuous(self) -> bool:
        return isinstance(self.model.behaviour, Continuous)

    @property
    def slots(self) -> list[Slot]:
        """Those that the XML lists. In FMI 2.0 an event indicator is not a variable."""
        skipped = "indicators" if self.fmi == 2 else ""
        return [slot for slot in self.layout.slots if slot.listed and slot.section != skipped]


def model_description(fmu: Contents) -> bytes:
    """The whole file."""
    root = _root(fmu)
    for interface in ("ModelExchange", "CoSimulation") if fmu.continuous else ("CoSimulation",):
        _interface(root, interface, fmu)
    _units(root, (slot.variable.unit for slot in fmu.slots if slot.variable.type == "Real"))
    categories = _add(root, "LogCategories")
    for category in ("logStatusWarning", "logStatusDiscard", "logStatusError"):
        _add(categories, "Category", name=category)
    _add(root, "DefaultExperiment", **_experiment(fmu))
    if fmu.fmi == 2 and not fmu.continuous:
        _add(_add(_add(root, "VendorAnnotations"), "Tool", name="sideslip"), "Sampled")
    # FMI 2.0 refers to a variable by its position in the list, FMI 3.0 by its value reference.
    keys = {s.index: n if fmu.fmi == 2 else s.index for n, s in enumerate(fmu.slots, start=1)}
    _variables(_add(root, "ModelVariables"), fmu, keys)
    _structure(_add(root, "ModelStructure"), fmu, keys)
    if fmu.fmi == 3 and not fmu.continuous:
        _add(_add(_add(root, "Annotations"), "Annotation", type="org.sideslip"), "Sampled")
    return serialise(root)


def build_description(identifier: str) -> bytes:
    """sources/buildDescription.xml of FMI 3.0."""
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    files = _add(
        _add(root, "BuildConfiguration", modelIdentifier=identifier),
        "SourceFileSet",
        language="C11",
    )
    _add(files, "SourceFile", name=main_source(identifier))
    return serialise(root)


def serialise(root: Element) -> bytes:
    """The indented file."""
    indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "utf-8") + b"\n"


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(float(value)).replace("inf", "INF").replace("nan", "NaN")
    return plain_text(str(value))


def _attributes(attributes: Mapping[str, object]) -> dict[str, str]:
    return {key: _text(value) for key, value in attributes.items() if value is not None}


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, _attributes(attributes))


def _root(fmu: Contents) -> Element:
    structured = all(_STRUCTURED.fullmatch(slot.variable.name) for slot in fmu.slots)
    attributes = {
        "fmiVersion": f"{fmu.fmi}.0",
        "modelName": fmu.model.name,
        "guid" if fmu.fmi == 2 else "instantiationToken": fmu.token,
        "description": fmu.model.description or None,
        "generationTool": "Sideslip",
        "variableNamingConvention": "structured" if structured else "flat",
        "numberOfEventIndicators": len(fmu.layout.section("indicators")) if fmu.fmi == 2 else None,
    }
    return Element("fmiModelDescription", _attributes(attributes))


def _interface(root: Element, tag: str, fmu: Contents) -> None:
    native = not isinstance(fmu.model.behaviour, Hosted)
    state = "FMUstate" if fmu.fmi == 2 else "FMUState"
    flags = {
        "canHandleVariableCommunicationStepSize": tag == "CoSimulation",
        "canNotUseMemoryManagementFunctions": fmu.fmi == 2,
        "needsCompletedIntegratorStep": fmu.fmi == 3 and tag == "ModelExchange",
        f"canGetAndSet{state}": native,
        f"canSerialize{state}": native,
        f"providesDirectionalDerivative{'s' * (fmu.fmi == 3)}": fmu.continuous,
    }
    declared = {name: True for name, value in flags.items() if value}
    element = _add(root, tag, modelIdentifier=fmu.identifier, needsExecutionTool=False, **declared)
    if fmu.fmi == 2:
        _add(_add(element, "SourceFiles"), "File", name=main_source(fmu.identifier))


def _experiment(fmu: Contents) -> dict[str, float]:
    values = dict(fmu.model.experiment)
    if not fmu.continuous:
        values.setdefault(
            "stepSize", next(v.start for v in fmu.model.parameters if v.name == "period")
        )
    return {name: float(value) for name, value in values.items()}


def _units(root: Element, names: Iterable[str]) -> None:
    definitions = _add(root, "UnitDefinitions")
    for name in sorted(set(names) - {""}):
        element = _add(definitions, "Unit", name=name)
        try:
            unit = parse_unit(name)
        except UnitError:
            continue  # A unit may have a name and no definition.
        powers = {base: power for base, power in zip(BASES, unit.exponents, strict=True) if power}
        factor = None if unit.factor == 1 else float(unit.factor)
        _add(element, "BaseUnit", **powers, factor=factor, offset=unit.offset or None)


def _variables(parent: Element, fmu: Contents, keys: Mapping[int, int]) -> None:
    first = fmu.layout.first
    for slot in fmu.slots:
        variable = slot.variable
        common = {
            "name": variable.name,
            "valueReference": slot.index,
            "description": variable.description or None,
            **_role(slot, fmu),
        }
        typed = _type_attributes(slot)
        if slot.section == "derivatives":
            typed["derivative"] = keys[slot.index - first["derivatives"] + first["states"]]
        if fmu.fmi == 2:
            _add(_add(parent, "ScalarVariable", **common), variable.type, **typed)
        else:
            _add(parent, _FMI3_TYPES[variable.type], **common, **typed)


def _role(slot: Slot, fmu: Contents) -> dict[str, str]:
    real = slot.variable.type == "Real"
    if slot.section == "time":
        return {"causality": "independent", "variability": "continuous"}
    if slot.section == "inputs":
        return {"causality": "input", "variability": "continuous" if real else "discrete"}
    if slot.section == "parameters":
        variability = "tunable" if slot.variable.tunable else "fixed"
        return {"causality": "parameter", "variability": variability, "initial": "exact"}
    if slot.section == "derived":
        sources = fmu.dependencies.initial[slot.index]
        tunable = any(fmu.layout.slots[source].variable.tunable for source in sources)
        causality, variability = "calculatedParameter", "tunable" if tunable else "fixed"
    else:
        causality = "output" if slot.output else "local"
        variability = "continuous" if real and fmu.continuous else "discrete"
    return {"causality": causality, "variability": variability, "initial": "calculated"}


def _type_attributes(slot: Slot) -> dict[str, object]:
    variable = slot.variable
    convert = _PYTHON_TYPES[variable.type]
    attributes: dict[str, object] = {}
    if variable.type == "Real":
        attributes["unit"] = variable.unit or None
        if 0 < variable.nominal < math.inf and variable.nominal != 1:
            attributes["nominal"] = float(variable.nominal)
    for name, bound in (("min", variable.minimum), ("max", variable.maximum)):
        limit = {"Real": math.inf, "Integer": 2**31, "Boolean": 0}[variable.type]
        if bound is not None and abs(bound) < limit:
            attributes[name] = convert(bound)
    if slot.section in ("inputs", "parameters"):
        attributes["start"] = convert(variable.start)
    return attributes


def _structure(parent: Element, fmu: Contents, keys: Mapping[int, int]) -> None:
    slots, running, initial = fmu.slots, fmu.dependencies.running, fmu.dependencies.initial
    calculated = ("derived", "states", "derivatives") if fmu.continuous else ("derived",)
    groups = [
        ("Outputs", "Output", running, [s for s in slots if s.output]),
        ("Derivatives", "ContinuousStateDerivative", running, fmu.layout.section("derivatives")),
        (
            "InitialUnknowns",
            "InitialUnknown",
            initial,
            [s for s in slots if s.output or s.section in calculated],
        ),
        ("", "EventIndicator", running, [s for s in slots if s.section == "indicators"]),
    ]
    for fmi2_tag, fmi3_tag, sources, unknowns in groups:
        group = _add(parent, fmi2_tag) if unknowns and fmu.fmi == 2 else parent
        for slot in unknowns:
            reads = " ".join(str(keys[source]) for source in sorted(sources[slot.index]))
            if fmu.fmi == 2:
                _add(group, "Unknown", index=keys[slot.index], dependencies=reads)
            else:
                _add(group, fmi3_tag, valueReference=slot.index, dependencies=reads)
