"""OpenModelica as the independent check of the embedded compiler."""

import fmpy
import numpy as np
import pytest

import sideslip
from campaigns import campaign
from modelica_kit import Instance, names
from modelica_random import TIMES, Generator
from omc_kit import needs_omc, simulate_in_omc
from plant_drive import TIR
from sideslip._base.errors import InputError
from sideslip._modelica.dae.flatten import FlatModel
from sideslip._modelica.frontend import choose_class, compile_dae
from sideslip._modelica.model import ModelicaModel
from sideslip._modelica.omc import quoted
from sideslip._vehicle.plants import PLANTS, plant_model

BATCH = 6
SWERVE = {
    "duration": 3,
    "vehicle": "elmi_suv",
    "manoeuvre": {"type": "sine", "speed": 25, "amplitude": 0.06},
    "signals": {"brake_torque_fl": {"time": [0, 2, 2.2], "value": [0, 0, 600]}},
}


@needs_omc
@pytest.mark.filterwarnings("ignore::sideslip._base.errors.SideslipWarning")
@pytest.mark.parametrize(
    "plant", [pytest.param(plant, marks=[campaign] * (plant != "eight_dof")) for plant in PLANTS]
)
def test_each_plant(plant):
    ours = sideslip.run(SWERVE, {"plant.model": plant})
    theirs = sideslip.run(SWERVE, {"plant.model": plant, "plant.compiler": "openmodelica"})
    assert np.abs(ours["yaw_rate"]).max() > 0.1
    for name in ("yaw_rate", "sideslip", "vx", "y"):
        assert theirs[name] == pytest.approx(ours[name], abs=1e-4 * np.abs(ours[name]).max())


@needs_omc
@campaign
def test_an_exported_plant_carries_its_tyre_and_vehicle(tmp_path):
    keys = {"vehicle": "mulia_car", "plant.tyre": str(TIR), "manoeuvre.speed": 12}
    results = []
    for compiler in ("rumoca", "openmodelica"):
        sideslip.export_plant(
            "double_track", tmp_path / "p.fmu", keys | {"plant.compiler": compiler}
        )
        results.append(
            fmpy.simulate_fmu(tmp_path / "p.fmu", stop_time=2, start_values={"steer": 0.05})[-1]
        )
    for name in ("yaw_rate", "vx"):
        assert results[1][name] == pytest.approx(results[0][name], rel=1e-4)


@pytest.mark.parametrize("plant", PLANTS)
def test_every_state_of_the_shipped_plants_has_an_initial_condition(plant):
    """OpenModelica would otherwise choose the initial conditions, and warn."""
    model = plant_model(plant)
    sources = model.sources()
    dae = compile_dae(sources, choose_class(sources, model.name), model.modification)
    flat = FlatModel(dae)
    loose = [s.name for s in flat.scalars if s.derivative is not None and not s.fixed]
    assert len(loose) == len(flat.initial_equations)


@needs_omc
@pytest.mark.parametrize("batch", [pytest.param(n, marks=[campaign] * (n > 0)) for n in range(10)])
def test_random_models(tmp_path, batch):
    """We set the parameters, and omc gets them in the text. It compiles a batch as one model."""
    # omc 1.26 cannot differentiate mod, and its partial evaluation of functions writes bad C.
    flags = "-d=-NLSanalyticJacobian --preOptModules-=evalFunc"
    ours, commands = {}, [f'setCommandLineOptions("{flags}")']
    for seed in range(batch * BATCH, (batch + 1) * BATCH):
        generator = Generator(seed)
        (tmp_path / "random.mo").write_text(generator.text())
        try:
            description = ModelicaModel(tmp_path / "random.mo", "M").describe()
        except InputError:
            continue
        changed = generator.values.keys() & names(description.parameters)
        ours[seed] = Instance(description, {name: generator.values[name][2] for name in changed})
        package = f"package P{seed} {generator.text(changed)} end P{seed};"
        commands.append(f"loadString({quoted(package)})")
    assert len(ours) > BATCH / 2
    parts = "".join(f"P{seed}.M m{seed}; " for seed in ours)
    commands.append(f'loadString("model All {parts} end All;")')
    theirs = simulate_in_omc(tmp_path, commands, "All", 1, 4)
    for seed, instance in ours.items():
        description = instance.description
        for time in TIMES:
            found, row = instance.at(time), np.abs(theirs["time"] - time).argmin()
            for name in names(description.states + description.locals):
                if name in names(description.states) or f"m{seed}.{name}" in theirs:
                    expected = pytest.approx(theirs[f"m{seed}.{name}"][row], rel=1e-5, abs=1e-5)
                    assert found[name] == expected, (seed, name, time)
