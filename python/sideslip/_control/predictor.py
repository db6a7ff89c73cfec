"""Predicting the vehicle's state through the dead time, so that feedback acts on time."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pydantic import StrictBool

from sideslip._base.errors import InputError
from sideslip._blocks.block import Block
from sideslip._blocks.fields import SAMPLE_TOLERANCE, Delay, Parameter, Setting, State
from sideslip._control.memory import remembered
from sideslip._control.models import STEER, Model
from sideslip._control.references import lagged

_MOST_GROWTH = 1e8
_BIAS_HORIZONS = 2.0
"""The time constant of the bias, in horizons. A faster one passes more model error on."""


def predictor_fields(order: int) -> tuple[Any, ...]:
    """The fields whose size is the model's order."""
    return (
        Parameter(np.zeros((order, order + 1)), "", "[a b] of the command, over one period"),
        Parameter(np.zeros((order, order + 2)), "", "[a, steer, oldest command], over the horizon"),
        State(np.zeros(order), "", "Effect of the commands under way"),
        State(np.zeros(order), "", "Effect of the newest of them"),
        State(np.zeros(order), "", "What earlier predictions missed"),
        Delay("predictor_horizon", size=order),
    )


class Predicting(Block):
    """A finite-memory predictor. With a horizon of zero it passes the state through.

    The prediction is the model's free motion over the horizon, plus the effect of the commands
    under way, plus the filtered error of earlier predictions, which removes steady offsets.
    """

    predictor = Setting(StrictBool, False, "Feed back the state predicted through the dead time")
    predictor_horizon = Parameter(0.0, "s", "Dead time, in whole periods", minimum=0, maximum=120)
    predictor_step, predictor_leap, under_way, newest, bias, predictions = predictor_fields(2)
    commands = Delay("predictor_horizon")
    newest_count = State(0.0, "", "How many commands `newest` holds")

    def design_predictor(self, model: Model, column: int, dead_time: float) -> None:
        """Set the parameters for commands that enter the model through this column of b."""
        samples = round(dead_time / self.period) if self.predictor else 0
        self.set_defaults(predictor_horizon=samples * self.period)
        horizon, order = self.predictor_horizon, len(model.a)
        if abs(math.remainder(horizon / self.period, 1)) > SAMPLE_TOLERANCE:
            raise InputError(
                f"controller.predictor_horizon: {horizon:g} s is not a whole number of periods of "
                f"{self.period:g} s. Round it, or leave it out and set predictor = true."
            )
        step = leap = np.eye(order, order + 2)
        if horizon:
            step, leap = _transition(*model, self.period), _transition(*model, horizon)
        if not np.abs(leap).max() < _MOST_GROWTH:
            raise InputError(
                f"controller.predictor: the vehicle is too unstable to predict {horizon:g} s "
                "ahead. Shorten the delay, or set predictor = false."
            )
        command, free = step[:, order + column], leap[:, :order]
        self.predictor_step = np.column_stack([step[:, :order], command])
        self.predictor_leap = np.column_stack([free, leap[:, order + STEER], free @ command])

    def predict(self, state: list[Any], steer: Any) -> list[Any]:
        """The state one horizon ahead, if the driver holds the wheel still."""
        rows = range(len(state))
        known = [*state, steer]
        ahead = [_row(self.predictor_leap, i, known) + self.under_way[i] for i in rows]
        earlier, settling = self.predictions(ahead), _BIAS_HORIZONS * self.predictor_horizon
        bias = [lagged(self.bias[i], state[i] - earlier[i], settling, self.period) for i in rows]
        self.bias = bias
        return [ahead[i] + bias[i] for i in rows]

    def remember(self, command: Any, order: int) -> None:
        """Add this sample's command to those under way, and drop the one that has arrived."""
        rows = range(order)
        arrived = self.commands(command)
        total, newest = (
            [_row(self.predictor_step, i, [*(effect[j] for j in rows), command]) for i in rows]
            for effect in (self.under_way, self.newest)
        )
        # Subtracting leaves rounding errors that an unstable model would amplify without bound.
        # So a second sum starts afresh, and replaces the first when it spans the horizon.
        full = (self.newest_count + 1.5) * self.period > self.predictor_horizon
        self.newest_count = np.where(full, 0, self.newest_count + 1)
        self.under_way = [
            np.where(full, newest[i], total[i] - self.predictor_leap[i, -1] * arrived) for i in rows
        ]
        self.newest = [np.where(full, 0, newest[i]) for i in rows]


def _row(matrix: Any, i: int, values: list[Any]) -> Any:
    return sum(matrix[i, j] * value for j, value in enumerate(values))


@remembered
def _transition(a: np.ndarray, b: np.ndarray, time: float) -> np.ndarray:
    """[a b] of the model sampled with its inputs held for `time`."""
    from scipy.linalg import expm

    both = np.pad(np.hstack([a, b]), ((0, b.shape[1]), (0, 0)))
    return expm(both * time)[: len(a)]
