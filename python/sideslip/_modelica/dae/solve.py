"""Orders equations into blocks and solves each as far as formulas go."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import casadi as ca
from casadi import SX

from sideslip._base.errors import InputError
from sideslip._modelica.dae.flatten import Equation
from sideslip._modelica.dae.linear import solve_linear
from sideslip._modelica.dae.scalars import (
    ZERO,
    Substitution,
    affine,
    column,
    isolate,
    key,
    symbols_in,
)
from sideslip._modelica.dae.tearing import tear


@dataclass
class SolvedEquations:
    """`values` gives every other unknown in terms of the `iterated`, which zero the `residuals`."""

    values: Substitution = field(default_factory=Substitution)
    iterated: list[SX] = field(default_factory=list)
    residuals: list[Equation] = field(default_factory=list)

    @property
    def residual(self) -> SX:
        return residuals_of(self.residuals)


class SingularError(Exception):
    """No one-to-one match of equations and unknowns exists."""

    def __init__(self, surplus: Sequence[Equation], undetermined: Sequence[SX]) -> None:
        self.surplus, self.undetermined = surplus, undetermined
        self.quoted = listed(f"`{e.place.text}` (line {e.place.line})" for e in surplus)


def listed(items: Iterable[object]) -> str:
    """The first few distinct items, for a message."""
    names = list(dict.fromkeys(map(str, items)))
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def residuals_of(equations: Iterable[Equation]) -> SX:
    return column(equation.residual for equation in equations)


def incidence(equations: Sequence[Equation], unknowns: Sequence[SX]) -> list[set[int]]:
    """The positions of the unknowns that each equation holds."""
    position = {key(unknown): at for at, unknown in enumerate(unknowns)}
    return [{position[s] for s in symbols_in(e.residual) if s in position} for e in equations]


def pattern(uses: Sequence[set[int]], unknowns: int) -> ca.Sparsity:
    rows = [i for i, used in enumerate(uses) for _ in used]
    return ca.Sparsity.triplet(len(uses), unknowns, rows, [j for used in uses for j in used])


def solve(
    equations: Sequence[Equation], unknowns: Sequence[SX], guessed: set[int]
) -> SolvedEquations:
    """Iteration prefers the unknowns whose keys are in `guessed`: they have start values."""
    solution = SolvedEquations()
    if not equations or not unknowns:
        if equations or unknowns:
            raise SingularError(equations, unknowns)
        return solution
    structure = pattern(incidence(equations, unknowns), len(unknowns))
    count, rows, columns, row_ends, column_ends, coarse_rows, coarse_columns = structure.btf()
    surplus = rows[: coarse_rows[2]]
    undetermined = columns[coarse_columns[2] :]
    if surplus or undetermined:
        raise SingularError(
            [equations[i] for i in sorted(surplus)], [unknowns[j] for j in sorted(undetermined)]
        )
    for block in range(count):
        _solve_block(
            [equations[i] for i in sorted(rows[row_ends[block] : row_ends[block + 1]])],
            [unknowns[j] for j in sorted(columns[column_ends[block] : column_ends[block + 1]])],
            guessed,
            solution,
        )
    return solution


def _solve_block(
    equations: list[Equation],
    unknowns: list[SX],
    guessed: Collection[int],
    solution: SolvedEquations,
) -> None:
    if len(unknowns) == 1 and (value := isolate(equations[0].residual, unknowns[0])) is not None:
        _check_regular([solution.values.define(unknowns[0], value)], equations, unknowns)
        return
    torn, assignments, remaining = _reduce(equations, unknowns, guessed)
    keys = [key(unknown) for unknown in torn]
    forms = [affine(equation.residual, set(keys)) for equation in remaining]
    linear = [form for form in forms if form is not None]
    if len(linear) == len(forms):
        known = solution.values
        matrix = [[known(form[j]) if j in form else ZERO for j in keys] for form in linear]
        values = solve_linear(matrix, [-known(form[None]) for form in linear])
        _check_regular(values, equations, unknowns)
        for unknown, value in zip(torn, values, strict=True):
            known.define(unknown, value, resolved=True)
    else:
        solution.iterated += torn
        solution.residuals += [Equation(solution.values(e.residual), e.place) for e in remaining]
    for unknown, value in assignments:
        solution.values.define(unknown, value)


def _reduce(
    equations: list[Equation], unknowns: list[SX], guessed: Collection[int]
) -> tuple[list[SX], list[tuple[SX, SX]], list[Equation]]:
    """The torn unknowns, formulas for the others, and the equations left for the torn ones."""
    uses = incidence(equations, unknowns)
    solves = [
        {j for j in used if _has_constant_coefficient(equation.residual, unknowns[j])}
        for equation, used in zip(equations, uses, strict=True)
    ]
    tearing = tear(
        uses, solves, {j for j, unknown in enumerate(unknowns) if key(unknown) in guessed}
    )
    inner = Substitution()
    assignments = []
    for i, j in tearing.assignments:
        assignments.append((unknowns[j], isolate(equations[i].residual, unknowns[j])))
        inner.define(*assignments[-1])
    used = {i for i, _ in tearing.assignments}
    rest = [Equation(inner(e.residual), e.place) for i, e in enumerate(equations) if i not in used]
    return [unknowns[j] for j in tearing.torn], assignments, rest


def _has_constant_coefficient(residual: SX, unknown: SX) -> bool:
    """Any other coefficient may be zero where the loop as a whole is regular."""
    coefficient = (affine(residual, {key(unknown)}) or {}).get(key(unknown), ZERO)
    return bool(coefficient.is_constant() and abs(float(coefficient)) > 1e-6)


def _check_regular(values: list[SX], equations: list[Equation], unknowns: list[SX]) -> None:
    """CasADi folds a division by a constant zero into NaN or infinity."""
    if any(value.is_constant() and not math.isfinite(float(value)) for value in values):
        raise InputError(
            f"{equations[0].place}: the model is singular: `{equations[0].place.text}` and the "
            f"equations coupled to it give no value for {listed(unknowns)}. Look for an equation "
            "that repeats others, a factor that is zero, or an undefined function value."
        )
