"""From a `System` to an .ssp file.

ecos and libcosim look for the usual namespace prefixes and for one parameter set on each
component, so that is how the file is written.
"""

from __future__ import annotations

import math
import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from sideslip._base.errors import InputError
from sideslip._base.files import atomic_write
from sideslip._master.clock import Clock, Seconds
from sideslip._master.component import Component
from sideslip._master.fmu_info import FmuVariable
from sideslip._master.ssp.files import DEFAULT_SSD, FMU_TYPE
from sideslip._master.system import System
from sideslip._master.wiring import Connection

if TYPE_CHECKING:
    from lxml.etree import _Element as XmlNode

PARAMETER_SET = "initialValues"
NAMESPACES = {
    "ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "ssv": "http://ssp-standard.org/SSP1/SystemStructureParameterValues",
    "osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
    "sideslip": "urn:sideslip:ssp",
}
_SSP1_NAMES = {"Float64": "Real", "Int32": "Integer", "Enumeration": "Integer"}
_SSP2_ONLY = re.compile(r"Float32|U?Int[0-9]+|Dimension|Value|local")


def save_ssp(system: System, path: str | os.PathLike[str], duration: Seconds | None) -> None:
    """Write the system with all its FMUs. `duration` becomes its default."""
    from lxml import etree

    components = list(system._wiring.components.values())
    if not components:
        raise InputError("The system has no components. Add one with System.add.")
    sources = _sources(components)
    try:
        root = _describe(system, sources, duration)
    except ValueError as error:
        raise InputError(f"{path}: a name or a value cannot be written as XML ({error}).") from None
    xml = etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
    with (
        atomic_write(Path(path)) as partial,
        zipfile.ZipFile(partial, "w") as archive,
        tempfile.TemporaryDirectory(prefix="sideslip-") as folder,
    ):
        archive.writestr(_member(DEFAULT_SSD), xml, zipfile.ZIP_DEFLATED)
        for source, component in {source: c for c, source in sources.items()}.items():
            fmu = _fmu(component, Path(folder))
            with fmu.open("rb") as file, archive.open(_member(source), "w") as member:
                shutil.copyfileobj(file, member)


def _member(name: str) -> zipfile.ZipInfo:
    """An entry with no date, so that the same system gives the same bytes."""
    member = zipfile.ZipInfo(name)
    member.external_attr = 0o100644 << 16
    return member


def _sources(components: list[Component]) -> dict[Component, str]:
    """Each component's file in the archive. Components of one FMU share it."""
    files: dict[object, str] = {}
    for component in components:
        stem = re.sub(r"[^A-Za-z0-9_]", "_", component.name)[:60]
        key = component if component.block else component.info.folder
        files.setdefault(key, f"resources/{len(files) + 1}_{stem}.fmu")
    return {c: files[c if c.block else c.info.folder] for c in components}


def _fmu(component: Component, folder: Path) -> Path:
    if component.block is None:
        return component.info.path
    from sideslip._blocks.export import export_block

    export_block(component.block, folder / "block.fmu")
    return folder / "block.fmu"


def _add(parent: XmlNode, path: str, **attributes: str) -> XmlNode:
    """Add nested elements such as "ssd:A/ssc:B". The last one gets the attributes."""
    from lxml import etree

    for name in path.split("/"):
        prefix, tag = name.split(":")
        parent = etree.SubElement(parent, f"{{{NAMESPACES[prefix]}}}{tag}")
    parent.attrib.update(attributes)
    return parent


def _describe(system: System, sources: dict[Component, str], duration: Seconds | None) -> XmlNode:
    from lxml import etree

    root = etree.Element(f"{{{NAMESPACES['ssd']}}}SystemStructureDescription", nsmap=NAMESPACES)
    top = _add(root, "ssd:System", name="system")
    elements = _add(top, "ssd:Elements")
    wired = {c: dict(c.info.inputs) | dict(c.info.outputs) for c in sources}
    for port in (port for connection in system._wiring.connections for port in connection[:2]):
        wired[port.component][port.variable.name] = port.variable
    for component, source in sources.items():
        _add_component(elements, component, source, wired[component].values(), system._clock)
    if system._wiring.connections:
        connections = _add(top, "ssd:Connections")
        for connection in system._wiring.connections:
            _add_connection(connections, connection)
    _add_experiment(root, system, duration)
    words = (element.get("kind") or etree.QName(element).localname for element in root.iter())
    version = "2.0" if any(map(_SSP2_ONLY.fullmatch, words)) else "1.0"
    root.attrib.update({"version": version, "name": "system", "generationTool": "Sideslip"})
    for parameter_set in root.iter("{*}ParameterSet"):
        parameter_set.set("version", version)
    return root


def _add_component(
    parent: XmlNode, component: Component, source: str, ports: Collection[FmuVariable], clock: Clock
) -> None:
    node = _add(parent, "ssd:Component", name=component.name, source=source, type=FMU_TYPE)
    if component.has_own_interface:
        node.set("implementation", component.info.interface)
    if ports:
        connectors = _add(node, "ssd:Connectors")
        for variable in ports:
            connector = _add(connectors, "ssd:Connector", name=variable.name)
            connector.set("kind", variable.causality)
            _add(connector, f"ssc:{_SSP1_NAMES.get(variable.type, variable.type)}")
            _add_dimensions(connector, component, variable)
    if starts := list(_starts(component)):
        path = "ssd:ParameterBindings/ssd:ParameterBinding/ssd:ParameterValues/ssv:ParameterSet"
        parameters = _add(_add(node, path, name=PARAMETER_SET), "ssv:Parameters")
        for variable, values in starts:
            _add_parameter(parameters, component, variable, values)
    annotations = _add(node, "ssd:Annotations")
    if component.has_own_period:
        annotation = _add(annotations, "ssc:Annotation", type="com.opensimulationplatform")
        _add(annotation, "osp:StepSizeHint", value=_text(clock.span(component.period)))
    annotation = _add(annotations, "ssc:Annotation", type="org.sideslip")
    _add(annotation, "sideslip:Component", sampled=_text(component.sampled))


def _starts(component: Component) -> Iterator[tuple[FmuVariable, list[float | str]]]:
    exported = {}
    if component.block:
        from sideslip._blocks.block import parameter_values

        exported = parameter_values(component.block)
    for name, value in component.starts.items():
        variable = component.info.variables[name]
        # libcosim cannot read "INF", so leave it out where the FMU has it already.
        if value not in (math.inf, -math.inf) or value != exported.get(name, variable.start):
            yield variable, value if variable.dimensions else [value]


def _add_parameter(
    parent: XmlNode, component: Component, variable: FmuVariable, values: list[float | str]
) -> None:
    parameter = _add(parent, "ssv:Parameter", name=variable.name)
    typed = _add(parameter, f"ssv:{_SSP1_NAMES.get(variable.type, variable.type)}")
    if variable.type == "String" and variable.dimensions:
        for value in values:
            _add(typed, "ssv:Value", value=_text(value))
    else:
        is_flag = variable.type == "Boolean"
        typed.set("value", " ".join(_text(bool(value) if is_flag else value) for value in values))
    _add_dimensions(parameter, component, variable)


def _add_dimensions(parent: XmlNode, component: Component, variable: FmuVariable) -> None:
    for size in component.shape(variable):
        _add(parent, "ssc:Dimension", size=str(size))


def _add_connection(parent: XmlNode, connection: Connection) -> None:
    source, target, gain, offset = connection
    if source.element is not None or target.element is not None:
        raise InputError(
            f"{source} -> {target}: a connection of single array elements cannot be saved as "
            "SSP. Connect the whole arrays."
        )
    node = _add(parent, "ssd:Connection")
    for side, port in (("start", source), ("end", target)):
        node.attrib.update({f"{side}Element": port.component.name, f"{side}Connector": port.name})
    if source.variable.unit != target.variable.unit:  # The gain holds the conversion.
        node.set("suppressUnitConversion", "true")
    if (gain, offset) != (1, 0):
        _add(node, "ssc:LinearTransformation", factor=_text(gain), offset=_text(offset))


def _add_experiment(root: XmlNode, system: System, duration: Seconds | None) -> None:
    clock = system._clock
    experiment = _add(root, "ssd:DefaultExperiment", startTime=_text(clock.start))
    if duration is not None:
        experiment.set("stopTime", _text(clock.time(clock.ticks(duration, "duration", least=0))))
    annotations = _add(experiment, "ssd:Annotations")
    annotation = _add(annotations, "ssc:Annotation", type="com.opensimulationplatform")
    _add(annotation, "osp:Algorithm/osp:FixedStepAlgorithm", baseStepSize=_text(clock.step))
    annotation = _add(annotations, "ssc:Annotation", type="org.sideslip")
    _add(annotation, "sideslip:Master", coupling=system.coupling)


def _text(value: float | str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else str(value).replace("inf", "INF")
