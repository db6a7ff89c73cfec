"""A number that records what is done with it, by the rules of a Python float."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn, SupportsFloat, TypeAlias

import casadi as ca
import numpy as np

MAX_PATHS = 1000
MAX_OPERATIONS = 20_000
_MAX_DECISIONS = 100

Operand: TypeAlias = "Symbol | float"
"""A number that is known while tracing, or else its symbol."""


class NotTraceableError(Exception):
    """Why a block must run as Python."""


class Graph:
    """The symbols of one trace. An operation that is repeated gives the same symbol again."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, ...], Symbol] = {}
        self._script: Sequence[bool] = ()
        self._decided: dict[int, tuple[Symbol, bool]] = {}
        self._paths = 0

    def wrap(self, expression: ca.SX) -> Operand:
        """The symbol of a scalar expression."""
        if expression.is_constant():
            return float(expression)
        return self._known.setdefault((expression.element_hash(),), Symbol(self, expression, False))

    def apply(
        self, function: Callable[..., ca.SX], operands: Sequence[Operand], is_bool: bool
    ) -> Symbol:
        """The result of a CasADi function. With `is_bool` it is a bool rather than a float."""
        given = [x if isinstance(x, Symbol) else self._operand(x) for x in operands]
        key = (function, is_bool, *(id(x) if isinstance(x, Symbol) else x.hex() for x in given))
        if key not in self._known:
            if len(self._known) > MAX_OPERATIONS:
                raise NotTraceableError(f"it takes more than {MAX_OPERATIONS} operations")
            self._known[key] = Symbol(self, function(*map(expression, given)), is_bool)
        return self._known[key]

    def _operand(self, value: float | ca.SX) -> Operand:
        if not is_scalar(value):
            raise TypeError(f"expected a number, not {type(value).__name__}")
        return self.wrap(value) if isinstance(value, ca.SX) else float(value)

    def decide(self, condition: Symbol) -> bool:
        """Which way the present path goes at an `if`."""
        if id(condition) not in self._decided:
            depth = len(self._decided)
            if depth == _MAX_DECISIONS:
                raise NotTraceableError("the length of a loop depends on a signal")
            self._decided[id(condition)] = condition, self._script[depth : depth + 1] != [False]
        return self._decided[id(condition)][1]

    def explore(
        self, run: Callable[[], list[Operand]], script: Sequence[bool] = ()
    ) -> list[Operand]:
        """Run every path that begins with the decisions of `script`, and merge the results."""
        self._paths += 1
        if self._paths > MAX_PATHS:
            raise NotTraceableError(
                f"its if statements combine into more than {MAX_PATHS} paths "
                "(np.where, np.clip, min and max add none)"
            )
        self._script, self._decided = list(script), {}
        results = run()
        decided = list(self._decided.values())
        for depth in reversed(range(len(script), len(decided))):
            others = self.explore(run, [*(way for _, way in decided[:depth]), False])
            results = [where(decided[depth][0], *two) for two in zip(results, others, strict=True)]
        return results


def is_scalar(value: object) -> bool:
    if isinstance(value, ca.SX | ca.DM):
        return bool(value.is_scalar(True))
    return isinstance(value, Symbol | float | numbers.Real | np.bool_)


def expression(value: Operand) -> ca.SX:
    return value.expression if isinstance(value, Symbol) else ca.SX(float(value))


def _is_bool(value: Operand) -> bool:
    return value.is_bool if isinstance(value, Symbol) else isinstance(value, bool | np.bool_)


def _apply(function: Callable[..., ca.SX], *operands: Operand, is_bool: bool = False) -> Symbol:
    graph = next(x.graph for x in operands if isinstance(x, Symbol))
    return graph.apply(function, operands, is_bool)


def _bitwise(function: Callable[..., ca.SX]) -> Callable[..., Symbol]:
    def on_bools(*operands: Operand) -> Symbol:
        if not all(map(_is_bool, operands)):
            raise NotTraceableError("it works on the bits of a number")
        return _apply(function, *operands, is_bool=True)

    return on_bools


def as_float(value: Symbol | SupportsFloat) -> Operand:
    """Python's float()."""
    if not isinstance(value, Symbol):
        return float(value)
    return _apply(ca.SX, value) if value.is_bool else value


def where(condition: Operand, yes: Operand, no: Operand) -> Operand:
    """`yes if condition else no`, without a new path."""
    if not isinstance(condition, Symbol):
        return yes if condition else no
    if yes is no or (isinstance(yes, float) and isinstance(no, float) and yes == no):
        return yes
    return _apply(ca.if_else, condition, yes, no, is_bool=_is_bool(yes) and _is_bool(no))


def _add(a: Operand, b: Operand) -> Symbol:
    if _is_bool(a) and _is_bool(b):
        raise NotTraceableError("it adds two truth values, which Python counts and NumPy does not")
    return _apply(ca.plus, a, b)


def _multiply(a: Operand, b: Operand) -> Symbol:
    return _apply(ca.times, a, b, is_bool=_is_bool(a) and _is_bool(b))


def _remainder(a: ca.SX, b: ca.SX) -> ca.SX:
    rest = ca.fmod(a, b)
    return ca.if_else(ca.logic_and(rest != 0, (rest < 0) != (b < 0)), rest + b, rest)


def _is_nan(x: ca.SX) -> ca.SX:
    """CasADi would simplify x != x to false."""
    return ca.logic_not(ca.logic_or(x < 1, x > 0))


def _maximum(a: ca.SX, b: ca.SX) -> ca.SX:
    """Unlike C's fmax, NumPy's keeps a NaN."""
    return ca.if_else(a < b, b, a if b.is_constant() else ca.if_else(a >= b, a, a + b))


def _minimum(a: ca.SX, b: ca.SX) -> ca.SX:
    return ca.if_else(a > b, b, a if b.is_constant() else ca.if_else(a <= b, a, a + b))


_SAME_NAME = (
    "sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh arctan2 exp expm1 "
    "log log1p sqrt fabs sign floor ceil fmod fmin fmax hypot copysign power erf"
)
_FUNCTIONS: dict[str, Callable[..., ca.SX]] = {
    **{name: getattr(ca, name) for name in _SAME_NAME.split()},
    "subtract": operator.sub,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "absolute": ca.fabs,
    "float_power": ca.power,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "remainder": _remainder,
    "floor_divide": lambda a, b: ca.floor((a - _remainder(a, b)) / b + 0.5),
    "trunc": lambda x: x - ca.fmod(x, 1),
    "rint": lambda x: x - ca.remainder(x, 1),
    "log2": lambda x: ca.log(x) / math.log(2),
    "log10": lambda x: ca.log(x) / math.log(10),
    "maximum": _maximum,
    "minimum": _minimum,
    "clip": lambda x, low, high: _minimum(_maximum(x, low), high),
    "heaviside": lambda x, at_zero: ca.if_else(x == 0, at_zero, x > 0),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
}
_LOGICAL: dict[str, Callable[..., ca.SX]] = {
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": lambda a, b: ca.logic_not(_is_nan(a)) if ca.is_equal(a, b) else a == b,
    "not_equal": lambda a, b: _is_nan(a) if ca.is_equal(a, b) else a != b,
    "logical_and": lambda a, b: ca.logic_and(a != 0, b != 0),
    "logical_or": lambda a, b: ca.logic_or(a != 0, b != 0),
    "logical_xor": lambda a, b: (a != 0) != (b != 0),
    "logical_not": ca.logic_not,
    "isfinite": lambda x: ca.fabs(x) < math.inf,
    "isinf": lambda x: ca.fabs(x) == math.inf,
    "isnan": _is_nan,
}
OPERATIONS: dict[str, Callable[..., Symbol]] = {
    **{name: partial(_apply, function) for name, function in _FUNCTIONS.items()},
    **{name: partial(_apply, function, is_bool=True) for name, function in _LOGICAL.items()},
    **{f"bitwise_{name}": _bitwise(_LOGICAL[f"logical_{name}"]) for name in ("and", "or", "xor")},
    "invert": _bitwise(ca.logic_not),
    "add": _add,
    "multiply": _multiply,
}
"""By the names of NumPy's ufuncs. At least one operand is a symbol."""


def _operator(name: str, *, reflected: bool = False) -> Callable[..., Any]:
    operation = OPERATIONS[name]

    def method(self: Symbol, *others: object) -> Any:
        if not all(map(is_scalar, others)):
            return NotImplemented
        return operation(*others, self) if reflected else operation(self, *others)

    return method


def _with_reflected(name: str) -> tuple[Callable[..., Any], Callable[..., Any]]:
    return _operator(name), _operator(name, reflected=True)


def _refusal(reason: str) -> Callable[..., NoReturn]:
    def method(*_: object) -> NoReturn:
        raise NotTraceableError(reason)

    return method


class Symbol:
    """A float, or with `is_bool` a bool, whose value is a CasADi expression."""

    __slots__ = ("expression", "graph", "is_bool")

    def __init__(self, graph: Graph, expression: ca.SX, is_bool: bool) -> None:
        self.graph, self.expression, self.is_bool = graph, expression, is_bool

    __add__, __radd__ = _with_reflected("add")
    __sub__, __rsub__ = _with_reflected("subtract")
    __mul__, __rmul__ = _with_reflected("multiply")
    __truediv__, __rtruediv__ = _with_reflected("divide")
    __floordiv__, __rfloordiv__ = _with_reflected("floor_divide")
    __mod__, __rmod__ = _with_reflected("remainder")
    __pow__, __rpow__ = _with_reflected("power")
    __and__, __rand__ = _with_reflected("bitwise_and")
    __or__, __ror__ = _with_reflected("bitwise_or")
    __xor__, __rxor__ = _with_reflected("bitwise_xor")
    __lt__, __gt__ = _with_reflected("less")
    __le__, __ge__ = _with_reflected("less_equal")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")
    __neg__, __pos__, __abs__ = map(_operator, ("negative", "positive", "absolute"))
    __floor__, __ceil__, __trunc__ = map(_operator, ("floor", "ceil", "trunc"))

    __float__ = _refusal("it passes a signal or a parameter to code that needs a plain number")
    __index__ = __int__ = _refusal("it uses a signal or a parameter as an index or a count")
    __hash__ = _refusal("it uses a signal as a key")
    __str__ = __format__ = _refusal("it turns a signal into text")
    __invert__ = _refusal("it applies ~ to one value, which Python and NumPy read differently")

    def __bool__(self) -> bool:
        return self.graph.decide(self if self.is_bool else self != 0)

    def __round__(self, digits: int | None = None) -> Symbol:
        if digits:
            raise NotTraceableError("it rounds to decimal places")
        return OPERATIONS["rint"](self)

    def __copy__(self, *_: object) -> Symbol:
        return self

    item = __deepcopy__ = __copy__

    def __SX__(self) -> ca.SX:
        """So that CasADi's own functions take a symbol."""
        return self.expression
