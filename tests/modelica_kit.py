"""Compiles Modelica text, and simulates the description with SciPy rather than as an FMU."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import root

from sideslip._modelica.model import ModelicaModel


def write_model(folder, body, before=""):
    """The file of `model M`. Line 1 holds `before` and the header, so `body` starts on line 2."""
    path = folder / "m.mo"
    path.write_text(f"{before} model M\n{body.strip()}\nend M;\n", encoding="utf-8")
    return path


def describe(folder, body, before=""):
    return ModelicaModel(write_model(folder, body, before), "M").describe()


def names(variables):
    return [variable.name for variable in variables]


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

    def switches(self):
        return self._call(self.model.switches, self.t, self.x)
