"""What a scenario's choices stand for: the `type` of a table, and the entries of `metrics`."""

from __future__ import annotations

import contextlib
import inspect
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Field
from sideslip._blocks.loading import load_class, load_module
from sideslip._control.catalogue import CONTROLLERS, ESTIMATORS, controller_class
from sideslip._scenario.metric import Metric, metric
from sideslip._scenario.paths import existing, split_class
from sideslip._vehicle.catalogue import MANOEUVRES
from sideslip._vehicle.manoeuvre import Manoeuvre

_OF_ANY_CONTROLLER = ("period", "vehicle")
_BUILT_IN = {
    "controller": ("none", *CONTROLLERS),
    "estimator": ("none", *ESTIMATORS),
    "manoeuvre": MANOEUVRES,
}


def is_block(choice: object) -> bool:
    """Whether Python gave a block, or its class, where a file has text."""
    return issubclass(_class(choice), Block)


def block_choice(table: str, choice: Any, where: str) -> type[Block] | Block | Path | None:
    """For a controller, an estimator or a manoeuvre: a block, an FMU's path, or None for "none"."""
    text, is_manoeuvre = str(choice), table == "manoeuvre"
    file, name = split_class(text)
    if is_block(choice) or file.endswith(".py"):
        block = choice if is_block(choice) else load_class(existing(file, where), name)
        if is_manoeuvre and not issubclass(_class(block), Manoeuvre):
            name = short_name(choice)
            raise InputError(
                f"{where}: {name} is not a manoeuvre. Write `class {name}(sideslip.Manoeuvre):`."
            )
        return block
    if text in _BUILT_IN[table]:
        if is_manoeuvre:
            return MANOEUVRES[text]
        return None if text == "none" else controller_class(text)
    if text.lower().endswith(".fmu") and not is_manoeuvre:
        return existing(text, where)
    raise UnknownNameError(
        f"{where}: unknown {table} {text!r:.80}. {suggest(text, _BUILT_IN[table])} "
        f"Your own is written file.py:Class{'' if is_manoeuvre else ' or file.fmu'}."
    )


def load_metrics(choices: Sequence[Any], where: str) -> tuple[Metric, ...]:
    """The metrics that are named as file.py:function, or given from Python."""
    found = []
    for choice in choices:
        file, name = split_class(str(choice))
        if not callable(choice) and not name:
            raise InputError(f'{where}: write {choice!r:.80} as "file.py:function".')
        if not callable(choice):
            names = vars(load_module(existing(file, where).absolute()))
            if not callable(choice := names.get(name)):
                offered = (key for key, value in names.items() if isinstance(value, Metric))
                raise UnknownNameError(
                    f"{where}: {file} has no function '{name}'. {suggest(name, offered)}"
                )
        found.append(choice if isinstance(choice, Metric) else metric(choice))
    return tuple(found)


def short_name(choice: Any) -> str:
    """A name fit for a folder or a legend."""
    if not isinstance(choice, str):
        return _class(choice).__name__
    file, name = split_class(choice)
    return name or Path(file).stem


def as_text(choice: Any) -> str:
    """A block or a metric as file.py:name; or by its name alone, if no file defines it so."""
    if isinstance(choice, str):
        return choice
    function = choice.function if isinstance(choice, Metric) else choice
    subject = _class(choice) if is_block(choice) else function
    methods = filter(inspect.isfunction, (subject, *vars(subject).values()))
    files = [method.__code__.co_filename for method in methods]
    files.append(getattr(sys.modules.get(subject.__module__), "__file__", None) or "")
    file = Path(files[0]).absolute()
    is_loadable = file.suffix == ".py" and file.is_file() and "." not in subject.__qualname__
    return f"{file}:{subject.__name__}" if is_loadable else subject.__name__


def _class(choice: object) -> type:
    return choice if isinstance(choice, type) else type(choice)


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with repeats numbered. Case does not tell folders apart everywhere."""
    found: list[str] = []
    for name in names:
        candidates = (name, *(f"{name}_{n}" for n in range(2, len(names) + 2)))
        found.append(next(c for c in candidates if c.lower() not in map(str.lower, found)))
    return found


def carried_over(table: str, keys: dict[str, Any], new: Any) -> dict[str, Any]:
    """Those keys of a table that mean the same under the type `new`.

    A key that the old type did not know either stays, so that a misspelling is reported.
    """
    before, after = _class_of(table, keys["type"]), _class_of(table, new)

    def stays(key: str) -> bool:
        if table != "manoeuvre" and key in _OF_ANY_CONTROLLER:
            return True
        if before and _declaration(before, key) is None:
            return True
        if not (after and _declaration(after, key)):
            return False
        # Two controllers' "q" are different things, unless they share its declaration.
        unrelated = table == "manoeuvre" or keys["type"] == "none"
        return unrelated or bool(before and _is_shared(before, after, key))

    return {key: value for key, value in keys.items() if key != "type" and stays(key)}


def takes_key(controller: Any, key: str) -> bool:
    """Whether this controller knows the key. An FMU may know any."""
    cls = _class_of("controller", controller)
    if controller == "none":
        return False
    return cls is None or key in _OF_ANY_CONTROLLER or _declaration(cls, key) is not None


def _class_of(table: str, choice: Any) -> type[Block] | None:
    with contextlib.suppress(InputError):  # The assembly reports a bad choice.
        found = block_choice(table, choice, "")
        if isinstance(found, Block | type):
            return _class(found)
    return None


def _is_shared(one: type[Block], other: type[Block], key: str) -> bool:
    """A subclass may give an inherited key a new default. With a new description it is another."""
    descriptions = {getattr(getattr(cls, key), "description", "") for cls in (one, other)}
    return _declaration(one, key) is _declaration(other, key) and len(descriptions) == 1


def _declaration(cls: type[Block], key: str) -> Field | None:
    found = (vars(base).get(key) for base in cls.__mro__[::-1])
    return next((field for field in found if isinstance(field, Field)), None)
