"""What the NMPC's tests and benchmark share: the paper's cases, and its FMU stepped by hand."""

import tempfile
from functools import cache

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave

import sideslip
from sideslip._blocks.export import compile_block

CONTROLLERS = ("nmpc", "nmpc_delay")
PAPERS_CASES = (
    "botes/constant_steer",
    "botes/braking_only",
    "botes/steering_only",
    "botes/lane_change",
    "botes/handling_understeer",
    "botes/handling_oversteer",
)
BRAKES = [f"brake_cmd_{wheel}" for wheel in ("fl", "fr", "rl", "rr")]


@cache
def shipped_run(scenario, controller):
    return sideslip.run(scenario, {"controller.type": controller})


def block_of(run):
    """The controller as it was designed for this run."""
    return run.resolved.controller


class Instance:
    """A block's FMU in FMPy, with the block's parameters and these on top."""

    def __init__(self, block, **parameters):
        realised = compile_block(block)
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        folder = fmpy.extract(realised.fmu, self._folder.name)
        xml = fmpy.read_model_description(folder, validate=False)
        self.variables = {variable.name: variable for variable in xml.modelVariables}
        self.inputs, self.outputs = (
            {v.name: v.valueReference for v in xml.modelVariables if v.causality == causality}
            for causality in ("input", "output")
        )
        self.fmu = FMU2Slave(
            guid=xml.guid,
            unzipDirectory=folder,
            modelIdentifier=xml.coSimulation.modelIdentifier,
        )
        self.fmu.instantiate()
        self._parameters = realised.parameters | parameters
        self.period = self._parameters["period"]
        self.restart()

    def restart(self):
        self.fmu.reset()
        self.set(**self._parameters)
        self.fmu.setupExperiment(startTime=0)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        self.samples = 0

    def set(self, **values):
        for name, value in values.items():
            variable = self.variables[name]
            put, cast = {"Real": (self.fmu.setReal, float), "Boolean": (self.fmu.setBoolean, bool)}[
                variable.type
            ]
            put([variable.valueReference], [cast(value)])

    def step(self, **values):
        """Set these inputs or parameters, take one sample, and return the outputs."""
        self.set(**values)
        self.fmu.doStep(self.samples * self.period, self.period)
        self.samples += 1
        return dict(zip(self.outputs, self.fmu.getReal(list(self.outputs.values())), strict=True))


def commands(outputs):
    """The steer command and the four brake commands, of a step or of a run."""
    return np.array([outputs[name] for name in ("steer_cmd", *BRAKES)])
