"""Reading a Magic Formula tyre property file into the parameters of the Modelica tyre."""

from __future__ import annotations

import math
import re
import warnings
from pathlib import Path
from typing import NamedTuple

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._base.text import MEBIBYTE, read_text

MAX_SIZE = MEBIBYTE

_REQUIRED = "FNOMIN PCX1 PDX1 PKX1 PCY1 PDY1 PKY1 PKY2"
_SCALES = "LFZO LCX LMUX LEX LKX LHX LVX LCY LMUY LEY LKY LHY LVY LXAL LYKA LVYKA"
_ZERO_IF_ABSENT = (
    "PDX2 PEX1 PEX2 PEX3 PEX4 PKX2 PKX3 PHX1 PHX2 PVX1 PVX2 PPX1 PPX2 PPX3 PPX4 "
    "RBX1 RBX2 RCX1 REX1 REX2 RHX1 "
    "PDY2 PEY1 PEY2 PEY3 PHY1 PHY2 PVY1 PVY2 PPY1 PPY2 PPY3 PPY4 "
    "RBY1 RBY2 RBY3 RCY1 REY1 REY2 RHY1 RHY2 RVY1 RVY2 RVY4 RVY5 RVY6"
)
_DEFAULTS = dict.fromkeys(_SCALES.split(), 1.0) | dict.fromkeys(_ZERO_IF_ABSENT.split(), 0.0)

_VERSION_5 = (5, 6, 21, 51, 52)
_VERSION_6 = (61, 62)
_FORMATS_5 = ("PAC2002", "MF_05", "MF-TYRE", "MFTYRE")
_FORCES = {
    **dict.fromkeys(("n", "newton"), 1.0),
    **dict.fromkeys(("kn", "knewton", "kilonewton"), 1e3),
    **dict.fromkeys(("lbf", "pound_force"), 4.4482216152605),
    **dict.fromkeys(("kgf", "kg_force", "kilogram_force"), 9.80665),
    "kpound_force": 4448.2216152605,
    "ounce_force": 0.27801385095378,
    "millinewton": 1e-3,
    "dyne": 1e-5,
}
_ANGLES = {"rad": 1.0, "radian": 1.0, "deg": math.pi / 180, "degree": math.pi / 180}
_NEARLY_RIGHT_ANGLE = 1.57
_LARGEST = 1e9
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]{1,3})?")
_QUOTES = "'\"\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}“”"


class _Entry(NamedTuple):
    line: int
    text: str


class _TirFile:
    """The `KEY = value` lines of a file. The keys that we use are unique across sections."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, list[_Entry]] = {}
        text = read_text(path, MAX_SIZE).replace("\N{MINUS SIGN}", "-")
        for number, line in enumerate(text.split("\n"), start=1):
            key, _, value = re.split(r"[$!#]", line, maxsplit=1)[0].strip().partition("=")
            if "=" not in line:
                # Noted, so that a coefficient that lost its "=" is not taken as absent.
                key, value = (*key.split(maxsplit=1), "", "")[0], key
            entry = _Entry(number, value.strip().strip(_QUOTES).strip())
            self.entries.setdefault(key.strip().upper(), []).append(entry)

    def error(self, key: str, problem: str) -> InputError:
        line = f"line {self.entries[key][-1].line}: " if key in self.entries else ""
        return InputError(f"{self.path}: {line}{key}: {problem}")

    def text(self, key: str) -> str:
        """The key's value, or "" if it is absent or blank."""
        first, *others = self.entries.get(key, [_Entry(0, "")])
        if any(other.text != first.text for other in others):
            raise self.error(key, f"line {first.line} gives another value. Remove one of them.")
        return first.text

    def number(self, key: str, default: float | None = None) -> float:
        text = self.text(key)
        if not text:
            if default is None:
                raise self.error(key, "this coefficient is required. Add it.")
            return default
        if not _NUMBER.fullmatch(text):
            raise self.error(key, f"expected '{key} = number', not {text!r:.60}.")
        if key in ("FNOMIN", "FZMAX", "INFLPRES", "NOMPRES") and re.search(r",[0-9]{3}$", text):
            raise self.error(
                key, f"the comma in {text!r:.60} could mark decimals or thousands. Use a point."
            )
        value = float(text.lower().replace(",", ".").replace("d", "e"))
        if abs(value) > _LARGEST:
            raise self.error(key, f"{text:.60} is out of range. Check the value.")
        return value

    def unit(self, key: str, factors: dict[str, float]) -> float:
        name = self.text(key).lower().removesuffix("s")
        if name and name not in factors:
            raise self.error(key, f"unknown unit {name!r:.60}. Use one of {', '.join(factors)}.")
        return factors.get(name, 1.0)


def read_tir(path: Path) -> dict[str, float]:
    """The parameters of `Sideslip.Tyres.MagicFormula`, in SI units."""
    file = _TirFile(path)
    version_6 = _is_version_6(file)
    values = {key: file.number(key) for key in _REQUIRED.split()}
    values |= {key: file.number(key, default) for key, default in _DEFAULTS.items()}
    values["PKY4"] = file.number("PKY4", 2.0) if version_6 else 2.0
    values["TYRESIDE"] = _side(file)
    values["pressure_ratio"] = _pressure_ratio(file)
    values["FNOMIN"] *= file.unit("FORCE", _FORCES)
    values |= _ranges(file, values["FNOMIN"] * values["LFZO"])
    _check(file, values)
    _warn(file, values)
    return values


def _is_version_6(file: _TirFile) -> bool:
    supported = "Sideslip reads Magic Formula 5.2 (PAC2002), 6.1 and 6.2. Export one of those."
    if file.text("FITTYP"):
        version = file.number("FITTYP")
        if version not in _VERSION_5 + _VERSION_6:
            raise file.error("FITTYP", f"version {version:g} is not supported. {supported}")
        return version in _VERSION_6
    form = file.text("PROPERTY_FILE_FORMAT")
    if not form:
        raise InputError(f"{file.path}: has neither FITTYP nor PROPERTY_FILE_FORMAT. {supported}")
    if form.upper() not in _FORMATS_5:
        raise file.error("PROPERTY_FILE_FORMAT", f"{form!r:.60} is not supported. {supported}")
    return False


def _side(file: _TirFile) -> float:
    side = file.text("TYRESIDE").upper()
    if side not in ("", "LEFT", "RIGHT", "SYMMETRIC", "UNKNOWN"):
        raise file.error("TYRESIDE", f"expected 'LEFT' or 'RIGHT', not {side!r:.60}.")
    return -1.0 if side == "RIGHT" else 1.0


def _pressure_ratio(file: _TirFile) -> float:
    """PAC2002 calls the two pressures IP and IP_NOM."""
    nominal = file.number("NOMPRES", 0.0) or file.number("IP_NOM", 0.0)
    actual = file.number("INFLPRES", 0.0) or file.number("IP", 0.0)
    ratio = actual / nominal if actual and nominal else 1.0
    if not 0.2 <= ratio <= 5:
        raise file.error(
            "INFLPRES", f"{actual:g} is far from the nominal {nominal:g}. Give both in one unit."
        )
    return ratio


def _ranges(file: _TirFile, nominal_load: float) -> dict[str, float]:
    """The ranges in which the fit is valid. Fitting tools write 0 for one that they lack."""
    angle = file.unit("ANGLE", _ANGLES)
    heaviest = file.number("FZMAX", 0.0) * file.unit("FORCE", _FORCES) or 3 * nominal_load
    # No fit holds that far, and exp(PKX3 * dfz) would overflow.
    ranges = {"FZMAX": min(heaviest, 20 * nominal_load)}
    for name, factor, widest in (("KPU", 1.0, 1.5), ("ALP", angle, _NEARLY_RIGHT_ANGLE)):
        for end, sign in (("MIN", -1), ("MAX", 1)):
            size = sign * factor * file.number(name + end, 0.0)
            if size < 0:
                raise file.error(name + end, "the range must include zero slip. Check the sign.")
            ranges[name + end] = sign * min(size or widest, widest)
    return ranges


def _check(file: _TirFile, c: dict[str, float]) -> None:
    """Refuse a tyre that would push a vehicle the wrong way, or overflow."""
    dpi = c["pressure_ratio"] - 1
    load = c["FNOMIN"] * c["LFZO"]
    for key, name, value, low, high in (
        ("FNOMIN", "FNOMIN in N", c["FNOMIN"], 1, 1e6),
        ("LFZO", "LFZO", c["LFZO"], 0.01, 100),
        ("FZMAX", "FZMAX / (FNOMIN * LFZO)", c["FZMAX"] / (load or 1), 0.1, math.inf),
        ("PCX1", "PCX1 * LCX", c["PCX1"] * c["LCX"], 0.1, 3),
        ("PCY1", "PCY1 * LCY", c["PCY1"] * c["LCY"], 0.1, 3),
        ("PDX1", "|PDX1 * LMUX|", abs(c["PDX1"] * c["LMUX"]), 0.01, 10),
        ("PDY1", "|PDY1 * LMUY|", abs(c["PDY1"] * c["LMUY"]), 0.01, 10),
        ("PKX1", "PKX1 * LKX", c["PKX1"] * c["LKX"], 0.1, 1000),
        ("PKX3", "PKX3", c["PKX3"], -10, 10),
        ("PKY2", "|PKY2| at this pressure", abs(c["PKY2"] * (1 + c["PPY2"] * dpi)), 0.01, 1e4),
    ):
        if not low <= value <= high:
            raise file.error(
                key, f"{name} is {value:g}, but must lie within {low:g} and {high:g}. Check it."
            )
    if c["PKY1"] * c["PKY2"] * c["PKY4"] * c["LKY"] * (1 + c["PPY1"] * dpi) >= 0:
        raise file.error(
            "PKY1",
            "a positive slip angle must give a negative force, as in ISO axes. "
            "Export the file in ISO (TYDEX W) axes, where PKY1 is negative.",
        )


def _warn(file: _TirFile, c: dict[str, float]) -> None:
    if not (c["RBX1"] * c["RCX1"] and c["RBY1"] * c["RCY1"]):
        message = (
            "has no combined-slip coefficients (RBX1, RCX1, RBY1, RCY1), so braking costs no "
            "cornering force. Add them before you trust a run that brakes in a turn."
        )
        warnings.warn(f"{file.path}: {message}", SideslipWarning, stacklevel=3)
    if file.number("LMUV", 0.0):
        message = "LMUV is ignored, so friction does not fall with the sliding speed."
        warnings.warn(f"{file.path}: {message}", SideslipWarning, stacklevel=3)
