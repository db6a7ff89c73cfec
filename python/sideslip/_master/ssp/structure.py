"""A system structure description (.ssd), flattened: FMUs, connectors, wires and bindings."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sideslip._base.errors import InputError, suggest
from sideslip._master.fmu_info import FmuInfo, inspect_fmu
from sideslip._master.ssp.bindings import Binding, read_bindings
from sideslip._master.ssp.document import (
    Document,
    Location,
    Transformation,
    read_transformation,
    unit_of,
)
from sideslip._master.units import NamedUnit

MAX_DEPTH = 32
MAX_ITEMS = 200_000
"""Elements, connectors, connections and parameter values together, after expanding references."""

ROOT_TAG = "SystemStructureDescription"
DEFAULT_SSD = "SystemStructure.ssd"
OWN_ANNOTATION = "Annotations/Annotation[@type='org.sideslip']/*"

_FMU, _SSD, _SSP = (
    f"application/x-{kind}" for kind in ("fmu-sharedlibrary", "ssp-definition", "ssp-package")
)
_INWARD = ("input", "parameter", "structuralParameter")
_OUTWARD = ("output", "calculatedParameter", "constant", "local")


@dataclass(eq=False)
class Element:
    """A system or an FMU. `name` is hierarchical, and empty for the root."""

    name: str
    where: str
    info: FmuInfo | None = None
    source: Location | None = None
    period: float | None = None
    sampled: bool | None = None
    connectors: dict[str, Connector] = field(default_factory=dict)

    @property
    def scope(self) -> str:
        return f"{self.name}." if self.name else ""

    def connector(self, name: str) -> Connector | None:
        """An FMU's variables count as connectors even where the file omits them."""
        variable = self.info.variables.get(name) if self.info else None
        if name not in self.connectors and self.info and variable:
            unit = self.info.named_unit(variable)
            self.connectors[name] = Connector(self, name, variable.causality, unit)
        return self.connectors.get(name)


@dataclass(eq=False)
class Connector:
    element: Element
    name: str
    kind: str
    unit: NamedUnit | None
    feed: Wire | None = None

    def __str__(self) -> str:
        return self.element.scope + self.name


class Wire(NamedTuple):
    source: Connector
    transformation: Transformation
    where: str


class Structure:
    """All that a file and the files that it refers to declare."""

    def __init__(self, location: Location) -> None:
        self.elements: list[Element] = []
        self.bindings: list[Binding] = []
        self._documents: dict[tuple[Location, str], Document] = {}
        self._units: dict[Document, Any] = {}
        self._items = 0
        self.document = self._open(location, ROOT_TAG)
        self._read_system(self.document, _root_system(self.document), "", 0)

    def _open(self, location: Location, root_tag: str) -> Document:
        if (location, root_tag) not in self._documents:
            document = self._documents[location, root_tag] = Document(location, root_tag)
            self._units[document] = document.units(document.root)
        return self._documents[location, root_tag]

    def _count(self, items: int = 1) -> None:
        self._items += items
        if self._items > MAX_ITEMS:
            raise InputError(
                f"{self.document.location.label}: the system has more than the limit of "
                f"{MAX_ITEMS} elements, connectors and values. Split it."
            )

    def _add(self, document: Document, node: Any, element: Element) -> Element:
        self.elements.append(element)
        declared = node.findall("Connectors/Connector")
        self._count(1 + len(declared))
        for connector in declared:
            name = document.text(connector, "name")
            unit = unit_of(connector.find("*[@unit]"), self._units[document])
            if known := element.connector(name):
                known.unit = unit or known.unit
            elif not element.info:
                element.connectors[name] = Connector(element, name, connector.get("kind"), unit)
        return element

    def _bind(self, document: Document, node: Any, element: Element) -> None:
        for binding in read_bindings(document, node, element.scope, element.source, self._open):
            self._count()
            self.bindings.append(binding)

    def _read_system(self, document: Document, node: Any, name: str, depth: int) -> Element:
        if depth > MAX_DEPTH:
            raise document.error(
                node, f"systems are nested deeper than {MAX_DEPTH} levels. Does one contain itself?"
            )
        system = self._add(document, node, Element(name, document.where(node)))
        children: dict[str, Element] = {}
        for child in node.findall("Elements/*"):
            own = document.text(child, "name")
            if own in children:
                raise document.error(child, "the system has two elements of this name. Rename one.")
            if child.tag not in ("System", "Component"):
                raise document.error(child, "this is not supported. Connect the signals directly.")
            read = self._read_system if child.tag == "System" else self._read_component
            children[own] = read(document, child, system.scope + own, depth + 1)
        for connection in node.findall("Connections/Connection"):
            self._count()
            _connect(document, connection, system, children)
        self._bind(document, node, system)  # After the children's, which it overrides.
        return system

    def _read_component(self, document: Document, node: Any, name: str, depth: int) -> Element:
        kind = node.get("type", _FMU).strip()
        if kind not in (_FMU, _SSD, _SSP):
            raise document.error(
                node, f"the type {kind!r:.80} is not supported. Export the component as an FMU."
            )
        reference, _, fragment = document.text(node, "source").partition("#")
        source = document.location.follow(reference) if reference else document.location
        if reference and kind == _FMU:
            element = self._add(document, node, _read_fmu(document, node, name, source))
        else:
            inner = source.inside(fragment or DEFAULT_SSD) if kind == _SSP else source
            other = self._open(inner, ROOT_TAG)
            system = _root_system(other, "" if kind == _SSP else fragment)
            element = self._read_system(other, system, name, depth)
            element.source = source
        self._bind(document, node, element)
        return element


def _root_system(document: Document, identifier: str = "") -> Any:
    systems = document.root.iter("System")
    system = next((s for s in systems if not identifier or s.get("id") == identifier), None)
    if system is None:
        wanted = f" with the id {identifier!r:.80}" if identifier else ""
        raise document.error(document.root, f"there is no System{wanted}. Export the file again.")
    return system


def _read_fmu(document: Document, node: Any, name: str, source: Location) -> Element:
    try:
        element = Element(name, document.where(node), inspect_fmu(source.path), source)
    except InputError as error:
        raise document.error(node, str(source.relabelled(error))) from None
    if (hint := node.find("Annotations/Annotation/StepSizeHint")) is not None:
        element.period = document.number(hint, "value")
    if (own := node.find(OWN_ANNOTATION)) is not None:
        element.sampled = document.flag(own, document.text(own, "sampled"))
    return element


def _connect(document: Document, node: Any, system: Element, children: dict[str, Element]) -> None:
    start, end = (_end(document, node, side, system, children) for side in ("start", "end"))
    # "start" and "end" say nothing of the direction; the connectors' kinds do.
    gives = [_gives(connector, system) for connector in (start, end)]
    if gives[0] is not None and gives[0] is gives[1]:
        raise document.error(
            node,
            f"{start} ({start.kind}) and {end} ({end.kind}) both "
            f"{'give' if gives[0] else 'take'} a value. Connect an output to an input.",
        )
    source, target = (end, start) if gives[0] is False or gives[1] else (start, end)
    if target.feed:
        raise document.error(
            node, f"{target} already has a source, {target.feed.source}. An input has only one."
        )
    target.feed = Wire(source, read_transformation(document, node), document.where(node))


def _gives(connector: Connector, system: Element) -> bool | None:
    """Whether values flow out of the connector, as seen from within `system`."""
    if connector.kind not in _INWARD + _OUTWARD:
        return None
    return (connector.kind in _INWARD) == (connector.element is system)


def _end(
    document: Document, node: Any, side: str, system: Element, children: dict[str, Element]
) -> Connector:
    if node.get(f"{side}Indices"):
        raise document.error(node, f"{side}Indices is not supported. Connect the whole arrays.")
    owner, name = node.get(f"{side}Element"), document.text(node, f"{side}Connector")
    if owner and owner not in children:
        raise document.error(
            node, f"there is no element {owner!r:.100}. {suggest(owner, children)}"
        )
    element = children[owner] if owner else system
    connector = element.connector(name)
    if connector is None:
        known = element.info.variables if element.info else element.connectors
        raise document.error(
            node,
            f"'{element.name or 'the system'}' has no connector {name!r:.100} that carries "
            f"numbers. {suggest(name, known)}",
        )
    return connector
