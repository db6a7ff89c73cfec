"""Which slots each calculated variable depends on, for the ModelStructure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from sideslip._fmu.description import Continuous, Description, Sampled
from sideslip._fmu.layout import SlotLayout

Sources = Sequence[frozenset[int]]
"""For each entry of a vector, the slots that it depends on."""


@dataclass(frozen=True)
class Dependencies:
    """From a slot to the slots that it reads."""

    running: dict[int, frozenset[int]]
    """On the time, the inputs and the continuous states."""
    initial: dict[int, frozenset[int]]
    """On the time, the inputs and the parameters."""


def find_dependencies(model: Description, layout: SlotLayout) -> Dependencies:
    """Follow the structure of the model's functions."""

    def own(section: str) -> Sources:
        return [frozenset([slot.index]) for slot in layout.section(section)]

    def by_slot(**sections: Sources) -> dict[int, frozenset[int]]:
        return {
            slot.index: sources
            for section, vector in sections.items()
            for slot, sources in zip(layout.section(section), vector, strict=False)
        }

    t, u, given = own("time"), own("inputs"), own("parameters")
    derived = _through(model.derive, [given]) if model.derive is not None else []
    p, fixed = [*given, *derived], _nothing(len(given) + len(derived))
    behaviour = model.behaviour
    if isinstance(behaviour, Continuous):
        w = _solved(behaviour.initial_residual, [t, [], u, p], 1)
        x = _through(behaviour.initial_state, [t, w, u, p])
        running = by_slot(**_equations(behaviour, t, own("states"), u, fixed))
        initial = by_slot(**_equations(behaviour, t, x, u, p))
    else:
        # A sampled block's outputs change only in a step, so it closes no algebraic loop.
        running = initial = by_slot(outputs=_nothing(len(model.outputs)))
        if isinstance(behaviour, Sampled) and behaviour.previews:
            x = _through(behaviour.initial_state, [t, u, p])
            delayed = _nothing(behaviour.step.numel_in(4))
            initial = by_slot(outputs=_through(behaviour.step, [t, x, u, p, delayed], 1))
    return Dependencies(running, initial | by_slot(derived=derived))


def _nothing(size: int) -> Sources:
    return [frozenset()] * size


def _equations(
    system: Continuous, t: Sources, x: Sources, u: Sources, p: Sources
) -> dict[str, Sources]:
    point = [t, x, _solved(system.residual, [t, x, [], u, p], 2), u, p]
    return {
        "states": x,
        "derivatives": _through(system.derivatives, point),
        "outputs": _through(system.outputs, point),
        "indicators": _through(system.indicators, point),
    }


def _through(function: ca.Function, arguments: Sequence[Sources], result: int = 0) -> Sources:
    """The sources of one result of a function, given those of its arguments."""
    found: list[set[int]] = [set() for _ in range(function.numel_out(result))]
    for position, argument in enumerate(arguments):
        if found and any(argument):
            for row, entry in zip(
                *function.jac_sparsity(result, position).get_triplet(), strict=True
            ):
                found[row] |= argument[entry]
    return [frozenset(sources) for sources in found]


def _solved(residual: ca.Function, arguments: Sequence[Sources], position: int) -> Sources:
    """The sources of the unknowns that make a residual zero, one loop after another."""
    size = residual.numel_out(0)
    if not size:
        return []
    direct = _through(residual, arguments)
    pattern = residual.jac_sparsity(0, position)
    if ca.sprank(pattern) < size:
        return [frozenset().union(*direct)] * size
    reads: list[list[int]] = [[] for _ in range(size)]
    for row, unknown in zip(*pattern.get_triplet(), strict=True):
        reads[row].append(unknown)
    blocks, rows, unknowns, row_starts, unknown_starts, *_ = pattern.btf()
    found = list(_nothing(size))
    for block in range(blocks):
        equations = rows[row_starts[block] : row_starts[block + 1]]
        sources = frozenset().union(
            *(direct[row] for row in equations),
            *(found[i] for row in equations for i in reads[row]),
        )
        for unknown in unknowns[unknown_starts[block] : unknown_starts[block + 1]]:
            found[unknown] = sources
    return found
