"""The trace of a user's block, or the reason why it has none."""

from __future__ import annotations

import dataclasses
import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

import casadi as ca
import cloudpickle
import numpy as np

from sideslip._base.cache import MemoryCache
from sideslip._base.errors import InputError
from sideslip._blocks.block import Block, fields, fresh_copy, parameter_values
from sideslip._blocks.fields import Delay, Numeric
from sideslip._blocks.python import PythonRunner
from sideslip._blocks.trace import trace
from sideslip._blocks.traced import Traced, content
from sideslip._blocks.tracing.effects import strict_libraries
from sideslip._blocks.tracing.paths import PathTracer
from sideslip._blocks.tracing.proxies import with_proxies
from sideslip._blocks.tracing.snapshot import Snapshot
from sideslip._blocks.tracing.symbols import NotTraceableError
from sideslip._fmu.description import Description, Sampled

_TRIAL_SAMPLES = 40
_LOCK = threading.RLock()

_traces: MemoryCache[tuple[Snapshot, Traced]] = MemoryCache(16)


def trace_checked(block: Block) -> Traced:
    """Trace a user's block, unless nothing that it can reach has changed since the last time."""
    cls: type = type(block)
    declared = _declared(cls)
    try:
        others = cloudpickle.dumps({k: v for k, v in vars(block).items() if k not in declared})
    except (TypeError, ValueError, RuntimeError, pickle.PicklingError):
        others = b""

    def attempt() -> tuple[Snapshot, Traced]:
        subject = fresh_copy(block)
        snapshot = Snapshot(subject, declared)
        return snapshot, _attempt(block, subject, snapshot)

    with _LOCK:
        try:
            return _traces.get((cls, others), attempt, lambda e: others and not e[0].change())[1]
        except NotTraceableError as error:
            return Traced(None, str(error))


def trace_unchecked(block: Block) -> Description:
    """Trace a built-in block that is written as a user's. The tests compare it with Python."""
    packages = ("sideslip._control.", "sideslip._vehicle.")
    ours = [
        vars(module) for name, module in sys.modules.copy().items() if name.startswith(packages)
    ]
    with _LOCK, with_proxies(ours):
        found = trace(block, PathTracer(block, Snapshot(block, _declared(type(block)))).run)
    assert isinstance(found.behaviour, Sampled)
    return dataclasses.replace(found, behaviour=dataclasses.replace(found.behaviour, previews=True))


def _declared(cls: type[Block]) -> set[str]:
    return {"time", "_given", *(f.name for f in (*fields(cls, Numeric), *fields(cls, Delay)))}


def _attempt(block: Block, subject: Block, snapshot: Snapshot) -> Traced:
    try:
        with strict_libraries():
            with with_proxies(snapshot.namespaces.values()):
                description = trace(subject, PathTracer(subject, snapshot).run)
            _compare(block, description)
    except (Exception, SystemExit) as error:
        return Traced(None, _explain(error, snapshot))
    finally:
        snapshot.restore()
    return Traced(description, key=content(description))


def _explain(error: BaseException, snapshot: Snapshot) -> str:
    cause = error.__cause__ if isinstance(error.__cause__, NotTraceableError) else error
    if isinstance(cause, NotTraceableError):
        reason = str(cause)
    else:
        first_line = str(error).strip().partition("\n")[0]
        reason = f"tracing it raised {type(error).__name__} ({first_line:.120})"
    places = [
        f", at {Path(frame.f_code.co_filename).name}:{line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if id(frame.f_globals) in snapshot.namespaces
    ]
    return reason + "".join(places[-1:])


def _compare(block: Block, description: Description) -> None:
    """Run both forms on inputs of either sign and of many sizes."""
    rng, shape = np.random.default_rng(0), (_TRIAL_SAMPLES, len(description.inputs))
    positive = 10 ** rng.uniform(-2, 1.5, shape)
    for inputs in (positive, positive * rng.choice([-1, -1, 0, 1, 1], shape)):
        runner, traced = PythonRunner(block), _sampler(block, description, inputs[0])
        for k, u in enumerate(inputs):
            try:
                if k == 0:
                    runner.start(0.0, u)
                expected = runner.sample(k * runner.period, u)
            except (ArithmeticError, ValueError, InputError):
                break  # These inputs are outside its domain.
            y = traced(k * runner.period, u)
            if not np.allclose(y, expected, rtol=1e-7, atol=1e-9, equal_nan=True):
                raise NotTraceableError("its trace gave other outputs than Python in a trial")


def _sampler(
    block: Block, description: Description, first: np.ndarray
) -> Callable[[float, np.ndarray], list[float]]:
    """Takes samples of a description, as runtime/sampled.c does."""
    behaviour = description.behaviour
    assert isinstance(behaviour, Sampled)
    p = ca.DM(list(parameter_values(block).values()))
    lengths = [int(length) for length in behaviour.delay_lengths(p).elements()]
    x = behaviour.initial_state(0, first, p)
    history: list[Sequence[float]] = []

    def sample(time: float, u: np.ndarray) -> list[float]:
        nonlocal x
        delayed = [history[-n][i] if n <= len(history) else 0 for i, n in enumerate(lengths)]
        x, y, pushed = behaviour.step(time, x, u, p, delayed)
        history.append(pushed.elements())
        return y.elements()

    return sample
