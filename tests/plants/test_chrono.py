"""full_vehicle against a true multibody model, with nothing fitted."""

import pytest

from chrono_peer import RUNS, TRAIL, replay, rms_error


@pytest.mark.parametrize("name", RUNS)
def test_the_rigs_values_give_chronos_yaw_rate_and_roll(name):
    run, reference = replay(name)
    assert rms_error(run, reference, "yaw_rate") < 0.04
    assert rms_error(run, reference, "ay") < 0.04
    assert rms_error(run, reference, "roll") < 0.02


@pytest.mark.parametrize("name", RUNS)
def test_the_aligning_moment_closes_the_gap_in_sideslip(name):
    run, reference = replay(name, pneumatic_trail=TRAIL)
    assert rms_error(run, reference, "yaw_rate") < 0.025
    assert rms_error(run, reference, "sideslip") < 0.035
    assert rms_error(run, reference, "roll") < 0.045
