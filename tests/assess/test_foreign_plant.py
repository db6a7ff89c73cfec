"""Standard tests on an FMU with other names, units and signs."""

from pathlib import Path

import pytest

import sideslip

pytestmark = pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")

MIRRORED = {"vy": "Vy", "yaw_rate": "AVz", "ay": "Ay", "y": "Y", "yaw": "Psi"}
MAP = {
    "initial_speed": "U0",
    "steer": {"name": "SWA", "gain": -16},
    "vx": "Vx",
    "x": "X",
    **{ours: {"name": theirs, "gain": -1} for ours, theirs in MIRRORED.items()},
}


@pytest.fixture(scope="module")
def assess(tmp_path_factory):
    fmu = tmp_path_factory.mktemp("foreign") / "sae.fmu"
    sideslip.export_plant(Path(__file__).with_name("SaeCar.mo"), fmu, {"plant.class": "SaeCar"})

    def assess(test, **changes):
        entries = {name: entry for name, entry in (MAP | changes).items() if entry}
        return sideslip.assess(
            test, {"vehicle": "omar_suv", "plant": {"model": fmu, "map": entries}}
        )

    return assess


def built_in(test):
    return sideslip.assess(test, {"vehicle": "omar_suv", "plant": "single_track"})


@pytest.mark.parametrize("test", ["fmvss126", "iso3888-2", "iso7401", "iso4138"])
def test_the_same_bicycle_gives_the_same_results(assess, test):
    foreign, ours = assess(test), built_in(test)
    ours.metrics.pop("sideslip_gradient", None)
    found = {name: foreign.metrics[name] for name in ours.metrics}
    assert found == pytest.approx(ours.metrics, rel=1e-3, nan_ok=True)
    values = ([c["value"] for c in one.criteria] for one in (foreign, ours))
    assert next(values) == pytest.approx(next(values), rel=1e-2, abs=1e-4)


def test_without_a_position_the_displacement_comes_from_the_acceleration(assess):
    blind, ours = (
        one.criteria[2]["value"] for one in (assess("fmvss126", y=None), built_in("fmvss126"))
    )
    assert blind == pytest.approx(ours, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"yaw_rate": "AVz"}, "makes yaw_rate negative"),
        ({"y": "Y", "yaw": "Psi"}, "makes y, yaw negative"),
        ({"steer": {"name": "SWA", "gain": 16}}, "the gain of steer"),
        ({"ay": {"name": "Ay", "gain": -9.81}}, "the unit of yaw_rate and of ay"),
        ({"initial_speed": None}, "starts at 50.0 km/h"),
        ({"vx": None}, "needs vx"),
    ],
)
def test_a_wrong_map_gets_no_verdict(assess, changes, words):
    with pytest.raises(sideslip.InputError, match=words):
        assess("fmvss126", **changes)
