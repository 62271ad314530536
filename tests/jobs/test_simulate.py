import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from ohlcfill.brownian.simulation import Bins, simulate_paths

EXACT = {"none": 1 / 2, "c": 1 / 6, "h": 0.15990, "hc": 0.10352, "hl": 0.09895, "hlc": 0.07574}
EXACT["hc+argmax"] = 0.08056


def test_the_table(cli, monkeypatch):
    monkeypatch.setattr("ohlcfill.jobs.simulate._PILOT", 15_000)  # so that later paths stream
    table = cli("simulate", "--paths", 60_000, "--steps", 40, "--seed", 1).table.set_index("given")
    assert len(table) == 11 and list(table.exact.dropna().index) == list(EXACT)
    assert_allclose(table.exact.dropna(), list(EXACT.values()), atol=2e-5)
    known = table.dropna()
    excess = known.simulated - known.exact  # binning adds variance, and more with more givens
    allowed = np.array([0, 0.001, 0.001, 0.005, 0.005, 0.009, 0.012])
    assert (
        (excess > -3 * known.standard_error) & (excess < allowed + 3 * known.standard_error)
    ).all()
    assert abs(table.simulated["argmax"] - 0.2487) < 3 * table.standard_error["argmax"]


def test_the_exact_figure_for_the_time_of_the_high_is_that_of_bessel_bridges():
    """Such a bridge is the length of a Brownian bridge in three dimensions."""
    rng, count = np.random.default_rng(0), 400_000
    t, rise = rng.random(count), rng.rayleigh(size=count)
    twins = rng.normal(size=(2, 3, count)) * np.sqrt(t * (1 - t))
    twins[:, 0] += rise * t
    one, other = np.linalg.norm(twins, axis=1)
    shares = np.sin(np.pi / 2 * rng.random(count)) ** 2
    each = (shares**2 + (1 - shares) ** 2) * (one - other) ** 2 / 2
    assert abs(each.mean() - EXACT["hc+argmax"]) < 3 * each.std() / np.sqrt(count)


def test_a_seed_repeats_a_run(cli):
    first, again, other = (cli("simulate", "--paths", 100, "--seed", s).out for s in (1, 1, 2))
    assert first == again != other


def test_a_coarse_grid_does_not_bias_the_extremes():
    statistics, _ = simulate_paths(np.random.default_rng(0), 20_000, 4, np.array([4]))
    assert stats.kstest(statistics[1], "halfnorm").pvalue > 0.001
    assert stats.kstest(-statistics[2], "halfnorm").pvalue > 0.001


def test_bins_follow_the_density_to_the_power_alpha():
    values = np.random.default_rng(0).normal(size=(1, 200_000))
    shares = np.bincount(Bins(values, 20).locate(values)) / values.size
    wanted = np.diff(stats.norm.cdf(stats.norm.ppf(np.linspace(0, 1, 21)) / np.sqrt(0.75)))
    assert_allclose(shares, wanted, atol=0.005)
