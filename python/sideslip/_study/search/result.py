"""What the results of `falsify` and `tune` share."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sideslip._base.errors import InputError, message_kinds
from sideslip._base.files import write_text
from sideslip._display import Displayable
from sideslip._io.output import SIGNATURE, with_checksum, write_json
from sideslip._scenario.load import Scenario
from sideslip._scenario.resolved import resolve
from sideslip._scenario.stored import stored
from sideslip._study.assess.assessment import Row
from sideslip._study.search.evaluator import Evaluation, Evaluator
from sideslip._study.search.problem import TABLE_FILE, SearchProblem
from sideslip._study.sweep.keys import key_info
from sideslip._study.sweep.table import write_table
from sideslip._study.sweep.values import cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SearchResult(Displayable):
    """The fields that `Falsification` and `Tuning` document."""

    name: str
    controller: str
    required: list[str]
    ranges: dict[str, str]
    seed: int
    runs: int
    reused: int
    failed: int
    history: list[Row]
    units: dict[str, str]
    warnings: list[str]
    _scenario: Scenario
    _descriptions: dict[str, str]

    def plot(self) -> Figure:
        """Draw the margin or the objective of each case, in the order of the search.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its ``savefig``.
        """
        return self._figure()

    def _save(self, path: Path) -> None:
        """Write the table of runs beside `path`, and the rest but the signals to it as JSON."""
        names = list(dict.fromkeys(name for row in self.history for name in row))
        write_table(path.with_name(TABLE_FILE), names, self.history)
        left_out = ("history", "results", "_scenario", "_descriptions")
        content = {"origin": SIGNATURE} | {k: v for k, v in vars(self).items() if k not in left_out}
        write_json(path, content, cell)


def given_scenario(result: SearchResult) -> Scenario:
    """The scenario as the user gave it."""
    return result._scenario


def key_description(result: SearchResult, key: str) -> str:
    """What a key means, if its declaration says so."""
    return result._descriptions.get(key, "")


def shared_fields(problem: SearchProblem, evaluator: Evaluator) -> dict[str, Any]:
    """Those fields of a `SearchResult` that follow from the problem and its runs."""
    evaluations = list(evaluator.evaluations.values())
    errors = [evaluation.error for evaluation in evaluations if evaluation.error]
    warnings = []
    if errors:
        warnings.append(
            f"{len(errors)} of {len(evaluations)} cases failed to run, so nothing is known of "
            f"them. The first: {errors[0]}"
        )
    for text, count in message_kinds(w for e in evaluations for w in e.warnings).most_common(5):
        warnings.append(f"{count} of {len(evaluations)} cases warned: {text}")
    return {
        "name": problem.base.name,
        "_scenario": problem.base,
        "_descriptions": {k: key_info(problem.resolved, k).description for k in problem.units},
        "controller": problem.resolved.controller_name,
        "required": [requirement.text for requirement in problem.requirements],
        "seed": problem.seed,
        "runs": evaluator.runs,
        "reused": evaluator.executor.reused,
        "failed": len(errors),
        "units": problem.units,
        "warnings": warnings,
    }


def verdicts(evaluator: Evaluator, evaluation: Evaluation) -> list[Row]:
    """A row for each requirement; none for a case that failed to run."""
    judged = (evaluation.limits, evaluation.margins, evaluation.holds)
    return [
        {
            "requirement": requirement.text,
            "metric": requirement.metric,
            "value": evaluation.metrics[requirement.metric],
            "relation": requirement.relation,
            "limit": limit,
            "margin": margin,
            "passed": holds,
        }
        for requirement, limit, margin, holds in zip(evaluator.requirements, *judged, strict=False)
    ]


def write_scenario(path: Path, scenario: Scenario, remarks: Sequence[str]) -> None:
    """Write a scenario that runs from any folder: as short as it was written, if that is exact."""
    import tomli_w

    try:
        toml = tomli_w.dumps(scenario.data)
        with_moved_folder = dataclasses.replace(scenario, folder=Path(scenario.folder.anchor))
        resolve(with_moved_folder)
    except (TypeError, InputError):
        kept = {k: v for k, v in scenario.data.items() if k in ("controllers", "assess", "sweep")}
        toml = tomli_w.dumps(stored(resolve(scenario)) | kept)
    lines = ("".join(c if c.isprintable() else " " for c in remark) for remark in remarks)
    write_text(path, with_checksum("".join(f"# {line}\n" for line in lines) + "\n" + toml))
