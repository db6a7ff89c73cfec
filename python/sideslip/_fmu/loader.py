"""The Python side of a hosted FMU, which carries this file among its resources.

As a script it tells runtime/libpython.c where this Python is installed. Inside the importer's
process, its `Runner` stands between runtime/hosted.c and the FMU's host.py.
It imports nothing but the standard library.
"""

import contextlib
import json
import os
import site
import sys
import sysconfig
import traceback
import types
from pathlib import Path
from typing import Any

_MAX_TRACEBACK = 2000


class Runner:
    """One instance of the block."""

    def __init__(self, loader: bytes, search_path: bytes) -> None:
        self._folder = Path(os.fsdecode(loader)).parent
        self._module = types.ModuleType(f"sideslip_host_{id(self):x}")
        self._block: Any = None
        if search_path:
            _adopt(json.loads(search_path))

    def call(self, method: str, time: float, inputs: bytes, parameters: bytes) -> bytes | str:
        """The outputs, or a message. No exception may reach the importer, not even SystemExit."""
        try:
            if method == "sample":
                return bytes(self._block.sample(time, inputs, parameters))
            if method == "start":
                self._block.start(time, inputs, parameters)
            else:
                self._create()
        except BaseException as error:
            when = "" if method == "create" else f" at t = {time:.9g} s"
            return _explain(error, when).encode("utf-8", "replace").decode()
        return b""

    def close(self) -> None:
        """Python is never finalised, so nothing else would flush what the block printed."""
        sys.modules.pop(self._module.__name__, None)
        self._block = None
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(AttributeError, OSError, ValueError):
                stream.flush()

    def _create(self) -> None:
        file = self._folder / "host.py"
        self._module = types.ModuleType(self._module.__name__)
        self._module.__file__ = str(file)
        sys.modules[self._module.__name__] = self._module
        exec(compile(file.read_bytes(), file, "exec"), vars(self._module))
        self._block = self._module.create(str(self._folder))


def _explain(error: BaseException, when: str) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name:
        return (
            f"This FMU needs the Python package '{error.name.partition('.')[0]}', which "
            f"{sys.executable} lacks ({error}). Install it there, or set SIDESLIP_PYTHON to a "
            "Python that has it."
        )
    frames = "".join(traceback.format_tb(error.__traceback__)[1:])[-_MAX_TRACEBACK:]
    return f"Python raised {type(error).__name__}{when}: {error}\n{frames}".strip()


def _adopt(search_path: list[str]) -> None:
    """On Windows and macOS an embedded Python does not find its virtual environment by itself."""
    missing = [folder for folder in search_path if folder not in sys.path]
    sys.path[:] = dict.fromkeys([*search_path, *sys.path])
    for folder in missing:
        site.addsitedir(folder)


def _shared_library() -> str:
    base, (major, minor) = Path(sys.base_prefix), sys.version_info[:2]
    names = [str(sysconfig.get_config_var(key)) for key in ("INSTSONAME", "LDLIBRARY")]
    names += [f"libpython{major}.{minor}{suffix}" for suffix in (".so.1.0", ".so", ".dylib")]
    names += [f"python{major}{minor}.dll", "Python"]
    libraries = Path(sysconfig.get_config_var("LIBDIR") or base)
    folders = [
        base / "lib",
        libraries,
        libraries / (sysconfig.get_config_var("MULTIARCH") or ""),
        base,
    ]
    found = (folder / name for folder in folders for name in names if not name.endswith(".a"))
    return str(next(filter(Path.is_file, found), ""))


def _report() -> None:
    home = os.pathsep.join(dict.fromkeys([sys.base_prefix, sys.base_exec_prefix]))
    own = Path(__file__).resolve().parent
    search_path = [folder for folder in sys.path if Path(folder).resolve() != own]
    lines = ["<sideslip>", _shared_library(), home, sys.executable, json.dumps(search_path), ""]
    sys.stdout.buffer.write(os.fsencode("\n".join(lines)))


if __name__ == "__main__" and sys.version_info >= (3, 11):
    _report()
