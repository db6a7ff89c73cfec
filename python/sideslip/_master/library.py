"""Loading FMUs' binaries, and keeping the last few loaded."""

from __future__ import annotations

import _ctypes
import contextlib
import ctypes
import os
import sys
import threading
import weakref
from ctypes import c_bool, c_char_p, c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

from sideslip._base.cache import MemoryCache
from sideslip._base.errors import InputError
from sideslip._master import private_copy
from sideslip._master.fmu_info import FmuInfo
from sideslip._master.native import address_of
from sideslip._master.sources import compile_sources

_INSTANTIATE3 = (c_char_p, c_char_p, c_char_p, c_bool, c_bool)
_CALLBACKS3 = (c_void_p, c_void_p)
_ACCESS = {2: (c_void_p, c_void_p, c_size_t, c_void_p)}
_ACCESS[3] = (*_ACCESS[2], c_size_t)  # type: ignore[assignment]
_ARGUMENTS: dict[str, tuple[Any, ...]] = {
    "fmi2Instantiate": (c_char_p, c_int, c_char_p, c_char_p, c_void_p, c_int, c_int),
    "fmi2SetupExperiment": (c_void_p, c_int, c_double, c_double, c_int, c_double),
    "fmi2SetDebugLogging": (c_void_p, c_int, c_size_t, c_void_p),
    "fmi2GetBooleanStatus": (c_void_p, c_int, c_void_p),
    "fmi2GetRealStatus": (c_void_p, c_int, c_void_p),
    "fmi3InstantiateModelExchange": (*_INSTANTIATE3, *_CALLBACKS3),
    "fmi3InstantiateCoSimulation": (
        *(*_INSTANTIATE3, c_bool, c_bool, c_void_p, c_size_t),
        *(*_CALLBACKS3, c_void_p),
    ),
    "fmi3EnterInitializationMode": (c_void_p, c_bool, c_double, c_double, c_bool, c_double),
    "fmi3SetDebugLogging": (c_void_p, c_bool, c_size_t, c_void_p),
    "fmi3GetNumberOfContinuousStates": (c_void_p, c_void_p),
    "fmi3GetNumberOfEventIndicators": (c_void_p, c_void_p),
}
_LOADING = threading.Lock()
"""The working folder, and the names of the loaded libraries, belong to all threads."""
_shared: MemoryCache[Library] = MemoryCache(64)


class Library:
    """An FMU's binary, as it is in the cache or in a `private` copy of the FMU.

    FMPy's own wrappers would do, but making one takes longer than a short run.
    """

    def __init__(self, info: FmuInfo, *, private: bool) -> None:
        self._label, self._version, self._prefix = str(info.path), info.version, info.identifier
        self._functions: dict[str, Any] = {}
        self.corrupt = False
        """An instance has answered Fatal, so no function may be called again."""
        folder = info.folder
        binary = folder / info.binary if info.binary else compile_sources(info)
        if private:
            folder, binary = private_copy.create(info, binary)
        handles: list[int] = []
        self.unload = weakref.finalize(
            self, _unload, handles, folder if private else None, os.getpid()
        )
        self.unload.atexit = False
        try:
            _open(binary, handles)
        except OSError as error:
            self.unload()
            reason = str(error).replace(f"{folder}{os.sep}", "")
            raise InputError(
                f"{info.path}: cannot load the FMU's binary ({reason}). Install the library "
                "that it needs, or export it again with its dependencies included."
            ) from None
        self._library = ctypes.CDLL(str(binary), handle=handles[-1])
        resources = folder / "resources"
        self.resources = os.fsencode(
            resources.as_uri() if info.version == 2 else f"{resources}{os.sep}"
        )

    def __getitem__(self, name: str) -> Any:
        """The FMI function, named without its "fmi2" or "fmi3"."""
        function = self._functions.get(name)
        if function is None:
            function = self._functions[name] = self._bind(name)
        return function

    def address(self, name: str) -> int:
        return address_of(self[name])

    def _bind(self, name: str) -> Any:
        symbol = f"fmi{self._version}{name}".replace("Boolean2", "Boolean")
        # Sources are meant to be linked statically, so they prefix their functions' names.
        library, prefixed = self._library, f"{self._prefix}_{symbol}"
        function = getattr(library, symbol, None) or getattr(library, prefixed, None)
        if function is None:
            raise InputError(
                f"{self._label}: the FMU's binary lacks the function {symbol}. Export it again."
            )
        default = _ACCESS[self._version] if name[:3] in ("Get", "Set") else (c_void_p,)
        function.argtypes = _ARGUMENTS.get(symbol, default)
        function.restype = c_void_p if name.startswith("Instantiate") else c_int
        return function


def _open(binary: Path, handles: list[int]) -> None:
    """Append the handles of the bundled libraries that had to be loaded first, and the binary's.

    An FMU may look for those in the working folder, or leave it to the importer to load them.
    """
    with contextlib.suppress(OSError):
        return handles.append(ctypes.CDLL(str(binary))._handle)
    with contextlib.chdir(binary.parent):
        waiting = private_copy.bundled_libraries(binary)
        while True:
            try:
                return handles.append(ctypes.CDLL(str(binary))._handle)
            except OSError:
                count = len(waiting)
                for library in list(waiting):
                    with contextlib.suppress(OSError):
                        handles.append(ctypes.CDLL(str(library))._handle)
                        waiting.remove(library)
                if len(waiting) == count:
                    raise


def _unload(handles: list[int], copy: Path | None, owner: int) -> None:
    for handle in reversed(handles):
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                _ctypes.FreeLibrary(handle)
            else:
                _ctypes.dlclose(handle)
    if copy and owner == os.getpid():
        private_copy.remove(copy)


def load(info: FmuInfo) -> Library:
    """The binary for a new instance. Only our own FMUs are known to bear sharing it."""
    if not info.is_isolated:
        with _LOADING:
            return Library(info, private=True)
    return _shared.get(info, lambda: Library(info, private=False), lambda known: not known.corrupt)
