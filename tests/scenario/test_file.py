import contextlib
import copy
import tomllib
import warnings

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import sideslip
from driving import BICYCLE, SPIN
from sideslip import InputError
from sideslip._blocks.block import Block, parameter_values
from sideslip._scenario.load import load_scenario, shipped_scenarios
from sideslip._scenario.resolved import resolve
from sideslip._scenario.stored import stored
from sideslip._study.run import PreparedRun


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"duraton": 1}, "duraton: unknown key. Did you mean 'duration'"),
        ({"vehicle.mas": 1}, "vehicle.mas: unknown key. Did you mean 'mass'"),
        ({"manoeuvre.amplitud": 1}, "manoeuvre.amplitud: unknown key. Did you mean 'amplitude'"),
        ({"manoeuvre.type": "sin"}, "manoeuvre.type: .* Did you mean 'sine'"),
        ({"manoeuvre.speed": "80 kg"}, "manoeuvre.speed: 'kg' does not convert to m/s"),
        ({"manoeuvre.amplitude": 3}, "manoeuvre.amplitude: must be at most .* rad"),
        ({"controller": "lqrr"}, "controller.type: .* Did you mean 'lqr'"),
        ({"controller": "lqr", "controller.period": "2.5 ms"}, "controller.period: .* whole"),
        ({"controller": "absent.py:A"}, "controller.type: .*absent.py: there is no such file"),
        ({"plant": "eight_dog"}, "plant.model: .* Did you mean 'eight_dof'"),
        ({"plant": "absent.fmu"}, "plant.model: .*absent.fmu: there is no such file"),
        ({"actuators.stear.delay": 1}, "actuators.stear: unknown key. Did you mean 'steer'"),
        ({"actuators.steer.delay": -1}, "actuators.steer.delay: must be greater than or equal"),
        ({"sensors.yawrate.noise": 1}, "sensors.yawrate: .* Did you mean 'yaw_rate'"),
        ({"sensors.yaw_rate.noise": "1 m"}, "sensors.yaw_rate.noise: 'm' does not convert"),
        ({"sensors.roll.noise": 1}, "sensors.roll: it reads 'roll', which nothing supplies"),
        ({"signals.steer_cmd": {"time": [1, 0], "value": [0, 0]}}, "Put the times in order"),
        ({"signals.steer_cmd": {"time": [0, 1], "value": [0]}}, "one value for each time"),
        ({"signals.vx.value": 3}, "two sources.*speed_target"),
        ({"controller": "lqr", "signals.brake_cmd_fl.value": 3}, "two sources"),
        ({"road.mu": [1, 1]}, "road.mu: .*list of four"),
        ({"road": 0.5}, "road: expected a table"),
        ({"coupling": "jacoby"}, "Did you mean 'jacobi'"),
        ({"record_step": "1.5 ms"}, "record_step"),
        ({"format": 2}, "Upgrade Sideslip"),
        ({"vehicle": None}, "vehicle: this table is required"),
        ({"duration.x": 1}, "duration is a value, not a table"),
    ],
)
def test_errors_name_the_file_the_key_and_the_remedy(tmp_path, overrides, message):
    path = tmp_path / "mine.toml"
    path.write_text(tomli_w.dumps(BICYCLE))
    with pytest.raises(InputError, match=rf"mine\.toml: .*{message}"):
        sideslip.run(path, overrides)


def test_bases_and_paths_are_relative_to_their_own_file(tmp_path):
    (tmp_path / "common").mkdir()
    (tmp_path / "common/van.toml").write_text('base = "elmi_suv"\nmass = 1234')
    base = {**BICYCLE, "vehicle": {"base": "van.toml"}}
    (tmp_path / "common/base.toml").write_text(tomli_w.dumps(base))
    (tmp_path / "top.toml").write_text('base = "common/base.toml"\nmanoeuvre.type = "sine"')
    scenario = sideslip.run(tmp_path / "top.toml").scenario
    assert scenario["vehicle"]["mass"] == 1234
    assert (scenario["manoeuvre"]["type"], scenario["manoeuvre"]["speed"]) == ("sine", 20)


def test_a_circle_of_bases(tmp_path):
    (tmp_path / "a.toml").write_text('base = "a.toml"')
    with pytest.raises(InputError, match="circle"):
        sideslip.run(tmp_path / "a.toml")


def test_another_controller_keeps_only_the_keys_that_it_shares():
    keys = {"type": "nmpc", "period": 0.02, "mu": 0.5, "misspelt": 1}
    scenario = {**SPIN, "controller": keys}
    related = load_scenario(scenario, {"controller": "nmpc_delay"}).data["controller"]
    assert related == {**keys, "type": "nmpc_delay"}
    other = load_scenario(scenario, {"controller": "none"}).data["controller"]
    assert other == {"type": "none", "period": 0.02, "misspelt": 1}


def test_a_key_that_a_related_controller_declares_anew_is_dropped():
    keys = {"type": "mulia_lqr", "q": [2, 3], "gain": [1, 1], "band": 0.1}
    servo = load_scenario({**SPIN, "controller": keys}, {"controller": "mulia_servo"})
    assert servo.data["controller"] == {"type": "mulia_servo", "band": 0.1}


def test_a_controllers_own_table_and_its_beliefs():
    scenario = {**SPIN, "controllers": {"lqr": {"period": 0.02, "vehicle": {"mass": 2500}}}}
    loop = resolve(load_scenario(scenario, {"controller": "lqr"}))
    assert (loop.controller.period, loop.rig.vehicle.mass, loop.vehicle.mass) == (0.02, 2500, 2047)
    loop = resolve(load_scenario(scenario, {"controller": "lqr", "controller.period": 0.005}))
    assert loop.controller.period == 0.005


def test_overrides_leave_the_callers_dict_alone():
    before = copy.deepcopy(BICYCLE)
    sideslip.run(BICYCLE, {"vehicle.mass": np.float64(1800), "manoeuvre.type": "sine"})
    assert before == BICYCLE


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_resolves_to_a_file_that_means_the_same(name):
    def everything(loop):
        return [
            parameter_values(part.source) if isinstance(part.source, Block) else part.parameters
            for part in loop.parts
        ]

    loop = resolve(load_scenario(name))
    again = resolve(load_scenario(tomllib.loads(tomli_w.dumps(stored(loop)))))
    assert loop.settings.description
    assert everything(again) == everything(loop)


KEYS = [
    *("duration", "step", "seed", "base", "vehicle", "plant", "road", "manoeuvre", "controller"),
    *("controllers", "actuators", "sensors", "signals", "measured", "components", "system"),
    *("plant.map", "plant.map.vx", "plant.parameters.mass", "plant.tyre", "plant.period"),
    *("road.mu", "manoeuvre.type", "manoeuvre.speed", "controller.type", "controller.vehicle"),
    *("sensors.vx.noise", "sensors.vx.period", "signals.steer_cmd.value", "measured.vx.file"),
    *("components.a.model", "vehicle.base", "actuators.brake.limit", "controllers.lqr"),
]
ODD = st.sampled_from(["", "x", "1 m", "\0", "lqr", "a.py:B", -1, 0, 1e300, np.inf, True])
VALUES = ODD | st.lists(ODD, max_size=2) | st.dictionaries(st.sampled_from(["type", "x"]), ODD)


@settings(max_examples=500)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_anywhere_is_taken_or_refused_cleanly(key, value):
    *tables, last = key.split(".")
    holder = data = copy.deepcopy(BICYCLE)
    for table in tables:
        holder = holder.setdefault(table, {})
    holder[last] = value
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        assert PreparedRun(load_scenario(data)).duration > 0
