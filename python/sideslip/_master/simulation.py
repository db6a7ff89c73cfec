"""Stepping a system from a script."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, Self, SupportsIndex

import numpy as np

from sideslip._base.errors import InputError, suggest
from sideslip._base.units import UnitError, to_si
from sideslip._master.clock import MAX_TICKS
from sideslip._master.component import Component, FmuPort
from sideslip._master.engine import Engine
from sideslip._master.fmu_info import REAL_TYPES
from sideslip._master.plan import RecordedColumn, SignalLayout
from sideslip._master.preview import Preview
from sideslip._master.result import Result

_FLOATS = (float, np.floating)
_PYTHON_TYPES = {"String": str, "Boolean": bool, **dict.fromkeys(REAL_TYPES, float)}


class Simulation:
    """A running system that a script steps, reads and sets. `System.start` returns one.

    A name is that of a recorded column, whose gain and offset then apply, or
    ``"component.variable"``. ``simulation["component.variable"]`` is the variable's value, which
    for a sampled component is that of its last sample. Reading it changes nothing.

    A name without a dot, such as a scenario's ``"yaw_rate_measured"``, includes the sample that
    is due now, as the row of this instant would. Another tool's FMU, or a block that runs as
    Python, cannot take that sample back. A value that is set afterwards reaches it, and the
    sampled components before it, at their next sample.

    Examples
    --------
    >>> class Integrator(sideslip.Block):
    ...     u = sideslip.Input()
    ...     y = sideslip.Output()
    ...     def step(self):
    ...         self.y = self.y + self.period * self.u
    >>> system = sideslip.System(step="10 ms")
    >>> system.add("plant", Integrator(), sampled=False)
    >>> with system.start() as simulation:
    ...     simulation.set("plant.u", 2)
    ...     simulation.step(50)
    ...     print(simulation.time, round(simulation["plant.y"], 9))
    0.5 1.0
    """

    def __init__(self, engine: Engine) -> None:
        self._engine, self._state = engine, engine.state
        self._preview = Preview(engine)
        self._columns = {column.name: column for column in engine.plan.columns}
        self._readers: dict[str, Callable[[], Any]] = {}
        self._setters: dict[str, Callable[[Any], None]] = {}
        self._given: dict[tuple[Component, str], Any] = {}
        """Values from `set`."""
        self._waiting: dict[Component, dict[str, Any]] = {}
        """Those of them that wait for their component's next communication point."""
        self._latched: dict[Component, dict[str, Any]] = {}
        """Those that count already. They reach the FMU just before it steps, because FMI
        forbids reading it in between."""

    @property
    def time(self) -> float:
        """The present time, in seconds."""
        return self._engine.time

    def step(self, count: SupportsIndex = 1) -> None:
        """Advance the system.

        Parameters
        ----------
        count : int, default 1
            The number of communication steps.
        """
        engine, state = self._running(), self._state
        try:
            steps = operator.index(count)
        except TypeError:
            steps = -1
        if not 0 <= steps <= MAX_TICKS:
            raise InputError(
                f"step: expected a whole number of steps from 0 to {MAX_TICKS:.0e}, "
                f"not {count!r:.60}."
            )
        last = state.tick + steps
        try:
            while (self._waiting or self._latched) and state.tick < last:
                engine.advance(min([last, *self._latch(), *self._deliver(list(self._latched))]))
            if state.tick < last:
                engine.advance(last)
        except BaseException as error:
            engine.abort(error)
            raise

    def __getitem__(self, name: str) -> Any:
        """The present value of a recorded column or of "component.variable"."""
        engine = self._running()
        try:
            read = self._readers[name]
        except (KeyError, TypeError):
            read = self._readers[name] = self._reader(self._column(name))
        try:
            return read()
        except BaseException as error:
            engine.abort(error)
            raise

    def set(self, name: str, value: Any) -> None:
        """Set an unconnected input or a tunable parameter, from its component's next step on.

        Parameters
        ----------
        name : str
            A recorded column, or ``"component.variable"``.
        value : float, int, bool, str or array
            A number may be a string with a unit, such as ``"2 deg"``.
        """
        self._running()
        try:
            write = self._setters[name]
        except (KeyError, TypeError):
            write = self._setters[name] = self._setter(self._column(name))
        write(value)
        self._preview.tick = -1

    def result(self) -> Result:
        """What has been recorded, up to and including the present time.

        That row needs the samples that are due now, so they are taken. A value that is set
        afterwards reaches a sampled component at its next sample.

        Returns
        -------
        Result
        """
        self._complete_row()
        return self._engine.result()

    def close(self) -> None:
        """Record the last row and free the FMUs. `result` still works."""
        self._complete_row()
        with self._engine.guard():
            self._engine.finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self.close()
        self._engine.close()
        if isinstance(error, KeyboardInterrupt):
            error.result = self._engine.result()  # type: ignore[attr-defined]

    def __del__(self) -> None:
        self._engine.close()

    def _running(self) -> Engine:
        if not self._engine.open:
            raise InputError("This simulation has ended. Start another.")
        return self._engine

    def _column(self, name: str) -> RecordedColumn:
        """What a name stands for."""
        if isinstance(name, str) and name in self._columns:
            return self._columns[name]
        plain = [known for known in self._columns if "." not in known]
        if plain and isinstance(name, str) and "." not in name:
            raise InputError(f"There is no signal {name!r:.200}. {suggest(name, plain)}")
        port = self._engine.wiring.port(name)
        return RecordedColumn(name, port, 1.0, 0.0, port.variable.unit)

    def _reader(self, column: RecordedColumn) -> Callable[[], Any]:
        name, port, gain, offset, _ = column
        previews = "." not in name
        kind = _PYTHON_TYPES.get(port.variable.type, int)
        if port.is_array:
            shape = port.component.shape(port.variable)
            if port.variable.name not in self._engine.plan.layouts[port.component].slots:
                return lambda: np.array(list(map(kind, self._elements(port)))).reshape(shape)
            elements = [self._scalar_reader(scalar, previews) for scalar in port.scalars()]
            return lambda: np.array([kind(read()) for read in elements]).reshape(shape)
        read = self._scalar_reader(port, previews)
        if (gain, offset) != (1, 0):
            return lambda: gain * read() + offset
        return lambda: kind(read())

    def _scalar_reader(self, port: FmuPort, previews: bool) -> Callable[[], Any]:
        engine, (component, variable, element) = self._engine, port
        layout = engine.plan.layouts[component]
        if (feed := engine.wiring.source_of(port)) and not feed.is_initial:
            source = feed.source._replace(element=element) if feed.source.is_array else feed.source
            read = self._scalar_reader(source, previews)
            scaled = (feed.gain, feed.offset) != (1, 0)
            return (lambda: feed.gain * read() + feed.offset) if scaled else read
        has_slot = variable.name in layout.linked or variable.name in layout.recorded
        if not has_slot or _is_tunable(port):
            return lambda: self._elements(port)[element or 0]
        slot = engine.plan.slot(port)
        if distance := layout.remainders.get(variable.name):
            high, low = (self._slot_reader(layout, at, previews) for at in (slot, slot + distance))
            return lambda: int(high()) + int(low())
        return self._slot_reader(layout, slot, previews)

    def _slot_reader(self, layout: SignalLayout, slot: int, previews: bool) -> Callable[[], float]:
        if not (previews and layout.struct.sampled):
            signals = self._engine.plan.signals.data
            return lambda: signals[slot]
        preview = self._preview.reader(layout, slot)

        def sample() -> float:
            if self._waiting or self._latched:
                self._prepare_samples()
            return preview()

        return sample

    def _elements(self, port: FmuPort) -> list[Any]:
        """All elements of a variable that the loop does not read."""
        engine, (component, variable, _) = self._engine, port
        value = self._given.get((component, variable.name))
        if value is None and variable.causality == "input":
            value = component.start(variable)
        if value is not None:
            return value if variable.dimensions else [value]
        if component.in_python:
            return [engine.blocks[component].parameter(variable.name)]
        return engine.instances[component].get(variable, self.time)

    def _setter(self, column: RecordedColumn) -> Callable[[Any], None]:
        name, port, gain, offset, unit = column
        self._require_settable(column)
        engine, state, (component, variable, element) = self._engine, self._state, port
        layout, key = engine.plan.layouts[component], (component, variable.name)

        def queue(value: Any) -> None:
            if (gain, offset, unit) != (1, 0, variable.unit):
                try:
                    value = (to_si(value, unit) - offset) / gain
                except UnitError as error:
                    raise InputError(f"{name}: {error}") from None
            present = None if element is None else self._given.get(key, component.start(variable))
            self._given[key] = whole = port.merged(present, value)
            self._waiting.setdefault(component, {})[variable.name] = whole

        is_real = variable.accessor in ("Real", "Float64") and not variable.dimensions
        if variable.name not in layout.written or not is_real:
            return queue
        slot, signals = engine.plan.slot(port), engine.plan.signals
        low, high = max(variable.minimum, -1e308), min(variable.maximum, 1e308)

        def write(value: Any) -> None:
            plain = isinstance(value, _FLOATS) or (type(value) is int and abs(value) < 2**53)
            number = (float(value) - offset) / gain if plain else math.nan
            if (
                low <= number <= high
                and component not in self._waiting
                and component not in self._latched
                and layout.accepts_inputs(state.tick)
            ):
                self._given[key] = signals[slot] = number
            else:
                queue(value)

        return write

    def _require_settable(self, column: RecordedColumn) -> None:
        wiring, port = self._engine.wiring, column.port
        if not column.gain:
            raise InputError(f"{column.name} is recorded with a gain of 0, so it cannot be set.")
        if port.variable.causality == "input" or _is_tunable(port):
            wiring.require_unconnected(port)
        elif column.name == str(port):
            raise InputError(
                f"{port} cannot be set during a run: only inputs and tunable parameters can. "
                "Give start values in the parameters of System.add."
            )
        else:
            free = [
                name
                for name, (_, other, *_) in self._columns.items()
                if (other.variable.causality == "input" or _is_tunable(other))
                and not wiring.source_of(other)
            ]
            raise InputError(
                f"{column.name} cannot be set, because '{port.component.name}' computes it. "
                + suggest(column.name, free)
            )

    def _complete_row(self) -> None:
        if self._engine.open:
            with self._engine.guard():
                self._prepare_samples()
                self._engine.complete_row()

    def _prepare_samples(self) -> None:
        self._latch()
        layouts = self._engine.plan.layouts
        self._deliver([c for c in self._latched if layouts[c].struct.sampled])

    def _latch(self) -> list[int]:
        """Take the waiting values whose time has come. Returns the ticks for the others."""
        tick, later = self._state.tick, []
        for component in list(self._waiting):
            if not self._engine.plan.layouts[component].accepts_inputs(tick):
                later.append(tick - tick % component.period + component.period)
                continue
            values = self._waiting.pop(component)
            self._latched.setdefault(component, {}).update(values)
            for name, value in values.items():
                self._store(FmuPort(component, component.info.variables[name]), value)
        return later

    def _deliver(self, components: list[Component]) -> list[int]:
        """Set the latched values of those that step in this tick. Returns the others' ticks."""
        engine = self._engine
        tick, later = engine.state.tick, []
        for component in components:
            sampled = engine.plan.layouts[component].struct.sampled
            if wait := 0 if sampled else -(tick + 1) % component.period:
                later.append(tick + wait)
            elif component.in_python:
                engine.blocks[component].set(self._latched.pop(component))
            else:
                engine.instances[component].set(self._latched.pop(component), self.time)
        return later

    def _store(self, port: FmuPort, value: Any) -> None:
        """Put a value among the loop's signals too, if it has a slot there."""
        plan = self._engine.plan
        if port.variable.name in plan.layouts[port.component].slots:
            values = value if port.is_array else [value]
            for scalar, element in zip(port.scalars(), values, strict=True):
                if not self._engine.wiring.source_of(scalar):
                    plan.store(scalar, element)


def _is_tunable(port: FmuPort) -> bool:
    return port.variable.causality == "parameter" and port.variable.variability == "tunable"
