"""Running a block as ordinary Python."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from sideslip._base.errors import InputError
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

_Sample = float | np.ndarray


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
        self._assign(fields(type(self._block), Parameter), list(merged.values()))

    def start(self, time: float, inputs: Sequence[float] | np.ndarray) -> None:
        """Prepare for the first sample."""
        block = self._block
        for line in fields(type(block), Delay):
            setattr(block, line.name, _DelayBuffer(block, line.seconds))
        block.time = time
        self._assign(self._inputs, inputs)
        block.initialise()
        self._normalise((*self._states, *self._outputs))

    def sample(self, time: float, inputs: Sequence[float] | np.ndarray) -> list[float]:
        """Take one sample and return the outputs."""
        block = self._block
        block.time = time
        self._assign(self._inputs, inputs)
        block.step()
        self._normalise(self._states)
        return self._normalise(self._outputs)

    def _normalise(self, targets: Sequence[Numeric]) -> list[float]:
        """As in C, the next step finds floats, and arrays of their own in the declared shape."""
        values = [element for field in targets for element in flatten(self._block, field)]
        self._assign(targets, values)
        return values

    def _assign(self, targets: Sequence[Numeric], values: Sequence[float] | np.ndarray) -> None:
        at = 0
        for field in targets:
            value: np.ndarray | float
            if field.shape:
                value = np.array(values[at : at + field.size], float).reshape(field.shape)
            else:
                value = float(values[at])
            setattr(self._block, field.name, value)
            at += field.size


class _DelayBuffer:
    """As in C, tuning may move the delay between two samples, but not past one."""

    def __init__(self, block: Block, seconds: str) -> None:
        self._block, self._seconds = block, seconds
        self._whole = self._split()[0]
        self._values: deque[_Sample] = deque([0.0] * (self._whole + 1), maxlen=self._whole + 2)

    def _split(self) -> tuple[int, float]:
        samples = getattr(self._block, self._seconds) / self._block.period
        whole = math.floor(samples + SAMPLE_TOLERANCE)
        return whole, samples - whole if samples - whole > SAMPLE_TOLERANCE else 0.0

    def __call__(self, value: _Sample) -> _Sample:
        whole, fraction = self._split()
        if whole != self._whole:
            raise InputError("The length of a delay cannot be changed after initialisation.")
        self._values.append(np.array(value, float).ravel() if np.ndim(value) else value)
        older, newer = self._values[0], self._values[1]
        return newer + fraction * (older - newer) + np.zeros_like(self._values[-1])
