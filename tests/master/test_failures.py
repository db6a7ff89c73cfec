"""Whatever stops a run names its cause, keeps the rows, and leaves nothing behind."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import master_probe as faults
from master_probe import probe, system_of
from sideslip._base.errors import SideslipWarning, SimulationError
from sideslip._master.inspection import inspect_fmu
from sideslip._master.ssp import save_ssp
from sideslip._master.system import System

versions = pytest.mark.parametrize("version", [2, 3])


def failing(fault, version=2, interface="CoSimulation"):
    parameters = {"fault": fault, "fault_time": 0.5}
    return system_of(fmu=probe(version, interface), healthy={}, sick=parameters)


def failure_of(system, duration=1):
    with pytest.raises(SimulationError) as caught:
        system.run(duration)
    return caught.value


@versions
@pytest.mark.parametrize(("fault", "word"), [(faults.NAN, "NaN"), (faults.INF, "-inf")])
def test_a_value_that_is_not_finite_stops_the_run(version, fault, word):
    error = failure_of(failing(fault, version))
    assert (error.component, error.signal, error.time) == ("sick", "y", 0.5)
    assert f"sick.y is {word} at t = 0.5 s" in str(error)
    assert error.result.time.tolist() == [0, 0.1, 0.2, 0.3, 0.4]
    assert np.isfinite(error.result.data).all()


def test_nan_in_a_connection_that_is_not_recorded_stops_the_run():
    system = failing(faults.NAN)
    system.connect("sick.y", "healthy.u")
    with pytest.raises(SimulationError, match=r"sick\.y is NaN at t = 0\.5"):
        system.run(1, record_step=1, record=["healthy.x"])


def test_nan_from_the_start_gives_an_empty_result():
    error = failure_of(system_of(a={"fault": faults.NAN}))
    assert (error.signal, error.time, len(error.result)) == ("y", 0, 0)


@versions
@pytest.mark.parametrize("status", ["Discard", "Error", "Fatal"])
def test_a_status_is_answered_with_the_fmus_own_message(version, status):
    error = failure_of(failing(getattr(faults, status.upper()), version))
    assert (error.component, error.time, len(error.result)) == ("sick", 0.4, 5)
    assert "'sick' (Probe)" in str(error)
    assert f"(status {status}) at t = 0.4 s. It logged: the gearbox broke" in str(error)


def test_an_fmi_2_message_is_formatted_and_names_its_variable():
    error = failure_of(failing(faults.ERROR))
    assert "the gearbox broke in 'y', 100%." in str(error)
    assert error.signal == "y"


def test_after_fatal_the_next_run_gets_a_fresh_binary():
    failure_of(failing(faults.FATAL))
    assert system_of(a={}).run(0, record=["a.siblings"])["a.siblings"].tolist() == [1]


def test_a_failure_in_initialisation_frees_every_instance():
    fmu = probe(capabilities='needsExecutionTool="false"')
    error = failure_of(system_of(fmu=fmu, a={}, b={"fault": faults.REFUSE_START}, c={}))
    assert "'b' (Probe) failed in fmi2ExitInitializationMode" in str(error)
    assert "there is no fuel" in str(error)
    assert system_of(fmu=fmu, a={}).run(0, record=["a.siblings"])["a.siblings"].tolist() == [1]


def test_a_failure_to_instantiate_gives_the_reason():
    error = failure_of(system_of(fmu=probe(edits=[('guid="probe"', 'guid="other"')]), a={}))
    assert "failed to instantiate" in str(error)
    assert "wrong GUID" in str(error)


@versions
def test_a_request_to_terminate_is_named_and_keeps_the_last_row(version):
    error = failure_of(failing(faults.TERMINATE, version))
    assert "'sick' (Probe) asked to end the simulation at t = 0.5 s" in str(error)
    assert error.result["sick.steps"].tolist() == [0, 1, 2, 3, 4, 5]
    assert error.result["healthy.steps"].tolist() == [0, 1, 2, 3, 4, 5]


@versions
@pytest.mark.parametrize("sampled", [False, True])
def test_a_request_to_terminate_at_the_very_end_is_no_failure(version, sampled):
    system = System(0.1)
    system.add("a", probe(version), {"fault": faults.TERMINATE, "fault_time": 0.5}, sampled=sampled)
    assert system.run(0.5).time[-1] == 0.5
    assert failure_of(system, 0.6).result.time[-1] == 0.5


@versions
def test_model_exchange_failures(version, capfd):
    error = failure_of(failing(faults.ERROR, version, "ModelExchange"))
    assert "the gearbox broke" in str(error)
    error = failure_of(failing(faults.NAN, version, "ModelExchange"))
    assert "'sick' (Probe) could not be integrated" in str(error)
    error = failure_of(failing(faults.TERMINATE, version, "ModelExchange"))
    assert "asked to end the simulation at t = 0.6 s" in str(error)  # at its next event
    assert error.result.time[-1] == 0.6
    assert capfd.readouterr() == ("", "")


def test_a_logged_warning_is_shown_once_and_the_run_goes_on():
    with pytest.warns(SideslipWarning, match="sick: the oil is low") as shown:
        assert len(failing(faults.WARN, 3).run(10)) == 101
    assert len(shown) == 1


def test_a_value_too_large_for_an_integer_input_is_not_wrapped():
    system = system_of(fmu=probe(3), a={}, b={})
    system.connect("a.steps", "b.Int8_in", gain=50)
    error = failure_of(system)
    assert "b.Int8_in would be 150" in str(error)
    assert (error.component, error.signal) == ("b", "Int8_in")


def test_an_error_survives_pickling():
    error = pickle.loads(pickle.dumps(failure_of(failing(faults.NAN))))
    assert (error.component, len(error.result)) == ("sick", 5)


INTERRUPTED = """
import master_probe
system = master_probe.system_of(0.001, a={"fault": master_probe.SLOW, "fault_time": 100.0})
def report(fraction):
    if fraction * 1000 >= 100:
        print("slow", flush=True)
try:
    system.run(1000, record=["a.steps"], progress=report)
except KeyboardInterrupt as stop:
    print(len(stop.result), stop.result["a.steps"][-1])
"""


def test_ctrl_c_works_when_fast_steps_turn_slow(tmp_path):
    probe()
    environment = os.environ | {
        "TMPDIR": str(tmp_path),
        "PYTHONPATH": str(Path(__file__).parents[1]),
    }
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED],
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as child:
        try:
            assert child.stdout.readline() == "slow\n"
            child.send_signal(signal.SIGINT)
            rows, steps = child.communicate(timeout=60)[0].splitlines()[-1].split()
        finally:
            child.kill()
    assert 100_000 <= int(rows) < 100_100
    assert float(steps) == int(rows) - 1
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_runs_leave_no_handles_mappings_or_objects():
    lonely = probe(capabilities='canBeInstantiatedOnlyOncePerProcess="true"')

    def census():
        for _ in range(30):
            system_of(fmu=lonely, a={}, b={}).run(0.2)
            system_of(fmu=probe(3, "ModelExchange"), a={}).run(0.2)
            failure_of(failing(faults.ERROR))
            system_of(a={}).start().step()  # and never closed
        gc.collect()
        mapped = Path("/proc/self/maps").read_text().count("probe")
        return len(list(Path("/proc/self/fd").iterdir())), mapped, len(gc.get_objects())

    with warnings.catch_warnings(action="error"):
        (handles, mapped, objects), after = census(), census()
    assert after[:2] == (handles, mapped)
    assert after[2] - objects < 30


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_command_line_saves_its_rows_and_leaves_no_file_behind(tmp_path, stop):
    """The FMU needs a copy of its binary, and the rows go to a temporary file."""
    unshared = f'canBeInstantiatedOnlyOncePerProcess="true" for="{stop.name}"'
    lonely = probe(capabilities=unshared)
    slow_and_loud = {"a": {"fault": faults.SLOW, "fault_time": 1.0}}
    slow_and_loud["b"] = {"fault": faults.WARN, "fault_time": 1.0}
    save_ssp(system_of(1e-5, fmu=lonely, **slow_and_loud), tmp_path / "a.ssp", 100)
    (temporary := tmp_path / "temporary").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "sideslip", "run", "a.ssp", "-o", "out"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(temporary)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as child:
        try:
            assert any("the oil is low" in line for line in child.stderr)
            child.send_signal(stop)
            errors = child.communicate(timeout=60)[1]
        finally:
            child.kill()
    assert (child.returncode, "Traceback" in errors) == (130, False)
    assert (tmp_path / "out" / "signals.csv").read_text().count("\n") > 100_000
    assert not [*temporary.iterdir(), *(tmp_path / "out").glob(".*")]
    assert len(list(inspect_fmu(lonely).folder.glob("binaries/*/*"))) == 1
