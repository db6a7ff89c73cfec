"""What a symbol cannot answer by itself: min, max, float, int, `math`, and new NumPy arrays.

While a block is traced, these names mean something else in the user's own modules.
"""

from __future__ import annotations

import contextlib
import functools
import math
import threading
import types
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from sideslip._blocks.tracing.arrays import call_function, call_ufunc, has_symbols
from sideslip._blocks.tracing.symbols import (
    OPERATIONS,
    NotTraceableError,
    Operand,
    Symbol,
    as_float,
    where,
)

_UFUNC_NAMES = {
    "pow": "power",
    "remainder": "",  # NumPy's is another function.
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
}
_tracing = threading.local()


class Proxy:
    """Takes the place of a module, a function or a type."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getattr__(self, name: str) -> object:
        return getattr(self._original, name)


class _Function(Proxy):
    """Calls `traced` in the thread that traces, and the original in any other."""

    def __init__(self, original: Any, traced: Callable[..., object]) -> None:
        super().__init__(original)
        self._traced = traced

    def __call__(self, *arguments: object, **options: object) -> object:
        function = self._traced if getattr(_tracing, "active", False) else self._original
        return function(*arguments, **options)


class _Type(_Function):
    """For float and int, which also serve in isinstance and as a dtype."""

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self._original)

    def __instancecheck__(self, value: object) -> bool:
        if isinstance(value, Symbol):
            raise NotTraceableError("it asks for the type of a signal")
        return isinstance(value, self._original)


class _Module(Proxy):
    def __getattr__(self, name: str) -> object:
        value = getattr(self._original, name)
        if self._original is np.random and getattr(_tracing, "active", False):
            raise NotTraceableError("it draws random numbers")
        return _proxy(value)


def _min_or_max(original: Callable[..., Any]) -> _Function:
    def better(best: Operand, other: Operand) -> Operand:
        return where(other < best if original is min else other > best, other, best)

    def traced(*arguments: Any, **options: Any) -> Any:
        values = list(arguments[0]) if len(arguments) == 1 else arguments
        if options or not has_symbols(values) or any(map(np.iterable, values)):
            return original(values, **options)
        return functools.reduce(better, values)

    return _Function(original, traced)


def _conversion(original: type, convert: Callable[..., Operand]) -> _Type:
    def traced(*arguments: object) -> object:
        if not has_symbols(arguments):
            return original(*arguments)
        (value,) = arguments
        return convert(value.item() if isinstance(value, np.ndarray) else value)

    return _Type(original, traced)


def _math(original: Callable[..., object], *arguments: object) -> object:
    if not has_symbols(arguments):
        return original(*arguments)
    name = original.__name__
    if operation := OPERATIONS.get(_UFUNC_NAMES.get(name, name)):
        return operation(*arguments)
    raise NotTraceableError(f"math.{name} cannot be traced")


def _proxy(value: object) -> object:
    if isinstance(value, types.ModuleType):
        return _Module(value) if value in (math, np, np.linalg, np.random) else value
    if isinstance(value, np.ufunc):
        return _Function(value, functools.partial(call_ufunc, value, "__call__"))
    if value is np.float64:
        return _Type(value, functools.partial(call_function, value))
    if not isinstance(value, types.BuiltinFunctionType | types.FunctionType | type(np.sum)):
        return value
    home = str(value.__module__).partition(".")[0]
    if home == "math":
        return _Function(value, functools.partial(_math, value))
    return _Function(value, functools.partial(call_function, value)) if home == "numpy" else value


_BUILT_INS = {
    "min": _min_or_max(min),
    "max": _min_or_max(max),
    "float": _conversion(float, as_float),
    "int": _conversion(int, OPERATIONS["trunc"]),
}


@contextlib.contextmanager
def with_proxies(namespaces: Iterable[dict[str, object]]) -> Iterator[None]:
    """Put the proxies into these modules' globals, and take them out again."""
    with contextlib.ExitStack() as undo:
        for namespace in namespaces:
            for name, value in list(namespace.items()):
                if (proxy := _proxy(value)) is not value:
                    undo.callback(namespace.__setitem__, name, value)
                    namespace[name] = proxy
            for name in _BUILT_INS.keys() - namespace.keys():
                undo.callback(namespace.pop, name)
                namespace[name] = _BUILT_INS[name]
        undo.callback(setattr, _tracing, "active", False)
        _tracing.active = True
        yield
