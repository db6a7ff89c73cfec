"""The operating systems and processors that an FMU can hold binaries for."""

from __future__ import annotations

import platform
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from sideslip._base.errors import InputError, suggest

_SUFFIXES = {"linux": ".so", "windows": ".dll", "darwin": ".dylib"}
_FMI2_FOLDERS = {
    "x86_64-linux": "linux64",
    "x86_64-windows": "win64",
    "x86-windows": "win32",
    "x86_64-darwin": "darwin64",
}
_ZIG_SYSTEMS = {"linux": "linux-gnu.2.17", "windows": "windows-gnu", "darwin": "macos.11.0"}
_GROUPS = {
    "linux": ("x86_64-linux",),
    "windows": ("x86_64-windows",),
    "macos": ("x86_64-darwin", "aarch64-darwin"),
    "all": ("x86_64-linux", "aarch64-linux", "x86_64-windows", "x86_64-darwin", "aarch64-darwin"),
}
_CHOICES = _GROUPS | {name: (name,) for name in (*_GROUPS["all"], "x86-windows", "aarch64-windows")}


@dataclass(frozen=True)
class Platform:
    """A platform tuple of FMI 3.0."""

    architecture: str
    system: str

    def __str__(self) -> str:
        return f"{self.architecture}-{self.system}"

    @property
    def suffix(self) -> str:
        """Of a shared library."""
        return _SUFFIXES.get(self.system, ".so")

    @property
    def zig_target(self) -> str:
        """The oldest release of the system that the binaries are built for."""
        return f"{self.architecture}-{_ZIG_SYSTEMS[self.system]}"

    def folder(self, fmi: int) -> str:
        """Its folder under binaries/."""
        return _FMI2_FOLDERS.get(str(self), str(self)) if fmi == 2 else str(self)


def this_platform() -> Platform:
    """The platform of the running Python."""
    machine = platform.machine().lower()
    architecture = {"amd64": "x86_64", "arm64": "aarch64", "i686": "x86"}.get(machine, machine)
    return Platform(architecture, "windows" if sys.platform == "win32" else sys.platform)


def choose_platforms(names: Sequence[str]) -> list[Platform]:
    """The platforms that names such as "windows" or "aarch64-linux" stand for."""
    chosen: dict[str, None] = {}
    for name in [names] if isinstance(names, str) else names:
        if name.lower() not in _CHOICES:
            raise InputError(f"Unknown platform '{name}'. {suggest(name, _CHOICES)}")
        chosen |= dict.fromkeys(_CHOICES[name.lower()])
    return [Platform(*name.split("-")) for name in chosen]
