"""The reference is what the code says today, the schemas fit real files, and the site builds."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest

from sideslip._scenario.load import shipped_scenarios
from sideslip._vehicle.parameters import shipped_vehicles

ROOT = Path(__file__).parents[2]


def validator(path):
    return jsonschema.Draft7Validator(json.loads(path.read_text("utf-8")))


def problems(kind, text):
    schema = validator(ROOT / "schemas" / f"{kind}.schema.json")
    return [error.message for error in schema.iter_errors(tomllib.loads(text))]


def test_the_generated_files_are_up_to_date():
    command = [sys.executable, ROOT / "docs" / "generate", "--check"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_the_site_builds_with_search(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "understeer gradient" in (tmp_path / "search" / "search_index.json").read_text("utf-8")


def test_the_index_leads_to_every_page():
    docs = ROOT / "docs"
    linked = set(re.findall(r"\]\(([^)#]+)", (docs / "index.md").read_text("utf-8")))
    assert {page.relative_to(docs).as_posix() for page in docs.rglob("*.md")} - linked == {
        "index.md"
    }


def test_the_architecture_names_every_package():
    named = re.findall(r"^\| `(\w+)`", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M)
    assert {path.parent.name for path in ROOT.glob("python/sideslip/*/__init__.py")} <= set(named)


@pytest.mark.parametrize(
    ("kind", "files"), [("scenario", shipped_scenarios()), ("vehicle", shipped_vehicles())]
)
def test_the_shipped_files_fit_their_schema(kind, files):
    found = {name: problems(kind, path.read_text("utf-8")) for name, path in files.items()}
    assert {name: messages for name, messages in found.items() if messages} == {}


@pytest.mark.parametrize(
    "text",
    [
        "durtion = 3",
        "vehicle.mas = 3",
        'sensor_set = "real"',
        "actuators.brake.delay = true",
        'manoeuvre = { type = "sine", dwell = 1 }',
        'controller = { type = "lqr", horizon = 1 }',
        'faults = [{ kind = "broken" }]',
    ],
)
def test_the_schema_finds_a_slip(text):
    assert problems("scenario", text)


def test_a_new_study_names_schemas_that_it_fits(command):
    command("new", "study")
    for name in ("scenario", "vehicle"):
        text = Path("study", f"{name}.toml").read_text("utf-8")
        schema = re.match(r"#:schema (.*)", text)[1]
        validator(Path("study", schema)).validate(tomllib.loads(text))
