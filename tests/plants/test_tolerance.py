"""The key plant.tolerance."""

import numpy as np
import pytest

import sideslip

SLALOM = {
    "duration": 4,
    "vehicle": {"base": "elmi_suv"},
    "road": {"mu": 0.6},
    "manoeuvre": {"type": "sine", "speed": "80 km/h", "amplitude": "4 deg", "frequency": 0.5},
    "controller": {"type": "lqr"},
    "actuators": {"brake": {"delay": "50 ms", "time_constant": "30 ms", "limit": 2500}},
}


def worst_error(run, converged):
    """As a share of the peak, over the signals that are more than rounding noise."""
    names = [name for name in converged.names if np.abs(converged[name]).max() > 1e-4]
    return max(np.abs(run[n] - converged[n]).max() / np.abs(converged[n]).max() for n in names)


@pytest.mark.parametrize("model", ["eight_dof", "full_vehicle"])
def test_a_loose_tolerance_keeps_each_signal_within_a_thousandth_of_its_peak(model):
    loose, default, converged = (
        sideslip.run(SLALOM, {"plant.model": model, "plant.tolerance": tolerance})
        for tolerance in (1e-4, None, 1e-11)
    )
    assert 0 < 10 * worst_error(default, converged) < worst_error(loose, converged) < 1e-3


def test_a_loose_tolerance_does_not_let_the_wheels_ring_at_low_speed():
    keys = {"manoeuvre.speed": "10 km/h", "controller": "none"}
    loose, default = (sideslip.run(SLALOM, keys | {"plant.tolerance": t}) for t in (1e-4, None))
    assert np.abs(loose["fx_fl"] - default["fx_fl"]).max() < 2


def test_it_reaches_the_solver_of_a_model_exchange_fmu():
    keys = {"plant.interface": "model_exchange", "duration": 2}
    loose, tight = (sideslip.run(SLALOM, keys | {"plant.tolerance": t}) for t in (1e-4, 1e-9))
    assert 1e-7 < worst_error(loose, tight) < 0.1


@pytest.mark.parametrize("tolerance", [0, -1e-4, 1, "fine", float("nan")])
def test_a_tolerance_out_of_range_is_refused(tolerance):
    with pytest.raises(sideslip.InputError, match=r"plant\.tolerance"):
        sideslip.run(SLALOM, {"plant.tolerance": tolerance})
