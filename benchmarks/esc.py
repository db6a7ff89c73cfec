"""`esc` against its targets: python benchmarks/esc.py [CARS [MANOEUVRES [comma2k19_rav4.csv]]]

The loop is that of tests/esc_kit.py: `full_vehicle`, production sensors, `ekf`, and brakes with
30 ms of delay and 50 ms of lag. The cars are the five light vehicles and CARS random ones.

The log is the first example of comma.ai's comma2k19, resampled to the columns that `motorway`
reads. Its sensors' readings go straight to the estimator and the controller, with no plant.
"""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from common import Line, best_times, show

# isort: split
import esc_kit as kit
import sideslip
from sideslip._blocks.table import TimeTable
from sideslip._signals import per_wheel

SLOW = True
TESTS = ("fmvss126", "fishhook", "braking", "split_friction", "false_intervention", "sensor_faults")
FIRST_SEED = 10_000
"""Of the cars and the manoeuvres. The tests use lower ones."""
RAV4 = {
    "mass": 1792,
    "yaw_inertia": 3100,
    "cg_to_front": 1.17,
    "cg_to_rear": 1.48,
    "track": 1.57,
    "cg_height": 0.65,
    "wheel_radius": 0.35,
    "cornering_stiffness_front": 110e3,
    "cornering_stiffness_rear": 125e3,
    "steering_ratio": 16.88,
}
"""The mass, the wheelbase and the steering ratio are published. The rest is assumed."""


def standard_tests(cars: list[str | int]) -> Iterator[Line]:
    for test in TESTS:
        verdicts = {car: sideslip.assess(test, kit.scenario(car, 1, {})).criteria for car in cars}
        failed = [car for car, rows in verdicts.items() if not all(c["passed"] for c in rows)]
        worst = map(_worst, zip(*verdicts.values(), strict=True))
        detail = f"worst: {', '.join(worst)}" + (f"; failed: {failed}" if failed else "")
        yield Line(
            f"{test}: cars that fail", len(failed), f"of {len(cars)}", ("at most", 0), detail
        )


def _worst(criteria: tuple[dict, ...]) -> str:
    pick = max if criteria[0]["relation"] == "<=" else min
    return f"{criteria[0]['name']} {pick(criterion['value'] for criterion in criteria):.3g}"


def random_manoeuvres(count: int) -> Iterator[Line]:
    rows = []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        scenario = kit.random_manoeuvre(seed)
        runs = kit.run(scenario), kit.alone(scenario)
        rows.append([[run.metrics.get("spun", False), kit.tipped(run)] for run in runs])
        rows[-1].append([runs[0]["esc_status"].any()] * 2)
    controlled, alone, alarms = np.array(rows).transpose(1, 2, 0)
    for index, verb in enumerate(("spins", "tips")):
        harmed = FIRST_SEED + np.flatnonzero(controlled[index] & ~alone[index])
        detail = f"{controlled[index].sum()} with esc, {alone[index].sum()} alone"
        detail += f"; seeds {harmed}" if harmed.size else ""
        what = f"Random manoeuvres in which the car {verb} only with esc"
        yield Line(what, harmed.size, f"of {count}", ("at most", 0), detail)
    seeds = FIRST_SEED + np.flatnonzero(alarms[0])
    yield Line("Sensor faults reported in them", seeds.size, "", detail=f"seeds {seeds}")


def open_loop(
    vehicle: Mapping[str, float], roles: list[str], time: np.ndarray, log: Mapping[str, np.ndarray]
) -> sideslip.System:
    """The estimator and the controller as designed for this vehicle, fed with logged readings."""
    designed = kit.run(kit.LOOP | {"vehicle": vehicle, "duration": 0.01}).resolved.users
    parts = [part for part in designed if part.key in roles]
    system = sideslip.System(step=0.005)
    for name, values in log.items():
        system.add(name, TimeTable(period=0.01, times=time.tolist(), values=values.tolist()))
    for part in parts:
        system.add(part.key, part.source)
        for name in part.inputs:
            if "estimator" in roles and part.key == "controller" and name in ("vx", "sideslip"):
                system.connect(f"estimator.{name}_estimate", f"controller.{name}")
            elif (signal := name.removesuffix("_measured")) in log:
                system.connect(f"{signal}.y", f"{part.key}.{name}")
    return system


def motorway(path: Path) -> Iterator[Line]:
    time, steering, speed, gyro, right, *wheels = np.loadtxt(path, delimiter=",", skiprows=1).T
    steer = np.radians(steering) / RAV4["steering_ratio"]
    # The log has no ax and no pedals, so the slope of its speed over half a second stands in.
    ax = (np.interp(time + 0.25, time, speed) - np.interp(time - 0.25, time, speed)) / 0.5
    torque = RAV4["mass"] * RAV4["wheel_radius"] * ax / 4
    log = {"steer": steer, "steer_driver": steer, "yaw_rate": -gyro, "ay": -right, "ax": ax}
    log |= dict(zip(per_wheel("wheel_speed"), np.array(wheels) / RAV4["wheel_radius"], strict=True))
    log |= dict.fromkeys(per_wheel("brake_driver"), np.maximum(-torque, 0))
    log |= dict.fromkeys(per_wheel("drive_driver"), np.maximum(torque, 0))
    run = open_loop(RAV4, ["estimator", "controller"], time, log).run(math.floor(time[-1]))
    flags = [run[f"controller.{name}"] for name in ("esc_active", "abs_active", "tcs_active")]
    count = np.any([*flags, run["controller.esc_status"]], axis=0).sum()
    what = "Samples of the motorway log with an intervention or a fault"
    yield Line(what, count, f"of {len(run.time)}", ("at most", 0))


def step_time() -> Iterator[Line]:
    """The master's time with a block, less that without. It includes the calls of the FMU."""
    run = kit.run(kit.random_manoeuvre(1))
    names = ["steer", "steer_driver", "vx", "yaw_rate", "ax", "ay", *per_wheel("wheel_speed")]
    log, duration = {name: run[name] for name in names}, 200
    systems = [open_loop(RAV4, r, run.time, log) for r in ([], ["estimator"], ["controller"])]
    bare, estimator, controller = best_times(
        *(lambda system=system: system.run(duration, record_step=1) for system in systems)
    )
    ekf, esc = 1e6 * np.array([(estimator - bare) * 0.01, (controller - bare) * 0.005]) / duration
    detail = f"ekf {ekf:.1f} us, esc {esc:.1f} us"
    yield Line("A step of esc and one of ekf", ekf + esc, "us", ("at most", 10), detail)


def measure(cars: int = 20, manoeuvres: int = 1000, log: Path | None = None) -> Iterator[Line]:
    warnings.simplefilter("ignore", sideslip.SideslipWarning)
    yield from step_time()
    if log:
        yield from motorway(log)
    yield from standard_tests([*kit.LIGHT_VEHICLES, *range(FIRST_SEED, FIRST_SEED + cars)])
    yield from random_manoeuvres(manoeuvres)


if __name__ == "__main__":
    given = [kind(text) for kind, text in zip((int, int, Path), sys.argv[1:], strict=False)]
    sys.exit(not show(measure(*given)))
