"""Reading a sampled component at an instant whose sample the loop has not taken yet.

A script may still set that sample's inputs. So a traced block takes the sample and is rolled
back. Any other component takes it for good, and so do the components that it depends on.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from sideslip._master import native
from sideslip._master.engine import Engine
from sideslip._master.plan import SignalLayout


class Preview:
    """The signals as the row of the present tick would hold them."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._signals = np.empty_like(engine.plan.signals)
        self._arguments = engine.plan.address, self._signals.ctypes.data, len(self._signals)
        self._view = self._signals.data
        self.tick = -1
        """The tick that the preview is valid for."""

    def reader(self, layout: SignalLayout, slot: int) -> Callable[[], float]:
        """A function that gives the value in one of a sampled component's slots."""
        state, live = self._engine.state, self._engine.plan.signals.data
        needed = self._with_predecessors([layout])
        final = self._with_predecessors(other for other in needed if not self._enable(other))
        sample = layout.sample
        assert sample is not None

        def read() -> float:
            tick = state.tick
            if sample.due != tick:
                return live[slot]
            if final:
                self._take(final)
            if sample.due == tick and self.tick != tick:
                if native.loop().master_preview(*self._arguments):
                    native.take_messages()  # The real samples will fail again, and say why.
                    self._take(needed)
                else:
                    self.tick = tick
            return self._view[slot] if sample.due == tick else live[slot]

        self.tick = -1
        return read

    def _take(self, layouts: list[SignalLayout]) -> None:
        engine = self._engine
        for layout in layouts:
            if layout.accepts_inputs(engine.state.tick):
                self.tick = -1
                engine.take_sample(layout)

    def _enable(self, layout: SignalLayout) -> bool:
        """Let the C loop preview this component, if it can be rolled back."""
        if layout.component.block is None or layout.component.in_python:
            return False
        library = self._engine.instances[layout.component].library
        layout.struct.get_state = library.address("GetFMUstate")
        layout.struct.set_state = library.address("SetFMUstate")
        layout.struct.free_state = library.address("FreeFMUstate")
        return True

    def _with_predecessors(self, layouts: Iterable[SignalLayout]) -> list[SignalLayout]:
        """These, and all that must sample before them, in the loop's order."""
        chosen = {layout.component for layout in layouts}
        sampled = [layout for layout in self._engine.plan.layouts.values() if layout.operations]
        sources = {a.component: {c.source.component for c in a.incoming} for a in sampled}
        later: list[SignalLayout] = []
        for layout in reversed(sampled):
            own = layout.component
            if own in chosen or any(
                own in sources[other.component] or other.component in sources[own]
                for other in later
            ):
                later.append(layout)
        return later[::-1]
