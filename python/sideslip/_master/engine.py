"""One run of a system: Python starts it, lets the C loop step it, and reports failures."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Iterator
from time import monotonic
from typing import TYPE_CHECKING

from sideslip._base.errors import SideslipWarning, SimulationError
from sideslip._master import native
from sideslip._master.component import Component
from sideslip._master.initialise import settle
from sideslip._master.instance import Instance
from sideslip._master.messages import MessageLog
from sideslip._master.native import LoopStatus
from sideslip._master.plan import Plan, SignalLayout
from sideslip._master.recording import Recording
from sideslip._master.result import Result
from sideslip._master.solver import start_solver
from sideslip._progress import Progress

if TYPE_CHECKING:
    from sideslip._master.python_block import PythonBlock

_REPORT_INTERVAL = 0.04
_NEVER = 2**62


class Engine:
    """The FMUs' instances and the loop's plan. Every call belongs inside `guard`."""

    def __init__(self, plan: Plan, end: int | None = None) -> None:
        self.instances: dict[Component, Instance] = {}
        self.blocks: dict[Component, PythonBlock] = {}
        self.plan, self.clock, self.wiring = plan, plan.clock, plan.wiring
        self.open = True
        self._end = end
        """The last tick, if it is known."""
        self.state = self.plan.struct
        self._loop = native.loop()
        self._log = MessageLog()
        self._layouts = {layout.address: layout for layout in self.plan.layouts.values()}
        rows = None if end is None else end // plan.record_period + 1
        self._recording = Recording(self.state, rows)
        self._has_next_row = False
        self._limit = _NEVER
        """The tick at which an FMU has asked to end, and `_ending` the error for going on."""
        self._ending: SimulationError | None = None
        with self.guard():
            self._initialise()

    @property
    def time(self) -> float:
        return self.clock.time(self.state.tick)

    @contextlib.contextmanager
    def guard(self) -> Iterator[None]:
        """Whatever stops the run frees the FMUs, and keeps what was recorded."""
        try:
            yield
        except BaseException as error:
            self.abort(error)
            raise

    def abort(self, error: BaseException) -> None:
        """What `guard` does with an error."""
        self.close()
        if isinstance(error, SimulationError | KeyboardInterrupt):
            error.result = self.result()  # type: ignore[union-attr]

    def finish(self) -> None:
        """End a run that went well, and pass on what the FMUs say to that."""
        for instance in self.instances.values():
            instance.terminate(self.time)
        self.close()
        self._log.warn()
        for column in self.plan.columns:
            wide = column.port.variable.accessor in native.WIDE_TYPES
            if wide and (abs(self.result()[column.name]) > 2**53).any():
                warnings.warn(
                    f"{column.name}: a result holds 15 digits, so values past 2^53 are rounded "
                    "there. A connection between 64-bit integers carries them whole.",
                    SideslipWarning,
                    stacklevel=3,
                )

    def close(self) -> None:
        self.open = False
        self._ending = None
        while self.instances:
            self.instances.popitem()[1].close()

    def result(self) -> Result:
        return Result(
            ["time", *(column.name for column in self.plan.columns)],
            self._recording.table(with_next_row=self._has_next_row, final=not self.open),
            {column.name: column.unit for column in self.plan.columns},
            self.plan.lags,
        )

    def advance(self, last: int, progress: Progress | None = None) -> None:
        """Go on to the beginning of tick `last`."""
        self._has_next_row = False
        self._run(last, 0, progress)
        if self._ending and last > self._limit:
            self.complete_row()
            raise self._ending

    def complete_row(self) -> None:
        """Take the samples of the present tick, and write its row if it has one."""
        state = self.state
        self._run(state.tick, state.record_at, None)
        if state.next == state.record_at and not state.tick % self.plan.record_period:
            self._loop.master_write_row(self.plan.address)
            self._has_next_row = True

    def take_sample(self, layout: SignalLayout) -> None:
        """Run a sampled component's operations ahead of the loop, which will then skip them."""
        state = self.state
        if not state.next:
            state.next = layout.operations.start
            self._run(state.tick, layout.operations.stop, None)
            state.next = 0

    def _run(self, last: int, stop: int, progress: Progress | None) -> None:
        """Run the loop until operation `stop` of tick `last` is next."""
        run, address, state = self._loop.master_run, self.plan.address, self.state
        report_at = 0.0
        while status := run(address, min(last, self._limit), stop):
            if status == LoopStatus.PYTHON_DUE:
                self.blocks[self._layouts[state.component].component].step(state.time)
            elif status == LoopStatus.PAUSED:
                self._recording.make_room()
            else:
                self._handle_status(self._layouts[state.component], status)
            if monotonic() > report_at:
                report_at = monotonic() + _REPORT_INTERVAL
                self._log.warn()
                if progress:
                    progress(state.tick / last)
        if state.logged:
            self._log.warn()

    def _initialise(self) -> None:
        plan, loop, order = self.plan, self._loop, self.plan.initial_order
        for layout in order:
            self._create(layout)

        def pull(layout: SignalLayout, everything: bool) -> int:
            if layout.component.block and not layout.component.sampled:
                from sideslip._master.python_block import show_initial_outputs

                if show_initial_outputs(layout, plan.signals, self.time):
                    return LoopStatus.OK
            return int(loop.master_pull(plan.address, layout.address, everything))

        def exchange(layout: SignalLayout) -> None:
            if block := self.blocks.get(layout.component):
                block.show_starts()
            elif parameters := plan.bound_parameters(layout):
                self.instances[layout.component].set(parameters, self.time)
            status = loop.master_push(plan.address, layout.address)
            status = status or pull(layout, False)
            if status and status != LoopStatus.NOT_FINITE:  # A later pass may mend that.
                raise self._failure(layout, status, "to initialise", self.time)

        settle(plan, exchange)
        for layout in order:
            if instance := self.instances.get(layout.component):
                instance.finish_initialisation()
                if instance.info.interface == "ModelExchange":
                    inputs = list(layout.written.values())
                    start_solver(instance, inputs, self.time, layout.struct.step)
                    layout.struct.solver = instance.solver
            if status := pull(layout, True):
                raise self._failure(layout, status, "to initialise", self.time)
            self._log.warn()

    def _create(self, layout: SignalLayout) -> None:
        component, plan = layout.component, self.plan
        if component.in_python:
            from sideslip._master.python_block import PythonBlock

            self.blocks[component] = PythonBlock(layout, plan)
        else:
            self.instances[component] = Instance(component, self._log, self.time)
            self.instances[component].instantiate(self._stop_time(layout))
        plan.attach(layout, self.instances.get(component))

    def _stop_time(self, layout: SignalLayout) -> float | None:
        """The end of the run, or of a sampled component's last step, which the last row needs.

        OpenModelica's check has no tolerance, so this is no less than the sum that it forms.
        """
        if self._end is None or layout.component.info.is_isolated:  # Ours have no use for it.
            return None
        clock, period, calls = self.clock, layout.component.period, layout.component.calls
        last = max(self._end // period - (not layout.struct.sampled), 0) * period
        step = clock.span(period) / calls
        return max(clock.time(self._end), clock.time(last) + (calls - 1) * step + step)

    def _handle_status(self, layout: SignalLayout, status: int) -> None:
        """Raise, unless the FMU only asks to end: then the others may catch up with it."""
        time = self.state.time
        if status == LoopStatus.DISCARD:
            ended = self.instances[layout.component].time_of_termination(time)
            if ended is not None:
                status = self._loop.master_pull(self.plan.address, layout.address, True)
                status, time = status or LoopStatus.TERMINATED, ended
        error = self._failure(layout, status, "to step", time)
        if status != LoopStatus.TERMINATED or not math.isfinite(time):
            raise error
        layout.struct.do_step = layout.struct.solver = None
        layout.struct.read_count = layout.struct.plain = 0
        tick = math.floor((time - self.clock.start) / self.clock.step + 1e-6)
        tick = min(max(tick, self.state.tick), self.state.tick + layout.component.period)
        if tick < self._limit:
            self._limit, self._ending = tick, error

    def _failure(
        self, layout: SignalLayout, status: int, doing: str, time: float
    ) -> SimulationError:
        instance = self.instances.get(layout.component)
        if instance and status not in (LoopStatus.NOT_FINITE, LoopStatus.OUT_OF_RANGE):
            return instance.failure(status, doing, time)
        port, value = self.plan.port(self.state.slot), self.plan.signals[self.state.slot]
        problem = (
            f"is {'NaN' if math.isnan(value) else value} at t = {time:.12g} s. Check the inputs "
            f"and parameters of '{layout.component.name}', or try a shorter step."
            if status == LoopStatus.NOT_FINITE
            else f"would be {value:g} at t = {time:.12g} s, which its type "
            f"{port.variable.type} cannot hold. Check the connection's gain."
        )
        return SimulationError(
            f"{port} {problem}{instance.logged() if instance else ''}",
            component=layout.component.name,
            signal=port.name,
            time=time,
        )
