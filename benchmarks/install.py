"""The size of a plain `pip install` into a fresh virtual environment.

It is the disk space of the whole environment, as `du` counts it, with pip itself and the byte code
that pip compiles. The release is installed in the same way. This needs a package index.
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


def megabytes_by_package(project: Path) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, symlinks=True, with_pip=True)
        pip = [f"{folder}/bin/python", "-I", "-m", "pip", "--disable-pip-version-check"]
        subprocess.run([*pip, "install", "--quiet", project], check=True)
        sizes: Counter[str] = Counter()
        for path in Path(folder).rglob("*"):
            package = str(path).partition("site-packages/")[2].split("/")[0].removesuffix(".libs")
            sizes[package] += path.lstat().st_blocks * 512 / 2**20
    return sizes


def measure() -> Iterator[Line]:
    today, release = megabytes_by_package(ROOT), megabytes_by_package(release_tree())
    largest = ", ".join(f"{name} {size:.0f}" for name, size in today.most_common(8))
    detail = f"the release: {release.total():.0f} MiB. The largest: {largest}"
    yield Line("A plain install", today.total(), "MiB", ("at most", 850), detail)


if __name__ == "__main__":
    show(measure())
