"""Files as each released format stored them. Add folders here; never edit one."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import sideslip
from driving import read_signals

HERE = Path(__file__).parent


def contains(whole, part):
    if isinstance(part, dict):
        return all(key in whole and contains(whole[key], value) for key, value in part.items())
    return whole == part


@pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")
@pytest.mark.parametrize(
    "folder", sorted(path.parent for path in HERE.glob("*/*/metrics.json")), ids=lambda p: p.name
)
def test_a_stored_result_opens_whole(folder):
    result = sideslip.run(folder / "scenario.toml")
    assert contains(result.scenario, tomllib.loads((folder / "scenario.toml").read_text()))
    metrics = json.loads((folder / "metrics.json").read_text())
    assert metrics.keys() <= result.metrics.keys()
    signals = read_signals(folder / "signals.csv")
    assert signals.keys() <= set(result.names)
    # The law of nmpc_delay was corrected, so its rows count only until it first acts.
    rows = signals["time"] <= (1 if folder.name == "nmpc_delay" else np.inf)
    for name in ("time", "vx", "yaw_rate", "y"):
        peak = np.abs(signals[name]).max()
        np.testing.assert_allclose(
            result[name][rows], signals[name][rows], atol=1e-3 * peak, rtol=0
        )


def test_a_stored_scenario_and_vehicle_mean_what_they_meant():
    written = sideslip.run(HERE / "format_1/written.toml").scenario
    assert contains(written, tomllib.loads((HERE / "format_1/written/scenario.toml").read_text()))
