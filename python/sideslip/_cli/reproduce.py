"""sideslip reproduce"""

from __future__ import annotations

import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sideslip._cli import common

if TYPE_CHECKING:
    from sideslip._papers.findings import Findings

_PAPERS = "mulia, omar, botes, jeong or elmi.  [default: all five]"
_MARKDOWN, _JSON = "claims.md", "claims.json"
_INDEX = "index.html"
_DRAWS = "Random draws of the inputs that a paper leaves open.  [default: 15 to 40, by the paper]"


def command(
    papers: Annotated[list[str] | None, typer.Argument(metavar="[PAPER]...", help=_PAPERS)] = None,
    output: Annotated[Path, common.output_option("DIR", "The folder for the results.")] = Path(
        "results/reproduce"
    ),
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1024, help="Processes. [default: all cores]"),
    ] = None,
    draws: Annotated[int | None, typer.Option(metavar="N", min=1, max=10_000, help=_DRAWS)] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Rerun the experiments of the papers, and test their claims."""
    from sideslip._base.processes import cores
    from sideslip._io.output import check_overwrite
    from sideslip._papers.catalogue import chosen, reproduce
    from sideslip._papers.experiments import ExperimentRunner
    from sideslip._report.reproduce import report_conclusions, report_paper, tally

    pages = {name: output / f"{name}.html" for name in chosen(papers or [])}
    drawn = [_INDEX, *(f"{paper}.{kind}" for paper in pages for kind in ("html", "png"))]
    for name in (_MARKDOWN, _JSON, *([] if no_report else drawn)):
        check_overwrite(output, [name])

    done = {}
    # No batch is large enough to repay starting more processes.
    with ExperimentRunner(workers or min(cores(), 16)) as runner:
        for name in pages:
            with common.progress_bar(name) as runner.progress:
                done[name] = reproduce(name, runner, draws)
            _show(done[name])
            _save(done, output)
        if not no_report:
            with common.progress_bar("Drawing") as runner.progress:
                runner.map(report_paper, {name: (name, done[name], pages[name]) for name in pages})
            report_conclusions(done, output / _INDEX)

    common.print_table(*tally(done))
    for name, findings in done.items():
        typer.echo()
        _line(name, findings.conclusion.claim)
        _line("", findings.conclusion.answer)
    typer.echo(f"\nClaims: {output / _MARKDOWN}")
    for page in () if no_report else (output / _INDEX, *pages.values()):
        typer.echo(f"Report: {page}")


def _save(done: dict[str, Findings], folder: Path) -> None:
    import json

    from sideslip._base.files import write_text
    from sideslip._io.output import SIGNATURE
    from sideslip._report.reproduce import markdown

    claims = [
        {
            "name": name,
            **c._asdict(),
            "share": c.share and c.share._asdict(),
            "by_choice": c.by_choice,
        }
        for name, found in done.items()
        for c in found.claims
    ]
    conclusions = [
        {
            "name": name,
            "claim": found.conclusion.claim,
            "verdict": found.conclusion.verdict,
            "answer": found.conclusion.answer,
            "evidence": [{"role": r, **share._asdict()} for r, share in found.conclusion.evidence],
        }
        for name, found in done.items()
    ]
    content = {"origin": SIGNATURE, "conclusions": conclusions, "claims": claims}
    write_text(folder / _MARKDOWN, f"<!-- {SIGNATURE} -->\n\n{markdown(done)}")
    write_text(folder / _JSON, json.dumps(content, indent=2) + "\n")


def _line(lead: str, text: str) -> None:
    width = max(min(shutil.get_terminal_size((100, 24)).columns, 120), 50)
    typer.echo(
        textwrap.fill(text, width, initial_indent=lead.ljust(22), subsequent_indent=" " * 22)
    )


def _show(findings: Findings) -> None:
    _line("Paper", findings.citation)
    for claim in findings.claims:
        _line(claim.marked_verdict, f"{claim.where}: {claim.claim}")
        draws = f"; agrees in {claim.share} draws" if claim.share else ""
        _line("", f"paper: {claim.paper}; ours: {claim.ours}{draws}")
        if claim.verdict != "agrees":
            _line("", claim.reason)
    typer.echo()
