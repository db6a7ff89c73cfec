"""One XML file of an SSP: its attributes, its units, and the files that it refers to."""

from __future__ import annotations

import math
import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from urllib.parse import unquote

from sideslip._base.errors import InputError
from sideslip._base.text import MEBIBYTE
from sideslip._base.units import BASES, Unit
from sideslip._master.archive import read_xml, unpacked
from sideslip._master.units import defined_unit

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
        self.root = root = SspNode(self, read_xml(location.path, location.label, MAX_TEXT))
        for element in root.xml.iter("{*}*"):
            try:
                element.tag = element.tag.rpartition("}")[2].rpartition(":")[2]
            except ValueError:
                node = SspNode(self, element)
                raise node.error("this is no name of an element. Correct it.") from None
        if root.tag != root_tag:
            raise root.error(f"expected <{root_tag}>. Check that it is the right file.")
        version = root.get("version", "1.0").strip()
        if version.partition(".")[0] not in ("1", "2"):
            raise root.error(f"SSP version {version!r:.40} is not supported. Export as 1.0 or 2.0.")

    @cached_property
    def systems(self) -> dict[str, SspNode]:
        """The System elements, by their id."""
        return {system.get("id"): system for system in self.root.findall(".//System")}

    @cached_property
    def units(self) -> dict[str, Unit]:
        """The units that the whole file may use."""
        return self.root.defined_units()


class Transformation(NamedTuple):
    """What a connection or a parameter mapping does to a value, after converting its unit."""

    factor: float = 1.0
    offset: float = 0.0
    converts: bool = True


class SspNode(NamedTuple):
    """An XML element with its file, so that its errors can name the place."""

    document: Document
    xml: XmlNode

    @property
    def tag(self) -> str:
        return self.xml.tag

    @property
    def where(self) -> str:
        name = f" {self.get('name')!r:.100}" if self.get("name") else ""
        return f"{self.document.location.label}, line {self.xml.sourceline}, {self.tag}{name}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {problem}")

    def find(self, path: str) -> SspNode | None:
        return next(iter(self.findall(path)), None)

    def findall(self, path: str) -> list[SspNode]:
        return [SspNode(self.document, element) for element in self.xml.findall(path)]

    def size(self) -> int:
        from lxml import etree

        return len(etree.tostring(self.xml))

    def get(self, attribute: str, default: str = "") -> str:
        return self.xml.get(attribute, default)

    def text(self, attribute: str) -> str:
        """An attribute that must be there."""
        if not self.get(attribute):
            raise self.error(f"the attribute '{attribute}' is missing. Add it.")
        return self.get(attribute)

    def scoped_name(self, scope: str) -> str:
        """Its hierarchical name."""
        if len(name := scope + self.text("name")) > MAX_NAME:
            raise self.error(f"the name is past the limit of {MAX_NAME} characters.")
        return name

    def number(self, attribute: str, default: Default) -> float | Default:
        """An optional attribute that holds a finite number."""
        if attribute not in self.xml.attrib:
            return default
        if math.isinf(value := self.parse_number(self.get(attribute))):
            raise self.error(f"'{attribute}' must be finite.")
        return value

    def parse_number(self, text: str) -> float:
        if len(text) > 1000 or not _NUMBER.fullmatch(text.strip()):
            raise self.error(f"{text!r:.60} is not a number. Write it like -1.5e3.")
        return float(text)

    def parse_boolean(self, text: str) -> bool:
        word = text.strip().lower()
        if word not in ("true", "false", "1", "0"):
            raise self.error(f"expected true or false, not {text!r:.60}.")
        return word in ("true", "1")

    def defined_units(self) -> dict[str, Unit]:
        units = {}
        for base in self.findall("Units/Unit/BaseUnit"):
            name = base.xml.getparent().get("name", "")
            exponents = [round(base.number(key, 0.0)) for key in BASES]
            factor, offset = base.number("factor", 1.0), base.number("offset", 0.0)
            if unit := defined_unit(name, exponents, factor, offset):
                units[name] = unit
        return units

    def transformation(self) -> Transformation:
        """That of a Connection or a MappingEntry."""
        for child in self.findall("*"):
            if child.tag.endswith("MappingTransformation"):
                raise child.error(
                    "this is not supported; only LinearTransformation is. Map it in an FMU."
                )
        converts = not self.parse_boolean(self.get("suppressUnitConversion", "false"))
        linear = self.find("LinearTransformation")
        if linear is None:
            return Transformation(converts=converts)
        return Transformation(linear.number("factor", 1.0), linear.number("offset", 0.0), converts)
