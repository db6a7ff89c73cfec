"""The Python side of a hosted FMU: packing a block with its sources, and unpacking it."""

from __future__ import annotations

import os
import pickle
import sys
import sysconfig
import threading
import warnings
from array import array
from collections.abc import Mapping
from pathlib import Path

from sideslip._base.errors import BuildError, InputError, SideslipWarning
from sideslip._base.text import read_text
from sideslip._blocks.block import Block
from sideslip._blocks.loading import importing_from, local_modules
from sideslip._blocks.python import PythonRunner
from sideslip._blocks.usage import files_read
from sideslip._fmu.description import Description, Hosted

# Exported FMUs hold this line, so `create` must stay where it is.
_HOST = b"from sideslip._blocks.hosted import create\n"
# FMUs in several threads may have modules of the same name.
_IMPORTING = threading.RLock()


def describe_hosted(block: Block) -> Description:
    """The description of a block that Python runs."""
    import cloudpickle

    from sideslip._blocks.trace import describe

    cls = type(block)
    try:
        pickled = cloudpickle.dumps(block, protocol=5)
    except Exception as error:
        raise BuildError(
            f"{cls.__name__} cannot be stored in an FMU ({error}). "
            "Create open files, sessions and the like in its initialise method."
        ) from None
    resources = {"host.py": _HOST, "block.pickle": pickled, **_sources(cls)}
    _check_loads(cls, resources)
    return describe(cls, Hosted(resources))


def _check_loads(cls: type[Block], resources: Mapping[str, bytes]) -> None:
    """Find out now, rather than in another tool, what the FMU would lack."""
    from sideslip._fmu.compiler import build_folder

    with build_folder() as folder:
        for name, data in resources.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(data)
        try:
            host = create(str(folder))
        except Exception as error:
            problem = str(error).replace(str(Path(folder, "python")) + os.sep, "")
            raise BuildError(
                f"{cls.__name__} would not load from its FMU ({type(error).__name__}: {problem}). "
                'List the files that it reads in the class, as in resources = ["gains.npy"].'
            ) from None
        try:
            missing = [f for f in files_read(host.trial) if not Path(f).is_relative_to(folder)]
        except FileNotFoundError as error:
            missing = [str(error.filename or error).replace(str(folder / "python") + os.sep, "")]
    for file in missing:
        warnings.warn(
            f"{cls.__name__} opens a file while it runs that its FMU will not find ({file}). List "
            'it in the class, as in resources = ["gains.npy"], and open it relative to '
            "Path(__file__).parent.",
            SideslipWarning,
            stacklevel=2,
        )


def _sources(cls: type[Block]) -> dict[str, bytes]:
    """The class's file and what it imports from beside it. Installed packages stay out."""
    module = sys.modules.get(cls.__module__)
    if not (module and getattr(module, "__file__", None)):
        return {}
    file = Path(str(module.__file__)).absolute()
    if file.is_relative_to(sysconfig.get_path("purelib")):
        return {}
    folder = file.parents[cls.__module__.count(".") + (file.name == "__init__.py")]
    modules = getattr(module, "__neighbours__", None)
    if modules is None:
        files = {
            path.relative_to(folder).as_posix(): path for path in local_modules(folder).values()
        }
    else:
        files = {path.relative_to(folder).as_posix(): path for path in modules.values()}
        files[f"{cls.__module__}.py"] = file
    for path in _data_files(cls, file.parent):
        files[path.relative_to(folder).as_posix()] = path
    return {
        f"python/{name}": read_text(path).encode() if path.suffix == ".py" else path.read_bytes()
        for name, path in files.items()
    }


def _data_files(cls: type[Block], folder: Path) -> list[Path]:
    files = []
    for pattern in [cls.resources] if isinstance(cls.resources, str) else map(str, cls.resources):
        inside = pattern and not Path(pattern).anchor and ".." not in Path(pattern).parts
        found = sorted(filter(Path.is_file, folder.glob(pattern))) if inside else []
        if not found:
            raise InputError(
                f"{cls.__name__}.resources: {pattern!r} matches no file in or below {folder}. "
                'Give paths from there, such as "gains.npy" or "data/*.csv".'
            )
        files += found
    return files


class _Host:
    def __init__(self, block: Block) -> None:
        self._runner = PythonRunner(block)
        self._parameters = b""

    def start(self, time: float, inputs: bytes, parameters: bytes) -> None:
        self._tune(parameters)
        self._runner.start(time, array("d", inputs))

    def sample(self, time: float, inputs: bytes, parameters: bytes) -> bytes:
        self._tune(parameters)
        return array("d", self._runner.sample(time, array("d", inputs))).tobytes()

    def trial(self) -> None:
        """Take a few samples, to see what the block needs."""
        count = len(self._runner.inputs)
        self._runner.start(0.0, [1.0] * count)
        for k, value in enumerate((1.0, 20.0, -1.0)):
            self._runner.sample(k * self._runner.period, [value] * count)

    def _tune(self, parameters: bytes) -> None:
        if parameters != self._parameters:
            names = (variable.name for variable in self._runner.parameters)
            self._runner.set_parameters(dict(zip(names, array("d", parameters), strict=True)))
            self._parameters = parameters


def create(resource_folder: str) -> _Host:
    """What the FMU's C code calls, once per instance."""
    resources = Path(resource_folder)
    sources = resources / "python"
    own = {path.name.removesuffix(".py") for path in sources.glob("*")}
    with _IMPORTING:
        clashing = [name for name in list(sys.modules) if name.partition(".")[0] in own]
        hidden = {name: sys.modules.pop(name) for name in clashing}
        try:
            with importing_from(sources, first=True):
                return _Host(pickle.loads((resources / "block.pickle").read_bytes()))
        finally:
            sys.modules.update(hidden)
