"""The mean and variance of B where every bar has times of its own.

There are three routes. A bar with few times takes quadrature at each. A typical bar with many is
tabulated, and its times are read from the table. What is left, which is wide bars and times very
near an end, is interpolated from nodes that are chosen for those times.
"""

from functools import cache

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, chunks, groups
from ohlcfill.brownian.exact.density import quadrature_moments
from ohlcfill.brownian.kernel.shape import Shape, Statistics, standardise
from ohlcfill.brownian.quick.interpolation import coordinate, time_at
from ohlcfill.brownian.quick.moments import moments_at
from ohlcfill.brownian.quick.nodes import TYPICAL, Nodes, levels

_POINTS_AT_ONCE = 1 << 13
_LAWS_A_BAR = 4  # with more, computing a bar at its nodes is cheaper than quadrature at each
_MARGIN = 1e-4  # of time at each end, which the table leaves out
_EDGE = float(coordinate(np.array(1 - _MARGIN)))
_TABLE = np.linspace(-_EDGE, _EDGE, 512)  # values of u; cubics between them leave under 2e-7σ


def scattered_moments(
    statistics: Statistics, sigma: Floats, bar: Ints, clocks: Floats, column: Ints
) -> tuple[Floats, Floats]:
    """Point i lies in `bar[i]`, at the times `clocks[:, column[i]]`, whose laws it mixes equally.

    `bar` rises, and so does each clock.
    """
    shape, unit = standardise(statistics, sigma)
    mean, variance = np.empty((2, len(bar)))
    is_inside = ((clocks.min(axis=0) >= _MARGIN) & (clocks.max(axis=0) <= 1 - _MARGIN))[column]
    level_of = levels(shape)[bar]
    for _, alike in groups(2 * level_of + is_inside):
        members = np.arange(len(bar))[alike]
        level, inside = int(level_of[members[0]]), is_inside[members[0]]
        for part in chunks(len(members), _POINTS_AT_ONCE):
            rows = members[part]
            bars, own_bar = np.unique(bar[rows], return_inverse=True)
            if len(rows) * len(clocks) <= _LAWS_A_BAR * len(bars):
                found = _each_alone(shape.take(bar[rows]), clocks[:, column[rows]])
            elif level == TYPICAL and inside:
                found = _from_table(shape.take(bars), clocks.take(column[rows], axis=1), own_bar)
            else:
                columns, own_column = np.unique(column[rows], return_inverse=True)
                own_clocks = clocks[:, columns]
                found = _from_nodes(shape.take(bars), level, own_clocks, own_bar, own_column)
            mean[rows], variance[rows] = found
    return mean * unit[bar], np.maximum(variance, 0) * unit[bar] ** 2


def _mixed(each_clock: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    means, variances = np.array(each_clock).swapaxes(0, 1)
    return means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)


def _each_alone(shape: Shape, clocks: Floats) -> tuple[Floats, Floats]:
    return _mixed([quadrature_moments(shape, t) for t in clocks])


@cache
def _table_nodes() -> Nodes:
    return Nodes({0: time_at(_TABLE)[None]}, TYPICAL)


def _from_table(shape: Shape, clocks: Floats, bar: Ints) -> tuple[Floats, Floats]:
    nodes = _table_nodes()
    means, variances = (nodes.spread(at, 0).ravel() for at in moments_at(shape, nodes.t, False))

    def read(t: Floats) -> tuple[Floats, Floats]:
        place = (coordinate(t) - _TABLE[0]) / (_TABLE[1] - _TABLE[0])
        first = np.clip(place.astype(np.intp) - 1, 0, len(_TABLE) - 4)
        weights, start = _cubic_weights(place - first), bar * len(_TABLE) + first
        mean, variance = np.zeros((2, len(t)))
        for step, weight in enumerate(weights):
            mean += weight * means[step:][start]
            variance += weight * variances[step:][start]
        return mean, variance

    return _mixed([read(t) for t in clocks])


def _cubic_weights(x: Floats) -> list[Floats]:
    """Lagrange's weights at x, for values at 0, 1, 2 and 3."""
    outer, inner = x * (x - 3) / 2, (x - 1) * (x - 2) / 6
    return [inner * (3 - x), outer * (x - 2), outer * (1 - x), inner * x]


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
