"""Botes' section 4.1: limit oversteer at a constant steer angle."""

from __future__ import annotations

import numpy as np

from sideslip._papers.botes_signals import (
    STAND_IN,
    control,
    first_braking,
    left_brake,
    motion,
    rear_slip,
    right_brake,
    runs_straight,
    swings,
)
from sideslip._papers.claims import Claim, holds, smaller, undecided
from sideslip._papers.experiments import NO_CONTROL, ExperimentRunner, Overrides
from sideslip._papers.findings import Item, PaperFigure
from sideslip._papers.paper_run import DEG, PaperRun, peak_sideslip_deg
from sideslip._papers.plots import over_time
from sideslip._study.metrics import peak, rms

_FASTER = 22.0
"""s. When the speed starts to rise."""
AT_THE_LIMIT = (25.0, 35.0)
_CONTROLLED = ("both", "braking", "steering")


def constant_steer_runs(runner: ExperimentRunner, inputs: Overrides) -> dict[str, PaperRun]:
    """Each choice of actuators, with these overrides."""
    return runner.runs(
        {
            "none": ("botes/constant_steer", inputs | NO_CONTROL),
            "both": ("botes/constant_steer", inputs),
            "braking": ("botes/braking_only", inputs),
            "steering": ("botes/steering_only", inputs),
            "nmpc_delay": ("botes/steering_only", inputs | {"controller.type": "nmpc_delay"}),
        }
    )


def constant_steer(done: dict[str, PaperRun]) -> list[Item]:
    """Figures 4 and 5."""
    runs = dict(done)
    aware = runs.pop("nmpc_delay")
    pair = {"steering": runs["steering"], "nmpc_delay": aware}
    controls = [panel._replace(x_range=(_FASTER, 37)) for panel in control(runs)]
    return [
        *_stability(runs),
        *_intervention(runs["both"]),
        *_oscillation(runs, aware),
        *_solver(runs),
        PaperFigure(
            "Fig. 4", "Constant steer of 6 deg on mu 0.4, from 30 to 40 km/h.", motion(runs)
        ),
        PaperFigure("Fig. 5", "The commands, the bounded rear slip and the solver.", controls),
        PaperFigure(
            "Not in the paper",
            "Steering alone, as published and with the delay in the prediction.",
            [over_time(name, pair) for name in ("steer_cmd", "yaw_rate")],
        ),
    ]


def _stability(runs: dict[str, PaperRun]) -> list[Claim]:
    free, both = runs["none"], runs["both"]
    before = peak(free["sideslip"][free.time < _FASTER]) * DEG
    worst = peak_sideslip_deg(*(runs[name] for name in _CONTROLLED))
    apart = max(
        rms(both[name] - runs["braking"][name]) / rms(both[name])
        for name in ("yaw_rate", "sideslip")
    )
    return [
        holds(
            "Fig. 4",
            "Without control it is stable at 30 km/h and oversteers on the way to 40",
            "limit oversteer",
            f"sideslip {before:.1f}, then {peak_sideslip_deg(free):.0f} deg",
            before < 5 and bool(free.metrics["spun"]),
            test="sideslip is under 5 deg before, and over 30 after",
            chosen=True,
        ),
        holds(
            "Fig. 4",
            "Braking, steering and both keep it stable, with a straight exit",
            "stable",
            f"sideslip up to {worst:.1f} deg",
            worst < 5 and all(runs_straight(runs[name], both.time[-1]) for name in _CONTROLLED),
            test="sideslip stays under 5 deg, and each ends within 1 deg/s of straight",
        ),
        holds(
            "Fig. 4",
            "Both together move the vehicle just as braking alone does",
            "identical",
            f"{apart:.2%} apart; steering up to {both.metrics['peak_steer_cmd'] * DEG:.3f} deg",
            apart < 0.01,
            test="yaw rate and sideslip are within 1% RMS",
        ),
    ]


def _intervention(run: PaperRun) -> list[Claim]:
    torque = left_brake(run) + right_brake(run)
    idle = peak(torque[run.time < _FASTER])
    outside = rear_slip(run) > run["rear_slip_bound"]
    violated = run.time[outside][0] if outside.any() else np.inf
    return [
        holds(
            "Fig. 5",
            "Inside the envelope the vehicle moves freely",
            "no control",
            f"brakes up to {idle:.1f} N·m at 30 km/h, {peak(torque):.0f} later",
            idle < peak(torque) / 100,
            test="the brakes stay under 1% of their later peak",
        ),
        holds(
            "Fig. 5",
            "The controller reacts only after the rear slip passes its bound",
            "after",
            f"brakes at {first_braking(run):.2f} s, bound passed at {violated:.2f} s",
            first_braking(run) >= violated,
            test="the brakes reach a tenth of their peak no earlier",
            otherwise="Ours reacts once it predicts the violation.",
        ),
    ]


def _oscillation(runs: dict[str, PaperRun], aware: PaperRun) -> list[Claim]:
    steering, braking = (swings(runs[name], *AT_THE_LIMIT) for name in ("steering", "braking"))
    left = swings(aware, *AT_THE_LIMIT)
    moved = [run.metrics["steer_total_variation"] * DEG for run in (runs["steering"], aware)]
    return [
        holds(
            "Fig. 4, 5",
            "Steering alone oscillates",
            "oscillates",
            f"{steering} swings in 10 s",
            steering >= 6,
            test="the yaw rate turns round by 2 deg/s at least 6 times",
        ),
        holds(
            "Fig. 5",
            "With the brakes the response is critically damped",
            "no oscillation",
            f"{braking} swings in 10 s",
            braking <= 2,
            test="at most 2 such swings",
            otherwise=f"Our delayed brakes pulse while the speed rises. {STAND_IN}",
            chosen=True,
        ),
        holds(
            "Sec. 4.1, 6",
            "With the delays in the model the oscillation would vanish",
            "expected",
            f"nmpc_delay: {left} swings; steering moves {moved[1]:.1f} deg against {moved[0]:.1f}",
            left <= 2 and moved[1] < moved[0] / 2,
            test="at most 2 such swings, and half the steering's total variation",
        ),
    ]


def _solver(runs: dict[str, PaperRun]) -> list[Claim]:
    late = runs["both"].time > _FASTER
    sets = np.array([runs[name]["nmpc_qp_iterations"] for name in _CONTROLLED])
    both, braking, steering = (runs[name]["nmpc_cost"][late].mean() for name in _CONTROLLED)
    return [
        undecided(
            "Fig. 5",
            "Active sets tried per solve, inside the envelope and at the limit",
            "12 and 58",
            f"{sets[:, ~late].mean():.1f} and {sets[:, late].mean():.1f}",
            "The count belongs to the solver, and ours is not ACADO's.",
        ),
        smaller(
            "Fig. 5",
            "Steering alone has the highest cost",
            "highest",
            f"mean {steering:.3g} against {max(both, braking):.3g}",
            [both, braking],
            steering,
        ),
    ]
