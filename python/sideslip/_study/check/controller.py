"""A trial run of a user's controller, on a stand-in scenario."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

from sideslip._base.errors import InputError
from sideslip._blocks.block import Block
from sideslip._blocks.export import compile_block
from sideslip._blocks.loading import load_module
from sideslip._scenario.load import load_scenario
from sideslip._scenario.paths import existing, split_class
from sideslip._scenario.routing import estimated
from sideslip._study.run import PreparedRun
from sideslip._vehicle.manoeuvre import Manoeuvre

_TRIAL = {
    "duration": 4,
    "vehicle": "omar_suv",
    "road": {"mu": 0.8},
    "manoeuvre": {"type": "sine_with_dwell", "amplitude": "5 deg", "hold_speed": False},
}


class ControllerCheck(NamedTuple):
    facts: dict[str, list[str]]
    warnings: list[str]


def controllers_in(what: str) -> list[str]:
    """file.py:Class itself, or that for each block which file.py defines."""
    file, name = split_class(what)
    if name:
        return [what]
    module = load_module(existing(file, "").absolute())
    blocks = [
        f"{file}:{key}"
        for key, value in vars(module).items()
        if isinstance(value, type)
        and issubclass(value, Block)
        and not issubclass(value, Manoeuvre)
        and value.__module__ == module.__name__
        and value.step is not Block.step
        and not key.startswith("_")
    ]
    if not blocks:
        raise InputError(f"{file}: it defines no controller. Write `class Mine(sideslip.Block):`.")
    return blocks


def check_controller(choice: str, overrides: Mapping[str, object]) -> ControllerCheck:
    """What it reads and writes, whether it traces, and whether production sensors can feed it."""
    scenario = load_scenario(_TRIAL, {**overrides, "controller.type": choice})
    scenario = dataclasses.replace(scenario, source=choice)
    prepared = PreparedRun(scenario)
    warnings = prepared.run().warnings
    part = prepared.resolved and prepared.resolved.control.part
    assert part and isinstance(part.source, Block)
    reason = compile_block(part.source).reason
    facts = {
        "Reads": list(part.inputs),
        "Writes": list(part.outputs),
        "Runs as": [f"Python, since {reason}" if reason else "C, so its FMU needs no Python"],
    }
    if not estimated(part.outputs):
        try:
            PreparedRun(load_scenario(scenario, {"sensor_set": "production"}))
            facts["On production sensors"] = ["it connects"]
        except InputError as error:
            facts["On production sensors"] = [str(error).removeprefix(f"{choice}: ")]
    return ControllerCheck(facts, warnings)
