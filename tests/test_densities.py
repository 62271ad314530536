import numpy as np
import pytest
from numpy.testing import assert_allclose

from ohlcfill import OhlcfillError, densities, moments

NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)
SIGMA = 1.3


def integral(function, lower, upper):
    x = lower + (upper - lower) * (NODES + 1) / 2
    return np.array([function(value) for value in x]) @ WEIGHTS * (upper - lower) / 2


def over(function, lower, upper):
    """The same, for a function that takes all the nodes at once."""
    return function(lower + (upper - lower) * (NODES + 1) / 2) @ WEIGHTS * (upper - lower) / 2


def test_each_integrates_to_one():
    def high_and_close(h):
        return over(lambda c: densities.high_close(h, c, SIGMA), -12, h)

    def high_and_low(h):
        return over(lambda l: densities.high_low(h, l, SIGMA), -12, 0)

    def all_three(h):
        low, place = -6 * (NODES[:, None] + 1), (NODES + 1) / 2
        values = densities.high_low_close(h, low, low + place * (h - low), SIGMA) * (h - low)
        return 3 * WEIGHTS @ values @ WEIGHTS

    totals = [integral(inner, 0, 12) for inner in (high_and_close, high_and_low, all_three)]
    totals += [over(lambda x, f=f: f(x, SIGMA), 0, 12) for f in (densities.high, densities.range)]
    assert_allclose(totals, 1, rtol=1e-6)


@pytest.mark.parametrize(("h", "l", "c"), [(0.8, -0.9, 0.3), (0.3, -0.3, -0.1), (4, -0.1, 2.5)])
def test_each_is_the_marginal_of_the_next(h, l, c):
    d, s = densities, SIGMA
    pairs = [
        (over(lambda x: d.high_low_close(h, l, x, s), l, h), d.high_low(h, l, s)),
        (over(lambda x: d.high_low_close(h, x, c, s), -12, min(c, 0)), d.high_close(h, c, s)),
        (over(lambda x: d.high_close(h, x, s), -12, h), d.high(h, s)),
        (over(lambda x: d.high_low(h, x, s), -12, 0), d.high(h, s)),
        (over(lambda x: d.high_low(x, x - (h - l), s), 0, h - l), d.range(h - l, s)),
        (
            over(lambda x: d.path(0.1, 0.4, h, l, x, s) * d.high_low_close(h, l, x, s), l, h),
            d.path(0.1, 0.4, h, l, sigma=s) * d.high_low(h, l, s),
        ),
    ]
    assert_allclose(*zip(*pairs, strict=True), rtol=1e-6)


def test_the_papers_closed_forms():
    r = 2 * 0.7 + 0.2
    phi = np.exp(-(np.array([0.7, r]) ** 2) / 2) / np.sqrt(2 * np.pi)
    assert_allclose([densities.high(0.7), densities.high_close(0.7, -0.2)], 2 * phi * [1, r])
    k, x = np.arange(1, 400)[:, None], np.array([0.6, 1.0, 1.49, 1.51, 3.0])
    feller = 8 * ((-1.0) ** (k + 1) * k**2 * np.exp(-((k * x) ** 2) / 2)).sum(axis=0)
    assert_allclose(densities.range(x), feller / np.sqrt(2 * np.pi), rtol=1e-9)
    assert 0 < densities.range(0.1) < 1e-200


@pytest.mark.parametrize("given", ["hlc", "hl", "hc", "lc", "h", "l", "c", ""])
@pytest.mark.parametrize("bar", [(0.9, -1.1, 0.3), (0, -0.05, 0), (6, -3, 4)])
def test_the_density_of_the_path_has_its_moments(bar, given):
    known = [value if name in given else None for name, value in zip("hlc", bar, strict=True)]
    ends = -12 if known[1] is None else known[1], 12 if known[0] is None else known[0]
    sums = [
        over(lambda x, m=m: x**m * densities.path(x, 0.4, *known, SIGMA), *ends) for m in range(3)
    ]
    mean, variance = (part.item() for part in moments(0.4, *known, SIGMA))
    assert_allclose(sums, [1, mean, variance + mean**2], atol=1e-6)


def test_outside_the_support_and_bad_arguments():
    assert not densities.high_low_close([-1, 1, 1, 0], [-2, 0.5, -1, 0], [0, 0.7, 2, 0]).any()
    assert densities.path(1.5, 0.5, high=1) == densities.range(-1) == densities.high(-1) == 0
    with pytest.raises(OhlcfillError, match="above 0"):
        densities.high(1, sigma=0)
    with pytest.raises(OhlcfillError, match="inside"):
        densities.path(0, 1, close=0)
