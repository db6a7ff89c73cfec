"""Everything that a run depends on: to tell whether a row still holds, and to ship it."""

from __future__ import annotations

import ast
import contextlib
import hashlib
import json
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from sideslip._base.cache import digest, source_digest
from sideslip._base.errors import InputError
from sideslip._base.files import shipped
from sideslip._base.text import read_text, unreadable
from sideslip._blocks.loading import local_modules
from sideslip._modelica.sources import Sources
from sideslip._scenario.load import Scenario
from sideslip._scenario.paths import exists

_PACKAGES = ("_base", "_io", "_fmu", "_modelica", "_blocks", "_master", "_vehicle", "_control",
             "_scenario", "_study")  # fmt: skip
_QUOTED = re.compile(r"""(?=["']([^"'\n]{1,200}\.\w{2,6})["'])""")
_MENTIONS = {
    ".toml": (".toml",),
    ".ssd": (".fmu", ".ssv", ".ssm", ".ssd", ".ssp"),
    ".py": (".npy", ".npz", ".mat", ".onnx", ".pt", ".pth", ".pkl", ".joblib",
            ".json", ".toml", ".yaml", ".csv"),
}  # fmt: skip
"""The kinds of file that each kind may name in turn."""
_CLASS_TAG = re.compile(rb"\x8c\x20[0-9a-f]{32}")


@cache
def product_digest() -> str:
    """Our code, models and vehicles: a row of another release is not reused."""
    data = [*shipped("modelica").rglob("*.mo"), *shipped("scenarios").glob("vehicles/*.toml")]
    return digest([source_digest(*_PACKAGES), *(path.read_bytes() for path in sorted(data))])


def mirrored(mirror: Path, path: str) -> Path:
    """Where the copy of a file lies. Relative paths between files keep their meaning."""
    parts = PureWindowsPath(os.path.normpath(path)).parts  # It takes either kind of slash.
    return mirror.joinpath(re.sub(r"\W", "", parts[0]), *parts[1:]) if parts else mirror


class Inputs:
    """The files and Python objects that the runs of one sweep name."""

    def __init__(self) -> None:
        self._trees: dict[Path, str] = {}
        self._files: dict[Path, tuple[tuple[int, int], str]] = {}
        self._objects: dict[int, tuple[object, str]] = {}
        self._modules: set[str] = set()

    def files(self) -> list[Path]:
        """The files seen so far."""
        return list(self._files)

    def key(self, scenario: Scenario, metrics: object) -> str:
        """A name for the run, which changes with anything that could change its row."""
        text = json.dumps([scenario.data, metrics], default=self._object_digest, skipkeys=True)
        trees = (self._tree(path, scenario.source) for path in scenario.files())
        return digest([product_digest(), text, *trees])[:16]

    def check_unchanged(self) -> None:
        """Workers read the files as they go, so an edit would mix two studies in one table."""
        for path, (stamp, content) in self._files.items():
            try:
                if (now := _stamp(path)) == stamp:
                    continue
                if _content(path) == content:
                    self._files[path] = now, content
                    continue
            except OSError:
                pass
            raise InputError(
                f"{path}: this file changed while the sweep ran, so the sweep stopped. "
                "Start it again; runs that the change does not touch are kept."
            )

    def pickled(self, value: object) -> bytes:
        """The value for a process that cannot import the user's script or modules."""
        import cloudpickle

        names = self._modules - cloudpickle.list_registry_pickle_by_value()
        with contextlib.ExitStack() as stack:
            for module in (sys.modules[name] for name in names if name in sys.modules):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return cloudpickle.dumps(value)
            except Exception as error:
                raise InputError(
                    f"{value!r:.80} cannot be sent to a worker process ({error}). "
                    "Create open files, sessions and the like inside the code that uses them."
                ) from None

    def _object_digest(self, value: object) -> str:
        if id(value) not in self._objects:
            self._modules |= _own_modules(getattr(value, "func", value))
            # cloudpickle tags each class with a random name.
            self._objects[id(value)] = value, digest([_CLASS_TAG.sub(b"", self.pickled(value))])
        return self._objects[id(value)][1]

    def _tree(self, root: Path, source: str) -> str:
        if root not in self._trees:
            try:
                files = _with_mentioned(root)
                for path in files:
                    self._files.setdefault(path, (_stamp(path), _content(path)))
            except (OSError, ValueError) as error:
                raise unreadable(f"{source}: {root}", error) from None
            self._trees[root] = digest(self._files[path][1] for path in files)
        return self._trees[root]


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _content(path: Path) -> str:
    if not path.is_file():
        raise OSError("it is not a plain file")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _own_modules(value: object) -> set[str]:
    """The module of a user's class or function, and those imported from beside it."""
    name = getattr(value, "__module__", None) or ""
    module = sys.modules.get(name)
    if module is None or name.partition(".")[0] == "sideslip":
        return set()
    file = Path(getattr(module, "__file__", None) or "notebook").absolute()
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    if any(map(file.is_relative_to, installed)):
        return set()
    depth = min(name.count(".") + (file.name == "__init__.py"), len(file.parents) - 1)
    return {name, *local_modules(file.parents[depth])}


def _with_mentioned(root: Path) -> list[Path]:
    """The file or library, and the files that it needs in turn."""
    if root.is_dir() or root.suffix == ".mo":
        return _modelica_files(root)
    found = [root]
    for path in found:
        for mentioned in _mentioned(path, root.parent):
            if (plain := Path(os.path.normpath(mentioned))) not in found and plain.is_file():
                found.append(plain)
    return found


def _modelica_files(root: Path) -> list[Path]:
    found = sorted(root.rglob("*.mo")) if root.is_dir() else [root]
    if root.is_file() or (root / "package.mo").is_file():
        used = (file.path for file in Sources(root, (), None, "").files)
        found += [path for path in used if not path.is_relative_to(shipped("modelica"))]
    return list(dict.fromkeys(found))


def _mentioned(path: Path, home: Path) -> Iterable[Path]:
    """A vehicle's base, a system's FMUs, a controller's imports and weights."""
    if not (kinds := _MENTIONS.get(path.suffix.lower())) or not path.is_file():
        return ()
    text = read_text(path)
    names = [unquote(name) if path.suffix == ".ssd" else name for name in _QUOTED.findall(text)]
    files = [path.parent / name for name in names if name.lower().endswith(kinds)]
    return filter(exists, [*files, *(_imported(text, path, home) if path.suffix == ".py" else ())])


def _imported(source: str, path: Path, home: Path) -> Iterator[Path]:
    """Where the modules that the source imports would be, if they lie beside it."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return  # Loading the file reports it.
    for node in nodes:
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        level, stem = getattr(node, "level", 0), getattr(node, "module", None) or ""
        for alias in node.names:
            folder = path.parent.joinpath(*[".."] * (level - 1)) if level else home
            for part in filter(None, f"{stem}.{alias.name}".split(".")):
                folder = folder / part
                yield from (folder / "__init__.py", folder.with_name(f"{part}.py"))
