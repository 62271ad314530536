"""The expected path through some bars, and random ones."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Index, Ints, gathered
from ohlcfill.base.keys import Keys, mix
from ohlcfill.model.clock.clocks import Clock
from ohlcfill.model.given import Given
from ohlcfill.model.laws.law import Columns, Law, Paths
from ohlcfill.model.points import GridPoints, Points


class Answer(NamedTuple):
    """Results under the names of their columns."""

    at_points: Columns
    by_bar: Columns  # what each bar used, such as its sigma


def path_of(given: Given, points: Points) -> Answer:
    def parts(members: Index, law: Law) -> tuple[Index, Columns]:
        own, rows = points.of_bars(members)
        columns = law.path(own)
        if "tau" in given.model.add:
            columns["tau"] = law.clocks.read(Clock.mean_at, own.bar, own.t)
        return rows, columns

    return _answer(given, len(points.bar), parts)


def draws_of(given: Given, paths: Paths, points: GridPoints, finer: bool) -> Answer:
    """`points` are those of each path."""
    return _answer(given, len(points.bar), partial(drawn_by, paths, points, finer))


def drawn_by(
    paths: Paths, points: GridPoints, finer: bool, members: Index, law: Law
) -> tuple[Index, Columns]:
    """The rows of the paths through one law's bars, and their draws."""
    bars = np.arange(paths.bar.max(initial=-1) + 1)[members]
    chosen = np.flatnonzero(np.isin(paths.bar, bars))
    own, rows = points.of_bars(chosen)
    assert isinstance(own, GridPoints)
    own_paths = Paths(np.searchsorted(bars, paths.bar[chosen]), paths.keys[chosen])
    return rows, law.draws(own_paths, own, finer)


def keys_for(seed: int, stamp: Ints, prices: Floats, path: Ints) -> Keys:
    """A draw depends on nothing but the seed, its own bar and its path's number."""
    keys = np.full(len(stamp), seed, np.uint64)
    for values in (stamp, *(prices + 0.0), path.astype(np.int64)):  # adding 0 turns -0 into 0
        keys = mix(keys, np.ascontiguousarray(values))
    return keys


def _answer(
    given: Given, length: int, ask: Callable[[Index, Law], tuple[Index, Columns]]
) -> Answer:
    at_points, by_bar = [], []
    for members, law in given.laws():
        at_points.append(ask(members, law))
        by_bar.append((members, {**law.prior.shown, "sigma": law.bars.sigma}))
    return Answer(gathered(length, at_points), gathered(given.prices.shape[1], by_bar))
