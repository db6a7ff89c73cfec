"""Fits to simulated logs, whose true values are known."""

import os
from pathlib import Path

import numpy as np
import pytest

import sideslip
from campaigns import campaign
from simulated_log import GUESS, KNOWN, TRUE, logged, replaying, simulate

FERRARI = Path(os.environ.get("SIDESLIP_DRIVES", "drives"), "ferrari_250lm.toml")


def scores(found, true):
    """The errors of the fitted keys, in standard errors."""
    fitted = ((found.parameters[key], value) for key, value in true.items())
    return np.array([(f.value - v) / f.standard_error for f, v in fitted if f.status == "fitted"])


def of_vehicle(values):
    return {f"vehicle.{key}": value for key, value in values.items()}


@pytest.fixture(scope="module")
def gentle(tmp_path_factory):
    columns = logged(simulate(KNOWN | TRUE, scale=0.15, duration=10))
    return replaying(tmp_path_factory.mktemp("log") / "gentle.csv", columns, KNOWN | GUESS)


def test_neither_a_spin_nor_spikes_nor_a_miscalibrated_steering_trap_it(tmp_path):
    columns = logged(simulate(KNOWN | TRUE, duration=20))
    late = np.interp(columns["time"] - 0.8, columns["time"], columns["steer_driver"])
    columns["steer_driver"] = 13 * (late + 0.004)
    for row, name in enumerate(list(columns)[1:], 1):
        columns[name][150 * row] += 30
    columns["yaw_rate"][600:610] = 0
    oversteering = {"cornering_stiffness_front": 150e3, "grip_rear": 0.5}
    scenario = replaying(tmp_path / "log.csv", columns, KNOWN | GUESS | oversteering)
    found = sideslip.fit(scenario, {"signals.steer_driver.gain": 1 / 16}, until=19)

    assert found._replays[0].before.metrics["spun"]
    assert not found.runs[0].metrics["spun"]
    true = of_vehicle(TRUE | {"steering_ratio": 13})
    true |= {"signals.steer_driver.time_shift": -0.8, "signals.steer_driver.offset": -0.004}
    assert len(scores(found, true)) == len(true) and abs(scores(found, true)).max() < 3
    for key, value in true.items():
        assert found.parameters[key].value == pytest.approx(value, rel=0.06)


def test_gentle_logs_together_give_the_stiffness_but_not_the_grip(tmp_path, gentle):
    laden = KNOWN | {"mass": 1700}
    columns = logged(simulate(laden | TRUE, scale=-0.15, duration=10), 1, ["yaw_rate", "ay"])
    columns["steer_driver"] += 0.002
    found = sideslip.fit([gentle, replaying(tmp_path / "laden.csv", columns, laden | GUESS)])

    assert found.parameters["vehicle.grip_rear"][:2] == (1, None)
    assert found.parameters["vehicle.grip_rear"].status == "undetermined"
    true = of_vehicle(TRUE) | {"signals.steer_driver.offset (log 2)": -0.002}
    assert len(scores(found, true)) == 4 and abs(scores(found, true)).max() < 3
    found.save(tmp_path / "out")
    second = sideslip.run(tmp_path / "out" / "scenario_2.toml")
    assert second.resolved.vehicle.mass == 1700
    assert second["yaw_rate"] == pytest.approx(found.runs[1]["yaw_rate"])


@pytest.mark.parametrize(
    ("grips", "scale"), [((0.28, 0.32), 0.4), ((0.92, 0.8), 1)], ids=["ice", "the car spins"]
)
def test_a_log_far_from_the_first_guess_of_grip(tmp_path, grips, scale):
    true = TRUE | dict(zip(("grip_front", "grip_rear"), grips, strict=True))
    columns = logged(simulate(KNOWN | true, scale, 20))
    found = sideslip.fit(replaying(tmp_path / "log.csv", columns, KNOWN | GUESS))
    for key, value in true.items():
        assert getattr(found.vehicle, key) == pytest.approx(value, rel=0.05)


def test_keys_that_scale_together_are_called_undetermined(gentle):
    # Twice the mass, inertia and stiffness make the same motion.
    with pytest.warns(sideslip.SideslipWarning, match="do not determine"):
        found = sideslip.fit(gentle, {"plant": "double_track"}, free=["mass", *GUESS], until=6)
    assert found.parameters["vehicle.mass"].standard_error is None
    assert found.correlations["vehicle.mass"]["vehicle.yaw_inertia"] > 0.99


def test_a_value_on_a_bound_is_flagged_and_the_held_out_part_is_not_read(tmp_path, gentle):
    # The true car turns in sooner than this heavy one, so the best lag would be negative.
    changes = of_vehicle(TRUE | {"yaw_inertia": 3200, "relaxation_length": 0.3})
    free = ["vehicle.relaxation_length", "measured.ay.offset"]
    times, values = sideslip.run(gentle).resolved.measured["ay"]
    found = []
    for later in (0, 5):
        ay = {"time": times, "value": values + later * (times > 6)}
        with pytest.warns(sideslip.SideslipWarning, match="ends on its bound|measured.ay is"):
            found.append(sideslip.fit(gentle, changes | {"measured.ay": ay}, free=free, until=6))
    assert found[0].parameters == found[1].parameters
    assert found[0].parameters[free[0]].status == "on a bound"
    assert found[1].errors[0]["held_out"]["ay"]["after"] == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"measured": None}, {}, "nothing to fit to"),
        ({"measured.ay.gain": -1}, {}, "measured.ay has the opposite sign"),
        ({}, {"until": "3 kg"}, "until"),
        ({}, {"until": 0.01}, "no response of the vehicle"),
        ({}, {"free": "vehicle.yaw_inertai"}, "Did you mean 'yaw_inertia'"),
        ({}, {"free": "road.muu"}, "Did you mean 'road.mu'"),
        ({}, {"free": "steering_ratio"}, "needs a log of the handwheel"),
    ],
)
def test_what_cannot_be_fitted_is_refused(gentle, changes, options, message):
    with pytest.raises(sideslip.InputError, match=message):
        sideslip.fit(gentle, changes, **options)


def test_a_replay_keeps_a_speed_that_the_tyres_cannot():
    target = {"time": [0, 1, 3], "value": [30, 30, 14]}
    scenario = {"vehicle": "omar_suv", "duration": 3, "road": {"mu": 0.3}, "manoeuvre": "replay"}
    run = sideslip.run(scenario, {"signals.speed_target": target})
    assert run["vx"] == pytest.approx(run["speed_target"], abs=0.45)


def random_fit(folder, seed):
    """A random car, scaled from a small one to a van, with guesses that are up to 40% off."""
    draw = np.random.default_rng(seed).uniform
    size = draw(0.7, 1.7)
    known = KNOWN | {"mass": 1500 * size, "drive_share_front": seed % 3 / 2}
    true = {key: size * TRUE[key] * draw(0.85, 1.15) for key in GUESS}
    guess = {key: value * draw(0.6, 1.4) for key, value in true.items()}
    true["grip_front"] = draw(0.6, 1.1)
    true["grip_rear"] = true["grip_front"] * draw(1.08, 1.25)
    names = ("yaw_rate", "ay", "sideslip")[: 3 - seed % 2]
    columns = logged(simulate(known | true, true["grip_front"], 20), seed, names)
    found = sideslip.fit(replaying(folder / f"{seed}.csv", columns, known | guess))
    return found, of_vehicle(true)


@campaign
def test_random_cars_are_recovered_within_the_stated_errors(tmp_path):
    every = np.concatenate([scores(*random_fit(tmp_path, seed)) for seed in range(12)])
    assert len(every) > 50 and np.mean(abs(every) < 2) > 0.93 and abs(every).max() < 3.5


@campaign
@pytest.mark.skipif(not FERRARI.exists(), reason="SIDESLIP_DRIVES names the folder of this log")
def test_a_real_drive():
    errors = sideslip.fit(FERRARI, until=140).errors[0]["held_out"]
    assert errors["yaw_rate"]["after"] < 0.12 * errors["yaw_rate"]["signal"]
    assert errors["ay"]["after"] < 0.21 * errors["ay"]["signal"]
    assert np.degrees(errors["sideslip"]["after"]) < 0.55
