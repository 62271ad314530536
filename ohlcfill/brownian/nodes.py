"""A few times at which to compute the moments, and matrices that reach whole grids from them.

The moments are smooth in u = ⁴√t - ⁴√(1 - t). Typical bars need one Chebyshev panel over the whole
grid. Other bars get 16-node panels that shrink towards both ends, built only where there are times.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, distinct, groups
from ohlcfill.brownian.shape import BOTH, Shape

_TYPICAL_LENGTH = 3.25  # a σ estimated from the bar itself keeps L under 3.03
_TYPICAL_WIDTH = 1.0  # and Δ over 1.25
_PANEL_NODES = 16
_MOST_NODES = 112  # in a single panel
_MIXTURE_ERROR = 5e-4  # in units of σ: half of what is allowed
TYPICAL, _EVERY_TIME = 0, 7  # between them, level k has panels 2⁻ᵏ wide and serves L up to 2ᵏ
LEVELS = _EVERY_TIME + 1


def levels(shape: Shape) -> Ints:
    """How finely each bar needs its nodes."""
    length = shape.length
    typical = length <= _TYPICAL_LENGTH
    if shape.touched == BOTH:
        typical &= shape.width >= _TYPICAL_WIDTH
    level = np.clip(np.ceil(np.log2(np.maximum(length, 1))), 2, _EVERY_TIME)
    return np.where(typical, TYPICAL, level).astype(np.intp)


def _coordinate(t: Floats) -> Floats:
    """u, which runs from -1 to 1 and stretches both ends."""
    return np.sqrt(np.sqrt(t)) - np.sqrt(np.sqrt(1 - t))


def _time(u: Floats) -> Floats:
    """The inverse: with a, b the two roots, a - b = u and a⁴ + b⁴ = 1 are a quadratic in ab."""
    ab = np.sqrt((1 + u**4) / 2) - u**2
    smaller = (2 * ab / (np.abs(u) + np.sqrt(u**2 + 4 * ab))) ** 4
    return np.where(u < 0, smaller, 1 - smaller)


def _mixture_margin(grids: Collection[Floats]) -> float:
    """How near to an end a mixture needs nodes.

    Nearer in, a line in √t from the end is off by under 0.4√margin, but only on a few clocks.
    """
    for margin in 1e-3 / 2.0 ** np.arange(12):
        near = ((np.minimum(g, 1 - g) < margin) & (g > 0) & (g < 1) for g in grids)
        share = max(clocks.mean(axis=0).max(initial=0) for clocks in near)
        if 0.4 * np.sqrt(margin) * share < _MIXTURE_ERROR:
            break
    return float(margin)


def _panels(times: Floats, level: int, mixture: bool) -> tuple[Floats, int]:
    """Edges in u that cover the sorted times, and the number of nodes in each panel."""
    margin = max(min(times[0], 1 - times[-1]), 1e-24)
    # Fitted so that interpolation costs under 2e-7σ: 48 nodes for 390 steps, 56 for 1,440. Half
    # as many leave a mixture within 2e-4σ.
    count = (1 if mixture else 2) * round(4 - 3.4 * np.log(margin))
    if level == TYPICAL and count <= _MOST_NODES:
        return _coordinate(times[[0, -1]]), count
    # Even in θ = arcsin √t, in which the motion has a steady pace; then halving towards the ends.
    even = np.linspace(0, np.pi / 4, int(np.pi / 4 * 2 ** max(level, 2)) + 2)
    halvings = int(max(np.log2(even[1] / np.sqrt(margin)), 0)) + 1
    theta = np.concatenate([[0], even[1] / 2.0 ** np.arange(halvings, 0, -1), even[1:]])
    half = _coordinate(np.sin(theta[:-1]) ** 2)
    return np.concatenate([half, [0], -half[::-1]]), _PANEL_NODES


class _Piece(NamedTuple):
    columns: slice
    nodes: slice
    weights: Floats  # nodes × columns


class Nodes:
    """Times `t`, from 0 to 1, that serve several grids.

    A grid is clocks × points, rising along each clock. A point's value is the mean over its clocks.
    """

    def __init__(self, numbered: Mapping[int, Floats], level: int) -> None:
        self._grids, grids = numbered, numbered.values()
        self._pieces: dict[int, list[_Piece]] = {}
        self._edges: Floats | None = None
        self.rough = level == TYPICAL and min(map(len, grids)) > 1  # all are mixtures
        times = distinct(np.concatenate([grid.ravel() for grid in grids]))
        inner = times[(times > 0) & (times < 1)]
        if level != _EVERY_TIME and len(inner) > _PANEL_NODES:
            self._margin = _mixture_margin(grids) if self.rough else 0.0
            served = np.clip(inner, self._margin, 1 - self._margin)
            edges, self._count = _panels(served, level, self.rough)
            self._used = distinct(np.searchsorted(edges[1:-1], _coordinate(served)))
            if len(self._used) * self._count < len(inner) and edges[0] < edges[-1]:
                self._edges = edges
                self._phases = np.pi * (np.arange(self._count)[::-1] + 0.5) / self._count
                start, span = edges[self._used, None], np.diff(edges)[self._used, None]
                inner = _time(start + span * (1 + np.cos(self._phases)) / 2).ravel()
        self.t = np.concatenate([[0.0], inner, [1.0]])

    def spread(self, values: Floats, grid: int) -> Floats:
        """From values as nodes × bars, to bars × the points of one grid."""
        clocks = self._grids[grid]
        if self._edges is None:
            result = values.T[:, np.searchsorted(self.t, clocks[0])]
            for clock in clocks[1:]:
                result += values.T[:, np.searchsorted(self.t, clock)]
            return np.ascontiguousarray(result / len(clocks) if len(clocks) > 1 else result)
        if grid not in self._pieces:
            self._pieces[grid] = self._interpolation(clocks, self._edges)
        pieces = self._pieces[grid]
        if len(pieces) == 1:
            return values.T @ pieces[0].weights
        result = np.zeros((values.shape[1], clocks.shape[1]))
        for columns, nodes, weights in pieces:
            result[:, columns] += values[nodes].T @ weights
        return result

    def _interpolation(self, clocks: Floats, edges: Floats) -> list[_Piece]:
        count, points = self._count, clocks.shape[1]
        # The share of each time that goes to the panels; the rest goes to the nearer end.
        share = np.sqrt(np.minimum(np.minimum(clocks, 1 - clocks) / (self._margin or 1e-300), 1))
        pieces = [
            _Piece(slice(0, points), slice(node, node + 1), ((1 - share) * side).mean(axis=0)[None])
            for node, side in ((0, clocks < 0.5), (len(self.t) - 1, clocks > 0.5))
        ]
        inner = share > 0
        column, share = np.nonzero(inner)[1], share[inner]
        u = _coordinate(np.clip(clocks[inner], self._margin, 1 - self._margin))
        to_series = np.cos(self._phases[:, None] * np.arange(count)) * 2 / count / len(clocks)
        to_series[:, 0] /= 2
        for panel, rows in groups(np.searchsorted(edges[1:-1], u)):
            x = 2 * (u[rows] - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
            begin = column[rows].min()
            place = column[rows] - begin
            sums, (previous, current) = [], (x * share[rows], share[rows])
            for _ in range(count):  # Chebyshev polynomials, summed over each point's clocks
                sums.append(np.bincount(place, current))
                previous, current = current, 2 * x * current - previous
            node = 1 + count * int(np.searchsorted(self._used, panel))
            columns = slice(begin, begin + len(sums[0]))
            pieces.append(_Piece(columns, slice(node, node + count), to_series @ np.array(sums)))
        if len(self._used) > 1:
            return pieces
        whole = np.zeros((len(self.t), points))
        for columns, nodes, weights in pieces:
            whole[nodes, columns] = weights
        return [_Piece(slice(None), slice(None), whole)]
