"""sideslip build"""

from __future__ import annotations

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sideslip._base.errors import InputError
from sideslip._cli import common

_MAX_WORKERS = 8


def command(
    output: Annotated[Path, common.output_option("DIR", "Where the FMUs go.")] = Path("fmus"),
    fmi: common.FmiOption = 2,
) -> None:
    """Build every built-in plant and block as an FMU, for the default vehicle.

    Runs build what they need by themselves. `export` builds for your own vehicle.
    """
    from sideslip._base.processes import WorkerPool, cores

    jobs = _jobs()
    for name in jobs:
        _refuse_foreign(output / f"{name}.fmu")
    pool = WorkerPool(min(cores(), _MAX_WORKERS))
    with common.progress_bar("Building") as progress, pool:
        tasks = {name: (job, output / f"{name}.fmu", fmi) for name, job in jobs.items()}
        pool.map(_build, tasks, progress)
    typer.echo(f"Wrote {len(jobs)} FMUs to {output}.")


def _jobs() -> dict[str, Callable[..., object]]:
    from sideslip._control.catalogue import CONTROLLERS
    from sideslip._scenario.export import export_controller, export_plant, export_rig_block
    from sideslip._vehicle.catalogue import MANOEUVRES
    from sideslip._vehicle.manoeuvre import required_keys
    from sideslip._vehicle.plants import PLANTS

    drivers = (f"driver_{name}" for name, cls in MANOEUVRES.items() if not required_keys(cls))
    rig_blocks = ("actuators", "sensor", "road", *drivers)
    return {
        **{name: partial(export_plant, name) for name in PLANTS},
        **{name: partial(export_controller, name) for name in CONTROLLERS},
        **{name: partial(export_rig_block, name) for name in rig_blocks},
    }


def _build(job: Callable[..., object], target: Path, fmi: int) -> None:
    from sideslip._base.cache import cached_file, digest, source_digest
    from sideslip._base.files import atomic_write, shipped

    data = sorted([*shipped("modelica").rglob("*.mo"), *shipped("scenarios").glob("vehicles/*")])
    key = [source_digest(""), target.name, str(fmi), digest(path.read_bytes() for path in data)]
    fmu = cached_file("exports", key, target.name, partial(job, fmi=fmi))
    with atomic_write(target) as partial_file:
        shutil.copyfile(fmu, partial_file)


def _refuse_foreign(path: Path) -> None:
    from sideslip._master.inspection import inspect_fmu

    if path.exists() and not inspect_fmu(path).tool.startswith("Sideslip"):
        raise InputError(
            f"{path}: this would be overwritten, and another tool made it. "
            "Choose another folder with -o."
        )
