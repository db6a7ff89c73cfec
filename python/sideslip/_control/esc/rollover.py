"""Rollover mitigation."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter, State
from sideslip._control.esc.motion import FRONT, LEFT, Motion
from sideslip._control.parts.part import Part
from sideslip._vehicle.rig import Rig


class RolloverMitigation(Part):
    """Brakes the outer front wheel when the load transfer ratio is predicted to near one."""

    tipping_acceleration = Parameter(
        12.0, "m/s2", "Steady ay that lifts both inner wheels", minimum=0.1
    )
    roll_frequency = Parameter(10.0, "rad/s", "Natural frequency of the body's roll", minimum=0.1)
    roll_damping_ratio = Parameter(0.3, "1", "Damping ratio of the body's roll", minimum=0)
    load_transfer_threshold = Parameter(0.75, "1", "Ratio at which braking begins", minimum=0)

    load_transfer = State(0.0, "1", "Load transfer ratio of the roll model")
    load_transfer_rate = State(0.0, "1/s")
    rollover_braking = State(np.zeros(4), "1", "Share of full braking")

    def design(self, rig: Rig) -> None:
        v = rig.vehicle
        sway = v.sprung_mass * v.roll_arm
        stiffness = v.roll_stiffness_front + v.roll_stiffness_rear - sway * GRAVITY
        inertia = v.roll_inertia + v.unsprung_mass / v.mass * sway * v.roll_arm
        height = v.cg_height + sway / v.mass * GRAVITY * sway / stiffness
        damping = v.roll_damping_front + v.roll_damping_rear
        self.block.set_defaults(
            tipping_acceleration=GRAVITY * v.track / (2 * height),
            roll_frequency=np.sqrt(stiffness / inertia),
            roll_damping_ratio=damping / (2 * np.sqrt(stiffness * inertia)),
        )

    def braking(self) -> np.ndarray:
        motion: Motion = self.block.motion
        period, w = self.block.period, self.roll_frequency
        steady = motion.lateral / self.tipping_acceleration
        damping = 2 * self.roll_damping_ratio * w
        self.load_transfer_rate = (
            self.load_transfer_rate + period * w**2 * (steady - self.load_transfer)
        ) / (1 + period * damping + (period * w) ** 2)
        self.load_transfer += period * self.load_transfer_rate

        horizon = np.minimum(1.5 * self.block.wheels.response_time, 1.2 / w)
        predicted = self.load_transfer + horizon * self.load_transfer_rate
        reach = np.minimum(motion.grip + 2.5, GRAVITY)
        demanded = np.clip(motion.demanded_ay, -reach, reach) / self.tipping_acceleration
        risk = np.maximum(-LEFT * predicted, -LEFT * demanded)
        wanted = np.clip((risk - self.load_transfer_threshold) / 0.2, 0, 1)
        wanted = FRONT * wanted
        self.rollover_braking = np.maximum(wanted, self.rollover_braking - period / 0.3)
        return self.rollover_braking
