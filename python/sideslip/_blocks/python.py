"""Running a block as ordinary Python."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sideslip._blocks.block import Block, fields, flatten, fresh_copy, parameter_values, variables
from sideslip._blocks.fields import (
    SAMPLE_TOLERANCE,
    Delay,
    Input,
    Numeric,
    Output,
    Parameter,
    State,
)


class PythonRunner:
    """One run of a block, on a copy, so that the next run starts afresh.

    `inputs`, `outputs` and `parameters` are the FMU variables, in the order of the vectors.
    """

    def __init__(self, block: Block) -> None:
        self._block = fresh_copy(block)
        cls = type(block)
        self.inputs = variables(cls, Input)
        self.outputs = variables(cls, Output)
        self.parameters = variables(cls, Parameter)
        self._inputs = fields(cls, Input)
        self._outputs = fields(cls, Output)
        self._states = fields(cls, State)
        self.set_parameters({})

    @property
    def period(self) -> float:
        """Time between samples."""
        return float(self._block.period)

    def get_parameters(self) -> dict[str, float]:
        """The value of each parameter."""
        return parameter_values(self._block)

    def set_parameters(self, values: Mapping[str, float]) -> None:
        """Set some of the parameters."""
        merged = self.get_parameters() | dict(values)
        self._spread(fields(type(self._block), Parameter), list(merged.values()))

    def start(self, time: float, inputs: Sequence[float] | np.ndarray) -> None:
        """Prepare for the first sample."""
        block = self._block
        for line in fields(type(block), Delay):
            setattr(block, line.name, _Line(getattr(block, line.seconds) / block.period))
        block.time = time
        self._spread(self._inputs, inputs)
        block.initialise()
        self._settle((*self._states, *self._outputs))

    def sample(self, time: float, inputs: Sequence[float] | np.ndarray) -> list[float]:
        """Take one sample and return the outputs."""
        block = self._block
        block.time = time
        self._spread(self._inputs, inputs)
        block.step()
        self._settle(self._states)
        return self._settle(self._outputs)

    def _settle(self, targets: Sequence[Numeric]) -> list[float]:
        """As in C, the next step finds floats, and arrays of their own in the declared shape."""
        values = [element for field in targets for element in flatten(self._block, field)]
        self._spread(targets, values)
        return values

    def _spread(self, targets: Sequence[Numeric], values: Sequence[float] | np.ndarray) -> None:
        at = 0
        for field in targets:
            if field.shape:
                value: Any = np.array(values[at : at + field.size], float).reshape(field.shape)
            else:
                value = float(values[at])
            setattr(self._block, field.name, value)
            at += field.size


class _Line:
    def __init__(self, samples: float) -> None:
        whole = math.floor(samples + SAMPLE_TOLERANCE)
        self._fraction = samples - whole if samples - whole > SAMPLE_TOLERANCE else 0.0
        self._values: deque[Any] = deque([0.0] * (whole + 1), maxlen=whole + 2)

    def __call__(self, value: Any) -> Any:
        self._values.append(np.array(value, float).ravel() if np.ndim(value) else value)
        older, newer = self._values[0], self._values[1]
        return newer + self._fraction * (older - newer) + np.zeros_like(self._values[-1])
