"""The generated C: CasADi's code for the functions, and the tables of runtime/model.h."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterable

import casadi as ca

from sideslip._base.errors import BuildError
from sideslip._fmu.description import Continuous, Description, Hosted
from sideslip._fmu.functions import Functions
from sideslip._fmu.graph import is_straight_line, number
from sideslip._fmu.layout import SECTIONS, Slot, SlotLayout
from sideslip._fmu.straight_line import straight_line

_WORK = ("arg", "res", "iw", "w")


def functions_source(functions: Iterable[ca.Function], simd: Collection[str] = ()) -> str:
    """C code that defines each function, without linkage. Those named in `simd` use vectors."""
    parts, others = ['#include "prelude.h"\n' + '#include "simd.h"\n' * bool(simd)], []
    for function in functions:
        if is_straight_line(function):
            parts.append(straight_line(function, simd=function.name() in simd))
        else:
            others.append(function)
    return "\n".join([*parts, _casadi_source(others)] if others else parts)


def tables_source(model: Description, layout: SlotLayout, functions: Functions, token: str) -> str:
    """The definition of `sideslip_model`."""
    every = functions.functions
    members = {
        "token": _string(token),
        "at": _braces(str(layout.first[name]) for name in (*SECTIONS[1:], "end")),
        "slots": "model_slots",
        "types": "model_types",
        **{f"n_{work}": max(getattr(f, f"sz_{work}")() for f in every) for work in _WORK},
        **functions.members,
    }
    types = (f"TYPE_{s.variable.type.upper()}" if s.listed else "TYPE_NONE" for s in layout.slots)
    tables = [
        _table("Slot model_slots[]", map(_slot, layout.slots)),
        _table("unsigned char model_types[]", types),
    ]
    if functions.simd:
        members["has_simd"] = "has_simd"
    if isinstance(model.behaviour, Hosted):
        members["python"] = _string(sys.executable)
    if not isinstance(model.behaviour, Continuous):
        members["period"] = _period(model, layout)
    elif messages := model.behaviour.messages:
        rows = (_braces([_string(m.message), str(int(m.fatal))]) for m in messages)
        tables.append(_table("Assertion model_assertions[]", rows))
        members["assertions"] = "model_assertions"
    rows = (f".{name} = {value}" for name, value in members.items())
    tables.append(_table("Model sideslip_model", rows).removeprefix("static "))
    return '#include "model.h"\n#include "functions.c"\n\n' + "\n".join(tables)


def _casadi_source(functions: Iterable[ca.Function]) -> str:
    generator = ca.CodeGenerator("model", {"static_aux": True, "inline_aux": True})
    try:
        for function in functions:
            generator.add(function)
    except RuntimeError as error:
        reason = str(error).strip().splitlines()[-1]
        raise BuildError(f"CasADi cannot turn the model into C: {reason}") from None
    return generator.dump()


def _period(model: Description, layout: SlotLayout) -> int:
    for slot in layout.section("parameters"):
        if slot.variable.name == "period":
            return slot.index
    raise BuildError(f"{model.name}: a sampled block needs a parameter named 'period'.")


def _slot(slot: Slot) -> str:
    variable = slot.variable
    numbers = (
        variable.start,
        -math.inf if variable.minimum is None else variable.minimum,
        math.inf if variable.maximum is None else variable.maximum,
        variable.nominal if 0 < variable.nominal < math.inf else 1.0,
    )
    return _braces([_string(variable.name), *map(number, numbers), str(int(variable.tunable))])


def _table(declaration: str, rows: Iterable[str]) -> str:
    return f"static const {declaration} = {{\n" + "".join(f"    {row},\n" for row in rows) + "};\n"


def _braces(items: Iterable[str]) -> str:
    return "{" + ", ".join(items) + "}"


def _string(text: str) -> str:
    """A literal in plain ASCII. Question marks are escaped too, or they could form trigraphs."""
    data = text.encode("utf-8", "replace")[:2000].decode("utf-8", "ignore").encode()
    escaped = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in data)
    return '"' + "".join(escaped) + '"'
