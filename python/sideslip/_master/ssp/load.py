"""From an .ssp or .ssd file to a `System`."""

from __future__ import annotations

import contextlib
import math
import os
import warnings
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._base.units import NamedUnit
from sideslip._master.clock import Seconds, seconds
from sideslip._master.fmu_info import REAL_TYPES
from sideslip._master.ssp.bindings import Binding
from sideslip._master.ssp.document import Location
from sideslip._master.ssp.structure import OWN_ANNOTATION, Connector, SsdElement, Structure, Wire
from sideslip._master.system import System
from sideslip._master.units import scaling_between

DEFAULT_STEP = 0.001
MAX_DIVISOR = 100
_MAX_HOPS = 1000
_STEP_ANNOTATIONS = (
    ("DefaultExperiment/Annotations//FixedStepAlgorithm", "baseStepSize"),  # libcosim
    ("System/Annotations//FixedStepMaster", "stepSize"),  # OMSimulator
)

_Start = float | str | list[float | str]
_Starts = dict[SsdElement, dict[str, _Start]]


def load_ssp(
    path: str | os.PathLike[str], step: Seconds | None = None, coupling: str | None = None
) -> tuple[System, float | None]:
    """The system in a file, and its default duration if it has one.

    `step` and `coupling` override the file's. A nested component is named "outer.inner".
    """
    structure = Structure(Location(Path(path).absolute(), str(path)))
    location = structure.document.location
    fmus = [element for element in structure.elements if element.info]
    if not fmus:
        raise InputError(f"{location.label}: the system holds no FMU. Add components to it.")
    start, duration = _experiment(structure)
    own = structure.document.root.find(f"DefaultExperiment/{OWN_ANNOTATION}")
    with _at(location.label):
        system = System(
            _default_step(structure, fmus, duration) if step is None else seconds(step, "step"),
            coupling or ("gauss_seidel" if own is None else own.get("coupling")),
            start_time=start,
        )
    starts = _starts(structure, fmus)
    for element in fmus:
        _add(system, element, starts[element])
    for element in fmus:
        for connector in element.connectors.values():
            _connect(system, connector)
    return system, duration


@contextlib.contextmanager
def _at(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = str(error)
        raise InputError(message if message.startswith(where) else f"{where}: {message}") from None


def _experiment(structure: Structure) -> tuple[float, float | None]:
    node = structure.document.root.find("DefaultExperiment")
    if node is None:
        return 0.0, None
    start, stop = node.number("startTime", 0.0), node.number("stopTime", None)
    if stop is not None and stop < start:
        raise node.error("stopTime comes before startTime. Correct one of them.")
    # Rounded, since the difference of two decimals is seldom exact.
    return start, None if stop is None else float(f"{stop - start:.13g}") if start else stop


def _default_step(structure: Structure, fmus: list[SsdElement], duration: float | None) -> float:
    for path, attribute in _STEP_ANNOTATIONS:
        node = structure.document.root.find(path)
        if node and (step := node.number(attribute, None)):
            return step
    infos = [(element.period, element.info) for element in fmus if element.info]
    proposals = (period or info.fixed_step or info.step_size for period, info in infos)
    step = min(each if each and 0 < each < math.inf else DEFAULT_STEP for each in proposals)
    # An FMU's proposal suits its own experiment, and need not divide the system's.
    fits = not duration or abs(math.remainder(duration, step)) < 1e-9 * step
    step = step if fits else float(f"1e{math.floor(math.log10(step))}")
    return _common_step(step, [i.fixed_step for period, i in infos if i.fixed_step and not period])


def _common_step(step: float, fixed: list[float]) -> float:
    """The longest step that divides all of these, unless that is absurdly short."""
    ratios = [Fraction(other / step).limit_denominator(MAX_DIVISOR) for other in fixed]
    divisor = math.lcm(*(ratio.denominator for ratio in ratios))
    return float(Fraction(repr(step)) / divisor) if divisor <= MAX_DIVISOR else step


def _add(system: System, element: SsdElement, starts: dict[str, _Start]) -> None:
    assert element.source is not None
    # A hint that is shorter than the step asks for no more than every step.
    period = element.period and max(element.period, system.step)
    with _at(element.where):
        try:
            system.add(
                element.name,
                element.source.path,
                starts,
                period=period or None,
                sampled=element.sampled,
                interface=element.interface,
            )
        except InputError as error:
            raise element.source.relabelled(error) from None


def _route(target: Connector) -> tuple[Connector, list[tuple[Wire, Connector]]]:
    """Where a connector's value comes from, and each wire and connector on its way."""
    hops: list[tuple[Wire, Connector]] = []
    while target.feed:
        if len(hops) == _MAX_HOPS:
            raise InputError(
                f"{target.feed.where}: the connections through {target} run in a circle. "
                "Feed them from a component's output."
            )
        hops.append((target.feed, target))
        target = target.feed.source
    return target, hops[::-1]


def _scaling(
    origin: str, unit: NamedUnit | None, hops: list[tuple[Wire, Connector]]
) -> tuple[float, float]:
    """The gain and offset of a whole route. A connector with no unit passes the last one on."""
    gain, offset = 1.0, 0.0
    for wire, connector in hops:
        factor, shift, converts = wire.transformation
        if converts:
            with _at(wire.where):
                remedy = "Correct the units, or set suppressUnitConversion"
                a, b = scaling_between(origin, unit, str(connector), connector.unit, remedy)
            gain, offset = a * gain, a * offset + b
        gain, offset = factor * gain, factor * offset + shift
        unit = connector.unit or (unit if converts else None)
    return gain, offset


def _connect(system: System, target: Connector) -> None:
    origin, hops = _route(target)
    if hops and origin.element.info:
        scaling = _scaling(str(origin), origin.unit, hops)
        with _at(hops[-1][0].where):
            system.connect(str(origin), str(target), *scaling)


def _starts(structure: Structure, fmus: list[SsdElement]) -> _Starts:
    """The start values of each FMU, also those that reach it through a system's connector."""
    bound = _bound_connectors(structure)
    starts: _Starts = {element: {} for element in fmus}
    for element in fmus:
        for connector in element.connectors.values():
            origin, hops = _route(connector)
            if origin.element.info or origin not in bound:
                origin, hops = connector, []
            if binding := bound.get(origin):
                first = Wire(origin, binding.transformation, binding.where), origin
                unit, info = binding.unit, element.info
                if unit and info:
                    unit = info.restated(info.variables[connector.name], unit)
                scaling = _scaling("the value", unit, [first, *hops])
                starts[element][connector.name] = _value(binding, connector, *scaling)
    return starts


def _bound_connectors(structure: Structure) -> dict[Connector, Binding]:
    scopes: dict[str, list[SsdElement]] = {}
    for element in structure.elements:
        scopes.setdefault(element.scope, []).append(element)
    bound, unused = {}, []
    for binding in structure.bindings:
        name = binding.name
        cuts = [0, *(i + 1 for i, character in enumerate(name) if character == ".")]
        found = [e.connector(name[cut:]) for cut in cuts for e in scopes.get(name[:cut], ())]
        bound.update({connector: binding for connector in found if connector})
        if not any(found):
            unused.append(binding)
    if unused:
        # The standard says to ignore these, but a misspelt name must not pass in silence.
        others = f", nor for {len(unused) - 1} more" if len(unused) > 1 else ""
        warnings.warn(
            f"{unused[0].where}: there is no variable {unused[0].name!r:.100} for this "
            f"value{others}. Such values are ignored.",
            SideslipWarning,
            stacklevel=4,
        )
    return bound


def _value(binding: Binding, connector: Connector, gain: float, offset: float) -> _Start:
    assert connector.element.info is not None
    variable = connector.element.info.variables[connector.name]
    values = binding.values
    is_text = any(isinstance(value, str) for value in values)
    if (gain, offset) != (1, 0):
        if is_text or variable.type not in REAL_TYPES:
            raise InputError(f"{binding.where}: {connector} is no Real, so it cannot be scaled.")
        values = [gain * float(value) + offset for value in values]
    return values[0] if len(values) == 1 and not variable.dimensions else values
