"""Jeong and Kwon: a sensitivity-reducing LQR for a bus whose load and road vary."""

from __future__ import annotations

import numpy as np

from sideslip._base.errors import InputError
from sideslip._papers import jeong_analysis, jeong_manoeuvres, open_inputs
from sideslip._papers.claims import Claim, smaller
from sideslip._papers.conclusion import Conclusion, Share
from sideslip._papers.experiments import NO_CONTROL, ExperimentRunner, Overrides
from sideslip._papers.findings import Findings, PaperFigure, claims_in
from sideslip._papers.jeong_analysis import CONTROLLERS, KINDS
from sideslip._papers.jeong_manoeuvres import CONSTANT_SPEED, SCENARIOS, WITHIN_GRIP, cases
from sideslip._papers.jeong_uncertainty import BUSES, FREQUENCY, SineResponse, sine_response
from sideslip._papers.paper_run import DEG, Comparison
from sideslip._papers.plots import Curve, Panel, level
from sideslip._papers.sampling import Repetition, Repetitions, repeat, sample
from sideslip._study.design import Design, design

DRAWS = 20

_CITATION = 'Jeong and Kwon, "Robust Yaw Stability Control of Commercial Vehicles"'
_ASSUMPTIONS = (
    "eight_dof with Pacejka tyres and our preview driver stand in for TruckSim. The suspension, "
    "the weights and the steering inputs are not given; those of scenarios/jeong stand in.",
    'Table II says "Const. Speed", but the paper\'s buses slow down under their brakes. So here '
    "the driver holds the speed with at most 1 m/s², which takes 175 kW. The shipped scenarios "
    "coast. A table has both, and a drive of 0.25 g, which takes half the grip of the road.",
    "The speed of the root loci is not given either. We take 70 km/h, because it gives the poles "
    "that the paper shows.",
    "CLQR is the conventional LQR, and RLQR the robust one. With our inputs the RLQR's weights "
    "come from the search of (18). In a draw they are the CLQR's, with the drawn factor on the "
    "sensitivities, which is halved until (15) has a solution.",
    "Misprints: (3) needs the sideslip's rate, 8.30e5 in Sec. II A is 8.30e4, (14) needs the "
    "shares of (11), and the time constants of (21) are not those of (19) and (20).",
)
_ALL = {"none": NO_CONTROL, **CONTROLLERS}
_STEER = {"j_turn": 3 / DEG, "sine_with_dwell": 5 / DEG}
_MOMENT_WEIGHT = (10 * 37876.0) ** -2
"""Ours, from the yaw inertia of Table I."""


def reproduce(runner: ExperimentRunner, draws: int) -> Findings:
    runs = runner.compare(cases(dict.fromkeys(SCENARIOS, CONSTANT_SPEED)), _ALL)
    parts = [
        jeong_analysis.stiffness(runner),
        jeong_analysis.open_loop(),
        jeong_manoeuvres.load_alone(runner),
        jeong_analysis.sensitivity(),
        jeong_analysis.closed_loop(_designs({})),
        _linear_claims(*_sine_responses({})),
        jeong_manoeuvres.scenarios(runs),
        [jeong_manoeuvres.variants(runner)],
        jeong_manoeuvres.sweeps(runner),
    ]
    repeated = repeat(runner, _repetition, sample(open_inputs.JEONG, draws))
    items = repeated.annotate(item for part in parts for item in part)
    return Findings(_CITATION, *_conclusion(repeated), _ASSUMPTIONS, open_inputs.JEONG, items)


def _designs(weights: Overrides) -> dict[str, Design]:
    return {name: design("jeong/bus", weights | keys) for name, keys in CONTROLLERS.items()}


def _sine_responses(weights: Overrides) -> list[SineResponse]:
    return [sine_response(weights | keys) for keys in CONTROLLERS.values()]


def _linear_claims(plain: SineResponse, robust: SineResponse) -> list[Claim]:
    claims = ("The RLQR has the smaller yaw-rate error", "Its response varies less between buses")
    return [
        smaller(
            "Sec. III C",
            f"{claim}, over {BUSES} linear buses of Table I at {FREQUENCY} Hz",
            "so",
            f"RMS {mine:.1%} against {other:.1%} of the reference",
            mine,
            other,
            otherwise="One moment cannot match two states, and the RLQR favours the sideslip.",
        )
        for claim, mine, other in zip(claims, robust, plain, strict=True)
    ]


def _weights(draw: open_inputs.Draw, rho: float) -> Overrides:
    shared: Overrides = {
        "q": [draw["q_sideslip"], 1, draw["q_roll"], draw["q_roll"]],
        "r": draw["r"] * _MOMENT_WEIGHT,
        "reference_time": draw["reference_time"],
    }
    keys = {f"controllers.{kind}.{k}": v for kind in KINDS.values() for k, v in shared.items()}
    keys |= {"controllers.jeong_robust.search": False, "controllers.jeong_robust.rho": rho}
    try:
        design("jeong/bus", keys)
    except InputError:
        if rho < 0.1:
            raise
        return _weights(draw, rho / 2)
    return keys


def _repetition(draw: open_inputs.Draw) -> Repetition:
    weights = _weights(draw, draw["rho"])
    shared = weights | CONSTANT_SPEED | {"manoeuvre.max_acceleration": draw["drive"]}
    keys = {name: shared | {"manoeuvre.amplitude": draw["steer"] * a} for name, a in _STEER.items()}
    keys["lane_change"] = shared | {"manoeuvre.grip_use": draw["grip_use"]}
    runner = ExperimentRunner()
    runs = runner.compare(cases(keys), _ALL)
    bounded = runner.compare(cases({s: k | WITHIN_GRIP for s, k in keys.items()}), CONTROLLERS)
    plain, robust = _sine_responses(weights)
    poles = claims_in(jeong_analysis.closed_loop(_designs(weights)))
    measures = {
        "pole": float(poles[1].verdict == "agrees"),
        "linear": robust.error / plain.error,
        "spread": robust.spread / plain.spread,
        "error": _ratio(runs, "rms_tracking_error"),
        "sideslip": _ratio(runs, "peak_sideslip"),
        "bounded error": _ratio(bounded, "rms_tracking_error"),
        "bounded sideslip": _ratio(bounded, "peak_sideslip"),
    }
    claims = [*poles, *_linear_claims(plain, robust), *claims_in(jeong_manoeuvres.scenarios(runs))]
    return Repetition(claims, measures)


def _ratio(runs: Comparison, metric: str) -> float:
    """The RLQR's metric over the CLQR's: the geometric mean of the three manoeuvres."""
    ratios = [runs[s]["RLQR"].metrics[metric] / runs[s]["CLQR"].metrics[metric] for s in SCENARIOS]
    return float(np.exp(np.mean(np.log(ratios))))


def _conclusion(repeated: Repetitions) -> tuple[Conclusion, PaperFigure]:
    column = repeated.column
    insensitive = [
        Share.of("Over the linear buses of Table I its worst pole is faster", column("pole") > 0),
        Share.of("Its response varies less between them", column("spread") < 1),
    ]
    conclusion = Conclusion(
        "An LQR that also weighs the sensitivity to load and tyres controls a bus's yaw better "
        "than a conventional LQR.",
        [
            *insensitive,
            Share.of("Its yaw-rate error over them is smaller", column("linear") < 1),
            Share.of("In the wet manoeuvres its yaw-rate error is smaller", column("error") < 1),
            Share.of("In them its peak sideslip is smaller", column("sideslip") < 1),
        ],
        "for the worst pole and the spread between buses, not for the yaw-rate error",
        insensitive,
        "The design minimises sensitivity, not error, and on the wet road it follows a reference "
        "that is beyond the grip.",
        [
            Share.of(f"With the reference within the grip, its {words} is smaller", column(key) < 1)
            for words, key in (("peak sideslip", "bounded sideslip"), ("error", "bounded error"))
        ],
    )
    rho = column("rho")
    shown = {
        "Linear buses of Table I": {"yaw-rate error": "linear", "spread": "spread"},
        "Wet manoeuvres": {"yaw-rate error": "error", "same, within the grip": "bounded error"},
    }
    panels = [
        Panel(
            "Factor on the sensitivities",
            "Robust over conventional LQR",
            [
                *(Curve(name, rho, column(key), "points") for name, key in keys.items()),
                level("equal", rho, 1),
            ],
            title,
        )
        for title, keys in shown.items()
    ]
    caption = "Each point is a draw. On the right it is the geometric mean of three manoeuvres."
    return conclusion, PaperFigure("Jeong", caption, panels)
