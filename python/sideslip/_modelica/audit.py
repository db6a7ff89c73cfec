"""Compares Rumoca's variables with our own reading of the modifiers."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterator
from typing import Any

from sideslip._modelica.dae import Dae, unsupported
from sideslip._modelica.instances import Applied, Instance, Member
from sideslip._modelica.modifiers import ATTRIBUTES, lost
from sideslip._modelica.outline import one_line
from sideslip._modelica.reach import references
from sideslip._modelica.syntax import Component, Name


def audit(model: Instance, dae: Dae) -> dict[str, str]:
    """Raise unless each variable has the declaration and the values that it should have.

    Returns each parameter that got a copy of another's value, with the one that it should follow.
    """
    variables, copies = model.variables(), {}
    parameters: dict[Name, list[str]] = {}
    for entry in dae.storage["variables"]:
        if entry["role"] == "parameter":
            parameters.setdefault(_path(entry["name"]), []).append(entry["name"])
    for name, origins in dae.origins.items():
        path = _path(name)
        variable = variables.get(path)
        if variable is None or variable.origin is None:
            continue
        _check_declaration(name, variable.origin, dae)
        for attribute in ATTRIBUTES:
            applied, found = variable.winner(attribute), origins[attribute]
            if not applied and attribute == "binding" and found:
                raise lost(str(dae.locate(found[0])), path, attribute)
            # Rumoca puts the value of a parameter in the place of its start value.
            if not applied or (attribute == "start" and origins["binding"]):
                continue
            if not _took_effect(applied, attribute, found, variable, dae):
                named = _passed_on(applied, path) if attribute == "binding" else ()
                others = (other for source in named for other in parameters.get(source, ()))
                equal = [other for other in others if dae.origins[other]["binding"] == found]
                if not equal or path not in parameters:
                    raise lost(applied.place, path, attribute)
                copies[name] = max(equal, key=functools.partial(_shared_parts, name))
    return copies


def _path(name: str) -> Name:
    return tuple(re.findall(r"'(?:[^'\\]|\\.)*'|[^.]+", re.sub(r"\[[^\]']*\]", "", name)))


def _shared_parts(name: str, other: str) -> int:
    """In an array of components, each takes the value from its own part of the tree."""
    pairs = zip(name.split("."), other.split("."), strict=False)
    return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _check_declaration(name: str, member: Member, dae: Dae) -> None:
    declared = dae.locate(dae.origins[name]["declaration"])
    start, end = declared.offset, declared.offset + declared.end - declared.start
    for element, _ in member.declarations:
        if element.file.path == declared.path and start <= element.name.start <= end:
            return
    construct = f"this way of choosing the class that declares `{name}`"
    raise unsupported(member.element.place, construct, "Name the class directly")


def _passed_on(applied: Applied, path: Name) -> Iterator[Name]:
    """The variables that the value hands on unchanged: `a`, `{a, b}` or `fill(a, n)`."""
    value = applied.modification.value
    if value[0].word == "fill":
        value = value[2 : next((at for at, token in enumerate(value) if token.word == ","), 0)]
    if all(token.is_name or token.word in ".{,}" for token in value):
        for _, name in references(value):
            trail = applied.scope.follow(name)
            if len(trail) == len(name) and (source := trail[-1].instance.path):
                yield source + path[len(path) - applied.depth :]


def _took_effect(
    applied: Applied, attribute: str, found: Any, variable: Instance, dae: Dae
) -> bool:
    value = applied.modification.value
    text = one_line(value)
    if attribute == "unit":
        return not re.fullmatch(r'"[^"\\]*"', text) or text[1:-1] == (found or "")
    if attribute == "fixed":
        return text not in ("true", "false") or {*(found or ())} == {text == "true"}
    if parts := list(_parts_within(applied, found, dae)):
        return all(_right_scope(applied, offset, name, dae) for offset, name in parts if name)
    if not found:
        return False
    definition, whole = applied.scope.definition, dae.locate(found[0])
    if not applied.direct and (whole.path, whole.text) == (definition.file.path, text):
        # It took the same words from where they were restated.
        return definition.start <= whole.offset < definition.end
    taken = [other for other in variable.modifiers if any(_parts_within(other, found, dae))]
    if applied.whole and text.endswith(")") and not text.startswith("fill"):
        # A record's constructor leaves the fields that it does not name to their defaults.
        return any(variable.origin and a.scope.instance is variable.origin.owner for a in taken)
    # Rumoca replaces some constants by their values.
    trails = [applied.scope.follow(name) for _, name in references(value)]
    named = [trail[-1] for trail in trails if trail and isinstance(trail[-1].element, Component)]
    constant = all(m.owner.path is None or "constant" in m.element.prefixes for m in named)
    return bool(named) and constant and not taken


def _parts_within(applied: Applied, found: Any, dae: Dae) -> Iterator[tuple[int, str]]:
    """The offset of each part of Rumoca's expression that is from this one, and what it names."""
    value, path = applied.modification.value, applied.scope.definition.file.path
    for part in found if value else ():
        place = dae.locate(part)
        if place.path == path and value[0].start <= place.offset < value[-1].end:
            yield place.offset, part["name"]


def _right_scope(applied: Applied, offset: int, name: str, dae: Dae) -> bool:
    """Rumoca may look a name up in the class that is modified rather than where it is written."""
    for token, written in references(applied.modification.value):
        if token.start == offset and _path(name)[-len(written) :] == written:
            member = applied.scope.find(written[0])
            if not member or not isinstance(member.element, Component):
                return True
            if member.owner.path is None:
                return name not in dae.origins
            # An `outer` variable, or a field of a record with a value, goes by the other's name.
            is_alias = "outer" in member.element.prefixes or (
                len(written) > 1 and member.instance.winner("binding") is not None
            )
            return is_alias or _path(name) == (*member.owner.path, *written)
    return True
