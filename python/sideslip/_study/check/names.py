"""Guessing which of a foreign FMU's variables are our signals."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from sideslip._base.units import parse_unit
from sideslip._master.fmu_info import FmuInfo, FmuVariable
from sideslip._scenario.models import vehicle_units
from sideslip._scenario.schema import MapEntry
from sideslip._signals import DETAIL, MOTION, PLANT_INPUTS, SIGNALS, Signal

_PARAMETERS = {
    "initial_speed": "(vx?|u|speed)(0|init|start)|(init|initial|start)(vx?|speed|vel|velocity)",
    "mass": "m|(vehicle|total)?mass",
    "yaw_inertia": "[ij]zz?|yawinertia",
}
_CORNERS = {
    "fl": "fl|lf|l1|frontleft|leftfront",
    "fr": "fr|rf|r1|frontright|rightfront",
    "rl": "rl|lr|l2|rearleft|leftrear",
    "rr": "rr|r2|rearright|rightrear",
}
_UNIT_ENDINGS = {"kmh": "km/h", "kph": "km/h", "mph": "mph", "degs": "deg/s", "dps": "deg/s"}
_UNIT_ENDINGS |= {
    "deg": "deg",
    "rpm": "rpm",
    "rad": "rad",
    "rads": "rad/s",
    "mps": "m/s",
    "nm": "N.m",
}
_HANDWHEEL = re.compile(
    r"hand.?wheel|steering.?wheel|lenkrad|\b[sh]wa\b|(delta|steer).?(h|sw)\b", re.I
)


def propose_map(info: FmuInfo, steering_ratio: float) -> dict[str, MapEntry]:
    """An entry for each signal and basic parameter that the FMU seems to have."""
    units = {name: s.unit for name, s in SIGNALS.items()}
    units |= {"initial_speed": "m/s", **vehicle_units()}
    proposal: dict[str, MapEntry] = {}
    groups = (
        (_patterns(PLANT_INPUTS), info.inputs),
        (_patterns(MOTION | DETAIL), info.outputs),
        (_PARAMETERS.items(), info.parameters),
    )
    for patterns, variables in groups:
        free = _numbers(variables)
        for signal, pattern in patterns:
            if entry := _best(info, free, signal, pattern, units[signal]):
                proposal[signal] = entry
                del free[entry.name]
    taken = {entry.name for entry in proposal.values()}
    spare = {name: v for name, v in _numbers(info.inputs).items() if name not in taken}
    speed = proposal.get("vx")
    fallbacks = {
        "mu_fl": _best(info, spare, "mu", SIGNALS["mu_fl"].aliases, "1"),
        # The speed is an input of many bicycle models, and a state of others.
        "initial_speed": _best(info, spare, "vx", SIGNALS["vx"].aliases, "m/s")
        or (speed if speed and info.variables[speed.name].initial == "exact" else None),
    }
    proposal |= {name: entry for name, entry in fallbacks.items() if entry and name not in proposal}
    if steer := proposal.get("steer"):
        variable = info.variables[steer.name]
        if _HANDWHEEL.search(f"{variable.name} {variable.description}".replace("_", " ")):
            proposal["steer"] = steer.model_copy(update={"gain": steering_ratio})
    return proposal


def _numbers(variables: Mapping[str, FmuVariable]) -> dict[str, FmuVariable]:
    return {name: v for name, v in variables.items() if not v.dimensions and v.type != "String"}


def _patterns(signals: Mapping[str, Signal]) -> Iterator[tuple[str, str]]:
    for name, signal in signals.items():
        if signal.wheel:
            corner = _CORNERS[signal.wheel]
            yield name, f"({signal.aliases})({corner})|({corner})({signal.aliases})"
        elif signal.aliases:
            yield name, signal.aliases


def _best(
    info: FmuInfo, variables: Mapping[str, FmuVariable], signal: str, pattern: str, unit: str
) -> MapEntry | None:
    """Prefer our own name, then a fitting name, then a fitting description."""
    found: list[tuple[bool, bool, int, int, MapEntry]] = []
    for name, variable in variables.items():
        declared = info.unit(variable.unit) if variable.unit else None
        if declared and not declared.matches(parse_unit(unit)):
            continue
        for rank, (text, implied) in enumerate(_spellings(variable)):
            if implied and not parse_unit(implied).matches(parse_unit(unit)):
                continue
            if name == signal or re.fullmatch(pattern, text):
                entry = MapEntry(name=name, unit=None if declared else implied)
                # Beside u, v is the lateral speed.
                found.append((name != signal, text == "v", rank, len(found), entry))
    return min(found)[-1] if found else None


def _spellings(variable: FmuVariable) -> Iterator[tuple[str, str | None]]:
    """The name, its last parts and the description; each also without a unit at its end."""
    parts = variable.name.split(".")
    for text in (variable.name, ".".join(parts[-2:]), parts[-1], variable.description[:80]):
        plain = re.sub(r"[^a-z0-9]", "", text.lower())
        yield plain, None
        for ending, unit in _UNIT_ENDINGS.items():
            if plain.endswith(ending):
                yield plain.removesuffix(ending), unit
