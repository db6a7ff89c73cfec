"""Dead-time compensation: a finite-memory state predictor, of the Smith predictor's family."""

from __future__ import annotations

import math

import numpy as np
from pydantic import StrictBool

from sideslip._base.errors import InputError
from sideslip._blocks.fields import SAMPLE_TOLERANCE, Delay, Parameter, Setting, State
from sideslip._control.models import STEER, Model
from sideslip._control.parts.filters import low_pass
from sideslip._control.parts.part import Part
from sideslip._control.synthesis.cache import cached_design

_MAX_GROWTH = 1e8
_BIAS_HORIZONS = 2.0
"""The time constant of the bias, in horizons. A faster one passes more model error on."""


class DelayPredictor(Part):
    """Predicts the state through the dead time. With a horizon of zero it passes it through.

    The prediction is the model's free response over the horizon, plus the response to the pending
    inputs, plus the filtered error of earlier predictions, which removes steady offsets.
    """

    fmu_names = {"pending_inputs": "under_way"}  # noqa: RUF012

    predictor = Setting(StrictBool, False, "Feed back the state predicted through the dead time")
    predictor_horizon = Parameter(0.0, "s", "Dead time, in whole periods", minimum=0, maximum=120)
    commands = Delay("predictor_horizon")
    newest_count = State(0.0, "", "How many commands `newest` holds")
    pending_inputs: np.ndarray
    newest: np.ndarray
    bias: np.ndarray

    def __init__(self, order: int) -> None:
        step, leap = np.zeros((order, order + 1)), np.zeros((order, order + 2))
        super().__init__(
            predictor_step=Parameter(step, "", "[a b] of the command, over one period"),
            predictor_leap=Parameter(leap, "", "[a, steer, oldest command], over the horizon"),
            pending_inputs=State(np.zeros(order), "", "Response to the pending commands"),
            newest=State(np.zeros(order), "", "Response to the newest of them"),
            bias=State(np.zeros(order), "", "What earlier predictions missed"),
            predictions=Delay("predictor_horizon", size=order),
        )

    def design(self, model: Model, column: int, dead_time: float) -> None:
        """Set the parameters for commands that enter the model through this column of b."""
        period = self.block.period
        samples = round(dead_time / period) if self.predictor else 0
        self.block.set_defaults(predictor_horizon=samples * period)
        horizon, order = self.predictor_horizon, len(model.a)
        if abs(math.remainder(horizon / period, 1)) > SAMPLE_TOLERANCE:
            raise InputError(
                f"controller.predictor_horizon: {horizon:g} s is not a whole number of periods of "
                f"{period:g} s. Round it, or leave it out and set predictor = true."
            )
        step = leap = np.eye(order, order + 2)
        if horizon:
            step, leap = _discretise(*model, period), _discretise(*model, horizon)
        if not np.abs(leap).max() < _MAX_GROWTH:
            raise InputError(
                f"controller.predictor: the vehicle is too unstable to predict {horizon:g} s "
                "ahead. Shorten the delay, or set predictor = false."
            )
        command, free = step[:, order + column], leap[:, :order]
        self.predictor_step = np.column_stack([step[:, :order], command])
        self.predictor_leap = np.column_stack([free, leap[:, order + STEER], free @ command])

    def predict(self, state: np.ndarray, steer: float) -> np.ndarray:
        """The state one horizon ahead, if the driver holds the wheel still."""
        ahead = self.predictor_leap[:, :-1] @ np.append(state, steer) + self.pending_inputs
        error, bias_time = state - self.predictions(ahead), _BIAS_HORIZONS * self.predictor_horizon
        self.bias = low_pass(self.bias, error, bias_time, self.block.period)
        return ahead + self.bias

    def push_command(self, command: float) -> None:
        """Add this sample's command to the pending ones, and drop the one that has arrived."""
        arrived = self.predictor_leap[:, -1] * self.commands(command)
        pending = self.predictor_step @ np.append(self.pending_inputs, command) - arrived
        newest = self.predictor_step @ np.append(self.newest, command)
        # Subtracting leaves rounding errors that an unstable model would amplify without bound.
        # So a second sum starts afresh, and replaces the first when it spans the horizon.
        if (self.newest_count + 1.5) * self.block.period > self.predictor_horizon:
            self.pending_inputs, self.newest, self.newest_count = newest, np.zeros(len(newest)), 0
        else:
            self.pending_inputs, self.newest = pending, newest
            self.newest_count += 1


@cached_design
def _discretise(a: np.ndarray, b: np.ndarray, time: float) -> np.ndarray:
    """[a b] of the model under a zero-order hold of `time`."""
    from scipy.linalg import expm

    both = np.pad(np.hstack([a, b]), ((0, b.shape[1]), (0, 0)))
    return expm(both * time)[: len(a)]
