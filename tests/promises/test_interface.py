"""What programs may rely on. Lines may join interface.txt; none may change or leave.

`python tests/promises/test_interface.py` adds the new ones.
"""

import ast
import inspect
import textwrap
from pathlib import Path

import typer

import sideslip
from sideslip._blocks.block import fields, variables
from sideslip._blocks.fields import Input, Output, Parameter, Setting
from sideslip._cli.main import make_app
from sideslip._control.catalogue import CONTROLLERS, controller_class
from sideslip._master.inspection import inspect_fmu
from sideslip._master.simulation import Simulation
from sideslip._scenario.load import shipped_scenarios
from sideslip._study.design import Margins
from sideslip._vehicle.actuators import ActuatorBlock
from sideslip._vehicle.catalogue import MANOEUVRES
from sideslip._vehicle.parameters import Vehicle, shipped_vehicles
from sideslip._vehicle.plants import PLANTS, plant_model
from sideslip._vehicle.rig import Actuators, BrakeActuator, TorqueActuator

RELEASED = Path(__file__).parent / "interface.txt"
DECLARATIONS = ("Input", "Output", "Parameter", "State", "Delay")
CONSTRUCTED = ("System", "Result", "Rig", "SimulationError", *DECLARATIONS)
RECEIVED = {
    cls.__name__: cls
    for cls in (Simulation, Vehicle, Margins, Actuators, TorqueActuator, BrakeActuator)
}


def arguments(function):
    """Each by name, with its position if it has one."""
    parameters = inspect.signature(function).parameters.values()
    return [
        p.name if p.kind is p.KEYWORD_ONLY else f"{position}:{p.name}"
        for position, p in enumerate(parameters)
    ]


def members(cls):
    """Methods, properties, fields, and the attributes that methods assign to `self`."""
    for base in cls.__mro__:
        if base.__module__.startswith("sideslip."):
            yield from (*vars(base), *vars(base).get("__annotations__", ()))
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
                match node:
                    case ast.Attribute(ast.Name("self"), name, ast.Store()):
                        yield name


def python_names():
    public = {name: getattr(sideslip, name) for name in sideslip.__all__}
    yield "python", list(public)
    for name, thing in (public | RECEIVED).items():
        if inspect.isfunction(thing) or name in CONSTRUCTED:
            yield f"python {name}()", arguments(thing)
        if inspect.isclass(thing) and name not in DECLARATIONS:
            keys = [key for key in members(thing) if not key.startswith(("_", "model_"))]
            yield f"python {name}", keys
            for key in keys:
                if inspect.isfunction(method := getattr(thing, key, None)):
                    yield f"python {name}.{key}()", arguments(method)


def flags(command, name="sideslip"):
    yield name, [flag for p in command.params for flag in p.opts if flag.startswith("-")]
    for word, subcommand in getattr(command, "commands", {}).items():
        yield name, [word]
        yield from flags(subcommand, f"{name} {word}")


def fmu_variables():
    for name in PLANTS:
        info = inspect_fmu(plant_model(name).build())
        yield f"plant {name}", [*info.inputs, *info.outputs, *info.parameters]
    blocks = {name: controller_class(name) for name in CONTROLLERS}
    for name, cls in (blocks | MANOEUVRES | {"actuators": ActuatorBlock}).items():
        signals = [v.name for kind in (Input, Output) for v in variables(cls, kind)]
        keys = [field.name for kind in (Parameter, Setting) for field in fields(cls, kind)]
        yield f"block {name}", signals + keys


def present():
    return [
        *python_names(),
        *flags(typer.main.get_command(make_app())),
        *fmu_variables(),
        ("shipped", [*shipped_scenarios(), *shipped_vehicles()]),
        ("vehicle", list(Vehicle.model_fields)),
    ]


def released():
    lines = (line.partition(" = ") for line in RELEASED.read_text().splitlines())
    return [(owner, names.split()) for owner, _, names in lines]


def pairs(groups):
    return {(owner, name) for owner, names in groups for name in names}


def test_nothing_released_has_gone():
    assert released()
    assert not pairs(released()) - pairs(present())


if __name__ == "__main__":
    new = {}
    for owner, name in sorted(pairs(present()) - pairs(released())):
        new.setdefault(owner, []).append(name)
    with RELEASED.open("a") as file:
        file.writelines(f"{owner} = {' '.join(names)}\n" for owner, names in new.items())
