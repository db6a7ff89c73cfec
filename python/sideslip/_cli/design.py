"""sideslip design"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from sideslip._cli import common


def command(
    scenario: common.ScenarioArgument,
    controller: common.ControllersOption = None,
    settings: common.SetOption = None,
    output: Annotated[Path | None, common.folder_option("_design")] = None,
    no_report: common.NoReportOption = False,
) -> None:
    """Show the delay margin, the other margins and the poles of a linear or your own controller."""
    import json

    from sideslip._base.files import write_text
    from sideslip._io.output import SIGNATURE, check_overwrite
    from sideslip._report.design import design_page, summary_rows
    from sideslip._study.design import design

    scenarios = common.per_controller(scenario, common.parse_overrides(settings), controller)
    first = next(iter(scenarios.values()))
    folder = common.results_folder(output, first, "_design")
    page, numbers = common.ReportFile(folder / "design.html", no_report), folder / "design.json"
    check_overwrite(folder, [numbers.name], first.files())
    with common.status("Designing"):
        designs = {name: design(loaded) for name, loaded in scenarios.items()}
        rows = summary_rows(list(designs.values()))
    for name, made in designs.items():
        for message in made.warnings:
            common.warn(f"{name}: {message}" if len(designs) > 1 else message)
    common.print_table(["", *designs], rows)

    content = {"about": SIGNATURE, "designs": {name: d.to_dict() for name, d in designs.items()}}
    page.remove_stale()
    write_text(numbers, json.dumps(content, indent=2, allow_nan=False) + "\n")
    page.finish(lambda path: design_page(designs).write(path), "Numbers", numbers)
