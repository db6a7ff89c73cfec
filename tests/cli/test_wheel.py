"""The wheel holds all that a run needs. Its dependencies come from this environment."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site packages é"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    sources = {
        path.relative_to(ROOT / "python")
        for path in (ROOT / "python/sideslip").rglob("*.*")
        if path.suffix != ".pyc"
    }
    assert not {path for path in sources if not (site / path).exists()}

    script = (
        "import sideslip._base.files, sideslip._cli.main as cli;"
        "print(sideslip._base.files.shipped('modelica')); cli.main()"
    )
    arguments = "run demo --controller none --controller nmpc_delay --no-report -o out"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.startswith(str(site))
    spun = {p.parent.name: json.loads(p.read_text())["spun"] for p in tmp_path.glob("out/*/*.json")}
    assert spun == {"none": True, "nmpc_delay": False}
