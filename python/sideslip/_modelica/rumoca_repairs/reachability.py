"""Finds what a model really uses, so that Rumoca sees nothing else.

That makes large libraries quick. It also keeps a class that is not used from failing the
build, or from changing the result: Rumoca lets some modifiers leak from one class to another.
Defect: `unused_class`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from sideslip._modelica.outline import Token
from sideslip._modelica.rumoca_repairs.instances import ClassInstance, Member, Scope
from sideslip._modelica.rumoca_repairs.syntax import (
    ClassDefinition,
    Element,
    Modification,
    Name,
    Parser,
)
from sideslip._modelica.sources import Edit

_MEANINGFUL_ANNOTATIONS = {"Evaluate", "Library", "Include"}


def references(tokens: Sequence[Token]) -> Iterator[tuple[Token, Name]]:
    """Each dotted name, with its first token."""
    at = 0
    while at < len(tokens):
        first, at = at, at + 1
        if tokens[first].is_name:
            while at + 1 < len(tokens) and tokens[at].word == "." and tokens[at + 1].is_name:
                at += 2
            yield tokens[first], tuple(token.word for token in tokens[first:at:2])


def _named(scope: Scope) -> Iterator[list[Member]]:
    for name in dict.fromkeys(name for _, name in references(scope.definition.tokens)):
        yield scope.follow(name)


def live_members(model: ClassInstance) -> list[Member]:
    """The functions, packages and constants that the model's equations can lead to."""
    found: dict[Member, None] = {}
    queue = list(model.tree())
    for instance in queue:
        named = (trail for scope in instance.scopes for trail in _named(scope))
        for member in itertools.chain.from_iterable(named):
            if member not in found:
                found[member] = None
                if member.element.kind == "function":
                    queue.append(member.instance)
    return list(found)


def needed_classes(model: ClassInstance) -> set[ClassDefinition]:
    """Those in use, and those that their text names: a class that was replaced, say."""
    library = model.library
    queue = [(element, scope) for m in live_members(model) for element, scope in m.declarations]
    queue += [(s.definition, s.enclosing or library.top) for i in model.tree() for s in i.scopes]
    needed: set[ClassDefinition] = set()
    for element, enclosing in queue:
        if not isinstance(element, ClassDefinition) or element in needed:
            continue
        needed.add(element)
        scope = ClassInstance(library, None, None).add(element, enclosing, [])
        trails = [*_named(scope), *(library.top.follow(name) for _, name in element.imports)]
        queue += [pair for trail in trails for member in trail for pair in member.declarations]
        queue += [(inner, scope) for inner in element.elements if _is_kept(inner, element)]
        queue.append((enclosing.definition, enclosing.enclosing or library.top))
    return needed


def _is_kept(inner: Element, outer: ClassDefinition) -> bool:
    """Operators are used without being named, and a modifier may name any class of a model."""
    return outer.kind != "package" or not {"replaceable", "redeclare"}.isdisjoint(inner.prefixes)


def edits(parser: Parser, needed: set[ClassDefinition]) -> list[Edit]:
    """Remove the other classes, empty the annotations, and write out the edited modifications."""
    found = [edit for element in parser.classes for edit in _class_edits(element, needed)]
    found += [
        (tokens[0].start, tokens[-1].end, "annotation()")
        for tokens in parser.annotations
        if _MEANINGFUL_ANNOTATIONS.isdisjoint(token.word for token in tokens)
    ]
    outermost: list[Edit] = []
    for edit in sorted(found, key=lambda edit: (edit[0], edit[0] < edit[1], -edit[1])):
        if not outermost or edit[0] >= outermost[-1][1]:
            outermost.append(edit)
    return outermost


def _class_edits(found: ClassDefinition, needed: set[ClassDefinition]) -> Iterator[Edit]:
    if found not in needed:
        yield found.start, found.end, ""
        return
    modifications: list[Modification] = [base.modification for base in found.bases]
    for element in found.elements:
        if isinstance(element, ClassDefinition):
            yield from _class_edits(element, needed)
        else:
            modifications.append(element.modification)
    yield from ((m.start, m.end, m.text()) for m in modifications if m.differs)
