"""Requirements on metrics, such as "peak_sideslip < 10 deg" or "peak_roll no worse than none"."""

from __future__ import annotations

import dataclasses
import math
import operator
import re
from collections.abc import Callable, Mapping

from sideslip._base.errors import InputError
from sideslip._base.units import UnitError, to_si
from sideslip._study.metrics import SPIN_ANGLE
from sideslip._study.sweep.standard_test import higher_is_better
from sideslip._study.sweep.values import quantity, si_unit

MAX_LENGTH = 500

_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
}
_METRIC = r"(\w+(?:\([^()]+\))?)"
_COMPARISON = re.compile(rf"{_METRIC} ?(<=|>=|==|<|>|=|no worse than ) ?([^<>=]+)")
_FACTOR = re.compile(r"(?:([\d.]+) ?\* ?)?(.+?)(?: ?([+-]) ?([\d.].*))?")
_SYNTAX = (
    "Write it like 'peak_sideslip < 10 deg', 'not spun', 'peak(y) < 0.5 m' or "
    "'peak_sideslip no worse than none + 1 deg'."
)


@dataclasses.dataclass(frozen=True)
class Requirement:
    """metric `relation` factor * (the same metric under `controller`) + offset, in SI units."""

    text: str
    metric: str
    relation: str
    offset: float = 0.0
    controller: str | None = None
    factor: float = 1.0

    def limit(self, references: Mapping[str, Mapping[str, float]]) -> float:
        """The bound on the metric, given the metrics under other controllers."""
        if self.controller is None:
            return self.offset
        return self.factor * references[self.controller][self.metric] + self.offset

    def holds(self, value: float, limit: float) -> bool:
        return bool(_RELATIONS[self.relation](value, limit))

    def slack(self, value: float, limit: float) -> float:
        """How far the value is on the right side of the limit."""
        if self.relation == "==":
            return -abs(value - limit)
        return limit - value if "<" in self.relation else value - limit


def read_requirement(text: object, unit_of: Callable[[str], str | None]) -> Requirement:
    """`unit_of` refuses an unknown metric, and gives None if only a run can tell its unit."""
    if not isinstance(text, str) or len(text) > MAX_LENGTH:
        raise InputError(f"require {text!r:.60}: this is no requirement. {_SYNTAX}")
    text = " ".join(text.split())
    spelt = re.sub(r"^not (\w+)$", r"\1 == 0", text.replace("≤", "<=").replace("≥", ">="))
    try:
        if not (match := _COMPARISON.fullmatch(spelt)):
            raise InputError(f"cannot read it. {_SYNTAX}")
        metric, relation, bound = match[1].replace(" ", ""), match[2], match[3].strip()
        unit = unit_of(metric)
        bound = {"false": "0", "no": "0", "true": "1", "yes": "1"}.get(bound.lower(), bound)
        is_allowance = relation.startswith("no")
        no_worse = ">=" if higher_is_better(metric) else "<="
        relation = no_worse if is_allowance else {"=": "=="}.get(relation, relation)
        found = Requirement(text, metric, relation)
        if re.match(r"[+-]?[\d.]+(?![\d.]| ?\*)", bound):
            return _continuous(dataclasses.replace(found, offset=_number(bound, unit)))
        return _compared(found, bound, unit, is_allowance)
    except (InputError, UnitError) as error:
        raise InputError(f"require '{text}': {error}") from None


def _compared(found: Requirement, bound: str, unit: str | None, is_allowance: bool) -> Requirement:
    """After "no worse than", what is added is an allowance, whichever way is better."""
    match = _FACTOR.fullmatch(bound)
    assert match
    factor, offset = _number(match[1] or "1", ""), match[4] or "0"
    sign = (-1 if match[3] == "-" else 1) * (-1 if is_allowance and ">" in found.relation else 1)
    if offset.endswith("%"):
        factor, offset = factor * (1 + sign * _number(offset, "")), "0"
    return dataclasses.replace(
        found, controller=match[2], factor=factor, offset=sign * _number(offset, unit)
    )


def _number(text: str, unit: str | None) -> float:
    given = quantity(text)
    if unit is None:
        unit = si_unit(given.unit) if given else ""
    number = to_si(text, unit)
    if not math.isfinite(number):
        raise InputError("the limit must be a finite number.")
    if given and not given.unit and unit in ("rad", "rad/s") and abs(number) > math.pi:
        raise InputError(
            f"a bare number is in {unit}, and {text} {unit} is unlikely. "
            f"Write the unit, as in {text} {unit.replace('rad', 'deg')}."
        )
    return number


def _continuous(found: Requirement) -> Requirement:
    """A flag gives a search no direction, so "not spun" bounds the sideslip that defines it."""
    if found.metric == "spun" and found.holds(0, found.offset) and not found.holds(1, found.offset):
        return Requirement(found.text, "peak_sideslip", "<=", SPIN_ANGLE)
    return found
