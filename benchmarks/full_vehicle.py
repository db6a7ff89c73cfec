"""full_vehicle, open loop, against the multi-body model of commonroad-vehicle-models under SciPy.

Both coast through ten seconds of a 0.5 g slalom as that package's BMW 320i, with results every
10 ms. A run's error is its largest difference in yaw rate or roll from the same model's converged
run, as a share of the peak. The peer runs without its camber forces, whose jumps would slow SciPy
down, and gets the fastest of SciPy's methods and tolerances that is as accurate as ours.

The plant alone is like for like: the steering is a function of time inside each model. "Whole
scenario" adds our driver, actuators and metrics, and holds the steering over each 1 ms step, which
is then nearly all of its error. The peer still gets the smooth steering.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from common import Line, best_times, show
from sideslip._base.units import GRAVITY
from sideslip._master.system import System
from sideslip._modelica.model import ModelicaModel
from sideslip._signals import PLANT_INPUTS, per_wheel
from sideslip._study.run import run
from sideslip._vehicle.parameters import Vehicle
from sideslip._vehicle.plants import plant_parameters

# isort: split
import commonroad_peer as peer

SLOW = True
SPEED = 25.0
TIMES = np.linspace(0, 10, 1001)
METHODS = ("LSODA", "RK45", "DOP853", "BDF", "Radau")
TOLERANCES = np.geomspace(1e-2, 1e-10, 17)


def error(result: Any, converged: Any) -> float:
    return max(peer.peak_error(result, converged, name) for name in ("yaw_rate", "roll"))


def fastest_peer(simulate: Any, converged: Any, target: float) -> tuple[float, str]:
    """The least time in which any method meets `target`, and how. `simulate` is cached."""
    candidates = []
    for method in METHODS:
        for tolerance in TOLERANCES:
            try:
                achieved = error(simulate(method, tolerance), converged)
            except (ArithmeticError, AssertionError, ValueError):
                continue  # Too loose a tolerance lets the solution run away.
            if achieved <= target:
                how = f"{method}, rtol {tolerance:.0e}, error {achieved:.1e}"
                again = partial(simulate.__wrapped__, method, tolerance)
                candidates.append((best_times(again, repeats=2)[0], how))
                break
    return min(candidates)


def plant_alone(car: Vehicle, mu: float, amplitude: float, tolerance: float) -> Callable[[], Any]:
    """A run of one FMU that holds the plant and its steering."""
    inputs: dict[str, object] = dict.fromkeys(PLANT_INPUTS, 0) | dict.fromkeys(per_wheel("mu"), mu)
    inputs |= {"stiffness_scale_front": 1, "stiffness_scale_rear": 1}
    inputs["steer"] = f"{amplitude}*sin({np.pi}*time)"
    bindings = ", ".join(f"{name}={value}" for name, value in inputs.items())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "Slalom.mo"
        path.write_text(
            f"model Slalom Sideslip.Plants.FullVehicle car({bindings});"
            " output Real yaw_rate = car.yaw_rate; output Real roll = car.roll;"
            f" annotation(experiment(Tolerance={tolerance})); end Slalom;"
        )
        fmu = ModelicaModel(path).build()
    parameters = plant_parameters("full_vehicle", "pacejka89", car, SPEED)

    def simulate() -> Any:
        system = System(TIMES[1])
        system.add("p", fmu, {f"car.{name}": value for name, value in parameters.items()})
        return system.run(TIMES[-1], record={"yaw_rate": "p.yaw_rate", "roll": "p.roll"})

    return simulate


def whole_scenario(car: Vehicle, mu: float, amplitude: float, step: float) -> Callable[[], Any]:
    steering = {"type": "sine", "amplitude": amplitude, "frequency": 0.5, "start": 0}
    scenario = {
        "duration": TIMES[-1],
        "step": step,
        "record_step": TIMES[1],
        "vehicle": car.model_dump(),
        "plant": {"model": "full_vehicle"},
        "road": {"mu": mu},
        "manoeuvre": steering | {"speed": SPEED, "hold_speed": False},
    }
    return partial(run, scenario)


def measure() -> Iterator[Line]:
    p = peer.parameters("BMW 320i", camber=False)
    car = peer.as_vehicle(p)
    amplitude = 0.5 * GRAVITY * car.wheelbase / SPEED**2
    task = (car, p.tire.p_dy1, amplitude)
    theirs = cache(partial(peer.simulate, p, SPEED, peer.steering("sine", amplitude)[1], TIMES))
    ours_converged, theirs_converged = plant_alone(*task, 1e-11)(), theirs("LSODA", 1e-12)
    for name, ours, like_for_like in (
        ("`full_vehicle` alone, tolerance 1e-4", plant_alone(*task, 1e-4), True),
        ("`full_vehicle` alone, tolerance 1e-6", plant_alone(*task, 1e-6), True),
        ("Whole scenario, step 1 ms", whole_scenario(*task, 1e-3), False),
    ):
        achieved = error(ours(), ours_converged)
        peer_seconds, how = fastest_peer(theirs, theirs_converged, achieved)
        [seconds] = best_times(ours, repeats=10)
        detail = (
            f"{1e3 * seconds:.1f} ms (error {achieved:.1e}) "
            f"against {1e3 * peer_seconds:.1f} ms ({how})"
        )
        ratio = peer_seconds / seconds
        yield Line(name, ratio, "times as fast", ("at least", 5) if like_for_like else None, detail)


if __name__ == "__main__":
    show(measure())
