"""The pages of the files' keys, the signals and the metrics."""

from __future__ import annotations

import inspect
import json
from collections.abc import Iterator, Mapping
from typing import Any

import json_schema
from json_schema import Schema
from markdown_parts import code, prose, table

from sideslip import _signals
from sideslip._control.catalogue import CONTROLLERS, ESTIMATORS, controller_class
from sideslip._study.metrics import METRICS
from sideslip._vehicle.catalogue import MANOEUVRES
from sideslip._vehicle.vehicle import Vehicle

_HEADER = ["Key", "Default", "Unit", "Meaning"]
_ELSEWHERE = {
    "vehicle": "vehicle-keys.md",
    "manoeuvre": "manoeuvre-keys.md",
    "controller": "controller-keys.md",
    "estimator": "controller-keys.md#ekf",
}
_UNITS = 'A bare number is in the key\'s SI unit. A string carries its own, as in `"80 km/h"`.'


def scenario_page() -> Iterator[str]:
    yield "# Scenario keys"
    yield f"[Scenarios](../guides/scenarios.md) explains the file. {_UNITS}"
    yield from _tables("", json_schema.scenario(), {})


def _tables(path: str, schema: Schema, seen: dict[str, str], title: str = "") -> Iterator[str]:
    yield f"## `{title}`" if path else "## Top level"
    if text := schema.get("description"):
        yield prose(text) + "."
    if path in _ELSEWHERE:
        yield f"Its keys have [a page of their own]({_ELSEWHERE[path]})."
        return
    if (first := seen.setdefault(json.dumps(schema["properties"]), title)) != title:
        yield f"Its keys are those of `{first}`."
        return
    nested = {}
    rows = []
    for key, entry in schema["properties"].items():
        full, inner = f"{path}.{key}".lstrip("."), entry.get("additionalProperties")
        if "properties" in entry:
            nested[full, f"[{full}]"] = entry
        elif isinstance(inner, dict) and "properties" in inner:
            nested[f"{full}.NAME", f"[{full}.NAME]"] = entry | inner
        elif "properties" in entry.get("items", {}):
            nested[full, f"[[{full}]]"] = entry | entry["items"]
        else:
            rows.append(_row(key, entry))
    if rows:
        yield table(_HEADER, rows)
    for (full, heading), entry in nested.items():
        yield from _tables(full, entry, seen, heading)


def _row(key: str, entry: Schema) -> tuple[str, ...]:
    default, text = entry.get("default", ""), entry.get("description", "")
    if entry.get("enum", [])[1:]:
        text += f". One of {code(*entry['enum'])}"
    shown = f"{default:.4g}" if isinstance(default, float) else str(default).lower()
    return code(key), shown, entry.get("x-unit", entry.get("items", {}).get("x-unit", "")), text


def vehicle_page() -> Iterator[str]:
    rows = {key: _row(key, entry) for key, entry in json_schema.vehicle()["properties"].items()}
    required = [key for key, field in Vehicle.model_fields.items() if field.is_required()]
    yield "# Vehicle keys"
    yield (
        "These are the keys of a vehicle file and of a scenario's `[vehicle]`. "
        f"[Vehicle models](models.md) has the equations. {_UNITS}"
    )
    yield "## Required, unless a base gives them"
    yield table(_HEADER, [rows.pop(key) for key in required])
    yield "## Optional"
    yield table(_HEADER, rows.values())


def manoeuvres_page() -> Iterator[str]:
    yield "# Manoeuvre keys"
    yield (
        "`manoeuvre.type` chooses one of these. Each has the keys of `straight` too. Angles are at "
        f"the road wheels. The pedals have no effect on the linear plants. {_UNITS}"
    )
    shared = json_schema.block_rows(MANOEUVRES["straight"])
    for name, cls in MANOEUVRES.items():
        summary = (inspect.getdoc(cls) or "").partition("\n\n")[0]
        yield from _block(name, summary, cls, [] if name == "straight" else shared)


def controllers_page() -> Iterator[str]:
    yield "# Controller and estimator keys"
    yield (
        "`controller.type` or `estimator.type` chooses one of these. A default of *auto* follows "
        "from the vehicle and the loop. Each also takes `[controller.vehicle]`, which overrides "
        "what it believes of the vehicle. A `.fmu` takes `map`, `parameters`, `period` and "
        f"`interface`, as [a plant](scenario-keys.md#plant) does. {_UNITS}"
    )
    for name, entry in (CONTROLLERS | ESTIMATORS).items():
        yield from _block(name, f"{entry.summary}.", controller_class(name), [])


def _block(name: str, summary: str, cls: Any, shared: list[tuple[str, ...]]) -> Iterator[str]:
    yield f"## `{name}`"
    yield prose(summary)
    rows = [row for row in json_schema.block_rows(cls) if row not in shared]
    own = [(code(key), *rest) for key, *rest in rows if not rest[-1].startswith("Designed")]
    if own:
        yield table(_HEADER, own)


def signals_page() -> Iterator[str]:
    groups: Mapping[str, Mapping[str, _signals.Signal]] = {
        "From the driver": _signals.DRIVER,
        "From the controller": _signals.COMMANDS,
        "Into the plant": _signals.PLANT_INPUTS,
        "From every plant": _signals.MOTION,
        "From the richer plants": _signals.DETAIL,
        "What controllers and drivers report": _signals.REFERENCES,
    }
    yield "# Signals"
    yield (
        "Components connect by equal name, and each signal has one source. Signals are scalars in "
        "SI units, on the axes of ISO 8855. `*` stands for a wheel: `fl`, `fr`, `rl` or `rr`. "
        "`sideslip list PLANT` shows which of them a plant has."
    )
    yield "![The axes: x forward, y left, and angles positive to the left](../images/axes.svg)"
    for title, signals in groups.items():
        rows = [
            (code(f"{name[:-2]}*" if signal.wheel else name), signal.unit, signal.description)
            for name, signal in signals.items()
            if signal.wheel in (None, "fl")
        ]
        yield from (f"## {title}", table(["Signal", "Unit", "Meaning"], rows))


def metrics_page() -> Iterator[str]:
    yield "# Metrics"
    yield (
        "A run has those metrics for which it has the signals. They are taken from the recorded "
        "rows, so a long `record_step` can miss a peak. Each `[measured.NAME]` adds "
        "`rms_error_NAME`, and [you can add your own](../guides/python.md#your-own-metric)."
    )
    rows = [
        (code(name), each.unit, f"{each.label}. {inspect.getdoc(each.function)}")
        for name, each in METRICS.items()
    ]
    yield table(["Metric", "Unit", "Meaning"], rows)
