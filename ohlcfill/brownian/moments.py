"""The mean and variance of B(t) on grids of times: the choice of route for each bar.

| Bars and times                                  | Route                              |
| ----------------------------------------------- | ---------------------------------- |
| no extreme given, or L above 1e5                | the zigzag, with a Gaussian spread |
| high, low and close; L ≤ 5; t not by an end     | `bilinear`                         |
| all others                                      | quadrature of the `density`        |

Each runs at the few times that `nodes` picks, unless the grid itself has fewer.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, chunks, groups
from ohlcfill.brownian.bilinear import EARLIEST, LONGEST, bilinear_moments
from ohlcfill.brownian.nodes import LEVELS, Nodes, levels
from ohlcfill.brownian.shape import BOTH, NEITHER, Known, Shape, standardise

# Past this L, rounding in exp(-L²/2) costs more than the limit does.
_ZIGZAG_LENGTH = 1e5
_WIDEST = 1e100  # the limit has no bound of its own, but its square must be finite
_FEW_GRIDS = 4
_LAWS_AT_ONCE = 8192
_VALUES_AT_ONCE = 1 << 20  # nodes × bars
_ZIGZAG, _BILINEAR, _QUADRATURE = range(3)
_Method = Callable[[Shape, Floats], tuple[Floats, Floats]]


class MomentGrid:
    """Grids of times, each clocks × points, ready for the moments of any bars on them.

    With several clocks, a point's law is the equal mixture of the laws at its times.
    """

    def __init__(self, grids: Sequence[Floats]) -> None:
        self._grids = grids
        self._sizes = np.array([grid.shape[1] for grid in grids])
        # A mixture is rough, so it gets nodes of its own and does not vary with the other grids.
        # Many single clocks share theirs, which changes nothing beyond 1e-7σ.
        alone = np.array([len(grid) > 1 or len(grids) <= _FEW_GRIDS for grid in grids])
        self._family = np.where(alone, np.arange(len(grids)), len(grids))
        self._nodes: dict[int, Nodes] = {}

    def moments(
        self, known: Known, sigma: Floats, grid: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Mean and variance at every point, bar after bar. Bar i is on grid `grid[i]`."""
        grid = np.zeros(len(sigma), dtype=np.intp) if grid is None else grid
        shape, unit = standardise(known, sigma, _WIDEST)
        sizes = self._sizes[grid]
        starts = np.cumsum(sizes) - sizes
        mean, variance = np.empty(sizes.sum()), np.empty(sizes.sum())
        for key, alike in groups(self._family[grid] * LEVELS + levels(shape)):
            if key not in self._nodes:
                family = np.flatnonzero(self._family == key // LEVELS).tolist()
                self._nodes[key] = Nodes({i: self._grids[i] for i in family}, key % LEVELS)
            nodes, members = self._nodes[key], np.arange(len(sigma))[alike]
            for part in chunks(len(members), _VALUES_AT_ONCE // len(nodes.t)):
                bars = members[part]
                first, second = moments_at(shape.take(bars), nodes.t, nodes.rough)
                first *= unit[bars]
                second *= unit[bars] ** 2
                for which, rows in groups(grid[bars]):
                    pair = self._spread(nodes, which, first[:, rows], second[:, rows])
                    known.take(bars[rows]).clip(pair[0])
                    if pair[0].size == mean.size:
                        return pair[0].ravel(), pair[1].ravel()
                    cells = starts[bars[rows], None] + np.arange(self._sizes[which])
                    mean[cells], variance[cells] = pair
        return mean, variance

    def _spread(
        self, nodes: Nodes, grid: int, first: Floats, second: Floats
    ) -> tuple[Floats, Floats]:
        mean = nodes.spread(first, grid)
        if len(self._grids[grid]) == 1:
            variance = nodes.spread(second, grid)
        else:  # about the last mean, so that a known close keeps a variance of exactly 0
            variance = nodes.spread(second + (first - first[-1]) ** 2, grid)
            variance -= (mean - first[-1][:, None]) ** 2
            variance[:, ~self._grids[grid].any(axis=0)] = 0
        return mean, np.maximum(variance, 0, out=variance)


def moments_at(shape: Shape, t: Floats, rough: bool = False) -> tuple[Floats, Floats]:
    """The moments of standard bars at rising times, as times × bars, with no interpolation."""
    mean, variance = np.zeros((2, len(t), len(shape)))
    settled = (t == 1) & shape.closed
    mean[settled] = shape.close
    inner = np.flatnonzero((t > 0) & ~settled)
    easy = np.minimum(t[inner], 1 - t[inner]) >= EARLIEST
    length = shape.length
    route = np.full(len(shape), _QUADRATURE)
    route[(length <= LONGEST) & (shape.touched == BOTH and shape.closed)] = _BILINEAR
    route[(length > _ZIGZAG_LENGTH) | (shape.touched == NEITHER)] = _ZIGZAG
    for kind, bars in groups(route):
        work: dict[int, list[tuple[_Method, Ints]]] = {
            _ZIGZAG: [(_zigzag_moments, inner)],
            _BILINEAR: [
                (partial(bilinear_moments, rough=rough), inner[easy]),
                (_quadrature, inner[~easy]),
            ],
            _QUADRATURE: [(_quadrature, inner)],
        }
        for method, times in work[kind]:
            if len(times):
                cells = (times if isinstance(bars, slice) else times[:, None], bars)
                mean[cells], variance[cells] = method(shape.take(bars), t[times])
    return mean, variance


def _quadrature(shape: Shape, t: Floats) -> tuple[Floats, Floats]:
    from ohlcfill.brownian.density import quadrature_moments  # typical bars start without it

    mean, variance = np.empty((2, len(t) * len(shape)))
    for part in chunks(len(mean), _LAWS_AT_ONCE):
        time, bar = np.divmod(np.arange(part.start, part.stop), len(shape))
        mean[part], variance[part] = quadrature_moments(shape.take(bar), t[time])
    return mean.reshape(len(t), -1), variance.reshape(len(t), -1)


def _zigzag_moments(shape: Shape, t: Floats) -> tuple[Floats, Floats]:
    """Exact when no extreme is given, and otherwise the limit of a wide bar."""
    t = t[:, None]
    one, other = shape.zigzag(t, True), shape.zigzag(t, False)
    lengths = shape.zigzag_length(True), shape.zigzag_length(False)
    chance = (1 - np.tanh((lengths[0] - lengths[1]) * (lengths[0] + lengths[1]) / 4)) / 2
    noise = t * (1 - t) if shape.closed or shape.touched else t
    return other + chance * (one - other), noise + chance * (1 - chance) * (one - other) ** 2
