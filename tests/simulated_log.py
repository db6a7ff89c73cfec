"""Logs of a simulated car. Run this file to write the shipped example again."""

from pathlib import Path

import numpy as np

import sideslip

KNOWN = {
    "mass": 1500,
    "cg_to_front": 1.15,
    "cg_to_rear": 1.55,
    "track": 1.56,
    "cg_height": 0.54,
    "wheel_radius": 0.32,
    "drive_share_front": 1,
}
TRUE = {
    "yaw_inertia": 2450,
    "cornering_stiffness_front": 105000,
    "cornering_stiffness_rear": 125000,
    "grip_front": 0.92,
    "grip_rear": 1.05,
}
GUESS = {"yaw_inertia": 3000, "cornering_stiffness_front": 80e3, "cornering_stiffness_rear": 85e3}


class HandlingTest(sideslip.Manoeuvre):
    """A swept sine, turns to the limit of grip on both sides, and a slalom."""

    scale = sideslip.Parameter(1.0)

    def steering(self):
        t = self.time
        sweep = 0.025 * np.sin(0.6 * (t - 1) ** 2) * (self.ramp(1, 0.1) - self.ramp(9, 0.5))
        turns = self.ramp(10, 2.5) - 2 * self.ramp(13.5, 1.5) + self.ramp(17.5, 1)
        slalom = 0.06 * np.sin(2.5 * (t - 20)) * (self.ramp(20, 0.5) - self.ramp(28, 0.5))
        return self.scale * (sweep + 0.1 * turns + slalom)


def simulate(vehicle, scale=1.0, duration=30, **tables):
    driver = HandlingTest(scale=scale, speed=25, final_speed=18, speed_change_at=7)
    scenario = {"duration": duration, "record_step": 0.02, "vehicle": vehicle, "manoeuvre": driver}
    return sideslip.run(scenario | tables)


def write(path, columns, title=""):
    header = title + ",".join(columns)
    np.savetxt(
        path, np.column_stack(list(columns.values())), "%.5g", ",", header=header, comments=""
    )


def logged(run, seed=0, names=("yaw_rate", "ay", "sideslip")):
    """The run's columns with white noise."""
    sizes = {"steer_driver": 1e-4, "vx": 0.03, "yaw_rate": 0.003, "ay": 0.15, "sideslip": 0.001}
    noise = np.random.default_rng(seed).normal
    names = ("steer_driver", "vx", *names)
    return {"time": run.time} | {name: noise(run[name], sizes[name]) for name in names}


def replaying(path, columns, vehicle):
    """Write the log, and return its scenario."""
    write(path, columns)
    measured = {name: {"file": str(path)} for name in list(columns)[2:]}
    signals = {"steer_driver": {"file": str(path)}}
    return {"vehicle": vehicle, "signals": signals, "measured": measured}


def write_example(path):
    run = simulate(KNOWN | TRUE, sensor_set="production", estimator="none", seed=1)
    noise = np.random.default_rng(1).normal
    wheels = {w: run[f"wheel_speed_{w}_measured"] * KNOWN["wheel_radius"] for w in sideslip.WHEELS}
    columns = {
        "time [s]": (run.time, 2),
        "handwheel [deg]": (16 * np.degrees(run["steer_driver_measured"]), 1),
        "yaw_rate [deg/s]": (np.degrees(run["yaw_rate_measured"]), 2),
        "ax [m/s2]": (run["ax_measured"], 2),
        "ay [m/s2]": (run["ay_measured"], 2),
        **{f"wheel_speed_{w} [km/h]": (3.6 * speed, 2) for w, speed in wheels.items()},
        "vx [km/h]": (3.6 * noise(run["vx"], 0.02), 2),
        "sideslip [deg]": (noise(np.degrees(run["sideslip"]), 0.05), 2),
    }
    title = "# SIMULATED, not measured: eight_dof with production sensors. See the .toml file.\n"
    write(path, {name: np.round(*column) + 0.0 for name, column in columns.items()}, title)


if __name__ == "__main__":
    write_example(Path(__file__).parents[1] / "scenarios/logs/simulated_drive.csv")
