"""Stands in for `casadi`, and imports it on first use. A run of a cached FMU never does."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # Tools such as inspect and pickle probe every loaded module.
        raise AttributeError(name)
    import casadi

    return getattr(casadi, name)
