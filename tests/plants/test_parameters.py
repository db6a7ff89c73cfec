"""Vehicle files: bases, overrides, defaults and errors."""

import math
import random
from pathlib import Path

import pytest
import tomli_w

from plant_drive import vehicle
from sideslip._base.errors import InputError
from sideslip._base.units import GRAVITY
from sideslip._vehicle.parameters import Vehicle, load_vehicle, shipped_vehicles

DOCS = Path(__file__).parents[2] / "docs/reference/models.md"
NINE_KEYS = {
    "mass": 1400,
    "yaw_inertia": 2100,
    "cg_to_front": 1.1,
    "cg_to_rear": 1.6,
    "track": 1.55,
    "cg_height": 0.55,
    "wheel_radius": 0.31,
    "cornering_stiffness_front": 9e4,
    "cornering_stiffness_rear": 1e5,
}


def load(table, folder=Path()):
    return load_vehicle(table, folder, "run.toml")


def test_the_papers_vehicles():
    assert sorted(shipped_vehicles()) == sorted(
        ["mulia_car", "omar_suv", "botes_suv", "jeong_bus", "jeong_sedan", "elmi_suv"]
    )
    botes, elmi = vehicle("botes_suv"), vehicle("elmi_suv")
    assert botes.cornering_stiffness_front == pytest.approx(229183, abs=1)
    assert math.sqrt(-botes.wheelbase / botes.understeer_gradient) == pytest.approx(37.4, abs=0.05)
    assert elmi.understeer_gradient == pytest.approx(0.00438, abs=5e-6)
    assert (elmi.sprung_mass, elmi.roll_arm) == pytest.approx((1440, 0.75))
    assert vehicle("mulia_car").understeer_gradient == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("name", shipped_vehicles())
def test_a_dump_gives_the_same_vehicle(name):
    car = vehicle(name)
    assert load(car.model_dump()) == car


def test_nine_keys_give_an_ordinary_car():
    car = load(NINE_KEYS)
    toppling = car.sprung_mass * GRAVITY * car.roll_arm
    roll_per_g = toppling / (car.roll_stiffness_front + car.roll_stiffness_rear - toppling)
    assert math.degrees(roll_per_g) == pytest.approx(5)
    springs = 2 * (car.spring_stiffness_front + car.spring_stiffness_rear)
    assert math.sqrt(springs / car.sprung_mass) / math.tau == pytest.approx(1.4)


@pytest.mark.parametrize("scale", [0.1, 0.5, 2, 3])
def test_defaults_suit_any_size_from_a_model_car_to_a_lorry(scale):
    powers = {
        "mass": 3,
        "yaw_inertia": 5,
        "cornering_stiffness_front": 3,
        "cornering_stiffness_rear": 3,
    }
    car = load({key: value * scale ** powers.get(key, 1) for key, value in NINE_KEYS.items()})
    assert car.roll_inertia == pytest.approx(load(NINE_KEYS).roll_inertia * scale**5)


@pytest.mark.parametrize("name", shipped_vehicles())
def test_overrides_leave_nothing_stale(name):
    draw, car = random.Random(name), vehicle(name)
    for start in [{"base": name}, car.model_dump()] * 10:
        shift = draw.uniform(-0.2, 0.2) * car.wheelbase
        changes = {
            "mass": car.mass * draw.uniform(0.6, 1.5),
            "cg_to_front": car.cg_to_front + shift,
            "cg_to_rear": car.cg_to_rear - shift,
            "cg_height": car.cg_height * draw.uniform(0.8, 1.6),
        }
        new = load(start | changes)
        assert new.sprung_mass + new.unsprung_mass == pytest.approx(changes["mass"])
        sprung_moment = new.sprung_mass * (new.roll_centre_height + new.roll_arm)
        assert sprung_moment + new.unsprung_mass * new.wheel_radius == pytest.approx(
            changes["mass"] * changes["cg_height"]
        )


def test_sprung_mass_and_roll_arm_stand_in_for_stored_keys():
    assert vehicle(sprung_mass=1600).mass == 1680
    assert vehicle(mass=1700, sprung_mass=1600).unsprung_mass == 100
    assert load(NINE_KEYS | {"sprung_mass": 1250}).unsprung_mass == 150
    assert vehicle("jeong_bus", sprung_mass=9360).sprung_mass == pytest.approx(9360)
    assert vehicle(roll_arm="50 cm").roll_arm == pytest.approx(0.5)


def test_a_chain_of_bases_with_paths_relative_to_each_file(tmp_path):
    (tmp_path / "cars").mkdir()
    (tmp_path / "cars" / "own.toml").write_text(tomli_w.dumps({"vehicle": NINE_KEYS}))
    laden = 'base = "own.toml"\r\nmass = "1,8 t"\r\n'
    (tmp_path / "cars" / "laden.toml").write_bytes(laden.encode("utf-16"))
    car = load({"base": Path("cars/laden.toml"), "track": "1600 mm"}, tmp_path)
    assert car == load(NINE_KEYS | {"mass": 1800, "track": 1.6})


def test_a_changed_file_is_read_again_and_errors_name_it(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('base = "elmi_suv"\nmass = 1600')
    assert load({"base": "own.toml"}, tmp_path).mass == 1600
    path.write_text('base = "elmi_suv"\nmass = -1')
    with pytest.raises(InputError, match=r"own\.toml: mass: .*positive"):
        load({"base": "own.toml"}, tmp_path)


def test_circles_and_endless_chains_of_bases(tmp_path):
    for number in range(30):
        (tmp_path / f"{number}.toml").write_text(f'base = "{number + 1}.toml"')
    with pytest.raises(InputError, match="bases in a chain"):
        load({"base": "0.toml"}, tmp_path)
    (tmp_path / "1.toml").write_text('base = "./0.toml"')
    with pytest.raises(InputError, match=r"circle \(0.toml > 1.toml > 0.toml\)"):
        load({"base": "0.toml"}, tmp_path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"base": "elmi"}, "base: .*Did you mean 'elmi_suv'"),
        ({"base": "a\0b"}, "base: .*neither a shipped vehicle nor a file"),
        ({"base": 3}, "base: must be a valid string"),
        ({"mas": 1}, "mas: unknown key. Did you mean 'mass'"),
        ({"mass": "3 m"}, "mass: 'm' does not convert to kg"),
        ({"mass": math.nan}, "mass: .*not nan"),
        ({"mass": 1.52}, "mass"),
        ({"track": 1500}, "track: 1500 is outside .* bare number is in m"),
        ({"cornering_stiffness_rear": -68420}, "cornering_stiffness_rear: .*positive number"),
        ({"cornering_stiffness_rear": 920}, "cornering_stiffness_rear: 920 does not fit the axle"),
        ({"yaw_inertia": 2}, "yaw_inertia: 2 does not fit the mass"),
        ({"roll_stiffness_front": 520, "roll_stiffness_rear": 350}, "would topple"),
        ({"tyre_vertical_stiffness": 220}, "tyre_vertical_stiffness: 220 does not fit"),
        ({"sprung_mass": 1600, "mass": 1500}, "sprung_mass: 1600 kg is more than"),
        ({"roll_arm": 0.5, "roll_centre_height": 0.1}, "roll_arm: this follows from"),
    ],
)
def test_errors_name_the_key(keys, message):
    with pytest.raises(InputError, match=rf"run\.toml: vehicle\..*{message}"):
        load({"base": "elmi_suv"} | keys)


def test_all_missing_keys_are_listed():
    with pytest.raises(InputError, match=r"Add yaw_inertia, cg_to_front, .*_rear, or start from"):
        load({"mass": 1000})


def test_any_value_gives_a_vehicle_or_an_input_error():
    draw, refused = random.Random(0), 0
    keys = [*Vehicle.model_fields, "sprung_mass", "roll_arm"]
    values = [0, -1, 1e-9, 0.006, 0.5, 1, 29, 1e3, 1e5, 1e300, "x", True, None, [], {}]
    for _ in range(2000):
        changes = {key: draw.choice(values) for key in draw.sample(keys, draw.randint(1, 2))}
        try:
            car = load(NINE_KEYS | changes)
        except InputError:
            refused += 1
        else:
            assert load(car.model_dump()) == car
    assert 1000 < refused < 1950


def test_the_vehicle_in_the_docs_loads(tmp_path):
    (tmp_path / "own.toml").write_text(
        DOCS.read_text(encoding="utf-8").split("## Vehicle files")[1].split("```")[1][4:]
    )
    assert load({"base": "own.toml"}, tmp_path).cg_height == 0.55
