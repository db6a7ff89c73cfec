"""From a block to its FMU: plain C when it traces, hosted Python when it does not."""

from __future__ import annotations

import array
import dataclasses
import os
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from sideslip._base.cache import MemoryCache, cached_file, source_digest
from sideslip._base.errors import SideslipWarning
from sideslip._blocks.block import Block, fields, is_built_in, parameter_values
from sideslip._blocks.fields import Parameter, Setting
from sideslip._blocks.traced import Traced, content
from sideslip._blocks.usage import unread_parameters
from sideslip._fmu.build import build_fmu, export_fmu
from sideslip._fmu.description import Description, Sampled

_BLOCK_SOURCES = ("_base", "_signals", "_blocks", "_vehicle", "_control")

_built: MemoryCache[Path] = MemoryCache(64)


@dataclasses.dataclass(frozen=True)
class CompiledBlock:
    """How a block runs: as `fmu` with these `parameters`, or as Python for this `reason`."""

    fmu: Path | None
    parameters: dict[str, float]
    reason: str = ""


def compile_block(block: Block, fmi: int = 2) -> CompiledBlock:
    """The cached native FMU of a block, if it has one."""
    parameters = parameter_values(block)
    if is_built_in(block):
        kind = (type(block), *map(_as_key, _structure(block).values()))
        return CompiledBlock(_recent_fmu(kind, fmi, lambda: _built_in_fmu(block, fmi)), parameters)
    description, reason, key = _try_trace(block)
    if description is None:
        return CompiledBlock(None, parameters, reason)
    fmu = _recent_fmu(key, fmi, lambda: build_fmu([key], lambda: description, fmi=fmi))
    return CompiledBlock(fmu, parameters)


def export_block(block: Block, target: Path, *, fmi: int = 2, platforms: Sequence[str] = ()) -> str:
    """Write the block's FMU, with its parameters as start values.

    Returns why the FMU needs Python, or "" if it does not.
    """
    from sideslip._blocks.hosted import describe_hosted

    traced = trace_block(block)
    description = with_idle_parameters_marked(block, traced.description or describe_hosted(block))
    export_fmu(description, target, fmi=fmi, platforms=platforms, starts=parameter_values(block))
    return traced.reason


def trace_block(block: Block) -> Traced:
    """The block as CasADi functions, or why it must run as Python."""
    return Traced(_trace_built_in(block)) if is_built_in(block) else _try_trace(block)


def with_idle_parameters_marked(block: Block, description: Description) -> Description:
    """A parameter that only `design` reads has done its work before the export."""
    if isinstance(behaviour := description.behaviour, Sampled):
        uses = ((behaviour.step, 3), (behaviour.initial_state, 2), (behaviour.delay_lengths, 0))
        used = {
            description.parameters[column].name
            for function, argument in uses
            for result in range(function.n_out())
            for column in function.jac_sparsity(result, argument).get_col()
        }
        declared = fields(type(block), Parameter)
        idle = [f for f in declared if f.name != "period" and used.isdisjoint(f.names())]
    else:
        idle = unread_parameters(type(block))
    if idle and not is_built_in(block):
        warnings.warn(
            f"Setting {', '.join(field.name for field in idle)} in the FMU of "
            f"{type(block).__name__} changes nothing, as its step does not read that. Read it in "
            "step, or keep what design works out from it in a Parameter.",
            SideslipWarning,
            stacklevel=3,
        )
    names = {name for field in idle for name in field.names()}
    marked = (
        dataclasses.replace(v, description=f"{v.description} (no effect in this FMU)".lstrip())
        if v.name in names
        else v
        for v in description.parameters
    )
    return dataclasses.replace(description, parameters=tuple(marked))


def _recent_fmu(what: object, fmi: int, build: Callable[[], Path]) -> Path:
    """A sweep asks for the same few FMUs in every run."""
    return _built.get((what, fmi, os.environ.get("SIDESLIP_CACHE")), build, Path.is_file)


def _structure(block: Block) -> dict[str, object]:
    settings = fields(type(block), Setting)
    return {field.name: getattr(block, field.name) for field in settings if field.structural}


def _as_key(value: object) -> str | bytes:
    """The repr of a log's samples would take longer than a short run."""
    if isinstance(value, list) and set(map(type, value)) == {float}:
        return array.array("d", value).tobytes()
    return repr(value)


def _built_in_fmu(block: Block, fmi: int) -> Path:
    """Our own sources say what the trace will be, so a warm run need not import CasADi."""
    describe = cache(lambda: _trace_built_in(block))
    key = [source_digest(*_BLOCK_SOURCES), repr(type(block)), repr(_structure(block))]
    known = cached_file("traces", key, "digest", lambda file: file.write_text(content(describe())))
    return build_fmu([known.read_text()], describe, fmi=fmi)


def _trace_built_in(block: Block) -> Description:
    from sideslip._blocks.trace import trace

    # A bare instance, so that nothing outside the cache key can reach the C code.
    cls = type(block)
    bare = cls.__new__(cls)
    vars(bare).update(dict.fromkeys(field.name for field in fields(cls, Setting)))
    vars(bare).update(_structure(block))
    if cls._direct_tracing:
        return trace(bare)
    from sideslip._blocks.tracing.checked import trace_unchecked

    return trace_unchecked(bare)


def _try_trace(block: Block) -> Traced:
    if not block.native:
        return Traced(None, "it sets native = False")
    from sideslip._blocks.tracing.checked import trace_checked

    return trace_checked(block)
