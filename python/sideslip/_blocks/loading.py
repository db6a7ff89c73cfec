"""Loading a user's Python file without letting its modules clash with any others."""

from __future__ import annotations

import contextlib
import importlib
import sys
import types
from collections.abc import Iterator
from pathlib import Path

from sideslip._base.cache import MemoryCache, digest
from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._base.text import read_text
from sideslip._blocks.block import Block

_loaded: MemoryCache[types.ModuleType] = MemoryCache(256)


def load_class(path: Path, name: str) -> type[Block]:
    """The block class `name` of a Python file."""
    module = load_module(path.absolute())
    classes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Block) and value is not Block
    }
    if name in classes:
        return classes[name]
    if name in vars(module):
        raise InputError(f"{path}: {name} is not a block. Write `class {name}(sideslip.Block):`.")
    raise UnknownNameError(f"{path}: there is no block class '{name}'. {suggest(name, classes)}")


def local_modules(folder: Path) -> dict[str, Path]:
    """The imported modules that Python found in `folder`, by name."""
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        top = name.partition(".")[0]
        if isinstance(file, str) and file.startswith(str(folder)) and top != "sideslip":
            parts = Path(file).parts[len(folder.parts) :]
            if parts and parts[0].removesuffix(".py") == top:
                found[name] = Path(file)
    return found


@contextlib.contextmanager
def importing_from(folder: Path, *, first: bool = False) -> Iterator[dict[str, Path]]:
    """Let imports find `folder`; afterwards forget what they found there, and yield that."""
    before = set(sys.modules)
    found: dict[str, Path] = {}
    sys.path.insert(0 if first else len(sys.path), str(folder))
    importlib.invalidate_caches()
    # Bytecode would hide an edit that keeps the file's size and falls within the same second.
    writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield found
    finally:
        sys.dont_write_bytecode = writes_none
        sys.path_importer_cache.pop(str(folder), None)
        sys.path.remove(str(folder))
        found.update(local_modules(folder))
        for name in set(found) - before:
            del sys.modules[name]


def load_module(path: Path) -> types.ModuleType:
    """A user's file as a module. The file runs again only after an edit."""
    source = read_text(path)
    return _loaded.get(
        path, lambda: _execute(path, source), lambda m: m.__version_digest__ == _version(source, m)
    )


def _execute(path: Path, source: str) -> types.ModuleType:
    module = types.ModuleType(f"sideslip_block_{digest([str(path), source])[:12]}")
    module.__file__ = str(path)
    try:
        code = compile(source, str(path), "exec", dont_inherit=True)
    except SyntaxError as error:
        raise InputError(f"{path}:{error.lineno}: {error.msg}. Correct that line.") from None
    sys.modules[module.__name__] = module
    try:
        with importing_from(path.parent) as neighbours:
            exec(code, vars(module))
    except Exception as error:
        raise InputError(f"{path}: importing it raised {type(error).__name__}: {error}") from error
    vars(module)["__neighbours__"] = neighbours
    vars(module)["__version_digest__"] = _version(source, module)
    return module


def _version(source: str, module: types.ModuleType) -> str:
    files = module.__neighbours__.values()
    return digest([source, *(file.read_bytes() for file in files if file.exists())])
