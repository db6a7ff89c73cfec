"""Driving an FMU of either version by variable names: through FMPy, or from a plain C host."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import pytest
from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException

from sideslip._base.cache import cached
from sideslip._fmu.binaries import fmi_headers
from sideslip._fmu.build import build_fmu
from sideslip._fmu.compiler import native_compiler
from sideslip._fmu.description import Hosted

HOST = Path(__file__).parent / "fmu" / "host.c"


def built(model, fmi=2):
    parts = (model.derive, *vars(model.behaviour).values())
    key = [part.serialize() if hasattr(part, "serialize") else repr(part) for part in parts]
    if isinstance(model.behaviour, Hosted):
        key.append(sys.executable)
    return build_fmu([repr(model), *key], lambda: model, fmi=fmi)


def unpack(fmu, folder=None):
    def fill(target):
        with zipfile.ZipFile(fmu) as archive:
            archive.extractall(target)
        return target

    return fill(folder) if folder else cached("test-unpacked", [fmu.read_bytes()], fill)


class Driver:
    """One instance. `fmu` is FMPy's object, and `log` holds the messages."""

    def __init__(self, model, fmi=2, *, exchange=False, folder=None):
        folder = folder or unpack(built(model, fmi))
        self.xml = fmpy.read_model_description(folder, validate=False)
        self.variables = {variable.name: variable for variable in self.xml.modelVariables}
        self.fmi, self.log, self.time = fmi, [], 0.0
        classes = {2: (fmi2.FMU2Slave, fmi2.FMU2Model), 3: (fmi3.FMU3Slave, fmi3.FMU3Model)}
        self.fmu = classes[fmi][exchange](
            guid=self.xml.guid,
            unzipDirectory=str(folder),
            modelIdentifier=self.xml.coSimulation.modelIdentifier,
            instanceName="test",
        )
        if fmi == 2:
            self.callbacks = fmi2.fmi2CallbackFunctions()
            self.callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(self._record)
            self.fmu.instantiate(callbacks=self.callbacks)
        else:
            self.fmu.instantiate(logMessage=self._record)

    def __del__(self):
        if getattr(getattr(self, "fmu", None), "component", None):
            self.fmu.freeInstance()

    def _record(self, *arguments):
        self.log.append(arguments[-1].decode())

    def _access(self, verb, name):
        variable = self.variables[name]
        return getattr(self.fmu, verb + variable.type), [variable.valueReference]

    def __getitem__(self, name):
        get, references = self._access("get", name)
        return get(references)[0]

    def set(self, **values):
        for name, value in values.items():
            put, references = self._access("set", name)
            put(references, [value])
        return self

    def enter(self, time=0.0, tolerance=None, stop=None):
        self.time = time
        if self.fmi == 2:
            self.fmu.setupExperiment(tolerance, time, stop)
            self.fmu.enterInitializationMode()
        else:
            self.fmu.enterInitializationMode(tolerance, time, stop)
        return self

    def start(self, time=0.0, tolerance=None, stop=None):
        self.enter(time, tolerance, stop).fmu.exitInitializationMode()
        return self

    def step(self, size, count=1):
        first = self.time
        for k in range(count):
            self.fmu.doStep(first + k * size, size)
        self.time = first + count * size
        return self

    def derivative(self, of, along):
        references = [self.variables[name].valueReference for name in along]
        unknown = [self.variables[of].valueReference]
        return self.fmu.getDirectionalDerivative(unknown, references, list(along.values()))[0]

    def refuses(self, action):
        """The message with which the FMU answers `action`."""
        with pytest.raises(FMICallException):
            action()
        return self.log[-1]


def host_program(fmi, options=(), compiler=None):
    """host.c as an executable."""
    command = [*(compiler or native_compiler()).command, "-std=c11", "-Wall", "-Wextra", *options]
    command += [f"-DFMI={fmi}", f"-I{fmi_headers()}", str(HOST), "-o", "host.exe"]
    command += [] if compiler else ["-ldl", "-lm", "-pthread"]

    def fill(folder):
        subprocess.run(command, cwd=folder, check=True)

    return cached("test-host", [*command, HOST.read_bytes()], fill) / "host.exe"


class Script:
    """Commands for host.c. Instances are numbered in the order of `open`."""

    def __init__(self, fmi):
        self.fmi, self.words, self.references = fmi, [], []

    def open(self, folder, binary=None, resources=None, exchange=False, threads=None):
        """With `threads`, a variable's name: run four instances at once and print it for each."""
        xml = fmpy.read_model_description(folder, validate=False)
        self.references.append({v.name: v.valueReference for v in xml.modelVariables})
        platform = fmpy.platform if self.fmi == 2 else fmpy.platform_tuple
        binary = binary or next((folder / "binaries" / platform).iterdir())
        place = folder / "resources"
        resources = resources or (place.as_uri() if self.fmi == 2 else f"{place}{os.sep}")
        arguments = [len(self.references) - 1, binary, xml.guid, resources, int(exchange)]
        return self.do("threads", *arguments, threads) if threads else self.do("open", *arguments)

    def do(self, command, instance, *arguments):
        names = self.references[instance]
        self.words += [command, instance, *(names.get(word, word) for word in arguments)]
        return self

    def run(self, *program, **environment):
        """The lines that the host prints. Nothing else may print, and it must not crash."""
        done = subprocess.run(
            [*map(str, program or [host_program(self.fmi)]), *map(str, self.words)],
            env={key: value for key, value in (os.environ | environment).items() if value},
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )
        assert (done.returncode, done.stderr) == (0, ""), done.stdout[-2000:] + done.stderr
        return done.stdout.splitlines()
