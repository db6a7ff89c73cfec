"""Stopping a trace before it does what C code would not repeat: output, clocks, randomness."""

from __future__ import annotations

import contextlib
import dis
import functools
import gc
import io
import itertools
import random
import sys
import warnings
from collections.abc import Container, Iterator
from types import CodeType, FrameType
from typing import Any

import casadi as ca
import numpy as np

from sideslip._blocks.tracing.symbols import NotTraceableError

_OUTSIDE = "it uses files or the operating system"
_MODULES = {
    "time": "it reads the clock (self.time is the time of the sample)",
    **dict.fromkeys(("posix", "nt", "io", "_io", "_socket"), _OUTSIDE),
}
_FUNCTIONS = {
    "print": "it prints",
    "input": "it reads the keyboard",
    "breakpoint": "it calls breakpoint()",
    "settrace": "it starts a debugger",
    **dict.fromkeys(("datetime.now", "datetime.today", "date.today"), _MODULES["time"]),
}


@contextlib.contextmanager
def without_effects(namespaces: Container[int]) -> Iterator[None]:
    """`namespaces` holds the ids of the globals of the user's modules."""

    def watch(frame: FrameType, event: str, called: Any) -> None:
        if event == "call" and id(frame.f_globals) in namespaces and _catches(frame.f_code):
            raise NotTraceableError(f"{frame.f_code.co_name} catches exceptions, and C has none")
        if event == "c_call" and (reason := _effect(called, id(frame.f_globals) in namespaces)):
            callers = set(_callers(frame, namespaces))
            if callers.isdisjoint({"importlib", "_frozen_importlib", "casadi"}):
                raise NotTraceableError("it logs" if "logging" in callers else reason)

    previous: Any = sys.getprofile()
    collecting = gc.isenabled()
    gc.disable()  # A collection runs other people's callbacks, whose effects are not the block's.
    sys.setprofile(watch)
    try:
        yield
        # Python drops a profiler that raises, and ignores what is raised in a finaliser.
        if sys.getprofile() is not watch:
            raise NotTraceableError("it has an effect in a finaliser")
    finally:
        if collecting:
            gc.enable()
        # cProfile's profiler is no function.
        sys.setprofile(previous if callable(previous) else None)
        if previous is not None and not callable(previous):
            previous.enable()


@contextlib.contextmanager
def strict_libraries() -> Iterator[None]:
    """Catch what goes wrong in silence: float(SX) is NaN, and SciPy draws from NumPy's RNG."""
    as_float, rng_state = ca.SX.__float__, np.random.get_state()

    def to_float(expression: ca.SX) -> float:
        if not expression.is_constant():
            raise NotTraceableError("a CasADi expression goes where only a plain number will do")
        return float(as_float(expression))

    ca.SX.__float__ = to_float
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    finally:
        ca.SX.__float__ = as_float
        rng_was_used = not all(map(np.array_equal, rng_state, np.random.get_state()))
        if rng_was_used:
            np.random.set_state(rng_state)
    if rng_was_used:
        raise NotTraceableError("it draws random numbers")


def _effect(called: Any, by_user: bool) -> str | None:
    owner = getattr(called, "__self__", None)
    if isinstance(owner, random.Random) or called.__name__ == "urandom":
        return "it draws random numbers"
    if isinstance(owner, io.IOBase):
        return _OUTSIDE
    if called.__name__ == "warn":
        return "it warns" if by_user else None
    return _FUNCTIONS.get(called.__qualname__) or _MODULES.get(called.__module__)


def _callers(frame: FrameType | None, namespaces: Container[int]) -> Iterator[str]:
    """The packages between a call and the user's code."""
    while frame and id(frame.f_globals) not in namespaces:
        yield str(frame.f_globals.get("__name__")).partition(".")[0]
        frame = frame.f_back


@functools.lru_cache(maxsize=256)
def _catches(code: CodeType) -> bool:
    """Whether it has a `try`. In C a division by zero raises nothing for it to catch."""
    steps = [step.opname for step in dis.get_instructions(code)] if code.co_exceptiontable else []
    return "suppress" in code.co_names or any(
        first == "PUSH_EXC_INFO" and second != "WITH_EXCEPT_START"
        for first, second in itertools.pairwise(steps)
    )
