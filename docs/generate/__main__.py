"""`python docs/generate` rewrites what is made from the code. `--check` only compares."""

from __future__ import annotations

import json
import sys
from pathlib import Path

import api
import json_schema
import keys
from tutorial_notebook import notebook

ROOT = Path(__file__).parents[2]
NOTICE = "<!-- Made from the code by `python docs/generate`. Do not edit. -->"


def generated() -> dict[Path, str]:
    """The text of each file."""
    pages = {
        "api": api.api_page(),
        "commands": api.commands_page(),
        "scenario-keys": keys.scenario_page(),
        "vehicle-keys": keys.vehicle_page(),
        "manoeuvre-keys": keys.manoeuvres_page(),
        "controller-keys": keys.controllers_page(),
        "signals": keys.signals_page(),
        "metrics": keys.metrics_page(),
    }
    files = {
        ROOT / "docs" / "reference" / f"{name}.md": "\n\n".join([next(blocks), NOTICE, *blocks])
        + "\n"
        for name, blocks in pages.items()
    }
    for name, schema in (("scenario", json_schema.scenario()), ("vehicle", json_schema.vehicle())):
        files[ROOT / "schemas" / f"{name}.schema.json"] = json.dumps(schema, indent=1) + "\n"
    tutorial = notebook((ROOT / "docs" / "tutorial.md").read_text("utf-8"))
    return files | {ROOT / "docs" / "tutorial.ipynb": json.dumps(tutorial, indent=1) + "\n"}


def main() -> int:
    stale = {
        path: text
        for path, text in generated().items()
        if not path.exists() or path.read_text("utf-8") != text
    }
    if "--check" in sys.argv:
        for path in stale:
            print(f"{path.relative_to(ROOT)} is out of date. Run: python docs/generate")
        return bool(stale)
    for path, text in stale.items():
        path.write_text(text, "utf-8", newline="\n")
    return 0


sys.exit(main())
