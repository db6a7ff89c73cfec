"""Every public name says what each of its parameters is, and its examples run."""

import doctest
import inspect
import re

import pytest

import sideslip

BUILT_BY_USERS = ("Block", "Manoeuvre", "System", "Result", "Rig", "SimulationError")
BUILT_BY_USERS += ("Input", "Output", "Parameter", "State", "Delay")
WITH_EXAMPLE = ("run", "start", "sweep", "assess", "design", "metric", "Block", "System")


def documented():
    for name in sideslip.__all__:
        if callable(thing := getattr(sideslip, name)):
            yield name, thing
        for key, member in vars(thing).items() if inspect.isclass(thing) else ():
            is_ours = not key.startswith(("_", "model_")) and name not in BUILT_BY_USERS[-5:]
            if is_ours and (inspect.isfunction(member) or isinstance(member, property)):
                yield f"{name}.{key}", member


DOCUMENTED = dict(documented())


@pytest.mark.parametrize("name", DOCUMENTED)
def test_every_parameter_is_described(name):
    thing = DOCUMENTED[name]
    text = inspect.getdoc(thing)
    assert text
    assert name not in WITH_EXAMPLE or ">>> " in text
    if inspect.isfunction(thing) or name in BUILT_BY_USERS:
        section = re.search(r"^Parameters\n-+\n(.*?)(?:\n\n\w[\w ]*\n-+|\Z)", text, re.M | re.S)
        headings = re.findall(r"^([*\w][*\w, ]*?)(?: :.*)?$", section[1] if section else "", re.M)
        described = set(re.findall(r"\w+", " ".join(headings)))
        assert described == inspect.signature(thing).parameters.keys() - {"self"}


@pytest.mark.parametrize("name", [n for n, x in DOCUMENTED.items() if ">>> " in (x.__doc__ or "")])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"sideslip": sideslip, "__name__": "example"}
    test = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__, names, name, None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed
