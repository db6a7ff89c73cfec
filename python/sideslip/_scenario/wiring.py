"""Connecting a loop's parts by signal name into a `System`."""

from __future__ import annotations

from typing import NamedTuple

from sideslip._base.errors import InputError, suggest
from sideslip._blocks.block import Block
from sideslip._master.system import System
from sideslip._scenario.parts import Part
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._signals import COMMANDS, PLANT_INPUTS, SIGNALS

_YIELDING = ("road", "driver", "actuators")
"""A table or a user's component may take over a signal of these."""
_ORDER = {name: position for position, name in enumerate(SIGNALS)}


class Wired(NamedTuple):
    system: System
    record: dict[str, tuple[str, float, float, str]]
    warnings: list[str]


def wire(loop: ResolvedScenario) -> Wired:
    """The system of a loop, and the columns to record."""
    parts = loop.parts
    sources = _sources(parts, loop.source)
    warnings = _check(loop, parts, sources)
    system = System(step=loop.settings.step, coupling=loop.settings.coupling)
    for part in parts:
        try:
            system.add(
                part.name,
                part.source,
                part.parameters,
                period=part.period,
                sampled=part.sampled,
                interface=part.interface,
            )
        except InputError as error:
            raise InputError(f"{loop.source}: {part.key}: {error}") from error.__cause__

    users = {part.name for part in loop.users}
    for part in parts:
        for name, port in part.inputs.items():
            if part.name in users and name in loop.settings.sensors:
                name = f"{name}_measured"
            if name in sources:
                variable, gain, offset = _reading(sources[name], name)
                gain, offset = port.gain * gain, port.gain * offset + port.offset
                system.connect(variable, f"{part.name}.{port.variable}", gain=gain, offset=offset)

    record = {name: _reading(part, name) for name, part in sources.items()}
    read = next(part.inputs for part in parts if part.name == "actuators")
    idle = (name for name in COMMANDS if name in read and name not in record)
    record |= {name: (f"actuators.{name}", 1.0, 0.0) for name in idle}
    units = loop.units | {name: part.outputs[name].unit for name, part in sources.items()}
    order = sorted(
        record, key=lambda name: (name not in loop.plant.outputs, _ORDER.get(name, len(_ORDER)))
    )
    return Wired(system, {name: (*record[name], units[name]) for name in order}, warnings)


def _reading(part: Part, name: str) -> tuple[str, float, float]:
    """The variable, gain and offset that give an output in our units and signs."""
    port = part.outputs[name]
    return f"{part.name}.{port.variable}", 1 / port.gain, 0.0 - port.offset / port.gain


def _sources(parts: list[Part], source: str) -> dict[str, Part]:
    sources: dict[str, Part] = {}
    for part in sorted(parts, key=lambda part: part.name not in _YIELDING):
        for name in part.outputs:
            other = sources.get(name)
            if part.name == "plant" and name in PLANT_INPUTS and other:
                continue  # It only echoes an input.
            if name == "time":
                if isinstance(part.source, Block):
                    raise InputError(
                        f"{source}: {part.key}: rename the output 'time'; it is taken."
                    )
                continue
            if other and other.name not in _YIELDING:
                remedy = (
                    "To follow a speed, give it as [signals.speed_target]."
                    if other.key == "signals.vx"
                    else "Remove or rename one of them."
                )
                raise InputError(
                    f"{source}: the signal '{name}' has two sources, {other.key} and "
                    f"{part.key}. {remedy}"
                )
            sources[name] = part
    return sources


def _check(loop: ResolvedScenario, parts: list[Part], sources: dict[str, Part]) -> list[str]:
    """Refuse a loop that cannot work; return what merely looks wrong."""
    plant = loop.plant
    for name in loop.settings.plant.map.keys() & PLANT_INPUTS.keys() & plant.outputs.keys():
        raise InputError(
            f"{loop.source}: plant.map.{name}: the plant reads this signal, but "
            f"'{plant.outputs[name].variable}' cannot be set. Name one of its inputs."
        )
    if not any(name in sources for name in plant.inputs) or not plant.outputs.keys() & SIGNALS:
        raise InputError(
            f"{loop.source}: plant.map: the plant's names are not ours, so nothing connects. "
            f"`sideslip check {loop.settings.plant.model}` proposes a map."
        )
    for part in parts:
        for name in sorted(part.required - sources.keys()):
            remedy = suggest(name, sources)
            if name in SIGNALS:
                remedy = "Use a plant that has it, such as eight_dof, or add it to [plant.map]."
            raise InputError(
                f"{loop.source}: {part.key}: it reads '{name}', which nothing supplies. {remedy}"
            )
    for name in loop.measured.keys() - sources.keys():
        raise InputError(
            f"{loop.source}: measured.{name}: the run has no such signal. {suggest(name, sources)}"
        )

    warnings = []
    for part in (*loop.users, plant):
        loose = [
            name
            for name, port in part.inputs.items()
            if name not in sources and port.variable not in part.parameters
        ]
        if loose and not isinstance(part.source, Block):
            warnings.append(
                f"Nothing supplies these inputs of the {part.key}, so they keep their start "
                f"values: {', '.join(loose[:12])}{' ...' if loose[12:] else ''}."
            )
    for command, actuated in (
        ("steer_cmd", "steer"),
        ("brake_cmd_fl", "brake_torque_fl"),
        ("yaw_moment_cmd", "yaw_moment"),
    ):
        if command in sources and (
            actuated not in plant.inputs or sources[actuated].name != "actuators"
        ):
            why = (
                f"{sources[actuated].key} sets" if actuated in plant.inputs else "the plant has no"
            )
            warnings.append(f"{command} has no effect, because {why} {actuated}.")
    if loop.driver.hold_speed and "vx" not in sources and "drive_torque_fl" in plant.inputs:
        raise InputError(
            f"{loop.source}: manoeuvre.hold_speed: the driver needs the plant's vx. "
            "Add it to [plant.map], or set hold_speed = false."
        )
    controller = loop.controller_part
    if controller and not any(name in part.inputs for part in parts for name in controller.outputs):
        warnings.append(
            "Nothing reads the controller's outputs. The actuators take steer_cmd, "
            "brake_cmd_fl (fr, rl, rr) and yaw_moment_cmd."
        )
    return warnings
