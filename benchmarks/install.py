"""The size of a plain `pip install` into a fresh virtual environment.

It is disk space, as `du` counts it: first of the packages' own files, and then of the whole
environment, with pip itself and the byte code that pip compiles. The release is installed in the
same way. This needs a package index.
"""

from __future__ import annotations

import subprocess
import tempfile
import venv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from common import Line, show
from release import ROOT, release_tree

SLOW = True
EXTRA = "pip and byte code"
_OF_PIP = ("pip", "setuptools", "pkg_resources")


def mebibytes_by_package(environment: Path) -> Counter[str]:
    sizes: Counter[str] = Counter()
    for path in environment.rglob("*"):
        package = str(path).partition("site-packages/")[2].split("/")[0].removesuffix(".libs")
        is_extra = package in _OF_PIP or "__pycache__" in path.parts
        sizes[EXTRA if is_extra else package] += path.lstat().st_blocks * 512 / 2**20
    return sizes


def installed(project: Path) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, symlinks=True, with_pip=True)
        pip = [f"{folder}/bin/python", "-I", "-m", "pip", "--disable-pip-version-check"]
        subprocess.run([*pip, "install", "-qq", project], check=True)
        return mebibytes_by_package(Path(folder))


def measure() -> Iterator[Line]:
    today, release = installed(ROOT), installed(release_tree())
    whole, whole_release = today.total(), release.total()
    del today[EXTRA], release[EXTRA]
    largest = ", ".join(f"{name} {size:.0f}" for name, size in today.most_common(6))
    detail = f"the release: {release.total():.0f} MiB. The largest: {largest}"
    yield Line("The packages of a plain install", today.total(), "MiB", ("at most", 850), detail)
    yield Line(f"With {EXTRA}", whole, "MiB", None, f"the release: {whole_release:.0f} MiB")


if __name__ == "__main__":
    show(measure())
