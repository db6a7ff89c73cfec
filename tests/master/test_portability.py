"""The step loop is compiled on the user's machine, so it must compile on each kind."""

import subprocess
import sys

import pytest

from sideslip._master.native import SOURCES


@pytest.mark.parametrize("target", ["x86_64-windows-gnu", "aarch64-macos"])
def test_the_loop_compiles_without_a_warning(tmp_path, target):
    pytest.importorskip("ziglang")
    command = [sys.executable, "-m", "ziglang", "cc", "-target", target, "-std=c11", "-c"]
    for source in SOURCES.glob("*.c"):
        strict = ["-Wall", "-Wextra", "-Werror"]
        subprocess.run([*command, *strict, source, "-o", tmp_path / "loop.o"], check=True)
