"""The size of the exported C for a Cortex-M7, and its longest step on this machine."""

from __future__ import annotations

import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sideslip
from common import Line
from estimation_kit import compile_for_cortex_m7

SLOW = True


def measure() -> Iterator[Line]:
    keys = {"sensor_set": "production", "actuators.brake.delay": "30 ms"}
    for controller in ("esc", "nmpc"):
        with tempfile.TemporaryDirectory() as name:
            folder, what = Path(name), f"{controller} with ekf"
            sideslip.export_controller(controller, folder, keys, format="c")
            code = 0
            for source in folder.glob(f"{controller}*.c"):
                compile_for_cortex_m7(source, folder / "unit.o", "-std=c99")
                sizes = subprocess.check_output(["size", folder / "unit.o"], text=True)
                code += int(sizes.splitlines()[1].split()[0])
            yield Line(f"{what}: code and constants, Cortex-M7", code / 1000, "kB")
            build = ["cc", "-std=c99", "-O2", *folder.glob("*.c"), "-lm", "-o", "replay"]
            subprocess.run(build, cwd=folder, check=True)
            said = [subprocess.check_output("./replay", cwd=folder, text=True) for _ in range(9)]
            figures = [re.findall(r"(\d+) (?:us|bytes)", text) for text in said]
            yield Line(f"{what}: state", int(figures[0][1]) / 1000, "kB")
            longest = min(int(us) for us, _ in figures)
            yield Line(f"{what}: longest step", longest, "us", detail="the least of nine replays")
