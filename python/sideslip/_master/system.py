"""A system of FMUs and blocks, and how to run it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sideslip._base.errors import InputError, SideslipWarning, suggest
from sideslip._master.clock import MAX_TICKS, Clock, Seconds, seconds
from sideslip._master.columns import Record, checked_scaling, recorded_columns
from sideslip._master.component import Component, FmuPort, declare
from sideslip._master.engine import Engine
from sideslip._master.fmu_info import INTERFACES
from sideslip._master.plan import Plan
from sideslip._master.recording import require_room
from sideslip._master.result import Result
from sideslip._master.simulation import Simulation
from sideslip._master.spare_plans import borrow_plan
from sideslip._master.wiring import Wiring
from sideslip._progress import Progress, notebook_progress

if TYPE_CHECKING:
    from sideslip._blocks.block import Block

COUPLINGS = ("gauss_seidel", "jacobi")


class System:
    """A fixed-step co-simulation of FMUs and Python blocks. Each run starts afresh.

    Parameters
    ----------
    step : float or str, default 0.001
        The communication step, in seconds or with a unit, such as ``"1 ms"``.
    coupling : {"gauss_seidel", "jacobi"}, default "gauss_seidel"
        With Gauss-Seidel, sampled components step first and continuous ones after them, each
        group with sources before targets. With Jacobi, all step from the same values, so every
        connection lags by a step.
    start_time : float or str, default 0
        The time of the first row.

    Examples
    --------
    >>> class Integrator(sideslip.Block):
    ...     u = sideslip.Input()
    ...     y = sideslip.Output()
    ...     def step(self):
    ...         self.y = self.y + self.period * self.u
    >>> system = sideslip.System(step="10 ms")
    >>> system.add("speed", Integrator(), {"u": 2}, sampled=False)
    >>> system.add("distance", Integrator(), sampled=False)
    >>> system.connect("speed.y", "distance.u")
    >>> result = system.run("1 s")
    >>> print(result["speed.y"][-1].round(2), result["distance.y"][-1].round(2))
    2.0 1.01
    """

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
        """The order of stepping: "gauss_seidel" or "jacobi"."""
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
        tolerance: float | None = None,
    ) -> None:
        """Add an FMU or a block.

        Parameters
        ----------
        name : str
            The component's name. Its variables are then ``"name.variable"``.
        source : path or Block
            An FMI 2 or FMI 3 FMU, or an instance of a block. An FMU that has C sources but no
            binary for this machine is compiled on first use.
        parameters : dict, optional
            Start values of parameters, states and inputs. A string such as ``"40 l"`` may use
            the FMU's own units and display units. A value for a calculated variable is refused.
        period : float or str, optional
            The component's own communication step, a whole number of the system's steps. By
            default it is a block's `period`, or the fixed step that an FMU declares.
        sampled : bool, optional
            Whether the outputs apply from the start of a step, as a digital controller's do, and
            not from its end. By default only blocks and their FMUs are sampled.
        interface : {"co_simulation", "model_exchange"}, optional
            For an FMU that offers both. By default it is Co-Simulation, except for
            OpenModelica's FMUs, whose Co-Simulation does not locate events.
        tolerance : float, optional
            The relative tolerance with which an FMU is integrated, in place of its own.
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
        if not (tolerance is None or (isinstance(tolerance, float) and 0 < tolerance < 1)):
            raise InputError(
                f"{name}: tolerance: expected a number between 0 and 1, not {tolerance!r:.80}."
            )
        component = declare(name, source, interface)
        component.tolerance = tolerance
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

        Without a gain or an offset, the value is converted to the target's unit.

        Parameters
        ----------
        source : str
            ``"component.variable"``: an output, or an FMU's local variable or calculated
            parameter. ``"a.y[2,3]"`` is an element of an array, counted from 1.
        target : str
            An input or a tunable parameter. A fixed parameter takes the value of a constant
            source, during initialisation. An integer takes the nearest whole number.
        gain, offset : float, optional
            If either is given, no unit is converted.
        """
        by_units = gain is None and offset is None
        scaling = None if by_units else checked_scaling(gain, offset, f"{source} -> {target}")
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
        """The (source, target) of each connection whose value arrives one step late.

        Returns
        -------
        tuple of (str, str)
        """
        return self._wiring.schedule().lags

    def run(
        self,
        duration: Seconds,
        record_step: Seconds | None = None,
        record: Record | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Simulate from the start. A run repeats bit for bit.

        Parameters
        ----------
        duration : float or str
            A whole number of steps.
        record_step : float or str, optional
            The time between rows; by default one step. A row holds the outputs at its time, and
            the inputs that apply from then on.
        record : list of str or dict, optional
            Numeric variables, as ``"component.variable"``; by default all outputs. A dict maps a
            column's name to a variable, or to ``(variable, gain, offset, unit)``.
        progress : callable, optional
            Called now and then with the fraction that is done.

        Returns
        -------
        Result

        Raises
        ------
        SimulationError
            If the run stops early. Its `result` holds the rows up to then.
        """
        end = self._clock.ticks(duration, "duration", least=0)
        columns, period = recorded_columns(self._wiring, record), self._record_period(record_step)
        require_room(end // period + 1, len(columns))
        with borrow_plan(self._clock, self._wiring, columns, period) as plan:
            engine = Engine(plan, end)
            with notebook_progress(progress, "Running") as progress, engine.guard():
                engine.advance(end, progress)
                engine.complete_row()
                engine.finish()
                if progress:
                    progress(1.0)
            return engine.result()

    def start(self, record_step: Seconds | None = None, record: Record | None = None) -> Simulation:
        """Initialise the system, to step it from a script. The FMUs are told no stop time.

        Parameters
        ----------
        record_step : float or str, optional
            As for `run`.
        record : list of str or dict, optional
            As for `run`.

        Returns
        -------
        Simulation
        """
        return Simulation(self._engine(record_step, record))

    def _engine(self, record_step: Seconds | None, record: Record | None) -> Engine:
        """An initialised run with no set end, for `Simulation` or a subclass of it."""
        columns, period = recorded_columns(self._wiring, record), self._record_period(record_step)
        return Engine(Plan(self._clock, self._wiring.copy(), columns, period, interactive=True))

    def _record_period(self, record_step: Seconds | None) -> int:
        return 1 if record_step is None else self._clock.ticks(record_step, "record_step")


def _whole(ratio: float) -> int:
    """The whole number that a ratio is, to the digits that tools write; else 0."""
    return round(ratio) if ratio < MAX_TICKS and abs(ratio - round(ratio)) < 1e-7 * ratio else 0
