"""The generated C: CasADi's code for the functions, and the tables of runtime/model.h."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterable

import casadi as ca

from sideslip._base.errors import BuildError
from sideslip._fmu.description import Continuous, Description, Hosted
from sideslip._fmu.functions import Functions
from sideslip._fmu.layout import SECTIONS, Layout, Slot

_OPTIONS = {"static_aux": True, "inline_aux": True}
_NULL_CHECKS = re.compile(r"arg\[\d+\]\? (arg\[\d+\]\[\d+\]) : 0|if \(res\[\d+\]!=0\) ")


def functions_source(functions: Iterable[ca.Function]) -> str:
    """C code in which function `f` is `static int model_f(...)`."""
    generator = ca.CodeGenerator("model", _OPTIONS)
    renamed = [_renamed(function) for function in functions]
    try:
        for function in renamed:
            generator.add(function)
    except RuntimeError as error:
        reason = str(error).strip().splitlines()[-1]
        raise BuildError(f"CasADi cannot turn the model into C: {reason}") from None
    code = generator.dump()
    for function in renamed:
        code = _without_null_checks(code, function.name())
    return '#include "prelude.h"\n' + code


def tables_source(model: Description, layout: Layout, functions: Functions, token: str) -> str:
    """The definition of `sideslip_model`."""
    every = functions.functions.values()
    members = {
        "token": _string(token),
        "at": _braces(str(layout.first[name]) for name in (*SECTIONS[1:], "end")),
        "slots": "model_slots",
        "types": "model_types",
        **{f"n_{work}": max(getattr(f, f"sz_{work}")() for f in every) for work in _WORK},
        **{name: f"model_{name}" for name in functions.functions},
        **functions.numbers,
    }
    types = (f"TYPE_{s.variable.type.upper()}" if s.listed else "TYPE_NONE" for s in layout.slots)
    tables = [
        _table("Slot model_slots[]", map(_slot, layout.slots)),
        _table("unsigned char model_types[]", types),
    ]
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


_WORK = ("arg", "res", "iw", "w")


def _renamed(function: ca.Function) -> ca.Function:
    symbols = function.sx_in() if function.is_a("SXFunction") else function.mx_in()
    return ca.Function(f"model_{function.name()}", symbols, function.call(symbols, True, False))


def _without_null_checks(code: str, name: str) -> str:
    """The runtime passes every argument, and a branch on each makes C slow to compile and run."""
    start = code.index(f"/* {name}:(")
    end = code.index("\n}\n", start)
    body = _NULL_CHECKS.sub(lambda match: match[1] or "", code[start:end])
    return code[:start] + body + code[end:]


def _period(model: Description, layout: Layout) -> int:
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
    return _braces([_string(variable.name), *map(_number, numbers), str(int(variable.tunable))])


def _table(declaration: str, rows: Iterable[str]) -> str:
    return f"static const {declaration} = {{\n" + "".join(f"    {row},\n" for row in rows) + "};\n"


def _braces(items: Iterable[str]) -> str:
    return "{" + ", ".join(items) + "}"


def _number(value: float) -> str:
    return repr(float(value)).replace("inf", "INFINITY").replace("nan", "NAN")


def _string(text: str) -> str:
    """A literal in plain ASCII. Question marks are escaped too, or they could form trigraphs."""
    data = text.encode("utf-8", "replace")[:2000].decode("utf-8", "ignore").encode()
    escaped = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in data)
    return '"' + "".join(escaped) + '"'
