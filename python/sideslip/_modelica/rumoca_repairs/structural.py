"""Finds the parameters whose values shaped the model, so that they are not offered as settable.

Rumoca marks only some. Others it replaces by their values and still calls tunable: those in
sizes, ranges, subscripts, `fixed`, and the conditions of components. These places can be told
from the text. Where a name cannot be traced to one declaration, all of that name count.
Defects: `range_bound`, `loop_bound_in_function`.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from casadi import SX

from sideslip._modelica.dae.flatten import FlatModel, Scalar
from sideslip._modelica.dae.scalars import column, key, symbols_in
from sideslip._modelica.dae.storage import Dae
from sideslip._modelica.outline import BRACKETS, ClassOutline, Token
from sideslip._modelica.rumoca_repairs.rewrite import is_mark
from sideslip._modelica.statements import KEYWORDS, Statement, declarations, statements, until

_FIRST_SIZE = {"zeros": 0, "ones": 0, "identity": 0, "fill": 1, "size": 1, "linspace": 2}

# How an expression's value is used.
_VALUE, _SUBSCRIPT, _SHAPE = range(3)


def structural_parameters(dae: Dae, flat: FlatModel) -> set[int]:
    """The keys of their symbols."""
    parameters = flat.with_role("parameter")
    by_part: dict[str, list[Scalar]] = {}
    for scalar in parameters:
        for part in _parts(scalar):
            by_part.setdefault(part, []).append(scalar)
    kept = _kept_references(dae)
    structural = {key(scalar.symbol) for scalar in parameters if scalar.declaration["evaluable"]}
    for file, found in dae.classes:
        if found.kind == "function":
            continue
        declared, own_text = _declared(found), {token.start for token in found.tokens}
        for token, dotted, use in _shaping_names(found):
            if token.word not in by_part or (use == _SUBSCRIPT and (file.path, token.end) in kept):
                continue
            local = not dotted and token.word in declared
            structural.update(
                key(scalar.symbol)
                for scalar in by_part[token.word]
                if not (local and _parts(scalar)[-1] == token.word)
                or (scalar.place.path == file.path and scalar.place.offset in own_text)
            )
    return structural | _shaping_arguments(dae, flat)


def _parts(scalar: Scalar) -> list[str]:
    return re.sub(r"\[[^\]]*\]", "", scalar.name).split(".")


def _kept_references(dae: Dae) -> set[tuple[Path, int]]:
    """Where a name ends that is still a reference to a parameter in the DAE."""
    nodes = (node for node in dae.nodes.values() if node.kind == "coordinate")
    places = (dae.locate(node.provenance) for node in nodes if "parameter" in node.data)
    return {(place.path, place.offset + place.end - place.start) for place in places}


def _shaping_arguments(dae: Dae, flat: FlatModel) -> set[int]:
    """Rumoca makes a copy of a function for the values of the arguments that bound its loops."""
    names: dict[str, set[str]] = {}
    for _, found in dae.classes:
        if found.kind == "function":
            shaping = {token.word for token, _, _ in _shaping_names(found)}
            names.setdefault(found.short_name, set()).update(shaping)
    arguments: list[SX] = []
    for function, values in flat.calls:
        shaping = names.get(function["name"].rpartition(".")[2], set())
        for formal, value in zip(function["parameters"], values, strict=True):
            # An Integer may reach a loop through other variables and functions.
            is_integer = dae.type_of(formal)["scalar"] == "integer"
            if is_integer or formal["name"] in shaping:
                arguments += (element for element in value.flat if isinstance(element, SX))
    parameters = {key(scalar.symbol) for scalar in flat.with_role("parameter")}
    used = (symbols_in(argument) for argument in column(arguments).elements())
    return set().union(*(symbols for symbols in used if symbols <= parameters))


def _declared(found: ClassOutline) -> set[str]:
    """The names of the class's own components and loop indices."""
    indices = {a.word for a, b in itertools.pairwise(found.tokens) if b.word == "in"}
    return indices | {name for name, _ in declarations(found)}


def _shaping_names(found: ClassOutline) -> Iterator[tuple[Token, bool, int]]:
    """Each name that is not used for its value alone, whether a dot precedes it, and its use."""
    for statement in statements(found):
        condition = _condition_start(statement)
        # In an assert, Rumoca decides the if-expressions on parameters.
        is_decided = {"assert", "if"} <= {token.word for token in statement.tokens}
        yield from _walk(statement.tokens[:condition], _SUBSCRIPT if is_decided else _VALUE)
        yield from _walk(statement.tokens[condition:], _SHAPE)


def _condition_start(statement: Statement) -> int:
    """Where the condition of a component, a `while` or a refused construct starts."""
    tokens = statement.tokens
    if tokens[0].word == "while" or is_mark(statement):
        return 0
    at = 0 if statement.section in ("public", "protected") else len(tokens)
    while (at := until(tokens, at + 1, ["if"])) < len(tokens):
        if tokens[at - 1].word not in ("=", "then", "else"):
            break
    return at


def _walk(tokens: Sequence[Token], use: int, call: str = "") -> Iterator[tuple[Token, bool, int]]:
    """Go through a list of expressions: what is between two brackets, say."""
    start = argument = 0
    while start < len(tokens):
        stop = until(tokens, start, (",", ";", "=", ":=", "for"))
        part = tokens[start:stop]
        is_fixed = [token.word for token in tokens[max(start - 2, 0) : start]] == ["fixed", "="]
        is_size = argument >= _FIRST_SIZE.get(call, len(tokens)) or (call, argument) == ("cat", 0)
        is_range = until(part, 0, [":"]) < len(part)
        if (call, argument) not in (("size", 0), ("ndims", 0)):
            yield from _expression(part, _SHAPE if is_fixed or is_size or is_range else use)
        argument += stop < len(tokens) and tokens[stop].word == ","
        start = stop + 1


def _expression(tokens: Sequence[Token], use: int) -> Iterator[tuple[Token, bool, int]]:
    at = 0
    while at < len(tokens):
        token, before = tokens[at], tokens[at - 1] if at else None
        following = tokens[at + 1].word if at + 1 < len(tokens) else ""
        if BRACKETS.get(token.word, 0) > 0:
            closing = until(tokens, at + 1, [])
            named = before.word if before and before.is_name and before.word not in KEYWORDS else ""
            inner = max(use, _SUBSCRIPT) if token.word == "[" and named else use
            yield from _walk(tokens[at + 1 : closing], inner, named if token.word == "(" else "")
            at = closing
        elif use != _VALUE and token.is_name and following not in (".", "("):
            yield token, before is not None and before.word == ".", use
        at += 1
