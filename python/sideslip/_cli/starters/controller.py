import numpy as np

from sideslip import WHEELS, Block, Input, Output, Parameter, Rig


class YawDamper(Block):
    """Brakes the outer front wheel when the vehicle yaws more than the driver asks."""

    vx = Input("m/s")
    yaw_rate = Input("rad/s")
    steer_driver = Input("rad")
    brake_cmd = Output("N.m", each=WHEELS)
    yaw_rate_ref = Output("rad/s")
    gain = Parameter(8000, "N.m.s/rad")
    wheelbase = Parameter(2.7, "m")
    mu = Parameter(1.0, tunable=True)  # follows an estimator's mu_estimate

    def design(self, rig: Rig) -> None:
        self.set_defaults(wheelbase=rig.vehicle.wheelbase, mu=rig.mu)

    def step(self) -> None:
        most = self.mu * 9.81 / np.maximum(self.vx, 1)
        self.yaw_rate_ref = np.clip(self.vx * self.steer_driver / self.wheelbase, -most, most)
        torque = self.gain * (self.yaw_rate - self.yaw_rate_ref)
        left = np.maximum(-torque, 0) * (self.yaw_rate < 0)
        right = np.maximum(torque, 0) * (self.yaw_rate > 0)
        self.brake_cmd = [left, right, 0, 0]
