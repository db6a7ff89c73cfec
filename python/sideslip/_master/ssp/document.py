"""One XML file of an SSP: its attributes, its units, and the files that it refers to."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from urllib.parse import unquote

from sideslip._base.errors import InputError
from sideslip._base.text import MEBIBYTE
from sideslip._base.units import BASES, NamedUnit, Unit
from sideslip._master.archive import read_xml, unpacked
from sideslip._master.units import defined_unit, named_unit

if TYPE_CHECKING:
    from lxml.etree import _Element as XmlNode

MAX_TEXT = 16 * MEBIBYTE
MAX_NAME = 1000

Default = TypeVar("Default", float, None)

_NUMBER = re.compile(r"[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf)", re.IGNORECASE)


class Location(NamedTuple):
    """A file, what messages call it, and the unpacked archive that it must stay within."""

    path: Path
    label: str
    archive: tuple[Path, str] | None = None

    def inside(self, member: str) -> Location:
        """A file of this archive."""
        try:
            folder = unpacked(self.path) / "content"
        except InputError as error:
            raise self.relabelled(error) from None
        return Location(folder / "-", self.label, (folder, self.label)).follow(member)

    def follow(self, reference: str) -> Location:
        """The file that a relative URI names."""
        if re.match(r"[A-Za-z][A-Za-z0-9+.-]*:|[/\\]", reference):
            raise InputError(
                f"{self.label}: the source {reference!r:.200} is not a relative path, and no "
                "other kind is supported. Put the file beside the others, and refer to it there."
            )
        relative = unquote(reference).replace("\\", "/")
        try:
            path = (self.path.parent / relative).resolve()
        except (OSError, ValueError, RuntimeError):
            raise InputError(f"{self.label}: {reference!r:.200} is not a usable path.") from None
        if self.archive is None:
            return Location(path, str(path))
        folder, label = self.archive
        if not path.is_relative_to(folder.resolve()):
            raise InputError(
                f"{self.label}: the source {reference!r:.200} points outside the archive. "
                "Pack the file into the archive's folder 'resources'."
            )
        return Location(path, f"{label}/{path.relative_to(folder.resolve())}", self.archive)

    def relabelled(self, error: InputError) -> InputError:
        """The error, with the user's name for this file in place of the cache's."""
        return InputError(str(error).replace(str(self.path), self.label))


class Document:
    """A parsed file. Tags have no namespace here, since tools are careless with them."""

    def __init__(self, location: Location, root_tag: str) -> None:
        self.location = location
        self.root = read_xml(location.path, location.label, MAX_TEXT)
        for element in self.root.iter("{*}*"):
            try:
                element.tag = element.tag.rpartition("}")[2].rpartition(":")[2]
            except ValueError:
                raise self.error(element, "this is no name of an element. Correct it.") from None
        if self.root.tag != root_tag:
            raise self.error(self.root, f"expected <{root_tag}>. Check that it is the right file.")
        version = self.root.get("version", "1.0").strip()
        if version.partition(".")[0] not in ("1", "2"):
            raise self.error(
                self.root, f"SSP version {version!r:.40} is not supported. Export as 1.0 or 2.0."
            )

    @cached_property
    def systems(self) -> dict[str, XmlNode]:
        """The System elements, by their id."""
        return {system.get("id"): system for system in self.root.iter("System")}

    @cached_property
    def units(self) -> dict[str, Unit]:
        """The units that the whole file may use."""
        return self.units_in(self.root)

    def size(self, element: XmlNode) -> int:
        from lxml import etree

        return len(etree.tostring(element))

    def error(self, element: XmlNode, problem: str) -> InputError:
        return InputError(f"{self.where(element)}: {problem}")

    def where(self, element: XmlNode) -> str:
        name = f" {element.get('name')!r:.100}" if element.get("name") else ""
        return f"{self.location.label}, line {element.sourceline}, {element.tag}{name}"

    def text(self, element: XmlNode, attribute: str) -> str:
        """An attribute that must be there."""
        if not element.get(attribute):
            raise self.error(element, f"the attribute '{attribute}' is missing. Add it.")
        return str(element.get(attribute))

    def scoped(self, element: XmlNode, scope: str, name: str) -> str:
        """A hierarchical name."""
        if len(scope) + len(name) > MAX_NAME:
            raise self.error(element, f"the name is past the limit of {MAX_NAME} characters.")
        return scope + name

    def number(self, element: XmlNode, attribute: str, default: Default) -> float | Default:
        """An optional attribute that holds a finite number."""
        text = element.get(attribute)
        if text is None:
            return default
        value = self.parse_number(element, text)
        if math.isinf(value):
            raise self.error(element, f"'{attribute}' must be finite.")
        return value

    def parse_number(self, element: XmlNode, text: str) -> float:
        if len(text) > 1000 or not _NUMBER.fullmatch(text.strip()):
            raise self.error(element, f"{text!r:.60} is not a number. Write it like -1.5e3.")
        return float(text)

    def flag(self, element: XmlNode, text: str) -> bool:
        word = text.strip().lower()
        if word not in ("true", "false", "1", "0"):
            raise self.error(element, f"expected true or false, not {text!r:.60}.")
        return word in ("true", "1")

    def units_in(self, owner: XmlNode) -> dict[str, Unit]:
        """The units that an element defines."""
        units = {}
        for base in owner.findall("Units/Unit/BaseUnit"):
            name = base.getparent().get("name", "")
            exponents = [round(self.number(base, key, 0.0)) for key in BASES]
            factor, offset = self.number(base, "factor", 1.0), self.number(base, "offset", 0.0)
            if unit := defined_unit(name, exponents, factor, offset):
                units[name] = unit
        return units


class Transformation(NamedTuple):
    """What a connection or a parameter mapping does to a value, after converting its unit."""

    factor: float = 1.0
    offset: float = 0.0
    converts: bool = True


def read_transformation(document: Document, element: XmlNode) -> Transformation:
    """The transformation of a Connection or a MappingEntry."""
    for child in element:
        if child.tag.endswith("MappingTransformation"):
            raise document.error(
                child, "this is not supported; only LinearTransformation is. Map it in an FMU."
            )
    converts = not document.flag(element, element.get("suppressUnitConversion", "false"))
    linear = element.find("LinearTransformation")
    if linear is None:
        return Transformation(converts=converts)
    factor, offset = document.number(linear, "factor", 1.0), document.number(linear, "offset", 0.0)
    return Transformation(factor, offset, converts)


def read_unit(element: XmlNode, units: Mapping[str, Unit]) -> NamedUnit | None:
    """The unit that an element such as <Real unit="m"/> names."""
    return None if element is None else named_unit(element.get("unit", ""), units)
