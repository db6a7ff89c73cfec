"""One traced block, as the templates see it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.files import PACKAGE
from sideslip._blocks.block import Block, fields, flatten, parameter_values
from sideslip._blocks.export import trace_block, with_idle_parameters_marked
from sideslip._blocks.fields import Parameter
from sideslip._fmu.codegen import functions_source
from sideslip._fmu.description import Description, Sampled, Variable
from sideslip._fmu.functions import runtime_functions
from sideslip._fmu.graph import number
from sideslip._scenario.c_export.c_text import comment, identifiers, wrapped
from sideslip._scenario.parts import LoopPart

MAX_DELAYED_SAMPLES = 1_000_000


class StructField(NamedTuple):
    """A member of a struct."""

    name: str
    unit: str
    description: str
    dimensions: str = ""
    value: str = ""

    @property
    def declaration(self) -> str:
        remark = comment(f"[{self.unit}] " * (self.unit not in ("", "1")) + self.description)
        return f"double {self.name}{self.dimensions};" + f" /* {remark} */" * bool(remark)


@dataclasses.dataclass(frozen=True)
class CBlock:
    """The estimator or the controller."""

    role: str
    model: Description
    period: float
    parameters: list[StructField]
    equations: str
    sizes: dict[str, int]
    """Of the arrays that the equations work on."""
    lengths: list[int]
    """Of the delay lines, in samples."""

    def index(self, kind: str, name: str) -> int | None:
        """The place of a variable among the "inputs", "parameters" or "outputs"."""
        names = [variable.name for variable in getattr(self.model, kind)]
        return names.index(name) if name in names else None

    def output(self, name: str) -> Variable:
        return next(variable for variable in self.model.outputs if variable.name == name)

    @property
    def bounds(self) -> list[str]:
        """Each parameter's least and largest value. The period is fixed."""
        limits = (
            (self.period, self.period)
            if v.name == "period"
            else (_or(v.minimum, -math.inf), _or(v.maximum, math.inf))
            for v in self.model.parameters
        )
        return [f"{{{literal(low)},{literal(high)}}}" for low, high in limits]


def c_block(part: LoopPart, source: str) -> CBlock:
    """Trace a part. Refuses one that cannot become C."""
    block, where = part.source, f"{source}: {part.key}"
    if not isinstance(block, Block):
        raise InputError(
            f"{where}: {block.name} is an FMU, which cannot become C. "
            "Name a built-in one, or a Python block as file.py:Class."
        )
    model, reason, _ = trace_block(block)
    if model is None or not isinstance(model.behaviour, Sampled):
        raise InputError(
            f"{where}: {type(block).__name__} cannot become C, because {reason}. "
            "Change that, or export it as an FMU, which may run Python."
        )
    values = list(parameter_values(block).values())
    lengths = [round(n) for n in model.behaviour.delay_lengths.call([values])[0].nonzeros()]
    if sum(lengths) > MAX_DELAYED_SAMPLES:
        raise InputError(
            f"{where}: its delays hold {sum(lengths):,} samples, and the limit in C is "
            f"{MAX_DELAYED_SAMPLES:,}. Shorten them, or lengthen its period."
        )
    functions = runtime_functions(model)
    sizes = {
        work: max(getattr(function, f"sz_{work}")() for function in functions.functions)
        for work in ("arg", "res", "iw", "w")
    }
    sizes["constants"] = int(functions.numbers["n_constants"])
    prelude = (PACKAGE / "_fmu/runtime/prelude.h").read_text()
    equations = functions_source(functions.functions).replace('#include "prelude.h"\n', prelude)
    members = list(_parameters(block, with_idle_parameters_marked(block, model)))
    return CBlock(part.key, model, float(block.period), members, equations, sizes, lengths)


def literal(value: float) -> str:
    """Exactly this number, where it stands alone."""
    return number(value).strip("()")


def _parameters(block: Block, model: Description) -> Iterator[StructField]:
    declared = fields(type(block), Parameter)
    names = identifiers(field.name for field in declared)
    described = {variable.name: variable.description for variable in model.parameters}
    for field in declared:
        if field.size:
            text = described[field.names()[0]] + f" ({', '.join(field.each)})" * bool(field.each)
            dimensions = "".join(f"[{size}]" for size in field.shape)
            value = _initialiser(np.reshape(flatten(block, field), field.shape))
            yield StructField(names[field.name], field.unit, text, dimensions, value)


def _initialiser(values: np.ndarray) -> str:
    if not values.ndim:
        return literal(float(values))
    return "{" + wrapped(map(_initialiser, values), 12) + "}"


def _or(limit: float | None, otherwise: float) -> float:
    return otherwise if limit is None else limit
