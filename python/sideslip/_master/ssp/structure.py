"""A system structure description (.ssd), flattened: FMUs, connectors, wires and bindings."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from sideslip._base.errors import InputError, suggest
from sideslip._base.units import NamedUnit
from sideslip._master.fmu_info import INTERFACES, FmuInfo
from sideslip._master.ssp.bindings import Binding, read_bindings
from sideslip._master.ssp.document import Location, SspNode, Transformation
from sideslip._master.ssp.files import Files, require_depth
from sideslip._master.units import named_unit

OWN_ANNOTATION = "Annotations/Annotation[@type='org.sideslip']/*"

_INWARD = ("input", "parameter", "structuralParameter")
_OUTWARD = ("output", "calculatedParameter", "constant", "local")


@dataclass(eq=False)
class SsdElement:
    """A system, an FMU or a signal dictionary. `name` is hierarchical, and empty for the root."""

    name: str
    where: str
    info: FmuInfo | None = None
    source: Location | None = None
    interface: str | None = None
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
    element: SsdElement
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


_Elements = dict[str, SsdElement]
_Scopes = list[_Elements]
"""The signal dictionaries of a system and of each that encloses it, innermost first."""


class Structure:
    """All that a file and the files that it refers to declare."""

    def __init__(self, location: Location) -> None:
        self.elements: list[SsdElement] = []
        self.bindings: list[Binding] = []
        self._files = Files(location)
        self.document = self._files.document
        self._read_system(self._files.system, "", [])

    def _add(self, node: SspNode, element: SsdElement) -> SsdElement:
        self.elements.append(element)
        for connector in node.findall("Connectors/Connector"):
            name = connector.text("name")
            typed = connector.find("*[@unit]")
            unit = named_unit(typed.get("unit"), node.document.units) if typed else None
            if known := element.connector(name):
                if unit and element.info:
                    unit = element.info.restated(element.info.variables[name], unit)
                known.unit = unit or known.unit
            elif not element.info:
                element.connectors[name] = Connector(element, name, connector.get("kind"), unit)
        return element

    def _bind(self, node: SspNode, element: SsdElement) -> None:
        self.bindings += read_bindings(node, element.scope, element.source, self._files)

    def _read_system(self, node: SspNode, name: str, outer: _Scopes) -> SsdElement:
        require_depth(node, len(outer))
        system = self._add(node, SsdElement(name, node.where))
        dictionaries = node.findall("SignalDictionaries/SignalDictionary")
        scopes = [{d.get("name"): SsdElement(d.get("name"), "") for d in dictionaries}, *outer]
        children: _Elements = {}
        for child in node.findall("Elements/*"):
            own = child.text("name")
            if own in children:
                raise child.error("the system has two elements of this name. Rename one.")
            full = child.scoped_name(system.scope)
            if child.tag == "System":
                children[own] = self._read_system(child, full, scopes)
            elif child.tag == "SignalDictionaryReference":
                children[own] = self._add(child, SsdElement(full, child.where))
            else:
                children[own] = self._read_component(child, full, scopes)
        for connection in node.findall("Connections/Connection"):
            _connect(connection, system, children)
        for child in node.findall("Elements/SignalDictionaryReference"):
            _join_dictionary(child, children[child.get("name")], scopes)
        self._bind(node, system)  # After the children's, which it overrides.
        return system

    def _read_component(self, node: SspNode, name: str, outer: _Scopes) -> SsdElement:
        if node.tag != "Component":
            raise node.error("this is no element of a system. Remove it.")
        source, system = self._files.follow(node)
        if system is None:
            element = self._add(node, self._read_fmu(node, name, source))
        else:
            element = self._read_system(system, name, outer)
        element.source = source
        self._bind(node, element)
        return element

    def _read_fmu(self, node: SspNode, name: str, source: Location) -> SsdElement:
        element = SsdElement(name, node.where)
        choices = {"any": None} | {word: key for key, word in INTERFACES.items()}
        wanted = node.get("implementation", "any")
        if wanted not in choices:
            raise node.error(
                f"the implementation {wanted!r:.60} is not supported. {suggest('', choices)}"
            )
        element.interface = choices[wanted]
        try:
            element.info = self._files.fmu(source, element.interface)
        except InputError as error:
            raise node.error(str(error)) from None
        if hint := node.find("Annotations/Annotation/StepSizeHint"):
            element.period = hint.number("value", None)
        if own := node.find(OWN_ANNOTATION):
            element.sampled = own.parse_boolean(own.text("sampled"))
        return element


def _join_dictionary(node: SspNode, reference: SsdElement, scopes: _Scopes) -> None:
    """A connector that is fed writes the dictionary's entry of its name; the others read it."""
    name = node.text("dictionary")
    dictionary = next((scope[name] for scope in scopes if name in scope), None)
    if dictionary is None:
        known = [other for scope in scopes for other in scope if other]
        raise node.error(f"there is no signal dictionary {name!r:.100}. {suggest(name, known)}")
    for key, connector in reference.connectors.items():
        entry = dictionary.connectors.setdefault(key, Connector(dictionary, key, "inout", None))
        source, target = (connector, entry) if connector.feed else (entry, connector)
        _feed(node, source, target)


def _feed(node: SspNode, source: Connector, target: Connector) -> None:
    if target.feed:
        raise node.error(
            f"{target} already has a source, {target.feed.source}. An input has only one."
        )
    target.feed = Wire(source, node.transformation(), node.where)


def _connect(node: SspNode, system: SsdElement, children: _Elements) -> None:
    start, end = (_end(node, side, system, children) for side in ("start", "end"))
    # "start" and "end" say nothing of the direction; the connectors' kinds do.
    gives = [_is_source(connector, system) for connector in (start, end)]
    if gives[0] is not None and gives[0] is gives[1]:
        raise node.error(
            f"{start} ({start.kind}) and {end} ({end.kind}) both "
            f"{'give' if gives[0] else 'take'} a value. Connect an output to an input."
        )
    source, target = (end, start) if gives[0] is False or gives[1] else (start, end)
    _feed(node, source, target)


def _is_source(connector: Connector, system: SsdElement) -> bool | None:
    """Whether values flow out of the connector, as seen from within `system`."""
    if connector.kind not in _INWARD + _OUTWARD:
        return None
    return (connector.kind in _INWARD) == (connector.element is system)


def _end(node: SspNode, side: str, system: SsdElement, children: _Elements) -> Connector:
    if node.get(f"{side}Indices"):
        raise node.error(f"{side}Indices is not supported. Connect the whole arrays.")
    owner, name = node.get(f"{side}Element"), node.text(f"{side}Connector")
    if owner and owner not in children:
        raise node.error(f"there is no element {owner!r:.100}. {suggest(owner, children)}")
    element = children[owner] if owner else system
    connector = element.connector(name)
    if connector is None:
        known = element.info.variables if element.info else element.connectors
        raise node.error(
            f"'{element.name or 'the system'}' has no connector {name!r:.100} that carries "
            f"numbers. {suggest(name, known)}"
        )
    return connector
