"""Driving a built-in plant on its own, for the tests of the plants."""

from functools import cache
from pathlib import Path

import numpy as np

from sideslip._master.system import System
from sideslip._signals import per_wheel
from sideslip._vehicle.parameters import load_vehicle
from sideslip._vehicle.plants import needs_detail, plant_model, plant_parameters

TIR = Path(__file__).parent / "plants" / "made_up.tir"
NONLINEAR = ("double_track", "eight_dof", "full_vehicle")


def vehicle(base="elmi_suv", **keys):
    return load_vehicle({"base": base, **keys}, Path(), "test")


def all_wheels(name, value):
    """Four inputs from one value or four."""
    return dict(zip(per_wheel(name), np.broadcast_to(value, 4).tolist(), strict=True))


@cache
def plant_fmu(plant, tyre="pacejka89", *, detailed=False):
    return plant_model(plant, tyre, detailed=detailed).build()


def drive(plant, car, speed, duration, inputs=None, *, tyre="pacejka89", step=0.01):
    """The outputs by name. `inputs` is a dict, or a function of time that returns one."""
    detailed = needs_detail(plant, car)
    parameters = plant_parameters(plant, tyre, car, speed, detailed=detailed)
    parameters |= inputs(0) if callable(inputs) else inputs or {}
    system = System(step)
    system.add("p", plant_fmu(plant, tyre, detailed=detailed), parameters)
    if callable(inputs):
        with system.start() as simulation:
            for _ in range(round(duration / step)):
                for name, value in inputs(simulation.time).items():
                    simulation.set(f"p.{name}", value)
                simulation.step()
            result = simulation.result()
    else:
        result = system.run(duration)
    return {name.removeprefix("p."): np.array(result[name]) for name in result.names}


def wheels(run, name):
    """A wheel signal as [wheel, time]."""
    return np.array([run[signal] for signal in per_wheel(name)])
