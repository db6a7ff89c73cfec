"""The initial system: initial equations, fixed variables, and start values for what is left."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import casadi as ca
from casadi import SX

from sideslip._base.errors import InputError
from sideslip._modelica.dae.flatten import Equation, FlatModel, Scalar
from sideslip._modelica.dae.scalars import key, share_subexpressions
from sideslip._modelica.dae.solve import (
    SingularError,
    SolvedEquations,
    incidence,
    listed,
    pattern,
    residuals_of,
    solve,
)


def solve_initial(
    model: FlatModel,
    states: Sequence[Scalar],
    running: SolvedEquations,
    resolve: Callable[[SX], SX],
    guessed: set[int],
) -> SolvedEquations:
    """Solve for the states, the free parameters and the unknowns that `running` iterates.

    `resolve` puts an expression of the model in terms of those.
    """
    free = model.with_role("free_parameter")
    bound = [scalar for scalar in free if "binding" in scalar.attributes]
    stated = [
        *model.initial_equations,
        *(_at_start(s) for s in model.with_role("unknown") if s.fixed),
        *(Equation(s.symbol - s.attributes["binding"], s.place) for s in bound),
    ]
    equations = running.residuals + _distinct(stated, resolve)
    unknowns = [scalar.symbol for scalar in (*states, *free)] + running.iterated
    equations += _distinct(map(_at_start, _underdetermined(states, equations, unknowns)), resolve)
    try:
        return solve(equations, unknowns, guessed)
    except SingularError as error:
        raise _explain(error, free, model.place) from None


def _at_start(scalar: Scalar) -> Equation:
    return Equation(scalar.symbol - scalar.start, scalar.place)


def _distinct(equations: Iterable[Equation], resolve: Callable[[SX], SX]) -> list[Equation]:
    """Two names for one variable may both be fixed, if at the same value."""
    stated = list(equations)
    residuals = share_subexpressions(resolve(residuals_of(stated)))
    distinct = {key(r): Equation(r, e.place) for r, e in zip(residuals, stated, strict=True)}
    return [equation for equation in distinct.values() if not equation.residual.is_zero()]


def _underdetermined(
    states: Sequence[Scalar], equations: Sequence[Equation], unknowns: Sequence[SX]
) -> list[Scalar]:
    """The states that take their start values. Those that were given one come first."""
    uses = incidence(equations, unknowns)
    mentioned = set().union(*uses)
    chosen = [j for j in range(len(states)) if j not in mentioned]
    rank = ca.sprank(pattern(uses, len(unknowns))) if mentioned else 0
    candidates = [j for j in range(len(states)) if j in mentioned and not states[j].fixed]
    for j in sorted(candidates, key=lambda j: not states[j].has_start):
        if rank < len(mentioned) and ca.sprank(pattern([*uses, {j}], len(unknowns))) > rank:
            uses.append({j})
            chosen.append(j)
            rank += 1
    return [states[j] for j in chosen]


def _explain(error: SingularError, free: Sequence[Scalar], place: str) -> InputError:
    if error.surplus:
        return InputError(
            f"{error.surplus[0].place}: there are too many initial conditions: "
            f"{error.quoted}. Remove an initial equation or a `fixed=true`."
        )
    open_keys = {key(unknown) for unknown in error.undetermined}
    at = next((str(s.place) for s in free if key(s.symbol) in open_keys), place)
    return InputError(
        f"{at}: nothing determines the initial value of {listed(error.undetermined)}. "
        "Add an initial equation, or remove `fixed=false`."
    )
