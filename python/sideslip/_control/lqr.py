"""The general-purpose stability controller."""

from __future__ import annotations

from typing import Any

import numpy as np

from sideslip._blocks.fields import Parameter, State
from sideslip._control.allocation import YawMomentController, moment_weight
from sideslip._control.linear import Gain, SteadyTurn, weights
from sideslip._control.models import YAW_RATE, Chassis, linear_model
from sideslip._control.references import lagged, steady_sideslip, towards, yaw_rate_at_grip
from sideslip._control.riccati import lqr_gain
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig

_PERIOD = 0.01
_TYRE_SLOPE = 0.1
"""The design model's share of the cornering stiffness. The controller acts near the limit of
grip, where the tyres no longer damp the vehicle as they do at small slip."""
_BANDWIDTH = 15.0
"""rad/s, with an ideal actuator."""
_PHASE_LOST = 0.7
"""rad. The bandwidth is lowered until delay and lag cost no more phase than this."""
_SURPLUS_MEMORY = 0.7
"""s. Surplus steering that is held for longer has had its effect, and the feedback sees it."""
_FULL_CUT = 0.05
"""The share of the largest braking moment at which all drive torque is cancelled."""
_CUT_MEMORY = 0.3
"""s, over which drive torque returns."""


class Lqr(SteadyTurn, YawMomentController):
    """LQR on sideslip and yaw rate that brakes single wheels, with a friction-bounded reference."""

    most_yaw_gain = 2.5

    drive_torque = reads("drive_torque", optional=True)

    q = weights(4, 1, of="sideslip and yaw rate")
    r = moment_weight("as small as the actuator's delay and lag allow")
    gain = Gain("sideslip", "yaw_rate")
    grip_share = 0.85
    dead_zone = Parameter(0.15, "1", "Yaw-rate error let pass, as a share of mu g / vx", minimum=0)
    steer_response = Parameter(30.0, "1/s2", "Yaw acceleration per steer angle", minimum=1e-6)
    rear_compliance = Parameter(0.01, "rad.s2/m", "Rear slip angle per lateral acceleration")
    anticipation = Parameter(0.0, "s", "How early to counter steering beyond the grip", minimum=0)
    cancel_drive = Parameter(True, "", "Brake away the drive torque while intervening")

    usual_surplus = State(0.0, "rad")
    drive_cut = State(0.0, "1")

    def default_period(self, step: float) -> float:
        return step * max(round(_PERIOD / step), 1)

    def design_reference(self, rig: Rig) -> None:
        v = rig.vehicle
        self.set_defaults(
            anticipation=self.dead_time(rig) + self.actuator_time_constant,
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
        # Near the limit of grip a linear predictor makes up for only about half of its horizon.
        dead_time = abs(self.dead_time(rig) - self.predictor_horizon / 2)
        lag = dead_time + self.period / 2 + self.actuator_time_constant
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
        moment = feedback - self.gain[YAW_RATE] * self._coming_yaw_rate()
        return moment - np.clip(moment, -quiet, quiet)

    def _coming_yaw_rate(self) -> Any:
        """What fresh steering beyond the grip will add before a late actuator can answer."""
        gain = np.maximum(self.yaw_gain(), 1e-9)
        surplus = self.steer_driver - self.within_grip(gain * self.steer_driver) / gain
        self.usual_surplus = lagged(self.usual_surplus, surplus, _SURPLUS_MEMORY, self.period)
        fresh = towards(surplus - self.usual_surplus, surplus)
        return self.anticipation * self.steer_response * fresh

    def actuate(self, wanted: Any) -> Any:
        moment = super().actuate(wanted)
        if self.actuator == "brake":
            # A production system cuts the engine. Without that, a driver who holds the speed
            # spins the rear wheels as soon as the brakes slow the vehicle.
            cut = np.minimum(np.abs(moment) / (_FULL_CUT * self.braking_grip() + 1e-9), 1)
            fading = self.drive_cut - self.period / _CUT_MEMORY
            self.drive_cut = self.cancel_drive * np.maximum(cut, fading)
            drive = self.drive_cut * np.maximum(self.drive_torque, 0)
            self.brake_cmd = [self.brake_cmd[i] + drive[i] for i in range(4)]
        return moment

    def front_share(self, moment: Any) -> Any:
        """Against a slide, only the front wheel: braking costs its tyre side force, which helps."""
        return np.where(moment * self.sideslip > 0, 1, super().front_share(moment))
