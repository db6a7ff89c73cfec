"""C for a function of scalar operations, in an order that a processor can overlap.

CasADi's own generator finishes one long chain, such as a tyre's atan(atan(...)), before it
begins the next. Here the library calls that do not depend on each other stand side by side,
which makes a vehicle's equations about a fifth faster. The arithmetic is the same.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import casadi as ca

_ARITHMETIC = {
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
}
_UNARY = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1 log log1p erf"
_CALLS = {
    **{getattr(ca, f"OP_{name.upper()}"): name + "({0})" for name in _UNARY.split()},
    **{
        getattr(ca, f"OP_{name.upper()}"): name + "({0}, {1})"
        for name in ("atan2", "pow", "fmod", "hypot", "remainder")
    },
    ca.OP_CONSTPOW: "pow({0}, {1})",
    ca.OP_FLOOR: "floor({0})",
    ca.OP_CEIL: "ceil({0})",
}
_SIGNATURE = "const double **arg, double **res, long long *iw, double *w, int mem"
_KNOWN = {ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST, *_ARITHMETIC, *_CALLS}


@dataclass(frozen=True)
class _Value:
    text: str
    turn: int = 0
    """When it is computed: arithmetic in the even turns, library calls in the odd ones."""
    operation: int = ca.OP_CONST
    operands: tuple[_Value, ...] = ()


def is_straight_line(function: ca.Function) -> bool:
    """Whether the function holds nothing but operations that `straight_line` can write."""
    return function.is_a("SXFunction") and all(
        function.instruction_id(k) in _KNOWN for k in range(function.n_instructions())
    )


def number(value: float) -> str:
    """A C literal of exactly this value."""
    text = repr(abs(float(value))).replace("inf", "INFINITY").replace("nan", "NAN")
    return f"(-{text})" if math.copysign(1, value) < 0 else text


def straight_line(function: ca.Function) -> str:
    """The definition of a `Function` of runtime/model.h."""
    registers: dict[int, _Value] = {}
    statements: list[tuple[int, str]] = []
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        sources, targets = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_CONST:
            registers[targets[0]] = _Value(number(function.instruction_constant(k)))
        elif operation == ca.OP_INPUT:
            registers[targets[0]] = _Value(f"in{sources[0]}[{sources[1]}]")
        elif operation == ca.OP_OUTPUT:
            value = registers[sources[0]]
            statements.append((value.turn, f"out{targets[0]}[{targets[1]}] = {value.text};"))
        else:
            operands = tuple(registers[source] for source in sources)
            turn = max(operand.turn for operand in operands)
            turn = (turn + 1) | 1 if operation in _CALLS else turn + turn % 2
            registers[targets[0]] = _Value(f"v{k}", turn, operation, operands)
            statements.append((turn, f"const double v{k} = {_expression(operation, operands)};"))
    statements.sort(key=lambda statement: statement[0])
    return _definition(function, [text for _, text in statements])


def _expression(operation: int, operands: tuple[_Value, ...]) -> str:
    if operation == ca.OP_ADD and all(o.operation == ca.OP_IF_ELSE_ZERO for o in operands):
        # CasADi writes a choice as (c ? a : 0) + (!c ? b : 0).
        for yes, no in (operands, operands[::-1]):
            condition, opposite = yes.operands[0], no.operands[0]
            if opposite.operation == ca.OP_NOT and opposite.operands[0].text == condition.text:
                return f"{condition.text} ? {yes.operands[1].text} : {no.operands[1].text}"
    template = _ARITHMETIC.get(operation) or _CALLS[operation]
    return template.format(*(operand.text for operand in operands))


def _definition(function: ca.Function, statements: list[str]) -> str:
    """Results never overlap arguments, and only as parameters does `restrict` say so to gcc."""
    name, inputs, outputs = function.name(), range(function.n_in()), range(function.n_out())
    parameters = [f"const double *restrict in{i}" for i in inputs]
    parameters += [f"double *restrict out{i}" for i in outputs]
    arguments = [*(f"arg[{i}]" for i in inputs), *(f"res[{i}]" for i in outputs)]
    body = "".join(f"    {statement}\n" for statement in statements)
    return (
        f"static inline void {name}_body({', '.join(parameters)}) {{\n{body}}}\n\n"
        f"static int {name}({_SIGNATURE}) {{\n"
        f"    {name}_body({', '.join(arguments)});\n    return 0;\n}}\n"
    )
