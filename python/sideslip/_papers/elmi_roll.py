"""Elmi, Ohadi and Samadi: does a steering LQR gain from having roll in its model?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sideslip._papers.claims import Claim, holds, listed, smaller
from sideslip._papers.experiments import NO_CONTROL, ExperimentRunner, Overrides
from sideslip._papers.findings import Item, PaperFigure, PaperTable
from sideslip._papers.paper_run import DEG, PaperRun
from sideslip._papers.plots import over_time, zoomed
from sideslip._scenario.load import load_scenario
from sideslip._scenario.resolved import resolve
from sideslip._study.metrics import peak

_CONTROLLERS: dict[str, Overrides] = {
    "2DOF": {"controller.type": "elmi_2dof"},
    "3DOF": {"controller.type": "elmi_3dof"},
}
_QUANTITIES = (("yaw-rate error", "rad/s"), ("sideslip", "rad"), ("roll", "deg"))
_ERROR, _SIDESLIP, _ROLL = range(3)
_PERIOD = 2 * math.pi / 5
_WITHIN = 0.25
_NEGLIGIBLE = 0.1
_UNKNOWN = "The paper gives neither R nor the friction that bounds its reference."
_CREST = 0.9
"""The steering is at its crest above this share of its amplitude."""
_MISSES = {
    ("Table 2", _ROLL): "At 10 m/s, following (16) takes twice the printed roll even when steady."
}


class _Printed(NamedTuple):
    scenario: str
    caption: str
    rows: dict[int, tuple[float, ...]]
    """By speed: the quantities of the 2DOF design, then those of the 3DOF one."""


_TABLES = {
    "Table 1": _Printed(
        "elmi/roll_oversteer",
        "The oversteering vehicle",
        {
            10: (0.071, 0.070, 11.08, 0.096, 0.068, 10.77),
            20: (0.033, 0.079, 9.55, 0.044, 0.079, 9.37),
            30: (0.023, 0.093, 8.79, 0.035, 0.094, 8.79),
        },
    ),
    "Table 2": _Printed(
        "elmi/roll_understeer",
        "The understeering vehicle",
        {
            10: (0.051, 0.065, 4.27, 0.056, 0.068, 4.24),
            20: (0.035, 0.090, 8.81, 0.047, 0.090, 8.35),
            30: (0.026, 0.101, 13.32, 0.034, 0.100, 13.17),
        },
    ),
    "Table 3": _Printed(
        "elmi/roll_weighted",
        "The oversteering vehicle, with twenty times the weight on roll",
        {
            10: (0.071, 0.070, 11.08, 0.385, 0.047, 7.04),
            30: (0.023, 0.093, 8.79, 0.042, 0.092, 8.67),
        },
    ),
}

Peaks = dict[str, np.ndarray]
"""By table; then by speed, design and quantity."""


def study(runner: ExperimentRunner, inputs: Overrides, j_turn: Overrides) -> list[Item]:
    """Tables 1 to 3, and figures 2 to 5, with overrides for every run and for the J-turn."""
    turn = {"turn": ("elmi/roll_j_turn", inputs | j_turn)}
    turns = runner.compare(turn, {"none": NO_CONTROL, **_CONTROLLERS})["turn"]
    paper = {w: np.reshape(list(table.rows.values()), (-1, 2, 3)) for w, table in _TABLES.items()}
    ours = {where: _table_peaks(runner, table, inputs) for where, table in _TABLES.items()}
    claims = [_balance(), *_values(paper, ours), *_conclusions(paper, ours), *_j_turn(turns)]
    panels = [
        zoomed(over_time(s, turns, reference=turns["2DOF"] if s == "yaw_rate" else None))
        for s in ("steer", "yaw_rate", "sideslip", "roll")
    ]
    figure = PaperFigure("Fig. 2 to 5", "The J-turn of the oversteering vehicle at 30 m/s.", panels)
    return [*claims, *(_table(where, paper[where], ours[where]) for where in _TABLES), figure]


def _table_peaks(runner: ExperimentRunner, table: _Printed, inputs: Overrides) -> np.ndarray:
    cases = {speed: (table.scenario, inputs | {"manoeuvre.speed": speed}) for speed in table.rows}
    by_speed = runner.compare(cases, _CONTROLLERS).values()
    return np.array([[_peaks(run) for run in runs.values()] for runs in by_speed])


def _peaks(run: PaperRun) -> list[float]:
    """The quantities over the last two periods; the error only at the steering's crests."""
    rows = run.time >= run.time[-1] - 2 * _PERIOD
    crests = rows & (np.abs(run["steer_driver"]) > _CREST * peak(run["steer_driver"]))
    error = run["yaw_rate"] - run["yaw_rate_ref"]
    return [peak(error[crests]), peak(run["sideslip"][rows]), DEG * peak(run["roll"][rows])]


def _balance() -> Claim:
    gradient = resolve(load_scenario({"vehicle": "elmi_suv"})).vehicle.understeer_gradient
    return holds(
        "Table 4",
        "The vehicle of Table 4 oversteers",
        "oversteers",
        f"understeer gradient {gradient:+.3g} rad per m/s²",
        gradient < 0,
        test="a negative gradient",
        otherwise="So Table 4 is our understeering vehicle, and its mirror image the other.",
    )


def _values(paper: Peaks, ours: Peaks) -> Iterator[Claim]:
    for where, table in _TABLES.items():
        speeds = ", ".join(map(str, table.rows))
        for i, (name, unit) in enumerate(_QUANTITIES):
            theirs, mine = paper[where][:, 1, i], ours[where][:, 1, i]
            yield holds(
                where,
                f"Peak {name} of the 3DOF design at {speeds} m/s",
                f"{listed(theirs)} {unit}",
                f"{listed(mine)} {unit}",
                np.allclose(mine, theirs, rtol=_WITHIN),
                test="each within 25%",
                otherwise=_MISSES.get((where, i), _UNKNOWN),
            )


def _roll_saved(peaks: np.ndarray) -> np.ndarray:
    """By speed: the share of the roll that the 3DOF design saves."""
    return 1 - peaks[:, 1, _ROLL] / peaks[:, 0, _ROLL]


def _conclusions(paper: Peaks, ours: Peaks) -> Iterator[Claim]:
    theirs, mine = (np.concatenate([peaks["Table 1"], peaks["Table 2"]]) for peaks in (paper, ours))
    wins = [int(np.sum(p[:, 0, _ERROR] < p[:, 1, _ERROR])) for p in (theirs, mine)]
    yield holds(
        "Table 1, 2",
        "The 2DOF design always has the smaller yaw-rate error",
        f"in {wins[0]} of {len(theirs)}",
        f"in {wins[1]} of {len(mine)}",
        wins[1] == len(mine),
        test="in every row",
        otherwise=_UNKNOWN,
    )
    yield holds(
        "Table 1, 2",
        "Roll in the model hardly lessens the roll",
        f"by at most {_roll_saved(theirs).max():.0%}",
        f"by at most {_roll_saved(mine).max():.0%}",
        _roll_saved(mine).max() < _NEGLIGIBLE,
        test="by under 10%",
        otherwise=_UNKNOWN,
    )
    theirs, mine = _roll_saved(paper["Table 3"]), _roll_saved(ours["Table 3"])
    errors = ours["Table 3"][0, :, _ERROR]
    yield holds(
        "Table 3",
        "At 10 m/s a heavy weight on roll lessens it, but spoils the tracking",
        f"{theirs[0]:.0%} less; error {listed(paper['Table 3'][0, :, _ERROR])} rad/s",
        f"{mine[0]:.0%} less; error {listed(errors)} rad/s",
        mine[0] > _NEGLIGIBLE and errors[1] > 2 * errors[0],
        test="over 10% less roll, and over twice the error",
    )
    yield holds(
        "Table 3",
        "At 30 m/s steering cannot lessen the roll",
        f"{theirs[1]:.0%} less",
        f"{mine[1]:.0%} less",
        mine[1] < _NEGLIGIBLE,
        test="under 10% less roll",
        otherwise="Our controller gives up yaw rate, and so roll, at this speed too.",
    )


def _j_turn(turns: dict[str, PaperRun]) -> Iterator[Claim]:
    errors = [DEG * turns[name].metrics["rms_tracking_error"] for name in _CONTROLLERS]
    yield smaller(
        "Fig. 3",
        "The 2DOF design tracks best in the J-turn",
        "best",
        "RMS error {:.3g} against {:.3g} deg/s".format(*errors),
        errors[0],
        errors[1],
    )
    for where, signal in (("Fig. 4", "sideslip"), ("Fig. 5", "roll")):
        peaks = [DEG * peak(turns[name][signal]) for name in _CONTROLLERS]
        yield holds(
            where,
            f"The two designs give much the same {signal}",
            "no significant difference",
            "peak {:.3g} and {:.3g} deg".format(*peaks),
            abs(peaks[1] / peaks[0] - 1) < _NEGLIGIBLE,
            test="within 10% of each other",
            otherwise=_UNKNOWN,
        )


def _table(where: str, paper: np.ndarray, ours: np.ndarray) -> PaperTable:
    header = ["Speed [m/s]", "Design"]
    for name, unit in _QUANTITIES:
        header += [f"Paper: {name} [{unit}]", "Ours"]
    rows = [
        [speed, name, *np.column_stack([paper[i, j], ours[i, j]]).ravel().tolist()]
        for i, speed in enumerate(_TABLES[where].rows)
        for j, name in enumerate(_CONTROLLERS)
    ]
    return PaperTable(
        where, f"{_TABLES[where].caption}: steady peaks in harmonic steering.", header, rows
    )
