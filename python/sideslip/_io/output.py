"""Choosing where results go, without overwriting anything of the user's."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from sideslip._base.cache import digest
from sideslip._base.errors import InputError, os_reason
from sideslip._base.files import write_text

SIGNATURE = "Written by Sideslip"
"""Near the top of each result file that has room for it. `Page` adds it to HTML."""

_CHECKSUM = re.compile(rf"# {SIGNATURE} \(([0-9a-f]+)\)[^\n]*\n".encode())


def with_checksum(toml: str, remark: str = "") -> str:
    """TOML with a first line by which `check_overwrite` can tell whether the user has edited it."""
    return f"# {SIGNATURE} ({digest([toml])[:12]}). {remark}".rstrip() + "\n" + toml


def check_overwrite(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Check, before any work, that these files may be written into `folder`.

    A file that exists must be an earlier result: it carries the signature or, if it is a
    table or JSON, another of `names` does. So write a signed file first. `inputs` are the
    files that the work reads.
    """
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        present = [folder / name for name in names if (folder / name).exists()]
        signed = [path for path in present if is_signed(path)]
        read = {path.resolve() for path in inputs}
        if nearest.is_dir():
            tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, ValueError) as error:
        raise InputError(
            f"{folder}: cannot write to this folder ({os_reason(error)}). Choose another."
        ) from None
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file, not a folder. Choose another folder with -o.")
    for path in present:
        beside_signed = signed and path.suffix not in (".toml", ".html")
        if path.resolve() in read or not (path in signed or beside_signed):
            what = "an input of this run" if path.resolve() in read else "not an untouched result"
            raise InputError(
                f"{path}: this file would be overwritten, and it is {what}. "
                "Choose another folder with -o, or move the file."
            )


def is_signed(path: Path) -> bool:
    """Whether this is a result file that we wrote."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(512)
        if match := _CHECKSUM.match(head):
            return digest([head[match.end() :] + file.read()]).startswith(match[1].decode())
    return SIGNATURE.encode() in head


def remove_result(path: Path) -> None:
    """Remove an earlier result, which would pass for the new one. A user's file stays."""
    if is_signed(path):
        path.unlink()


def write_json(
    path: Path, content: object, default: Callable[[object], object] | None = None
) -> None:
    """Write indented JSON, with null for NaN. `default` converts what JSON has no type for."""
    import orjson

    options = orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    write_text(path, orjson.dumps(content, default, options).decode())
