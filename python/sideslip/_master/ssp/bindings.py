"""Parameter bindings: sets of values (.ssv) and their mappings (.ssm), inline or in files."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from sideslip._base.units import NamedUnit
from sideslip._master.ssp.document import (
    Document,
    Location,
    Transformation,
    read_transformation,
    read_unit,
)
from sideslip._master.ssp.files import Files

if TYPE_CHECKING:
    from lxml.etree import _Element as XmlNode

_REAL = ("Real", "Float64", "Float32")
_INTEGER = ("Integer", *(f"{u}Int{bits}" for u in ("", "U") for bits in (8, 16, 32, 64)))
_TEXT = ("String", "Enumeration")


class Binding(NamedTuple):
    """A value for the variable or connector with this hierarchical name."""

    name: str
    values: list[float | str]
    unit: NamedUnit | None
    where: str
    transformation: Transformation = Transformation()


def read_bindings(
    document: Document, owner: XmlNode, scope: str, source: Location | None, files: Files
) -> Iterator[Binding]:
    """The bindings of a system or of a component from `source`; later ones take precedence."""

    def content(element: XmlNode, inline: str, kind: str) -> tuple[Document, XmlNode]:
        expected = f"application/x-ssp-parameter-{kind}"
        if element.get("type", expected) != expected:
            raise document.error(
                element, f"the type {element.get('type')!r:.80} is not supported. Use {expected}."
            )
        if not element.get("source"):
            return document, element.find(inline)
        if element.get("sourceBase") == "component" and source:
            is_archive = source.path.suffix.lower() != ".ssd"
            location = (source.inside if is_archive else source.follow)(element.get("source"))
        else:
            location = document.location.follow(element.get("source"))
        other = files.parameters(location, inline.rpartition("/")[2])
        return other, other.root

    for element in owner.findall("ParameterBindings/ParameterBinding"):
        holder, values = content(element, "ParameterValues/ParameterSet", "set")
        bindings = [] if values is None else _read_set(holder, values, element.get("prefix", ""))
        if (mapping := element.find("ParameterMapping")) is not None:
            bindings = _mapped(*content(mapping, "ParameterMapping", "mapping"), bindings)
        for binding in bindings:
            yield binding._replace(name=scope + binding.name)


def _read_set(document: Document, values: XmlNode, prefix: str) -> list[Binding]:
    units = ChainMap(document.units_in(values), document.units)
    bindings = []
    for parameter in values.findall("Parameters/Parameter"):
        name = document.scoped(parameter, prefix, document.text(parameter, "name"))
        typed = next(parameter.iterchildren(*_REAL, *_INTEGER, *_TEXT, "Boolean"), None)
        if typed is None:
            raise document.error(
                parameter, "expected a number, a Boolean or a String; Binary is not supported."
            )
        where = document.where(parameter)
        bindings.append(Binding(name, _values(document, typed), read_unit(typed, units), where))
    return bindings


def _values(document: Document, typed: XmlNode) -> list[float | str]:
    if typed.tag in _TEXT:
        return [element.get("value", "") for element in typed.findall("Value") or [typed]]
    words = document.text(typed, "value").split()
    if typed.tag == "Boolean":
        return [document.flag(typed, word) for word in words]
    numbers = [document.parse_number(typed, word) for word in words]
    # A 64-bit integer may have more digits than a float.
    return [
        int(word) if typed.tag in _INTEGER and word.lstrip("+-").isdigit() else number
        for word, number in zip(words, numbers, strict=True)
    ]


def _mapped(document: Document, mapping: XmlNode, bindings: list[Binding]) -> list[Binding]:
    if mapping is None:  # OMSimulator writes an empty element for "no mapping".
        return bindings
    by_name = {binding.name: binding for binding in bindings}
    return [
        by_name[entry.get("source")]._replace(
            name=document.text(entry, "target"),
            transformation=read_transformation(document, entry),
        )
        for entry in mapping.findall("MappingEntry")
        if entry.get("source") in by_name
    ]
