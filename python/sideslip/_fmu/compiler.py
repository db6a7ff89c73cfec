"""Finding a C compiler and running it."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sideslip._base.errors import BuildError, os_reason
from sideslip._base.files import atomic_write
from sideslip._fmu.platforms import Platform, this_platform

# No fused multiply-add and no fast math: the same source must give the same numbers.
_FLAGS = ("-std=c11", "-fPIC", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-g0")
_INSTALL_ZIG = "pip install 'ziglang<0.17'"


@dataclass(frozen=True)
class Compiler:
    """A command that takes the options of gcc, and the platform that it builds for."""

    command: tuple[str, ...]
    platform: Platform

    def compile(self, source: Path, target: Path, options: Sequence[str] = ()) -> None:
        """Make an object file whose symbols stay inside the library that it joins."""
        hidden = ["-c", "-fvisibility=hidden"]
        self._run([*hidden, *options, str(source.absolute()), "-o", target.name], target.parent)

    def link(self, inputs: Sequence[Path], target: Path, options: Sequence[str] = ()) -> None:
        """Make a shared library from sources or object files."""
        files = [str(path.absolute()) for path in inputs]
        self._run(["-shared", *files, *options, "-lm", "-o", target.name], target.parent)

    def _run(self, arguments: Sequence[str], folder: Path) -> None:
        try:
            done = subprocess.run(
                [*self.command, *_FLAGS, "-O2", *arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                check=False,
            )
        except OSError as error:
            raise BuildError(
                f"Cannot run the C compiler '{self.command[0]}' ({os_reason(error)}). "
                "Set CC to one that works, or unset it."
            ) from None
        if done.returncode:
            output = (done.stdout + done.stderr).decode(errors="replace").strip()
            raise BuildError(
                f"The C compiler '{shlex.join(self.command)}' failed for {self.platform} "
                f"with status {done.returncode}:\n{output[-3000:]}\n"
                "Check that it builds C11 programs and that the disk has room, or set CC."
            )


def native_compiler() -> Compiler:
    """The compiler for this machine: CC, the system's own, or the one in the ziglang package."""
    here = this_platform()
    if chosen := os.environ.get("CC", "").strip():
        return Compiler((chosen,) if shutil.which(chosen) else tuple(shlex.split(chosen)), here)
    system = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    # On Windows a compiler on the path may well need its own DLLs or Visual Studio.
    if _has_zig() and (not system or here.system == "windows"):
        return cross_compiler(here)
    if not system:
        raise BuildError(
            f"No C compiler was found. Install gcc or clang, set CC, or run: {_INSTALL_ZIG}"
        )
    return Compiler((system,), here)


def cross_compiler(platform: Platform) -> Compiler:
    """A compiler whose binaries run on any machine of `platform`."""
    if not _has_zig():
        raise BuildError(f"Building for {platform} needs the ziglang package. Run: {_INSTALL_ZIG}")
    command = (sys.executable, "-m", "ziglang", "cc", "-target", platform.zig_target, "-s")
    return Compiler(command, platform)


def shared_library(sources: Sequence[Path], target: Path) -> None:
    """Compile C files into a library for this machine, which exports what is not static."""
    with build_folder() as folder:
        built = folder / target.name
        native_compiler().link(sources, built)
        with atomic_write(target) as partial:
            shutil.copy(built, partial)


@contextlib.contextmanager
def build_folder() -> Iterator[Path]:
    """A temporary folder for a build."""
    try:
        with tempfile.TemporaryDirectory(prefix="sideslip-") as folder:
            yield Path(folder)
    except OSError as error:
        raise BuildError(
            f"Cannot build in the temporary folder {tempfile.tempdir or ''} "
            f"({os_reason(error)}). Free some space, or set TMPDIR to another folder."
        ) from None


def _has_zig() -> bool:
    return importlib.util.find_spec("ziglang") is not None
