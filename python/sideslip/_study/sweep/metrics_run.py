"""A run of which only the metrics and the warnings are wanted."""

from __future__ import annotations

from collections.abc import Collection

from sideslip._scenario.load import Scenario
from sideslip._signals import per_wheel
from sideslip._study.metrics import metric_definitions
from sideslip._study.run import PreparedRun
from sideslip._vehicle.plants import PLANTS

_WHEELS = ("wheel_speed", "fx", "fy", "slip_angle", "brake_driver", "brake_torque", "drive_torque")
UNREAD = frozenset(
    [name for stem in _WHEELS for name in per_wheel(stem)]
    + ["ax", "roll_rate", "steer", "yaw_moment", "bank", "grade", "wind_force", "wind_moment"]
    + ["tow_force", "stiffness_scale_front", "stiffness_scale_rear"]
)
"""No diagnostic reads these signals, and no built-in metric does unless it `needs` them."""


class MetricsRun(PreparedRun):
    """Leaves the `UNREAD` signals out of the recording, but for the `wanted` ones."""

    def __init__(self, scenario: Scenario, wanted: Collection[str]) -> None:
        super().__init__(scenario)
        resolved, record = self.resolved, self.record
        # A user's metric may read anything, and a user's plant is checked for NaN as it is read.
        if resolved and record and not resolved.metrics and resolved.settings.plant.model in PLANTS:
            usable = (m for m in metric_definitions(resolved).values() if not m.missing(record))
            unread = UNREAD.difference(wanted, resolved.measured, *(m.needs for m in usable))
            self.record = {name: column for name, column in record.items() if name not in unread}
