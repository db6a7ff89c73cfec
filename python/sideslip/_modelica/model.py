"""A Modelica class as the source of an FMU."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sideslip._base.cache import MemoryCache, source_digest
from sideslip._fmu.description import Description
from sideslip._modelica.sources import Sources

_SOURCES: MemoryCache[Sources] = MemoryCache(64)


@dataclass(frozen=True)
class ModelicaModel:
    """The class `name` in `path`, a .mo file or a package's folder.

    Without a name, `path` must hold one model. Other libraries are looked for in `libraries`,
    among the shipped ones, beside `path`, in MODELICAPATH and among those that OpenModelica
    installed, in that order. `modification` is Modelica text
    such as "redeclare model Tyre = Sideslip.Tyres.Linear".
    """

    path: Path
    name: str | None = None
    libraries: Sequence[Path] = ()
    modification: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "libraries", tuple(self.libraries))

    def sources(self) -> Sources:
        """The files that the model needs, as they are now."""
        path, *libraries = (os.path.abspath(p) for p in (self.path, *self.libraries))  # noqa: PTH100
        mentions = f"{self.name or ''} {self.modification}"
        key = (path, *libraries, mentions, os.environ.get("MODELICAPATH"))
        return _SOURCES.get(
            key,
            lambda: Sources(Path(path), [Path(p) for p in libraries], self.name, self.modification),
            Sources.unchanged,
        )

    def describe(self) -> Description:
        """Compile the model into variables and CasADi functions."""
        return self._describe(self.sources())

    def build(self, fmi: int = 2) -> Path:
        """The cached FMU for this machine. It is built again when a file that it needs changes."""
        from sideslip._fmu.build import build_fmu

        sources = self.sources()
        return build_fmu(self.cache_key(sources), lambda: self._describe(sources), fmi=fmi)

    def cache_key(self, sources: Sources) -> tuple[str, ...]:
        return source_digest("_modelica"), sources.digest, self.name or "", self.modification

    def _describe(self, sources: Sources) -> Description:
        from sideslip._modelica.frontend import choose_class, compile_dae
        from sideslip._modelica.translate import translate

        model = choose_class(sources, self.name)
        return translate(compile_dae(sources, model, self.modification), model)
