import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from ohlcfill import densities
from ohlcfill.brownian.exact.density import quadrature_moments
from ohlcfill.brownian.exact.distribution import Distribution, resolution_for
from ohlcfill.brownian.kernel.shape import HIGH, LOW, NEITHER, Shape, Statistics, standardise
from tests.brownian.slow_series import staying
from tests.support import reference

BARS = [
    (0.6, -0.7, 0.2),
    (0.0, -1.4, 0.0),
    (0.03, -0.02, 0.01),
    (5.0, -4.0, 0.02),
    (1.2, -0.4, None),
    (0.5, None, -0.3),
    (None, -2.0, None),
    (None, None, 0.7),
]


def law_of(bar, times, probabilities=()):
    statistics = Statistics(*(None if value is None else np.array([value]) for value in bar))
    shape = standardise(statistics, np.ones(1))[0]
    return Distribution(shape, np.array(times, float)[:, None], resolution_for(probabilities))


def support(bar):
    return -9 if bar[1] is None else bar[1], 9 if bar[0] is None else bar[0]


def mixed_density(x, bar, times):
    return np.mean([densities.path(x, t, *bar) for t in times], axis=0)


def test_reference_quantiles():
    rows = reference("cdf")
    shape = standardise(
        Statistics(*rows[["high", "low", "close"]].to_numpy().T), np.ones(len(rows))
    )[0]
    law = Distribution(shape, rows.t.to_numpy()[None], resolution_for((0.5,)))
    assert_allclose(law.quantile(rows.probability.to_numpy()), rows.x, atol=1e-6, rtol=0)


@pytest.mark.parametrize("times", [[0.3], [0.02, 0.4, 0.97]], ids=["one clock", "mixture"])
@pytest.mark.parametrize("bar", BARS)
def test_quantiles_and_exponential_mean_agree_with_the_density(bar, times):
    bottom, top = support(bar)
    nodes, weights = np.polynomial.legendre.leggauss(400)

    def integral(end, factor=np.ones_like):
        x = bottom + (end - bottom) * (nodes + 1) / 2
        return (factor(x) * mixed_density(x, bar, times)) @ weights * (end - bottom) / 2

    for p in (1e-6, 0.025, 0.6):
        x = law_of(bar, times, (p,)).quantile(p).item()
        assert integral(x - 1e-5) < p < integral(x + 1e-5)
    got = law_of(bar, times).log_mean_exponential(np.array([0.3])).item()
    assert got == pytest.approx(np.log(integral(top, lambda x: np.exp(0.3 * x))), abs=1e-6)


@pytest.mark.parametrize("times", [[0.15], [0.5], [0.1, 0.45, 0.8]])
@pytest.mark.parametrize("bar", [*BARS, (2.0, -2.0, 0.004), (2.0, -2.0, -0.004)])
def test_the_mode_is_the_higher_peak(bar, times):
    mode = law_of(bar, times).mode().item()
    heights = mixed_density(np.linspace(*support(bar), 4001), bar, times)
    assert mixed_density(mode, bar, times) >= heights.max() * (1 - 1e-7)


def test_a_mixture_with_a_clock_that_has_not_started():
    law = law_of((0.6, -0.7, 0.2), [0, 0.5], (0.5,))
    below = quad(densities.path, -0.7, 0, args=(0.5, 0.6, -0.7, 0.2))[0] / 2
    assert below < 0.5 < below + 0.5
    assert abs(law.quantile(0.5).item()) < 1e-6


@pytest.mark.parametrize("time", [0.05, 0.6])
@pytest.mark.parametrize("touched", [NEITHER, HIGH, LOW])
def test_a_wall_that_is_no_extreme_still_bounds_the_path(touched, time):
    high, low, close = 0.5, -0.4, 0.2
    shape = Shape(*np.array([[high], [low], [close]]), touched)
    nodes, weights = np.polynomial.legendre.leggauss(60)

    def through(x, high, low):
        return float(staying(0, x, time, high, low) * staying(x, close, 1 - time, high, low))

    def density(x):
        if touched == HIGH:
            return through(x, high + 1e-5, low) - through(x, high - 1e-5, low)
        if touched == LOW:
            return through(x, high, low - 1e-5) - through(x, high, low + 1e-5)
        return through(x, high, low)

    def masses(end):
        x = low + (end - low) * (nodes + 1) / 2
        return x, np.array([density(at) for at in x]) * weights * (end - low)

    x, mass = masses(high)
    mean = np.average(x, weights=mass)
    variance = np.average((x - mean) ** 2, weights=mass)
    assert_allclose(quadrature_moments(shape, np.array([time])), [[mean], [variance]], atol=1e-7)
    quantile = Distribution(shape, np.array([[time]]), resolution_for((0.3,))).quantile(0.3).item()
    assert masses(quantile)[1].sum() / mass.sum() == pytest.approx(0.3, abs=1e-6)
