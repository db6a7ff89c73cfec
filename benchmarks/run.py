"""Run the quick benchmarks, or those named, or `all`: python benchmarks/run.py [NAME]...

A benchmark is a file here that defines `measure`. One that sets `SLOW = True` runs only on request.
This prints the figures of docs/validation/performance.md, and exits with 1 if a target is missed.
"""

from __future__ import annotations

import importlib
import os
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from common import show


def benchmarks() -> dict[str, bool]:
    """Whether each is slow. They are read, not imported, so that this process stays small."""
    texts = {path.stem: path.read_text("utf-8") for path in Path(__file__).parent.glob("*.py")}
    found = sorted(name for name, text in texts.items() if "\ndef measure(" in text)
    return {name: "\nSLOW = True" in texts[name] for name in found}


def table(name: str) -> bool:
    print(f"\n{name}\n\n| What | Measured | Target | Detail |\n|---|---|---|---|", flush=True)
    start = time.perf_counter()
    try:
        return show(importlib.import_module(name).measure())
    except Exception:  # The other benchmarks still run.
        traceback.print_exc()
        return False
    finally:
        print(f"\n{name} took {time.perf_counter() - start:.0f} s.", flush=True)


def main(names: list[str]) -> int:
    slow = benchmarks()
    if unknown := set(names) - {*slow, "all"}:
        print(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(slow)}.", file=sys.stderr)
        return 2
    chosen = list(slow) if "all" in names else names or [name for name in slow if not slow[name]]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A process for each, so that none inherits another's memory or libraries.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        all_hold = all(list(pool.map(table, chosen)))
    if not names:
        print(f"\nLeft out, as they are slow: {', '.join(name for name in slow if slow[name])}.")
    return 0 if all_hold else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
