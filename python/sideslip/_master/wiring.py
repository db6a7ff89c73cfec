"""Connections: their units, the order in which components step, and the lags that remain."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sideslip._base.errors import InputError, suggest
from sideslip._master.component import Component, FmuPort
from sideslip._master.units import scaling_between

_Graph = dict[Component, dict[Component, None]]
"""The components that each one feeds, as an ordered set."""


class Connection(NamedTuple):
    """target = gain * source + offset, for two scalars or two whole arrays."""

    source: FmuPort
    target: FmuPort
    gain: float = 1.0
    offset: float = 0.0

    @property
    def is_initial(self) -> bool:
        """It feeds a fixed parameter, so it acts during initialisation only."""
        variable = self.target.variable
        return variable.causality == "parameter" and variable.variability != "tunable"


def _require_connectable(source: FmuPort, target: FmuPort) -> None:
    for port, usual, others in (
        (source, "output", ("local", "calculatedParameter")),
        (target, "input", ("parameter",)),
    ):
        causality, info = port.variable.causality, port.component.info
        tunable = causality == "parameter" and port.variable.variability == "tunable"
        if causality != usual and (
            causality not in others or (port.component.block and not tunable)
        ):
            choice = suggest(port.name, info.inputs if usual == "input" else info.outputs)
            if port is target and causality == "parameter":
                choice = "A block's parameter can follow a signal if it has tunable=True."
            raise InputError(
                f"{port} is not an {usual} but has the causality '{causality}'. "
                f"A connection runs from an output to an input. {choice}"
            )
        if port.variable.type == "String":
            raise InputError(f"{port} is a String, and only numbers can be connected.")
    if Connection(source, target).is_initial:
        if source.variable.variability in ("continuous", "discrete"):
            raise InputError(
                f"{target} is a fixed parameter, so it cannot follow {source} during a run. "
                "Give it a value, or connect to an input."
            )
        if target.element is not None:
            raise InputError(f"{target} is a part of a parameter. Connect the whole array.")


def _unit_conversion(source: FmuPort, target: FmuPort) -> tuple[float, float]:
    ours, theirs = source.variable.items, target.variable.items
    if ours and theirs and any(theirs.get(name, value) != value for name, value in ours.items()):
        raise InputError(
            f"{source} and {target} give different numbers to items of the same name. "
            "Use one enumeration in both, or give the connection a gain of 1 to pass the numbers."
        )
    given, wanted = (port.component.info.named_unit(port.variable) for port in (source, target))
    remedy = "Check the names, or give the connection a gain of your own (even 1)"
    return scaling_between(source, given, target, wanted, remedy)


def in_dependency_order(
    components: Sequence[Component], connections: Iterable[Connection]
) -> list[Component]:
    """Sources before their targets. A loop is entered at the component that was added first."""
    graph: _Graph = {component: {} for component in components}
    for connection in connections:
        source, target = connection.source.component, connection.target.component
        if source in graph and target in graph and source is not target:
            graph[source][target] = None
    rank = {component: i for i, component in enumerate(components)}
    return [
        component
        for loop in _loops(graph)
        for component in _through_loop(sorted(loop, key=rank.__getitem__), graph)
    ]


def _finishing_order(
    graph: _Graph, roots: Iterable[Component], seen: set[Component]
) -> Iterator[Component]:
    for root in roots:
        stack = [] if root in seen else [(root, iter(graph[root]))]
        seen.add(root)
        while stack:
            following = next((c for c in stack[-1][1] if c not in seen), None)
            if following is None:
                yield stack.pop()[0]
            else:
                seen.add(following)
                stack.append((following, iter(graph[following])))


def _loops(graph: _Graph) -> Iterator[list[Component]]:
    """The strongly connected components, upstream first (Kosaraju's algorithm)."""
    reverse: _Graph = {component: {} for component in graph}
    for source, targets in graph.items():
        for target in targets:
            reverse[target][source] = None
    seen: set[Component] = set()
    for root in reversed(list(_finishing_order(graph, reversed(graph), set()))):
        if root not in seen:
            yield list(_finishing_order(reverse, [root], seen))


def _through_loop(loop: list[Component], graph: _Graph) -> Iterator[Component]:
    """Kahn's algorithm; when no component is ready, the first that is left goes."""
    waiting = dict.fromkeys(loop, 0)
    position = {component: i for i, component in enumerate(loop)}
    for target in (target for source in loop for target in graph[source] if target in waiting):
        waiting[target] += 1
    ready: list[int] = []
    left = (component for component in loop if component in waiting)
    while waiting:
        component = loop[heapq.heappop(ready)] if ready else next(left)
        del waiting[component]
        yield component
        for target in graph[component]:
            if target in waiting:
                waiting[target] -= 1
                if not waiting[target]:
                    heapq.heappush(ready, position[target])


class Schedule(NamedTuple):
    """Who steps before the row is recorded and who after it, each in order."""

    sampled: list[Component]
    continuous: list[Component]
    jacobi: bool
    lags: tuple[tuple[str, str], ...]


class Wiring:
    """The components of a system and the connections between them."""

    def __init__(self, jacobi: bool) -> None:
        self.jacobi = jacobi
        self.components: dict[str, Component] = {}
        self.connections: list[Connection] = []
        self._feeds: dict[tuple[str, str, int, int], Connection] = {}

    def copy(self) -> Wiring:
        """A snapshot, which later changes to this one leave alone."""
        twin = Wiring(self.jacobi)
        twin.components.update(self.components)
        twin.connections += self.connections
        twin._feeds.update(self._feeds)
        return twin

    def port(self, name: str) -> FmuPort:
        """Look up "component.variable". Either part may hold dots."""
        if not isinstance(name, str):
            raise InputError(f'Expected a name like "component.variable", not {name!r:.80}.')
        owner, dot = None, name.find(".")
        while dot > 0:
            if component := self.components.get(name[:dot]):
                if port := component.find(name[dot + 1 :]):
                    return port
                owner = component, name[dot + 1 :]
            dot = name.find(".", dot + 1)
        if owner:
            return owner[0].port(owner[1])
        if "." in name:
            wanted = name.partition(".")[0]
            raise InputError(
                f"{name:.200}: there is no component '{wanted:.200}'. "
                + suggest(wanted, self.components)
            )
        known = [f"{c.name}.{v}" for c in self.components.values() for v in c.info.variables]
        near = [full for full in known if full.endswith(f".{name}")] or known
        raise InputError(f"'{name:.200}': write \"component.variable\". {suggest(name, near)}")

    def source_of(self, scalar: FmuPort) -> Connection | None:
        """The connection that feeds an input."""
        return self._feeds.get(scalar.key)

    def require_unconnected(self, target: FmuPort) -> None:
        for scalar in target.scalars():
            if feed := self._feeds.get(scalar.key):
                alias = "" if feed.target.variable == target.variable else f" (as {feed.target})"
                raise InputError(
                    f"{target} already has a source{alias}, {feed.source}. An input has only one."
                )

    def connect(
        self, source: FmuPort, target: FmuPort, scaling: tuple[float, float] | None
    ) -> None:
        """Join a variable to a free input, with a gain and an offset or else by their units."""
        _require_connectable(source, target)
        if source.is_array or target.is_array:
            shapes = [p.component.shape(p.variable) if p.is_array else () for p in (source, target)]
            if shapes[0] != shapes[1]:
                raise InputError(
                    f"{source} has the shape {shapes[0]} and {target} has {shapes[1]}. "
                    "Connect single elements, as in y[1]."
                )
        self.require_unconnected(target)
        self._add(Connection(source, target, *(scaling or _unit_conversion(source, target))))

    def connect_as(self, other: Wiring) -> None:
        """Take over the checked connections of a wiring of the same FMUs under the same names."""
        for source, target, gain, offset in other.connections:
            self._add(Connection(self.own(source), self.own(target), gain, offset))

    def own(self, port: FmuPort) -> FmuPort:
        """The port here that has the names of one in such a wiring."""
        return FmuPort(self.components[port.component.name], port.variable, port.element)

    def _add(self, connection: Connection) -> None:
        self.connections.append(connection)
        for scalar in connection.target.scalars():
            self._feeds[scalar.key] = connection

    def initial_order(self) -> list[Component]:
        """The order for initialisation. Loops are entered at a continuous component, since
        its outputs mostly follow from its states."""
        components = sorted(self.components.values(), key=lambda component: component.sampled)
        return in_dependency_order(components, self.connections)

    def schedule(self) -> Schedule:
        """Order the components, and find the connections that deliver a step late."""
        components = list(self.components.values())
        if self.jacobi:
            return Schedule([], components, True, _names(self.connections))
        sampled, continuous = (
            in_dependency_order([c for c in components if c.sampled is kind], self.connections)
            for kind in (True, False)
        )
        turn = {component: i for i, component in enumerate(sampled + continuous)}
        late = (
            c
            for c in self.connections
            if c.source.component.sampled is c.target.component.sampled
            and turn[c.source.component] >= turn[c.target.component]
        )
        return Schedule(sampled, continuous, False, _names(late))


def _names(connections: Iterable[Connection]) -> tuple[tuple[str, str], ...]:
    return tuple(sorted((str(c.source), str(c.target)) for c in connections if not c.is_initial))
