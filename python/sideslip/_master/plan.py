"""Laying a system out for the C loop: a slot for each signal, and the program of a tick."""

from __future__ import annotations

import ctypes
from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sideslip._master import native
from sideslip._master.clock import Clock
from sideslip._master.component import Component, FmuPort
from sideslip._master.fmu_info import FmuVariable
from sideslip._master.instance import Instance
from sideslip._master.library import Library
from sideslip._master.native import LATCH, RECORD, STEP, TYPES, WIDE_TYPES, YIELD
from sideslip._master.wiring import Connection, Schedule, Wiring

_Variables = dict[str, FmuVariable]
_Link = tuple[float, float, int, int]
"""The gain, the offset, and the slots of the source and of the target."""


class RecordedColumn(NamedTuple):
    """What a column of the result holds: gain * port + offset."""

    name: str
    port: FmuPort
    gain: float
    offset: float
    unit: str


class SignalLayout:
    """Where a component's variables and operations are in the plan."""

    def __init__(self, component: Component, struct: native.ComponentStruct) -> None:
        self.component = component
        self.written: _Variables = {}
        """Variables that the loop sets from their slots before each step."""
        self.held: _Variables = {}
        """Other inputs that have a slot."""
        self.linked: _Variables = {}
        """Variables that feed a connection."""
        self.recorded: _Variables = {}
        """Other variables that are read."""
        self.slots: dict[str, int] = {}
        self.remainders: dict[str, int] = {}
        """For a 64-bit integer, the distance to the slot with the bits that a double lacks."""
        self.incoming: list[Connection] = []
        self.links: list[_Link] = []
        self.records_inputs = False
        self.operations = range(0)
        """Where a sampled component's operations are in the program."""
        self.sample: native.Operation | None = None
        """The last of them, whose `due` is the tick of its next sample."""
        self.library: Library | None = None
        """The binary that `struct` points into."""
        self.struct = struct
        self.address = ctypes.addressof(self.struct)

    def accepts_inputs(self, tick: int) -> bool:
        """Whether the component is at a communication point, and has not sampled there yet."""
        return not tick % self.component.period if self.sample is None else self.sample.due == tick


class Plan:
    """Everything that the C loop points to."""

    def __init__(
        self,
        clock: Clock,
        wiring: Wiring,
        columns: Sequence[RecordedColumn],
        record_period: int,
        *,
        interactive: bool = False,
    ) -> None:
        self.clock, self.wiring, self.columns = clock, wiring, columns
        self.record_period = record_period
        schedule = wiring.schedule()
        self.lags = schedule.lags
        self._arena = native.Arena()
        self._values: list[float] = []
        self._owners: list[tuple[Component, FmuVariable]] = []
        components = schedule.sampled + schedule.continuous
        structs = (native.ComponentStruct * len(components))()
        self.layouts = {
            c: SignalLayout(c, struct) for c, struct in zip(components, structs, strict=True)
        }
        self._find_needs(wiring.connections, columns)
        for layout in self.layouts.values():
            layout.struct.sampled = layout.component.sampled and not schedule.jacobi
            if interactive:
                _add_interactive_needs(layout)
            self._assign_slots(layout)
        self.signals = np.array(self._values or [0.0], dtype=float)
        self.struct = native.PlanStruct(signals=self.signals.ctypes.data)
        self.address = ctypes.addressof(self.struct)
        self.struct.start = clock.start
        self.struct.numerator, self.struct.denominator = clock.fraction
        links = [(c.gain, c.offset, self.slot(c.port), i) for i, c in enumerate(columns, 1)]
        self.struct.columns = self._keep([array("I", [link[2] for link in links])])
        scaled = self._pack([link for link in links if link[:2] != (1, 0)])
        self.struct.column_count = len(links)
        self.struct.scaled, self.struct.scaled_count = scaled.items, scaled.count
        for layout in self.layouts.values():
            layout.links = self._links(layout.incoming)
            initial = [c for c in layout.incoming if not _waits_for_first_sample(c)]
            same = len(initial) == len(layout.incoming)
            layout.struct.links = self._pack(layout.links if same else self._links(initial))
        self._write_program(schedule, record_period)
        self.initial_order = [self.layouts[component] for component in wiring.initial_order()]
        self.feedback = self._find_feedback()
        """The connections that close a loop during initialisation, by their sources' slots."""

    def rewind(self) -> None:
        """Go back to the first tick, with the components' present starts. All must be scalars."""
        self.signals[: len(self._owners)] = [owner.start(each) for owner, each in self._owners]
        self.struct.tick = self.struct.next = self.struct.rows = 0
        ctypes.memmove(self.struct.program, self._program, len(self._program))

    def slot(self, port: FmuPort) -> int:
        """Where a port's value, or its first, is among the signals."""
        return self.layouts[port.component].slots[port.variable.name] + (port.element or 0)

    def port(self, slot: int) -> FmuPort:
        """Whose value a slot holds."""
        component, variable = self._owners[slot]
        element = slot - self.layouts[component].slots[variable.name]
        return FmuPort(component, variable, element if variable.dimensions else None)

    def store(self, port: FmuPort, value: float) -> None:
        """Put a scalar's value among the signals."""
        slot = self.slot(port)
        if distance := self.layouts[port.component].remainders.get(port.variable.name):
            value, self.signals[slot + distance] = _split(value)
        self.signals[slot] = value

    def view(self, layout: SignalLayout, variables: _Variables) -> np.ndarray:
        """The signals of scalar variables that have adjacent slots."""
        first = layout.slots[next(iter(variables))] if variables else 0
        return self.signals[first : first + len(variables)]

    def bound_parameters(self, layout: SignalLayout) -> dict[str, Any]:
        """The values that connections give to fixed parameters, where they are known yet."""
        values = {}
        for source, target, gain, offset in (c for c in layout.incoming if c.is_initial):
            given = gain * self.signals[[self.slot(port) for port in source.scalars()]] + offset
            if np.isfinite(given).all():
                values[target.name] = target.checked(given if target.is_array else given[0])
        return values

    def _find_feedback(self) -> dict[int, Connection]:
        turn = {layout.component: i for i, layout in enumerate(self.initial_order)}
        return {
            self.slot(scalar): connection
            for layout in self.initial_order
            for connection in layout.incoming
            if turn[connection.source.component] >= turn[layout.component]
            for scalar in connection.source.scalars()
        }

    def _find_needs(
        self, connections: Sequence[Connection], columns: Sequence[RecordedColumn]
    ) -> None:
        for layout in self.layouts.values():
            if layout.component.in_python:
                layout.written.update(layout.component.info.inputs)
                layout.linked.update(layout.component.info.outputs)
        for connection in connections:
            source, target = connection.source, connection.target
            self.layouts[source.component].linked[source.variable.name] = source.variable
            if not connection.is_initial:
                self.layouts[target.component].written[target.variable.name] = target.variable
            self.layouts[target.component].incoming.append(connection)
        for column in columns:
            layout, variable = self.layouts[column.port.component], column.port.variable
            if variable.name in layout.written:
                layout.records_inputs = True
            elif variable.name in layout.linked:
                continue
            elif variable.causality == "input" or layout.component.in_python:
                layout.held[variable.name] = variable
            else:
                layout.recorded[variable.name] = variable

    def _assign_slots(self, layout: SignalLayout) -> None:
        """The variables of one batch get adjacent slots, the linked ones first."""
        component, values = layout.component, self._values
        for group in (layout.written, layout.held, layout.linked | layout.recorded):
            for accessor, batch in _by_type(group).items():
                first = len(values)
                for variable in batch:
                    layout.slots[variable.name] = len(values)
                    start = component.start(variable)
                    values += start if variable.dimensions else [start]
                    self._owners += [(component, variable)] * (len(values) - len(self._owners))
                if accessor in WIDE_TYPES:
                    layout.remainders |= {v.name: len(values) - first for v in batch}
                    pairs = [_split(value) for value in values[first:]]
                    values[first:] = [pair[k] for k in (0, 1) for pair in pairs]
                    self._owners += self._owners[first:]

    def attach(self, layout: SignalLayout, instance: Instance | None) -> None:
        """Complete a layout with the FMU's functions. A Python block has no instance."""
        component, struct = layout.component, layout.struct
        if instance:
            struct.instance = instance.pointer
            if layout.library is instance.library:
                return
            layout.library = instance.library
        struct.period, struct.calls = component.period, component.calls
        struct.step = self.clock.span(component.period) / component.calls
        struct.version = component.info.version
        read = layout.linked | layout.recorded
        only_outputs = all(variable.causality == "output" for variable in read.values())
        struct.finite = component.info.is_isolated and only_outputs
        reads = self._batches(layout, read, instance, "Get")
        struct.reads, struct.read_count = self._keep(reads), len(reads)
        if instance:
            writes = self._batches(layout, layout.written, instance, "Set")
            struct.writes, struct.write_count = self._keep(writes), len(writes)
            if component.info.interface == "CoSimulation":
                struct.do_step = instance.library.address("DoStep")
                only_reals = all(batch.type == TYPES["Real"][0] for batch in writes + reads)
                struct.plain = (
                    struct.version == 2 and only_reals and bool(reads) and struct.calls == 1
                )

    def _links(self, connections: Sequence[Connection]) -> list[_Link]:
        links: list[_Link] = []
        for source, target, gain, offset in (c for c in connections if not c.is_initial):
            first, second = self.slot(source), self.slot(target)
            size = source.component.size(source.variable) if source.is_array else 1
            links += [(gain, offset, first + i, second + i) for i in range(size)]
            if b := self.layouts[target.component].remainders.get(target.variable.name):
                a = self.layouts[source.component].remainders.get(source.variable.name)
                # A scaled value is a real number, and has no remainder.
                copied = float(bool(a) and (gain, offset) == (1, 0))
                links += [(copied, 0.0, first + (a or 0) + i, second + b + i) for i in range(size)]
        return links

    def _pack(self, links: Sequence[_Link]) -> native.Links:
        copies = [link for link in links if link[0] == 1 and not link[1]]
        scaled = [link for link in links if link[0] != 1 or link[1]]
        # Adding -0.0 changes no number, whereas adding 0.0 would lose the sign of a zero.
        packed = [native.LINK.pack(g, o or -0.0, s, t) for g, o, s, t in copies + scaled]
        return native.Links(self._keep(packed), len(copies), len(links))

    def _batches(
        self, layout: SignalLayout, variables: _Variables, instance: Instance | None, verb: str
    ) -> list[native.Batch]:
        batches = []
        for accessor, members in _by_type(variables).items():
            sizes = [layout.component.size(variable) for variable in members]
            linked = sum(variable.name in layout.linked for variable in members)
            references = array("I", [variable.reference for variable in members])
            batches.append(
                native.Batch(
                    instance.library.address(verb + accessor) if instance else None,
                    self._keep([references]),
                    self._keep([bytes(8 * sum(sizes))]),
                    *(len(members), sum(sizes), linked, sum(sizes[:linked])),
                    layout.slots[members[0].name],
                    TYPES[accessor][0],
                )
            )
        return batches

    def _keep(self, items: Sequence[Any]) -> int:
        return self._arena.put(b"".join(map(bytes, items)))

    def _write_program(self, schedule: Schedule, record_period: int) -> None:
        program: list[native.Operation] = []

        def latch(layouts: Sequence[SignalLayout]) -> None:
            by_period = defaultdict[int, list[_Link]](list)
            for layout in layouts:
                by_period[layout.component.period] += layout.links
            for period, links in by_period.items():
                if links:
                    packed = self._pack(links)
                    program.append(native.Operation(0, period, links=packed, action=LATCH))

        def step(layout: SignalLayout) -> None:
            period = layout.component.period
            due = 0 if layout.struct.sampled else period - 1
            for action in (YIELD, STEP) if layout.component.in_python else (STEP,):
                program.append(native.Operation(due, period, layout.address, action=action))

        continuous = [self.layouts[component] for component in schedule.continuous]
        for component in schedule.sampled:
            layout, first = self.layouts[component], len(program)
            latch([layout])
            step(layout)
            layout.operations = range(first, len(program))
        latch([layout for layout in continuous if schedule.jacobi or layout.records_inputs])
        self.struct.record_at = len(program)
        program.append(native.Operation(0, record_period, action=RECORD))
        for layout in continuous:
            if not schedule.jacobi:
                latch([layout])
            step(layout)
        self._program = b"".join(map(bytes, program))
        self.struct.program = self._arena.put(self._program)
        self.struct.length = len(program)
        stored = (native.Operation * len(program)).from_address(self.struct.program)
        for layout in map(self.layouts.__getitem__, schedule.sampled):
            layout.sample = stored[layout.operations[-1]]


def _add_interactive_needs(layout: SignalLayout) -> None:
    """Give slots to what a script sets and reads most, so that it needs no FMI call."""
    component, info = layout.component, layout.component.info
    reals = [v for v in info.inputs.values() if v.accessor in ("Real", "Float64")]
    aliases = Counter(variable.reference for variable in reals)
    for variable in reals:
        if aliases[variable.reference] == 1 and not variable.dimensions:
            layout.held.pop(variable.name, None)
            layout.written[variable.name] = variable
    if component.sampled or component.block:
        for name, variable in info.outputs.items():
            if variable.type != "String" and name not in layout.linked:
                layout.recorded[name] = variable


def _waits_for_first_sample(connection: Connection) -> bool:
    """A block's outputs are placeholders until then, which a parameter's bounds may not admit."""
    source, target = connection.source.component, connection.target.variable
    return bool(source.block) and source.sampled and target.causality == "parameter"


def _split(value: float) -> tuple[float, float]:
    """A 64-bit integer as the sum of two doubles, as c/loop.c has it."""
    remainder = int(value) % 2048 if abs(value) >= 2**53 else 0
    return value - remainder, remainder


def _by_type(variables: _Variables) -> dict[str, list[FmuVariable]]:
    groups = defaultdict(list)
    for variable in variables.values():
        groups[variable.accessor].append(variable)
    return groups
