"""From what a user asks to record to the columns of the result."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from sideslip._base.errors import InputError
from sideslip._master.component import FmuPort
from sideslip._master.plan import RecordedColumn
from sideslip._master.wiring import Wiring

Record = Mapping[str, Any] | Iterable[str]
"""Names like "component.variable"; or column name -> such a name, or (name, gain, offset),
or (name, gain, offset, unit)."""


def recorded_columns(wiring: Wiring, record: Record | None) -> list[RecordedColumn]:
    """By default, every numeric output."""
    if not wiring.components:
        raise InputError("The system has no components. Add one with System.add.")
    if record is None:
        return [
            RecordedColumn(str(scalar), scalar, 1.0, 0.0, variable.unit)
            for component in wiring.components.values()
            for variable in component.info.outputs.values()
            if variable.type != "String"
            for scalar in FmuPort(component, variable).scalars()
        ]
    if not isinstance(record, Mapping):
        names = [record] if isinstance(record, str) else record
        record = {name: name for name in names}
    return [column for item in record.items() for column in _columns_for(wiring, *item)]


def _columns_for(wiring: Wiring, name: str, what: object) -> list[RecordedColumn]:
    if name == "time" or not isinstance(name, str):
        raise InputError(f"record: a column cannot be called {name!r}. Choose another name.")
    if isinstance(what, tuple | list) and 1 <= len(what) <= 4:
        signal, (gain, offset, unit) = what[0], (*what[1:], None, None, None)[:3]
        scaling = checked_scaling(gain, offset, f"record: {name}")
    else:
        signal, scaling, unit = what, (1.0, 0.0), None
    port = wiring.port(signal)
    if port.variable.type == "String":
        raise InputError(f"record: {port} is a String, and only numbers can be recorded.")
    if unit is None:
        unit = port.variable.unit if scaling in ((1, 0), (-1, 0)) else ""
    if not port.is_array:
        return [RecordedColumn(name, port, *scaling, unit)]
    stem = len(port.variable.name)
    return [RecordedColumn(name + p.name[stem:], p, *scaling, unit) for p in port.scalars()]


def checked_scaling(gain: Any, offset: Any, what: str) -> tuple[float, float]:
    """A user's gain and offset, either of which may be None."""
    try:
        scaling = float(1 if gain is None else gain), float(0 if offset is None else offset)
    except (TypeError, ValueError, OverflowError):
        scaling = math.nan, math.nan
    if not all(map(math.isfinite, scaling)):
        raise InputError(
            f"{what}: the gain and the offset are finite numbers, not {gain!r:.40} "
            f"and {offset!r:.40}."
        )
    return scaling
