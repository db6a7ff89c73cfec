"""The blocks of a scenario joined into one program: its inputs, its outputs, and its files."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import jinja2
import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.files import write_text
from sideslip._io.output import SIGNATURE, check_overwrite, is_signed
from sideslip._scenario.c_export.block import StructField, c_block, literal
from sideslip._scenario.c_export.c_text import comment, identifiers, wrapped
from sideslip._scenario.parts import Port, scaling
from sideslip._scenario.replay import replay
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._scenario.routing import true_signal
from sideslip._scenario.wiring import wire
from sideslip._signals import SIGNALS

MAX_VECTOR_SAMPLES = 10_000
_VECTOR = "test_vector.csv"
_UNUSABLE_NAMES = ("replay", "math", "stdio", "stdlib", "string", "time", "model", "casadi")
"""As the stem of a file or the prefix of a function."""


class Program:
    """The estimator, if there is one, and then the controller."""

    def __init__(self, loop: ResolvedScenario) -> None:
        self._loop, self._wired = loop, wire(loop)
        self._units = {signal: column[3] for signal, column in self._wired.record.items()}
        self._parts = [part for part in loop.users if part.key in ("estimator", "controller")]
        self.blocks = [c_block(part, loop.source) for part in self._parts]
        name = identifiers([loop.controller_name.lower()]).popitem()[1]
        self.name = f"{name}_controller" if name in _UNUSABLE_NAMES else name
        step = loop.settings.step
        steps = math.gcd(*(round(block.period / step) for block in self.blocks))
        self.period = round(steps * step, 12)

        self._written = {
            signal: (block, port)
            for part, block in zip(self._parts, self.blocks, strict=True)
            for signal, port in part.outputs.items()
        }
        read = (s for part in self._parts for s in self._wired.feeds[part.name].values())
        self.inputs = self._inputs([s for s in dict.fromkeys(read) if s not in self._written])
        names = identifiers(port.variable for _, port in self._written.values())
        self.outputs = {
            signal: StructField(
                names[port.variable], port.unit, block.output(port.variable).description
            )
            for signal, (block, port) in self._written.items()
        }

    def write(self, folder: Path) -> None:
        """The header, the sources, the test vector and the program that replays it."""
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        templates.filters |= {"comment": comment, "literal": literal, "wrapped": wrapped}
        templates.globals |= {"program": self, "n": self.name, "N": self.name.upper()}
        templates.globals["signature"] = SIGNATURE

        def render(template: str, **more: object) -> str:
            return templates.get_template(f"{template}.jinja").render(more)

        files = {f"{self.name}.h": render("header.h"), f"{self.name}.c": render("source.c")}
        files |= {f"{self.name}_{b.role}.c": render("equations.c", block=b) for b in self.blocks}
        files["replay.c"] = render("replay.c", vector=_VECTOR)
        if folder.suffix.lower() in (".fmu", ".c", ".h"):
            raise InputError(f"{folder}: the C sources go into a folder. Name one with -o.")
        inputs = self._loop.scenario.files()
        for name in files:  # One by one, so that none vouches for a user's file of the same name.
            check_overwrite(folder, [name], inputs)
        check_overwrite(folder, [*files, _VECTOR], inputs)
        for name, text in (files | {_VECTOR: self._test_vector()}).items():
            write_text(folder / name, text)
        if len(self.blocks) == 1 and is_signed(stale := folder / f"{self.name}_estimator.c"):
            stale.unlink()

    def assignments(self, index: int) -> Iterator[tuple[str, str]]:
        """For each input of a block, its place in C and its value."""
        part, block = self._parts[index], self.blocks[index]
        feeds = self._wired.feeds[part.name]
        for name, port in part.inputs.items():
            place = block.index("inputs", port.variable)
            if signal := feeds.get(name):
                given = Port(signal, self._units[signal])
                value = _scaled(self.reading(signal), *scaling(signal, given, port))
            elif place is None:
                continue
            else:
                value = literal(block.model.inputs[place].start)
            if place is None:
                yield f"parameters.vector[{block.index('parameters', port.variable)}]", value
            else:
                yield f"inputs[{place}]", value

    def reading(self, signal: str) -> str:
        """The signal's value in C."""
        if signal in self.inputs:
            return f"in->{self.inputs[signal].name}"
        block, port = self._written[signal]
        place = len(block.model.states) + (block.index("outputs", port.variable) or 0)
        value = f"state->{block.role}.values[{place}]"
        return _scaled(value, 1 / port.gain, 0.0 - port.offset / port.gain)

    def _inputs(self, signals: list[str]) -> dict[str, StructField]:
        """A sensor's reading takes the name of what it measures."""
        plain = {s: s if true_signal(s) in signals else true_signal(s) for s in signals}
        names = identifiers(plain.values())
        return {
            signal: StructField(names[name], self._units[signal], self._description(name))
            for signal, name in plain.items()
        }

    def _description(self, name: str) -> str:
        text = SIGNALS[name].description if name in SIGNALS else ""
        if name in ("ax", "ay") and self._loop.settings.sensor_set == "production":
            return f"{text}, as an accelerometer on the body reads it"
        return text

    def _test_vector(self) -> str:
        """The inputs of the scenario's closed loop, and what the blocks' FMUs make of them."""
        settings, wired = self._loop.settings, self._wired
        samples = min(int(settings.duration / self.period + 1e-6), MAX_VECTOR_SAMPLES)
        run = wired.system.run(
            max(samples, 1) * self.period, record=wired.record, record_step=self.period
        )
        recorded = {signal: run[signal] for signal in self.inputs}
        for signal, (block, port) in self._written.items():
            start = (block.output(port.variable).start - port.offset) / port.gain
            recorded[signal] = np.array([start])
        found = replay(self._parts, wired.feeds, recorded, self._units, run.time, self.period)
        columns = [run.time, *(run[s] for s in self.inputs), *(found[s] for s in self.outputs)]
        heading = ["time", *(m.name for m in (*self.inputs.values(), *self.outputs.values()))]
        rows = (map(repr, row) for row in np.column_stack(columns).tolist())
        return "".join(",".join(row) + "\n" for row in (heading, *rows))


def _scaled(value: str, gain: float, offset: float) -> str:
    if gain != 1:
        value = f"{literal(gain)} * {value}"
    return f"({value} + {literal(offset)})" if offset else value
