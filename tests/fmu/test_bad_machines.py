"""Builds that are killed, have no compiler, or have nowhere to write."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fmpy
import pytest

from fmu_driver import Driver, built, unpack
from fmu_models import counter
from sideslip import BuildError, SideslipError
from sideslip._fmu import compiler
from sideslip._fmu.build import export_fmu

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses a POSIX shell")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache and a temporary folder, with awkward names, and a quick compiler."""
    for variable in ("SIDESLIP_CACHE", "TMPDIR"):
        folder = tmp_path / f"{variable[0]} é车 100% 'x'"
        folder.mkdir()
        monkeypatch.setenv(variable, str(folder))
    monkeypatch.setattr("tempfile.tempdir", os.environ["TMPDIR"])
    use_compiler(tmp_path, monkeypatch, "")
    return Path(os.environ["SIDESLIP_CACHE"])


def use_compiler(folder, monkeypatch, afterwards):
    script = folder / "my cc"
    script.write_text(f'#!/bin/sh\ncc "$@" -O0 || exit\n{afterwards}\n')
    script.chmod(0o755)
    monkeypatch.setenv("CC", str(script))


def in_a_process(code, **options):
    imports = "from pathlib import Path; from fmu_driver import built; from fmu_models import *"
    path = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    command = [sys.executable, "-c", f"{imports}\n{code}"]
    return subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, timeout=120, **options)


def works(fmu):
    return Driver(None, folder=unpack(fmu)).set(u=2).start().step(0.01, 3)["sum"] == 6


def test_a_kill_leaves_nothing_that_is_trusted(cache, tmp_path, monkeypatch):
    """The compiler leaves half an object file, and the build dies before it can tidy up."""
    use_compiler(tmp_path, monkeypatch, "echo half > runtime.o; kill -9 $PPID")
    assert in_a_process("built(counter())").returncode == -signal.SIGKILL
    assert [path.read_text() for path in cache.rglob("runtime.o")] == ["half\n"]
    use_compiler(tmp_path, monkeypatch, "")
    assert works(built(counter()))
    assert not list(cache.rglob("*.part"))


def test_builds_at_the_same_time_compile_once(cache, tmp_path, monkeypatch):
    use_compiler(tmp_path, monkeypatch, f'echo >> "{tmp_path}/calls"')
    model = counter()
    with ThreadPoolExecutor(4) as pool:
        (fmu,) = set(pool.map(lambda _: built(model), range(4)))
    assert works(fmu)
    assert (tmp_path / "calls").read_text() == "\n" * 3  # The runtime, the model, the link.
    assert not list(Path(os.environ["TMPDIR"]).iterdir())


def test_no_compiler(cache, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "absent-cc")
    with pytest.raises(BuildError, match=r"Cannot run the C compiler 'absent-cc'.*Set CC"):
        built(counter())
    monkeypatch.delenv("CC")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(compiler, "_has_zig", lambda: False)
    with pytest.raises(BuildError, match=r"No C compiler was found. Install gcc.*ziglang"):
        built(counter())
    with pytest.raises(BuildError, match="x86_64-windows needs the ziglang package"):
        export_fmu(counter(), tmp_path / "a.fmu", platforms=["windows"])


def test_a_failed_export_keeps_the_earlier_file(cache, tmp_path, monkeypatch):
    use_compiler(tmp_path, monkeypatch, "echo 'No space left on device' >&2; exit 1")
    (cache / "a.fmu").write_text("earlier")
    with pytest.raises(BuildError, match=r"failed for .* status 1:\nNo space left"):
        export_fmu(counter(), cache / "a.fmu")
    assert [path.read_text() for path in cache.glob("*.fmu*")] == ["earlier"]


def test_places_that_cannot_be_written(tmp_path, monkeypatch):
    """A file stands where a folder should be, which stops even the superuser."""
    (tmp_path / "file").touch()
    with pytest.raises(SideslipError, match=r"a\.fmu: cannot write the file"):
        export_fmu(counter(), tmp_path / "file" / "a.fmu")
    with monkeypatch.context() as patch, pytest.raises(BuildError, match="set TMPDIR"):
        patch.setattr("tempfile.tempdir", str(tmp_path / "file"))
        export_fmu(counter(), tmp_path / "a.fmu")
    monkeypatch.setenv("SIDESLIP_CACHE", str(tmp_path / "file"))
    with pytest.raises(BuildError, match="set SIDESLIP_CACHE"):
        built(counter())


def test_a_disk_that_fills_up(cache):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(BuildError, match=r"File too large.*Free some space"):
            built(counter())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert works(built(counter()))


def test_a_cache_whose_files_were_cleaned_away_fills_again(cache):
    fmu = built(counter())
    for path in (fmu, *cache.rglob("runtime.o")):
        path.unlink()
    assert fmpy.read_model_description(built(counter())).modelName == "Counter"


def test_the_workers_of_a_killed_build_end_too(tmp_path):
    code = """
import os
from sideslip._base.processes import WorkerPool
print(WorkerPool(1).call(os.getpid), flush=True)
os.kill(os.getpid(), 9)
"""
    # Reading to the end of the output waits for the worker, which shares it.
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=30)
    assert done.returncode == -signal.SIGKILL and int(done.stdout)
