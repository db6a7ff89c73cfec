"""Results in memory, on disk and in files."""

import csv
import pickle
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.io

import sideslip
from master_probe import system_of
from sideslip._base.errors import InputError, SideslipError
from sideslip._master import recording
from sideslip._master.result import Result

NAMES = ("time", "a.y[1,2]", 'say "hi"', "a_y_1_2", "2nd", "Größe")


@pytest.fixture
def result():
    """Random bit patterns, so that every exponent and length of digits occurs."""
    data = np.random.default_rng(0).integers(0, 2**64, (3000, 6), np.uint64).view(float)
    data[~np.isfinite(data)] = 0
    data[0] = [0, -0.0, 5e-324, 1.7976931348623157e308, 0.1, 1e22]
    return Result(NAMES, data, {"2nd": "m"}, [("a.y", "b.u")])


def test_it_behaves_like_a_table(result):
    assert (len(result), tuple(result), "2nd" in result, "x" in result) == (
        3000,
        NAMES,
        True,
        False,
    )
    assert dict(result)["2nd"].tolist() == result.data[:, 4].tolist()
    assert (result.units["time"], result.units["2nd"], result.units["Größe"]) == ("s", "m", "")
    for kind in (KeyError, InputError):
        with pytest.raises(kind, match=r"^No signal 'tim' was recorded\. Did you mean 'time'"):
            result["tim"]


def test_csv_reads_back_bit_for_bit(result, tmp_path):
    result.to_csv(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert tuple(header) == NAMES
    assert np.array([list(map(float, row)) for row in rows]).tobytes() == result.data.tobytes()


@pytest.mark.parametrize(
    ("rows", "text"), [([], ""), ([[0, np.nan], [1, -np.inf]], "0.0,nan\n1.0,-inf\n")]
)
def test_csv_of_no_rows_of_nan_and_of_a_formula(tmp_path, rows, text):
    Result(["time", "=1+1"], np.reshape(rows, (-1, 2))).to_csv(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == f"time,'=1+1\n{text}"


def test_mat_has_a_vector_for_each_signal(result, tmp_path):
    result.to_mat(tmp_path / "a.mat")
    read = scipy.io.loadmat(tmp_path / "a.mat")
    names = ["time", "a_y_1_2", "say_hi", "a_y_1_2_2", "x2nd", "Gr_e"]
    assert np.hstack([read[name] for name in names]).tobytes() == result.data.tobytes()


def test_pandas(result, monkeypatch):
    frame = result.to_pandas()
    assert frame.reset_index().to_numpy().tolist() == result.data.tolist()
    assert (frame.index.name, *frame.columns) == NAMES
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(SideslipError, match="pip install pandas"):
        result.to_pandas()


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(recording, "MEMORY_LIMIT", 2**16)
    monkeypatch.setattr(recording, "BLOCK_SIZE", 5000)


@pytest.mark.parametrize("steps", [2000, 2047, 2048, 89 * 30 - 1, 89 * 30])
def test_rows_on_disk_equal_rows_in_memory(request, tmp_path, steps):
    system = system_of(1, a={"u": 0.3})
    expected = system.run(steps)
    expected.to_csv(tmp_path / "expected.csv")
    request.getfixturevalue("little_memory")
    with system.start() as simulation:
        simulation.step(1500)
        early = simulation.result()
        simulation.step(steps - 1500)
    assert early.data[:].tobytes() == expected.data[:1501].tobytes()
    for spilled in (system.run(steps), simulation.result()):
        assert isinstance(spilled.data, recording.SpilledTable)
        assert all(np.array_equal(spilled[name], expected[name]) for name in expected)
        assert np.array_equal(spilled.data[80:1900:7], expected.data[80:1900:7])
        assert np.array_equal(pickle.loads(pickle.dumps(spilled)).data, expected.data)
        spilled.to_csv(tmp_path / "spilled.csv")
        assert (tmp_path / "spilled.csv").read_bytes() == (tmp_path / "expected.csv").read_bytes()


def test_a_long_run_and_its_csv_stay_in_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MEMORY_LIMIT", 2**20)
    monkeypatch.setattr(recording, "BLOCK_SIZE", 2**18)
    system = system_of(1, a={})
    system.run(1).to_csv(tmp_path / "a.csv")
    tracemalloc.start()
    try:
        result = system.run(500_000)
        result.to_csv(tmp_path / "a.csv")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result["a.steps"][-1] == 500_000
    assert peak < 8 * np.prod(result.data.shape) / 4


def test_a_runs_table_is_in_c_order_and_shares_its_values_with_the_columns():
    run = sideslip.run({"vehicle": "elmi_suv", "duration": 0.01})
    rows = [[run[name][row] for name in run] for row in range(len(run))]
    assert memoryview(run.data).cast("B").cast("d", run.data.shape).tolist() == rows
    run.data[:, run.names.index("vx")] = 7
    assert (run["vx"] == 7).all()
