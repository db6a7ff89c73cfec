"""The script that runs Rumoca: `python rumoca_process.py FOLDER CLASS`.

It has a process of its own, so that a crash or an endless loop in the compiler becomes a message.
It compiles the .mo files in FOLDER and writes FOLDER/result.json.
"""

from __future__ import annotations

import contextlib
import json
import sys
from pathlib import Path
from typing import Any

MAX_MEMORY = 4 << 30

Json = dict[str, Any]


def compile_class(folder: Path, name: str) -> Json:
    """The DAE with what only the flat model tells, or else the errors."""
    import rumoca

    try:
        # Rumoca reads the file's neighbours too.
        model = rumoca.Session().load(folder / "0.mo", model=name)
        flat = model.to_dict("flat")
        return {
            "dae": model.to_dict("dae"),
            "protected": [key for key, entry in flat["variables"].items() if entry["is_protected"]],
            "records": list(flat["record_instances"]),
            "origins": {key: origins(entry) for key, entry in flat["variables"].items()},
        }
    except BaseException as error:  # A Rust panic is no Exception.
        message = str(error)
    # Only this second look gives the place of a syntax error.
    for path in sorted(folder.glob("*.mo")):
        if f"{path.name} [" in message:
            for finding in rumoca.validate(path):
                if finding.level == "error" and "╭─[" in finding.message:
                    return {"syntax": finding.message}
    return {"error": message}


def origins(variable: Json) -> Json:
    """Where in the source a variable and each of its attributes came from."""
    return {
        "declaration": {"span": variable["source_span"]},
        "fixed": variable["fixed"],
        "unit": variable["unit"],
        **{key: parts(variable[key]) for key in ("binding", "start", "min", "max", "nominal")},
    }


def parts(expression: object) -> list[Json]:
    """The place of each part of an expression, with its name if it is a variable."""
    found, queue = [], [expression]
    for node in queue:
        if isinstance(node, list):
            queue += node
        elif isinstance(node, dict):
            if "span" in node:
                name = node["name"]["name"] if "subscripts" in node and "name" in node else ""
                found.append({"span": node["span"], "name": name})
            queue += (value for key, value in node.items() if key not in ("name", "span"))
    return found


def main() -> None:
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY, MAX_MEMORY))
    folder = Path(sys.argv[1])
    result = compile_class(folder, sys.argv[2])
    (folder / "result.json").write_text(json.dumps(result), encoding="utf-8")


if __name__ == "__main__":
    main()
