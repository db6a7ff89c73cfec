"""Compares Rumoca's variables with our own reading of the modifiers."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from sideslip._modelica.dae.storage import Dae, Json, ParameterAlias
from sideslip._modelica.errors import unsupported
from sideslip._modelica.outline import one_line
from sideslip._modelica.rumoca_repairs.instances import ClassInstance, Member, Modifier
from sideslip._modelica.rumoca_repairs.modifiers import ATTRIBUTES, lost_modifier
from sideslip._modelica.rumoca_repairs.reachability import references
from sideslip._modelica.rumoca_repairs.syntax import Name


def audit(model: ClassInstance, dae: Dae) -> dict[str, ParameterAlias]:
    """Raise unless each variable has the declaration and the values that it should have.

    A parameter that is only handed another's value can be mended. Those are returned.
    Defects: `redeclared_variable`, `copied_record`.
    """
    variables, aliases = model.variables(), {}
    parameters: dict[Name, list[str]] = {}
    for entry in dae.variables:
        if entry["role"] == "parameter":
            parameters.setdefault(_path(entry["name"]), []).append(entry["name"])
    for name, origins in dae.origins.items():
        path = _path(name)
        variable = variables.get(path)
        if variable is None or variable.origin is None:
            continue
        _check_declaration(name, variable.origin, dae)
        # Rumoca puts the value of a parameter in the place of its start value.
        for attribute in (a for a in ATTRIBUTES if a != "start" or not origins["binding"]):
            applied, found = variable.outermost(attribute), origins[attribute]
            if not applied:
                if found and attribute != "unit" and not _is_default(found[0], origins):
                    raise lost_modifier(variable.origin.element.place, path, attribute)
            elif not _took_effect(applied, attribute, origins, variable, dae):
                if attribute == "binding" and path in parameters:
                    aliases[name] = _alias(name, applied, parameters, dae)
                elif attribute != "binding" or found or not applied.of_record:
                    # A record's value may have become equations, whose loss would be noticed.
                    raise lost_modifier(applied.place, path, attribute)
    return aliases


def _alias(
    name: str, applied: Modifier, parameters: dict[Name, list[str]], dae: Dae
) -> ParameterAlias:
    path = _path(name)
    refusal = lost_modifier(applied.place, path, "binding")
    sources = (source.path or () for source in _passed_on(applied, path))
    candidates = [other for source in sources for other in parameters.get(source, ())]
    # In an array of components, each takes the value from its own part of the tree.
    shared = {other: _shared_parts(name, other) for other in candidates}
    nearest = [other for other in shared if shared[other] == max(shared.values())]
    equal = [one for one in nearest if dae.origins[one]["binding"] == dae.origins[name]["binding"]]
    if len(equal or nearest) != 1:
        raise refusal
    return ParameterAlias((equal or nearest)[0], None if equal else refusal)


def _is_default(part: object, origins: Json) -> bool:
    """Rumoca's own default for `start` has the place of the declaration."""
    return isinstance(part, dict) and part["span"] == origins["declaration"]["span"]


def _shared_parts(name: str, other: str) -> int:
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


def _path(name: str) -> Name:
    return tuple(re.findall(r"'(?:[^'\\]|\\.)*'|[^.]+", re.sub(r"\[[^\]']*\]", "", name)))


def _passed_on(applied: Modifier, path: Name) -> Iterator[ClassInstance]:
    """The variables that the value hands on unchanged: `a`, `{a, b}` or `fill(a, n)`."""
    value = applied.value
    if value[0].word == "fill":
        value = value[2 : next((at for at, token in enumerate(value) if token.word == ","), 0)]
    if all(token.is_name or token.word in ".{,}" for token in value):
        for _, name in references(value):
            whole_name = name + path[len(path) - applied.depth :]
            trail = applied.scope.follow(whole_name)
            if len(trail) == len(whole_name):
                yield trail[-1].instance


def _took_effect(
    applied: Modifier, attribute: str, origins: Json, variable: ClassInstance, dae: Dae
) -> bool:
    value, found = applied.value, origins[attribute]
    text = one_line(value)
    if attribute == "unit":
        return not re.fullmatch(r'"[^"\\]*"', text) or text[1:-1] == (found or "")
    if attribute == "fixed":
        return text not in ("true", "false") or {*(found or ())} == {text == "true"}
    if parts := list(_parts_within(applied, found, dae)):
        path = variable.path or ()
        return all(_right_scope(applied, path, at, name, dae) for at, name in parts if name)
    if not found:
        return False
    definition, whole = applied.scope.definition, dae.locate(found[0])
    if not applied.direct and (whole.path, whole.text) == (definition.file.path, text):
        # It took the same words from where they were restated.
        return definition.start <= whole.offset < definition.end
    taken = [other for other in variable.modifiers if any(_parts_within(other, found, dae))]
    if applied.of_record and text.endswith(")") and not text.startswith("fill"):
        # A record's constructor leaves the fields that it does not name to their defaults.
        return any(variable.origin and a.scope.instance is variable.origin.owner for a in taken)
    # Rumoca replaces some constants by their values.
    trails = [applied.scope.follow(name) for _, name in references(value)]
    named = [trail[-1] for trail in trails if trail and trail[-1].is_component]
    constant = all(m.owner.path is None or "constant" in m.element.prefixes for m in named)
    return bool(named) and constant and not taken


def _parts_within(applied: Modifier, found: list[Json], dae: Dae) -> Iterator[tuple[int, str]]:
    """The offset of each part of Rumoca's expression that is from this one, and what it names."""
    value, path = applied.value, applied.file.path
    for part in found if value else ():
        place = dae.locate(part)
        if place.path == path and value[0].start <= place.offset < value[-1].end:
            yield place.offset, part["name"]


def _right_scope(applied: Modifier, path: Name, offset: int, name: str, dae: Dae) -> bool:
    """Rumoca may look a name up in the class that is modified rather than where it is written."""
    found = _path(name)
    for token, written in references(applied.value):
        if token.start != offset:
            continue
        field = path[len(path) - applied.depth :] if any(_passed_on(applied, path)) else ()
        trail = applied.scope.follow(written + field)
        if not trail or not trail[-1].is_component:
            return True
        if any("outer" in member.element.prefixes for member in trail):
            return True
        meant = trail[-1].instance
        if meant.path is None:
            return name not in dae.origins
        # It may name a field of what is written, or the record that holds what is meant.
        shared = min(len(found), len(meant.path))
        return found[:shared] == meant.path[:shared] or found in _forwarded_from(meant)
    return True


def _forwarded_from(variable: ClassInstance) -> Iterator[Name]:
    """The variables whose values it is handed unchanged, directly or not."""
    queue = [variable]
    for one in queue:
        if applied := one.outermost("binding"):
            queue += [other for other in _passed_on(applied, one.path or ()) if other not in queue]
    return (one.path for one in queue[1:] if one.path)
