"""Timing today's code beside the last release, which comes from the repository's history."""

from __future__ import annotations

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path

from sideslip._base.cache import cached

RELEASE = "7ccbf5b"
ROOT = Path(__file__).resolve().parents[1]

# It runs each line that it is sent, and answers with the CPU time, its ended children's included.
_SERVER = """
import ast, resource, sys, time
def clock():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
names, answers, sys.stdout = {"__name__": "benchmark"}, sys.stdout, sys.stderr
for line in sys.stdin:
    code = compile(ast.literal_eval(line), "<benchmark>", "exec")
    start = clock()
    exec(code, names)
    print(clock() - start, file=answers, flush=True)
"""


def release_tree() -> Path:
    """The release's files, unpacked once into the cache."""

    def unpack(folder: Path) -> None:
        done = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if done.returncode:
            sys.exit(f"This benchmark needs a git clone that holds the commit {RELEASE}.")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extractall(folder, filter="data")

    return cached("release", [RELEASE], unpack)


class Interpreter:
    """Another Python process, in which `import sideslip` gives the code of `tree`."""

    def __init__(self, tree: Path, environment: Mapping[str, str] | None = None) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _SERVER],
            env={**os.environ, **(environment or {}), "PYTHONPATH": str(tree / "python")},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.time(f"import sideslip; assert sideslip.__file__.startswith({str(tree)!r})")

    def time(self, code: str) -> float:
        """Run the code, and return its CPU time. Its names stay for the next call."""
        assert self._process.stdin and self._process.stdout
        print(ascii(textwrap.dedent(code)), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise RuntimeError(f"This code failed:\n{code}")
        return float(answer)

    def close(self) -> None:
        self._process.communicate()


@contextlib.contextmanager
def today_and_release(setup: str = "") -> Iterator[tuple[Interpreter, Interpreter]]:
    """An interpreter for each, in which `setup` has run."""
    with (
        contextlib.closing(Interpreter(ROOT)) as today,
        contextlib.closing(Interpreter(release_tree())) as release,
    ):
        for interpreter in (today, release):
            interpreter.time(setup)
        yield today, release


def least_times(*turns: tuple[Interpreter, str], repeats: int) -> list[float]:
    """The least CPU time of each interpreter's code. They take turns, to meet the same noise."""
    rounds = [[interpreter.time(code) for interpreter, code in turns] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]
