"""Which signal an input of an estimator, a component or a controller gets."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from sideslip._scenario.parts import LoopPart
from sideslip._signals import COMMANDS, DETAIL, DRIVER, MOTION, PLANT_INPUTS, WHEELS, per_wheel

_PHYSICAL = DRIVER.keys() | PLANT_INPUTS.keys() | MOTION.keys() | DETAIL.keys()
_WORLD = ("plant", "road", "driver", "accelerometer")
# A field with `each=WHEELS` has the wheel last: wheel_speed_measured_fl.
_SUFFIXED = re.compile(rf"(.+)_(measured|estimate)((?:_(?:{'|'.join(WHEELS)}))?)")


def true_signal(name: str) -> str:
    """NAME, for NAME_measured."""
    match = _SUFFIXED.fullmatch(name)
    return match[1] + match[3] if match and match[2] == "measured" else name


def estimated(outputs: Iterable[str]) -> set[str]:
    """The signals for which there is an estimate among these."""
    matches = filter(None, map(_SUFFIXED.fullmatch, outputs))
    return {match[1] + match[3] for match in matches if match[2] == "estimate"}


def controllers_side(users: Sequence[LoopPart]) -> set[str]:
    """The names of the parts that command an actuator, and of those that inform them."""
    side = [
        part
        for part in users
        if part.key in ("controller", "estimator") or part.outputs.keys() & COMMANDS
    ]
    for reader in side:  # It grows while it is walked.
        wanted = {each for name in reader.inputs for each in _candidates(name, reader)}
        side += [
            part
            for part in users
            if all(part is not other for other in side) and part.outputs.keys() & wanted - _PHYSICAL
        ]
    return {part.name for part in side}


def route(
    name: str, reader: LoopPart, sources: Mapping[str, LoopPart], sensed_only: bool
) -> str | None:
    """The signal that feeds an input. If `sensed_only`, that is never a true value."""
    for signal in _candidates(name, reader):
        source = sources.get(signal)
        if source is None or (source.name == reader.name and signal != name):
            continue
        is_true = source.name in _WORLD or (signal in _PHYSICAL and source.name != reader.name)
        if not (sensed_only and is_true):
            return signal
    return None


def _candidates(name: str, reader: LoopPart) -> Iterator[str]:
    """In the order of preference: the estimate, the sensor's reading, the signal itself."""
    if (true := true_signal(name)) != name:
        yield name
    elif reader.key == "controller":
        yield from _spellings(name, "estimate")
        if name in per_wheel("mu"):
            yield "mu_estimate"
    yield from _spellings(true, "measured")
    yield true


def _spellings(name: str, suffix: str) -> Iterator[str]:
    yield f"{name}_{suffix}"
    stem, _, wheel = name.rpartition("_")
    if wheel in WHEELS:
        yield f"{stem}_{suffix}_{wheel}"
