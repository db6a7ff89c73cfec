"""Users' names and descriptions as C identifiers and comments."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable

_RESERVED = """
    alignas alignof and asm auto bool break case catch char class compl complex const constexpr
    continue default delete do double else enum errno explicit export extern false float for friend
    goto if inline int linux long math_errhandling mutable namespace new not nullptr operator or
    private protected public register restrict return short signed sizeof static stderr stdin stdout
    struct switch template this throw true try typedef typename typeof union unix unsigned using
    virtual void volatile while xor BUFSIZ CLOCKS_PER_SEC EOF HUGE_VAL INFINITY M_E M_PI NAN NULL
"""
"""The words of C and C++, and the macros of the headers in use."""


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """A distinct identifier for each name. `gain[2]` becomes `gain_2`, and `long` `long_`."""
    found: dict[str, str] = {}
    taken = set(_RESERVED.split())
    for name in dict.fromkeys(names):
        ascii_name = name.encode("ascii", "backslashreplace").decode()
        word = re.sub(r"\W+", "_", ascii_name).strip("_")
        word = word if word[:1].isalpha() else f"v{word}"
        while word in taken:
            word += "_"
        taken.add(word)
        found[name] = word
    return found


def comment(text: str) -> str:
    """Text for one line of a comment: ASCII that can neither end it nor form a trigraph."""
    text = " ".join(text.split()).encode("ascii", "backslashreplace").decode()
    return re.sub(r"(\*(?=/)|/(?=\*)|\?(?=\?))", r"\1 ", re.sub(r"[^ -~]", " ", text))


def wrapped(items: Iterable[str], indent: int) -> str:
    """A list with commas, on lines of at most 100 characters."""
    return ("\n" + " " * indent).join(textwrap.wrap(", ".join(items), 90 - indent))
