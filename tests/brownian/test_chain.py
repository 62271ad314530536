import numpy as np
import pytest
from numpy.testing import assert_allclose

from ohlcfill import moments
from ohlcfill.brownian.chain.drifting import STEPS, Stretches
from ohlcfill.brownian.exact.holes import log_weights
from ohlcfill.brownian.kernel.shape import BOTH, HIGH, LOW, WALLS, Shape
from tests.support import shapes

T = np.arange(STEPS + 1) / STEPS


def even_steps(high, low, close, drift=0.0):
    nothing = np.zeros((len(high), STEPS))
    steps = nothing + drift, nothing + 1 / STEPS, nothing
    return Stretches(0 * close, close, high, low, high, low, *steps)


def moments_of(stretches, averages=None):
    count = len(stretches.start)
    averages = np.zeros((count, 0, STEPS + 1)) if averages is None else averages
    return stretches.moments(np.eye(4)[[BOTH] * count], averages)


@pytest.mark.parametrize(("width", "allowed"), [(1.25, 3e-3), (2.0, 4e-3), (3.0, 1e-2)])
def test_with_no_drift_the_chain_has_the_exact_moments(width, allowed):
    bars = shapes(np.random.default_rng(0), 60, width)
    mean, variance, _ = moments_of(even_steps(*bars))
    exact_mean, exact_variance = moments(T, *bars)
    assert_allclose(mean, exact_mean, atol=allowed)
    assert_allclose(np.sqrt(variance), np.sqrt(exact_variance), atol=allowed)


def test_a_steady_drift_changes_nothing_once_the_close_is_given():
    bars = shapes(np.random.default_rng(1), 20, 1.8)
    drifting, still = (moments_of(even_steps(*bars, drift)).mean for drift in (0.1, 0))
    assert_allclose(drifting, still, atol=1e-5)


def test_covariances_are_symmetric_with_the_variances_on_their_diagonal():
    stretch = even_steps(*np.array([[0.9], [-0.5], [0.4]]), drift=0.2 * np.sin(np.arange(STEPS)))
    _, (variance,), (covariance,) = moments_of(stretch, np.eye(STEPS + 1)[None])
    assert_allclose(covariance, covariance.T, atol=1e-12)
    assert_allclose(np.diag(covariance), variance, atol=1e-12)
    assert covariance[6, 7] > 0.3 * variance[6]


def test_with_no_drift_each_set_of_walls_has_its_exact_weight():
    bar = np.array([[1.2, 0.7], [-0.8, -1.5], [0.3, -0.6]])
    found, exact = even_steps(*bar).log_weights(), log_weights(Shape(*bar), np.ones(2))
    # The cells are coarse beside a wall, which costs a few percent for each that is touched.
    assert (abs((found - found[0]) - (exact - exact[0])) <= 0.05 * WALLS).all()


def test_draws_have_the_chains_own_moments_and_touch_each_wall_once():
    stretch = even_steps(*np.array([[0.9], [-0.5], [0.4]]), drift=0.2 * np.sin(np.arange(STEPS)))
    count, rng = 20_000, np.random.default_rng(0)
    draws = rng.random((STEPS - 1, count))
    places, touched = stretch.draw(np.zeros(count, int), np.full(count, BOTH), draws)
    (mean,), (variance,), _ = moments_of(stretch)
    assert_allclose(places.mean(axis=1), mean, atol=0.01)
    assert_allclose(places.std(axis=1), np.sqrt(variance), atol=0.01)
    assert all(((touched & wall > 0).sum(axis=0) == 1).all() for wall in (HIGH, LOW))
