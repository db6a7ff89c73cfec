"""The real-time solver against IPOPT, on samples drawn from the paper's runs."""

from functools import cache

import casadi as ca
import numpy as np
import pytest

from nmpc_kit import CONTROLLERS, block_of, shipped_run
from nmpc_oracle import Ipopt, traced

ipopt = cache(Ipopt)


@cache
def samples(scenario, controller):
    """Those samples of the run in which the controller has work to do."""
    run = shipped_run(scenario, controller)
    # Before 22 s the constant steer stays inside the envelope. nmpc_delay's observer needs the
    # whole turn, or its commands in the replay would not be those that the vehicle got.
    start = 23 if controller == "nmpc" else 4.5
    rows = (run.time > start) & (run.time < 31) if run.time[-1] > 30 else run.time < 7
    block = block_of(run)
    found = traced(type(block)).replay(block, {name: run[name][rows] for name in run.names})
    most = max(sample.outputs["nmpc_cost"] for sample in found)
    return type(block), [sample for sample in found if sample.outputs["nmpc_cost"] > most / 100]


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize(
    "scenario", ["constant_steer", "steering_only", "lane_change", "handling_oversteer"]
)
def test_the_cost_is_within_a_percent_of_ipopts(scenario, controller):
    cls, busy = samples(f"botes/{scenario}", controller)
    hardest = max(busy, key=lambda sample: sample.outputs["nmpc_iterations"])
    drawn = np.random.default_rng(3).choice(len(busy), 7, replace=False)
    for given, plan, outputs in [hardest, *(busy[i] for i in drawn)]:
        cost = ipopt(cls).cost(plan, given)
        assert outputs["nmpc_cost"] == pytest.approx(cost, rel=1e-9)
        # The problem is not convex, so IPOPT starts both from our plan and from no control.
        best = np.nanmin([ipopt(cls).optimum(guess, given) for guess in (plan, 0 * plan)])
        assert best * 0.99 <= cost <= best * 1.01


def test_the_kkt_residual_is_the_projected_gradient():
    cls, busy = samples("botes/lane_change", "nmpc")
    given, plan, outputs = max(busy, key=lambda sample: sample.outputs["nmpc_kkt_residual"])
    block = traced(cls)
    parts = [block.problem.lower, block.problem.upper, ca.sqrt(block.problem.control_weights)]
    lower, upper, scale = (v.full() for v in ca.Function("f", [block.given], parts)(given))
    gradient = np.zeros(plan.shape)
    for index in np.ndindex(plan.shape):
        nudge = np.zeros(plan.shape)
        nudge[index] = 1e-5 / scale[index[0], 0]
        ahead, behind = (np.clip(plan + sign * nudge, lower, upper) for sign in (1, -1))
        rise = ipopt(cls).cost(ahead, given) - ipopt(cls).cost(behind, given)
        gradient[index] = rise / (ahead - behind)[index] / scale[index[0], 0] / 2
    projected = np.clip(gradient, (plan - upper) * scale, (plan - lower) * scale)
    assert outputs["nmpc_kkt_residual"] == pytest.approx(np.abs(projected).max(), rel=1e-3)


def test_the_compiled_controller_does_what_its_python_says():
    run = shipped_run("botes/lane_change", "nmpc_delay")
    block = block_of(run)
    replayed = traced(type(block)).replay(block, {name: run[name][:250] for name in run.names})
    for name in replayed[0].outputs:
        values = [sample.outputs[name] for sample in replayed]
        assert values == pytest.approx(run[name][:250], rel=1e-6, abs=1e-9), name
