"""Production sensors, estimates and faults."""

import numpy as np
import pytest
from pytest import approx

import sideslip
from sideslip import WHEELS, Block, Input, InputError, Output, Parameter
from sideslip._base.units import GRAVITY
from sideslip._scenario.load import load_scenario
from sideslip._scenario.resolved import resolve
from sideslip._signals import DETAIL, DRIVER, MOTION, PLANT_INPUTS

TURN = {
    "duration": 4,
    "vehicle": "elmi_suv",
    "road": {"mu": 0.7},
    "manoeuvre": {"type": "step_steer", "amplitude": "2 deg", "speed": 20},
}
PRODUCTION = TURN | {"sensor_set": "production", "estimator": "none"}
EXACT = {"noise": 0, "bias": 0, "resolution": 0, "delay": 0, "period": 0.001}
PHYSICAL = [*DRIVER, *PLANT_INPUTS, *MOTION, *DETAIL]
SENSED = {"steer", "steer_driver", "yaw_rate", "ax", "ay"} | {
    f"{name}_{wheel}"
    for name in ("wheel_speed", "brake_driver", "drive_driver", "drive_torque")
    for wheel in WHEELS
}


class Spy(Block):
    """Copies every input to an output. One that nothing supplies stays -99."""

    native = False
    period = 0.001
    steer_cmd = Output("rad")
    locals().update({name: Input(start=-99, optional=True) for name in PHYSICAL})
    locals().update({f"saw_{name}": Output() for name in PHYSICAL})

    def step(self):
        for name in PHYSICAL:
            setattr(self, f"saw_{name}", getattr(self, name))


class Observer(Block):
    yaw_rate = Input("rad/s")
    sideslip_estimate = Output("rad")
    mu_estimate = Output()

    def step(self):
        self.sideslip_estimate = 0.1 + 0 * self.yaw_rate
        self.mu_estimate = 0.25


class Reader(Block):
    sideslip = Input("rad")
    wheel_speed_measured = Input("rad/s", each=WHEELS)
    mu = Parameter(1.0, tunable=True)
    yaw_moment_cmd = Output("N.m")
    saw_mu = Output()

    def step(self):
        self.yaw_moment_cmd = self.sideslip + 0 * self.wheel_speed_measured[0]
        self.saw_mu = self.mu


@pytest.mark.parametrize("role", ["controller", "estimator"])
def test_no_true_state_and_no_true_friction_leaks(role):
    keys = {"plant": "full_vehicle", "duration": 2, role: Spy}
    with pytest.warns(sideslip.SideslipWarning, match="Nothing supplies"):
        run = sideslip.run(PRODUCTION, keys)
    assert {name for name in PHYSICAL if (run[f"saw_{name}"] != -99).any()} == SENSED
    for name in ("steer", "steer_driver", "yaw_rate", "ax", "ay", "wheel_speed_fl"):
        assert (run[f"saw_{name}"] != run[name])[run.time > 1.1].all()
    assert run.resolved.rig.mu == run.resolved.estimation.rig.mu == 1


def test_nothing_leaks_through_a_design_or_a_component(tmp_path):
    def parameters(mu):
        keys = {"controller": "lqr", "road.mu": mu}
        return vars(resolve(load_scenario(PRODUCTION, keys)).controller)

    np.testing.assert_equal(parameters(0.2), parameters(1.0))
    (tmp_path / "cheat.py").write_text(
        "from sideslip import *\n"
        "class Cheat(Block):\n"
        "    sideslip = Input()\n"
        "    sideslip_estimate = Output()\n"
        "    def step(self): self.sideslip_estimate = self.sideslip\n"
    )
    keys = {"controller": Reader, "components.cheat.model": f"{tmp_path}/cheat.py:Cheat"}
    with pytest.raises(InputError, match=r"components.cheat: it reads 'sideslip'.*no production"):
        sideslip.run(PRODUCTION, keys)


@pytest.mark.parametrize("sensor_set", ["ideal", "production"])
def test_an_estimate_stands_in_at_the_controller(sensor_set):
    keys = {"sensor_set": sensor_set, "estimator": Observer, "controller": Reader}
    run = sideslip.run(TURN, keys)
    assert run["yaw_moment_cmd"] == approx(0.1)
    assert run["saw_mu"][-1] == 0.25
    assert "mu" not in run.scenario["controller"]
    assert sideslip.run(TURN, keys | {"controller.mu": 0.5})["saw_mu"][-1] == 0.5


def test_a_component_can_stand_in_for_a_sensor(tmp_path):
    (tmp_path / "observer.py").write_text(
        "from sideslip import *\n"
        "class Wrong(Block):\n"
        "    sideslip = Input('rad')\n"
        "    sideslip_measured = Output('rad')\n"
        "    def step(self): self.sideslip_measured = self.sideslip + 0.1\n"
    )
    straight = TURN | {"manoeuvre": "straight", "controller": "lqr"}
    observed = sideslip.run(straight, {"components.o.model": f"{tmp_path}/observer.py:Wrong"})
    biased = sideslip.run(straight, {"sensors.sideslip.bias": 0.1})
    assert observed.metrics["peak_brake_cmd"] == approx(biased.metrics["peak_brake_cmd"])
    assert biased.metrics["peak_brake_cmd"] > 100


def test_the_accelerometer_feels_gravity():
    sensors = {"sensors.ax": EXACT, "sensors.ay": EXACT}
    turn = sideslip.run(PRODUCTION, sensors)
    roll = turn["roll"]
    assert turn["ay_measured"] == approx(turn["ay"] * np.cos(roll) + GRAVITY * np.sin(roll))
    slope = {"road.bank": 0.1, "road.grade": 0.05, "manoeuvre": "straight", "plant": "double_track"}
    run = sideslip.run(PRODUCTION, sensors | slope)
    # The tyres alone hold the vehicle on the slope, and their force is what it reads.
    lateral = sum(run[f"fy_{wheel}"][-1] for wheel in WHEELS) / run.resolved.vehicle.mass
    assert run["ay_measured"][-1] == approx(lateral, rel=0.02)
    assert run["ax_measured"][-1] - run["ax"][-1] == approx(GRAVITY * np.sin(0.05))


def test_a_production_sensor_has_its_errors_and_takes_overrides(tmp_path):
    run = sideslip.run(PRODUCTION, {"manoeuvre": "straight", "sensors.ay.noise": 0})
    gyro = run["yaw_rate_measured"]
    assert gyro.std() == approx(0.0025, rel=0.15)
    assert 0.002 < abs(gyro.mean()) < 0.0055
    assert gyro / 0.00122 == approx(np.round(gyro / 0.00122))
    assert (np.flatnonzero(np.diff(gyro)) % 10 == 9).all()
    assert run["ay_measured"].std() < 1e-9 < 0.06 < abs(run["ay_measured"].mean())
    run.save(tmp_path)
    assert np.array_equal(sideslip.run(tmp_path / "scenario.toml").data, run.data)


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"kind": "offset", "value": "20 deg/s"}, lambda t, r: r + np.radians(20)),
        ({"kind": "gain", "value": "50 %"}, lambda t, r: r / 2),
        ({"kind": "drift", "value": "1 deg/s2"}, lambda t, r: r + np.radians(t - 1.2)),
        ({"kind": "dropout"}, lambda t, r: 0 * r),
        ({"kind": "stuck"}, lambda t, r: r[1199] + 0 * r),
        ({"kind": "stuck", "value": 0.3}, lambda t, r: 0.3 + 0 * r),
    ],
)
def test_a_sensor_fault(fault, expected):
    faults = [{"signal": "yaw_rate", "at": 2, "until": 3, **fault}]
    run = sideslip.run(TURN | {"faults": faults}, {"faults.0.at": 1.2})
    time, rate = run.time.round(9), run["yaw_rate"]
    wanted = np.where((time >= 1.2) & (time < 3), expected(time, rate), rate)
    assert run["yaw_rate_measured"] == approx(wanted, abs=1e-12)


@pytest.mark.parametrize("signal", ["brake_cmd_fl", "brake_torque_fl"])
def test_faults_of_an_actuator_add_up_and_spare_the_drivers_share(signal):
    faults = [
        {"signal": signal, "kind": "gain", "value": 0.5, "at": 1},
        {"signal": signal, "kind": "dead", "at": 2},
    ]
    signals = {"brake_cmd_fl": {"value": 100}, "brake_driver_fl": {"value": 30}}
    run = sideslip.run(TURN | {"faults": faults, "signals": signals})
    assert run["brake_torque_fl"][[999, 1000, 1999, 2000]] == approx([130, 80, 80, 30])
    assert run["brake_cmd_fl"] == approx(100)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"signal": "yawrate", "kind": "stuck"}, r"faults.0.signal.*'yaw_rate'"),
        ({"signal": "ay", "kind": "dead"}, "only an actuator"),
        ({"signal": "ay", "kind": "offset"}, "needs a value"),
        ({"signal": "ay", "kind": "offset", "value": "3 deg"}, "faults.0.value"),
        ({"signal": "pitch", "kind": "stuck"}, "pitch"),
        ({"signal": "ay", "kind": "stuk"}, "'stuck'"),
    ],
)
def test_a_bad_fault_is_refused(fault, message):
    with pytest.raises(InputError, match=message):
        sideslip.run(TURN | {"faults": [fault]})


def test_a_controller_may_have_a_sensor_set_of_its_own():
    def sensors(**keys):
        return sideslip.run("demo", {"duration": 0.01, **keys}).scenario.get("sensor_set", "ideal")

    assert sensors(controller="esc") == "production"
    assert sensors(controller="lqr") == "ideal"
    assert sensors(controller="esc", sensor_set="ideal") == "ideal"
