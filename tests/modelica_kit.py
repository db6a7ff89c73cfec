"""Compiles Modelica text, and simulates it: as an FMU, or more quickly with SciPy."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import root

from sideslip._base.errors import SimulationError
from sideslip._master.system import System
from sideslip._modelica.model import ModelicaModel


def write_model(folder, body, before=""):
    """The file of `model M`. Line 1 holds `before` and the header, so `body` starts on line 2."""
    path = folder / "m.mo"
    before = " ".join(before.split())
    path.write_text(f"{before} model M\n{body.strip()}\nend M;\n", encoding="utf-8")
    return path


def describe(folder, body, before=""):
    return ModelicaModel(write_model(folder, body, before), "M").describe()


def names(variables):
    return [variable.name for variable in variables]


def survey(compare):
    """Call `compare(seed, folder)` for the seeds on the command line, and count the outcomes."""
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
            try:
                outcome = compare(seed, Path(folder))
            except (AssertionError, SimulationError) as error:
                outcome = f"different: {error}"
            outcomes[outcome.partition(":")[0]] += 1
            if outcome != "same":
                print(seed, outcome, flush=True)
    print(dict(outcomes))


class Running:
    """The model as an FMU in the master, with the same `at` as `Instance`."""

    def __init__(self, model, values=None, step=0.25):
        system = System(step)
        system.add("m", model.build(), values)
        self.simulation, self.step = system.start(record=[]), step

    def at(self, time):
        while self.simulation.time < time - self.step / 2:
            self.simulation.step()
        return self

    def __getitem__(self, name):
        return self.simulation[f"m.{name}"]


def _vector(matrix):
    return matrix.full().ravel()


def _zero_of(residual, guess):
    if not len(guess):
        return guess
    found = root(lambda w: _vector(residual(w)), guess, tol=1e-13).x
    assert np.abs(_vector(residual(found))).max() < 1e-9
    return found


class Instance:
    """An initialised description. `values` sets parameters and inputs by name."""

    def __init__(self, description, values=None):
        values = dict(values or {})
        self.description, self.model = description, description.behaviour
        given = [values.pop(v.name, v.start) for v in description.parameters]
        self.u = [values.pop(v.name, v.start) for v in description.inputs]
        assert not values, f"not settable: {values}"
        self.p = np.concatenate([given, _vector(description.derive(given))])
        guess = _vector(self.model.initial_guess(0, self.u, self.p))
        w = _zero_of(lambda w: self.model.initial_residual(0, w, self.u, self.p), guess)
        self.x, self.z = map(_vector, self.model.initial_state(0, w, self.u, self.p))
        self.t = 0.0

    def _call(self, function, t, x):
        self.z = _zero_of(lambda z: self.model.residual(t, x, z, self.u, self.p), self.z)
        return _vector(function(t, x, self.z, self.u, self.p))

    def at(self, time):
        """Every variable by name, after integrating on to `time`."""
        if len(self.x) and time > self.t:
            self.x = solve_ivp(
                lambda t, x: self._call(self.model.derivatives, t, x),
                (self.t, time),
                self.x,
                rtol=1e-10,
                atol=1e-11,
            ).y[:, -1]
        self.t = time
        d = self.description
        values = [*self.p, *self.x, *self._call(self.model.outputs, time, self.x)]
        variables = d.parameters + d.derived + d.states + d.outputs + d.locals
        return dict(zip(names(variables), values, strict=True))

    def failed(self):
        """The messages of the asserts that do not hold now."""
        holds = self._call(self.model.assertions, self.t, self.x)
        return [m.message for m, ok in zip(self.model.messages, holds, strict=True) if not ok]

    def indicators(self):
        return self._call(self.model.indicators, self.t, self.x)
