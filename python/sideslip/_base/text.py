"""The one place where users' text files are read and decoded."""

from __future__ import annotations

import codecs
import os
from pathlib import Path

from sideslip._base.errors import InputError, os_reason

MEBIBYTE = 1 << 20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int = 16 * MEBIBYTE) -> str:
    """The file's text with "\\n" line ends, whatever editor or system saved it."""
    return decode_text(path, read_bytes(path, limit))


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a user's file, which may be at most `limit` bytes long."""
    try:
        with path.open("rb") as file:
            # read(n) allocates n bytes. A pipe has no size.
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limit else file.read(size or limit + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if max(size, len(data)) > limit:
        raise InputError(
            f"{path}: the file is larger than the limit of {limit / MEBIBYTE:g} MiB. "
            "Check that it is the right file, or shorten it."
        )
    return data


def unreadable(path: object, error: OSError | ValueError) -> InputError:
    """The error for a file that cannot be opened."""
    return InputError(f"{path}: cannot read the file ({os_reason(error)}). Check the path.")


def decode_text(path: Path, data: bytes) -> str:
    """As `read_text`, for the content `data` of the file `path`."""
    try:
        text = _decode(data)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # UTF-16 without a mark: ASCII leaves every other byte zero.
    head = data[:256]
    if head[1::2].count(0) > len(head) // 4:
        return data.decode("utf-16-le")
    if head[::2].count(0) > len(head) // 4:
        return data.decode("utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Numbers and keys are ASCII, and the Windows code pages agree on ° and µ.
        return data.decode("cp1252", errors="replace")
