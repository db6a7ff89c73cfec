"""What a block may know about its surroundings when it is designed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

from pydantic import Field, StrictBool

from sideslip._base.schema import Table, in_unit

if TYPE_CHECKING:
    from sideslip._vehicle.parameters import Vehicle

MAX_DELAY = 60.0

Lag = Annotated[float, in_unit("s"), Field(ge=0, le=MAX_DELAY)]


class TorqueActuator(Table):
    """A command is delayed, saturated, lagged and rate limited, in that order."""

    delay: Lag = 0.0
    time_constant: Lag = 0.0
    limit: Annotated[float, in_unit("N.m", infinite=True), Field(ge=0)] = math.inf
    rate_limit: Annotated[float, in_unit("N.m/s", infinite=True), Field(gt=0)] = math.inf


class SteerActuator(TorqueActuator):
    limit: Annotated[float, in_unit("rad", infinite=True), Field(ge=0)] = math.inf
    rate_limit: Annotated[float, in_unit("rad/s", infinite=True), Field(gt=0)] = math.inf


class BrakeActuator(TorqueActuator):
    slip_limiter: StrictBool | None = None
    """By default, on when a controller gives the commands and the plant has wheel speeds."""


class Actuators(Table):
    """The [actuators] table. An absent actuator is ideal."""

    steer: SteerActuator = Field(default_factory=SteerActuator)
    brake: BrakeActuator = Field(default_factory=BrakeActuator)
    yaw_moment: TorqueActuator = Field(default_factory=TorqueActuator)


@dataclass(frozen=True)
class Rig:
    """The argument of `Block.design`."""

    vehicle: Vehicle
    """For a controller: the vehicle as it believes it to be."""
    speed: float
    """The manoeuvre's initial speed. It may be zero."""
    mu: float = 1.0
    step: float = 0.001
    actuators: Actuators = field(default_factory=Actuators)
    sensor_delays: Mapping[str, float] = field(default_factory=dict)
    plant_signals: frozenset[str] = frozenset()
    """The plant's outputs."""
