"""The DAE as scalar variables and scalar equations."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import casadi as ca
import numpy as np
from casadi import SX

from sideslip._base.errors import InputError
from sideslip._modelica.dae import arrays
from sideslip._modelica.dae.arrays import Value
from sideslip._modelica.dae.evaluate import AssertCondition, ExpressionEvaluator, ZeroCrossing
from sideslip._modelica.dae.scalars import ONE, ZERO, both, either
from sideslip._modelica.dae.storage import Dae, Json, SourceRange, variant
from sideslip._modelica.errors import unsupported

MAX_VARIABLES = 20_000

Role = Literal["parameter", "free_parameter", "input", "unknown", "discrete"]
"""A free parameter has `fixed=false`: the initial equations determine it."""

_ROLES: dict[str, Role] = {"parameter": "parameter", "input": "input", "discrete_value": "discrete"}
_VARIABLES = ("parameter", "input", "state", "algebraic", "discrete_real", "discrete_value")


@dataclass
class Scalar:
    """A scalar variable, or one element of an array."""

    name: str
    symbol: SX
    role: Role
    type: str
    declaration: Json
    """The attributes of the whole variable, as Rumoca gives them."""
    place: SourceRange
    attributes: dict[str, SX]
    """Those of binding, start, min, max and nominal that it has."""
    fixed: bool
    protected: bool
    is_output: bool
    has_start: bool
    derivative: SX | None
    refusal: InputError | None
    """What to raise if its value turns out to have shaped the model."""

    @property
    def settable(self) -> bool:
        """False if final or protected, or if Rumoca used the value to shape the model."""
        return self.declaration["is_tunable"] and not self.protected

    @property
    def start(self) -> SX:
        return self.attributes.get("start", ZERO)


@dataclass(frozen=True)
class Equation:
    residual: SX
    place: SourceRange


class FlatModel:
    """Everything that the DAE says, as expressions in one symbol per scalar."""

    def __init__(self, dae: Dae) -> None:
        self._dae = dae
        self._evaluator = ExpressionEvaluator(dae, self._coordinate)
        self._values: dict[tuple[bool, int], Value] = {}
        self.time = SX.sym("time")
        self.place = dae.place
        storage = dae.storage
        self._positions = {entry["name"]: at for at, entry in enumerate(dae.variables)}
        self._check_size()

        initial_values = {entry["target"]: entry for entry in storage["initial_parameter_values"]}
        by_variable = [
            list(self._scalars(index, initial_values.get(index)))
            for index in range(len(dae.variables))
        ]
        self.scalars = [scalar for scalars in by_variable for scalar in scalars]
        self.checks = self._take_checks()

        self.equations = self._equations("continuous_equation_operations")
        for entry in storage["discrete_real_equations"]:
            residuals = self._evaluator.value(entry["residual"]).flat
            self.equations += [Equation(r, dae.locate(entry["provenance"])) for r in residuals]
        for owner in storage["discrete_value_owners"]:
            self._bind_discrete(owner, by_variable)
        effects = self._evaluator.take_effects()
        self.indicators = [effect.value for effect in effects if isinstance(effect, ZeroCrossing)]
        self.checks += [effect for effect in effects if isinstance(effect, AssertCondition)]

        self.initial_equations = self._equations("initialization_equation_operations")
        self.initial_checks = self._take_checks()
        for action in storage["event_actions"]:
            self._add_assert(action)
        self.calls = self._evaluator.calls

    def with_role(self, role: Role) -> list[Scalar]:
        return [scalar for scalar in self.scalars if scalar.role == role]

    def _take_checks(self) -> list[AssertCondition]:
        return [e for e in self._evaluator.take_effects() if isinstance(e, AssertCondition)]

    def _check_size(self) -> None:
        count = 0
        for variable in self._dae.variables:
            count += math.prod(self._dae.type_of(variable)["dimensions"])
            if count > MAX_VARIABLES:
                raise InputError(
                    f"{self._dae.locate(variable['declaration'])}: with `{variable['name']}` the "
                    f"model has more than the limit of {MAX_VARIABLES:,} scalar variables. "
                    "Make its arrays smaller."
                )

    def _coordinate(self, kind: str, index: int, place: SourceRange) -> Value:
        if kind == "time":
            return arrays.scalar(self.time)
        if kind == "derivative":
            return self._symbols(index, derivative=True)
        if kind.startswith("pre_"):
            name = self._dae.variables[index]["name"]
            raise unsupported(place, f"`pre({name})`, which makes a discrete state,")
        if kind not in _VARIABLES:
            raise unsupported(place, f"`{place.text}`")
        variable = self._dae.variables[index]
        is_string = self._dae.type_of(variable)["scalar"] == "string"
        if is_string or variable["role"] == "constant" or variable["attributes"]["evaluable"]:
            return self._constant(variable)
        return self._symbols(index)

    def _symbols(self, index: int, derivative: bool = False) -> Value:
        if (derivative, index) not in self._values:
            variable = self._dae.variables[index]
            shape = self._dae.type_of(variable)["dimensions"]
            names = _names(variable["name"], shape)
            symbols = (SX.sym(f"der({name})" if derivative else name) for name in names)
            self._values[derivative, index] = arrays.array(symbols, shape)
        return self._values[derivative, index]

    def _constant(self, variable: Json) -> Value:
        """Sizes and subscripts need constants and structural parameters as numbers."""
        attributes, shape = variable["attributes"], self._dae.type_of(variable)["dimensions"]
        source = attributes["start"] if attributes["binding"] is None else attributes["binding"]
        return np.broadcast_to(self._evaluator.value(source), shape)

    def _scalars(self, index: int, initial_value: Json | None) -> Iterator[Scalar]:
        variable = self._dae.variables[index]
        declared, value_type = variable["attributes"], self._dae.type_of(variable)
        place = self._dae.locate(variable["declaration"])
        if value_type["scalar"] == "string" and variable["role"] not in ("parameter", "constant"):
            raise unsupported(place, f"the String variable `{variable['name']}`")
        if value_type["scalar"] == "string" or variable["role"] == "constant" or _is_outer(place):
            return
        shape = value_type["dimensions"]
        sources = declared | ({"binding": initial_value["value"]} if initial_value else {})
        attributes = {
            name: np.broadcast_to(self._evaluator.value(sources[name]), shape).flatten()
            for name in ("binding", "start", "min", "max", "nominal")
            if sources[name] is not None and math.prod(shape)
        }
        if alias := self._dae.aliases.get(variable["name"]):
            value = self._coordinate("parameter", self._positions[alias.source], place)
            if alias.refusal and value.shape != tuple(shape):
                raise alias.refusal
            attributes["binding"] = np.broadcast_to(value, shape).flatten()
        role = _ROLES.get(variable["role"], "unknown")
        fixed = np.resize(declared["fixed"] or [role == "parameter"], math.prod(shape))
        # Rumoca's own default for `start` has the place of the declaration.
        start, declared_at = self._dae.nodes.get(declared["start"]), variable["declaration"]["span"]
        derivatives = self._symbols(index, derivative=True) if variable["role"] == "state" else None
        for at, symbol in enumerate(self._symbols(index).flat):
            free = role == "parameter" and (not fixed[at] or initial_value is not None)
            yield Scalar(
                name=symbol.name(),
                symbol=symbol,
                role="free_parameter" if free else role,
                type=value_type["scalar"],
                declaration=declared,
                place=place,
                attributes={name: values[at] for name, values in attributes.items()},
                fixed=bool(fixed[at]) and not free,
                protected=variable["name"] in self._dae.protected,
                is_output=role in ("unknown", "discrete") and self._is_output(variable),
                has_start=start is not None and start.provenance["span"] != declared_at,
                derivative=None if derivatives is None else derivatives.flat[at],
                refusal=alias.refusal if alias else None,
            )

    def _is_output(self, variable: Json) -> bool:
        """Rumoca does not count the fields of a top-level `output` record."""
        in_record = variable["name"].partition(".")[0] in self._dae.records
        kind = "declared_causality" if in_record else "causality"
        return bool(variable["attributes"][kind] == "output")

    def _equations(self, section: str) -> list[Equation]:
        equations = []
        for kind, entry in map(variant, self._dae.storage[section]):
            place = self._dae.locate(entry["provenance"])
            for body in [entry["residual"]] if kind == "residual" else entry["bodies"]:
                residuals = self._evaluator.family(body, None if kind == "residual" else entry)
                equations += [Equation(residual, place) for residual in residuals]
        return equations

    def _bind_discrete(self, owner: Json, by_variable: list[list[Scalar]]) -> None:
        """An Integer or Boolean variable outside any `when` is a name for its expression."""
        (branch,) = owner["branches"]
        for target, entry in zip(owner["targets"], branch["values"], strict=True):
            values = self._evaluator.family(entry["value"], owner["structure"])
            for scalar, value in zip(by_variable[target], values, strict=True):
                scalar.attributes["binding"] = value

    def _add_assert(self, action: Json) -> None:
        kind, content = variant(action["kind"])
        place = self._dae.locate(action["provenance"])
        if self._dae.storage["conditions"][action["trigger"]]["node"] not in ("always", "initial"):
            raise unsupported(place, "an `assert` in a `when`", "Move it out of the `when`")
        message = self._evaluator.message(content["message"])
        for initial in (True,) if self._dae.in_initial_section(place) else (False, True):
            active = both(*(self._condition(action[key], initial) for key in ("trigger", "guard")))
            holds = ca.logic_not(active)
            if kind == "warning":
                holds = either(holds, self._evaluator.value(content["condition"]).item())
            checks = self.initial_checks if initial else self.checks
            checks += self._take_checks()
            checks.append(AssertCondition(holds, message, kind == "assert", place))

    def _condition(self, index: int, initial: bool) -> SX:
        entry = self._dae.storage["conditions"][index]
        kind, content = variant(entry["node"])
        if kind in ("always", "initial"):
            return ONE if initial or kind == "always" else ZERO
        if kind == "relation":
            content = self._dae.storage["relations"][content]["relation"]["expression"]
        if kind in ("relation", "discrete"):
            return self._evaluator.value(content).item()
        if kind == "not":
            return ca.logic_not(self._condition(content, initial))
        if kind in ("and", "or"):
            sides = (self._condition(content[side], initial) for side in ("lhs", "rhs"))
            return both(*sides) if kind == "and" else either(*sides)
        raise unsupported(self._dae.locate(entry["provenance"]), "`when`")


def _is_outer(declaration: SourceRange) -> bool:
    """Rumoca keeps an unused parameter for each `outer` one."""
    before = declaration.source[max(0, declaration.start - 60) : declaration.start]
    return bool(re.search(rb"(?<!inner )\bouter\s+(parameter|constant)\s+\Z", before))


def _names(name: str, shape: list[int]) -> list[str]:
    if not shape:
        return [name]
    return [f"{name}[{','.join(str(i + 1) for i in at)}]" for at in np.ndindex(*shape)]
