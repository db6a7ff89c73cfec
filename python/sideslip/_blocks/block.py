"""The base class of everything that is written in Python and runs in the loop."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
import pydantic
from pydantic import BeforeValidator, StrictBool, create_model

from sideslip._base.errors import InputError, SideslipError
from sideslip._base.schema import Table, validate
from sideslip._base.units import to_si
from sideslip._blocks.fields import Field, Numeric, Parameter, Setting
from sideslip._fmu.description import Variable

FieldT = TypeVar("FieldT", bound=Field)
BlockT = TypeVar("BlockT", bound="Block")


class Block:
    """A sampled component: a controller, an estimator, a plant or any other part of the loop.

    Declare its variables as class attributes, and write `step`. If `step` can be traced, the block
    becomes plain C. Otherwise it runs as Python.

    Parameters
    ----------
    **values
        Any of its parameters, in their own units or as text with a unit.

    Attributes
    ----------
    period : float
        The parameter for the time between samples, 10 ms by default.
    time : float
        The time of the present sample.
    native : bool
        Set it to False in a class, to always run as Python.
    resources : sequence of str
        Files beside the class's own, which its FMU carries if it runs as Python.

    Examples
    --------
    >>> class YawDamper(sideslip.Block):
    ...     yaw_rate = sideslip.Input("rad/s")
    ...     yaw_moment_cmd = sideslip.Output("N.m")
    ...     gain = sideslip.Parameter(8000, "N.m.s/rad")
    ...
    ...     def step(self):
    ...         self.yaw_moment_cmd = -self.gain * self.yaw_rate
    >>> sideslip.run("demo", {"controller": YawDamper(period="5 ms")}).name
    'YawDamper'
    """

    native: ClassVar[bool] = True
    resources: ClassVar[Sequence[str]] = ()
    period = Parameter(0.01, "s", "Time between samples", minimum=1e-9)
    time: Any = 0.0
    _given: Mapping[str, Any] = {}
    _direct_tracing: ClassVar[bool] = True
    """A built-in block's `step` gets CasADi's own symbols; if False, it is traced as a user's.

    The direct route has no branches and leaves out Python's rules for NaN. That saves 40 to 50% of
    the operations of the driver and the actuators, which run at every step.
    """

    def __init__(self, **values: Any) -> None:
        _assign(self, values, type(self).__name__, "")

    def design(self, rig: Any) -> None:
        """Work out parameters from the vehicle and its rig, once, before the run.

        Parameters
        ----------
        rig : Rig
            The vehicle, the road and the actuators, as the block may know them.
        """

    def initialise(self) -> None:
        """Set states from the first inputs, once, before the first `step`."""

    def step(self) -> None:
        """Read the inputs; assign the outputs and the states."""
        raise InputError(f"{type(self).__name__} has no step method. Add `def step(self):`.")

    def warnings(self, rig: Any) -> list[str]:
        """Say what looks wrong about the design. The run goes on, and reports it.

        Parameters
        ----------
        rig : Rig
            What `design` was given.

        Returns
        -------
        list of str
            A sentence for each warning. By default there is none.
        """
        return []

    def set_defaults(self, **values: Any) -> None:
        """For `design`: set those of these parameters that the user has not set.

        Parameters
        ----------
        **values
            By the parameter's name, in its own unit.
        """
        for name, value in values.items():
            if name not in self._given:
                setattr(self, name, value)


def configure(
    cls: type[BlockT] | BlockT, table: Mapping[str, Any], source: str, prefix: str, rig: Any = None
) -> BlockT:
    """A new block with the values of a user's table, designed for `rig` if there is one."""
    try:
        block = fresh_copy(cls) if isinstance(cls, Block) else cls()
    except Exception as error:
        raise _raised_by_user(error, f"{source}: {prefix}: creating it") from error
    _assign(block, table, source, prefix)
    if rig is not None:
        design(block, rig, source)
    return block


def design(block: Block, rig: Any, source: str) -> None:
    """Run the block's design. What the user set stays as it is."""
    try:
        block.design(rig)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error.__cause__
    except Exception as error:
        if isinstance(error, SideslipError) or is_built_in(block):
            raise
        raise _raised_by_user(error, f"{source}: {type(block).__name__}.design") from error
    vars(block).update(block._given)


def is_built_in(block: Block) -> bool:
    """Whether the block's class is one of ours."""
    return type(block).__module__.startswith("sideslip.")


def fresh_copy(block: BlockT) -> BlockT:
    """A deep copy that shares only those attributes that cannot be copied."""
    twin = copy.copy(block)
    memo: dict[int, Any] = {id(block): twin}
    for name, value in vars(block).items():
        try:
            vars(twin)[name] = copy.deepcopy(value, memo)
        except (TypeError, copy.Error):
            continue
    return twin


def _raised_by_user(error: Exception, what: str) -> InputError:
    return InputError(f"{what} raised {type(error).__name__}: {error}")


def fields(cls: type[Block], kind: type[FieldT]) -> tuple[FieldT, ...]:
    """The class's fields of one kind, in the order of declaration."""
    return tuple(field for field in _all_fields(cls) if isinstance(field, kind))


def variables(cls: type[Block], kind: type[Numeric]) -> tuple[Variable, ...]:
    """The FMU variables of the class's fields of one kind."""
    return tuple(variable for field in fields(cls, kind) for variable in field.variables())


def flatten(block: Block, field: Numeric) -> list[float]:
    """The elements of the block's value of this field, row by row."""
    value = getattr(block, field.name)
    if isinstance(value, float) and not field.shape:
        return [value]
    try:
        elements: list[float] = np.asarray(value, dtype=float).ravel().tolist()
    except (TypeError, ValueError):
        elements = []
    if len(elements) != field.size or value is None:
        raise wrong_size(type(block), field, value)
    return elements


def wrong_size(cls: type[Block], field: Numeric, value: object) -> InputError:
    """The error for a value that does not fit its field."""
    return InputError(
        f"{cls.__name__}.{field.name} takes {field.size} number(s), not {value!r:.80}. "
        "Assign a value of the declared size."
    )


def parameter_values(block: Block) -> dict[str, float]:
    """The value of each FMU parameter."""
    values: dict[str, float] = {}
    for field in fields(type(block), Parameter):
        values.update(zip(field.names(), flatten(block, field), strict=True))
    return values


def stated_values(block: Block) -> dict[str, Any]:
    """The keys that make this block again, in SI units and plain types.

    What `design` worked out is left out, so that it still follows from the others.
    """
    values = {}
    for field in _all_fields(type(block)):
        if isinstance(field, Parameter | Setting):
            value = getattr(block, field.name)
            is_array = isinstance(field.default, np.ndarray)
            untouched = (
                np.array_equal(value, field.default) if is_array else field.name not in vars(block)
            )
            if untouched and isinstance(field, Setting):
                value = _checked_default(block, field)
            if field.name in block._given or untouched:
                is_numpy = isinstance(value, np.ndarray | np.generic)
                values[f"key_{field.name}"] = value.tolist() if is_numpy else value
    table = _schema(block).model_construct(**values)
    return table.model_dump(by_alias=True, exclude_unset=True, exclude_none=True, warnings=False)


def _checked_default(block: Block, field: Setting) -> Any:
    """As it comes back from a file: a weight of 4 is 4.0."""
    if field.default is None:
        return None
    return getattr(_schema(block).model_validate({field.name: field.default}), f"key_{field.name}")


def _all_fields(cls: type[Block]) -> tuple[Field, ...]:
    # Kept on the class, so that it goes when a user's reloaded class goes.
    if "_fields" not in vars(cls):
        merged = {name: value for base in cls.__mro__[::-1] for name, value in vars(base).items()}
        for name, value in merged.items():
            if not isinstance(value, Field):
                merged[name] = _with_new_default(cls, name, value)
        cls._fields = tuple(v for v in merged.values() if isinstance(v, Field))  # type: ignore[attr-defined]
    return vars(cls)["_fields"]


def _with_new_default(cls: type[Block], name: str, value: object) -> Field | None:
    """A subclass's `period = 0.02` keeps the inherited field and changes its default."""
    inherited = (vars(base).get(name) for base in cls.__mro__)
    original = next((field for field in inherited if isinstance(field, Field)), None)
    if original is None or value is None:
        return None
    field = object.__new__(type(original))
    vars(field).update(vars(original), default=value)
    if isinstance(field, Parameter) and not field.boolean:
        try:
            field.default = _read(field, value)
        except ValueError as error:
            raise InputError(f"{cls.__name__}.{name}: {error}") from None
    setattr(cls, name, field)
    return field


def _assign(block: Block, values: Mapping[str, Any], source: str, prefix: str) -> None:
    schema = _schema(block)
    if values:
        checked = validate(schema, values, source, prefix)
        given = {name: getattr(checked, f"key_{name}") for name in values}
        vars(block).update(given, _given={**block._given, **given})


def _schema(block: Block) -> type[Table]:
    return _table(type(block).__name__, _all_fields(type(block)))


@lru_cache(maxsize=256)
def _table(name: str, declared: tuple[Field, ...]) -> type[Table]:
    # The prefix keeps a field named "copy" or "schema" clear of pydantic's own names.
    keys: dict[str, Any] = {
        f"key_{field.name}": (_annotation(field), pydantic.Field(None, alias=field.name))
        for field in declared
        if isinstance(field, Parameter | Setting)
    }
    return create_model(name, __base__=Table, **keys)


def _annotation(field: Parameter | Setting) -> Any:
    if isinstance(field, Setting):
        return field.type
    if field.boolean:
        return StrictBool
    return Annotated[Any, BeforeValidator(lambda value: _read(field, value))]


def _read(field: Parameter, value: Any) -> Any:
    given = np.array(value, dtype=object)
    if field.shape and given.size != field.size:
        size = " by ".join(map(str, field.shape))
        raise ValueError(f"expected a list of {size} numbers, not {value!r:.60}.")
    numbers = [to_si(element, field.unit) for element in (given.flat if field.shape else [value])]
    for number in numbers:
        if field.minimum is not None and number < field.minimum:
            raise _out_of_range(f"least {field.minimum:g}", number, field.unit)
        if field.maximum is not None and number > field.maximum:
            raise _out_of_range(f"most {field.maximum:g}", number, field.unit)
        if math.isinf(number) and not np.isinf(field.default).any():
            raise ValueError("expected a finite number.")
    return np.reshape(numbers, field.shape) if field.shape else numbers[0]


def _out_of_range(bound: str, number: float, unit: str) -> ValueError:
    if unit in ("", "1"):
        return ValueError(f"must be at {bound}, not {number:g}.")
    return ValueError(
        f"must be at {bound} {unit}, not {number:g}. "
        f"A bare number is in {unit}; write any other unit in a string."
    )
