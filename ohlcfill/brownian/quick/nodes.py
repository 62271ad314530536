"""A few times at which to compute the moments, and matrices that reach whole grids from them.

The moments are smooth in the coordinate u of `interpolation`. Typical bars need one Chebyshev panel
over the whole grid. Other bars get 16-node panels that shrink towards both ends, built only where
there are times.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, distinct, groups
from ohlcfill.brownian.kernel.shape import BOTH, Shape
from ohlcfill.brownian.quick.interpolation import coordinate, node_times, node_weights

_TYPICAL_LENGTH = 3.25  # a σ estimated from the bar itself keeps L under 3.03
_TYPICAL_WIDTH = 1.0  # and Δ over 1.25
_PANEL_NODES = 16
_MOST_NODES = 112  # in a single panel
_MIXTURE_ERROR = 5e-4  # in units of σ: half of what is allowed
_MARGINS = 1e-3 / 2.0 ** np.arange(12)  # that a mixture may have, widest first
_NEAREST = 1e-24  # panels stop halving this near to an end
# Between TYPICAL and _EVERY_TIME, level k has panels 2⁻ᵏ wide and serves L up to 2ᵏ.
TYPICAL, _COARSEST, _EVERY_TIME = 0, 2, 7
LEVELS = _EVERY_TIME + 1


def levels(shape: Shape) -> Ints:
    """How finely each bar needs its nodes."""
    length = shape.length
    typical = length <= _TYPICAL_LENGTH
    if shape.touched == BOTH:
        typical &= shape.width >= _TYPICAL_WIDTH
    level = np.clip(np.ceil(np.log2(np.maximum(length, 1))), _COARSEST, _EVERY_TIME)
    return np.where(typical, TYPICAL, level).astype(np.intp)


def _mixture_margin(grids: Collection[Floats]) -> float:
    """How near to an end a mixture needs nodes.

    Nearer in, a line in √t from the end is off by under 0.4√margin, but only on a few clocks.
    """
    for margin in _MARGINS:
        near = ((np.minimum(g, 1 - g) < margin) & (g > 0) & (g < 1) for g in grids)
        share = max(clocks.mean(axis=0).max(initial=0) for clocks in near)
        if 0.4 * np.sqrt(margin) * share < _MIXTURE_ERROR:
            break
    return float(margin)


class _Spacing(NamedTuple):
    """Panels in u, each with `size` nodes. Only those that are `used` hold times."""

    edges: Floats
    used: Ints
    size: int
    margin: float  # times nearer to an end than this are not served by the panels alone

    def times(self) -> Floats:
        each = [node_times(self.edges[i], self.edges[i + 1], self.size) for i in self.used]
        return np.concatenate(each)


def _layout(times: Floats, level: int, rough: bool, margin: float) -> _Spacing:
    """Panels that cover the sorted times, which lie strictly inside the bar."""
    times = np.clip(times, margin, 1 - margin)
    nearest = max(min(times[0], 1 - times[-1]), _NEAREST)
    # Fitted so that interpolation costs under 2e-7σ: 48 nodes for 390 steps, 56 for 1,440. Half
    # as many leave a mixture within 2e-4σ.
    count = round(4 - 3.4 * np.log(nearest))
    if not rough:
        count *= 2
    if level == TYPICAL and count <= _MOST_NODES:
        edges = coordinate(times[[0, -1]])
    else:
        edges, count = _graded_edges(max(level, _COARSEST), nearest), _PANEL_NODES
    used = distinct(np.searchsorted(edges[1:-1], coordinate(times)))
    return _Spacing(edges, used, count, margin)


def _graded_edges(level: int, nearest: float) -> Floats:
    """Even in θ = arcsin √t, in which the motion has a steady pace; halving towards the ends."""
    even = np.linspace(0, np.pi / 4, int(np.pi / 4 * 2**level) + 2)[1:-1]
    halvings = int(max(np.log2(even[0] / np.sqrt(nearest)), 0)) + 1
    theta = np.concatenate([[0], even[0] / 2.0 ** np.arange(halvings, 0, -1), even])
    first_half = coordinate(np.sin(theta) ** 2)
    return np.concatenate([first_half, [0], -first_half[::-1]])


class _Panel(NamedTuple):
    """A block of an interpolation matrix."""

    nodes: slice
    columns: slice
    weights: Floats  # nodes × columns


class Nodes:
    """Times `t`, from 0 to 1, that serve several grids.

    A grid is clocks × points, rising along each clock. A point's value is the mean over its clocks.
    Where nodes would save nothing, `t` holds the grids' own times.
    """

    def __init__(self, numbered: Mapping[int, Floats], level: int) -> None:
        grids = numbered.values()
        self._grids = numbered
        self._pieces: dict[int, list[_Panel]] = {}
        self._layout: _Spacing | None = None
        self.rough = level == TYPICAL and min(map(len, grids)) > 1  # all are mixtures
        times = distinct(np.concatenate([grid.ravel() for grid in grids]))
        inner = times[(times > 0) & (times < 1)]
        if level != _EVERY_TIME and len(inner) > _PANEL_NODES:
            margin = _mixture_margin(grids) if self.rough else 0.0
            layout = _layout(inner, level, self.rough, margin)
            fewer = len(layout.used) * layout.size < len(inner)
            if fewer and layout.edges[0] < layout.edges[-1]:
                self._layout = layout
                inner = layout.times()
        self.t = np.concatenate([[0.0], inner, [1.0]])

    def spread(self, values: Floats, grid: int) -> Floats:
        """From values as nodes × bars, to bars × the points of one grid."""
        clocks = self._grids[grid]
        if self._layout is None:
            return self._looked_up(values, clocks)
        if grid not in self._pieces:
            self._pieces[grid] = self._interpolation(clocks, self._layout)
        pieces = self._pieces[grid]
        if len(pieces) == 1:
            return values.T @ pieces[0].weights
        result = np.zeros((values.shape[1], clocks.shape[1]))
        for nodes, columns, weights in pieces:
            result[:, columns] += values[nodes].T @ weights
        return result

    def _looked_up(self, values: Floats, clocks: Floats) -> Floats:
        result = values[np.searchsorted(self.t, clocks[0])]
        for clock in clocks[1:]:
            result += values[np.searchsorted(self.t, clock)]
        if len(clocks) > 1:
            result /= len(clocks)
        return np.ascontiguousarray(result.T)

    def _interpolation(self, clocks: Floats, layout: _Spacing) -> list[_Panel]:
        """The matrix from the nodes to a grid, averaged over its clocks.

        A time t inside the margin m gets a line in √t between the end and the margin:

            f(t) = share·f(m) + (1 - share)·f(0),    share = √(t/m).

        Every other time has a share of 1, except the two ends, which have none.
        """
        edges, used, count, margin = layout
        from_end = np.minimum(clocks, 1 - clocks)
        share = np.sqrt(np.minimum(from_end / margin, 1)) if margin else np.sign(from_end)
        to_open = np.where(clocks < 0.5, 1 - share, 0).mean(axis=0, keepdims=True)
        to_close = np.where(clocks > 0.5, 1 - share, 0).mean(axis=0, keepdims=True)
        pieces = [
            _Panel(slice(0, 1), slice(None), to_open),
            _Panel(slice(-1, None), slice(None), to_close),
        ]

        inner = share > 0
        _, column = np.nonzero(inner)
        weight = share[inner] / len(clocks)
        u = coordinate(np.clip(clocks[inner], margin, 1 - margin))
        for panel, rows in groups(np.searchsorted(edges[1:-1], u)):
            x = 2 * (u[rows] - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
            first_column = column[rows].min()
            first_node = 1 + count * int(np.searchsorted(used, panel))
            weights = node_weights(x, weight[rows], column[rows] - first_column, count)
            nodes = slice(first_node, first_node + count)
            columns = slice(first_column, first_column + weights.shape[1])
            pieces.append(_Panel(nodes, columns, weights))
        if len(used) > 1:
            return pieces

        # With one panel the matrix is nearly full, and one product is quicker than three.
        whole = np.zeros((len(self.t), clocks.shape[1]))
        for nodes, columns, weights in pieces:
            whole[nodes, columns] = weights
        return [_Panel(slice(None), slice(None), whole)]
