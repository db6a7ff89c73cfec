"""Users' models all the way to an FMU."""

import math

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from scipy.integrate import solve_ivp

from modelica_kit import Running, write_model
from modelica_random import compare
from sideslip._base.errors import SimulationError
from sideslip._modelica.model import ModelicaModel

ROBERTSON = """
parameter Real k[3] = {0.04, 3e7, 1e4};
Real a(start=1, fixed=true), b(start=0, fixed=true, nominal=1e-5), c;
equation
der(a) = -k[1]*a + k[3]*b*c;
der(b) = k[1]*a - k[3]*b*c - k[2]*b^2;
a + b + c = 1;"""

MIXED = """
parameter Real level = 2, limit = 10; parameter Real pulse_at = 0.3;
Real x(start=1), root(start=1), area(start=0, fixed=true);
initial equation x^3 + x = level;
equation
der(x) = 1; root^2 = x;
der(area) = if time > pulse_at and time < pulse_at + 1e-4 then 1e4 else 0;
assert(x < limit, "x has passed its limit");"""


@pytest.mark.parametrize("step", [40, 0.01])
def test_a_stiff_model_does_not_depend_on_the_step(tmp_path, step):
    def rates(_, y):
        a, b, c = y[0], y[1], 1 - y.sum()
        return [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b**2]

    expected = solve_ivp(rates, (0, 40), [1, 0], "LSODA", rtol=1e-10, atol=1e-14).y[:, -1]
    found = Running(ModelicaModel(write_model(tmp_path, ROBERTSON)), step=step).at(40)
    assert [found["a"], found["b"]] == pytest.approx(expected, rel=1e-4)


def test_loops_short_pulses_and_asserts_in_the_fmu(tmp_path):
    model = ModelicaModel(write_model(tmp_path, MIXED))
    running = Running(model, {"level": 10, "limit": 3.5}, step=1)
    assert [running.at(1)[name] for name in ("x", "root", "area")] == pytest.approx(
        [3, math.sqrt(3), 1], rel=1e-4
    )
    with pytest.raises(SimulationError, match=r"m\.mo:8: x has passed its limit"):
        running.at(2)


def test_export_from_the_command_line(command, tmp_path):
    (tmp_path / "my libs").mkdir()
    (tmp_path / "my libs" / "Parts.mo").write_text(
        "package Parts block Lag parameter Real T = 1; input Real u; output Real y;\n"
        "equation T*der(y) = u - y; end Lag; end Parts;"
    )
    body = """type Mode = enumeration(off, on); parameter Mode mode = Mode.on;
    parameter Boolean flip = false; input Real u[2]; Parts.Lag lag[2](u=u, T={1, 2});
    output Real 'y <1>' = if flip and mode == Mode.on then -sum(lag.y) else sum(lag.y);"""
    write_model(tmp_path, body, "model Other end Other;")
    export = ("export", "plant", "m.mo", "--library", "my libs", "-o", "m.fmu")
    status, _, error = command(*export)
    assert status == 2 and "name one with --model" in error
    status, _, error = command(*export, "--model", "M", "--set", "plant.parameters.flip=true")
    assert status == 0, error
    assert validate_fmu("m.fmu") == []
    starts = {"u[1]": 1, "u[2]": 2, "lag[2].T": 4}
    result = fmpy.simulate_fmu("m.fmu", stop_time=1, output_interval=0.5, start_values=starts)
    (output,) = result.dtype.names[1:]
    assert result[output][-1] == pytest.approx(np.expm1(-1) + 2 * np.expm1(-0.25), rel=1e-5)


def test_random_models_against_rumocas_solver(tmp_path):
    outcomes = [compare(seed, tmp_path, as_fmu=seed == 0) for seed in range(12)]
    assert outcomes[0] == "same" and outcomes.count("same") >= 9
