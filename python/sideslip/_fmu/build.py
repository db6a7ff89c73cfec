"""Building FMUs: cached ones for this machine, and exports for other tools.

A cache hit must be cheap, so whatever a build needs is imported only when one happens.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sideslip._base.cache import cached_file, source_digest
from sideslip._base.errors import InputError
from sideslip._base.files import atomic_write
from sideslip._fmu.platforms import choose_platforms, this_platform

if TYPE_CHECKING:
    from sideslip._fmu.description import Description


def build_fmu(
    key: Iterable[str | bytes], describe: Callable[[], Description], *, fmi: int = 2
) -> Path:
    """The cached FMU for this machine. `key` identifies what `describe` would return."""
    _check_version(fmi)

    def write(target: Path) -> None:
        from sideslip._fmu.compiler import native_compiler
        from sideslip._fmu.package import write_fmu

        write_fmu(describe(), target, fmi, [native_compiler()])

    whole_key = [source_digest("_fmu", "_base"), str(this_platform()), str(fmi), *key]
    return cached_file("fmu", whole_key, "model.fmu", write)


def export_fmu(
    description: Description,
    target: Path,
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    starts: Mapping[str, float] | None = None,
) -> None:
    """Write an FMU for `platforms` (default: this machine), with `starts` as start values."""
    from sideslip._fmu.compiler import cross_compiler, native_compiler
    from sideslip._fmu.layout import with_starts
    from sideslip._fmu.package import write_fmu

    _check_version(fmi)
    model = with_starts(description, starts or {})
    compilers = [cross_compiler(platform) for platform in choose_platforms(platforms)]
    with atomic_write(target) as partial:
        write_fmu(model, partial, fmi, compilers or [native_compiler()])


def with_platforms(fmu: bytes, platforms: Sequence[str]) -> bytes | None:
    """One of our FMUs with binaries for `platforms` too. None if another tool made it."""
    import io
    import zipfile

    from sideslip._fmu.binaries import binaries
    from sideslip._fmu.compiler import cross_compiler
    from sideslip._fmu.package import write_archive

    with zipfile.ZipFile(io.BytesIO(fmu)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    added = binaries(files, [cross_compiler(platform) for platform in choose_platforms(platforms)])
    if not added:
        return None
    write_archive(result := io.BytesIO(), files | added)
    return result.getvalue()


def _check_version(fmi: int) -> None:
    if fmi not in (2, 3):
        raise InputError(f"The FMI version must be 2 or 3, not {fmi!r}.")
