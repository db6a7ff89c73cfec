"""NumPy on symbols. An array holds them as objects, so shapes and indices are NumPy's own."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sized
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import DTypeLike

from sideslip._blocks.tracing.symbols import (
    OPERATIONS,
    NotTraceableError,
    Operand,
    Symbol,
    as_float,
    where,
)

# These do to objects what they do to floats. Not all do: nan_to_num leaves objects as they are.
_GENERIC = frozenset(
    "all amax amin any append argmax argmin argsort atleast_1d atleast_2d block broadcast_to clip "  # noqa: SIM905
    "column_stack concatenate copy cross cumsum delete diag diff dot flip hstack inner kron max "
    "mean min ndim outer polyval prod ravel repeat reshape roll shape size sort squeeze stack sum "
    "tile trace transpose vstack".split()
)
_CREATORS = frozenset({"array", "asarray", "asanyarray"})


class SymbolArray(np.ndarray):
    """An array of floats, any of which may be a symbol."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        return call_function(function, *arguments, **options)

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_decided(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(_decided(index), value)

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        _require_float(dtype)
        return _each(as_float, self)


def as_array(values: object) -> SymbolArray:
    """A new array of these numbers and symbols."""
    return np.array(values, dtype=object).view(SymbolArray)


def has_symbols(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(has_symbols, value))
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(has_symbols, value.flat))
    return isinstance(value, Symbol | ca.SX)


def call_ufunc(ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
    """What a ufunc such as np.sin, or its `reduce`, gives."""
    if method == "at" or options.pop("where", True) is not True:
        raise NotTraceableError(f"it uses np.{ufunc.__name__} on part of an array")
    if not has_symbols(inputs):
        result = _writable(getattr(ufunc, method)(*map(_plain, inputs), **options))
    else:
        dtype = options.pop("dtype", None)
        if not ufunc.__name__.startswith("logical"):
            _require_float(dtype)
        if ufunc is np.add and method != "__call__":
            inputs = tuple(_each(as_float, x) for x in inputs)
        on_objects = ufunc if ufunc is np.matmul else _on_objects(ufunc)
        result = _wrapped(getattr(on_objects, method)(*map(_objects, inputs), **options))
    if out is None:
        return result
    (target,) = out if isinstance(out, tuple) else (out,)
    target[...] = result
    return target


def call_function(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """What any other function of NumPy gives."""
    name, given = function.__name__, (*arguments, *options.values())
    symbolic = has_symbols(given)
    if name in _CREATORS and (symbolic or isinstance(given[0], SymbolArray)):
        return _create(name, *arguments, **options)
    if name in _GENERIC and (symbolic or any(isinstance(x, SymbolArray) for x in given)):
        # Lists of arrays, which concatenate and its kin take, stay lists.
        arguments = tuple(as_array(x) if _is_symbolic_data(x) else x for x in arguments)
        return _wrapped(function._implementation(*arguments, **options))  # type: ignore[attr-defined]
    if name in _REWRITTEN and symbolic:
        return _REWRITTEN[name](*arguments, **options)
    if symbolic:
        raise NotTraceableError(f"np.{name} cannot be traced")
    result = function(*map(_plain, arguments), **{k: _plain(x) for k, x in options.items()})
    return result if any(result is x for x in given) else _writable(result)


def _is_symbolic_data(value: object) -> bool:
    if isinstance(value, list | tuple):
        return has_symbols(value) and not any(isinstance(x, list | np.ndarray) for x in value)
    return isinstance(value, Symbol)


def _create(name: str, values: object, dtype: DTypeLike | None = None) -> SymbolArray:
    _require_float(dtype)
    if name != "array" and isinstance(values, SymbolArray):
        return values
    return as_array(values) if dtype is None else as_array(_each(as_float, values))


def _require_float(dtype: DTypeLike | None) -> None:
    if dtype is not None and np.dtype(dtype) not in (np.dtype(float), np.dtype(object)):
        raise NotTraceableError(f"it converts signals to {np.dtype(dtype)}")


def _objects(value: object) -> np.ndarray:
    return np.asarray(value, dtype=object)


def _wrapped(result: Any) -> Any:
    if not isinstance(result, np.ndarray) or result.dtype != object:
        return result
    return result.view(SymbolArray) if result.ndim else result.item()


def _each(function: Callable[..., Any], *operands: object) -> Any:
    return _wrapped(np.frompyfunc(function, len(operands), 1)(*map(_objects, operands)))


def _plain(value: Any) -> Any:
    """Without `SymbolArray`s. They become copies, so what would write into them must fail."""
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value)) if type(value) in (list, tuple) else value
    if not isinstance(value, SymbolArray):
        return value
    are_bools = all(isinstance(x, bool | np.bool_) for x in value.flat)
    copy = np.array(value, dtype=bool if are_bools else float)
    copy.flags.writeable = False
    return copy


def _writable(result: Any) -> Any:
    """A new array of floats, as from np.zeros, must be able to take symbols."""
    is_new = type(result) is np.ndarray and result.base is None and result.flags.writeable
    return as_array(result) if is_new and result.dtype == float and result.ndim else result


def _decided(index: Any) -> Any:
    """A mask such as `x > 0` makes a path for each of its values."""
    if isinstance(index, SymbolArray) and all(getattr(x, "is_bool", False) for x in index.flat):
        return np.reshape([bool(x) for x in index.flat], index.shape)
    return index


@functools.cache
def _on_objects(ufunc: np.ufunc) -> np.ufunc:
    if ufunc.__name__ not in OPERATIONS:
        raise NotTraceableError(f"np.{ufunc.__name__} cannot be traced")
    operation = OPERATIONS[ufunc.__name__]

    def element(*operands: Operand) -> Operand:
        return (operation if has_symbols(operands) else ufunc)(*operands)

    return np.frompyfunc(element, ufunc.nin, 1, identity=ufunc.identity)


def _interp(x: object, xp: object, fp: object, left: Any = None, right: Any = None) -> Any:
    points = list(zip(_objects(xp), _objects(fp), strict=True))
    if not has_symbols(xp) and (np.diff(_plain(xp)) <= 0).any():
        raise NotTraceableError("the points of its np.interp do not rise")

    def at(x: Operand) -> Operand:
        value = where(x < points[0][0], points[0][1] if left is None else left, x)
        for (x0, y0), (x1, y1) in itertools.pairwise(points):
            value = where(x >= x0, (y1 - y0) / (x1 - x0) * (x - x0) + y0, value)
        end, last = points[-1]
        return where(x >= end, last if right is None else where(x > end, right, last), value)

    return _each(at, x)


def _solve(matrix: Sized, right: object) -> SymbolArray:
    """Gauss-Jordan elimination with partial pivoting, in which a swap is a choice, not a path."""
    size = len(matrix)
    if _objects(matrix).shape != (size, size) or _objects(right).ndim > 2:
        raise NotTraceableError("it solves with something other than one square matrix")
    rows = list(as_array(np.column_stack([_objects(matrix), _objects(right)])))
    for k in range(size):
        for i in range(k + 1, size):
            swap = abs(rows[i][k]) > abs(rows[k][k])
            rows[k], rows[i] = (_each(where, swap, rows[a], rows[b]) for a, b in ((i, k), (k, i)))
        rows[k] = rows[k] / rows[k][k]
        rows = [row if i == k else row - row[k] * rows[k] for i, row in enumerate(rows)]
    return as_array(as_array(rows)[:, size:].reshape(_objects(right).shape))


def _filled(shape: tuple[int, ...], value: object, dtype: DTypeLike | None = None) -> SymbolArray:
    _require_float(dtype)
    return as_array(np.broadcast_to(_objects(value), shape))


_REWRITTEN: dict[str, Callable[..., Any]] = {
    "where": lambda condition, yes, no: _each(where, condition, yes, no),
    "interp": _interp,
    "norm": lambda x: np.sqrt(np.sum(as_array(x) ** 2)),
    "solve": _solve,
    "inv": lambda matrix: _solve(matrix, np.eye(len(matrix))),
    "round": lambda x: np.rint(as_array(x)),
    "float64": lambda x: _each(as_float, x),
    "full": _filled,
    "full_like": lambda x, value, dtype=None: _filled(_objects(x).shape, value, dtype),
    "zeros_like": lambda x, dtype=None: np.full_like(as_array(x), 0.0, dtype),
    "empty_like": lambda x, dtype=None: np.full_like(as_array(x), 0.0, dtype),
    "ones_like": lambda x, dtype=None: np.full_like(as_array(x), 1.0, dtype),
}

Symbol.__array_ufunc__ = SymbolArray.__array_ufunc__  # type: ignore[attr-defined]
Symbol.__array_function__ = SymbolArray.__array_function__  # type: ignore[attr-defined]
