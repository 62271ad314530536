"""Whether two rows for one stamp could be the same bar, sent twice."""

from collections.abc import Sequence

import numpy as np

from ohlcfill.bars.bars import COUNTS, NO_STAMP, Bars, join
from ohlcfill.bars.order import superseded
from ohlcfill.base.arrays import Floats, Mask, groups
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import counted, quoted, verbatim
from ohlcfill.settings import Input

_ROUNDING = 1e-6  # of a price, which covers a float32's
_ROUNDED_SHARE = 0.05  # of a bar's range, by which adjusted prices may be rounded
# On fewer shared dates than this, two files must also be this share of the price apart.
_TELLING_DATES, _FAR_APART = 3, 0.1


def _agree(one: Floats, other: Floats, tolerance: float = _ROUNDING) -> Mask:
    return np.isclose(one, other, rtol=tolerance, atol=0)


def differ(one: Floats, other: Floats) -> Mask:
    """For pairs of bars: whether any price is not the same."""
    is_same = _agree(one, other) | (np.isnan(one) & np.isnan(other))
    return np.count_nonzero(~is_same, axis=0) > 0


def look_unrelated(one: Floats, other: Floats) -> Mask:
    """A bar that was sent before it ended keeps its open, and a correction keeps two prices."""
    agrees = _agree(one, other) & (one != 0)
    is_compared = ~np.isnan(one) & ~np.isnan(other)
    same_open = agrees[0]
    return is_compared.any(axis=0) & differ(one, other) & ~same_open & (agrees.sum(axis=0) < 2)


def are_proportional(one: Floats, other: Floats) -> Mask:
    """Whether one bar is the other at another scale, as after a split or a dividend."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = other / one
        spread = np.fmax.reduce(ratios) / np.fmin.reduce(ratios) - 1
        own_range = np.fmax.reduce(one) / np.fmin.reduce(one) - 1
    return spread < _ROUNDED_SHARE * own_range


def refuse_namesakes(files: Sequence[Bars], options: Input) -> None:
    """Refuse two files whose one name gave them one symbol, if they hold different instruments."""
    if options.bad_bars is not None:
        return
    by_name: dict[str, list[Bars]] = {}
    for bars in files:
        if len(bars) and bars.kind != COUNTS and bars.origins[0].gave_the_symbol:
            by_name.setdefault(bars.symbols[0], []).append(bars)
    for namesakes in by_name.values():
        if len(namesakes) > 1:
            _refuse_disagreement(join(namesakes))


def _refuse_disagreement(bars: Bars) -> None:
    bars = bars.take(bars.stamp != NO_STAMP)
    bars = bars.take(np.argsort(bars.stamp, kind="stable"))
    rows = np.flatnonzero(superseded(bars.symbol, bars.stamp))
    rows = rows[bars.origin[rows] != bars.origin[rows + 1]]
    pair_of_files = bars.origin[rows].astype(np.int64) * len(bars.origins) + bars.origin[rows + 1]
    for _, alike in groups(pair_of_files):
        earlier, later = bars.take(rows[alike]), bars.take(rows[alike] + 1)
        disagrees = look_unrelated(earlier.prices, later.prices)
        if len(earlier) < _TELLING_DATES:
            disagrees &= ~_agree(earlier.prices, later.prices, _FAR_APART).any(axis=0)
        if disagrees.mean() > 0.5:
            one, other = (verbatim(bars.origins[own.origin[0]].name) for own in (earlier, later))
            raise OhlcfillError(
                f"{one} and {other} are both taken for the symbol {quoted(bars.symbols[0])}, but "
                f"disagree on {disagrees.sum():,} of {counted(len(earlier), 'shared stamp')}",
                "rename one",
                "give `--symbol NAME` if they are one series",
            )
