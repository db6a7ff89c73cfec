"""`sideslip.fit`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.processes import cores
from sideslip._base.units import UnitError, to_si
from sideslip._progress import Progress, notebook_progress
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._scenario.plausibility import implausible
from sideslip._study.fit.drive import Drive
from sideslip._study.fit.residuals import Residuals
from sideslip._study.fit.result import Fit, FittedValue, LogReplay
from sideslip._study.fit.solver import DETERMINED, FitSolver
from sideslip._study.fit.unknowns import ACCELEROMETER_GAIN, chosen_unknowns, free_unknowns
from sideslip._study.run import PreparedRun, warn_all

_POOR_FIT = 0.35
"""An RMS error of this share of the yaw rate is more than noise and a simple plant explain."""
_REPLAY_ERROR = 0.005
"""Relative. A replay does not know how the driver worked the pedals, which no residual shows."""
_SIMULATIONS_PER_UNKNOWN = 3
"""About half of what a fit takes. It only paces the progress."""


def fit(
    scenario: ScenarioLike | Sequence[ScenarioLike],
    overrides: Mapping[str, object] | None = None,
    *,
    free: str | Sequence[str] = (),
    until: float | str | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit the vehicle to a scenario's ``[measured]`` signals. This writes no files.

    Parameters
    ----------
    scenario : path, str, dict, or a list of them
        A scenario that replays a log. Several are fitted at once, to one vehicle.
    overrides : dict, optional
        Values by dotted key, as for `run`. They apply to each scenario.
    free : str or list of str, optional
        The keys to fit, such as ``"vehicle.yaw_inertia"``. By default the fit chooses those that
        the logs determine.
    until : float or str, optional
        The time up to which each log is fitted. The rest is held out, to validate the result.
    progress : callable, optional
        Called now and then with an estimate of the fraction that is done.

    Returns
    -------
    Fit

    Examples
    --------
    >>> found = sideslip.fit("logs/simulated_drive", free="vehicle.yaw_inertia", until=10)
    >>> found.parameters["vehicle.yaw_inertia"].unit
    'kg.m2'
    """
    if isinstance(scenario, str) or not isinstance(scenario, Sequence):
        scenario = [scenario]
    loaded = [load_scenario(each, overrides) for each in scenario]
    with notebook_progress(progress, "Fitting") as progress:
        found = fit_scenarios(loaded, [free] if isinstance(free, str) else free, until, progress)
    warn_all(found.warnings)
    return found


def fit_scenarios(
    scenarios: Sequence[Scenario],
    free: Sequence[str],
    until: float | str | None,
    progress: Progress | None,
) -> Fit:
    """As `fit`, but the warnings stay in the result."""
    if not scenarios:
        raise InputError("fit: the list of scenarios is empty. Give at least one.")
    drives = [Drive(scenario, _seconds(until), bool(free)) for scenario in scenarios]
    unknowns = free_unknowns(drives, free) if free else chosen_unknowns(drives)
    done = 0

    def count() -> None:
        nonlocal done
        done += 1
        if progress:
            progress(1 - math.exp(-done / (_SIMULATIONS_PER_UNKNOWN * len(unknowns) * len(drives))))

    # A foreign FMU or a user's block need not be safe in threads.
    threads = ThreadPoolExecutor(cores() if all(drive.is_built_in for drive in drives) else 1)
    try:
        residuals = Residuals(drives, unknowns, threads, count)
        solver = FitSolver(residuals, may_hold=not free)
        solver.run()
        replays = [
            _replay(drive, residuals.changes(solver.x, i), threads)
            for i, drive in enumerate(drives)
        ]
    finally:
        threads.shutdown(cancel_futures=True)

    names = [
        u.key if u.drive is None or len(drives) == 1 else f"{u.key} (log {u.drive + 1})"
        for u in unknowns
    ]
    parameters = dict(zip(names, _fitted_values(solver, residuals), strict=True))
    errors = np.sqrt(np.diag(solver.covariance))
    matrix, active = solver.covariance / np.outer(errors, errors), np.flatnonzero(solver.active)
    correlations = {names[i]: {names[k]: float(matrix[i, k]) for k in active} for i in active}
    found = Fit(parameters, correlations, replays, list(scenarios))
    found.warnings = [*_log_warnings(drives, replays), *_warnings(found, solver, bool(free))]
    if progress:
        progress(1.0)
    return found


def _seconds(until: float | str | None) -> float | None:
    try:
        seconds = None if until is None else to_si(until, "s")
    except UnitError as error:
        raise InputError(f"until: {error}") from None
    if seconds is not None and not seconds > 0:
        raise InputError(f"until: {seconds:g} s leaves nothing to fit. Give a later time.")
    return seconds


def _fitted_values(solver: FitSolver, residuals: Residuals) -> Iterator[FittedValue]:
    among_active, prior_shares = solver.standard_errors(solver.active), solver.prior_shares()
    for k, unknown in enumerate(residuals.unknowns):
        x, value = solver.x[k], unknown.value(solver.x[k])
        error = unknown.spread * math.sqrt(solver.covariance[k, k])
        error = abs(value) * math.hypot(error, _REPLAY_ERROR) if unknown.relative else error
        if not solver.active[k]:
            status = "unchanged" if unknown.optional else "undetermined"
        elif min(x - solver.low[k], solver.high[k] - x) < 1e-6:
            status = "on a bound"
        elif prior_shares[k] > 0.5:
            status = "undetermined"
        else:
            uncertainty = max(among_active[k], math.sqrt(solver.covariance[k, k]) / 1.5)
            status = "fitted" if uncertainty < DETERMINED else "poorly determined"
        has_error = status in ("fitted", "poorly determined")
        yield FittedValue(value, error if has_error else None, unknown.unit, unknown.start, status)


def _replay(drive: Drive, changes: dict[str, float], threads: ThreadPoolExecutor) -> LogReplay:
    """The free runs of the whole log, with the values before and after."""
    changes.pop(ACCELEROMETER_GAIN, None)
    data = drive.scenario.data
    for name in data.get("measured", {}).keys() & {"steer", "steer_driver"} if drive.steer else ():
        # An estimator reads this copy of the steering, so it gets the same corrections.
        copy, series = data["measured"][name], data["signals"][drive.steer]
        same_file = copy.get("file") == series.get("file")
        if same_file and copy.get("column", name) == series.get("column", drive.steer):
            prefix = f"signals.{drive.steer}."
            copied = {k: v for k, v in changes.items() if k.startswith(prefix)}
            changes |= {f"measured.{name}.{k.removeprefix(prefix)}": v for k, v in copied.items()}
    changes = {key: float(f"{value:.6g}") for key, value in changes.items()}
    fitted = load_scenario(drive.scenario, changes)
    same_driver = {k: v for k, v in changes.items() if k == "manoeuvre.max_acceleration"}
    prepared = [PreparedRun(each) for each in (load_scenario(drive.scenario, same_driver), fitted)]
    before, after = threads.map(PreparedRun.attempt, prepared)
    return LogReplay(fitted, drive.until, tuple(drive.rows), before, after)


def _log_warnings(drives: Sequence[Drive], replays: Sequence[LogReplay]) -> Iterator[str]:
    for drive, replay in zip(drives, replays, strict=True):
        after = replay.after
        texts = list(dict.fromkeys([*implausible(drive.resolved), *after.warnings]))
        if after.error:
            texts.append(f"The replay with the fitted values stops early: {after.error}")
        parts = {part: e["yaw_rate"] for part, e in replay.errors().items() if "yaw_rate" in e}
        for part, error in parts.items():
            if error["after"] > _POOR_FIT * max(each["signal"] for each in parts.values()) > 0:
                texts.append(
                    f"On the {part.replace('_', '-')} part the yaw rate is off by "
                    f"{error['after'] / error['signal']:.0%}, so do not trust these values. Check "
                    "the log's units and signs, the mass and the axle distances, and that the "
                    "drive has turns."
                )
        yield from (f"{drive.source}: {text}" for text in texts)


def _warnings(found: Fit, solver: FitSolver, is_users_choice: bool) -> Iterator[str]:
    if not solver.converged:
        yield "The fit has not converged. Fit its scenario.toml again, or free fewer keys."
    for name, each in found.parameters.items():
        if each.status == "on a bound":
            yield f"{name} ends on its bound, {each.value:.4g}, so it is not a measured value."
        elif "cornering_stiffness" in name and not 1 / 3 < each.value / each.start < 3:
            yield (
                f"{name} ends at {each.value / each.start:.2g} times its first guess. Unless that "
                "was far off, check the unit and the gain of the steering, and the mass."
            )
        elif each.status == "undetermined" and is_users_choice:
            yield f"The logs do not determine {name}. Free fewer keys, or add another log."
