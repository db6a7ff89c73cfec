"""The command line as whole processes, by the wall clock, with the FMUs already in the cache.

The run is ten seconds of `lqr` on `eight_dof`, at a 1 ms step with every step written to the CSV.
Beside it stands a Python that only imports NumPy, which no such program can beat.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial

from common import Line, best_times, show

RUN = [
    *("run", "demo", "--plant", "eight_dof", "--controller", "lqr", "--no-report"),
    *("--set", "duration=10", "--set", "step=0.001", "--set", "record_step=0.001"),
]


def measure() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        python = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        run, usage, floor = best_times(
            partial(python, [sys.executable, "-m", "sideslip", *RUN]),
            partial(python, [sys.executable, "-m", "sideslip", "--help"]),
            partial(python, [sys.executable, "-c", "import numpy"]),
            repeats=8,
            clock=time.perf_counter,
        )
    for what, seconds, limit in (
        ("A warm `sideslip run --no-report` of 10 s", run, 1.0),
        ("`sideslip --help`", usage, 0.3),
    ):
        detail = f"{seconds / floor:.1f} times a Python that imports NumPy"
        yield Line(what, seconds, "s", ("at most", limit), detail)


if __name__ == "__main__":
    show(measure())
