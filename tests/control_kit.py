"""What the tests of the linear controllers share. The models are written from the textbook."""

import numpy as np
from scipy.linalg import solve_continuous_are

import sideslip
from sideslip._control.catalogue import CONTROLLERS

LINEAR = [name for name in CONTROLLERS if not name.startswith(("nmpc", "esc"))]
STEERING = [name for name in LINEAR if name.startswith("elmi")]
BRAKING = [name for name in LINEAR if name not in STEERING]
WITH_ROLL = ["jeong_lqr", "jeong_robust", "elmi_3dof"]
VEHICLES = ["mulia_car", "omar_suv", "botes_suv", "jeong_bus", "jeong_sedan", "elmi_suv"]


def scenario(controller, vehicle="elmi_suv", plant="single_track", **manoeuvre):
    """A step steer of one degree at 20 m/s, unless `manoeuvre` says otherwise."""
    return {
        "duration": 5,
        "vehicle": vehicle,
        "plant": plant,
        "manoeuvre": {"type": "step_steer", "speed": 20, "amplitude": "1 deg", **manoeuvre},
        "controller": controller,
    }


def compare(source, controllers, overrides=None):
    """One run for each controller."""
    return [sideslip.run(source, {"controller.type": c, **(overrides or {})}) for c in controllers]


def bicycle(m, inertia, l_f, l_r, c_f, c_r, v):
    """A, and the columns of B for steer and yaw moment. The states are sideslip and yaw rate."""
    a = [
        [-(c_f + c_r) / (m * v), (l_r * c_r - l_f * c_f) / (m * v**2) - 1],
        [(l_r * c_r - l_f * c_f) / inertia, -(l_f**2 * c_f + l_r**2 * c_r) / (inertia * v)],
    ]
    return np.array(a), np.array([c_f / (m * v), l_f * c_f / inertia]), np.array([0, 1 / inertia])


def riccati_gain(a, b, q, r):
    column = np.reshape(b, (-1, 1)) / np.sqrt(r)
    return (column.T @ solve_continuous_are(a, column, q, 1))[0] / np.sqrt(r)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def swing(run, signal, start, end):
    """Peak to peak, between two times."""
    return np.ptp(run[signal][(run.time >= start) & (run.time <= end)])


def wheels(run, name):
    """A row for each of fl, fr, rl and rr."""
    return np.array([run[f"{name}_{wheel}"] for wheel in sideslip.WHEELS])
