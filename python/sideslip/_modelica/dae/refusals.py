"""Finds the constructs that make a model more than a continuous system, and names them."""

from __future__ import annotations

import re
from dataclasses import replace

from sideslip._modelica.dae.storage import Dae, Json, SourceRange, variant
from sideslip._modelica.errors import unsupported

USE_CONTINUOUS = "Write the model with continuous equations and if-expressions"
_SECTIONS = {
    "delays": ("`delay`", "Use a first-order lag or an actuator's delay"),
    "terminals": ("`terminal()`", "Remove it"),
    "previous_values": ("`previous`", USE_CONTINUOUS),
}
_KNOWN = {
    *("predefined_string_declaration", "value_types", "flat_type_ids", "value_type_provenance"),
    *("variables", "functions", "domains", "expressions", "conditions", "event_actions"),
    *("continuous_equation_operations", "initialization_equation_operations"),
    *("initial_parameter_values", "discrete_value_owners", "discrete_real_equations"),
    # These repeat relations that the expressions hold.
    *("relations", "roots", "structured_roots", "time_events"),
}


def refuse_hybrid(dae: Dae) -> None:
    """Raise for the first construct that the later stages would otherwise leave out."""
    storage = dae.storage
    for provenance in _when_branches(dae):
        raise unsupported(_keyword(dae, provenance, "when"), "`when`", USE_CONTINUOUS)
    for action in storage["event_actions"]:
        kind, _ = variant(action["kind"])
        if kind not in ("assert", "warning"):
            name = {"reinitialize": "reinit"}.get(kind, kind)
            place = _keyword(dae, action["provenance"], "when")
            raise unsupported(place, f"`when` with `{name}`", USE_CONTINUOUS)
    for clock in storage["clocks"]:
        raise unsupported(dae.locate(clock["provenance"]), "`sample` or a clock", USE_CONTINUOUS)
    for section, entries in storage.items():
        if entries and section not in _KNOWN:
            place = dae.locate(entries[0]["provenance"])
            default = (f"the discrete-time equation `{place.text}`", USE_CONTINUOUS)
            raise unsupported(place, *_SECTIONS.get(section, default))


def _when_branches(dae: Dae) -> list[Json]:
    storage = dae.storage
    parts = [branch for owner in storage["discrete_value_owners"] for branch in owner["branches"]]
    parts += storage["discrete_real_equations"]
    return [part["provenance"] for part in parts if part["activation"] != "always"]


def _keyword(dae: Dae, provenance: Json, word: str) -> SourceRange:
    """The place of the last `word` before the end of this stretch of source."""
    place = dae.locate(provenance)
    matches = list(re.finditer(rf"(?<!end )\b{word}\b".encode(), place.source[: place.end]))
    return replace(place, start=matches[-1].start()) if matches else place
