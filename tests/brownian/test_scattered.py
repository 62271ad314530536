"""Moments at each bar's own times agree with quadrature, whichever route they take."""

import numpy as np
import pytest

from ohlcfill.brownian.exact.density import quadrature_moments
from ohlcfill.brownian.kernel.shape import Statistics, standardise
from ohlcfill.brownian.quick.scattered import scattered_moments

# Ordinary bars, corner bars, a narrow one and a wide one.
HIGH, LOW, CLOSE = np.array(
    [(0.9, -0.5, 0.4), (0.3, -1.4, 0.1), (1.4, 0, 0), (2, 0, 2), (0.2, -0.1, 0), (4, -3, 1)]
).T


@pytest.mark.parametrize("times_a_bar", [1, 200])
@pytest.mark.parametrize("powers, tolerance", [((1,), 1e-6), ((0.5, 1, 2), 1e-3)])
@pytest.mark.parametrize("close", [CLOSE, None], ids=["hlc", "hl"])
def test_every_route_agrees_with_quadrature(close, powers, tolerance, times_a_bar):
    statistics, sigma = Statistics(HIGH, LOW, close), np.ones(len(HIGH))
    bar = np.repeat(np.arange(len(HIGH)), times_a_bar)
    t = np.random.default_rng(0).beta(0.4, 0.4, len(bar))  # many lie very near an end
    times, column = np.unique(t, return_inverse=True)
    clocks = times ** np.array(powers)[:, None]
    mean, variance = scattered_moments(statistics, sigma, bar, clocks, column)

    shape = standardise(statistics, sigma)[0].take(bar)
    means, variances = np.array([quadrature_moments(shape, t**p) for p in powers]).swapaxes(0, 1)
    assert mean == pytest.approx(means.mean(axis=0), abs=tolerance)
    exact = np.sqrt(variances.mean(axis=0) + means.var(axis=0))
    assert np.sqrt(variance) == pytest.approx(exact, abs=tolerance)
