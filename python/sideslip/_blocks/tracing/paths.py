"""Running a method of a user's block down every path, between CasADi's symbols and ours."""

from __future__ import annotations

import difflib
import operator
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from sideslip._blocks.block import Block, fields, wrong_size
from sideslip._blocks.fields import Delay, Numeric, Output, Parameter, State
from sideslip._blocks.trace import DelayLine
from sideslip._blocks.tracing.arrays import SymbolArray, as_array
from sideslip._blocks.tracing.effects import without_effects
from sideslip._blocks.tracing.snapshot import Snapshot
from sideslip._blocks.tracing.symbols import Graph, NotTraceableError, Operand, as_float, expression


class PathTracer:
    """`run` takes the place of a plain call of a method, in `trace`."""

    def __init__(self, block: Block, snapshot: Snapshot) -> None:
        self._block, self._snapshot, self._graph = block, snapshot, Graph()
        self._results = (*fields(type(block), State), *fields(type(block), Output))
        self._pushed: dict[str, list[Operand]] = {}
        self._called: set[str] | None = None

    def run(self, method: str) -> None:
        """The block's fields hold CasADi expressions before and after."""
        block, cls = self._block, type(self._block)
        names = ["time", *(field.name for field in (*fields(cls, Numeric), *fields(cls, Delay)))]
        given = {name: getattr(block, name) for name in names}
        lines = {line.name: given[line.name] for line in fields(cls, Delay)}
        starts = {field: self._elements(given[field.name]) for field in fields(cls, Numeric)}
        others: dict[str, object] = {name: self._delay(name, line) for name, line in lines.items()}
        others["time"] = self._graph.wrap(given["time"])
        self._called = None

        def path() -> list[Operand]:
            vars(block).update(others, **{f.name: _shaped(f, x) for f, x in starts.items()})
            self._pushed = {}
            with without_effects(self._snapshot.namespaces):
                getattr(block, method)()
            self._check(method, starts)
            results = [x for field in self._results for x in self._value(field)]
            return results + [x for name in lines for x in self._pushed.get(name, ())]

        merged = iter([expression(x) for x in self._graph.explore(path)])
        vars(block).update(given)
        for field in self._results:
            setattr(block, field.name, [next(merged) for _ in range(field.size)])
        for name, line in lines.items():
            if name in self._pushed:
                line([next(merged) for _ in range(line.size)])

    def _check(self, method: str, starts: dict[Numeric, list[Operand]]) -> None:
        if name := self._snapshot.change():
            known = (f"self.{field.name}" for field in self._results)
            near = difflib.get_close_matches(name, known, n=1, cutoff=0.9)
            hint = f" (did you mean {near[0]}?)" if near else ""
            raise NotTraceableError(f"{method} changes {name}, which is not a declared State{hint}")
        for field in fields(type(self._block), Parameter):
            if not all(map(operator.is_, self._value(field), starts[field])):
                raise NotTraceableError(f"{method} changes the parameter {field.name}")
        if self._called is None:
            self._called = set(self._pushed) if method == "step" else set()
        for name in self._called ^ self._pushed.keys():
            raise NotTraceableError(f"it does not call the delay line {name} once in every step")

    def _delay(self, name: str, line: DelayLine) -> Callable[[object], SymbolArray | Operand]:
        def delay(value: object) -> SymbolArray | Operand:
            elements = self._elements(value)
            if name in self._pushed or len(elements) != line.size:
                raise NotTraceableError(f"it calls {name} twice, or not with its declared size")
            self._pushed[name] = elements
            late = self._elements(line.output(ca.vertcat(*map(expression, elements))))
            return as_array(late) if isinstance(value, list | tuple | np.ndarray) else late[0]

        return delay

    def _value(self, field: Numeric) -> list[Operand]:
        elements = self._elements(getattr(self._block, field.name))
        if len(elements) != field.size:
            raise wrong_size(type(self._block), field, elements)
        return elements

    def _elements(self, value: Any) -> list[Operand]:
        """Of a number, a list, an array or a CasADi matrix, row by row."""
        if isinstance(value, ca.SX | ca.DM):
            return [self._graph.wrap(x) for x in ca.vertsplit(ca.densify(ca.vec(ca.SX(value).T)))]
        if isinstance(value, list | tuple | np.ndarray):
            parts = value.flat if isinstance(value, np.ndarray) else value
            return [x for part in parts for x in self._elements(part)]
        return [as_float(value)]


def _shaped(field: Numeric, elements: list[Operand]) -> np.ndarray | Operand:
    return as_array(elements).reshape(field.shape) if field.shape else elements[0]
