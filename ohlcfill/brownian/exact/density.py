"""The density of B(t) inside a bar, and its moments by quadrature.

Each extreme falls before t or after it. So with Q from `stretch`, the density at x is in proportion
to a sum of up to four products, one for each set S of extremes that the left stretch can hold:

    Σ Q_S(0 → x, in time t) · Q_(the other extremes)(x → c, in time 1 - t)

This route serves every bar and every set of givens. A wall that is no extreme still bounds the
path.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, chunks, groups
from ohlcfill.brownian.exact.panels import INSTANT, cut
from ohlcfill.brownian.kernel import stretch
from ohlcfill.brownian.kernel.shape import BOTH, HIGH, LOW, NEITHER, Shape

# With fewer, each NumPy call is so brief that two threads spend their time passing the GIL. With
# more, the temporaries of a stretch outgrow the memory that the allocator keeps at hand.
_NODES_AT_ONCE = 49_152
FAINTEST = -200.0  # a product this far under the largest, in logs, is kept from underflow
# The subsets of each set of extremes, in rising order. Reversed, they are their own complements.
_SUBSETS = {NEITHER: slice(0, 1), HIGH: slice(0, 2), LOW: slice(0, 3, 2), BOTH: slice(0, 4)}


class Resolution(NamedTuple):
    """Panels are at most `width` standard deviations wide, and cover `reach` around a zigzag."""

    nodes: int
    width: float = 7.01
    reach: float = 7.0


_FOR_MOMENTS = Resolution(nodes=20)


class Table(NamedTuple):
    """The density of each of many laws at Gauss-Legendre nodes, up to a factor for each law."""

    owner: Ints  # the law that each panel belongs to; a law's panels are adjacent and in order
    first: Ints  # each law's first panel
    middle: Floats
    half: Floats  # half the width
    density: Floats  # nodes × panels

    def integrals(self, factor: Floats | float = 1.0) -> Floats:
        """The integral of factor × density for each law."""
        _, weights = gauss(len(self.density))
        return np.add.reduceat(weights @ (self.density * factor) * self.half, self.first)

    def offsets(self, origin: Floats) -> Floats:
        """The nodes, measured from a point in each law."""
        nodes, _ = gauss(len(self.density))
        return self.middle - origin[self.owner] + nodes[:, None] * self.half


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [-1, 1]."""
    return np.polynomial.legendre.leggauss(count)


def products(shape: Shape, t: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """The products as values, logs and a common decay, like a Stretch.

    With both extremes given, product i has the set of extremes i before t.
    """
    before, after = np.maximum(t, INSTANT), np.maximum(1 - t, INSTANT)
    left = stretch.pinned(np.zeros(len(shape)), x, shape.high, shape.low, before)
    if shape.closed:
        right = stretch.pinned(shape.close, x, shape.high, shape.low, after)
    else:
        right = stretch.free(x, shape.high, shape.low, after)
    sets = _SUBSETS[shape.touched]
    values = left.values[sets] * right.values[sets][::-1]
    logs = left.logs[sets] + right.logs[sets][::-1]
    return values, logs, left.decay + right.decay


def tabulate(shape: Shape, t: Floats, resolution: Resolution) -> Table:
    """The law of B(t[i]) in bar i."""
    owner, middle, half = cut(shape, t, resolution.reach, resolution.width)
    nodes, _ = gauss(resolution.nodes)
    density = np.empty((len(nodes), len(owner)))
    log_scale = np.empty(len(owner))
    # Panels that use the same two series are taken together, so that no block needs both kinds.
    width, when = shape.width[owner], t[owner]
    series = stretch.is_narrow(width, when) + 2 * stretch.is_narrow(width, 1 - when)
    for _, alike in groups(series):
        members = np.arange(len(owner))[alike]
        for part in chunks(len(members), _NODES_AT_ONCE // len(nodes)):
            rows = members[part]
            x = middle[rows] + nodes[:, None] * half[rows]
            values, logs, _ = products(shape.take(owner[rows]), when[rows], x)
            log_scale[rows] = logs.max(axis=(0, 1))
            logs -= log_scale[rows]
            np.maximum(logs, FAINTEST, out=logs)
            values *= np.exp(logs, out=logs)
            density[:, rows] = values.sum(axis=0)

    # Bring each law's panels to one scale, that of the largest.
    first = np.searchsorted(owner, np.arange(len(t)))
    density *= np.exp(log_scale - np.maximum.reduceat(log_scale, first)[owner])
    np.maximum(density, 0, out=density)
    return Table(owner, first, middle, half, density)


def quadrature_moments(shape: Shape, t: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of B(t[i]) in bar i. Each is taken about a point inside the law."""
    table = tabulate(shape, t, _FOR_MOMENTS)
    origin = table.middle[table.first]
    mass = table.integrals()
    mean = origin + table.integrals(table.offsets(origin)) / mass
    variance = table.integrals(table.offsets(mean) ** 2) / mass
    return mean, variance
