"""FMU files as they come: odd, broken, hostile, or for another machine."""

import os
import random
import re
import struct
import subprocess
import sys
import zipfile

import fmpy
import pytest

from master_probe import description, pack, probe, system_of
from sideslip._base.errors import InputError
from sideslip._master import archive
from sideslip._master.inspection import inspect_fmu
from sideslip._master.native import loop
from sideslip._master.system import System


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, in a folder with an awkward name."""
    loop(), probe()
    monkeypatch.setenv("SIDESLIP_CACHE", str(tmp_path / "my 100% Küche"))
    return tmp_path / "my 100% Küche" / "unpacked"


def first_row(fmu, name="y", **parameters):
    return system_of(fmu=fmu, a=parameters).run(0, record=f"a.{name}")[f"a.{name}"][0]


@pytest.mark.parametrize("version", [2, 3])
def test_resources_are_found_behind_spaces_percent_signs_and_umlauts(tmp_path, cache, version):
    fmu = pack(
        tmp_path / "größe 5%.fmu", description(version), version, {"resources/number.txt": "7"}
    )
    assert first_row(fmu, "resource") == 7


@pytest.mark.parametrize("flag", ["true", "false"])
def test_each_instance_gets_its_own_binary_whatever_the_fmu_says(tmp_path, cache, flag):
    xml = description(capabilities=f'canBeInstantiatedOnlyOncePerProcess="{flag}"')
    system = system_of(fmu=pack(tmp_path / "a.fmu", xml), a={}, b={}, c={})
    assert system.run(0.1, record="c.siblings")["c.siblings"][-1] == 1
    assert len(list(cache.glob("*/content/binaries/*/*"))) == 1


def test_a_file_that_is_replaced_is_read_again(tmp_path, cache):
    for number in (1, 22):
        fmu = pack(tmp_path / "a.fmu", description(), files={"resources/number.txt": str(number)})
        assert first_row(fmu, "resource") == number


@pytest.mark.parametrize(
    "edit",
    [
        ('fmiVersion="2.0"', 'fmiVersion="2.0.4" vendorThing="1"'),
        ("<?xml", "\n <?xml"),
        ('encoding="UTF-8"', 'encoding="UTF-16"'),
        ('causality="parameter" variability="fixed"', 'causality="parameter"'),
        ('<Real start="1"/>', '<Real start="1" declaredType="Missing" min="" derivative="0"/>'),
        ("<ModelStructure>", '<ModelStructure><Outputs><Unknown index="999"/></Outputs>'),
        ("<ModelVariables>", '<DefaultExperiment stopTime="soon"/><ModelVariables><!-- hi -->'),
        ("<ModelVariables>", "<VendorAnnotations><x:y/></VendorAnnotations><ModelVariables>"),
        (
            "<ModelVariables>",
            '<TypeDefinitions><SimpleType name="T"><Real colour="red"/></SimpleType>'
            "</TypeDefinitions><ModelVariables>",
        ),
    ],
)
def test_slightly_invalid_xml_is_accepted(edit):
    assert first_row(probe(edits=[edit]), bias=2.0) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_usual_encoding_is_accepted(tmp_path, encoding):
    xml = description(units={"y": "°"}).encode(encoding)
    assert inspect_fmu(pack(tmp_path / "a.fmu", xml)).outputs["y"].unit == "°"


LAUGHS = '<!DOCTYPE a [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;&a;">]><fmiModelDescription'


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        (description().replace("<fmiModelDescription", LAUGHS), "entities are not allowed"),
        (description().replace("<fmiModelDescription", LAUGHS).encode("utf-16"), "entities"),
        (description()[:-30], "not well-formed XML"),
        ("", "not well-formed XML"),
        ("<a>" * 100_000 + "</a>" * 100_000, "not well-formed XML"),
        (description().replace('"2.0"', '"1.0"'), "FMI version '1.0' is not supported"),
        (description(3, "ScheduledExecution"), "neither Co-Simulation nor Model Exchange"),
        (description().replace('Reference="3"', 'Reference="x"'), "cannot be understood"),
    ],
    ids=lambda value: f"{value!r:.30}",
)
def test_a_bad_description_is_refused_and_leaves_nothing(tmp_path, cache, xml, message):
    with pytest.raises(InputError, match=f"a.fmu: .*{message}"):
        System().add("a", pack(tmp_path / "a.fmu", xml))
    assert not [entry for entry in cache.iterdir() if entry.is_dir()]


@pytest.mark.parametrize("name", ["../evil", "a/../../evil", "..\\evil", "{tmp}/evil", "C:/evil"])
def test_a_path_that_escapes_is_refused(tmp_path, cache, name):
    fmu = pack(tmp_path / "a.fmu", description(), files={name.format(tmp=tmp_path): "x"})
    with pytest.raises(InputError, match="points outside the archive"):
        inspect_fmu(fmu)
    assert not list(tmp_path.rglob("evil"))


def test_endless_folders_are_refused(tmp_path, cache):
    with pytest.raises(InputError, match="limit of 64 folders"):
        inspect_fmu(pack(tmp_path / "a.fmu", description(), files={"a/" * 1500 + "b": ""}))


@pytest.mark.parametrize(
    ("declared", "message"), [(2**31, "past the limits"), (9, "not a readable")]
)
def test_an_archive_cannot_expand_past_its_declared_size(tmp_path, cache, declared, message):
    fmu = pack(tmp_path / "a.fmu", description())
    with zipfile.ZipFile(fmu, "a", zipfile.ZIP_DEFLATED) as file:
        file.writestr("resources/zeros", bytes(2**20))
    data = bytearray(fmu.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\1\2") + 24, declared)
    fmu.write_bytes(data)
    with pytest.raises(InputError, match=message):
        inspect_fmu(fmu)


def test_what_is_no_fmu_is_refused(tmp_path):
    (tmp_path / "text.fmu").write_text("hello")
    with zipfile.ZipFile(tmp_path / "nested.fmu", "w") as file:
        file.writestr("model/modelDescription.xml", description())
    for name, message in [
        ("text.fmu", "not a readable ZIP"),
        ("nested.fmu", "zip the folder's content"),
        ("absent.fmu", "No such file"),
        (".", "not a file"),
    ]:
        with pytest.raises(InputError, match=message):
            inspect_fmu(tmp_path / name)


def test_an_fmu_for_another_machine_can_be_inspected_but_not_run(tmp_path):
    fmu = pack(tmp_path / "a.fmu", description(), platform="win32")
    assert inspect_fmu(fmu).platforms == ("win32",)
    with pytest.raises(InputError, match=r"no binary for this machine .* it has win32"):
        System().add("a", fmu)


def test_a_binary_that_does_not_load_is_named(tmp_path):
    broken = {f"binaries/{fmpy.platform}/probe{fmpy.sharedLibraryExtension}": "rubbish"}
    with pytest.raises(InputError, match=r"a\.fmu: cannot load the FMU's binary"):
        first_row(pack(tmp_path / "a.fmu", description(), files=broken))


def test_damaged_files_are_read_or_refused(tmp_path, cache):
    chance, outcomes = random.Random(1), set()
    words = ["", "-1", "1e999", "true", "x", "4294967296", "0 0", "input", "size"]
    for number in range(80):
        xml = description(2 + number % 2)
        for _ in range(3):
            at = chance.choice(list(re.finditer(r'(?<==")[^"]*', xml)))
            xml = xml[: at.start()] + chance.choice(words) + xml[at.end() :]
        fmu = pack(tmp_path / f"{number}.fmu", xml, 2 + number % 2)
        if number % 4 == 0:
            data = bytearray(fmu.read_bytes())
            data[-chance.randrange(1, 160)] = chance.randrange(256)
            fmu.write_bytes(data)
        try:
            System().add("a", fmu, {"gain": 2.0})
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_the_cache_drops_what_was_used_longest_ago(tmp_path, cache, monkeypatch):
    monkeypatch.setattr(archive, "CACHE_SIZE", 2 * 2**20)
    folders = []
    for number in range(5):
        fmu = pack(tmp_path / f"{number}.fmu", description(), files={"number": str(number)})
        folders.append(inspect_fmu(fmu).folder)
        os.utime(folders[-1].parent, (number, number))
    assert [folder.exists() for folder in folders] == [False, False, True, True, True]
    assert first_row(tmp_path / "0.fmu", bias=1.0) == 1


def test_a_warm_start_imports_nothing_heavy():
    first_row(probe())
    script = (
        "import sys; from sideslip._master.system import System; s = System();"
        "s.add('a', sys.argv[1]); s.run(1);"
        "print({'fmpy', 'lxml', 'scipy', 'casadi', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, probe()], text=True) == "set()\n"
