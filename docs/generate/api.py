"""The pages of the Python interface and of the commands."""

from __future__ import annotations

import functools
import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import typer
from markdown_parts import code, prose, table
from numpydoc.docscrape import NumpyDocString

import sideslip
from sideslip._cli.main import make_app

_TABLES = ("Parameters", "Attributes", "Returns", "Raises")


def api_page() -> Iterator[str]:
    yield "# Python interface"
    yield (
        "These names, imported from `sideslip`, are the public interface. Modules and attributes "
        "that begin with an underscore are private. [Scripting](../guides/python.md) shows the "
        "main ones at work."
    )
    names = sorted(sideslip.__all__, key=lambda n: (inspect.isclass(getattr(sideslip, n)), n))
    yield " · ".join(f"[`{name}`](#{_anchor(name)})" for name in names)
    for name in names:
        thing = getattr(sideslip, name)
        if not callable(thing):
            yield from (f"## `{name}`", code(repr(thing)))
        elif not inspect.isclass(thing):
            yield from _entry(f"## `{name}`", name, thing)
        else:
            yield from _class(name, thing)


def _anchor(name: str) -> str:
    return f"class-{name.lower()}" if inspect.isclass(getattr(sideslip, name)) else name.lower()


def _class(name: str, cls: type) -> Iterator[str]:
    yield from _entry(f"## class `{name}`", name, cls)
    public = [base.__name__ for base in cls.__bases__ if base.__name__ in sideslip.__all__]
    if public:
        yield f"It has all that [`{public[0]}`](#{_anchor(public[0])}) has."
    members = {k: v for k, v in vars(cls).items() if not k.startswith(("_", "model_"))}
    properties = [
        (code(key), inspect.getdoc(member) or "")
        for key, member in members.items()
        if isinstance(member, property | functools.cached_property)
    ]
    if properties:
        yield table(["Property", "Meaning"], properties)
    for key, member in members.items():
        if inspect.isfunction(member) and member.__doc__:
            yield from _entry(f"### `{name}.{key}`", key, member)


def _entry(heading: str, name: str, thing: Any) -> Iterator[str]:
    yield heading
    parsed = NumpyDocString(inspect.getdoc(thing) or "")
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        signature = inspect.Signature([p for p in bare if p.name != "self"])
        yield f"```text\n{textwrap.fill(f'{name}{signature}', 96, subsequent_indent='    ')}\n```"
    yield from _paragraphs("\n".join([*parsed["Summary"], "", *parsed["Extended Summary"]]))
    for section in _TABLES:
        rows = [(code(row.name), row.type, " ".join(row.desc)) for row in parsed[section]]
        if rows and rows[0][0]:
            yield table([section[:-1], "Type", "Meaning"], rows)
        else:
            yield from (prose(f"{section} `{kind}`. {text}") for _, kind, text in rows)
    yield from _paragraphs("\n".join(parsed["Notes"]))
    if parsed["Examples"]:
        yield "\n".join(["```pycon", *parsed["Examples"], "```"])


def _paragraphs(text: str) -> Iterator[str]:
    return (prose(part) for part in text.split("\n\n") if part.strip())


def commands_page() -> Iterator[str]:
    root = typer.main.get_command(make_app())
    yield "# Commands"
    yield from _paragraphs(root.help or "")
    yield from _commands("sideslip", root)


def _commands(prefix: str, group: Any) -> Iterator[str]:
    for name, command in group.commands.items():
        if getattr(command, "commands", None):
            yield from _commands(f"{prefix} {name}", command)
            continue
        yield f"## `{prefix} {name}`"
        yield from _paragraphs(inspect.cleandoc(command.help))
        yield table(["Argument", "Meaning"], map(_option, command.params))


def _option(option: Any) -> tuple[str, str]:
    text = re.sub(r"\[default: (.*)\]", r"By default `\1`.", option.help or "")
    if option.param_type_name == "argument":
        return code(option.metavar or option.name.upper()), text
    value = "" if option.is_flag else f" {option.metavar or option.name.upper()}"
    if option.default not in (None, False, (), []):
        text += f" By default {option.default}."
    return code(*(flag + value for flag in (*option.opts, *option.secondary_opts))), text
