"""The runs of a study differ only in values, so each passes its plan on to the next."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

from sideslip._base.cache import MemoryCache
from sideslip._master.clock import Clock
from sideslip._master.component import Component, FmuPort
from sideslip._master.plan import Plan, RecordedColumn
from sideslip._master.wiring import Wiring

_spares: MemoryCache[list[Plan]] = MemoryCache(8)


@contextlib.contextmanager
def borrow_plan(
    clock: Clock, wiring: Wiring, columns: Sequence[RecordedColumn], record_period: int
) -> Iterator[Plan]:
    """A plan for one whole run, which no other run uses meanwhile."""
    components = wiring.components.values()
    if not all(map(_can_pass_on, components)):
        yield Plan(clock, wiring, columns, record_period)
        return
    structure = (
        (clock, wiring.jacobi, record_period),
        *((c.name, c.info, not c.block, c.sampled, c.period, c.calls) for c in components),
        *((*_names(a), *_names(b), gain, offset) for a, b, gain, offset in wiring.connections),
        *((name, *_names(port), gain, offset, unit) for name, port, gain, offset, unit in columns),
    )
    spares = _spares.get(structure, list)
    try:
        plan = spares.pop()
    except IndexError:
        # It gets components of its own, as later runs will change their values.
        twin = Wiring(wiring.jacobi)
        twin.components = {c.name: dataclasses.replace(c) for c in components}
        twin.connect_as(wiring)
        plan = Plan(
            clock, twin, [c._replace(port=twin.own(c.port)) for c in columns], record_period
        )
    for own, given in zip(plan.wiring.components.values(), components, strict=True):
        own.starts, own.tolerance, own.block = given.starts, given.tolerance, given.block
    plan.rewind()
    yield plan
    spares.append(plan)


def _can_pass_on(component: Component) -> bool:
    """Our own FMUs have no arrays, never end a run early, and stay loaded between runs."""
    return component.info.is_isolated and component.info.interface == "CoSimulation"


def _names(port: FmuPort) -> tuple[str, str]:
    return port.component.name, port.variable.name
