"""Everything outside its declared fields in which a block could remember something."""

from __future__ import annotations

import array
import copy
import functools
import importlib.util
import io
import logging
import numbers
import operator
import random
import sys
import types
from collections import deque
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from sideslip._blocks.tracing.proxies import Proxy
from sideslip._blocks.tracing.symbols import NotTraceableError
from sideslip._blocks.usage import instructions, is_library

MAX_OBJECTS = 200_000

_STATELESS = (
    numbers.Number,
    str,
    bytes,
    np.generic,
    types.NoneType,
    types.CodeType,
    io.IOBase,
    logging.Logger,
)
_RNGS = (
    random.Random,
    np.random.Generator,
    np.random.RandomState,
    np.random.BitGenerator,
)
_BEFORE_THE_RUN = ("design", "__init__")
_LINKS = ("__func__", "__self__", "fget", "fset", "func", "args", "keywords")
_LINKED = (
    *(types.MethodType, types.BuiltinMethodType, staticmethod, classmethod),
    *(property, functools.partial, functools.cached_property),
)
_MISSING = object()


class _Attributes:
    """Watches the attributes of an object, a class or a module, or a closure's cell."""

    def __init__(self, owner: object, prefix: str, ignored: Collection[str]) -> None:
        self._owner, self._prefix, self._ignored = owner, prefix, ignored
        self.saved = self._now()

    def _now(self) -> dict[str, object]:
        owner = self._owner
        found = dict(getattr(owner, "__dict__", {}))
        if isinstance(owner, types.CellType):
            found[""] = owner.cell_contents
        for base in type(owner).__mro__:
            for name, member in vars(base).items() if "__slots__" in vars(base) else ():
                if isinstance(member, types.MemberDescriptorType):
                    found[name] = getattr(owner, name, None)
        found = {
            name: value
            for name, value in found.items()
            if name not in self._ignored and (name[-2:] != "__" or callable(value))
        }
        if isinstance(owner, types.FunctionType):  # IPython's autoreload swaps these in place.
            found.update(__code__=owner.__code__, __defaults__=owner.__defaults__)
        return found

    def _changed(self) -> list[str]:
        now = self._now()
        return [
            name
            for name in now | self.saved
            if now.get(name, _MISSING) is not self.saved.get(name, _MISSING)
            and not isinstance(now.get(name), Proxy)
        ]

    def change(self) -> str | None:
        return next((self._prefix + name for name in self._changed()), None)

    def restore(self) -> None:
        for name in self._changed():
            if name in self.saved:
                setattr(self._owner, name or "cell_contents", self.saved[name])
            else:
                delattr(self._owner, name)


class _Global:
    """Watches one name of a module, which need not exist yet."""

    def __init__(self, scope: dict[str, object], name: str) -> None:
        self._scope, self._name = scope, name
        self.saved = scope.get(name, _MISSING)

    def change(self) -> str | None:
        now = self._scope.get(self._name, _MISSING)
        return None if now is self.saved or isinstance(now, Proxy) else self._name

    def restore(self) -> None:
        if self.change():
            self._scope[self._name] = self.saved
            if self.saved is _MISSING:
                del self._scope[self._name]


class _Contents:
    """Watches what a list, a dict, a set or an array holds."""

    def __init__(self, container: Any, name: str) -> None:
        self._container, self._name = container, name
        self._copy: Any = (
            container.copy() if isinstance(container, np.ndarray) else copy.copy(container)
        )
        self.saved = _elements(container)

    def change(self) -> str | None:
        container = self._container
        if _is_raw(container):
            return None if container.tobytes() == self._copy.tobytes() else self._name
        now = _elements(container)
        same = len(now) == len(self.saved) and all(map(operator.is_, now, self.saved))
        return None if same else self._name

    def restore(self) -> None:
        container = self._container
        if not self.change():
            return
        if isinstance(container, np.ndarray):
            container[...] = self._copy
        elif isinstance(container, list | array.array):
            container[:] = self._copy
        else:
            container.clear()
            (container.extend if isinstance(container, deque) else container.update)(self._copy)


def _is_raw(container: object) -> bool:
    if isinstance(container, np.ndarray):
        return container.dtype != object
    return isinstance(container, array.array)


def _elements(container: Any) -> list[object]:
    if _is_raw(container):
        return []
    if isinstance(container, dict):
        return [*container, *container.values()]
    return list(container.flat if isinstance(container, np.ndarray) else container)


class Snapshot:
    """A record of all that the block's code can reach: attributes, globals, closures, defaults.

    Installed packages are taken to have no memory but that of the objects which the block holds.
    """

    def __init__(self, block: object, declared: Collection[str]) -> None:
        self.namespaces: dict[int, dict[str, object]] = {}
        """The globals of the user's own modules, by id."""
        self._cls = type(block)
        self._watches: list[_Attributes | _Global | _Contents] = []
        self._seen: dict[int, object] = {id(block): block}
        self._queue: deque[tuple[object, str]] = deque([(type(block), type(block).__name__)])
        self._watch_attributes(block, "self.", declared)
        while self._queue:
            value, name = self._queue.popleft()
            if not isinstance(value, _STATELESS) and id(value) not in self._seen:
                self._seen[id(value)] = value
                self._visit(value, name)

    def change(self) -> str | None:
        """The name of something that has changed since the record was made."""
        return next(filter(None, (watch.change() for watch in self._watches)), None)

    def restore(self) -> None:
        for watch in self._watches:
            watch.restore()

    def _visit(self, value: object, name: str) -> None:
        if len(self._seen) > MAX_OBJECTS:
            raise NotTraceableError(f"{name} holds too many objects to watch")
        if isinstance(value, _RNGS):
            raise NotTraceableError(f"it draws random numbers from {name}")
        if isinstance(value, Iterator):
            raise NotTraceableError(f"{name} is an iterator, which remembers its place")
        if isinstance(value, types.ModuleType):
            if self._is_users(vars(value)):
                self._watch_attributes(value, f"{name}.")
        elif isinstance(value, type):
            self._queue += ((base, base.__name__) for base in value.__bases__)
            module = getattr(sys.modules.get(value.__module__), "__dict__", None)
            if module is None or self._is_users(module):
                ignored = _BEFORE_THE_RUN if value in self._cls.__mro__ else ()
                self._watch_attributes(value, f"{name}.", ignored)
        elif isinstance(value, types.FunctionType):
            self._visit_function(value)
        elif isinstance(value, _LINKED):
            self._queue += ((getattr(value, link, None), name) for link in _LINKS)
        elif isinstance(value, list | dict | set | deque | np.ndarray | array.array):
            self._watches.append(contents := _Contents(value, name))
            self._queue += ((element, name) for element in contents.saved)
        elif isinstance(value, tuple | frozenset):
            self._queue += ((element, name) for element in value)
        else:
            self._watch_attributes(value, f"{name}.")
            self._queue.append((type(value), type(value).__name__))

    def _visit_function(self, function: types.FunctionType) -> None:
        name, code, scope = function.__name__, function.__code__, function.__globals__
        self._watch_attributes(function, f"{name}.")
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if cell != types.CellType():
                self._watch_attributes(cell, variable)
        if not self._is_users(scope):
            return
        self.namespaces[id(scope)] = scope
        self._queue.append((function.__kwdefaults__, f"{name}.__kwdefaults__"))
        for used in _names(code, "GLOBAL"):
            if used in ("globals", "eval", "exec", "__import__") and used not in scope:
                raise NotTraceableError(f"{name} uses {used}()")
            self._watches.append(watch := _Global(scope, used))
            self._queue.append((watch.saved, used))
        for package in (module.partition(".")[0] for module in _names(code, "IMPORT_NAME")):
            spec = None if package in ("", "__main__") else importlib.util.find_spec(package)
            if spec is None or self._is_users({"__name__": package, "__file__": spec.origin}):
                raise NotTraceableError(f"{name} imports {package}; do that at the top of the file")

    def _watch_attributes(self, owner: object, prefix: str, ignored: Collection[str] = ()) -> None:
        self._watches.append(attributes := _Attributes(owner, prefix, ignored))
        self._queue += ((value, prefix + name) for name, value in attributes.saved.items())

    def _is_users(self, namespace: dict[str, object]) -> bool:
        is_ours = str(namespace.get("__name__")).partition(".")[0] == "sideslip"
        return not is_ours and not is_library(namespace, self._cls)


def _names(code: types.CodeType, operation: str) -> dict[str, None]:
    """The names on which the code does this kind of operation."""
    return {step.argval: None for step in instructions(code) if operation in step.opname}
