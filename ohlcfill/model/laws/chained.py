"""The law of a bar that has a drift, or a reading of its average. The chain gives both.

The reading is of A = Σ aₖB(tₖ), where aₖ is the share of volume near tₖ. It is noisy, and one
Gaussian update follows. With C(t) = Cov(B(t), A):

    gain = C(t) / (1.25·Var A),   mean += gain·(reading - E[A]),   variance -= gain·C(t).

Draws take the same reading as a weight. The constants were chosen on the markets of
docs/accuracy.md, and held on eight other pairs.
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, chunks, ratio, totals
from ohlcfill.base.keys import mix, uniform
from ohlcfill.base.threads import kept
from ohlcfill.brownian.chain.halving import Course, Nodes, draw_between
from ohlcfill.brownian.chain.passes import ChainMoments
from ohlcfill.model.clock.clocks import CURVE_TIMES, Clock
from ohlcfill.model.drift import Drift
from ohlcfill.model.laws import touches
from ohlcfill.model.laws.exact import ExactLaw
from ohlcfill.model.laws.law import Levels, Moments, Paths
from ohlcfill.model.laws.parts import Parts, keys_at
from ohlcfill.model.laws.pieced import PIECES_AT_ONCE, TOUCH_PATHS, PiecedLaw
from ohlcfill.model.laws.steps import Between
from ohlcfill.model.points import GridPoints, Points, ticks
from ohlcfill.model.prior import Prior
from ohlcfill.model.scale import move, moved
from ohlcfill.timing.grids import TimeGrid

_BRIDGE_SHARE = 0.5  # of a bridge's variance between nodes; the chain holds the rest already
_WIDENING = 1.05  # of the standard deviation, under a drift
_READING_VARIANCE = 1.25  # over A's: no day's volume follows the profile's curve
_LEAST_LEFT = 1 - 1 / _READING_VARIANCE  # of the variance, as an exact update would leave
_CANDIDATES = 32  # paths from which the reading chooses one
_LEAST_SIGMA = 1e-9  # of a part, as a share of the range, where a clock stands still


class _Reading(NamedTuple):
    value: Floats  # for each bar, less the drift's part of it
    expected: Floats  # the same for E[A]
    variance: Floats  # of A
    covariance: Floats  # with B at each node


class ChainedLaw(PiecedLaw):
    honours = PiecedLaw.honours | {"drift", "average"}
    _has_a_distribution = False

    def __init__(self, prior: Prior) -> None:
        needs = {name for name, bars in prior.needs().items() if bars.any()}
        self._drifts, self._has_reading = "drift" in needs, "average" in needs
        super().__init__(prior if self._drifts else prior._replace(drift=None))
        without_reading = prior._replace(average=np.full(len(prior.average), np.nan))
        self._exact = ExactLaw(without_reading) if needs == {"average"} else None

    def moments(self, points: Points) -> Moments:
        pieces, course = self._pieces, self._drift.at(points.bar, points.t)
        located = pieces.locate(points.bar, points)
        piece, between = located.piece, self._steps.between(located.piece, points.t, course.passed)
        if self._drifts:
            mean, variance = moments = self._drifting_moments(between, course)
            if not pieces.is_open.all():
                rows = located.inside[~pieces.is_open[piece[located.inside]]]  # in known bars
                mean[rows], variance[rows] = self._inside(piece[rows], points.t[rows])
        else:
            moments = self._exact.moments(points) if self._exact else super().moments(points)
        if self._has_reading:
            moments = self._given_the_reading(moments, between, points.bar)

        _, high, low, _ = pieces.places
        widest = (high - low) ** 2 / 4  # of any law between two walls
        mean = np.clip(moments.mean, low[piece], high[piece])
        variance = np.clip(moments.variance, 0, widest[piece])
        mean[located.at_ends], variance[located.at_ends] = located.place, 0
        return Moments(mean, variance)

    def _drifting_moments(self, between: Between, course: Course) -> Moments:
        """It is the residual that is interpolated, so the drift's own wiggles carry over."""
        at_nodes, (node, share) = self._steps.course, between
        bridge = np.diff(at_nodes.passed)[node] * share * (1 - share)
        variance = between.values(self._chain.variance) + _BRIDGE_SHARE * bridge + course.unsure
        mean = between.values(self._chain.mean - at_nodes.drift) + course.drift
        return Moments(mean, _WIDENING**2 * variance)

    def _given_the_reading(self, moments: Moments, between: Between, bar: Ints) -> Moments:
        reading = self._reading
        covariance = between.values(reading.covariance) * (moments.variance > 0)
        gain = covariance * ratio(1, _READING_VARIANCE * reading.variance)[bar]
        return Moments(
            moments.mean + gain * (reading.value - reading.expected)[bar],
            np.maximum(moments.variance - gain * covariance, _LEAST_LEFT * moments.variance),
        )

    @kept
    def _volume(self) -> Floats:
        """The weights aₖ, at each node."""
        return self._steps.halves(self.clocks.curves(Clock.volume_at))

    @kept
    def _chain(self) -> ChainMoments:
        no_averages = np.zeros((0, len(self._steps.t)))
        return self._steps.moments(self._volume[None] if self._has_reading else no_averages)

    @kept
    def _reading(self) -> _Reading:
        steps, bars = self._steps, self.bars
        value = move(self.prior.average, bars.prices[0], bars.log)
        if self._drifts:  # whose part is known in finer detail than the steps have
            middles = (CURVE_TIMES[:-1] + CURVE_TIMES[1:]) / 2
            drift = self._drift.at(np.arange(len(value))[:, None], middles).drift
            value -= (drift * np.diff(self.clocks.curves(Clock.volume_at))).sum(axis=1)
        mean, wider = self._at_nodes(self._chain.variance)
        covariance = self._chain.covariance[0] * wider
        expected = totals(steps.bar, self._volume * (mean - steps.course.drift))
        variance = totals(steps.bar, self._volume * covariance)
        return _Reading(value, expected, variance, covariance)

    def _at_nodes(self, chain_variance: Floats) -> tuple[Floats, Floats]:
        if self._drifts:
            return self._chain.mean, np.full(len(chain_variance), _WIDENING)
        if not self._exact:
            return super()._at_nodes(chain_variance)
        # Bars with one clock have the same nodes, and the exact law is far quicker on a grid.
        _, examples, which = np.unique(self.clocks.which, return_index=True, return_inverse=True)
        grids = [TimeGrid(t) for t in self._steps.t.reshape(len(which), -1)[examples]]
        mean, variance = self._exact.moments(GridPoints(grids, which))
        return mean, np.sqrt(ratio(variance, chain_variance))

    def _variance_of_sum(self, weights: Floats) -> Floats:
        if not self._has_reading:
            return super()._variance_of_sum(weights)
        (own, shared), (_, of_reading) = self._covariances(np.array([weights, self._volume]))
        return np.maximum(own - ratio(shared**2, _READING_VARIANCE * of_reading), _LEAST_LEFT * own)

    def _settled(self, plain: Floats, bars: Ints, levels: Levels) -> Floats:
        """The exact chances, moved by as much as the evidence moves the same paths.

        Paths have chance errors, and take σ as known. Both cancel where the evidence says little.
        """
        counted = self._counted(bars, levels)
        if self._pieces.have_pins or self.prior.unbounded.any() or not len(bars):
            return counted
        count = len(self.bars.sigma)
        course = self._drift.at(np.arange(count)[:, None], CURVE_TIMES)
        still = Drift.none(course.passed + course.wander)._replace(
            knots=self._drift.knots, path=self._drift.path
        )
        without = ChainedLaw(self.prior._replace(drift=still, average=np.full(count, np.nan)))
        return touches.moved_like(plain, without._counted(bars, levels), counted, 1 / TOUCH_PATHS)

    def _tau(self, paths: Paths, path: Ints, t: Floats) -> Floats:
        own, whole = (self._drift.at(paths.bar[path], time) for time in (t, np.ones(len(t))))
        return (own.passed + own.wander) / (whole.passed + whole.wander)

    def _parts(self, paths: Paths, points: Points) -> Parts:
        if self._has_reading:
            paths = self._chosen_by_the_reading(paths)
        return self._halved(paths, self._skeletons(paths), points)

    def _weighed_parts(self, paths: Paths) -> tuple[Parts, Floats]:
        skeletons = self._skeletons(paths)
        no_points = Points(np.zeros(0, np.intp), np.zeros(0))
        return self._halved(paths, skeletons, no_points), self._log_likelihoods(paths, skeletons)

    def _skeletons(self, paths: Paths) -> "_Skeletons":
        pieces, piece = self._as_parts(paths, self._steps.log_weights)
        node, place, touched = self._steps.draw(piece, pieces.held, pieces.keys)
        owner = np.repeat(np.arange(len(piece)), self._steps.counts[piece])
        return _Skeletons(pieces, owner, node, place, touched)

    def _log_likelihoods(self, paths: Paths, skeletons: "_Skeletons") -> Floats:
        if not self._has_reading:
            return np.zeros(len(paths.bar))
        pieces, owner, node, place, _ = skeletons
        terms = self._volume[node] * (place - self._steps.course.drift[node])
        miss = self._reading.value[paths.bar] - totals(pieces.path[owner], terms)
        return -ratio(miss**2, 2 * (_READING_VARIANCE - 1) * self._reading.variance[paths.bar])

    def _chosen_by_the_reading(self, paths: Paths) -> Paths:
        """For each path, the key of one of its candidates, drawn by their likelihoods."""
        keys = mix(paths.keys[:, None], np.arange(_CANDIDATES))
        # With Gumbel's noise, the largest score is a draw by likelihood.
        scores = -np.log(-np.log(uniform(keys, np.zeros(1, np.int64))))
        pieces = _CANDIDATES * int(self._pieces.counts.max())
        for some in chunks(len(keys), PIECES_AT_ONCE // pieces):
            candidates = Paths(np.repeat(paths.bar[some], _CANDIDATES), keys[some].ravel())
            logs = self._log_likelihoods(candidates, self._skeletons(candidates))
            scores[some] += logs.reshape(-1, _CANDIDATES)
        return Paths(paths.bar, keys[np.arange(len(keys)), scores.argmax(axis=1)])

    def _halved(self, paths: Paths, skeletons: "_Skeletons", points: Points) -> Parts:
        """The skeletons' steps as parts, cut at those of the points that lie in holes."""
        pieces, owner, node, place, touched = skeletons
        steps, log = self._steps, self.bars.log
        t, course = steps.t[node], steps.course.take(node)
        rows, own = pieces.within(points)
        nodes, times = ticks(pieces.path[owner], t), ticks(points.bar[rows], points.t[rows])
        at = np.searchsorted(nodes, times)
        is_new = ~pieces.is_copied[own] & (nodes[at] != times)
        rows, own, at = rows[is_new], own[is_new], at[is_new]

        added = self._drift.at(paths.bar[points.bar[rows]], points.t[rows])
        course = Course(*(np.insert(old, at, new) for old, new in zip(course, added, strict=True)))
        t, owner = np.insert(t, at, points.t[rows]), np.insert(owner, at, own)
        place, touched = np.insert(place, at, np.nan), np.insert(touched, at, 0)
        piece = steps.piece[np.insert(node, at, node[at])]
        _, high, low, _ = self._pieces.places[:, piece]
        keys = keys_at(paths.keys[pieces.path[owner]], t)
        draw_between(Nodes(course, high, low, keys, place, touched))

        begin = np.flatnonzero(np.diff(owner) == 0)
        parts = pieces.take(owner[begin])
        opens, top, bottom, close = parts.prices
        price = moved(self.bars.prices[0, self._pieces.bar[piece]], place, log)
        opens = np.where(t[begin] == parts.start, opens, np.clip(price[begin], bottom, top))
        close = np.where(t[begin + 1] == parts.end, close, np.clip(price[begin + 1], bottom, top))
        variance = np.maximum(np.diff(course.passed + course.wander), 0)
        sigma = np.maximum(np.sqrt(variance[begin]), _LEAST_SIGMA * (high - low)[begin])
        return parts._replace(
            start=t[begin],
            end=t[begin + 1],
            prices=np.array([opens, top, bottom, close]),
            held=touched[begin],
            sigma=np.where(parts.is_copied, parts.sigma, sigma),
            keys=keys[begin],
        )


class _Skeletons(NamedTuple):
    """Paths that are drawn at the chain's nodes."""

    pieces: Parts
    owner: Ints  # for each of the paths' nodes, its place among the `pieces`
    node: Ints
    place: Floats
    touched: Ints
