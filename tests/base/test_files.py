import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sideslip import BuildError, InputError, SideslipError
from sideslip._base.cache import cached
from sideslip._base.files import atomic_write
from sideslip._base.schema import read_toml
from sideslip._base.text import read_text

TEXT = 'angle = "3°"\nspeed = 1\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_as_people_save_it(tmp_path, encoding, ending):
    path = tmp_path / "a.toml"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x14\0\0\0" + bytes(range(256)), "not a text file"),
        (b"mass = 1,5", "Decimals take a point"),
        ("a = 1\nmass =\N{NO-BREAK SPACE}1".encode(), "line 2.*Retype its no-break space"),
        ("a = \u201c1 m\u201d".encode(), "Retype its left double quotation mark"),
        (rb'file = "C:\Users\log.csv"', "Windows path"),
        (b"a = 1\na = 2\n", "repeats a key"),
        (b"a = " + b"[" * 40 + b"]" * 40, "nested deeper"),
        (b"a = " + b"[" * 100_000, "nested deeper"),
        (b"a." * 100_000 + b"a = 1", "nested deeper"),
        (b"#" * (9 << 20), "larger than the limit"),
    ],
    ids=range(10),
)
def test_bad_toml_names_the_file(tmp_path, content, message):
    path = tmp_path / "bad.toml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        read_toml(path)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "a.txt"
    target.write_text("old")
    with pytest.raises(SideslipError, match="No space left"), atomic_write(target) as partial:
        partial.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.txt", "old")]


def test_concurrent_users_fill_a_cache_entry_once(tmp_path, monkeypatch):
    monkeypatch.setenv("SIDESLIP_CACHE", str(tmp_path))
    calls = []

    def fill(folder):
        calls.append(folder)
        (folder / "f").write_text("whole")

    with ThreadPoolExecutor(8) as pool:
        texts = pool.map(lambda _: (cached("k", ["a"], fill) / "f").read_text(), range(16))
    assert set(texts) == {"whole"}
    assert len(calls) == 1


def test_a_killed_build_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("SIDESLIP_CACHE", str(tmp_path))
    script = (
        "import os; from sideslip._base.cache import cached\n"
        "cached('k', ['a'], lambda to: ((to / 'half').touch(), os.kill(os.getpid(), 9)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -9
    entry = cached("k", ["a"], lambda to: (to / "whole").touch())
    assert [path.name for path in entry.iterdir()] == ["whole"]


def test_a_cache_that_cannot_be_written_names_the_remedy(monkeypatch):
    monkeypatch.setenv("SIDESLIP_CACHE", f"{os.devnull}/cache")
    with pytest.raises(BuildError, match="set SIDESLIP_CACHE"):
        cached("k", ["a"], print)
