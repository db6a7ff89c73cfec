"""What tracing a block comes to. A warm run reads this without importing CasADi."""

from __future__ import annotations

from typing import NamedTuple

from sideslip._base.cache import digest
from sideslip._fmu.description import Description, Sampled


class Traced(NamedTuple):
    """A description with its `content` as `key`, or else why the block must run as Python."""

    description: Description | None
    reason: str = ""
    key: str = ""


def content(description: Description) -> str:
    """A digest of all that goes into a traced block's FMU."""
    behaviour = description.behaviour
    assert isinstance(behaviour, Sampled)
    functions = (behaviour.initial_state, behaviour.delay_lengths, behaviour.step)
    return digest([repr(description), *(function.serialize() for function in functions)])
