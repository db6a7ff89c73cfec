"""Botes' section 4.2: an open-loop double lane change, with both sets of weights."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sideslip._papers.botes_signals import (
    STAND_IN,
    control,
    left_brake,
    motion,
    right_brake,
    runs_straight,
)
from sideslip._papers.claims import Claim, holds, near, smaller
from sideslip._papers.experiments import NO_CONTROL, Case, ExperimentRunner, Overrides
from sideslip._papers.findings import Item, PaperFigure
from sideslip._papers.paper_run import DEG, PaperRun, peak_sideslip_deg
from sideslip._study.metrics import ground_speed, peak, rms

_CONTROLLED = {
    "stability": "botes/lane_change",
    "handling, U = -0.1": "botes/handling_understeer",
    "handling, U = +0.2": "botes/handling_oversteer",
}
_SIDE_LANE_ENDS = 4.5
"""s."""
_UNPRINTED = "It depends on the steering input and the tyre, which are not given."


def lane_change_runs(runner: ExperimentRunner, inputs: Overrides) -> dict[str, PaperRun]:
    """Without control and with each set of weights, with these overrides."""
    free: dict[str, Case] = {"none": ("botes/lane_change", inputs | NO_CONTROL)}
    return runner.runs(free | {name: (scenario, inputs) for name, scenario in _CONTROLLED.items()})


def lane_change(runs: dict[str, PaperRun]) -> list[Item]:
    """Figures 6 and 7."""
    controlled = [runs[name] for name in _CONTROLLED]
    return [
        *_stability(runs["none"], controlled),
        *_handling(controlled),
        *_effort(controlled),
        PaperFigure("Fig. 6", "The lane change, coasting from 60 km/h on mu 0.6.", motion(runs)),
        PaperFigure("Fig. 7", "The commands, the bounded rear slip and the solver.", control(runs)),
    ]


def _each(runs: list[PaperRun], measure: Callable[[PaperRun], float]) -> np.ndarray:
    return np.array([measure(run) for run in runs])


def _speed_lost(run: PaperRun) -> float:
    return 3.6 * float(ground_speed(run)[0] - ground_speed(run)[-1])


def _stability(free: PaperRun, runs: list[PaperRun]) -> list[Claim]:
    worst = peak_sideslip_deg(*runs)
    lost = _each(runs, _speed_lost)
    turning = _each(runs, lambda run: np.interp(_SIDE_LANE_ENDS, run.time, run["yaw_rate"]))
    return [
        holds(
            "Fig. 6",
            "Without control it stops following the steering; each controller prevents that",
            "unstable; stable",
            f"sideslip {peak_sideslip_deg(free):.0f} deg; up to {worst:.1f}",
            bool(free.metrics["spun"]) and worst < 10,
            test="sideslip passes 30 deg without control, and stays under 10 with it",
        ),
        holds(
            "Fig. 6",
            "With control it settles in the side lane and after the manoeuvre",
            "settles",
            f"yaw rate up to {peak(turning) * DEG:.2f} deg/s in the side lane",
            all(runs_straight(r, time) for r in runs for time in (_SIDE_LANE_ENDS, r.time[-1])),
            test="within 1 deg/s and 1 deg of straight, both times",
        ),
        smaller(
            "Fig. 6",
            "With control it loses less speed",
            "less",
            f"{lost.min():.0f} to {lost.max():.0f} km/h against {_speed_lost(free):.0f}",
            lost,
            _speed_lost(free),
        ),
    ]


def _handling(runs: list[PaperRun]) -> list[Claim]:
    def gain(metric: str) -> float:
        stability, *handling = (run.metrics[metric] for run in runs)
        return max(handling) / stability

    lateral = _each(runs, lambda run: rms(run["ay"]))
    return [
        *(
            near(
                "Fig. 6",
                f"Peak {name} with the handling weights, over that with the stability weights",
                paper,
                gain(f"peak_{name.replace(' ', '_')}"),
                otherwise=_UNPRINTED,
            )
            for name, paper in (("sideslip", 2.0), ("yaw rate", 1.25))
        ),
        near(
            "Fig. 6",
            "Most speed lost with the handling weights",
            10,
            max(map(_speed_lost, runs[1:])),
            "km/h",
            within=0.25,
            otherwise=_UNPRINTED,
        ),
        holds(
            "Sec. 4.2",
            "The weights make no notable difference to the RMS lateral acceleration",
            "none",
            f"{lateral.min():.2f} to {lateral.max():.2f} m/s²",
            lateral.min() > 0.9 * lateral.max(),
            test="within 10% of each other",
            otherwise="With the handling weights ours slows down more.",
        ),
    ]


def _effort(runs: list[PaperRun]) -> list[Claim]:
    brakes = _each(runs, lambda run: rms(left_brake(run) + right_brake(run)))
    steering = _each(runs, lambda run: rms(run["steer_cmd"])) * DEG
    violation = _each(runs, lambda run: run.metrics["rms_rear_slip_violation"]) * DEG
    cost = _each(runs, lambda run: run["nmpc_cost"].max())
    return [
        smaller(
            "Fig. 7",
            "The stability weights use less control than the handling weights",
            "noticeably less",
            f"RMS {brakes[0]:.0f} N·m and {steering[0]:.3f} deg against at least "
            f"{brakes[1:].min():.0f} and {steering[1:].min():.3f}",
            [brakes[0], steering[0]],
            [brakes[1:].min(), steering[1:].min()],
        ),
        smaller(
            "Fig. 7",
            "U = +0.2 uses more control than U = -0.1",
            "more",
            f"RMS {brakes[2]:.0f} N·m against {brakes[1]:.0f}",
            brakes[1],
            brakes[2],
            otherwise="The vehicle's own U is +1.13 deg/g, nearer to +0.2.",
        ),
        smaller(
            "Fig. 7",
            "The handling weights violate the rear slip bound more",
            "considerably more",
            f"RMS {violation[1]:.3f} and {violation[2]:.3f} deg against {violation[0]:.3f}",
            violation[0],
            violation[1:],
            otherwise=f"With them ours slows down more. {STAND_IN}",
        ),
        smaller(
            "Fig. 7",
            "The handling weights give higher peak costs",
            "much higher",
            f"at least {cost[1:].min():.3g} against {cost[0]:.3g}",
            cost[0],
            cost[1:],
        ),
    ]
