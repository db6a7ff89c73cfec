"""C for a function of scalar operations, in an order that a processor can overlap.

CasADi's own generator finishes one long chain, such as a tyre's atan(atan(...)), before it
begins the next. Here the library calls that do not depend on each other stand side by side,
which makes a vehicle's equations about a fifth faster. The arithmetic is the same.
What only one branch of a switch needs is computed only if the switch chooses it.
"""

from __future__ import annotations

from itertools import groupby

import casadi as ca

from sideslip._fmu.graph import CALLS, SCALAR_C, SELECT, Instruction, read_graph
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


def _scalar_statements(nodes: list[Instruction]) -> list[str]:
    turns: dict[
        Instruction, int
    ] = {}  # arithmetic takes the even turns, library calls the odd ones
    for node in nodes:
        turn = max((turns[operand] for operand in node.operands), default=0)
        turns[node] = (turn + 1) | 1 if node.operation in CALLS else turn + turn % 2
    statements = []
    guards = _guards(nodes)
    ordered = sorted((node for node in nodes if node.operands), key=turns.__getitem__)
    for guard, run in groupby(ordered, guards.__getitem__):
        values = {node: _expression(node) for node in run}
        if guard:
            statements.append(f"double {', '.join(f'{node.text} = 0' for node in values)};")
            lines = (f"    {node.text} = {value};" for node, value in values.items())
            statements += [f"if ({guard}) {{", *lines, "}"]
            continue
        for node, value in values.items():
            declaration = "" if node.operation == ca.OP_OUTPUT else "const double "
            statements.append(f"{declaration}{node.text} = {value};")
    return statements


def _expression(node: Instruction) -> str:
    return SCALAR_C.get(node.operation, "{0}").format(*(o.text for o in node.operands))


def _guards(nodes: list[Instruction]) -> dict[Instruction, str]:
    """For each node, the test of an argument without which nothing needs it, or ""."""
    guards: dict[Instruction, str] = {}
    for node in reversed(nodes):
        own = guards.setdefault(node, "")
        needs = [own] * len(node.operands)
        if not own and node.operation in (SELECT, ca.OP_IF_ELSE_ZERO):
            switch = node.operands[0]
            if switch.operation == ca.OP_INPUT:
                needs[1:] = [switch.text, f"!{switch.text}"][: len(needs) - 1]
        for operand, guard in zip(node.operands, needs, strict=True):
            guards[operand] = guard if guards.get(operand, guard) == guard else ""
    return guards


def _body(head: str, function: ca.Function, statements: list[str]) -> str:
    """Results never overlap arguments, and only as parameters does `restrict` say so to gcc."""
    parameters = [f"const double *restrict in{i}" for i in range(function.n_in())]
    parameters += [f"double *restrict out{i}" for i in range(function.n_out())]
    lines = "".join(f"    {statement}\n" for statement in statements)
    return f"{head}({', '.join(parameters)}) {{\n{lines}}}\n\n"
