"""A short test drive that finds wrong signs and scales in a plant's map."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from sideslip._master.result import Result
from sideslip._master.system import System
from sideslip._scenario.parts import Part
from sideslip._vehicle.signals import SIGNALS, per_wheel

_STEP = 0.002
_SETTLE, _HOLD = 250, 1000
"""Steps before and after an input is applied."""
_STEER = math.radians(0.5)
_BRAKE = 200.0
_NOTICEABLE = 1e-7

_GROW_TO_THE_LEFT = ("yaw_rate", "yaw", "ay", "y", "roll", *per_wheel("fy"))
_START_TO_THE_LEFT = ("vy", "sideslip", "roll_rate")
"""These change sign later, but the front axle's first push sets them off to the left."""


@dataclasses.dataclass
class Findings:
    """`flipped` signals need their gain negated. `doubts` need the user's judgement."""

    flipped: list[str] = dataclasses.field(default_factory=list)
    doubts: list[str] = dataclasses.field(default_factory=list)
    basis: str = ""
    """How left was told from right."""


def drive(plant: Part) -> Findings:
    """Steer, brake and push the plant a little, and compare its answers with physics."""
    findings = Findings()
    coasting = _respond(plant, {})
    turn = _difference(_respond(plant, {"steer": _STEER}), coasting)
    yaw_signal = next((name for name in ("yaw_rate", "yaw", "ay", "y") if name in turn), None)
    if yaw_signal is None or not _sign(turn[yaw_signal][-1]):
        findings.doubts.append(
            "The plant does not turn when steered, so no sign was checked. "
            "Map steer and yaw_rate, and initial_speed so that it moves."
        )
        return findings

    def yaw_after(inputs: Mapping[str, float]) -> int:
        """+1 if these inputs turn the plant the way that our positive steer does."""
        change = _difference(_respond(plant, inputs), coasting)[yaw_signal][-1]
        return _sign(change) * _sign(turn[yaw_signal][-1])

    left, findings.basis = _steers_left(turn, coasting)
    braked = {"brake_torque_rl": _BRAKE}
    if (
        braked.keys() <= plant.inputs.keys()
        and (pull := yaw_after(braked))
        and "wheel" not in findings.basis
    ):
        left, findings.basis = pull, "a left brake pulls to the left"

    expected = {"steer": left}
    expected |= {name: left * _sign(turn[name][-1]) for name in _GROW_TO_THE_LEFT if name in turn}
    expected |= {
        name: left * _first_sign(turn[name]) for name in _START_TO_THE_LEFT if name in turn
    }
    expected |= {
        name: -left * _sign(turn[name][-1]) for name in per_wheel("slip_angle") if name in turn
    }
    positive = ("vx", "x", *per_wheel("fz"), *per_wheel("wheel_speed"))
    expected |= {name: _sign(coasting[name][-1]) for name in positive if name in coasting}
    for name, push in (("yaw_moment", 300.0), ("wind_moment", 300.0)):
        if name in plant.inputs:
            expected[name] = left * yaw_after({name: push})
    if "wind_force" in plant.inputs and "ay" in turn:
        pushed = _difference(_respond(plant, {"wind_force": 300.0}), coasting)
        expected["wind_force"] = expected["ay"] * _first_sign(pushed["ay"])
    findings.flipped = [name for name in SIGNALS if expected.get(name, 1) < 0]
    for name in per_wheel("brake_torque"):
        side = 1 if name.endswith("l") else -1
        if name in plant.inputs and side * left * yaw_after({name: _BRAKE}) < 0:
            findings.doubts.append(f"{name} pulls to the wrong side. Check which wheel it is.")
    findings.doubts += _scale_doubts(turn, coasting)
    return findings


def _respond(plant: Part, inputs: Mapping[str, float]) -> Result:
    system = System(_STEP)
    system.add("plant", plant.source, plant.parameters)
    record = {
        name: (f"plant.{port.variable}", 1 / port.gain, -port.offset / port.gain)
        for name, port in plant.outputs.items()
        if name in SIGNALS
    }
    grip = dict.fromkeys((*per_wheel("mu"), "stiffness_scale_front", "stiffness_scale_rear"), 1.0)
    with system.start(record=record) as simulation:
        for values, steps in ((grip, _SETTLE), (inputs, _HOLD)):
            for name, value in values.items():
                if port := plant.inputs.get(name):
                    simulation.set(f"plant.{port.variable}", port.gain * value + port.offset)
            simulation.step(steps)
        return simulation.result()


def _difference(run: Result, baseline: Result) -> dict[str, np.ndarray]:
    return {name: (run[name] - baseline[name])[_SETTLE:] for name in run.names[1:]}


def _sign(value: float) -> int:
    return int(np.sign(value)) if abs(value) > _NOTICEABLE else 0


def _first_sign(values: np.ndarray) -> int:
    moved = values[np.abs(values) > max(1e-3 * np.abs(values).max(), _NOTICEABLE)]
    return _sign(moved[0]) if moved.size else 0


def _steers_left(turn: Mapping[str, np.ndarray], coasting: Result) -> tuple[int, str]:
    """A mirrored plant is consistent in itself: only its wheels or its lean give it away."""
    for name, basis in (
        ("fz", "the outer wheel carries more"),
        ("wheel_speed", "the outer wheel turns faster"),
    ):
        left, right = f"{name}_rl", f"{name}_rr"
        if left in turn and right in turn:
            outward = _sign(turn[right][-1] - turn[left][-1]) * _sign(coasting[right][-1])
            if outward:
                return outward, basis
    if "roll" in turn and _sign(turn["roll"][-1]):
        return _sign(turn["roll"][-1]), "the body leans outward (roll is alike in ISO and SAE axes)"
    return 1, "positive steer is taken to turn left, as the plant has no wheel or roll signal"


def _scale_doubts(turn: Mapping[str, np.ndarray], coasting: Result) -> list[str]:
    if not ("vx" in turn and "yaw_rate" in turn):
        return []
    speed, rate = abs(coasting["vx"][-1]), abs(turn["yaw_rate"][-1])
    ratios = {}
    if "ay" in turn and speed:
        ratios["ay is {:.3g} times vx * yaw_rate in a steady turn"] = (
            abs(turn["ay"][-1]) / (speed * rate),
            "ay, vx and yaw_rate",
        )
    if "yaw" in turn:
        turned = abs(np.trapezoid(turn["yaw_rate"], dx=_STEP))
        ratios["yaw is {:.3g} times the integral of yaw_rate"] = (
            abs(turn["yaw"][-1]) / turned,
            "both",
        )
    if "x" in turn and speed:
        travelled = abs(np.trapezoid(coasting["vx"], dx=_STEP))
        ratios["x is {:.3g} times the integral of vx"] = np.ptp(coasting["x"]) / travelled, "both"
    doubts = [
        f"{text.format(ratio)}. Check the units of {names}."
        for text, (ratio, names) in ratios.items()
        if not 0.6 < ratio < 1.6
    ]
    # Speed times steer over yaw rate is the wheelbase, give or take the understeer.
    wheelbase = speed * _STEER / rate
    if not doubts and not 0.3 < wheelbase < 18:
        doubts.append(
            f"It turns like a vehicle with a wheelbase of {wheelbase:.3g} m. Check the unit of "
            "steer; for a handwheel angle, set gain to the steering ratio."
        )
    return doubts
