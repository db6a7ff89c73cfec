"""Omar et al.: LQI against PID in a slalom with a crosswind, on a dry and a wet road."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sideslip._papers import open_inputs
from sideslip._papers.claims import Claim, holds, smaller, undecided
from sideslip._papers.conclusion import Conclusion, Share
from sideslip._papers.experiments import NO_CONTROL, Case, ExperimentRunner, Overrides
from sideslip._papers.findings import Findings, PaperFigure, PaperTable
from sideslip._papers.paper_run import DEG, Comparison, PaperRun, peak_sideslip_deg, rms_error_deg
from sideslip._papers.plots import Panel, level, over_time, points
from sideslip._papers.sampling import Repetition, Repetitions, repeat, sample
from sideslip._study.metrics import rms

DRAWS = 40

_CITATION = (
    'Omar, Saadon, Ghazali, Aripin and Soon, "Analysis of a Linear Design for a Sports Utility '
    'Vehicle in Slalom Manoeuvres"'
)
_ASSUMPTIONS = (
    "The paper gives no gains, slalom, wind or tyres; those of scenarios/omar stand in. Both "
    "controllers aim for the same bandwidth, and the PIDs are tuned by a phase-margin rule.",
    "Its tables have no units, and Table III nearly repeats Table II, so only their order is "
    "judged. Our errors are in deg/s and deg.",
    "The driver holds the speed, and the yaw moment is ideal. (3), (5), (9), (10), (13) and the "
    "matrix under (31) are garbled in print, so the model is derived anew.",
)
_ROADS = ("dry", "wet")
_CONTROLLERS: dict[str, Overrides] = {
    "PID": {"controller.type": "omar_pid"},
    "LQI": {"controller.type": "omar_lqi"},
}
_TABLES = {
    "yaw_rate": ("Table II", {"dry": (2.428224, 0.1555), "wet": (12.0263, 0.258184)}),
    "sideslip": ("Table III", {"dry": (2.421788, 0.155124), "wet": (11.91163, 0.256117)}),
}
"""The paper's RMS errors: PID, LQI."""
_CALM, _WINDY, _AFTER = (0, 4), (4, 7), (7, math.inf)
"""s."""
_TRACKING = 0.1
_YAW_INERTIA = 2488.0
"""kg.m2. Table I."""
_MAX_SIDESLIP = 10.0
"""deg."""
_TUNING = "A PID that is tuned for the LQI's bandwidth copes; the paper's gains are not given."


def reproduce(runner: ExperimentRunner, draws: int) -> Findings:
    runs = runner.compare(_cases({}), {"none": NO_CONTROL, **_CONTROLLERS})
    repeated = repeat(runner, _repetition, sample(open_inputs.OMAR, draws))
    items = repeated.annotate([*_claims(runs), *_exhibits(runs)])
    return Findings(_CITATION, *_conclusion(repeated), _ASSUMPTIONS, open_inputs.OMAR, items)


def _cases(overrides: Overrides) -> dict[str, Case]:
    return {road: (f"omar/slalom_{road}", overrides) for road in _ROADS}


def _claims(runs: Comparison) -> list[Claim]:
    return [
        *_tracking(runs),
        *_errors(runs, "yaw_rate"),
        *_stability(runs),
        *_errors(runs, "sideslip"),
    ]


def _repetition(draw: open_inputs.Draw) -> Repetition:
    overrides: Overrides = {
        "manoeuvre.amplitude": draw["amplitude"] / DEG,
        "manoeuvre.frequency": draw["frequency"],
        "signals.wind_force.value": [0, draw["wind"], 0],
        "signals.wind_moment.value": [0, draw["wind"] * draw["wind_arm"], 0],
        "controllers.omar_pid.bandwidth": draw["pid"],
        "controllers.omar_lqi.r": (draw["lqi"] * _YAW_INERTIA) ** -2,
    }
    runs = ExperimentRunner().compare(_cases(overrides), _CONTROLLERS)
    errors = np.array([_rms_errors(runs[road], "yaw_rate") for road in _ROADS])
    measures = {
        f"{name} sideslip": peak_sideslip_deg(*(runs[road][name] for road in _ROADS))
        for name in _CONTROLLERS
    }
    measures["error ratio"] = float(np.max(errors[:, 1] / errors[:, 0]))
    return Repetition(_claims(runs), measures)


def _conclusion(repeated: Repetitions) -> tuple[Conclusion, PaperFigure]:
    ratio = repeated.column("error ratio")
    faster = repeated.column("lqi") / repeated.column("pid")
    pid, lqi = (repeated.column(f"{name} sideslip") > _MAX_SIDESLIP for name in _CONTROLLERS)
    conclusion = Conclusion(
        "In a slalom with a crosswind, an LQI tracks the yaw rate better than a PID, which loses "
        "the vehicle.",
        [
            Share.of("The LQI has the smaller RMS error on both roads", ratio < 1),
            Share.of("The PID passes 10 deg of sideslip, and the LQI does not", pid & ~lqi),
        ],
        "for the tracking, and if the LQI has at least the PID's bandwidth",
        [Share.of("Such an LQI has the smaller error", ratio[faster >= 1] < 1)],
        "The tuning decides, and a tuned PID keeps the vehicle.",
        [Share.of("The PID stays within 10 deg of sideslip", ~pid)],
    )
    curves = points(faster, ratio, {"PID keeps the vehicle": ~pid, "PID loses it": pid})
    curves.append(level("equal errors", faster, 1))
    panel = Panel("Bandwidth, LQI over PID", "RMS yaw-rate error, LQI over PID", curves, log="xy")
    caption = "Each point is a draw of slalom, wind and gains, on the road that suits the LQI less."
    return conclusion, PaperFigure("Omar", caption, [panel])


def _rms_errors(runs: dict[str, PaperRun], signal: str) -> list[float]:
    return [rms_error_deg(runs[name], signal) for name in _CONTROLLERS]


def _relative_error(run: PaperRun, span: tuple[float, float]) -> float:
    rows = (run.time >= span[0]) & (run.time < span[1])
    desired = run["yaw_rate_ref"][rows]
    return rms(run["yaw_rate"][rows] - desired) / rms(desired)


def _tracking(runs: Comparison) -> Iterator[Claim]:
    calm = [_relative_error(runs["dry"][name], _CALM) for name in _CONTROLLERS]
    yield holds(
        "Fig. 4",
        "Both track the yaw rate until the wind begins",
        "both track",
        "error: PID {:.1%}, LQI {:.1%}".format(*calm),
        max(calm) < _TRACKING,
        test="RMS errors under 10% of the reference",
    )
    pid, lqi = (
        [_relative_error(runs[road][name], span) for road in _ROADS]
        for name, span in (("PID", _AFTER), ("LQI", _WINDY))
    )
    yield holds(
        "Fig. 4, 5",
        "The PID loses the reference in the wind, until the end",
        "does not track",
        "error after the wind: dry {:.1%}, wet {:.1%}".format(*pid),
        min(pid) >= _TRACKING,
        test="an RMS error over 10% of the reference on both roads",
        otherwise=_TUNING,
    )
    yield holds(
        "Fig. 4, 5",
        "The LQI tracks through the wind",
        "tracks",
        "error: dry {:.1%}, wet {:.1%}".format(*lqi),
        max(lqi) < _TRACKING,
        test="an RMS error under 10% of the reference on both roads",
    )


def _stability(runs: Comparison) -> Iterator[Claim]:
    pid, lqi = ([peak_sideslip_deg(runs[road][name]) for road in _ROADS] for name in _CONTROLLERS)
    yield holds(
        "Fig. 6, 7",
        "With the PID the vehicle loses stability",
        "sideslip past 10 deg",
        "peak: dry {:.2g}, wet {:.2g} deg".format(*pid),
        min(pid) > _MAX_SIDESLIP,
        test="it passes 10 deg on both roads",
        otherwise=_TUNING,
    )
    yield holds(
        "Fig. 6, 7",
        "The LQI restrains the sideslip",
        "within 10 deg",
        "peak: dry {:.2g}, wet {:.2g} deg".format(*lqi),
        max(lqi) <= _MAX_SIDESLIP,
        test="it stays within 10 deg on both roads",
    )


def _errors(runs: Comparison, signal: str) -> Iterator[Claim]:
    where, paper = _TABLES[signal]
    ours = {road: _rms_errors(runs[road], signal) for road in _ROADS}
    what = signal.replace("_", "-")
    for road in _ROADS:
        yield smaller(
            where,
            f"The LQI has the smaller {what} error on the {road} road",
            "PID {:.3g}, LQI {:.3g}".format(*paper[road]),
            "PID {:.3g}, LQI {:.3g}".format(*ours[road]),
            ours[road][1],
            ours[road][0],
            otherwise="It depends on the gains, which the paper does not give.",
        )
    yield undecided(
        where,
        f"How much the wet road adds to the {what} error",
        _growth(paper["dry"], paper["wet"]),
        _growth(ours["dry"], ours["wet"]),
        "It depends on how near the slalom comes to the grip, and the slalom is not given.",
    )


def _growth(dry: Sequence[float], wet: Sequence[float]) -> str:
    return f"PID {wet[0] / dry[0] - 1:+.0%}, LQI {wet[1] / dry[1] - 1:+.0%}"


def _exhibits(runs: Comparison) -> Iterator[PaperFigure | PaperTable]:
    for signal, figures in (("yaw_rate", "Fig. 4, 5"), ("sideslip", "Fig. 6, 7")):
        where, paper = _TABLES[signal]
        what = signal.replace("_", " ")
        panels = [
            over_time(
                signal,
                {n: runs[road][n] for n in names},
                reference=runs[road]["LQI"],
                title=f"{road} road{title}",
            )
            for title, names in (("", _CONTROLLERS), (", and without control", runs["dry"]))
            for road in _ROADS
        ]
        yield PaperFigure(figures, f"The {what}. The wind blows from 4 to 7 s.", panels)
        yield PaperTable(
            where,
            f"RMS error of the {what}.",
            ["Road", "PID, paper", "LQI, paper", "PID, ours", "LQI, ours"],
            [[road, *paper[road], *_rms_errors(runs[road], signal)] for road in _ROADS],
        )
