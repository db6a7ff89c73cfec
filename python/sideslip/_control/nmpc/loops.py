"""Loops that stay loops in C. Unrolled, the solver would take minutes to compile."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

from sideslip._control.nmpc import lazy_casadi as ca

_Symbolic: TypeAlias = "ca.SX | ca.MX"
_OPTIONS = {"never_inline": True}


def kernel(name: str, inputs: Sequence[_Symbolic], outputs: Sequence[_Symbolic]) -> ca.Function:
    """A function that is compiled once and called, wherever it is used."""
    options = _OPTIONS | {"cse": isinstance(inputs[0], ca.SX)}
    return ca.Function(name, inputs, [ca.densify(output) for output in outputs], options)


def closed_kernel(
    name: str, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]
) -> tuple[ca.Function, ca.SX]:
    """A kernel whose outputs hold other symbols too, and the value for its extra, last input.

    What follows from those symbols alone is in that value, so it is not redone on each call.
    """
    own = {symbol.element_hash() for symbol in ca.symvar(ca.veccat(*inputs))}
    others = [s for s in ca.symvar(ca.veccat(*outputs)) if s.element_hash() not in own]
    outputs, symbols, values = ca.extract_parametric(
        ca.cse(list(outputs)), others, {"extract_trivial": True}
    )
    return kernel(name, [*inputs, ca.vertcat(*symbols)], outputs), ca.vertcat(*values)


def sweep(
    step: ca.Function,
    carried: ca.MX,
    stages: Sequence[ca.MX],
    shared: Sequence[ca.MX] = (),
    *,
    backward: bool = False,
) -> list[ca.MX]:
    """Call `carried, *results = step(carried, *columns, *shared)` for each column of `stages`.

    Returns the last `carried`, and each result as a matrix with a column per stage.
    """
    order = -1 if backward else 1
    rows = []
    for columns in list(zip(*map(ca.horzsplit, stages), strict=True))[::order]:
        carried, *results = step.call([carried, *columns, *shared])
        rows.append(results)
    return [carried, *(ca.horzcat(*result) for result in zip(*rows[::order], strict=True))]


def simulate(
    advance: Callable[[ca.SX, ca.SX], ca.SX],
    observe: Callable[[ca.SX], ca.SX],
    start: ca.SX,
    inputs: ca.SX,
) -> ca.SX:
    """`observe(state)` after each `state = advance(state, column)` over the columns of `inputs`."""
    state, column = ca.SX.sym("state", start.size1()), ca.SX.sym("column", inputs.size1())
    later = advance(state, column)
    step, constants = closed_kernel("advance", [state, column], [later, observe(later)])
    first, columns, shared = symbols = like([start, inputs, constants])
    _, observed = sweep(step, first, [columns], [shared])
    return kernel("simulate", symbols, [observed])(*map(ca.densify, (start, inputs, constants)))


def branch(
    name: str,
    condition: ca.MX,
    then: Callable[..., Sequence[ca.MX]],
    otherwise: Callable[..., Sequence[ca.MX]],
    arguments: Sequence[ca.MX],
) -> list[ca.MX]:
    """`then(*arguments)` or `otherwise(*arguments)`. Only the chosen one is evaluated."""
    symbols = like(arguments)
    cases = (
        kernel(f"{name}_{suffix}", symbols, case(*symbols))
        for suffix, case in (("then", then), ("otherwise", otherwise))
    )
    return ca.Function.if_else(name, *cases).call([condition, *arguments])


def repeat(
    name: str,
    body: Callable[..., Sequence[ca.MX]],
    state: Sequence[ca.MX],
    shared: Sequence[ca.MX],
    doublings: int,
) -> list[ca.MX]:
    """Do `state = body(*state, *shared)` until `state[0][0]` is true, or 2**doublings times.

    CasADi has no while loop. Each level runs the one below, and again if it is not done.
    """
    count = len(state)
    symbols = like([*state, *shared])
    level = kernel(name, symbols, body(*symbols))
    for depth in range(doublings):
        once = level(*symbols)
        arguments = [*once, *symbols[count:]]
        twice = branch(f"{name}_done{depth}", once[0][0], lambda *a: a[:count], level, arguments)
        level = kernel(f"{name}{depth}", symbols, twice)
    return level.call([*state, *shared])


def like(values: Sequence[_Symbolic]) -> list[ca.MX]:
    """A symbol of each value's shape."""
    return [ca.MX.sym("v", *value.shape) for value in values]


class Record:
    """Named matrices that travel between kernels as one vector."""

    def __init__(self, **shapes: int | tuple[int, int]) -> None:
        self._shapes = {k: s if isinstance(s, tuple) else (s, 1) for k, s in shapes.items()}
        self._symbols = {name: ca.SX.sym(name, *shape) for name, shape in self._shapes.items()}
        self.vector = ca.veccat(*self._symbols.values())

    def __getattr__(self, name: str) -> ca.SX:
        return ca.SX(self._symbols[name])

    def pack(self, **values: ca.SX) -> ca.SX:
        """The vector of these values, in the layout of `vector`."""
        return ca.veccat(*(ca.SX.zeros(*s) + values[name] for name, s in self._shapes.items()))

    def replace(self, **values: ca.SX) -> ca.SX:
        """`vector`, with these values in place of its own."""
        return self.pack(**self._symbols | values)


def interpolate(table: ca.SX, positions: ca.SX) -> ca.SX:
    """The columns of `table` at these fractional positions, which count from zero."""
    columns, position = ca.MX.sym("columns", *table.shape), ca.MX.sym("position")
    # Clipping also turns NaN into a valid index.
    clipped = ca.fmin(ca.fmax(position, 0), table.size2() - 1)
    left = ca.fmin(ca.floor(clipped), table.size2() - 2)
    rows = table.size1()
    pair = ca.vec(columns)[left * rows + ca.DM(range(2 * rows))]
    column = pair[:rows] + (clipped - left) * (pair[rows:] - pair[:rows])
    look_up = kernel("look_up", [columns, position], [column])
    return look_up.map("look_ups", "serial", positions.numel(), [0], [], _OPTIONS)(table, positions)
