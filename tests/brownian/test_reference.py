"""A few rows of each reference table, worked out again slowly and without the package."""

import numpy as np
import pytest
from mpmath import mp

from tests.brownian import slow_series
from tests.brownian.slow_series import Bar, chance_of_high_first
from tests.support import reference


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(slow_series.DIGITS):
        yield


def row_of(table, query):
    row = reference(table).query(query).iloc[0]
    prices = [None if np.isnan(price) else price for price in (row.high, row.low, row.close)]
    return row, prices


def assert_near(got, wanted, within):
    assert abs(float(got) - wanted) < within


@pytest.mark.parametrize("end", [0.4, None])
def test_the_two_series_agree(end):
    arguments = [None if x is None else mp.mpf(x) for x in (-0.2, end, 0.7, 0.9, -0.5)]
    assert abs(slow_series.by_images(*arguments) - slow_series.by_sines(*arguments)) < 1e-35


@pytest.mark.parametrize(
    ("table", "query"),
    [
        ("moments", "given == 'hlc' and shape == 'inside' and high - low > 1.2 and t == 0.5"),
        ("moments", "given == 'hlc' and high - low < 0.02 and t == 0.9"),
        ("moments", "given == 'hlc' and high == 0 and close == 0 and low < -1.2 and t == 0.5"),
        ("moments", "given == 'hlc' and high - low > 5 and t == 0.9"),
        ("moments", "given == 'hl' and high - low > 1"),
        ("moments", "given == 'hc' and high > 1"),
        ("moments", "given == 'h' and high == 0"),
        ("fine", "high == 0 and t == 1e-9"),
        ("fine", "low == 0 and t == 0.99997"),
    ],
)
def test_moments(table, query):
    row, prices = row_of(table, query)
    mass, first, second = Bar(*prices).integrals(row.t)
    mean = first / mass
    sd = np.sqrt(row.variance)
    assert_near(mass, 1, within=1e-10)
    assert_near(mean, row["mean"], within=1e-9 * sd)
    assert_near(mp.sqrt(second / mass - mean**2), sd, within=1e-9 * sd)


@pytest.mark.parametrize(
    "query",
    ["t == 0.5", "low == 0 and close == 0 and high > 1", "high > 3 and probability > 0.8"],
)
def test_the_distribution_function(query):
    row, prices = row_of("cdf", query)
    probability, _, _ = Bar(*prices).integrals(row.t, up_to=row.x)
    assert_near(probability, row.probability, within=1e-10)


@pytest.mark.parametrize("shape", ["inside", "open and close near high", "close at low"])
def test_sigma_and_the_order_of_the_extremes(shape):
    row, prices = row_of("sigma", f"shape == '{shape}'")
    likelihood = Bar(*prices).likelihood

    def rise(sigma):
        return mp.log(likelihood(sigma + 1e-10) / likelihood(sigma - 1e-10)) / 2e-10

    sigma = mp.findroot(rise, (0.4, 1.0), solver="anderson", tol=1e-26)
    assert_near(sigma, row.sigma_ml, within=1e-10)

    unknown = chance_of_high_first(*prices, lambda y: y**-3)
    known = chance_of_high_first(*prices, lambda y: ((y / sigma) ** 2 - 1) * mp.npdf(y / sigma))
    assert_near(unknown, row.p_high_first, within=1e-9)
    assert_near(known, row.p_high_first_at_ml, within=1e-9)


def test_the_estimators_in_closed_form():
    for row in reference("sigma").itertuples():
        h, l, c = map(mp.mpf, (row.high, row.low, row.close))
        garman_klass = 0.511 * (h - l) ** 2 - 0.019 * (c * (h + l) - 2 * h * l) - 0.383 * c**2
        assert_near(mp.sqrt(garman_klass), row.sigma_gk, within=1e-10)
        if c < 0:
            h, l, c = -l, -h, -c
        parts = [2 * ((h - c) ** 2 + l**2), c**2, 2 * (h - c - l) * c]
        parts.append(-(h - c) * l / (2 * mp.log(2) - 1.25))
        meilijson = mp.fdot([0.273520, 0.160358, 0.365212, 0.200910], parts)
        assert_near(mp.sqrt(meilijson), row.sigma_meilijson, within=1e-10)
