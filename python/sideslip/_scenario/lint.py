"""What looks wrong in a loop that can run: parts that have no effect, or not the intended one."""

from __future__ import annotations

import difflib
from collections.abc import Iterator

import numpy as np

from sideslip._blocks.block import Block, fields, is_built_in
from sideslip._blocks.fields import Parameter
from sideslip._blocks.usage import unassigned_outputs
from sideslip._scenario.models import DEFAULT_VEHICLE
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._scenario.routing import estimated, route, true_signal
from sideslip._scenario.wiring import Wired
from sideslip._signals import ACTUATED, COMMANDS, SIGNALS
from sideslip._vehicle.plants import LINEAR_PLANTS, PLANTS
from sideslip._vehicle.road import road_warnings

_MAX_LISTED = 12
_FRICTIONS = {"mu_fl", "mu_estimate"}


def lint(resolved: ResolvedScenario, wired: Wired) -> list[str]:
    """A warning for each."""
    is_linear = resolved.settings.plant.model in LINEAR_PLANTS
    return [
        *road_warnings(resolved.settings.road, resolved.plant.inputs, linear=is_linear),
        *design_warnings(resolved),
        *_idle_plant_keys(resolved),
        *_pedals(resolved),
        *_unsupplied_inputs(resolved, wired),
        *_actuators(resolved, wired),
        *_unread_outputs(resolved, wired),
        *_unassigned_outputs(resolved, wired),
    ]


def design_warnings(resolved: ResolvedScenario) -> Iterator[str]:
    """Those that concern the blocks' designs."""
    for part in resolved.parts:
        if isinstance(part.source, Block):
            rig = resolved.estimation.rig if part.key == "estimator" else resolved.rig
            yield from part.source.warnings(rig)
    block, controller = resolved.controller, resolved.control.part
    if not isinstance(block, Block) or not controller:
        return
    if resolved.vehicle_is_default:
        yield (
            f"There is no [vehicle], so the controller is designed for {DEFAULT_VEHICLE}. "
            "Add a [vehicle] table that describes your plant."
        )
    fixed = any(f.name == "mu" and not f.tunable for f in fields(type(block), Parameter))
    is_estimated = "mu" in resolved.rig.plant_signals and _FRICTIONS.isdisjoint(controller.inputs)
    if fixed and is_estimated and "mu" not in block._given:
        yield (
            f"{resolved.controller_name}.mu is fixed, and does not follow mu_estimate. "
            "Declare it with tunable=True, or set controller.mu to the value that you mean."
        )


def _idle_plant_keys(resolved: ResolvedScenario) -> Iterator[str]:
    plant = resolved.settings.plant
    if plant.model_class and (plant.model in PLANTS or plant.model.lower().endswith(".fmu")):
        yield (
            f"plant.class (--model) has no effect on the plant {plant.model}, as it names a class "
            "in a Modelica file. To choose a plant, set plant.model (--plant)."
        )


def _pedals(resolved: ResolvedScenario) -> Iterator[str]:
    driver, model = resolved.driver, resolved.settings.plant.model
    changes_speed = driver.follow_target or driver.final_speed != driver.speed
    if (changes_speed or driver.deceleration) and model in LINEAR_PLANTS:
        yield f"The plant {model} keeps its initial speed. Use eight_dof to change the speed."
    if changes_speed and not driver.hold_speed:
        yield "A coasting driver follows no change of speed. Set manoeuvre.hold_speed = true."


def _unsupplied_inputs(resolved: ResolvedScenario, wired: Wired) -> Iterator[str]:
    for part in (*resolved.users, resolved.plant):
        loose = [
            name
            for name, port in part.inputs.items()
            if name not in wired.feeds[part.name] and port.variable not in part.parameters
        ]
        if isinstance(part.source, Block):
            # An optional input may well be absent, but not because the sensor set hides it.
            hidden = (name for name in loose if route(name, part, wired.sources, False))
            loose = [] if is_built_in(part.source) else list(hidden)
        if loose:
            yield (
                f"Nothing supplies these inputs of the {part.key}, so they keep their start "
                f"values: {', '.join(loose[:_MAX_LISTED])}{' ...' if loose[_MAX_LISTED:] else ''}."
            )


def _actuators(resolved: ResolvedScenario, wired: Wired) -> Iterator[str]:
    """One warning for each actuator whose output does not reach the plant."""
    found = {}
    for command, (actuator, output) in ACTUATED.items():
        source = wired.sources.get(output)
        is_bypassed = source and not source.key.startswith(("actuators", "faults", "manoeuvre"))
        is_commanded = command in wired.sources
        table = getattr(resolved.settings.actuators, actuator)
        is_ideal = not table.model_dump(exclude_defaults=True, exclude={"slip_limiter"})
        if is_commanded and output not in resolved.plant.inputs:
            found[actuator] = f"{command} has no effect, because the plant has no {output}."
        elif not source or not is_bypassed:
            continue
        elif is_commanded and command not in source.inputs:
            found[actuator] = f"{command} has no effect, because {source.key} sets {output}."
        elif source in resolved.users and (
            not is_ideal or (source.key == "controller" and actuator != "drive")
        ):
            lost = "" if actuator == "yaw_moment" else " and the driver"
            found.setdefault(
                actuator,
                f"The {source.key} writes {output}, so it bypasses [actuators.{actuator}]{lost}: "
                f"no delay or limit applies. Write {command} to pass through the actuator.",
            )
    yield from found.values()


def _unread_outputs(resolved: ResolvedScenario, wired: Wired) -> Iterator[str]:
    """Any output is recorded, so only one whose name suggests a reader is reported."""
    read = {signal for feeds in wired.feeds.values() for signal in feeds.values()}
    controller = resolved.control.part
    if controller and read.isdisjoint(controller.outputs):
        yield (
            "Nothing reads the controller's outputs. The actuators take steer_cmd, "
            "brake_cmd_fl (fr, rl, rr) and yaw_moment_cmd."
        )
        return
    for part in resolved.users:
        if isinstance(part.source, Block) and is_built_in(part.source):
            continue
        for name in part.outputs.keys() - read - SIGNALS.keys():
            if meant := _meant(name, part is controller, wired):
                yield (
                    f"Nothing reads {name}, an output of the {part.key}. "
                    f"If it is meant as {meant}, rename it."
                )


def _unassigned_outputs(resolved: ResolvedScenario, wired: Wired) -> Iterator[str]:
    """One whose start is not zero may be meant as a constant."""
    read = {signal for feeds in wired.feeds.values() for signal in feeds.values()}
    for part in (*resolved.users, resolved.plant):
        if isinstance(part.source, Block) and not is_built_in(part.source):
            for field in unassigned_outputs(type(part.source)):
                if not (read.isdisjoint(field.names()) or np.any(field.default)):
                    yield (
                        f"{type(part.source).__name__} never assigns {field.name}, so it "
                        f"stays 0. In step, write self.{field.name} = ...; a return value is lost."
                    )


def _meant(name: str, from_controller: bool, wired: Wired) -> str | None:
    """The name that a reader would have taken, if this one is close to it."""
    if estimated([name]) & SIGNALS.keys() or true_signal(name) in SIGNALS:
        return None
    known = [command for command in COMMANDS if command not in wired.sources]
    if not from_controller:
        inputs = {each for feeds in wired.feeds.values() for each in feeds if each in SIGNALS}
        stem = name.rpartition("_")[0]
        if stem in inputs and name[len(stem) + 1 :].lower().startswith(
            ("est", "hat", "obs", "meas")
        ):
            return f"{stem}_estimate"
        known += [f"{each}_estimate" for each in inputs]
    spelling = name.lower().replace("command", "cmd").replace("torque_cmd", "cmd")
    cutoff = 0.75 if "cmd" in spelling else 0.9
    return next(iter(difflib.get_close_matches(spelling, known, 1, cutoff)), None)
