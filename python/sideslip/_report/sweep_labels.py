"""A sweep's keys, values and metrics in words."""

from __future__ import annotations

import contextlib

from sideslip._base.errors import SideslipError
from sideslip._report.style import signal_label
from sideslip._scenario.choices import load_metrics
from sideslip._study.metrics import METRICS
from sideslip._study.sweep.table import Sweep

_IMPLIED = ("actuators", "parameters", "type", "base", "model")


def column_labels(result: Sweep) -> dict[str, str]:
    """The label of each column. No two are the same."""
    definitions = dict(METRICS)
    if result._scenario:
        with contextlib.suppress(SideslipError):  # Their file may be gone by now.
            own = load_metrics(result._scenario.data.get("metrics", ()), result.name)
            definitions |= {each.name: each for each in own}
    labels = {name: key_label(name) for name in result.names}
    labels |= {name: definitions[name].label for name in result.metrics if name in definitions}
    for name in result.metrics:
        if name not in definitions and name.startswith("rms_error_"):
            labels[name] = f"RMS error of {signal_label(name.removeprefix('rms_error_')).lower()}"
    taken = list(labels.values())
    return {name: label if taken.count(label) == 1 else name for name, label in labels.items()}


def key_label(key: str) -> str:
    """A dotted key in words: actuators.brake.delay is "Brake delay"."""
    parts = [part for part in key.split(".") if part not in _IMPLIED] or [key]
    friction = signal_label("mu_fl").partition(",")[0].lower()
    text = " ".join(friction if part == "mu" else part for part in parts).replace("_", " ")
    return text[:1].upper() + text[1:]
