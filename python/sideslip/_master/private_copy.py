"""A copy of an unpacked FMU for one instance, so that its globals and files reach no other."""

from __future__ import annotations

import _ctypes
import atexit
import contextlib
import ctypes
import mmap
import os
import shutil
import struct
import sys
import tempfile
import time
from pathlib import Path

from sideslip._base.errors import SideslipError, os_reason
from sideslip._master.fmu_info import FmuInfo

ABANDONED = 7 * 24 * 3600
"""Seconds after which a copy is taken to be that of a killed process."""

_PREFIX = "instance-"
_copies: dict[Path, int] = {}
"""Those that exist, with the process that made each."""
_bundled_names: set[str] = set()
"""Of the libraries that FMUs have brought, and that the process did not have before."""
_SHT_DYNSYM, _STB_WEAK, _STB_GNU_UNIQUE = 11, 2, 10
_WEAKENED = bytes(_STB_WEAK << 4 | i & 15 if i >> 4 == _STB_GNU_UNIQUE else i for i in range(256))


def create(info: FmuInfo, binary: Path) -> tuple[Path, Path]:
    """The new folder, and the binary in it."""
    entry, folder = info.folder.parent, None
    place = Path(info.binary or f"binaries/built/{binary.name}")

    def unused(parent: str, names: list[str]) -> list[str]:
        if Path(parent) == info.folder / "binaries":
            return [name for name in names if name in info.platforms and name != place.parent.name]
        return ["sources", "documentation"] if Path(parent) == info.folder else []

    try:
        # The cache comes first, because a temporary folder may not allow binaries to run.
        folder = Path(tempfile.mkdtemp("", _PREFIX, entry if os.access(entry, os.W_OK) else None))
        _copies[folder] = os.getpid()
        shutil.copytree(
            info.folder, folder, ignore=unused, copy_function=shutil.copy, dirs_exist_ok=True
        )
        os.utime(folder)
        if not info.binary:
            (folder / place.parent).mkdir(parents=True, exist_ok=True)
            shutil.copy(binary, folder / place)
        if sys.platform == "linux":
            for file in (folder / place, *bundled_libraries(folder / place)):
                _weaken_unique_symbols(file)
            _rename_clashes(folder / place)
    except BaseException as error:
        if folder:
            remove(folder)
        if not isinstance(error, OSError):
            raise
        raise SideslipError(
            f"{info.path}: cannot copy the FMU within {entry} ({os_reason(error):.200}). "
            "Free some space, or set SIDESLIP_CACHE to a folder that you can write to."
        ) from None
    for other in entry.glob(f"{_PREFIX}*") if len(_copies) == 1 else ():
        with contextlib.suppress(OSError):
            if other not in _copies and time.time() - other.stat().st_mtime > ABANDONED:
                shutil.rmtree(other)
    return folder, folder / place


def remove(folder: Path) -> None:
    """Delete a copy, and forget the modules that an FMU written in Python imported from it."""
    _copies.pop(folder, None)
    inside = f"{folder}{os.sep}"
    if paths := [path for path in sys.path if inside in str(path)]:
        sys.path[:] = [path for path in sys.path if path not in paths]
        for path in paths:
            sys.path_importer_cache.pop(path, None)
        for name, module in list(sys.modules.items()):
            if inside in str(getattr(module, "__dict__", {}).get("__file__")):
                del sys.modules[name]
    shutil.rmtree(folder, ignore_errors=True)


@atexit.register
def _remove_all() -> None:
    for folder, owner in list(_copies.items()):
        if owner == os.getpid():
            shutil.rmtree(folder, ignore_errors=True)


def bundled_libraries(binary: Path) -> list[Path]:
    """The other shared libraries beside an FMU's binary."""
    files = sorted(binary.parent.rglob(f"*{binary.suffix}*"))
    return [file for file in files if file != binary and file.is_file()]


def _weaken_unique_symbols(file: Path) -> None:
    """g++ marks the statics of templates and inline functions so that all copies share them."""
    with (
        contextlib.suppress(ValueError, struct.error),  # The loader will say what is wrong.
        file.open("r+b") as stream,
        mmap.mmap(stream.fileno(), 0) as elf,
    ):
        if elf[:6] != b"\x7fELF\x02\x01":  # 64 bits, little-endian
            return
        sections, length, count = struct.unpack_from("<Q10xHH", elf, 0x28)
        for i in range(count):
            kind, start, size = struct.unpack_from("<4xI16xQQ", elf, sections + i * length)
            if kind == _SHT_DYNSYM:
                st_info = slice(start + 4, start + size, 24)
                elf[st_info] = elf[st_info].translate(_WEAKENED)


def _rename_clashes(binary: Path) -> None:
    """The loader knows a library by its name, and would hand this FMU one that another brought."""
    libraries = bundled_libraries(binary)
    _bundled_names.update(file.name for file in libraries if not _is_loaded(file.name))
    clashes = [file for file in libraries if file.name in _bundled_names and _is_loaded(file.name)]
    # A name of the same length can replace the old one within a binary.
    names = {file.name: os.urandom(2).hex()[:3] + file.name[3:] for file in clashes}
    for file in [binary, *libraries] if names else []:
        content = file.read_bytes()
        for old, new in names.items():
            content = content.replace(b"\0%b\0" % os.fsencode(old), b"\0%b\0" % os.fsencode(new))
        file.write_bytes(content)
    for file in clashes:
        file.with_name(names[file.name]).symlink_to(file.name)


def _is_loaded(name: str) -> bool:
    try:
        _ctypes.dlclose(ctypes.CDLL(name, os.RTLD_NOLOAD)._handle)
    except OSError:
        return False
    return True
