"""A run that is on disk gives, piece by piece, what the same run gives in memory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sideslip
from sideslip._master import long_results, recording
from sideslip._master.recording import SpilledTable
from sideslip._scenario.load import load_scenario
from sideslip._study.run import PreparedRun

SCENARIO = {
    "duration": 6,
    "vehicle": "elmi_suv",
    "manoeuvre": {"type": "sine", "speed": "80 km/h", "amplitude": "9 deg"},
    "controller": "lqr",
    "actuators": {"steer": {"limit": "1 deg"}},
    "measured": {"yaw_rate": {"time": [0.5005, 2.5, 5.9, 7], "value": [0.1, -0.2, 0.3, 0]}},
}


def on_disk(rows, block):
    blocks = (rows[first : first + block] for first in range(0, len(rows), block))
    return SpilledTable.of(blocks, rows.shape[1])


@given(st.slices(23), st.integers(0, 23), st.integers(0, 30), st.integers(1, 9))
def test_a_section_of_a_table_on_disk_slices_as_an_array_does(rows, first, last, block):
    array = np.arange(69.0).reshape(23, 3)
    table, array = on_disk(array, block).section(first, last), array[first:last]
    assert np.array_equal(table[rows], array[rows])
    assert np.array_equal(table[rows, 2], array[rows, 2])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"plant": {"model": "single_track"}, "manoeuvre": {"type": "sine", "amplitude": "40 deg"}},
        {"signals": {"speed_target": {"time": [0, 1, 2], "value": [22, 22, 70]}}},
    ],
)
def test_metrics_and_warnings_do_not_depend_on_the_pieces(monkeypatch, changes):
    prepared = PreparedRun(load_scenario(SCENARIO | changes))
    whole = prepared.run()
    monkeypatch.setattr(recording, "MEMORY_LIMIT", 100_000)
    monkeypatch.setattr(recording, "BLOCK_SIZE", 100_000)
    monkeypatch.setattr(long_results, "PIECE_ROWS", 250)
    spilled = prepared.run()
    assert isinstance(spilled.data, SpilledTable)
    assert spilled.metrics == pytest.approx(whole.metrics, rel=1e-12)
    assert spilled.warnings == whole.warnings and (whole.warnings or not changes)


def test_thinning_keeps_whole_rows_with_every_spike(monkeypatch):
    monkeypatch.setattr(long_results, "GROUPS", 50)
    monkeypatch.setattr(long_results, "EVEN_ROWS", 100)
    rows = np.random.default_rng(0).normal(size=(20_000, 4))
    rows[:, 0] = np.arange(20_000)
    spikes = np.arange(7, 20_000, 999)
    rows[spikes, 1], rows[spikes + 1, 2] = 10, -10
    result = sideslip.Result(["time", "a", "b", "c"], on_disk(rows, 3000))
    thinned = long_results.with_peaks_only(result)
    kept = thinned.time.astype(int)
    assert len(kept) < 600 and {0, 19_999, *spikes, *(spikes + 1)} <= set(kept)
    assert np.array_equal(thinned.data[:], rows[kept])
    assert set(range(2990, 3012)) <= set(long_results.between(result, 2991, 3010).time)
