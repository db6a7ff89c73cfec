"""The files of a system: each is opened once, and together they must keep within limits."""

from __future__ import annotations

from pathlib import Path

from sideslip._base.errors import InputError
from sideslip._base.text import MEBIBYTE
from sideslip._master.archive import expansion_limit, too_large, unpacked_size
from sideslip._master.fmu_info import FmuInfo
from sideslip._master.inspection import inspect_fmu
from sideslip._master.ssp.document import MAX_TEXT, Document, Location, SspNode

MAX_DEPTH = 32
MAX_ELEMENTS = 10_000
"""Components and systems. Like `MAX_TEXT`, it counts what is referred to twice two times."""

DEFAULT_SSD = "SystemStructure.ssd"
FMU_TYPE = "application/x-fmu-sharedlibrary"
_SSD_TYPE, _SSP_TYPE = "application/x-ssp-definition", "application/x-ssp-package"
_ROOT_TAG = "SystemStructureDescription"


class Files:
    """An .ssp or .ssd file, and those that it refers to."""

    def __init__(self, location: Location) -> None:
        self._top = location
        self._documents: dict[tuple[Location, str], Document] = {}
        self._archives: dict[Path, int] = {}
        self._sizes: dict[SspNode, tuple[int, int]] = {}
        if location.path.suffix.lower() != ".ssd":
            location = location.inside(DEFAULT_SSD)
        self._label = location.label
        self.document = self._open(location, _ROOT_TAG)
        self.system = _find_system(self.document)
        # A few lines can refer to each other so as to mean a billion components. Measuring
        # them first takes no longer than reading the lines.
        self._text, _ = self._measure(self.system, 0)

    def follow(self, component: SspNode) -> tuple[Location, SspNode | None]:
        """The file that a Component refers to, and the system in it unless it is an FMU."""
        kind = component.get("type", FMU_TYPE).strip()
        if kind not in (FMU_TYPE, _SSD_TYPE, _SSP_TYPE):
            raise component.error(
                f"the type {kind!r:.80} is not supported. Export the component as an FMU."
            )
        path, _, fragment = component.text("source").partition("#")
        here = component.document.location
        source = here.follow(path) if path else here
        if path and kind == FMU_TYPE:
            return source, None
        is_package = kind == _SSP_TYPE
        inner = source.inside(fragment or DEFAULT_SSD) if is_package else source
        other = self._open(inner, _ROOT_TAG)
        return source, _find_system(other, "" if is_package else fragment)

    def fmu(self, source: Location, interface: str | None) -> FmuInfo:
        try:
            info = inspect_fmu(source.path, interface)
        except InputError as error:
            raise source.relabelled(error) from None
        self._count_archive(info.folder)
        return info

    def parameters(self, location: Location, root_tag: str) -> SspNode:
        """A file of values or of a mapping, for one use."""
        root = self._open(location, root_tag).root
        self._text += root.size()
        self._check_limits(self._text, 0)
        return root

    def _open(self, location: Location, root_tag: str) -> Document:
        if (location, root_tag) not in self._documents:
            if location.archive:
                self._count_archive(location.archive[0])
            self._documents[location, root_tag] = Document(location, root_tag)
        return self._documents[location, root_tag]

    def _count_archive(self, folder: Path) -> None:
        """Archives within an archive share its allowance."""
        if self._top.path.suffix.lower() != ".ssd" and folder not in self._archives:
            self._archives[folder] = unpacked_size(folder.parent)
            if sum(self._archives.values()) > expansion_limit(self._top.path):
                raise too_large(self._top.label)

    def _measure(self, system: SspNode, depth: int) -> tuple[int, int]:
        """The bytes and the elements of a system, with its references written out."""
        require_depth(system, depth)
        if system not in self._sizes:
            text, elements = system.size(), int(system.xml.xpath("count(.//Elements/*)"))
            self._check_limits(text, elements)
            for component in system.findall(".//Elements/Component"):
                _, inner = self.follow(component)
                if inner is not None:
                    more = self._measure(inner, depth + 1)
                    text, elements = text + more[0], elements + more[1]
                    self._check_limits(text, elements)
            self._sizes[system] = text, elements
        return self._sizes[system]

    def _check_limits(self, text: int, elements: int) -> None:
        if text > MAX_TEXT or elements > MAX_ELEMENTS:
            raise InputError(
                f"{self._label}: with its references written out, the system has more than the "
                f"limit of {MAX_ELEMENTS} elements or {MAX_TEXT // MEBIBYTE} MiB of XML. Split it."
            )


def require_depth(system: SspNode, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise system.error(
            f"systems are nested deeper than {MAX_DEPTH} levels. Does one contain itself?"
        )


def _find_system(document: Document, identifier: str = "") -> SspNode:
    system = document.systems.get(identifier) if identifier else document.root.find("System")
    if system is None:
        wanted = f" with the id {identifier!r:.80}" if identifier else ""
        raise document.root.error(f"there is no System{wanted}. Export the file again.")
    return system
