"""The keys of a scenario file. docs/guides/scenarios.md is their reference.

[vehicle], [manoeuvre] and [controller] pass through: their keys depend on what is chosen.
"""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictInt, StrictStr, model_validator

from sideslip._base.errors import suggest
from sideslip._base.schema import Table, in_unit
from sideslip._vehicle.rig import Actuators, Lag

FORMAT = 1
"""The version of the file format. A change in the meaning of a key needs a migration."""

Seconds = Annotated[float, in_unit("s")]
Span = Annotated[float, in_unit("s"), Field(gt=0)]
Number = Annotated[float, in_unit("")]
Friction = Annotated[float, in_unit(""), Field(ge=0, le=5)]
Seed = Annotated[StrictInt, Field(ge=0)]


def _one_of(*choices: str) -> BeforeValidator:
    def check(value: object) -> object:
        if value not in choices:
            raise ValueError(f"unknown choice {value!r:.60}. {suggest(str(value), choices)}")
        return value

    return BeforeValidator(check)


def _known_format(value: object) -> object:
    if isinstance(value, int) and value > FORMAT:
        raise ValueError(f"this release reads format {FORMAT}, not {value}. Upgrade Sideslip.")
    return value


def _per_wheel(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) != 4:
        raise ValueError("expected one number, or a list of four: fl, fr, rl, rr.")
    return value if isinstance(value, list | tuple) else [value] * 4


class MapEntry(Table):
    """The foreign value, in `unit`, is gain * ours + offset."""

    name: StrictStr
    unit: StrictStr | None = None
    gain: Number = 1.0
    offset: Number = 0.0

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _invertible(self) -> Self:
        if self.gain == 0:
            raise ValueError("a gain of 0 cuts the signal. Use another gain, or remove the entry.")
        return self


class Foreign(Table):
    """What any FMU or Modelica model takes."""

    map: dict[str, MapEntry] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)
    period: Span | None = None
    interface: Annotated[str, _one_of("co_simulation", "model_exchange")] | None = None


class Component(Foreign):
    model: StrictStr
    model_class: StrictStr | None = Field(default=None, alias="class")
    libraries: list[StrictStr] = Field(default_factory=list)
    compiler: Annotated[str, _one_of("rumoca", "openmodelica")] = "rumoca"


class Plant(Component):
    model: StrictStr = "eight_dof"
    tyre: StrictStr = "pacejka89"


class Road(Table):
    mu: Annotated[list[Friction], BeforeValidator(_per_wheel)] = Field(default=[1.0] * 4)


class Sensor(Table):
    """`noise` and `bias` are in the signal's unit, which only the assembly knows."""

    noise: Any = 0.0
    bias: Any = 0.0
    delay: Lag = 0.0
    period: Span | None = None
    seed: Seed | None = None


class Series(Table):
    """A signal over time, written out or read from a log."""

    time: list[Seconds] | None = None
    value: Any = None
    interpolation: Annotated[Literal["hold", "linear"], _one_of("hold", "linear")] = "linear"
    file: StrictStr | None = None
    column: StrictStr | None = None
    unit: StrictStr | None = None
    gain: Number = 1.0
    time_column: StrictStr | None = None
    time_unit: StrictStr | None = None
    time_shift: Seconds = 0.0


class _Common(Table):
    format: Annotated[Literal[1], BeforeValidator(_known_format)] = 1
    description: StrictStr = ""
    record_step: Span | None = None
    sweep: dict[str, Any] | None = None
    assess: dict[str, Any] | None = None


Coupling = Annotated[str, _one_of("gauss_seidel", "jacobi")]


class Settings(_Common):
    """A vehicle scenario."""

    duration: Span = 10.0
    step: Span = 0.001
    coupling: Coupling = "gauss_seidel"
    seed: Seed = 0
    vehicle: dict[str, Any] | None = None
    plant: Plant = Field(default_factory=Plant)
    road: Road = Field(default_factory=Road)
    manoeuvre: dict[str, Any] = Field(default_factory=dict)
    controller: dict[str, Any] = Field(default_factory=dict)
    controllers: dict[str, dict[str, Any]] = Field(default_factory=dict)
    actuators: Actuators = Field(default_factory=Actuators)
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    signals: dict[str, Series] = Field(default_factory=dict)
    measured: dict[str, Series] = Field(default_factory=dict)
    components: dict[str, Component] = Field(default_factory=dict)


class SystemSettings(_Common):
    """A scenario that runs an SSP. What it leaves out comes from that file."""

    system: StrictStr
    duration: Span | None = None
    step: Span | None = None
    coupling: Coupling | None = None
