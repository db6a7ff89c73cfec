"""The scenario keys of a linear design: its weights and its gain."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from sideslip._base.schema import in_unit
from sideslip._blocks.fields import Parameter, Setting

INTEGRAL = "yaw_rate_integral"
"""The name of the integral of reference minus yaw rate."""

_HUGE = 1e30


def _at_least(least: float) -> AfterValidator:
    def check(weight: float) -> float:
        if not least <= weight <= _HUGE:
            raise ValueError(f"expected a weight from {least:g} to {_HUGE:g}, not {weight:g}.")
        return weight

    return AfterValidator(check)


Weight = Annotated[float, in_unit(""), _at_least(0)]
PositiveWeight = Annotated[float, in_unit(""), _at_least(1 / _HUGE)]


def state_weights(*default: float, of: str) -> Setting:
    """The key `q`: the diagonal of the state weight."""

    def check(value: object) -> object:
        if not isinstance(value, list | tuple) or len(value) != len(default):
            raise ValueError(f"expected {len(default)} weights, of {of}, as in {list(default)}.")
        return value

    kind = Annotated[list[Weight], BeforeValidator(check)]
    return Setting(kind, list(default), f"Weights of {of}")


def moment_weight(default: str) -> Setting:
    """The key `r` of a yaw-moment controller. Its default scales with the vehicle."""
    return Setting(PositiveWeight | None, None, f"Weight of the yaw moment; by default {default}")


class Gain(Parameter):
    """The key `gain`, with an element for each name in `on`. Giving it skips the design."""

    def __init__(self, *on: str) -> None:
        text = f"Minus the command per unit of: {', '.join(on)}"
        super().__init__(np.zeros(len(on)), "", text, minimum=-_HUGE, maximum=_HUGE)
        self.on = on
