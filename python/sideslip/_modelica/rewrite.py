"""Edits to Rumoca's copy of the source, for what Rumoca would drop or does not know.

No edit moves a line.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from sideslip._modelica.dae import Dae
from sideslip._modelica.outline import ClassOutline, Token
from sideslip._modelica.sources import SourceFile, used_classes
from sideslip._modelica.statements import KEYWORDS, Block, Statement, statements, until

MARK = "sideslip refuses line "
"""Starts the message of an assert that stands for a construct. If the assert reaches the DAE, the
construct is part of the model, and not in a class or branch that is switched off."""

_KEPT_CALLS = ("assert", "connect", "Connections", "reinit")
_SYMMETRIC = """
function sideslipSymmetric
  input Real a[:, :];
  output Real b[size(a, 1), size(a, 1)];
algorithm
  for i in 1:size(a, 1) loop
    for j in 1:size(a, 1) loop
      b[i, j] := if i <= j then a[i, j] else a[j, i];
    end for;
  end for;
end sideslipSymmetric;
"""
_EQUIVALENTS = {
    "scalar": ("sum(", ")"),
    "ndims": ("size(size(", "), 1)"),
    "matrix": ("[", "]"),
    "symmetric": ("sideslipSymmetric(", ")"),
}

Edit = tuple[int, int, str]
"""Replace the text between two offsets."""


def prepare(files: Sequence[SourceFile], name: str) -> list[SourceFile]:
    """Mark the constructs that would vanish, and spell out the missing built-in functions."""
    classes = used_classes(files, name)
    builtin = _EQUIVALENTS.keys() - {found.name.rpartition(".")[2] for _, found in classes}
    edited = _edited(files, classes, lambda found: [*_marks(found), *_spelled_out(found, builtin)])
    return [*edited, SourceFile(Path("<built-in>"), _SYMMETRIC)]


def hoist_asserts(files: Sequence[SourceFile], dae: Dae) -> list[SourceFile]:
    """Repeat after its if-equation each assert that is under a condition that changes over time.

    Rumoca drops those. It does keep the ones under conditions on parameters.
    """
    varying = {"time", "initial"} | {
        re.sub(r"\[[^\]]*\]", "", variable["name"]).rpartition(".")[2]
        for variable in dae.storage["variables"]
        if variable["role"] not in ("parameter", "constant")
    }
    return _edited(files, dae.classes, lambda found: _hoisted(found, varying))


def _edited(
    files: Sequence[SourceFile],
    classes: Iterable[tuple[SourceFile, ClassOutline]],
    find: Callable[[ClassOutline], Iterable[Edit]],
) -> list[SourceFile]:
    edits: dict[Path, list[Edit]] = {}
    for file, found in classes:
        edits.setdefault(file.path, []).extend(find(found))
    result = []
    for file in files:
        text = file.text
        for start, stop, new in sorted(edits.get(file.path, ()), reverse=True):
            text = text[:start] + new + "\n" * text.count("\n", start, stop) + text[stop:]
        result.append(file if text == file.text else SourceFile(file.path, text))
    return result


def _marks(found: ClassOutline) -> Iterator[Edit]:
    for statement in statements(found):
        tokens, first = statement.tokens, statement.tokens[0]
        if statement.section != "equation" or _in_when(statement):
            continue
        opening = next((at for at, token in enumerate(tokens) if token.word == "("), 0)
        name = "".join(token.word for token in tokens[:opening])
        is_call = re.fullmatch(r"[\w.]+", name) and until(tokens, 0, ["="]) == len(tokens)
        if first.word == "when":
            construct = "`when`"
        elif is_call and first.word not in (*_KEPT_CALLS, "if", "elseif", "elsewhen", "for"):
            construct = "`terminate`" if name == "terminate" else f"calling `{name}` as an equation"
        else:
            continue
        yield first.start, first.start, f'assert(time < 0, "{MARK}{first.line} {construct}"); '


def _in_when(statement: Statement) -> bool:
    return any(block.keyword == "when" for block, _ in statement.inside)


def _spelled_out(found: ClassOutline, names: set[str]) -> Iterator[Edit]:
    tokens = found.tokens
    for at, (token, following) in enumerate(itertools.pairwise(tokens)):
        # After a name or a comma, it may be a declaration or modifier of a component.
        before = tokens[at - 1]
        declared = before.word in (".", "]") or (before.is_name and before.word not in KEYWORDS)
        if token.word in names and following.word == "(" and not declared:
            closing = until(tokens, at + 2, [])
            if closing < len(tokens) and until(tokens, at + 2, ["="]) == closing:
                opening_text, closing_text = _EQUIVALENTS[token.word]
                yield token.start, following.end, opening_text
                yield tokens[closing].start, tokens[closing].end, closing_text


def _hoisted(found: ClassOutline, varying: set[str]) -> Iterator[Edit]:
    # Only after the whole class has been read is it known where each block ends.
    for statement in list(statements(found)):
        if statement.section != "equation" or statement.tokens[0].word != "assert":
            continue
        inside = list(
            itertools.dropwhile(
                lambda pair: (
                    pair[0].keyword != "if"
                    or not any(token.word in varying for head in pair[0].heads for token in head)
                ),
                statement.inside,
            )
        )
        if inside and not _in_when(statement):
            end = inside[0][0].end
            yield end, end, _guarded(statement.tokens, inside)


def _guarded(call: Sequence[Token], inside: Sequence[tuple[Block, int]]) -> str:
    """The assert with the conditions of the enclosing branches made part of its own."""
    arguments, at = [], 2
    while at < len(call) and call[at - 1].word != ")":
        stop = until(call, at, [","])
        arguments.append(_text(call[at:stop]))
        at = stop + 1
    named = [re.match(r"condition ?=", argument) for argument in arguments]
    position = next((i for i, match in enumerate(named) if match), 0)
    label = "condition=" if any(named) else ""
    condition = re.sub(r"^condition ?=", "", arguments[position])
    before, after = "", ""
    for block, branch in reversed(inside):
        if block.keyword == "for":
            before, after = f"for {_text(block.heads[0])} loop {before}", f"{after} end for;"
            continue
        if block.heads[branch]:
            condition = f"if {_text(block.heads[branch])} then ({condition}) else true"
        for earlier in reversed(block.heads[:branch]):
            condition = f"if {_text(earlier)} then true else ({condition})"
    arguments[position] = label + condition
    return f" {before}assert({', '.join(arguments)});{after}"


def _text(tokens: Sequence[Token]) -> str:
    """On one line, with a space wherever the source had a gap."""
    words = (
        " " * (at > 0 and tokens[at - 1].end < token.start) + token.word
        for at, token in enumerate(tokens)
    )
    return "".join(words).replace("\n", "\\n")
