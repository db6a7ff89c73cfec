"""One running FMU: the calls that Python makes before, between and after the steps."""

from __future__ import annotations

import ctypes
import itertools
import os
import re
import warnings
from array import array
from collections.abc import Mapping, Sequence
from ctypes import byref, c_char_p, c_double, c_int, c_size_t, c_void_p
from typing import Any

from sideslip._base.errors import SideslipWarning, SimulationError
from sideslip._master import native
from sideslip._master.component import Component
from sideslip._master.fmu_info import FmuVariable
from sideslip._master.library import load
from sideslip._master.native import TYPES, Status

MAX_WARNINGS = 5
"""Shown for each component in a run."""

_PROBLEMS = ("logStatusWarning", "logStatusDiscard", "logStatusError", "logStatusFatal")
_LAST_SUCCESSFUL_TIME, _TERMINATED = 2, 3
_ANSWERS = {
    Status.DISCARD: "refused {doing} (status Discard)",
    Status.ERROR: "failed {doing} (status Error)",
    Status.FATAL: "failed {doing} (status Fatal)",
    Status.PENDING: "answered Pending {doing}, but asynchronous steps are not supported",
    Status.TERMINATED: "asked to end the simulation",
    Status.SOLVER_FAILED: "could not be integrated",
}
_REMEDIES = {
    Status.DISCARD: "Try a shorter step.",
    Status.TERMINATED: "To end without an error, let the run stop at that time.",
}
_tokens = itertools.count(1)


class Log:
    """What the FMUs of one simulation have logged."""

    def __init__(self) -> None:
        native.take_messages()
        self.names: dict[int, str] = {}
        self._shown: dict[int, set[str]] = {}

    def explanation(self, token: int) -> list[str]:
        """The last messages of an FMU that has failed. The others' become warnings."""
        messages = native.take_messages()
        self._show([m for m in messages if m[0] != token and m[0] in self.names])
        own = (text for t, text in messages if t == token or t not in self.names)
        return list(dict.fromkeys(filter(None, own)))[-3:]

    def warn(self) -> None:
        """Pass on what has been logged, for all is well so far."""
        self._show(native.take_messages())

    def _show(self, messages: Sequence[tuple[int, str]]) -> None:
        for token, text in messages:
            shown = self._shown.setdefault(token, set())
            if text not in shown and len(shown) < MAX_WARNINGS:
                shown.add(text)
                name = self.names.get(token, "an FMU")
                warnings.warn(f"{name}: {text}", SideslipWarning, stacklevel=5)


class Instance:
    """An instance of an FMI 2 or FMI 3 FMU."""

    def __init__(self, component: Component, log: Log, start_time: float) -> None:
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

    def instantiate(self) -> None:
        """Create the instance, give it its start values, and enter initialisation mode."""
        self.pointer = self._create() or 0
        if not self.pointer:
            raise self.failure(Status.ERROR, "to instantiate", self._start_time)
        self._ask_for_problems()
        variables = self.info.variables
        stages: dict[str, dict[str, Any]] = {"structuralParameter": {}, "input": {}}
        others: dict[str, Any] = {}
        for name, value in self.component.starts.items():
            stages.get(variables[name].causality, others)[name] = value
        if stages["structuralParameter"]:
            self.call("EnterConfigurationMode")
            self.set(stages["structuralParameter"], self._start_time)
            self.call("ExitConfigurationMode")
        if (self.info.version, self.info.interface) == (3, "ModelExchange"):
            self.call("GetNumberOfContinuousStates", byref(self.states))
            self.call("GetNumberOfEventIndicators", byref(self.indicators))
        self.set(others, self._start_time)
        # No stop time: the last row needs a sample at the end, and OpenModelica's check of
        # the stop time has no tolerance.
        tolerance = (self.info.interface == "CoSimulation" and self.info.tolerance) or 0.0
        experiment = (tolerance > 0, tolerance, self._start_time, False, 0.0)
        if self.info.version == 2:
            self.call("SetupExperiment", *experiment)
            self.call("EnterInitializationMode")
        else:
            self.call("EnterInitializationMode", *experiment)
        self.set(stages["input"], self._start_time)

    def _create(self) -> int | None:
        info, loop = self.info, native.loop()
        name, token = self.component.name.encode(errors="replace"), info.token.encode()
        stepped = info.interface == "CoSimulation"
        if info.version == 2:
            loop.master_callbacks2(self._callbacks, self.token)
            uri = info.resource_uri.encode()
            return self.library["Instantiate"](name, stepped, token, uri, self._callbacks, 0, 0)
        head = (name, token, os.fsencode(f"{info.folder}{os.sep}resources{os.sep}"), False, False)
        log = (self.token, native.address_of(loop.master_log3))
        if stepped:
            return self.library["InstantiateCoSimulation"](*head, False, False, None, 0, *log, None)
        return self.library["InstantiateModelExchange"](*head, *log)

    def _ask_for_problems(self) -> None:
        """Some FMUs give no reason for a failure unless its category is switched on."""
        wanted = [name.encode() for name in _PROBLEMS if name in self.info.log_categories]
        if wanted:
            categories = (c_char_p * len(wanted))(*wanted)
            self.call("SetDebugLogging", True, len(wanted), categories)

    def finish_initialisation(self) -> None:
        """Leave initialisation mode."""
        self.call("ExitInitializationMode")
        self._running = True

    def call(self, function: str, *arguments: Any) -> None:
        """Call one of the functions that set the FMU up."""
        if status := self.library[function](self.pointer, *arguments):
            self.check(status, f"in fmi{self.info.version}{function}", self._start_time)

    def set(self, values: Mapping[str, Any], time: float) -> None:
        """Set variables, with one call for each type."""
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

    def _access(self, verb: str, accessor: str, references: array[int], values: Any) -> int:
        sizes = (len(values),) if self.info.version == 3 else ()
        function = self.library[verb + accessor]
        return function(self.pointer, *references.buffer_info(), values, *sizes)

    def check(self, status: int, doing: str, time: float) -> None:
        """Raise unless the status is OK or Warning."""
        if status not in (Status.OK, Status.WARNING):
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
        """The error for an answer other than OK or Warning."""
        kind = Status(status) if status in _ANSWERS else Status.ERROR
        self._running &= kind in (Status.DISCARD, Status.TERMINATED)
        self.library.corrupt |= kind == Status.FATAL
        name = self.component.name
        answer = _ANSWERS[kind].format(doing=doing)
        logged = self.logged()
        if not logged and kind != Status.TERMINATED:
            logged = " It logged no reason."
        remedy = f" {_REMEDIES[kind]}" if kind in _REMEDIES else ""
        quoted = (word for word in re.findall(r"'([^' ]+)'", logged) if word in self.info.variables)
        return SimulationError(
            f"'{name}' ({self.info.model_name}) {answer} at t = {time:.12g} s.{logged}{remedy}",
            component=name,
            signal=next(quoted, None),
            time=time,
        )

    def logged(self) -> str:
        """A sentence with the FMU's last messages, if there are any."""
        text = " ".join(m.rstrip(".") + "." for m in self._log.explanation(self.token))
        if self.info.version == 2:
            text = re.sub(r"#([ribs])([0-9]{1,10})#", self._variable_name, text).replace("##", "#")
        return text and f" It logged: {text}"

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
            if status not in (Status.OK, Status.WARNING):
                error = self.failure(status, "to terminate", time)
                warnings.warn(str(error), SideslipWarning, stacklevel=4)

    def close(self) -> None:
        """Free the instance, making only those calls that its state allows."""
        pointer, solver, self.pointer, self.solver = self.pointer, self.solver, 0, 0
        if solver:
            native.loop().solver_free(solver)
        if pointer and not self.library.corrupt:
            if self._running and self.library["Terminate"](pointer) == Status.FATAL:
                self.library.corrupt = True
            else:
                self.library["FreeInstance"](pointer)
        del self.library


def _pack(accessor: str, values: list[Any]) -> ctypes.Array[Any]:
    kind = TYPES[accessor][1] * len(values)
    if accessor in ("Real", "Float64"):
        return kind.from_buffer(array("d", values))
    if accessor == "String":
        return kind(*(text.encode(errors="surrogateescape") for text in values))
    return kind(*(values if accessor == "Float32" else map(int, values)))
