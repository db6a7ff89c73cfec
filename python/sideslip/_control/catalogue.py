"""The built-in controllers and estimators by name. A module is imported only when it is used."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from sideslip._blocks.block import Block


class Entry(NamedTuple):
    module: str
    cls: str
    summary: str


CONTROLLERS = {
    "esc": Entry(
        "esc.controller", "Esc", "Stability control with ABS, traction and rollover control"
    ),
    "lqr": Entry("lqr", "Lqr", "LQR yaw moment by braking, with a friction-bounded reference"),
    "mulia_lqr": Entry("mulia", "MuliaLqr", "Mulia's stabilising LQR on the yaw moment"),
    "mulia_servo": Entry("mulia", "MuliaServo", "Mulia's servo LQR on the Ackermann yaw rate"),
    "omar_lqi": Entry("omar", "OmarLqi", "Omar's LQI with a zero-sideslip feed-forward"),
    "omar_pid": Entry("omar", "OmarPid", "Omar's PIDs on yaw rate and sideslip, self-tuned"),
    "jeong_lqr": Entry("jeong", "JeongLqr", "Jeong's LQR with roll and model matching"),
    "jeong_robust": Entry("jeong", "JeongRobust", "Jeong's sensitivity-reducing LQR"),
    "elmi_2dof": Entry("elmi", "Elmi2Dof", "Elmi's steering LQR from the bicycle model"),
    "elmi_3dof": Entry("elmi", "Elmi3Dof", "Elmi's steering LQR from the model with roll"),
    "elmi_lqr": Entry("elmi", "ElmiLqr", "Elmi's steering LQR with integral action"),
    "elmi_robust": Entry("elmi", "ElmiRobust", "Elmi's LMI steering LQR for a range of speed"),
    "nmpc": Entry("nmpc.published", "Nmpc", "Botes' NMPC: active front steering and braking"),
    "nmpc_delay": Entry(
        "nmpc.delay_aware", "NmpcDelay", "NMPC that predicts through the actuators' delays"
    ),
}


ESTIMATORS = {
    "ekf": Entry(
        "estimation.ekf", "Ekf", "Extended Kalman filter: speed, sideslip, friction, bank"
    ),
}


def controller_class(name: str) -> type[Block]:
    """The class of a built-in controller or estimator."""
    entry = (CONTROLLERS | ESTIMATORS)[name]
    return getattr(importlib.import_module(f"sideslip._control.{entry.module}"), entry.cls)
