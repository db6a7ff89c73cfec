"""The errors that reach users. Each message names what is wrong, where, and the remedy."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any


class SideslipError(Exception):
    """Base of every error that Sideslip reports without a traceback."""


class InputError(SideslipError):
    """A file, key, value or argument cannot be used."""


class UnknownNameError(InputError):
    """A key, signal or choice does not exist, whatever the other values are."""


class BuildError(SideslipError):
    """An FMU could not be built."""


class SimulationError(SideslipError):
    """A run stopped early.

    Parameters
    ----------
    message : str
        What went wrong.
    component, signal : str, optional
        Where it went wrong.
    time : float, optional
        When it went wrong, in seconds.
    result : Result, optional
        The signals up to then.
    """

    def __init__(
        self,
        message: str,
        *,
        component: str | None = None,
        signal: str | None = None,
        time: float | None = None,
        result: Any = None,
    ) -> None:
        super().__init__(message)
        self.component = component
        self.signal = signal
        self.time = time
        self.result = result


class SideslipWarning(UserWarning):
    """The work goes on, but the result may not be what the user expects."""


def os_reason(error: Exception) -> str:
    """What went wrong, without the number and the path that an OSError prints."""
    return (isinstance(error, OSError) and error.strerror) or str(error)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them when none is near."""
    names = sorted(known)
    by_lower = {candidate.lower(): candidate for candidate in names}
    near = difflib.get_close_matches(name[:200].lower(), by_lower, n=1)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    if not names:
        return "There is none to choose from."
    more = f", and {len(names) - 30} more" if len(names) > 30 else ""
    return f"Choose from: {', '.join(names[:30])}{more}."


def message_kinds(messages: Iterable[str]) -> Counter[str]:
    """The first of each group of messages that differ only in numbers, and the group's size."""
    first: dict[str, str] = {}
    return Counter(first.setdefault(re.sub(r"-?\d[\d.e+-]*", "", m), m) for m in messages)
