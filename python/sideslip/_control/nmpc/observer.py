"""What `nmpc_delay` makes of its sensors: the state, the model's error, and whether to act."""

from __future__ import annotations

import math

import numpy as np

from sideslip._blocks.fields import Parameter, State
from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._control.nmpc.controller import tunable
from sideslip._control.nmpc.model import clip
from sideslip._control.parts.part import Part
from sideslip._vehicle.axles import front_and_rear
from sideslip._vehicle.rig import Rig

_FILTER_RATE = 50.0
"""1/s: the observer's faster pole."""
_OFFSET_MEMORY = 5.0
"""s of straight running over which the offsets are averaged."""
_LINEAR_SHARE = 0.3
"""Up to this share of the limit of grip or rollover, a vehicle needs no help."""
_HOLD = 1.0
"""s for which the controller stays active, and then as long in which it fades out."""


class SprungMass(Part):
    """The sprung mass. Its motion is not measured, but follows from the observer's model."""

    sway_arm = Parameter(0.3, "m", "Roll arm, times the sprung share of the mass")
    roll_inertia = Parameter(700.0, "kg.m2", "About the centre of gravity", minimum=1e-6)
    roll_stiffness = Parameter([5e4, 4e4], "N.m/rad", "Of the front and rear axle", minimum=0)
    roll_damping = Parameter([3e3, 3e3], "N.m.s/rad", "Of the front and rear axle", minimum=0)

    body_motion = State(np.zeros(4), "", "Roll, roll rate, ay and lagged ax")

    def design(self, rig: Rig) -> None:
        v = rig.vehicle
        sway_arm = v.sprung_mass * v.roll_arm / v.mass
        self.block.set_defaults(
            sway_arm=sway_arm,
            roll_inertia=v.roll_inertia + v.mass * sway_arm * (v.roll_arm - sway_arm),
            roll_stiffness=front_and_rear(v, "roll_stiffness"),
            roll_damping=front_and_rear(v, "roll_damping"),
        )


class DisturbanceObserver(Part):
    """A Luenberger observer of sideslip, yaw rate and what the model misses of their rates."""

    observer_rate = tunable(12.0, "1/s", "How fast the model's error is learnt; 0 for never")

    expected = State(np.zeros(2), "", "Sideslip and yaw rate as predicted a sample ago")
    drift = State(np.zeros(2), "", "What the model misses of their derivatives")

    def correct(self, measured: ca.SX) -> None:
        """Update `expected` and `drift`."""
        period, running = self.block.period, self.block.running
        slow, fast = (ca.exp(-rate * period) for rate in (self.observer_rate, _FILTER_RATE))
        innovation = ca.if_else(running, measured - self.expected, 0)
        self.expected = measured - slow * fast * innovation
        learnt = self.drift + (1 - slow) * (1 - fast) / period * innovation
        self.drift = ca.if_else(running, learnt, 0)


class Activation(Part):
    """Keeps the controller passive while all that it sees could be an error of the sensors.

    In straight running it also learns the offsets of sideslip and yaw rate, up to the thresholds.
    """

    yaw_rate_threshold = tunable(
        math.radians(2), "rad/s", "Yaw-rate error that activates it; 0 for always active"
    )
    sideslip_threshold = tunable(math.radians(3), "rad", "Sideslip error that activates it")

    activity = State(0.0, "1", "From 0 to 2. Under 1 it scales the limits of the commands")
    offsets = State(np.zeros(2), "", "Of the measured sideslip and yaw rate")
    straight_time = State(0.0, "s", "Straight running from which they were learnt")

    def remove_offsets(self, measured: ca.SX, steady: ca.SX) -> ca.SX:
        """Correct sideslip and yaw rate. `steady` is the turn that the driver's steering gives."""
        period, running = self.block.period, self.block.running
        limit = ca.vertcat(self.sideslip_threshold, self.yaw_rate_threshold)
        offsets = ca.if_else(running, self.offsets, 0)
        error = measured - steady - offsets
        turning = ca.fmax(ca.fabs(steady[1]), ca.fabs(error[1]) / 2)
        straight = ca.logic_and(turning < self.yaw_rate_threshold, running * self.activity == 0)
        time = ca.fmin(running * self.straight_time + straight * period, _OFFSET_MEMORY)
        offsets += straight * period / ca.fmax(time, period) * error
        self.straight_time, self.offsets = time, clip(offsets, limit)
        return measured - self.offsets

    def update(self, state: ca.SX, reference: ca.SX, ahead: ca.SX, yaw_rate_limit: ca.SX) -> ca.SX:
        """From 0 to 1: the share of the actuators' range that the plan may use.

        `ahead` is the yaw rate of the reference at the end of the horizon.
        """
        turning = ca.fmax(ca.fabs(state[1]), ca.fabs(ahead))
        thresholds = ca.vertcat(
            self.sideslip_threshold,
            self.yaw_rate_threshold,
            ca.fmax(_LINEAR_SHARE * yaw_rate_limit, 2 * self.yaw_rate_threshold),
        )
        symptoms = ca.vertcat(ca.fabs(state - reference), turning)
        evidence = ca.mmax(ca.if_else(thresholds > 0, symptoms / thresholds, ca.inf))
        held = ca.if_else(self.block.running, self.activity - self.block.period / _HOLD, 0)
        self.activity = ca.fmax(np.clip(2 * (evidence - 1), 0, 2), held)
        return ca.fmin(self.activity, 1)
