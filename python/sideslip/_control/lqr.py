"""The general-purpose stability controller."""

from __future__ import annotations

from typing import Any

import numpy as np

from sideslip._blocks.fields import Parameter
from sideslip._control.allocation import YawMomentController, moment_weight
from sideslip._control.linear import SteadyTurn, gains, weights
from sideslip._control.models import YAW_RATE, Chassis, linear_model
from sideslip._control.references import lagged, steady_sideslip, yaw_rate_at_grip
from sideslip._control.riccati import lqr_gain
from sideslip._vehicle.rig import Rig

_PERIOD = 0.01
_TYRE_SLOPE = 0.1
"""The design model's share of the cornering stiffness. The controller acts near the limit of
grip, where the tyres no longer damp the vehicle as they do at small slip."""
_BANDWIDTH = 15.0
"""rad/s, with an ideal actuator."""
_PHASE_LOST = 0.7
"""rad. The bandwidth is lowered until delay and lag cost no more phase than this."""


class Lqr(SteadyTurn, YawMomentController):
    """LQR on sideslip and yaw rate that brakes single wheels, with a friction-bounded reference."""

    most_yaw_gain = 2.5

    q = weights(4, 1, of="sideslip and yaw rate")
    r = moment_weight("as small as the actuator's delay and lag allow")
    gain = gains(2, "sideslip error, yaw-rate error")
    grip_share = 0.85  # type: ignore[assignment]
    dead_zone = Parameter(0.15, "1", "Yaw-rate error let pass, as a share of mu g / vx", minimum=0)
    steer_response = Parameter(30.0, "1/s2", "Yaw acceleration per steer angle", minimum=1e-6)
    rear_compliance = Parameter(0.01, "rad.s2/m", "Rear slip angle per lateral acceleration")

    def default_period(self, step: float) -> float:
        return step * max(round(_PERIOD / step), 1)

    def design_reference(self, rig: Rig) -> None:
        v = rig.vehicle
        self.set_defaults(
            understeer_gradient=v.understeer_gradient,
            steer_response=v.cornering_stiffness_front * v.cg_to_front / v.yaw_inertia,
            rear_compliance=v.mass * v.cg_to_front / (v.wheelbase * v.cornering_stiffness_rear),
        )
        # By default `most_yaw_gain` carries the reference past the vehicle's critical speed.
        if "understeer_gradient" in self._given:
            self.check_reference(rig.speed)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        vehicle = rig.vehicle
        sliding = Chassis.of(vehicle)._replace(
            cornering_stiffness_front=_TYRE_SLOPE * vehicle.cornering_stiffness_front,
            cornering_stiffness_rear=_TYRE_SLOPE * vehicle.cornering_stiffness_rear,
        )
        lag = self.loop_delay(rig) + self.predictor_horizon / 2 + self.actuator_time_constant
        bandwidth = min(_BANDWIDTH, _PHASE_LOST / lag)
        # On ice the loop gain is near sqrt((q1 / s^2 + q2) / r) / (inertia s). This r makes that
        # one at the bandwidth, with the default q.
        q1, q2 = type(self).q.default
        r = self.r or (q1 / bandwidth**2 + q2) / (vehicle.yaw_inertia * bandwidth) ** 2
        return lqr_gain(linear_model(sliding, self.design_speed, 2).a, b, np.diag(self.q), r)

    def reference(self) -> list[Any]:
        # The lag with the linear vehicle's first yaw acceleration and its last yaw rate.
        gain = self.yaw_gain()
        time_constant = np.abs(gain) / self.steer_response
        asked = lagged(self.yaw_rate_ref, gain * self.steer_driver, time_constant, self.period)
        yaw_rate = self.within_grip(asked)
        sideslip = steady_sideslip(yaw_rate, self.speed, self.cg_to_rear, self.rear_compliance)
        return [sideslip, yaw_rate]

    def law(self, feedback: Any, error: list[Any]) -> Any:
        quiet = np.abs(self.gain[YAW_RATE]) * self.dead_zone * yaw_rate_at_grip(self.mu, self.speed)
        return feedback - np.clip(feedback, -quiet, quiet)

    def front_share(self, moment: Any) -> Any:
        """Against a slide, only the front wheel: braking costs its tyre side force, which helps."""
        return np.where(moment * self.sideslip > 0, 1, super().front_share(moment))
