"""What was run, in words: the facts that all runs share, and the keys in which they differ."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from sideslip._base.errors import InputError
from sideslip._base.schema import read_toml
from sideslip._report.page import NotedCell
from sideslip._report.style import engineering, labelled, number, signal_label
from sideslip._scenario.choices import as_text, short_name
from sideslip._scenario.load import Scenario, file_name
from sideslip._scenario.models import DEFAULT_VEHICLE
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._signals import ACTUATED
from sideslip._study.metrics import CHANNEL_SIGNALS
from sideslip._study.run_result import Run, given_scenario
from sideslip._vehicle.parameters import shipped_vehicles
from sideslip._vehicle.plants import PLANTS
from sideslip._vehicle.rig import BrakeActuator

_ACTUATORS = {"steer": "Steering", "brake": "Brakes", "yaw_moment": "Yaw moment"}
_LONGEST = 40
_IMPLIED = ("actuators", "parameters", "type", "base", "model")


def study_name(scenario: Scenario) -> str:
    """A scenario from a dict has no file to be named after, so it goes by its manoeuvre."""
    if scenario.source != "scenario":
        return scenario.name
    if "system" in scenario.data:
        return Path(scenario.data["system"]).stem
    return "a measured drive" if scenario.data.get("measured") else _manoeuvre(scenario)


def vehicle_name(scenario: Scenario) -> str:
    """Its description, its shipped name, or the name of its file or that file's folder."""
    table = scenario.data.get("vehicle")
    if not isinstance(table, Mapping):
        model = scenario.data.get("plant", {}).get("model")
        return DEFAULT_VEHICLE if model is None or as_text(model) in PLANTS else "the plant's own"
    base = str(table.get("base") or "")
    if table.get("description") or base in shipped_vehicles():
        return str(table.get("description") or base)
    if not base:
        return f"the vehicle of {study_name(scenario)}"
    with contextlib.suppress(InputError):  # The file may be gone by now.
        stated = read_toml(Path(base))
        if description := stated.get("vehicle", stated).get("description"):
            return str(description)
    return file_name(Path(base))


def subject(scenario: Scenario) -> str:
    """A line under a report's title: the vehicle, and the scenario's description."""
    vehicle = [f"Vehicle: {vehicle_name(scenario)}"] * ("system" not in scenario.data)
    lines = filter(None, [scenario.data.get("description"), *vehicle])
    return " ".join(f"{str(line).rstrip('.')}." for line in lines)


def key_label(key: str) -> str:
    """A dotted key in words: actuators.brake.delay is "Brake delay"."""
    parts = [part for part in key.split(".") if part not in _IMPLIED] or [key]
    friction = signal_label("mu_fl").partition(",")[0].lower()
    text = " ".join(friction if part == "mu" else part for part in parts).replace("_", " ")
    return text[:1].upper() + text[1:]


def key_cell(name: str, unit: str, description: str) -> NotedCell:
    """A key in words, over the key itself and its description. A remark may follow the key."""
    key, space, remark = name.partition(" ")
    note = f"{name}: {description}" if description else name
    return NotedCell(labelled(key_label(key) + space + remark, unit), note)


def short_value(value: object) -> str:
    """A key's value for a table or a legend. A path keeps its last two parts."""
    text = f"{value:.6g}" if isinstance(value, float) else number(value)
    if isinstance(value, str) and Path(value).is_absolute():
        text = "/".join(Path(value).parts[-2:])
    return text if len(text) <= _LONGEST else f"…{text[-_LONGEST:]}"


def shared_facts(runs: Sequence[Run]) -> dict[str, str]:
    """The statements that hold for every run, by label."""
    first, *others = map(_facts, runs)
    return {k: text for k, text in first.items() if all(text == o.get(k) for o in others)}


def differences(runs: Sequence[Run]) -> list[list[str]]:
    """A row for each key that was given different values, but those of unlike controllers."""
    stated = [dict(_flat(given_scenario(run).data)) for run in runs]
    tables = [dict(_flat(run.scenario)) | own for run, own in zip(runs, stated, strict=True)]
    one_controller = len({table.get("controller.type") for table in tables}) == 1
    rows = []
    for key in dict.fromkeys(key for table in stated for key in table):
        values = [table.get(key) for table in tables]
        hidden = key == "description" or (key.startswith("controller.") and not one_controller)
        if not hidden and values != values[:1] * len(values):
            rows.append([key, *map(short_value, values)])
    return rows


def _facts(run: Run) -> dict[str, str]:
    data = run.scenario
    timing = {"Time": f"{data['duration']:g} s at a step of {1e3 * data['step']:g} ms"}
    if (resolved := run.resolved) is None:
        return {"System": Path(data["system"]).name, "Coupling": data["coupling"]} | timing
    settings = resolved.settings
    manoeuvre = _manoeuvre(given_scenario(run))
    facts = {
        "Vehicle": f"{vehicle_name(given_scenario(run))}, {number(resolved.vehicle.mass)} kg",
        "Plant": Path(settings.plant.model).name,
        "Friction": " / ".join(f"{mu:g}" for mu in _one_if_equal(settings.road.mu)),
        "Manoeuvre": f"{manoeuvre} from {3.6 * resolved.driver.speed:.0f} km/h",
        "Controller": resolved.controller_name,
        **{label: _actuator(resolved, channel) for channel, label in _ACTUATORS.items()},
        "Sensors": "production" if settings.sensor_set == "production" else "",
        "Estimator": resolved.estimation.name if resolved.estimation.part else "",
        "Faults": ", ".join(f"{f.signal} {f.kind} at {f.at:g} s" for f in settings.faults),
        "Sensors with errors": ", ".join(settings.sensors),
        "Given signals": ", ".join(settings.signals),
    }
    return {label: text for label, text in facts.items() if text} | timing


def _manoeuvre(scenario: Scenario) -> str:
    if "steer_driver" in scenario.data.get("signals", ()):
        return "given steering"
    kind = as_text(scenario.data.get("manoeuvre", {}).get("type", "straight"))
    return short_name(kind).replace("_", " ")


def _actuator(resolved: ResolvedScenario, channel: str) -> str:
    """What keeps the actuator from being ideal."""
    actuator = getattr(resolved.settings.actuators, channel)
    output = ACTUATED[CHANNEL_SIGNALS[channel][0]][1]
    if any(output in part.outputs for part in resolved.users) or output in resolved.signals:
        return "bypassed"
    factor, unit = engineering(resolved.units[CHANNEL_SIGNALS[channel][0]])
    times = {"delay": actuator.delay, "lag": actuator.time_constant}
    parts = [f"{name} {number(1e3 * time)} ms" for name, time in times.items() if time]
    limits, rates = [actuator.limit], {"rate limit": actuator.rate_limit}
    if isinstance(actuator, BrakeActuator):
        limits = _one_if_equal(actuator.limits)
        rates |= {"build rate": actuator.build_rate, "release rate": actuator.release_rate}
    if min(limits) < math.inf:
        parts.append(f"limit {' / '.join(number(factor * limit) for limit in limits)} {unit}")
    parts += [
        f"{k} {number(factor * rate)} {unit}/s" for k, rate in rates.items() if rate < math.inf
    ]
    return ", ".join(parts)


def _one_if_equal(by_wheel: Sequence[float]) -> list[float]:
    return list(by_wheel if len(set(by_wheel)) > 1 else by_wheel[:1])


def _flat(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
