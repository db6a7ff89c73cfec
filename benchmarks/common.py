"""What the benchmarks share: a measured line, its printing, and fair timing."""

from __future__ import annotations

import operator
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple

# The peers and oracles are those of the tests.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

_COMPARE = {"at least": operator.ge, "at most": operator.le}


class Line(NamedTuple):
    """One figure. `detail` holds the two sides of a ratio. Without a target it only informs."""

    what: str
    value: float
    unit: str
    target: tuple[Literal["at least", "at most"], float] | None = None
    detail: str = ""

    @property
    def holds(self) -> bool:
        return self.target is None or _COMPARE[self.target[0]](self.value, self.target[1])


def show(lines: Iterable[Line]) -> bool:
    """Print each line as a row of a Markdown table. True if all meet their targets."""
    all_hold = True
    for line in lines:
        target = f"{line.target[0]} {line.target[1]:g}" if line.target else ""
        target += "" if line.holds else ": **missed**"
        value = float(f"{line.value:.3g}")
        print(f"| {line.what} | {value:g} {line.unit} | {target} | {line.detail} |", flush=True)
        all_hold &= line.holds
    return all_hold


def best_times(
    *contenders: Callable[[], Any],
    repeats: int = 5,
    clock: Callable[[], float] = time.process_time,
) -> list[float]:
    """The least time of each contender. They take turns, so that all meet the same noise."""
    best = [float("inf")] * len(contenders)
    for _ in range(repeats):
        for index, contender in enumerate(contenders):
            start = clock()
            contender()
            best[index] = min(best[index], clock() - start)
    return best
