"""What other tools' FMUs rely on: isolation, their step, the calling sequence and their log."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import sideslip
from master_template import alone, binaries, car, fmu, library, real, source, ssd
from sideslip import BuildError, InputError, SideslipWarning, SimulationError, System

Y = real("y", 0, "output")
EVERY_KIND = [(fmi, kind) for fmi in (2, 3) for kind in ("CoSimulation", "ModelExchange")]
COUNTS = {"step": "count();", "calc": "r[0] = total();"}
STATIC = "static double k; void count(void) { k++; } double total(void) { return k; }"
INLINE = """inline double &k() { static double value; return value; }
extern "C" void count() { k()++; } extern "C" double total() { return k(); }"""
DECLARED = "void count(void); double total(void);"


def test_c_globals_reach_no_other_run_of_a_sweep(tmp_path):
    drifts = {"top": "static double k;", "calc": "r[1] = 20; r[3] = k;", "step": "k += h / 8;"}
    scenario = {"duration": 1, "plant": {"model": fmu(tmp_path / "a.fmu", car(), **drifts)}}
    sweep = sideslip.sweep(scenario, samples=3, workers=1)
    assert list(sweep["peak_yaw_rate"]) == pytest.approx([1 / 8] * 3)


@pytest.mark.parametrize(("code", "language"), [(STATIC, "c"), (INLINE, "c++")])
@pytest.mark.parametrize("rpath", ["$ORIGIN", "./", "/nowhere"])
def test_a_bundled_library_is_found_and_is_not_shared(tmp_path, code, language, rpath):
    helper = library(code, "-Wl,-soname,libcount.so", language=language)
    (tmp_path / "libcount.so").write_bytes(helper)
    link = [tmp_path / "libcount.so", f"-Wl,-rpath,{rpath}"]
    files = {f"{binaries()}/libcount.so": helper}
    path = fmu(tmp_path / "a.fmu", Y, top=DECLARED, files=files, link=link, **COUNTS)
    (tmp_path / "libcount.so").unlink()
    system = System(0.1)
    system.add("a", path)
    system.add("b", path)
    with ThreadPoolExecutor(2) as threads:
        results = [system.run(1), *threads.map(system.run, [1] * 4)]
    assert [(result["a.y"][-1], result["b.y"][-1]) for result in results] == [(10, 10)] * 5


def test_a_file_that_an_fmu_changes_reaches_no_other_run(tmp_path):
    appends = """FILE *f = fopen(strcat(m->res, "memory"), "a");
        fputc('x', f); r[0] = ftell(f); fclose(f);"""
    variables, files = real("y", 0, "output", fmi=3), {"resources/memory": "ab"}
    path = fmu(tmp_path / "a.fmu", variables, fmi=3, enter=appends, files=files)
    assert [alone(path), alone(path)] == [3, 3]


@pytest.mark.parametrize(
    ("fmi", "flags", "head"),
    [
        (2, "", '<DefaultExperiment stepSize="0.02"/>'),
        (3, 'fixedInternalStepSize="0.02"', ""),
        (3, 'fixedInternalStepSize="0.02" canHandleVariableCommunicationStepSize="true"', ""),
    ],
)
def test_a_declared_step_becomes_the_period(tmp_path, fmi, flags, head):
    variables = real("yaw_rate", 1, "input", fmi=fmi) + real("yaw_moment_cmd", 0, "output", fmi=fmi)
    path = fmu(tmp_path / "a.fmu", variables, fmi=fmi, flags=flags, head=head, step="r[0]++;")
    fmu(tmp_path / "b.fmu", Y, head='<DefaultExperiment stepSize="0.008"/>')
    assert sideslip.run(ssd(tmp_path, "a", "b"))["a.yaw_moment_cmd"][-1] == 50
    scenario = {"duration": 1, "vehicle": "elmi_suv", "plant": {"model": "single_track"}}
    assert sideslip.run(scenario | {"controller": {"type": path}})["yaw_moment_cmd"][-1] == 51


def test_a_shorter_fixed_step_is_repeated_and_one_that_does_not_fit_is_pointed_out(tmp_path):
    path = fmu(tmp_path / "a.fmu", Y, head='<DefaultExperiment stepSize="0.02"/>', step="r[0]++;")
    assert alone(path) == 50
    with pytest.warns(SideslipWarning, match="declares a fixed step of 0.02 s"):
        System(0.03).add("a", path)


@pytest.mark.parametrize(("fmi", "kind"), EVERY_KIND)
def test_the_stop_time_and_the_start_values_are_there_when_initialisation_begins(
    tmp_path, fmi, kind
):
    variables = real("y", 0, "output", fmi=fmi) + real("u", 1, "input", fmi=fmi)
    variables += real("p", 2, "parameter", fmi=fmi)
    enter = "r[0] = m->has_stop * m->stop + r[1] + r[2];"
    path = fmu(tmp_path / "a.fmu", variables, fmi=fmi, kind=kind, enter=enter)
    assert alone(path, {"u": 100, "p": 1000}, duration=20) == pytest.approx(1120)


@pytest.mark.parametrize("fmi", [2, 3])
def test_an_input_jumps_in_event_mode(tmp_path, fmi):
    variables = real("u", 0, "input", fmi=fmi) + real("y", 1, "output", fmi=fmi)
    system = System(0.1)
    system.add("a", fmu(tmp_path / "a.fmu", Y, calc="r[0] = m->t > 0.45 ? 3 : 1;"))
    kind = {"fmi": fmi, "kind": "ModelExchange"}
    system.add("b", fmu(tmp_path / "b.fmu", variables, event="r[1] = r[0];", **kind))
    system.connect("a.y", "b.u")
    assert system.run(1)["b.y"].tolist() == [1] * 5 + [3] * 6


@pytest.mark.parametrize("fmi", [2, 3])
@pytest.mark.parametrize("stage", ["new", "enter", "exit", "step", "terminate"])
@pytest.mark.parametrize("status", [0, 3])
def test_the_cause_of_a_failure_reaches_the_user(tmp_path, fmi, stage, status):
    fails = f"""if (m->logging) SAY({status}, "The tyre file is missing");
        for (int i = 0; i < 50; i++) SAY(3, "Giving up");
        return {"NULL" if stage == "new" else 3};"""
    path = fmu(tmp_path / "a.fmu", real("y", 0, "output", fmi=fmi), fmi=fmi, **{stage: fails})
    expect, kind = (
        (pytest.warns, SideslipWarning)
        if stage == "terminate"
        else (pytest.raises, SimulationError)
    )
    with expect(kind, match="The tyre file is missing. Giving up"):
        alone(path)


def test_the_exception_of_a_pythonfmu_reaches_the_user(tmp_path):
    (tmp_path / "tyre.py").write_text(
        "import pythonfmu\nclass Tyre(pythonfmu.Fmi2Slave):\n"
        "    def __init__(self, **options):\n        super().__init__(**options)\n"
        "        self.y = 0.0\n        self.register_variable(pythonfmu.Real('y'))\n"
        "    def do_step(self, t, h):\n        raise ValueError('slip out of range')\n"
    )
    build = [sys.executable, "-m", "pythonfmu", "build", "-f", "tyre.py"]
    subprocess.run(build, cwd=tmp_path, check=True)
    script = "import sideslip; s = sideslip.System(); s.add('a', 'Tyre.fmu'); s.run(1)"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"slip out of range" in done.stderr.partition(b"SimulationError: ")[2]


def test_a_64_bit_integer_arrives_whole(tmp_path):
    frame = '<UInt64 name="{}" valueReference="{}" causality="{}" variability="discrete"/>'
    variables = frame.format("out", 0, "output") + frame.format("in", 1, "input")
    calc = "n[0] = 0xF122334455667755ull; r[0] = n[1] == n[0];"
    path = fmu(tmp_path / "a.fmu", variables + real("y", 0, "output", fmi=3), fmi=3, calc=calc)
    system = System(0.1)
    system.add("a", path)
    system.add("b", path)
    system.connect("a.out", "b.in")
    with pytest.warns(SideslipWarning, match="values past 2.53 are rounded there"):
        assert system.run(0.2)["b.y"][-1] == 1


def test_a_matrix_of_a_variable_size_is_mapped_in_a_scenario(tmp_path):
    variables = (
        '<UInt64 name="rows" valueReference="15" causality="structuralParameter" start="1"/>'
        '<Float64 name="w" valueReference="12" causality="output">'
        '<Dimension valueReference="15"/><Dimension start="2"/></Float64>'
    )
    path = fmu(tmp_path / "a.fmu", variables, fmi=3, calc="r[14] = 7;")
    estimator = {"type": path, "parameters": {"rows": 2}, "map": {"z": "w[2,1]"}}
    scenario = {"duration": 0.01, "vehicle": "elmi_suv", "plant": {"model": "single_track"}}
    assert sideslip.run(scenario | {"estimator": estimator})["z"][-1] == 7


def test_a_text_that_cannot_be_connected_by_name_is_pointed_out(tmp_path):
    system = System()
    for causality in ("input", "output"):
        text = f'<String name="s" valueReference="0" causality="{causality}"/>'
        system.add(causality, fmu(tmp_path / f"{causality}.fmu", text, fmi=3))
    with pytest.warns(SideslipWarning, match="input.s is left unconnected"):
        system.connect_by_name()


@pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
def test_clocks_are_refused(tmp_path, kind):
    variables = '<Clock name="tick" valueReference="5" causality="input" intervalDecimal="0.1"/>'
    with pytest.raises(InputError, match=r"uses clocks \(tick\)"):
        alone(fmu(tmp_path / "a.fmu", variables, fmi=3, kind=kind))


BUILD = """<fmiBuildDescription fmiVersion="3.0"><BuildConfiguration modelIdentifier="small">
<SourceFileSet><SourceFile name="src/a.c"/><PreprocessorDefinition name="RATE" value="2"/>
<IncludeDirectory name="headers"/></SourceFileSet></BuildConfiguration></fmiBuildDescription>"""


@pytest.mark.parametrize("fmi", [2, 3])
def test_sources_are_compiled_when_there_is_no_binary(tmp_path, fmi):
    code = source(fmi, top='#include "k.h"', step="k += RATE;", calc="r[0] = k;")
    files = {"sources/src/a.c": code, "binaries/win64/small.dll": ""}
    inner = '<SourceFiles><File name="src/a.c"/></SourceFiles>' * (fmi == 2)
    if fmi == 2:
        files["sources/k.h"] = "static double k;\n#define RATE 2"
    else:
        files |= {"sources/headers/k.h": "static double k;", "sources/buildDescription.xml": BUILD}
    variables = real("y", 0, "output", fmi=fmi)
    path = fmu(tmp_path / "a.fmu", variables, fmi=fmi, files=files, inner=inner, link=None)
    assert [alone(path), alone(path)] == [20, 20]


def test_sources_that_do_not_compile_give_the_compilers_message(tmp_path):
    inner, files = '<SourceFiles><File name="a.c"/></SourceFiles>', {"sources/a.c": "#error Oops"}
    with pytest.raises(BuildError, match=r"(?s)a\.fmu: .* do not compile.*Oops"):
        alone(fmu(tmp_path / "a.fmu", Y, files=files, inner=inner, link=None))
