"""The keys of a scenario that may name files."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError
from sideslip._control.catalogue import CONTROLLERS, ESTIMATORS
from sideslip._vehicle.catalogue import MANOEUVRES
from sideslip._vehicle.parameters import shipped_vehicles
from sideslip._vehicle.plants import PLANTS

_KEYS = (
    "system",
    "vehicle.base",
    "controller.vehicle.base",
    "controllers.*.vehicle.base",
    "controller.type",
    "estimator.vehicle.base",
    "estimator.type",
    "manoeuvre.type",
    "manoeuvre.file",
    "metrics.*",
    "plant.model",
    "plant.tyre",
    "plant.tyre_front",
    "plant.tyre_rear",
    "plant.libraries.*",
    "components.*.model",
    "components.*.libraries.*",
    "signals.*.file",
    "measured.*.file",
    "signals.*.dbc",
    "measured.*.dbc",
)
_PATTERNS = tuple(key.split(".") for key in _KEYS)
_ALWAYS_FILES = ("system", "file", "dbc", "*")


def split_class(text: str) -> tuple[str, str]:
    """ "file.py:Class" as the file and the class. Any other text has no class."""
    file, colon, name = text.rpartition(":")
    return (file, name) if colon and file.endswith(".py") else (text, "")


def map_paths(data: dict[str, Any], change: Callable[[str], str]) -> None:
    """Replace, in place, each path in a scenario's data by `change(path)`."""
    for pattern in (each for each in _PATTERNS if each[0] in data):
        for holder, key in _matches(data, pattern):
            if isinstance(holder[key], str):
                file, name = split_class(holder[key])
                if pattern[-1] in _ALWAYS_FILES or not _is_built_in(file):
                    holder[key] = change(file) + (f":{name}" if name else "")


def anchor(data: dict[str, Any], *folders: Path) -> None:
    """Make each path absolute, from the first of `folders` in which it exists."""

    def absolute(text: str) -> str:
        for spelling in (text, text.replace("\\", "/")):
            for folder in folders:
                if exists(path := folder / home(spelling)):
                    return str(path.absolute())
        # A bare word is more likely a misspelt built-in name, which gets its own message.
        is_word = Path(text).name == text and not Path(text).suffix
        return text if is_word else str((folders[0] / text).absolute())

    map_paths(data, absolute)


def home(text: str) -> Path:
    """The path, with a leading ~ expanded."""
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


def exists(path: Path) -> bool:
    """`Path.exists` that also says no to a name that the system refuses."""
    try:
        return path.exists()
    except (OSError, ValueError):
        return False


def existing(text: str, where: str) -> Path:
    """The path that the key `where` names, which must exist."""
    if not exists(Path(text)):
        raise InputError(f"{where}: {text}: there is no such file. Check the path.")
    return Path(text)


def _is_built_in(name: str) -> bool:
    tables = (PLANTS, CONTROLLERS, ESTIMATORS, MANOEUVRES, shipped_vehicles())
    return name in ("", "none", "linear", "pacejka89") or any(name in table for table in tables)


def _matches(node: Any, pattern: list[str]) -> Iterator[tuple[Any, Any]]:
    keys: Any = ()
    if isinstance(node, dict):
        keys = list(node) if pattern[0] == "*" else {pattern[0]} & node.keys()
    elif isinstance(node, list) and pattern[0] == "*":
        keys = range(len(node))
    for key in keys:
        yield from _matches(node[key], pattern[1:]) if pattern[1:] else [(node, key)]
