"""Rumoca's DAE storage, unpacked so that each expression can be read on its own."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sideslip._base.errors import BuildError, InputError
from sideslip._modelica.sources import SourceFile, used_classes
from sideslip._modelica.statements import statements

SCHEMA_VERSION = 43

Json = dict[str, Any]

_CHILD_KEYS = (
    *("operand", "lhs", "rhs", "base", "value", "body"),
    *("start_expression", "explicit_step_expression", "stop_expression"),
)
# A `mod`, `rem` or `div` that raises events is followed by this many nodes that are not stored.
_OMITTED_NODES = 6


@dataclass(frozen=True)
class SourceRange:
    """A stretch of source text. It prints as file:line."""

    path: Path
    source: bytes
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.count(b"\n", 0, self.start) + 1

    @property
    def text(self) -> str:
        return " ".join(self.source[self.start : self.end].decode("utf-8", "replace").split())

    @property
    def offset(self) -> int:
        """`start` in characters rather than bytes."""
        before = self.source[: self.start]
        return len(before if before.isascii() else before.decode("utf-8", "replace"))

    def __str__(self) -> str:
        return f"{self.path}:{self.line}"


@dataclass(frozen=True)
class Node:
    """One expression. `operands` and `subscripts` are positions in `Dae.nodes`."""

    kind: str
    data: Any
    operands: list[int]
    subscripts: list[int | None]
    """None stands for a whole dimension."""
    in_loop: bool
    """Whether the value depends on the index of a loop."""
    provenance: Json


@dataclass(frozen=True)
class ParameterAlias:
    """The parameter that another follows."""

    source: str
    refusal: InputError | None
    """If Rumoca had another value: what to raise should that value have shaped the model."""


def variant(tagged: str | Json) -> tuple[str, Any]:
    """The tag and content of a serialised Rust enum."""
    return (tagged, None) if isinstance(tagged, str) else next(iter(tagged.items()))


class Dae:
    """A flattened model, with the classes that it may use. `place` is where it is declared."""

    def __init__(self, result: Json, files: Sequence[SourceFile], name: str, place: str) -> None:
        dae, paths = result["dae"], [file.path for file in files]
        if dae["schema_version"] != SCHEMA_VERSION:
            raise BuildError(
                f"Rumoca wrote DAE schema {dae['schema_version']}, and Sideslip reads "
                f"{SCHEMA_VERSION}. Install Sideslip again to get the Rumoca that it needs."
            )
        self.storage: Json = dae["storage"]
        self.variables: list[Json] = self.storage["variables"]
        self.protected = set(result["protected"])
        self.records = set(result["records"])
        self.origins: dict[str, Json] = result["origins"]
        self.aliases: dict[str, ParameterAlias] = {}
        """The parameters that Rumoca cut off from the one that they should follow."""
        self.classes = used_classes(files, name)
        self.place = place
        self._files = {
            key: (paths[int(Path(staged).stem)], text.encode())
            for key, staged, text in dae["source_map"]["files"]
            if Path(staged).stem.isdigit()
        }
        self._unknown_file = (paths[0], b"")
        self.nodes = _unpack(self.storage["expressions"])

    def locate(self, provenance: Json) -> SourceRange:
        span = provenance["span"]
        path, source = self._files.get(span["source"], self._unknown_file)
        return SourceRange(path, source, span["start"], span["end"])

    def type_of(self, entry: Json) -> Json:
        """The "scalar" type and the "dimensions" of a variable, an argument or an array."""
        return self.storage["value_types"][entry["value_type"]]

    def in_initial_section(self, place: SourceRange) -> bool:
        """Rumoca files the asserts of initial sections with those that always apply."""
        offset = place.offset
        return any(
            statement.initial and statement.tokens[0].start <= offset < statement.tokens[-1].end
            for file, found in self.classes
            if file.path == place.path and found.start <= offset < found.end
            for statement in statements(found)
        )

    def ranges(self, domain: int) -> list[range]:
        """The values of each index of a loop."""
        return [
            range(index["lower"], index["upper"] + (1 if index["step"] > 0 else -1), index["step"])
            for index in self.storage["domains"][domain]["domain"]["binders"]
        ]


def _unpack(arena: Json) -> dict[int, Node]:
    """Operands and subscripts are stored in two lists that the nodes consume in order."""
    packed: Iterator[int] = iter(arena["operands"])
    subscripts = (variant(subscript["kind"])[1] for subscript in arena["subscripts"])
    nodes: dict[int, Node] = {}
    position = 0
    for stored, provenance in zip(arena["nodes"], arena["provenance"], strict=True):
        kind, data = variant(stored)
        fields = {} if kind in ("literal", "coordinate", "function_value") else data
        operands = [fields[key] for key in _CHILD_KEYS if fields.get(key) is not None]
        operands += itertools.islice(packed, fields.get("operand_count", 0))
        if kind == "call" and data["owner"] != position:
            operands = nodes[data["owner"]].operands
        indices = list(itertools.islice(subscripts, fields.get("subscript_count", 0)))
        in_loop = (kind == "coordinate" and variant(data)[0] == "binder") or any(
            nodes[child].in_loop for child in operands + indices if child is not None
        )
        nodes[position] = Node(kind, data, operands, indices, in_loop, provenance)
        position += 1
        if kind == "runtime_quotient_owner" and "model" in data["kind"]:
            position += _OMITTED_NODES
    return nodes
