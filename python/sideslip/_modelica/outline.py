"""A quick look at Modelica text: which classes it declares and which names it mentions.

This is not a parser. It finds what is needed before Rumoca runs, and what Rumoca's DAE omits.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sideslip._base.errors import InputError

MAX_NESTING = 100
BRACKETS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
BLOCKS = ("if", "for", "when", "while")

_STRING = r'"[^"\\]*(?:\\.[^"\\]*)*"?'
_NAME = r"[A-Za-z_]\w*|'[^'\\\n]*(?:\\.[^'\\\n]*)*'"
_COMMENT = r"//[^\n]*|/\*.*?(?:\*/|\Z)"
_TOKEN = re.compile(
    rf"{_COMMENT}|({_STRING}|{_NAME}|\d+\.?\d*(?:[eE][-+]?\d+)?|[:<>=]=|(?u:\S))",
    re.DOTALL | re.ASCII,
)
_WORD = re.compile(rf"{_COMMENT}|{_STRING}|({_NAME})", re.DOTALL | re.ASCII)
_MODELS = ("model", "block", "class")
KINDS = (*_MODELS, "package", "record", "connector", "function", "type", "operator")
_EXPERIMENT = {
    "StartTime": "startTime",
    "StopTime": "stopTime",
    "Tolerance": "tolerance",
    "Interval": "stepSize",
}


class Token(NamedTuple):
    word: str
    line: int
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.word)

    @property
    def is_name(self) -> bool:
        return self.word[:1].isalpha() or self.word.startswith(("_", "'"))


@dataclass
class ClassOutline:
    """A class that a file declares."""

    name: str
    kind: str
    partial: bool
    place: str
    start: int
    description: str = ""
    end: int = 0
    tokens: list[Token] = field(default_factory=list)
    """Its own text, without annotations and without the classes nested in it."""
    experiment: dict[str, float] = field(default_factory=dict)

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def is_model(self) -> bool:
        return self.kind in _MODELS and not self.partial


def mentioned(text: str) -> frozenset[str]:
    """The identifiers outside strings and comments."""
    return frozenset(_WORD.findall(text)) - {""}


def tokens(text: str) -> Iterator[Token]:
    """The words, numbers, strings and signs, without comments."""
    line, counted = 1, 0
    for match in _TOKEN.finditer(text):
        if match[1]:
            line += text.count("\n", counted, match.start())
            counted = match.start()
            yield Token(match[1], line, counted)


def within(text: str) -> list[str]:
    """The parts of the package name in the file's `within` clause."""
    words = (token.word for token in tokens(text))
    if next(words, "") != "within":
        return []
    return list(itertools.takewhile(lambda word: word != ";", words))[::2]


def first_class(text: str) -> str:
    """The name of the first class in `text`, or "" if there is none."""
    pairs = itertools.pairwise(token.word for token in tokens(text))
    return next((b for a, b in pairs if a in KINDS and b not in KINDS), "")


def one_line(stretch: Sequence[Token]) -> str:
    """The tokens with a space wherever the source had a gap."""
    words = (
        " " * (at > 0 and stretch[at - 1].end < token.start) + token.word
        for at, token in enumerate(stretch)
    )
    return "".join(words).replace("\n", "\\n")


def classes(text: str, source: object) -> list[ClassOutline]:
    """The classes in `text`, by their full names. Refuses text that is nested too deeply."""
    scanned = [*tokens(text), *[Token("", 0, len(text))] * 4]
    words = [token.word for token in scanned]
    prefix = within(text)
    found: list[ClassOutline] = []
    opened: list[ClassOutline] = []
    brackets, in_annotation = 0, False
    for at, token in enumerate(scanned[:-4]):
        word = token.word
        brackets += BRACKETS.get(word, 0)
        if brackets + len(opened) > MAX_NESTING:
            raise InputError(
                f"{source}:{token.line}: brackets or classes are nested deeper than the limit of "
                f"{MAX_NESTING}. Give parts of the expression names of their own."
            )
        if in_annotation or (word == "annotation" and not brackets):
            in_annotation = word == "annotation" or brackets > 0
            if word == "experiment" and brackets == 1 and opened:
                opened[-1].experiment.update(_experiment(words, at + 2))
            continue
        if not brackets and word in KINDS and words[at + 1] not in KINDS:
            name_at = at + 1 + (words[at + 1] == "extends")
            name = ".".join([*([opened[-1].name] if opened else prefix), words[name_at]])
            partial = "partial" in words[max(at - 2, 0) : at]
            description = _string(words[name_at + 1])
            place = f"{source}:{token.line}"
            found.append(ClassOutline(name, word, partial, place, token.start, description))
            if words[name_at + 1] != "=":
                opened.append(found[-1])
        elif word == "end" and opened and f".{opened[-1].name}".endswith(f".{words[at + 1]}"):
            opened.pop().end = token.start
        elif opened and (words[at - 1] != "end" or word in BLOCKS or brackets):
            opened[-1].tokens.append(token)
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
