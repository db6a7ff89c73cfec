"""What a dotted key stands for in a resolved scenario."""

from __future__ import annotations

import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sideslip._base.schema import Table, unit_of
from sideslip._blocks.fields import Field, Numeric
from sideslip._scenario.resolved import ResolvedScenario


class KeyInfo(NamedTuple):
    """The value is None, and the SI unit empty, where nothing declares one."""

    value: Any
    unit: str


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
    found = KeyInfo(roots[first], "") if first in roots else _member(resolved.settings, first, "")
    for name in rest:
        found = _member(found.value, name, found.unit)
    if first == "sensors" and rest[1:] in (["noise"], ["bias"], ["resolution"]):
        return KeyInfo(found.value, resolved.units.get(rest[0], ""))
    return found


def _member(owner: Any, name: str, unit: str) -> KeyInfo:
    if isinstance(owner, list | tuple):
        return KeyInfo(owner[int(name)] if name in map(str, range(len(owner))) else None, unit)
    if isinstance(owner, Mapping):
        return KeyInfo(owner.get(name), "")
    if isinstance(owner, Table) and name in type(owner).model_fields:
        unit = unit_of(typing.get_type_hints(type(owner), include_extras=True)[name])
    elif isinstance(field := getattr(type(owner), name, None), Field):
        unit = field.unit if isinstance(field, Numeric) else ""
    else:
        return KeyInfo(None, "")
    value = getattr(owner, name)
    return KeyInfo(value.tolist() if isinstance(value, np.ndarray | np.generic) else value, unit)
