"""The density of B(t) inside a bar, and the panels in x on which it is smooth.

Each extreme falls before t or after it, so the density is a sum of up to four products of a left
stretch and a right one. This route serves every bar and every set of givens.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, chunks, ramps
from ohlcfill.brownian import stretch
from ohlcfill.brownian.shape import HIGH, LOW, Shape

_NODES_AT_ONCE = 12_288  # keeps the temporaries of a stretch in the processor's cache
# No time is shorter than this. It moves a result by its root, 1e-10σ.
_INSTANT = 1e-20
# A zigzag whose L²/2 exceeds the other's by this much carries none of the mass.
_OUTWEIGHED = 60.0
# Beside a wall the density changes as exp(-Lx) or exp(-2Lx). Where that is quicker than the
# Gaussian (L·sd above 2), panels are cut at these multiples of 1/L from the wall.
_WALL_CUTS = (8.0, 30.0)


class Resolution(NamedTuple):
    """Panels are at most `width` standard deviations wide, and cover `reach` around a zigzag."""

    nodes: int
    width: float = 7.01
    reach: float = 7.0


class Panels(NamedTuple):
    """The density of each of many laws at Gauss-Legendre nodes, up to a factor for each law."""

    owner: Ints  # the law that each panel belongs to; a law's panels are adjacent and in order
    first: Ints  # each law's first panel
    middle: Floats
    half: Floats  # half the width
    density: Floats  # nodes × panels

    def integrals(self, factor: Floats | float = 1.0) -> Floats:
        """The integral of factor × density for each law."""
        weights = gauss(len(self.density))[1]
        return np.add.reduceat(weights @ (self.density * factor) * self.half, self.first)

    def offsets(self, origin: Floats) -> Floats:
        """The nodes, measured from a point in each law."""
        nodes = gauss(len(self.density))[0]
        return self.middle - origin[self.owner] + nodes[:, None] * self.half


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [-1, 1]."""
    return np.polynomial.legendre.leggauss(count)


def products(shape: Shape, t: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """The products as values, logs and a common decay, like a Stretch.

    With both extremes given, product i has the set of extremes i before t.
    """
    before, after = np.maximum(t, _INSTANT), np.maximum(1 - t, _INSTANT)
    left = stretch.pinned(np.zeros(len(shape)), x, shape.high, shape.low, before)
    if shape.closed:
        right = stretch.pinned(shape.close, x, shape.high, shape.low, after)
    else:
        right = stretch.free(x, shape.high, shape.low, after)
    # The subsets of `touched` in rising order; reversed, they are their own complements.
    sets = slice(0, shape.touched + 1, 2 if shape.touched == LOW else 1)
    values = left.values[sets] * right.values[sets][::-1]
    return values, left.logs[sets] + right.logs[sets][::-1], left.decay + right.decay


def tabulate(shape: Shape, t: Floats, resolution: Resolution) -> Panels:
    """The law of B(t[i]) in bar i."""
    owner, middle, half = _cut(shape, t, resolution)
    nodes = gauss(resolution.nodes)[0][:, None]
    density, peak = np.empty((len(nodes), len(owner))), np.empty(len(owner))
    # Panels that use the same series are taken together, so that few blocks need both.
    width, when = shape.width[owner], t[owner]
    regime = stretch.is_narrow(width, when) + 2 * stretch.is_narrow(width, 1 - when)
    for kind in range(4):
        alike = np.flatnonzero(regime == kind)
        for part in chunks(len(alike), _NODES_AT_ONCE // len(nodes)):
            rows = alike[part]
            x = middle[rows] + nodes * half[rows]
            values, logs, _ = products(shape.take(owner[rows]), when[rows], x)
            peak[rows] = top = logs.max(axis=(0, 1))
            logs -= top
            values *= np.exp(np.maximum(logs, -200, out=logs), out=logs)
            density[:, rows] = values.sum(axis=0)
    first = np.searchsorted(owner, np.arange(len(t)))
    density *= np.exp(peak - np.maximum.reduceat(peak, first)[owner])
    return Panels(owner, first, middle, half, np.maximum(density, 0, out=density))


def _cut(shape: Shape, t: Floats, resolution: Resolution) -> tuple[Ints, Floats, Floats]:
    """Each panel's law, middle and half-width. The mass lies around the two zigzags."""
    sd = np.sqrt(np.maximum(t, _INSTANT) * np.maximum(1 - t, _INSTANT))
    spread = sd if shape.closed else np.sqrt(np.maximum(t, _INSTANT))
    one, other = shape.zigzag(t, True), shape.zigzag(t, False)
    excess = (shape.zigzag_length(True) ** 2 - shape.zigzag_length(False) ** 2) / 2
    one, other = (
        np.where(excess > _OUTWEIGHED, other, one),
        np.where(excess < -_OUTWEIGHED, one, other),
    )
    lower, upper = np.minimum(one, other), np.maximum(one, other)
    reach = resolution.reach * spread
    bottom, top = np.maximum(lower - reach, shape.low), np.minimum(upper + reach, shape.high)
    apart = upper - lower > 2 * reach
    cuts = [bottom, top, np.where(apart, lower + reach, top), np.where(apart, upper - reach, top)]

    walls = [
        (wall, inward)
        for wall, inward, bit in ((shape.high, -1, HIGH), (shape.low, 1, LOW))
        if shape.touched & bit
    ]
    length = np.maximum(shape.length, 1)
    steep = length * spread > 2
    if steep.any():
        cuts += [
            np.where(steep, wall + inward * depth / length, top)
            for wall, inward in walls
            for depth in _WALL_CUTS
        ]
    # Late in a bar with no close, the law is wide but still has detail as fine as sd.
    layered = (sd < 0.6 * spread) & (t < 1)
    detail = [lower, upper, *(wall for wall, _ in walls)] if layered.any() else []
    fine_reach = resolution.reach * sd
    cuts += [np.where(layered, x + side * fine_reach, top) for x in detail for side in (-1, 1)]

    edges = np.sort(np.clip(np.stack(cuts, axis=1), bottom[:, None], top[:, None]), axis=1)
    law, piece = np.nonzero(edges[:, 1:] > edges[:, :-1])
    start, span = edges[law, piece], edges[law, piece + 1] - edges[law, piece]
    centre = start + span / 2
    scale = np.where(layered | (t == 1), spread, sd)[law]
    for x in detail:
        scale = np.where(layered[law] & (np.abs(centre - x[law]) < fine_reach[law]), sd[law], scale)
    empty = (centre > (lower + reach)[law]) & (centre < (upper - reach)[law])
    counts = np.where(empty, 0, np.ceil(span / (resolution.width * scale))).astype(np.intp)
    half = np.repeat(span / np.maximum(2 * counts, 1), counts)
    return np.repeat(law, counts), np.repeat(start, counts) + (2 * ramps(counts) + 1) * half, half


def quadrature_moments(shape: Shape, t: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of B(t[i]) in bar i."""
    panels = tabulate(shape, t, Resolution(nodes=20))
    origin = panels.middle[panels.first]
    mass = panels.integrals()
    mean = origin + panels.integrals(panels.offsets(origin)) / mass
    return mean, panels.integrals(panels.offsets(mean) ** 2) / mass
