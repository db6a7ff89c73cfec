"""The refusal of legal Modelica, after which another compiler may still take the model."""

from __future__ import annotations

from sideslip._base.errors import InputError

OTHER_COMPILER = "or export it with --compiler openmodelica"


class UnsupportedError(InputError):
    """The embedded compiler cannot translate the model. `reason` is the message's first part."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


def unsupported(place: object, construct: str, remedy: str = "Remove it") -> UnsupportedError:
    """The refusal of a construct that is legal Modelica."""
    reason = f"{place}: {construct} is not supported"
    return UnsupportedError(f"{reason}. {remedy}, {OTHER_COMPILER}.", reason)
