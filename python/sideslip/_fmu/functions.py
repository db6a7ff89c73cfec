"""The CasADi functions that the runtime calls, as runtime/model.h lists them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import casadi as ca

from sideslip._base.errors import BuildError
from sideslip._fmu.description import Continuous, Description, Sampled
from sideslip._fmu.hoisting import Symbolic, column, hoist, hoist_reciprocals
from sideslip._fmu.simd import gains_from_simd

DEFAULT_TOLERANCE = 1e-7
_PREFIX = "model_"


@dataclass(frozen=True)
class Functions:
    """The members of `Model` in runtime/model.h that depend on the behaviour."""

    functions: list[ca.Function]
    numbers: dict[str, float] = field(default_factory=dict)
    simd: tuple[str, ...] = ()
    """The names of the functions that get a variant with vectors."""

    @property
    def members(self) -> dict[str, object]:
        """The value of each member in C."""
        return {f.name().removeprefix(_PREFIX): f.name() for f in self.functions} | self.numbers


def runtime_functions(model: Description) -> Functions:
    """Rearrange the description's functions for speed, and add their derivatives."""
    if isinstance(model.behaviour, Continuous):
        return _continuous(model, model.behaviour)
    if isinstance(model.behaviour, Sampled):
        return _sampled(model, model.behaviour)
    return Functions([_derive(model, _parameters(model), ca.SX(0, 1))])


def apply(function: ca.Function, *arguments: Symbolic) -> list[Symbolic]:
    """The function's results for symbolic arguments, as dense columns."""
    sizes = [argument.numel() for argument in arguments]
    expected = [function.numel_in(i) for i in range(function.n_in())]
    if sizes != expected:
        raise BuildError(f"'{function.name()}' takes vectors of sizes {expected}, not {sizes}.")
    kind = type(arguments[0])
    shaped = [ca.reshape(a, function.size_in(i)) for i, a in enumerate(arguments)]
    return [column([result], kind) for result in function.call(shaped)]


def _function(name: str, arguments: Sequence[Symbolic], results: Sequence[Symbolic]) -> ca.Function:
    kind = type(arguments[0])
    return ca.Function(
        _PREFIX + name, list(arguments), [column([result], kind) for result in results]
    )


def _parameters(model: Description) -> ca.SX:
    return ca.SX.sym("p", len(model.parameters) + len(model.derived))


def _expect(model: Description, what: str, vector: Symbolic, size: int) -> None:
    if vector.numel() != size:
        raise BuildError(f"{model.name}: expected {size} {what}, got {vector.numel()}.")


def _jacobian(residual: ca.SX, unknowns: ca.SX) -> ca.SX:
    """Reverse mode would multiply the NaN of a branch that is not taken by zero."""
    return ca.jacobian(residual, unknowns, {"allow_reverse": False})


def _derive(model: Description, p: ca.SX, constants: ca.SX) -> ca.Function:
    given = ca.SX.sym("given", len(model.parameters))
    derived = apply(model.derive, given)[0] if model.derive is not None else ca.SX(0, 1)
    _expect(model, "derived parameters", derived, len(model.derived))
    values = apply(_function("constants", [p], [constants]), column([given, derived]))
    return _function("derive", [given], [derived, values[0]])


def _sampled(model: Description, block: Sampled) -> Functions:
    lines = block.delay_lengths.numel_out(0)
    # An MX step keeps its loops as loops; expanding it would unroll them.
    kind = ca.SX if block.step.is_a("SXFunction") else ca.MX
    n_p = _parameters(model).numel()
    sizes = {"t": 1, "x": len(model.states), "u": len(model.inputs), "p": n_p, "delayed": lines}
    t, x, u, p, delayed = (kind.sym(name, size) for name, size in sizes.items())
    following, y, pushed = apply(block.step, t, x, u, p, delayed)
    _expect(model, "states", following, len(model.states))
    _expect(model, "outputs and locals", y, len(model.outputs) + len(model.locals))
    _expect(model, "values for the delay lines", pushed, lines)
    results, c = [column([following, y], kind), pushed], kind.sym("c", 0)
    if kind is ca.SX and not _has_calls(block.step):
        results, c, constants = hoist(results, p)
        derive = _derive(model, p, constants)
    else:
        derive = _derive(model, _parameters(model), ca.SX(0, 1))
    first = apply(block.initial_state, t, u, p)
    _expect(model, "initial states", first[0], len(model.states))
    functions = [
        derive,
        _function("first", [t, u, p], first),
        _function("lengths", [p], apply(block.delay_lengths, p)),
        _function("step", [t, x, u, p, delayed, c], results),
    ]
    numbers = {"n_constants": c.numel(), "n_lines": lines, "previews": int(block.previews)}
    return Functions(functions, numbers)


def _has_calls(function: ca.Function) -> bool:
    return bool(function.find_functions(0))


def _initialisation(model: Description, system: Continuous) -> list[ca.Function]:
    t, u, p = ca.SX.sym("t"), ca.SX.sym("u", len(model.inputs)), _parameters(model)
    w = ca.SX.sym("w", system.initial_guess.numel_out(0))
    (residual,) = apply(system.initial_residual, t, w, u, p)
    x, z = apply(system.initial_state, t, w, u, p)
    _expect(model, "initial equations", residual, w.numel())
    _expect(model, "initial states", x, len(model.states))
    _expect(model, "guesses for the loops", z, system.residual.numel_out(0))
    return [
        _function("guess", [t, u, p], apply(system.initial_guess, t, u, p)),
        _function("initial", [t, w, u, p], [residual, _jacobian(residual, w)]),
        _function("start", [t, w, u, p], [x, z]),
    ]


def _continuous(model: Description, system: Continuous) -> Functions:
    t, x, p = ca.SX.sym("t"), ca.SX.sym("x", len(model.states)), _parameters(model)
    z, u = ca.SX.sym("z", system.residual.numel_out(0)), ca.SX.sym("u", len(model.inputs))
    parts = (
        system.residual,
        system.derivatives,
        system.outputs,
        system.indicators,
        system.assertions,
    )
    vectors, c, constants = hoist([apply(part, t, x, z, u, p)[0] for part in parts], p)
    residual, dx, y, indicators, assertions = vectors
    _expect(model, "derivatives", dx, len(model.states))
    _expect(model, "outputs and locals", y, len(model.outputs) + len(model.locals))
    _expect(model, "assertions", assertions, len(system.messages))
    outputs, local = ca.vertsplit(y, [0, len(model.outputs), y.numel()])

    # The integrator's two functions take what depends on the inputs alone from `hold`. They
    # multiply by reciprocals, unless an event might depend on the last digit.
    (hot,), held, held_values = hoist(
        [column([dx, outputs, indicators, assertions])], column([u, c]), trivial=False
    )
    if not indicators.numel():
        (hot,), symbols, values = hoist_reciprocals(hot, c)
        constants = column([constants, ca.substitute(values, c, constants)])
        c = column([c, symbols])
        (hot,), symbols, values = hoist_reciprocals(hot, held)
        held_values = column([held_values, ca.substitute(values, held, held_values)])
        held = column([held, symbols])

    point = [t, x, z, u, p, column([c, held])]
    moving = column([t, x, z, u])
    seed = ca.SX.sym("seed", moving.numel())
    change = ca.jtimes(column([residual, dx, outputs]), moving, seed)
    (change,), partial_symbols, partials = hoist([change], column(point))
    guess, initial, start = _initialisation(model, system)
    derivatives = _function("derivatives", point, [hot[: dx.numel()]])
    each_step = [
        _function("hold", [u, c], [held_values]),
        derivatives,
        _function("evaluate", point, [hot]),
    ]
    simd = gains_from_simd(derivatives)
    functions = [
        _derive(model, p, constants),
        guess,
        initial,
        start,
        _function("loop", point, [residual, _jacobian(residual, z)]),
        *each_step,
        _function("indicators", point, [indicators]),
        _function("inspect", point, ca.cse([local, partials])),
        _function("tangent", [partial_symbols, seed], [change]),
    ]
    numbers = {
        "n_constants": c.numel() + held.numel(),
        "n_held": held.numel(),
        "n_initial": guess.numel_out(0),
        "n_partials": partials.numel(),
        "tolerance": model.experiment.get("tolerance", DEFAULT_TOLERANCE),
        "start_reads_inputs": int(any(f.jac_sparsity(0, 2).nnz() for f in (initial, start))),
        "assertions_read_inputs": int(ca.depends_on(assertions, u)),
    }
    return Functions(functions, numbers, tuple(f.name() for f in each_step if simd))
