"""What an FMU declares. It is read once, and then comes from the cache without FMPy."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from sideslip._base.units import (
    NamedUnit,
    Unit,
    UnitError,
    parse_unit,
    read_number,
    split_quantity,
    to_si,
)
from sideslip._master.units import named_unit, with_radians

REAL_TYPES = ("Real", "Float64", "Float32")
INTERFACES = {"co_simulation": "CoSimulation", "model_exchange": "ModelExchange"}


class FmuVariable(NamedTuple):
    """A variable, with FMI's own words for `type`, `causality`, `variability` and `initial`."""

    name: str
    reference: int
    type: str = "Real"
    accessor: str = "Real"
    """What follows "Get" and "Set" in its FMI functions; "Boolean2" for FMI 2's Boolean."""
    causality: str = "local"
    variability: str = "continuous"
    initial: str = "calculated"
    start: Any = None
    """A number or a string; for an array, a list of them in row-major order."""
    unit: str = ""
    description: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf
    relative: bool = False
    """It is a difference, so a unit's offset does not apply."""
    dimensions: tuple[int | str, ...] = ()
    """Each is a size, or the name of the variable that holds it."""
    items: Mapping[str, int] | None = None
    """The values of an enumeration, by name."""


@dataclass(frozen=True, eq=False)
class FmuInfo:
    """The content of a modelDescription.xml, and where the FMU is unpacked."""

    path: Path
    folder: Path
    model_name: str
    variables: Mapping[str, FmuVariable]
    units: Mapping[str, Unit]
    display_units: Mapping[str, Mapping[str, tuple[float, float, bool]]] = field(
        default_factory=dict
    )
    """By unit and name: the factor, the offset, and whether it is an inverse."""
    version: int = 2
    interface: str = "CoSimulation"
    """The one that the master uses, or "ModelExchange"."""
    takes_euler_steps: bool = False
    """It integrates with one explicit Euler step per communication step."""
    tool: str = ""
    description: str = ""
    token: str = ""
    binary: str = ""
    """Relative to `folder`; empty if there is none for this machine."""
    platforms: tuple[str, ...] = ()
    identifier: str = ""
    sources: tuple[Mapping[str, Any], ...] = ()
    """The C sources, as sets of "files" with their "options" for the compiler."""
    has_resources: bool = False
    clocks: tuple[str, ...] = ()
    """The input clocks, and the inputs and outputs that belong to a clock."""
    fixed_step: float | None = None
    """The only communication step that it takes, or the step of which that is a multiple."""
    has_variable_step: bool = True
    sampled: bool = False
    states: int = 0
    indicators: int = 0
    start_time: float | None = None
    step_size: float | None = None
    tolerance: float | None = None

    @property
    def is_from_openmodelica(self) -> bool:
        return self.tool.startswith("OpenModelica")

    @cached_property
    def is_isolated(self) -> bool:
        """Our own native FMUs have no global state and no files, so instances may share them."""
        return self.tool == "Sideslip" and not self.has_resources

    def _with(self, *causalities: str) -> dict[str, FmuVariable]:
        return {name: v for name, v in self.variables.items() if v.causality in causalities}

    @cached_property
    def inputs(self) -> Mapping[str, FmuVariable]:
        return self._with("input")

    @cached_property
    def outputs(self) -> Mapping[str, FmuVariable]:
        return self._with("output")

    @cached_property
    def parameters(self) -> Mapping[str, FmuVariable]:
        return self._with("parameter", "structuralParameter")

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The start values of the variables that hold the sizes of arrays."""
        names = (s for v in self.variables.values() for s in v.dimensions if isinstance(s, str))
        return {name: int(self.variables[name].start or 0) for name in names}

    def unit(self, name: str) -> Unit | None:
        """A unit as the FMU defines it, else as it is commonly read, else None."""
        unit = named_unit(name, self.units)
        return unit.definition if unit else Unit()

    def named_unit(self, variable: FmuVariable) -> NamedUnit | None:
        return named_unit(variable.unit, self.units, variable.relative)

    def unit_for(self, variable: FmuVariable, name: str) -> NamedUnit:
        """What a unit's name means for a variable: a display unit, the FMU's own, or the usual."""
        if name == variable.unit and (own := self.named_unit(variable)) and own.definition:
            return own
        others = (unit for unit in self.display_units if name not in self.units)
        for owner in (variable.unit, *others):
            factor, offset, inverse = self.display_units.get(owner, {}).get(name, (1, 0, True))
            base, wanted = self.unit(owner), self.unit(variable.unit)
            if not inverse and base and wanted and base.matches(wanted):
                scale = base.factor / factor
                unit = Unit(base.exponents, scale, base.offset - offset * scale)
                return NamedUnit(name, with_radians(name, unit), variable.relative)
        return NamedUnit(name, self.units.get(name) or parse_unit(name), variable.relative)

    def restated(self, variable: FmuVariable, unit: NamedUnit) -> NamedUnit:
        """A unit that another file gives a variable. If it only names it, the FMU may define it."""
        with contextlib.suppress(UnitError):
            unit = unit if unit.is_stated else self.unit_for(variable, unit.name)
        return unit._replace(relative=variable.relative)

    def read(self, variable: FmuVariable, value: object) -> float:
        """A number, or a text such as "40 l", as a value in the variable's unit."""
        number, given = (isinstance(value, str) and split_quantity(value)) or ("", "")
        if not given or not variable.unit:
            return to_si(value, variable.unit)
        for name in (str(value).strip()[len(number) :].strip(), given):  # "°C", then "degC"
            if name == variable.unit:
                return float(number)
            if shown := self.display_units.get(variable.unit, {}).get(name):
                factor, offset, inverse = shown
                if inverse:
                    return factor / float(number) if float(number) else math.inf
                return (float(number) - (0 if variable.relative else offset)) / factor
            if name in self.units:
                break
        own = self.named_unit(variable)
        if own is None or own.definition is None:
            raise UnitError(
                f"the FMU does not define '{variable.unit}'. Give a number in that unit."
            )
        return read_number(number, self.unit_for(variable, name), own)
