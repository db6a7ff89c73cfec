"""Mulia et al.: a stabilising and a servo LQR after the rear tyres lose stiffness."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sideslip._control.models import STEER, YAW_MOMENT
from sideslip._papers import open_inputs
from sideslip._papers.claims import WEIGHTS_NOT_GIVEN, Claim, holds, smaller
from sideslip._papers.conclusion import Conclusion, Share
from sideslip._papers.experiments import NO_CONTROL, ExperimentRunner, Overrides, simulate
from sideslip._papers.findings import Findings, PaperFigure
from sideslip._papers.paper_run import DEG, PaperRun
from sideslip._papers.plots import Curve, Panel, over_time, points
from sideslip._papers.sampling import Repetition, Repetitions, repeat, sample
from sideslip._study.design import design
from sideslip._study.metrics import peak

DRAWS = 30

_CITATION = (
    'Mulia, Djamari, Veza and Nurprasetyo, "On Vehicle Stabilization Under Saturation '
    'Constraints by Linear Quadratic Regulator"'
)
_ASSUMPTIONS = (
    "The paper gives no weights, no limit and no number among its results, so its statements "
    "are tested with the weights and limits of scenarios/mulia. Those were chosen to give "
    "the shapes that it describes. The draws run for 30 s, so that low gains can settle.",
    "The speed is constant. Misprints: (10c) is [0, 1/inertia], and (41) saturates on both sides.",
    "Half a radian of steer at 80 km/h is 9 g, which only a linear plant gives. The last figure "
    "has the same fault in a turn that tyres can hold.",
)
_FAULT = 5.0
"""s. When the rear stiffness drops."""
_BAND = 0.05
_FINE: Overrides = {"record_step": 0.001}
_YAW_RATES = (150.0, 450.0)


def reproduce(runner: ExperimentRunner, draws: int) -> Findings:
    runs = runner.runs(
        {
            "real servo": ("mulia/realistic", {}),
            "real none": ("mulia/realistic", NO_CONTROL),
            "none": ("mulia/servo", NO_CONTROL | {"duration": _FAULT + 2}),
            "stabilising": ("mulia/stabilise", _FINE),
            "servo": ("mulia/servo", _FINE),
            "limited": ("mulia/limit_enough", _FINE),
            "too low": ("mulia/limit_too_low", _FINE),
        }
    )
    repeated = repeat(runner, _repetition, sample(open_inputs.MULIA, draws))
    claims = [*_vehicle(runs["none"]), *_unconstrained(runs), *_constrained(runs)]
    items = repeated.annotate([*claims, *_figures(runs)])
    return Findings(_CITATION, *_conclusion(repeated), _ASSUMPTIONS, open_inputs.MULIA, items)


def _repetition(draw: open_inputs.Draw) -> Repetition:
    q = [draw["q_sideslip"], 1, draw["q_integral"]]
    weights = {"controller.r": draw["r"], "controller.q": q, "step": 0.005, "record_step": 0.005}
    runs = {
        "stabilising": _settled("mulia/stabilise", weights | {"controller.q": q[:2]}),
        "servo": _settled("mulia/servo", weights),
        "too low": simulate("mulia/limit_too_low", weights),
    }
    limit = draw["limit"] * peak(runs["servo"]["yaw_moment"])
    keys = weights | {"actuators.yaw_moment.limit": limit}
    runs["limited"] = _settled("mulia/limit_enough", keys)
    measures = {name: float(_tracks(runs[name])) for name in ("servo", "limited")}
    measures |= {"need": _holding_moment(runs["servo"]), "moment limit": limit}
    return Repetition([*_unconstrained(runs), *_constrained(runs)], measures)


def _settled(scenario: str, overrides: Overrides) -> PaperRun:
    """A run of 30 s, unless the vehicle is already lost, which is slow to integrate."""
    run = simulate(scenario, overrides | {"duration": _FAULT + 3})
    return run if _excess(run) > 3 else simulate(scenario, overrides | {"duration": 30})


def _holding_moment(run: PaperRun) -> float:
    """The largest moment that it takes to stop the unstable mode where the run has brought it."""
    plant = design("mulia/servo").plant
    poles, left = np.linalg.eig(plant.A.T)
    mode = left[:, poles.argmax()]
    states = np.array([run["vy"] / run["vx"], run["yaw_rate"]])
    drift = mode @ (plant.A @ states + np.outer(plant.B[:, STEER], run["steer"]))
    return peak(drift[run.time >= _FAULT] / (mode @ plant.B[:, YAW_MOMENT]))


def _conclusion(repeated: Repetitions) -> tuple[Conclusion, PaperFigure]:
    free, limited = (repeated.column(name) > 0 for name in ("servo", "limited"))
    limit, need = (repeated.column(name) / 1e3 for name in ("moment limit", "need"))
    conclusion = Conclusion(
        "After the rear tyres lose stiffness, a servo LQR on the yaw moment holds the desired yaw "
        "rate, even if the moment saturates.",
        [
            Share.of("Without a limit it tracks", free),
            Share.of("With a limit up to 10% under its peak it tracks", limited),
        ],
        "if the limit can hold the vehicle at the top of its overshoot",
        [Share.of("With such a limit it tracks", limited[limit > need])],
        "Past that point the unstable mode outgrows the moment.",
        [Share.of("With a lower limit the vehicle is lost", ~limited[limit <= need])],
    )
    curves = points(need, limit, {"tracks": limited, "lost": ~limited})
    curves.append(Curve("limit = need", np.sort(need), np.sort(need), "guide"))
    panel = Panel("Moment that holds the overshoot [kN·m]", "Limit [kN·m]", curves)
    caption = "Each point is a draw of the weights and the limit."
    return conclusion, PaperFigure("Mulia", caption, [panel])


def _settles(run: PaperRun, signal: str) -> bool:
    """Whether a signal moves by under 0.1% in the last second."""
    last = run[signal][run.time >= run.time[-1] - 1]
    return not run.error and bool(np.ptp(last) < 1e-3 * abs(last[-1]))


def _settling_time(run: PaperRun) -> float:
    """From the fault until the yaw rate stays within 1% of its last value."""
    outside = np.abs(run["yaw_rate"] / run["yaw_rate"][-1] - 1) > 0.01
    return float(run.time[outside].max(initial=_FAULT)) - _FAULT


def _excess(run: PaperRun) -> float:
    """The last yaw rate's share above the desired one."""
    return float(run["yaw_rate"][-1] / run["yaw_rate_ref"][-1] - 1)


def _tracks(run: PaperRun) -> bool:
    return _settles(run, "yaw_rate") and abs(_excess(run)) < 0.01


def _yaw_rates(run: PaperRun) -> str:
    return f"{run['yaw_rate'][-1]:.4g} rad/s, desired {run['yaw_rate_ref'][-1]:.4g}"


def _vehicle(uncontrolled: PaperRun) -> list[Claim]:
    faulty = design("mulia/servo")
    sound = design("mulia/servo", {"controller.vehicle": {}})
    before, after = (one.open_loop_poles.real.max() for one in (sound, faulty))
    time, yaw_rate = uncontrolled.time, uncontrolled["yaw_rate"]
    growth = yaw_rate[-1] / np.interp(_FAULT, time, yaw_rate)
    closed = faulty.closed_loop_poles.real.max()
    return [
        holds(
            "Fig. 2, 3",
            "With 0.4 of its rear stiffness the vehicle is unstable",
            "unstable after 5 s",
            f"slowest pole {before:+.3g}, then {after:+.3g} 1/s; yaw rate x {growth:.0f} in 2 s",
            before < 0 < after and growth > 10,
            test="a pole crosses zero, and the yaw rate grows tenfold",
        ),
        holds(
            "(15) to (19)",
            "A yaw moment can stabilise it",
            "stabilisable",
            f"slowest pole with control {closed:+.3g} 1/s",
            faulty.controllable and closed < 0,
            test="it is controllable, and the closed loop is stable",
        ),
    ]


def _unconstrained(runs: dict[str, PaperRun]) -> list[Claim]:
    lqr, servo = runs["stabilising"], runs["servo"]
    started = [
        np.argmax(np.abs(run["yaw_moment"]) > 0)
        - np.argmax(run["yaw_rate"] > (1 + _BAND) * run["yaw_rate_ref"])
        for run in (lqr, servo)
    ]
    first = servo.time[np.argmax(np.abs(servo["yaw_moment"]) > 0)]
    overshoot = peak(servo["yaw_rate"]) / servo["yaw_rate"][-1] - 1
    most, last = peak(servo["yaw_moment"]), abs(servo["yaw_moment"][-1])
    return [
        holds(
            "Sec. 3.1",
            "Control starts when the yaw rate is 5% above the desired one",
            "only then",
            f"first moment at {first:.2f} s",
            all(0 <= rows <= 1 for rows in started),
            test="both controllers first act within a sample of that",
        ),
        holds(
            "Fig. 3",
            "The stabilising LQR settles, but still oversteers",
            "steady, above the desired",
            _yaw_rates(lqr),
            _settles(lqr, "yaw_rate") and _excess(lqr) > 0.01,
            test="it settles more than 1% above the desired yaw rate",
            otherwise=WEIGHTS_NOT_GIVEN,
        ),
        holds(
            "Fig. 4",
            "Its yaw moment rises, then stays constant",
            "constant",
            f"{lqr['yaw_moment'][-1] / 1e3:.4g} kN·m",
            _settles(lqr, "yaw_moment") and abs(lqr["yaw_moment"][-1]) > 0,
            test="it moves by under 0.1% in the last second",
        ),
        holds(
            "Fig. 5",
            "The servo LQR reaches the desired yaw rate after an overshoot",
            "tracks, with overshoot",
            f"{_yaw_rates(servo)}; overshoot {overshoot:.1%}",
            _tracks(servo) and overshoot > 0.01,
            test="it passes the desired yaw rate by over 1%, and settles within 1% of it",
        ),
        smaller(
            "Fig. 3, 5",
            "The servo LQR settles more slowly",
            "slower",
            f"{_settling_time(servo):.2f} s against {_settling_time(lqr):.2f} s, to within 1%",
            _settling_time(lqr),
            _settling_time(servo),
            otherwise=WEIGHTS_NOT_GIVEN,
        ),
        holds(
            "Fig. 6",
            "Its yaw moment peaks, then falls to a steady value",
            "a peak",
            f"peak {most / 1e3:.4g}, then {last / 1e3:.4g} kN·m",
            _settles(servo, "yaw_moment") and most > 1.01 * last,
            test="the peak is over 1% above the steady value",
            otherwise=WEIGHTS_NOT_GIVEN,
        ),
    ]


def _constrained(runs: dict[str, PaperRun]) -> list[Claim]:
    enough, low = runs["limited"], runs["too low"]
    held = enough.metrics["yaw_moment_saturated_time"]
    return [
        holds(
            "Fig. 7, 8",
            "With a limit slightly under that peak it saturates for a while, and still tracks",
            "saturates, tracks",
            f"{held:.2f} s at {peak(enough['yaw_moment']) / 1e3:.4g} kN·m; {_yaw_rates(enough)}",
            held > 0 and _tracks(enough),
            test="it reaches the limit, and settles within 1% of the desired yaw rate",
        ),
        holds(
            "Sec. 3.2",
            "With too low a limit it cannot track",
            "does not track",
            f"at {peak(low['yaw_moment']) / 1e3:.4g} kN·m: {_yaw_rates(low)}",
            _excess(low) > _BAND,
            test="it ends over 5% above the desired yaw rate",
        ),
    ]


def _response(name: str, runs: dict[str, PaperRun]) -> list[Panel]:
    run, both = runs[name], {"none": runs["none"], name: runs[name]}
    moment = over_time("yaw_moment", {name: run})
    if run.metrics.get("yaw_moment_saturated_time"):
        limit = -peak(run["yaw_moment"])
        guide = Curve("limit", run.time[[0, -1]], [limit, limit], "dashed")
        moment = moment._replace(curves=[*moment.curves, guide])
    return [
        over_time("yaw_rate", both, reference=run, y_range=_YAW_RATES),
        over_time("sideslip", both, y_range=(-1.5 * DEG, 0)),
        moment,
    ]


def _figures(runs: dict[str, PaperRun]) -> Iterator[PaperFigure]:
    fault = over_time("stiffness_scale_rear", {"": runs["servo"]})
    yield PaperFigure("Fig. 2", "The fault.", [fault], 1)
    for where, caption, name in (
        ("Fig. 3, 4", "The stabilising LQR.", "stabilising"),
        ("Fig. 5, 6", "The servo LQR.", "servo"),
        ("Fig. 7, 8", "The servo LQR with a limit.", "limited"),
        ("Sec. 3.2", "The limit is under the steady need.", "too low"),
    ):
        yield PaperFigure(where, caption, _response(name, runs), 3)
    real = {"none": runs["real none"], "servo": runs["real servo"]}
    panels = [
        over_time("yaw_rate", real, reference=real["servo"]),
        over_time("sideslip", real),
        over_time("yaw_moment_demand", {"servo": real["servo"]}),
    ]
    caption = "The same fault in a 0.3 g turn, on Pacejka tyres, with brakes that lag."
    yield PaperFigure("Not in the paper", caption, panels, 3)
