"""Rollover mitigation."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter, State
from sideslip._control.esc.motion import Motion
from sideslip._control.parts.part import Part
from sideslip._vehicle.axles import FRONT, LEFT
from sideslip._vehicle.rig import Rig

_UNPROVEN_GRIP = 2.5
"""m/s2 that the road may give beyond what it has shown."""
_SWERVE = 1.5
"""g. Steering that asks for more than this is no ordinary driving, however brief it is."""
_FORCE_LAG = 0.17
"""s in which the lateral force follows the steering. It softens the overshoot of the roll."""
_ROLL_LEAD = 0.8
"""rad of the roll's oscillation by which its motion is extrapolated."""
_FULL_BRAKING = 0.5
"""The force at the outer front wheel, over the vehicle's weight."""
_RATIO_SPAN = 0.2
"""The load transfer ratio beyond the threshold at which the braking is full."""
_RELEASE_TIME = 0.15


class RolloverMitigation(Part):
    """Brakes the outer front wheel when the load transfer ratio is predicted to near one."""

    tipping_acceleration = Parameter(
        12.0, "m/s2", "Steady lateral acceleration that lifts both inner wheels", minimum=0.1
    )
    load_transfer_threshold = Parameter(
        0.83, "1", "Predicted load transfer ratio at which braking begins", minimum=0
    )

    rollover_braking = State(np.zeros(4), "1", "Share of full braking")

    def design(self, rig: Rig) -> None:
        v = rig.vehicle
        height = v.cg_height + v.sprung_mass / v.mass * v.roll_arm * v.roll_gradient * GRAVITY
        self.block.set_defaults(tipping_acceleration=GRAVITY * v.track / (2 * height))

    def torques(self) -> np.ndarray:
        """The brake torques. Roll counts here as the lateral acceleration that would hold it."""
        block = self.block
        motion: Motion = block.motion
        rolled = motion.roll_angle / motion.roll_gradient
        swing = motion.roll_speed / (motion.roll_gradient * motion.roll_frequency)
        by_motion = rolled + _ROLL_LEAD * swing

        # The steering tells of a reversal before the body moves: the peak of a step response.
        reach = np.minimum(motion.grip + _UNPROVEN_GRIP, GRAVITY)
        expected = np.clip(motion.demanded_ay, -reach, reach)
        overshoot = np.exp(-np.pi * motion.roll_damping_ratio)
        overshoot /= np.sqrt(1 + (motion.roll_frequency * _FORCE_LAG) ** 2)
        by_steering = expected + overshoot * (expected - rolled)

        ratio = np.maximum(-LEFT * by_motion, -LEFT * by_steering) / self.tipping_acceleration
        share = np.clip((ratio - self.load_transfer_threshold) / _RATIO_SPAN, 0, 1)
        armed = np.maximum(
            motion.severity, np.clip(abs(motion.demanded_ay) / GRAVITY - _SWERVE, 0, 1)
        )
        fading = self.rollover_braking - block.period / _RELEASE_TIME
        self.rollover_braking = np.maximum(FRONT * share * armed, fading)
        return self.rollover_braking * _FULL_BRAKING * motion.mass * GRAVITY * block.wheel_radius
