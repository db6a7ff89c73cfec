"""A component of the loop, seen through our signal names."""

from __future__ import annotations

import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from sideslip._base.errors import InputError, SideslipWarning, suggest
from sideslip._base.units import NamedUnit, UnitError, convert, parse_unit
from sideslip._blocks.block import Block, fields
from sideslip._blocks.fields import Input, Numeric, Output
from sideslip._master.component import MAX_ELEMENTS
from sideslip._master.fmu_info import FmuInfo, FmuVariable
from sideslip._master.inspection import inspect_fmu
from sideslip._master.units import named_unit, scaling_between
from sideslip._scenario.schema import Foreign, MapEntry
from sideslip._signals import SIGNALS


class Port(NamedTuple):
    """The component's `variable` is gain * signal + offset. `unit` is the signal's."""

    variable: str
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    definition: NamedUnit | None = None
    """Of `unit`, if that is the component's own."""
    warning: str = ""
    """A warning, if the conversion is ambiguous."""


@dataclasses.dataclass
class LoopPart:
    """`inputs` and `outputs` are by signal name. Messages call it by `key`."""

    name: str
    key: str
    source: Block | Path
    inputs: Mapping[str, Port]
    outputs: Mapping[str, Port]
    required: frozenset[str] = frozenset()
    parameters: dict[str, Any] = dataclasses.field(default_factory=dict)
    period: float | None = None
    sampled: bool | None = None
    interface: str | None = None
    tolerance: float | None = None


def block_part(name: str, key: str, block: Block, source: str) -> LoopPart:
    """The part of a Python block."""
    read, written = fields(type(block), Input), fields(type(block), Output)
    required = frozenset(name for field in read if not field.optional for name in field.names())
    try:
        inputs, outputs = _block_ports(read), _block_ports(written)
    except UnitError as error:
        raise InputError(f"{source}: {key}: {error}") from None
    _warn_of_conversions([*inputs.values(), *outputs.values()], f"{source}: {key}: ")
    return LoopPart(name, key, block, inputs, outputs, required)


def _warn_of_conversions(ports: Iterable[Port], where: str) -> None:
    for warning in filter(None, (port.warning for port in ports)):
        remedy = "To settle it, state the unit as rad/s or rev/s."
        warnings.warn(f"{where}{warning} {remedy}", SideslipWarning, stacklevel=3)


@lru_cache(maxsize=128)
def _block_ports(declared: tuple[Numeric, ...]) -> dict[str, Port]:
    named = ((name, field.unit) for field in declared for name in field.names())
    return {
        name: _port(name, MapEntry(name=name), FmuVariable(name, 0, unit=unit))
        for name, unit in named
    }


def fmu_part(
    name: str,
    key: str,
    path: Path,
    table: Foreign,
    source: str,
    offered: Mapping[str, tuple[float, str]],
) -> LoopPart:
    """The part of an FMU. It takes those `offered` values, with units, that it has or maps."""
    info = inspect_fmu(path)
    given = _dotted(table.parameters)
    resized = tuple((k, given[k]) for k in info.sizes if isinstance(given.get(k), int))
    try:
        inputs, outputs = _fmu_ports(info, tuple(table.map.items()), tuple(offered), resized)
        parameters = _offered_values(info, table.map, offered)
    except UnitError as error:
        raise InputError(f"{source}: {key}.map.{error}") from None
    _warn_of_conversions([*inputs.values(), *outputs.values()], f"{source}: {key}.map.")
    for parameter, value in given.items():
        where = f"{source}: {key}.parameters.{parameter}"
        parameters[parameter] = _parameter_value(info, parameter, value, where)
    part = LoopPart(name, key, path, inputs, outputs, parameters=parameters)
    part.period, part.interface = table.period, table.interface
    return part


def _dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads `body.m = 1` as nested tables, where the FMU has one name."""
    flat = {}
    for key, value in table.items():
        flat.update(
            _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def _parameter_value(info: FmuInfo, name: str, value: Any, where: str) -> Any:
    variable = (
        info.variables.get(name.partition("[")[0])
        if name not in info.variables
        else info.variables[name]
    )
    if variable is None:
        raise InputError(
            f"{where}: the model has no such parameter. {suggest(name, info.parameters)}"
        )
    if not isinstance(value, str) or variable.type in ("String", "Enumeration"):
        return value
    try:
        return info.read(variable, value)
    except UnitError as error:
        raise InputError(f"{where}: {error}") from None


def _elements(
    variables: Mapping[str, FmuVariable], sizes: Mapping[str, int]
) -> dict[str, FmuVariable]:
    """The numeric scalars, and the elements of arrays. `sizes` are the structural parameters."""
    found = {}
    for name, variable in variables.items():
        if variable.type == "String":
            continue
        shape = [sizes[size] if isinstance(size, str) else size for size in variable.dimensions]
        if not shape:
            found[name] = variable
        elif math.prod(shape) <= MAX_ELEMENTS:  # The master refuses the others.
            for index in itertools.product(*(range(1, size + 1) for size in shape)):
                found[f"{name}[{','.join(map(str, index))}]"] = variable
    return found


@lru_cache(maxsize=64)
def _fmu_ports(
    info: FmuInfo,
    entries: tuple[tuple[str, MapEntry], ...],
    offered: tuple[str, ...],
    resized: tuple[tuple[str, int], ...],
) -> tuple[dict[str, Port], dict[str, Port]]:
    sizes = info.sizes | dict(resized)
    inputs, outputs = _elements(info.inputs, sizes), _elements(info.outputs, sizes)
    variables = _elements(info.variables, sizes) if entries else inputs | outputs
    for signal, entry in entries:
        if entry.name not in variables:
            raise UnitError(
                f"{signal}: the FMU has no '{entry.name}'. {suggest(entry.name, variables)}"
            )
        if entry.name in info.parameters and signal not in (*offered, *SIGNALS):
            raise UnitError(f"{signal}: unknown vehicle key. {suggest(signal, offered)}")
    mapped = {signal: entry for signal, entry in entries if signal not in offered}
    taken = {entry.name for _, entry in entries}
    same = {name: MapEntry(name=name) for name in inputs | outputs if name not in taken}
    ports: tuple[dict[str, Port], dict[str, Port]] = {}, {}
    for signal, entry in (same | mapped).items():
        port = _port(signal, entry, variables[entry.name], info)
        ports[entry.name not in inputs and entry.name not in info.parameters][signal] = port
    return ports


def _offered_values(
    info: FmuInfo, entries: Mapping[str, MapEntry], offered: Mapping[str, tuple[float, str]]
) -> dict[str, Any]:
    values = {}
    for key, (value, unit) in offered.items():
        entry = entries.get(key)
        if entry is None and key not in info.parameters:
            continue
        variable = info.variables.get(entry.name if entry else key)
        if entry is None and variable and variable.unit in ("", unit):
            values[key] = value
        else:
            entry = entry or MapEntry(name=key)
            port = _port(key, entry, variable, info, unit)
            values[port.variable] = port.gain * value + port.offset
    return values


def _port(
    signal: str,
    entry: MapEntry,
    variable: FmuVariable | None,
    info: FmuInfo | None = None,
    ours: str = "",
) -> Port:
    """Convert when both sides have a unit; take the value as it is when one has none."""
    theirs = entry.unit or (variable.unit if variable else "")
    ours = ours or (SIGNALS[signal].unit if signal in SIGNALS else "")
    plain = Port(entry.name, ours or theirs, entry.gain, entry.offset)
    if not theirs:
        return plain
    try:
        named = info and variable and info.unit_for(variable, theirs)
        unit = named or NamedUnit(theirs, parse_unit(theirs))
    except UnitError as error:
        if theirs == plain.unit:
            return plain
        raise UnitError(f"{signal}: {error} State the unit of '{entry.name}'.") from None
    if theirs == plain.unit:
        return plain._replace(definition=None if ours else unit)
    try:
        gain, offset, warning = convert(unit, NamedUnit(ours, parse_unit(ours)))
    except UnitError:
        raise UnitError(
            f"{signal}: '{entry.name}' is in {theirs}, which does not convert to {ours}. "
            "Choose another variable, or state its true unit."
        ) from None
    if warning:
        warning = f"{signal}: '{entry.name}' is in {theirs}, and the signal in {ours}. {warning}"
    return Port(entry.name, ours, entry.gain / gain, entry.offset - offset / gain, None, warning)


def scaling(signal: str, source: Port, target: Port) -> tuple[float, float]:
    """The gain and offset from the variable that writes a signal to one that reads it.

    A signal of the user's own has no fixed unit, so the two ends may differ in theirs. It is
    converted, unless a map scales it.
    """
    gain, offset = 1.0, 0.0
    differ = (source.unit, source.definition) != (target.unit, target.definition)
    if differ and (source.gain, source.offset) == (target.gain, target.offset) == (1, 0):
        given, wanted = (port.definition or named_unit(port.unit, {}) for port in (source, target))
        remedy = "State the true units, or give the map a gain"
        try:
            gain, offset = scaling_between(f"Signal {signal}", given, "its reader", wanted, remedy)
        except InputError as error:
            warnings.warn(f"{error} The value passes unchanged.", SideslipWarning, stacklevel=2)
    gain, offset = gain * (1 / source.gain), offset - gain * (source.offset / source.gain)
    return target.gain * gain, target.gain * offset + target.offset
