"""The choice between the embedded compiler and OpenModelica."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from sideslip._base.cache import cache_root, cached_file, digest
from sideslip._base.errors import BuildError, InputError
from sideslip._modelica.errors import UnsupportedError
from sideslip._modelica.model import ModelicaModel

Product = TypeVar("Product")


class BuiltModel(NamedTuple):
    """A model's FMU, and a line for the user if OpenModelica stood in."""

    fmu: Path
    note: str = ""


def build_model(model: ModelicaModel, compiler: str = "auto") -> BuiltModel:
    """The cached FMU for this machine, by the compiler that the scenario key names."""

    def by_openmodelica() -> Path:
        from sideslip._modelica.openmodelica import build_with_openmodelica

        return build_with_openmodelica(model)

    return BuiltModel(*choose(model, compiler, model.build, by_openmodelica))


def choose(
    model: ModelicaModel,
    compiler: str,
    embedded: Callable[[], Product],
    openmodelica: Callable[[], Product],
) -> tuple[Product, str]:
    """What the chosen compiler's function returns, and the note if "auto" chose OpenModelica."""
    if compiler != "auto":
        return (embedded if compiler == "rumoca" else openmodelica)(), ""
    # A refusal can take seconds, so it is cached too.
    key = model.cache_key(model.sources())
    record = cache_root().joinpath("refusal", digest(key), "reason.txt")
    if record.is_file() and _has_omc():
        return openmodelica(), _note(model, record.read_text("utf-8"))
    try:
        return embedded(), ""
    except InputError as refusal:
        product = _fall_back(refusal, openmodelica)
        reason = f"{model.path}: the embedded compiler does not take this model"
        if isinstance(refusal, UnsupportedError):
            reason = refusal.reason
    cached_file("refusal", key, record.name, lambda path: path.write_text(reason, "utf-8"))
    return product, _note(model, reason)


def _fall_back(refusal: InputError, openmodelica: Callable[[], Product]) -> Product:
    """If both compilers fail, the error is that of the one that got further."""
    from sideslip._modelica.omc import HOW_TO_INSTALL

    if isinstance(refusal, UnsupportedError):
        if _has_omc():
            return openmodelica()
        raise InputError(
            f"{refusal.reason}. {refusal.remedy}, or install OpenModelica, which Sideslip then "
            f"uses for such models. {HOW_TO_INSTALL}"
        ) from None
    try:
        return openmodelica()
    except (BuildError, InputError):
        raise refusal from None


def _has_omc() -> bool:
    from sideslip._modelica.omc import find_omc

    return find_omc() is not None


def _note(model: ModelicaModel, reason: str) -> str:
    return (
        f"{reason}, so OpenModelica compiles {model.path.name}. "
        'Set compiler = "openmodelica" to drop this note.'
    )
