"""Stepping a system from a script."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from sideslip._base.errors import InputError
from sideslip._master.clock import MAX_TICKS
from sideslip._master.component import Component, Port
from sideslip._master.engine import Engine
from sideslip._master.fmu_info import REAL_TYPES
from sideslip._master.result import Result

_PYTHON_TYPES = {"String": str, "Boolean": bool, **dict.fromkeys(REAL_TYPES, float)}


class Simulation:
    """A running system, from `System.start`. Use it in a `with` statement."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._given: dict[Component, dict[str, Any]] = {}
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

    def step(self, count: int = 1) -> None:
        """Advance by `count` steps of the system."""
        engine = self._running()
        if not hasattr(count, "__index__") or not 0 <= operator.index(count) <= MAX_TICKS:
            raise InputError(
                f"step: expected a whole number of steps from 0 to {MAX_TICKS:.0e}, "
                f"not {count!r:.60}."
            )
        last = engine.state.tick + operator.index(count)
        with engine.guard():
            while engine.state.tick < last:
                engine.advance(min([last, *self._latch(), *self._deliver(list(self._latched))]))

    def __getitem__(self, name: str) -> Any:
        """The present value of "component.variable". Reading changes nothing."""
        engine = self._running()
        port = engine.wiring.port(name)
        with engine.guard():
            values = self._elements(port)
        kind = _PYTHON_TYPES.get(port.variable.type, int)
        if port.is_array:
            return np.array(list(map(kind, values))).reshape(port.component.shape(port.variable))
        return kind(values[port.element or 0])

    def set(self, name: str, value: Any) -> None:
        """Set an unconnected input or a tunable parameter, from its component's next step on."""
        wiring = self._running().wiring
        port = wiring.port(name)
        component, variable = port.component, port.variable
        tunable = variable.causality == "parameter" and variable.variability == "tunable"
        if variable.causality != "input" and not tunable:
            raise InputError(
                f"{port} cannot be set during a run: only inputs and tunable parameters can. "
                "Give start values in the parameters of System.add."
            )
        wiring.require_unconnected(port)
        whole = port.merged(None if port.element is None else self._elements(port), value)
        self._given.setdefault(component, {})[variable.name] = whole
        self._waiting.setdefault(component, {})[variable.name] = whole

    def result(self) -> Result:
        """What has been recorded, up to and including the present time.

        That row needs the samples that are due now, so they are taken. A value that is set
        afterwards reaches a sampled component at its next sample.
        """
        self._complete_row()
        return self._engine.result()

    def close(self) -> None:
        """Record the last row and free the FMUs. `result` still works."""
        self._complete_row()
        self._engine.close()

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self._complete_row()
        self._engine.close()
        if isinstance(error, KeyboardInterrupt):
            error.result = self._engine.result()  # type: ignore[attr-defined]

    def __del__(self) -> None:
        self._engine.close()

    def _running(self) -> Engine:
        if not self._engine.open:
            raise InputError("This simulation has ended. Start another with System.start.")
        return self._engine

    def _complete_row(self) -> None:
        if self._engine.open:
            with self._engine.guard():
                self._latch()
                parts = self._engine.plan.parts
                self._deliver([c for c in self._latched if parts[c].struct.sampled])
                self._engine.complete_row()

    def _latch(self) -> list[int]:
        """Take the waiting values whose time has come. Returns the ticks for the others."""
        engine = self._engine
        tick, later = engine.state.tick, []
        for component in list(self._waiting):
            has_sampled = engine.plan.parts[component].struct.sampled and engine.state.next
            if tick % component.period or has_sampled:
                later.append(tick - tick % component.period + component.period)
                continue
            values = self._waiting.pop(component)
            self._latched.setdefault(component, {}).update(values)
            for name, value in values.items():
                self._store(Port(component, component.info.variables[name]), value)
        return later

    def _deliver(self, components: list[Component]) -> list[int]:
        """Set the latched values of those that step in this tick. Returns the others' ticks."""
        engine = self._engine
        tick, later = engine.state.tick, []
        for component in components:
            sampled = engine.plan.parts[component].struct.sampled
            if wait := 0 if sampled else -(tick + 1) % component.period:
                later.append(tick + wait)
            elif component.in_python:
                engine.blocks[component].set(self._latched.pop(component))
            else:
                engine.instances[component].set(self._latched.pop(component), self.time)
        return later

    def _store(self, port: Port, value: Any) -> None:
        """Put a value among the loop's signals too, if it has a slot there."""
        plan = self._engine.plan
        if port.variable.name in plan.parts[port.component].slots:
            values = value if port.is_array else [value]
            for scalar, element in zip(port.scalars(), values, strict=True):
                if not self._engine.wiring.source_of(scalar):
                    plan.signals[plan.slot(scalar)] = element

    def _elements(self, port: Port) -> list[Any]:
        """All elements of the port's variable."""
        engine, (component, variable, _) = self._engine, port
        given = self._given.get(component, {})
        if variable.causality == "input" or variable.name in given:
            value = given.get(variable.name, component.start(variable))
            values = list(value) if variable.dimensions else [value]
            for i, scalar in enumerate(Port(component, variable).scalars()):
                if feed := engine.wiring.source_of(scalar):
                    slot = engine.plan.slot(feed.source) + (i if feed.source.is_array else 0)
                    values[i] = feed.gain * engine.plan.signals[slot] + feed.offset
            return values
        if variable.name in engine.plan.parts[component].linked:
            first = engine.plan.slot(Port(component, variable))
            return list(engine.plan.signals[first : first + component.size(variable)])
        if component.in_python:
            return [engine.blocks[component].parameter(variable.name)]
        return engine.instances[component].get(variable, self.time)
