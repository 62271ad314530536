"""The moments of bars that follow a guide: the chain, with β·G as its drift.

The constants were chosen on the markets of docs/accuracy.md, and held on eight other pairs.
"""

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, covered, range_sums
from ohlcfill.brownian.chain.drifting import STEPS, Steps, drifting_moments
from ohlcfill.model.clock.clocks import Clocks
from ohlcfill.model.guide import Guide, GuidePaths
from ohlcfill.model.plain import Moments
from ohlcfill.model.points import Instants
from ohlcfill.model.scale import Scaled
from ohlcfill.model.steps import (
    CURVE_TIMES,
    Between,
    curves_of,
    on_curves,
    step_times,
    volume_weights,
)
from ohlcfill.model.vwap import Average, given_vwap

_OWN_DAY_WEIGHT = 0.4  # of the guide's own day in the residual's clock, against its usual day
_RESIDUAL_MARGIN = 1.1  # on the residual's variance, which is only estimated
_BETA_DOUBT = 0.1  # of the guide's variance, added because β varies within a bar
_BRIDGE_SHARE = 0.5  # of a bridge's variance between steps; the chain holds the rest already
_WIDENING = 1.05  # of the standard deviation
_TRICKLE = 1e-6  # of every clock runs evenly, so that none stands quite still


class _Knots:
    """Some of the guide's paths, numbered from 0, ready to be read at any time."""

    def __init__(self, paths: GuidePaths, chosen: Ints) -> None:
        knots, counts = paths.knots_of(chosen)
        self._last = np.cumsum(counts) - 1
        self._first = self._last - counts + 1
        owner = np.repeat(np.arange(len(chosen)), counts)
        self._t, self._level = paths.t[knots], paths.level[knots]
        self._place = self._t + 2 * owner  # lays the paths end to end
        self._sigma = paths.sigma[chosen]
        # In units of each path's own variance, so that a quiet one keeps its digits in the sum.
        self._step_variance = paths.variance[knots] / self._sigma[owner] ** 2
        running = np.cumsum(self._step_variance)
        self._running = running - running[self._first][owner]

    def _locate(self, path: Ints, t: Floats) -> tuple[Ints, Floats]:
        """The knot before each time, and the share of the step from it that has passed."""
        knot = np.searchsorted(self._place, t + 2 * path, side="right") - 1
        knot = np.clip(knot, self._first[path], self._last[path] - 1)
        length = np.maximum(self._t[knot + 1] - self._t[knot], 1e-300)
        return knot, np.clip(t - self._t[knot], 0, length) / length

    def at(self, path: Ints, t: Floats) -> tuple[Floats, Floats, Floats]:
        """G; its variance so far; and the variance of G(t) itself, which is 0 at a knot."""
        knot, share = self._locate(path, t)
        level = self._level[knot] * (1 - share) + self._level[knot + 1] * share
        in_step = self._step_variance[knot + 1] * share
        unit = self._sigma[path] ** 2
        return level, unit * (self._running[knot] + in_step), unit * in_step * (1 - share)

    def nearest(self, path: Ints, t: Floats) -> Floats:
        knot, share = self._locate(path, t)
        return self._t[knot + (share > 0.5 + 1e-6)]  # rounding must not settle a tie

    def shares(self) -> Floats:
        """Paths × the cells between CURVE_TIMES: each cell's share of its path's variance."""
        path = np.arange(len(self._first))[:, None]
        t = np.clip(CURVE_TIMES, self._t[self._first, None], self._t[self._last, None])
        running = np.interp(t + 2 * path, self._place, self._running)
        return np.maximum(np.diff(running, axis=1), 0) / self._running[self._last, None]


def guided_moments(
    bars: Scaled, guide: Guide, vwap: Floats | None, instants: Instants, clocks: Clocks
) -> Moments:
    """Every bar is guided. `vwap` is measured from the open, and NaN where it is not known."""
    knots, beta = _Knots(guide.paths, guide.path), guide.beta(bars.sigma)
    clock = _residual_clock(guide, knots, instants, clocks)
    residual = _residual_variance(bars.sigma, guide, beta)

    def course(bar: Ints, t: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """β·G; the residual's variance so far; that of β·G; and how unsure β·G itself is."""
        level, so_far, unsure = knots.at(bar, t)
        wander = beta[bar] ** 2 * so_far
        passed = residual[bar] * on_curves(clock, bar, t) + _BETA_DOUBT * wander
        return beta[bar] * level, passed, wander, beta[bar] ** 2 * unsure

    each_bar = np.arange(len(beta))[:, None]
    times = _on_knots(step_times(clock), knots)
    drift, passed, wander, _ = course(each_bar, times)
    steps = Steps(np.diff(drift), np.diff(passed), np.diff(wander))
    volume = None if vwap is None else curves_of(instants, clocks.volume_at)
    weights = None if volume is None else volume_weights(volume, times)
    mean, variance, covariance = drifting_moments(*bars.moves, steps, weights)

    # Between steps it is the residual that is interpolated, so the guide's own wiggles carry over.
    own_drift, own_passed, _, unsure = course(instants.bar, instants.t)
    between = Between.of(instants, own_passed, times, passed)
    bridge = steps.variance[between.bar, between.step] * between.share * (1 - between.share)
    moments = Moments(
        mean=between.values(mean - drift) + own_drift,
        variance=_WIDENING**2 * (between.values(variance) + _BRIDGE_SHARE * bridge + unsure),
    )
    if vwap is None or volume is None or weights is None:
        return moments
    # The guide's part of the average is known in finer detail than the steps have.
    middles = (CURVE_TIMES[:-1] + CURVE_TIMES[1:]) / 2
    of_guide = beta * (knots.at(each_bar, middles)[0] * np.diff(volume)).sum(axis=1)
    expected = (weights * (mean - drift)).sum(axis=1) + of_guide
    return given_vwap(moments, vwap, Average(expected, weights, _WIDENING * covariance), between)


def _residual_variance(sigma: Floats, guide: Guide, beta: Floats) -> Floats:
    """The mean of two estimates: σ² - β²σ_G² from this bar, and σ²(1 - ρ²) from its window."""
    left_today = np.maximum(sigma**2 - (beta * guide.paths.sigma[guide.path]) ** 2, 0)
    usually_left = sigma**2 * (1 - guide.correlation**2)
    return _RESIDUAL_MARGIN * (left_today + usually_left) / 2 + _TRICKLE * sigma**2


def _residual_clock(guide: Guide, knots: _Knots, instants: Instants, clocks: Clocks) -> Floats:
    """The usual clock, which runs faster where the guide was busier than it usually is."""
    today, usual = knots.shares(), _usual_shares(guide)
    base = np.diff(curves_of(instants, clocks.mean_at)) if clocks.profile else usual
    busier = np.divide(today, usual, out=np.ones_like(usual), where=usual > _TRICKLE**2)
    cells = base * (1 - _OWN_DAY_WEIGHT + _OWN_DAY_WEIGHT * busier) + _TRICKLE / base.shape[1]
    clock = np.pad(np.cumsum(cells, axis=1), ((0, 0), (1, 0)))
    return clock / clock[:, -1:]


def _usual_shares(guide: Guide) -> Floats:
    """The mean of `shares` over each bar's window."""
    start = guide.first.min()
    first, stop = guide.first - start, guide.stop - start
    needed = np.flatnonzero(covered(stop.max(), first, stop))
    shares = _Knots(guide.paths, guide.history[start + needed]).shares()
    sums = range_sums(shares, np.searchsorted(needed, first), np.searchsorted(needed, stop))
    return sums / (stop - first)[:, None]


def _on_knots(times: Floats, knots: _Knots) -> Floats:
    """Each inner time moves to the nearest knot, unless that lies halfway to the next time."""
    inner, gaps = times[:, 1:-1], np.diff(times)
    nearest = knots.nearest(np.arange(len(times))[:, None], inner)
    near = (nearest > inner - 0.49 * gaps[:, : STEPS - 1]) & (nearest < inner + 0.49 * gaps[:, 1:])
    return np.hstack([times[:, :1], np.where(near, nearest, inner), times[:, -1:]])
