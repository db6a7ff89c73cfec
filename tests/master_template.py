"""Makes small FMUs from tests/master/template.c.in, each with a habit of another tool's."""

import re
import subprocess
import zipfile
from pathlib import Path

import fmpy

from sideslip import System
from sideslip._base.cache import cached_file

TEMPLATE = (Path(__file__).parent / "master" / "template.c.in").read_text()
MOTION = ("vx", "vy", "yaw_rate", "sideslip", "ax", "ay", "x", "y", "yaw")


def real(name, reference, causality, attributes="", fmi=2):
    head = f'name="{name}" valueReference="{reference}" causality="{causality}"'
    attributes += ' start="0"' * (causality != "output")
    if fmi == 3:
        return f"<Float64 {head} {attributes}/>"
    return f"<ScalarVariable {head}><Real {attributes}/></ScalarVariable>"


def car(fmi=2):
    """The variables of a plant: steer is r[0], and MOTION follows."""
    outputs = (real(name, i, "output", fmi=fmi) for i, name in enumerate(MOTION, 1))
    return real("steer", 0, "input", fmi=fmi) + "".join(outputs)


def source(fmi, **statements):
    return f"#define FMI {fmi}\n" + re.sub(r"@(\w+)@", lambda m: statements.get(m[1], ""), TEMPLATE)


def library(code, *options, language="c"):
    """The bytes of a shared library."""

    def build(target):
        command = ["cc", "-w", "-shared", "-fPIC", "-x", language]
        command += ["-", "-x", "none", "-o", target, "-lm", *options]
        subprocess.run(command, input=code, text=True, check=True)

    return cached_file("tests", [code, *map(str, options)], "library.so", build).read_bytes()


def fmu(
    path, variables, *, fmi=2, kind="CoSimulation", flags="", head="", files=None, **statements
):
    """With `link=None` it has no binary, and with `inner` its interface has children."""
    link, inner = statements.pop("link", ()), statements.pop("inner", "")
    members = {
        "modelDescription.xml": f'<fmiModelDescription fmiVersion="{fmi}.0" modelName="Small" '
        f'{"guid" if fmi == 2 else "instantiationToken"}="x">'
        f'<{kind} modelIdentifier="small" {flags}>{inner}</{kind}>{head}'
        f"<ModelVariables>{variables}</ModelVariables><ModelStructure/></fmiModelDescription>",
        **(files or {}),
    }
    if link is not None:
        members[f"{binaries(fmi)}/small.so"] = library(source(fmi, **statements), *link)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return str(path)


def binaries(fmi=2):
    return f"binaries/{fmpy.platform if fmi == 2 else fmpy.platform_tuple}"


def alone(path, parameters=None, duration=1, **options):
    """The last value of the output y."""
    system = System(0.1)
    system.add("a", path, parameters, **options)
    return system.run(duration)["a.y"][-1]


def ssd(folder, *names, connections=""):
    """A system of the FMUs NAME.fmu in the folder, which runs for 1 s."""
    components = "".join(f'<Component name="{name}" source="{name}.fmu"/>' for name in names)
    (folder / "a.ssd").write_text(
        '<SystemStructureDescription version="1.0" name="a" '
        'xmlns="http://ssp-standard.org/SSP1/SystemStructureDescription"><System name="root">'
        f"<Elements>{components}</Elements><Connections>{connections}</Connections></System>"
        '<DefaultExperiment stopTime="1"/></SystemStructureDescription>'
    )
    return folder / "a.ssd"
