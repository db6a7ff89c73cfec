"""Loading FMUs' binaries, and keeping the last few loaded."""

from __future__ import annotations

import _ctypes
import contextlib
import ctypes
import os
import shutil
import sys
import weakref
from ctypes import c_bool, c_char_p, c_double, c_int, c_size_t, c_void_p
from functools import lru_cache
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError, SideslipError
from sideslip._master.fmu_info import FmuInfo
from sideslip._master.native import address_of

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


class Library:
    """An FMU's binary. It is unloaded when nothing refers to it any more.

    FMPy's own wrappers would do, but making one takes longer than a short run.
    """

    def __init__(self, info: FmuInfo, binary: Path, *, temporary: bool = False) -> None:
        self._label, self._version = str(info.path), info.version
        self._functions: dict[str, Any] = {}
        self.corrupt = False
        """An instance has answered Fatal, so no function may be called again."""
        try:
            handle = ctypes.CDLL(str(binary))._handle
        except OSError as error:
            reason = str(error).replace(str(binary), info.binary)
            raise InputError(
                f"{info.path}: cannot load the FMU's binary ({reason}). Install the library "
                "that it needs, or export it again with its dependencies included."
            ) from None
        finally:
            if temporary:
                with contextlib.suppress(OSError):  # Windows keeps a loaded file.
                    binary.unlink()
        self._library = ctypes.CDLL(str(binary), handle=handle)
        weakref.finalize(self, _unload, handle, binary if temporary else None).atexit = False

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
        try:
            function = self._library[symbol]
        except AttributeError:
            raise InputError(
                f"{self._label}: the FMU's binary lacks the function {symbol}. Export it again."
            ) from None
        default = _ACCESS[self._version] if name[:3] in ("Get", "Set") else (c_void_p,)
        function.argtypes = _ARGUMENTS.get(symbol, default)
        function.restype = c_void_p if name.startswith("Instantiate") else c_int
        return function


def _unload(handle: int, copy: Path | None) -> None:
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            _ctypes.FreeLibrary(handle)
        else:
            _ctypes.dlclose(handle)
        if copy:
            copy.unlink()


def load(info: FmuInfo) -> Library:
    """The binary for a new instance: a shared one, unless the FMU cannot bear that."""
    if not info.once_per_process and not (shared := _shared(info)).corrupt:
        return shared
    # Beside the original, where it finds the libraries and resources that came with it.
    original = info.folder / info.binary
    copy = original.with_stem(f"{original.stem}-{os.urandom(8).hex()}")
    try:
        shutil.copy(original, copy)
    except OSError as error:
        with contextlib.suppress(OSError):
            copy.unlink()
        raise SideslipError(
            f"{info.path}: cannot copy the binary within {original.parent} ({error.strerror}). "
            "Free some space, or set SIDESLIP_CACHE to a folder that you can write to."
        ) from None
    return Library(info, copy, temporary=True)


@lru_cache(maxsize=64)
def _shared(info: FmuInfo) -> Library:
    return Library(info, info.folder / info.binary)
