"""Reading TOML files into checked tables, with errors that name the file and the key."""

from __future__ import annotations

import dataclasses
import math
import re
import tomllib
import typing
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._base.text import MEBIBYTE, read_text
from sideslip._base.units import UnitError, to_si

MAX_NESTING = 16

# The parser's memory grows with the square of a dotted key's length, so look before parsing.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?m)(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{{4 * MAX_NESTING}}}")

TableT = TypeVar("TableT", bound="Table")


class Table(BaseModel):
    """A table of a user's file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class _UnknownChoiceError(ValueError):
    pass


@dataclasses.dataclass(frozen=True)
class _Quantity:
    unit: str
    infinite: bool

    def __call__(self, value: object, /) -> float:
        number = to_si(value, self.unit)
        if math.isinf(number) and not self.infinite:
            raise ValueError("expected a finite number.")
        return number


def in_unit(unit: str, *, infinite: bool = False) -> BeforeValidator:
    """For `Annotated[float, in_unit("m/s")]`: takes an SI number or a string with a unit."""
    return BeforeValidator(_Quantity(unit, infinite))


def one_of(*choices: str) -> BeforeValidator:
    """For `Annotated[str, one_of("a", "b")]`: the error offers the nearest choice."""

    def check(value: object) -> object:
        if value not in choices:
            raise _UnknownChoiceError(
                f"unknown choice {value!r:.60}. {suggest(str(value), choices)}"
            )
        return value

    return BeforeValidator(check, json_schema_input_type=Literal[choices])


def unit_of(annotation: object) -> str:
    """The unit that `in_unit` gave an annotation."""
    readers = (x.func for x in typing.get_args(annotation) if isinstance(x, BeforeValidator))
    return next((read.unit for read in readers if isinstance(read, _Quantity)), "")


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML file."""
    text = read_text(path, 8 * MEBIBYTE)
    too_deep = InputError(f"{path}: nested deeper than {MAX_NESTING} levels. Flatten the file.")
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        remedy = _toml_remedy(text, str(error))
        raise InputError(f"{path}: not valid TOML: {error}. {remedy}") from None
    level: list[Any] = [data]
    for _ in range(MAX_NESTING):
        children = (node.values() if isinstance(node, dict) else node for node in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    if level:
        raise too_deep
    return data


def _toml_remedy(text: str, problem: str) -> str:
    number = re.search(r"at line (\d+)", problem)
    line = text.split("\n")[int(number[1]) - 1 if number else -1].strip(" \t")[:200]
    shown = f"The line is {line!r:.100}. " if line else ""
    if "twice" in problem or "overwrite" in problem:
        return f"{shown}It repeats a key or a table. Keep one of the two."
    if odd := re.search(r"[^\S \t]|[\u200b-\u200d\u2018-\u201f\u2212]", line.partition("#")[0]):
        return f"{shown}Retype its {unicodedata.name(odd[0], 'control character').lower()}."
    if "\\" in line:
        return f"{shown}Write a Windows path with / or in single quotes."
    return (
        f"{shown}Decimals take a point, and text or a value with a unit takes quotes, "
        'as in speed = "80 km/h".'
    )


def validate(table: type[TableT], data: object, source: str, prefix: str = "") -> TableT:
    """Check `data`, which stands under the dotted key `prefix` in the file `source`."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        problems = sorted(error.errors(), key=lambda p: p["type"] != "extra_forbidden")
        first = problems[0]
        is_name = isinstance(first.get("ctx", {}).get("error"), _UnknownChoiceError | UnitError)
        kind = UnknownNameError if is_name or first["type"] == "extra_forbidden" else InputError
        raise kind(_explain(table, first, source, prefix)) from None


def _explain(table: type[Table], problem: Mapping[str, Any], source: str, prefix: str) -> str:
    path = [str(part) for part in problem["loc"] if part != "[key]"]
    key = ".".join(filter(None, [prefix, *path]))
    given = f"{problem['input']!r:.60}"
    match problem["type"]:
        case "extra_forbidden":
            text = f"unknown key. {suggest(path[-1], _keys_at(table, path[:-1]))}"
        case "missing":
            text = "this key is required. Add it."
        case "value_error":
            text = str(problem["ctx"]["error"])
        case "model_type" | "dict_type":
            text = f"expected a table, not {given}. Write it as [{key}]."
        case _:
            text = f"{problem['msg'].replace('Input should', 'must')}, not {given}."
    return f"{source}: {key}: {text}" if key else f"{source}: {text}"


def _keys_at(table: type[BaseModel], path: list[str]) -> list[str]:
    for part in path:
        if part in table.model_fields:
            table = _table_in(table.model_fields[part].annotation) or table
    return [field.alias or name for name, field in table.model_fields.items()]


def _table_in(annotation: object) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_table_in, typing.get_args(annotation))), None)
