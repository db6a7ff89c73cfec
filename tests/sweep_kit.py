"""Small scenarios and an unruly controller for the tests of sweeps."""

import os
import subprocess
import sys
import time
from pathlib import Path

SCENARIO = {
    "duration": 0.2,
    "step": 0.01,
    "vehicle": {"base": "elmi_suv"},
    "plant": {"model": "single_track"},
    "manoeuvre": {"type": "step_steer", "speed": 20, "amplitude": 0.01, "start": 0},
}

UNRULY = '''
import ctypes, os, sys, time
import sideslip

class Unruly(sideslip.Block):
    """Notes each start in the file that STARTS names; some values of `mode` misbehave."""

    native = False
    mode = sideslip.Parameter(0.0)
    yaw_moment_cmd = sideslip.Output("N.m")

    def initialise(self):
        if "STARTS" in os.environ:
            with open(os.environ["STARTS"], "a") as file:
                file.write(f"{self.mode:g} {os.getpid()}\\n")

    def step(self):
        self.yaw_moment_cmd = self.mode
        if self.time < 0.05:
            return
        if self.mode == -1:
            raise RuntimeError("=out of ideas")
        if self.mode == -2:
            ctypes.string_at(0)
        if self.mode == -3:
            os._exit(7)
        if self.mode == -4:
            sys.exit(3)
        if self.mode == -5:
            print("chatter")
            os.write(1, b"more chatter\\n")
        while self.mode == -6 and not os.environ.get("PATIENT"):
            pass
'''

COMMAND = [sys.executable, "-c", "from sideslip._cli.main import main; main()", "sweep"]


def unruly(folder):
    """The scenario under the unruly controller, as a file."""
    import tomli_w

    (folder / "unruly.py").write_text(UNRULY)
    scenario = SCENARIO | {"controller": {"type": "unruly.py:Unruly"}}
    (folder / "scenario.toml").write_text(tomli_w.dumps(scenario))
    return folder / "scenario.toml"


def starts(path):
    """The mode and the process of each run that began."""
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    return [(float(line.split()[0]), int(line.split()[1])) for line in lines]


def is_running(pid):
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def command(*arguments, cwd, **environment):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
