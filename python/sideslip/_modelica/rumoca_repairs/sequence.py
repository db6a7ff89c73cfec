"""The repairs of the source text, in the order in which they apply."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sideslip._modelica.dae.storage import Json
from sideslip._modelica.rumoca_repairs import leaks, modifiers, reachability, rewrite
from sideslip._modelica.rumoca_repairs.instances import ClassTree
from sideslip._modelica.sources import SourceFile


def repaired_sources(
    files: Sequence[SourceFile], library: ClassTree, name: str
) -> list[SourceFile]:
    """Only the classes that the model needs, in forms that Rumoca reads correctly."""
    original = library.model(name)
    modifiers.refuse_misspelt(original)
    while modifiers.split_records(original):
        original = library.model(name)
    modifiers.bracket_forwarded(original)
    leaks.refuse_leaks(original)
    effective = modifiers.effective_modifiers(original)
    needed = reachability.needed_classes(original)
    modifiers.restate(original)
    files = [
        file.edited(reachability.edits(parser, needed))
        for file in files
        if (parser := library.parsed.get(file)) and needed.intersection(parser.classes)
    ]
    restated = ClassTree(files).model(name)
    modifiers.refuse_changed(effective, restated)
    return rewrite.prepare(leaks.complete_constructors(files, restated), name)


def compile_keeping_asserts(
    files: Sequence[SourceFile], name: str, run: Callable[[Sequence[SourceFile], str], Json]
) -> tuple[list[SourceFile], Json]:
    """The text that `run` last got, with its asserts hoisted where possible, and the result."""

    def attempt(hoists: Sequence[rewrite.Change]) -> tuple[list[SourceFile], Json]:
        staged = rewrite.changed(files, hoists)
        return staged, run(staged, name)

    def first_that_compiles(ways: Sequence[rewrite.Change]) -> rewrite.Change:
        return next((way for way in ways[:-1] if "error" not in attempt([way])[1]), ways[-1])

    hoists = rewrite.hoists(files, name)
    staged, result = attempt([ways[0] for ways in hoists])
    if "error" in result and hoists:
        staged, result = attempt([])
        if "error" not in result:
            staged, result = attempt([first_that_compiles(ways) for ways in hoists])
    return staged, result
