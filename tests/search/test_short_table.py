"""A free-form input is a new short table in each run, which must not cost a build."""

import numpy as np
import pytest

import sideslip
from sideslip._blocks.export import compile_block
from sideslip._blocks.table import TimeTable
from sweep_kit import SCENARIO


def played(**series):
    run = sideslip.run(SCENARIO, {"signals.steer_driver": series})
    (table,) = (part.source for part in run.resolved.parts if part.key == "signals.steer_driver")
    return run, compile_block(table).fmu


def test_short_tables_share_an_fmu_and_agree_with_numpy():
    rng, fmus = np.random.default_rng(0), set()
    for rows in (1, 2, 7, 16):
        times, values = np.sort(rng.uniform(-0.05, 0.25, rows)), rng.normal(0, 0.01, rows)
        run, fmu = played(time=times, value=values)
        assert run["steer_driver"] == pytest.approx(np.interp(run.time, times, values), abs=1e-12)
        fmus.add(fmu)
    assert len(fmus) == 1


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
def test_a_short_table_gives_the_bits_of_a_long_one(interpolation):
    times, values = [0.02, 0.07, 0.07, 0.13], [0.01, 0.03, -0.02, 0.005]
    system = sideslip.System(SCENARIO["step"])
    keys = {"interpolation": interpolation}
    system.add("long", TimeTable(times=times, values=values, period=SCENARIO["step"], **keys))
    run, _ = played(time=times, value=values, **keys)
    assert np.array_equal(run["steer_driver"], system.run(SCENARIO["duration"])["long.y"])
