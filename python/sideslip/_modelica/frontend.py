"""From source files to Rumoca's DAE, in a process of its own."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from sideslip._base.errors import BuildError, InputError, os_reason, suggest
from sideslip._modelica import outline
from sideslip._modelica.dae.storage import Dae, Json
from sideslip._modelica.errors import UnsupportedError
from sideslip._modelica.libraries import refuse_missing_library
from sideslip._modelica.rumoca_repairs import messages
from sideslip._modelica.rumoca_repairs.audit import audit
from sideslip._modelica.rumoca_repairs.instances import ClassTree
from sideslip._modelica.rumoca_repairs.sequence import compile_keeping_asserts, repaired_sources
from sideslip._modelica.rumoca_repairs.syntax import ParseError
from sideslip._modelica.sources import SourceFile, Sources

MAX_SECONDS = 300

_WRAPPER = "SideslipModified"


def choose_class(sources: Sources, name: str | None) -> outline.ClassOutline:
    """The class that `name` means. It may be the last parts of a name in the given file."""
    main = sources.main
    root = main.classes[0].name if main.classes else ""
    # Outlining all of a large library would take seconds.
    nearby = [file for file in sources.files if _may_hold(file, name, root) or file is main]
    known = {found.name: found for file in nearby for found in file.classes}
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
    run_rumoca([main], _WRAPPER)  # A syntax error would explain everything.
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
    short = {known[key].short_name for key in models}
    advice = suggest(name, [*models, *sources.unread_classes()] if "." in name else short)
    raise InputError(f"{main.path}: there is no class '{name}'. {advice}")


def _may_hold(file: SourceFile, name: str | None, root: str) -> bool:
    """Whether the file is on the way to class `name`, or may hold it as a class of `root`."""
    first = file.class_name
    if name and name.startswith(f"{root}.") and first.startswith(f"{root}."):
        return name.startswith(first.rpartition(".")[0])
    return "." not in first or first.startswith(f"{root}.") or (name or "").startswith(first)


def wrapper(name: str, modification: str) -> tuple[str, str]:
    """The name and text of a model that is class `name` with the modification applied."""
    return _WRAPPER, f"model {_WRAPPER}\n  extends {name}({modification});\nend {_WRAPPER};\n"


def compile_dae(sources: Sources, model: outline.ClassOutline, modification: str) -> Dae:
    """Run Rumoca on the class."""
    files, name = list(sources.files), model.name
    if modification:
        name, text = wrapper(name, modification)
        files.append(SourceFile(Path("<modification>"), text))
    try:
        library = ClassTree(files)
        files = repaired_sources(files, library, name)
    except ParseError as error:
        run_rumoca([error.file], name)  # Rumoca's message says more.
        raise InputError(f"{error}: syntax error. Correct this line or the one before.") from None

    staged, result = compile_keeping_asserts(files, name, run_rumoca)
    if "error" in result:
        refuse_missing_library(sources, model.name)
        removed = [found.name for file in library.parsed for found in file.classes]
        known = [*sources.unread_classes(), *removed]
        raise messages.explain(result["error"], staged, name, known, model.place)
    dae = Dae(result, staged, name, model.place)
    dae.aliases = audit(ClassTree(staged).model(name), dae)
    return dae


def run_rumoca(files: Sequence[SourceFile], name: str) -> Json:
    """Rumoca gets clean UTF-8 copies, named by their positions in `files`."""
    script = Path(__file__).with_name("rumoca_process.py")
    try:
        with tempfile.TemporaryDirectory(prefix="sideslip-") as folder:
            for index, file in enumerate(files):
                Path(folder, f"{index}.mo").write_bytes(file.text.encode("utf-8", "replace"))
            process = subprocess.run(
                [sys.executable, "-P", str(script), folder, name],
                # With MODELICAPATH, Rumoca would load all of those libraries a second time.
                env={key: value for key, value in os.environ.items() if key != "MODELICAPATH"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=MAX_SECONDS,
            )
            if process.returncode:
                log = process.stderr.decode("utf-8", "replace")
                raise messages.crash(files[0].path, process.returncode, log)
            text = Path(folder, "result.json").read_text(encoding="utf-8")
    except subprocess.TimeoutExpired:
        raise UnsupportedError(
            f"{files[0].path}: compiling took longer than the limit of {MAX_SECONDS} s",
            "Make the model smaller",
        ) from None
    except OSError as error:
        raise BuildError(
            f"{files[0].path}: cannot run the Modelica compiler ({os_reason(error)}). "
            "Check that the temporary folder can be written to and has space."
        ) from None
    result: Json = json.loads(text)
    if "syntax" in result:
        raise messages.syntax_error(result["syntax"], files)
    return result
