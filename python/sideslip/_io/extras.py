"""The libraries for binary logs and results, which the extra `logs` installs."""

from __future__ import annotations

import importlib
from types import ModuleType

from sideslip._base.errors import InputError


def import_extra(module: str, purpose: str) -> ModuleType:
    """The module, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which is part of Sideslip's extra "
            '"logs". In Sideslip\'s folder, run: pip install ".[logs]"'
        ) from None
