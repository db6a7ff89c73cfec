"""Rumoca's errors, put in the user's terms and given a file and a line.

Rumoca has one error class and no codes, so its text is all that there is to read. The text chooses
only what the user is told: after any of these errors OpenModelica is tried.
Defect: `error_without_line`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from sideslip._base.errors import InputError, suggest
from sideslip._modelica import outline
from sideslip._modelica.errors import UnsupportedError, unsupported
from sideslip._modelica.sources import Classes, SourceFile, used_classes
from sideslip._modelica.statements import declarations

_REFERENCE = r"\w+(?: \[ [^()]*? \])?(?: \. \w+(?: \[ [^()]*? \])?)*"
_IN_FUNCTION = r"semantic owner `function"

# What Rumoca says, the tokens that it is about, the construct, and the remedy.
_KNOWN = (
    (r"\bdelay\b", r"delay \(", "`delay`", "Use a first-order lag or an actuator's delay"),
    (r"spatialDistribution", r"spatialDistribution \(", "`spatialDistribution`", "Remove it"),
    (
        r"derivative expression",
        rf"der \( (?!{_REFERENCE} \))",
        "`der` of an expression",
        "Apply it to one variable at a time",
    ),
    (
        r"derivative target",
        r"der \( (?:{given}) ",
        "`der` of an input, of a parameter or of time",
        "Make the derivative an input of its own",
    ),
    (_IN_FUNCTION, r"break ;", "`break`", "Use an if-statement in the loop"),
    (_IN_FUNCTION, r"while ", "`while` with a condition that is not constant", "Use a for-loop"),
    (r"function return", r"return ;", "`return` in this position", "Use if and else"),
    (
        r"unsupported model algorithm",
        r"(?<!initial )algorithm ",
        "an `algorithm` in a model that does more than assign each variable once",
        "Move it into a function",
    ),
    (r"`previous`", r"previous \(", "`previous`", "Write continuous equations"),
    (
        r"member augmentation",
        r"connect \(",
        "adding a signal to an `expandable connector` by `connect`",
        "Declare the signal in the connector",
    ),
    (
        r"requires an explicit range|for-equation range",
        r"for ",
        "a `for` over anything but a range of Integers",
        "Write `for i in 1:n`",
    ),
    (
        r"initial algorithm target",
        r"initial algorithm",
        "an `initial algorithm` that sets a variable",
        "Write an `initial equation`",
    ),
)


def crash(path: Path, status: int, log: str) -> InputError:
    """The compiler's process ended without a result."""
    if status == -11 or "overflowed its stack" in log or "memory" in log.lower():
        return InputError(
            f"{path}: the model is too large or too deeply nested for the Modelica compiler. "
            "Check the array sizes, split long expressions, and look for a class or function "
            "that refers to itself."
        )
    last = log.strip().rpartition("\n")[2] or f"status {status}"
    return UnsupportedError(f"{path}: the embedded compiler stopped ({last})", "Simplify the model")


def syntax_error(report: str, files: Sequence[SourceFile]) -> InputError:
    found = re.search(r"\N{MULTIPLICATION SIGN} (.*?)\n\s*╭─\[.*?(\d+)\.mo:(\d+):", report, re.S)
    if not found:
        return InputError(f"{files[0].path}: syntax error. {' '.join(report.split())[:300]}")
    file, line = files[int(found[2])], int(found[3])
    quoted = file.text.split("\n")[line - 1].strip()[:100]
    problem = " ".join(found[1].replace("│", "").split())[:300]
    return InputError(
        f"{file.path}:{line}: syntax error: {problem}, in `{quoted}`. "
        "Correct this line or the end of the one before."
    )


def explain(
    message: str, files: Sequence[SourceFile], name: str, unread: Sequence[str], place: str
) -> InputError:
    """The error in class `name`, declared at `place`. `unread` are classes beyond `files`."""
    problem = message.partition("\nRelated failures")[0]
    problem = re.sub(r"^(\w+ failed: )?\S+ (failed in \w+|could not be compiled): ", "", problem)
    if counts := re.match(r"unbalanced model: (\d+) equations, (\d+) unknowns", problem):
        remedy = "Add" if int(counts[1]) < int(counts[2]) else "Remove"
        return InputError(
            f"{place}: the model is unbalanced: it has {counts[1]} equations for {counts[2]} "
            f"unknowns. {remedy} equations until the two agree; declare as `input` or `parameter` "
            "what is given from outside."
        )
    classes = used_classes(files, name)
    quoted = re.findall(r"[`']([A-Za-z_][\w.]*)(?:\[[\d,]*\])?[`']", problem)
    # The functions that the message names come first.
    classes.sort(
        key=lambda pair: not (pair[1].kind == "function" and pair[1].name.endswith((*quoted,)))
    )
    if known := _known_construct(problem, classes):
        return known
    if located := re.search(r" \[[^\[\]]*?(\d+)\.mo:(\d+):\d+\]", problem):
        place = f"{files[int(located[1])].path}:{located[2]}"
        problem = problem.replace(located[0], "")
    elif quoted:
        spellings = (re.escape(quoted[0].replace(".", " . ")), quoted[0].rpartition(".")[2])
        place = next(filter(None, (_find(f"{text} ", classes) for text in spellings)), place)
    staged = r"[^\s\[`'\"]*\b(\d+)\.mo\b"
    problem = re.sub(staged, lambda match: files[int(match[1])].path.name, problem)
    problem = problem.removeprefix("canonical DAE construction rejected an invalid operation: ")
    problem = re.sub(
        r"^unsupported Flat semantic owner `(.*?)`", r"this \1 is not supported", problem
    )
    declared = [*unread, *(found.name for file in files for found in file.classes)]
    return _with_remedy(place, problem, classes, {full.rpartition(".")[2] for full in declared})


def _known_construct(problem: str, classes: Classes) -> InputError | None:
    for said, pattern, construct, remedy in _KNOWN:
        if re.search(said, problem):
            given = "|".join(["time", *_given_names(classes)]) if "{given}" in pattern else ""
            if place := _find(pattern.replace("{given}", given), classes):
                return unsupported(place, construct, remedy)
    return None


def _given_names(classes: Classes) -> Iterable[str]:
    return {
        re.escape(name)
        for _, found in classes
        for name, words in declarations(found)
        if found.kind != "function" and {"input", "RealInput", "parameter", "constant"} & {*words}
    }


def _spaced(found: outline.ClassOutline) -> str:
    """One space after each token. Strings and quoted names, which may hold spaces, become "_"."""
    return "".join("_ " if token.word[0] in "\"'" else f"{token.word} " for token in found.tokens)


def _find(pattern: str, classes: Classes) -> str | None:
    """The first place where the tokens, each followed by a space, match the pattern."""
    for file, found in classes:
        text = _spaced(found)
        if match := re.search(rf"(?<![^ ]){pattern}", text):
            return f"{file.path}:{found.tokens[text.count(' ', 0, match.start())].line}"
    return None


def _with_remedy(place: str, problem: str, classes: Classes, declared: set[str]) -> InputError:
    reason = f"{place}: {problem[:600].rstrip('.')}"
    missing = re.search(r"(?:unresolved|not found|unknown modifier)[^`']*[`']([\w.]+)", problem)
    if "shape mismatch" in problem:
        return UnsupportedError(
            reason,
            "Check the array sizes. An array of components takes its values as {a, b} or by the "
            "name of an array. Write that",
        )
    if not missing or "Flat" in problem:
        return UnsupportedError(
            f"{place}: the embedded compiler cannot translate this model",
            f"It reports: {problem[:300].rstrip('.')}. Change the model",
        )
    words = [token.word for _, found in classes for token in found.tokens if token.is_name]
    last = missing[1].rpartition(".")[2]
    nearby = {*words, *declared, "start", "fixed", "unit", "nominal"}
    advice = suggest(last, nearby - {last})
    return InputError(
        f"{reason}. {advice if advice.startswith('Did') else 'Declare it, or correct the name.'}"
    )
