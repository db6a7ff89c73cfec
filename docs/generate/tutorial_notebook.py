"""The tutorial as a Jupyter notebook."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

_FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)\n```$', re.MULTILINE | re.DOTALL)


def notebook(page: str) -> dict[str, Any]:
    """Files become %%writefile cells and commands ! cells. The printed output is left out."""
    cells = [
        {"cell_type": kind, "id": f"cell-{index}", "metadata": {}, "source": text}
        | ({"execution_count": None, "outputs": []} if kind == "code" else {})
        for index, (kind, text) in enumerate(_cells(page))
    ]
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


def _cells(page: str) -> Iterator[tuple[str, str]]:
    parts = _FENCE.split(page)
    while parts:
        (prose, *block), parts = parts[:4], parts[4:]
        if prose.strip():
            yield "markdown", prose.strip()
        language, title, text = block or ("", "", "")
        if title:
            yield "code", f"%%writefile {title}\n{text}"
        elif language == "sh":
            lines = re.sub(r"\\\n *|  # exit \d", "", text).splitlines()
            yield "code", "\n".join(f"!{line}" for line in lines)
        elif language == "python":
            yield "code", text
