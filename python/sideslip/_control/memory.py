"""Designs are kept in memory and on disk, so that a warm run imports no numerical library."""

from __future__ import annotations

import functools
import itertools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec

import numpy as np

from sideslip._base.cache import cache_root, cached, digest, source_digest

P = ParamSpec("P")

_MOST_IN_MEMORY = 256
_MOST_STORED = 100
"""New designs that one process writes to disk. A Monte Carlo sweep's are never asked for again."""

_memory: dict[str, Any] = {}
_misses = itertools.count()


def remembered(design: Callable[P, np.ndarray]) -> Callable[P, np.ndarray]:
    """Cache a function of numbers, texts, tuples and arrays that returns an array."""

    @functools.wraps(design)
    def recall(*args: P.args, **kwargs: P.kwargs) -> np.ndarray:
        key = json.dumps([design.__qualname__, args, kwargs], default=np.ndarray.tolist)
        if (value := _memory.get(key)) is None:
            if len(_memory) >= _MOST_IN_MEMORY:
                _memory.clear()
            value = _memory[key] = _from_disk(key, lambda: design(*args, **kwargs).tolist())
        return np.array(value)

    return recall


def _from_disk(key: str, compute: Callable[[], Any]) -> Any:
    def fill(folder: Path) -> None:
        (folder / "design.json").write_text(json.dumps(compute()))

    parts = [source_digest("_control"), key]
    if not (cache_root() / "designs" / digest(parts)).is_dir() and next(_misses) >= _MOST_STORED:
        return compute()
    return json.loads((cached("designs", parts, fill) / "design.json").read_text())
