"""Our SSP files: valid, read back alike, and run alike by ecos and libcosim."""

import importlib.util
import json
import math
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from lxml import etree

import sideslip
from master_probe import both_interfaces, probe, system_of
from sideslip._base.errors import InputError
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Input, Output, Parameter, State
from sideslip._master.ssp import load_ssp, save_ssp
from sideslip._master.system import System

SCHEMAS = Path(fmpy.__file__).parent / "ssp" / "schema"
SIGNALS = ["position.x", "speed.x", "damper.force"]


class Damper(Block):
    speed = Input("km/h")
    force = Output()
    filtered = State()
    rate = Parameter(1.0)
    limit = Parameter(math.inf)
    period = 0.03

    def step(self):
        self.filtered = 0.5 * (self.filtered + self.speed)
        self.force = np.fmin(-self.rate * self.filtered, self.limit)


def oscillator(coupling, period=None):
    """Our own FMU and two foreign ones, with starts, gains, offsets and a unit to convert."""
    # ecos reads outputs straight after setting inputs, which the probe would refuse.
    fmu = probe(units={"x": "m/s"}, edits=[('guid="probe"', 'guid="lenient"')])
    system = System(0.01, coupling)
    system.add("position", fmu, {"bias": 1.0, "label": "<a & b>", "flag_in": True}, period=period)
    system.add("speed", fmu, {"whole_in": 3})
    system.add("damper", Damper(rate=0.2), {"rate": 0.3})
    system.connect("speed.x", "damper.speed")
    system.connect("damper.force", "position.u", gain=-1, offset=0.5)
    system.connect("position.y", "speed.u", gain=-2, offset=1 / 3)
    return system


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("ssp") / "oscillator.ssp"
    save_ssp(oscillator("gauss_seidel"), path, 2)
    return path


def valid_description(path):
    with zipfile.ZipFile(path) as archive:
        root = etree.fromstring(archive.read("SystemStructure.ssd"))
    etree.XMLSchema(file=SCHEMAS / "SystemStructureDescription.xsd").assertValid(root)
    for values in root.findall(".//{*}ParameterSet"):
        etree.XMLSchema(file=SCHEMAS / "SystemStructureParameterValues.xsd").assertValid(values)
    return root


def test_the_description_and_its_parameter_sets_are_valid(saved):
    assert len(valid_description(saved).findall(".//{*}ParameterSet")) == 3
    with zipfile.ZipFile(saved) as archive:
        assert len(archive.namelist()) == 3  # Two components share an FMU.


def test_an_interface_and_a_connected_parameter_come_back(tmp_path):
    system = system_of(a={"gain": 3.0})
    system.add("b", both_interfaces(tmp_path / "b.fmu"), {"u": 1.0}, interface="model_exchange")
    system.connect("a.double_gain", "b.rate")
    save_ssp(system, tmp_path / "a.ssp", 1)
    assert (
        valid_description(tmp_path / "a.ssp").find(".//*[@kind='parameter']").get("name") == "rate"
    )
    final = load_ssp(tmp_path / "a.ssp")[0].run(1)["b.x"][-1]
    assert final == pytest.approx((1 - math.exp(-6)) / 6)


@pytest.mark.parametrize(("override", "coupling"), [(None, "gauss_seidel"), ("jacobi", "jacobi")])
def test_reading_back_gives_the_same_bits(saved, override, coupling):
    system, duration = load_ssp(saved, coupling=override)
    result, expected = system.run(duration), oscillator(coupling).run(2)
    assert (result.names, result.lags) == (expected.names, expected.lags)
    assert result.data.tobytes() == expected.data.tobytes()


def test_periods_arrays_and_start_time_come_back(tmp_path):
    system = System(1 / 60, start_time=2)
    values = {"size": 2, "array_in": [0.1, 0.2], "Int64_in": -5, "u": 1.0, "x": 4.0}
    system.add("a/1", probe(3), values, period=0.05, sampled=True)
    system.add("b.2", probe(3, "ModelExchange"), {"size": 2})
    system.connect("a/1.array_out", "b.2.array_in", gain=3)
    save_ssp(system, tmp_path / "a.ssp", 1)
    save_ssp(system, tmp_path / "b.ssp", 1)
    assert (tmp_path / "a.ssp").read_bytes() == (tmp_path / "b.ssp").read_bytes()
    loaded, duration = load_ssp(tmp_path / "a.ssp")
    assert loaded.run(duration).data.tobytes() == system.run(1).data.tobytes()


def test_a_python_block_travels_as_an_fmu(tmp_path):
    from sideslip._blocks.loading import load_class

    (tmp_path / "counter.py").write_text(
        "from sideslip import Block, Output\n"
        "class Counter(Block):\n"
        "    native = False\n"
        "    count = Output()\n"
        "    def step(self):\n"
        "        self.count += 1\n"
    )
    system = System(0.01)
    system.add("a", load_class(tmp_path / "counter.py", "Counter")())
    save_ssp(system, tmp_path / "a.ssp", 0.03)
    assert load_ssp(tmp_path / "a.ssp")[0].run(0.03)["a.count"].tolist() == [1, 2, 3, 4]


def test_what_cannot_be_saved_leaves_no_file(tmp_path):
    system = system_of(fmu=probe(3), a={}, b={})
    system.connect("a.array_out[1]", "b.u")
    with pytest.raises(InputError, match="single array elements"):
        save_ssp(system, tmp_path / "a.ssp", 1)
    assert not list(tmp_path.iterdir())


def run_in(peer, ssp, tmp_path, step=0.01, steps=200, signals=SIGNALS):
    if not importlib.util.find_spec(f"{peer}py"):
        pytest.skip(f"{peer}py is not installed")
    script, output = Path(__file__).with_name("peers.py"), tmp_path / "rows.json"
    command = [sys.executable, script, peer, ssp, str(step), str(steps), output, *signals]
    subprocess.run(command, check=True, cwd=tmp_path, timeout=120)
    return np.array(json.loads(output.read_text()))


@pytest.mark.parametrize("peer", ["ecos", "libcosim"])
def test_a_peer_matches_our_jacobi_run(peer, saved, tmp_path):
    ours = oscillator("jacobi").run(2, record=SIGNALS).data[1:, 1:]
    assert np.ptp(ours, axis=0).min() > 0.1
    assert run_in(peer, saved, tmp_path) == pytest.approx(ours, abs=1e-12)


def test_libcosim_honours_a_components_period(tmp_path):
    system = oscillator("jacobi", period=0.07)
    save_ssp(system, tmp_path / "slow.ssp", 2)
    ours = system.run(2, record=SIGNALS).data[1:, 1:]
    assert run_in("libcosim", tmp_path / "slow.ssp", tmp_path) == pytest.approx(ours, abs=1e-12)


VEHICLE_LOOP = {
    "duration": 2,
    "vehicle": "elmi_suv",
    "road": {"mu": 0.5},
    "manoeuvre": {"type": "sine_with_dwell", "amplitude": "5 deg", "start": 0.1},
    "controller": {"type": "lqr", "period": "10 ms"},
    "actuators": {"brake": {"delay": "30 ms", "time_constant": "20 ms"}},
    "sensors": {"yaw_rate": {"noise": "0.1 deg/s"}},
}


@pytest.fixture(scope="module")
def vehicle_loop(tmp_path_factory):
    path = tmp_path_factory.mktemp("ssp") / "loop.ssp"
    sideslip.export_system(VEHICLE_LOOP, path)
    return path, sideslip.run(VEHICLE_LOOP, {"coupling": "jacobi"})


def test_a_vehicle_loop_is_valid_and_reads_back(vehicle_loop):
    path, ours = vehicle_loop
    names = {component.get("name") for component in valid_description(path).iter("{*}Component")}
    assert names > {"driver", "controller", "actuators", "plant"}
    assert sideslip.run(path)["plant.yaw_rate"].tolist() == ours["yaw_rate"].tolist()


@pytest.mark.parametrize("peer", ["ecos", "libcosim"])
def test_a_peer_runs_a_vehicle_loop_as_we_do(peer, vehicle_loop, tmp_path):
    path, ours = vehicle_loop
    signals = ["plant.yaw_rate", "plant.sideslip", "plant.y", "actuators.brake_torque_fl"]
    expected = np.array([ours[signal.partition(".")[2]][1:] for signal in signals]).T
    assert np.ptp(expected, axis=0).min() > 0.01
    rows = run_in(peer, path, tmp_path, 0.001, 2000, signals)
    assert rows == pytest.approx(expected, rel=1e-8, abs=1e-8)
