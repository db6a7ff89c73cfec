"""The size of the exported C for a Cortex-M7, and its longest step on this machine."""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sideslip
from common import Line
from estimation_kit import compile_for_cortex_m7

SLOW = True
_MAIN = """
#include "NAME.h"
static NAME_state state;
NAME_inputs in;
NAME_outputs out;
int main(void) {
    NAME_init(&state, &NAME_default_parameters);
    for (;;) NAME_step(&state, &in, &out);
}
"""


def _flash(folder: Path, name: str) -> float:
    """kB of a whole ELF. Zig has no libm for a bare target, so it links what is used of musl."""
    main, elf = folder / "firmware" / "main.c", folder / "firmware" / "main.elf"
    main.parent.mkdir()
    main.write_text(_MAIN.replace("NAME", name))
    command = [sys.executable, "-m", "ziglang", "cc", "-target", "thumb-linux-musleabihf"]
    command += ["-mcpu=cortex_m7+fp_armv8d16", "-Os", "-static", "-ffunction-sections"]
    command += ["-fdata-sections", "-Wl,--gc-sections", "-Wl,-e,main", f"-I{folder}"]
    subprocess.run([*command, main, *folder.glob(f"{name}*.c"), "-lm", "-o", elf], check=True)
    text, data = subprocess.check_output(["size", elf], text=True).splitlines()[1].split()[:2]
    return (int(text) + int(data)) / 1000


def _stack(folder: Path, name: str) -> float:
    """kB, if all of a file's functions were nested. None recurses, and the blocks take turns."""
    frames = {}
    for source in folder.glob(f"{name}*.c"):
        usage = source.with_suffix(".su")
        options = ("-Xclang", "-stack-usage-file", "-Xclang", str(usage))
        compile_for_cortex_m7(source, folder / "unit.o", "-std=c99", *options)
        lines = usage.read_text().splitlines()
        frames[source.stem] = sum(int(line.split("\t")[1]) for line in lines)
    return (frames.pop(name) + max(frames.values())) / 1000


def measure() -> Iterator[Line]:
    keys = {"sensor_set": "production", "actuators.brake.delay": "30 ms"}
    for controller in ("esc", "nmpc"):
        with tempfile.TemporaryDirectory() as name:
            folder, what = Path(name), f"{controller} with ekf"
            sideslip.export_controller(controller, folder, keys, format="c")
            yield Line(f"{what}: flash with libm, Cortex-M7", _flash(folder, controller), "kB")
            yield Line(f"{what}: stack without libm, at most", _stack(folder, controller), "kB")
            build = ["cc", "-std=c99", "-O2", *folder.glob("*.c"), "-lm", "-o", "replay"]
            subprocess.run(build, cwd=folder, check=True)
            said = [subprocess.check_output("./replay", cwd=folder, text=True) for _ in range(9)]
            figures = [re.findall(r"(\d+) (?:us|bytes)", text) for text in said]
            yield Line(f"{what}: state", int(figures[0][1]) / 1000, "kB")
            longest = min(int(us) for us, _ in figures)
            yield Line(f"{what}: longest step", longest, "us", detail="the least of nine replays")
