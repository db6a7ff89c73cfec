"""Plants, controllers and whole loops as files for other tools."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._base.files import atomic_write
from sideslip._base.schema import validate
from sideslip._blocks.block import Block, configure
from sideslip._blocks.export import compile_block, export_block
from sideslip._blocks.sensor import Sensor
from sideslip._fmu.build import export_fmu, with_platforms
from sideslip._fmu.description import Description
from sideslip._fmu.importers import adapt_to_openmodelica, check_importer
from sideslip._fmu.platforms import choose_platforms
from sideslip._modelica.compilers import choose
from sideslip._modelica.openmodelica import build_with_openmodelica
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._scenario.models import DEFAULT_VEHICLE, modelica_model, plant_part
from sideslip._scenario.paths import exists, split_class
from sideslip._scenario.resolved import ResolvedScenario, resolve
from sideslip._scenario.schema import Settings
from sideslip._scenario.wiring import wire
from sideslip._vehicle.manoeuvre import Manoeuvre
from sideslip._vehicle.parameters import load_vehicle
from sideslip._vehicle.plants import PLANTS

PathLike = str | os.PathLike[str]

_TEST_VECTOR = {"manoeuvre.type": "sine_with_dwell", "manoeuvre.amplitude": "6 deg", "duration": 4}
"""The manoeuvre for C without a scenario. Driving straight would leave the controller idle."""


def export_plant(
    plant: PathLike,
    path: PathLike,
    overrides: Mapping[str, object] | None = None,
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    importer: str | None = None,
) -> None:
    """Write a built-in plant, or your own Modelica model, as an FMU.

    Parameters
    ----------
    plant : str or path
        A built-in plant's name, a ``.mo`` file, or a package's folder.
    path : str or path
        The ``.fmu`` file to write.
    overrides : mapping, optional
        Scenario keys, such as ``{"vehicle": "jeong_bus", "plant.class": "M"}``. They become the
        FMU's start values.
    fmi : {2, 3}, default 2
        The FMI version.
    platforms : sequence of str, optional
        ``"linux"``, ``"windows"``, ``"macos"`` or ``"all"``. By default, this machine.
    importer : {"openmodelica"}, optional
        Adapt the FMU to this tool's importer.

    Examples
    --------
    >>> sideslip.export_plant("single_track", "bus.fmu", {"vehicle": "jeong_bus"})
    """
    check_importer(importer, fmi)
    target = _target(path, ".fmu")
    scenario = _labelled("export plant", {"plant.model": plant, **(overrides or {})})
    settings = validate(Settings, scenario.data, scenario.source)
    table = settings.plant
    if table.model.lower().endswith(".fmu"):
        raise InputError(
            f"{table.model}: this is an FMU already. Give a built-in name or Modelica."
        )
    keys, built_in = settings.vehicle, table.model in PLANTS
    if built_in and (keys is None or keys.keys().isdisjoint({"base", "cg_to_front"})):
        keys = {"base": DEFAULT_VEHICLE, **(keys or {})}
    vehicle = load_vehicle(keys, scenario.folder, scenario.source) if keys else None
    speed = configure(Manoeuvre, settings.manoeuvre, scenario.source, "manoeuvre").speed
    keeps_own_speed = not built_in and "speed" not in settings.manoeuvre
    model = modelica_model(table)

    def start_values(**changed: str) -> dict[str, float]:
        if not vehicle and not table.parameters and keeps_own_speed:
            return {}
        given = None if keeps_own_speed else speed
        part = plant_part(table.model_copy(update=changed), vehicle, given, scenario.source)
        return _numbers(part.parameters, scenario.source)

    def list_variables() -> Path:
        if platforms or fmi != 2:
            raise InputError(
                f"{model.path}: OpenModelica builds FMI 2 for this machine only. "
                "Leave out --platform and --fmi."
            )
        return build_with_openmodelica(model, binary=False)

    compiled: Description | Path
    compiled, note = choose(model, table.compiler, model.describe, list_variables)
    if note:
        warnings.warn(note, SideslipWarning, stacklevel=2)
    if isinstance(compiled, Description):
        starts = start_values(compiler="rumoca")
        with _adapted(target, importer) as fmu:
            export_fmu(compiled, fmu, fmi=fmi, platforms=platforms, starts=starts)
        return
    starts = start_values(compiler="rumoca") if built_in else start_values(model=str(compiled))
    built = build_with_openmodelica(model, starts)
    with atomic_write(target) as partial:
        shutil.copyfile(built, partial)


def export_controller(
    controller: PathLike | type[Block] | Block,
    path: PathLike,
    overrides: Mapping[str, object] | None = None,
    *,
    scenario: ScenarioLike | None = None,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    importer: str | None = None,
    format: str = "fmu",
) -> str:
    """Write a controller as an FMU, or as C99. Its gains are designed at export.

    Parameters
    ----------
    controller : str, path, Block or subclass of Block
        A scenario's ``.toml`` file, for its controller exactly as that scenario simulates it.
        Or else a built-in controller's name, ``"file.py:Class"``, or the block itself.
    path : str or path
        The ``.fmu`` file to write, or the folder for C.
    overrides : mapping, optional
        Scenario keys, such as ``{"vehicle": "jeong_bus", "road.mu": 0.5}``.
    scenario : str, path or mapping, optional
        The scenario whose vehicle, speed, friction and delays the controller is designed for.
        Without one, those are ``elmi_suv``, 80 km/h, a friction of 1 and no delay.
    fmi : {2, 3}, default 2
        The FMI version.
    platforms : sequence of str, optional
        ``"linux"``, ``"windows"``, ``"macos"`` or ``"all"``. By default, this machine.
    importer : {"openmodelica"}, optional
        Adapt the FMU to this tool's importer.
    format : {"fmu", "c"}, default "fmu"
        ``"c"`` writes C99 sources, with the scenario's estimator if it has one, and a test vector.
        A block that does not trace is then refused.

    Returns
    -------
    str
        Why the FMU needs Python, or ``""`` if it is plain C.

    Examples
    --------
    >>> sideslip.export_controller("mulia_servo", "servo.fmu", scenario="mulia/servo")
    ''
    """
    check_format(format, fmi, platforms, importer)
    loop = design_for_export(controller, overrides, scenario, format)
    if format == "c":
        from sideslip._scenario.c_export.program import Program

        Program(loop).write(Path(path))
        return ""
    return write_controller(loop, path, fmi=fmi, platforms=platforms, importer=importer)


def check_format(format: str, fmi: int, platforms: Sequence[str], importer: str | None) -> None:
    """Refuse an unknown format, and an FMU's options for C."""
    if format not in ("fmu", "c"):
        raise InputError(f"--format: expected fmu or c, not {format!r:.60}.")
    if format == "c" and (fmi != 2 or platforms or importer):
        raise InputError("--format c writes sources. Leave out --fmi, --platform and --importer.")


def design_for_export(
    controller: PathLike | type[Block] | Block,
    overrides: Mapping[str, object] | None,
    scenario: ScenarioLike | None,
    format: str,
) -> ResolvedScenario:
    """The loop whose controller `export_controller` writes."""
    keys = dict(overrides or {})
    if isinstance(controller, str | os.PathLike) and str(controller).lower().endswith(".toml"):
        if scenario is not None:
            raise InputError(f"{controller}: this is a scenario already. Leave out --scenario.")
        scenario = controller
    else:
        keys = {"controller.type": controller, **keys}
    has_manoeuvre = scenario is not None or keys.keys() & {"manoeuvre", "manoeuvre.type"}
    if format == "c" and not has_manoeuvre:
        keys = _TEST_VECTOR | keys
    base = scenario or _labelled("export controller", {"vehicle": DEFAULT_VEHICLE})
    resolved = resolve(load_scenario(base, keys))
    if not isinstance(resolved.controller, Block):
        raise InputError(
            f"{controller}: only a built-in controller or file.py:Class can be exported."
        )
    if scenario is None and (nearby := _scenario_beside(controller, keys.get("vehicle"))):
        warnings.warn(
            f"this controller is designed without {nearby}, so its friction, speed and delays may "
            f"not be those that you simulated. For those: sideslip export controller {nearby}",
            SideslipWarning,
            stacklevel=3,
        )
    return resolved


def write_controller(
    loop: ResolvedScenario,
    path: PathLike,
    *,
    fmi: int,
    platforms: Sequence[str],
    importer: str | None,
) -> str:
    """Write the designed block. Returns why the FMU needs Python, or ""."""
    check_importer(importer, fmi)
    with _adapted(_target(path, ".fmu"), importer) as fmu:
        assert isinstance(loop.controller, Block)
        reason = export_block(loop.controller, fmu, fmi=fmi, platforms=platforms)
        if reason and importer:
            raise InputError(
                f"OpenModelica imports only a controller that traces to C. This one does not, "
                f"because {reason}."
            )
    return reason


def _scenario_beside(*named: object) -> Path | None:
    """The scenario.toml of the study that one of these files belongs to."""
    files = (Path(split_class(str(one))[0]) for one in named if isinstance(one, str | os.PathLike))
    studies = (file.with_name("scenario.toml") for file in files if file.suffix and exists(file))
    return next(filter(exists, studies), None)


@contextlib.contextmanager
def _adapted(target: Path, importer: str | None) -> Iterator[Path]:
    """Where to write an FMU so that it arrives at `target`, adapted to the importer."""
    if importer is None:
        yield target
        return
    with tempfile.TemporaryDirectory() as folder, atomic_write(target) as partial:
        yield Path(folder, target.name)
        adapt_to_openmodelica(Path(folder, target.name), partial)


def export_system(
    scenario: ScenarioLike,
    path: PathLike,
    overrides: Mapping[str, object] | None = None,
    *,
    platforms: Sequence[str] = (),
) -> dict[str, str]:
    """Write a scenario's whole loop as an SSP, set up for the Jacobi coupling of other tools.

    Parameters
    ----------
    scenario : str, path or mapping
        A scenario's file, a shipped scenario's name, or its tables.
    path : str or path
        The ``.ssp`` file to write.
    overrides : mapping, optional
        Scenario keys, such as ``{"road.mu": 0.5}``.
    platforms : sequence of str, optional
        ``"linux"``, ``"windows"``, ``"macos"`` or ``"all"``. By default, this machine.

    Returns
    -------
    dict of str to str
        The components whose FMUs need Python, each with the reason.

    Examples
    --------
    >>> sideslip.export_system("mulia/servo", "loop.ssp")
    {}
    """
    from sideslip._master.ssp import save_ssp

    target = _target(path, ".ssp")
    choose_platforms(platforms)
    loop = resolve(load_scenario(scenario, {**(overrides or {}), "coupling": "jacobi"}))
    system = wire(loop).system
    if platforms:
        with atomic_write(target) as partial, tempfile.TemporaryDirectory() as folder:
            save_ssp(system, Path(folder, target.name), loop.settings.duration)
            _add_platforms(Path(folder, target.name), partial, platforms)
    else:
        save_ssp(system, target, loop.settings.duration)
    blocks = {part.name: part.source for part in loop.parts if isinstance(part.source, Block)}
    return {
        name: reason for name, block in blocks.items() if (reason := compile_block(block).reason)
    }


def _add_platforms(ssp: Path, target: Path, platforms: Sequence[str]) -> None:
    with zipfile.ZipFile(ssp) as given, zipfile.ZipFile(target, "w") as written:
        for member in given.infolist():
            data = given.read(member)
            rebuilt = with_platforms(data, platforms) if member.filename.endswith(".fmu") else data
            if rebuilt is None:
                warnings.warn(
                    f"{member.filename} comes from another tool, so it keeps the binaries that it "
                    "has. Check that they cover your platforms.",
                    SideslipWarning,
                    stacklevel=3,
                )
            written.writestr(member, rebuilt or data)


def export_rig_block(name: str, path: Path, *, fmi: int = 2) -> None:
    """Write "actuators", "sensor", "road" or "driver_<manoeuvre>", for the default vehicle."""
    kind, _, manoeuvre = name.partition("_")
    keys = {"vehicle": DEFAULT_VEHICLE, "manoeuvre": manoeuvre or "straight"}
    loop = resolve(_labelled(name, keys))
    blocks = {"sensor": Sensor(), **{part.name: part.source for part in loop.parts}}
    block = blocks[kind]
    assert isinstance(block, Block)
    export_block(block, path, fmi=fmi)


def _labelled(source: str, overrides: Mapping[str, object]) -> Scenario:
    return load_scenario(Scenario({}, Path.cwd(), source, source), overrides)


def _target(path: PathLike, suffix: str) -> Path:
    if Path(path).suffix.lower() != suffix:
        raise InputError(f"{path}: the file to write must end in {suffix}.")
    return Path(path)


def _numbers(parameters: Mapping[str, object], source: str) -> dict[str, float]:
    numbers = {}
    for name, value in parameters.items():
        if not isinstance(value, int | float):
            raise InputError(
                f"{source}: plant.parameters.{name}: expected one number. "
                f"Set an array's elements one by one, as in {name}[1]."
            )
        numbers[name] = float(value)
    return numbers
