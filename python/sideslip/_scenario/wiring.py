"""Connecting a scenario's parts by signal name into a `System`."""

from __future__ import annotations

from typing import NamedTuple

from sideslip._base.cache import MemoryCache
from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._blocks.block import Block
from sideslip._master.system import System
from sideslip._master.wiring import Wiring
from sideslip._scenario.faults import spliced_signal
from sideslip._scenario.parts import LoopPart, Port, scaling
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._scenario.routing import controllers_side, route
from sideslip._scenario.sensors import SPECIFIC_FORCES
from sideslip._signals import COMMANDS, PLANT_INPUTS, SIGNALS

_YIELDING = ("road", "manoeuvre", "actuators", "actuators.drive")
"""A table or a user's component may take over a signal of these."""
_ORDER = {name: position for position, name in enumerate(SIGNALS)}
_WIRINGS: MemoryCache[Wiring] = MemoryCache(8)


class Wired(NamedTuple):
    system: System
    record: dict[str, tuple[str, float, float, str]]
    sources: dict[str, LoopPart]
    """The part that writes each signal."""
    feeds: dict[str, dict[str, str]]
    """By part and by input, the signal that it gets. An input that gets none is absent."""


def wire(resolved: ResolvedScenario) -> Wired:
    """The system of a scenario, and the columns to record."""
    sources = _sources(resolved)
    feeds = _feeds(resolved, sources)
    _check(resolved, sources, feeds)
    system = System(step=resolved.settings.step, coupling=resolved.settings.coupling)
    for part in resolved.parts:
        try:
            system.add(
                part.name,
                part.source,
                part.parameters,
                period=part.period,
                sampled=part.sampled,
                interface=part.interface,
                tolerance=part.tolerance,
            )
        except InputError as error:
            raise type(error)(f"{resolved.source}: {part.key}: {error}") from error.__cause__
    links = []
    for part in resolved.parts:
        for name, signal in feeds[part.name].items():
            writer, port = sources[signal], part.inputs[name]
            given = writer.outputs[signal]
            ends = f"{writer.name}.{given.variable}", f"{part.name}.{port.variable}"
            links.append((*ends, *scaling(signal, given, port)))
    _connect(system, tuple(links))
    return Wired(system, _record(resolved, sources), sources, feeds)


def _connect(system: System, links: tuple[tuple[str, str, float, float], ...]) -> None:
    """The runs of a study differ in values, so their connections are looked up and checked once."""

    def connected() -> Wiring:
        for link in links:
            system.connect(*link)
        return wiring.copy()

    wiring = system._wiring
    components = wiring.components.values()
    if any(each.in_python or each.info.sizes for each in components):
        connected()
        return
    known = _WIRINGS.get((links, *((c.name, c.info, not c.block) for c in components)), connected)
    if not wiring.connections:
        wiring.connect_as(known)


def _reading(part: LoopPart, port: Port) -> tuple[str, float, float, str]:
    """The variable, gain and offset that give a signal in our signs and units; and that unit."""
    return f"{part.name}.{port.variable}", 1 / port.gain, 0.0 - port.offset / port.gain, port.unit


def _record(
    resolved: ResolvedScenario, sources: dict[str, LoopPart]
) -> dict[str, tuple[str, float, float, str]]:
    record = {name: _reading(part, part.outputs[name]) for name, part in sources.items()}
    for part in resolved.parts:
        if part.key.startswith(("actuators", "faults")):
            # A command that nothing writes is recorded where it enters, which a script can set.
            for name in part.inputs.keys() & COMMANDS.keys() - record.keys():
                record[name] = _reading(part, part.inputs[name])
    for name in map(spliced_signal, range(len(resolved.settings.faults))):
        record.pop(name, None)
    for name in SPECIFIC_FORCES.values():
        if name in sources and sources[name].name == "accelerometer":
            del record[name]
    last = len(_ORDER)
    order = sorted(record, key=lambda n: (n not in resolved.plant.outputs, _ORDER.get(n, last)))
    return {name: record[name] for name in order}


def _sources(resolved: ResolvedScenario) -> dict[str, LoopPart]:
    sources: dict[str, LoopPart] = {}
    for part in sorted(resolved.parts, key=lambda part: part.key not in _YIELDING):
        for name in part.outputs:
            other = sources.get(name)
            if part.key == "plant" and name in PLANT_INPUTS and other:
                continue  # It only echoes an input.
            if name == "time":
                if isinstance(part.source, Block):
                    raise InputError(
                        f"{resolved.source}: {part.key}: rename the output 'time'; it is taken."
                    )
                continue
            if other and other.key not in _YIELDING:
                remedy = "Remove or rename one of them."
                if other.key == "signals.vx":
                    remedy = "To follow a speed, give it as [signals.speed_target]."
                elif part.key == "plant" and other in resolved.users:
                    remedy = f"Name an estimate {name}_estimate; the controller then reads that."
                raise InputError(
                    f"{resolved.source}: the signal '{name}' has two sources, {other.key} and "
                    f"{part.key}. {remedy}"
                )
            sources[name] = part
    return sources


def _feeds(resolved: ResolvedScenario, sources: dict[str, LoopPart]) -> dict[str, dict[str, str]]:
    production = resolved.settings.sensor_set == "production"
    sensed_only = controllers_side(resolved.users) if production else ()
    feeds = {part.name: {n: n for n in part.inputs if n in sources} for part in resolved.parts}
    for part in resolved.users:
        routes = ((n, route(n, part, sources, part.name in sensed_only)) for n in part.inputs)
        feeds[part.name] = {name: signal for name, signal in routes if signal}
    return feeds


def _check(
    resolved: ResolvedScenario, sources: dict[str, LoopPart], feeds: dict[str, dict[str, str]]
) -> None:
    """Refuse a loop that cannot work."""
    plant, source = resolved.plant, resolved.source
    for name in resolved.settings.plant.map.keys() & PLANT_INPUTS.keys() & plant.outputs.keys():
        raise InputError(
            f"{source}: plant.map.{name}: the plant reads this signal, but "
            f"'{plant.outputs[name].variable}' cannot be set. Name one of its inputs."
        )
    if not feeds[plant.name] or not plant.outputs.keys() & SIGNALS:
        remedy = f"`sideslip check {resolved.settings.plant.model}` proposes a map."
        if isinstance(plant.source, Block):
            remedy = "Give it an input such as steer, and outputs such as vx and yaw_rate."
        raise InputError(
            f"{source}: plant.map: the plant's names are not ours, so nothing connects. {remedy}"
        )
    for part in resolved.parts:
        for name in sorted(part.required - feeds[part.name].keys()):
            raise UnknownNameError(
                f"{source}: {part.key}: it reads '{name}', {_why_unsupplied(name, part, sources)}"
            )
    for name in resolved.measured.keys() - sources.keys():
        raise UnknownNameError(
            f"{source}: measured.{name}: the run has no such signal. {suggest(name, sources)}"
        )
    if resolved.driver.hold_speed and "vx" not in sources and "drive_torque_fl" in plant.inputs:
        raise InputError(
            f"{source}: manoeuvre.hold_speed: the driver needs the plant's vx. "
            "Add it to [plant.map], or set hold_speed = false."
        )


def _why_unsupplied(name: str, part: LoopPart, sources: dict[str, LoopPart]) -> str:
    if route(name, part, sources, sensed_only=False):
        remedy = f"Use an estimator with the output {name}_estimate, or add"
        return (
            f"which no production sensor measures. {remedy if part.key == 'controller' else 'Add'} "
            f"[sensors.{name}] for a sensor of your own."
        )
    if name in SIGNALS:
        return (
            "which nothing supplies. "
            "Use a plant that has it, such as eight_dof, or add it to [plant.map]."
        )
    return f"which nothing supplies. {suggest(name, sources)}"
