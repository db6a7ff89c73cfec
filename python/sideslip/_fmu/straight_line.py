"""C for a function of scalar operations, in an order that a processor can overlap.

CasADi's own generator finishes one long chain, such as a tyre's atan(atan(...)), before it
begins the next. Here the library calls that do not depend on each other stand side by side,
which makes a vehicle's equations about a fifth faster. The arithmetic is the same.
"""

from __future__ import annotations

import casadi as ca

from sideslip._fmu.graph import CALLS, SCALAR_C, Node, read_graph
from sideslip._fmu.simd import simd_statements

_SIGNATURE = "const double **arg, double **res, long long *iw, double *w, int mem"


def straight_line(function: ca.Function, *, simd: bool = False) -> str:
    """The definition of a `Function` of runtime/model.h, with a `simd` variant if wanted."""
    name, nodes = function.name(), read_graph(function)
    arguments = ", ".join(
        [f"arg[{i}]" for i in range(function.n_in())]
        + [f"res[{i}]" for i in range(function.n_out())]
    )
    text = _body(f"static inline void {name}_body", function, _scalar_statements(nodes))
    dispatch = ""
    if simd:
        variant = _body(f"static SIMD void {name}_simd", function, simd_statements(nodes))
        text += f"#if defined SIMD\n{variant}#endif\n\n"
        dispatch = f"#if defined SIMD\n    if (mem) return {name}_simd({arguments}), 0;\n#endif\n"
    call = f"    {name}_body({arguments});\n    return 0;\n"
    return f"{text}static int {name}({_SIGNATURE}) {{\n{dispatch}{call}}}\n"


def _scalar_statements(nodes: list[Node]) -> list[str]:
    turns: dict[Node, int] = {}  # arithmetic takes the even turns, library calls the odd ones
    for node in nodes:
        turn = max((turns[operand] for operand in node.operands), default=0)
        turns[node] = (turn + 1) | 1 if node.operation in CALLS else turn + turn % 2
    statements = []
    for node in sorted(nodes, key=turns.__getitem__):
        operands = [operand.text for operand in node.operands]
        if node.operation == ca.OP_OUTPUT:
            statements.append(f"{node.text} = {operands[0]};")
        elif operands:
            value = SCALAR_C[node.operation].format(*operands)
            statements.append(f"const double {node.text} = {value};")
    return statements


def _body(head: str, function: ca.Function, statements: list[str]) -> str:
    """Results never overlap arguments, and only as parameters does `restrict` say so to gcc."""
    parameters = [f"const double *restrict in{i}" for i in range(function.n_in())]
    parameters += [f"double *restrict out{i}" for i in range(function.n_out())]
    lines = "".join(f"    {statement}\n" for statement in statements)
    return f"{head}({', '.join(parameters)}) {{\n{lines}}}\n\n"
