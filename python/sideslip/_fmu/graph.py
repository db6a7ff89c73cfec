"""A CasADi function of scalar operations as a graph, and each operation in C."""

from __future__ import annotations

import math
from dataclasses import dataclass

import casadi as ca

SELECT, SELECT_LESS = -1, -2
"""Operations of our own: `c ? a : b`, and `x < y ? a : b`."""

ARITHMETIC = {
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "2 * {0}",
    ca.OP_INV: "1 / {0}",
    ca.OP_LT: "{0} < {1}",
    ca.OP_LE: "{0} <= {1}",
    ca.OP_EQ: "{0} == {1}",
    ca.OP_NE: "{0} != {1}",
    ca.OP_NOT: "!{0}",
    ca.OP_AND: "{0} && {1}",
    ca.OP_OR: "{0} || {1}",
    ca.OP_IF_ELSE_ZERO: "{0} ? {1} : 0",
    ca.OP_SIGN: "{0} < 0 ? -1 : {0} > 0 ? 1 : {0}",
    ca.OP_FABS: "fabs({0})",
    ca.OP_SQRT: "sqrt({0})",
    ca.OP_FMIN: "fmin({0}, {1})",
    ca.OP_FMAX: "fmax({0}, {1})",
    ca.OP_COPYSIGN: "copysign({0}, {1})",
    SELECT: "{0} ? {1} : {2}",
    SELECT_LESS: "{0} < {1} ? {2} : {3}",
}
_UNARY = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1 log log1p erf"
CALLS = {
    **{getattr(ca, f"OP_{name.upper()}"): name + "({0})" for name in _UNARY.split()},
    **{
        getattr(ca, f"OP_{name.upper()}"): name + "({0}, {1})"
        for name in ("atan2", "pow", "fmod", "hypot", "remainder")
    },
    ca.OP_CONSTPOW: "pow({0}, {1})",
    ca.OP_FLOOR: "floor({0})",
    ca.OP_CEIL: "ceil({0})",
}
SCALAR_C = ARITHMETIC | CALLS
_KNOWN = {ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST, *SCALAR_C}


@dataclass(frozen=True, eq=False)
class Instruction:
    """One operation. `text` is its variable in C, or the literal, argument or result that it is."""

    operation: int
    text: str
    operands: tuple[Instruction, ...] = ()


def is_straight_line(function: ca.Function) -> bool:
    """Whether the function holds nothing but operations that `read_graph` knows."""
    return function.is_a("SXFunction") and all(
        function.instruction_id(k) in _KNOWN for k in range(function.n_instructions())
    )


def number(value: float) -> str:
    """A C literal of exactly this value."""
    text = repr(abs(float(value))).replace("inf", "INFINITY").replace("nan", "NAN")
    return f"(-{text})" if math.copysign(1, value) < 0 else text


def read_graph(function: ca.Function) -> list[Instruction]:
    """The nodes that the results need, each after its operands."""
    registers: dict[int, Instruction] = {}
    nodes = []
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        sources, targets = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_CONST:
            node = Instruction(operation, number(function.instruction_constant(k)))
        elif operation == ca.OP_INPUT:
            node = Instruction(operation, f"in{sources[0]}[{sources[1]}]")
        elif operation == ca.OP_OUTPUT:
            node = Instruction(
                operation, f"out{targets[0]}[{targets[1]}]", (registers[sources[0]],)
            )
        else:
            node = _fused(Instruction(operation, f"v{k}", tuple(registers[i] for i in sources)))
        if operation != ca.OP_OUTPUT:
            registers[targets[0]] = node
        nodes.append(node)
    needed = {node for node in nodes if node.operation == ca.OP_OUTPUT}
    for node in reversed(nodes):
        if node in needed:
            needed.update(node.operands)
    return [node for node in nodes if node in needed]


def _fused(node: Instruction) -> Instruction:
    """CasADi writes a choice as (c ? a : 0) + (!c ? b : 0). Make that one operation."""
    terms = node.operands
    if node.operation == ca.OP_ADD and all(t.operation == ca.OP_IF_ELSE_ZERO for t in terms):
        for yes, no in (terms, terms[::-1]):
            (condition, a), (opposite, b) = yes.operands, no.operands
            if opposite.operation == ca.OP_NOT and opposite.operands[0].text == condition.text:
                if condition.operation == ca.OP_LT:
                    return Instruction(SELECT_LESS, node.text, (*condition.operands, a, b))
                return Instruction(SELECT, node.text, (condition, a, b))
    return node
