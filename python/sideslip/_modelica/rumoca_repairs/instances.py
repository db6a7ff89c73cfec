"""Modelica's rules of lookup, inheritance and modification, applied without Rumoca.

Chapters 5 and 7 of the Modelica Language Specification. The result tells which classes a model
uses, and which modifier gives each variable its value. An array of components is one instance.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from sideslip._base.errors import InputError
from sideslip._modelica import outline
from sideslip._modelica.rumoca_repairs.syntax import (
    Argument,
    ClassDefinition,
    ComponentDeclaration,
    Element,
    ExtendsClause,
    Modification,
    Name,
    ParseError,
    Parser,
)
from sideslip._modelica.sources import SourceFile

MAX_INSTANCES = 100_000
MAX_DEPTH = 60

_BUILT_IN = ("Real", "Integer", "Boolean", "String", "StateSelect", "AssertionLevel")


@dataclass(frozen=True)
class Modifier:
    """A modification on its way to a variable. Its expressions are those of `scope`."""

    modification: Modification
    scope: Scope
    file: SourceFile
    direct: bool = True
    """False if it came by way of a class or a constraining clause."""
    depth: int = 0
    """How many records lie between the one that has the value and the variable."""

    @property
    def of_record(self) -> bool:
        """Whether its value is that of a record of which the variable is a field."""
        return self.depth > 0

    @property
    def value(self) -> Sequence[outline.Token]:
        return self.modification.value

    @property
    def arguments(self) -> Sequence[Argument]:
        """Those of a record do not concern its fields' members."""
        return () if self.of_record else self.modification.arguments

    @property
    def place(self) -> str:
        """That of its value."""
        return f"{self.file.path}:{self.value[0].line}"


@dataclass(eq=False)
class Scope:
    """The text of one class, as a part of an instance."""

    definition: ClassDefinition
    enclosing: Scope | None
    instance: ClassInstance
    names: dict[str, ExtendsClause | None] = field(default_factory=dict)
    """Its elements, each with the `extends` that brought it."""

    def find(self, word: str) -> Member | None:
        """What the first part of a name means here."""
        if word in self.names:
            return self.instance.member(word)
        library = self.instance.library
        for alias, name in self.definition.imports:
            if alias in (word, "*") and (found := library.find(name + (word,) * (alias == "*"))):
                return found
        return self.enclosing.find(word) if self.enclosing else None

    def follow(self, name: Name) -> list[Member]:
        """What each part of the name means, as far as it can be found."""
        if not name[0]:
            return self.instance.library.top.follow(name[1:])
        found, trail = self.find(name[0]), []
        while found:
            trail.append(found)
            found = found.instance.member(name[len(trail)]) if len(trail) < len(name) else None
        return trail

    def find_class(self, name: Name) -> Member | None:
        trail = self.follow(name)
        complete = len(trail) == len(name) - (not name[0])
        return trail[-1] if complete and not trail[-1].is_component else None


Declaration = tuple[Element, Scope]


class Member:
    """A component or class of an instance, after any redeclarations."""

    def __init__(self, owner: ClassInstance, steps: Sequence[Declaration | Modifier]) -> None:
        """`steps` are its declarations and modifications, the outermost first."""
        self.owner = owner
        self._instance: ClassInstance | None = None
        self.declarations = [step for step in steps if not isinstance(step, Modifier)]
        self.element, self.scope = self.declarations[0]
        self.name = self.element.name.word
        self.original = self.declarations[-1][0]
        self.is_component = self.element.kind == "component"
        self.modifiers: list[Modifier] = []
        for step in steps:
            if isinstance(step, Modifier):
                self.modifiers.append(step if self.is_component else replace(step, direct=False))
                continue
            element, scope = step
            if element is self.element or (element is self.original and not element.constraint):
                direct = self.is_component or element.kind in ("type", "connector")
                self.modifiers.append(Modifier(element.modification, scope, element.file, direct))
            if element.constraint:
                constraint = Modifier(element.constraint, scope, element.file, direct=False)
                self.modifiers.append(constraint)

    @property
    def instance(self) -> ClassInstance:
        # It is known before it is filled, as a package may extend a class within itself.
        if self._instance is None:
            owner, element = self.owner, self.element
            path = None if owner.path is None or not self.is_component else (*owner.path, self.name)
            self._instance = ClassInstance(owner.library, self, path, owner.depth + 1)
            if isinstance(element, ComponentDeclaration):
                self._instance.inherit(self.scope, element.type, self.modifiers)
            else:
                self._instance.add(element, self.scope, self.modifiers)
        return self._instance


class ClassInstance:
    """A class with its modifiers applied. Only the model and its components have a `path`."""

    def __init__(
        self, library: ClassTree, origin: Member | None, path: Name | None, depth: int = 0
    ) -> None:
        self.library, self.origin, self.path, self.depth = library, origin, path, depth
        self.scopes: list[Scope] = []
        self.modifiers: list[Modifier] = []
        """All that apply to it, the outermost first."""
        self.is_variable = False
        self.is_complete = True
        """False if a class was not found, which Rumoca will report."""
        self._declared: dict[str, list[tuple[Callable[[], Element], Scope, list[Modifier]]]] = {}
        self._members: dict[str, Member] = {}
        library.instances += 1
        if origin and (depth > MAX_DEPTH or library.instances > MAX_INSTANCES):
            raise _too_deep((origin.owner.origin or origin).element)

    @property
    def kind(self) -> str:
        """That of its class, or "" if that is built in."""
        return self.scopes[0].definition.kind if self.scopes else ""

    @property
    def names(self) -> list[str]:
        return list(self._declared)

    def outermost(self, attribute: str) -> Modifier | None:
        """The outermost modification that gives it this attribute, or a "binding"."""
        for applied in self.modifiers:
            if attribute == "binding" and applied.value:
                return applied
            for argument in applied.arguments:
                named = self.is_variable and argument.name.word == attribute
                if named and argument.modification.value:
                    return replace(applied, modification=argument.modification)
        return None

    def components(self) -> Iterator[Member]:
        """Its own: an `outer` one only stands for another."""
        for scope in self.scopes:
            for element in scope.definition.elements:
                found = self.member(element.name.word) if element.kind == "component" else None
                is_outer = "outer" in element.prefixes and "inner" not in element.prefixes
                if found and found.original is element and not is_outer:
                    yield found

    def tree(self) -> Iterator[ClassInstance]:
        yield self
        for member in self.components():
            yield from member.instance.tree()

    def variables(self) -> dict[Name, ClassInstance]:
        return {found.path: found for found in self.tree() if found.is_variable and found.path}

    def member(self, name: str) -> Member | None:
        if name in self._declared and name not in self._members:
            steps: list[Declaration | Modifier] = []
            passed = 0
            for read, scope, modifiers in self._declared[name]:
                element = read()
                for applied in modifiers[passed:]:
                    steps += _steps(applied, name, element.kind == "component")
                passed = len(modifiers)
                steps.append((element, scope))
                if "redeclare" not in element.prefixes:
                    break
            self._members[name] = Member(self, steps)
        return self._members.get(name)

    def inherit(self, scope: Scope, name: Name, modifiers: list[Modifier]) -> Scope | None:
        """Take in the class that `name` means in `scope`."""
        if name[-1] in _BUILT_IN and not any(name[:-1]):
            self.is_variable, self.modifiers = True, modifiers
        elif found := scope.find_class(name):
            return self.add(found.element, found.scope, modifiers + found.modifiers)
        else:
            self.is_complete = False
        return None

    def add(self, definition: Element, enclosing: Scope | None, modifiers: list[Modifier]) -> Scope:
        """Take in the elements of a class and of its bases."""
        assert isinstance(definition, ClassDefinition)
        if len(modifiers) > 10 * MAX_DEPTH or len(self.scopes) > 3 * MAX_DEPTH:
            raise _too_deep(definition)
        scope = Scope(definition, enclosing, self)
        self.scopes.append(scope)
        self.modifiers += [applied for applied in modifiers if applied not in self.modifiers]
        self.is_variable |= definition.short and not definition.bases
        for name, read in self.library.elements(definition).items():
            scope.names[name] = None
            self._declared.setdefault(name, []).append((read, scope, modifiers))
        for base in definition.bases:
            # A short class's modifiers came with its member: they belong to the enclosing class.
            own = Modifier(base.modification, scope, definition.file)
            inner = modifiers if definition.short else [*modifiers, own]
            added = None
            if base.name:
                added = self.inherit(scope, base.name, inner)
            elif enclosing and (replaced := _replaced(definition, enclosing)):
                added = self.add(*replaced, inner)
            scope.names = dict.fromkeys(added.names if added else (), base) | scope.names
        return scope


def _steps(applied: Modifier, name: str, is_component: bool) -> Iterator[Declaration | Modifier]:
    """What a modification of an instance says about one of its members."""
    for argument in applied.arguments:
        if argument.name.word == name and argument.element:
            yield argument.element, applied.scope
        elif argument.name.word == name:
            yield replace(applied, modification=argument.modification)
    if applied.value and is_component:
        yield replace(applied, depth=applied.depth + 1)


def _replaced(definition: ClassDefinition, enclosing: Scope) -> Declaration | None:
    member = enclosing.instance.member(definition.name.word)
    chain = member.declarations if member else []
    return next((b for a, b in itertools.pairwise(chain) if a[0] is definition), None)


def _too_deep(element: Element) -> InputError:
    return InputError(
        f"{element.place}: `{element.name.word}` contains or extends "
        f"itself, or the model has more than the limit of {MAX_INSTANCES:,} components or "
        f"{MAX_DEPTH} levels. Check the classes that lead here."
    )


class ClassTree:
    """The classes in some files. A file of a package is parsed when a name first leads to it."""

    def __init__(self, files: Sequence[SourceFile]) -> None:
        self.instances = 0
        self.parsed: dict[SourceFile, Parser] = {}
        self._stored: dict[Name, dict[str, Callable[[], Element]]] = {(): {}}
        self._full_names: dict[ClassDefinition, Name] = {}
        for file in files:
            if file.within and file is not files[0]:
                names = [outline.first_class(file.text)]
            else:
                names = [found.name.word for found in self._parse(file).classes]
            for name in filter(None, names):
                read = functools.partial(self._read, file, name)
                self._stored.setdefault(file.within, {}).setdefault(name, read)
        self._add_missing_packages(files[0])
        self.top = ClassInstance(self, None, None).add(self._empty(files[0], ()), None, [])

    def model(self, name: str) -> ClassInstance:
        """The instance that is simulated."""
        found = self.find(tuple(token.word for token in outline.tokens(name))[::2])
        if not found or found.is_component:
            raise ParseError(self.top.definition.file, 1)
        instance = ClassInstance(self, None, ())
        instance.add(found.element, found.scope, found.modifiers)
        return instance

    def find(self, name: Name) -> Member | None:
        trail = self.top.follow(name)
        return trail[-1] if len(trail) == len(name) else None

    def elements(self, definition: ClassDefinition) -> dict[str, Callable[[], Element]]:
        """Those in its text, and those in the files of its folder."""
        full_name = self._full_names.get(definition)
        stored = {} if full_name is None else self._stored.get(full_name, {})
        return stored | {e.name.word: functools.partial(_same, e) for e in definition.elements}

    def _parse(self, file: SourceFile) -> Parser:
        if file not in self.parsed:
            self.parsed[file] = Parser(file)
        return self.parsed[file]

    def _read(self, file: SourceFile, name: str) -> Element:
        found = next(found for found in self._parse(file).classes if found.name.word == name)
        self._full_names[found] = (*file.within, name)
        return found

    def _empty(self, file: SourceFile, name: Name) -> ClassDefinition:
        empty = ClassDefinition(file, outline.Token("".join(name[-1:]), 1, 0), (), kind="package")
        self._full_names[empty] = name
        return empty

    def _add_missing_packages(self, file: SourceFile) -> None:
        """A file may have been taken out of the package that its `within` names."""
        for at, name in enumerate(file.within):
            read = functools.partial(self._empty, file, file.within[: at + 1])
            self._stored.setdefault(file.within[:at], {}).setdefault(name, read)


def _same(element: Element) -> Element:
    return element
