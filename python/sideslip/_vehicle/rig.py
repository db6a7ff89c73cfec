"""What a block may know about its surroundings when it is designed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field, StrictBool, model_validator

from sideslip._base.schema import Table, in_unit
from sideslip._vehicle.vehicle import Vehicle

MAX_DELAY = 60.0

Lag = Annotated[float, in_unit("s"), Field(ge=0, le=MAX_DELAY)]
TorqueLimit = Annotated[float, in_unit("N.m", infinite=True), Field(ge=0)]
TorqueRate = Annotated[float, in_unit("N.m/s", infinite=True), Field(gt=0)]


class TorqueActuator(Table):
    """A command is delayed, saturated, lagged and rate limited, in that order."""

    delay: Lag = Field(default=0.0, description="Transport delay")
    time_constant: Lag = Field(default=0.0, description="Time constant of the first-order lag")
    limit: TorqueLimit = Field(default=math.inf, description="Largest magnitude of the command")
    rate_limit: TorqueRate = Field(default=math.inf, description="Fastest change of the command")


class SteerActuator(TorqueActuator):
    """Active front steering: an angle that is added to the driver's."""

    limit: Annotated[float, in_unit("rad", infinite=True), Field(ge=0)] = Field(
        default=math.inf, description="Largest added steer angle"
    )
    rate_limit: Annotated[float, in_unit("rad/s", infinite=True), Field(gt=0)] = Field(
        default=math.inf, description="Fastest change of the added steer angle"
    )


class BrakeActuator(TorqueActuator):
    """Adds `brake_cmd_*` to the driver's torque, and takes the share `brake_release_*` of it."""

    limit: TorqueLimit = Field(
        default=math.inf, description="Largest added torque at any wheel. A list sets wheel_limits"
    )
    slip_limiter: StrictBool | None = Field(
        default=None,
        description="Cut commands that would take a wheel past 12% slip. It reads true speeds. By "
        "default it is on under ideal sensors, for a controller that has no ABS of its own",
    )
    wheel_limits: tuple[TorqueLimit, TorqueLimit, TorqueLimit, TorqueLimit] | None = Field(
        default=None, description="Largest added torque at each wheel: [fl, fr, rl, rr]"
    )
    build_rate: TorqueRate = Field(
        default=math.inf,
        description="Hydraulic pressure build-up: the fastest rise of a wheel's whole torque, "
        "the driver's included",
    )
    release_rate: TorqueRate = Field(
        default=math.inf, description="Hydraulic pressure release: the fastest fall of that torque"
    )

    @model_validator(mode="before")
    @classmethod
    def _limit_per_wheel(cls, keys: object) -> object:
        if not isinstance(keys, Mapping):
            return keys
        if isinstance(keys.get("limit"), list | tuple):
            keys = {**keys, "limit": math.inf, "wheel_limits": keys["limit"]}
        limits = keys.get("wheel_limits")
        if limits is not None and (not isinstance(limits, list | tuple) or len(limits) != 4):
            raise ValueError(f"limits per wheel are a list [fl, fr, rl, rr], not {limits!r:.60}.")
        return keys

    @property
    def limits(self) -> tuple[float, ...]:
        """The largest added torque at each of the four wheels."""
        return tuple(min(self.limit, limit) for limit in self.wheel_limits or (math.inf,) * 4)


class DriveActuator(TorqueActuator):
    """Takes the share `drive_cut` of the driver's drive torque away."""

    limit: Annotated[float, in_unit("1"), Field(ge=0, le=1)] = Field(
        default=1.0, description="Largest share that can be cut"
    )
    rate_limit: Annotated[float, in_unit("1/s", infinite=True), Field(gt=0)] = Field(
        default=math.inf, description="Fastest change of that share"
    )


class Actuators(Table):
    """The [actuators] table. An absent actuator is ideal."""

    steer: SteerActuator = Field(default_factory=SteerActuator, description="Carries steer_cmd")
    brake: BrakeActuator = Field(
        default_factory=BrakeActuator, description="Carries brake_cmd_* and brake_release_*"
    )
    yaw_moment: TorqueActuator = Field(
        default_factory=TorqueActuator, description="Carries yaw_moment_cmd"
    )
    drive: DriveActuator = Field(default_factory=DriveActuator, description="Carries drive_cut")


@dataclass(frozen=True)
class Rig:
    """What a block may know about the loop around it: the argument of `Block.design`.

    Parameters
    ----------
    vehicle : Vehicle
        The vehicle's keys as attributes. A controller gets the vehicle as it believes it to be.
    speed : float
        The manoeuvre's initial speed, in m/s. It may be zero.
    mu : float, default 1
        The road's mean friction. Under production sensors a controller is not told it, and gets 1.
    step : float, default 0.001
        The communication step, in seconds.
    actuators : Actuators, optional
        The tables `steer`, `brake`, `yaw_moment` and `drive`, each with `delay`, `time_constant`,
        `limit` and `rate_limit`. By default they are ideal.
    sensor_delays : mapping of str to float, optional
        The delay of each measured signal, in seconds.
    plant_signals : frozenset of str, optional
        The names of the plant's outputs.
    sensor_set : {"ideal", "production"}, default "ideal"
        Whether the controller reads the plant's true signals or a production car's sensors.
    sensor_periods : mapping of str to float, optional
        The time between samples of each measured signal, in seconds.
    coupling : {"gauss_seidel", "jacobi"}, default "gauss_seidel"
        How the components exchange signals. Under "jacobi" each arrives one step late.
    """

    vehicle: Vehicle
    speed: float
    mu: float = 1.0
    step: float = 0.001
    actuators: Actuators = field(default_factory=Actuators)
    sensor_delays: Mapping[str, float] = field(default_factory=dict)
    plant_signals: frozenset[str] = frozenset()
    sensor_set: str = "ideal"
    sensor_periods: Mapping[str, float] = field(default_factory=dict)
    coupling: str = "gauss_seidel"
