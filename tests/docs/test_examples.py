"""The README and each docs page are followed literally, in an empty folder.

A fenced block with title="NAME" is saved as that file, a `python` block is executed, and each
`sideslip` line of an `sh` block is run. Such a line may end with `# exit N`. Each line of an
`output` block must be among what the commands before it printed, but for its numbers.
"""

import re
import shlex
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = {
    page.relative_to(ROOT).as_posix(): page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = FENCE.findall(page.read_text("utf-8"))
    return [
        (language, title, text)
        for language, title, text in blocks
        if title or language in ("python", "output") or (language == "sh" and commands(text))
    ]


def commands(text):
    return [line for line in text.replace("\\\n", " ").splitlines() if line.startswith("sideslip ")]


def wording(text):
    return [re.sub(r"[-+]?\d[\d.]*(e[-+]\d+)?|\s", "", line) for line in text.splitlines()]


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if examples(page)])
def test_the_examples_run(name, command, monkeypatch):
    script = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    monkeypatch.syspath_prepend(Path.cwd())
    printed = ""
    for number, (language, title, text) in enumerate(examples(PAGES[name])):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, "utf-8")
        elif language == "python":
            file = Path(f"example_{number}.py").absolute()
            file.write_text(text, "utf-8")
            script.__file__ = str(file)
            exec(compile(text, file, "exec"), vars(script))
        elif language == "output":
            assert set(wording(text)) <= set(wording(printed)), printed
        else:
            printed = ""
            for line in commands(text):
                expected = re.search(r"# exit (\d)$", line)
                status, output, errors = command(*shlex.split(line, comments=True)[1:])
                assert status == (int(expected[1]) if expected else 0), f"{line}\n{errors}"
                printed += output


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text("utf-8")))
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in link]


@pytest.mark.parametrize("name", PAGES)
def test_the_links_lead_somewhere(name):
    for link in links(PAGES[name]):
        file, _, anchor = link.partition("#")
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
