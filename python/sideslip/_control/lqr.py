"""The general-purpose stability controller."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import Parameter, State
from sideslip._control.linear import LinearController
from sideslip._control.models import YAW_RATE, Chassis, linear_model
from sideslip._control.parts.allocation import BrakeAllocation
from sideslip._control.parts.filters import clip_towards, low_pass
from sideslip._control.parts.references import SteadyTurn, steady_sideslip, yaw_rate_at_grip
from sideslip._control.synthesis.keys import Gain, moment_weight, state_weights
from sideslip._control.synthesis.riccati import lqr_gain
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig

_TYRE_SLOPE = 0.1
"""The design model's share of the cornering stiffness. The controller acts near the limit of
grip, where the tyres no longer damp the vehicle as they do at small slip."""
_BANDWIDTH = 15.0
"""rad/s, with an ideal actuator."""
_PHASE_LOST = 0.7
"""rad. The bandwidth is lowered until delay and lag cost no more phase than this."""
_WASHOUT_TIME = 0.7
"""s. Surplus steering that is held for longer has had its effect, and the feedback sees it."""
_FULL_CUT = 0.05
"""The share of the largest braking moment at which all drive torque is cancelled."""
_CUT_RELEASE_TIME = 0.3
"""s, over which drive torque returns."""


class Lqr(LinearController):
    """LQR on sideslip and yaw rate that brakes single wheels, with a friction-bounded reference."""

    default_period = 0.01
    allocation = BrakeAllocation()
    reference = SteadyTurn(max_gain=2.5)
    drive_torque = reads("drive_torque", optional=True)

    q = state_weights(4, 1, of="sideslip and yaw rate")
    r = moment_weight("as small as the actuator's delay and lag allow")
    gain = Gain("sideslip", "yaw_rate")
    grip_share = 0.85
    dead_zone = Parameter(0.15, "1", "Yaw-rate error let pass, as a share of mu g / vx", minimum=0)
    steer_response = Parameter(30.0, "1/s2", "Yaw acceleration per steer angle", minimum=1e-6)
    rear_compliance = Parameter(0.01, "rad.s2/m", "Rear slip angle per lateral acceleration")
    anticipation = Parameter(0.0, "s", "How early to counter steering beyond the grip", minimum=0)
    cancel_drive = Parameter(True, "", "Brake away the drive torque while intervening")

    usual_surplus = State(0.0, "rad", "Steering beyond the grip, after a low-pass filter")
    drive_cut = State(0.0, "1", "The share of the drive torque that is braked away")

    def design_reference(self, rig: Rig) -> None:
        v = Chassis.of(rig.vehicle)
        rear_mass = rig.vehicle.mass * v.cg_to_front / v.wheelbase
        self.set_defaults(
            anticipation=self.dead_time(rig) + self.integrator.actuator_time_constant,
            steer_response=v.cornering_stiffness_front * v.cg_to_front / v.yaw_inertia,
            rear_compliance=rear_mass / v.cornering_stiffness_rear,
        )
        self.reference.design(rig, past_critical_speed="understeer_gradient" not in self._given)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        vehicle = Chassis.of(rig.vehicle)
        sliding = vehicle._replace(
            cornering_stiffness_front=_TYRE_SLOPE * vehicle.cornering_stiffness_front,
            cornering_stiffness_rear=_TYRE_SLOPE * vehicle.cornering_stiffness_rear,
        )
        # Near the limit of grip a linear predictor makes up for only about half of its horizon.
        dead_time = abs(self.dead_time(rig) - self.delay_predictor.predictor_horizon / 2)
        lag = dead_time + self.period / 2 + self.integrator.actuator_time_constant
        bandwidth = min(_BANDWIDTH, _PHASE_LOST / lag)
        # On ice the loop gain is near sqrt((q1 / s^2 + q2) / r) / (inertia s). This r makes that
        # one at the bandwidth, with the default q.
        q1, q2 = type(self).q.default
        r = self.r or (q1 / bandwidth**2 + q2) / (vehicle.yaw_inertia * bandwidth) ** 2
        return lqr_gain(linear_model(sliding, self.design_speed, 2).a, b, np.diag(self.q), r)

    def step(self) -> None:
        # The reference has the linear vehicle's first yaw acceleration and its last yaw rate.
        gain = self.reference.yaw_gain()
        lag = abs(gain) / self.steer_response
        yaw_rate = low_pass(self.yaw_rate_ref, gain * self.steer_driver, lag, self.period)
        yaw_rate = self.within_grip(yaw_rate)
        sideslip = steady_sideslip(yaw_rate, self.speed, self.cg_to_rear, self.rear_compliance)
        self.sideslip_ref, self.yaw_rate_ref = sideslip, yaw_rate

        error = self.predicted_state() - [sideslip, yaw_rate]
        error[YAW_RATE] += self._anticipated_yaw_rate(max(gain, 1e-9))
        moment = -self.gain @ error
        band = abs(self.gain[YAW_RATE]) * self.dead_zone * yaw_rate_at_grip(self.mu, self.speed)
        moment -= min(max(moment, -band), band)

        # Against a slide, only the front wheel: braking costs its tyre side force, which helps.
        front_share = max(float(moment * self.sideslip > 0), self.allocation.front_load_share())
        moment = self.actuate(moment, front_share=front_share)
        if self.allocation.actuator == "brake":
            self._cancel_drive(moment)

    def _anticipated_yaw_rate(self, gain: float) -> float:
        """What new steering beyond the grip will add before a late actuator can answer."""
        surplus = self.steer_driver - self.within_grip(gain * self.steer_driver) / gain
        self.usual_surplus = low_pass(self.usual_surplus, surplus, _WASHOUT_TIME, self.period)
        washed_out = clip_towards(surplus - self.usual_surplus, surplus)
        return self.anticipation * self.steer_response * washed_out

    def _cancel_drive(self, moment: float) -> None:
        """In place of an engine cut. A driver who holds the speed would spin the rear wheels."""
        cut = min(abs(moment) / (_FULL_CUT * self.allocation.friction_limit() + 1e-9), 1)
        fading = self.drive_cut - self.period / _CUT_RELEASE_TIME
        self.drive_cut = self.cancel_drive * max(cut, fading)
        self.allocation.brake_cmd += self.drive_cut * np.maximum(self.drive_torque, 0)
