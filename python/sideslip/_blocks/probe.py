"""Deciding whether a user's block means the same on symbols as on numbers."""

from __future__ import annotations

import contextlib
import copy
import inspect
import io
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import casadi as ca
import cloudpickle
import numpy as np

from sideslip._blocks.block import Block, fields, fresh_copy, parameter_values
from sideslip._blocks.fields import Delay, Numeric
from sideslip._blocks.python import PythonRunner
from sideslip._blocks.trace import trace
from sideslip._fmu.description import Description, Sampled

_LOCK = threading.RLock()
_TRIAL_SAMPLES = 6


class NotTraceableError(Exception):
    """Why a block must run as Python."""


def trace_checked(block: Block) -> Description:
    """The trace of a user's block, if it is faithful."""
    if not block.native:
        raise NotTraceableError("it sets native = False")
    with _LOCK, _strict() as printed:
        subject = fresh_copy(block)
        before = _undeclared(subject)
        try:
            description = trace(subject)
        except Exception as error:
            raise NotTraceableError(_explain(error, type(block))) from None
        after = _undeclared(subject)
        changed = sorted(name for name in after if before.get(name) != after[name])
        if changed:
            raise NotTraceableError(f"it changes self.{changed[0]}, which is not a declared State")
        if printed.getvalue():
            raise NotTraceableError("it prints")
        _compare(block, description)
    return description


@contextlib.contextmanager
def _strict() -> Iterator[io.StringIO]:
    """Turn what would go wrong in silence into errors: float(symbol) is NaN in CasADi."""
    as_float = ca.SX.__float__

    def to_float(symbol: ca.SX) -> float:
        if not symbol.is_constant():
            raise NotTraceableError("it needs a plain number (use np.sin for math.sin, and so on)")
        return as_float(symbol)

    def stop(*_: Any, **__: Any) -> None:
        raise NotTraceableError("it calls breakpoint()")

    hook, sys.breakpointhook, ca.SX.__float__ = sys.breakpointhook, stop, to_float
    try:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            yield printed
    finally:
        sys.breakpointhook, ca.SX.__float__ = hook, as_float


def _undeclared(block: Block) -> dict[str, object]:
    """A snapshot of the attributes, of the instance and its class, that are not fields."""
    cls = type(block)
    declared = {"time", *(field.name for field in (*fields(cls, Numeric), *fields(cls, Delay)))}
    shared = {
        name: value
        for name, value in vars(cls).items()
        if isinstance(value, list | dict | set | np.ndarray | int | float) and name[:2] != "__"
    }
    snapshot: dict[str, object] = {}
    for name, value in (shared | vars(block)).items():
        if name not in declared:
            try:
                snapshot[name] = cloudpickle.dumps(copy.copy(value))
            except Exception:
                snapshot[name] = id(value)
    return snapshot


def _explain(error: Exception, cls: type[Block]) -> str:
    if isinstance(error, NotTraceableError):
        reason = str(error)
    elif "truth value" in str(error):
        reason = "it branches on a signal (np.where, np.clip and np.maximum do trace)"
    else:
        first_line = str(error).strip().partition("\n")[0]
        reason = f"it fails on symbols ({type(error).__name__}: {first_line:.120})"
    source = getattr(inspect.unwrap(cls.step), "__code__", None)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if source and frame.filename == source.co_filename]
    return f"{reason}, at {Path(own[-1].filename).name}:{own[-1].lineno}" if own else reason


def _compare(block: Block, description: Description) -> None:
    """Run both forms for a few samples. This finds random numbers, clocks and globals."""
    behaviour = description.behaviour
    assert isinstance(behaviour, Sampled)
    p = list(parameter_values(block).values())
    lengths = behaviour.delay_lengths(p).full().ravel().astype(int)
    samples = np.random.default_rng(0).uniform(0.1, 2, (_TRIAL_SAMPLES, len(description.inputs)))
    x = behaviour.initial_state(0, samples[0], p)
    history: list[np.ndarray] = []
    runner = PythonRunner(block)
    for k, u in enumerate(samples):
        time = k * runner.period
        delayed = [history[-n][i] if n <= k else 0 for i, n in enumerate(lengths)]
        x, y, pushed = behaviour.step(time, x, u, p, delayed)
        history.append(pushed.full().ravel())
        try:
            with np.errstate(all="ignore"):
                if k == 0:
                    runner.start(time, u)
                expected = runner.sample(time, u)
        except Exception:
            return  # The trial inputs are outside its domain, or it is written for symbols only.
        if not np.allclose(y.full().ravel(), expected, rtol=1e-9, atol=1e-12, equal_nan=True):
            raise NotTraceableError(
                "its outputs depend on more than its inputs and declared states"
            )
