"""Adapts an FMU's modelDescription.xml to an importer that cannot read it as it is."""

from __future__ import annotations

import copy
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

from sideslip._base.errors import InputError

_XML = "modelDescription.xml"
_MODELICA_INF = "1e60"
# Modelica's keywords and built-in names, and those in the model that importFMU writes.
_RESERVED = re.compile(
    "algorithm|and|annotation|block|break|class|connect|connector|constant|constrainedby|der"
    "|discrete|each|else|elseif|elsewhen|encapsulated|end|enumeration|equation|expandable|extends"
    "|external|false|final|flow|for|function|if|import|impure|in|initial|inner|input|loop|model"
    "|not|operator|or|outer|output|package|parameter|partial|protected|public|pure|record"
    "|redeclare|replaceable|return|stream|then|true|type|when|while|within"
    "|time|pre|size|reinit|terminal|logLevel|debugLogging|nextEventTime|fmi_[xz]"
)


def check_importer(importer: str | None, fmi: int) -> None:
    """Refuse an unknown importer, or an FMI version that it does not read."""
    if importer not in (None, "openmodelica"):
        raise InputError(
            f"There is no importer {importer!r:.80} to adapt to. Only openmodelica needs that; "
            "leave out --importer for any other tool."
        )
    if importer and fmi != 2:
        raise InputError("OpenModelica imports only FMI 2. Leave out --fmi.")


def adapt_to_openmodelica(fmu: Path, target: Path) -> None:
    """Copy one of our native FMI 2 FMUs, as `importFMU` needs it. The binaries stay the same."""
    from sideslip._fmu.model_description import serialise
    from sideslip._fmu.package import write_archive

    with zipfile.ZipFile(fmu) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    root = fromstring(files[_XML])
    # It sets the parameters after it has left Initialization Mode. This has the runtime wait.
    root.attrib["guid"] += "-openmodelica"
    variables = root.findall("ModelVariables/ScalarVariable")
    for variable in variables:
        if variable.get("causality") == "independent":  # Its reader wants a start value for that.
            variable.attrib |= {"causality": "local", "initial": "calculated"}
        if variable.get("variability") == "tunable":  # It would ignore a new value.
            variable.set("variability", "fixed")
        if (start := variable[0].get("start", "")).endswith("INF"):  # It would write `inf`.
            variable[0].set("start", start.replace("INF", _MODELICA_INF))
    _rename_clashes(variables)
    if root.find("ModelExchange") is None:
        # It imports nothing else. A block then takes each sample at a time event.
        root.insert(0, copy.deepcopy(root[0]))
        root[0].tag = "ModelExchange"
        del root[0].attrib["canHandleVariableCommunicationStepSize"]
    write_archive(target, files | {_XML: serialise(root)})


def _rename_clashes(variables: Sequence[Element]) -> None:
    """It turns `tyre.shape` into `tyre_shape`. A name that it leaves alone has the first claim."""
    taken: set[str] = set()
    for variable in sorted(variables, key=lambda one: not one.attrib["name"].isidentifier()):
        name = variable.attrib["name"]
        plain = imported = re.sub(r"\W", "_", name, flags=re.ASCII)
        while imported in taken or _RESERVED.fullmatch(imported):
            imported += "_"
        taken.add(imported)
        if imported != plain or re.search(r"[^\w.\[\](),]", name, re.ASCII):
            variable.set("name", imported)
