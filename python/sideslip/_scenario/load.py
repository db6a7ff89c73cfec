"""Finding a scenario, following its bases, and applying overrides. Nothing is checked yet."""

from __future__ import annotations

import dataclasses
import functools
import operator
import os
from collections.abc import Mapping, Sized
from pathlib import Path
from typing import Any

import numpy as np

from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._base.files import shipped
from sideslip._base.schema import MAX_NESTING, read_toml
from sideslip._scenario.choices import carried_over, is_block
from sideslip._scenario.paths import anchor, exists, map_paths, split_class
from sideslip._vehicle.plants import PLANTS

_TYPED = ("controller", "estimator", "manoeuvre")
_SHORTHANDS = {"vehicle": "base", "plant": "model"} | dict.fromkeys(_TYPED, "type")


@dataclasses.dataclass(frozen=True)
class Scenario:
    """A scenario's tables, with absolute paths. Messages name it by `source`."""

    data: dict[str, Any]
    folder: Path
    source: str
    name: str

    def files(self) -> list[Path]:
        """The files and folders that it names."""
        found: list[Path] = []

        def note(path: str) -> str:
            found.append(Path(path))
            return path

        map_paths(self.data, note)
        return [path for path in dict.fromkeys(found) if path.is_absolute()]


ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario


@functools.cache
def shipped_scenarios() -> dict[str, Path]:
    """The file of each shipped scenario, by name."""
    root = shipped("scenarios")
    files = (path for path in sorted(root.rglob("*.toml")) if path.parent.name != "vehicles")
    return {path.relative_to(root).with_suffix("").as_posix(): path for path in files}


def load_scenario(source: ScenarioLike, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario of a file, a shipped name or a dict, with dotted keys overridden."""
    if isinstance(source, Scenario):
        scenario = source
    elif isinstance(source, Mapping):
        data = _with_base(_plain(source), Path.cwd(), "scenario", ())
        scenario = Scenario(data, Path.cwd(), "scenario", "scenario")
    elif isinstance(source, str | os.PathLike):
        path = _find(os.fspath(source), Path(), "")
        name = next((n for n, file in shipped_scenarios().items() if file == path), None)
        label = f"{name}.toml" if name else str(path)
        scenario = Scenario(_read(path, ()), path.parent.absolute(), label, name or file_name(path))
    else:
        raise InputError(f"a scenario is a file, a shipped name or a dict, not {source!r:.60}.")
    return _overridden(scenario, overrides) if overrides else scenario


def file_name(path: Path) -> str:
    """What to call a file. A scenario.toml or a vehicle.toml goes by its folder."""
    is_generic = path.name in ("scenario.toml", "vehicle.toml")
    return (is_generic and path.resolve().parent.name) or path.stem


def _find(text: str, folder: Path, where: str) -> Path:
    for path in (folder / text, folder / f"{text}.toml"):
        if exists(path) and not path.is_dir():
            return path
    name = text.removesuffix(".toml").removeprefix("scenarios/")
    if name in shipped_scenarios():
        return shipped_scenarios()[name]
    if exists(folder / text / "scenario.toml"):
        return folder / text / "scenario.toml"
    raise UnknownNameError(
        f"{where}{text}: there is no such file or shipped scenario. "
        + suggest(name, shipped_scenarios())
    )


def _read(path: Path, seen: tuple[Path, ...]) -> dict[str, Any]:
    if path.suffix.lower() in (".ssp", ".ssd"):
        return {"system": str(path.absolute())}
    if path.suffix.lower() in (".fmu", ".mo"):
        raise InputError(f"{path}: this is a model, not a scenario. Give it as --plant.")
    data = read_toml(path)
    if "mass" in data:
        raise InputError(
            f"{path}: this is a vehicle, not a scenario. Name it in a scenario, as in: "
            f"sideslip run demo --set vehicle={path}"
        )
    return _with_base(data, path.parent, str(path), (*seen, path.resolve()))


def _with_base(
    data: dict[str, Any], folder: Path, source: str, seen: tuple[Path, ...]
) -> dict[str, Any]:
    _expand_shorthands(data)
    anchor(data, folder)
    base = data.pop("base", None)
    if base is None:
        return data
    path = _find(str(base), folder, f"{source}: base: ")
    if path.resolve() in seen or len(seen) > MAX_NESTING:
        raise InputError(
            f"{source}: base: the bases form a circle, or a chain of more than {MAX_NESTING}. "
            "Remove one of them."
        )
    merged = _read(path, seen)
    for table in _TYPED:
        if isinstance(data.get(table), dict) and "type" in data[table]:
            _change_type(merged, table, data[table]["type"])
    if isinstance(data.get("plant"), dict) and isinstance(merged.get("plant"), dict):
        _change_plant(merged["plant"], data["plant"].get("model"))
    for table in ("signals", "measured"):
        # A series is one thing: half of a base's list does not mix with a file.
        if isinstance(data.get(table), dict) and isinstance(merged.get(table), dict):
            merged[table] |= data.pop(table)
    return merge(merged, data)


def merge(base: dict[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `top` laid over it, table by table."""
    merged = dict(base)
    for key, value in top.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], value) if both_tables else value
    return merged


def _expand_shorthands(data: dict[str, Any]) -> None:
    """`vehicle = "elmi_suv"` means `vehicle.base = "elmi_suv"`, and so on."""
    for table, key in _SHORTHANDS.items():
        if table in data and not isinstance(data[table], dict):
            data[table] = {key: data[table]}
    if "metrics" in data and not isinstance(data["metrics"], list):
        data["metrics"] = [data["metrics"]]


def _overridden(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    data = _plain(scenario.data)
    changes = {}
    for key, value in _plain(overrides).items():
        if key == "metrics" and not isinstance(value, list | None):
            value = [value]
        is_shorthand = key in _SHORTHANDS and value is not None and not isinstance(value, dict)
        changes[f"{key}.{_SHORTHANDS[key]}" if is_shorthand else key] = value
    # Types first, so that the other overrides are checked against the new type.
    for key in sorted(
        changes, key=lambda key: (str(key).count("."), not str(key).endswith(".type"))
    ):
        parts = _split(key, scenario.source)
        if isinstance(value := changes[key], str | list | dict):
            probe: dict[str, Any] = {}
            _set(probe, parts, value, scenario.source)
            anchor(probe, Path.cwd(), scenario.folder)
            value = functools.reduce(operator.getitem, parts, probe)
        if len(parts) == 2 and parts[0] in _TYPED and parts[1] == "type":
            _change_type(data, parts[0], value)
        if parts == ["plant", "model"] and isinstance(data.get("plant"), dict):
            _change_plant(data["plant"], value)
        _set(data, parts, value, scenario.source)
        if parts[0] == "controller" and parts[1:] not in ([], ["type"]):
            _outrank_own_table(data, parts[1:], scenario.source)
        if parts == ["sensor_set"]:
            _outrank_own_table(data, parts, scenario.source)
    return dataclasses.replace(scenario, data=data)


def _split(key: object, source: str) -> list[str]:
    parts = str(key).split(".")
    if "parameters" in parts[:-1]:  # An FMU's names hold dots of their own.
        at = parts.index("parameters") + 1
        parts[at:] = [".".join(parts[at:])]
    if not all(parts) or len(parts) > MAX_NESTING:
        raise InputError(f"{source}: cannot read the key {key!r:.80}. Write it like vehicle.mass.")
    return parts


def _set(data: Any, parts: list[str], value: Any, source: str) -> None:
    """Set a key, or an entry of a list by its index from 0. None removes it."""
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        key: str | int = part
        if isinstance(data, list) and part.isdecimal():
            if (key := int(part)) >= len(data):
                raise UnknownNameError(
                    f"{source}: {'.'.join(parts)}: {above} has {len(data)} entries, counted from "
                    "0. Add the entry to the scenario first."
                )
        elif not isinstance(data, dict):
            raise InputError(
                f"{source}: {'.'.join(parts)}: {above} is a value, not a table. Set it as a whole."
            )
        elif value is None and key not in data:
            return
        if parts[depth + 1 :]:
            data = data.setdefault(key, {}) if isinstance(data, dict) else data[key]
        elif value is None:
            del data[key]
        else:
            data[key] = value


def _outrank_own_table(data: dict[str, Any], parts: list[str], source: str) -> None:
    """An override of [controller] also beats the same key in [controllers.NAME]."""
    tables = data.get("controllers")
    for table in tables.values() if isinstance(tables, dict) else ():
        if isinstance(table, dict):
            _set(table, parts, None, source)


def _change_type(data: dict[str, Any], table: str, new: Any) -> None:
    old = data.get(table)
    if isinstance(old, dict) and old.get("type", new) != new:
        data[table] = carried_over(table, old, new)


def _change_plant(plant: dict[str, Any], model: Any) -> None:
    """Drop the keys that described the old plant and mean nothing to the new `model`."""
    if model is None or plant.get("model", "eight_dof") == model:
        return
    is_built_in = isinstance(model, str) and model in PLANTS
    dropped = [] if is_built_in else [key for key in plant if key.startswith("tyre")]
    is_python = is_block(model) or split_class(str(model))[1]
    if "model" in plant and (is_built_in or is_python):
        dropped += ["map", "parameters", "class", "libraries"]
    for key in dropped:
        plant.pop(key, None)


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts, lists, strings and Python numbers. Blocks stay as they are."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, str | float | int | None):
        return value
    if depth > MAX_NESTING:
        raise InputError(f"the scenario is nested deeper than {MAX_NESTING} levels. Flatten it.")
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return np.asarray(value).tolist() if isinstance(value, Sized) and not is_block(value) else value
