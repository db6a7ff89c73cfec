"""What an FMU is made from: variables, and CasADi functions over them.

A Modelica model and a Python block both become a `Description`. The C code, the value
references and modelDescription.xml all follow from it.

Every function takes and returns dense column vectors, which may be empty:

    t   time
    x   `states`
    u   `inputs`
    p   `parameters`, then `derived`
    y   `outputs`, then `locals`
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from casadi import Function


@dataclass(frozen=True)
class Variable:
    """One scalar of the FMU. Integers and Booleans are doubles inside the functions."""

    name: str
    start: float = 0.0
    unit: str = ""
    description: str = ""
    type: Literal["Real", "Integer", "Boolean"] = "Real"
    minimum: float | None = None
    maximum: float | None = None
    nominal: float = 1.0
    tunable: bool = False
    """For parameters: it may also be set between steps."""


@dataclass(frozen=True)
class Assertion:
    """What the FMU logs when the matching entry of `Continuous.assertions` is zero."""

    message: str
    fatal: bool = True


@dataclass(frozen=True)
class Continuous:
    """An index-1 system. `z` are the unknowns of its nonlinear algebraic loops.

    The runtime finds `w` and `z` by Newton's method. Most models have neither.
    """

    initial_guess: Function  # (t, u, p) -> w
    initial_residual: Function  # (t, w, u, p) -> as many residuals as w
    initial_state: Function  # (t, w, u, p) -> x, guess for z
    residual: Function  # (t, x, z, u, p) -> as many residuals as z
    derivatives: Function  # (t, x, z, u, p) -> dx/dt
    outputs: Function  # (t, x, z, u, p) -> y
    indicators: Function  # (t, x, z, u, p) -> event indicators: zero at each event
    assertions: Function  # (t, x, z, u, p) -> 1 where an assertion holds, else 0
    messages: tuple[Assertion, ...] = ()


@dataclass(frozen=True)
class Sampled:
    """A block that is sampled at start + k * period, `period` being one of its parameters.

    A step from t to t + h takes the samples that fall in [t, t + h) and holds the last
    one's outputs. So outputs read after the step are those that apply from t on. The state
    starts from the inputs of the first sample.

    If it `previews`, the outputs during initialisation are those of a first sample that is then
    thrown away. Otherwise they keep their starts, like those of a `Hosted` block.

    Delay line i gives back as `delayed[i]` what was `pushed[i]` `delay_lengths[i]` (at
    least 1) samples earlier, and zero before that.
    """

    initial_state: Function  # (t, u, p) -> x
    delay_lengths: Function  # (p) -> samples in each delay line
    step: Function  # (t, x, u, p, delayed) -> next x, y, pushed
    previews: bool = True


@dataclass(frozen=True)
class Hosted:
    """A sampled block that Python runs. Its outputs keep their starts until the first sample.

    `resources` go into the FMU's resources folder. Among them `host.py` defines
    `create(resource_folder: str)`, which returns an object with these methods. Vectors
    travel as `bytes` of native doubles.

        start(t: float, u: bytes, p: bytes) -> None
        sample(t: float, u: bytes, p: bytes) -> bytes      (y)
    """

    resources: Mapping[str, bytes]


@dataclass(frozen=True)
class Description:
    """A whole model."""

    name: str
    behaviour: Continuous | Sampled | Hosted
    description: str = ""
    parameters: tuple[Variable, ...] = ()
    derived: tuple[Variable, ...] = ()
    derive: Function | None = None  # (parameters) -> derived
    inputs: tuple[Variable, ...] = ()
    states: tuple[Variable, ...] = ()
    outputs: tuple[Variable, ...] = ()
    locals: tuple[Variable, ...] = ()
    """Variables that can be read but not connected."""
    experiment: Mapping[str, float] = field(default_factory=dict)
    """Attributes of DefaultExperiment: startTime, stopTime, tolerance, stepSize."""
