"""Writing files so that a kill or a full disk never leaves half of one."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from sideslip._base.errors import SideslipError, os_reason

PACKAGE = Path(__file__).parents[1]


def shipped(folder: str) -> Path:
    """The shipped "modelica", "scenarios" or "schemas" folder, in a checkout or in a wheel."""
    checkout = PACKAGE.parents[1]
    in_checkout = PACKAGE.parent.name == "python" and (checkout / "pyproject.toml").exists()
    return (checkout if in_checkout else PACKAGE / "_data") / folder


@contextlib.contextmanager
def atomic_write(target: Path) -> Iterator[Path]:
    """Yield a path to write; it becomes `target` only when the block completes."""
    partial = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(target)
    except OSError as error:
        raise SideslipError(
            f"{target}: cannot write the file ({os_reason(error)}). "
            "Free some space or choose another place."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)


def write_text(target: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(target) as partial:
        partial.write_bytes(text.encode("utf-8", errors="replace"))
