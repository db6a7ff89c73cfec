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


def command(
    papers: Annotated[list[str] | None, typer.Argument(metavar="[PAPER]...", help=_PAPERS)] = None,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the results.")
    ] = Path("results/reproduce"),
    workers: Annotated[
        int | None,
        typer.Option("--workers", metavar="N", min=1, max=1024, help="[default: all cores]"),
    ] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Rerun the experiments of the papers, and set each claim beside our result."""
    from sideslip._base.processes import cores
    from sideslip._io.output import check_overwrite
    from sideslip._papers.catalogue import chosen, reproduce
    from sideslip._papers.experiments import ExperimentRunner
    from sideslip._report.reproduce import report_paper, tally

    pages = {name: output / f"{name}.html" for name in chosen(papers or [])}
    check_overwrite(output, [_MARKDOWN])
    check_overwrite(output, [_JSON])
    check_overwrite(output, [] if no_report else [page.name for page in pages.values()])

    done = {}
    # No batch is large enough to repay starting more processes.
    with ExperimentRunner(workers or min(cores(), 16)) as runner:
        for name in pages:
            with common.progress_bar(name) as runner.progress:
                done[name] = reproduce(name, runner)
            _show(done[name])
            _save(done, output)
        if not no_report:
            with common.progress_bar("Drawing") as runner.progress:
                runner.map(report_paper, {name: (name, done[name], pages[name]) for name in pages})

    common.print_table(*tally(done))
    typer.echo(f"\nClaims: {output / _MARKDOWN}")
    for page in () if no_report else pages.values():
        typer.echo(f"Report: {page}")


def _save(done: dict[str, Findings], folder: Path) -> None:
    import json

    from sideslip._base.files import write_text
    from sideslip._io.output import SIGNATURE
    from sideslip._report.reproduce import markdown

    claims = [{"name": name, **c._asdict()} for name, found in done.items() for c in found.claims]
    write_text(folder / _MARKDOWN, f"<!-- {SIGNATURE} -->\n\n{markdown(done)}")
    write_text(folder / _JSON, json.dumps({"origin": SIGNATURE, "claims": claims}, indent=2) + "\n")


def _show(findings: Findings) -> None:
    width = min(shutil.get_terminal_size((100, 24)).columns, 120)

    def line(lead: str, text: str) -> None:
        first, rest = lead.ljust(18), " " * 18
        typer.echo(
            textwrap.fill(text, max(width, 50), initial_indent=first, subsequent_indent=rest)
        )

    typer.echo(f"{textwrap.fill(findings.citation, width)}\n")
    for claim in findings.claims:
        line(claim.verdict, f"{claim.where}: {claim.claim}")
        line("", f"paper: {claim.paper}; ours: {claim.ours}")
        if claim.verdict != "agrees":
            line("", claim.reason)
    typer.echo()
