"""The base classes of the manoeuvres: PI speed control. Subclasses supply the steer angle."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import ClassVar, TypeVar

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.block import Block
from sideslip._blocks.fields import SAMPLE_TOLERANCE, Parameter, State
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.traceable import Scalar

_BANDWIDTH = 2.0
"""rad/s, of the critically damped speed loop."""
_MAX_HANDWHEEL_RATE = math.radians(1200)


class Manoeuvre(Block):
    """Drives straight ahead: holds a speed, coasts or brakes.

    Subclass it for a manoeuvre of your own, and name that as ``manoeuvre.type = "file.py:Class"``.
    Override `steering`, and `braking` if you need it. Your own `Parameter` fields become keys of
    ``[manoeuvre]``, and your own `Input` fields read the plant's true signals.

    Parameters
    ----------
    **values
        Any parameter, in SI units or as text with a unit, such as ``speed="80 km/h"``.

    Examples
    --------
    >>> import math
    >>> class Chirp(sideslip.Manoeuvre):
    ...     amplitude = sideslip.Parameter(0.01, "rad")
    ...
    ...     def steering(self):
    ...         return self.amplitude * math.sin(self.time**2)
    >>> run = sideslip.run({"vehicle": "elmi_suv", "manoeuvre": Chirp(amplitude="1 deg")})
    >>> round(math.degrees(run["steer_driver"].max()), 2)
    1.0
    """

    _required_keys: ClassVar[Mapping[str, object]] = {}

    vx = reads("vx", optional=True)
    vy = reads("vy", optional=True)
    speed_target = reads("speed_target", optional=True)

    steer_driver = writes("steer_driver")
    drive_torque = writes("drive_torque")
    brake_driver = writes("brake_driver")

    period = Parameter(0.001, "s", "Time between samples", minimum=1e-9)
    speed = Parameter(80 / 3.6, "m/s", "Initial speed", minimum=-50, maximum=150)
    hold_speed = Parameter(True, "", "Hold the speed; otherwise coast")
    final_speed = Parameter(80 / 3.6, "m/s", "Speed to hold later", minimum=-50, maximum=150)
    speed_change_at = Parameter(0.0, "s", "When the change to final_speed begins")
    acceleration = Parameter(1.0, "m/s2", "Rate of that change", minimum=0)
    follow_target = Parameter(False, "", "Hold the input speed_target instead")
    max_acceleration = Parameter(3.0, "m/s2", "The most that the pedals ask for", minimum=0)
    deceleration = Parameter(
        0.0, "m/s2", "Open-loop braking: what the pedal asks for, grip permitting", minimum=0
    )
    brake_start = Parameter(1.0, "s", "When that braking begins")
    brake_rise = Parameter(0.1, "s", "Time to press the pedal", minimum=0)
    drive_share_front = Parameter(0.5, "1", "The front axle's share", minimum=0, maximum=1)
    brake_share_front = Parameter(0.65, "1", "The front axle's share", minimum=0, maximum=1)
    torque_gain = Parameter(700.0, "kg.m", "Wheel torque per unit acceleration", minimum=0)

    speed_integral = State(0.0, "m/s2")

    def design(self, rig: Rig) -> None:
        """Fit the pedals to the vehicle and the road. A default that a subclass changed stays.

        Parameters
        ----------
        rig : Rig
            The vehicle and its surroundings.
        """
        designed = {
            "period": rig.step,
            "final_speed": self.speed,
            "max_acceleration": 0.5 * rig.mu * GRAVITY,
            "torque_gain": rig.vehicle.mass * rig.vehicle.wheel_radius,
            "drive_share_front": rig.vehicle.drive_share_front,
            "brake_share_front": rig.vehicle.brake_share_front,
        }
        inherited = (key for key in designed if getattr(type(self), key) is vars(Manoeuvre)[key])
        self.set_defaults(**{key: designed[key] for key in inherited})

    def steering(self) -> Scalar:
        """The road-wheel angle at `self.time`, in rad and positive to the left."""
        return 0.0

    def braking(self) -> Scalar:
        """The deceleration that the pedal asks for, in m/s2. Above 0 it replaces speed control."""
        return self.deceleration * self.ramp(self.brake_start, self.brake_rise)

    def ramp(self, start: Scalar, rise: Scalar) -> Scalar:
        """0 before `start`, 1 from `start + rise` on, and linear between.

        Parameters
        ----------
        start, rise : float
            In seconds.
        """
        elapsed = self.time - start
        reached = elapsed >= rise - SAMPLE_TOLERANCE * self.period
        return np.where(reached, 1, np.clip(elapsed / np.maximum(rise, 1e-300), 0, 1))

    def step(self) -> None:
        """Steer, and work the pedals."""
        self.steer_driver = self.steering()

        change = self.acceleration * np.maximum(self.time - self.speed_change_at, 0)
        planned = self.speed + np.clip(self.final_speed - self.speed, -change, change)
        target = np.where(self.follow_target, self.speed_target, planned)
        # The speed over ground, so that a slide does not make the driver floor the pedal.
        error = np.abs(target) - np.sqrt(self.vx**2 + self.vy**2)
        wanted = 2 * _BANDWIDTH * error + self.speed_integral
        demand = np.clip(wanted, -self.max_acceleration, self.max_acceleration)
        self.speed_integral += self.period * _BANDWIDTH**2 * error * (demand == wanted)

        braking = self.braking()
        torque = self.torque_gain * np.where(braking > 0, -braking, self.hold_speed * demand)
        self._set_torques(np.sign(target) * np.maximum(torque, 0), np.maximum(-torque, 0))

    def _set_torques(self, drive: Scalar, brake: Scalar) -> None:
        """Share the whole vehicle's drive and brake torque among the wheels."""
        self.drive_torque = _split(drive, self.drive_share_front)
        self.brake_driver = _split(brake, self.brake_share_front)


class SteeringDriver(Manoeuvre):
    """Base class of the closed-loop manoeuvres, whose driver steers by the vehicle's position."""

    x = reads("x")
    y = reads("y")
    yaw = reads("yaw")
    yaw_rate = reads("yaw_rate")
    vy = reads("vy")

    steer_limit = Parameter(math.radians(35), "rad", "Road-wheel lock", minimum=0, maximum=1.5)
    steer_rate_limit = Parameter(1.3, "rad/s", "Fastest road-wheel rate", minimum=0)

    def design(self, rig: Rig) -> None:
        super().design(rig)
        self.set_defaults(steer_rate_limit=_MAX_HANDWHEEL_RATE / rig.vehicle.steering_ratio)

    def within_limits(self, steer: Scalar) -> Scalar:
        """As much of this angle as the rate limit and the lock allow."""
        max_change = self.steer_rate_limit * self.period
        reachable = np.clip(steer, self.steer_driver - max_change, self.steer_driver + max_change)
        return np.clip(reachable, -self.steer_limit, self.steer_limit)


BUILT_IN: dict[str, type[Manoeuvre]] = {"straight": Manoeuvre}
_ManoeuvreClass = TypeVar("_ManoeuvreClass", bound=type[Manoeuvre])


def built_in(name: str) -> Callable[[_ManoeuvreClass], _ManoeuvreClass]:
    """Make a class in `manoeuvres` the `manoeuvre.type` of that name."""

    def register(cls: _ManoeuvreClass) -> _ManoeuvreClass:
        BUILT_IN[name] = cls
        return cls

    return register


def required_keys(cls: type[Block]) -> Mapping[str, object]:
    """The keys without which the block cannot be designed, each with an example of a value."""
    return cls._required_keys if issubclass(cls, Manoeuvre) else {}


def _split(torque: Scalar, front_share: Scalar) -> list[Scalar]:
    front, rear = torque * front_share / 2, torque * (1 - front_share) / 2
    return [front, front, rear, rear]
