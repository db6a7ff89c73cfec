"""The papers by name. Each is a module here with `DRAWS` and `reproduce(runner, draws)`."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from sideslip._base.errors import InputError, suggest

if TYPE_CHECKING:
    from sideslip._papers.experiments import ExperimentRunner
    from sideslip._papers.findings import Findings

PAPERS = ("mulia", "omar", "botes", "jeong", "elmi")


def chosen(names: list[str]) -> list[str]:
    """The papers of these names, each once; all for none."""
    for name in names:
        if name.lower() not in PAPERS:
            raise InputError(f"unknown paper {name!r:.80}. {suggest(name, PAPERS)}")
    return list(dict.fromkeys(name.lower() for name in names or PAPERS))


def reproduce(paper: str, runner: ExperimentRunner, draws: int | None = None) -> Findings:
    """Rerun a paper's experiments, with our inputs and with so many random draws of them."""
    module = importlib.import_module(f"{__package__}.{paper}")
    return module.reproduce(runner, draws or module.DRAWS)
