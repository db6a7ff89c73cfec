"""Jeong and Kwon, section IV: the bus in three manoeuvres, and over its loads and roads."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sideslip._papers.claims import WEIGHTS_NOT_GIVEN, holds, smaller
from sideslip._papers.experiments import NO_CONTROL, Case, ExperimentRunner, Overrides, simulate
from sideslip._papers.findings import Item, PaperFigure, PaperTable
from sideslip._papers.jeong_analysis import CONTROLLERS, KINDS, analysis
from sideslip._papers.paper_run import DEG, Comparison, PaperRun, peak_sideslip_deg, rms_error_deg
from sideslip._papers.plots import Curve, Panel, computed, over_time, paths, zoomed
from sideslip._signals import per_wheel

_LOST = 15.0
"""deg. The sideslip from which a bus has lost its stability."""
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
CONSTANT_SPEED: Overrides = {"manoeuvre.hold_speed": True, "manoeuvre.max_acceleration": 1.0}
"""Table II's "Const. Speed", as far as an engine of 175 kW can hold it."""
WITHIN_GRIP = {f"controllers.{kind}.grip_share": 0.85 for kind in KINDS.values()}


def load_alone(runner: ExperimentRunner) -> Iterator[Item]:
    """Figure 6."""
    loads = analysis().load_cases()
    alone = CONSTANT_SPEED | NO_CONTROL | {"manoeuvre.speed": "72 km/h"}
    runs = runner.runs(
        {n: ("jeong/lane_change", alone | {"vehicle": loads[n]}) for n in ("nominal", "rear")}
    )
    nominal, rear = map(peak_sideslip_deg, runs.values())
    yield holds(
        "Fig. 6",
        "At 72 km/h on a wet road, a load at the rear makes the bus unstable",
        "only that load",
        f"peak sideslip {rear:.3g} against {nominal:.3g} deg",
        nominal < _LOST < rear,
        test="only it passes 15 deg",
        otherwise="It depends on the path and the driver, which the paper does not give.",
    )
    panels = [over_time(signal, runs) for signal in ("yaw_rate", "sideslip")]
    caption = "A double lane change without control, by the load's place."
    yield PaperFigure("Fig. 6", caption, panels)


def _errors(run: PaperRun) -> list[float]:
    return [rms_error_deg(run, name) for name in _ERRORS]


def cases(overrides: Mapping[str, Overrides]) -> dict[str, Case]:
    """The scenarios that have overrides."""
    return {scenario: (f"jeong/{scenario}", keys) for scenario, keys in overrides.items()}


def scenarios(done: Comparison) -> Iterator[Item]:
    """Figures 10 to 12."""
    for scenario, (where, words) in SCENARIOS.items():
        runs = done[scenario]
        alone, *held = map(peak_sideslip_deg, runs.values())
        yield holds(
            where,
            f"In the {words} the bus alone loses stability, and both LQRs keep it",
            "lost; kept",
            "peak sideslip {:.3g}; CLQR {:.3g}, RLQR {:.3g} deg".format(alone, *held),
            max(held) < _LOST < alone,
            test="only the bus alone passes 15 deg",
            otherwise="Our steering was chosen so that the coasting bus does.",
            chosen=True,
        )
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
        yield PaperFigure(where, f"The {words} on a wet road.", _panels(runs), 3)

    turn, change = (
        [3.6 * np.interp(when, done[s][n].time, done[s][n]["vx"]) for n in CONTROLLERS]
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
            otherwise=WEIGHTS_NOT_GIVEN,
        )


def variants(runner: ExperimentRunner) -> PaperTable:
    """The three manoeuvres with other drives, and with a reference that the road can give."""
    changes: dict[str, Overrides] = {
        "constant speed": CONSTANT_SPEED,
        "coasting": {},
        "constant speed, with 0.25 g of drive": {"manoeuvre.hold_speed": True},
        "constant speed, reference within 0.85 of the grip": CONSTANT_SPEED | WITHIN_GRIP,
    }
    rows = []
    for scenario, (_, words) in SCENARIOS.items():
        varied = {label: (f"jeong/{scenario}", keys) for label, keys in changes.items()}
        for label, runs in runner.compare(varied, CONTROLLERS).items():
            for name, run in runs.items():
                values = rms_error_deg(run, "yaw_rate"), peak_sideslip_deg(run), 3.6 * run["vx"][-1]
                rows.append([words, label, name, *values])
    results = [_ERRORS["yaw_rate"], "Peak sideslip [deg]", "Last speed [km/h]"]
    header = ["Manoeuvre", "Variant", "Controller", *results]
    return PaperTable("Not in the paper", "What the drive and the reference change.", header, rows)


def _yaw_rate_error(run: PaperRun) -> np.ndarray:
    return DEG * (run["yaw_rate"] - run["yaw_rate_ref"])


def _panels(runs: dict[str, PaperRun]) -> list[Panel]:
    controlled = {name: runs[name] for name in CONTROLLERS}

    def total(label: str, shown: dict[str, PaperRun], signals: Sequence[str]) -> Panel:
        return computed(label, shown, lambda run: 1e-3 * np.sum([run[s] for s in signals], axis=0))

    return [
        over_time("steer_driver", runs),
        paths(runs),
        computed("Yaw-rate error [deg/s]", controlled, _yaw_rate_error),
        zoomed(over_time("yaw_rate", runs)),
        zoomed(over_time("sideslip", runs)),
        over_time("vx", runs),
        total("Left brakes [kN·m]", controlled, ("brake_torque_fl", "brake_torque_rl")),
        total("Right brakes [kN·m]", controlled, ("brake_torque_fr", "brake_torque_rr")),
        total("Side force [kN]", runs, per_wheel("fy")),
    ]


def _swept_run(scenario: str, kind: str, mu: float, vehicle: dict[str, float]) -> list[float]:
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
    grid = itertools.product(_SWEPT, (_DRY, _WET), KINDS.values(), _VARIED)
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
        yield PaperFigure(where, f"The {SCENARIOS[scenario][1]} over load and friction.", panels, 4)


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
        otherwise=WEIGHTS_NOT_GIVEN,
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
            otherwise=WEIGHTS_NOT_GIVEN,
        )
