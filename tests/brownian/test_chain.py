import numpy as np
import pytest
from numpy.testing import assert_allclose

from ohlcfill import moments
from ohlcfill.brownian.chain.drifting import STEPS, Steps, drifting_moments
from tests.support import shapes

T = np.arange(STEPS + 1) / STEPS


def even_steps(count, drift=0.0):
    nothing = np.zeros((count, STEPS))
    return Steps(nothing + drift, nothing + 1 / STEPS, nothing)


@pytest.mark.parametrize(("width", "allowed"), [(1.25, 3e-3), (2.0, 4e-3), (3.0, 1e-2)])
def test_with_no_drift_the_chain_has_the_exact_moments(width, allowed):
    bars = shapes(np.random.default_rng(0), 60, width)
    mean, variance, _ = drifting_moments(*bars, even_steps(60))
    exact_mean, exact_variance = moments(T, *bars)
    assert_allclose(mean, exact_mean, atol=allowed)
    assert_allclose(np.sqrt(variance), np.sqrt(exact_variance), atol=allowed)


def test_a_steady_drift_changes_nothing_once_the_close_is_given():
    bars = shapes(np.random.default_rng(1), 20, 1.8)
    assert_allclose(
        drifting_moments(*bars, even_steps(20, drift=0.1))[0],
        drifting_moments(*bars, even_steps(20))[0],
        atol=1e-5,
    )


def test_covariances_are_symmetric_with_the_variances_on_their_diagonal():
    bars = np.repeat([[0.9], [-0.5], [0.4]], STEPS + 1, axis=1)
    steps = even_steps(STEPS + 1, drift=0.2 * np.sin(np.arange(STEPS)))
    _, variance, covariance = drifting_moments(*bars, steps, np.eye(STEPS + 1))
    assert_allclose(covariance, covariance.T, atol=1e-12)
    assert_allclose(np.diag(covariance), variance[0], atol=1e-12)
    assert covariance[6, 7] > 0.3 * variance[0, 6]
