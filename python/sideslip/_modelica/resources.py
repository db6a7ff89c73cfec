"""The files other than Modelica that a model names: external C, libraries and data."""

from __future__ import annotations

import functools
import hashlib
import os
import re
from pathlib import Path
from urllib.parse import unquote

from sideslip._modelica import outline
from sideslip._modelica.sources import Sources

_URI = re.compile(r'"(modelica|file)://([^"/]*)(/[^"]*)?"', re.IGNORECASE)
_FOLDER = re.compile(r'(?:Include|Library|Source)Directory\s*=\s*"([^"]+)"')
_LIBRARY = re.compile(r'\bLibrary\s*=\s*("[^"]*"|\{[^}]*\})')
_INCLUDE = re.compile(r'#\s*include\s*(?:\\?"|<)([^"<>\\\n]+)')


def resource_digests(sources: Sources) -> list[str]:
    """A digest of each of those files as it is now, for the cache's key."""
    paths, headers = _named(sources)
    files = set(paths)
    for path in paths:
        files.update(Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    folders = [*paths, *dict.fromkeys(file.path.parent for file in sources.files)]
    queue = [folder / header for header in headers for folder in folders] + sorted(files)
    digests: dict[Path, str] = {}
    for path in queue:
        if os.path.isfile(path) and (file := path.resolve()) not in digests:  # noqa: PTH113
            stat = file.stat()
            digests[file], included = _read(file, (stat.st_ctime_ns, stat.st_mtime_ns))
            queue += [file.parent / header for header in included]
    return list(digests.values())


@functools.lru_cache(maxsize=16)
def _named(sources: Sources) -> tuple[list[Path], list[str]]:
    """The files and folders that the text names or implies, and the headers that it includes."""
    homes = {file.class_name: file.path.parent for file in sources.files}
    paths: list[Path] = []
    headers: list[str] = []
    for file in sources.files:
        for scheme, owner, tail in _URI.findall(file.text):
            home = homes.get(owner, file.path.parent) if scheme.lower() == "modelica" else Path("/")
            paths += [home / unquote(tail[1:])] * bool(tail[1:])
        if "external" in outline.mentioned(file.text):
            root = homes.get("".join(file.within[:1]), file.path.parent)
            paths += [root / "Resources" / "Include", root / "Resources" / "Library"]
            plain = _FOLDER.findall(file.text) + [
                name for names in _LIBRARY.findall(file.text) for name in names.split('"')[1::2]
            ]
            paths += [Path(name) for name in plain if Path(name).is_absolute()]
            headers += _INCLUDE.findall(file.text)
    return list(dict.fromkeys(paths)), list(dict.fromkeys(headers))


@functools.lru_cache(maxsize=4096)
def _read(file: Path, _stamp: tuple[int, int]) -> tuple[str, list[str]]:
    """Its digest, and the headers that it includes. If it cannot be read, omc will say so."""
    try:
        data = file.read_bytes()
    except OSError:
        data = b""
    is_c = file.suffix in (".c", ".h")
    return hashlib.sha256(data).hexdigest(), _INCLUDE.findall(data.decode("latin-1") * is_c)
