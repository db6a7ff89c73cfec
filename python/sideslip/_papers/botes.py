"""Botes et al.: nonlinear model predictive steering and braking at the limit of grip."""

from __future__ import annotations

from sideslip._papers.botes_constant_steer import constant_steer
from sideslip._papers.botes_lane_change import lane_change
from sideslip._papers.botes_sensitivity import sensitivity
from sideslip._papers.experiments import ExperimentRunner
from sideslip._papers.findings import Claim, Findings, near, undecided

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
)


def reproduce(runner: ExperimentRunner) -> Findings:
    speed = undecided(
        "Sec. 4.2",
        "The controller runs in real time",
        "7.95 ms a solve",
        "see benchmarks/nmpc.py",
        "It depends on the computer, which the paper does not name.",
    )
    items = [_brake_sensitivity(), *constant_steer(runner), *lane_change(runner), speed]
    return Findings.of(_CITATION, _ASSUMPTIONS, [*items, *sensitivity(runner)])


def _brake_sensitivity() -> Claim:
    import casadi as ca

    from sideslip._control.nmpc.model import DoubleTrack
    from sideslip._control.nmpc.published import Nmpc

    rates = DoubleTrack(Nmpc()).rates(ca.DM([0, 0, 10]), ca.DM.zeros(4), ca.DM([1, 0, 0, 0]))
    claim = "Yaw acceleration per newton of braking"
    return near("Sec. 3.4", claim, 3.61e-4, float(rates[1]), "rad/s²", within=0.01)
