"""Splits a class's text into declarations, equations and statements."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from sideslip._modelica.outline import BLOCKS, BRACKETS, ClassOutline, Token

KEYWORDS = ("if", "then", "else", "elseif", "and", "or", "not", "in", "loop", "equation")
"""Those that an expression may follow."""

_SECTIONS = ("equation", "algorithm", "public", "protected", "external")
_HEADS = {
    **dict.fromkeys(("if", "elseif", "when", "elsewhen"), "then"),
    **dict.fromkeys(("for", "while"), "loop"),
}


@dataclass
class CompoundStatement:
    """An `if`, `for`, `when` or `while`."""

    keyword: str
    heads: list[Sequence[Token]] = field(default_factory=list)
    """The condition or indices of each branch. That of an `else` is empty."""
    end: int = 0
    """The offset after its closing semicolon, once that has been reached."""


@dataclass(frozen=True)
class Statement:
    """Text up to a semicolon, or the head of a block up to its `then` or `loop`."""

    tokens: Sequence[Token]
    section: str
    initial: bool
    inside: Sequence[tuple[CompoundStatement, int]]
    """The enclosing blocks, outermost first, each with the branch that holds the statement."""


def until(tokens: Sequence[Token], start: int, words: Sequence[str]) -> int:
    """The position of the first of `words` outside brackets, or of an unmatched closing one."""
    depth = 0
    for at in range(start, len(tokens)):
        depth += BRACKETS.get(tokens[at].word, 0)
        if depth < 0 or (not depth and tokens[at].word in words):
            return at
    return len(tokens)


def arguments(tokens: Sequence[Token], opening: int) -> Iterator[Sequence[Token]]:
    """The arguments of the call whose bracket stands at `opening`."""
    start, closing = opening + 1, until(tokens, opening + 1, [])
    while start < closing:
        stop = until(tokens, start, [","])
        yield tokens[start:stop]
        start = stop + 1


def statements(found: ClassOutline) -> Iterator[Statement]:
    tokens = found.tokens
    section, initial = "public", False
    blocks: list[CompoundStatement] = []
    at = 0
    while at < len(tokens):
        word, stop = tokens[at].word, at
        inside = [(block, len(block.heads) - 1) for block in blocks]
        if word in _SECTIONS:
            section, initial = word, tokens[at - 1].word == "initial"
        elif word == "end" and blocks:
            stop = min(until(tokens, at, [";"]), len(tokens) - 1)
            blocks.pop().end = tokens[stop].end
        elif word == "else" and blocks:
            blocks[-1].heads.append(())
        elif word in _HEADS and (word in BLOCKS or blocks):
            stop = until(tokens, at, [_HEADS[word]])
            blocks += [CompoundStatement(word)] * (word in BLOCKS)
            blocks[-1].heads.append(tokens[at + 1 : stop])
            yield Statement(tokens[at:stop], section, initial, inside)
        elif word != ";":
            stop = until(tokens, at, (";", *_SECTIONS))
            if stop > at:
                yield Statement(tokens[at:stop], section, initial, inside)
                stop -= 1
        at = stop + 1


def declarations(found: ClassOutline) -> Iterator[tuple[str, list[str]]]:
    """Each component of the class, with the words of its prefixes and type."""
    for statement in statements(found):
        if statement.section not in ("public", "protected"):
            continue
        words: list[str] = []
        depth = 0
        tokens = statement.tokens
        for at, (before, token) in enumerate(itertools.pairwise(tokens), 2):
            depth += BRACKETS.get(before.word, 0)
            follows_type = before.is_name and before.word not in KEYWORDS
            if not depth and token.is_name and (follows_type or before.word in (",", "]")):
                # A type that follows a prefix passes for a name too, which does no harm.
                words = words + [before.word] * follows_type
                if at == len(tokens) or tokens[at].word != ".":
                    yield token.word, words
