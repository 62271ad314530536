"""Paths that are drawn at the chain's nodes, and then halved down to any other times."""

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, totals
from ohlcfill.brownian.chain.halving import Course, Waypoints, draw_between
from ohlcfill.model.laws.law import Paths
from ohlcfill.model.laws.parts import Parts, keys_at
from ohlcfill.model.laws.steps import Steps
from ohlcfill.model.points import Points, ticks
from ohlcfill.model.scale import Scaled, moved

_LEAST_SIGMA = 1e-9  # of a part, as a share of the range, where a clock stands still
_KEY_DIGITS = 8  # of a node's t. Its last ones depend on the other bars, and a draw must not.


class Skeletons:
    def __init__(self, paths: Paths, whole: Parts, piece: Ints, steps: Steps) -> None:
        """`whole` has the paths' pieces as parts, and `piece` says which they are."""
        self._paths, self._whole, self._piece, self._steps = paths, whole, piece, steps
        self._node, self._place, self._touched = steps.draw(piece, whole.held, whole.keys)
        self._owner: Ints = np.repeat(np.arange(len(piece)), steps.counts[piece])  # of each node

    def residual_sums(self, weights: Floats) -> Floats:
        """For each path, the sum of B less its drift, with these weights at the nodes."""
        residual = self._place - self._steps.course.drift[self._node]
        return totals(self._whole.path[self._owner], weights[self._node] * residual)

    def as_parts(self, bars: Scaled, points: Points | None = None) -> Parts:
        """Their steps, cut at any of the points that lie in holes."""
        steps, node = self._steps, self._node
        owner, t, course = self._owner, steps.t[node], steps.course.take(node)
        place, touched = self._place, self._touched
        if points is not None:
            owner, t, course, place, touched = self._halved(t, course, points)

        begin = np.flatnonzero(np.diff(owner) == 0)
        parts, end = self._whole.take(owner[begin]), begin + 1
        opens, top, bottom, close = parts.prices
        price = moved(bars.prices[0, self._paths.bar[self._whole.path[owner]]], place, bars.log)
        # A piece's own open and close are copied, never computed.
        opens = np.where(t[begin] == parts.start, opens, np.clip(price[begin], bottom, top))
        close = np.where(t[end] == parts.end, close, np.clip(price[end], bottom, top))
        variance = np.maximum(np.diff(course.passed + course.wander), 0)
        _, high, low, _ = steps.pieces.places
        least = _LEAST_SIGMA * (high - low)[self._piece[owner[begin]]]
        sigma = np.maximum(np.sqrt(variance[begin]), least)
        return parts._replace(
            start=t[begin],
            end=t[end],
            prices=np.array([opens, top, bottom, close]),
            held=touched[begin],
            sigma=np.where(parts.is_copied, parts.sigma, sigma),
            keys=keys_at(self._paths.keys[parts.path], t[begin].round(_KEY_DIGITS)),
        )

    def _halved(
        self, t: Floats, course: Course, points: Points
    ) -> tuple[Ints, Floats, Course, Floats, Ints]:
        """With the points among the nodes: each one's part, t, course, place and walls touched."""
        whole, steps = self._whole, self._steps
        rows, part = whole.within(points)
        nodes, times = ticks(whole.path[self._owner], t), ticks(points.bar[rows], points.t[rows])
        at = np.searchsorted(nodes, times)
        is_new = ~whole.is_copied[part] & (nodes[at] != times)
        rows, part, at = rows[is_new], part[is_new], at[is_new]

        added = steps.drift.at(self._paths.bar[points.bar[rows]], points.t[rows])
        course = Course(*(np.insert(old, at, new) for old, new in zip(course, added, strict=True)))
        t, owner = np.insert(t, at, points.t[rows]), np.insert(self._owner, at, part)
        place, touched = np.insert(self._place, at, np.nan), np.insert(self._touched, at, 0)
        high, low = steps.pieces.places[1:3, self._piece[owner]]
        keys = keys_at(self._paths.keys[whole.path[owner]], t)
        draw_between(Waypoints(course, high, low, keys, place, touched))
        return owner, t, course, place, touched
