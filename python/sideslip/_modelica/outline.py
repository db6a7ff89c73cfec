"""A quick look at Modelica text: which classes it declares and which names it mentions.

This is not a parser. It finds what is needed before Rumoca runs, and what Rumoca's DAE omits.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from sideslip._base.errors import InputError

MAX_NESTING = 100

_STRING = r'"[^"\\]*(?:\\.[^"\\]*)*"?'
_NAME = r"[A-Za-z_]\w*|'[^'\\\n]*(?:\\.[^'\\\n]*)*'"
_COMMENT = r"//[^\n]*|/\*.*?(?:\*/|\Z)"
_TOKEN = re.compile(
    rf"{_COMMENT}|({_STRING}|{_NAME}|\d+\.?\d*(?:[eE][-+]?\d+)?|\S)", re.DOTALL | re.ASCII
)
_WORD = re.compile(rf"{_COMMENT}|{_STRING}|({_NAME})", re.DOTALL | re.ASCII)
_MODELS = ("model", "block", "class")
_KINDS = (*_MODELS, "package", "record", "connector", "function", "type", "operator")
_EXPERIMENT = {
    "StartTime": "startTime",
    "StopTime": "stopTime",
    "Tolerance": "tolerance",
    "Interval": "stepSize",
}


@dataclass
class ClassOutline:
    """A class that a file declares."""

    name: str
    kind: str
    partial: bool
    line: int
    description: str = ""
    experiment: dict[str, float] = field(default_factory=dict)

    @property
    def is_model(self) -> bool:
        return self.kind in _MODELS and not self.partial


def mentioned(text: str) -> frozenset[str]:
    """The identifiers outside strings and comments."""
    return frozenset(_WORD.findall(text)) - {""}


def tokens(text: str) -> Iterator[tuple[str, int]]:
    """Each token with its line."""
    line, counted = 1, 0
    for match in _TOKEN.finditer(text):
        if match[1]:
            line += text.count("\n", counted, match.start())
            counted = match.start()
            yield match[1], line


def within(text: str) -> list[str]:
    """The parts of the package name in the file's `within` clause."""
    words = (word for word, _ in tokens(text))
    parts = []
    if next(words, "") == "within":
        for word in words:
            if word == ";":
                break
            parts.append(word)
    return parts[::2]


def declares(text: str, name: str) -> bool:
    """Whether the first class in `text` is called `name`."""
    pairs = itertools.pairwise(word for word, _ in tokens(text))
    return name == next((b for a, b in pairs if a in _KINDS and b not in _KINDS), None)


def classes(text: str, source: object) -> list[ClassOutline]:
    """The classes in `text`, by their full names. Refuses text that is nested too deeply."""
    scanned = [*tokens(text), *[("", 0)] * 4]
    words = [word for word, _ in scanned]
    prefix = within(text)
    found: list[ClassOutline] = []
    opened: list[ClassOutline] = []
    brackets = 0
    for at, (word, line) in enumerate(scanned):
        if word in ("(", "[", "{"):
            brackets += 1
        elif word in (")", "]", "}"):
            brackets -= 1
        elif word == "experiment" and brackets == 1 and opened and words[at + 1] == "(":
            opened[-1].experiment.update(_experiment(words, at + 2))
        elif brackets:
            continue
        elif word in _KINDS and words[at + 1] not in _KINDS:
            name_at = at + 1 + (words[at + 1] == "extends")
            name = ".".join([*([opened[-1].name] if opened else prefix), words[name_at]])
            partial = "partial" in words[max(at - 2, 0) : at]
            found.append(ClassOutline(name, word, partial, line, _string(words[name_at + 1])))
            if words[name_at + 1] != "=":
                opened.append(found[-1])
        elif word == "end" and opened and f".{opened[-1].name}".endswith(f".{words[at + 1]}"):
            opened.pop()
        if brackets + len(opened) > MAX_NESTING:
            raise InputError(
                f"{source}:{line}: brackets or classes are nested deeper than the limit of "
                f"{MAX_NESTING}. Give parts of the expression names of their own."
            )
    return found


def _string(token: str) -> str:
    return re.sub(r"\\([\"'\\?])", r"\1", token[1:-1]) if token.startswith('"') else ""


def _experiment(words: list[str], start: int) -> dict[str, float]:
    """The settings of an experiment annotation that are plain numbers."""
    settings = {}
    for setting in "".join(words[start : start + 200]).partition(")")[0].split(","):
        key, _, value = setting.partition("=")
        with contextlib.suppress(KeyError, ValueError):
            if math.isfinite(float(value)):
                settings[_EXPERIMENT[key]] = float(value)
    return settings
