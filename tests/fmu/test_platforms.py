"""Binaries for other machines. Zig's first builds take minutes: set SIDESLIP_TEST_CROSS=1."""

import importlib.util
import io
import os
import re
import shutil
import subprocess
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import sideslip
from fmu_driver import Script, host_program, unpack
from fmu_models import hosted
from sideslip._fmu.build import export_fmu
from sideslip._fmu.compiler import cross_compiler
from sideslip._fmu.platforms import Platform

pytestmark = [
    pytest.mark.skipif(not os.environ.get("SIDESLIP_TEST_CROSS"), reason="set SIDESLIP_TEST_CROSS"),
    pytest.mark.skipif(not importlib.util.find_spec("ziglang"), reason="ziglang is not installed"),
]
# The machine's code in the header of an ELF, a PE and a Mach-O file.
MACHINES = {
    "x86_64-linux": rb"\x7fELF.{14}\x3e\x00",
    "aarch64-linux": rb"\x7fELF.{14}\xb7\x00",
    "x86_64-windows": rb"MZ.*?PE\0\0\x64\x86",
    "x86_64-darwin": rb"\xcf\xfa\xed\xfe\x07\0\0\x01",
    "aarch64-darwin": rb"\xcf\xfa\xed\xfe\x0c\0\0\x01",
}


@pytest.fixture(scope="module")
def on_windows(tmp_path_factory):
    if not shutil.which("wine"):
        pytest.skip("wine is not installed")
    prefix = os.environ.get("WINEPREFIX") or str(tmp_path_factory.mktemp("wine"))
    environment = {"WINEPREFIX": prefix, "WINEDEBUG": "-all"}
    subprocess.run(["wineboot"], env=os.environ | environment, capture_output=True, timeout=600)

    def run(script):
        host = host_program(script.fmi, compiler=cross_compiler(Platform("x86_64", "windows")))
        return script.run("wine", host, **environment)

    return run


def drive_plant(script):
    script.do("start", 0)
    for k in range(30):
        script.do("set", 0, "steer", 0.08 * np.sin(k / 3)).do("set", 0, "brake_torque_fl", 40 * k)
        script.do("step", 0, 100, 0.001).do("get", 0, "yaw_rate").do("get", 0, "vx")
    return script


def drive_controller(script):
    script.do("set", 0, "vx", 20).do("start", 0)
    for k in range(30):
        script.do("set", 0, "yaw_rate", 0.6 * np.sin(k / 3)).do("set", 0, "sideslip", np.cos(k) / 9)
        script.do("step", 0, 3, 0.01).do("get", 0, "steer_cmd").do("get", 0, "brake_cmd_fl")
    return script


@pytest.mark.parametrize("fmi", [2, 3])
@pytest.mark.parametrize(
    ("export", "name", "drive"),
    [
        (sideslip.export_plant, "eight_dof", drive_plant),
        (sideslip.export_controller, "nmpc", drive_controller),
    ],
)
def test_windows_gives_the_trace_of_linux(export, name, drive, fmi, on_windows, tmp_path):
    export(name, tmp_path / "a.fmu", fmi=fmi, platforms=["linux", "windows"])
    assert validate_fmu(str(tmp_path / "a.fmu")) == []
    folder = unpack(tmp_path / "a.fmu", tmp_path / "a")
    linux = np.array(drive(Script(fmi).open(folder)).run(), float).reshape(-1, 2)
    dll = next(folder.glob("binaries/*/*.dll"))
    windows = np.array(on_windows(drive(Script(fmi).open(folder, dll))), float).reshape(-1, 2)
    scale = np.abs(linux).max(axis=0)
    assert (np.ptp(linux, axis=0) > 0.01).all()
    print(name, fmi, np.abs((windows - linux) / scale).max())
    np.testing.assert_allclose(windows / scale, linux / scale, rtol=0, atol=1e-9)


def test_a_python_fmu_says_on_windows_that_python_is_missing(on_windows, tmp_path, monkeypatch):
    monkeypatch.setattr("sideslip._fmu.codegen.sys", type("Gone", (), {"executable": "C:/gone"}))
    export_fmu(hosted(), tmp_path / "a.fmu", platforms=["windows"])
    folder = unpack(tmp_path / "a.fmu", tmp_path / "a é 100%")
    dll = shutil.copy(next(folder.glob("binaries/*/*.dll")), tmp_path)
    script = Script(2).open(folder, dll, f"file:///Z:{(folder / 'resources').as_uri()[7:]}")
    message, outcome = on_windows(script)
    assert ("found none at 'C:/gone'" in message, outcome) == (True, "open failed")


def test_all_platforms_go_into_one_fmu_and_linux_needs_an_old_glibc(tmp_path):
    export_fmu(hosted(), tmp_path / "python.fmu", fmi=3, platforms=["all"])
    sideslip.export_plant("eight_dof", tmp_path / "plant.fmu", fmi=3, platforms=["all"])
    for fmu in tmp_path.glob("*.fmu"):
        with zipfile.ZipFile(fmu) as archive:
            names = [name for name in archive.namelist() if name.startswith("binaries/")]
            binaries = {name.split("/")[1]: archive.read(name) for name in names}
        assert binaries.keys() == MACHINES.keys()
        for platform, data in binaries.items():
            assert re.match(MACHINES[platform], data, re.DOTALL) and b"fmi3DoStep" in data
            if platform.endswith("linux"):
                assert max(map(int, re.findall(rb"GLIBC_2\.([0-9]+)", data))) <= 17
            if platform.endswith("windows"):
                needed = re.findall(rb"([\w-]+)\.dll\0", data)
                own = (b"api-ms-win-crt", b"KERNEL32", b"Accumulator", b"Sideslip", b"d")
                assert all(name.startswith(own) for name in needed), needed


def test_a_system_goes_to_windows_whole(tmp_path):
    keys = {"plant.model": "single_track", "controller.type": "lqr"}
    sideslip.export_system("demo", tmp_path / "loop.ssp", keys, platforms=["windows"])
    with zipfile.ZipFile(tmp_path / "loop.ssp") as ssp:
        fmus = [io.BytesIO(ssp.read(name)) for name in ssp.namelist() if name.endswith(".fmu")]
    assert len(fmus) == 5
    assert all("win64" in fmpy.supported_platforms(fmu) for fmu in fmus)
    assert sideslip.run(tmp_path / "loop.ssp", {"duration": 2})["plant.yaw_rate"].max() > 0.05
