"""Botes' section 5: eight variations on each of five constant-steer manoeuvres."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from sideslip._papers.botes_signals import STAND_IN, first_braking, left_brake, right_brake
from sideslip._papers.claims import Claim, holds, near, smaller
from sideslip._papers.experiments import Case, ExperimentRunner, Overrides, simulate
from sideslip._papers.findings import Item, PaperFigure, PaperTable
from sideslip._papers.paper_run import DEG, PaperRun
from sideslip._papers.plots import Curve, Panel, computed, over_time
from sideslip._signals import per_wheel
from sideslip._study.metrics import peak, rms
from sideslip._vehicle.pacejka import lateral_force, peak_force
from sideslip._vehicle.parameters import Vehicle, load_vehicle

MANOEUVRES = ((30, 6, 0.4), (30, 10, 0.6), (40, 10, 0.8), (50, 7, 0.6), (60, 4, 0.8))
"""Table 4: km/h, deg and friction."""
VARIATIONS = (
    "CG forward",
    "CG rearward",
    "mu +20%",
    "mu -20%",
    "mass +20%",
    "mass -20%",
    "noise",
    "more noise",
)
_CG, _FRICTION, _MASS, _NOISE = (slice(first, first + 2) for first in (0, 2, 4, 6))
_SIGNALS: dict[str, Callable[[PaperRun], np.ndarray]] = {
    "Sideslip": lambda run: run["sideslip"],
    "Yaw rate": lambda run: run["yaw_rate"],
    "Braking": right_brake,
    "Steering": lambda run: run["steer_cmd"],
}
_KEPT = ("time", "sideslip", "yaw_rate", "steer_cmd", *per_wheel("brake_cmd"))
_TALLEST_BAR = 1000
_BELIEVED = {"base": "botes_suv"}
_PULSES = "The commands are brief or small, so a shift in their timing is a large deviation."


def cases(speed: float, steer: float, mu: float, inputs: Overrides) -> dict[str, Case]:
    """The baseline and the variations of one manoeuvre, with further overrides."""
    shared = inputs | {
        "manoeuvre.speed": speed / 3.6,
        "manoeuvre.final_speed": (speed + 10) / 3.6,
        "manoeuvre.amplitude": steer / DEG,
        "road.mu": mu,
    }
    vehicle = load_vehicle(_BELIEVED, Path(), "botes")
    changes: list[Overrides] = [{}, *(shifted(vehicle, mu, factor) for factor in (0.8, 1.2))]
    changes += [{"controller.mu": factor * mu} for factor in (1.2, 0.8)]
    changes += [{"controller.mass": factor * vehicle.mass} for factor in (1.2, 0.8)]
    noises: list[Overrides] = [{}, {"sensors.sideslip.noise": math.sqrt(1.2) * 0.051 / DEG}]
    listed = [
        *(("botes/constant_steer", shared | change) for change in changes),
        *(("botes/noise", shared | noise) for noise in noises),
    ]
    return dict(zip(("baseline", *VARIATIONS), listed, strict=True))


def shifted(vehicle: Vehicle, mu: float, factor: float) -> Overrides:
    """The overrides that scale `cg_to_front` without telling the controller.

    Stiffness and friction are stated at static load, so on the same tyres they change too.
    """
    front = factor * vehicle.cg_to_front
    arms = np.array([vehicle.wheelbase - front, front])
    static = np.array([vehicle.static_load_front, vehicle.static_load_rear]) / 2
    loads = static.sum() * arms / vehicle.wheelbase
    stiffness = np.array([vehicle.cornering_stiffness_front, vehicle.cornering_stiffness_rear])
    stiffness = lateral_force(-1e-6, loads, mu, stiffness, static, vehicle) / 1e-6
    return {
        "vehicle.cg_to_front": front,
        "vehicle.cg_to_rear": float(arms[0]),
        "vehicle.cornering_stiffness_front": float(stiffness[0]),
        "vehicle.cornering_stiffness_rear": float(stiffness[1]),
        "road.mu": np.repeat(peak_force(loads, mu, static, vehicle) / loads, 2).tolist(),
        "controller.vehicle": _BELIEVED,
        "controller.mu": mu,
    }


def deviation(values: np.ndarray, baseline: np.ndarray) -> float:
    """Fig. 9's measure, in percent. A run that stopped early has none."""
    if len(values) != len(baseline) or not baseline.any():
        return math.nan
    return 100 * rms(values - baseline) / rms(baseline)


def _simulate(scenario: str, overrides: Overrides) -> PaperRun:
    """Only the signals that the study needs, since there are 45 long runs."""
    run = simulate(scenario, overrides)
    return PaperRun(_KEPT, np.column_stack([run[name] for name in _KEPT]), run.units)


def sensitivity(runner: ExperimentRunner, inputs: Overrides) -> list[Item]:
    """Figures 8 and 9, with these overrides."""
    done = runner.map(
        _simulate, {(m, name): case for m in MANOEUVRES for name, case in cases(*m, inputs).items()}
    )
    studies = [{name: done[m, name] for name in ("baseline", *VARIATIONS)} for m in MANOEUVRES]
    deviations = _compare(studies)
    return [
        *_responses(studies),
        *_deviations(deviations.max(axis=2)),
        _figure_8(studies[2]),
        _figure_9(deviations),
        _table(deviations),
    ]


def motion_changes(manoeuvre: int, inputs: Overrides) -> dict[str, float]:
    """In one manoeuvre, the most that the mass and the noise change sideslip or yaw rate by."""
    listed = cases(*MANOEUVRES[manoeuvre], inputs)
    baseline = _simulate(*listed["baseline"])

    def change(name: str) -> float:
        run = _simulate(*listed[name])
        return max(deviation(run[signal], baseline[signal]) for signal in ("sideslip", "yaw_rate"))

    return {"mass": float(np.max([*map(change, VARIATIONS[_MASS])])), "noise": change("more noise")}


def _compare(studies: list[dict[str, PaperRun]]) -> np.ndarray:
    """The deviations by signal, variation and manoeuvre."""
    values = [
        deviation(signal(study[name]), signal(study["baseline"]))
        for signal, name, study in itertools.product(_SIGNALS.values(), VARIATIONS, studies)
    ]
    return np.reshape(values, (len(_SIGNALS), len(VARIATIONS), len(studies)))


def _table(values: np.ndarray) -> PaperTable:
    worst = np.round(values.max(axis=2).T, 1).tolist()
    rows = [(name, *row) for name, row in zip(VARIATIONS, worst, strict=True)]
    caption = "The largest deviation over the five manoeuvres, in percent."
    return PaperTable("Fig. 9", caption, ("Variation", *_SIGNALS), rows)


def _responses(studies: list[dict[str, PaperRun]]) -> list[Claim]:
    left, right = (
        max(peak(side(s["baseline"])) for s in studies) for side in (left_brake, right_brake)
    )
    base, over, under = (studies[2][name] for name in ("baseline", *VARIATIONS[_FRICTION]))
    steering, braking = (
        [rms(_SIGNALS[name](run)) for run in (base, under)] for name in ("Steering", "Braking")
    )
    slides = [peak(run["sideslip"]) * DEG for run in (base, over)]
    return [
        holds(
            "Sec. 5.1",
            "The left brakes stay inactive",
            "inactive",
            f"up to {left:.0f} N·m, the right ones {right:.0f}",
            left < right / 100,
            test="under 1% of the right ones in all five baselines",
            otherwise=STAND_IN,
            chosen=True,
        ),
        smaller(
            "Fig. 8",
            "With friction underestimated it steers more and brakes less",
            "more and less",
            f"RMS steering x {steering[1] / steering[0]:.2f}, "
            f"braking x {braking[1] / braking[0]:.2f}",
            [steering[0], braking[1]],
            [steering[1], braking[0]],
            otherwise=STAND_IN,
        ),
        holds(
            "Fig. 8",
            "With friction overestimated it acts later, at a larger sideslip",
            "later, larger",
            f"{first_braking(over) - first_braking(base):+.2f} s; "
            f"{slides[1]:.1f} deg against {slides[0]:.1f}",
            first_braking(over) > first_braking(base) and slides[1] > slides[0],
            test="the brakes reach a tenth of their peak later, and the peak sideslip is larger",
        ),
    ]


def _deviations(worst: np.ndarray) -> list[Claim]:
    """`worst` has a row for each signal and a column for each variation."""
    sideslip, *others = worst[:, _FRICTION].max(axis=1)
    claims = [
        holds(
            "Fig. 9",
            "A friction error of 20% changes the sideslip by",
            "over 20%",
            f"{sideslip:.0f}%",
            sideslip > 20,
            test="over 20% in some manoeuvre",
        )
    ]
    published = {"yaw rate": 15, "braking": 25, "steering": 500}
    for (name, paper), ours in zip(published.items(), np.round(others), strict=True):
        claim = f"It changes the {name} by up to"
        claims.append(near("Fig. 9", claim, paper, ours, "%", within=0.5, otherwise=_PULSES))
    for cause, group, why in (
        ("Moving the centre of gravity", _CG, STAND_IN),
        ("A mass error of 20%", _MASS, _PULSES),
        ("The noise of Table 5", _NOISE, _PULSES),
    ):
        motion, commands = worst[:2, group].max(), worst[2:, group].max()
        claims.append(
            holds(
                "Fig. 9",
                f"{cause} changes the motion and the commands by",
                "under 20%",
                f"{motion:.0f}% and {commands:.0f}%",
                motion < 20 and commands < 20,
                test="under 20% in every manoeuvre",
                otherwise=why,
            )
        )
    ranked = [worst[:2, group].max() for group in (_FRICTION, _CG, _MASS, _NOISE)]
    return [
        *claims,
        smaller(
            "Sec. 5.1",
            "Friction and the centre of gravity matter more than mass and noise",
            "most sensitive",
            "motion changes by {:.0f}% and {:.0f}% against {:.0f}% and {:.0f}%".format(*ranked),
            max(ranked[2:]),
            min(ranked[:2]),
            otherwise=STAND_IN,
        ),
    ]


def _figure_8(study: dict[str, PaperRun]) -> PaperFigure:
    panels = [
        *(over_time(name, study) for name in ("sideslip", "yaw_rate", "steer_cmd")),
        computed("Right brakes [N·m]", study, right_brake),
    ]
    shown = [
        p._replace(curves=[*p.curves[1:], p.curves[0]._replace(style="guide")], x_range=(4.5, 9))
        for p in panels
    ]
    return PaperFigure("Fig. 8", "The variations as the turn of 10 deg on mu 0.8 begins.", shown)


def _figure_9(deviations: np.ndarray) -> PaperFigure:
    numbers = [str(number + 1) for number in range(len(VARIATIONS))]
    labels = ["{} km/h, {} deg, mu {}".format(*manoeuvre) for manoeuvre in MANOEUVRES]
    panels = [
        Panel(
            "Variation",
            f"{name} deviation [%]",
            [
                Curve(label, numbers, bars, "bars")
                for label, bars in zip(labels, values.T, strict=True)
            ],
            y_range=(0, _TALLEST_BAR) if values.max() > _TALLEST_BAR else None,
        )
        for name, values in zip(_SIGNALS, deviations, strict=True)
    ]
    key = ", ".join(f"{number} {name}" for number, name in zip(numbers, VARIATIONS, strict=True))
    caption = f"RMS deviation over the baseline's RMS, cut at {_TALLEST_BAR}%: {key}."
    return PaperFigure("Fig. 9", caption, panels)
