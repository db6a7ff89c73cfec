"""The manoeuvres by name: every class in `manoeuvres` that is marked `@built_in`."""

from __future__ import annotations

import importlib
import pkgutil

from sideslip._vehicle import manoeuvres
from sideslip._vehicle.manoeuvre import BUILT_IN

for _module in pkgutil.iter_modules(manoeuvres.__path__):
    importlib.import_module(f"{manoeuvres.__name__}.{_module.name}")

MANOEUVRES = dict(sorted(BUILT_IN.items(), key=lambda item: (item[0] != "straight", item[0])))
