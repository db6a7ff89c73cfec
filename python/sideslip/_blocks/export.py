"""From a block to its FMU: plain C when it traces, hosted Python when it does not."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from sideslip._base.cache import cached, digest, source_digest
from sideslip._blocks.block import Block, fields, is_built_in, parameter_values
from sideslip._blocks.fields import Setting
from sideslip._fmu.build import build_fmu, export_fmu
from sideslip._fmu.description import Description, Sampled

_BLOCK_SOURCES = ("_base", "_blocks", "_vehicle", "_control")


@dataclasses.dataclass(frozen=True)
class Realised:
    """How a block runs: as `fmu` with these `parameters`, or as Python for this `reason`."""

    fmu: Path | None
    parameters: dict[str, float]
    reason: str = ""


def realise(block: Block, fmi: int = 2) -> Realised:
    """The cached native FMU of a block, if it has one."""
    parameters = parameter_values(block)
    if is_built_in(block):
        return Realised(_built_in_fmu(block, fmi), parameters)
    description, reason = _try_trace(block)
    if description is None:
        return Realised(None, parameters, reason)
    return Realised(build_fmu([_content(description)], lambda: description, fmi=fmi), parameters)


def export_block(block: Block, target: Path, *, fmi: int = 2, platforms: Sequence[str] = ()) -> str:
    """Write the block's FMU, with its parameters as start values.

    Returns why the FMU needs Python, or "" if it does not.
    """
    from sideslip._blocks.hosted import describe_hosted

    description, reason = (_trace_built_in(block), "") if is_built_in(block) else _try_trace(block)
    export_fmu(
        description or describe_hosted(block),
        target,
        fmi=fmi,
        platforms=platforms,
        starts=parameter_values(block),
    )
    return reason


def _structure(block: Block) -> dict[str, object]:
    settings = fields(type(block), Setting)
    return {field.name: getattr(block, field.name) for field in settings if field.structural}


def _built_in_fmu(block: Block, fmi: int) -> Path:
    """Our own sources say what the trace will be, so a warm run need not import CasADi."""
    describe = cache(lambda: _trace_built_in(block))
    key = [source_digest(*_BLOCK_SOURCES), repr(type(block)), repr(_structure(block))]
    entry = cached("traces", key, lambda to: (to / "digest").write_text(_content(describe())))
    return build_fmu([(entry / "digest").read_text()], describe, fmi=fmi)


def _trace_built_in(block: Block) -> Description:
    from sideslip._blocks.trace import trace

    # A bare instance, so that nothing outside the cache key can reach the C code.
    cls = type(block)
    bare = cls.__new__(cls)
    vars(bare).update(dict.fromkeys(field.name for field in fields(cls, Setting)))
    vars(bare).update(_structure(block))
    return trace(bare)


def _try_trace(block: Block) -> tuple[Description | None, str]:
    from sideslip._blocks.probe import NotTraceableError, trace_checked

    try:
        return trace_checked(block), ""
    except NotTraceableError as error:
        return None, str(error)


def _content(description: Description) -> str:
    behaviour = description.behaviour
    assert isinstance(behaviour, Sampled)
    functions = (function.serialize() for function in vars(behaviour).values())
    return digest([repr(description), *functions])
