"""How long `sideslip reproduce` takes for all five papers, with their reports.

One run of the command on two workers, by the wall clock. The cache starts empty, so the time
includes building every FMU.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from common import Line, show

SLOW = True


def measure() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sideslip", "reproduce", "--workers", "2", "-o", folder]
        environment = os.environ | {"SIDESLIP_CACHE": f"{folder}/cache"}
        start = time.perf_counter()
        subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
        took = time.perf_counter() - start
    yield Line("All five papers, from an empty cache", took, "s", ("at most", 300))


if __name__ == "__main__":
    show(measure())
