import numpy as np
import pytest

from sideslip._io.log_spikes import despiked

TIME = np.arange(1000) / 100
SIGNALS = {
    "sine": np.sin(8 * TIME),
    "step": 1.0 * (TIME > 5),
    "pulse": np.interp(TIME, [4, 4.05, 4.1], [0, 1, 0]),
    "noise": np.random.default_rng(0).normal(0, 0.05, 1000),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_spikes_go_and_the_signal_stays(name):
    clean = SIGNALS[name]
    assert np.array_equal(despiked(clean), clean)
    spiky = clean.copy()
    spiky[[0, 200, 700, 701]] += [5, -3, 40, 40]
    assert despiked(spiky) == pytest.approx(clean, abs=0.25)
