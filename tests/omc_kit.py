"""Runs OpenModelica's compiler in tests, which skip without it."""

import numpy as np
import pytest

from sideslip._modelica.omc import find_omc, run_commands

needs_omc = pytest.mark.skipif(not find_omc(), reason="OpenModelica's omc is not installed")


def simulate_in_omc(folder, commands, name, stop, intervals):
    """Class `name`, loaded by `commands`, in OpenModelica's own runtime: a column per variable."""
    options = f"stopTime={stop}, numberOfIntervals={intervals}, tolerance=1e-10"
    simulate = f'simulate({name}, {options}, outputFormat="csv", fileNamePrefix="run")'
    folder.joinpath("run_res.csv").unlink(missing_ok=True)
    errors = run_commands(['setCompiler("gcc")', *commands, simulate], folder)
    assert not errors, errors
    log = folder.joinpath("run.log").read_text()
    assert "finished successfully" in log and "error" not in log.lower(), log[-2000:]
    header, *rows = folder.joinpath("run_res.csv").read_text().splitlines()
    return dict(zip(header.strip('"').split('","'), np.loadtxt(rows, delimiter=",").T, strict=True))
