import math
import os
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslip._base.errors import InputError
from sideslip._io import log_cells, logs
from sideslip._io.logs import read_signal

CLEAN = "time,speed [km/h]\n0,36\n0.01,40.5\n0.035,1234.8\n"
FUZZ = int(os.environ.get("SIDESLIP_FUZZ", 750))
TIMES, SPEEDS = [0, 0.01, 0.035], [10, 11.25, 343]


@pytest.fixture
def read(tmp_path):
    def read(content, column="speed", target="m/s", **keys):
        path = tmp_path / f"log{len(list(tmp_path.iterdir()))}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_signal(path, column, target, **keys)

    return read


SAME = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": CLEAN.replace("\n", "\r"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": ("Prüfung bei 20 °C\n" + CLEAN).encode("cp1252"),
    "decimal commas": "time;speed [km/h]\n0;36\n0,01;40,5\n0,035;1.234,8\n",
    "quoted decimal commas": 'time,speed [km/h]\n0,36\n"0,01","40,5"\n"0,035","1234,8"\n',
    "thousands": CLEAN.replace("1234.8", '"1,234.8"'),
    "french": "temps;speed (km/h)\n0;36\n0,01;40,5\n0,035;1\u202f234,8\n",
    "swiss": CLEAN.replace(",", ";").replace("1234", "1'234"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Speed, dry track\nDriver,A\nRate,100\nMass,1800,Run,3\n\n" + CLEAN,
    "padded title": "Test 4,,\n,,\n" + CLEAN.replace("\n", ",\n"),
    "comments": "# logger 2\n" + CLEAN.replace("0.01,", "# lap 1, 2, 3\n\n0.01,"),
    "numpy": "# time speed[km/h]\n0.0e+00 3.6e+01\n1.0e-02 4.05e+01\n3.5e-02 1.2348e+03\n",
    "blanks": "Time [s] Speed [km/h]\n  0   36\n 0.01 40.5 \n0.035 1234.8",
    "blanks and commas": "time  yaw rate  speed [km/h]\n0 1 36\n0,01 1 40,5\n0,035 1 1234,8\n",
    "units row": "time,speed,mu\nms,km/h,1\n0,36,1\n10,40.5,1\n35,1234.8,1\n",
    "units above": "[s],[Km/H]\n" + CLEAN.replace(" [km/h]", ""),
    "dashes as units": CLEAN.replace("]\n", "]\n-,-\n"),
    "descriptions": CLEAN.replace(" [km/h]", "\nSince start,From GPS\nseconds,kph"),
    "unit in a second line": CLEAN.replace("speed [km/h]", '"speed\n[km/h]"'),
    "quotes": '"time" , "speed [km/h]"\n"0","36"\n"0.01", "40.5"\n"0.035","1234.8"\n',
    "stray quotes": 'time,speed/x,speed (kph)\n0,"a,36\n0.01,,40.5\n0.035,b",1234.8\n',
    "padded": "n, x, speed [km/h], time\n1, 20 °C, 36, 0\n1, , 40.5, 0.01\n2, , 1234.8, 0.035",
    "pandas index": ",speed [km/h],time\n0,36,0\n1,40.5,0.01\n2,1234.8,0.035\n",
    "gaps": CLEAN + "0.04,\n0.05,NaN\n0.06,#N/A\n0.07\n",
    "footer": CLEAN + "\nMean,437.1\nEnd of log\n",
    "repeated header": CLEAN.replace("0.035", "time,speed [km/h]\n0.035"),
    "cut off": "time,speed [km/h],ay\n0,36,0\n0.01,40.5,0\n0.035,1234.8,0\n0.04,12",
    "newest first": "time,speed [km/h]\n0.035,1234.8\n0.01,40.5\n0,36\n",
    "torque called T": "T [Nm],Elapsed,speed [km/h]\n5,0,36\n6,0.01,40.5\n7,0.035,1234.8\n",
}


@pytest.mark.parametrize("form", SAME)
def test_a_log_as_people_save_it_gives_the_clean_result(read, form):
    times, values = read(SAME[form])
    assert times.tolist() == TIMES
    assert values == pytest.approx(SPEEDS, rel=1e-14)


@pytest.mark.parametrize(
    "stamps",
    [
        ("14:05:31.25", "14:05:31.26", "14:05:32.75"),
        ("23:59:59,5", "23:59:59,51", "00:00:01"),
        ("59:59.5", "59:59.51", "00:01.0"),
        ("11:59:59.5 AM", "11:59:59.51 AM", "12:00:01 PM"),
        ("2024-02-29T23:59:59.5Z", "2024-02-29T23:59:59.51Z", "2024-03-01T00:00:01Z"),
        ("2024-03-31 01:59:59.5+01:00", "2024-03-31 01:59:59.51+01:00", "2024-03-31 03:00:01+0200"),
        ("01.02.2024 23:59:59,5", "01.02.2024 23:59:59,51", "02.02.2024 00:00:01"),
        ("2/1/24 23:59:59.5", "2/1/24 23:59:59.51", "2/2/24 0:00:01"),
        ("31 Dec 2024 23:59:59.5", "31 Dec 2024 23:59:59.51", "1 Jan 2025 00:00:01"),
        ("1709251199.5", "1709251199.51", "1709251201"),
    ],
)
@pytest.mark.parametrize("separator", [";", " "])
def test_clock_and_calendar_times_count_from_the_first_row(read, stamps, separator):
    if separator == " " and stamps[0].endswith("M"):
        stamps = [f'"{stamp}"' for stamp in stamps]
    rows = "".join(f"{stamp}{separator}{5 + n}\n" for n, stamp in enumerate(stamps))
    times, values = read(f"time{separator}speed\n{rows}")
    assert times.tolist() == [0, 0.01, 1.5]
    assert values.tolist() == [5, 6, 7]


def test_columns_keep_one_time_origin_when_the_first_value_is_missing(read):
    times, _ = read("Date,Time,speed\n1.2.24,10:00:00,\n1.2.24,10:00:01,2\n1.2.24,10:00:03,3\n")
    assert times.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("label", "target", "keys", "expected"),
    [
        ("a", "rad", {}, 2),
        ("a", "rad", {"unit": "deg"}, math.radians(2)),
        ("a [V]", "rad", {"unit": "deg"}, math.radians(2)),
        ("a [°/s]", "rad/s", {}, math.radians(2)),
        ("a (Degrees/Sec)", "rad/s", {}, math.radians(2)),
        ("a [1/s]", "rad/s", {}, 2),
        ("a [G]", "m/s2", {}, 19.62),
        ("A [N.M]", "N.m", {}, 2),
        ("a [degrees per second]", "rad/s", {}, math.radians(2)),
        ("a / kN", "N", {}, 2000),
        ("a [%]", "1", {}, 0.02),
        ("a [bar]", "", {}, 2e5),
        ("a_deg_s", "rad/s", {}, math.radians(2)),
        ("a_kmh", "m/s", {}, 2 / 3.6),
        ("a_ms", "m/s", {}, 2),
        ("a_in", "m", {}, 2),
        ("steer_degrees", "rad", {}, math.radians(2)),
        ("steer_degs", "rad", {}, math.radians(2)),
        ("yaw_rate_degs", "rad/s", {}, math.radians(2)),
        ("yaw_rate_deg", "rad/s", {}, math.radians(2)),
        ("YawDegPerSec", "rad/s", {}, math.radians(2)),
        ("yaw °/s", "rad/s", {}, math.radians(2)),
        ("SpeedKmh", "m/s", {}, 2 / 3.6),
        ("speed <km/h>", "m/s", {}, 2 / 3.6),
        ("speed-km_per_h", "m/s", {}, 2 / 3.6),
        ("moment_kNm", "N.m", {}, 2000),
        ("time_msec", "s", {}, 0.002),
        ("time_min", "s", {}, 120),
        ("gap_min", "s", {}, 2),
        ("ay_g", "m/s2", {}, 19.62),
        ("ayCoG", "m/s2", {}, 2),
        ("x_cm", "m", {}, 2),
        ("steer_deg_filt", "rad", {}, math.radians(2)),
        ("wheel_speed_kmh_FL_raw", "m/s", {}, 2 / 3.6),
        ("steer_deg_to_rad", "rad", {}, 2),
        ("speed_80kmh", "m/s", {}, 2),
    ],
)
def test_units(read, label, target, keys, expected):
    _, values = read(f"time,{label}\n0,2\n1,2\n", label, target, **keys)
    assert values == pytest.approx([expected] * 2)


def test_the_rest_of_the_file_settles_a_doubtful_number(read):
    assert read("time;speed\n0,5;1.250\n1,5;2.500\n")[1].tolist() == [1250, 2500]
    assert read("time;speed\n0.5;1.250\n1.5;2.500\n")[1].tolist() == [1.25, 2.5]
    assert read("time,speed\n0,1.250\n2,2.500\n")[1].tolist() == [1.25, 2.5]


def test_time_column_and_time_unit_override_the_file(read):
    times, _ = read("time,tick,speed\n5,0,1\n6,9,2\n", time_column="tick", time_unit="ms")
    assert times.tolist() == [0, 0.009]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time;speed\n0;1,250\n2;2,500\n", r"line 2.*'1,250' could mean 1\.250 or 1250\. Save"),
        ("time;speed\n0;0,5\n2;2.5\n", r"line 3.*'2\.5'.*one decimal mark"),
        ("time,speed\n0,0,3,5\n0,1,3,6\n", r"line 2.*4 cells.*semicolons"),
        ("time ay speed\n0 2 3\n2 4\n3 5 6\n", r"line 3.*2 cells.*gaps"),
        ("time,speed\n0,2\n2,fast\n3,3\n", r"line 3, column 'speed': 'fast' is not a number"),
        ("time,speed\n0,2\n2,1e999\n", r"line 3.*out of range"),
        ("time,speed\n0,2\nlater,3\n3,3\n", r"line 3.*'later' is not a time"),
        ("time,speed\n0,2\n3,3\n2,4\n", r"line 4.*goes back from '3' to '2'\. Sort"),
        ("time,speed\n12:30,2\n12:31,3\n", r"line 2.*'12:30' could be hours.*hh:mm:ss"),
        ("time,speed\n1/2/24 0:00:00,2\n3/5/24 0:00:00,3\n", r"line 3.*year-month-day"),
        ("time,speed\n1709251199000,2\n1709251199010,3\n", r"line 2.*Set time_unit"),
        ("time,speed\n45352.5,2\n45352.500001,3\n", r"line 2.*count of days"),
        ("time,speed\n" + "10:00:00,2\n" * 20, r"line 3.*more decimals"),
        ("n,speed\n0,2\n2,3\n", r"which column holds the time.*time_column"),
        ("time,sped [km/h]\n0,2\n2,3\n", r"line 1: no column 'speed'\. Did you mean 'sped'\?"),
        ("time,speed [mph],speed [kph]\n0,2,3\n", r"columns 2 .* and 3 .* both match"),
        ("time,speed [deg]\n0,2\n", r"'deg' does not convert to m/s.*unit ="),
        ("time,speed (GPS)\n0,2\n", r"unknown unit 'GPS'.*unit ="),
        ("time,speed,ay\n0,,2\n", r"holds no numbers"),
        ("0,2\n2,3\n", r"no row of column names"),
        ("", r"no row of column names"),
        pytest.param("\n" * 500 + CLEAN, "first 500 lines", id="late"),
        pytest.param(("a" * 90_000 + "\n") * 6 + CLEAN, "500,000 characters", id="wordy"),
        pytest.param("time,speed\n" + "2," * 60_000, "limit of 100000 characters", id="long"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08" + b"\xff" * 99, r"not a text file"),
    ],
)
def test_doubt_gets_a_message_with_the_line_the_value_and_the_fix(read, content, message):
    with pytest.raises(InputError, match=r"log0\.csv: .*" + message):
        read(content)


def test_a_missing_or_oversized_file_is_refused(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot read the file"):
        read_signal(tmp_path / "absent.csv", "speed", "m/s")
    monkeypatch.setattr(logs, "MAX_SIZE", 20)
    with pytest.raises(InputError, match="larger than the limit"):
        read(CLEAN)


def test_a_file_is_parsed_once_until_it_changes(tmp_path, monkeypatch):
    path, reads, read_bytes = tmp_path / "log.csv", [], logs.read_bytes
    monkeypatch.setattr(logs, "read_bytes", lambda *args: reads.append(1) or read_bytes(*args))
    path.write_text("time,a,b\n0,2,3\n")
    read_signal(path, "a", "")[1][:] = 0
    assert [read_signal(path, name, "")[1][0] for name in "ab"] == [2, 3]
    assert len(reads) == 1
    path.write_text("time,a,b\n0,4,3\n")
    os.utime(path, ns=(1, 1))
    assert read_signal(path, "a", "")[1][0] == 4


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=40),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]),
)
def test_any_floats_read_back_exactly(tmp_path_factory, values, style):
    path = tmp_path_factory.mktemp("floats") / "log.csv"
    text = "time|v\n" + "".join(f"{n / 1000!r}|{value!r}\n" for n, value in enumerate(values))
    path.write_text(text.replace(".", style[1]).replace("|", style[0]))
    times, read = read_signal(path, "v", "m/s")
    assert times.tolist() == [n / 1000 for n in range(len(values))]
    assert read.tolist() == values


def test_any_mix_of_habits_gives_the_numbers_that_were_written(tmp_path):
    rng = random.Random(2)
    for number in range(FUZZ // 3):
        separator, mark = rng.choice([",.", ";,", ";.", "\t,", "\t.", "|,"])
        quote, pad = rng.choice(["", "", '"']), rng.choice(["", " "])
        times = np.cumsum([rng.randint(1, 300) for _ in range(rng.randint(2, 40))]) / 1e4
        speeds = [round(rng.uniform(-99, 99), 4) for _ in times]
        columns = [
            ("Time", "s", [f"{time:.4f}" for time in times]),
            ("Speed", "km/h", [f"{speed:.4f}" for speed in speeds]),
            ("Gear", "-", [rng.choice(["1", "2", ""]) for _ in times]),
            ("Note", "", [rng.choice(["", "kerb", "20 °C"]) for _ in times]),
        ]
        rng.shuffle(columns)
        names, units, cells = zip(*columns, strict=True)
        joined = [f"{n} [{u}]" if u else n for n, u in zip(names, units, strict=True)]
        rows = [*rng.choice([[joined], [names, units]]), *zip(*cells, strict=True)]
        lines = [(separator + pad).join(f"{quote}{c}{quote}" for c in row) for row in rows]
        title = rng.choice([[], ["Run 3, dry"], ["# v2", ""], [f"Rate{separator}100"]])
        end = rng.choice(["\n", "\r\n"])
        text = end.join(title + lines).replace(".", mark) + rng.choice(["", end, end * 3])
        path = tmp_path / f"{number}.csv"
        path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        read = read_signal(path, "speed", "km/h")
        assert np.array_equal(read, [times, speeds]), text
        path.unlink()


def attempt(path):
    try:
        return [column.tolist() for column in read_signal(path, "speed", "m/s")]
    except InputError as error:
        return str(error)


def test_a_damaged_log_is_read_or_refused_but_never_crashes(tmp_path, monkeypatch):
    rng = random.Random(1)
    seeds = [text for text in SAME.values() if isinstance(text, str)]
    seeds.append("time;speed\n01.02.2024 23:59:59,5;2\n02.02.2024 00:00:01+01:00;3\n")
    pieces = [*',;\t \n"#.:-e[]()/019²\u0663', "1e308", "nan", "time", "speed", "9" * 30, ""]
    accepted = 0
    for number in range(FUZZ):
        text = rng.choice(seeds)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 0, 1, 5]) :]
        path = tmp_path / f"{number}.csv"
        data = bytearray(text.encode(rng.choice(["utf-8", "utf-8", "utf-16"])))
        if data and rng.random() < 0.2:
            data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data)
        found = attempt(path)
        with monkeypatch.context() as slowly:  # The short cuts change nothing.
            slowly.setattr(log_cells, "are_plain", lambda *_: False)
            logs._samples.cache_clear()
            assert attempt(path) == found, text
        if not isinstance(found, str):
            assert len(found[0]) == len(found[1]) > 0, text
            assert np.isfinite(found).all() and (np.diff(found[0]) >= 0).all(), text
            accepted += 1
        path.unlink()
    assert accepted > 100
