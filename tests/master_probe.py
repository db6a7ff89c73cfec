"""Packs tests/master/probe.c as FMUs of any version, interface and description."""

import subprocess
import zipfile
from functools import cache
from pathlib import Path

import fmpy

from sideslip._base.cache import cached
from sideslip._master.system import System

SOURCE = Path(__file__).parent / "master" / "probe.c"
NAN, INF, DISCARD, ERROR, FATAL, TERMINATE, WARN, SLOW, REFUSE_START = range(1, 10)
TYPED = ("Float32", "Int8", "UInt8", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")

_INPUT, _OUTPUT = 'causality="input"', 'causality="output"'
_PARAMETER = 'causality="parameter" variability="fixed"'
_DISCRETE = 'variability="discrete"'
_VARIABLES = (  # name, type, attributes, start; the position is the value reference
    ("u", "Real", _INPUT, 0),
    ("y", "Real", _OUTPUT, None),
    ("x", "Real", f'{_OUTPUT} initial="exact"', 0),
    ("clock", "Real", _OUTPUT, None),
    ("steps", "Real", _OUTPUT, None),
    ("gain", "Real", 'causality="parameter" variability="tunable"', 1),
    ("bias", "Real", _PARAMETER, 0),
    ("double_gain", "Real", 'causality="calculatedParameter" variability="tunable"', None),
    ("fault", "Integer", _PARAMETER, 0),
    ("fault_time", "Real", _PARAMETER, 0),
    ("label", "String", _PARAMETER, ""),
    ("label_length", "Real", "", None),
    ("whole_in", "Integer", f"{_INPUT} {_DISCRETE}", 0),
    ("whole_out", "Integer", f"{_OUTPUT} {_DISCRETE}", None),
    ("flag_in", "Boolean", f"{_INPUT} {_DISCRETE}", "false"),
    ("flag_out", "Boolean", f"{_OUTPUT} {_DISCRETE}", None),
    *((name, "Real", "", None) for name in ("siblings", "resource", "reads")),
    ("rate", "Real", _PARAMETER, 0),
    *((name, "Real", "", None) for name in ("height", "speed", "bounces", "ticks", "crossings")),
)
_ONLY_FMI3 = """
<UInt64 name="size" valueReference="25" causality="structuralParameter" start="3" max="16"/>
<Float64 name="array_in" valueReference="26" causality="input" start="0">
  <Dimension valueReference="25"/></Float64>
<Float64 name="array_out" valueReference="27" causality="output">
  <Dimension valueReference="25"/></Float64>
""" + "".join(
    f'<{kind} name="{kind}_in" valueReference="{28 + i}" {_INPUT} start="0"/>'
    f'<{kind} name="{kind}_out" valueReference="{37 + i}" {_OUTPUT}/>'
    for i, kind in enumerate(TYPED)
)


@cache
def binary():
    def compile_into(folder):
        headers = Path(fmpy.__file__).parent / "c-code"
        flags = ["-O1", "-shared", "-fPIC", "-Wall", "-Werror", f"-I{headers}"]
        subprocess.run(["cc", *flags, SOURCE, "-o", folder / "probe", "-lm"], check=True)

    return (cached("tests", [SOURCE.read_bytes()], compile_into) / "probe").read_bytes()


def description(version=2, interface="CoSimulation", units=None, capabilities=""):
    """`units` maps variables to their unit attributes."""
    lines = []
    for reference, (name, kind, attributes, start) in enumerate(_VARIABLES):
        head = f'name="{name}" valueReference="{reference}" {attributes}'
        tail = "" if start is None else f'start="{start}"'
        tail += f' unit="{units[name]}"' if name in (units or {}) else ""
        if version == 2:
            lines.append(f"<ScalarVariable {head}><{kind} {tail}/></ScalarVariable>")
        elif kind == "String":
            lines.append(f'<String {head}><Start value=""/></String>')
        else:
            kind = {"Real": "Float64", "Integer": "Int32"}.get(kind, kind)
            lines.append(f"<{kind} {head} {tail}/>")
    identity = {2: 'guid="probe" numberOfEventIndicators="2"', 3: 'instantiationToken="probe"'}
    derivatives = "<Derivatives>" + '<Unknown index="1"/>' * 3 + "</Derivatives>"
    variables = "\n".join(lines) + (_ONLY_FMI3 if version == 3 else "")
    derivatives *= (version, interface) == (2, "ModelExchange")
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="{version}.0" modelName="Probe" {identity[version]}>
<{interface} modelIdentifier="probe" {capabilities}/>
<ModelVariables>
{variables}
</ModelVariables>
<ModelStructure>{derivatives}</ModelStructure>
</fmiModelDescription>
"""


def pack(path, xml, version=2, files=None, platform=None):
    folder = platform or (fmpy.platform if version == 2 else fmpy.platform_tuple)
    members = {
        "modelDescription.xml": xml,
        f"binaries/{folder}/probe{fmpy.sharedLibraryExtension}": binary(),
        **(files or {}),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return path


def probe(version=2, interface="CoSimulation", units=None, capabilities="", edits=()):
    """The path of a probe FMU. `edits` are (old, new) replacements in its XML."""
    xml = description(version, interface, units, capabilities)
    for old, new in edits:
        assert old in xml
        xml = xml.replace(old, new, 1)
    folder = cached("tests", [xml, binary()], lambda to: pack(to / "probe.fmu", xml, version))
    return folder / "probe.fmu"


def both_interfaces(path, tool="", files=None):
    """An FMI 2 probe for Co-Simulation too, where it ignores the parameter `rate`."""
    xml = description(2, "ModelExchange").replace(
        '>\n<ModelExchange modelIdentifier="probe" />',
        f' generationTool="{tool}"><ModelExchange modelIdentifier="probe"/>'
        '<CoSimulation modelIdentifier="probe"/>',
    )
    return pack(path, xml, files=files)


def system_of(step=0.1, coupling="gauss_seidel", fmu=None, **components):
    """A system of probes, each with the given parameters."""
    system = System(step, coupling)
    for name, parameters in components.items():
        system.add(name, fmu or probe(), parameters)
    return system
