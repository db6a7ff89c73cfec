"""Gauss-Newton SQP by single shooting, with Levenberg-Marquardt damping.

Every iterate respects the controls' limits and costs no more than the one before, so the
plan is usable wherever the iteration stops.
"""

from __future__ import annotations

from typing import NamedTuple

from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._control.nmpc.loops import Record, branch, closed_kernel, kernel, like, repeat, sweep
from sideslip._control.nmpc.problem import Problem
from sideslip._control.nmpc.qp import Linearised

_DOUBLINGS = 4
"""At most 2**4 iterations from each guess."""
_TOLERANCE = 1e-4
"""Converged: the next step is predicted to save less than this share of the cost."""
_NEGLIGIBLE = 1e-9
_FIRST_SHARE = 0.6
"""The share of the budget that the first guess may use."""


class Solution(NamedTuple):
    plan: ca.SX
    converged: ca.SX
    cost: ca.SX
    """Infinite if no plan could be evaluated."""
    kkt_residual: ca.SX
    iterations: ca.SX
    sweeps: ca.SX


def solve(
    problem: Problem, guess: ca.SX, second_guess: ca.SX, retry_above: ca.SX, budget: ca.SX
) -> Solution:
    """The minimum nearest `guess`.

    If exceeding the soft bounds then still costs more than `retry_above`, it may be only a
    local one. The minimum nearest `second_guess` is found too, and the cheaper is returned.
    The iterations and sweeps of both together stay within `budget`.
    """
    qp = Linearised(problem)
    shoot, constants = _shooting(problem, qp)
    data = [
        ca.vertcat(0, problem.start),
        ca.vertcat(problem.known, problem.reference, problem.lower, problem.upper),
        constants,
        qp.weights.pack(
            state=problem.state_weights,
            control=problem.control_weights,
            slack=problem.slack_weights,
        ),
    ]
    symbols = like([budget, guess, *data])
    descend = kernel("descend", symbols, _descend(qp, shoot, *symbols))

    def retry(plan: ca.MX, outcome: ca.MX, budget: ca.MX, *again: ca.MX) -> list[ca.MX]:
        other_plan, other, _ = descend(budget - ca.sum1(outcome[3:]), *again)
        cheaper = other[1] < outcome[1]
        quality = ca.if_else(cheaper, other[:3], outcome[:3])
        return [ca.if_else(cheaper, other_plan, plan), ca.vertcat(quality, outcome[3:] + other[3:])]

    arguments = [retry_above, budget, second_guess, guess, *data]
    threshold, work, second, first, *shared = symbols = like(arguments)
    plan, outcome, penalty = descend(_FIRST_SHARE * work, first, *shared)
    best = branch(
        "retry",
        penalty > threshold,
        retry,
        lambda *a: a[:2],
        [plan, outcome, work, second, *shared],
    )
    plan, outcome = kernel("sqp", symbols, best)(*map(ca.densify, arguments))
    return Solution(plan, *ca.vertsplit(outcome))


def _shooting(problem: Problem, qp: Linearised) -> tuple[ca.Function, ca.SX]:
    """The kernel that simulates and linearises one node, and the constants that it takes."""
    states, controls = problem.start.numel(), problem.lower.size1()
    carried = Record(cost=1, state=states)
    stage = Record(
        known=problem.known.size1(),
        reference=problem.reference.size1(),
        lower=controls,
        upper=controls,
    )
    x, u, end = carried.state, ca.SX.sym("u", controls), ca.SX.sym("end", states)

    later = problem.advance(x, u, stage.known)
    jacobian = ca.jacobian(later, ca.vertcat(x, u))
    value, bound = problem.envelope(end)
    excess = ca.fabs(value) - bound
    excess, slope = ca.substitute([excess, ca.jacobian(excess, end)], [end], [later])
    node = qp.node.pack(
        control=u,
        lower=stage.lower,
        upper=stage.upper,
        a=jacobian[:, :states],
        b=jacobian[:, states:],
        error=later[: stage.reference.numel()] - stage.reference,
        excess=excess,
        slope=slope,
    )
    cost, active = ca.substitute([qp.node_cost(), qp.active_set()], [qp.node.vector], [node])
    outputs = [carried.pack(cost=carried.cost + cost, state=later), node, active]
    outputs = ca.substitute(outputs, [u], [ca.fmin(ca.fmax(u, stage.lower), stage.upper)])
    return closed_kernel("shoot", [carried.vector, u, stage.vector, qp.weights.vector], outputs)


def _descend(
    qp: Linearised, shoot: ca.Function, budget: ca.MX, guess: ca.MX, *data: ca.MX
) -> list[ca.MX]:
    """The best plan, the rest of a `Solution` as a vector, and what its slacks cost."""
    accept, terminate = _step_control()

    def iterate(progress: ca.MX, trial: ca.MX, *rest: ca.MX) -> list[ca.MX]:
        *best, origin, stages, constants, weights = rest
        end, *tried = sweep(shoot, origin, [trial, stages], [weights, constants])
        progress, better, damping, left = accept(progress, end[0])
        nodes, active = branch("keep", better, lambda *a: a[:2], lambda *a: a[2:], tried + best)
        trial, predicted, sweeps = qp.solve(nodes, active, weights, damping, left)
        return [terminate(progress, predicted, sweeps), trial, nodes, active]

    start = ca.vertcat(0, 0, ca.inf, 0, 0, 0, 0, budget)
    blank = [ca.MX.zeros(shoot.size1_out(i), guess.size2()) for i in (1, 2)]
    progress, _, nodes, _ = repeat("iterate", iterate, [start, guess, *blank], data, _DOUBLINGS)
    residual, penalty = qp.assess(nodes, data[-1])
    return [qp.plan(nodes), ca.vertcat(progress[1:3], residual, progress[3:5]), penalty]


def _step_control() -> tuple[ca.Function, ca.Function]:
    """Accept a plan by its true cost, and terminate by the cost predicted for the next one."""
    last = Record(
        done=1, converged=1, cost=1, iterations=1, sweeps=1, predicted=1, damping=1, budget=1
    )
    cost, sweeps = ca.SX.sym("cost"), ca.SX.sym("sweeps")

    # The damping stands in for the tyres' curvature, which Gauss-Newton leaves out.
    better = cost < last.cost
    expected = last.cost - last.predicted
    gain_ratio = ca.if_else(last.iterations > 0, (last.cost - cost) / expected, 1)
    lowered = ca.if_else(gain_ratio > 0.75, last.damping / 10, last.damping)
    raised = ca.fmax(ca.if_else(better, 3, 10) * last.damping, 3)
    damping = ca.if_else(gain_ratio > 0.25, lowered, raised)
    accepted = last.replace(
        cost=ca.fmin(cost, last.cost), damping=damping, iterations=last.iterations + 1
    )

    settled = last.cost - cost <= _TOLERANCE * last.cost + _NEGLIGIBLE
    converged = ca.logic_or(settled, last.cost == ca.inf)
    # Another iteration takes one simulation and at least one sweep.
    spent = last.iterations + last.sweeps + sweeps + 2 > last.budget
    terminated = last.replace(
        done=ca.logic_or(converged, spent),
        converged=converged,
        predicted=cost,
        sweeps=last.sweeps + sweeps,
    )
    # Enough is left to try the plan that this iteration's sweeps give.
    left = last.budget - last.iterations - last.sweeps - 3
    return (
        kernel("accept", [last.vector, cost], [accepted, better, damping, left]),
        kernel("terminate", [last.vector, cost, sweeps], [terminated]),
    )
