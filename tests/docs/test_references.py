"""The reference pages name everything that there is."""

import re
from pathlib import Path

import pytest

import sideslip
from sideslip._scenario import schema
from sideslip._signals import SIGNALS
from sideslip._study.metrics import METRICS
from sideslip._vehicle.catalogue import MANOEUVRES
from sideslip._vehicle.parameters import Vehicle
from sideslip._vehicle.plants import PLANTS
from sideslip._vehicle.rig import Actuators, BrakeActuator

ROOT = Path(__file__).parents[2]
TABLES = (
    *(schema.Settings, schema.SystemSettings, schema.PlantTable, schema.MapEntry),
    *(schema.SensorTable, schema.Series, Actuators, BrakeActuator),
)
KEYS = [field.alias or name for table in TABLES for name, field in table.model_fields.items()]
EXPECTED = {
    "scenarios": [*KEYS, *MANOEUVRES],
    "signals": [re.sub(r"(fl|fr|rl|rr)$", "", name) for name in SIGNALS],
    "results": METRICS,
    "models": [*Vehicle.model_fields, *PLANTS],
    "python": sideslip.__all__,
    "architecture": [path.parent.name for path in ROOT.glob("python/sideslip/*/__init__.py")],
}


@pytest.mark.parametrize("page", EXPECTED)
def test_a_reference_is_complete(page):
    text = next(ROOT.glob(f"docs/**/{page}.md")).read_text("utf-8")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    assert not set(EXPECTED[page]) - named


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    pages = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert not [page for page in pages if page not in readme]
