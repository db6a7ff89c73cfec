"""Finds the files that a model needs, and notices when one of them changes.

A file is needed when its package is, and a needed file mentions its name. That takes a few
files too many, never too few, and leaves most of a large library unread.
"""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Generic, TypeVar

from sideslip._base.cache import digest
from sideslip._base.errors import InputError
from sideslip._base.files import shipped
from sideslip._base.text import MEBIBYTE, read_text
from sideslip._modelica import outline

MAX_FILE_SIZE = 8 * MEBIBYTE
MAX_FILES = 10_000

# The coarsest time stamps in use (FAT) tick every two seconds.
_SETTLING_NS = 2_100_000_000
_BESIDE_STANDARD = {"ModelicaServices", "Complex"}

Content = TypeVar("Content")
Edit = tuple[int, int, str]
"""Replace the text between two offsets."""


class _Watched(Generic[Content]):
    """What was read from a path. It is read again only if the path's stamp cannot vouch for it."""

    def __init__(self, path: Path, read: Callable[[Path], Content]) -> None:
        self._path, self._name, self._read = path, str(path), read
        self._stamp = self._settled_stamp()
        self.content = read(path)

    def _settled_stamp(self) -> tuple[int, ...] | None:
        try:
            stat = os.stat(self._name)  # noqa: PTH116 (a sweep comes here for every run)
        except (OSError, ValueError):
            return None
        if time.time_ns() - max(stat.st_mtime_ns, stat.st_ctime_ns) < _SETTLING_NS:
            return None
        return stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino

    def unchanged(self) -> bool:
        stamp = self._settled_stamp()
        if stamp is None or stamp != self._stamp:
            try:
                if self._read(self._path) != self.content:
                    return False
            except InputError:
                return False
            self._stamp = stamp
        return True


@dataclass(frozen=True)
class SourceFile:
    """A file's text, whatever its encoding was."""

    path: Path
    text: str

    @cached_property
    def classes(self) -> list[outline.ClassOutline]:
        return outline.classes(self.text, self.path)

    @cached_property
    def within(self) -> tuple[str, ...]:
        """The parts of the name of the package that it belongs to."""
        return tuple(outline.within(self.text))

    @property
    def class_name(self) -> str:
        """The full name of its first class. This is much quicker than `classes`."""
        return ".".join([*self.within, outline.first_class(self.text)])

    def edited(self, edits: Iterable[Edit]) -> SourceFile:
        """The file with these edits, which must not overlap. No edit moves a line."""
        parts, done = [], 0
        for start, stop, new in sorted(edits):
            parts += [self.text[done:start], new, "\n" * self.text.count("\n", start, stop)]
            done = stop
        return SourceFile(self.path, "".join(parts) + self.text[done:]) if parts else self


Classes = list[tuple[SourceFile, outline.ClassOutline]]


def used_classes(files: Sequence[SourceFile], name: str) -> Classes:
    """Class `name` and those that it may use. Going by last names, it takes some too many."""
    unused: dict[str, Classes] = {}
    for file in files:
        for found in file.classes:
            unused.setdefault(found.short_name, []).append((file, found))
    used = sorted(unused.pop(name.rpartition(".")[2]), key=lambda pair: pair[1].name != name)
    for _, found in used:
        for word in (*found.name.split("."), *(token.word for token in found.tokens)):
            used += unused.pop(word, [])
    return used


class Sources:
    """The files needed by the classes in `path` and by the class `name` with its modification."""

    def __init__(
        self, path: Path, libraries: Sequence[Path], name: str | None, modification: str
    ) -> None:
        self.files: list[SourceFile] = []
        self._watched: list[_Watched] = []
        self._offered: dict[Path, dict[str, Path]] = {}
        self._libraries: dict[str, Path] = {}
        self._names = set(outline.mentioned(f"{name or ''} {modification}"))
        self._taken: set[Path] = set()
        self._given: set[Path] = set()

        self.main = self._take(_class_file(path))
        parents = self.main.within
        self._names.update(parents)
        home = (path if self.main.path.name != "package.mo" else self.main.path.parent).parent
        for _ in parents:
            if (home / "package.mo").is_file():
                self._take(home / "package.mo")
                home = home.parent
        own = {found.name.partition(".")[0] for file in self.files for found in file.classes}
        for library in libraries:
            self._offer_library(library)
        for folder in (shipped("modelica"), home, *modelica_path()):
            self._offer(self._list(folder))
        # OpenModelica installs versions 3 and 4 of the standard library side by side.
        self._offer(self._list(_installed_libraries(), newest=True))
        for root in own if len(self.files) > len(parents) else ():
            self._libraries.pop(root, None)
        self._gather()
        # Only a full name leads through the folders of a package; else the class may be anywhere.
        if self.main.path.name == "package.mo" and (name or "").partition(".")[0] not in own:
            self._gather(self.main.path.parent)

    @cached_property
    def digest(self) -> str:
        return digest(part for file in self.files for part in (file.path.name, file.text))

    def unread_classes(self) -> list[str]:
        """The other classes in the packages that were opened, to suggest for a mistyped name."""
        return [
            f"{file.classes[0].name}.{member}"
            for file in self.files
            if file.path.name == "package.mo" and file.classes
            for member in self._offered[file.path.parent]
        ]

    def unchanged(self) -> bool:
        """Whether collecting again would give the same texts."""
        return all(watched.unchanged() for watched in self._watched)

    def _watch(self, path: Path, read: Callable[[Path], Content]) -> Content:
        self._watched.append(watched := _Watched(path, read))
        return watched.content

    def _read(self, path: Path) -> SourceFile:
        return SourceFile(path, self._watch(path, lambda path: read_text(path, MAX_FILE_SIZE)))

    def _list(self, folder: Path, newest: bool = False) -> dict[str, Path]:
        members = self._watch(folder, lambda path: _members(path, newest))
        return {name: folder / entry for name, entry in members.items()}

    def _take(self, path: Path, file: SourceFile | None = None) -> SourceFile:
        if len(self.files) >= MAX_FILES:
            raise InputError(
                f"{path}: the model needs more than the limit of {MAX_FILES} files. "
                "Check the library for links that lead in a circle."
            )
        file = file or self._read(path)
        self.files.append(file)
        self._taken.add(path)
        self._names.update(outline.mentioned(file.text))
        if path.name == "package.mo":
            self._offered[path.parent] = self._list(path.parent)
        return file

    def _offer(self, members: dict[str, Path]) -> None:
        self._libraries = members | self._libraries

    def _offer_library(self, library: Path) -> None:
        """A library is a file, a package folder, or a folder of those."""
        if library.is_dir() and not (library / "package.mo").is_file():
            members = self._list(library)
            if not members:
                raise InputError(
                    f"{library}: this library folder holds no .mo file and no package. "
                    "Give the folder that holds package.mo, or the one above it."
                )
            self._offer(members)
            return
        file = self._read(_class_file(library))
        self._given.add(file.path)
        self._offer({found.name: file.path for found in file.classes if "." not in found.name})
        if file.path.name == "package.mo":
            # The standard library needs ModelicaServices and Complex, which lie beside it.
            beside = self._list(file.path.parent.parent)
            self._offer({name: beside[name] for name in beside.keys() & _BESIDE_STANDARD})

    def _gather(self, whole: Path | None = None) -> None:
        count = 0
        while count < len(self.files):
            count = len(self.files)
            for name in sorted(self._libraries.keys() & self._names):
                self._take_library(name, self._libraries.pop(name))
            for folder, members in list(self._offered.items()):
                everything = whole is not None and folder.is_relative_to(whole)
                for name in sorted(members if everything else members.keys() & self._names):
                    path = members.pop(name)
                    if path not in self._taken:
                        self._take(path)

    def _take_library(self, name: str, path: Path) -> None:
        """Take it unless the file only happens to be called like something in the model."""
        if path in self._taken:
            return
        try:
            file = self._read(path)
        except InputError:
            if path.name == "package.mo":
                raise
            return
        if path in self._given or outline.first_class(file.text) == name:
            self._take(path, file)


def modelica_path() -> Iterable[Path]:
    """The folders in the environment variable MODELICAPATH."""
    entries = os.environ.get("MODELICAPATH", "").split(os.pathsep)
    return [Path(entry).absolute() for entry in entries if entry]


def _installed_libraries() -> Path:
    """The folder that OpenModelica's package manager installs into."""
    home = os.environ.get("APPDATA" if os.name == "nt" else "HOME", "")
    return Path(home, ".openmodelica", "libraries").absolute()


def _class_file(path: Path) -> Path:
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return path
    if not (path / "package.mo").is_file():
        raise InputError(
            f"{path}: this folder holds no package.mo. Give a .mo file or a package's folder."
        )
    return path / "package.mo"


def _members(folder: Path, newest: bool) -> dict[str, str]:
    """The file of each class stored in `folder`. A version may follow the name: "Lib 1.0"."""
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except (OSError, ValueError):
        return {}
    if newest:
        entries.sort(key=lambda e: [int(n) for n in re.findall("[0-9]+", e.name)], reverse=True)
    members: dict[str, str] = {}
    for entry in entries:
        name = entry.name.removesuffix(".mo").partition(" ")[0]
        if entry.name.endswith(".mo") and entry.name != "package.mo":
            file = entry.name
        elif entry.is_dir() and os.path.isfile(f"{entry.path}/package.mo"):  # noqa: PTH113
            file = f"{entry.name}/package.mo"
        else:
            continue
        version = entry.name.partition(" ")[2]
        if version[:1].isdigit():
            members.setdefault(name, file)
        elif " " not in entry.name:
            members[name] = file
    return members
