"""Designs are kept in memory and on disk, so that a warm run imports no numerical library."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec

import numpy as np

from sideslip._base.cache import cached, source_digest

P = ParamSpec("P")

_MOST_IN_MEMORY = 256
_memory: dict[str, Any] = {}


def remembered(design: Callable[P, np.ndarray]) -> Callable[P, np.ndarray]:
    """Cache a function of numbers, texts, tuples and arrays that returns an array."""

    @functools.wraps(design)
    def recall(*args: P.args, **kwargs: P.kwargs) -> np.ndarray:
        def fill(folder: Path) -> None:
            (folder / "design.json").write_text(json.dumps(design(*args, **kwargs).tolist()))

        key = json.dumps([design.__qualname__, args, kwargs], default=np.ndarray.tolist)
        if (value := _memory.get(key)) is None:
            folder = cached("designs", [source_digest("_control"), key], fill)
            if len(_memory) >= _MOST_IN_MEMORY:
                _memory.clear()
            value = _memory[key] = json.loads((folder / "design.json").read_text())
        return np.array(value)

    return recall
