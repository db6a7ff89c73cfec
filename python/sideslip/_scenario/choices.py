"""What the `type` of a [controller] or [manoeuvre] table stands for."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError, suggest
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Field
from sideslip._blocks.loading import load_class
from sideslip._control.catalogue import CONTROLLERS, controller_class
from sideslip._scenario.paths import existing, split_class
from sideslip._vehicle.catalogue import MANOEUVRES
from sideslip._vehicle.manoeuvre import Manoeuvre

_OF_ANY_CONTROLLER = ("period", "vehicle")


def controller_choice(choice: Any, where: str) -> type[Block] | Block | Path | None:
    """A block, the path of an FMU, or None for no control."""
    if isinstance(choice, Block) or (isinstance(choice, type) and issubclass(choice, Block)):
        return choice
    text = str(choice)
    if text == "none":
        return None
    if text in CONTROLLERS:
        return controller_class(text)
    if text.lower().endswith(".fmu"):
        return existing(text, where)
    file, name = split_class(text)
    if file.endswith(".py"):
        return load_class(existing(file, where), name)
    raise InputError(
        f"{where}: unknown controller {text!r:.80}. {suggest(text, ['none', *CONTROLLERS])} "
        "Your own is written file.py:Class or file.fmu."
    )


def controller_name(choice: Any) -> str:
    """A short name, fit for a folder or a legend."""
    if not isinstance(choice, str):
        return (choice if isinstance(choice, type) else type(choice)).__name__
    file, name = split_class(choice)
    return name or Path(file).stem


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with repeats numbered. Case does not tell folders apart everywhere."""
    found: list[str] = []
    for name in names:
        candidates = (name, *(f"{name}_{n}" for n in range(2, len(names) + 2)))
        found.append(next(c for c in candidates if c.lower() not in map(str.lower, found)))
    return found


def manoeuvre_choice(choice: Any, where: str) -> type[Manoeuvre]:
    """The driver of a manoeuvre."""
    if str(choice) not in MANOEUVRES:
        raise InputError(
            f"{where}: unknown manoeuvre {choice!r:.80}. {suggest(str(choice), MANOEUVRES)}"
        )
    return MANOEUVRES[choice]


def carried_over(table: str, keys: dict[str, Any], new: Any) -> dict[str, Any]:
    """Those keys of a table that mean the same under the type `new`.

    A key that the old type did not know either stays, so that a misspelling is reported.
    """
    before, after = _class_of(table, keys["type"]), _class_of(table, new)

    def stays(key: str) -> bool:
        if table == "controller" and key in _OF_ANY_CONTROLLER:
            return True
        if before and _declaration(before, key) is None:
            return True
        if not (after and _declaration(after, key)):
            return False
        # Two controllers' "q" are different things, unless they share its declaration.
        unrelated = table == "manoeuvre" or keys["type"] == "none"
        return unrelated or bool(before and _declaration(before, key) is _declaration(after, key))

    return {key: value for key, value in keys.items() if key != "type" and stays(key)}


def takes_key(controller: Any, key: str) -> bool:
    """Whether this controller knows the key. An FMU may know any."""
    cls = _class_of("controller", controller)
    if controller == "none":
        return False
    return cls is None or key in _OF_ANY_CONTROLLER or _declaration(cls, key) is not None


def _class_of(table: str, choice: Any) -> type[Block] | None:
    with contextlib.suppress(InputError):  # The assembly reports a bad choice.
        found = (controller_choice if table == "controller" else manoeuvre_choice)(choice, "")
        if isinstance(found, Block | type):
            return found if isinstance(found, type) else type(found)
    return None


def _declaration(cls: type[Block], key: str) -> Field | None:
    found = (vars(base).get(key) for base in cls.__mro__[::-1])
    return next((field for field in found if isinstance(field, Field)), None)
