"""A free-form steering and braking input: straight lines between knots that a search moves."""

from __future__ import annotations

import math

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.units import UnitError, to_si
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._signals import per_wheel
from sideslip._study.search.space import Range, Space
from sideslip._vehicle.plants import LINEAR_PLANTS

MAX_STEERING_RATE = 720.0
"""deg/s at the steering wheel, as in NHTSA's fishhook."""

_START, _SETTLING_TIME = 0.5, 1.0
_INTERVAL = 0.35
"""s between steering knots: a quarter period of the sine with dwell. Braking takes twice that."""
_MAX_KNOTS = 12


def with_driver_input(
    keys: Space, resolved: ResolvedScenario, steering: object, braking: object
) -> Space:
    """The space of the keys, with the inputs for which a limit is given."""
    if steering is None and braking is None:
        return keys
    return _DriverInputSpace(keys, resolved, steering, braking)


class _DriverInputSpace(Space):
    """A space with further dimensions for the knots, which become time tables."""

    def __init__(
        self, keys: Space, resolved: ResolvedScenario, steering: object, braking: object
    ) -> None:
        self._keys, self._vehicle = keys, resolved.vehicle
        span = resolved.settings.duration - _START - _SETTLING_TIME
        count = min(int(span / _INTERVAL), _MAX_KNOTS)
        if count < 2:
            raise InputError(
                f"{resolved.source}: duration: a free-form input needs at least 2.5 s. Raise it."
            )
        self._steering, self._braking = [], []
        if steering is not None:
            if "steer" in resolved.signals:
                raise InputError(
                    f"{resolved.source}: signals.steer: this table would take the place of the "
                    "free-form steering. Remove it, or name it signals.steer_driver."
                )
            lock = 0.5 * math.pi * self._vehicle.steering_ratio
            angle = round(math.degrees(_limit("steering", steering, "rad", lock, "180 deg")), 9)
            self._steering = _knots("steering", _INTERVAL, count, angle, "deg")
        if braking is not None:
            has_brakes = any(name in resolved.plant.inputs for name in per_wheel("brake_torque"))
            if resolved.settings.plant.model in LINEAR_PLANTS or not has_brakes:
                raise InputError(
                    f"{resolved.source}: plant.model: no brake slows this plant, so free-form "
                    "braking changes nothing. Use --plant eight_dof, or map brake_torque_*."
                )
            # The negative half of a knot's range is a released pedal.
            deceleration = _limit("braking", braking, "m/s2", 20, "8 m/s2")
            self._braking = _knots("braking", 2 * _INTERVAL, count // 2, deceleration, "m/s2")
        super().__init__([*self._steering, *self._braking], {})
        self.dimensions = [*keys.dimensions, *self.dimensions]
        self.nominal = np.append(keys.nominal, self.nominal)

    def values(self, point: np.ndarray) -> dict[str, object]:
        own, angles, decelerations = self._split(point)
        knots = zip([*self._steering, *self._braking], [*angles, *decelerations], strict=True)
        return self._keys.values(own) | {k.key: f"{value:g} {k.unit}" for k, value in knots}

    def ranges(self) -> dict[str, str]:
        return super().ranges() | {k.key: f"0 to {k.high:g} {k.unit}" for k in self._braking}

    def overrides(self, point: np.ndarray) -> dict[str, object]:
        own, angles, decelerations = self._split(point)
        overrides, vehicle = self._keys.overrides(own), self._vehicle
        if angles:
            road_wheel = [angle / vehicle.steering_ratio for angle in angles]
            back = max(_INTERVAL, abs(angles[-1]) / MAX_STEERING_RATE)
            overrides["signals.steer_driver"] = _table(road_wheel, _INTERVAL, back, "deg")
        if decelerations:
            overrides["manoeuvre.hold_speed"] = False
            front, gain = vehicle.brake_share_front, vehicle.mass * vehicle.wheel_radius / 2
            shares = (front, front, 1 - front, 1 - front)
            for name, share in zip(per_wheel("brake_driver"), shares, strict=True):
                torques = [gain * share * value for value in decelerations]
                overrides[f"signals.{name}"] = _table(torques, 2 * _INTERVAL, _INTERVAL, "N.m")
        return overrides

    def _split(self, point: np.ndarray) -> tuple[np.ndarray, list[float], list[float]]:
        """The keys' positions, the steering-wheel angles within the rate limit, and the braking."""
        own, steering, braking = np.split(
            point, np.cumsum([len(self._keys.dimensions), len(self._steering)])
        )
        angles, step = [0.0], MAX_STEERING_RATE * _INTERVAL
        for knot, position in zip(self._steering, steering, strict=True):
            angles.append(min(max(knot.number(position), angles[-1] - step), angles[-1] + step))
        knots = zip(self._braking, braking, strict=True)
        return own, angles[1:], [max(knot.number(position), 0.0) for knot, position in knots]


def _limit(name: str, value: object, unit: str, maximum: float, example: str) -> float:
    try:
        limit = to_si(value, unit)
    except UnitError as error:
        raise InputError(f"{name}: {error} Give the driver's limit, such as {example}.") from None
    if not 1e-6 < limit <= maximum:
        raise InputError(
            f"{name}: {limit:g} {unit} is not above 0 and at most {maximum:.3g} {unit}. "
            f"Give the driver's limit with its unit, such as {example}."
        )
    return limit


def _knots(name: str, interval: float, count: int, limit: float, unit: str) -> list[Range]:
    times = (_START + interval * (i + 1) for i in range(count))
    return [Range(f"{name} at {time:.2f} s", -limit, limit, unit) for time in times]


def _table(values: list[float], interval: float, back: float, unit: str) -> dict[str, object]:
    times = [_START + interval * i for i in range(len(values) + 1)]
    return {
        "time": [round(time, 4) for time in (*times, times[-1] + back)],
        "value": [0.0, *(float(f"{value:.6g}") for value in values), 0.0],
        "unit": unit,
    }
