"""The Python side of a hosted FMU: packing a block with its sources, and unpacking it."""

from __future__ import annotations

import importlib
import pickle
import sys
import sysconfig
from array import array
from pathlib import Path

from sideslip._base.errors import BuildError
from sideslip._base.text import read_text
from sideslip._blocks.block import Block
from sideslip._blocks.loading import importing_from, local_modules
from sideslip._blocks.python import PythonRunner
from sideslip._fmu.description import Description, Hosted

# Exported FMUs hold this line, so `create` must stay where it is.
_HOST = b"from sideslip._blocks.hosted import create\n"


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
    return describe(cls, Hosted(resources))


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
    return {
        f"python/{name}": read_text(path).encode() if path.suffix == ".py" else path.read_bytes()
        for name, path in files.items()
    }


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
    hidden = {
        name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] in own
    }
    importlib.invalidate_caches()
    try:
        with importing_from(sources, first=True):
            return _Host(pickle.loads((resources / "block.pickle").read_bytes()))
    finally:
        sys.modules.update(hidden)
