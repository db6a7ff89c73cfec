"""Names the library that a model lacks, once a compiler has failed on it."""

from __future__ import annotations

from collections.abc import Iterator

from sideslip._base.errors import InputError
from sideslip._modelica.outline import ClassOutline, Token
from sideslip._modelica.sources import Sources, used_classes
from sideslip._modelica.statements import declarations, statements

_BUILT_IN = {"AssertionLevel", "Connections", "OpenModelica", "StateSelect", "Subtask"}


def refuse_missing_library(sources: Sources, name: str) -> None:
    """Raise if class `name` uses a name like `Parts.Spring`, and nothing declares `Parts`."""
    classes = used_classes(sources.files, name)
    declared = _BUILT_IN.union(
        (found.short_name for file in sources.files for found in file.classes),
        (component for _, found in classes for component, _ in declarations(found)),
        (alias for _, found in classes for alias in _aliases(found)),
    )
    for file, found in classes:
        for token in _first_parts(found):
            if token.word not in declared and token.word[0].isupper():
                raise InputError(f"{file.path}:{token.line}: {_advice(token.word)}")


def _advice(library: str) -> str:
    called = ", the Modelica Standard Library," if library == "Modelica" else ""
    return (
        f"the library '{library}'{called} was not found. Give its folder with --library or as "
        "`libraries` in the scenario, or add the folder above it to MODELICAPATH. With a "
        f"network, OpenModelica can fetch a public one: write `installPackage({library});` into "
        "get.mos and run `omc get.mos`. Sideslip then finds it."
    )


def _aliases(found: ClassOutline) -> Iterator[str]:
    for statement in statements(found):
        words = [token.word for token in statement.tokens]
        if words[0] == "import" and words[2:3] == ["="]:
            yield words[1]


def _first_parts(found: ClassOutline) -> Iterator[Token]:
    """The first part of each dotted name, and of each name that is imported."""
    for statement in statements(found):
        tokens = statement.tokens
        if tokens[0].word == "import":
            yield from tokens[3:4] if "=" in (token.word for token in tokens) else tokens[1:2]
        for at, token in enumerate(tokens[:-2]):
            is_first = not at or tokens[at - 1].word != "."
            if is_first and tokens[at + 1].word == "." and tokens[at + 2].is_name:
                yield token
