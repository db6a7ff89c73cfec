"""The keys of a scenario file. The manual's reference of them is made from their descriptions.

[vehicle], [manoeuvre], [estimator] and [controller] pass through: their keys depend on what is
chosen.
"""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictInt, StrictStr, model_validator

from sideslip._base.schema import Table, in_unit, one_of
from sideslip._scenario.series import Series
from sideslip._vehicle.rig import Actuators, Lag
from sideslip._vehicle.road import RoadTable

FORMAT = 1
"""The version of the file format. A change in the meaning of a key needs a migration."""
MAX_FAULTS = 100

Span = Annotated[float, in_unit("s"), Field(gt=0)]
Number = Annotated[float, in_unit("")]
Seed = Annotated[StrictInt, Field(ge=0)]
Coupling = Annotated[str, one_of("gauss_seidel", "jacobi")]


def _known_format(value: object) -> object:
    if isinstance(value, int) and value > FORMAT:
        raise ValueError(f"this release reads format {FORMAT}, not {value}. Upgrade Sideslip.")
    return value


def _empty(description: str, kind: type = dict) -> Any:
    return Field(default_factory=kind, description=description)


class MapEntry(Table):
    """The foreign value, in `unit`, is gain * ours + offset. A text alone is the `name`."""

    name: StrictStr = Field(description="The model's name of the variable")
    unit: StrictStr | None = Field(default=None, description="Its unit, if it declares none")
    gain: Number = Field(default=1.0, description="Factor on our value; -1 reverses the sign")
    offset: Number = Field(default=0.0, description="Added after the gain")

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

    map: dict[str, MapEntry] = _empty("The model's variable for each of our signals")
    parameters: dict[str, Any] = _empty("Start values, by the model's own names")
    period: Span | None = Field(default=None, description="Its own communication step")
    interface: Annotated[str, one_of("co_simulation", "model_exchange")] | None = Field(
        default=None, description="For an FMU that offers both"
    )


class ComponentTable(Foreign):
    """A further part of the loop, such as an observer or a powertrain."""

    model: StrictStr = Field(description="A .fmu, a .mo file, a package folder or file.py:Class")
    model_class: StrictStr | None = Field(
        default=None, alias="class", description="The class in a Modelica file or package"
    )
    libraries: list[StrictStr] = _empty("The Modelica libraries that it needs", list)
    compiler: Annotated[str, one_of("auto", "rumoca", "openmodelica")] = Field(
        default="auto",
        description="The Modelica compiler; auto is the embedded Rumoca, or else OpenModelica",
    )


class PlantTable(ComponentTable):
    """The model of the vehicle."""

    model: StrictStr = Field(
        default="eight_dof",
        description="A built-in plant, a .fmu, a .mo file, a package folder or file.py:Class",
    )
    tyre: StrictStr = Field(
        default="pacejka89", description="For a built-in plant: pacejka89, linear or a .tir file"
    )
    tyre_front: StrictStr | None = Field(default=None, description="That axle's, in place of tyre")
    tyre_rear: StrictStr | None = Field(default=None, description="That axle's, in place of tyre")
    tolerance: Annotated[Number, Field(ge=1e-12, le=1e-2)] | None = Field(
        default=None,
        description="The integrator's relative tolerance; else the model's, 1e-7 if built in",
    )

    @property
    def tyres(self) -> tuple[str, str]:
        """Front and rear."""
        return self.tyre_front or self.tyre, self.tyre_rear or self.tyre


class SensorTable(Table):
    """A sensor between a signal and the controller. Its errors are in the signal's unit."""

    noise: Any = Field(default=0.0, description="Standard deviation of white Gaussian noise")
    bias: Any = Field(default=0.0, description="Constant error")
    resolution: Any = Field(default=0.0, description="Quantisation step")
    delay: Lag = Field(default=0.0, description="Transport delay")
    period: Span | None = Field(default=None, description="Time between samples; else the step")
    seed: Seed | None = Field(default=None, description="Of its noise; else the scenario's")


class FaultTable(Table):
    """A fault of a sensor or an actuator."""

    signal: StrictStr = Field(description="A measured signal, a command or an actuator's output")
    kind: Annotated[str, one_of("stuck", "offset", "gain", "drift", "dropout", "dead")] = Field(
        description="A dropout reads zero, and a dead actuator adds nothing to the driver's share"
    )
    at: Annotated[float, in_unit("s"), Field(ge=0)] = Field(default=0.0, description="Its start")
    until: Span | None = Field(default=None, description="Its end; by default it lasts")
    value: Any = Field(
        default=None,
        description="The offset, the gain, the drift per second, or where the signal sticks",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.value is None and self.kind in ("offset", "gain", "drift"):
            raise ValueError(f"a fault of the kind {self.kind} needs a value. Add it.")
        if self.value is not None and self.kind in ("dropout", "dead"):
            raise ValueError(f"a fault of the kind {self.kind} takes no value. Remove it.")
        if self.until is not None and self.until <= self.at:
            raise ValueError("it ends before it begins. Make `until` later than `at`.")
        return self


class _Common(Table):
    format: Annotated[Literal[1], BeforeValidator(_known_format)] = Field(
        default=1, description="The version of this file format"
    )
    description: StrictStr = Field(default="", description="A line for the report")
    record_step: Span | None = Field(
        default=None, description="Time between rows of the result; a whole number of steps"
    )
    sweep: dict[str, Any] | None = Field(default=None, description="Read by `sideslip sweep`")
    assess: dict[str, Any] | None = Field(default=None, description="Read by `sideslip assess`")


class Settings(_Common):
    """A vehicle scenario."""

    duration: Span = Field(default=10.0, description="A whole number of steps")
    step: Span = Field(
        default=0.001,
        description="The communication step. Within it, the plant controls its own error",
    )
    coupling: Coupling = Field(
        default="gauss_seidel",
        description="Components step in the order of the signal flow; or side by side, with each "
        "signal a step late",
    )
    seed: Seed = Field(default=0, description="Of the sensors' noise and bias")
    sensor_set: Annotated[str, one_of("ideal", "production")] = Field(
        default="ideal", description="What the estimator and the controller can read"
    )
    metrics: list[Any] = _empty("Metrics of your own, each as file.py:function", list)
    vehicle: dict[str, Any] | None = Field(
        default=None, description="`base` is a shipped vehicle or a file; other keys override it"
    )
    plant: PlantTable = _empty("The model of the vehicle", PlantTable)
    road: RoadTable = _empty("Friction, bank and grade", RoadTable)
    manoeuvre: dict[str, Any] = _empty("`type` is a built-in name or file.py:Class; then its keys")
    estimator: dict[str, Any] = _empty("As [controller]. Under production sensors it is ekf")
    controller: dict[str, Any] = _empty(
        "`type` is none, a built-in name, a .fmu or file.py:Class; then its keys"
    )
    controllers: dict[str, dict[str, Any]] = _empty(
        "[controllers.NAME] has keys, and a sensor_set, that apply only to the controller NAME"
    )
    actuators: Actuators = _empty("Between the commands and the plant", Actuators)
    sensors: dict[str, SensorTable] = _empty("The sensor of each named signal")
    faults: list[FaultTable] = Field(
        default_factory=list, max_length=MAX_FAULTS, description="Faults of sensors and actuators"
    )
    signals: dict[str, Series] = _empty("A time table for each named signal")
    measured: dict[str, Series] = _empty("A measurement to compare each named signal with")
    components: dict[str, ComponentTable] = _empty("Further parts of the loop")


class SystemSettings(_Common):
    """A scenario that runs an SSP. What it leaves out comes from that file."""

    system: StrictStr = Field(description="An .ssp or .ssd to run in place of a vehicle loop")
    duration: Span | None = None
    step: Span | None = None
    coupling: Coupling | None = None
