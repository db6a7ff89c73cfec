"""sideslip new"""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from sideslip._base.errors import InputError
from sideslip._base.files import shipped, write_text

_STARTERS = Path(__file__).parent / "starters"


def command(
    path: Annotated[
        Path,
        typer.Argument(help="A folder for all three; or a .toml or .py file for only that one."),
    ],
) -> None:
    """Start a study of your own: a scenario, a vehicle and a controller to edit."""
    names = ("scenario.toml", "vehicle.toml", "controller.py")
    scenario, vehicle, controller = ((_STARTERS / name).read_text("utf-8") for name in names)
    if path.suffix == ".py":
        files = {path: controller}
        arguments = f"demo --controller {shlex.quote(f'{path}:YawDamper')}"
    elif path.suffix == ".toml":
        alone = scenario.replace(
            '"controller.py:YawDamper"   # or none, lqr,', '"lqr"   # or none,'
        )
        start, end = alone.index('base = "vehicle.toml"'), alone.index("\n[plant]")
        files = {path: alone[:start] + vehicle + alone[end:]}
        arguments = shlex.quote(str(path))
    else:
        files = {path / "controller.py": controller}
        for name, text in (("scenario", scenario), ("vehicle", vehicle)):
            # By this first line, editors complete and check the keys.
            schema = f"schemas/{name}.schema.json"
            files[path / f"{name}.toml"] = f"#:schema ./{schema}\n{text}"
            files[path / schema] = shipped(schema).read_text("utf-8")
        arguments = shlex.quote(str(path / names[0]))
    for file in files:
        if file.exists():
            raise InputError(f"{file}: this file exists. Choose another name, or move it.")
    for file, text in files.items():
        write_text(file, text)
        if file.suffix != ".json":
            typer.echo(f"Wrote {file}")
    typer.echo(f"\nNext: sideslip run {arguments}")
