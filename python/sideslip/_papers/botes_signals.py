"""What Botes' figures show of a run, and the measures that several of the claims share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sideslip._papers.experiments import Overrides
from sideslip._papers.paper_run import DEG, PaperRun
from sideslip._papers.plots import Curve, Panel, computed, over_time, zoomed
from sideslip._study.metrics import peak

STAND_IN = "It depends on the vehicle and tyre, which are not public."

_SWING = 2 / DEG


def brake_keys(angle_unit: float, lag: float) -> Overrides:
    """The overrides for two open inputs. Lighter weights on all angles equal dearer brakes."""
    milliseconds = round(100 * lag)
    return {
        "controllers.nmpc.weight_brake": angle_unit / 3500,
        "actuators.brake.delay": (100 - milliseconds) / 1000,
        "actuators.brake.time_constant": milliseconds / 1000,
    }


def left_brake(run: PaperRun) -> np.ndarray:
    """The torque commanded on the left wheels."""
    return run["brake_cmd_fl"] + run["brake_cmd_rl"]


def right_brake(run: PaperRun) -> np.ndarray:
    """The torque commanded on the right wheels."""
    return run["brake_cmd_fr"] + run["brake_cmd_rr"]


def rear_slip(run: PaperRun) -> np.ndarray:
    """The larger of the rear slip angles."""
    return np.maximum(np.abs(run["slip_angle_rl"]), np.abs(run["slip_angle_rr"]))


def first_braking(run: PaperRun) -> float:
    """When the brakes first pass a tenth of their peak."""
    torque = left_brake(run) + right_brake(run)
    return float(run.time[np.argmax(torque > peak(torque) / 10)])


def runs_straight(run: PaperRun, time: float) -> bool:
    """Whether yaw rate and sideslip are within 1 deg/s and 1 deg of zero at this time."""
    now = (np.interp(time, run.time, run[name]) for name in ("yaw_rate", "sideslip"))
    return not run.error and all(abs(value) * DEG < 1 for value in now)


def swings(run: PaperRun, start: float, end: float) -> int:
    """How often the yaw rate, falling at first, turns round by more than 2 deg/s."""
    values = run["yaw_rate"][(run.time >= start) & (run.time <= end)]
    count, extreme, direction = 0, values[0], -1
    for value in values:
        if (value - extreme) * direction > 0:
            extreme = value
        elif abs(value - extreme) > _SWING:
            count, extreme, direction = count + 1, value, -direction
    return count


def motion(runs: Mapping[str, PaperRun]) -> list[Panel]:
    """The panels of Figures 4 and 6."""
    steering = over_time("steer_driver", {"none": runs["none"]})
    sideslip = computed("Sideslip [deg]", runs, lambda run: np.unwrap(run["sideslip"]) * DEG)
    return [steering, *map(zoomed, (over_time("vx", runs), over_time("yaw_rate", runs), sideslip))]


def control(runs: Mapping[str, PaperRun]) -> list[Panel]:
    """The panels of Figures 5 and 7."""
    runs = {name: run for name, run in runs.items() if name != "none"}
    first = next(iter(runs.values()))
    slip = computed("Rear slip angle [deg]", runs, lambda run: rear_slip(run) * DEG)
    bound = Curve("bound", first.time, first["rear_slip_bound"] * DEG, "guide")
    return [
        over_time("steer_cmd", runs),
        computed("Brakes, left less right [N·m]", runs, lambda r: left_brake(r) - right_brake(r)),
        slip._replace(curves=[*slip.curves, bound]),
        computed("Active sets tried", runs, lambda run: run["nmpc_qp_iterations"]),
        computed("log10(1 + cost)", runs, lambda run: np.log10(1 + run["nmpc_cost"])),
        computed("KKT residual", runs, lambda run: run["nmpc_kkt_residual"]),
    ]
