"""Condition on a bar's volume-weighted average price.

The VWAP is taken as a noisy reading of A = Σ aₖB(tₖ), where aₖ is the share of volume near tₖ,
and one Gaussian update follows. With C(t) = Cov(B(t), A):

    gain = C(t) / (1.25·Var A),   mean += gain·(reading - E[A]),   variance -= gain·C(t).
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats
from ohlcfill.brownian.chain.drifting import Steps, drifting_moments
from ohlcfill.model.clock.clocks import Clocks
from ohlcfill.model.plain import Moments, PlainLaw
from ohlcfill.model.points import Instants, Points
from ohlcfill.model.scale import Scaled
from ohlcfill.model.steps import (
    CURVE_TIMES,
    Between,
    curves_of,
    on_curves,
    step_times,
    volume_weights,
)
from ohlcfill.timing.grids import TimeGrid

# The reading's variance over A's: no day's volume follows the profile's curve. It was chosen on
# the markets of docs/accuracy.md.
_READING_VARIANCE = 1.25
# Of the variance, at least this is left. An exact update always leaves 1 - 1/1.25.
_LEAST_LEFT = 1 - 1 / _READING_VARIANCE


class Average(NamedTuple):
    """A, for each bar."""

    expected: Floats
    weights: Floats  # bars × times
    covariance: Floats  # with B at those times


def given_vwap(moments: Moments, vwap: Floats, average: Average, between: Between) -> Moments:
    """A bar whose `vwap` is NaN keeps its moments."""
    reading_variance = _READING_VARIANCE * (average.weights * average.covariance).sum(axis=1)
    usable = ~np.isnan(vwap) & (reading_variance > 0)
    precision = np.divide(1, reading_variance, out=np.zeros(len(vwap)), where=usable)
    surprise = np.where(usable, vwap - average.expected, 0)
    covariance = between.values(average.covariance) * (moments.variance > 0)
    gain = covariance * precision[between.bar]
    return Moments(
        mean=moments.mean + gain * surprise[between.bar],
        variance=np.maximum(moments.variance - gain * covariance, _LEAST_LEFT * moments.variance),
    )


def unguided_moments(
    bars: Scaled, vwap: Floats, instants: Instants, moments: Moments, plain: PlainLaw
) -> Moments:
    """From the plain `moments`. The chain runs on the mean clock, and gives only the covariance."""
    clocks: Clocks = plain.clocks
    by_grid = [clocks.mean_at(CURVE_TIMES, grid.sessions) for grid in instants.grids]
    step_grids = [
        TimeGrid(step_times(tau[None])[0], sessions=grid.sessions)
        for tau, grid in zip(by_grid, instants.grids, strict=True)
    ]
    at_steps = Points(step_grids, instants.which)
    times = at_steps.t.reshape(len(vwap), -1)
    plain_mean, plain_variance = (x.reshape(times.shape) for x in plain.moments(bars, at_steps))

    tau = np.array(by_grid)[instants.which]
    passed = on_curves(tau, np.arange(len(vwap))[:, None], times)
    nothing = np.zeros_like(np.diff(passed))
    steps = Steps(
        drift=nothing, variance=bars.sigma[:, None] ** 2 * np.diff(passed), wander=nothing
    )
    weights = volume_weights(curves_of(instants, clocks.volume_at), times)
    _, variance, covariance = drifting_moments(*bars.moves, steps, weights)
    # The mixture of clocks is wider than the mean clock alone.
    wider = np.divide(plain_variance, variance, out=np.zeros_like(variance), where=variance > 0)
    average = Average((weights * plain_mean).sum(axis=1), weights, covariance * np.sqrt(wider))
    between = Between.of(instants, on_curves(tau, instants.bar, instants.t), times, passed)
    return given_vwap(moments, vwap, average, between)
