"""Elmi, Ohadi and Samadi: a robust steering LQR against the nominal one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sideslip._papers import elmi_roll, elmi_uncertainty, open_inputs
from sideslip._papers.claims import Claim, holds, listed, smaller
from sideslip._papers.conclusion import Conclusion, Share
from sideslip._papers.elmi_uncertainty import CONTROLLERS, PRINTED
from sideslip._papers.experiments import NO_CONTROL, Case, ExperimentRunner, Overrides
from sideslip._papers.findings import Findings, PaperFigure, claims_in
from sideslip._papers.paper_run import DEG, Comparison, PaperRun
from sideslip._papers.plots import Curve, Panel, level, over_time, zoomed
from sideslip._papers.sampling import Repetition, Repetitions, repeat, sample
from sideslip._study.design import Design, design
from sideslip._study.metrics import SPIN_ANGLE, peak, rms

DRAWS = 16

_CITATION = (
    'Elmi, Ohadi and Samadi, "Active front-steering control of a sport utility vehicle using a '
    'robust linear quadratic regulator method, with emphasis on the roll dynamics"'
)
_ASSUMPTIONS = (
    "The friction, the steering lock, the J-turn's angle and the Pacejka coefficients are not "
    "given; those of scenarios/elmi stand in.",
    "The weights are Q = diag(1, 100, 500), which give the printed gain (40b); those of (39) do "
    'not. "robust" has the printed gain (40a).',
    "The printed problem (28) to (31) has no minimum: Y shrinks to zero. It can be mended in two "
    'ways. "guaranteed cost" keeps the constraint (31), and minimises the bound on the cost that '
    'it proves. "H2" keeps the objective (28); it is the default of elmi_robust.',
    "The gain acts on the yaw rate's error. On the yaw rate itself, as (38) has it, the robust "
    "gain could follow nothing faster than 0.6 rad/s. The driver holds the speed.",
    "The paper's steering unloads the inner wheels. Like its model, eight_dof cannot tip over.",
    "Cut at the grip, the reference is nearly a square wave at speed, and no controller follows "
    "its edges. So the errors of Tables 1 to 3 are read at the crests of the steering.",
    "Misprints: in (20) and (37) the steering's yaw term is over the yaw inertia, and both terms "
    "of the yaw damping are negative. (16) doubles stiffnesses that are already per axle.",
)
_CASES = {
    "harmonic_slow": ("Fig. 6a", "at 10 m/s on linear tyres"),
    "harmonic": ("Fig. 6b", "at 30 m/s on linear tyres"),
    "harmonic_pacejka": ("Fig. 7a", "at 30 m/s on Pacejka tyres"),
    "j_turn": ("Fig. 7c", "in the J-turn"),
}


def reproduce(runner: ExperimentRunner, draws: int) -> Findings:
    runs = runner.compare(_cases({}, {}), {"none": NO_CONTROL, **CONTROLLERS})
    ratios = elmi_uncertainty.error_ratios(runner, draws)
    repeated = repeat(runner, _repetition, sample(open_inputs.ELMI, draws))
    items = repeated.annotate(
        [
            *elmi_roll.study(runner, {}, {}),
            *_gains(),
            *_tracking(runs),
            *_effort_and_stability(runs),
            *_exhibits(runs),
            elmi_uncertainty.comparison(ratios),
        ]
    )
    conclusion = _conclusion(repeated, ratios)
    return Findings(_CITATION, *conclusion, _ASSUMPTIONS, open_inputs.ELMI, items)


def _cases(inputs: Overrides, j_turn: Overrides) -> dict[str, Case]:
    return {
        case: (f"elmi/{case}", inputs | (j_turn if case == "j_turn" else {})) for case in _CASES
    }


def _repetition(draw: open_inputs.Draw) -> Repetition:
    inputs: Overrides = {"road.mu": draw["mu"], "vehicle.tyre_shape": draw["tyre_shape"]}
    j_turn: Overrides = {"manoeuvre.amplitude": draw["angle"] / DEG}
    weights = {f"controllers.{kind}.r": draw["r"] for kind in ("elmi_2dof", "elmi_3dof")}
    printed = {name: CONTROLLERS[name] for name in ("LQR", "robust")}
    runner = ExperimentRunner()
    runs = runner.compare(_cases(inputs, j_turn), {"none": NO_CONTROL, **printed})
    roll = claims_in(elmi_roll.study(runner, inputs | weights, j_turn))
    ratios = {case: _error(runs[case], "robust") / _error(runs[case], "LQR") for case in _CASES}
    return Repetition([*roll, *_tracking(runs), *_effort_and_stability(runs)], ratios)


def _conclusion(
    repeated: Repetitions, ratios: elmi_uncertainty.ErrorRatios
) -> tuple[Conclusion, PaperFigure]:
    harmonic, turn = (repeated.column(case) for case in ("harmonic_pacejka", "j_turn"))
    within = Share.of(
        "On linear tyres, over the whole range, the printed gain tracks harmonic steering better",
        ratios.by_gain["robust"] < 1,
    )
    conclusion = Conclusion(
        "One robust LQR gain steers better than the nominal LQR, although the speed varies by 50% "
        "and the tyres' stiffness by 20%.",
        [
            within,
            Share.of("On Pacejka tyres it tracks harmonic steering better", harmonic < 1),
            Share.of("On Pacejka tyres it tracks the J-turn better", turn < 1),
        ],
        "in harmonic steering",
        [within],
        "The printed gain has twice the yaw-rate feedback but half the integral action, so a "
        "lasting error fades more slowly.",
        [
            Share.of(
                f"Our {name} gain tracks better over the whole range", ratios.by_gain[name] < 1
            )
            for name in ("guaranteed cost", "H2")
        ],
    )
    angle, label = repeated.column("angle"), "RMS error over the nominal LQR's"
    over_range = [Curve(name, ratios.speed, y, "points") for name, y in ratios.by_gain.items()]
    panels = [
        Panel("Speed [m/s]", label, [*over_range, level("equal", ratios.speed, 1)], "Harmonic"),
        Panel(
            "Steer angle [deg]",
            label,
            [Curve("robust", angle, turn, "points"), level("equal", angle, 1)],
            "J-turn on Pacejka tyres",
        ),
    ]
    caption = 'Left: vehicles of the design\'s range. Right: draws. "robust" is the printed gain.'
    return conclusion, PaperFigure("Elmi", caption, panels)


def _gain(where: str, claim: str, name: str, ours: Design, otherwise: str = "") -> Claim:
    """The claim that our design has the printed gain of this name."""
    texts = listed(PRINTED[name], ".4g"), listed(ours.gain, ".4g")
    met = np.allclose(ours.gain, PRINTED[name], rtol=0.01)
    return holds(where, claim, *texts, met, test="each element within 1%", otherwise=otherwise)


def _gains() -> Iterator[Claim]:
    designs = {n: design("elmi/harmonic", keys) for n, keys in CONTROLLERS.items()}
    stated = design("elmi/harmonic", CONTROLLERS["LQR"] | {"controller.q": [100, 500, 500]})
    claim = "The printed weights give the LQR's gain"
    yield _gain("(39), (40b)", claim, "LQR", stated, "See the next row.")
    claim = "The LQR's gain, with Q = diag(1, 100, 500)"
    yield _gain("(40b)", claim, "LQR", designs["LQR"])._replace(chosen=True)
    yield _gain(
        "(40a)",
        "The robust gain",
        "robust",
        designs["guaranteed cost"],
        "The printed problem has no minimum, so its answer depends on the solver. Ours "
        "has the least guaranteed cost.",
    )
    worst = [
        np.asarray(designs[name].vertex_poles).real.max() for name in ("robust", "guaranteed cost")
    ]
    yield holds(
        "(35) to (38)",
        "The robust gain is stable for 50% of speed and 20% of stiffness",
        "stable",
        "worst pole {:.3g}; guaranteed cost {:.3g} 1/s".format(*worst),
        max(worst) < 0,
        test="all 16 vertices are stable",
    )


def _error(runs: dict[str, PaperRun], name: str) -> float:
    """The RMS yaw-rate error in deg/s. Without control, the LQR's reference counts."""
    run, guide = runs[name], runs["LQR" if name == "none" else name]
    return DEG * rms(run["yaw_rate"] - np.interp(run.time, guide.time, guide["yaw_rate_ref"]))


def _tracking(runs: Comparison) -> Iterator[Claim]:
    for case, (where, words) in _CASES.items():
        lqr, robust = (_error(runs[case], name) for name in ("LQR", "robust"))
        yield smaller(
            where,
            f"The robust LQR tracks better {words}",
            "better",
            f"RMS error {robust:.3g} against {lqr:.3g} deg/s",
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


def _effort_and_stability(runs: Comparison) -> Iterator[Claim]:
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


def _exhibits(runs: Comparison) -> Iterator[PaperFigure]:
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
        yield PaperFigure(where, caption, [zoomed(panel) for panel in panels])
