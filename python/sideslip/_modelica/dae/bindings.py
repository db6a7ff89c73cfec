"""Variables that are names for expressions: parameters, Integers and Booleans."""

from __future__ import annotations

import graphlib
from collections.abc import Sequence

from casadi import SX

from sideslip._base.errors import InputError
from sideslip._modelica.dae.flatten import Scalar
from sideslip._modelica.dae.scalars import (
    Substitution,
    column,
    key,
    share_subexpressions,
    symbols_in,
)
from sideslip._modelica.dae.solve import listed
from sideslip._modelica.errors import unsupported


class Bindings:
    """Sorts the parameters into those that can be set and those that follow."""

    def __init__(self, scalars: Sequence[Scalar], structural: set[int]) -> None:
        self.settable: list[Scalar] = []
        self.derived: list[Scalar] = []
        self.defaults = Substitution()
        """The settable and derived parameters as numbers."""
        self.expand = Substitution()
        """The derived parameters in terms of the settable."""
        self.simplify = Substitution()
        """For equations: leaves only the parameters that are distinct and not constant."""

        ordered = _in_dependency_order([s for s in scalars if s.role in ("parameter", "discrete")])
        structural = set(structural)
        for scalar in reversed(ordered):
            if scalar.refusal and (
                key(scalar.symbol) in structural or not scalar.declaration["is_tunable"]
            ):
                raise scalar.refusal
            if key(scalar.symbol) in structural:
                structural |= symbols_in(_binding(scalar))
        parameters: set[int] = set()
        others = []
        for scalar in ordered:
            if scalar.role == "parameter" and symbols_in(_binding(scalar)) <= parameters:
                parameters.add(key(scalar.symbol))
                free = scalar.settable and key(scalar.symbol) not in structural
                if free and _binding(scalar).is_constant():
                    self.settable.append(scalar)
                    self.defaults.define(scalar.symbol, _binding(scalar))
                else:
                    self.derive(scalar, _binding(scalar))
            else:
                others.append(scalar)
        self._share_equal_values()
        for scalar in others:
            self.simplify.define(scalar.symbol, _binding(scalar))
        position = {id(scalar): at for at, scalar in enumerate(scalars)}
        for group in (self.settable, self.derived):
            group.sort(key=lambda scalar: position[id(scalar)])

    def derive(self, scalar: Scalar, value: SX) -> None:
        self.derived.append(scalar)
        self.expand.define(scalar.symbol, value)
        self.defaults.define(scalar.symbol, value)

    def _share_equal_values(self) -> None:
        """Four tyres that are handed one parameter must use one symbol to share their work."""
        first: dict[int, SX] = {}
        values = share_subexpressions(column(self.expand(scalar.symbol) for scalar in self.derived))
        for scalar, value in zip(self.derived, values, strict=True):
            shared = value if value.is_leaf() else first.setdefault(key(value), scalar.symbol)
            if shared is not scalar.symbol:
                self.simplify.define(scalar.symbol, shared)


def _binding(scalar: Scalar) -> SX:
    return scalar.attributes.get("binding", scalar.start)


def _in_dependency_order(scalars: Sequence[Scalar]) -> list[Scalar]:
    position = {key(scalar.symbol): at for at, scalar in enumerate(scalars)}
    needs = {
        at: sorted(position[s] for s in symbols_in(_binding(scalar)) if s in position)
        for at, scalar in enumerate(scalars)
    }
    try:
        return [scalars[at] for at in graphlib.TopologicalSorter(needs).static_order()]
    except graphlib.CycleError as error:
        circle = [scalars[at] for at in error.args[1]]
    names = listed(scalar.name for scalar in circle)
    if circle[0].role == "discrete":
        raise unsupported(circle[0].place, f"a loop of Integer or Boolean equations ({names})")
    raise InputError(
        f"{circle[0].place}: the parameters {names} depend on each other in a circle. "
        "Give one of them a value."
    )
