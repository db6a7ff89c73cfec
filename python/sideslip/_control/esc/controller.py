"""The stability controller."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Input, Parameter, State
from sideslip._control.esc.anti_lock import AntiLock
from sideslip._control.esc.monitor import Monitor
from sideslip._control.esc.motion import FRONT, LEFT, Motion
from sideslip._control.esc.rollover import RolloverMitigation
from sideslip._control.esc.traction import TractionControl
from sideslip._control.esc.wheels import Wheels
from sideslip._control.esc.yaw import YawControl
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.rig import Rig


class Esc(Block):
    """Electronic stability control with ABS, traction control and rollover mitigation."""

    _direct_tracing = False

    vx = reads("vx")
    sideslip = reads("sideslip")
    yaw_rate_measured = Input("rad/s", "The yaw-rate sensor's own reading")
    ax = reads("ax")
    ay = reads("ay")
    steer_driver = reads("steer_driver")
    wheel_speed = reads("wheel_speed")
    brake_driver = reads("brake_driver", optional=True)
    drive_driver = reads("drive_driver", optional=True)

    brake_cmd = writes("brake_cmd")
    brake_release = writes("brake_release")
    drive_cut = writes("drive_cut")
    yaw_rate_ref = writes("yaw_rate_ref")
    yaw_moment_demand = writes("yaw_moment_demand")
    esc_status = writes("esc_status")
    esc_active = writes("esc_active")
    abs_active = writes("abs_active")
    tcs_active = writes("tcs_active")

    period = Parameter(0.005, "s", "Time between samples", minimum=1e-9)
    stability_cut = State(0.0)

    motion = Motion()
    wheels = Wheels()
    monitor = Monitor()
    yaw = YawControl()
    rollover = RolloverMitigation()
    anti_lock = AntiLock()
    traction = TractionControl()

    def design(self, rig: Rig) -> None:
        self.set_defaults(period=rig.step * max(round(0.005 / rig.step), 1))
        for part in (self.motion, self.wheels, self.rollover, self.anti_lock):
            part.design(rig)

    def initialise(self) -> None:
        self.motion.initialise()
        self.wheels.initialise()

    def step(self) -> None:
        motion, wheels = self.motion, self.wheels
        motion.update()
        wheels.observe()
        self.monitor.update()
        self.esc_status = self.monitor.status
        trusted = self.monitor.trusted_wheels
        enabled = np.clip(self.vx - 3, 0, 1) * self.monitor.permits_stability_control
        ground = motion.ground_speeds(self.yaw_rate_measured * self.monitor.gyro_is_trusted)

        oversteer, understeer, lacking = self.yaw.moments()
        oversteer, understeer = enabled * oversteer, enabled * understeer
        self.yaw_moment_demand = oversteer + understeer
        full = motion.mass * GRAVITY * wheels.wheel_radius * 0.6
        braking = enabled * self.rollover.braking()
        added = np.maximum(
            self.yaw.torques(oversteer, understeer * (np.max(braking) == 0)), full * braking
        )
        cut, lock = self.traction.limit(ground, trusted)
        wanted = np.minimum(np.sum(added) / (0.05 * full) + enabled * lacking / 0.1, 1)
        self.stability_cut = np.maximum(wanted, self.stability_cut - self.period / 0.5)

        self.esc_active, self.tcs_active = self.stability_cut > 0, cut + np.max(lock) > 0

        relief = np.maximum(-LEFT * oversteer, 0) * wheels.wheel_radius / motion.track
        demand = np.maximum(wheels.driver_torque - relief, 0) + np.maximum(added, lock)
        extra = FRONT * 0.25 * np.minimum(added / (motion.wheel_loads * wheels.wheel_radius), 1)
        torque = self.anti_lock.limit(demand, extra, oversteer, ground, trusted)
        wheels.command(torque, np.maximum(cut, self.stability_cut))
