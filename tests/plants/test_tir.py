"""The reader of .tir files."""

import contextlib
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest

from plant_drive import NONLINEAR, TIR, drive, vehicle
from sideslip._base.errors import InputError, SideslipWarning
from sideslip._io.tir import MAX_SIZE, read_tir
from sideslip._vehicle.tyre_curves import tyre_forces

CLEAN = TIR.read_text()
SAMPLES = sorted((Path(__file__).parents[3] / "shared" / "tir").glob("*.tir"))


@pytest.fixture
def read(tmp_path):
    def read(text=CLEAN, encoding="utf-8", **keys):
        for key, value in keys.items():
            text = re.sub(rf"(?m)^{key} =.*\n", "", text)
            text += "" if value is None else f"{key} = {value}\n"
        path = tmp_path / "tyre.tir"
        path.write_bytes(text.encode(encoding))
        return read_tir(path)

    return read


def test_values(read):
    values = read()
    assert (values["PKY1"], values["PHX1"], values["FNOMIN"]) == (-16, 3e-4, 4000)
    assert (values["pressure_ratio"], values["TYRESIDE"]) == (1.1, 1)
    assert read(TYRESIDE="'Right'")["TYRESIDE"] == -1


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "utf-16"),
        ("$ Reifen für Prüfung bei 20 °C\n" + CLEAN, "cp1252"),
        ("My tyre\n\n" + CLEAN.lower(), "utf-8"),
        (CLEAN.replace(" = ", "\t=\t").replace("'", '"'), "utf-8"),
        (re.sub(r"(\d)\.(\d)", r"\1,\2", CLEAN), "utf-8"),
        (CLEAN.replace("3e-4", "3.0D-004 ! x = 1").replace("-16", "\N{MINUS SIGN}16"), "utf-8"),
        (CLEAN + "$PKY1 = -3\n!PKY1 = -4\nPKY1 = -16\n", "utf-8"),
    ],
    ids=range(8),
)
def test_files_as_people_save_them(read, text, encoding):
    assert read(text, encoding) == read()


def test_units(read):
    degrees = math.degrees(1.2)
    keys = {"FORCE": "'kN'", "FNOMIN": 4, "FZMAX": 12, "ALPMIN": -degrees, "ALPMAX": degrees}
    assert read(ANGLE="'degrees'", **keys) == pytest.approx(read())


def test_versions_and_absent_keys(read):
    assert read(FITTYP=62)["PKY4"] == 1.9
    assert read(FITTYP=6)["PKY4"] == 2
    assert read(FITTYP=None, PROPERTY_FILE_FORMAT="'PAC2002'") == read(FITTYP=6)
    assert read(FZMAX="1e9")["FZMAX"] == pytest.approx(20 * 4400)
    bare = read(LMUY=None, PDY2=None, INFLPRES="", FZMAX=None, ALPMAX=0)
    assert (bare["LMUY"], bare["PDY2"], bare["pressure_ratio"]) == (1, 0, 1)
    assert (bare["FZMAX"], bare["ALPMAX"]) == pytest.approx((13200, 1.57))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"FITTYP": 70}, r"line \d+: FITTYP: version 70 is not supported"),
        ({"FITTYP": None}, "neither FITTYP nor PROPERTY_FILE_FORMAT"),
        ({"FITTYP": None, "PROPERTY_FILE_FORMAT": "'FTIRE'"}, "'FTIRE' is not supported"),
        ({"PDY1": None}, "PDY1: this coefficient is required"),
        ({"PDY2": "nan"}, "PDY2: expected 'PDY2 = number'"),
        ({"PDY2": "1e999"}, "PDY2: 1e999 is out of range"),
        ({"FNOMIN": "4,000"}, "decimals or thousands"),
        ({"FNOMIN": 0}, "FNOMIN in N is 0"),
        ({"FORCE": "'stone'"}, "FORCE: unknown unit"),
        ({"PKY1": 16}, "ISO axes"),
        ({"ALPMIN": 0.2}, "must include zero slip"),
        ({"INFLPRES": 2.4}, "in one unit"),
        ({"TYRESIDE": "'UP'"}, "expected 'LEFT' or 'RIGHT'"),
        ({"text": CLEAN + "PKY1 = -17\n"}, "gives another value"),
        ({"text": CLEAN.replace("PDY2 =", "PDY2")}, "expected 'PDY2 = number'"),
        ({"text": CLEAN + " " * MAX_SIZE}, "larger than the limit"),
    ],
)
def test_errors_name_the_file_and_the_cause(read, keys, message):
    with pytest.raises(InputError, match=rf"tyre\.tir: .*{message}"):
        read(**keys)


@pytest.mark.parametrize(
    ("keys", "message"), [({"RBY1": None}, "no combined-slip"), ({"LMUV": 0.5}, "LMUV is ignored")]
)
def test_warnings(read, keys, message):
    with pytest.warns(SideslipWarning, match=message):
        read(**keys)


@pytest.mark.filterwarnings("ignore::sideslip._base.errors.SideslipWarning")
def test_a_damaged_file_is_refused_or_gives_finite_forces(read, tmp_path):
    draw, car, accepted = random.Random(0), vehicle(), 0
    junk = ["0", "-1", "1e9", "-1e9", "1e-300", "", "=", "'", "1.2.3", "inf", "\0", "٣", "9" * 500]
    for _ in range(300):
        lines = CLEAN.splitlines()
        for index in draw.sample(range(len(lines)), 3):
            key = lines[index].partition("=")[0]
            lines[index] = draw.choice([f"{key}= {draw.choice(junk)}", draw.choice(junk)])
        with contextlib.suppress(InputError):
            read("\n".join(lines))
            accepted += 1
            points = {"slip_angle": [0, 0.1, -1.5], "slip_ratio": [0, -1, 5], "load": [0, 4e3, 1e5]}
            assert np.isfinite(tyre_forces(tmp_path / "tyre.tir", car, **points)).all()
    assert 50 < accepted < 250


@pytest.mark.parametrize("plant", NONLINEAR)
@pytest.mark.parametrize("path", [TIR, *SAMPLES], ids=lambda path: path.stem)
def test_each_plant_corners_like_a_bicycle_with_the_files_stiffness(plant, path):
    # With the weight at the ground, no load moves across and the tyres' offsets cancel.
    car, speed, steer = vehicle(cg_height=0.02, roll_centre_height=0), 20, 0.002
    front, rear = (
        np.diff(tyre_forces(path, car, slip_angle=[1e-3, -1e-3], wheel=wheel)[1])[0] / 1e-3
        for wheel in ("fl", "rl")
    )
    base = car.cg_to_front + car.cg_to_rear
    understeer = car.mass / base * (car.cg_to_rear / front - car.cg_to_front / rear)
    run = drive(plant, car, speed, 3, {"steer": steer}, tyre=path)
    expected = steer * run["vx"][-1] / (base + understeer * run["vx"][-1] ** 2)
    assert run["yaw_rate"][-1] == pytest.approx(expected, rel=0.01)


def test_the_curves_page_shows_the_files_tyre_and_what_is_ignored(command, tmp_path):
    (tmp_path / "A&B.TIR").write_text(CLEAN)
    status, printed, _ = command("check", "A&B.TIR", "-o", "curves")
    load, stiffness = map(float, printed.splitlines()[2].split()[:2])
    nominal = 4000 * 1.1
    c = read_tir(TIR)
    shape = math.sin(c["PKY4"] * math.atan(load / nominal / c["PKY2"] / (1 + 0.1 * c["PPY2"])))
    expected = -c["PKY1"] * c["LKY"] * (1 + 0.1 * c["PPY1"]) * nominal * shape
    assert status == 0 and stiffness == pytest.approx(expected, rel=0.01)
    page = (tmp_path / "curves" / "report.html").read_text(encoding="utf-8")
    assert "A&amp;B.TIR" in page and "camber, turn slip" in page
