"""Handing a Model Exchange FMU, and the CVODE that FMPy ships, to c/solver.c."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from ctypes import byref, c_double, c_int, c_size_t, c_void_p
from functools import cache

from sideslip._base.errors import InputError, SimulationError
from sideslip._master import native
from sideslip._master.fmu_info import FmuVariable
from sideslip._master.instance import Instance

TOLERANCE = 1e-8
"""Tight, because the solver starts afresh whenever an input changes. An FMU may ask for less."""
EVENT_RESOLUTION = 1e-3
"""OpenModelica gives a condition such as `time > a and time < b` one indicator of -1 or 1, and no
time event. Only a short step, in seconds, finds the pulse."""

_SUNDIALS = """
    SUNContext_Create SUNContext_ClearErrHandlers SUNContext_PushErrHandler SUNContext_Free
    N_VNew_Serial N_VGetArrayPointer N_VDestroy SUNDenseMatrix SUNMatDestroy SUNLinSol_Dense
    SUNLinSolFree CVodeCreate CVodeInit CVodeReInit CVodeSetUserData CVodeSVtolerances
    CVodeRootInit CVodeSetLinearSolver CVodeSetNoInactiveRootWarn CVodeSetMaxHnilWarns
    CVodeSetMaxErrTestFails CVodeSetMaxConvFails CVodeSetMaxStep CVodeSetStopTime CVode CVodeFree
"""
_FUNCTIONS = (
    "SetTime",
    "SetContinuousStates",
    "GetContinuousStates",
    "GetNominalsOfContinuousStates",
    "GetDerivatives",
    "GetEventIndicators",
    "EnterEventMode",
    "EnterContinuousTimeMode",
    "CompletedIntegratorStep",
    "NewDiscreteStates",
)
_IN_FMI3 = {
    "GetDerivatives": "GetContinuousStateDerivatives",
    "NewDiscreteStates": "UpdateDiscreteStates",
}


class _Model(ctypes.Structure):
    _fields_ = (
        *native.fields(c_void_p, "instance token"),
        ("functions", c_void_p * len(_FUNCTIONS)),
        *native.fields(c_size_t, "states indicators inputs"),
        *native.fields(c_double, "start tolerance max_step"),
        ("version", c_int),
    )


@cache
def _sundials() -> ctypes.Array[c_void_p]:
    from fmpy.sundials import libraries

    loaded = [value for value in vars(libraries).values() if isinstance(value, ctypes.CDLL)]
    found = ((getattr(lib, name, None) for lib in loaded) for name in _SUNDIALS.split())
    addresses = [native.address_of(next(filter(None, functions))) for functions in found]
    return (c_void_p * len(addresses))(*addresses)


def start_solver(
    instance: Instance, inputs: Sequence[FmuVariable], start: float, step: float
) -> None:
    """Give a solver to an instance that has just left initialisation mode.

    `inputs` are those that the loop will set, and `step` is the communication step.
    """
    info = instance.info
    try:
        sundials = _sundials()
    except OSError as error:
        raise InputError(
            f"{info.path}: a Model Exchange FMU needs FMPy's CVODE, which does not load on this "
            f"machine ({error}). Export the FMU for Co-Simulation."
        ) from None
    states, indicators = instance.states, instance.indicators
    names = _IN_FMI3 if info.version == 3 else {}
    default_tolerance = info.tolerance if 0 < (info.tolerance or 0) < TOLERANCE else TOLERANCE
    model = _Model(
        instance.pointer,
        instance.token,
        tuple(instance.library.address(names.get(name, name)) for name in _FUNCTIONS),
        states,
        indicators,
        sum(map(instance.component.size, inputs)),
        start,
        instance.component.tolerance or default_tolerance,
        max(EVENT_RESOLUTION, step / 100) if info.is_from_openmodelica and indicators else 0.0,
        info.version,
    )
    solver = native.loop().solver_create(sundials, byref(model))
    if not solver:
        raise SimulationError(
            f"{info.path}: no memory for a solver of {states.value} states. "
            "Export the FMU for Co-Simulation.",
            component=instance.component.name,
        )
    instance.solver = solver
    instance.check(native.loop().solver_begin(solver), "to initialise", start)
