"""One running FMU: the calls that Python makes before, between and after the steps."""

from __future__ import annotations

import contextlib
import ctypes
import itertools
import re
import warnings
from array import array
from collections.abc import Mapping, Sequence
from ctypes import byref, c_double, c_int, c_size_t, c_void_p
from typing import Any

from sideslip._base.errors import InputError, SideslipWarning, SimulationError
from sideslip._master import native
from sideslip._master.component import Component
from sideslip._master.fmu_info import FmuVariable
from sideslip._master.library import load
from sideslip._master.messages import MessageLog
from sideslip._master.native import TYPES, LoopStatus

_LAST_SUCCESSFUL_TIME, _TERMINATED = 2, 3
_STATUS_TEXTS = {
    LoopStatus.DISCARD: "refused {doing} (status Discard)",
    LoopStatus.ERROR: "failed {doing} (status Error)",
    LoopStatus.FATAL: "failed {doing} (status Fatal)",
    LoopStatus.PENDING: "answered Pending {doing}, but asynchronous steps are not supported",
    LoopStatus.TERMINATED: "asked to end the simulation",
    LoopStatus.SOLVER_FAILED: "could not be integrated",
}
_REMEDIES = {
    LoopStatus.DISCARD: "Try a shorter step.",
    LoopStatus.TERMINATED: "To end without an error, let the run stop at that time.",
}
_REFERENCE = re.compile(r"#([ribs])([0-9]{1,10})#")
_tokens = itertools.count(1)


class Instance:
    """An instance of an FMI 2 or FMI 3 FMU."""

    def __init__(self, component: Component, log: MessageLog, start_time: float) -> None:
        self.component, self.info = component, component.info
        self.library = load(self.info)
        self.token = next(_tokens)
        self.pointer = 0
        self.solver = 0
        self.states, self.indicators = c_size_t(self.info.states), c_size_t(self.info.indicators)
        self._log = log
        self._start_time = start_time
        self._running = False
        self._callbacks = (c_void_p * 5)()
        log.names[self.token] = component.name

    def instantiate(self, stop_time: float | None) -> None:
        """Create the instance, give it its start values, and enter initialisation mode."""
        info, start = self.info, self._start_time
        stages: dict[str, dict[str, Any]] = {"structuralParameter": {}, "input": {}}
        others: dict[str, Any] = {}
        for name, value in self.component.starts.items():
            stages.get(info.variables[name].causality, others)[name] = value
        tolerance = self.component.tolerance or info.tolerance or 0.0
        tolerance *= info.interface == "CoSimulation"
        experiment = (tolerance > 0, tolerance, start, stop_time is not None, stop_time or 0.0)
        self._set_up(experiment, stages["structuralParameter"], others)
        try:
            if not info.is_isolated:  # It may read them as it enters initialisation mode.
                self.set(stages["input"], start)
        except SimulationError:  # The first editions of FMI 2 allow no input to be set yet.
            if self.library.corrupt:
                raise
            self.library["FreeInstance"](self.pointer)
            self._set_up(experiment, stages["structuralParameter"], others)
        self.call("EnterInitializationMode", *(experiment if info.version == 3 else ()))
        self.set(stages["input"], start)

    def _set_up(
        self, experiment: Sequence[float], sizes: Mapping[str, Any], starts: Mapping[str, Any]
    ) -> None:
        info = self.info
        self.pointer = 0
        self.pointer = self._create() or 0
        if not self.pointer:
            raise self.failure(LoopStatus.ERROR, "to instantiate", self._start_time)
        if not info.is_isolated:
            self._enable_logging()
        if info.version == 2:
            self.call("SetupExperiment", *experiment)
        if sizes:
            self.call("EnterConfigurationMode")
            self.set(sizes, self._start_time)
            self.call("ExitConfigurationMode")
        if (info.version, info.interface) == (3, "ModelExchange"):
            self.call("GetNumberOfContinuousStates", byref(self.states))
            self.call("GetNumberOfEventIndicators", byref(self.indicators))
        self.set(starts, self._start_time)

    def _enable_logging(self) -> None:
        """A reason may come in any category. An FMU that cannot switch them on may still run."""
        if self.info.is_from_openmodelica:  # All are on, and it takes an empty list for none.
            return
        with contextlib.suppress(InputError):  # It lacks the function.
            status = self.library["SetDebugLogging"](self.pointer, True, 0, None)
            if status == LoopStatus.FATAL:
                raise self.failure(status, "to switch its logging on", self._start_time)

    def _create(self) -> int | None:
        """Logging is on, because many FMUs give no reason for a failure without it."""
        info, loop, library = self.info, native.loop(), self.library
        name, token = self.component.name.encode(errors="replace"), info.token.encode()
        stepped = info.interface == "CoSimulation"
        if info.version == 2:
            loop.master_callbacks2(self._callbacks, self.token)
            return library["Instantiate"](
                name, stepped, token, library.resources, self._callbacks, 0, 1
            )
        head = (name, token, library.resources, False, True)
        log = (self.token, native.address_of(loop.master_log3))
        if stepped:
            return library["InstantiateCoSimulation"](*head, False, False, None, 0, *log, None)
        return library["InstantiateModelExchange"](*head, *log)

    def finish_initialisation(self) -> None:
        """Leave initialisation mode."""
        self.call("ExitInitializationMode")
        self._running = True

    def call(self, function: str, *arguments: object) -> None:
        """Call one of the functions that set the FMU up."""
        if status := self.library[function](self.pointer, *arguments):
            self.check(status, f"in fmi{self.info.version}{function}", self._start_time)

    def set(self, values: Mapping[str, Any], time: float) -> None:
        """Set variables, with one call for each type."""
        if not values:
            return
        if self.solver:
            self.check(native.loop().solver_interrupt(self.solver), "at an event", time)
        variables = self.info.variables
        batches: dict[str, tuple[array[int], list[Any]]] = {}
        for name, value in values.items():
            variable = variables[name]
            if variable.accessor not in batches:
                batches[variable.accessor] = array("I"), []
            references, flat = batches[variable.accessor]
            references.append(variable.reference)
            if variable.dimensions:
                flat += value
            else:
                flat.append(value)
        for accessor, (references, flat) in batches.items():
            status = self._access("Set", accessor, references, _pack(accessor, flat))
            if status:
                names = [name for name in values if variables[name].accessor == accessor]
                listed = ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")
                self.check(status, f"to set {listed}", time)

    def get(self, variable: FmuVariable, time: float) -> list[Any]:
        """The elements of a variable."""
        values = (TYPES[variable.accessor][1] * self.component.size(variable))()
        status = self._access("Get", variable.accessor, array("I", [variable.reference]), values)
        self.check(status, f"to give {variable.name}", time)
        if variable.type == "String":
            return [(text or b"").decode(errors="replace") for text in values]
        return list(values)

    def _access(
        self, verb: str, accessor: str, references: array[int], values: ctypes.Array[Any]
    ) -> int:
        sizes = (len(values),) if self.info.version == 3 else ()
        function = self.library[verb + accessor]
        return function(self.pointer, *references.buffer_info(), values, *sizes)

    def check(self, status: int, doing: str, time: float) -> None:
        """Raise unless the status is OK or Warning."""
        if status not in (LoopStatus.OK, LoopStatus.WARNING):
            raise self.failure(status, doing, time)

    def time_of_termination(self, time: float) -> float | None:
        """After a Discard: when the FMU ended the simulation, if that is what it means."""
        if self.info.version != 2 or self.solver:
            return None
        ended, reached = c_int(0), c_double(time)
        if self.library["GetBooleanStatus"](self.pointer, _TERMINATED, byref(ended)) or not ended:
            return None
        self.library["GetRealStatus"](self.pointer, _LAST_SUCCESSFUL_TIME, byref(reached))
        return reached.value

    def failure(self, status: int, doing: str, time: float) -> SimulationError:
        """The error for a status other than OK or Warning."""
        kind = LoopStatus(status) if status in _STATUS_TEXTS else LoopStatus.ERROR
        self._running &= kind in (LoopStatus.DISCARD, LoopStatus.TERMINATED)
        self.library.corrupt |= kind == LoopStatus.FATAL
        name = self.component.name
        what = _STATUS_TEXTS[kind].format(doing=doing)
        messages = self._messages()
        logged = _quoted(messages)
        if not logged and kind != LoopStatus.TERMINATED:
            logged = " It logged no reason."
        remedy = f" {_REMEDIES[kind]}" if kind in _REMEDIES else ""
        words = (word for message in messages for word in message.split("'")[1:-1])
        named = (word for word in words if word in self.info.variables)
        return SimulationError(
            f"'{name}' ({self.info.model_name}) {what} at t = {time:.12g} s.{logged}{remedy}",
            component=name,
            signal=next(named, None),
            time=time,
        )

    def logged(self) -> str:
        """A sentence with what the FMU has logged of its failure, if anything."""
        return _quoted(self._messages())

    def _messages(self) -> list[str]:
        messages = self._log.explanation(self.token)
        if self.info.version == 3:
            return messages
        return [_REFERENCE.sub(self._variable_name, text).replace("##", "#") for text in messages]

    def _variable_name(self, match: re.Match[str]) -> str:
        """FMI 2 lets a message name a variable by type and reference, as in "#r12#"."""
        wanted = match[1].upper(), int(match[2])
        variables = self.info.variables.values()
        return next(
            (f"'{v.name}'" for v in variables if (v.accessor[0], v.reference) == wanted), match[0]
        )

    def terminate(self, time: float) -> None:
        """End the simulation. The rows are complete, so a failure is only a warning."""
        if self._running and not self.library.corrupt:
            self._running = False
            status = self.library["Terminate"](self.pointer)
            if status not in (LoopStatus.OK, LoopStatus.WARNING):
                error = self.failure(status, "to terminate", time)
                warnings.warn(str(error), SideslipWarning, stacklevel=4)

    def close(self) -> None:
        """Free the instance, making only those calls that its state allows."""
        pointer, solver, self.pointer, self.solver = self.pointer, self.solver, 0, 0
        if solver:
            native.loop().solver_free(solver)
        if pointer and not self.library.corrupt:
            if self._running and self.library["Terminate"](pointer) == LoopStatus.FATAL:
                self.library.corrupt = True
            else:
                self.library["FreeInstance"](pointer)
        if not self.info.is_isolated:
            self.library.unload()


def _quoted(messages: Sequence[str]) -> str:
    text = " ".join(message.rstrip(".") + "." for message in messages)
    return text and f" It logged: {text}"


def _pack(accessor: str, values: list[Any]) -> ctypes.Array[Any]:
    kind = TYPES[accessor][1] * len(values)
    if accessor in ("Real", "Float64"):
        return kind.from_buffer(array("d", values))
    if accessor == "String":
        return kind(*(text.encode(errors="surrogateescape") for text in values))
    return kind(*(values if accessor == "Float32" else map(int, values)))
