"""Taking out of a function what stays the same from one call to the next."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import casadi as ca

Symbolic: TypeAlias = ca.SX | ca.MX

_NEEDS_EXACT_QUOTIENTS = {ca.OP_FLOOR, ca.OP_CEIL, ca.OP_FMOD, ca.OP_REMAINDER, ca.OP_EQ, ca.OP_NE}


class Hoisted(NamedTuple):
    """`vectors` use the new `symbols`, which stand for `values`."""

    vectors: list[ca.SX]
    symbols: ca.SX
    values: ca.SX


def column(parts: Sequence[Symbolic], kind: type[Symbolic] = ca.SX) -> Symbolic:
    """The parts as one dense column, whatever the shape of the empty ones."""
    return ca.densify(ca.vertcat(kind(0, 1), *(ca.vec(part) for part in parts if part.numel())))


def hoist(vectors: Sequence[ca.SX], known: ca.SX, *, trivial: bool = True) -> Hoisted:
    """Split off what depends on `known` alone. With `trivial`, that includes `known` itself."""
    whole = ca.cse(column(vectors))
    rest, symbols, values = ca.extract_parametric(whole, known, {"extract_trivial": trivial})
    offsets = list(accumulate((vector.numel() for vector in vectors), initial=0))
    return Hoisted(ca.vertsplit(rest, offsets), column(symbols), column(values))


def hoist_reciprocals(vector: ca.SX, known: ca.SX) -> Hoisted:
    """Replace each division by a number or by a symbol of `known` with a faster multiplication.

    That changes the last digit, so an expression that rounds or tests for equality stays as it is.
    """
    symbols = ca.symvar(vector)
    function = ca.Function("f", symbols, [vector])
    operations = [function.instruction_id(k) for k in range(function.n_instructions())]
    if _NEEDS_EXACT_QUOTIENTS.intersection(operations) or ca.OP_CALL in operations:
        return Hoisted([vector], ca.SX(0, 1), ca.SX(0, 1))
    divisors = {symbol.element_hash(): symbol for symbol in ca.vertsplit(known)}
    reciprocals: dict[int, ca.SX] = {}
    registers: dict[int, ca.SX] = {}
    result = ca.SX.zeros(vector.numel())
    for k, operation in enumerate(operations):
        sources, targets = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_OUTPUT:
            result[targets[1]] = registers[sources[0]]
        elif operation == ca.OP_INPUT:
            registers[targets[0]] = symbols[sources[0]]
        elif operation == ca.OP_CONST:
            registers[targets[0]] = ca.SX(function.instruction_constant(k))
        elif len(sources) == 1:
            registers[targets[0]] = ca.SX.unary(operation, registers[sources[0]])
        else:
            a, b = (registers[source] for source in sources)
            if operation == ca.OP_DIV and b.is_constant():
                operation, b = ca.OP_MUL, 1 / b
            elif operation == ca.OP_DIV and (key := b.element_hash()) in divisors:
                operation, b = ca.OP_MUL, reciprocals.setdefault(key, ca.SX.sym("reciprocal"))
            registers[targets[0]] = ca.SX.binary(operation, a, b)
    values = [1 / divisors[key] for key in reciprocals]
    return Hoisted([result], column(list(reciprocals.values())), column(values))
