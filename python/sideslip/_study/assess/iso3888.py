"""The highest speed through a course of cones, after ISO 3888-1 and ISO 3888-2."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import cast

from pydantic import Field

from sideslip._base.schema import Table
from sideslip._study.assess import measures
from sideslip._study.assess.assessment import Assessment, Row
from sideslip._study.assess.bench import KMH, START, Bench, Speed, Trial
from sideslip._study.metrics import resolved_of
from sideslip._study.run_result import Run
from sideslip._vehicle.course import Course, Layout, Outline, lay_out
from sideslip._vehicle.manoeuvres.lane_change import DoubleLaneChange

_REQUIRED = {"iso3888-1": 80 * KMH, "iso3888-2": 60 * KMH}
_SPEED_STEP, _MAX_SPEED = 10, 250
"""km/h."""
_GRIP_USES = (0.75, 0.6, 0.45, 0.9)
"""Like a test driver, ours has several tries, so that the vehicle sets the limit."""
_STEP_TIME = 4.0
"""s of a gentle step, by which the driver learns the vehicle's yaw rate gain."""
DRIVER_KEYS = (
    "direction",
    "clearance",
    "preview_time",
    "grip_use",
    "steer_gain",
    "steer_limit",
    "steer_rate_limit",
)
"""The keys of the scenario's own lane change that the test keeps."""


class Options(Table):
    speed: Speed | None = Field(
        default=None, description="Must be clean; by default 80 km/h in part 1, 60 km/h in part 2"
    )


def perform(bench: Bench, options: Options) -> Assessment:
    """Try the required speed, go up or down from it until the outcome changes, and narrow down."""
    bench.require(["vx", "vy", "yaw_rate", "x", "y", "yaw"])
    bench.warn_if_linear()
    required = options.speed or _REQUIRED[bench.test]
    rows: dict[float, Row] = {}

    def clean(kmh: float) -> bool:
        if kmh not in rows:
            rows[kmh] = _best_try(bench, kmh * KMH)
        return rows[kmh]["passed"]

    bench.expect(20)
    low = high = kmh = round(required / KMH, 9)
    clean(kmh)
    while high <= _MAX_SPEED and clean(high):
        low, high = high, high + _SPEED_STEP
    while low >= _SPEED_STEP and not clean(low):
        low, high = low - _SPEED_STEP, low
    while high - low > 1 and low in rows and high in rows:
        middle = round((low + high) / 2)
        low, high = (middle, high) if clean(middle) else (low, middle)

    for name in ("cones_hit", "gates_missed"):
        bench.judge(name, [rows[kmh][name]], "<=", 0)
    best = max((row["speed"] for row in rows.values() if row["passed"]), default=math.nan)
    metrics = {"required_speed": required, "highest_clean_speed": best}
    return bench.conclude(metrics, deciding=[rows[kmh]])


def course_of(result: Run) -> Course:
    """The cones of a lane change that has been run."""
    driver = resolved_of(result).driver
    assert isinstance(driver, DoubleLaneChange)
    return driver.course(resolved_of(result).vehicle)


def _best_try(bench: Bench, speed: float) -> Row:
    outline = Outline.of(bench.vehicle)
    lanes = lay_out(cast(Layout, bench.test), outline, outline.front).lanes
    # Long enough for a vehicle that its controller slows to half its speed.
    duration = START + 2 * (lanes[-1].end + outline.rear) / speed
    manoeuvre = {
        "type": "double_lane_change",
        "layout": bench.test,
        "start": START,
        "speed": speed,
        "hold_speed": bench.test == "iso3888-1",
    }
    tries = []
    for settings in _driver_settings(bench, speed):
        trial = bench.drive(manoeuvre | settings, duration, sample=0.01)
        values = _measure(trial)
        misses = bool(trial.failure), values["gates_missed"] + values["cones_hit"]
        tries.append((misses, trial, values))
        if not any(misses):
            break
    misses, trial, values = min(tries, key=lambda one: one[0])
    return bench.record(
        trial, not any(misses), manoeuvre="double_lane_change", speed=speed, **values
    )


def _driver_settings(bench: Bench, speed: float) -> Iterator[dict[str, object]]:
    """The driver's tries: by the vehicle's data, and then by its measured gain if that differs."""
    stated = bench.stated.data.get("manoeuvre", {})
    given = {key: value for key, value in stated.items() if key in DRIVER_KEYS}
    lines = [given] if "grip_use" in given else [given | {"grip_use": use} for use in _GRIP_USES]
    yield from lines
    if "steer_gain" not in given and abs((gain := _steer_gain(bench, speed)) - 1) > 0.05:
        yield from (line | {"steer_gain": gain} for line in lines)


def _steer_gain(bench: Bench, speed: float) -> float:
    """How many times the bicycle's steer the vehicle needs, with its controller."""
    vehicle, steer = bench.vehicle, bench.gentle_steer(speed)
    step = {"type": "step_steer", "start": START, "speed": speed, "amplitude": steer}
    result, failure = bench.drive(step, START + _STEP_TIME, sample=0.01)
    if failure:
        return 1.0
    yaw_rate = measures.steady_value(result.time, result["yaw_rate"], 2 / speed)
    needed = yaw_rate * (vehicle.wheelbase / speed + vehicle.understeer_gradient * speed)
    return steer / needed if needed > 0 else 1.0


def _measure(trial: Trial) -> dict[str, float]:
    result = trial.result
    course, time, x = course_of(result), result.time, result["x"]
    leaving = measures.crossing(time, x, course.lanes[-1].end)
    return {
        "cones_hit": int(course.hits(x, result["y"], result["yaw"]).sum()),
        "gates_missed": int(course.missed(x, result["y"]).sum()),
        "exit_speed": measures.value_at(time, result["vx"], leaving),
        **trial.metrics("peak_ay", "peak_sideslip"),
    }
