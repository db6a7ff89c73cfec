"""Tracing: run a block's `step` once on CasADi symbols and keep the expression graph."""

from __future__ import annotations

import contextlib
import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import casadi as ca
import numpy as np

from sideslip._base.errors import InputError
from sideslip._blocks.block import Block, fields, variables, wrong_size
from sideslip._blocks.fields import (
    SAMPLE_TOLERANCE,
    Delay,
    Input,
    Numeric,
    Output,
    Parameter,
    State,
)
from sideslip._fmu.description import Description, Hosted, Sampled, Variable


def describe(
    cls: type[Block], behaviour: Sampled | Hosted, states: Sequence[Variable] = ()
) -> Description:
    """The description of a block class with this behaviour."""
    return Description(
        name=cls.__name__,
        behaviour=behaviour,
        description=inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].replace("\n", " "),
        parameters=variables(cls, Parameter),
        inputs=variables(cls, Input),
        states=tuple(states),
        outputs=variables(cls, Output),
    )


def trace(block: Block, call: Callable[[str], None] | None = None) -> Description:
    """The block as CasADi functions. This leaves symbols in `block`: give it a copy.

    Built-in blocks are written for CasADi's symbols. For any other, `call` runs a method by name.
    """
    cls, run = type(block), call or (lambda method: getattr(block, method)())
    block.time = t = ca.SX.sym("t")
    u, p = _bind(block, Input), _bind(block, Parameter)
    lines = [DelayLine(block, line) for line in fields(cls, Delay)]
    lengths = _stack([line.length for line in lines])

    for field in (*fields(cls, State), *fields(cls, Output)):
        if field.shape:
            setattr(block, field.name, ca.SX(getattr(block, field.name)))
    with _numpy_on_symbols():
        run("initialise")
    x0, y0 = _collect(block, State), _collect(block, Output)

    x, held = _bind(block, State), _bind(block, Output)
    with _numpy_on_symbols():
        run("step")
    x_next, y = _collect(block, State), _collect(block, Output)
    pushed = _stack([line.pushed for line in lines])

    # An output that step reads, or leaves alone, needs a state to hold it.
    used = ca.which_depends(ca.vertcat(x_next, y, pushed), held, 1, False) if held.numel() else []
    kept = [i for i, is_used in enumerate(used) if is_used]
    outputs = variables(cls, Output)
    states = [
        *variables(cls, State),
        *(_held(outputs[i]) for i in kept),
        *(variable for line in lines for variable in line.variables),
    ]
    x = _stack([x, *(held[i] for i in kept), *(line.older for line in lines)])
    x0 = _stack([x0, *(y0[i] for i in kept), ca.SX.zeros(pushed.numel())])
    x_next = _stack([x_next, *(y[i] for i in kept), *(line.newer for line in lines)])
    delayed = _stack([line.delayed for line in lines])
    behaviour = Sampled(
        initial_state=ca.Function("initial_state", [t, u, p], [x0]),
        delay_lengths=ca.Function("delay_lengths", [p], [lengths]),
        step=ca.Function("step", [t, x, u, p, delayed], [x_next, y, pushed], {"cse": True}),
        previews=call is None,
    )
    return describe(cls, behaviour, states)


def _held(output: Variable) -> Variable:
    return Variable(f"held.{output.name}", output.start, output.unit, f"The last {output.name}")


@contextlib.contextmanager
def _numpy_on_symbols() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*casadi: a numpy function", FutureWarning)
        yield


def _stack(parts: Sequence[Any]) -> ca.SX:
    return ca.densify(ca.vertcat(ca.SX(0, 1), *parts))


def _bind(block: Block, kind: type[Numeric]) -> ca.SX:
    """Put fresh symbols into the block's fields of this kind; return them as one vector."""
    parts = []
    for field in fields(type(block), kind):
        parts.append(ca.SX.sym(field.name, field.size))
        is_matrix = len(field.shape) == 2
        value = ca.reshape(parts[-1], *field.shape[::-1]).T if is_matrix else ca.SX(parts[-1])
        setattr(block, field.name, value)
    return _stack(parts)


def _collect(block: Block, kind: type[Numeric]) -> ca.SX:
    parts = []
    for field in fields(type(block), kind):
        parts.append(_column(getattr(block, field.name)))
        if parts[-1].numel() != field.size:
            raise wrong_size(type(block), field, getattr(block, field.name))
    return _stack(parts)


def _column(value: Any) -> ca.SX:
    """The elements of a number, list, array or symbolic matrix, row by row."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return _stack([_column(element) for element in value])
    if isinstance(value, np.ndarray | np.generic):
        value = value.item()
    return ca.densify(ca.vec(ca.SX(value).T))


class DelayLine:
    """A delay line's symbols. The runtime stores whole samples; the fraction is done here."""

    def __init__(self, block: Block, line: Delay) -> None:
        samples = getattr(block, line.seconds) / block.period
        self._name = f"{type(block).__name__}.{line.name}"
        self._whole = ca.floor(samples + SAMPLE_TOLERANCE)
        self._fraction = (samples - self._whole) * (samples - self._whole > SAMPLE_TOLERANCE)
        self._called = False
        self.size = line.size
        self.length = ca.repmat(ca.fmax(self._whole, 1), line.size)
        self.delayed = ca.SX.sym("delayed", line.size)
        self.older = ca.SX.sym("older", line.size)
        self.newer = self.pushed = ca.SX.zeros(line.size)
        self.variables = [
            Variable(f"{line.name}.older[{i + 1}]", description="The last sample to leave the line")
            for i in range(line.size)
        ]
        setattr(block, line.name, self)

    def __call__(self, value: Any) -> ca.SX:
        self.pushed = _column(value)
        if self._called or self.pushed.shape != self.delayed.shape:
            raise InputError(f"{self._name}: call it once per step, with its declared size.")
        self._called = True
        self.newer = self._newer(self.pushed)
        return self.output(self.pushed)

    def output(self, pushed: ca.SX) -> ca.SX:
        """What the line gives in a step that pushes this."""
        newer = self._newer(pushed)
        return newer + self._fraction * (self.older - newer)

    def _newer(self, pushed: ca.SX) -> ca.SX:
        return ca.if_else(self._whole > 0, self.delayed, pushed)
