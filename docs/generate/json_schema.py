"""JSON Schemas of the scenario and vehicle files, as they are typed: with units and shorthands.

No key is required, since a `base` may give it.
"""

from __future__ import annotations

import functools
import inspect
import math
import types
import typing
from typing import Any, Literal

from pydantic.fields import FieldInfo

from sideslip._base.schema import Table, unit_of
from sideslip._cli.list import block_keys
from sideslip._control.catalogue import CONTROLLERS, ESTIMATORS, controller_class
from sideslip._scenario.schema import MapEntry, PlantTable, Settings, SystemSettings
from sideslip._study.assess.catalogue import TESTS
from sideslip._study.sweep.matrix import SweepTable
from sideslip._vehicle.catalogue import MANOEUVRES
from sideslip._vehicle.parameters import shipped_vehicles, stated_keys
from sideslip._vehicle.plants import PLANTS
from sideslip._vehicle.vehicle import Vehicle

Schema = dict[str, Any]

_DRAFT = {"$schema": "http://json-schema.org/draft-07/schema#"}
_PLAIN = {bool: "boolean", int: "integer", float: "number", str: "string"}
_TEXT = {"type": "string"}
BASE = "A scenario file or shipped name that this one builds on, table by table"
OF_EVERY_CONTROLLER = {
    "vehicle": "Overrides what it believes of the vehicle, for studies of mismatch",
}


def vehicle() -> Schema:
    schema = of_table(stated_keys())
    schema["properties"] |= of_table(Vehicle)["properties"]
    schema["properties"]["base"]["examples"] = list(shipped_vehicles())
    return _DRAFT | {"title": "Sideslip vehicle"} | schema


def scenario() -> Schema:
    schema = of_table(Settings)
    keys = schema["properties"]
    keys["base"] = _TEXT | {"description": BASE}
    keys["system"] = of_table(SystemSettings)["properties"]["system"]
    keys["sweep"] = keys.pop("sweep") | of_table(SweepTable)
    tests = {name: of_table(test.options) for name, test in TESTS.items()}
    keys["assess"] = keys.pop("assess") | _object(tests)
    keys["vehicle"] = _or_name(keys["vehicle"] | of_table(stated_keys()), shipped_vehicles())
    keys["plant"] = _or_name(keys["plant"] | of_table(PlantTable), PLANTS)
    keys["plant"]["properties"]["model"]["examples"] = list(PLANTS)
    keys["metrics"]["type"] = ["array", "string"]
    keys["road"]["properties"]["mu"]["type"] = ["number", "string", "array"]
    keys["actuators"]["properties"]["brake"]["properties"]["limit"]["type"] += ["array"]
    keys["manoeuvre"] = _typed(keys["manoeuvre"], MANOEUVRES, {})
    for table, names in (("controller", CONTROLLERS), ("estimator", ESTIMATORS)):
        classes = {name: controller_class(name) for name in names}
        keys[table] = _typed(keys[table], classes, OF_EVERY_CONTROLLER)
    return _DRAFT | {"title": "Sideslip scenario"} | schema


def of_table(table: type[Table]) -> Schema:
    schema = _object({f.alias or name: _of_field(f) for name, f in table.model_fields.items()})
    return schema | {"type": ["object", "string"]} if table is MapEntry else schema


def _object(properties: dict[str, Schema]) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _or_name(table: Schema, names: Any) -> Schema:
    return table | {"type": ["object", "string"], "examples": list(names)}


def _typed(table: Schema, classes: dict[str, Any], shared: dict[str, str]) -> Schema:
    """A table whose `type` decides its other keys. Those of a user's own block are not known."""
    cases = []
    for name, cls in classes.items():
        keys = {key: {"description": text} for key, text in shared.items()} | {"type": {}}
        for key, _, unit, text in block_rows(cls):
            keys[key] = {"description": f"{text} [{unit}]" if unit else text}
        chosen = {"type": "object", "properties": {"type": {"const": name}}, "required": ["type"]}
        cases.append({"if": chosen, "then": _object(keys)})
    choice = {"properties": {"type": _TEXT | {"examples": list(classes)}}, "allOf": cases}
    return _or_name({"description": table["description"]} | choice, classes)


@functools.cache
def block_rows(cls: Any) -> list[tuple[str, ...]]:
    """The key, default, unit and description of each of a block's keys."""
    return block_keys(cls)[1:]


def _of_field(field: FieldInfo) -> Schema:
    schema = _of_type(field.rebuild_annotation())
    if field.description:
        schema["description"] = field.description
    default = field.default
    if isinstance(default, bool | int | float | str | list) and default not in ("", math.inf):
        schema["default"] = default
    return schema


def _of_type(annotation: Any) -> Schema:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        readers = [getattr(extra, "json_schema_input_type", None) for extra in arguments]
        if choices := next((r for r in readers if typing.get_origin(r) is Literal), None):
            return _of_type(choices)
        unit = unit_of(annotation)
        return _of_type(arguments[0]) | ({"x-unit": unit} if unit else {})
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin in (typing.Union, types.UnionType):
        options = [_of_type(each) for each in arguments if each is not types.NoneType]
        return {"anyOf": options} if options[1:] else options[0]
    if origin in (list, tuple):
        return {"type": "array", "items": _of_type(arguments[0])}
    if origin is dict:
        return {"type": "object", "additionalProperties": _of_type(arguments[1])}
    if inspect.isclass(annotation) and issubclass(annotation, Table):
        return of_table(annotation)
    if annotation is float:
        return {"type": ["number", "string"]}  # A string carries a unit.
    return {"type": _PLAIN[annotation]} if annotation in _PLAIN else {}
