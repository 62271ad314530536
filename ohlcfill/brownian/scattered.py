"""The mean and variance of B where every bar has times of its own."""

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, chunks, groups
from ohlcfill.brownian.density import quadrature_moments
from ohlcfill.brownian.moments import moments_at
from ohlcfill.brownian.nodes import Nodes, levels
from ohlcfill.brownian.shape import Known, Shape, standardise

_POINTS_AT_ONCE = 1 << 14
_LAWS_A_BAR = 4  # with more, computing a bar at its nodes is cheaper than quadrature at each


def scattered_moments(
    known: Known, sigma: Floats, bar: Ints, clocks: Floats, column: Ints
) -> tuple[Floats, Floats]:
    """Point i lies in `bar[i]`, at the times `clocks[:, column[i]]`, whose laws it mixes equally.

    `bar` rises, and so does each clock.
    """
    shape, unit = standardise(known, sigma)
    mean, variance = np.empty((2, len(bar)))
    for level, alike in groups(levels(shape)[bar]):
        members = np.arange(len(bar))[alike]
        for part in chunks(len(members), _POINTS_AT_ONCE):
            rows = members[part]
            bars, own_bar = np.unique(bar[rows], return_inverse=True)
            if len(rows) * len(clocks) <= _LAWS_A_BAR * len(bars):
                found = _each_alone(shape.take(bar[rows]), clocks[:, column[rows]])
            else:
                columns, own_column = np.unique(column[rows], return_inverse=True)
                own_clocks = clocks[:, columns]
                found = _from_nodes(shape.take(bars), level, own_clocks, own_bar, own_column)
            mean[rows], variance[rows] = found
    return mean * unit[bar], np.maximum(variance, 0) * unit[bar] ** 2


def _each_alone(shape: Shape, clocks: Floats) -> tuple[Floats, Floats]:
    means, variances = np.array([quadrature_moments(shape, t) for t in clocks]).swapaxes(0, 1)
    return means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)


def _from_nodes(
    shape: Shape, level: int, clocks: Floats, bar: Ints, column: Ints
) -> tuple[Floats, Floats]:
    nodes = Nodes({0: clocks}, level)
    weights = nodes.spread(np.eye(len(nodes.t)), 0).T[column]  # points × nodes
    means, variances = moments_at(shape, nodes.t, nodes.rough)

    def interpolated(values: Floats) -> Floats:
        return np.einsum("pn,pn->p", weights, values.T[bar])

    mean = interpolated(means)
    if len(clocks) == 1:
        return mean, interpolated(variances)
    last = means[-1]  # squares are taken about it, so that a known close keeps its variance of 0
    return mean, interpolated(variances + (means - last) ** 2) - (mean - last[bar]) ** 2
