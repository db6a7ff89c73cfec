"""The caches of build products: on disk, addressed by content, and in memory."""

from __future__ import annotations

import contextlib
import hashlib
import os
import shutil
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

import platformdirs

from sideslip._base.errors import BuildError, os_reason
from sideslip._base.files import PACKAGE

T = TypeVar("T")


def cache_root() -> Path:
    """The folder named by SIDESLIP_CACHE, or the user's cache folder."""
    named = os.environ.get("SIDESLIP_CACHE")
    return Path(named).absolute() if named else _users_cache()


@cache
def _users_cache() -> Path:
    return platformdirs.user_cache_path("sideslip").absolute()


def digest(parts: Iterable[str | bytes]) -> str:
    """A short name for a sequence of texts."""
    state = hashlib.sha256()
    for part in parts:
        data = part.encode("utf-8", "surrogatepass") if isinstance(part, str) else part
        state.update(len(data).to_bytes(8, "little") + data)
    return state.hexdigest()[:32]


@cache
def source_digest(*packages: str) -> str:
    """A digest of our own sources in these packages, so that an upgrade rebuilds."""
    return digest(
        path.read_bytes()
        for package in packages
        for path in (PACKAGE / f"{package}.py", *sorted((PACKAGE / package).rglob("*")))
        if path.suffix in (".py", ".c", ".h", ".jinja") and path.is_file()
    )


def cached(kind: str, key: Iterable[str | bytes], fill: Callable[[Path], object]) -> Path:
    """The folder for `key`. On first use `fill` writes its content into an empty folder.

    The folder appears by one rename, so it is either complete or absent.
    """
    entry = cache_root().joinpath(kind, digest(key))
    if entry.is_dir():
        return entry
    from filelock import FileLock

    partial = entry.with_suffix(".part")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(entry.with_suffix(".lock")):
            if not entry.is_dir():
                shutil.rmtree(partial, ignore_errors=True)
                partial.mkdir()
                try:
                    fill(partial)
                    partial.rename(entry)
                finally:
                    shutil.rmtree(partial, ignore_errors=True)
    except OSError as error:
        raise BuildError(
            f"{entry.parent}: cannot write to the cache ({os_reason(error)}). "
            "Free some space, or set SIDESLIP_CACHE to a folder that you can write to."
        ) from error
    return entry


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


class MemoryCache(Generic[T]):
    """The `size` values last used, for where `functools.lru_cache` cannot key or expire them."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: dict[Hashable, T] = {}
        self._lock = threading.RLock()

    def get(
        self, key: Hashable, make: Callable[[], T], is_valid: Callable[[T], object] | None = None
    ) -> T:
        """The value for `key`, made anew if it is absent or no longer valid."""
        with self._lock:
            known = key in self._values and (is_valid is None or is_valid(self._values[key]))
            value = self._values[key] if known else make()
            self._values.pop(key, None)
            self._values[key] = value
            if len(self._values) > self._size:
                del self._values[next(iter(self._values))]
            return value
