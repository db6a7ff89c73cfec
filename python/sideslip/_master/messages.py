"""What the FMUs log: warnings for the user, and the explanation of a failure."""

from __future__ import annotations

import warnings
from collections import defaultdict, deque
from collections.abc import Iterable

from sideslip._base.errors import SideslipWarning
from sideslip._master.native import Message, take_messages

MAX_WARNINGS = 5
"""Shown for each component in a run."""
MAX_NOTES = 3
"""Messages of status OK that an explanation quotes."""


class MessageLog:
    """The messages of the FMUs of one simulation. `names` are the components', by token."""

    def __init__(self) -> None:
        take_messages()
        take_messages(notes=True)
        self.names: dict[int, str] = {}
        self._shown: dict[int, set[str]] = defaultdict(set)
        self._withheld: dict[int, deque[str]] = defaultdict(lambda: deque(maxlen=MAX_NOTES))

    def explanation(self, token: int) -> list[str]:
        """What an FMU has logged up to its failure. The others' messages become warnings."""
        messages = take_messages()
        others = [m for m in messages if m.token != token and m.token in self.names]
        self._show(others)
        notes = [m.text for m in take_messages(notes=True) if m.token == token][-MAX_NOTES:]
        own = [m for m in messages if m not in others]
        return list(
            dict.fromkeys(filter(None, [*notes, *self._withheld[token], *(m.text for m in own)]))
        )

    def warn(self) -> None:
        """Pass on what has been logged, for all is well so far."""
        self._show(take_messages())

    def _show(self, messages: Iterable[Message]) -> None:
        for token, _, text in messages:
            shown = self._shown[token]
            if text in shown:
                continue
            if len(shown) == MAX_WARNINGS:
                self._withheld[token].append(text)
                continue
            shown.add(text)
            name = self.names.get(token, "an FMU")
            warnings.warn(f"{name}: {text}", SideslipWarning, stacklevel=5)
