"""C that computes a function's packs as the vectors of runtime/simd.h, and the rest as scalars."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from heapq import heappop, heappush

import casadi as ca

from sideslip._fmu.graph import (
    ARITHMETIC,
    CALLS,
    SCALAR_C,
    SELECT_LESS,
    Instruction,
    is_straight_line,
    read_graph,
)
from sideslip._fmu.packing import WIDTH, Pack, find_packs, has_seed

MAX_NODES = 5000
"""The search for packs takes quadratic time, so a larger function stays scalar."""

_AS_FOR_SCALARS = "ADD SUB MUL DIV NEG SQ TWICE INV"
_VECTOR_C = {
    **{(op := getattr(ca, f"OP_{name}")): ARITHMETIC[op] for name in _AS_FOR_SCALARS.split()},
    **{
        (op := getattr(ca, f"OP_{name}")): f"vector_{SCALAR_C[op]}"
        for name in ("FABS", "SQRT", "FMIN", "FMAX", "SIN", "COS", "ATAN")
    },
    SELECT_LESS: "blend({0} < {1}, {2}, {3})",
}
_SCALAR_C = SCALAR_C | {ca.OP_ATAN2: "inline_atan2({0}, {1})"}
_LATENCY = {ca.OP_DIV: 13, ca.OP_INV: 13, ca.OP_SQRT: 20} | dict.fromkeys(CALLS, 50)
"""In cycles, roughly. Any other operation takes three."""

_Step = Instruction | Pack


def gains_from_simd(function: ca.Function) -> bool:
    """Whether the function has four alike calls to put into one vector."""
    if not is_straight_line(function) or function.n_instructions() > MAX_NODES:
        return False
    return has_seed(read_graph(function))


def simd_statements(nodes: Sequence[Instruction]) -> list[str]:
    """The body of the function."""
    packs = find_packs(nodes, _VECTOR_C)

    def scalar(node: Instruction) -> str:
        pack = packs.get(node)
        return f"{pack.lanes[0].text}[{pack.lanes.index(node)}]" if pack else node.text

    def vector(lanes: tuple[Instruction, ...]) -> str:
        if (pack := packs.get(lanes[0])) and pack.lanes == lanes and len(lanes) == WIDTH:
            return lanes[0].text
        return f"((Vector){{{', '.join(map(scalar, (lanes * WIDTH)[:WIDTH]))}}})"

    statements = []
    for step in _schedule(nodes, packs):
        if isinstance(step, Pack):
            value = _VECTOR_C[step.lanes[0].operation].format(*map(vector, step.operands))
            statements.append(f"const Vector {step.lanes[0].text} = {value};")
        elif step.operation == ca.OP_OUTPUT:
            statements.append(f"{step.text} = {scalar(step.operands[0])};")
        else:
            value = _SCALAR_C[step.operation].format(*map(scalar, step.operands))
            statements.append(f"const double {step.text} = {value};")
    return statements


def _schedule(nodes: Sequence[Instruction], packs: Mapping[Instruction, Pack]) -> list[_Step]:
    """List scheduling: of the steps whose operands are ready, the most critical goes first."""
    needs: dict[_Step, dict[_Step, None]] = defaultdict(dict)
    latency: dict[_Step, int] = {}
    for node in nodes:
        if node.operands:
            step = packs.get(node, node)
            needs[step] |= dict.fromkeys(packs.get(o, o) for o in node.operands if o.operands)
            latency[step] = _LATENCY.get(node.operation, 3)
    order = list(TopologicalSorter(needs).static_order())
    index = {step: i for i, step in enumerate(order)}
    to_end = dict(latency)
    for step in reversed(order):
        for needed in needs[step]:
            to_end[needed] = max(to_end[needed], latency[needed] + to_end[step])

    sorter = TopologicalSorter(needs)
    sorter.prepare()
    finish: dict[_Step, int] = {}
    waiting: list[tuple[int, int]] = []  # by the cycle in which their operands arrive
    ready: list[tuple[int, int]] = []
    cycle = 0
    while sorter.is_active():
        for step in sorter.get_ready():
            heappush(waiting, (max((finish[n] for n in needs[step]), default=0), index[step]))
        while waiting and (waiting[0][0] <= cycle or not ready):
            arrival, i = heappop(waiting)
            cycle = max(cycle, arrival)
            heappush(ready, (-to_end[order[i]], i))
        step = order[heappop(ready)[1]]
        finish[step] = cycle + latency[step]
        sorter.done(step)
        cycle += 1
    return list(finish)
