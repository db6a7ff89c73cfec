"""Reads the asserts that `rewrite` put in the place of constructs that Rumoca would drop.

Defects: `dropped_call`, `dropped_assert`.
"""

from __future__ import annotations

from collections.abc import Sequence

from sideslip._modelica.dae.evaluate import AssertCondition
from sideslip._modelica.dae.refusals import USE_CONTINUOUS
from sideslip._modelica.errors import unsupported
from sideslip._modelica.rumoca_repairs.rewrite import MARK, STUCK_ASSERT

_MARK_REMEDIES = {
    "`when`": USE_CONTINUOUS,
    STUCK_ASSERT: "Put it directly under the `if` that says whether that exists",
}


def refuse_mark(check: AssertCondition) -> None:
    """Raise if the assert stands for a construct."""
    if marked := _marked(check):
        place, construct = marked
        raise unsupported(place, construct, _MARK_REMEDIES.get(construct, "Remove it"))


def is_needless_mark(check: AssertCondition, stated: Sequence[AssertCondition]) -> bool:
    """Whether it stands for an assert that Rumoca has kept after all."""
    place, construct = _marked(check) or ("", "")
    return construct == STUCK_ASSERT and any(
        str(other.place) == place and other.message and not _marked(other) for other in stated
    )


def _marked(check: AssertCondition) -> tuple[str, str] | None:
    """The place and the name of the construct that an assert stands for."""
    if not check.message.startswith(MARK):
        return None
    line, construct = check.message.removeprefix(MARK).split(" ", 1)
    return f"{check.place.path}:{line}", construct
