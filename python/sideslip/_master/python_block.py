"""A block that runs as Python. The loop comes back to Python whenever it is due."""

from __future__ import annotations

import bdb
import math
from collections.abc import Mapping

import numpy as np

from sideslip._base.errors import SimulationError
from sideslip._blocks.block import fields, flatten, is_built_in
from sideslip._blocks.fields import Output
from sideslip._blocks.python import PythonRunner
from sideslip._master.component import Component
from sideslip._master.plan import Plan, SignalLayout


class PythonBlock:
    """One run of a block, on views of the loop's signals.

    Its `step` runs exactly once per sample, so during initialisation its outputs are their
    start values.
    """

    def __init__(self, layout: SignalLayout, plan: Plan) -> None:
        self._component = component = layout.component
        assert component.block is not None
        self._runner = PythonRunner(component.block)
        written, count = plan.view(layout, layout.written), len(self._runner.inputs)
        self._inputs, self._outputs = written[:count], plan.view(layout, layout.linked)
        self._tuned = [component.port(name) for name in list(layout.written)[count:]]
        """The parameters that connections feed."""
        self._tuned_signals, self._tuned_values = written[count:], written[count:].tolist()
        self._steps = 0
        self._steps_per_sample = (component.sample_period or 1) // component.period
        self.set(component.starts)

    def show_starts(self) -> None:
        """For initialisation."""
        self._outputs[:] = [variable.start for variable in self._runner.outputs]

    def set(self, values: Mapping[str, float]) -> None:
        """Set the parameters among `values`. Inputs are signals of the loop."""
        parameters = self._component.info.parameters
        self._runner.set_parameters({k: v for k, v in values.items() if k in parameters})

    def parameter(self, name: str) -> float:
        return self._runner.get_parameters()[name]

    def step(self, time: float) -> None:
        """Take the communication step that begins at `time`."""
        try:
            if self._tuned and (values := self._tuned_signals.tolist()) != self._tuned_values:
                self._tuned_values = values
                self.set({p.name: p.checked(v) for p, v in zip(self._tuned, values, strict=True)})
            if not self._steps:
                self._runner.start(time, self._inputs.tolist())
            if not self._steps % self._steps_per_sample:
                self._outputs[:] = self._runner.sample(time, self._inputs.tolist())
        except bdb.BdbQuit:
            raise
        except Exception as error:
            raise _raised(self._component, error, time) from error
        self._steps += 1


def show_initial_outputs(layout: SignalLayout, signals: np.ndarray, time: float) -> bool:
    """Put the outputs that `initialise` sets into the signals, for a user's block as a plant."""
    component, block = layout.component, layout.component.block
    if block is None or is_built_in(block):
        return False
    runner = PythonRunner(block)
    values = component.starts | {name: signals[layout.slots[name]] for name in layout.written}
    try:
        runner.set_parameters({k: v for k, v in values.items() if k in component.info.parameters})
        runner.start(time, [values.get(v.name, v.start) for v in runner.inputs])
    except bdb.BdbQuit:
        raise
    except Exception as error:
        raise _raised(component, error, time) from error
    for field in fields(type(block), Output):
        for name, value in zip(field.names(), flatten(runner._block, field), strict=True):
            if not math.isfinite(value):
                raise _raised(component, ValueError(f"initialise set {name} to {value}"), time)
            if name in layout.slots:
                signals[layout.slots[name]] = value
    return True


def _raised(component: Component, error: Exception, time: float) -> SimulationError:
    return SimulationError(
        f"'{component.name}' ({component.info.model_name}) raised {type(error).__name__} "
        f"at t = {time:.12g} s: {error}",
        component=component.name,
        time=time,
    )
