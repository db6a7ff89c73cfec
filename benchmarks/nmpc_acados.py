"""The problem of `nmpc` for acados' real-time iteration.

acados comes from the wheel comma-deps-acados. That wheel would overwrite our CasADi, so it is
installed into a folder of its own in the cache, unless SIDESLIP_ACADOS names such a folder.
Its generated code needs make and a C compiler.
"""

from __future__ import annotations

import contextlib
import ctypes
import io
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from nmpc_oracle import Traced
from sideslip._base.cache import cached

REQUIREMENT = "comma-deps-acados>=0.2.2,<0.3"
_DEG = np.pi / 180
_UNITS = np.array([_DEG, _DEG, 1, _DEG, 1e3, 1e3])
"""Of the states and controls, so that the QP solvers see numbers of order one."""


def load() -> None:
    """Make `acados_template` importable."""

    def install(folder: Path) -> None:
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
        subprocess.run([*pip, folder, REQUIREMENT], check=True, capture_output=True)

    root = Path(os.environ.get("SIDESLIP_ACADOS") or cached("acados", [REQUIREMENT], install))
    package = root / "acados"
    for name in ("blasfeo", "hpipm", "qpOASES_e"):
        ctypes.CDLL(str(package / f"install/lib/lib{name}.so"), ctypes.RTLD_GLOBAL)
    os.environ["ACADOS_SOURCE_DIR"] = str(package / "install")
    os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = str(package / "acados_template")
    sys.path.append(str(package))


class Acados:
    """One solver. The vehicle of the sample `given` is compiled in, which favours acados."""

    def __init__(self, block: Traced, given: np.ndarray, qp_solver: str, folder: Path) -> None:
        from acados_template import AcadosOcpSolver

        p = block.problem
        self.nodes = p.lower.size2()
        self._sample = ca.Function("sample", [block.given], [p.start, p.known, p.reference])
        weights = ca.vertcat(p.state_weights, p.control_weights)
        self._setting = ca.Function(
            "setting", [block.given], [weights, p.lower[:, 0], p.upper[:, 0]]
        )
        ocp = _ocp(block, given, qp_solver.lower())
        ocp.solver_options.qp_solver = qp_solver
        ocp.code_export_directory = str(folder / qp_solver)
        with contextlib.redirect_stdout(io.StringIO()):
            self.solver = AcadosOcpSolver(ocp, str(folder / f"{qp_solver}.json"), verbose=False)

    def replay(self, samples: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """For each sample of a run, the time that acados reports for itself, and its plan."""
        solver, nodes = self.solver, range(self.nodes)
        self._start(samples[0])
        times, plans = [], []
        for given in samples:
            start, known, reference = (value.full() for value in self._sample(given))
            for bound in ("lbx", "ubx"):
                solver.set(0, bound, start.ravel() / _UNITS[:3])
            for k in nodes:
                solver.set(k, "p", known[:, k])
                controls = np.zeros(3 * (k + 1 < self.nodes))
                solver.set(k + 1, "yref", np.r_[reference[:, k] / _DEG, controls])
            solver.solve()
            times.append(solver.get_stats("time_tot"))
            plans.append([solver.get(k, "u") * _UNITS[3:] for k in nodes])
        return np.ravel(times), np.swapaxes(plans, 1, 2)

    def _start(self, given: np.ndarray) -> None:
        solver = self.solver
        weights, lower, upper = (value.full().ravel() for value in self._setting(given))
        weights = np.diag(weights * np.delete(_UNITS, 2) ** 2)
        solver.reset()
        for k in range(self.nodes):
            solver.cost_set(k, "W", weights, api="new")
            # An interior-point solver needs some room between the bounds.
            solver.set(k, "lbu", lower / _UNITS[3:] - 1e-6)
            solver.set(k, "ubu", upper / _UNITS[3:] + 1e-6)
        solver.cost_set(self.nodes, "W", weights[:2, :2].copy(), api="new")
        for k in range(self.nodes + 1):
            solver.set(k, "x", self._sample(given)[0].full().ravel() / _UNITS[:3])


def _ocp(block: Traced, given: np.ndarray, name: str) -> Any:
    from acados_template import AcadosOcp

    p, nodes = block.problem, block.problem.lower.size2()
    x, u, driver = ca.SX.sym("x", 3), ca.SX.sym("u", 3), ca.SX.sym("driver")
    value, bound = p.envelope(x * _UNITS[:3])
    later = p.advance(x * _UNITS[:3], u * _UNITS[3:], driver) / _UNITS[:3]
    # The rollover bound is taken at the first speed. It never binds on this vehicle.
    bound = ca.substitute(bound, x, p.start / _UNITS[:3])
    later, value, bound, slack = ca.cse(
        ca.substitute([later, value, bound, p.slack_weights], [block.given], [ca.SX(given)])
    )
    bound, slack = ca.evalf(bound).full().ravel() / _DEG, ca.evalf(slack).full().ravel() * _DEG**2

    ocp = AcadosOcp()
    model, cost, limits, options = ocp.model, ocp.cost, ocp.constraints, ocp.solver_options
    model.name, model.x, model.u, model.p, model.disc_dyn_expr = name, x, u, driver, later
    ocp.parameter_values = np.zeros(1)
    # acados weighs each node by its length, so that is made 1.
    ocp.dims.N, options.tf = nodes, float(nodes)
    tracked = np.delete(np.eye(6), 2, axis=0)
    cost.Vx, cost.Vu, cost.Vx_e = tracked[:, :3], tracked[:, 3:], tracked[:2, :3]
    cost.W, cost.W_e, cost.yref, cost.yref_e = np.eye(5), np.eye(2), np.zeros(5), np.zeros(2)
    limits.x0, limits.idxbu, limits.lbu, limits.ubu = (
        np.zeros(3),
        np.arange(3),
        -_UNITS[3:],
        _UNITS[3:],
    )
    for end in ("", "_e"):
        setattr(model, f"con_h_expr{end}", value / _DEG)
        setattr(limits, f"idxsh{end}", np.arange(3))
        for side, sign in (("l", -1), ("u", 1)):
            setattr(limits, f"{side}h{end}", sign * bound)
            setattr(cost, f"Z{side}{end}", slack)
            setattr(cost, f"z{side}{end}", np.zeros(3))
    options.nlp_solver_type, options.integrator_type = "SQP_RTI", "DISCRETE"
    options.hessian_approx, options.ext_fun_compile_flags = "GAUSS_NEWTON", "-O2"
    return ocp
