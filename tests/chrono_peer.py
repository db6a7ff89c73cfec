"""Replaying the stored runs of Project Chrono's Sedan on full_vehicle."""

from pathlib import Path

import numpy as np

from plant_drive import drive, vehicle

FOLDER = Path(__file__).parent / "plants" / "chrono"
RUNS = ("step_0.17g", "step_0.85g", "sine_with_dwell")
TRAIL = 0.02
"""m. The rig gave none. This is QDZ1 R Fz / FNOMIN of the tyre's coefficient set, rounded."""


def replay(name, **keys):
    """Our run and Chrono's, at the same times. `keys` override the rig's values."""
    reference = np.genfromtxt(FOLDER / f"{name}.csv", delimiter=",", names=True)
    times, step = reference["time"], 0.01

    def steer(t):
        return {"steer": np.interp(t + step / 2, times, reference["steer"])}

    car, tyre = vehicle(str(FOLDER / "sedan.toml"), **keys), FOLDER / "sedan.tir"
    run = drive("full_vehicle", car, reference["vx"][0], times[-1], steer, tyre=tyre, step=step)
    return run, reference


def rms_error(run, reference, name):
    """The RMS of the difference over the RMS of the reference."""
    return np.linalg.norm(run[name] - reference[name]) / np.linalg.norm(reference[name])
