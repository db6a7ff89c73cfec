"""Running estimators and controllers on recorded signals, with no plant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from sideslip._master.result import Result
from sideslip._master.system import System
from sideslip._progress import Progress
from sideslip._scenario.parts import LoopPart, Port, scaling

_SAMPLES_PER_PROGRESS = 2000


def replay(
    parts: Sequence[LoopPart],
    feeds: Mapping[str, Mapping[str, str]],
    recorded: Mapping[str, np.ndarray],
    units: Mapping[str, str],
    time: np.ndarray,
    step: float,
    progress: Progress | None = None,
) -> Result:
    """The parts' outputs at these times, which are `step` apart.

    `feeds` gives the signal of each input, by part. A part reads the present outputs of the parts
    before it, and the previous ones of the others: for those `recorded` holds the start value.
    `units` are those of the recorded signals and of the result.
    """
    system = System(step=step, start_time=float(time[0]))
    written: dict[str, tuple[str, Port]] = {}
    fed = []
    for part in parts:
        first, links = {}, []
        for name, signal in feeds[part.name].items():
            port = part.inputs[name]
            variable = f"{part.name}.{port.variable}"
            if signal in written:
                source, given = written[signal]
                links.append((source, variable, *scaling(signal, given, port)))
            else:
                gain, offset = scaling(signal, Port(signal, units[signal]), port)
                first[port.variable] = gain * float(recorded[signal][0]) + offset
                fed.append((signal, variable, gain, offset))
        system.add(
            part.name, part.source, part.parameters | first, sampled=True, interface=part.interface
        )
        for link in links:
            system.connect(*link)
        written |= {name: (f"{part.name}.{p.variable}", p) for name, p in part.outputs.items()}
    record = {
        name: (variable, *scaling(name, port, Port(name, units[name])))
        for name, (variable, port) in written.items()
    }
    with system.start(record=record) as simulation:
        for k in range(1, len(time)):
            values = [simulation[s] if s in record else recorded[s][k] for s, *_ in fed]
            simulation.step()
            for (_, variable, gain, offset), value in zip(fed, values, strict=True):
                simulation.set(variable, gain * float(value) + offset)
            if progress and k % _SAMPLES_PER_PROGRESS == 1:
                progress(k / len(time))
    return simulation.result()
