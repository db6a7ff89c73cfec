from pathlib import Path

import pytest

from control_kit import LINEAR
from sideslip._blocks.block import fields
from sideslip._blocks.fields import Parameter, Setting
from sideslip._control.catalogue import controller_class
from sideslip._scenario.load import shipped_scenarios

PAGE = (Path(__file__).parents[2] / "docs/reference/controllers.md").read_text("utf-8")


@pytest.mark.parametrize("controller", LINEAR)
def test_every_key_is_in_the_manual(controller):
    cls = controller_class(controller)
    keys = [field.name for kind in (Parameter, Setting) for field in fields(cls, kind)]
    assert [key for key in (controller, *keys) if f"`{key}" not in PAGE] == []


def test_every_scenario_is_in_the_manual():
    authors = ("mulia/", "omar/", "jeong/", "elmi/")
    names = [name for name in shipped_scenarios() if name.startswith(authors)]
    assert names
    assert [name for name in names if f"`{name}`" not in PAGE] == []
