"""What a dotted key stands for in a resolved scenario."""

from __future__ import annotations

import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sideslip._base.schema import Table, unit_of
from sideslip._blocks.fields import Field, Numeric, Setting
from sideslip._scenario.resolved import ResolvedScenario


class KeyInfo(NamedTuple):
    """What nothing declares is empty; a value is then None."""

    value: Any
    unit: str
    description: str = ""


def key_info(resolved: ResolvedScenario, key: str) -> KeyInfo:
    """Look a key up, with its default or designed value if the scenario states none."""
    first, *rest = key.split(".")
    roots: dict[str, Any] = {
        "vehicle": resolved.vehicle,
        "manoeuvre": resolved.driver,
        "sensors": resolved.sensors,
    }
    for role, chosen in (("controller", resolved.control), ("estimator", resolved.estimation)):
        block = chosen.part and chosen.part.source
        roots[role] = chosen.keys if isinstance(block, Path | None) else block
        if rest[:1] == ["vehicle"]:
            roots[role] = {"vehicle": chosen.rig.vehicle}
    found = (
        KeyInfo(roots[first], "")
        if first in roots
        else _member(KeyInfo(resolved.settings, ""), first)
    )
    for name in rest:
        found = _member(found, name)
    if first == "sensors" and rest[1:] in (["noise"], ["bias"], ["resolution"]):
        return found._replace(unit=resolved.units.get(rest[0], ""))
    return found


def _member(parent: KeyInfo, name: str) -> KeyInfo:
    owner = parent.value
    if isinstance(owner, list | tuple):
        entry = owner[int(name)] if name in map(str, range(len(owner))) else None
        return parent._replace(value=entry)
    if isinstance(owner, Mapping):
        return KeyInfo(owner.get(name), "")
    if isinstance(owner, Table) and name in type(owner).model_fields:
        unit = unit_of(typing.get_type_hints(type(owner), include_extras=True)[name])
        description = type(owner).model_fields[name].description or ""
    elif isinstance(field := getattr(type(owner), name, None), Field):
        unit = field.unit if isinstance(field, Numeric) else ""
        description = field.description if isinstance(field, Numeric | Setting) else ""
    else:
        return KeyInfo(None, "")
    value = getattr(owner, name)
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return KeyInfo(value, unit, description)
