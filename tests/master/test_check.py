"""`sideslip check`, and foreign plants joined by the map that it proposes."""

import random
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import master_probe
import sideslip
from sideslip._master.inspection import inspect_fmu
from sideslip._scenario.load import load_scenario
from sideslip._scenario.resolved import resolve
from sideslip._signals import DETAIL, MOTION, PLANT_INPUTS
from sideslip._study.check.names import propose_map
from sideslip._study.check.signs import check_signs

SCENARIO = """
duration = 2
manoeuvre = { type = "sine", speed = "90 km/h", amplitude = "1 deg", start = 0.1 }
signals.yaw_moment = { time = [0, 1, 1.2], value = [0, 0, 500] }
[vehicle]
base = "mulia_car"
mass = 1800
yaw_inertia = 3000
cg_to_front = 1.2
cg_to_rear = 1.5
cornering_stiffness_front = 90000
cornering_stiffness_rear = 110000
[plant]
"""

pytestmark = pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")


@pytest.fixture(scope="module")
def sae_car(tmp_path_factory):
    folder, script = tmp_path_factory.mktemp("pythonfmu"), Path(__file__).with_name("sae_car.py")
    build = [sys.executable, "-m", "pythonfmu", "build", "-f", script, "-d", folder]
    subprocess.run(build, check=True)
    return folder / "SaeCar.fmu"


def proposal(output):
    return output[output.rindex("[plant.map]") :]


def write_scenario(model, table=""):
    Path("car.toml").write_text(f"{SCENARIO}model = '{model}'\n{table}")
    return "car.toml"


def test_the_proposed_map_makes_an_sae_plant_drive_like_ours(command, sae_car):
    status, output, errors = command("check", sae_car)
    assert status == 0
    assert "Wrong sign for ISO 8855: yaw_moment, yaw_rate, sideslip\n" in output
    assert "SWA_deg looks like a handwheel angle" in errors
    table = proposal(output) + 'vy = { name = "body.v", gain = -1 }\n'
    assert command("check", write_scenario(sae_car, table))[0] == 0
    theirs = sideslip.run("car.toml")
    ours = sideslip.run(write_scenario("single_track"))
    assert ours["yaw_rate"].max() > 0.05
    for name in ("vx", "vy", "yaw_rate", "sideslip"):
        assert theirs[name] == pytest.approx(ours[name], abs=2e-4 * abs(ours[name]).max())


def test_a_wrong_sign_in_a_scenario_fails_the_check_and_is_corrected(command, sae_car):
    right = proposal(command("check", sae_car)[1])
    wrong = right.replace('"Beta_deg", unit = "deg", gain = -1.0', '"Beta_deg", unit = "deg"')
    status, output, _ = command("check", write_scenario(sae_car, wrong))
    assert status == 3
    assert "Wrong sign for ISO 8855: sideslip\n" in output
    assert tomllib.loads(proposal(output)) == tomllib.loads(right)


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        (", gain = 16.0", "", "wheelbase of .* Check the unit of steer"),
        ('"Beta_deg", unit = "deg"', '"Beta_deg"', "sideslip is 57.3 times vy / vx"),
        ('"Speed_kmh", unit = "km/h"', '"Speed_kmh"', "sideslip is 3.6 times vy / vx"),
    ],
)
def test_a_wrong_scale_is_doubted(command, sae_car, old, new, doubt):
    table = proposal(command("check", sae_car)[1]) + 'vy = { name = "body.v", gain = -1 }\n'
    _, _, errors = command("check", write_scenario(sae_car, table.replace(old, new)))
    assert re.search(doubt, " ".join(errors.split()))


def mapped(entries, model="eight_dof"):
    plant = {"model": model, "map": entries}
    scenario = {"vehicle": "elmi_suv", "manoeuvre": {"speed": 15}, "plant": plant}
    return resolve(load_scenario(scenario)).plant


UNSIGNED = ("mu", "stiffness", "heave", "wheel_lift")
SIGNED = [name for name in PLANT_INPUTS | MOTION | DETAIL if not name.startswith(UNSIGNED)]
SAE = ["steer", "yaw_moment", "wind_force", "wind_moment", "vy", "yaw_rate", "sideslip", "ay", "y"]
SAE += ["yaw", *(name for name in DETAIL if name.startswith(("fy", "fz", "slip_angle")))]


@pytest.mark.parametrize(
    "flipped", [[], SAE, SIGNED, *(random.Random(seed).sample(SIGNED, 15) for seed in range(5))]
)
def test_the_drive_finds_exactly_the_wrong_signs(flipped):
    findings = check_signs(
        mapped({name: {"name": name, "gain": -1} for name in flipped}, "full_vehicle")
    )
    assert (set(findings.flipped), findings.warnings) == (set(flipped), [])


def test_swapped_brakes_are_doubted():
    swapped = {"brake_torque_rl": "brake_torque_rr", "brake_torque_rr": "brake_torque_rl"}
    findings = check_signs(mapped(swapped))
    assert [doubt.split()[0] for doubt in findings.warnings] == list(swapped)
    assert "wrong side" in findings.warnings[0]


def test_our_own_plant_needs_no_map(command):
    status, output, errors = command("check", mapped({}).source)
    assert (status, errors) == (0, "")
    assert output.endswith("No wrong sign was found.\nIt needs no map.\n")


def named(path, inputs="", outputs="", parameters=""):
    """An FMU without a binary. Its variables are "name" or "name:unit"."""
    lines = []
    for causality, names in (("input", inputs), ("output", outputs), ("parameter", parameters)):
        for name, _, unit in (word.partition(":") for word in names.split()):
            head = f'name="{name}" valueReference="{len(lines)}" causality="{causality}"'
            lines.append(f'<ScalarVariable {head}><Real unit="{unit}"/></ScalarVariable>')
    xml = f"""<fmiModelDescription fmiVersion="2.0" modelName="Car" guid="0">
    <CoSimulation modelIdentifier="car"/><ModelVariables>{"".join(lines)}</ModelVariables>
    </fmiModelDescription>"""
    return master_probe.pack(path, xml)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        (
            ("delta", "v u r psi", "u0"),
            "steer=delta vx=u vy=v yaw_rate=r yaw=psi initial_speed=u0",
        ),
        (
            ("Steer_SW My_Bk_L1 mu", "Vx AVz AVy_R2 Fz_L2"),
            "steer=Steer_SW brake_torque_fl=My_Bk_L1 mu_fl=mu "
            "vx=Vx yaw_rate=AVz wheel_speed_rr=AVy_R2 fz_rl=Fz_L2",
        ),
        (
            ("bus.steerAngle speed:km/h", "car.yawRate r:m beta:N"),
            "steer=bus.steerAngle initial_speed=speed yaw_rate=car.yawRate",
        ),
    ],
)
def test_names_of_other_tools_and_textbooks_are_recognised(tmp_path, variables, expected):
    entries = propose_map(inspect_fmu(named(tmp_path / "a.fmu", *variables)), 16)
    assert {f"{signal}={entry.name}" for signal, entry in entries.items()} == set(expected.split())


def test_a_plant_that_cannot_run_here_still_gets_a_map(command, tmp_path):
    status, output, errors = command("check", named(tmp_path / "a.fmu", "delta", "r"))
    assert status == 2
    assert "no sign was checked" in output
    assert tomllib.loads(proposal(output))["plant"]["map"] == {"steer": "delta", "yaw_rate": "r"}
    assert "no binary for this machine" in " ".join(errors.split())


def test_a_controller_and_an_unrelated_fmu_are_told_apart(command, tmp_path):
    _, output, _ = command("check", named(tmp_path / "a.fmu", "yaw_rate gyro", "steer_cmd"))
    assert "commands steer_cmd.\nInputs that need a [controller.map]: gyro\n" in output
    _, output, errors = command("check", named(tmp_path / "b.fmu", "voltage", "current"))
    assert "Other outputs: current" in output
    assert "Map them by hand" in " ".join(errors.split())


@pytest.mark.parametrize("name", ["none.fmu", "text.fmu", "none.toml"])
def test_a_bad_file_is_named(command, name):
    Path("text.fmu").write_text("no archive")
    status, _, errors = command("check", name)
    assert (status, name in errors) == (2, True)


class StiffRack(sideslip.Block):
    """A bicycle whose body is first kicked against the steering, as by a stiff rack's reaction."""

    period = 0.001
    steer = sideslip.Input("rad")
    vx, vy, yaw_rate = sideslip.Output("m/s"), sideslip.Output("m/s"), sideslip.Output("rad/s")
    ay = sideslip.Output("m/s2")
    speed = sideslip.Parameter(20.0, "m/s")
    slide, lagged = sideslip.State(0.0), sideslip.State(0.0)

    def step(self):
        front = 9e4 * (self.lagged - (self.slide + 1.2 * self.yaw_rate) / self.speed)
        rear = -11e4 * (self.slide - 1.5 * self.yaw_rate) / self.speed
        self.ay = (front + rear) / 1500
        self.slide += self.period * (self.ay - self.speed * self.yaw_rate)
        self.yaw_rate += self.period * (1.2 * front - 1.5 * rear) / 2600
        self.lagged += self.period * (self.steer - self.lagged) / 0.01
        self.vx, self.vy = self.speed, self.slide - 0.3 * (self.steer - self.lagged)


@pytest.mark.parametrize("speed", [5, 15, 20, 40])
@pytest.mark.parametrize("has_ay", [True, False])
def test_a_kick_against_the_steering_is_no_wrong_sign(speed, has_ay):
    plant = resolve(load_scenario({"plant": StiffRack(speed=speed)})).plant
    plant.outputs = {k: port for k, port in plant.outputs.items() if has_ay or k != "ay"}
    assert check_signs(plant).flipped == []
    plant.outputs["vy"] = plant.outputs["vy"]._replace(gain=-1)
    assert check_signs(plant).flipped == ["vy"]


def test_a_vehicle_file_shows_what_follows_from_it(command):
    command("new", "study")
    status, output, errors = command("check", "study/vehicle.toml")
    assert (status, errors) == (0, "")
    gradient = 1500 / 2.7 * (1.45 / 105e3 - 1.25 / 100e3)
    assert re.search(rf"Characteristic speed +{3.6 * (2.7 / gradient) ** 0.5:.0f} +km/h", output)
    m, inertia, a, b, front, rear, v = 1500, 2400, 1.25, 1.45, 105e3, 100e3, 100 / 3.6
    coupling = rear * b - front * a
    rates = [[-(front + rear) / m, coupling / m - v**2], [coupling, -front * a**2 - rear * b**2]]
    pole = np.linalg.eigvals(np.array(rates) / [[v], [v * inertia]])[0]
    assert re.search(rf"frequency at 100 km/h +{abs(pole) / 2 / np.pi:.3g} ", output)
    assert re.search(rf"ratio at 100 km/h +{-pole.real / abs(pole):.3g}\n", output)
    Path("study/vehicle.toml").write_text("mass = 1500\nyaw_inertai = 2")
    status, _, errors = command("check", "study/vehicle.toml")
    assert (status, "study/vehicle.toml: yaw_inertai" in errors) == (2, True)


def test_a_controller_file_gets_a_trial_run(command):
    command("new", "study")
    status, output, errors = command("check", "study/controller.py")
    assert (status, errors) == (0, "")
    assert "Reads: vx, yaw_rate, steer_driver" in output
    assert "needs no Python" in output
    code = Path("study/controller.py").read_text()
    Path("study/controller.py").write_text(code.replace("[left, right,", "[-left, -right,"))
    assert "negative" in command("check", "study/controller.py:YawDamper")[2]
