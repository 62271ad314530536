import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from ohlcfill.brownian.exact.sampling import draw_extremes
from ohlcfill.brownian.kernel.shape import BOTH, HIGH, LOW, NEITHER
from tests.brownian.slow_series import staying

START, END, TOP, BOTTOM = 0.1, -0.2, 0.6, -0.5


def drawn(time, held, draws, roughly=False):
    same = np.ones(draws.shape[1])
    stretches = [value * same for value in (START, END, TOP, BOTTOM, time)]
    high, low = draw_extremes(*stretches, np.full(len(same), held), draws, roughly)
    assert (stretches[2] == TOP).all() and (stretches[3] == BOTTOM).all()
    return high, low


@pytest.mark.parametrize("time", [0.1, 1.5], ids=["images", "modes"])
@pytest.mark.parametrize("held", [NEITHER, HIGH, LOW, BOTH])
def test_each_extreme_is_its_draws_quantile(held, time):
    def q(high, low):
        return float(staying(START, END, time, high, low))

    def on_low(high):
        return q(high, BOTTOM - 1e-5) - q(high, BOTTOM + 1e-5)

    def on_high(high, low):
        return q(high + 1e-5, low) - q(high - 1e-5, low)

    draws = np.array([[0.01, 0.4, 0.97], [0.6, 0.99, 0.02]])
    for high, low, (first, second) in zip(*drawn(time, held, draws), draws.T, strict=True):
        if held & HIGH:
            assert high == TOP
        elif held & LOW:
            assert_allclose(on_low(high) / on_low(TOP), first, rtol=1e-5)
        else:
            assert_allclose(q(high, BOTTOM) / q(TOP, BOTTOM), first, rtol=1e-5)
        if held & LOW:
            assert low == BOTTOM
        else:
            assert_allclose(on_high(high, low) / on_high(high, BOTTOM), second, rtol=1e-5)


def test_a_rough_extreme_is_its_draws_quantile_with_only_its_own_wall():
    def stays_within(level):
        return 1 - np.exp(-2 * (level - START) * (level - END) / 0.3)

    draws = np.array([[0.01, 0.4, 0.97], [0.6, 0.99, 0.02]])
    high, low = drawn(0.3, NEITHER, draws, roughly=True)
    assert_allclose(stays_within(high) / stays_within(TOP), draws[0])
    assert_allclose(stays_within(low) / stays_within(BOTTOM), draws[1])


def test_far_from_the_walls_both_extremes_are_a_bridges():
    time = 0.01
    high, low = drawn(time, NEITHER, np.random.default_rng(0).random((2, 20_000)))
    for extreme in (high, low):
        exponent = 2 * (extreme - START) * (extreme - END) / time
        assert stats.kstest(exponent, "expon").pvalue > 0.001


def test_a_stretch_that_takes_no_time_stays_between_its_ends():
    high, low = drawn(0.0, NEITHER, np.full((2, 1), 0.5))
    assert_array_equal([high, low], [[START], [END]])
