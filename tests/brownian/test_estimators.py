import numpy as np
import pytest
from numpy.testing import assert_allclose

from ohlcfill import densities
from ohlcfill.brownian.exact import estimators
from ohlcfill.brownian.kernel.shape import Statistics
from tests.support import brownian, reference, shapes


def test_reference_values():
    rows = reference("sigma")
    bars = rows[["high", "low", "close"]].to_numpy().T
    assert_allclose(estimators.garman_klass(*bars), rows.sigma_gk, rtol=1e-6)
    assert_allclose(estimators.meilijson(*bars), rows.sigma_meilijson, rtol=1e-6)
    assert_allclose(estimators.maximum_likelihood(Statistics(*bars)), rows.sigma_ml, rtol=1e-6)
    assert_allclose(estimators.p_high_first(*bars), rows.p_high_first, atol=1e-5)


@pytest.mark.parametrize(
    ("given", "density"),
    [
        ("hlc", densities.high_low_close),
        ("hl", densities.high_low),
        ("hc", densities.high_close),
        ("h", densities.high),
    ],
)
def test_maximum_likelihood_is_the_maximum(given, density):
    high, low, close = shapes(np.random.default_rng(0), 500, 1.0)
    bars = {"h": high + 0.001, "l": low - 0.001, "c": close}
    sigma = estimators.maximum_likelihood(
        Statistics(*(bars[n] if n in given else None for n in "hlc"))
    )
    less, best, more = (density(*map(bars.get, given), sigma * f) for f in (1 - 1e-4, 1, 1 + 1e-4))
    assert (best > less).all() and (best > more).all()


def test_a_flat_bar_has_no_sigma_and_no_order():
    flat = np.zeros((3, 1))
    assert estimators.maximum_likelihood(Statistics(*flat)) == 0
    assert np.isnan(estimators.p_high_first(*flat))


def test_p_high_first_is_calibrated():
    path, high, low = brownian(np.random.default_rng(1), 60_000, 40)
    chance = estimators.p_high_first(high.max(axis=1), low.min(axis=1), path[:, -1])
    first = high.argmax(axis=1) < low.argmin(axis=1)
    band = np.digitize(chance, [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
    surprise = np.bincount(band, first - chance) / np.sqrt(np.bincount(band, chance * (1 - chance)))
    assert np.abs(surprise).max() < 3.5
    assert ((chance > 0.5) == (path[:, -1] < 0)).all()
