"""Inputs and outputs of blocks, declared by the name of a vehicle signal."""

from __future__ import annotations

from sideslip._blocks.fields import Input, Output
from sideslip._signals import SIGNALS, WHEELS, Signal


def reads(name: str, *, start: float = 0.0, optional: bool = False) -> Input:
    """The input for a signal; for a wheel quantity such as "mu", the vector of four."""
    signal, each = _look_up(name)
    return Input(signal.unit, signal.description, start=start, each=each, optional=optional)


def writes(name: str) -> Output:
    """The output for a signal; for a wheel quantity such as "brake_cmd", the vector of four."""
    signal, each = _look_up(name)
    return Output(signal.unit, signal.description, each=each)


def _look_up(name: str) -> tuple[Signal, tuple[str, ...]]:
    return (SIGNALS[name], ()) if name in SIGNALS else (SIGNALS[f"{name}_{WHEELS[0]}"], WHEELS)
