"""Describing an FMU from its archive, through the cache."""

from __future__ import annotations

import json
import os
from functools import lru_cache
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError
from sideslip._base.text import unreadable
from sideslip._base.units import Unit
from sideslip._master.archive import unpacked
from sideslip._master.fmu_info import INTERFACES, FmuInfo, FmuVariable


def inspect_fmu(path: str | os.PathLike[str], interface: str | None = None) -> FmuInfo:
    """Describe an FMU without loading its binary. `interface` is a key of `INTERFACES`."""
    path = (path if isinstance(path, Path) else Path(path)).absolute()
    try:
        status = path.stat()
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    info = _inspect(path, stamp, interface)
    if not info.folder.is_dir():  # The cache was cleared under us.
        _inspect.cache_clear()
        info = _inspect(path, stamp, interface)
    return info


@lru_cache(maxsize=128)
def _inspect(path: Path, stamp: tuple[int, ...], interface: str | None) -> FmuInfo:
    def describe(entry: Path) -> None:
        from sideslip._master.model_description import summarise

        (entry / "info.json").write_text(json.dumps(summarise(path, entry)))

    entry = unpacked(path, describe)
    summary = json.loads((entry / "info.json").read_bytes())
    summary |= _choose(path, summary.pop("interfaces"), interface, summary["tool"])
    variables = {
        row[0]: FmuVariable._make((*row[:-2], tuple(row[-2]), row[-1]))
        for row in summary.pop("variables")
    }
    units = {name: Unit(tuple(row[0]), *row[1:]) for name, row in summary.pop("units").items()}
    rest: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in summary.items()}
    return FmuInfo(path, entry / "content", variables=variables, units=units, **rest)


def _choose(
    path: Path, offered: list[dict[str, Any]], wanted: str | None, tool: str
) -> dict[str, Any]:
    """Co-Simulation comes first, unless it has no binary or, as OpenModelica's, misses events."""
    if wanted:
        offered = [each for each in offered if each["interface"] == INTERFACES[wanted]]
        if not offered:
            raise InputError(
                f"{path}: the FMU does not offer {INTERFACES[wanted]}. Leave the choice open."
            )
    return min(
        offered,
        key=lambda each: (
            not each["binary"],
            not (each["binary"] or each["sources"]),
            each["interface"] == "CoSimulation" and tool.startswith("OpenModelica"),
        ),
    )
