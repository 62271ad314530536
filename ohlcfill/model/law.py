"""The law of the price inside a bar. Every command gets its estimates from here."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats
from ohlcfill.model.clocks import Clocks
from ohlcfill.model.given import Given
from ohlcfill.model.plain import Moments, PlainLaw
from ohlcfill.model.points import Points
from ohlcfill.model.scale import Scaled
from ohlcfill.settings import Model

if TYPE_CHECKING:
    from ohlcfill.model.draws import Drawn, Keys
    from ohlcfill.model.profile import Profile


class Path(NamedTuple):
    """Results under the names of their columns."""

    prices: dict[str, Floats]  # at each point: price, lower, upper, and any others asked for
    variance: Floats  # of B, at each point
    by_bar: dict[str, Floats]  # what each bar used, such as its sigma


def quantile_name(p: float) -> str:
    """0.025 is q2_5."""
    return "q" + np.format_float_positional(round(p * 100, 12), trim="-").replace(".", "_")


class Law:
    def __init__(self, model: Model, profile: "Profile | None") -> None:
        self.model = model
        self.clocks = Clocks(profile, mixture=model.clock == "mixture")
        self._plain = PlainLaw(self.clocks)

    def moments(self, given: Given, points: Points) -> Moments:
        """The mean and variance of B."""
        return self._moments(given, given.scaled(self.model), points)

    def path(self, given: Given, points: Points) -> Path:
        """The expected path and its band as prices, with whatever else the settings ask for."""
        bars = given.scaled(self.model)
        moments = self._moments(given, bars, points)
        half_band = self.model.band * np.sqrt(moments.variance)
        values = {
            "price": moments.mean,
            "lower": moments.mean - half_band,
            "upper": moments.mean + half_band,
            **self._summaries(bars, points, moments),
        }
        prices = {name: bars.to_prices(b, points.counts) for name, b in values.items()}
        _keep_own_prices(prices, bars, points, moments)
        return Path(prices, moments.variance, _used(given, bars))

    def draws(self, given: Given, points: Points, keys: "Keys", finer: bool) -> "Drawn":
        """A random path for each bar and key; with `finer`, a bar from each point to the next."""
        from ohlcfill.model.draws import draw

        return draw(given.scaled(self.model), points, self.clocks, keys, finer)

    def _moments(self, given: Given, bars: Scaled, points: Points) -> Moments:
        moments = self._plain.moments(bars, points)
        if given.guide is None and given.vwap is None:
            return moments
        from ohlcfill.model.evidence import with_evidence

        return with_evidence(moments, bars, given, points.instants(), self._plain)

    def _summaries(self, bars: Scaled, points: Points, moments: Moments) -> dict[str, Floats]:
        """The quantiles, the mode and the expected price that are asked for, as values of B."""
        model = self.model
        names = [quantile_name(p) for p in model.quantiles]
        values = {}
        if "mode" in model.add:
            names.append("mode")
        if "expected_price" in model.add and model.log:
            names.append("expected_price")
        elif "expected_price" in model.add:
            values["expected_price"] = moments.mean
        if not names:
            return values
        from ohlcfill.brownian.summaries import Wanted

        wanted = Wanted(model.quantiles, "mode" in names, "expected_price" in names)
        found = self._plain.summaries(bars, points, moments, wanted)
        return dict(zip(names, found, strict=True)) | values


def _used(given: Given, bars: Scaled) -> dict[str, Floats]:
    if given.guide is None:
        beta = correlation = np.full(len(bars.sigma), np.nan)
    else:
        beta, correlation = given.guide.beta(bars.sigma), given.guide.correlation
    return {"sigma": bars.sigma, "beta": beta, "correlation": correlation}


def _keep_own_prices(
    prices: dict[str, Floats], bars: Scaled, points: Points, moments: Moments
) -> None:
    """Where time has not begun, or is over, every price is the bar's own to the last bit."""
    opens, _, _, close = bars.prices
    certain = np.flatnonzero(moments.variance == 0)
    at_open = certain[moments.mean[certain] == 0]
    at_close = certain[:0]
    if bars.known.close is not None:
        at_close = certain[moments.mean[certain] == bars.known.close[points.bar[certain]]]
    for column in prices.values():
        column[at_open] = opens[points.bar[at_open]]
        column[at_close] = close[points.bar[at_close]]
