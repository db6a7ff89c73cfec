"""The problem linearised about a plan, solved by Riccati sweeps and block pivoting.

An active set says which controls sit on a bound (-1 or 1) and which soft bounds are
exceeded (1). For a given set, one backward and one forward sweep give the exact minimum and
show which entries are wrong. All of those are flipped at once while that helps, otherwise
one at a time, which cannot cycle (Judice and Pires, "A block principal pivoting algorithm
for large-scale strictly monotone linear complementarity problems").
"""

from __future__ import annotations

from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._control.nmpc.loops import Record, kernel, repeat, sweep
from sideslip._control.nmpc.problem import Problem

_DOUBLINGS = 5
_MAX_BLOCK_FAILURES = 3
"""Block flips that may fail to lower the number of wrong entries."""
_ROUNDING = 1e-9


class Linearised:
    """The quadratic programme of a problem of this one's size."""

    def __init__(self, problem: Problem) -> None:
        states, controls = problem.start.numel(), problem.lower.size1()
        tracked, bounds = problem.reference.size1(), problem.slack_weights.numel()
        self.node = Record(
            control=controls,
            lower=controls,
            upper=controls,
            a=(states, states),
            b=(states, controls),
            error=tracked,
            excess=bounds,
            slope=(bounds, states),
        )
        """One node. `error`, `excess` and its `slope` belong to the state at the node's end."""
        self.weights = Record(state=tracked, control=controls, slack=bounds)
        self._active = Record(control=controls, slack=bounds)
        self._gains = Record(coupling=(states, controls), gradient=controls, curvature=controls)
        self._states, self._tracked, self._controls = states, tracked, controls

    def node_cost(self) -> ca.SX:
        """The share of the cost at `node` itself."""
        return self._cost(self.node.control, self.node.error, self.node.excess)

    def active_set(self) -> ca.SX:
        """The set that is active at `node` itself."""
        n = self.node
        side = ca.if_else(n.control <= n.lower, -1, n.control >= n.upper)
        return self._active.pack(control=side, slack=n.excess > 0)

    def plan(self, nodes: ca.MX) -> ca.MX:
        """The controls about which `nodes` were linearised."""
        return nodes[: self._controls, :]

    def solve(
        self, nodes: ca.MX, active: ca.MX, weights: ca.MX, damping: ca.MX, max_sweeps: ca.MX
    ) -> tuple[ca.MX, ca.MX, ca.MX]:
        """The best controls, their cost (-inf if the sweeps ran out), and the sweeps taken.

        A change of the controls costs `damping` times their weights on top.
        """
        backward, forward, pivot_rule = self._backward(), self._forward(), _pivot_rule()
        size = self._states

        def pivot(
            progress: ca.MX, active: ca.MX, _: ca.MX, nodes: ca.MX, weights: ca.MX, damping: ca.MX
        ) -> list[ca.MX]:
            terminal = ca.MX.zeros(backward.size1_in(0))
            _, gains = sweep(backward, terminal, [nodes, active], [weights, damping], backward=True)
            origin = ca.vertcat(ca.MX.zeros(size + 2), progress[5])
            end, active, plan = sweep(forward, origin, [nodes, active, gains], [weights])
            return [pivot_rule(progress, end[size : size + 2]), active, plan]

        start = ca.vertcat(0, 0, 0, ca.inf, 0, ca.inf, max_sweeps)
        plan = ca.MX.zeros(self._controls, nodes.size2())
        progress, _, plan = repeat(
            "pivot", pivot, [start, active, plan], [nodes, weights, damping], _DOUBLINGS
        )
        return plan, progress[1], progress[2]

    def assess(self, nodes: ca.MX, weights: ca.MX) -> list[ca.MX]:
        """The plan's KKT residual, and what it pays for exceeding the soft bounds.

        The residual is the largest projected gradient of half the cost, by the adjoint sweep,
        with each control scaled so that its own cost is its square.
        """
        n, w = self.node, self.weights
        later = Record(residual=1, penalty=1, costate=self._states)
        costate = later.costate + self._gradient(n.excess > 0)
        step = n.control + n.b.T @ costate / w.control
        projected = ca.fmin(ca.fmax(step, n.control - n.upper), n.control - n.lower)
        earlier = later.pack(
            residual=ca.fmax(later.residual, ca.norm_inf(projected * ca.sqrt(w.control))),
            penalty=later.penalty + self._cost(0 * n.control, 0 * n.error, n.excess),
            costate=n.a.T @ costate,
        )
        adjoint = kernel("adjoint", [later.vector, n.vector, w.vector], [earlier])
        terminal = ca.MX.zeros(adjoint.size1_in(0))
        return ca.vertsplit(sweep(adjoint, terminal, [nodes], [weights], backward=True)[0][:2])

    def _cost(self, control: ca.SX, error: ca.SX, excess: ca.SX) -> ca.SX:
        w = self.weights
        return (
            ca.dot(w.control, control**2)
            + ca.dot(w.state, error**2)
            + ca.dot(w.slack, ca.fmax(excess, 0) ** 2)
        )

    def _gradient(self, exceeded: ca.SX) -> ca.SX:
        """Half the gradient of a node's cost in its end state."""
        n, w = self.node, self.weights
        return self._padded(w.state * n.error) + n.slope.T @ (w.slack * exceeded * n.excess)

    def _padded(self, tracked: ca.SX) -> ca.SX:
        return ca.vertcat(tracked, ca.SX.zeros(self._states - self._tracked))

    def _held(self, i: int) -> ca.SX:
        """The value of control i if it sits on a bound."""
        return ca.if_else(self._active.control[i] > 0, self.node.upper[i], self.node.lower[i])

    def _backward(self) -> ca.Function:
        """The cost to go, x'Px + 2p'x, one node earlier.

        The control weights are diagonal, so the controls can be minimised out one by one,
        and nothing needs factorising.
        """
        n, w, active = self.node, self.weights, self._active
        later = Record(P=(self._states, self._states), p=self._states)
        damping = ca.SX.sym("damping")
        penalty = n.slope.T @ ca.diag(w.slack * active.slack) @ n.slope
        hessian = _symmetric(later.P + ca.diag(self._padded(w.state)) + penalty)
        p = later.p + self._gradient(active.slack)
        couplings, gradients, curvatures = [], [], []
        for i in range(self._controls):
            coupling = hessian @ n.b[:, i]
            curvature = (1 + damping) * w.control[i] + ca.dot(n.b[:, i], coupling)
            gradient = w.control[i] * n.control[i] + ca.dot(n.b[:, i], p)
            free = active.control[i] == 0
            gain = free / curvature
            p = p + coupling * ((1 - free) * (self._held(i) - n.control[i]) - gain * gradient)
            hessian = _symmetric(hessian - (gain * coupling) @ coupling.T)
            couplings.append(coupling)
            gradients.append(gradient)
            curvatures.append(curvature)
        earlier = later.pack(P=_symmetric(n.a.T @ hessian @ n.a), p=n.a.T @ p)
        gains = self._gains.pack(
            coupling=ca.horzcat(*couplings),
            gradient=ca.vertcat(*gradients),
            curvature=ca.vertcat(*curvatures),
        )
        inputs = [later.vector, n.vector, active.vector, w.vector, damping]
        return kernel("backward", inputs, [earlier, gains])

    def _forward(self) -> ca.Function:
        """One node's controls, and its active set with up to `flips` wrong entries flipped."""
        n, w, active, gains = self.node, self.weights, self._active, self._gains
        carried = Record(change=self._states, cost=1, wrong=1, flips=1)
        change = n.a @ carried.change
        control, side = ca.SX.zeros(self._controls), ca.SX.zeros(self._controls)
        for i in reversed(range(self._controls)):
            gradient = gains.gradient[i] + ca.dot(gains.coupling[:, i], change)
            wanted = n.control[i] - gradient * (1 / gains.curvature[i])
            control[i] = ca.if_else(active.control[i] == 0, wanted, self._held(i))
            change = change + n.b[:, i] * (control[i] - n.control[i])
            # The margin favours the bound, so that rounding cannot flip an entry for ever.
            margin = _ROUNDING * (n.upper[i] - n.lower[i]) * ca.fabs(active.control[i])
            side[i] = ca.if_else(wanted < n.lower[i] + margin, -1, wanted > n.upper[i] - margin)
            side[i] = ca.if_else(n.lower[i] < n.upper[i], side[i], -1)
        excess = n.excess + n.slope @ change
        cost = carried.cost + self._cost(control, n.error + change[: self._tracked], excess)

        right = active.pack(control=side, slack=excess > 0)
        flipped, wrong = ca.SX(active.vector), carried.wrong
        for i in range(right.numel()):
            flipped[i] += (wrong < carried.flips) * (right[i] - active.vector[i])
            wrong = wrong + (right[i] != active.vector[i])
        later = carried.pack(change=change, cost=cost, wrong=wrong, flips=carried.flips)
        inputs = [carried.vector, n.vector, active.vector, gains.vector, w.vector]
        return kernel("forward", inputs, [later, flipped, control])


def _pivot_rule() -> ca.Function:
    """Whether the pivoting is done, and how many entries the next sweep may flip."""
    last = Record(done=1, cost=1, sweeps=1, fewest=1, failures=1, flips=1, max_sweeps=1)
    sweep = Record(cost=1, wrong=1)
    failures = (sweep.wrong >= last.fewest) * (last.failures + 1)
    stop = ca.logic_or(last.sweeps + 1 >= last.max_sweeps, sweep.cost != sweep.cost)
    progress = last.replace(
        done=ca.logic_or(sweep.wrong == 0, stop),
        cost=ca.if_else(sweep.wrong == 0, sweep.cost, -ca.inf),
        sweeps=last.sweeps + 1,
        fewest=ca.fmin(last.fewest, sweep.wrong),
        failures=failures,
        flips=ca.if_else(failures < _MAX_BLOCK_FAILURES, ca.inf, 1),
    )
    return kernel("pivot_rule", [last.vector, sweep.vector], [progress])


def _symmetric(matrix: ca.SX) -> ca.SX:
    """Only the upper triangle is computed."""
    return ca.triu2symm(ca.triu(matrix))
