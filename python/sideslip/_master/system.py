"""A system of FMUs and blocks, and how to run it."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sideslip._base.errors import InputError, SideslipWarning, suggest
from sideslip._master.clock import MAX_TICKS, Clock, Seconds, seconds
from sideslip._master.component import Component, FmuPort, declare
from sideslip._master.engine import Engine, Progress
from sideslip._master.fmu_info import INTERFACES
from sideslip._master.plan import Column
from sideslip._master.recording import require_room
from sideslip._master.result import Result
from sideslip._master.simulation import Simulation
from sideslip._master.wiring import Wiring

if TYPE_CHECKING:
    from sideslip._blocks.block import Block

COUPLINGS = ("gauss_seidel", "jacobi")

Record = Mapping[str, Any] | Iterable[str]
"""Names like "component.variable"; or column name -> such a name, or (name, gain, offset),
or (name, gain, offset, unit)."""


class System:
    """Components, and the connections between them. Each run starts afresh."""

    def __init__(
        self, step: Seconds = 0.001, coupling: str = "gauss_seidel", *, start_time: Seconds = 0.0
    ) -> None:
        if coupling not in COUPLINGS:
            raise InputError(
                f"coupling: unknown {coupling!r:.60}. {suggest(str(coupling), COUPLINGS)}"
            )
        self._clock = Clock(seconds(step, "step"), seconds(start_time, "start_time"))
        self._wiring = Wiring(jacobi=coupling == "jacobi")

    @property
    def step(self) -> float:
        """The communication step, in seconds."""
        return self._clock.step

    @property
    def coupling(self) -> str:
        return COUPLINGS[self._wiring.jacobi]

    def add(
        self,
        name: str,
        source: str | os.PathLike[str] | Block,
        parameters: Mapping[str, Any] | None = None,
        *,
        period: Seconds | None = None,
        sampled: bool | None = None,
        interface: str | None = None,
    ) -> None:
        """Add an FMU or a block.

        `parameters` are start values of parameters, of states and of inputs. `period` is the
        component's own communication step. The outputs of a `sampled` component apply from the
        start of its step, as a digital controller's do; blocks and their FMUs are sampled.
        `interface` is "co_simulation" or "model_exchange", for an FMU that offers both.
        """
        if not isinstance(name, str) or not name or not name.isprintable():
            raise InputError(f"A component's name is a line of text, not {name!r:.80}.")
        if name in self._wiring.components:
            raise InputError(f"There is already a component '{name}'. Choose another name.")
        if not isinstance(parameters, Mapping | None):
            raise InputError(f"{name}: parameters: expected a dict, not {parameters!r:.80}.")
        if interface not in (None, *INTERFACES):
            raise InputError(
                f"{name}: interface: unknown {interface!r:.60}. "
                + suggest(str(interface), INTERFACES)
            )
        component = declare(name, source, interface)
        component.set_starts(parameters or {})
        if sampled is not None:
            component.sampled = bool(sampled)
        self._set_period(component, period)
        if component.info.fixed_step:
            self._follow_fixed_step(component, component.info.fixed_step)
        self._wiring.components[name] = component

    def _set_period(self, component: Component, period: Seconds | None) -> None:
        own = component.info.variables.get("period") if component.info.sampled else None
        what = f"{component.name}.period"
        if own:
            component.sample_period = self._clock.ticks(component.start(own), what)
        if period is not None:
            component.period, component.has_own_period = self._clock.ticks(period, what), True
        elif component.sample_period and not (component.sampled and self._wiring.jacobi):
            # Nothing changes between its samples, so those steps can be skipped.
            component.period = component.sample_period
        if own and component.sample_period and component.sample_period % component.period:
            raise InputError(
                f"{what}: the block samples every {component.start(own):g} s, which a "
                f"communication step of {self._clock.span(component.period):g} s would miss. "
                "Set the block's own parameter 'period' instead."
            )

    def _follow_fixed_step(self, component: Component, step: float) -> None:
        """An FMU with a fixed step may count its calls, whatever step it is told."""
        if not component.has_own_period and (ticks := _whole(step / self.step)):
            component.period = ticks
        span = self._clock.span(component.period)
        calls = _whole(span / step)
        if calls and not component.info.has_variable_step:
            component.calls = calls
        elif not calls:
            remedy = "Remove its period" if component.has_own_period else "Change the step"
            warnings.warn(
                f"{component.name}: the FMU declares a fixed step of {step:g} s but is stepped "
                f"every {span:g} s, so its time may run at the wrong rate. {remedy}, so that "
                "one is a multiple of the other.",
                SideslipWarning,
                stacklevel=3,
            )

    def connect(
        self, source: str, target: str, gain: float | None = None, offset: float | None = None
    ) -> None:
        """Feed the input `target` with gain * `source` + offset.

        Without a gain or an offset, the value is converted to the target's unit. An FMU's
        local variables can be sources too, and its parameters targets.
        """
        by_units = gain is None and offset is None
        scaling = None if by_units else _scaling(gain, offset, f"{source} -> {target}")
        self._wiring.connect(self._wiring.port(source), self._wiring.port(target), scaling)

    def connect_by_name(self) -> None:
        """Connect each input that has no source to another component's output of the same name."""
        outputs: dict[str, list[FmuPort]] = {}
        for component in self._wiring.components.values():
            for name, variable in component.info.outputs.items():
                outputs.setdefault(name, []).append(FmuPort(component, variable))
        wiring = self._wiring.copy()
        for component in wiring.components.values():
            for name, variable in component.info.inputs.items():
                target = FmuPort(component, variable)
                sources = [p for p in outputs.get(name, ()) if p.component is not component]
                if not sources or any(map(wiring.source_of, target.scalars())):
                    continue
                if variable.type == "String":
                    message = f"{target} is left unconnected, as only numbers can be connected."
                    warnings.warn(message, SideslipWarning, stacklevel=2)
                    continue
                if len(sources) > 1:
                    raise InputError(
                        f"{target} could come from {' or '.join(map(str, sources[:5]))}. "
                        "Connect it to one of them first."
                    )
                wiring.connect(sources[0], target, None)
        self._wiring = wiring

    def lags(self) -> tuple[tuple[str, str], ...]:
        """The (source, target) of each connection whose value arrives one step late."""
        return self._wiring.schedule().lags

    def run(
        self,
        duration: Seconds,
        record_step: Seconds | None = None,
        record: Record | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Simulate from the start. By default every output is recorded at every step.

        `progress` is called now and then with the fraction that is done.
        """
        end = self._clock.ticks(duration, "duration", least=0)
        columns, period = self._columns(record), self._record_period(record_step)
        require_room(end // period + 1, len(columns))
        engine = Engine(self._clock, self._wiring, columns, period, end)
        with engine.guard():
            engine.advance(end, progress)
            engine.complete_row()
            engine.finish()
            if progress:
                progress(1.0)
        return engine.result()

    def start(self, record_step: Seconds | None = None, record: Record | None = None) -> Simulation:
        """Initialise the system, to step it from a script."""
        return Simulation(self._engine(record_step, record))

    def _engine(self, record_step: Seconds | None, record: Record | None) -> Engine:
        """An initialised run with no set end, for `Simulation` or a subclass of it."""
        columns, period = self._columns(record), self._record_period(record_step)
        return Engine(self._clock, self._wiring.copy(), columns, period)

    def _record_period(self, record_step: Seconds | None) -> int:
        return 1 if record_step is None else self._clock.ticks(record_step, "record_step")

    def _columns(self, record: Record | None) -> list[Column]:
        if not self._wiring.components:
            raise InputError("The system has no components. Add one with System.add.")
        if record is None:
            return [
                Column(str(scalar), scalar, 1.0, 0.0, variable.unit)
                for component in self._wiring.components.values()
                for variable in component.info.outputs.values()
                if variable.type != "String"
                for scalar in FmuPort(component, variable).scalars()
            ]
        if not isinstance(record, Mapping):
            names = [record] if isinstance(record, str) else record
            record = {name: name for name in names}
        return [column for item in record.items() for column in self._columns_for(*item)]

    def _columns_for(self, name: str, what: Any) -> list[Column]:
        if name == "time" or not isinstance(name, str):
            raise InputError(f"record: a column cannot be called {name!r}. Choose another name.")
        if isinstance(what, tuple | list) and 1 <= len(what) <= 4:
            signal, (gain, offset, unit) = what[0], (*what[1:], None, None, None)[:3]
            scaling = _scaling(gain, offset, f"record: {name}")
        else:
            signal, scaling, unit = what, (1.0, 0.0), None
        port = self._wiring.port(signal)
        if port.variable.type == "String":
            raise InputError(f"record: {port} is a String, and only numbers can be recorded.")
        if unit is None:
            unit = port.variable.unit if scaling in ((1, 0), (-1, 0)) else ""
        if not port.is_array:
            return [Column(name, port, *scaling, unit)]
        stem = len(port.variable.name)
        return [Column(name + p.name[stem:], p, *scaling, unit) for p in port.scalars()]


def _whole(ratio: float) -> int:
    """The whole number that a ratio is, to the digits that tools write; else 0."""
    return round(ratio) if ratio < MAX_TICKS and abs(ratio - round(ratio)) < 1e-7 * ratio else 0


def _scaling(gain: Any, offset: Any, what: str) -> tuple[float, float]:
    try:
        scaling = float(1 if gain is None else gain), float(0 if offset is None else offset)
    except (TypeError, ValueError, OverflowError):
        scaling = math.nan, math.nan
    if not all(map(math.isfinite, scaling)):
        raise InputError(
            f"{what}: the gain and the offset are finite numbers, not {gain!r:.40} "
            f"and {offset!r:.40}."
        )
    return scaling
