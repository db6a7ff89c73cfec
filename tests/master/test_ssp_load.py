"""Reading other tools' systems, as the SSP standard describes them."""

import csv
import math
import os
import random
import re
import shutil
import warnings
import zipfile

import pytest

from master_probe import both_interfaces, probe
from sideslip._base.errors import InputError, SideslipWarning, SimulationError
from sideslip._master.ssp import load_ssp

NAMESPACES = " ".join(
    f'xmlns:{prefix}="http://ssp-standard.org/SSP1/SystemStructure{name}"'
    for prefix, name in [
        ("ssd", "Description"),
        ("ssc", "Common"),
        ("ssv", "ParameterValues"),
        ("ssm", "ParameterMapping"),
    ]
)


def ssd(system, rest="", version="1.0"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
    <ssd:SystemStructureDescription {NAMESPACES} version="{version}" name="test">
    {system}{rest}</ssd:SystemStructureDescription>"""


def system(name, *elements, connectors="", wires=(), bindings=""):
    return f"""<ssd:System name="{name}" id="{name}">
    <ssd:Connectors>{connectors}</ssd:Connectors>{bindings}
    <ssd:Elements>{"".join(elements)}</ssd:Elements>
    <ssd:Connections>{"".join(wires)}</ssd:Connections></ssd:System>"""


def component(name, content="", source="resources/my%20probe.fmu", kind="fmu-sharedlibrary"):
    return f"""<ssd:Component name="{name}" source="{source}" type="application/x-{kind}">
    {content}</ssd:Component>"""


def connector(name, kind, unit=""):
    unit = unit and f'unit="{unit}"'
    return f'<ssd:Connector name="{name}" kind="{kind}"><ssc:Real {unit}/></ssd:Connector>'


def wire(start, end, content="", attributes=""):
    for side, path in (("start", start), ("end", end)):
        element, _, name = path.rpartition(".")
        attributes += f' {side}Connector="{name}"' + (element and f' {side}Element="{element}"')
    return f"<ssd:Connection {attributes}>{content}</ssd:Connection>"


def linear(factor, offset):
    return f'<ssc:LinearTransformation factor="{factor}" offset="{offset}"/>'


def parameter_set(values):
    """A value is a Real's number, or a whole element."""
    typed = {k: v if isinstance(v, str) else f'<ssv:Real value="{v}"/>' for k, v in values.items()}
    entries = "".join(f'<ssv:Parameter name="{k}">{v}</ssv:Parameter>' for k, v in typed.items())
    return f"""<ssv:ParameterSet {NAMESPACES} version="1.0" name="set">
    <ssv:Parameters>{entries}</ssv:Parameters></ssv:ParameterSet>"""


def bound(*sets, attributes="", mapping=""):
    inline = [v and f"<ssd:ParameterValues>{parameter_set(v)}</ssd:ParameterValues>" for v in sets]
    each = (
        f"<ssd:ParameterBinding {attributes}>{i or ''}{mapping}</ssd:ParameterBinding>"
        for i in inline
    )
    return f"<ssd:ParameterBindings>{''.join(each)}</ssd:ParameterBindings>"


def pack(path, text, files=None, fmu=None):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("SystemStructure.ssd", text)
        archive.write(
            fmu or probe(units={"y": "m/s", "u": "m/s", "bias": "m/s"}), "resources/my probe.fmu"
        )
        for name, content in (files or {}).items():
            archive.writestr(name, content)
    return path


def last_row(path):
    result = load_ssp(path, step=0.1)[0].run(0.1)
    return dict(zip(result.names, result.data[-1], strict=True))


NESTED = ssd(
    system(
        "root",
        component("source", bound({"bias": 10, "label": '<ssv:String value="Größe"/>'})),
        system(
            "inner",
            component("a", bound({"gain": 100, "bias": 1}, {"bias": 2})),
            connectors=connector("in", "input", "km/h")
            + connector("out", "output")
            + connector("k", "parameter"),
            wires=[wire("in", "a.u"), wire("out", "a.y", linear(2, 0)), wire("k", "a.gain")],
            bindings=bound({"k": 50}),
        ),
        component("sink"),
        wires=[wire("source.y", "inner.in", linear(1, 36)), wire("inner.out", "sink.u")],
        bindings=bound({"inner.k": 3}),
    ),
    """<ssd:Units><ssc:Unit name="km/h"><ssc:BaseUnit m="1" s="-1" factor="0.2777777777777778"/>
    </ssc:Unit></ssd:Units><ssd:DefaultExperiment startTime="0.1" stopTime="0.3"/>""",
)


def test_nested_systems_with_units_transformations_and_precedence(tmp_path):
    row = last_row(pack(tmp_path / "a.ssp", NESTED))
    # 10 m/s is 36 km/h; 36 more make 20 m/s. The outermost gain and the later bias win.
    assert row["inner.a.y"] == pytest.approx(3 * 20 + 2)
    assert row["sink.y"] == pytest.approx(124)


def test_defaults_and_overrides(tmp_path):
    loaded, duration = load_ssp(pack(tmp_path / "a.ssp", NESTED))
    assert (loaded.step, loaded.coupling, duration) == (0.001, "gauss_seidel", 0.2)
    assert loaded.run(duration).time[[0, -1]] == pytest.approx([0.1, 0.3])
    loaded, _ = load_ssp(tmp_path / "a.ssp", "20 ms", "jacobi")
    assert (loaded.step, loaded.coupling) == (0.02, "jacobi")


@pytest.mark.parametrize(
    ("stop", "variable", "step"), [(1.2, "true", 0.024), (1, "true", 0.01), (1, "false", 0.002)]
)
def test_an_fmus_own_step_is_taken_if_it_fits(tmp_path, stop, variable, step):
    fmu = probe(
        capabilities=f'canHandleVariableCommunicationStepSize="{variable}"',
        edits=[("<ModelVariables>", '<DefaultExperiment stepSize="0.024"/><ModelVariables>')],
    )
    text = ssd(system("root", component("a")), f'<ssd:DefaultExperiment stopTime="{stop}"/>')
    loaded, duration = load_ssp(pack(tmp_path / "a.ssp", text, fmu=fmu))
    assert (loaded.step, loaded.run(duration).time[-1]) == (step, stop)


def test_the_step_of_omsimulator_and_the_hint_of_libcosim(tmp_path):
    def annotated(element):
        return f"<ssd:Annotations><ssc:Annotation>{element}</ssc:Annotation></ssd:Annotations>"

    slow = component("a", annotated('<osp:StepSizeHint value="0.5"/>'))
    text = ssd(system("root", slow, bindings=annotated('<oms:FixedStepMaster stepSize="0.25"/>')))
    loaded, duration = load_ssp(pack(tmp_path / "a.ssp", text))
    assert duration is None
    assert loaded.run(1)["a.steps"].tolist() == [0, 0, 1, 1, 2]


@pytest.mark.parametrize(("suppress", "expected"), [("false", 21), ("true", 73)])
def test_unit_conversion_can_be_suppressed(tmp_path, suppress, expected):
    fast = f"<ssd:Connectors>{connector('y', 'output', 'km/h')}</ssd:Connectors>"
    wires = [wire("a.y", "b.u", linear(2, 1), f'suppressUnitConversion="{suppress}"')]
    text = ssd(
        system("root", component("a", fast + bound({"bias": 36})), component("b"), wires=wires)
    )
    assert last_row(pack(tmp_path / "a.ssp", text))["b.y"] == pytest.approx(expected)


def test_values_and_mappings_from_files(tmp_path):
    files = {
        "resources/values.ssv": parameter_set(
            {"speed": '<ssv:Real value="36" unit="km/h"/>', "gain": 9}
        ),
        "resources/map.ssm": f"""<ssm:ParameterMapping {NAMESPACES} version="1.0">
        <ssm:MappingEntry source="car.speed" target="a.bias"/>
        <ssm:MappingEntry source="car.speed" target="a.u">{linear(2, 1)}</ssm:MappingEntry>
        </ssm:ParameterMapping>""",
    }
    bindings = bound(
        None,
        attributes='source="resources/values.ssv" prefix="car."',
        mapping='<ssd:ParameterMapping source="resources/map.ssm"/>',
    )
    text = ssd(system("root", component("a"), bindings=bindings))
    assert last_row(pack(tmp_path / "a.ssp", text, files))["a.y"] == pytest.approx(21 + 10)


def test_systems_by_reference(tmp_path):
    inner = system("unit", component("a", bound({"bias": 1})))
    files = {
        "inner.ssd": ssd(inner),
        "inner.ssp": pack(tmp_path / "inner.ssp", ssd(inner)).read_bytes(),
    }
    references = [
        component("by_id", bound({"a.bias": 2}), "#unit", "ssp-definition"),
        component("by_ssd", bound({"a.bias": 3}), "inner.ssd", "ssp-definition"),
        component("by_ssp", bound({"a.bias": 4}), "inner.ssp", "ssp-package"),
    ]
    row = last_row(pack(tmp_path / "a.ssp", ssd(system("root", inner, *references)), files))
    assert [row[f"{name}.a.y"] for name in ("unit", "by_id", "by_ssd", "by_ssp")] == [1, 2, 3, 4]


def test_ssp_2_arrays_and_types(tmp_path):
    values = {
        "array_in": '<ssv:Float64 value="1 2.5"/>',
        "size": '<ssv:UInt64 value="2"/>',
        "flag_in": '<ssv:Boolean value="true"/>',
    }
    parts = component("a", bound(values)), component("b", bound({"size": values["size"]}))
    text = ssd(system("root", *parts, wires=[wire("a.array_out", "b.array_in")]), version="2.0")
    row = last_row(pack(tmp_path / "a.ssp", text, fmu=probe(3)))
    assert (row["b.array_out[2]"], row["a.flag_out"]) == (4.5, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_bare_description_as_windows_saves_it(tmp_path, encoding):
    shutil.copy(probe(), tmp_path / "probe.fmu")
    text = ssd(system("root", component("Größe", bound({"bias": math.pi}), "..\\probe.fmu")))
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "a.SSD").write_text(text, encoding, newline="\r\n")
    assert last_row(tmp_path / "folder" / "a.SSD")["Größe.y"] == math.pi


def test_a_value_for_no_variable_is_ignored_aloud(tmp_path):
    text = ssd(system("root", component("a", bound({"bais": 1}))))
    with pytest.warns(SideslipWarning, match=r"no variable 'a\.bais'"):
        assert last_row(pack(tmp_path / "a.ssp", text))["a.y"] == 0


def test_a_signal_dictionary_reaches_into_a_nested_system(tmp_path):
    def reference(kind, unit):
        return f"""<ssd:SignalDictionaryReference name="bus" dictionary="signals">
        <ssd:Connectors>{connector("speed", kind, unit)}</ssd:Connectors>
        </ssd:SignalDictionaryReference>"""

    reader = [wire("b.u", "bus.speed")]
    text = system(
        "root",
        component("a", bound({"bias": 10})),
        reference("inout", "km/h"),
        system("inner", reference("output", "mph"), component("b"), wires=reader),
        wires=[wire("a.y", "bus.speed", linear(1, 36))],
        bindings="""<ssd:SignalDictionaries>
        <ssd:SignalDictionary name="signals"/></ssd:SignalDictionaries>""",
    )
    assert last_row(pack(tmp_path / "a.ssp", ssd(text)))["inner.b.y"] == pytest.approx(20)


def test_a_calculated_parameter_sets_another_components_parameter(tmp_path):
    parts = component("b"), component("a", bound({"gain": 4}))
    text = ssd(system("root", *parts, wires=[wire("a.double_gain", "b.bias", linear(1, 1))]))
    assert last_row(pack(tmp_path / "a.ssp", text))["b.y"] == 9


@pytest.mark.parametrize(
    ("wanted", "steps"), [("any", 1), ("CoSimulation", 1), ("ModelExchange", 0)]
)
def test_the_implementation_that_is_asked_for_is_used(tmp_path, wanted, steps):
    text = ssd(system("root", component("a").replace("type=", f'implementation="{wanted}" type=')))
    path = pack(tmp_path / "a.ssp", text, fmu=both_interfaces(tmp_path / "both.fmu"))
    assert last_row(path)["a.steps"] == steps


def test_the_command_line_runs_a_system(command, tmp_path):
    pack(tmp_path / "a.ssp", NESTED)
    assert command("run", "a.ssp", "--set", "step=0.05", "--no-report", "-o", "out")[0] == 0
    rows = list(csv.DictReader((tmp_path / "out" / "signals.csv").read_text().splitlines()))
    assert [float(row["time"]) for row in rows] == pytest.approx([0.1, 0.15, 0.2, 0.25, 0.3])
    assert float(rows[-1]["sink.y"]) == pytest.approx(124)
    assert command("run", "out/scenario.toml", "--no-report", "-o", "again")[0] == 0
    assert len({(tmp_path / f / "signals.csv").read_text() for f in ("out", "again")}) == 1


def test_archives_within_an_archive_share_its_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("SIDESLIP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("sideslip._master.archive.MAX_EXPANDED", 2_500_000)
    files = {}
    for i in range(20):
        shutil.copy(probe(), tmp_path / "large.fmu")
        with zipfile.ZipFile(tmp_path / "large.fmu", "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"resources/{i}", bytes(500_000))
        files[f"{i}.fmu"] = (tmp_path / "large.fmu").read_bytes()
    text = ssd(system("root", *(component(name, source=name) for name in files)))
    with pytest.raises(InputError, match=r"a\.ssp: the archive is past the limits"):
        load_ssp(pack(tmp_path / "a.ssp", text, files))
    assert len(list((tmp_path / "cache").rglob("modelDescription.xml"))) < 6


def test_a_file_of_values_counts_each_time_that_it_is_used(tmp_path):
    values = parameter_set({"label": f'<ssv:String value="{"x" * 2**20}"/>'})
    parts = (component(f"c{i}", bound(None, attributes='source="a.ssv"')) for i in range(20))
    with pytest.raises(InputError, match="16 MiB of XML"):
        load_ssp(pack(tmp_path / "a.ssp", ssd(system("root", *parts)), {"a.ssv": values}))


def two(*wires):
    return system("root", component("a"), component("b"), wires=wires)


def doubling(levels):
    """Each level holds the one below twice."""
    parts = [system("s0", component("a"))]
    for level in range(1, levels):
        twice = (component(name, "", f"#s{level - 1}", "ssp-definition") for name in "ab")
        parts.append(system(f"s{level}", *twice))
    return system("root", *reversed(parts))


CIRCLE = system(
    "root",
    component("a"),
    system(
        "s",
        connectors=connector("in", "input") + connector("out", "output"),
        wires=[wire("in", "out")],
    ),
    wires=[wire("s.out", "s.in"), wire("s.out", "a.u")],
)
REFUSED = [
    (two(wire("a.y", "b.uu")), "'b' has no connector 'uu'.* Did you mean 'u'"),
    (two(wire("aa.y", "b.u")), "no element 'aa'. Did you mean 'a'"),
    (two(wire("a.y", "b.y")), "both give a value"),
    (two(wire("a.y", "b.u"), wire("a.x", "b.u")), "already has a source"),
    (two(wire("a.y", "b.bias")), "b.bias is a fixed parameter"),
    (two(wire("a.y", "b.u", "<ssc:IntegerMappingTransformation/>")), "IntegerMapping.*not supp"),
    (two(wire("a.y", "b.u", "", 'startIndices="1"')), "startIndices is not supported"),
    (two(wire("a.y", "b.u", linear("1,5", 0))), "'1,5' is not a number"),
    (CIRCLE, "run in a circle"),
    (system("root", '<ssd:SignalDictionaryReference name="a" dictionary="b"/>'), "no signal dict"),
    (system("root", component("a", kind="modelica")), "type .* is not supported"),
    (system("root", '<ssd:Component name="a"/>'), "'source' is missing"),
    (system("root", component("a"), component("a")), "two elements of this name"),
    (system("root", component("a", source="none.fmu")), r"a\.ssp/none\.fmu: cannot read"),
    (system("root", component("a", source="../../a.fmu")), "outside the archive"),
    (system("root", component("a", source="proxyfmu:a.fmu")), "not a relative path"),
    (system("root", component("a", bound({"double_gain": 1}))), "calculated by the FMU"),
    (system("root", component("a", bound({"u": '<ssv:Real value="1" unit="kg"/>'}))), "different"),
    (system("root", component("a", bound({"u": '<ssv:Binary value="00"/>'}))), "Binary is not"),
    (system("root", component("a", "", "#root", "ssp-definition")), "nested deeper than 32"),
    (doubling(28), "more than the limit"),
    (system("root", component("a" * 1001)), "limit of 1000 characters"),
    (two().replace("type=", 'implementation="ModelExchange" type='), "does not offer ModelExch"),
    (two().replace("type=", 'implementation="ScheduledExecution" type='), "implementation 'Sch"),
    (system("root"), "holds no FMU"),
    ("", "there is no System"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_what_cannot_be_done_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"a\.ssp/SystemStructure\.ssd.*{message}") as caught:
        load_ssp(pack(tmp_path / "a.ssp", ssd(text)))
    assert "unpacked" not in str(caught.value)


def test_an_archive_with_no_description_is_refused():
    with pytest.raises(InputError, match=r"probe\.fmu/SystemStructure\.ssd: cannot read"):
        load_ssp(probe())


RICH = {
    "a.ssd": NESTED.replace(
        "<ssd:Elements>",
        bound(
            None,
            attributes='source="a.ssv" prefix="p."',
            mapping='<ssd:ParameterMapping source="a.ssm"/>',
        )
        + '<ssd:SignalDictionaries><ssd:SignalDictionary name="d"/></ssd:SignalDictionaries>'
        + '<ssd:Elements><ssd:SignalDictionaryReference name="bus" dictionary="d">'
        + f"<ssd:Connectors>{connector('y', 'inout')}</ssd:Connectors>"
        + "</ssd:SignalDictionaryReference>"
        + component(
            "copy",
            '<Annotations><Annotation><StepSizeHint value="0.2"/></Annotation></Annotations>',
        )
        + component("again", "", "#inner", "ssp-definition"),
        1,
    ),
    "a.ssv": parameter_set(
        {
            "v": '<ssv:Real value="36" unit="km/h"/>',
            "n": '<ssv:Integer value="3"/>',
            "f": '<ssv:Boolean value="true"/>',
        }
    ),
    "a.ssm": f"""<ssm:ParameterMapping {NAMESPACES} version="1.0">
    <ssm:MappingEntry source="p.v" target="sink.bias">{linear(2, 1)}</ssm:MappingEntry>
    <ssm:MappingEntry source="p.n" target="sink.whole_in"/>
    <ssm:MappingEntry source="p.f" target="sink.flag_in"/></ssm:ParameterMapping>""",
}
WORDS = ["", "-1", "1e999", "1e308", "1e-308", "nan", "0", "1 2", ".", "#", "%00", "9" * 400]


def damaged(text, chance):
    """One value replaced, by a nasty word or by another's; or a part dropped or doubled."""
    values = r'(?<==")[^"]*'
    pattern = chance.choice([values, values, r' \w+="[^"]*"', r"<[^<]*/>", r"(?<=:)\w+(?= .*/>)"])
    at = chance.choice(list(re.finditer(pattern, text)) or [re.match("", text)])
    others = re.findall(pattern, text) or [""]
    word = chance.choice([*others, *(WORDS * 5 if pattern == values else ["", at[0] * 2] * 20)])
    return text[: at.start()] + word + text[at.end() :]


def test_damaged_descriptions_are_read_or_refused(tmp_path):
    shutil.unpack_archive(pack(tmp_path / "a.zip", NESTED), tmp_path)
    chance, read = random.Random(2), []
    for trial in range(int(os.environ.get("SIDESLIP_FUZZ", 400))):
        files = dict(RICH)
        for name in chance.choices(list(files), [4, 1, 1], k=trial and chance.randint(1, 3)):
            files[name] = damaged(files[name], chance)
        for name, text in files.items():
            (tmp_path / name).write_text(text, "utf-8")
        try:
            with warnings.catch_warnings(action="error"):
                warnings.simplefilter("ignore", SideslipWarning)
                read.append(bool(last_row(tmp_path / "a.ssd")))
        except (InputError, SimulationError):
            read.append(False)
    assert read[0]
    assert 0.1 < sum(read) / len(read) < 0.9
