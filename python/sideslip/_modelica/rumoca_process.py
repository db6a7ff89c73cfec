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


def compile_class(folder: Path, name: str) -> dict[str, Any]:
    """The DAE with the names of the protected variables and the records, or else the errors."""
    import rumoca

    try:
        # Rumoca reads the file's neighbours too.
        model = rumoca.Session().load(folder / "0.mo", model=name)
        flat = model.to_dict("flat")
        return {
            "dae": model.to_dict("dae"),
            "protected": [key for key, entry in flat["variables"].items() if entry["is_protected"]],
            "records": list(flat["record_instances"]),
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
