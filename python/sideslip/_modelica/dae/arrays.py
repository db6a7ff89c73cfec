"""Modelica's operators and built-in functions on arrays of scalar expressions.

Every value is a NumPy array of objects, with no dimensions if it is a scalar. An element is an
SX, a `str` or a `RecordValue`.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import casadi as ca
import numpy as np
from casadi import SX

from sideslip._modelica.dae.scalars import ONE, ZERO, both, either, select

Value = np.ndarray


class NotConstantError(Exception):
    """A size or a String depends on something that is not known while compiling."""


@dataclass(frozen=True)
class RecordValue:
    fields: tuple[Value, ...]


Element: TypeAlias = SX | str | RecordValue


def array(elements: Iterable[Element], shape: Sequence[int]) -> Value:
    return np.fromiter(elements, dtype=object).reshape(shape)


def scalar(element: Element) -> Value:
    return array([element], ())


def each(function: Callable[..., Element], *values: Value) -> Value:
    spread = np.broadcast_arrays(*values)
    return array(map(function, *(value.flat for value in spread)), spread[0].shape)


def stack(values: Sequence[Value], shape: Sequence[int]) -> Value:
    """An array of the given leading dimensions whose entries are `values`."""
    inner = values[0].shape if values else ()
    return array((element for value in values for element in value.flat), (*shape, *inner))


def number(value: Value) -> float:
    if not value.item().is_constant():
        raise NotConstantError
    return float(value.item())


def if_else(condition: SX, chosen: Element, otherwise: Element) -> Element:
    """`select` for any kind of element."""
    if isinstance(chosen, RecordValue) and isinstance(otherwise, RecordValue):
        pairs = zip(chosen.fields, otherwise.fields, strict=True)
        return RecordValue(
            tuple(each(functools.partial(if_else, condition), *pair) for pair in pairs)
        )
    if isinstance(chosen, str):
        return chosen if chosen == otherwise else VaryingString(f"{chosen} / {otherwise}")
    return select(condition, chosen, otherwise)


class VaryingString(str):
    """A String that changes during the run. It can stand in a message but not be compared."""

    def __add__(self, other: str) -> VaryingString:
        return VaryingString("".join((self, other)))

    def __radd__(self, other: str) -> VaryingString:
        return VaryingString("".join((other, self)))


Candidates = list[tuple[SX, tuple[int, ...]]]


def _candidates(shape: Sequence[int], subscripts: Sequence[Value | None]) -> Iterator[Candidates]:
    """For each element that the subscripts pick: where it may lie, and on what condition."""
    axes = []
    for size, subscript in itertools.zip_longest(shape, subscripts):
        indices = map(SX, range(1, size + 1)) if subscript is None else subscript.flat
        axes.append([_positions(index, size) for index in indices])
    for picked in itertools.product(*axes):
        yield [
            (functools.reduce(both, (test for test, _ in path), ONE), tuple(at for _, at in path))
            for path in itertools.product(*picked)
        ]


def _positions(index: SX, size: int) -> list[tuple[SX, int]]:
    if index.is_constant():
        return [(ONE, int(index) - 1)] if 1 <= float(index) <= size else []
    return [(ca.eq(index, at + 1), at) for at in range(size)]


def _picked_shape(base: Value, subscripts: Sequence[Value | None]) -> list[int]:
    pairs = itertools.zip_longest(base.shape, subscripts)
    return [n for size, picked in pairs for n in ((size,) if picked is None else picked.shape)]


def in_bounds(base: Value, subscripts: Sequence[Value | None]) -> SX:
    holds = ONE
    for size, subscript in zip(base.shape, subscripts, strict=False):
        for index in () if subscript is None else subscript.flat:
            if not (index.is_constant() and 1 <= float(index) <= size):
                holds = both(holds, both(index >= 1, index <= size))
    return holds


def read(base: Value, subscripts: Sequence[Value | None]) -> Value:
    """`base[subscripts]`. Out of bounds it gives some element, and `in_bounds` tells."""
    elements = []
    for candidates in _candidates(base.shape, subscripts):
        element = base[candidates.pop()[1]] if candidates else next(base.flat, ZERO)
        for condition, position in candidates:
            element = if_else(condition, base[position], element)
        elements.append(element)
    return array(elements, _picked_shape(base, subscripts))


def updated(base: Value, subscripts: Sequence[Value | None], value: Value) -> Value:
    """`base` after `base[subscripts] := value`."""
    result = base.copy()
    elements = np.broadcast_to(value, _picked_shape(base, subscripts)).flat
    for candidates, element in zip(_candidates(base.shape, subscripts), elements, strict=True):
        for condition, at in candidates:
            result[at] = element if condition.is_one() else if_else(condition, element, result[at])
    return result


def _multiply(a: Value, b: Value) -> Value:
    if not a.ndim or not b.ndim:
        return each(operator.mul, a, b)
    rows, columns = np.atleast_2d(a), np.atleast_2d(b.T)
    products = (sum(map(operator.mul, row, other), ZERO) for row in rows for other in columns)
    return array(products, a.shape[:-1] + b.shape[1:])


def _power(base: Value, exponent: Value) -> Value:
    if not base.ndim:
        return each(operator.pow, base, exponent)
    return functools.reduce(_multiply, [base] * int(number(exponent)), _identity(len(base)))


def _comparison(compare: Callable[[SX | str, SX | str], SX | bool]) -> Callable[..., SX]:
    def compared(a: SX | str, b: SX | str) -> SX:
        if isinstance(a, VaryingString) or isinstance(b, VaryingString):
            raise NotConstantError
        return SX(int(compare(a, b))) if isinstance(a, str) else compare(a, b)

    return compared


def _identity(size: int) -> Value:
    return _diagonal(array([ONE] * size, [size]))


def _diagonal(vector: Value) -> Value:
    entries = (x if i == j else ZERO for i, x in enumerate(vector) for j in range(len(vector)))
    return array(entries, vector.shape * 2)


def _skew(v: Value) -> Value:
    return array([ZERO, -v[2], v[1], v[2], ZERO, -v[0], -v[1], v[0], ZERO], (3, 3))


def _fill(value: Value, *sizes: Value) -> Value:
    return np.broadcast_to(value, (*(int(number(size)) for size in sizes), *value.shape))


def _size(value: Value, axis: Value | None = None) -> Value:
    return read(array(map(SX, value.shape), [value.ndim]), [axis])


def _linspace(first: Value, last: Value, count: Value) -> Value:
    a, b, n = first.item(), last.item(), int(number(count))
    return array((a + (b - a) * (i / (n - 1)) for i in range(n)), [n])


def _concatenate(axis: int, *values: Value) -> Value:
    rank = max(2, *(value.ndim for value in values))
    return np.concatenate([v.reshape(v.shape + (1,) * (rank - v.ndim)) for v in values], axis)


def _reduction(combine: Callable[[SX, SX], SX], empty: float) -> Callable[..., Value]:
    def reduce(value: Value, other: Value | None = None) -> Value:
        if other is not None:
            return each(combine, value, other)
        return scalar(functools.reduce(combine, value.flat) if value.size else SX(empty))

    return reduce


def _truncate(x: SX) -> SX:
    return ca.sign(x) * ca.floor(ca.fabs(x))


RELATIONS = ("less", "less_equal", "greater", "greater_equal")
MATHEMATICAL = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    *("sqrt", "exp", "log", "log10", "floor", "ceil"),
)
"""The functions that Modelica, C and CasADi agree on."""

_ELEMENTWISE: dict[str, Callable[..., Element]] = {
    "plus": lambda x: x,
    "negate": operator.neg,
    "not": ca.logic_not,
    "add": operator.add,
    "subtract": operator.sub,
    "divide": operator.truediv,
    "elementwise_add": operator.add,
    "elementwise_subtract": operator.sub,
    "elementwise_multiply": operator.mul,
    "elementwise_divide": operator.truediv,
    "elementwise_power": operator.pow,
    "equal": _comparison(operator.eq),
    "not_equal": _comparison(operator.ne),
    "less": _comparison(operator.lt),
    "less_equal": _comparison(operator.le),
    "greater": _comparison(operator.gt),
    "greater_equal": _comparison(operator.ge),
    "and": both,
    "or": either,
    "abs": ca.fabs,
    "integer": ca.floor,
    "div": lambda x, y: _truncate(x / y),
    "mod": lambda x, y: x - ca.floor(x / y) * y,
    "rem": lambda x, y: x - _truncate(x / y) * y,
    **{name: getattr(ca, name) for name in ("sign", *MATHEMATICAL)},
}

OPERATIONS: dict[str, Callable[..., Value]] = {
    **{name: functools.partial(each, function) for name, function in _ELEMENTWISE.items()},
    "multiply": _multiply,
    "power": _power,
    "no_event": lambda value: value,
    "smooth": lambda _order, value: value,
    "homotopy": lambda actual, _simplified: actual,
    "min": _reduction(ca.fmin, np.inf),
    "max": _reduction(ca.fmax, -np.inf),
    "sum": _reduction(operator.add, 0),
    "product": _reduction(operator.mul, 1),
    "size": _size,
    "zeros": functools.partial(_fill, scalar(ZERO)),
    "ones": functools.partial(_fill, scalar(ONE)),
    "fill": _fill,
    "linspace": _linspace,
    "identity": lambda size: _identity(int(number(size))),
    "diagonal": _diagonal,
    "vector": np.ravel,
    "transpose": lambda value: value.swapaxes(0, 1),
    "outer_product": lambda a, b: each(operator.mul, a[:, None], b[None, :]),
    "skew": _skew,
    "cross": lambda a, b: _multiply(_skew(a), b),
    "promoted_cat1": functools.partial(_concatenate, 0),
    "promoted_cat2": functools.partial(_concatenate, 1),
}
