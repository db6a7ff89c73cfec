"""A running system: Python starts it, lets the C loop step it, and answers for failures."""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Callable, Iterator, Sequence
from types import TracebackType
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._base.errors import InputError, SimulationError
from sideslip._master import native
from sideslip._master.clock import MAX_TICKS
from sideslip._master.component import Component, Port
from sideslip._master.fmu_info import REAL_TYPES
from sideslip._master.initialise import settle
from sideslip._master.instance import Instance, Log
from sideslip._master.native import Status
from sideslip._master.plan import Column, Part, Plan
from sideslip._master.recording import Recording
from sideslip._master.result import Result
from sideslip._master.wiring import Wiring

if TYPE_CHECKING:
    from sideslip._master.clock import Clock
    from sideslip._master.python_block import PythonBlock

Progress = Callable[[float], object]

_SAMPLES_PER_REPORT = 64


class Simulation:
    """A system between `System.start` and `close`. Use it in a `with` statement."""

    def __init__(
        self,
        clock: Clock,
        wiring: Wiring,
        columns: Sequence[Column],
        record_period: int,
        end: int | None = None,
    ) -> None:
        self._instances: dict[Component, Instance] = {}
        self._blocks: dict[Component, PythonBlock] = {}
        self._clock, self._wiring, self._columns = clock, wiring, columns
        self._record_period, self._end = record_period, end
        self._schedule = wiring.schedule()
        self._loop = native.loop()
        self._log = Log()
        self._plan = Plan(clock, self._schedule, wiring.connections, columns, record_period)
        self._state = self._plan.struct
        self._parts = {part.address: part for part in self._plan.parts.values()}
        self._recording = Recording(self._state, None if end is None else end // record_period + 1)
        self._given: dict[Component, dict[str, Any]] = {}
        """Values from `set`."""
        self._waiting: dict[Component, dict[str, Any]] = {}
        """Those of them that wait for their component's next communication point."""
        self._ended: dict[Part, SimulationError] = {}
        self._has_next_row = False
        self._open = True
        with self._guard():
            self._initialise()

    @property
    def time(self) -> float:
        """The present time, in seconds."""
        return self._clock.time(self._state.tick)

    def step(self, count: int = 1) -> None:
        """Advance by `count` steps of the system."""
        self._require_open()
        if not hasattr(count, "__index__") or not 0 <= operator.index(count) <= MAX_TICKS:
            raise InputError(
                f"step: expected a whole number of steps from 0 to {MAX_TICKS:.0e}, "
                f"not {count!r:.60}."
            )
        last = self._state.tick + operator.index(count)
        with self._guard():
            while self._state.tick < last:
                self._has_next_row = False
                self._advance(min(last, self._deliver()) if self._waiting else last, 0)

    def __getitem__(self, name: str) -> Any:
        """The present value of "component.variable". Reading changes nothing."""
        self._require_open()
        port = self._wiring.port(name)
        with self._guard():
            values = self._elements(port)
        if port.is_array:
            return np.array(values).reshape(port.component.shape(port.variable))
        value = values[port.element or 0]
        kind = port.variable.type
        return {"String": str, "Boolean": bool}.get(kind, float if kind in REAL_TYPES else int)(
            value
        )

    def set(self, name: str, value: Any) -> None:
        """Set an unconnected input or a tunable parameter, from its component's next step on."""
        self._require_open()
        port = self._wiring.port(name)
        component, variable = port.component, port.variable
        tunable = variable.causality == "parameter" and variable.variability == "tunable"
        if variable.causality != "input" and not tunable:
            raise InputError(
                f"{port} cannot be set during a run: only inputs and tunable parameters can. "
                "Give start values in the parameters of System.add."
            )
        self._wiring.require_unconnected(port)
        whole = port.merged(None if port.element is None else self._elements(port), value)
        self._given.setdefault(component, {})[variable.name] = whole
        self._waiting.setdefault(component, {})[variable.name] = whole

    def result(self) -> Result:
        """What has been recorded, up to and including the present time.

        That row needs the samples that are due now, so they are taken. A value that is set
        afterwards reaches a sampled component at its next sample.
        """
        if self._open:
            with self._guard():
                self._complete_row()
        return self._result()

    def close(self) -> None:
        """Free the FMUs. `result` still works."""
        self._open = False
        while self._instances:
            self._instances.popitem()[1].close()

    def __enter__(self) -> Simulation:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is None and self._open:
            with self._guard():
                self._complete_row()
        self.close()
        if isinstance(error, KeyboardInterrupt) and not hasattr(error, "result"):
            error.result = self._result()  # type: ignore[attr-defined]

    def __del__(self) -> None:
        self.close()

    def _run(self, progress: Progress | None) -> Result:
        """For `System.run`: from the start to the end."""
        assert self._end is not None
        with self._guard():
            self._advance(self._end, 0, progress)
            self._complete_row()
            self.close()
            if progress:
                progress(1.0)
        return self._result()

    def _require_open(self) -> None:
        if not self._open:
            raise InputError("This simulation has ended. Start another with System.start.")

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        """Whatever stops the run frees the FMUs, and keeps what was recorded."""
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, SimulationError | KeyboardInterrupt):
                error.result = self._result()  # type: ignore[union-attr]
            raise

    def _result(self) -> Result:
        return Result(
            ["time", *(column.name for column in self._columns)],
            self._recording.table(with_next_row=self._has_next_row, final=not self._open),
            {column.name: column.unit for column in self._columns},
            self._schedule.lags,
        )

    def _initialise(self) -> None:
        plan, loop = self._plan, self._loop
        order = [plan.parts[component] for component in self._wiring.initial_order()]
        for part in order:
            self._create(part)
        starts = plan.signals.copy()

        def exchange(part: Part) -> None:
            if part.component.in_python:
                plan.view(part, part.linked)[:] = starts[[part.slots[n] for n in part.linked]]
            status = loop.master_push(plan.address, part.address)
            status = status or loop.master_pull(plan.address, part.address, False)
            if status and status != Status.NOT_FINITE:  # A later pass may mend that.
                raise self._failure(part, status, "to initialise", self.time)

        settle(plan, order, exchange)
        for part in order:
            if instance := self._instances.get(part.component):
                instance.finish_initialisation(list(part.written.values()))
                part.struct.solver = instance.solver
        for part in order:
            if status := loop.master_pull(plan.address, part.address, True):
                raise self._failure(part, status, "to initialise", self.time)
        self._log.warn()

    def _create(self, part: Part) -> None:
        component, plan = part.component, self._plan
        if component.in_python:
            from sideslip._master.python_block import PythonBlock

            views = plan.view(part, part.written), plan.view(part, part.linked)
            self._blocks[component] = PythonBlock(component, *views)
        else:
            self._instances[component] = Instance(component, self._log, self.time)
            self._instances[component].instantiate()
        plan.attach(part, self._instances.get(component))

    def _advance(self, last: int, stop: int, progress: Progress | None = None) -> None:
        """Run the loop until operation `stop` of tick `last` is next."""
        run, address, state = self._loop.master_run, self._plan.address, self._state
        self._raise_if_ended(last)
        samples = 0
        while status := run(address, last, stop):
            if status == Status.PYTHON_DUE:
                self._blocks[self._parts[state.component].component].step(state.time)
                samples += 1
                if samples % _SAMPLES_PER_REPORT:
                    continue
            elif status == Status.PAUSED:
                self._recording.make_room()
            else:
                self._answer(self._parts[state.component], status, last)
            self._log.warn()
            if progress:
                progress(state.tick / last)
        self._log.warn()

    def _answer(self, part: Part, status: int, last: int) -> None:
        """Raise, unless an FMU asks to end the run just where it ends anyway."""
        time = self._state.time
        instance = self._instances.get(part.component)
        if status == Status.DISCARD and instance:
            ended = instance.time_of_termination(time)
            if ended is not None:
                time = ended
                status = self._loop.master_pull(self._plan.address, part.address, True)
                status = status or Status.TERMINATED
        error = self._failure(part, status, "to step", time)
        if status != Status.TERMINATED:
            raise error
        self._ended[part] = error
        if time < self._clock.time(last) - 1e-6 * self._clock.step:
            self._keep_last_row(time)
            raise error

    def _keep_last_row(self, time: float) -> None:
        """If the FMU has completed its step, the row at the end of it is still good."""
        tick = self._state.tick + 1
        if abs(time - self._clock.time(tick)) <= 1e-6 * self._clock.step:
            self._advance(tick, 0)
            self._complete_row()

    def _raise_if_ended(self, last: int) -> None:
        for error in self._ended.values():
            if (
                error.time is not None
                and error.time < self._clock.time(last) - 1e-6 * self._clock.step
            ):
                raise error

    def _failure(self, part: Part, status: int, doing: str, time: float) -> SimulationError:
        instance = self._instances.get(part.component)
        if status not in (Status.NOT_FINITE, Status.OUT_OF_RANGE):
            assert instance is not None
            return instance.failure(status, doing, time)
        port, value = self._plan.port(self._state.slot), self._plan.signals[self._state.slot]
        problem = (
            f"is {value} at t = {time:.12g} s. Check the inputs and parameters of "
            f"'{part.component.name}', or try a shorter step."
            if status == Status.NOT_FINITE
            else f"would be {value:g} at t = {time:.12g} s, which its type "
            f"{port.variable.type} cannot hold. Check the connection's gain."
        )
        return SimulationError(
            f"{port} {problem}{instance.logged() if instance else ''}",
            component=part.component.name,
            signal=port.name,
            time=time,
        )

    def _complete_row(self) -> None:
        self._deliver()
        self._advance(self._state.tick, self._state.record_at)
        self._has_next_row = not self._state.tick % self._record_period
        if self._has_next_row:
            self._loop.master_write_row(self._plan.address)

    def _deliver(self) -> int:
        """Set the waiting values whose time has come. Returns the tick for the next ones."""
        tick, upcoming = self._state.tick, MAX_TICKS * 2
        for component in list(self._waiting):
            part = self._plan.parts[component]
            if tick % component.period or (part.struct.sampled and self._state.next):
                upcoming = min(upcoming, tick - tick % component.period + component.period)
                continue
            values = self._waiting.pop(component)
            if component.in_python:
                self._blocks[component].set(values)
            else:
                self._instances[component].set(values, self.time)
            for name, value in values.items():
                self._store(Port(component, component.info.variables[name]), value)
        return upcoming

    def _store(self, port: Port, value: Any) -> None:
        if port.variable.name in self._plan.parts[port.component].slots:
            values = value if port.is_array else [value]
            for scalar, element in zip(port.scalars(), values, strict=True):
                if not self._wiring.source_of(scalar):
                    self._plan.signals[self._plan.slot(scalar)] = element

    def _elements(self, port: Port) -> list[Any]:
        """All elements of the port's variable."""
        component, variable = port.component, port.variable
        given = self._given.get(component, {})
        if variable.causality == "input" or variable.name in given:
            value = given.get(variable.name, component.start(variable))
            values = list(value) if variable.dimensions else [value]
            for i, scalar in enumerate(Port(component, variable).scalars()):
                if feed := self._wiring.source_of(scalar):
                    slot = self._plan.slot(feed.source) + (i if feed.source.is_array else 0)
                    values[i] = feed.gain * self._plan.signals[slot] + feed.offset
            return values
        if variable.name in self._plan.parts[component].linked:
            first = self._plan.slot(Port(component, variable))
            return list(self._plan.signals[first : first + component.size(variable)])
        if component.in_python:
            return [self._blocks[component].parameter(variable.name)]
        return self._instances[component].get(variable, self.time)
