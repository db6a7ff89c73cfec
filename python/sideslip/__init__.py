"""Co-simulation of vehicle stability control with Modelica plants and Python controllers.

The names in `__all__` are the public interface; docs/guides/python.md describes them. Packages
whose names begin with an underscore are private and may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sideslip._base.errors import BuildError as BuildError
    from sideslip._base.errors import InputError as InputError
    from sideslip._base.errors import SideslipError as SideslipError
    from sideslip._base.errors import SideslipWarning as SideslipWarning
    from sideslip._base.errors import SimulationError as SimulationError
    from sideslip._blocks.block import Block as Block
    from sideslip._blocks.fields import Delay as Delay
    from sideslip._blocks.fields import Input as Input
    from sideslip._blocks.fields import Output as Output
    from sideslip._blocks.fields import Parameter as Parameter
    from sideslip._blocks.fields import State as State
    from sideslip._master.result import Result as Result
    from sideslip._master.system import System as System
    from sideslip._report.runs import report as report
    from sideslip._scenario.export import export_controller as export_controller
    from sideslip._scenario.export import export_plant as export_plant
    from sideslip._scenario.export import export_system as export_system
    from sideslip._signals import WHEELS as WHEELS
    from sideslip._study.assess.assessment import Assessment as Assessment
    from sideslip._study.assess.catalogue import assess as assess
    from sideslip._study.design import Design as Design
    from sideslip._study.design import design as design
    from sideslip._study.run import Run as Run
    from sideslip._study.run import run as run
    from sideslip._study.sweep.runner import sweep as sweep
    from sideslip._study.sweep.table import Sweep as Sweep
    from sideslip._vehicle.rig import Rig as Rig

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "_base.errors": "BuildError InputError SideslipError SideslipWarning SimulationError",
    "_blocks.block": "Block",
    "_blocks.fields": "Delay Input Output Parameter State",
    "_master.result": "Result",
    "_master.system": "System",
    "_report.runs": "report",
    "_scenario.export": "export_controller export_plant export_system",
    "_study.assess.assessment": "Assessment",
    "_study.assess.catalogue": "assess",
    "_study.design": "Design design",
    "_study.run": "Run run",
    "_vehicle.rig": "Rig",
    "_study.sweep.runner": "sweep",
    "_study.sweep.table": "Sweep",
    "_signals": "WHEELS",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'sideslip' has no attribute '{name}'")
    globals()[name] = getattr(importlib.import_module(f"sideslip.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
