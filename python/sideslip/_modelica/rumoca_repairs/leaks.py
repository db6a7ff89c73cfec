"""Modifiers of packages, functions and records that Rumoca applies wrongly.

They leave no trace in its variables that could be checked afterwards, so they are found first.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from sideslip._modelica.errors import unsupported
from sideslip._modelica.outline import one_line
from sideslip._modelica.rumoca_repairs.instances import ClassInstance, Member, Modifier, Scope
from sideslip._modelica.rumoca_repairs.reachability import live_members, references
from sideslip._modelica.rumoca_repairs.syntax import Element
from sideslip._modelica.sources import Edit, SourceFile
from sideslip._modelica.statements import arguments


def refuse_leaks(model: ClassInstance) -> None:
    """Defects: `replaced_function`, `modified_package`, `nested_outer`, `record_in_function`."""
    members = live_members(model)
    _refuse_shared_replacement(model, members)
    _refuse_modified_package(members)
    for member in members:
        holder = member.owner.origin
        if holder and all("outer" in found.element.prefixes for found in (member, holder)):
            construct = f"reading the `outer` `{member.name}` through the `outer` `{holder.name}`"
            raise unsupported(holder.element.place, construct, "Declare it `outer` here too")
    for function in _instances(members, "function"):
        for record in function.components():
            if not record.instance.is_variable and "input" not in record.element.prefixes:
                for field, applied in _modified_fields(record.instance):
                    construct = f"a modifier of the field `{field.name}` of a function's record"
                    raise unsupported(applied.place, construct, "Assign it in the algorithm")


def _instances(members: Sequence[Member], kind: str) -> list[ClassInstance]:
    return [member.instance for member in members if member.element.kind == kind]


def _refuse_shared_replacement(model: ClassInstance, members: Sequence[Member]) -> None:
    """A function or package that the model itself replaces is replaced in components too."""
    seen: dict[Element, Member] = {}
    for member in members:
        if member.element.kind in ("function", "package"):
            first = seen.setdefault(member.original, member)  # The model's own come first.
            replaced = first.owner is model and first.element is not first.original
            if replaced and member.element is member.original:
                raise unsupported(
                    first.element.place,
                    f"replacing `{member.name}` in the model but not in a component of that class",
                    "Make the model's base class a component too",
                )


def _refuse_modified_package(members: Sequence[Member]) -> None:
    """A package that modifies a constant of its base changes it in the base too."""
    packages = dict.fromkeys(_instances(members, "package"))
    packages |= {m.owner: None for m in members if m.is_component}
    versions: dict[Element, list[list[Modifier]]] = {}
    for package in packages:
        for constant in package.components() if package.kind == "package" else ():
            values = [applied for applied in constant.modifiers if applied.value]
            versions.setdefault(constant.original, []).append(values)
    for original, stacks in versions.items():
        for one, other in itertools.permutations(stacks, 2):
            if other and any(other[0].modification is lost.modification for lost in one[1:]):
                raise unsupported(
                    one[0].place,
                    f"using both a package and a version of it with another `{original.name.word}`",
                    "Derive each version from a base that is not used, or keep the data in records",
                )


def _modified_fields(record: ClassInstance) -> Iterator[tuple[Member, Modifier]]:
    """The fields whose value is not the one in their own declaration."""
    for part in record.tree():
        applied = part.outermost("binding") if part.is_variable else None
        field = part.origin
        if not field or not applied or applied.of_record:
            continue
        if applied.modification is not field.element.modification:
            yield field, applied


def complete_constructors(files: Sequence[SourceFile], model: ClassInstance) -> list[SourceFile]:
    """Name in each call `Sedan()` the values that `Sedan` has from the modifiers of its base.

    Defect: `record_constructor`.
    """
    edits: dict[SourceFile, set[Edit]] = {}
    for instance in (*model.tree(), *_instances(live_members(model), "function")):
        for scope in instance.scopes:
            edits.setdefault(scope.definition.file, set()).update(_completions(scope))
    return [file.edited(edits.get(file, ())) for file in files]


def _completions(scope: Scope) -> Iterator[Edit]:
    tokens = scope.definition.tokens
    position = {token.start: at for at, token in enumerate(tokens)}
    for first, name in () if scope.definition.short else references(tokens):
        at = position[first.start]
        opening = at + 2 * len(name) - 1
        if [token.word for token in tokens[opening : opening + 1]] != ["("]:
            continue
        if tokens[at - 1].word in ("extends", "constrainedby"):
            continue
        found = scope.find_class(name)
        if not found or found.instance.kind != "record":
            continue
        given = list(arguments(tokens, opening))
        named = {words[0].word for words in given if words[1:2] and words[1].word == "="}
        added = []
        for field, applied in _modified_fields(found.instance):
            if field.owner is not found.instance or field.name in named:
                continue
            has_names = any(t.is_name and t.word not in ("true", "false") for t in applied.value)
            if has_names or len(named) < len(given):
                raise unsupported(
                    f"{scope.definition.file.path}:{first.line}",
                    f"calling `{found.name}`, whose `{field.name}` is set by a modifier,",
                    f"Declare a `parameter {found.name}` and use that",
                )
            added.append(f"{field.name}={one_line(applied.value)}")
        if added:
            yield tokens[opening].end, tokens[opening].end, ", ".join(added + [""] * bool(given))
