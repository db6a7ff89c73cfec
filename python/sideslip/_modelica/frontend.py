"""From source files to Rumoca's DAE, with Rumoca's errors put in the user's terms."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sideslip._base.errors import BuildError, InputError, suggest
from sideslip._modelica import outline
from sideslip._modelica.dae import OTHER_COMPILER, Dae
from sideslip._modelica.sources import SourceFile, Sources

MAX_SECONDS = 300

_WRAPPER = "SideslipModified"
_STAGED = re.compile(r"[^\s\[`'\"]*\b(\d+)\.mo\b")


def choose_class(sources: Sources, name: str | None) -> outline.ClassOutline:
    """The class that `name` means. It may be the last parts of a name in the given file."""
    main = sources.main
    root = main.classes[0].name if main.classes else ""
    known = {found.name: found for file in sources.files for found in file.classes}
    own = {found.name for found in main.classes}
    if main.path.name == "package.mo":
        own |= {key for key in known if key.startswith(f"{root}.")}
    models = sorted(key for key in own if known[key].is_model)
    if name is None:
        # A model's own replaceable or local models are not candidates.
        fitting = [key for key in models if key.rpartition(".")[0] not in models]
    else:
        fitting = [name] if name in known else [key for key in own if key.endswith(f".{name}")]
    if len(fitting) == 1 and known[fitting[0]].is_model:
        return known[fitting[0]]
    _run([main], _WRAPPER)  # A syntax error would explain everything.
    if len(fitting) == 1:
        found = known[fitting[0]]
        kind = f"partial {found.kind}" if found.partial else found.kind
        problem = f"'{found.name}' is a {kind}, not a model that can be simulated."
        raise InputError(f"{main.path}: {problem} {suggest('', models)}")
    if fitting:
        raise InputError(
            f"{main.path}: there are several models; name one with --model. {suggest('', fitting)}"
        )
    if name is None:
        raise InputError(f"{main.path}: there is no model here. Check that it is the right file.")
    short = {key.rpartition(".")[2] for key in models}
    advice = suggest(name, models if "." in name else short)
    raise InputError(f"{main.path}: there is no class '{name}'. {advice}")


def wrapper(name: str, modification: str) -> tuple[str, str]:
    """The name and text of a model that is class `name` with the modification applied."""
    return _WRAPPER, f"model {_WRAPPER}\n  extends {name}({modification});\nend {_WRAPPER};\n"


def compile_dae(sources: Sources, model: outline.ClassOutline, modification: str) -> Dae:
    """Run Rumoca on the class."""
    files, name = list(sources.files), model.name
    home = next(file for file in files if any(found is model for found in file.classes))
    place = f"{home.path}:{model.line}"
    if modification:
        name, text = wrapper(name, modification)
        files.append(SourceFile(Path("<modification>"), text))
    result = _run(files, name)
    if "error" in result:
        raise InputError(_explain(result["error"], files, model, place))
    return Dae(result["dae"], [file.path for file in files], set(result["protected"]), place)


def _run(files: Sequence[SourceFile], name: str) -> dict[str, Any]:
    """Rumoca gets clean UTF-8 copies, named by their positions in `files`."""
    script = Path(__file__).with_name("rumoca_process.py")
    try:
        with tempfile.TemporaryDirectory(prefix="sideslip-") as folder:
            for index, file in enumerate(files):
                Path(folder, f"{index}.mo").write_bytes(file.text.encode("utf-8", "replace"))
            process = subprocess.run(
                [sys.executable, "-P", str(script), folder, name],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=MAX_SECONDS,
            )
            if process.returncode:
                raise _crash(files[0].path, process)
            text = Path(folder, "result.json").read_text(encoding="utf-8")
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{files[0].path}: compiling took longer than the limit of {MAX_SECONDS} s. "
            f"Make the model smaller, {OTHER_COMPILER}."
        ) from None
    except OSError as error:
        raise BuildError(
            f"{files[0].path}: cannot run the Modelica compiler ({error.strerror or error}). "
            "Check that the temporary folder can be written to and has space."
        ) from None
    result: dict[str, Any] = json.loads(text)
    if "syntax" in result:
        raise InputError(_syntax_error(result["syntax"], files))
    return result


def _crash(path: Path, process: subprocess.CompletedProcess[bytes]) -> Exception:
    log = process.stderr.decode("utf-8", "replace").strip()
    if process.returncode == -11 or "overflowed its stack" in log or "memory allocation" in log:
        return InputError(
            f"{path}: the model is too large or too deeply nested for the Modelica compiler. "
            "Check the array sizes, split long expressions, and look for a class or function "
            "that refers to itself."
        )
    last = log.rpartition("\n")[2].removeprefix("pyo3_runtime.PanicException: ")
    return BuildError(
        f"{path}: the Modelica compiler stopped ({last or f'status {process.returncode}'}). "
        f"Simplify the model, {OTHER_COMPILER}."
    )


def _syntax_error(report: str, files: Sequence[SourceFile]) -> str:
    found = re.search(r"\N{MULTIPLICATION SIGN} (.*?)\n\s*╭─\[.*?(\d+)\.mo:(\d+):", report, re.S)
    if not found:
        return f"{files[0].path}: syntax error. {' '.join(report.split())[:300]}"
    file, line = files[int(found[2])], int(found[3])
    quoted = file.text.split("\n")[line - 1].strip()[:100]
    problem = " ".join(found[1].replace("│", "").split())[:300]
    return (
        f"{file.path}:{line}: syntax error: {problem}, in `{quoted}`. "
        "Correct this line or the end of the one before."
    )


def _explain(
    message: str, files: Sequence[SourceFile], model: outline.ClassOutline, place: str
) -> str:
    problem = message.partition("\nRelated failures")[0]
    problem = re.sub(r"^(\w+ failed: )?\S+ (failed in \w+|could not be compiled): ", "", problem)
    if counts := re.match(r"unbalanced model: (\d+) equations, (\d+) unknowns", problem):
        remedy = "Add" if int(counts[1]) < int(counts[2]) else "Remove"
        return (
            f"{place}: {model.name} is unbalanced: it has {counts[1]} equations for {counts[2]} "
            f"unknowns. {remedy} equations until the two agree; declare as `input` or `parameter` "
            "what is given from outside."
        )
    if located := re.search(r" \[[^\[\]]*?(\d+)\.mo:(\d+):\d+\]", problem):
        place = f"{files[int(located[1])].path}:{located[2]}"
        problem = problem.replace(located[0], "")
    elif quoted := re.search(r"[`']([A-Za-z_][\w.]*)", problem):
        place = _first_use(quoted[1], files) or place
    problem = _STAGED.sub(lambda match: files[int(match[1])].path.name, problem)[:600].rstrip(".")
    return f"{place}: {problem}. {_remedy(problem, files)}"


def _first_use(name: str, files: Sequence[SourceFile]) -> str | None:
    """Many of Rumoca's errors have a name but no place."""
    wanted = [word for word, _ in outline.tokens(name)]
    for file in files:
        scanned = list(outline.tokens(file.text)) if wanted[-1] in file.text else []
        for at, (word, line) in enumerate(scanned):
            if word == wanted[0] and [w for w, _ in scanned[at : at + len(wanted)]] == wanted:
                return f"{file.path}:{line}"
    return None


def _remedy(problem: str, files: Sequence[SourceFile]) -> str:
    missing = re.search(r"(?:unresolved|not found)[^`']*[`']([\w.]+)", problem)
    if not missing or "Flat" in problem:
        return f"Change the model, {OTHER_COMPILER}."
    head, dot, _ = missing[1].partition(".")
    declared = {found.name for file in files for found in file.classes}
    if dot and not any(name.rpartition(".")[2] == head for name in declared):
        return f"If '{head}' is a library, add the folder that holds it to MODELICAPATH."
    nearby = declared if dot else outline.mentioned(files[0].text)
    advice = suggest(missing[1], nearby - {missing[1]})
    return advice if advice.startswith("Did") else "Declare it, or correct the name."
