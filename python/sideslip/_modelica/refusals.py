"""Finds the constructs that make a model more than a continuous system, and names them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from sideslip._modelica.dae import Dae, Json, Place, unsupported, variant
from sideslip._modelica.evaluate import Check
from sideslip._modelica.rewrite import MARK, STUCK_ASSERT

_CONTINUOUS = "Write the model with continuous equations and if-expressions"
_MARK_REMEDIES = {
    "`when`": _CONTINUOUS,
    STUCK_ASSERT: "Put it directly under the `if` that says whether that exists",
}
_SECTIONS = {
    "delays": ("`delay`", "Use a first-order lag or an actuator's delay"),
    "terminals": ("`terminal()`", "Remove it"),
    "previous_values": ("`previous`", _CONTINUOUS),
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
        raise unsupported(_keyword(dae, provenance, "when"), "`when`", _CONTINUOUS)
    for action in storage["event_actions"]:
        kind, _ = variant(action["kind"])
        if kind not in ("assert", "warning"):
            name = {"reinitialize": "reinit"}.get(kind, kind)
            place = _keyword(dae, action["provenance"], "when")
            raise unsupported(place, f"`when` with `{name}`", _CONTINUOUS)
    for clock in storage["clocks"]:
        raise unsupported(dae.locate(clock["provenance"]), "`sample` or a clock", _CONTINUOUS)
    for section, entries in storage.items():
        if entries and section not in _KNOWN:
            place = dae.locate(entries[0]["provenance"])
            default = (f"the discrete-time equation `{place.text}`", _CONTINUOUS)
            raise unsupported(place, *_SECTIONS.get(section, default))


def refuse_mark(check: Check) -> None:
    """Raise if the assert stands for a construct."""
    if marked := _marked(check):
        place, construct = marked
        raise unsupported(place, construct, _MARK_REMEDIES.get(construct, "Remove it"))


def is_needless_mark(check: Check, stated: Sequence[Check]) -> bool:
    """Whether it stands for an assert that Rumoca has kept after all."""
    place, construct = _marked(check) or ("", "")
    return construct == STUCK_ASSERT and any(
        str(other.place) == place and other.message and not _marked(other) for other in stated
    )


def _marked(check: Check) -> tuple[str, str] | None:
    """The place and the name of the construct that an assert stands for."""
    if not check.message.startswith(MARK):
        return None
    line, construct = check.message.removeprefix(MARK).split(" ", 1)
    return f"{check.place.path}:{line}", construct


def _when_branches(dae: Dae) -> list[Json]:
    storage = dae.storage
    parts = [branch for owner in storage["discrete_value_owners"] for branch in owner["branches"]]
    parts += storage["discrete_real_equations"]
    return [part["provenance"] for part in parts if part["activation"] != "always"]


def _keyword(dae: Dae, provenance: Json, word: str) -> Place:
    """The place of the last `word` before the end of this stretch of source."""
    place = dae.locate(provenance)
    matches = list(re.finditer(rf"(?<!end )\b{word}\b".encode(), place.source[: place.end]))
    return replace(place, start=matches[-1].start()) if matches else place
