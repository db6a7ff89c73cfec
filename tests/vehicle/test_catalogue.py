from pathlib import Path

import pytest

from sideslip._base.errors import InputError
from sideslip._blocks.block import configure
from sideslip._vehicle.catalogue import MANOEUVRES
from sideslip._vehicle.manoeuvre import required_keys
from sideslip._vehicle.parameters import load_vehicle
from sideslip._vehicle.rig import Rig

RIG = Rig(load_vehicle({"base": "jeong_bus"}, Path(), "test"), speed=20, step=0.002)


@pytest.mark.parametrize("cls", MANOEUVRES.values(), ids=MANOEUVRES)
def test_with_its_required_keys_a_manoeuvre_fits_its_pedals_to_the_vehicle(cls):
    driver = configure(cls, required_keys(cls), "test", "manoeuvre", RIG)
    assert driver.torque_gain == RIG.vehicle.mass * RIG.vehicle.wheel_radius
    assert driver.period == RIG.step


@pytest.mark.parametrize("cls", [*filter(required_keys, MANOEUVRES.values())])
def test_without_them_it_is_refused(cls):
    with pytest.raises(InputError, match=next(iter(required_keys(cls)))):
        configure(cls, {}, "test", "manoeuvre", RIG)
