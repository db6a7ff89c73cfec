"""Single files in the cache."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path

from sideslip._base.cache import cached


def cached_file(
    kind: str, key: Sequence[str | bytes], name: str, write: Callable[[Path], object]
) -> Path:
    """The file for `key`, written on first use, and again if a disk cleaner has removed it."""
    entry = cached(kind, key, lambda folder: write(folder / name))
    if not (entry / name).is_file():
        with contextlib.suppress(OSError):
            entry.rmdir()
        cached(kind, key, lambda folder: write(folder / name))
    return entry / name
