"""Sharpen the plain moments with a guide and a VWAP, for the bars that have them."""

import numpy as np

from ohlcfill.base.arrays import chunks
from ohlcfill.model.given import Given
from ohlcfill.model.guided import guided_moments
from ohlcfill.model.plain import Moments, PlainLaw
from ohlcfill.model.points import Instants
from ohlcfill.model.scale import Scaled, move
from ohlcfill.model.vwap import unguided_moments

_BARS_AT_ONCE = 512  # each has a few curves, of 3 kB each


def with_evidence(
    plain: Moments, bars: Scaled, given: Given, instants: Instants, law: PlainLaw
) -> Moments:
    mean, variance = plain.mean.copy(), plain.variance.copy()
    guided = np.zeros(len(bars.sigma), bool) if given.guide is None else given.guide.guided
    vwap = None if given.vwap is None else move(given.vwap, bars.prices[0], bars.log)

    if given.guide is not None:
        members = np.flatnonzero(guided)
        for some in (members[part] for part in chunks(len(members), _BARS_AT_ONCE)):
            own, rows = instants.of_bars(some)
            own_vwap = None if vwap is None else vwap[some]
            mean[rows], variance[rows] = guided_moments(
                bars.take(some), given.guide.take(some), own_vwap, own, law.clocks
            )
    if vwap is not None:
        members = np.flatnonzero(~guided & ~np.isnan(vwap) & (bars.sigma > 0))
        for some in (members[part] for part in chunks(len(members), _BARS_AT_ONCE)):
            own, rows = instants.of_bars(some)
            before = Moments(mean[rows], variance[rows])
            mean[rows], variance[rows] = unguided_moments(
                bars.take(some), vwap[some], own, before, law
            )
    return _within_the_bar(Moments(mean, variance), bars, instants)


def _within_the_bar(moments: Moments, bars: Scaled, instants: Instants) -> Moments:
    """The path starts at the open, ends at the close, and stays inside the range."""
    high, low, close = (part[instants.bar] for part in bars.moves)
    at_an_end = (instants.t == 0) | (instants.t == 1)
    mean = np.where(at_an_end, close * instants.t, np.clip(moments.mean, low, high))
    widest = (high - low) ** 2 / 4  # of any law between two walls
    return Moments(mean, np.where(at_an_end, 0, np.clip(moments.variance, 0, widest)))
