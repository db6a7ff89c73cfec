"""From Rumoca's DAE to the description of an FMU."""

from __future__ import annotations

import contextlib
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

import casadi as ca
from casadi import SX

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._fmu.description import Assertion, Continuous, Description, Variable
from sideslip._modelica.dae.bindings import Bindings
from sideslip._modelica.dae.evaluate import AssertCondition
from sideslip._modelica.dae.flatten import Equation, FlatModel, Scalar
from sideslip._modelica.dae.initial import solve_initial
from sideslip._modelica.dae.refusals import refuse_hybrid
from sideslip._modelica.dae.scalars import (
    ZERO,
    Substitution,
    column,
    key,
    share_subexpressions,
    symbols_in,
)
from sideslip._modelica.dae.solve import SingularError, SolvedEquations, listed, residuals_of, solve
from sideslip._modelica.dae.storage import Dae
from sideslip._modelica.errors import unsupported
from sideslip._modelica.outline import ClassOutline
from sideslip._modelica.rumoca_repairs.rewrite import is_needless_mark, refuse_mark
from sideslip._modelica.rumoca_repairs.structural import structural_parameters

_RECURSION_LIMIT = 40_000
_TYPES: dict[str, Literal["Real", "Boolean"]] = {"real": "Real", "boolean": "Boolean"}


def translate(dae: Dae, model: ClassOutline) -> Description:
    """Describe the model, or raise an InputError that names what stands in the way."""
    refuse_hybrid(dae)
    with _deep_recursion(dae.place):
        flat = FlatModel(dae)
    return _Translation(flat, structural_parameters(dae, flat)).describe(model)


@contextlib.contextmanager
def _deep_recursion(place: str) -> Iterator[None]:
    """A sum of a thousand terms is a tree a thousand deep."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _RECURSION_LIMIT))
    try:
        yield
    except RecursionError:
        raise InputError(
            f"{place}: an expression is too long, or a constant refers to itself. "
            "Give parts of the expression names of their own."
        ) from None
    finally:
        sys.setrecursionlimit(limit)


class _Translation:
    """Solves the flat model, then sorts its variables and expressions into an FMU's groups."""

    def __init__(self, flat: FlatModel, structural: set[int]) -> None:
        self.flat = flat
        self.bindings = Bindings(flat.scalars, structural)
        self.inputs = flat.with_role("input")
        self.guessed = {key(scalar.symbol) for scalar in flat.scalars if scalar.has_start}

        residuals = self.bindings.simplify(residuals_of(flat.equations))
        # Rumoca calls a whole array a state when one element is differentiated.
        used = symbols_in(residuals)
        self.states = [
            s for s in flat.scalars if s.derivative is not None and key(s.derivative) in used
        ]
        self.running = self._solve(residuals.elements())
        self._share_start_values()
        self.initial = solve_initial(flat, self.states, self.running, self.resolve, self.guessed)
        self.held = self._settle_free_parameters()

        parameters = self.bindings.settable + self.bindings.derived
        _warn_of_missing_values(parameters)
        self.t, self.u, self.p = flat.time, _symbols(self.inputs), _symbols(parameters)

    def resolve(self, expression: SX) -> SX:
        """In terms of time, states, iterated unknowns, inputs and parameters."""
        return self.running.values(self.bindings.simplify(expression))

    def _solve(self, residuals: Sequence[SX]) -> SolvedEquations:
        flat, states = self.flat, {key(state.symbol) for state in self.states}
        equations = [Equation(r, e.place) for r, e in zip(residuals, flat.equations, strict=True)]
        unknowns = [
            scalar.derivative if key(scalar.symbol) in states else scalar.symbol
            for scalar in flat.with_role("unknown")
        ]
        try:
            return solve(equations, unknowns, self.guessed)
        except SingularError as error:
            raise self._explain(error) from None

    def _share_start_values(self) -> None:
        """A state or iterated unknown without a start value takes that of an equal variable."""
        free = symbols_in(column([*self.running.iterated, _symbols(self.states)]))
        lacking = {key(s.symbol): s for s in self.flat.scalars if not s.has_start}
        for other in self.flat.scalars:
            if other.role == "unknown" and other.has_start:
                value = self.running.values(other.symbol)
                for sign in (1, -1):
                    if key(sign * value) in free and (same := lacking.pop(key(sign * value), None)):
                        same.attributes["start"], same.has_start = sign * other.start, True

    def _explain(self, error: SingularError) -> InputError:
        tied = symbols_in(residuals_of(error.surplus))
        names = listed(state.name for state in self.states if key(state.symbol) in tied)
        place = error.surplus[0].place if error.surplus else self.flat.place
        if names and (len(error.surplus) == 1 or self._frees_derivative(error)):
            return unsupported(
                place,
                f"a higher index (the differentiated {names} cannot move freely: {error.quoted})",
                "Write the model in independent states or make the constraint elastic",
            )
        findings = [f"nothing determines {listed(error.undetermined)}"] * bool(error.undetermined)
        findings += [f"there is one equation too many among {error.quoted}"] * bool(error.surplus)
        return InputError(
            f"{place}: the model is singular: {', and '.join(findings)}. "
            "Give each unknown one equation."
        )

    def _frees_derivative(self, error: SingularError) -> bool:
        derivatives = {key(state.derivative) for state in self.states}
        return any(key(unknown) in derivatives for unknown in error.undetermined)

    def _settle_free_parameters(self) -> list[Scalar]:
        """Those that follow from parameters become derived. The rest are held as states."""
        parameters = symbols_in(_symbols(self.bindings.settable + self.bindings.derived))
        held = []
        for scalar in self.flat.with_role("free_parameter"):
            value = self.initial.values(scalar.symbol)
            if symbols_in(value) <= parameters:
                self.bindings.derive(scalar, value)
            else:
                held.append(scalar)
        return held

    def describe(self, model: ClassOutline) -> Description:
        bindings, states = self.bindings, self.states + self.held
        outputs = [s for s in self.flat.scalars if s.is_output]
        shown = set(map(id, bindings.settable + bindings.derived + self.inputs + outputs + states))
        others = [s for s in self.flat.scalars if id(s) not in shown and not s.protected]
        checks, latched = self._checks()
        state_variables = [replace(self._variable(state), type="Real") for state in states]
        state_variables += [Variable(symbol.name()) for symbol, _ in latched]
        derived = bindings.expand(_symbols(bindings.derived))
        return Description(
            name=model.name,
            behaviour=self._behaviour(outputs + others, checks, latched),
            description=model.description,
            parameters=tuple(map(self._variable, bindings.settable)),
            derived=tuple(map(self._variable, bindings.derived)),
            derive=_function("derive", [_symbols(bindings.settable)], derived),
            inputs=tuple(map(self._variable, self.inputs)),
            states=tuple(state_variables),
            outputs=tuple(map(self._variable, outputs)),
            locals=tuple(map(self._variable, others)),
            experiment=model.experiment,
        )

    def _behaviour(
        self, shown: list[Scalar], checks: list[AssertCondition], latched: list[tuple[SX, SX]]
    ) -> Continuous:
        states = _symbols(self.states + self.held)
        x = column([states, *(symbol for symbol, _ in latched)])
        z, w = column(self.running.iterated), column(self.initial.iterated)
        rates = [state.derivative for state in self.states]
        rates += [ZERO] * (x.numel() - len(rates))
        running = [self.t, x, z, self.u, self.p]
        starting = [self.t, w, self.u, self.p]
        first = self.initial.values(column([states, *(value for _, value in latched)]))
        return Continuous(
            initial_guess=_function("initial_guess", [self.t, self.u, self.p], self._guess(w)),
            initial_residual=_function("initial_residual", starting, self.initial.residual),
            initial_state=_function("initial_state", starting, first, self.initial.values(z)),
            residual=_function("residual", running, self.running.residual),
            derivatives=_function("derivatives", running, self.resolve(column(rates))),
            outputs=_function("outputs", running, self.resolve(_symbols(shown))),
            indicators=_function("indicators", running, self._indicators(z)),
            assertions=_function("assertions", running, column(check.holds for check in checks)),
            messages=tuple(
                Assertion(f"{c.place.path.name}:{c.place.line}: {c.message}", c.fatal)
                for c in checks
            ),
        )

    def _guess(self, unknowns: SX) -> SX:
        """Start values. One may use a free parameter, which then stands at its own start."""
        starts = Substitution()
        simplify = self.bindings.simplify
        for scalar in self.held:
            starts.define(scalar.symbol, simplify(scalar.start))
        by_key = {key(scalar.symbol): scalar.start for scalar in self.flat.scalars}
        return starts(simplify(column(by_key.get(key(w), ZERO) for w in unknowns.elements())))

    def _indicators(self, z: SX) -> SX:
        """Only what moves continuously can cross zero; the rest jumps when something else does."""
        values = ca.cse(self.resolve(column(self.flat.indicators)))
        inputs = [scalar for scalar in self.inputs if scalar.type == "real"]
        moving = column([self.t, z, _symbols(self.states + inputs)])
        slopes = ca.jtimes(values, moving, SX.sym("direction", moving.numel()))
        pairs = zip(values.elements(), ca.densify(slopes).elements(), strict=True)
        return column({key(value): value for value, slope in pairs if not slope.is_zero()}.values())

    def _checks(self) -> tuple[list[AssertCondition], list[tuple[SX, SX]]]:
        """The asserts, and a constant state for the result of each initial one."""
        stated = self.flat.checks + self.flat.initial_checks
        conditions = share_subexpressions(self.resolve(column(check.holds for check in stated)))
        parameters = symbols_in(self.p)
        checks: dict[tuple[int, str], AssertCondition] = {}
        latched: list[tuple[SX, SX]] = []
        for at, (check, holds) in enumerate(zip(stated, conditions, strict=True)):
            identity = key(holds), check.message
            if is_needless_mark(check, stated):
                continue
            if not holds.is_one():
                refuse_mark(check)
            if holds.is_zero() and check.fatal:
                raise InputError(
                    f"{check.place}: {check.message.rstrip('.')}. This fails whatever is set."
                )
            if holds.is_one() or identity in checks:
                continue
            if at >= len(self.flat.checks) and not symbols_in(holds) <= parameters:
                latched.append((SX.sym(f"'initial assert {len(latched) + 1}'"), holds))
                holds = latched[-1][0] > 0.5
            checks[identity] = replace(check, holds=holds)
        return list(checks.values()), latched

    def _variable(self, scalar: Scalar) -> Variable:
        given = scalar.attributes.get("binding") if scalar.role == "input" else None
        if given is not None and self._default(given) is None:
            construct = f"the input `{scalar.name}` with a default that changes over time"
            raise unsupported(scalar.place, construct, "Give it a constant default")
        start = self._default(scalar.symbol if given is None else given)
        if start is None:
            start = self._default(scalar.start)
        # A bound that follows a parameter would be wrong once that is set.
        low, high = (_number(scalar.attributes.get(name)) for name in ("min", "max"))
        return Variable(
            name=scalar.name,
            start=start or 0.0,
            unit=scalar.declaration["unit"] or "",
            description=scalar.declaration["description"] or "",
            type=_TYPES.get(scalar.type, "Integer"),
            minimum=low if low is None or math.isfinite(low) else None,
            maximum=high if high is None or math.isfinite(high) else None,
            nominal=abs(self._default(scalar.attributes.get("nominal", ZERO)) or 1.0),
        )

    def _default(self, expression: SX) -> float | None:
        return _number(self.bindings.defaults(expression))


def _warn_of_missing_values(parameters: Sequence[Scalar]) -> None:
    missing = [p for p in parameters if p.role == "parameter" and "binding" not in p.attributes]
    if missing := [parameter for parameter in missing if not parameter.has_start]:
        names = listed(parameter.name for parameter in missing)
        message = f"no value is given for {names}, so 0 is used unless set."
        warnings.warn(f"{missing[0].place}: {message}", SideslipWarning, stacklevel=2)


def _number(expression: SX | None) -> float | None:
    return float(expression) if expression is not None and expression.is_constant() else None


def _symbols(scalars: Iterable[Scalar]) -> SX:
    return column(scalar.symbol for scalar in scalars)


def _function(name: str, arguments: list[SX], *results: SX) -> ca.Function:
    return ca.Function(name, arguments, ca.cse([ca.densify(result) for result in results]))
