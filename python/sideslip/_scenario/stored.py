"""A scenario with every default and unit worked out: what a run stores as scenario.toml."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from sideslip._blocks.block import Block, stated_values

if TYPE_CHECKING:
    from sideslip._scenario.resolved import ResolvedScenario


def resolved(loop: ResolvedScenario) -> dict[str, Any]:
    """The tables that repeat the loop's run bit for bit."""
    settings = loop.settings
    unused = {"controllers", "sweep", "assess"}
    data = settings.model_dump(by_alias=True, exclude_none=True, exclude=unused)
    if settings.vehicle is not None:
        data["vehicle"] = loop.vehicle.model_dump()
    if len(set(settings.road.mu)) == 1:
        data["road"]["mu"] = settings.road.mu[0]
    data["manoeuvre"] = {"type": loop.manoeuvre_type, **stated_values(loop.driver)}
    del data["manoeuvre"]["follow_target"]  # It follows from [signals.speed_target].
    data["controller"] = {"type": _as_text(loop.controller_type), **_controller_keys(loop)}
    data["plant"] = _without_empty(data["plant"])
    data["components"] = {name: _without_empty(c) for name, c in data["components"].items()}
    return _without_empty(data)


def _controller_keys(loop: ResolvedScenario) -> dict[str, Any]:
    if loop.controller is None:
        return {}
    if not isinstance(loop.controller, Block):
        return loop.controller_keys
    keys = stated_values(loop.controller)
    if "vehicle" in loop.controller_keys:
        keys["vehicle"] = loop.rig.vehicle.model_dump()
    return keys


def _without_empty(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value not in ({}, [], "")}


def _as_text(choice: Any) -> str:
    """A controller's `type` as a file has it, also when Python gave a class or a block."""
    if isinstance(choice, str):
        return choice
    cls: Any = choice if isinstance(choice, type) else type(choice)
    code = getattr(cls.step, "__code__", None)
    return f"{Path(code.co_filename).absolute() if code else cls.__module__}:{cls.__name__}"
