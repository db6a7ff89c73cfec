"""Edits to Rumoca's copy of the source, for what Rumoca would drop or does not know.

No edit moves a line.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from sideslip._modelica.dae.evaluate import AssertCondition
from sideslip._modelica.dae.refusals import USE_CONTINUOUS
from sideslip._modelica.errors import unsupported
from sideslip._modelica.outline import BLOCKS, ClassOutline, one_line
from sideslip._modelica.sources import Edit, SourceFile, used_classes
from sideslip._modelica.statements import (
    KEYWORDS,
    CompoundStatement,
    Statement,
    arguments,
    statements,
    until,
)

_MARK = "sideslip refuses line "
"""Starts the message of an assert that stands for a construct. If the assert can fail, the
construct is part of the model, and not in a class or branch that is switched off."""

_NESTED_ASSERT = "a nested `assert` on something that may not exist"
_MARK_REMEDIES = {
    "`when`": USE_CONTINUOUS,
    _NESTED_ASSERT: "Put it directly under the `if` that says whether that exists",
}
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

Change = tuple[SourceFile, list[Edit]]


def prepare(files: Sequence[SourceFile], name: str) -> list[SourceFile]:
    """Mark the constructs that would vanish, and spell out the missing built-in functions.

    Defects: `dropped_call`, `unknown_built_in`.
    """
    classes = used_classes(files, name)
    builtin = _EQUIVALENTS.keys() - {found.short_name for _, found in classes}
    changes = [(file, [*_marks(found), *_spelled_out(found, builtin)]) for file, found in classes]
    return [*changed(files, changes), SourceFile(Path("<built-in>"), _SYMMETRIC)]


def hoists(files: Sequence[SourceFile], name: str) -> list[list[Change]]:
    """For each assert in an if-equation, where Rumoca would often drop it, the ways to save it.

    The first moves it behind that equation. This fails if it names what exists only in its
    branch, so the others leave it in place and mark that branch, or the outermost one.
    Defect: `dropped_assert`.
    """
    classes = used_classes(files, name)
    return [
        [(file, edits) for edits in ways] for file, found in classes for ways in _hoisted(found)
    ]


def changed(files: Sequence[SourceFile], changes: Sequence[Change]) -> list[SourceFile]:
    return [
        file.edited(edit for where, edits in changes if where is file for edit in edits)
        for file in files
    ]


def _marks(found: ClassOutline) -> Iterator[Edit]:
    for statement in statements(found):
        tokens, first = statement.tokens, statement.tokens[0]
        if statement.section not in ("equation", "algorithm") or _in_when(statement):
            continue
        if statement.section == "algorithm" and not statement.initial:
            continue
        opening = next((at for at, token in enumerate(tokens) if token.word == "("), 0)
        name = "".join(token.word for token in tokens[:opening])
        is_call = re.fullmatch(r"[\w.]+", name) and until(tokens, 0, ["=", ":="]) == len(tokens)
        if first.word == "when":
            construct = "`when`"
        elif is_call and first.word not in (*_KEPT_CALLS, *BLOCKS, "elseif", "elsewhen"):
            construct = "`terminate`" if name == "terminate" else f"calling `{name}` on its own"
        else:
            continue
        yield first.start, first.start, f'assert(time < 0, "{_MARK}{first.line} {construct}"); '


def is_mark(statement: Statement) -> bool:
    """Whether it is an assert that stands for a construct."""
    return any(token.word.startswith(f'"{_MARK}') for token in statement.tokens)


def refuse_mark(check: AssertCondition) -> None:
    """Raise if the assert stands for a construct."""
    if marked := _marked(check):
        place, construct = marked
        raise unsupported(place, construct, _MARK_REMEDIES.get(construct, "Remove it"))


def is_needless_mark(check: AssertCondition, stated: Sequence[AssertCondition]) -> bool:
    """Whether it stands for an assert that Rumoca has kept after all."""
    place, construct = _marked(check) or ("", "")
    return construct == _NESTED_ASSERT and any(
        str(other.place) == place and other.message and not _marked(other) for other in stated
    )


def _marked(check: AssertCondition) -> tuple[str, str] | None:
    """The place and the name of the construct that an assert stands for."""
    if not check.message.startswith(_MARK):
        return None
    line, construct = check.message.removeprefix(_MARK).split(" ", 1)
    return f"{check.place.path}:{line}", construct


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


def _hoisted(found: ClassOutline) -> Iterator[list[list[Edit]]]:
    # Only after the whole class has been read is it known where each block ends.
    for statement in list(statements(found)):
        tokens = statement.tokens
        if statement.section != "equation" or tokens[0].word != "assert" or _in_when(statement):
            continue
        if inside := list(itertools.dropwhile(lambda b: b[0].keyword != "if", statement.inside)):
            end = inside[0][0].end
            emptied = tokens[0].start, tokens[-1].end, 'assert(true, "")'
            stated = [one_line(argument) for argument in arguments(tokens, 1)]
            mark = ["time < 0", f'"{_MARK}{tokens[0].line} {_NESTED_ASSERT}"']
            yield [
                [emptied, (end, end, _guarded(stated, inside))],
                [(end, end, _guarded(mark, inside))],
                [(end, end, _guarded(mark, inside[:1]))],
            ]


def _guarded(given: Sequence[str], inside: Sequence[tuple[CompoundStatement, int]]) -> str:
    """An assert with the conditions of the enclosing branches made part of its own."""
    named = [re.match(r"condition ?=", argument) for argument in given]
    position = next((i for i, match in enumerate(named) if match), 0)
    label = "condition=" if any(named) else ""
    condition = re.sub(r"^condition ?=", "", given[position])
    before, after = "", ""
    for block, branch in reversed(inside):
        if block.keyword == "for":
            before, after = f"for {one_line(block.heads[0])} loop {before}", f"{after} end for;"
            continue
        for at, head in reversed(list(enumerate(block.heads[: branch + 1]))):
            skip = f"{'not ' * (at == branch)}({one_line(head)})"
            condition = f"{skip} or ({condition})" if head else condition
    guarded = [*given[:position], label + condition, *given[position + 1 :]]
    return f" {before}assert({', '.join(guarded)});{after}"
