"""Where in x the law of B(t) has its mass, cut into panels on which its density is smooth.

The mass lies around the positions at t of the two zigzags, high first and low first. So cut at

1. `reach` standard deviations either side of each position, and leave out any gap between them;
2. a few multiples of 1/L from each extreme, where the density is steep beside it;
3. in a bar with no close, `reach` times √(t(1 - t)) either side of each position and extreme.
   Late in such a bar the law is as wide as √t, but it has detail on that finer scale.

Then divide each piece evenly, into panels of at most `widest` times the piece's own scale.
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, ramps
from ohlcfill.brownian.kernel.shape import HIGH, LOW, Shape

# No time is shorter than this. It moves a result by its root, 1e-10σ.
INSTANT = 1e-20
# A zigzag whose L²/2 exceeds the other's by this much carries none of the mass.
_OUTWEIGHED = 60.0
# Beside a wall the density changes as exp(-Lx) or exp(-2Lx). That is quicker than the Gaussian
# once L times the spread passes _STEEP, and panels are then cut at these multiples of 1/L.
_STEEP = 2.0
_WALL_CUTS = (8.0, 30.0)
# Detail gets panels of its own when its scale is under this share of the law's spread.
_FINE = 0.6


class Panels(NamedTuple):
    """A law's panels are adjacent, and rise in x."""

    law: Ints
    middle: Floats
    half: Floats  # half the width


def cut(shape: Shape, t: Floats, reach: float, widest: float) -> Panels:
    """The panels of the law of B(t[i]) in bar i."""
    bridge_sd = np.sqrt(np.maximum(t, INSTANT) * np.maximum(1 - t, INSTANT))
    spread = bridge_sd if shape.closed else np.sqrt(np.maximum(t, INSTANT))
    lower, upper = _centres(shape, t)
    bottom = np.maximum(lower - reach * spread, shape.low)
    top = np.minimum(upper + reach * spread, shape.high)
    gap_start, gap_end = lower + reach * spread, upper - reach * spread

    # A cut that a law does not need is put at its top, where it makes no piece.
    apart = gap_end > gap_start
    cuts = [bottom, top, np.where(apart, gap_start, top), np.where(apart, gap_end, top)]
    cuts += _cuts_by_walls(shape, spread, unused=top)
    has_detail = (bridge_sd < _FINE * spread) & (t < 1)
    details = [lower, upper, *(wall for wall, _ in _extremes(shape))] if has_detail.any() else []
    for x in details:
        cuts.append(np.where(has_detail, x - reach * bridge_sd, top))
        cuts.append(np.where(has_detail, x + reach * bridge_sd, top))

    edges = np.sort(np.clip(np.stack(cuts, axis=1), bottom[:, None], top[:, None]), axis=1)
    law, piece = np.nonzero(edges[:, 1:] > edges[:, :-1])
    start = edges[law, piece]
    span = edges[law, piece + 1] - start
    centre = start + span / 2
    scale = np.where(has_detail | (t == 1), spread, bridge_sd)[law]
    for x in details:
        in_detail = has_detail[law] & (np.abs(centre - x[law]) < reach * bridge_sd[law])
        scale = np.where(in_detail, bridge_sd[law], scale)
    in_gap = (centre > gap_start[law]) & (centre < gap_end[law])
    counts = np.where(in_gap, 0, np.ceil(span / (widest * scale))).astype(np.intp)

    half = np.repeat(span / np.maximum(2 * counts, 1), counts)
    middle = np.repeat(start, counts) + (2 * ramps(counts) + 1) * half
    return Panels(np.repeat(law, counts), middle, half)


def _centres(shape: Shape, t: Floats) -> tuple[Floats, Floats]:
    """The lower and the upper position at t of the zigzags that carry mass."""
    high_first = shape.zigzag(t, high_first=True)
    low_first = shape.zigzag(t, high_first=False)
    excess = (
        shape.zigzag_length(high_first=True) ** 2 - shape.zigzag_length(high_first=False) ** 2
    ) / 2
    one = np.where(excess > _OUTWEIGHED, low_first, high_first)
    other = np.where(excess < -_OUTWEIGHED, high_first, low_first)
    return np.minimum(one, other), np.maximum(one, other)


def _extremes(shape: Shape) -> list[tuple[Floats, int]]:
    """Each wall that is an extreme, with the sign that leads from it into the range."""
    walls = []
    if shape.touched & HIGH:
        walls.append((shape.high, -1))
    if shape.touched & LOW:
        walls.append((shape.low, 1))
    return walls


def _cuts_by_walls(shape: Shape, spread: Floats, unused: Floats) -> list[Floats]:
    length = np.maximum(shape.length, 1)
    steep = length * spread > _STEEP
    if not steep.any():
        return []
    return [
        np.where(steep, wall + inward * depth / length, unused)
        for wall, inward in _extremes(shape)
        for depth in _WALL_CUTS
    ]
