"""Jeong and Kwon, section IV: the bus in three manoeuvres, and over its loads and roads."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sideslip._papers.experiments import ExperimentRunner, Trace, simulate
from sideslip._papers.findings import (
    Curve,
    Figure,
    Item,
    Panel,
    PaperTable,
    by_choice,
    holds,
    smaller,
)
from sideslip._papers.jeong_analysis import CONTROLLERS, analysis
from sideslip._papers.plots import DEG, over_time, paths, zoomed
from sideslip._signals import per_wheel
from sideslip._study.metrics import rms

_LOST = math.radians(15)
"""The sideslip from which a bus has lost its stability."""
SCENARIOS = {
    "j_turn": ("Fig. 10", "J-turn"),
    "lane_change": ("Fig. 11", "double lane change"),
    "sine_with_dwell": ("Fig. 12", "sine with dwell"),
}
_SWEPT = {"lane_change": "Fig. 13", "sine_with_dwell": "Fig. 14"}
_STEPS = np.linspace(-1, 1, 7).tolist()
_NOMINAL = len(_STEPS) // 2
_VARIED = {"cg_to_front": "Front axle to centre [m]", "mass": "Mass [kg]"}
_DRY, _WET = 0.85, 0.5
_ERRORS = {"yaw_rate": "RMS yaw-rate error [deg/s]", "sideslip": "RMS sideslip error [deg]"}
_OUT_OF_REACH = (
    "The weights are assumed, and the paper's reference ignores friction, so it is out of reach "
    "here. The report also has these runs with a reference within the grip."
)
CONSTANT_SPEED: dict[str, Any] = {"manoeuvre.hold_speed": True, "manoeuvre.max_acceleration": 1.0}
"""Table II's "Const. Speed", as far as an engine of 175 kW can hold it."""
WITHIN_GRIP = {f"controllers.{kind}.grip_share": 0.85 for kind in CONTROLLERS.values()}

Runs = dict[tuple[str, str], Trace]
"""By scenario and controller."""


def load_alone(runner: ExperimentRunner) -> Iterator[Item]:
    """Figure 6."""
    loads, alone = (
        analysis().load_cases(),
        CONSTANT_SPEED | {"controller.type": "none", "manoeuvre.speed": "72 km/h"},
    )
    runs = runner.runs(
        {n: ("jeong/lane_change", alone | {"vehicle": loads[n]}) for n in ("nominal", "rear")}
    )
    nominal, rear = (run.metrics["peak_sideslip"] for run in runs.values())
    yield holds(
        "Fig. 6",
        "At 72 km/h on a wet road, a load at the rear makes the bus unstable",
        "only that load",
        f"peak sideslip {DEG * rear:.3g} against {DEG * nominal:.3g} deg",
        nominal < _LOST < rear,
        test="only it passes 15 deg",
        otherwise="It depends on the path and the driver, which the paper does not give.",
    )
    panels = [over_time(signal, runs) for signal in ("yaw_rate", "sideslip")]
    yield Figure("Fig. 6", "A double lane change without control, by the load's place.", panels)


def _errors(run: Trace) -> list[float]:
    return [DEG * rms(run[name] - run[f"{name}_ref"]) for name in _ERRORS]


def drive(
    runner: ExperimentRunner, kinds: dict[str, str], overrides: dict[str, dict[str, Any]]
) -> Runs:
    """Run each scenario that has overrides with each of these controllers."""
    return runner.runs(
        {
            (scenario, name): (f"jeong/{scenario}", keys | {"controller.type": kind})
            for scenario, keys in overrides.items()
            for name, kind in kinds.items()
        }
    )


def scenarios(done: Runs) -> Iterator[Item]:
    """Figures 10 to 12."""
    for scenario, (where, words) in SCENARIOS.items():
        runs = {name: done[scenario, name] for name in ("none", *CONTROLLERS)}
        alone, *held = (DEG * run.metrics["peak_sideslip"] for run in runs.values())
        kept = holds(
            where,
            f"In the {words} the bus alone loses stability, and both LQRs keep it",
            "lost; kept",
            "peak sideslip {:.3g}; CLQR {:.3g}, RLQR {:.3g} deg".format(alone, *held),
            max(held) < DEG * _LOST < alone,
            test="only the bus alone passes 15 deg",
            otherwise="Our steering was chosen so that the coasting bus does.",
        )
        yield by_choice(kept)
        plain, robust = (_errors(runs[name]) for name in CONTROLLERS)
        yield smaller(
            where,
            "The RLQR has the smaller yaw-rate error and sideslip",
            "both smaller",
            f"RMS error {robust[0]:.3g} against {plain[0]:.3g} deg/s; "
            f"peak {held[1]:.3g} against {held[0]:.3g} deg",
            [robust[0], held[1]],
            [plain[0], held[0]],
            otherwise=_OUT_OF_REACH,
        )
        yield Figure(where, f"The {words} on a wet road.", _panels(runs), 3)

    turn, change = (
        [3.6 * np.interp(when, done[s, n].time, done[s, n]["vx"]) for n in CONTROLLERS]
        for s, when in (("j_turn", math.inf), ("lane_change", 6))
    )
    for where, claim, speeds, slower in (
        ("Fig. 10f", "The CLQR ends the J-turn more slowly", turn, 0),
        ("Fig. 11f", "The RLQR has braked more by 6 s of the lane change", change, 1),
    ):
        yield smaller(
            where,
            claim,
            f"{list(CONTROLLERS)[slower]} slower",
            "CLQR {:.3g}, RLQR {:.3g} km/h".format(*speeds),
            speeds[slower],
            speeds[1 - slower],
            otherwise="It depends on the weights, which the paper does not give.",
        )


def variants(runner: ExperimentRunner) -> PaperTable:
    """The three manoeuvres with other drives, and with a reference that the road can give."""
    changes = {
        "constant speed": CONSTANT_SPEED,
        "coasting": {},
        "constant speed, with 0.25 g of drive": {"manoeuvre.hold_speed": True},
        "constant speed, reference within 0.85 of the grip": CONSTANT_SPEED | WITHIN_GRIP,
    }
    rows = [
        [
            SCENARIOS[scenario][1],
            label,
            name,
            _errors(run)[0],
            DEG * run.metrics["peak_sideslip"],
            3.6 * run["vx"][-1],
        ]
        for scenario in SCENARIOS
        for label, keys in changes.items()
        for (_, name), run in drive(runner, CONTROLLERS, {scenario: keys}).items()
    ]
    results = [_ERRORS["yaw_rate"], "Peak sideslip [deg]", "Last speed [km/h]"]
    header = ["Manoeuvre", "Variant", "Controller", *results]
    return PaperTable("Not in the paper", "What the drive and the reference change.", header, rows)


def _panels(runs: dict[str, Trace]) -> list[Panel]:
    controlled = {name: runs[name] for name in CONTROLLERS}

    def combined(label: str, factor: float, shown: dict[str, Trace], **terms: float) -> Panel:
        curves = [
            Curve(name, run.time, factor * np.dot(list(terms.values()), [run[s] for s in terms]))
            for name, run in shown.items()
        ]
        return Panel("Time [s]", label, curves)

    return [
        over_time("steer_driver", runs),
        paths(runs),
        combined("Yaw-rate error [deg/s]", DEG, controlled, yaw_rate=1, yaw_rate_ref=-1),
        zoomed(over_time("yaw_rate", runs)),
        zoomed(over_time("sideslip", runs)),
        over_time("vx", runs),
        combined("Left brakes [kN·m]", 1e-3, controlled, brake_torque_fl=1, brake_torque_rl=1),
        combined("Right brakes [kN·m]", 1e-3, controlled, brake_torque_fr=1, brake_torque_rr=1),
        combined("Side force [kN]", 1e-3, runs, **dict.fromkeys(per_wheel("fy"), 1)),
    ]


def _swept_run(scenario: str, kind: str, mu: float, vehicle: dict[str, Any]) -> list[float]:
    overrides = CONSTANT_SPEED | {"controller.type": kind, "road.mu": mu, "vehicle": vehicle}
    run = simulate(f"jeong/{scenario}", overrides)
    return [math.nan] * len(_ERRORS) if run.error else _errors(run)


def sweeps(runner: ExperimentRunner) -> Iterator[Item]:
    """Figures 13 and 14."""
    bus = analysis()
    buses = {
        "cg_to_front": [bus.loaded(shift=step) for step in _STEPS],
        "mass": [bus.loaded(load=step) for step in _STEPS],
    }
    grid = itertools.product(_SWEPT, (_DRY, _WET), CONTROLLERS.values(), _VARIED)
    done = runner.map(
        _swept_run,
        {
            (scenario, mu, kind, key, i): (scenario, kind, mu, vehicle)
            for scenario, mu, kind, key in grid
            for i, vehicle in enumerate(buses[key])
        },
    )
    shape = (len(_SWEPT), 2, len(CONTROLLERS), len(_VARIED), len(_STEPS), len(_ERRORS))
    for (scenario, where), by_road in zip(
        _SWEPT.items(), np.reshape(list(done.values()), shape), strict=True
    ):
        yield from _sweep_claims(where, *by_road)
        panels = [
            Panel(
                _VARIED[key],
                label,
                [
                    Curve(name, [v[key] for v in buses[key]], errors[c, k, :, e], "marked")
                    for c, name in enumerate(CONTROLLERS)
                ],
                f"friction {mu}",
            )
            for mu, errors in zip((_DRY, _WET), by_road, strict=True)
            for k, key in enumerate(_VARIED)
            for e, label in enumerate(_ERRORS.values())
        ]
        yield Figure(where, f"The {SCENARIOS[scenario][1]} over load and friction.", panels, 4)


def _sweep_claims(where: str, dry: np.ndarray, wet: np.ndarray) -> Iterator[Item]:
    """Each array is by controller, varied parameter, step and error."""

    def against(plain: np.ndarray, robust: np.ndarray) -> str:
        return (
            f"RLQR {robust[0]:.3g} deg/s and {robust[1]:.3g} deg; "
            f"CLQR {plain[0]:.3g} and {plain[1]:.3g}"
        )

    plain, robust = dry[:, 0, _NOMINAL]
    yield holds(
        where,
        "For the nominal bus and road the CLQR is as good as the RLQR",
        "as good",
        against(plain, robust),
        np.all(plain <= 1.25 * robust),
        test="neither of its RMS errors is over 25% larger",
        otherwise="It depends on the weights, which the paper does not give.",
    )
    plain, robust = wet[:, 0, _NOMINAL]
    yield smaller(
        where,
        "On the wet road the RLQR is better even for the nominal bus",
        "better",
        against(plain, robust),
        robust,
        plain,
        otherwise=_OUT_OF_REACH,
    )
    for road, errors in (("nominal", dry), ("wet", wet)):
        plain, robust = np.ptp(errors, axis=(1, 2))
        yield smaller(
            where,
            f"On the {road} road the RLQR's errors vary less with the load",
            "less",
            f"ranges: {against(plain, robust)}",
            robust,
            plain,
            otherwise="It depends on the weights, which the paper does not give.",
        )
