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


class Column(NamedTuple):
    """What a column of the result holds: gain * port + offset."""

    name: str
    port: Port
    gain: float
    offset: float
    unit: str


class Part:
    """A component's share of the plan."""

    def __init__(self, component: Component) -> None:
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
        self.records_inputs = False
        self.struct = native.Component()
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
        self._kept: list[Any] = []
        self._values: list[float] = []
        self._owners: list[tuple[Component, FmuVariable]] = []
        self.parts = {c: Part(c) for c in schedule.sampled + schedule.continuous}
        self._find_needs(connections, columns)
        for part in self.parts.values():
            self._assign_slots(part)
            part.struct.sampled = part.component.sampled and not schedule.jacobi
        self.signals = np.array(self._values or [0.0], dtype=float)
        self.struct = native.Plan(signals=self.signals.ctypes.data)
        self.address = ctypes.addressof(self.struct)
        self.struct.start = clock.start
        self.struct.numerator, self.struct.denominator = clock.fraction
        self.struct.column_count = len(columns)
        self.struct.columns = self._links(
            [(self.slot(c.port), i, c.gain, c.offset) for i, c in enumerate(columns, 1)]
        )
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

    def _find_needs(self, connections: Sequence[Connection], columns: Sequence[Column]) -> None:
        for part in self.parts.values():
            if part.component.in_python:
                part.written.update(part.component.info.inputs)
                part.linked.update(part.component.info.outputs)
        for connection in connections:
            source, target = connection.source, connection.target
            self.parts[source.component].linked[source.variable.name] = source.variable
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
        self._connect(part)
        reads = self._batches(part, part.linked | part.recorded, instance, "Get")
        struct.reads, struct.read_count = self._keep(native.Batch, reads), len(reads)
        if instance:
            writes = self._batches(part, part.written, instance, "Set")
            struct.writes, struct.write_count = self._keep(native.Batch, writes), len(writes)
            struct.instance = instance.pointer
            if component.info.interface == "CoSimulation":
                struct.do_step = instance.library.address("DoStep")

    def _connect(self, part: Part) -> None:
        links = []
        for source, target, gain, offset in part.incoming:
            first, second = self.slot(source), self.slot(target)
            size = source.component.size(source.variable) if source.is_array else 1
            links += [(first + i, second + i, gain, offset) for i in range(size)]
        part.struct.links, part.struct.link_count = self._links(links), len(links)

    def _links(self, links: Sequence[tuple[int, int, float, float]]) -> int:
        # Adding -0.0 changes no number, whereas adding 0.0 would lose the sign of a zero.
        rows = [(gain, offset or -0.0, source, target) for source, target, gain, offset in links]
        self._kept.append(np.array(rows, dtype=native.LINK))
        return int(self._kept[-1].ctypes.data)

    def _batches(
        self, part: Part, variables: _Variables, instance: Instance | None, verb: str
    ) -> list[native.Batch]:
        batches = []
        for accessor, members in _by_type(variables).items():
            sizes = [part.component.size(variable) for variable in members]
            linked = sum(variable.name in part.linked for variable in members)
            references = array("I", [variable.reference for variable in members])
            scratch = array("d", bytes(8 * sum(sizes)))
            self._kept += references, scratch
            batches.append(
                native.Batch(
                    instance.library.address(verb + accessor) if instance else None,
                    references.buffer_info()[0],
                    scratch.buffer_info()[0],
                    *(len(members), sum(sizes), linked, sum(sizes[:linked])),
                    part.slots[members[0].name],
                    TYPES[accessor][0],
                )
            )
        return batches

    def _keep(self, kind: Any, items: Sequence[Any]) -> int:
        self._kept.append(bytearray(b"".join(map(bytes, items)) or ctypes.sizeof(kind)))
        return ctypes.addressof(kind.from_buffer(self._kept[-1]))

    def _write_program(self, schedule: Schedule, record_period: int) -> None:
        program: list[native.Operation] = []

        def latch(part: Part) -> None:
            if part.incoming:
                program.append(native.Operation(0, part.component.period, part.address, LATCH))

        def step(part: Part) -> None:
            period = part.component.period
            due = 0 if part.struct.sampled else period - 1
            actions = (YIELD, STEP) if part.component.in_python else (STEP,)
            program.extend(native.Operation(due, period, part.address, a) for a in actions)

        continuous = [self.parts[component] for component in schedule.continuous]
        for component in schedule.sampled:
            latch(self.parts[component])
            step(self.parts[component])
        for part in continuous:
            if schedule.jacobi or part.records_inputs:
                latch(part)
        self.struct.record_at = len(program)
        program.append(native.Operation(0, record_period, None, RECORD))
        for part in continuous:
            if not schedule.jacobi:
                latch(part)
            step(part)
        self.struct.program = self._keep(native.Operation, program)
        self.struct.length = len(program)


def _by_type(variables: _Variables) -> dict[str, list[FmuVariable]]:
    groups = defaultdict(list)
    for variable in variables.values():
        groups[variable.accessor].append(variable)
    return groups
