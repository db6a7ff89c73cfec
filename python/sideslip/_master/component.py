"""A component as a `System` declares it: its variables, its start values and its period."""

from __future__ import annotations

import ctypes
import math
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sideslip._base.errors import InputError, SideslipWarning, suggest
from sideslip._master.fmu_info import REAL_TYPES, FmuInfo, FmuVariable
from sideslip._master.inspection import inspect_fmu
from sideslip._master.native import HOST, TYPES

if TYPE_CHECKING:
    from sideslip._blocks.block import Block

MAX_ELEMENTS = 1_000_000
"""In one array."""

_ELEMENT = re.compile(r"(.+)\[\s*([0-9]{1,9}(?:\s*,\s*[0-9]{1,9})*)\s*\]")


@dataclass(eq=False)
class Component:
    """One FMU or block of a system."""

    name: str
    info: FmuInfo
    block: Block | None = None
    """The block that it came from, if any."""
    in_python: bool = False
    starts: dict[str, Any] = field(default_factory=dict)
    """Checked values by variable. An array's is a list."""
    sampled: bool = False
    period: int = 1
    """Ticks per communication step."""
    calls: int = 1
    """Calls of the FMU's step per period."""
    has_own_period: bool = False
    """The period was given, and does not merely follow from the block's."""
    has_own_interface: bool = False
    sample_period: int | None = None
    """Ticks between the samples of a block."""
    tolerance: float | None = None
    """The integrator's relative tolerance, if one was given."""

    def start(self, variable: FmuVariable) -> Any:
        """The value that was given, or else the FMU's own."""
        value = self.starts.get(variable.name, variable.start)
        if not variable.dimensions:
            return 0.0 if value is None else value
        size = self.size(variable)
        values = value if isinstance(value, list) else ["" if value is None else value]
        return values if len(values) == size else [values[0] or _blank(variable)] * size

    def shape(self, variable: FmuVariable) -> tuple[int, ...]:
        """The size of each dimension of an FMI 3 array; () for a scalar."""
        shape = tuple(
            size if isinstance(size, int) else int(self.start(self.info.variables[size]))
            for size in variable.dimensions
        )
        if min(shape, default=0) < 0 or math.prod(shape) > MAX_ELEMENTS:
            raise InputError(
                f"{self.name}.{variable.name}: an array of shape {shape} is past the limit of "
                f"{MAX_ELEMENTS} elements. Make it smaller."
            )
        return shape

    def size(self, variable: FmuVariable) -> int:
        return math.prod(self.shape(variable)) if variable.dimensions else 1

    def find(self, name: str) -> FmuPort | None:
        """A variable, or an element of an array, counted from 1 as in "y[2,3]"."""
        variables = self.info.variables
        if name in variables:
            return FmuPort(self, variables[name])
        match = _ELEMENT.fullmatch(name)
        if not match or match[1] not in variables or not variables[match[1]].dimensions:
            return None
        shape = self.shape(variables[match[1]])
        try:
            element = np.ravel_multi_index([int(i) - 1 for i in match[2].split(",")], shape)
        except ValueError:
            raise InputError(
                f"{self.name}.{name}: no such element. The shape is {shape}, counted from 1."
            ) from None
        return FmuPort(self, variables[match[1]], int(element))

    def port(self, name: str) -> FmuPort:
        """As `find`, but the variable must exist."""
        port = self.find(name) if isinstance(name, str) else None
        if port is None:
            raise InputError(
                f"'{self.name}' has no variable {name!r:.200}. "
                + suggest(str(name), self.info.variables)
            )
        return port

    def set_starts(self, values: Mapping[str, Any]) -> None:
        """Check and keep start values."""
        variables = self.info.variables
        later = []
        for name, value in values.items():
            v = variables.get(name)
            # By far the commonest case, and a sweep meets it hundreds of times per run.
            plain = v and v.type == "Real" and v.causality == "parameter" and type(value) is float
            if v and plain and v.minimum < value < v.maximum:
                self.starts[name] = value
            elif v and v.causality == "structuralParameter":  # Sizes come before the arrays.
                self.starts[name] = FmuPort(self, v).checked(value)
            else:
                later.append((name, value))
        for name, value in later:
            port = self.port(name)
            _require_settable(port)
            self.starts[port.variable.name] = port.merged(self.start(port.variable), value)


class FmuPort(NamedTuple):
    """A variable of a component, or one element of it."""

    component: Component
    variable: FmuVariable
    element: int | None = None

    def __str__(self) -> str:
        return f"{self.component.name}.{self.name}"

    @property
    def name(self) -> str:
        if self.element is None:
            return self.variable.name
        index = np.unravel_index(self.element, self.component.shape(self.variable))
        return f"{self.variable.name}[{','.join(str(i + 1) for i in index)}]"

    @property
    def is_array(self) -> bool:
        return self.element is None and bool(self.variable.dimensions)

    @property
    def key(self) -> tuple[str, str, int, int]:
        """Of a scalar: equal for aliases, which share a value reference."""
        v = self.variable
        return self.component.name, v.accessor, v.reference, self.element or 0

    def scalars(self) -> list[FmuPort]:
        """Itself, or each element if it is a whole array."""
        if not self.is_array:
            return [self]
        return [self._replace(element=i) for i in range(self.component.size(self.variable))]

    def checked(self, value: object) -> Any:
        """The value as the FMU takes it. A whole array's is a flat list."""
        try:
            if not self.is_array:
                return _scalar(self.component.info, self.variable, value)
            shape = self.component.shape(self.variable)
            given = np.array(value, dtype=object)
            if given.shape not in (shape, (math.prod(shape),)):
                raise ValueError(f"expected an array of shape {shape}, not {value!r:.60}.")
            return [_scalar(self.component.info, self.variable, element) for element in given.flat]
        except ValueError as error:
            raise InputError(f"{self}: {error}") from None

    def merged(self, whole: Any, value: object) -> Any:
        """The variable's value `whole`, with this port's part of it set to `value`."""
        if self.element is None:
            return self.checked(value)
        return [*whole[: self.element], self.checked(value), *whole[self.element + 1 :]]


def _blank(variable: FmuVariable) -> float | str:
    return "" if variable.type == "String" else 0.0


def _require_settable(port: FmuPort) -> None:
    variable = port.variable
    if variable.causality in ("parameter", "input"):
        return
    if variable.variability == "constant":
        raise InputError(f"{port} is a constant, so it cannot be set. Change it in the model.")
    if variable.initial == "calculated" or variable.causality not in ("local", "output"):
        raise InputError(
            f"{port} is calculated by the FMU, so a value for it would be lost. "
            "Set the parameters that it is calculated from."
        )


def _scalar(info: FmuInfo, variable: FmuVariable, value: Any) -> Any:
    if variable.type == "String":
        if not isinstance(value, str | os.PathLike) or "\0" in os.fspath(value):
            raise ValueError(f"expected text, not {value!r:.60}.")
        return os.fspath(value)
    if variable.type == "Boolean":
        if isinstance(value, str) or np.ndim(value) or value not in (0, 1):
            raise ValueError(f"expected true or false, not {value!r:.60}.")
        return int(value)
    is_real = variable.type in REAL_TYPES
    number = _real(info, variable, value) if is_real else _integer(variable, value)
    if number < variable.minimum:
        raise ValueError(f"must be at least {variable.minimum:g}, not {number:g}.")
    if number > variable.maximum:
        raise ValueError(f"must be at most {variable.maximum:g}, not {number:g}.")
    return number


def _real(info: FmuInfo, variable: FmuVariable, value: object) -> float:
    if isinstance(value, bool | np.bool_):  # A block's Boolean signals are Real.
        return float(value)
    number = info.read(variable, value)
    if math.isinf(number) and variable.causality == "input":
        raise ValueError("expected a finite number.")
    if variable.type == "Float32" and math.isinf(ctypes.c_float(number).value) > math.isinf(number):
        raise ValueError("the value does not fit the type Float32.")
    return number


def _integer(variable: FmuVariable, value: object) -> int:
    if variable.items and isinstance(value, str):
        if value not in variable.items:
            raise ValueError(f"unknown item {value!r:.60}. {suggest(value, variable.items)}")
        return variable.items[value]
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if not isinstance(value, int | np.integer):
        raise ValueError(f"expected a whole number, not {value!r:.60}.")
    if TYPES[variable.accessor][1](int(value)).value != value:
        bits = 8 * ctypes.sizeof(TYPES[variable.accessor][1])
        raise ValueError(f"the value does not fit the type {variable.type} ({bits} bits).")
    if variable.items and value not in variable.items.values():
        raise ValueError(f"no item has the value {value}. {suggest('', variable.items)}")
    return int(value)


def declare(name: str, source: object, interface: str | None) -> Component:
    """A component for an FMU's path or a block."""
    if isinstance(source, str | os.PathLike):
        info = inspect_fmu(source, interface)
        if not info.binary and not info.sources:
            raise InputError(
                f"{info.path}: the FMU has no binary for this machine ({HOST.rsplit('-', 1)[0]}); "
                f"it has {', '.join(info.platforms) or 'none at all'}, and no C sources. "
                "Export it again for this platform, or with its sources."
            )
        if info.clocks:
            raise InputError(
                f"{info.path}: the FMU uses clocks ({', '.join(info.clocks[:5]):.200}), which are "
                "not supported: its clocked parts would never run. Export it without clocks."
            )
        if info.takes_euler_steps and not interface:
            warnings.warn(
                f"{name}: this OpenModelica FMU takes one Euler step per communication step, so "
                "check the result with a shorter step. Better, export it with "
                "--fmiFlags=s:cvode, or for Model Exchange.",
                SideslipWarning,
                stacklevel=3,
            )
        return Component(name, info, sampled=info.sampled, has_own_interface=bool(interface))
    if interface:
        raise InputError(f"{name}: only an FMU's interface can be chosen, and this is no FMU.")
    from sideslip._blocks.block import Block
    from sideslip._blocks.export import compile_block

    if not isinstance(source, Block):
        hint = f" Write {source.__name__}()." if isinstance(source, type) else ""
        raise InputError(
            f"{name}: expected the path of an FMU or a Block instance, not {source!r:.80}.{hint}"
        )
    compiled = compile_block(source)
    if compiled.fmu is None:
        return _in_python(name, source, compiled.parameters)
    return Component(name, inspect_fmu(compiled.fmu), source, False, {**compiled.parameters}, True)


def _in_python(name: str, block: Block, parameters: Mapping[str, float]) -> Component:
    from sideslip._blocks.block import variables
    from sideslip._blocks.fields import Input, Output, Parameter
    from sideslip._blocks.python import fresh_copy

    declared: dict[str, FmuVariable] = {}
    for causality, kind in (("input", Input), ("output", Output), ("parameter", Parameter)):
        for v in variables(type(block), kind):
            declared[v.name] = FmuVariable(
                v.name,
                len(declared),
                type=v.type,
                causality=causality,
                variability="tunable" if v.tunable else "fixed",
                start=v.start,
                unit=v.unit,
                description=v.description,
                minimum=-math.inf if v.minimum is None else v.minimum,
                maximum=math.inf if v.maximum is None else v.maximum,
            )
    info = FmuInfo(Path(), Path(), type(block).__name__, declared, {}, sampled=True)
    return Component(name, info, fresh_copy(block), True, {**parameters}, True)
