"""Draw the figures of docs/validation/plants.md and print its tables' numbers."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import chrono_peer  # noqa: E402
import commonroad_peer  # noqa: E402
import sideslip  # noqa: E402
from sideslip._report.fit import error_rows, value_rows  # noqa: E402
from sideslip._report.style import COLOURS, GREY, INK, figure  # noqa: E402

FERRARI = Path(os.environ.get("SIDESLIP_DRIVES", "drives"), "ferrari_250lm.toml")
LABELS = {"yaw_rate": "Yaw rate [deg/s]", "roll": "Roll [deg]", "sideslip": "Sideslip [deg]"}
TITLES = ("Step steer, 0.17 g", "Step steer, 0.85 g", "Sine with dwell")
WITHOUT_KINEMATICS = {
    f"{key}_{axle}": 0 for key in ("toe", "roll_steer", "roll_camber") for axle in ("front", "rear")
}
CHRONO_CASES = {
    "No toe, roll steer or camber": (WITHOUT_KINEMATICS, GREY),
    "The rig's values": ({}, COLOURS[0]),
    "With 20 mm of trail": ({"pneumatic_trail": chrono_peer.TRAIL}, COLOURS[1]),
}
COMMONROAD_CASES = {
    "As shipped": (True, False),
    "Without camber forces": (False, False),
    "With the contacts' own speed": (True, True),
    "With both changes": (False, True),
}


def chrono() -> Figure:
    made, axes = figure(3, 3, height=6, width=9, sharex="col")
    for column, name in zip(axes.T, chrono_peer.RUNS, strict=True):
        for label, (keys, colour) in CHRONO_CASES.items():
            run, reference = chrono_peer.replay(name, **keys)
            errors = (f"{s} {chrono_peer.rms_error(run, reference, s):.1%}" for s in LABELS)
            print(name, label, *errors, sep=" | ")
            for ax, signal in zip(column, LABELS, strict=True):
                ax.plot(run["time"], np.degrees(run[signal]), color=colour, lw=1.2, label=label)
        for ax, signal in zip(column, LABELS, strict=True):
            degrees = np.degrees(reference[signal])
            ax.plot(reference["time"], degrees, "--", color=INK, lw=1.2, label="Chrono")
        column[-1].set_xlabel("Time [s]")
    for top, left, title, label in zip(axes[0], axes[:, 0], TITLES, LABELS.values(), strict=True):
        top.set_title(title, size=10)
        left.set_ylabel(label)
    made.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return made


def commonroad() -> Figure:
    cases = [
        (name, speed, manoeuvre)
        for name in commonroad_peer.VEHICLES
        for speed in (15, 25)
        for manoeuvre in commonroad_peer.MANOEUVRES
    ]
    ours = [commonroad_peer.our_run(*case) for case in cases]
    made, ax = figure(height=2.6, width=7)
    for label, (camber, sway) in COMMONROAD_CASES.items():
        theirs = [commonroad_peer.their_run(*case, camber=camber, sway=sway) for case in cases]
        for signal in ("yaw_rate", "roll"):
            pairs = zip(ours, theirs, strict=True)
            errors = [commonroad_peer.peak_error(*pair, signal) for pair in pairs]
            print(f"{label} | {signal} {min(errors):.1%} to {max(errors):.1%}")
        ax.plot(ours[0]["time"], np.degrees(theirs[0]["roll"]), lw=1.2, label=label)
    ax.plot(ours[0]["time"], np.degrees(ours[0]["roll"]), "--", color=INK, label="full_vehicle")
    ax.set(xlim=(0, 1.5), xlabel="Time [s]", ylabel=LABELS["roll"])
    ax.legend(frameon=False, fontsize=9)
    return made


def ferrari() -> Figure:
    found = sideslip.fit(FERRARI, until=140)
    print(*value_rows(found), *error_rows(found), sep="\n")
    made = found.plot()
    made.axes[0].set_xlim(110, 230)
    return made


if __name__ == "__main__":
    for draw in (chrono, commonroad, *[ferrari] * FERRARI.exists()):
        draw().savefig(ROOT / f"docs/validation/{draw.__name__}.png", dpi=80)
