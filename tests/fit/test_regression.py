"""The standard errors, against the scatter of many draws."""

import numpy as np
import pytest
from scipy.signal import lfilter

from sideslip._study.fit.regression import Regression
from sideslip._study.fit.residuals import ResidualBlock


@pytest.mark.parametrize("memory", [0, 0.98])
def test_the_standard_errors_hold_for_correlated_noise_with_spikes(memory):
    times = np.arange(4000) / 50
    jacobian = np.column_stack([np.sin(times), np.sin(times) ** 3, np.ones_like(times)])
    channels, x, wide = (
        [ResidualBlock(0, "y", slice(None), times, np.sin(times))],
        np.zeros(3),
        np.full(3, 9.0),
    )
    scores = []
    for seed in range(100):
        noise = np.random.default_rng(seed).normal(0, 0.01, len(times))
        residual = lfilter([1], [1, -memory], noise)
        residual[::500] += 50
        regression = Regression(residual, channels)
        errors = np.sqrt(np.diag(regression.covariance(x, residual, jacobian)))
        scores.append(regression.step(x, residual, jacobian, -wide, wide) / errors)
    scatter = np.sqrt(np.mean(np.square(scores), axis=0))
    # The floor of the errors takes slow noise at its full power, so they err on the large side.
    assert (scatter > (0.25 if memory else 0.5)).all() and (scatter < 1.15).all()
