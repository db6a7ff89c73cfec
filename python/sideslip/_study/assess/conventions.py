"""Whether a foreign plant's signs and units are ours. With wrong ones, any verdict is void."""

from __future__ import annotations

from sideslip._master.result import Result

PROBE_TIME = 1.0
"""s of a gentle step steer."""

_TO_THE_LEFT = ("yaw_rate", "ay", "y", "yaw")
_MOST_MISMATCH = 5.0
"""Lateral acceleration lags the yaw rate, but not by this factor after `PROBE_TIME`."""


def mismatch(left: Result, right: Result) -> str:
    """What is wrong with the answers to a step to the left and one to the right, or ""."""
    # The difference is free of wind, banking and offsets.
    moved = {n: float(left[n][-1] - right[n][-1]) for n in _TO_THE_LEFT if n in left}
    wrong = [name for name, value in moved.items() if value < 0]
    if "roll_rate" in left and (left["roll_rate"] - right["roll_rate"]).sum() < 0:
        wrong.append("roll_rate")
    if wrong:
        culprit = "steer" if set(moved) <= set(wrong) else "each"
        return (
            f"steering left makes {', '.join(wrong)} negative, where ISO 8855 has positive. "
            f"Change the sign of the gain of {culprit}."
        )
    if not any(moved.values()):
        return "the plant does not answer the steering. Map steer, and keep road.mu above zero."
    if {"yaw_rate", "ay"} <= moved.keys():
        turning = float(left["vx"][-1]) * moved["yaw_rate"]
        if not turning / _MOST_MISMATCH < moved["ay"] < turning * _MOST_MISMATCH:
            return (
                f"in a gentle turn vx * yaw_rate is {turning / 2:.3g} m/s2, but ay is "
                f"{moved['ay'] / 2:.3g}. Give the unit of yaw_rate and of ay."
            )
    return ""
