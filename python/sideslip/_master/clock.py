"""Integer time: every instant is a whole number of ticks, so nothing drifts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from sideslip._base.errors import InputError
from sideslip._base.units import UnitError, to_si

MAX_TICKS = 10**10
MIN_STEP = 1e-15

Seconds = float | str
"""A number of seconds, or a string with a unit such as "10 ms"."""


def seconds(value: object, what: str) -> float:
    """Read a finite time."""
    try:
        number = to_si(value, "s")
    except UnitError as error:
        raise InputError(f"{what}: {error}") from None
    if math.isinf(number):
        raise InputError(f"{what}: expected a finite time, not {number}.")
    return number


@dataclass(frozen=True)
class Clock:
    """Tick n is at start + n * step."""

    step: float
    start: float = 0.0

    def __post_init__(self) -> None:
        if self.step < MIN_STEP or self.start + self.step / 16 == self.start:
            raise InputError(
                f"step: {self.step:g} s is too short to advance the time. "
                'Give a positive time such as "1 ms".'
            )

    @cached_property
    def fraction(self) -> tuple[float, float]:
        """The step as a ratio, so that tick 9 of 1 ms is the very number 0.009."""
        ratio = Fraction(self.step).limit_denominator(10**9)
        exact = float(ratio) == self.step and ratio.numerator < 10**5
        return (float(ratio.numerator), float(ratio.denominator)) if exact else (self.step, 1.0)

    def span(self, ticks: int) -> float:
        """The length of so many ticks."""
        numerator, denominator = self.fraction
        return ticks * numerator / denominator

    def time(self, tick: int) -> float:
        """The time of a tick."""
        return self.start + self.span(tick)

    def ticks(self, value: object, what: str, *, least: int = 1) -> int:
        """The number of ticks in a span of time, which must be a whole one."""
        span = seconds(value, what)
        ratio = span / self.step
        if ratio > MAX_TICKS:
            raise InputError(
                f"{what}: {span:g} s is {ratio:.3g} steps of {self.step:g} s, past the limit of "
                f"{MAX_TICKS:.0e}. Shorten it or take a longer step."
            )
        if span < 0 or (least and not span):
            raise InputError(f"{what}: must be positive, not {span:g} s.")
        whole = round(ratio)
        if whole < least or abs(ratio - whole) > 1e-9 + 1e-13 * whole:
            near = sorted({max(math.floor(ratio), 1), math.ceil(ratio)} - {0})
            raise InputError(
                f"{what}: {span!r} s is not a whole number of steps of {self.step!r} s. "
                f"Use {' or '.join(f'{self.span(n):.15g}' for n in near)} s, or change the step."
            )
        return whole
