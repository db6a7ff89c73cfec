"""Reading the ZIP archives and XML files that other tools wrote, within limits."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import shutil
import stat
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from sideslip._base.cache import cached, source_digest
from sideslip._base.errors import InputError
from sideslip._base.text import MEBIBYTE, read_text, unreadable
from sideslip._master.native import HOST

if TYPE_CHECKING:
    import zipfile

    from lxml.etree import _Element as XmlNode

MAX_EXPANDED = 2048 * MEBIBYTE
MAX_RATIO = 200
"""How far an archive may expand, once it comes to more than `MAX_XML`."""
MAX_MEMBERS = 50_000
MAX_FOLDERS = 64
"""Within each other."""
MAX_XML = 128 * MEBIBYTE

CACHE_SIZE = 4096 * MEBIBYTE
CACHE_GRACE = 24 * 3600
"""Seconds after its last use in which an entry stays, since a run may still be using it."""


def unpacked(path: Path, finish: Callable[[Path], object] | None = None) -> Path:
    """A folder in the cache whose subfolder "content" holds the archive's files.

    `finish` may add files to the folder when the archive is first unpacked.
    """
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: this is not a file. Give the path of the archive.")
        if path.stat().st_size > MAX_EXPANDED:
            raise too_large(path)
        with path.open("rb") as file:
            content = hashlib.file_digest(file, "sha256").digest()
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None

    def fill(folder: Path) -> None:
        size = _extract(path, folder / "content")
        if finish:
            finish(folder)
        (folder / "size").write_text(str(size))
        _prune(folder.parent)

    key: list[str | bytes] = [content, HOST, source_digest("_master"), "finished" if finish else ""]
    entry = cached("unpacked", key, fill)
    with contextlib.suppress(OSError):
        os.utime(entry)
    return entry


def unpacked_size(entry: Path) -> int:
    """The bytes in a folder that `unpacked` returned."""
    return int((entry / "size").read_text())


def expansion_limit(path: Path) -> int:
    """The most bytes that this archive may unpack to."""
    return min(MAX_EXPANDED, max(MAX_XML, MAX_RATIO * path.stat().st_size))


def too_large(path: Path | str) -> InputError:
    return InputError(
        f"{path}: the archive is past the limits of {MAX_EXPANDED // MEBIBYTE} MiB unpacked, "
        f"{MAX_MEMBERS} files, or {MAX_RATIO} times its own size. Check where it came from."
    )


def _extract(path: Path, folder: Path) -> int:
    import lzma
    import zipfile
    import zlib

    damage = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, RuntimeError)
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            if size > expansion_limit(path) or len(members) > MAX_MEMBERS:
                raise too_large(path)
            targets = [folder / _member_path(path, member.filename) for member in members]
            folder.mkdir()
            for member, target in zip(members, targets, strict=True):
                _extract_member(archive, member, target)
    except (*damage, OSError) as error:
        if isinstance(error, OSError) and _is_about_the_disk(error):
            raise
        raise InputError(
            f"{path}: not a readable ZIP archive ({error!s:.200}). Export or download it again."
        ) from None
    return size


def _is_about_the_disk(error: OSError) -> bool:
    import errno

    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES)


def _member_path(path: Path, name: str) -> Path:
    # Some Windows tools write backslashes, and other importers accept them.
    parts = re.split(r"[/\\]", name)
    if not parts[0] or ".." in parts or ":" in name:
        raise InputError(
            f"{path}: the entry {name!r:.200} points outside the archive. Do not use this file."
        )
    if len(parts) > MAX_FOLDERS:
        raise InputError(
            f"{path}: the entry {name!r:.200} is past the limit of {MAX_FOLDERS} folders within "
            "each other. Check where the archive came from."
        )
    return Path(*parts)


def _extract_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> None:
    if member.filename.endswith(("/", "\\")):
        target.mkdir(parents=True, exist_ok=True)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    # zipfile yields no more than the declared size, and a link becomes a plain file.
    with archive.open(member) as source, target.open("wb") as sink:
        shutil.copyfileobj(source, sink)
    if member.external_attr >> 16 & stat.S_IXUSR:
        target.chmod(0o755)


def _prune(root: Path) -> None:
    """Remove the entries used longest ago, until the rest fits `CACHE_SIZE`."""
    entries = []
    for entry in root.iterdir():
        if not entry.suffix:
            with contextlib.suppress(OSError, ValueError):
                entries.append((entry.stat().st_mtime, unpacked_size(entry), entry))
    total = 0
    for used, size, entry in sorted(entries, reverse=True):
        total += max(size, MEBIBYTE)
        if total > CACHE_SIZE and time.time() - used > CACHE_GRACE:
            with contextlib.suppress(OSError):
                # Renamed first, so that a half-removed entry is never trusted.
                shutil.rmtree(entry.rename(entry.with_suffix(".old")))
                entry.with_suffix(".lock").unlink()


def read_xml(path: Path, label: str, limit: int = MAX_XML) -> XmlNode:
    """The root element of an XML file, which messages call `label`."""
    from lxml import etree

    try:
        text = read_text(path, limit)
    except InputError as error:
        raise InputError(str(error).replace(str(path), label)) from None
    if "<!ENTITY" in text:
        raise InputError(f"{label}: XML entities are not allowed. Remove the DOCTYPE.")
    # The text is decoded already, and files often declare an encoding that they do not have.
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)
    parser = etree.XMLParser(
        resolve_entities=False, remove_comments=True, remove_pis=True, recover=True
    )
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
        # Other importers accept a namespace prefix that was never declared.
        errors = parser.error_log.filter_from_errors()
        faults = [f"line {e.line}: {e.message}" for e in errors if e.domain_name != "NAMESPACE"]
    except etree.XMLSyntaxError as error:
        root, faults = None, [error.msg]
    if faults or root is None:
        reason = faults[0].strip() if faults else "it is empty"
        raise InputError(f"{label}: not well-formed XML ({reason:.300}). Export it again.")
    return root
