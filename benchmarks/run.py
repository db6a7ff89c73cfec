"""Run every benchmark, or those named: python benchmarks/run.py [NAME]...

Prints the tables of docs/validation/performance.md, and exits with 1 if a target is missed.
"""

from __future__ import annotations

import importlib
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from common import show

NAMES = ("closed_loop", "master", "full_vehicle", "nmpc", "sweep", "reproduce", "startup")


def table(name: str) -> bool:
    print(f"\n{name}\n\n| What | Measured | Target | Detail |\n|---|---|---|---|", flush=True)
    return show(importlib.import_module(name).measure())


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        print(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.", file=sys.stderr)
        return 2
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A process for each, so that none inherits another's memory or libraries.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return 0 if all(list(pool.map(table, names or NAMES))) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
