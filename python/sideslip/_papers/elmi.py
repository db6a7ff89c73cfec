"""Elmi, Ohadi and Samadi: a robust steering LQR against the nominal one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from sideslip._papers import elmi_roll
from sideslip._papers.experiments import ExperimentRunner, Trace
from sideslip._papers.findings import (
    Claim,
    Figure,
    Findings,
    Table,
    holds,
    listed,
    smaller,
)
from sideslip._papers.plots import DEG, over_time, zoomed
from sideslip._study.design import design
from sideslip._study.metrics import SPIN_ANGLE, peak, rms

_CITATION = (
    'Elmi, Ohadi and Samadi, "Active front-steering control of a sport utility vehicle using a '
    'robust linear quadratic regulator method, with emphasis on the roll dynamics"'
)
_ASSUMPTIONS = (
    "The friction, the steering lock, the J-turn's angle and the Pacejka coefficients are not "
    "given; those of scenarios/elmi stand in.",
    "The weights are Q = diag(1, 100, 500), which give the printed gain (40b); those of (39) do "
    'not. "robust" has the printed gain (40a), and "our LMI" the gain that we solve for.',
)
_PRINTED = {"LQR": (0.0051, 2.1940, -5.0), "robust": (0.0899, 4.8466, -2.706)}
_CONTROLLERS: dict[str, dict[str, Any]] = {
    "none": {"controller.type": "none"},
    "LQR": {"controller.type": "elmi_lqr"},
    "robust": {"controller.type": "elmi_robust", "controller.gain": _PRINTED["robust"]},
    "our LMI": {"controller.type": "elmi_robust"},
}
_CASES = {
    "harmonic_slow": ("Fig. 6a", "at 10 m/s on linear tyres"),
    "harmonic": ("Fig. 6b", "at 30 m/s on linear tyres"),
    "harmonic_pacejka": ("Fig. 7a", "at 30 m/s on Pacejka tyres"),
    "j_turn": ("Fig. 7c", "in the J-turn"),
}

Runs = dict[str, dict[str, Trace]]
"""By case and controller."""


def reproduce(runner: ExperimentRunner) -> Findings:
    roll_claims, roll_exhibits = elmi_roll.study(runner)
    done = runner.runs(
        {
            (case, name): (f"elmi/{case}", overrides)
            for case in _CASES
            for name, overrides in _CONTROLLERS.items()
        }
    )
    runs = {case: {name: done[case, name] for name in _CONTROLLERS} for case in _CASES}
    claims = [*roll_claims, *_gains(), *_tracking(runs), *_effort_and_stability(runs)]
    return Findings(_CITATION, _ASSUMPTIONS, claims, [*roll_exhibits, *_exhibits(runs)])


def _gains() -> Iterator[Claim]:
    designs = {n: design("elmi/harmonic", _CONTROLLERS[n]) for n in ("LQR", "robust", "our LMI")}
    stated = design("elmi/harmonic", _CONTROLLERS["LQR"] | {"controller.q": [100, 500, 500]})
    for where, claim, printed, ours, otherwise in (
        (
            "(39), (40b)",
            "The printed weights give the LQR's gain",
            "LQR",
            stated,
            "See the next row.",
        ),
        ("(40b)", "The LQR's gain, with Q = diag(1, 100, 500)", "LQR", designs["LQR"], ""),
        (
            "(40a)",
            "The robust gain",
            "robust",
            designs["our LMI"],
            "The printed problem has no minimum, so its answer depends on the solver. Ours "
            "bounds the cost at every vertex.",
        ),
    ):
        yield holds(
            where,
            claim,
            listed(_PRINTED[printed], ".4g"),
            listed(ours.gain, ".4g"),
            np.allclose(ours.gain, _PRINTED[printed], rtol=0.01),
            test="each element within 1%",
            otherwise=otherwise,
        )
    worst = [np.asarray(designs[name].vertex_poles).real.max() for name in ("robust", "our LMI")]
    yield holds(
        "(35) to (38)",
        "The robust gain is stable for 50% of speed and 20% of stiffness",
        "stable",
        "worst pole {:.3g}; our LMI {:.3g} 1/s".format(*worst),
        max(worst) < 0,
        test="all 16 vertices are stable",
    )


def _error(runs: dict[str, Trace], name: str) -> float:
    """The RMS yaw-rate error in deg/s. Without control, the LQR's reference counts."""
    run, guide = runs[name], runs["LQR" if name == "none" else name]
    return DEG * rms(run["yaw_rate"] - np.interp(run.time, guide.time, guide["yaw_rate_ref"]))


def _tracking(runs: Runs) -> Iterator[Claim]:
    for case, (where, words) in _CASES.items():
        lqr, robust, lmi = (_error(runs[case], name) for name in ("LQR", "robust", "our LMI"))
        yield smaller(
            where,
            f"The robust LQR tracks better {words}",
            "better",
            f"RMS error {robust:.3g} against {lqr:.3g} deg/s; our LMI {lmi:.3g}",
            robust,
            lqr,
            otherwise="Its integral gain is half the LQR's, so a lasting error fades more slowly.",
        )
    fast = runs["harmonic"]
    lqr, robust = (
        _error(fast, name) / (DEG * rms(fast[name]["yaw_rate_ref"])) for name in ("LQR", "robust")
    )
    yield holds(
        "Fig. 6b",
        "At 30 m/s the robust LQR is an ideal tracker, and the LQR is 10% off",
        "0% and 10%",
        f"{robust:.0%} and {lqr:.0%} of the reference, RMS",
        robust < 0.05 <= lqr < 0.15,
        test="each within 5 points",
        otherwise="The two gains act alike here.",
    )
    errors = [(_error(runs[c], "LQR"), _error(runs[c], "none")) for c in list(_CASES)[2:]]
    yield holds(
        "Fig. 7a, c",
        "On Pacejka tyres the LQR tracks worse than no control",
        "worse",
        "; ".join(f"{lqr:.3g} against {alone:.3g} deg/s" for lqr, alone in errors),
        all(lqr > alone for lqr, alone in errors),
        test="it has the larger RMS error in both manoeuvres",
        otherwise="The driver asks for more than the grip, so the vehicle alone slides.",
    )


def _effort_and_stability(runs: Runs) -> Iterator[Claim]:
    linear = list(_CASES)[:2]
    steer = [[DEG * peak(runs[c][name]["steer"]) for name in ("robust", "LQR")] for c in linear]
    yield smaller(
        "Fig. 6e, f",
        "The robust LQR steers less",
        "less",
        "; ".join(f"{robust:.3g} against {lqr:.3g} deg" for robust, lqr in steer),
        [robust for robust, _ in steer],
        [lqr for _, lqr in steer],
    )
    most, name, case = max(
        (runs[case][name].metrics["peak_sideslip"], name, case)
        for case in _CASES
        for name in ("LQR", "robust")
    )
    yield holds(
        "Fig. 6c, d, 7b, d",
        "The sideslip stays stable under both controllers",
        "stable",
        f"at most {DEG * most:.3g} deg: {name}, {_CASES[case][1]}",
        most < SPIN_ANGLE,
        test="no run passes 30 deg",
        otherwise="At the limit of grip, a lasting yaw-rate error builds up sideslip.",
    )


def _exhibits(runs: Runs) -> Iterator[Figure | Table]:
    cases = list(_CASES)
    for where, shown in (("Fig. 6", cases[:2]), ("Fig. 7", cases[2:])):
        panels = [
            over_time(
                signal,
                runs[case],
                reference=runs[case]["robust"] if signal == "yaw_rate" else None,
                title=_CASES[case][1] if signal == "yaw_rate" else "",
            )
            for signal in ("yaw_rate", "sideslip", "steer")
            for case in shown
        ]
        caption = "Tyres 20% softer in front and 20% stiffer behind than the design's."
        yield Figure(where, caption, [zoomed(panel) for panel in panels])
    at_design = {"manoeuvre.speed": 20}
    yield Table(
        "Not in the paper",
        "The steering delay that each gain survives, at 20 m/s.",
        ["Controller", "Delay margin [ms]"],
        [
            [name, 1e3 * design("elmi/harmonic", overrides | at_design).margins.delay]
            for name, overrides in _CONTROLLERS.items()
            if name != "none"
        ],
    )
