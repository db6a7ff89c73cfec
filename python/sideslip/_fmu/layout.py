"""Where each variable lives. The C tables and the XML both read their value references here."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate

from sideslip._base.errors import InputError, suggest
from sideslip._fmu.description import Continuous, Description, Variable

# In the order of `SlotLayout` in runtime/model.h.
SECTIONS = (
    "time",
    "inputs",
    "parameters",
    "derived",
    "states",
    "derivatives",
    "outputs",
    "indicators",
    "assertions",
    "unknowns",
    "locals",
)
# Characters that XML cannot hold, even as references.
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class Slot:
    """One double in the instance. Its index is its value reference."""

    index: int
    section: str
    variable: Variable
    listed: bool = True
    """Whether importers see it."""
    output: bool = False


@dataclass(frozen=True)
class SlotLayout:
    """All slots, section by section."""

    slots: tuple[Slot, ...]
    first: Mapping[str, int]

    def section(self, name: str) -> list[Slot]:
        """The slots of one section."""
        return [slot for slot in self.slots if slot.section == name]


def plain_text(text: str) -> str:
    """The text without characters that XML forbids."""
    return _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def lay_out(model: Description) -> SlotLayout:
    """Give each variable its slot.

    A continuous state that shares its name with an output or a local is that variable, so the
    state's slot stands for both. Other variables that we name give way to those of the user.
    """
    declared = (*model.inputs, *model.parameters, *model.derived, *model.outputs, *model.locals)
    _check_names(model.name, declared)
    _check_names(model.name, (*model.inputs, *model.parameters, *model.derived, *model.states))
    taken = {variable.name for variable in (*declared, *model.states)}
    sections = _sections(model, taken)
    continuous = isinstance(model.behaviour, Continuous)
    outputs = {variable.name for variable in model.outputs}
    owned = {variable.name for name in ("states", "derivatives") for variable in sections[name]}
    shared = owned & {variable.name for variable in (*model.outputs, *model.locals)}
    hidden = ("outputs", "locals") if continuous else ("states",)
    slots: list[Slot] = []
    for section in SECTIONS:
        for variable in sections[section]:
            listed = section not in ("assertions", "unknowns") and not (
                section in hidden and variable.name in shared
            )
            slots.append(
                Slot(len(slots), section, variable, listed, listed and variable.name in outputs)
            )
    starts = accumulate((len(sections[name]) for name in SECTIONS), initial=0)
    return SlotLayout(tuple(slots), dict(zip((*SECTIONS, "end"), starts, strict=True)))


def with_starts(model: Description, starts: Mapping[str, float]) -> Description:
    """The model with other start values for some of its parameters and inputs."""
    settable = {variable.name: variable for variable in (*model.parameters, *model.inputs)}
    for name, value in starts.items():
        if name not in settable:
            raise InputError(
                f"{model.name} has no parameter or input '{name}'. {suggest(name, settable)}"
            )
        _check_start(model.name, settable[name], float(value))

    def started(variables: Iterable[Variable]) -> tuple[Variable, ...]:
        return tuple(replace(v, start=float(starts.get(v.name, v.start))) for v in variables)

    return replace(model, parameters=started(model.parameters), inputs=started(model.inputs))


def _check_start(model: str, variable: Variable, value: float) -> None:
    low = -math.inf if variable.minimum is None else variable.minimum
    high = math.inf if variable.maximum is None else variable.maximum
    if not low <= value <= high:
        raise InputError(
            f"{model}: '{variable.name}' must lie between {low:g} and {high:g}, not {value:g}."
        )
    if variable.type != "Real" and not (value.is_integer() and abs(value) < 2**31):
        raise InputError(f"{model}: '{variable.name}' must be a whole number, not {value:g}.")


def _check_names(model: str, variables: Iterable[Variable]) -> None:
    for name, count in Counter(variable.name for variable in variables).items():
        if count > 1:
            raise InputError(f"{model} has {count} variables named '{name}'. Rename all but one.")
        if not name or name != plain_text(name) or re.search("[\t\n\r]", name):
            raise InputError(
                f"{model}: {name!r} cannot name a variable. Use printable characters only."
            )


def _sections(model: Description, taken: set[str]) -> dict[str, tuple[Variable, ...]]:
    def free(name: str) -> str:
        return free(f"_{name}") if name in taken else name

    def numbered(stem: str, count: int) -> tuple[Variable, ...]:
        return tuple(Variable(free(f"{stem}[{i + 1}]")) for i in range(count))

    sections = dict.fromkeys(SECTIONS, tuple[Variable, ...]())
    sections["time"] = (Variable(free("time"), unit="s", description="Simulation time"),)
    for name in ("inputs", "parameters", "derived", "states", "outputs", "locals"):
        sections[name] = getattr(model, name)
    if isinstance(equations := model.behaviour, Continuous):
        sections["derivatives"] = tuple(map(_derivative, model.states))
        sections["indicators"] = numbered("event_indicator", equations.indicators.numel_out(0))
        sections["assertions"] = numbered("assertion", equations.assertions.numel_out(0))
        sections["unknowns"] = numbered("unknown", equations.residual.numel_out(0))
    return sections


def _derivative(state: Variable) -> Variable:
    top, _, bottom = state.unit.partition("/")
    if not state.unit or "/" in bottom:
        unit = ""
    elif power := re.fullmatch("s([0-9]?)", bottom):
        unit = f"{top}/s{int(power[1] or 1) + 1}"
    else:
        unit = f"{top}/({bottom.strip('()')}.s)" if bottom else f"{top}/s"
    return Variable(f"der({state.name})", unit=unit, description=f"Rate of change of {state.name}")
