"""The built-in controllers by name. A controller's module is imported only when it is used."""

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
    "lqr": Entry("lqr", "Lqr", "LQR yaw moment by braking, with a friction-bounded reference"),
    "nmpc": Entry("nmpc.published", "Nmpc", "Botes' NMPC: active front steering and braking"),
    "nmpc_delay": Entry(
        "nmpc.delay_aware", "NmpcDelay", "NMPC that predicts through the actuators' delays"
    ),
}


def controller_class(name: str) -> type[Block]:
    """The class of a built-in controller."""
    entry = CONTROLLERS[name]
    return getattr(importlib.import_module(f"sideslip._control.{entry.module}"), entry.cls)
