"""The standard tests by name, and the function that performs one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from sideslip._base.errors import InputError, suggest
from sideslip._base.schema import Table, validate
from sideslip._progress import Progress, notebook_progress
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._study.assess import (
    braking,
    false_intervention,
    fishhook,
    fmvss126,
    iso3888,
    iso4138,
    iso7401,
    sensor_faults,
    split_friction,
)
from sideslip._study.assess.assessment import Assessment
from sideslip._study.assess.bench import Bench
from sideslip._study.run import warn_all


class Procedure(NamedTuple):
    title: str
    options: type[Table]
    perform: Callable[[Bench, Any], Assessment]


TESTS = {
    "fmvss126": Procedure("Sine with dwell, after FMVSS 126", fmvss126.Options, fmvss126.perform),
    "iso3888-1": Procedure(
        "Double lane change, after ISO 3888-1", iso3888.Options, iso3888.perform
    ),
    "iso3888-2": Procedure(
        "Obstacle avoidance, after ISO 3888-2", iso3888.Options, iso3888.perform
    ),
    "iso7401": Procedure("Step steer, after ISO 7401", iso7401.Options, iso7401.perform),
    "iso4138": Procedure("Steady cornering, after ISO 4138", iso4138.Options, iso4138.perform),
    "fishhook": Procedure(
        "Fishhook, after NHTSA's rollover test", fishhook.Options, fishhook.perform
    ),
    "braking": Procedure("Full braking in a straight line", braking.Options, braking.perform),
    "split_friction": Procedure(
        "Braking on split friction", split_friction.Options, split_friction.perform
    ),
    "false_intervention": Procedure(
        "Ordinary driving", false_intervention.Options, false_intervention.perform
    ),
    "sensor_faults": Procedure(
        "Single sensor faults on a straight road", sensor_faults.Options, sensor_faults.perform
    ),
}
_OWN_ROAD = ("braking", "split_friction", "false_intervention")


def assess(
    test: str,
    scenario: ScenarioLike,
    overrides: Mapping[str, object] | None = None,
    *,
    progress: Progress | None = None,
) -> Assessment:
    """Put a scenario's vehicle and controller through a standard test.

    Parameters
    ----------
    test : str
        fmvss126, iso3888-1, iso3888-2, iso7401, iso4138, fishhook, braking, split_friction,
        false_intervention or sensor_faults. It replaces the scenario's manoeuvre and duration.
    scenario : path, str or dict
        As for `run`.
    overrides : dict, optional
        As for `run`. The test's own options are under ``assess.TEST``.
    progress : callable, optional
        Called now and then with the fraction that is done.

    Returns
    -------
    Assessment

    Examples
    --------
    >>> found = sideslip.assess("iso7401", "standard/iso7401", {"assess.iso7401.speed": "80 km/h"})
    >>> found.passed, round(found.runs[0]["steady_ay"], 1)
    (True, 4.0)
    """
    check_overrides(test, overrides or {})
    with notebook_progress(progress, test) as progress:
        assessment = prepare(test, load_scenario(scenario, overrides))(progress)
    warn_all(assessment.warnings)
    return assessment


def prepare(test: str, scenario: Scenario) -> Callable[[Progress | None], Assessment]:
    """Check the test and the scenario, and return the function that performs it once."""
    procedure = find_test(test)
    options = _options(scenario).get(test) or procedure.options()
    bench = Bench(test, scenario)

    def perform(progress: Progress | None) -> Assessment:
        bench.progress = progress or bench.progress
        return procedure.perform(bench, options)

    return perform


def find_test(name: str, where: str = "") -> Procedure:
    """The procedure of a test."""
    if not isinstance(name, str) or name not in TESTS:
        raise InputError(f"{where}unknown test {name!r:.80}. {suggest(str(name), TESTS)}")
    return TESTS[name]


def check_overrides(test: str, overrides: Mapping[str, object]) -> None:
    """Refuse an override that the test would silently replace."""
    procedure = find_test(test)
    kept = iso3888.DRIVER_KEYS if procedure.perform is iso3888.perform else ()
    for key in overrides:
        table, _, name = str(key).partition(".")
        replaced = table in ("manoeuvre", "duration", "record_step") and name not in kept
        if replaced or (key in ("road.mu", "road.patches") and test in _OWN_ROAD):
            own = [f"assess.{test}.{option}" for option in procedure.options.model_fields]
            raise InputError(
                f"{key}: {test} sets this itself. Remove it; the test's own keys are "
                f"{', '.join([*own, *(f'manoeuvre.{name}' for name in kept)])}."
            )


def _options(scenario: Scenario) -> dict[str, Table]:
    """Every [assess.TEST] table, checked, so that a misspelt one is never silently ignored."""
    tables, source = scenario.data.get("assess", {}), scenario.source
    if not isinstance(tables, dict):
        raise InputError(f"{source}: assess: expected tables. Write them like [assess.iso7401].")
    return {
        name: validate(
            find_test(name, f"{source}: assess: ").options, table, source, f"assess.{name}"
        )
        for name, table in tables.items()
    }
