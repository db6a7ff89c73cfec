"""Botes et al.: nonlinear model predictive steering and braking at the limit of grip."""

from __future__ import annotations

import itertools
import math

import numpy as np

from sideslip._papers import open_inputs
from sideslip._papers.botes_constant_steer import AT_THE_LIMIT, constant_steer, constant_steer_runs
from sideslip._papers.botes_lane_change import lane_change, lane_change_runs
from sideslip._papers.botes_sensitivity import MANOEUVRES, motion_changes, sensitivity
from sideslip._papers.botes_signals import brake_keys, swings
from sideslip._papers.claims import Claim, near, undecided
from sideslip._papers.conclusion import Conclusion, Share
from sideslip._papers.experiments import ExperimentRunner, simulate
from sideslip._papers.findings import Findings, PaperFigure, PaperTable, claims_in
from sideslip._papers.paper_run import DEG, PaperRun, peak_sideslip_deg
from sideslip._papers.plots import Curve, Panel, level
from sideslip._papers.sampling import Repetition, Repetitions, repeat, sample
from sideslip._study.metrics import peak

DRAWS = 15

_CITATION = (
    'Botes, Botha and Els, "Real-time lateral stability and steering characteristic control '
    'using non-linear model predictive control"'
)
_ASSUMPTIONS = (
    "The paper's multibody model and tyre are not public, so full_vehicle stands in. Its tyres' "
    "load sensitivity and its roll stiffnesses were chosen so that the rear lets go first, as "
    "the paper describes. That it spins without control is thus an input, not a finding.",
    "The lane change's steering is not printed. Ours is two sine periods of 5 deg at 0.4 Hz.",
    "The 12 nodes, the period of 10 ms and the steering limit of 6 deg are assumed. U is read in "
    "deg/g and sets the front stiffness of the reference model.",
    "Each manoeuvre of Table 4 gains 10 km/h as in Sec. 4.1, since the first two stay inside "
    "the envelope otherwise. The centre of gravity moves by 20% of its distance from the front "
    "axle, on the same tyres.",
    "The shipped scenarios put Table 2's weights on squared degrees, and take the brakes' 100 ms "
    "as dead time. Their brakes pulse. Here, as in botes/hydraulic, the weights are per degree as "
    "printed, but on squared radians, and 70 of the 100 ms are a first-order lag. We chose that "
    "after seeing that it ends the pulses. A table has all four readings; the draws span them.",
    "At constant steer the driver holds the speed. In the lane change the vehicle coasts. Each "
    "draw repeats the mass and noise variations in one manoeuvre of Table 4, in turn.",
    "Misprints: row 2 of (2) has wrong signs, (6) to (9) mean atan and the rear axle's own arm, "
    "(28) and (29) bound magnitudes, and (3) and (4) disagree on U.",
)
_LAG = 0.7
_ROLL_STIFFNESS = 1e5
"""N.m/rad. That of botes_suv's two axles."""
_STABLE = 10.0
"""deg of sideslip."""
_MILD_DRIVE = 0.7


def reproduce(runner: ExperimentRunner, draws: int) -> Findings:
    speed = undecided(
        "Sec. 4.2",
        "The controller runs in real time",
        "7.95 ms a solve",
        "see benchmarks/nmpc.py",
        "It depends on the computer, which the paper does not name.",
    )
    ours = brake_keys(DEG, _LAG)
    items = [
        _brake_sensitivity(),
        *constant_steer(constant_steer_runs(runner, ours)),
        _readings(runner),
        *lane_change(lane_change_runs(runner, ours)),
        speed,
        *sensitivity(runner, ours),
    ]
    drawn = sample(open_inputs.BOTES, draws)
    numbered = [draw | {"manoeuvre": i % len(MANOEUVRES)} for i, draw in enumerate(drawn)]
    repeated = repeat(runner, _repetition, numbered)
    items = repeated.annotate(items)
    return Findings(_CITATION, *_conclusion(repeated), _ASSUMPTIONS, open_inputs.BOTES, items)


def _readings(runner: ExperimentRunner) -> PaperTable:
    """What makes the brakes pulse."""
    units = {"squared degrees": 1, "squared radians": DEG}
    brakes = {"dead time": 0, "mostly lag": _LAG}
    runs = runner.runs(
        {
            (unit, brake): ("botes/braking_only", brake_keys(units[unit], brakes[brake]))
            for unit, brake in itertools.product(units, brakes)
        }
    )
    rows = [[*key, swings(run, *AT_THE_LIMIT)] for key, run in runs.items()]
    header = ["The weights are on", "The brakes' 100 ms are", "Swings in 10 s"]
    return PaperTable("Not in the paper", "Braking alone at constant steer.", header, rows)


def _repetition(draw: open_inputs.Draw) -> Repetition:
    shared = brake_keys(draw["angle_unit"], draw["lag"]) | {
        "plant.tolerance": 1e-4,
        "vehicle.tyre_load_sensitivity": draw["load_sensitivity"],
        "vehicle.roll_stiffness_front": (1 - draw["roll_share"]) * _ROLL_STIFFNESS,
        "vehicle.roll_stiffness_rear": draw["roll_share"] * _ROLL_STIFFNESS,
    }
    turn = shared | {"manoeuvre.acceleration": draw["acceleration"]}
    amplitude = draw["amplitude"] / DEG
    change = shared | {"manoeuvre.amplitude": amplitude, "manoeuvre.frequency": draw["frequency"]}
    runner = ExperimentRunner()
    turns, changes = constant_steer_runs(runner, turn), lane_change_runs(runner, change)
    # The paper's input is three times an ordinary one.
    ordinary = change | {"manoeuvre.amplitude": amplitude / 3}
    gentle = [simulate(f"botes/{s}", ordinary) for s in ("lane_change", "handling_understeer")]
    _, *severe = changes.values()
    turning = peak_sideslip_deg(turns["both"])
    all_wheels = turn | {"vehicle.drive_share_front": 0.5}
    measures = {
        "turn": turning,
        "turn alone": peak_sideslip_deg(turns["none"]),
        "turn, all wheels driven": peak_sideslip_deg(simulate("botes/constant_steer", all_wheels))
        if turning > _STABLE
        else math.nan,
        "change": peak_sideslip_deg(*severe),
        "change alone": peak_sideslip_deg(changes["none"]),
        "severe": _handling_change(*severe),
        "gentle": _handling_change(*gentle),
        **motion_changes(int(draw["manoeuvre"]), turn),
    }
    return Repetition(claims_in([*constant_steer(turns), *lane_change(changes)]), measures)


def _handling_change(stability: PaperRun, *handling: PaperRun) -> float:
    """In percent: the largest change of the peak yaw rate that the handling weights make."""
    ratios = (peak(run["yaw_rate"]) / peak(stability["yaw_rate"]) for run in handling)
    return max((100 * (ratio - 1) for ratio in ratios), key=abs)


def _conclusion(repeated: Repetitions) -> tuple[Conclusion, PaperFigure]:
    column = repeated.column
    turn, change = (column(name) < _STABLE for name in ("turn", "change"))
    mild = column("acceleration") < _MILD_DRIVE
    coasting = Share.of("In the lane change the sideslip stays under 10 deg", change)
    gentle = Share.of(
        "In a gentle lane change the handling weights move the peak yaw rate by over 10%",
        np.abs(column("gentle")) > 10,
    )
    conclusion = Conclusion(
        "One NMPC keeps the vehicle stable at the limit of grip, and its weights change the "
        "handling.",
        [
            Share.of("At constant steer the sideslip stays under 10 deg", turn),
            coasting,
            Share.of(
                "In the lane change the handling weights raise the peak yaw rate by over 10%",
                column("severe") > 10,
            ),
        ],
        f"with less than {_MILD_DRIVE} m/s² of rear drive, and for handling below the limit",
        [
            Share.of("With so little drive it is stable at constant steer", turn[mild]),
            coasting,
            gentle,
        ],
        "Its model has no drive force, and at the limit the weights move the yaw rate either way.",
        [
            Share.of(
                "Where it spins at constant steer, four-wheel drive prevents that",
                column("turn, all wheels driven")[~turn] < _STABLE,
            ),
            Share.of("The noise changes the motion by under 20%", column("noise") < 20),
            Share.of("A mass error of 20% changes it by under 20%", column("mass") < 20),
        ],
    )
    drive, steer = column("acceleration"), column("amplitude")
    slides = [
        Curve("none", drive, column("turn alone"), "points"),
        Curve("nmpc", drive, column("turn"), "points"),
        level("10 deg", drive, _STABLE),
    ]
    handling = [
        Curve("handling weights, gentle", steer / 3, column("gentle"), "points"),
        Curve("handling weights, severe", steer, column("severe"), "points"),
    ]
    panels = [
        Panel("Acceleration [m/s²]", "Peak sideslip [deg]", slides, "Constant steer", log="y"),
        Panel("Steer amplitude [deg]", "Change of peak yaw rate [%]", handling, "Lane change"),
    ]
    caption = "Each point is a draw of the vehicle, the brakes and the manoeuvres."
    return conclusion, PaperFigure("Botes", caption, panels)


def _brake_sensitivity() -> Claim:
    import casadi as ca

    from sideslip._control.nmpc.model import DoubleTrack
    from sideslip._control.nmpc.published import Nmpc

    rates = DoubleTrack(Nmpc()).rates(ca.DM([0, 0, 10]), ca.DM.zeros(4), ca.DM([1, 0, 0, 0]))
    claim = "Yaw acceleration per newton of braking"
    return near("Sec. 3.4", claim, 3.61e-4, float(rates[1]), "rad/s²", within=0.01)
