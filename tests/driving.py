"""Scenarios and a command-line runner for the tests of the scenario layer."""

import subprocess
import sys

import numpy as np

BICYCLE = {
    "duration": 2,
    "vehicle": {"base": "elmi_suv"},
    "plant": {"model": "single_track"},
    "manoeuvre": {"type": "step_steer", "speed": 20, "amplitude": "1 deg", "start": 0.5},
}

SPIN = {
    "duration": 6,
    "vehicle": {"base": "botes_suv"},
    "plant": {"model": "eight_dof"},
    "road": {"mu": 0.6},
    "manoeuvre": {"type": "sine_with_dwell", "amplitude": "4 deg", "hold_speed": False},
    "actuators": {"brake": {"delay": "50 ms", "limit": 600}},
}


def sideslip(*arguments, cwd, **options):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "sideslip", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300, **options)


def read_signals(path):
    """A signals.csv as a dict of columns."""
    names = path.read_text().partition("\n")[0].split(",")
    return dict(zip(names, np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T, strict=True))
