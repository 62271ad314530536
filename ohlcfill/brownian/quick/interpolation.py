"""Chebyshev interpolation in time.

What is known of B(t) changes as √t near the open, and as √(1 - t) near the close. It is smooth in

    u = ⁴√t - ⁴√(1 - t),

which runs from -1 to 1 and stretches both ends.
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints


def coordinate(t: Floats) -> Floats:
    """u at the times t."""
    return np.sqrt(np.sqrt(t)) - np.sqrt(np.sqrt(1 - t))


def time_at(u: Floats) -> Floats:
    """The inverse: with a, b the two roots, a - b = u and a⁴ + b⁴ = 1 are a quadratic in ab."""
    ab = np.sqrt((1 + u**4) / 2) - u**2
    smaller = (2 * ab / (np.abs(u) + np.sqrt(u**2 + 4 * ab))) ** 4
    return np.where(u < 0, smaller, 1 - smaller)


def _phases(count: int) -> Floats:
    """The angles whose cosines are the Chebyshev nodes on [-1, 1], so that the nodes rise."""
    return np.pi * (np.arange(count)[::-1] + 0.5) / count


def node_times(start: float, end: float, count: int) -> Floats:
    """The times of so many nodes, between two values of u."""
    return time_at(start + (end - start) * (1 + np.cos(_phases(count))) / 2)


def node_weights(x: Floats, share: Floats, column: Ints, count: int) -> Floats:
    """Weights, as nodes × columns, that give Σ share·f(x) over the entries of each column.

    x lies in [-1, 1]. By the orthogonality of the Chebyshev polynomials Tₖ at the N nodes xⱼ,

        f(x) ≈ Σⱼ f(xⱼ)·(2/N)·Σₖ Tₖ(xⱼ)·Tₖ(x),    with the term k = 0 halved.
    """
    at_nodes = np.cos(_phases(count)[:, None] * np.arange(count)) * 2 / count
    at_nodes[:, 0] /= 2
    sums = []
    previous, current = share * x, share  # T₋₁ is T₁
    for _ in range(count):
        sums.append(np.bincount(column, current))
        previous, current = current, 2 * x * current - previous
    return at_nodes @ np.array(sums)


class Interpolant(NamedTuple):
    """Nodes, and the weights that give each point of a grid the average over its clocks."""

    t: Floats
    weights: Floats  # nodes × points


def interpolant(clocks: Floats, fewest: int, per_unit: float) -> Interpolant:
    """One panel over a grid of clocks × points, with `per_unit` more nodes for each unit of u."""
    depth, points = clocks.shape
    u = coordinate(clocks).ravel()
    start, end = u.min(), u.max()
    if start == end:
        return Interpolant(clocks[0, :1], np.ones((1, points)))
    count = fewest + round(per_unit * (end - start))
    x = 2 * (u - start) / (end - start) - 1
    column = np.tile(np.arange(points), depth)
    weights = node_weights(x, np.full(len(x), 1 / depth), column, count)
    return Interpolant(node_times(start, end, count), weights)
