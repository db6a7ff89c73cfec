"""Runs an SSP in ecos or libcosim, in a process of its own, and writes the rows as JSON.

Arguments: the peer, the SSP, the step, the number of steps, the output file, then signals.
"""

import json
import sys
from pathlib import Path


def ecos(ssp, step, steps, signals):
    from ecospy import EcosSimulation

    with EcosSimulation(ssp_path=ssp, step_size=step) as simulation:
        simulation.init(parameter_set="initialValues")
        for _ in range(steps):
            simulation.step()
            yield [simulation.get_real(signal.replace(".", "::", 1)) for signal in signals]
        simulation.terminate()


def libcosim(ssp, step, steps, signals):
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimObserver import CosimObserver

    execution = CosimExecution.from_ssp_file(ssp)  # It takes the step from the file.
    observer = CosimObserver.create_last_value()
    execution.add_observer(observer)
    places = []
    for component, _, name in (signal.partition(".") for signal in signals):
        index = execution.slave_index_from_instance_name(component)
        variables = execution.slave_variables(index)
        places.append((index, [v.reference for v in variables if v.name.decode() == name]))
    for _ in range(steps):
        assert execution.step()
        yield [observer.last_real_values(*place)[0] for place in places]


if __name__ == "__main__":
    peer, ssp, step, steps, output, *signals = sys.argv[1:]
    rows = {"ecos": ecos, "libcosim": libcosim}[peer](ssp, float(step), int(steps), signals)
    Path(output).write_text(json.dumps(list(rows)))
