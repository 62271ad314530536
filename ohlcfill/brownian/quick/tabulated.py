"""The moments inside holes under many clocks, read from a table for each hole."""

import numpy as np

from ohlcfill.base.arrays import Floats, Ints
from ohlcfill.brownian.exact.holes import Inside
from ohlcfill.brownian.kernel.shape import Shape

_CELLS = 24  # evenly spaced in θ = arcsin √t; lines across them leave about 1e-3σ
_TIMES = np.sin(np.linspace(0, np.pi / 2, _CELLS + 1)[1:-1]) ** 2


def tabulated_moments(
    shape: Shape, chances: Floats, hole: Ints, t: Floats
) -> tuple[Floats, Floats]:
    """At the times `t` in each `hole`, as clocks × points. `chances` is sets × holes."""
    used, row = np.unique(hole, return_inverse=True)
    each = np.repeat(used, len(_TIMES))
    times = np.tile(_TIMES, len(used))
    mean, variance = Inside(shape.take(each), times, chances[:, each]).moments()

    place = np.arcsin(np.sqrt(t)) * (2 * _CELLS / np.pi)
    cell = np.minimum(place.astype(np.intp), _CELLS - 1)
    before, share = row * (_CELLS + 1) + cell, place - cell

    def read(inner: Floats) -> Floats:
        """Something that is 0 at both ends of a hole."""
        table = np.pad(inner.reshape(-1, len(_TIMES)), ((0, 0), (1, 1))).ravel()
        return table[before] * (1 - share) + table[before + 1] * share

    off_the_line = read(mean - shape.close[each] * times)
    return shape.close[hole] * t + off_the_line, read(np.sqrt(variance)) ** 2
