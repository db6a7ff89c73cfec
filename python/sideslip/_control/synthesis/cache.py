"""Designs are kept in memory and on disk, so that a warm run imports no numerical library."""

from __future__ import annotations

import functools
import itertools
import json
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec

import numpy as np

from sideslip._base.cache import MemoryCache, cache_root, cached, digest, source_digest

P = ParamSpec("P")

_MAX_STORED = 100
"""New designs that one process writes to disk. A Monte Carlo sweep's are never asked for again."""

_memory: MemoryCache[list[object]] = MemoryCache(256)
_misses = itertools.count()


def cached_design(design: Callable[P, np.ndarray]) -> Callable[P, np.ndarray]:
    """Cache a function of numbers, texts, tuples and arrays that returns an array."""

    @functools.wraps(design)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> np.ndarray:
        key = json.dumps([design.__qualname__, args, kwargs], default=np.ndarray.tolist)
        compute = functools.partial(_from_disk, key, lambda: design(*args, **kwargs).tolist())
        return np.array(_memory.get(key, compute))

    return wrapper


def _from_disk(key: str, compute: Callable[[], list[object]]) -> list[object]:
    def fill(folder: Path) -> None:
        (folder / "design.json").write_text(json.dumps(compute()))

    parts = [source_digest("_control"), key]
    if not (cache_root() / "designs" / digest(parts)).is_dir() and next(_misses) >= _MAX_STORED:
        return compute()
    return json.loads((cached("designs", parts, fill) / "design.json").read_text())
