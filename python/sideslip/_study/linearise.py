"""A user's controller as a linear system, from its responses to small pulses in straight running.

The controller is only stepped, so it may be a Python block or any FMU. The eigensystem realisation
algorithm (Juang and Pappa) turns its impulse responses into a discrete state-space model, and the
bilinear transform makes that continuous.
"""

from __future__ import annotations

import numpy as np

from sideslip._base.errors import InputError
from sideslip._blocks.block import Block
from sideslip._control.latency import loop_delay
from sideslip._control.linear import MIN_CONTROL_SPEED
from sideslip._control.models import STATES, STEER, YAW_MOMENT, Chassis, Model, linear_model
from sideslip._control.synthesis.margins import OpenLoop, StateSpace
from sideslip._master.system import System
from sideslip._scenario.parts import LoopPart
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._scenario.routing import true_signal
from sideslip._signals import DRIVER, per_wheel
from sideslip._vehicle.axles import LEFT
from sideslip._vehicle.rig import Rig

_LATERAL = (*STATES, "vy", "ay")
"""The signals that the linear vehicle has."""
_LONGITUDINAL = ("vx", "ax", "x", "pitch", "pitch_rate", "mu_estimate", "speed_target")
_CONSTANT = (*_LONGITUDINAL, *DRIVER, *per_wheel("mu"), *per_wheel("drive_torque"))
"""The signals that a small turn leaves as they are."""
_COMMANDS = ("steer_cmd", "yaw_moment_cmd", *per_wheel("brake_cmd"))
_PULSE = 1e-5
_SETTLING, _SAMPLES = 5, 240
_MAX_ORDER = 50
_RANK_TOLERANCE = 1e-6
_LINEARITY = 0.02
"""The responses to two pulses of different size may differ by this share."""
_MIN_LAG = 1e-5
"""s. An ideal actuator gets this lag if the feedback of ay would close an algebraic loop."""


class LinearisedController:
    """The feedback of a controller that has no linear design of its own."""

    def __init__(self, resolved: ResolvedScenario, part: LoopPart) -> None:
        self._part, self._rig, self._speed = part, resolved.rig, resolved.rig.speed
        self._where = f"{resolved.source}: controller.type: {resolved.controller_name}"
        self._estimated = resolved.estimation.part is not None
        if self._speed < MIN_CONTROL_SPEED:
            raise InputError(
                f"{resolved.source}: manoeuvre.speed: a controller is linearised at the initial "
                f"speed. Raise it to at least {MIN_CONTROL_SPEED:g} m/s."
            )
        own = part.source.period if isinstance(part.source, Block) else None
        self.period: float = part.period or part.parameters.get("period") or own or self._rig.step
        self._system = System(step=self.period)
        self._system.add(
            "controller", part.source, part.parameters, sampled=True, interface=part.interface
        )

        self._brakes = False
        rest = self._commands()
        moving = (name for name in part.inputs if true_signal(name) not in _CONSTANT)
        responses = {true_signal(name): self._impulse_response(name, rest) for name in moving}
        responses = {name: response for name, response in responses.items() if response.any()}
        self._check_signals(list(responses))
        self.signals = list(responses)
        """What it feeds back."""
        markov = np.stack(list(responses.values()), axis=-1)
        self.columns = [column for column in (STEER, YAW_MOMENT) if markov[:, column].any()]
        """The inputs of the linear vehicle that it commands."""
        self.system = _continuous(self._realise(markov[:, self.columns]), self.period)
        """From `signals` to the commands of `columns`."""
        rolls = {"roll", "roll_rate"} & {*self.signals, *self._rig.plant_signals}
        self.order = 4 if rolls else 2
        self.column = min(self.columns, key=self._spare_delay)
        """Where the loop is opened: the command with the least delay to spare."""

    def model(self, rig: Rig, speed: float) -> Model:
        return linear_model(Chassis.of(rig.vehicle), speed, self.order)

    def loop(self, rig: Rig, column: int | None = None) -> OpenLoop:
        """The vehicle, the controller and the actuators' lags. Any other command stays closed."""
        speed, k = rig.speed, self.system
        a, b = self.model(rig, speed)
        c, d = _outputs(self.signals, Chassis.of(rig.vehicle), speed, self.order)
        b, d = b[:, self.columns], d[:, self.columns]
        series = np.block([[a, np.zeros((len(a), len(k.a)))], [k.b @ c, k.a]])
        into, out, direct = np.vstack([b, k.b @ d]), np.hstack([k.d @ c, k.c]), k.d @ d
        for i, each in enumerate(self.columns):
            lag = getattr(rig.actuators, self._actuator(each)).time_constant
            if lag := lag or (_MIN_LAG if direct[:, i].any() else 0):
                # The lag's state is scaled, so that N.m do not spoil the matrices' condition.
                size = np.linalg.norm(into[:, i])
                series, into = np.pad(series, (0, 1)), np.pad(into, ((0, 1), (0, 0)))
                series[:, -1] = np.append(into[:-1, i] / size, -1 / lag)
                into[:, i] = np.eye(len(into))[-1] * size / lag
                out = np.column_stack([out, direct[:, i] / size])
        opened = np.equal(self.columns, self.column if column is None else column)
        series += into[:, ~opened] @ out[~opened]
        return OpenLoop(series, into[:, opened].ravel(), -out[opened].ravel())

    def loop_delay(self, rig: Rig, column: int | None = None) -> float:
        """The delay of that command, by way of the slowest sensor."""
        actuator = getattr(rig.actuators, self._actuator(self.column if column is None else column))
        return max(loop_delay(rig, actuator, self.period, name) for name in self.signals)

    def warnings(self) -> list[str]:
        found = []
        if self._spare_delay(self.column) < 0:
            margin, delay = self.loop(self._rig).delay_margin(), self.loop_delay(self._rig)
            found.append(
                f"controller: {delay * 1000:.1f} ms of delay and sampling exceed the delay margin "
                f"of {margin * 1000:.1f} ms. Expect oscillation. Shorten them, or lower the gain."
            )
        if self._estimated:
            found.append("estimator: the margins leave it out, as if its estimates were exact.")
        return found

    def _spare_delay(self, column: int) -> float:
        return self.loop(self._rig, column).delay_margin() - self.loop_delay(self._rig, column)

    def _actuator(self, column: int) -> str:
        return "steer" if column == STEER else "brake" if self._brakes else "yaw_moment"

    def _commands(self, name: str = "", pulse: float = 0.0) -> np.ndarray:
        """At each sample from a pulse in `name` on, a row of `_COMMANDS`."""
        part, vehicle = self._part, self._rig.vehicle
        trim = {"vx": self._speed, **dict.fromkeys(per_wheel("mu"), self._rig.mu)}
        trim |= dict.fromkeys(per_wheel("wheel_speed"), self._speed / vehicle.wheel_radius)
        rows = []
        with self._system.start() as simulation:

            def put(signal: str, change: float) -> None:
                port, value = part.inputs[signal], trim.get(true_signal(signal), 0.0) + change
                simulation.set(f"controller.{port.variable}", port.gain * value + port.offset)

            def get(signal: str) -> float:
                if not (port := part.outputs.get(signal)):
                    return 0.0
                return (simulation[f"controller.{port.variable}"] - port.offset) / port.gain

            for signal in part.inputs:
                if true_signal(signal) in trim or true_signal(signal) not in _CONSTANT:
                    put(signal, 0.0)
            simulation.step(_SETTLING)
            for sample in range(_SAMPLES):
                if name and sample < 2:
                    put(name, 0.0 if sample else pulse)
                simulation.step()
                rows.append([get(command) for command in _COMMANDS])
        return np.array(rows)

    def _impulse_response(self, name: str, rest: np.ndarray) -> np.ndarray:
        """Of the steer angle and the yaw moment, by central differences."""
        vehicle = self._rig.vehicle
        lever = LEFT * vehicle.track / (2 * vehicle.wheel_radius)

        def response(pulse: float) -> np.ndarray:
            commands = self._commands(name, pulse)
            change, braking = commands - rest, np.maximum(commands[:, 2:], 0) @ lever
            braking -= np.maximum(rest[:, 2:], 0) @ lever
            self._brakes |= bool(braking.any())
            return np.column_stack([change[:, 0], change[:, 1] + braking]) / pulse

        small = (response(_PULSE) + response(-_PULSE)) / 2
        if not small.any():
            return small
        error = np.abs(response(10 * _PULSE) - small).max(axis=0)
        if not np.all(error <= _LINEARITY * np.abs(small).max(axis=0)):
            raise InputError(
                f"{self._where} does not answer a small change of {name} in proportion and alike "
                "to both sides, so it has no margins. Smooth any sign function, or find the delay "
                "that it bears with `sideslip falsify`."
            )
        return small

    def _check_signals(self, signals: list[str]) -> None:
        if not signals:
            raise InputError(
                f"{self._where} does not answer small errors in straight running, so it has no "
                "margins there. Set its dead zones and thresholds to zero for this analysis."
            )
        if unknown := [name for name in signals if name not in _LATERAL]:
            raise InputError(
                f"{self._where} feeds back {unknown[0]}, but the linear vehicle has only "
                f"{', '.join(_LATERAL)}. Find the delay that it bears with `sideslip falsify`."
            )

    def _realise(self, markov: np.ndarray) -> StateSpace:
        """The minimal discrete system with this impulse response, [sample, output, input]."""
        _, outputs, inputs = markov.shape
        # Each output and input is scaled to a peak of one, so that none is lost in the rank.
        rows = np.abs(markov).max(axis=(0, 2))[:, None]
        columns = np.abs(markov / rows).max(axis=(0, 1))
        scaled, half = markov / rows / columns, _SAMPLES // 2 - 1
        lags = np.add.outer(range(half), range(half))
        hankel, shifted = (
            scaled[first + lags].transpose(0, 2, 1, 3).reshape(half * outputs, -1)
            for first in (1, 2)
        )
        u, values, vt = np.linalg.svd(hankel, full_matrices=False)
        order = int(np.sum(values > _RANK_TOLERANCE))
        if order > _MAX_ORDER:
            raise InputError(
                f"{self._where} is not a linear system of up to {_MAX_ORDER} states in straight "
                "running. Find the delay that it bears with `sideslip falsify`."
            )
        u, root, vt = u[:, :order], np.sqrt(values[:order]), vt[:order]
        a = (u / root).T @ shifted @ (vt.T / root)
        b, c = (root[:, None] * vt)[:, :inputs] * columns, rows * (u * root)[:outputs]
        return StateSpace(a, b, c, markov[0])


def _outputs(signals: list[str], c: Chassis, speed: float, order: int) -> list[np.ndarray]:
    """C and D of the linear vehicle for these signals."""
    rates = np.hstack(linear_model(c, speed, order))
    states = np.eye(*rates.shape)
    rows = dict(zip(STATES, states, strict=False))
    rows["ay"] = speed * (rates[0] + states[1])
    if order == 4:
        # The model's sideslip is at the roll axis, and a plant's at the centre of gravity.
        sway = c.sprung_mass * c.roll_arm / (c.sprung_mass + c.unsprung_mass)
        rows["sideslip"] = states[0] - sway / speed * states[3]
        rows["ay"] -= sway * rates[3]
    rows["vy"] = speed * rows["sideslip"]
    return np.hsplit(np.array([rows[name] for name in signals]), [order])


def _continuous(k: StateSpace, period: float) -> StateSpace:
    """By the bilinear transform, which keeps stability."""
    identity = np.eye(len(k.a))
    inverse = np.linalg.inv(k.a + identity)
    a, b = 2 / period * inverse @ (k.a - identity), 4 / period * inverse @ inverse @ k.b
    return StateSpace(a, b, k.c, k.d - k.c @ inverse @ k.b)
