"""Parameter bindings: sets of values (.ssv) and their mappings (.ssm), inline or in files."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator
from typing import NamedTuple

from sideslip._base.units import NamedUnit
from sideslip._master.ssp.document import Location, SspNode, Transformation
from sideslip._master.ssp.files import Files
from sideslip._master.units import named_unit

_INTEGER = ("Integer", *(f"{u}Int{bits}" for u in ("", "U") for bits in (8, 16, 32, 64)))
_TEXT = ("String", "Enumeration")
_TYPES = ("Real", "Float64", "Float32", "Boolean", *_INTEGER, *_TEXT)


class Binding(NamedTuple):
    """A value for the variable or connector with this hierarchical name."""

    name: str
    values: list[float | str]
    unit: NamedUnit | None
    where: str
    transformation: Transformation = Transformation()


def read_bindings(
    owner: SspNode, scope: str, source: Location | None, files: Files
) -> Iterator[Binding]:
    """The bindings of a system or of a component from `source`; later ones take precedence."""

    def content(node: SspNode, inline: str, kind: str) -> SspNode | None:
        expected = f"application/x-ssp-parameter-{kind}"
        if node.get("type", expected) != expected:
            raise node.error(f"the type {node.get('type')!r:.80} is not supported. Use {expected}.")
        if not node.get("source"):
            return node.find(inline)
        if node.get("sourceBase") == "component" and source:
            is_archive = source.path.suffix.lower() != ".ssd"
            location = (source.inside if is_archive else source.follow)(node.get("source"))
        else:
            location = node.document.location.follow(node.get("source"))
        return files.parameters(location, inline.rpartition("/")[2])

    for node in owner.findall("ParameterBindings/ParameterBinding"):
        values = content(node, "ParameterValues/ParameterSet", "set")
        bindings = list(_read_set(values, node.get("prefix"))) if values else []
        mapping = node.find("ParameterMapping")
        # OMSimulator writes an empty element for "no mapping".
        if mapping and (entries := content(mapping, "ParameterMapping", "mapping")):
            bindings = _mapped(entries, bindings)
        for binding in bindings:
            yield binding._replace(name=scope + binding.name)


def _read_set(values: SspNode, prefix: str) -> Iterator[Binding]:
    units = ChainMap(values.defined_units(), values.document.units)
    for parameter in values.findall("Parameters/Parameter"):
        name = parameter.scoped_name(prefix)
        typed = next((child for child in parameter.findall("*") if child.tag in _TYPES), None)
        if typed is None:
            raise parameter.error(
                "expected a number, a Boolean or a String; Binary is not supported."
            )
        yield Binding(name, _values(typed), named_unit(typed.get("unit"), units), parameter.where)


def _values(typed: SspNode) -> list[float | str]:
    if typed.tag in _TEXT:
        return [node.get("value") for node in typed.findall("Value") or [typed]]
    words = typed.text("value").split()
    if typed.tag == "Boolean":
        return [typed.parse_boolean(word) for word in words]
    numbers = [typed.parse_number(word) for word in words]
    # A 64-bit integer may have more digits than a float.
    return [
        int(word) if typed.tag in _INTEGER and word.lstrip("+-").isdigit() else number
        for word, number in zip(words, numbers, strict=True)
    ]


def _mapped(mapping: SspNode, bindings: list[Binding]) -> list[Binding]:
    by_name = {binding.name: binding for binding in bindings}
    return [
        binding._replace(name=entry.text("target"), transformation=entry.transformation())
        for entry in mapping.findall("MappingEntry")
        if (binding := by_name.get(entry.get("source")))
    ]
