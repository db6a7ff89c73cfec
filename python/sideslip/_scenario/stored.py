"""A scenario with every default and unit worked out: what a run stores as scenario.toml."""

from __future__ import annotations

from typing import Any

from sideslip._blocks.block import Block, stated_values
from sideslip._scenario.choices import as_text
from sideslip._scenario.controllers import Chosen
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._vehicle.plants import PLANTS


def stored(resolved: ResolvedScenario) -> dict[str, Any]:
    """The tables that repeat the run bit for bit."""
    settings = resolved.settings
    unused = {"controllers", "sweep", "assess", "metrics"}
    data = settings.model_dump(by_alias=True, exclude_none=True, exclude=unused)
    if settings.vehicle is not None:
        data["vehicle"] = resolved.vehicle.model_dump()
    data["road"] = _without_empty(data["road"])
    if len(set(settings.road.mu)) == 1:
        data["road"]["mu"] = settings.road.mu[0]
    data["manoeuvre"] = {"type": resolved.manoeuvre_type, **stated_values(resolved.driver)}
    del data["manoeuvre"]["follow_target"]  # It follows from [signals.speed_target].
    data["controller"] = _chosen(resolved.control)
    if resolved.estimation.part:
        data["estimator"] = _chosen(resolved.estimation)
    if settings.sensor_set == "production":
        # The sensor set supplies the rest, and draws the biases from the seed.
        data["sensors"] = {
            name: table.model_dump(exclude_unset=True, exclude_none=True)
            for name, table in settings.sensors.items()
        }
    data["metrics"] = list(map(as_text, settings.metrics))
    if isinstance(plant := resolved.plant.source, Block):
        given = resolved.scenario.data["plant"]["model"]
        own = {k: v for k, v in stated_values(plant).items() if k in getattr(given, "_given", ())}
        data["plant"]["parameters"] = own | data["plant"]["parameters"]
    if settings.plant.model in PLANTS and settings.plant.compiler == "auto":
        data["plant"]["compiler"] = "rumoca"  # It takes every built-in plant.
    data["plant"] = _without_empty(data["plant"])
    data["components"] = {name: _without_empty(c) for name, c in data["components"].items()}
    return _without_empty(data)


def unsaved_code(resolved: ResolvedScenario) -> list[str]:
    """The classes and functions from Python that no file defines, such as those of a notebook."""
    data = resolved.scenario.data
    choices = [
        data.get(table, {}).get("type") for table in ("controller", "estimator", "manoeuvre")
    ]
    choices += [data.get("plant", {}).get("model"), *resolved.settings.metrics]
    texts = (as_text(choice) for choice in choices if not isinstance(choice, str | None))
    return [text for text in texts if text.isidentifier()]


def _chosen(chosen: Chosen) -> dict[str, Any]:
    keys = chosen.keys if chosen.part else {}
    if chosen.part and isinstance(chosen.part.source, Block):
        keys = stated_values(chosen.part.source)
        if (
            "mu_estimate" in chosen.part.inputs
            and chosen.part.inputs["mu_estimate"].variable == "mu"
        ):
            keys.pop("mu", None)  # Once stated, it would no longer follow the estimate.
        if "vehicle" in chosen.keys:
            keys["vehicle"] = chosen.rig.vehicle.model_dump()
    return {"type": as_text(chosen.type), **keys}


def _without_empty(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value not in ({}, [], "")}
