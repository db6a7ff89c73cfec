"""From source files to Rumoca's DAE, in a process of its own."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sideslip._base.errors import BuildError, InputError, suggest
from sideslip._modelica import leaks, messages, modifiers, outline, reach, rewrite
from sideslip._modelica.audit import audit
from sideslip._modelica.dae import OTHER_COMPILER, Dae
from sideslip._modelica.instances import Library
from sideslip._modelica.sources import SourceFile, Sources
from sideslip._modelica.syntax import UnreadableError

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
    advice = suggest(name, [*models, *sources.unread_classes()] if "." in name else short)
    raise InputError(f"{main.path}: there is no class '{name}'. {advice}")


def _may_hold(file: SourceFile, name: str | None, root: str) -> bool:
    """Whether the file is on the way to class `name`, or may hold it as a class of `root`."""
    first = ".".join([*outline.within(file.text), outline.first_class(file.text)])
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
        library = Library(files)
        files = _prepared(files, library, name)
    except UnreadableError as error:
        _run([error.file], name)  # Rumoca's message says more.
        raise InputError(f"{error}: syntax error. Correct this line or the one before.") from None

    def attempt(hoists: Sequence[rewrite.Change]) -> tuple[list[SourceFile], dict[str, Any]]:
        staged = rewrite.changed(files, hoists)
        return staged, _run(staged, name)

    def first_that_compiles(ways: Sequence[rewrite.Change]) -> rewrite.Change:
        return next((way for way in ways[:-1] if "error" not in attempt([way])[1]), ways[-1])

    hoists = rewrite.hoists(files, name)
    staged, result = attempt([ways[0] for ways in hoists])
    if "error" in result and hoists:
        staged, result = attempt([])
        if "error" not in result:
            staged, result = attempt([first_that_compiles(ways) for ways in hoists])
    if "error" in result:
        removed = [found.name for file in library.parsed for found in file.classes]
        known = [*sources.unread_classes(), *removed]
        raise messages.explain(result["error"], staged, name, known, model.place)
    dae = Dae(result, staged, name, model.place)
    dae.links = audit(Library(staged).model(name), dae)
    return dae


def _prepared(files: list[SourceFile], library: Library, name: str) -> list[SourceFile]:
    """Only the classes that the model needs, in forms that Rumoca reads correctly."""
    original = library.model(name)
    modifiers.refuse_misspelt(original)
    while modifiers.split_records(original):
        original = library.model(name)
    modifiers.bracket_forwarded(original)
    leaks.refuse_leaks(original)
    meaning, needed = modifiers.meaning(original), reach.needed_classes(original)
    modifiers.restate(original)
    files = [
        file.edited(reach.edits(parser, needed))
        for file in files
        if (parser := library.parsed.get(file)) and needed.intersection(parser.classes)
    ]
    restated = Library(files).model(name)
    modifiers.refuse_changed(meaning, restated)
    return rewrite.prepare(leaks.complete_constructors(files, restated), name)


def _run(files: Sequence[SourceFile], name: str) -> dict[str, Any]:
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
        raise messages.syntax_error(result["syntax"], files)
    return result
