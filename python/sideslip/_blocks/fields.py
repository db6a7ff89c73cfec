"""What a block declares: inputs, outputs, parameters, states, delay lines and settings."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._fmu.description import Variable


class Field:
    """A class attribute that reads as its default until the instance has its own value."""

    name = ""
    default: Any = None

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            return self
        if isinstance(self.default, np.ndarray):
            return vars(instance).setdefault(self.name, self.default.copy())
        return self.default

    if TYPE_CHECKING:

        def __set__(self, instance: object, value: Any) -> None: ...


class Numeric(Field):
    """A number, vector or matrix that becomes one FMU variable per element."""

    def __init__(self, default: Any, unit: str, description: str, each: Sequence[str]) -> None:
        array = np.array(default, dtype=float)
        if each:
            array = np.broadcast_to(array, len(each)).copy()
        if array.ndim > 2:
            raise TypeError("a block's variable is a number, a vector or a matrix")
        self.default = array if array.ndim else float(array)
        self.shape: tuple[int, ...] = array.shape
        self.size: int = array.size
        self.unit = unit
        self.description = description
        self.each = tuple(each)

    def names(self) -> tuple[str, ...]:
        """The FMU names of the elements, row by row."""
        return self._names

    @cached_property
    def _names(self) -> tuple[str, ...]:
        if self.each:
            return tuple(f"{self.name}_{suffix}" for suffix in self.each)
        if not self.shape:
            return (self.name,)
        indices = (",".join(str(i + 1) for i in index) for index in np.ndindex(self.shape))
        return tuple(f"{self.name}[{index}]" for index in indices)

    def variables(self) -> list[Variable]:
        """The FMU variables of the elements, row by row."""
        return [
            Variable(name, float(start), self.unit, self.description)
            for name, start in zip(self.names(), np.ravel(self.default), strict=True)
        ]


class Input(Numeric):
    """A signal that the block reads. It connects to the signal of its name.

    Parameters
    ----------
    unit : str, optional
        Such as ``"rad/s"``. A signal in another unit is converted.
    description : str, optional
        A line for the FMU and for `sideslip list`.
    start : float or array_like, default 0
        Its value while nothing supplies it. An array makes it a vector or a matrix.
    each : sequence of str, optional
        Makes it a vector of the signals ``name_suffix``, as with ``each=WHEELS``.
    optional : bool, default False
        Whether a scenario may lack the signal.
    """

    def __init__(
        self,
        unit: str = "",
        description: str = "",
        *,
        start: Any = 0.0,
        each: Sequence[str] = (),
        optional: bool = False,
    ) -> None:
        super().__init__(start, unit, description, each)
        self.optional = optional


class Output(Numeric):
    """A signal that the block writes. It holds its value until `step` assigns another.

    Parameters
    ----------
    unit : str, optional
        Such as ``"rad/s"``. A signal in another unit is converted.
    description : str, optional
        A line for the FMU and for `sideslip list`.
    start : float or array_like, default 0
        Its value until the block assigns one. An array makes it a vector or a matrix.
    each : sequence of str, optional
        Makes it a vector of the signals ``name_suffix``, as with ``each=WHEELS``.
    """

    def __init__(
        self, unit: str = "", description: str = "", *, start: Any = 0.0, each: Sequence[str] = ()
    ) -> None:
        super().__init__(start, unit, description, each)


class State(Numeric):
    """What the block remembers from one sample to the next.

    Parameters
    ----------
    start : float or array_like, default 0
        Its value before `initialise`. An array makes it a vector or a matrix.
    unit : str, optional
        Such as ``"rad/s"``. It only documents the state.
    description : str, optional
        A line for the FMU and for `sideslip list`.
    """

    def __init__(self, start: Any = 0.0, unit: str = "", description: str = "") -> None:
        super().__init__(start, unit, description, ())


class Parameter(Numeric):
    """A value that changes without a rebuild. It is a key of the block's table in a scenario.

    Parameters
    ----------
    default : float, array_like or bool
        True or False makes it a Boolean, which `step` sees as 1 or 0.
    unit : str, optional
        Such as ``"rad/s"``. A value that is given with another unit is converted.
    description : str, optional
        A line for the FMU and for `sideslip list`.
    minimum, maximum : float, optional
        A value outside them is refused.
    tunable : bool, default False
        Whether it may change during a run. A tunable `mu` follows an estimator's `mu_estimate`.
    """

    def __init__(
        self,
        default: Any,
        unit: str = "",
        description: str = "",
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        tunable: bool = False,
    ) -> None:
        super().__init__(default, unit, description, ())
        self.boolean = isinstance(default, bool)
        if self.boolean:
            self.default = default
        self.minimum = minimum
        self.maximum = maximum
        self.tunable = tunable

    def variables(self) -> list[Variable]:
        return [
            Variable(
                element.name,
                element.start,
                element.unit,
                element.description,
                type="Boolean" if self.boolean else "Real",
                minimum=self.minimum,
                maximum=self.maximum,
                tunable=self.tunable,
            )
            for element in super().variables()
        ]


class Setting(Field):
    """A choice that `design` reads, such as a weight or a method. It is no FMU variable.

    `type` is any annotation that pydantic checks. A built-in block's `step` sees only the
    `structural` settings, and each value of those is a build of its own.
    """

    def __init__(
        self, type: Any, default: Any, description: str = "", *, structural: bool = False
    ) -> None:
        self.type = type
        self.default = default
        self.description = description
        self.structural = structural


class Delay(Field):
    """A delay line. `self.line(value)`, called once per step, gives the value of earlier.

    The line starts full of zeros. A delay between two samples gives the delayed signal's mean
    over the coming period.

    Parameters
    ----------
    seconds : str
        The name of the parameter that holds the delay.
    size : int, default 1
        The number of elements of the delayed value.
    """

    def __init__(self, seconds: str, *, size: int = 1) -> None:
        self.seconds = seconds
        self.size = size


SAMPLE_TOLERANCE = 1e-6
"""A time this close to a sample, in periods, counts as on it."""
