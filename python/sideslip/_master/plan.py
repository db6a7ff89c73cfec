"""Laying a system out for the C loop: a slot for each signal, and the program of a tick."""

from __future__ import annotations

import ctypes
from array import array
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sideslip._master import native
from sideslip._master.clock import Clock
from sideslip._master.component import Component, Port
from sideslip._master.fmu_info import FmuVariable
from sideslip._master.instance import Instance
from sideslip._master.native import LATCH, RECORD, STEP, TYPES, YIELD
from sideslip._master.wiring import Connection, Schedule

_Variables = dict[str, FmuVariable]
_Link = tuple[float, float, int, int]
"""The gain, the offset, and the slots of the source and of the target."""


class Column(NamedTuple):
    """What a column of the result holds: gain * port + offset."""

    name: str
    port: Port
    gain: float
    offset: float
    unit: str


class Part:
    """A component's share of the plan."""

    def __init__(self, component: Component, struct: native.Component) -> None:
        self.component = component
        self.written: _Variables = {}
        """Inputs with a connection."""
        self.held: _Variables = {}
        """Other inputs that have a slot."""
        self.linked: _Variables = {}
        """Variables that feed a connection."""
        self.recorded: _Variables = {}
        """Other variables that are read."""
        self.slots: dict[str, int] = {}
        self.incoming: list[Connection] = []
        self.links: list[_Link] = []
        self.records_inputs = False
        self.struct = struct
        self.address = ctypes.addressof(self.struct)


class Plan:
    """Everything that the C loop points to."""

    def __init__(
        self,
        clock: Clock,
        schedule: Schedule,
        connections: Sequence[Connection],
        columns: Sequence[Column],
        record_period: int,
    ) -> None:
        self._clock = clock
        self._memory = native.Memory()
        self._values: list[float] = []
        self._owners: list[tuple[Component, FmuVariable]] = []
        components = schedule.sampled + schedule.continuous
        structs = (native.Component * len(components))()
        self.parts = {c: Part(c, struct) for c, struct in zip(components, structs, strict=True)}
        self._find_needs(connections, columns)
        for part in self.parts.values():
            self._assign_slots(part)
            part.struct.sampled = part.component.sampled and not schedule.jacobi
        self.signals = np.array(self._values or [0.0], dtype=float)
        self.struct = native.Plan(signals=self.signals.ctypes.data)
        self.address = ctypes.addressof(self.struct)
        self.struct.start = clock.start
        self.struct.numerator, self.struct.denominator = clock.fraction
        self.struct.columns = self._pack(
            [(c.gain, c.offset, self.slot(c.port), i) for i, c in enumerate(columns, 1)]
        )
        for part in self.parts.values():
            part.links = self._links_into(part)
            part.struct.links = self._pack(part.links)
        self._write_program(schedule, record_period)

    def slot(self, port: Port) -> int:
        """Where a port's value, or its first, is among the signals."""
        return self.parts[port.component].slots[port.variable.name] + (port.element or 0)

    def port(self, slot: int) -> Port:
        """Whose value a slot holds."""
        component, variable = self._owners[slot]
        element = slot - self.parts[component].slots[variable.name]
        return Port(component, variable, element if variable.dimensions else None)

    def view(self, part: Part, variables: _Variables) -> np.ndarray:
        """The signals of scalar variables that have adjacent slots."""
        first = part.slots[next(iter(variables))] if variables else 0
        return self.signals[first : first + len(variables)]

    def bound_parameters(self, part: Part) -> dict[str, Any]:
        """The values that connections give to fixed parameters, where they are known yet."""
        values = {}
        for source, target, gain, offset in (c for c in part.incoming if c.is_initial):
            given = gain * self.signals[[self.slot(port) for port in source.scalars()]] + offset
            if np.isfinite(given).all():
                values[target.name] = target.checked(given if target.is_array else given[0])
        return values

    def _find_needs(self, connections: Sequence[Connection], columns: Sequence[Column]) -> None:
        for part in self.parts.values():
            if part.component.in_python:
                part.written.update(part.component.info.inputs)
                part.linked.update(part.component.info.outputs)
        for connection in connections:
            source, target = connection.source, connection.target
            self.parts[source.component].linked[source.variable.name] = source.variable
            if not connection.is_initial:
                self.parts[target.component].written[target.variable.name] = target.variable
            self.parts[target.component].incoming.append(connection)
        for column in columns:
            part, variable = self.parts[column.port.component], column.port.variable
            if variable.name in part.written:
                part.records_inputs = True
            elif variable.name in part.linked:
                continue
            elif variable.causality == "input" or part.component.in_python:
                part.held[variable.name] = variable
            else:
                part.recorded[variable.name] = variable

    def _assign_slots(self, part: Part) -> None:
        """The variables of one batch get adjacent slots, the linked ones first."""
        component, values = part.component, self._values
        for group in (part.written, part.held, part.linked | part.recorded):
            for batch in _by_type(group).values():
                for variable in batch:
                    part.slots[variable.name] = len(values)
                    start = component.start(variable)
                    values += start if variable.dimensions else [start]
                    self._owners += [(component, variable)] * (len(values) - len(self._owners))

    def attach(self, part: Part, instance: Instance | None) -> None:
        """Complete a part with the FMU's functions. A Python block has no instance."""
        component, struct = part.component, part.struct
        struct.period, struct.step = component.period, self._clock.span(component.period)
        struct.version = component.info.version
        reads = self._batches(part, part.linked | part.recorded, instance, "Get")
        struct.reads, struct.read_count = self._keep(reads), len(reads)
        if instance:
            writes = self._batches(part, part.written, instance, "Set")
            struct.writes, struct.write_count = self._keep(writes), len(writes)
            struct.instance = instance.pointer
            if component.info.interface == "CoSimulation":
                struct.do_step = instance.library.address("DoStep")
                only_reals = all(batch.type == TYPES["Real"][0] for batch in writes + reads)
                struct.plain = struct.version == 2 and only_reals and bool(reads)

    def _links_into(self, part: Part) -> list[_Link]:
        links: list[_Link] = []
        for source, target, gain, offset in (c for c in part.incoming if not c.is_initial):
            first, second = self.slot(source), self.slot(target)
            size = source.component.size(source.variable) if source.is_array else 1
            links += [(gain, offset, first + i, second + i) for i in range(size)]
        return links

    def _pack(self, links: Sequence[_Link]) -> native.Links:
        copies = [link for link in links if link[0] == 1 and not link[1]]
        scaled = [link for link in links if link[0] != 1 or link[1]]
        # Adding -0.0 changes no number, whereas adding 0.0 would lose the sign of a zero.
        packed = [native.LINK.pack(g, o or -0.0, s, t) for g, o, s, t in copies + scaled]
        return native.Links(self._keep(packed), len(copies), len(links))

    def _batches(
        self, part: Part, variables: _Variables, instance: Instance | None, verb: str
    ) -> list[native.Batch]:
        batches = []
        for accessor, members in _by_type(variables).items():
            sizes = [part.component.size(variable) for variable in members]
            linked = sum(variable.name in part.linked for variable in members)
            references = array("I", [variable.reference for variable in members])
            batches.append(
                native.Batch(
                    instance.library.address(verb + accessor) if instance else None,
                    self._keep([references]),
                    self._keep([bytes(8 * sum(sizes))]),
                    *(len(members), sum(sizes), linked, sum(sizes[:linked])),
                    part.slots[members[0].name],
                    TYPES[accessor][0],
                )
            )
        return batches

    def _keep(self, items: Sequence[Any]) -> int:
        return self._memory.put(b"".join(map(bytes, items)))

    def _write_program(self, schedule: Schedule, record_period: int) -> None:
        program: list[native.Operation] = []

        def latch(parts: Sequence[Part]) -> None:
            by_period = defaultdict[int, list[_Link]](list)
            for part in parts:
                by_period[part.component.period] += part.links
            for period, links in by_period.items():
                if links:
                    packed = parts[0].struct.links if len(parts) == 1 else self._pack(links)
                    program.append(native.Operation(0, period, links=packed, action=LATCH))

        def step(part: Part) -> None:
            period = part.component.period
            due = 0 if part.struct.sampled else period - 1
            for action in (YIELD, STEP) if part.component.in_python else (STEP,):
                program.append(native.Operation(due, period, part.address, action=action))

        continuous = [self.parts[component] for component in schedule.continuous]
        for component in schedule.sampled:
            latch([self.parts[component]])
            step(self.parts[component])
        latch([part for part in continuous if schedule.jacobi or part.records_inputs])
        self.struct.record_at = len(program)
        program.append(native.Operation(0, record_period, action=RECORD))
        for part in continuous:
            if not schedule.jacobi:
                latch([part])
            step(part)
        self.struct.program = self._keep(program)
        self.struct.length = len(program)


def _by_type(variables: _Variables) -> dict[str, list[FmuVariable]]:
    groups = defaultdict(list)
    for variable in variables.values():
        groups[variable.accessor].append(variable)
    return groups
