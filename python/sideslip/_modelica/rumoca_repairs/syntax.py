"""Parses what a file declares: classes, components and modifiers. Expressions stay tokens."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from sideslip._modelica import outline
from sideslip._modelica.outline import BLOCKS, BRACKETS, KINDS, Token, one_line
from sideslip._modelica.sources import SourceFile
from sideslip._modelica.statements import KEYWORDS

Name = tuple[str, ...]
"""The parts of a dotted name. The first is empty if the name starts with a dot."""

_PREFIXES = {
    *("redeclare", "final", "inner", "outer", "replaceable", "each", "flow", "stream", "discrete"),
    *("parameter", "constant", "input", "output", "encapsulated", "partial", "expandable"),
    *("pure", "impure"),
}
_CODE = ("equation", "algorithm", "initial", "external")
_RESERVED = {*KINDS, *_PREFIXES, *_CODE, "end"}


class ParseError(Exception):
    """The text is not Modelica at this place."""

    def __init__(self, file: SourceFile, line: int) -> None:
        super().__init__(f"{file.path}:{line}")
        self.file = file


@dataclass(eq=False)
class Modification:
    """`(arguments) = value`. `start` and `end` are offsets, and equal if both parts are absent."""

    start: int = 0
    end: int = 0
    arguments: list[Argument] = field(default_factory=list)
    value: Sequence[Token] = ()
    edited: bool = False

    @property
    def differs(self) -> bool:
        """Whether `text` says something other than the source does."""
        return self.edited or any(argument.modification.differs for argument in self.arguments)

    def text(self) -> str:
        listed = ", ".join(argument.text() for argument in self.arguments)
        return f"({listed})" * bool(listed) + f"={one_line(self.value)}" * bool(self.value)

    def add(self, new: Argument) -> None:
        """Join it with an argument of the same name, if they speak of different things."""
        for old in self.arguments:
            twice = old.modification.value and new.modification.value
            alike = old.name.word == new.name.word and old.prefixes == new.prefixes
            if alike and not twice and not new.element:
                self.edited = True
                old.modification.value = old.modification.value or new.modification.value
                for argument in new.modification.arguments:
                    old.modification.add(argument)
                return
        self.arguments.append(new)


@dataclass(eq=False)
class Argument:
    """One modifier. A dotted one, `a.b=1`, becomes `a(b=1)`. Defect: `dotted_modifier`."""

    name: Token
    modification: Modification
    prefixes: tuple[str, ...] = ()
    element: Element | None = None
    """The new declaration, if this is a redeclaration."""
    source: Sequence[Token] = ()

    def text(self) -> str:
        if not self.element:
            return " ".join((*self.prefixes, self.name.word)) + self.modification.text()
        before = [token for token in self.source if token.start < self.modification.start]
        after = [token for token in self.source if token.start >= self.modification.end]
        return f"{one_line(before)}{self.modification.text()} {one_line(after)}"


@dataclass(eq=False)
class Element:
    """A component or a class. That of a short class, `model B = A(k=1)`, modifies its base."""

    file: SourceFile
    name: Token
    prefixes: Collection[str]
    modification: Modification = field(default_factory=Modification)
    constraint: Modification | None = None
    kind: str = "component"
    """Or the keyword of a class, such as "model"."""
    is_array: bool = False

    @property
    def place(self) -> str:
        return f"{self.file.path}:{self.name.line}"


@dataclass(eq=False)
class ComponentDeclaration(Element):
    type: Name = ()


@dataclass(eq=False)
class ExtendsClause:
    """An `extends`. Without a name, it extends the inherited class that it replaces."""

    name: Name
    modification: Modification


@dataclass(eq=False)
class ClassDefinition(Element):
    short: bool = False
    start: int = 0
    end: int = 0
    bases: list[ExtendsClause] = field(default_factory=list)
    elements: list[Element] = field(default_factory=list)
    imports: list[tuple[str, Name]] = field(default_factory=list)
    """Each name that is made known, or "*", with the full name."""
    tokens: list[Token] = field(default_factory=list)
    """Its own text, without annotations and without the classes declared in it."""


class Parser:
    """Reads one file. `annotations` holds the tokens of each annotation, which it skips."""

    def __init__(self, file: SourceFile) -> None:
        self._file = file
        _ = file.classes  # Refuses text that is nested too deeply to recurse into.
        self._tokens: list[Token] = []
        self.annotations: list[list[Token]] = []
        scanned = outline.tokens(file.text)
        for token in scanned:
            if token.word != "annotation":
                self._tokens.append(token)
                continue
            self.annotations.append([token])
            depth = 0
            for inner in scanned:
                self.annotations[-1].append(inner)
                if not (depth := depth + BRACKETS.get(inner.word, 0)):
                    break
        self._tokens.append(Token("", file.text.count("\n") + 1, len(file.text)))
        self._at = 0
        self._own: list[Token] = []
        if self._accept("within"):
            self._skip(";")
        top = ClassDefinition(file, self._tokens[0], (), kind="package")
        self._composition(top)
        if self._word:
            raise self._error()
        self.classes = [element for element in top.elements if isinstance(element, ClassDefinition)]

    @property
    def _word(self) -> str:
        return self._tokens[self._at].word

    def _next(self) -> Token:
        token = self._tokens[self._at]
        if not token.word:
            raise self._error()
        self._own.append(token)
        self._at += 1
        return token

    def _error(self) -> ParseError:
        return ParseError(self._file, self._tokens[self._at].line)

    def _accept(self, *words: str) -> bool:
        return self._word in words and bool(self._next())

    def _expect(self, word: str) -> None:
        if not self._accept(word):
            raise self._error()

    def _identifier(self) -> Token:
        if self._word in _RESERVED or not self._tokens[self._at].is_name:
            raise self._error()
        return self._next()

    def _dotted(self) -> list[Token]:
        parts = [self._identifier()]
        while self._word == "." and self._tokens[self._at + 1].word not in ("*", "{"):
            self._next()
            parts.append(self._identifier())
        return parts

    def _name(self) -> Name:
        return ("",) * self._accept(".") + tuple(token.word for token in self._dotted())

    def _skip(self, *stops: str) -> None:
        """On to one of `stops` outside brackets, or to a bracket that closes."""
        depth = 0
        while depth or not (self._word in stops or BRACKETS.get(self._word, 0) < 0):
            depth += BRACKETS.get(self._next().word, 0)

    def _subscripts(self) -> bool:
        if found := self._accept("["):
            self._skip()
            self._expect("]")
        return found

    def _composition(self, owner: ClassDefinition) -> None:
        in_code = False
        while self._word and (self._word != "end" or self._tokens[self._at + 1].word in BLOCKS):
            if self._accept("public", "protected"):
                in_code = False
            elif in_code or self._word in _CODE:
                in_code = True
                if not self._accept(*_CODE, ";"):
                    self._skip(";")
                    self._expect(";")
            elif not self._accept(";"):
                self._element(owner)

    def _element(self, owner: ClassDefinition) -> None:
        if self._accept("import"):
            self._import(owner)
        elif self._accept("extends"):
            owner.bases.append(ExtendsClause(self._name(), self._modification()))
        else:
            own, first = len(self._own), self._tokens[self._at]
            declared = self._declarations()
            owner.elements += declared
            if isinstance(found := declared[0], ClassDefinition):
                found.tokens, found.start = self._own[own:], first.start
                found.end = self._tokens[self._at].end
                del self._own[own:]
        self._skip(";")
        self._expect(";")

    def _import(self, owner: ClassDefinition) -> None:
        name = self._name()
        if self._accept("="):
            owner.imports.append((name[0], self._name()))
        elif not self._accept("."):
            owner.imports.append((name[-1], name))
        elif self._accept("*"):
            owner.imports.append(("*", name))
        else:
            while self._accept("{", ","):
                word = self._identifier().word
                owner.imports.append((word, (*name, word)))
            self._expect("}")

    def _declarations(self, several: bool = True) -> list[Element]:
        prefixes = set()
        while self._word in _PREFIXES:
            prefixes.add(self._next().word)
        declared: list[Element] = []
        if self._word in KINDS:
            declared.append(self._class(prefixes))
        else:
            type_name, is_array = self._name(), self._subscripts()
            while not declared or (several and self._accept(",")):
                name, sized = self._identifier(), self._subscripts() or is_array
                component = ComponentDeclaration(
                    self._file, name, prefixes, self._modification(), is_array=sized, type=type_name
                )
                declared.append(component)
                self._skip(",", ";", "constrainedby")
        if self._accept("constrainedby"):
            self._name()
            declared[-1].constraint = self._modification()
        return declared

    def _class(self, prefixes: set[str]) -> ClassDefinition:
        while self._word in KINDS:
            kind = self._next().word
        extends = self._accept("extends")
        found = ClassDefinition(self._file, self._identifier(), prefixes, kind=kind)
        if self._accept("="):
            found.short = True
            self._accept("input", "output")
            if self._word not in ("enumeration", "der"):
                base = self._name()
                self._subscripts()
                found.modification = self._modification()
                found.bases.append(ExtendsClause(base, found.modification))
        else:
            if extends:
                found.bases.append(ExtendsClause((), self._modification()))
            while self._word.startswith('"') or self._word == "+":
                self._next()
            self._composition(found)
            self._expect("end")
            self._expect(found.name.word)
        self._skip(",", ";", "constrainedby")
        return found

    def _modification(self) -> Modification:
        found = Modification(self._tokens[self._at - 1].end)
        if self._accept("("):
            while self._word != ")":
                self._argument(found)
                self._skip(",")
                if self._word != ")":
                    self._expect(",")
            self._next()
        if self._accept("=", ":="):
            first = self._at
            self._expression()
            found.value = self._tokens[first : self._at]
        found.end = self._tokens[self._at - 1].end
        return found

    def _expression(self) -> None:
        """It also ends where a description or the condition of a component starts."""
        depth, before = 0, "="
        while True:
            word = self._word
            complete = before[-1].isalnum() or before[-1] in "_.'\")]}"
            follows = complete and before not in KEYWORDS and (word == "if" or word[:1] == '"')
            if not depth and (follows or word in (",", ";", ")", "constrainedby")):
                return
            depth += BRACKETS.get(word, 0)
            before = self._next().word

    def _argument(self, owner: Modification) -> None:
        first = self._at
        prefixes = tuple(word for word in ("each", "final") if self._accept(word))
        if self._word in ("redeclare", "replaceable"):
            (element,) = self._declarations(several=False)
            self._skip(",")
            source = self._tokens[first : self._at]
            owner.add(Argument(element.name, element.modification, prefixes, element, source))
            return
        *outer, last = self._dotted()
        argument = Argument(last, self._modification(), prefixes)
        if outer:
            owner.edited = True
            argument.prefixes = ("final",) * ("final" in prefixes)
            for name in reversed(outer):
                argument = Argument(name, Modification(arguments=[argument]))
            argument.prefixes = ("each",) * ("each" in prefixes)
        owner.add(argument)
