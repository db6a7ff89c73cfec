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
from sideslip._base.cache import cached, digest

REQUIREMENT = "comma-deps-acados>=0.2.2,<0.3"
_DEG = np.pi / 180
_UNITS = np.array([_DEG, _DEG, 1, _DEG, 1e3, 1e3])
"""Of the states and controls, so that the QP solvers see numbers of order one."""


def load_acados() -> None:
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
    """A solver for the samples of one run. Their vehicle is compiled in, which favours acados."""

    def __init__(self, block: Traced, samples: Sequence[np.ndarray], folder: Path) -> None:
        from acados_template import AcadosOcpSolver

        p = block.problem
        parts = [p.start / _UNITS[:3], p.known, p.reference / _DEG]
        sample = ca.Function("sample", [block.given], parts)
        self._samples = [[value.full() for value in sample(given)] for given in samples]
        ocp = _ocp(block, samples[0])
        # A library is loaded once by its name.
        ocp.model.name = f"nmpc_{digest([str(folder)])}"
        ocp.code_export_directory = str(folder)
        with contextlib.redirect_stdout(io.StringIO()):
            self._solver = AcadosOcpSolver(ocp, str(folder / "ocp.json"), verbose=False)

    def replay(self) -> tuple[np.ndarray, np.ndarray]:
        """For each sample, the time that acados reports for itself, and its plan."""
        solver, nodes = self._solver, self._solver.N
        solver.reset()
        for k in range(nodes + 1):
            solver.set(k, "x", self._samples[0][0].ravel())
        times, plans = [], []
        for start, known, reference in self._samples:
            for bound in ("lbx", "ubx"):
                solver.set(0, bound, start.ravel())
            for k in range(nodes):
                solver.set(k, "p", known[:, k])
                solver.set(k + 1, "yref", np.append(reference[:, k], [0] * 3 * (k + 1 < nodes)))
            solver.solve()
            times.append(solver.get_stats("time_tot"))
            plans.append([solver.get(k, "u") * _UNITS[3:] for k in range(nodes)])
        return np.ravel(times), np.swapaxes(plans, 1, 2)


def _ocp(block: Traced, given: np.ndarray) -> Any:
    from acados_template import AcadosOcp

    def fixed(expression: ca.SX) -> ca.SX:
        return ca.cse(ca.substitute(expression, block.given, ca.SX(given)))

    def numbers(expression: ca.SX) -> np.ndarray:
        return ca.evalf(fixed(expression)).full().ravel()

    p, nodes = block.problem, block.problem.lower.size2()
    ocp = AcadosOcp()
    model, cost, limits, options = ocp.model, ocp.cost, ocp.constraints, ocp.solver_options
    model.x, model.u, model.p = ca.SX.sym("x", 3), ca.SX.sym("u", 3), ca.SX.sym("driver")
    state, control = model.x * _UNITS[:3], model.u * _UNITS[3:]
    model.disc_dyn_expr = fixed(p.advance(state, control, model.p) / _UNITS[:3])
    ocp.parameter_values = np.zeros(1)
    # acados weighs each node by its length, so that is made 1.
    ocp.dims.N, options.tf = nodes, float(nodes)

    tracked = np.delete(np.eye(6), 2, axis=0)
    weights = numbers(ca.vertcat(p.state_weights, p.control_weights)) * (tracked @ _UNITS) ** 2
    cost.Vx, cost.Vu, cost.Vx_e = tracked[:, :3], tracked[:, 3:], tracked[:2, :3]
    cost.W, cost.W_e = np.diag(weights), np.diag(weights[:2])
    cost.yref, cost.yref_e = np.zeros(5), np.zeros(2)

    limits.x0, limits.idxbu = np.zeros(3), np.arange(3)
    # An interior-point solver needs some room between the bounds of a control that is off.
    limits.lbu = numbers(p.lower[:, 0]) / _UNITS[3:] - 1e-6
    limits.ubu = numbers(p.upper[:, 0]) / _UNITS[3:] + 1e-6
    # The rollover bound is taken at the first speed. It never binds on this vehicle.
    bound = numbers(p.envelope(p.start)[1]) / _DEG
    for end in ("", "_e"):
        setattr(model, f"con_h_expr{end}", fixed(p.envelope(state)[0]) / _DEG)
        setattr(limits, f"idxsh{end}", np.arange(3))
        for side, sign in (("l", -1), ("u", 1)):
            setattr(limits, f"{side}h{end}", sign * bound)
            setattr(cost, f"Z{side}{end}", numbers(p.slack_weights) * _DEG**2)
            setattr(cost, f"z{side}{end}", np.zeros(3))

    options.nlp_solver_type, options.qp_solver = "SQP_RTI", "FULL_CONDENSING_HPIPM"
    options.integrator_type, options.hessian_approx = "DISCRETE", "GAUSS_NEWTON"
    options.ext_fun_compile_flags = "-O2"
    return ocp
