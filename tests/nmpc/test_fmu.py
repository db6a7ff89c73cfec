"""The controllers' FMUs on their own: faults, parameters, and what they need of a host."""

import math
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import sideslip
from fmu_driver import Script, host_program, unpack
from nmpc_kit import BRAKES, CONTROLLERS, Instance, block_of, commands, shipped_run
from sideslip._blocks.export import compile_block
from sideslip._control.nmpc.controller import Status
from sideslip._vehicle.pacejka import lateral_force

SLIDING = {"vx": 16.0, "sideslip": -0.05, "yaw_rate": 0.45, "steer_driver": 0.08}
"""A left turn in which the rear is letting go."""
linux = pytest.mark.skipif(sys.platform != "linux", reason="uses the tools of Linux")


@pytest.fixture(scope="module", params=CONTROLLERS)
def block(request):
    return block_of(shipped_run("botes/lane_change", request.param))


@pytest.fixture(scope="module")
def shared(block):
    return Instance(block)


@pytest.fixture
def controller(shared):
    shared.restart()
    return shared


def assert_safe(outputs, block):
    steer, *brakes = commands(outputs)
    assert np.isfinite(list(outputs.values())).all()
    assert abs(steer) <= block.steer_limit
    assert 0 <= min(brakes) <= max(brakes) <= block.brake_limit
    assert outputs["nmpc_status"] < Status.STANDBY or not commands(outputs).any()


def test_a_slide_to_the_left_is_braked_on_the_right_and_its_mirror_image_on_the_left(controller):
    left = commands(controller.step(**SLIDING))
    controller.restart()
    right = commands(controller.step(**{k: v if k == "vx" else -v for k, v in SLIDING.items()}))
    assert left[[2, 4]].sum() > 100 + left[[1, 3]].sum()
    # The solver's tolerance is 1e-4 of the cost, and so 1e-2 of the plan.
    assert right == pytest.approx([-left[0], *left[[2, 1, 4, 3]]], rel=1e-2, abs=1e-6)


def test_the_brakes_of_a_side_share_its_force_by_their_spare_grip():
    """(19) to (23)."""
    c = block_of(shipped_run("botes/lane_change", "nmpc"))
    gripping = {"vx": 16.0, "sideslip": 0.0, "yaw_rate": 0.15, "steer_driver": 0.0}
    outputs = Instance(c, steering=False, weight_yaw_rate=50).step(**gripping)
    arms = np.array([c.cg_to_front, -c.cg_to_rear])
    static = c.mass * 9.81 * np.abs(arms[::-1]) / np.abs(arms).sum() / 2
    ay, side = 0.15 * 16, c.track / 2
    stiffness = np.array([c.cornering_stiffness_front, c.cornering_stiffness_rear]) / 2
    braked = 1 if outputs["brake_cmd_fr"] > outputs["brake_cmd_fl"] else -1
    load = static * (1 + braked * ay * c.cg_height / (9.81 * side))
    slip = 0.15 * arms / (16 + braked * 0.15 * side)
    lateral = lateral_force(slip, load, c.mu, stiffness, static, c)
    spare = np.sqrt((c.mu * load) ** 2 - lateral**2)
    front, rear = (outputs[name] for name in BRAKES[braked > 0 :: 2])
    assert 0 < front < spare[0] * c.wheel_radius
    assert rear / front == pytest.approx(spare[1] / spare[0], rel=2e-3)


@pytest.mark.parametrize("fault", [math.nan, math.inf, -1e300])
def test_a_bad_measurement_is_flagged_and_forgotten(controller, block, fault):
    fresh = controller.step(**SLIDING)
    for name in controller.inputs:
        outputs = controller.step(**{name: fault})
        assert outputs["nmpc_status"] == Status.BAD_MEASUREMENT, name
        assert_safe(outputs, block)
        # Until the commands on their way have arrived.
        for _ in range(35):
            controller.step()
        assert controller.step(**{name: SLIDING.get(name, 0)}) == pytest.approx(fresh, rel=1e-6)


@pytest.mark.parametrize("speed", [0, 1e-9, 1.9, -20])
def test_it_stands_by_when_crawling_or_reversing(controller, block, speed):
    controller.step(**SLIDING)
    outputs = controller.step(vx=speed)
    assert outputs["nmpc_status"] == Status.STANDBY
    assert_safe(outputs, block)


def test_a_failed_solve_is_flagged_and_the_next_one_works(controller, block):
    controller.step(**SLIDING)
    outputs = controller.step(weight_rear_slip=1e308)
    assert outputs["nmpc_status"] == Status.FAILED
    assert_safe(outputs, block)
    recovered = controller.step(weight_rear_slip=1e6)
    assert recovered["nmpc_status"] < Status.STANDBY
    assert recovered["brake_cmd_fr"] > 100


def wild(most):
    return st.floats(-most, most) | st.floats(-999, 999) | st.floats()


@settings(phases=[Phase.generate])
@given(
    st.lists(
        st.fixed_dictionaries(
            {"vx": st.floats(2, 60) | wild(60), "sideslip": wild(1), "yaw_rate": wild(2)},
            optional={
                "steer_driver": wild(0.6),
                "mu": st.floats(0, 2),
                "U": st.floats(-100, 100),
                "steering": st.booleans(),
                "braking": st.booleans(),
                "weight_yaw_rate": st.floats(0, 1e300),
            },
        ),
        min_size=5,
        max_size=20,
    )
)
def test_any_measurements_give_bounded_commands(shared, block, samples):
    shared.restart()
    for sample in samples:
        assert_safe(shared.step(**sample), block)


def test_switches_weights_gradient_and_friction_change_during_a_run(controller):
    def settled(**values):
        return [controller.step(**values) for _ in range(60)][-1]

    both = settled(**SLIDING)
    steered = commands(settled(braking=False))
    assert steered[0] < math.radians(-1)
    assert not steered[1:].any()
    assert not commands(settled(steering=False)).any()
    assert settled(mu=1)["rear_slip_bound"] == pytest.approx(math.radians(7))
    assert settled(U=-3)["yaw_rate_ref"] < 0.9 * both["yaw_rate_ref"]
    assert settled(weight_yaw_rate=0, weight_sideslip=0, weight_rear_slip=0)["nmpc_cost"] == 0


@linux
def test_it_needs_only_the_c_library(block):
    folder = unpack(compile_block(block).fmu)
    listing = subprocess.check_output(["readelf", "-d", *folder.glob("binaries/*/*")], text=True)
    assert set(re.findall(r"NEEDED.*\[(\w+)", listing)) == {"libc", "libm"}
    assert not list(folder.rglob("*.py"))


@linux
def test_steps_allocate_nothing(block):
    def allocations(steps):
        script = Script(2).open(unpack(compile_block(block).fmu)).do("start", 0)
        for name, value in (SLIDING | {"mu": 0.5}).items():
            script.do("set", 0, name, value)
        script.do("step", 0, steps, 0.01).do("get", 0, "nmpc_cost")
        cost, count = script.run(host_program(2, ["-DCOUNT_ALLOCATIONS"]))
        assert float(cost) > 1
        return int(count)

    assert allocations(1) == allocations(200) > 0


def test_a_slip_limit_in_degrees_without_its_unit_is_refused():
    with pytest.raises(sideslip.InputError, match=r"controller\.rear_slip_limit: must be at most"):
        sideslip.run("demo", {"controller.rear_slip_limit": 7})
