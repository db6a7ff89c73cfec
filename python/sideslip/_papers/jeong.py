"""Jeong and Kwon: a sensitivity-reducing LQR for a bus whose load and road vary."""

from __future__ import annotations

from sideslip._papers import jeong_analysis, jeong_manoeuvres
from sideslip._papers.experiments import ExperimentRunner
from sideslip._papers.findings import Findings

_CITATION = 'Jeong and Kwon, "Robust Yaw Stability Control of Commercial Vehicles"'
_ASSUMPTIONS = (
    "eight_dof with Pacejka tyres and our preview driver stand in for TruckSim. The suspension, "
    "the weights and the steering inputs are not given; those of scenarios/jeong stand in.",
    "The speed of the root loci is not given either. We take 70 km/h, because it gives the poles "
    "that the paper shows.",
    "CLQR is the conventional LQR, and RLQR the robust one.",
)


def reproduce(runner: ExperimentRunner) -> Findings:
    parts = [
        jeong_analysis.stiffness(runner),
        jeong_analysis.open_loop(),
        jeong_manoeuvres.load_alone(runner),
        jeong_analysis.sensitivity(),
        jeong_analysis.closed_loop(),
        jeong_manoeuvres.scenarios(runner),
        jeong_manoeuvres.within_grip(runner),
        jeong_manoeuvres.sweeps(runner),
    ]
    return Findings.of(_CITATION, _ASSUMPTIONS, [item for part in parts for item in part])
