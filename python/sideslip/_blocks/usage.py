"""Fields of a user's block that its code leaves idle, and files that it opens while it runs."""

from __future__ import annotations

import contextlib
import dis
import functools
import inspect
import io
import os
import site
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from sideslip._blocks.block import Block, fields
from sideslip._blocks.fields import Delay, Output, Parameter

_REFLECTION = {"setattr", "getattr", "vars", "__dict__"}
_EFFECTS = ("socket.", "subprocess.", "os.system", "os.exec", "os.remove", "os.rename", "os.mkdir")
_trial = threading.local()


def unassigned_outputs(cls: type) -> list[Output]:
    """The outputs that no code of the block assigns."""
    loaded, stored = _attributes(cls)
    if loaded & _REFLECTION:
        return []
    # An array can be changed in place.
    return [
        f for f in fields(cls, Output) if f.name not in (stored | loaded if f.shape else stored)
    ]


def unread_parameters(cls: type) -> list[Parameter]:
    """The parameters that only `design` reads, or nothing does."""
    loaded = _attributes(cls)[0] | {"period", *(line.seconds for line in fields(cls, Delay))}
    if loaded & _REFLECTION:
        return []
    return [field for field in fields(cls, Parameter) if field.name not in loaded]


@functools.lru_cache(maxsize=64)
def _attributes(cls: type) -> tuple[set[str], set[str]]:
    """The names that the code behind `initialise` and `step` may read, and those it may assign."""
    loaded, stored = {"initialise", "step"}, set[str]()
    seen: set[CodeType] = set()
    namespaces: list[Mapping[str, object]] = [
        vars(b) for b in cls.__mro__ if b not in Block.__mro__
    ]
    while found := [f for f in _functions(namespaces, loaded, cls) if f.__code__ not in seen]:
        for function in found:
            seen.add(function.__code__)
            for step in instructions(function.__code__):
                if step.opname == "STORE_ATTR":
                    stored.add(step.argval)
                elif step.opcode in dis.hasname:
                    loaded.add(step.argval)
            namespaces += [function.__globals__, inspect.getclosurevars(function).nonlocals]
    return loaded, stored


def _functions(
    namespaces: list[Mapping[str, object]], names: set[str], cls: type
) -> Iterator[FunctionType]:
    """The block's own functions of these names, also within the classes and modules at hand."""
    for namespace in {id(each): each for each in namespaces}.values():
        for name, value in list(namespace.items()):
            is_class = isinstance(value, type) and not issubclass(value, Block)
            inner = vars(value) if is_class or inspect.ismodule(value) else {name: value}
            for key in names.union(["__call__"]).intersection(inner):
                function: Any = inner[key]
                function = function.fget if isinstance(function, property) else function
                function = inspect.unwrap(getattr(function, "__func__", function))
                if inspect.isfunction(function) and not is_library(function.__globals__, cls):
                    yield function


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of the code, and of any that it defines."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def is_library(namespace: Mapping[str, object], cls: type) -> bool:
    """Whether these globals are of the standard library, or of an installed package.

    The packages that define `cls` and its bases are the block's own, wherever they lie.
    """
    package = str(namespace.get("__name__")).partition(".")[0]
    own = {base.__module__.partition(".")[0] for base in cls.__mro__}
    folders = (*site.getsitepackages(), site.getusersitepackages())
    is_installed = str(namespace.get("__file__")).startswith(folders)
    return package in sys.stdlib_module_names or (is_installed and package not in own)


def _is_installed(file: str) -> bool:
    """Whether it belongs to Python, to an installed package or to the operating system."""
    roots = (sys.prefix, sys.base_prefix, "/proc", "/sys", "/dev", "/etc", "/usr")
    return "site-packages" in file or file.startswith(tuple(root + os.sep for root in roots))


class _EffectError(BaseException):
    """The trial ends before the block acts on the world."""


def files_read(action: Callable[[], object]) -> list[str]:
    """The user's files that `action` opens, until it fails or would have an effect.

    Only a FileNotFoundError is passed on.
    """
    _install_hook()
    _trial.opened = opened = list[str]()
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            action()
    except FileNotFoundError:
        raise
    except (Exception, _EffectError):
        pass
    finally:
        del _trial.opened
    ours = str(Path(__file__).parents[1])
    return [
        file
        for file in dict.fromkeys(opened)
        if not (_is_installed(file) or file.startswith(ours) or file.endswith((".py", ".pyc")))
    ]


@functools.cache
def _install_hook() -> None:
    """An audit hook cannot be removed, so there is one, which is idle outside a trial."""

    def hook(event: str, arguments: tuple) -> None:
        if "opened" not in vars(_trial):
            return
        if event == "open" and not isinstance(arguments[0], int):
            file = os.fsdecode(arguments[0])
            if not arguments[2] & (os.O_WRONLY | os.O_RDWR):
                _trial.opened.append(file)
            elif not _is_installed(file):
                raise _EffectError
        elif event.startswith(_EFFECTS) or event == "builtins.breakpoint":
            raise _EffectError

    sys.addaudithook(hook)
