"""The refusal of legal Modelica, after which another compiler may still take the model."""

from __future__ import annotations

from sideslip._base.errors import InputError


class UnsupportedError(InputError):
    """The embedded compiler cannot translate the model. Both parts lack their full stop."""

    def __init__(self, reason: str, remedy: str) -> None:
        super().__init__(reason, remedy)
        self.reason, self.remedy = reason, remedy

    def __str__(self) -> str:
        return (
            f"{self.reason}. {self.remedy}, or use OpenModelica: "
            '--compiler openmodelica, or compiler = "auto" in a scenario.'
        )


def unsupported(place: object, construct: str, remedy: str = "Remove it") -> UnsupportedError:
    """The refusal of a construct that is legal Modelica."""
    return UnsupportedError(f"{place}: {construct} is not supported", remedy)
