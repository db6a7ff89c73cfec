"""The manoeuvres by name: every class in this package that is marked `@built_in`."""

from __future__ import annotations

import importlib
from pathlib import Path

from sideslip._vehicle.manoeuvre import BUILT_IN

for _file in Path(__file__).parent.glob("[!_]*.py"):
    importlib.import_module(f"{__package__}.{_file.stem}")

MANOEUVRES = dict(sorted(BUILT_IN.items(), key=lambda item: (item[0] != "straight", item[0])))
