"""The NMPC outside its FMU: its steps replayed on a run's signals, and IPOPT on its problems."""

import dataclasses
from functools import cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from sideslip._blocks.block import parameter_values
from sideslip._blocks.trace import trace


class Sample(NamedTuple):
    given: np.ndarray
    """The block's states, inputs and parameters, which fix its problem."""
    plan: np.ndarray
    outputs: dict


def frozen(problem):
    """`advance` as it is now. It reads states of the block that the step goes on to assign."""
    symbols = [ca.SX.sym("z", m.size1()) for m in (problem.start, problem.lower, problem.known)]
    later = problem.advance(*symbols)
    return lambda *values: ca.substitute([later], symbols, list(values))[0]


class Traced:
    """A controller class as CasADi functions of `given`, with its problem laid open."""

    def __init__(self, cls):
        problems = []

        class Spy(cls):
            def problem(self, state):
                problem = super().problem(state)
                problems.append(dataclasses.replace(problem, advance=frozen(problem)))
                return problem

        self.description = trace(Spy())
        self.problem = problems[0]
        self.step = self.description.behaviour.step
        self.given = ca.vertcat(*self.step.sx_in()[1:4])

    def replay(self, block, signals):
        """The samples of `block` on a mapping from signal names to one value per period."""
        d = self.description
        inputs = np.column_stack(
            np.broadcast_arrays(*(signals.get(v.name, v.start) for v in d.inputs))
        )
        parameters = list(parameter_values(block).values())
        state = np.array([v.start for v in d.states])
        plan = [i for i, v in enumerate(d.states) if v.name.startswith("plan[")]
        samples = []
        for row in inputs:
            given = np.concatenate([state, row, parameters])
            state, outputs, _ = (v.full().ravel() for v in self.step(0, state, row, parameters, []))
            named = {v.name: value for v, value in zip(d.outputs, outputs, strict=True)}
            samples.append(Sample(given, state[plan].reshape(self.problem.lower.shape), named))
        return samples


@cache
def traced(cls):
    return Traced(cls)


class Ipopt:
    """The problem in the paper's own form: states and slack variables are unknowns too."""

    def __init__(self, cls):
        block = traced(cls)
        p, given = block.problem, block.given
        nodes = p.lower.size2()
        x, u, s = (
            ca.SX.sym("z", rows, nodes)
            for rows in (p.start.numel(), p.lower.size1(), p.slack_weights.numel())
        )
        # Unknowns of order one: controls in units of their weights, the rest in degrees.
        scale = ca.repmat(ca.sqrt(p.control_weights) / 100, 1, nodes)
        controls, states, slacks = u / scale, x / 57.3, s / 57.3
        before = ca.horzcat(p.start, states[:, :-1])
        cost, gaps, margins = 0, [], []
        for k in range(nodes):
            gaps.append(
                57.3 * (p.advance(before[:, k], controls[:, k], p.known[:, k]) - states[:, k])
            )
            value, bound = p.envelope(states[:, k])
            margins += [57.3 * (bound + slacks[:, k] + sign * value) for sign in (1, -1)]
            cost += (
                ca.dot(p.state_weights, (states[:2, k] - p.reference[:, k]) ** 2)
                + ca.dot(p.control_weights, controls[:, k] ** 2)
                + ca.dot(p.slack_weights, slacks[:, k] ** 2)
            )
        unknowns, unit = ca.veccat(x, u, s), ca.SX.sym("unit")
        nlp = {
            "x": unknowns,
            "p": ca.vertcat(given, unit),
            "f": cost / unit,
            "g": ca.vertcat(*gaps, *margins),
        }
        options = {"print_level": 0, "sb": "yes", "tol": 1e-8, "max_iter": 200}
        self._solver = ca.nlpsol("ipopt", "ipopt", nlp, {"ipopt": options, "print_time": False})
        self._ubg = np.r_[np.zeros(x.numel()), np.full(2 * s.numel(), np.inf)]

        def beside(control, other):
            return ca.veccat(
                ca.DM.ones(x.shape) * other, control * scale, ca.DM.ones(s.shape) * other
            )

        self._bounds = ca.Function(
            "bounds", [given], [beside(p.lower, -ca.inf), beside(p.upper, ca.inf)]
        )
        self._plan = ca.Function("plan", [unknowns, given], [controls])

        plan = ca.SX.sym("plan", *u.shape)
        clipped = ca.fmin(ca.fmax(plan, p.lower), p.upper)
        path, excess = [p.start], []
        for k in range(nodes):
            path.append(p.advance(path[-1], clipped[:, k], p.known[:, k]))
            value, bound = p.envelope(path[-1])
            excess.append(ca.fmax(ca.fabs(value) - bound, 0))
        point = ca.veccat(57.3 * ca.horzcat(*path[1:]), clipped * scale, 57.3 * ca.horzcat(*excess))
        self._point = ca.Function("point", [plan, given], [point])
        self._cost = ca.Function("cost", [unknowns, given], [cost])

    def cost(self, plan, given):
        """The cost of a plan, by simulating it."""
        return float(self._cost(self._point(plan, given), given))

    def optimum(self, guess, given):
        """The cost at which IPOPT converges from this plan, or NaN if it does not."""
        lower, upper = self._bounds(given)
        unit = max(self.cost(guess, given), 1e-6) / 100
        start = self._point(guess, given)
        found = self._solver(
            x0=start, p=np.r_[given, unit], lbx=lower, ubx=upper, lbg=0, ubg=self._ubg
        )
        if not self._solver.stats()["success"]:
            return np.nan
        return self.cost(self._plan(found["x"], given), given)
