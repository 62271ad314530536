import numpy as np
import pytest
from numpy.testing import assert_allclose

from ohlcfill.brownian.exact.normalised import position_density
from ohlcfill.brownian.kernel.shape import Statistics, standardise
from ohlcfill.brownian.quick.mesh import mesh_densities
from tests.support import shapes


@pytest.mark.parametrize("t", [[1e-4, 0.02, 0.03, 0.2, 0.5, 0.8, 0.97, 0.9999], [0.6], [0.001]])
def test_it_is_in_proportion_to_the_density(t):
    high, low, close = shapes(np.random.default_rng(0), 30, 1.0)
    width = np.where(np.arange(30) % 2, 1, 3.25 / (2 - np.abs(close)))
    shape, _ = standardise(Statistics(high * width, low * width, close * width), np.ones(30))
    x = np.linspace(shape.low, shape.high, 200)[1:-1]
    for time, found in zip(t, mesh_densities(shape, np.array(t), x.T), strict=True):
        wanted = position_density(shape, np.full(30, time), x)
        assert_allclose(found.T / found.max(axis=1), wanted / wanted.max(axis=0), atol=1e-6)
