"""Jeong and Kwon: the linear closed loop over the whole uncertainty that it is made for."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sideslip._control.jeong import JeongLqr
from sideslip._control.models import STEER, YAW_MOMENT, YAW_RATE, Chassis, linear_model
from sideslip._control.synthesis.uncertainty import Uncertainty
from sideslip._papers.experiments import Overrides
from sideslip._scenario.load import load_scenario
from sideslip._scenario.resolved import resolve
from sideslip._study.metrics import rms

FREQUENCY = 0.4
"""Hz. That of a lane change."""
BUSES = 2000


def designed(overrides: Overrides) -> tuple[JeongLqr, Uncertainty]:
    """The controller of the nominal bus, and the uncertainty of Table I."""
    resolved = resolve(load_scenario("jeong/bus", overrides))
    assert isinstance(resolved.controller, JeongLqr)
    return resolved.controller, resolved.controller.uncertain(resolved.rig)


class SineResponse(NamedTuple):
    """RMS values over the buses, as shares of the reference's yaw rate."""

    error: float
    """Of the yaw rate, from the reference."""
    spread: float
    """Of the four states, from those of the nominal bus: the norm that (11) has."""


def sine_response(overrides: Overrides) -> SineResponse:
    """One controller on random buses of Table I."""
    block, bus = designed(overrides)
    errors = state_errors(block, bus.nominal, bus.draw(BUSES))
    apart = np.linalg.norm(errors - state_errors(block, bus.nominal, bus.nominal), axis=-1)
    return SineResponse(rms(np.abs(errors[:, YAW_RATE])), rms(apart))


def state_errors(block: JeongLqr, nominal: Chassis, buses: Chassis) -> np.ndarray:
    """Each linear bus's steady errors in sinusoidal steering, over the reference's yaw rate."""
    s = 2j * math.pi * FREQUENCY
    a, b = linear_model(nominal, block.design_speed, 4)
    lag = 1 / (1 + block.reference_time * s)
    sideslip, yaw_rate, roll, _ = lag * np.linalg.solve(a, -b[:, STEER])  # (19)
    reference = np.array([sideslip, yaw_rate, lag * roll, s * lag * roll])  # (20)
    missing = s * reference - a @ reference - b[:, STEER]
    matching = missing[YAW_RATE] / b[YAW_RATE, YAW_MOMENT]  # (25)

    a, b = linear_model(buses, block.design_speed, 4)
    closed = a - b[..., [YAW_MOMENT]] * block.gain
    inputs = b @ np.array([1, matching + block.gain @ reference])
    states = np.linalg.solve(s * np.eye(4) - closed, inputs[..., None])[..., 0]
    return (states - reference) / yaw_rate
