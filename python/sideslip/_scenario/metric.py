"""A number that sums up a run, with its label and unit."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Container, Sequence
from typing import Any, overload

from sideslip._base.errors import InputError

MetricFunction = Callable[[Any], float | None]


@dataclasses.dataclass(frozen=True)
class Metric:
    """A function of a `Run`, which stays callable."""

    name: str
    function: MetricFunction
    label: str
    unit: str = ""
    needs: tuple[str, ...] = ()

    def __call__(self, run: Any) -> float | None:
        return self.function(run)

    def missing(self, signals: Container[str]) -> list[str]:
        """The signals that it needs and that are not among these."""
        return [name for name in self.needs if name not in signals]


@overload
def metric(label: MetricFunction) -> Metric: ...
@overload
def metric(
    label: str = "", unit: str = "", *, needs: Sequence[str] = ()
) -> Callable[[MetricFunction], Metric]: ...
def metric(
    label: str | MetricFunction = "", unit: str = "", *, needs: Sequence[str] = ()
) -> Metric | Callable[[MetricFunction], Metric]:
    """Make a function of a `Run` a metric, for runs, sweeps, searches and reports.

    Name it in a scenario's ``metrics``, as ``"file.py:function"``, or from Python as itself. It
    goes by the function's name, and returns a number, or None where it does not apply.

    Parameters
    ----------
    label : str, optional
        What tables call it. By default the function's name.
    unit : str, optional
        The unit of the number, such as ``"rad/s"``.
    needs : sequence of str, optional
        The signals that it reads. A scenario that lacks one is refused before the run.

    Returns
    -------
    callable
        The decorator. ``@sideslip.metric`` also works without arguments.

    Examples
    --------
    >>> @sideslip.metric("Final heading", "rad", needs=["yaw"])
    ... def final_heading(run):
    ...     return run["yaw"][-1]
    >>> scenario = {"vehicle": "elmi_suv", "duration": 1, "metrics": [final_heading]}
    >>> sideslip.run(scenario).metrics["final_heading"]
    0.0
    """
    if callable(label):
        return metric()(label)
    signals = (needs,) if isinstance(needs, str) else tuple(needs)

    def decorate(function: MetricFunction) -> Metric:
        name = getattr(function, "__name__", "")
        if not name.isidentifier():
            raise InputError(f"{function!r:.80}: a metric needs a name. Write it with def.")
        return Metric(name, function, label or name, unit, signals)

    return decorate
