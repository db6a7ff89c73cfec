"""Gauss-Newton SQP by single shooting, with a line search on the true cost.

Every iterate respects the controls' limits and costs no more than the one before, so the
plan is usable wherever the iteration stops.
"""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca

from sideslip._control.nmpc.loops import Record, branch, kernel, like, repeat, sweep
from sideslip._control.nmpc.problem import Problem
from sideslip._control.nmpc.qp import Linearised

_DOUBLINGS = 5
_TOLERANCE = 1e-4
"""Converged: the next step promises to save less than this share of the cost."""
_NEGLIGIBLE = 1e-9
_BACKTRACK = 0.3


class Solution(NamedTuple):
    plan: ca.SX
    cost: ca.SX
    """Infinite if no plan could be evaluated."""
    converged: ca.SX
    iterations: ca.SX
    sweeps: ca.SX
    kkt_residual: ca.SX


def solve(problem: Problem, guess: ca.SX) -> Solution:
    """The solution that the iteration reaches from `guess`."""
    qp = Linearised(
        problem.start.numel(),
        problem.reference.size1(),
        problem.lower.size1(),
        problem.slack_weights.numel(),
    )
    shoot, constants = _shooting(problem, qp)
    stages = ca.vertcat(problem.known, problem.reference, problem.lower, problem.upper)
    weights = qp.weights.pack(
        state=problem.state_weights, control=problem.control_weights, slack=problem.slack_weights
    )
    arguments = [guess, ca.vertcat(0, problem.start), stages, constants, weights]
    symbols = like(arguments)
    sqp = kernel("sqp", symbols, _iterate(qp, shoot, *symbols))
    plan, progress = sqp(*map(ca.densify, arguments))
    done, cost, _, iterations, sweeps, residual = ca.vertsplit(progress)
    return Solution(plan, cost, done, iterations, sweeps, residual)


def _shooting(problem: Problem, qp: Linearised) -> tuple[ca.Function, ca.SX]:
    """The kernel that simulates and linearises one node, and the constants that it takes."""
    controls = problem.lower.size1()
    carried = Record(cost=1, state=problem.start.numel())
    stage = Record(
        known=problem.known.size1(),
        reference=problem.reference.size1(),
        lower=controls,
        upper=controls,
    )
    x, u, end = carried.state, ca.SX.sym("u", controls), ca.SX.sym("end", carried.state.numel())
    plan, target, step = ca.SX.sym("plan", controls), ca.SX.sym("target", controls), ca.SX.sym("s")

    later = problem.advance(x, u, stage.known)
    a, b = ca.horzsplit(ca.jacobian(later, ca.vertcat(x, u)), [0, x.numel(), x.numel() + controls])
    value, bound = problem.envelope(end)
    excess = ca.fabs(value) - bound
    excess, slope = ca.substitute([excess, ca.jacobian(excess, end)], [end], [later])
    error = later[: stage.reference.numel()] - stage.reference
    node = qp.node.pack(
        a=a,
        b=b,
        error=error,
        excess=excess,
        slope=slope,
        control=u,
        lower=stage.lower,
        upper=stage.upper,
    )
    outputs = [
        carried.pack(cost=carried.cost + qp.cost(u, error, excess), state=later),
        node,
        ca.substitute(qp.active_set(), qp.node.vector, node),
        u,
    ]
    # Written from the target's side, so that a full step lands exactly on a bound.
    trial = ca.fmin(ca.fmax(target + (1 - step) * (plan - target), stage.lower), stage.upper)
    outputs = ca.substitute(outputs, [u], [trial])

    # The model's other symbols are the block's. What follows from them alone is worked out
    # once per sample rather than at every node.
    inputs = [carried.vector, plan, target, stage.vector, step, qp.weights.vector]
    own = {symbol.element_hash() for symbol in ca.symvar(ca.veccat(*inputs))}
    others = [s for s in ca.symvar(ca.veccat(*outputs)) if s.element_hash() not in own]
    outputs, symbols, constants = ca.extract_parametric(
        ca.cse(outputs), others, {"extract_trivial": True}
    )
    return kernel("shoot", [*inputs, ca.vertcat(*symbols)], outputs), ca.vertcat(*constants)


def _iterate(qp: Linearised, shoot: ca.Function, guess: ca.MX, *data: ca.MX) -> list[ca.MX]:
    """The last accepted plan, and (done, cost, step, iterations, sweeps, KKT residual)."""

    def accept(
        progress: ca.MX, _plan: ca.MX, _target: ca.MX, trial: ca.MX, cost: ca.MX, *linear: ca.MX
    ) -> list[ca.MX]:
        nodes, active, weights = linear
        target, promised, sweeps = qp.solve(nodes, active, weights)
        done = cost - promised <= _TOLERANCE * cost + _NEGLIGIBLE
        step = ca.fmin(2 * progress[2], 1)
        counts = progress[3] + 1, progress[4] + sweeps
        return [ca.vertcat(done, cost, step, *counts, qp.residual(nodes, weights)), trial, target]

    def reject(progress: ca.MX, plan: ca.MX, target: ca.MX, *_: ca.MX) -> list[ca.MX]:
        _, cost, step, iterations, sweeps, residual = ca.vertsplit(progress)
        hopeless = cost == ca.inf
        progress = ca.vertcat(hopeless, cost, _BACKTRACK * step, iterations + 1, sweeps, residual)
        return [progress, plan, target]

    def iterate(progress: ca.MX, plan: ca.MX, target: ca.MX, *data: ca.MX) -> list[ca.MX]:
        origin, stages, constants, weights = data
        shared = [progress[2], weights, constants]
        end, nodes, active, trial = sweep(shoot, origin, [plan, target, stages], shared)
        arguments = [progress, plan, target, trial, end[0], nodes, active, weights]
        return branch("better", end[0] < progress[1], accept, reject, arguments)

    start = ca.MX(ca.DM([0, ca.inf, 1, 0, 0, 0]))
    progress, plan, _ = repeat("iterate", iterate, [start, guess, guess], data, _DOUBLINGS)
    return [plan, progress]
