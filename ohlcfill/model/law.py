"""The law of the price inside a bar. Every command gets its estimates from here.

Modules that a plain `fill` does not need are imported when they are, so that it starts quickly.
"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ohlcfill.base.arrays import Floats
from ohlcfill.model.clock.clocks import Clocks
from ohlcfill.model.given import Given
from ohlcfill.model.plain import Moments, PlainLaw
from ohlcfill.model.points import Instants, Points
from ohlcfill.model.questions.path import Path, prices_of
from ohlcfill.model.scale import Scaled
from ohlcfill.settings import Model

if TYPE_CHECKING:
    from ohlcfill.model.clock.profile import Profile
    from ohlcfill.model.draws import Drawn, Keys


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
        summarise = partial(self._plain.summaries, bars, points, moments)
        prices = prices_of(self.model, bars, points.counts, moments, summarise)
        path = Path(prices, moments.variance, _used(given, bars))
        if given.known is None:
            return path
        from ohlcfill.model.holes import AmongKnown

        return AmongKnown(bars, given.known, points, self.clocks, self.model).path(path)

    def path_at(self, given: Given, instants: Instants) -> Path:
        """The same at any times, with nothing but the band."""
        bars = given.scaled(self.model)
        moments = self._plain.moments_at(bars, instants)
        if given.has_evidence:
            moments = self._sharpened(moments, given, bars, instants)
        counts = np.bincount(instants.bar, minlength=len(bars.sigma))
        prices = prices_of(self.model, bars, counts, moments)
        return Path(prices, moments.variance, _used(given, bars))

    def draws(self, given: Given, points: Points, keys: "Keys", finer: bool) -> "Drawn":
        """A random path for each bar and key; with `finer`, a bar from each point to the next."""
        from ohlcfill.model.draws import draw

        bars = given.scaled(self.model)
        if given.known is None:
            return draw(bars, points, self.clocks, keys, finer)
        from ohlcfill.model.holes import AmongKnown

        others = draw(bars, points, self.clocks, keys, finer, among=given.known.counts == 0)
        among_known = AmongKnown(bars, given.known, points, self.clocks, self.model)
        return among_known.draws(others, keys, finer)

    def _moments(self, given: Given, bars: Scaled, points: Points) -> Moments:
        moments = self._plain.moments(bars, points)
        if not given.has_evidence:
            return moments
        return self._sharpened(moments, given, bars, points.instants())

    def _sharpened(self, plain: Moments, given: Given, bars: Scaled, instants: Instants) -> Moments:
        from ohlcfill.model.evidence import with_evidence

        return with_evidence(plain, bars, given, instants, self._plain)


def _used(given: Given, bars: Scaled) -> dict[str, Floats]:
    if given.guide is None:
        beta = correlation = np.full(len(bars.sigma), np.nan)
    else:
        beta, correlation = given.guide.beta(bars.sigma), given.guide.correlation
    return {"sigma": bars.sigma.copy(), "beta": beta, "correlation": correlation}
