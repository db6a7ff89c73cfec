"""One drive, written in each format by that format's own library, reads back the same."""

import datetime
import gzip
import random
import subprocess
import sys

import numpy as np
import pandas
import pytest
import scipy.io

import sideslip
from sideslip._base.errors import InputError
from sideslip._io import logs
from sideslip._io.logs import list_channels, read_signal

TIMES = np.arange(6) / 50
SPEED = np.array([36, 45, 54, 72, 90, 108.0])
DBC = """VERSION ""
BO_ 256 Chassis: 4 ESC
 SG_ speed : 0|16@1+ (0.01,0) [0|655] "km/h" ESC
 SG_ yaw : 23|16@0- (0.01,0) [-327|327] "°/s" ESC
VAL_ 256 speed 3600 "slow" ;
"""
VBOX = """File created on 01/03/2016 @ 23:59

[header]
satellites
time
velocity kmh
Lat accel g
YawRate
Status

[channel units]
°/s


[column names]
sats time speed Latacc YawRate Status

[data]
"""
CLOCK = ["235959.94", "235959.96", "235959.98", "000000.00", "000000.02", "000000.04"]


def write_mdf(path, version="4.10"):
    from asammdf import MDF, Signal

    with MDF(version=version) as mdf:
        mdf.append([Signal(np.arange(3), np.arange(3.0), name="gear")])
        raw = Signal((2 * SPEED).astype("u2"), TIMES, "km/h", "speed", {"a": 0.5, "b": 0})
        mdf.append([raw])
        mdf.save(path).rename(path)


def write_can(path):
    import can

    path.with_name("car.dbc").write_bytes(DBC.encode("cp1252"))
    with can.Logger(path) as logger:
        for time, speed in zip(TIMES + 1.7e9, SPEED, strict=True):
            data = round(100 * speed).to_bytes(2, "little") + (-250).to_bytes(2, signed=True)
            frame = {"timestamp": time, "is_extended_id": False, "channel": 1}
            logger(can.Message(arbitration_id=256, data=data, **frame))
            logger(can.Message(arbitration_id=257, data=b"\xff" * 4, **frame))


def write_matlab_73(path):
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        file["run/t"], file["run/speed/data"] = TIMES[None], SPEED[None]
        file["run/speed/unit"] = np.array([[ord(c)] for c in "km/h"], "u2")
        file["run/speed/unit"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def write_workbook(path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Notes on the test"])
    sheet = book.create_sheet("Run 2")
    start = datetime.datetime(2024, 5, 1, 14, 3, 59, 960_000)
    stamps = [start + datetime.timedelta(seconds=time) for time in TIMES]
    for row in (["Dry"], [], ["Time", "Speed"], [None, "km/h"], *zip(stamps, SPEED, strict=True)):
        sheet.append(row)
    book.save(path)


def write_parquet(path):
    index = pandas.Timestamp("2024-05-01", tz="UTC") + pandas.to_timedelta(TIMES, "s")
    pandas.DataFrame({"speed [km/h]": SPEED, "note": "dry"}, index=index).to_parquet(path)


def write_vbox(path):
    rows = [f"014 {t} {v:07.3f} +0.10 -2.5E+00 1\r\n" for t, v in zip(CLOCK, SPEED, strict=True)]
    path.write_bytes((VBOX + "".join(rows) + "014 000000.06 1").encode("cp1252"))


def write_gzip(path):
    rows = "".join(f"{t},{v}\n" for t, v in zip(TIMES, SPEED, strict=True))
    path.write_bytes(gzip.compress(f"time,speed_kmh\n{rows}".replace("_kmh", " [km/h]").encode()))


def matlab(variables):
    return lambda path: scipy.io.savemat(path, variables)


SIMULINK = np.array([(SPEED / 3.6, "speed"), (-SPEED, "b")], [("values", "O"), ("label", "O")])
WRITERS = {
    "a.mf4": write_mdf,
    "a.mdf": lambda path: write_mdf(path, "3.30"),
    **dict.fromkeys(("a.blf", "a.asc", "a.log", "a.trc", "a.asc.gz", "can.mf4"), write_can),
    "vectors.mat": matlab({"time": TIMES, "speed": SPEED, "units": {"speed": "km/h"}}),
    "structs.mat": matlab(
        {"a": {"Time": TIMES + 9, "Value": TIMES}, "speed": {"Time": TIMES, "Value": SPEED / 3.6}}
    ),
    "simulink.mat": matlab({"out": {"time": TIMES, "signals": SIMULINK}}),
    "hdf5.mat": write_matlab_73,
    "a.xlsx": write_workbook,
    "a.parquet": write_parquet,
    "a.vbo": write_vbox,
    "a.csv.gz": write_gzip,
}


def written(folder, name):
    WRITERS[name](folder / name)
    return folder / name, folder / "car.dbc" if WRITERS[name] is write_can else None


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_signal_and_lists_it(tmp_path, name):
    path, dbc = written(tmp_path, name)
    times, values = read_signal(path, "speed", "m/s", dbc=dbc)
    assert times == pytest.approx(TIMES, abs=1e-6)
    assert values == pytest.approx(SPEED / 3.6)
    assert "speed" in [channel.name.lower() for channel in list_channels(path, dbc)]
    with pytest.raises(InputError, match=r"no column 'sped'\. Did you mean '[sS]peed'"):
        read_signal(path, "sped", "m/s", dbc=dbc)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_is_read_or_refused(tmp_path, name):
    path, dbc = written(tmp_path, name)
    data = path.read_bytes()
    for size in random.Random(1).sample(range(len(data)), 4):
        path.write_bytes(data[:size])
        try:
            values = read_signal(path, "speed", "m/s", dbc=dbc)[1]
        except InputError as error:
            assert name in str(error)
        else:
            assert values[0] == pytest.approx(10)


@pytest.mark.parametrize(
    ("name", "module"),
    [
        *(("a.mf4", "asammdf"), ("a.blf", "can"), ("a.blf", "cantools"), ("hdf5.mat", "h5py")),
        *(("a.xlsx", "python_calamine"), ("a.parquet", "pyarrow.parquet")),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module):
    path, dbc = written(tmp_path, name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"{name}: .* needs {module[:7]}.*\[logs\]"):
        read_signal(path, "speed", "m/s", dbc=dbc)


@pytest.mark.parametrize("name", ["a.blf", "a.asc", "can.mf4"])
def test_can_frames_need_their_database(tmp_path, name):
    path, dbc = written(tmp_path, name)
    assert read_signal(path, "Chassis.yaw", "deg/s", dbc=dbc)[1] == pytest.approx(-2.5)
    with pytest.raises(InputError, match=r'dbc = "car\.dbc"'):
        read_signal(path, "speed", "m/s")
    dbc.write_text('VERSION ""\nBO_ 5 Other: 1 ESC\n')
    with pytest.raises(InputError, match="no frame of the log is described"):
        read_signal(path, "speed", "m/s", dbc=dbc)


def test_vbox_units_come_from_the_header_and_are_never_taken_for_si(tmp_path):
    path, _ = written(tmp_path, "a.vbo")
    assert read_signal(path, "Latacc", "m/s2")[1] == pytest.approx(0.981)
    assert read_signal(path, "YawRate", "deg/s")[1] == pytest.approx(-2.5)
    with pytest.raises(InputError, match="does not give its unit"):
        read_signal(path, "Status", "rad")


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0" * 10_000))
    monkeypatch.setattr(logs, "MAX_SIZE", 1000)
    with pytest.raises(InputError, match="unpacked, the file is larger"):
        read_signal(tmp_path / "a.csv.gz", "speed", "m/s")


def test_racechrono_columns_of_one_name_are_listed_as_they_are_chosen(tmp_path, command):
    path = tmp_path / "lap.csv"
    path.write_text(
        "Format,3\n\ntimestamp,speed,lateral_acc,speed\nunix time,m/s,G,m/s\n"
        ",100: gps,calc,200: obd\n1767150797.44,20,0.5,19\n1767150797.46,21,0.5,18\n"
    )
    assert [v.tolist() for v in read_signal(path, "speed#2", "m/s")] == [[0, 0.02], [19, 18]]
    with pytest.raises(InputError, match="speed#2"):
        read_signal(path, "speed", "m/s")
    status, printed, _ = command("list", "lap.csv")
    assert status == 0
    assert printed.splitlines()[-1].split() == "speed#2 m/s 18 19 2 0 0.02 50 200: obd".split()  # noqa: SIM905


@pytest.mark.parametrize(
    "text", ["speed,ay\n1,0\n,\n3,0\nNaN,0\n5,0\n", "Run 3\nspeed\n1\nNaN\n3\nNaN\n5\n"]
)
def test_a_rate_stands_in_for_times_and_gaps_keep_their_place(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    times, values = read_signal(tmp_path / "a.csv", "speed", "m/s", rate=10)
    assert (times.tolist(), values.tolist()) == ([0, 0.2, 0.4], [1, 3, 5])


@pytest.mark.parametrize(
    ("method", "name"), [("to_mat", "r.mat"), ("to_mdf", "r.mf4"), ("to_parquet", "r.parquet")]
)
def test_a_result_reads_back_with_its_units(tmp_path, monkeypatch, method, name):
    monkeypatch.setattr(sideslip.Result._chunks, "__defaults__", (8,))
    result = sideslip.Result(["time", "vx", "mu"], np.c_[TIMES, SPEED, -TIMES], {"vx": "m/s"})
    getattr(result, method)(tmp_path / name)
    times, values = read_signal(tmp_path / name, "vx", "km/h")
    assert times.tolist() == TIMES.tolist() and values == pytest.approx(3.6 * SPEED)
    if method == "to_parquet":
        assert pandas.read_parquet(tmp_path / name).attrs["units"] == result.units
        assert result.to_pandas().attrs["units"] == result.units


def test_a_constant_that_an_mdf_logger_keeps_as_a_virtual_channel(tmp_path):
    import asammdf

    path, dbc = written(tmp_path, "can.mf4")
    with asammdf.MDF(path, process_bus_logging=False) as mdf:
        group, index = mdf.whereis("CAN_DataFrame.BusChannel")[0]
        channel = mdf.groups[group].channels[index]
        channel.channel_type = 6  # Virtual data: the raw value is the number of the record.
        channel.conversion = asammdf.blocks.conversion_utils.from_dict({"a": 0, "b": 1})
        mdf.save(tmp_path / "virtual.mf4")
    values = read_signal(tmp_path / "virtual.mf4", "speed", "km/h", dbc=dbc)[1]
    assert values == pytest.approx(SPEED)


def test_a_scenario_finds_its_database_and_the_run_is_written_in_every_format(tmp_path, command):
    (folder := tmp_path / "project").mkdir()
    written(folder, "a.asc")
    (folder / "s.toml").write_text(
        'duration = 0.2\nvehicle = "omar_suv"\n'
        'measured.vx = { file = "a.asc", dbc = "car.dbc", column = "speed" }\n'
    )
    status, _, errors = command("run", "project/s.toml", "--mdf", "--parquet", "--mat", "-o", "out")
    assert status == 0, errors
    for name in ("signals.mf4", "signals.parquet", "signals.mat"):
        assert read_signal(tmp_path / "out" / name, "vx", "km/h")[1] == pytest.approx(80, abs=0.1)


def test_a_missing_writer_is_named_before_the_run(tmp_path, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "asammdf", None)
    status, _, errors = command("run", "demo", "--mdf", "-o", "out")
    assert status == 2 and "[logs]" in errors and not (tmp_path / "out").exists()


def test_a_truncated_mdf_prints_no_traceback(tmp_path):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF() as mdf:
        mdf.append([asammdf.Signal(np.arange(5.0), np.arange(5.0), "m", "a")])
        path = mdf.save(tmp_path / "cut.mf4")
    path.write_bytes(path.read_bytes()[:100])
    command = [sys.executable, "-m", "sideslip", "list", path]
    process = subprocess.run(command, capture_output=True, text=True, check=False)
    assert process.returncode == 2 and "cannot read this as MDF" in process.stderr
    assert "Traceback" not in process.stderr
