"""A short test drive that finds wrong signs and scales in a plant's map."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sideslip._base.errors import SideslipError
from sideslip._master.inspection import inspect_fmu
from sideslip._master.system import System
from sideslip._scenario.parts import LoopPart
from sideslip._signals import SIGNALS, SignRule, per_wheel

_SETTLE, _RISE, _HOLD = 0.5, 0.1, 2.0
"""Seconds before an input is applied, while it rises, and after."""
_RISE_STEPS = 20
_STEER = math.radians(0.5)
_TORQUE = 200.0
_PUSH = 300.0
_SLOPE = 0.02
_ZERO_TOLERANCE = 1e-7

_Traces = Mapping[str, np.ndarray]
_Signs = dict[str, int]
"""By signal: 1 if its sign is right, -1 if it is wrong, 0 if the drive cannot tell."""


@dataclasses.dataclass
class SignCheck:
    """`flipped` signals need their gain negated. `warnings` need the user's judgement."""

    flipped: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    basis: str = ""
    """How left was told from right; "" if the plant does not turn."""
    ay_ratio: float = 1.0
    """The size of ay over vx * yaw_rate in a steady turn."""
    failure: SideslipError | None = None
    """Why the plant could not be driven."""


class _TestDrive:
    """Runs of one plant. `coasting` is the one without inputs."""

    def __init__(self, plant: LoopPart) -> None:
        self.inputs = plant.inputs
        source = plant.source
        # Simulink's FMUs take only multiples of their own step.
        own = (inspect_fmu(source).step_size if isinstance(source, Path) else source.period) or 0
        self.step = plant.period or (own if 1e-4 <= own <= 0.1 else 0.001)
        self._system = System(self.step)
        self._system.add(
            "plant",
            source,
            plant.parameters,
            period=self.step if isinstance(source, Path) else None,
            sampled=plant.sampled,
            interface=plant.interface,
        )
        self._record = {
            name: (f"plant.{port.variable}", 1 / port.gain, -port.offset / port.gain)
            for name, port in plant.outputs.items()
            if name in SIGNALS
        }
        self.coasting = self._run({})

    def response(self, inputs: Mapping[str, float]) -> _Traces:
        """What these inputs change, from the time that they are applied."""
        return {name: values - self.coasting[name] for name, values in self._run(inputs).items()}

    def _run(self, inputs: Mapping[str, float]) -> _Traces:
        # A ramp, since a step through a stiff steering rack kicks the body the other way.
        stages = [({name: s.neutral for name, s in SIGNALS.items() if s.neutral}, _SETTLE)]
        for share in np.linspace(0, 1, _RISE_STEPS + 1)[1:]:
            stages.append(({k: share * v for k, v in inputs.items()}, _RISE / _RISE_STEPS))
        with self._system.start(record=self._record) as simulation:
            for values, seconds in (*stages, ({}, _HOLD)):
                for name, value in values.items():
                    if port := self.inputs.get(name):
                        simulation.set(f"plant.{port.variable}", port.gain * value + port.offset)
                simulation.step(math.ceil(seconds / self.step))
            result = simulation.result()
        return {name: result[name][math.ceil(_SETTLE / self.step) :] for name in self._record}


def check_signs(plant: LoopPart) -> SignCheck:
    """Steer, brake and push the plant a little, and compare its responses with physics."""
    check = SignCheck()
    try:
        drive = _TestDrive(plant)
        signs = _longitudinal_signs(drive)
        signs |= _lateral_signs(drive, signs, check)
    except SideslipError as error:
        return SignCheck(failure=error)
    check.flipped = [name for name in SIGNALS if signs.get(name, 0) < 0]
    return check


def _with_rule(rule: SignRule) -> list[str]:
    return [name for name, signal in SIGNALS.items() if signal.sign == rule]


def _longitudinal_signs(drive: _TestDrive) -> _Signs:
    """The vehicle rolls forward on its wheels; brakes slow it, and drive speeds it up."""
    signs = {name: _last_sign(drive.coasting, name) for name in _with_rule("rolling")}
    if "x" in drive.coasting:
        signs["x"] = _sign(drive.coasting["x"][-1] - drive.coasting["x"][0])
    for kind, effect in (("brake_torque", -1), ("drive_torque", 1)):
        for name in per_wheel(kind):
            # A plant may ignore a torque whose sign it does not expect.
            for given in (1, -1) if name in drive.inputs else ():
                change = drive.response({name: given * _TORQUE})
                if faster := signs["vx"] * _last_sign(change, "vx"):
                    signs[name] = given * effect * faster
                    for each in (*_with_rule("accelerating"), *_with_rule("braking")):
                        if SIGNALS[each].wheel in (None, SIGNALS[name].wheel):
                            sign = faster if SIGNALS[each].sign == "accelerating" else -faster
                            signs[each] = sign * _last_sign(change, each)
                    break
    for name, forward in (("tow_force", _PUSH), ("grade", -_SLOPE)):
        if name in drive.inputs:
            signs[name] = signs["vx"] * _last_sign(drive.response({name: forward}), "vx")
    return signs


def _lateral_signs(drive: _TestDrive, longitudinal: _Signs, check: SignCheck) -> _Signs:
    turn = drive.response({"steer": _STEER})
    yaw = next((name for name in ("yaw_rate", "yaw", "ay", "y") if _last_sign(turn, name)), None)
    if yaw is None:
        check.warnings.append(
            "The plant does not turn when steered, so left and right were not checked. "
            "Map steer and yaw_rate, and initial_speed so that it moves."
        )
        return {}

    def turns_like_steer(name: str, value: float) -> int:
        if name not in drive.inputs:
            return 0
        return _last_sign(drive.response({name: value}), yaw) * _last_sign(turn, yaw)

    # Which way positive steer turns, by the evidence of each brake.
    pulls = {
        name: side * turns_like_steer(name, longitudinal.get(name, 1) * _TORQUE)
        for name, side in zip(per_wheel("brake_torque"), (1, -1, 1, -1), strict=True)
    }
    left, check.basis = _steers_left(turn, longitudinal, sum(pulls.values()))
    check.warnings += [
        f"{name} pulls to the wrong side. Check which wheel it is."
        for name, pull in pulls.items()
        if pull == -left
    ]
    check.warnings += _scale_warnings(turn, drive, check)

    signs = {"steer": 1} | {name: _last_sign(turn, name) for name in _with_rule("left_turn")}
    signs |= {name: -_last_sign(turn, name) for name in _with_rule("right_turn")}
    signs |= {name: _turn_in_sign(turn, name, yaw) for name in _with_rule("left_turn_in")}
    signs |= {name: turns_like_steer(name, _PUSH) for name in ("yaw_moment", "wind_moment")}
    for name, leftward in (("wind_force", _PUSH), ("bank", -_SLOPE)):
        if name in drive.inputs and "ay" in turn:
            pushed = drive.response({name: leftward})["ay"][: math.ceil(_RISE / drive.step) + 1]
            signs[name] = signs["ay"] * _sign(pushed.sum())
    return {name: left * sign for name, sign in signs.items()}


def _sign(value: float) -> int:
    return int(np.sign(value)) if abs(value) > _ZERO_TOLERANCE else 0


def _last_sign(traces: _Traces, name: str) -> int:
    return _sign(traces[name][-1]) if name in traces else 0


def _turn_in_sign(turn: _Traces, name: str, yaw: str) -> int:
    """The sign of a signal that starts off to the left in a left turn, and may change later."""
    if name not in turn:
        return 0
    values, pair = turn[name], ("ay", "yaw_rate")
    if name == "roll_rate":
        return _sign(values.sum())
    if all(_last_sign(turn, each) for each in pair):
        # dvy/dt = ay - vx * yaw_rate. As shares of their steady values, neither needs a unit.
        ay, yaw_rate = (turn[each] / turn[each][-len(values) // 8 :].mean() for each in pair)
        early = slice(len(values) // 2)
        return _sign(np.cov(np.cumsum(ay - yaw_rate)[early], values[early])[0, 1])
    # The front axle's force pushes the body inward before the vehicle has begun to yaw.
    yawing = np.abs(turn[yaw]) > 0.15 * abs(turn[yaw][-1])
    return _sign(values[: yawing.argmax() + 1].sum()) if yaw == "yaw_rate" else 0


def _steers_left(turn: _Traces, longitudinal: _Signs, pull: int) -> tuple[int, str]:
    """A mirrored plant is consistent in itself: only its wheels or its lean give it away."""
    for name, basis in (
        ("fz", "the outer wheel carries more"),
        ("wheel_speed", "the outer wheel turns faster"),
    ):
        left, right = f"{name}_rl", f"{name}_rr"
        if left in turn and right in turn:
            gains = [longitudinal[wheel] * turn[wheel][-1] for wheel in (left, right)]
            if outward := _sign(gains[1] - gains[0]):
                return outward, basis
    if pull:
        return _sign(pull), "a left brake pulls to the left"
    if lean := _last_sign(turn, "roll"):
        return lean, "the body leans outward (roll is alike in ISO and SAE axes)"
    return 1, "positive steer is taken to turn left, as the plant has no wheel or roll signal"


def _scale_warnings(turn: _Traces, drive: _TestDrive, check: SignCheck) -> list[str]:
    coasting = drive.coasting
    if not _last_sign(coasting, "vx") or not _last_sign(turn, "yaw_rate"):
        return []
    speed, rate = abs(coasting["vx"][-1]), abs(turn["yaw_rate"][-1])
    ratios = []
    if "ay" in turn:
        check.ay_ratio = ratio = abs(turn["ay"][-1]) / (speed * rate)
        ratios.append(("ay", ratio, "vx * yaw_rate in a steady turn", "ay, vx and yaw_rate"))
    if "yaw" in turn:
        turned = abs(np.trapezoid(turn["yaw_rate"], dx=drive.step))
        ratios.append(("yaw", abs(turn["yaw"][-1]) / turned, "the integral of yaw_rate", "both"))
    if "x" in turn:
        travelled = abs(np.trapezoid(coasting["vx"], dx=drive.step))
        ratios.append(("x", np.ptp(coasting["x"]) / travelled, "the integral of vx", "both"))
    if "sideslip" in turn and _last_sign(turn, "vy"):
        slip = np.abs(turn["sideslip"]).max() * speed / np.abs(turn["vy"]).max()
        ratios.append(("sideslip", slip, "vy / vx", "sideslip, vy and vx"))
    warnings = [
        f"{name} is {ratio:.3g} times {expected}. Check the units of {suspects}."
        for name, ratio, expected, suspects in ratios
        if not 0.6 < ratio < 1.6
    ]
    # Speed times steer over yaw rate is the wheelbase, give or take the understeer.
    wheelbase = speed * _STEER / rate
    if not warnings and not 0.3 < wheelbase < 18:
        warnings.append(
            f"It turns like a vehicle with a wheelbase of {wheelbase:.3g} m. Check the unit of "
            "steer; for a handwheel angle, set gain to the steering ratio."
        )
    return warnings
