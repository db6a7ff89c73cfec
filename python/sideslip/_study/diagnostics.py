"""What a finished run shows to be wrong: a plant outside its range, or a slip of the user's."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._master.long_results import pieces
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._signals import per_wheel
from sideslip._study.metrics import SPIN_ANGLE, at_measured_times, ground_speed, rms
from sideslip._study.run_result import Run
from sideslip._vehicle.plants import LINEAR_PLANTS, PLANTS

_ROLLOVER_ANGLE = math.radians(25)
_UNLOADED = 1e-9
"""N."""
_PAIRS = {"left": "fl rl", "right": "fr rr", "front": "fl fr", "rear": "rl rr"}
_MAX_RATIO = 2.5
"""Between a log and a run that has its shape. From km/h to m/s is 3.6."""
_MIN_CORRELATION = 0.7


def diagnose(run: Run, resolved: ResolvedScenario) -> list[str]:
    """A warning for each."""
    with np.errstate(all="ignore"):
        return [
            *([run._out_of_range] if run._out_of_range else []),
            *_negative_brakes(run, resolved),
            *_missed_speed(run, resolved),
            *_unlike_logs(run, resolved),
        ]


def out_of_range(run: Run, resolved: ResolvedScenario) -> str:
    """How and when the run left its plant's range of validity, or "" if it did not."""
    with np.errstate(all="ignore"):
        return next(filter(None, (_first_violation(piece, resolved) for piece in pieces(run))), "")


def rolled_over(run: Run) -> np.ndarray:
    """For each row, whether the vehicle has rolled over."""
    return np.abs(run["roll"]) >= _ROLLOVER_ANGLE


def has_linear_tyres(resolved: ResolvedScenario) -> bool:
    """Whether the plant is a built-in one whose tyres never lose grip."""
    plant = resolved.settings.plant
    return plant.model in LINEAR_PLANTS or "linear" in plant.tyres


def _first_violation(run: Run, resolved: ResolvedScenario) -> str:
    model = resolved.settings.plant.model
    found = {}
    if model in PLANTS and "roll" in run and model not in LINEAR_PLANTS:
        remedy = "The plant has no body that meets the road."
        found["the vehicle rolls over", remedy] = rolled_over(run)
    has_loads = "wheel_lift_fl" not in run and all(name in run for name in per_wheel("fz"))
    if has_loads and any(run[name].min() <= _UNLOADED for name in per_wheel("fz")):
        lifted = {name[-2:]: np.abs(run[name]) <= _UNLOADED for name in per_wheel("fz")}
        started = run.time > 0
        for side, wheels in _PAIRS.items():
            remedy = "This plant cannot tip over; use --plant full_vehicle."
            first, second = (lifted[wheel] for wheel in wheels.split())
            found[f"both {side} wheels are unloaded", remedy] = first & second & started
    if has_linear_tyres(resolved):
        remedy = "Linear tyres never lose grip; use eight_dof with its own tyres."
        grip = GRAVITY * sum(run[name] for name in per_wheel("mu")) / 4
        found["the lateral acceleration passes the road's grip", remedy] = np.abs(run["ay"]) > grip
        if model in LINEAR_PLANTS:
            found["the sideslip passes 30 deg", remedy] = np.abs(run["sideslip"]) > SPIN_ANGLE
    firsts = [(rows.argmax(), texts) for texts, rows in found.items() if rows.any()]
    if not firsts:
        return ""
    row, (what, remedy) = min(firsts)
    return (
        f"The run leaves the plant's range of validity at {run.time[row]:.3g} s: {what}. {remedy}"
    )


def _negative_brakes(run: Run, resolved: ResolvedScenario) -> Iterator[str]:
    if any("brake_cmd_fl" in part.outputs for part in resolved.parts):

        def commands() -> Iterator[np.ndarray]:
            return (piece[name] for piece in pieces(run) for name in per_wheel("brake_cmd"))

        if all(c.max() <= 0 for c in commands()) and any(c.min() < 0 for c in commands()):
            yield (
                "Every brake command was negative or zero, so no brake was applied. "
                "A brake torque is positive: change the sign of brake_cmd."
            )


def _missed_speed(run: Run, resolved: ResolvedScenario) -> Iterator[str]:
    driver = resolved.driver
    is_linear = resolved.settings.plant.model in LINEAR_PLANTS
    if not (driver.follow_target and driver.hold_speed) or is_linear or "vx" not in run:
        return
    missed, worst = 0, []
    for piece in pieces(run):
        target = np.abs(piece["speed_target"])
        error = np.abs(ground_speed(piece) - target)
        missed += int(np.count_nonzero(error > np.maximum(0.2 * target, 2.0)))
        worst.append((error.max(), piece.time[error.argmax()]))
    if missed > 0.1 * len(run):
        miss, time = max(worst, key=lambda each: each[0])
        yield (
            f"The vehicle misses signals.speed_target by {3.6 * miss:.0f} km/h at "
            f"{time:.3g} s. Check the target's unit and whether the vehicle spun, or "
            "raise manoeuvre.max_acceleration."
        )


def _unlike_logs(run: Run, resolved: ResolvedScenario) -> Iterator[str]:
    """A log of the same shape as the run, but of the other sign or of another size."""
    for name in resolved.measured:
        simulated, measured = at_measured_times(run, name)
        if len(measured) < 3 or not (rms(simulated) > 1e-9 and rms(measured)):
            continue
        correlation = np.mean(simulated / rms(simulated) * measured / rms(measured))
        ratio = rms(measured) / rms(simulated)
        if correlation < -_MIN_CORRELATION:
            yield (
                f"measured.{name} has the opposite sign to the simulated {name}. Our axes are x "
                f"forward, y left and z up. Set gain = -1 in measured.{name}, or in the log of "
                "the steering."
            )
        elif correlation > _MIN_CORRELATION and not 1 / _MAX_RATIO < ratio < _MAX_RATIO:
            yield (
                f"measured.{name} is {ratio:.3g} times the simulated {name}. Check its unit, and "
                "that the steering is the angle at the road wheels and not at the handwheel."
            )
