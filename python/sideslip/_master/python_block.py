"""A block that runs as Python. The loop comes back to Python whenever it is due."""

from __future__ import annotations

import bdb
from collections.abc import Mapping
from typing import Any

import numpy as np

from sideslip._base.errors import SimulationError
from sideslip._blocks.python import PythonRunner
from sideslip._master.component import Component


class PythonBlock:
    """One run of a block, whose `inputs` and `outputs` are views of the loop's signals.

    Its `step` runs exactly once per sample, so during initialisation its outputs are their
    start values.
    """

    def __init__(self, component: Component, inputs: np.ndarray, outputs: np.ndarray) -> None:
        assert component.block is not None
        self._component, self._inputs, self._outputs = component, inputs, outputs
        self._runner = PythonRunner(component.block)
        self._steps = 0
        self._steps_per_sample = (component.sample_period or 1) // component.period
        self.set(component.starts)

    def show_starts(self) -> None:
        """For initialisation."""
        self._outputs[:] = [variable.start for variable in self._runner.outputs]

    def set(self, values: Mapping[str, Any]) -> None:
        """Set the parameters among `values`. Inputs are signals of the loop."""
        parameters = self._component.info.parameters
        self._runner.set_parameters({k: v for k, v in values.items() if k in parameters})

    def parameter(self, name: str) -> float:
        return self._runner.get_parameters()[name]

    def step(self, time: float) -> None:
        """Take the communication step that begins at `time`."""
        try:
            if not self._steps:
                self._runner.start(time, self._inputs.tolist())
            if not self._steps % self._steps_per_sample:
                self._outputs[:] = self._runner.sample(time, self._inputs.tolist())
        except bdb.BdbQuit:
            raise
        except Exception as error:
            name = self._component.name
            raise SimulationError(
                f"'{name}' ({self._component.info.model_name}) raised {type(error).__name__} "
                f"at t = {time:.12g} s: {error}",
                component=name,
                time=time,
            ) from error
        self._steps += 1
