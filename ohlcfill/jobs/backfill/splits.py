"""Bars that would spoil a symbol's history rather than extend or correct it."""

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars
from ohlcfill.bars.prints import USUAL_RANGE_BARS
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import Message, counted, quoted
from ohlcfill.base.zones import to_instant

_SPLIT = 0.1  # a greater shift is refused, and a smaller one warned about
_LEAST_SHIFT = 1e-5  # anything less is rounding
# Prices shift by one factor if this share of them is within this part of the shift from it. That
# leaves room for rounding to cents, and for a correction that comes with the shift.
_AGREEING, _SCATTER = 0.75, 0.25
# A bar has jumped if its nearest price is so far from the previous close, both in log price and in
# usual ranges. A split of 3 for 2 is 0.41 in log price, less what the bar then moves.
_LEAST_JUMP, _LEAST_JUMP_IN_RANGES = 0.25, 3
_WHOLE_HISTORY = "send its whole history, adjusted from the first bar on, with `--replace`"


def check_shift(old: Bars, new: Bars, sent: Ints) -> None:
    """Refuse resent bars that all moved by one factor while older ones stay where they were."""
    resent = np.isin(old.stamp, sent)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.log(new.prices[:, np.searchsorted(new.stamp, old.stamp)] / old.prices)
    known = np.isfinite(ratios)
    moved = (known & (ratios != 0)).any(axis=0)
    if not moved.any():
        return
    # Bars after the event do not move, so those up to the last that did are the ones to look at.
    # One bar corrected among others that were resent is no shift.
    before = np.arange(len(old)) <= np.flatnonzero(moved)[-1]
    lone = moved.sum() == 1 and resent.sum() > 1
    if lone or moved[before].all() or moved.sum() < _AGREEING * (resent & before).sum():
        return
    ratios = ratios[known & moved]
    shift = float(np.median(ratios))
    agreeing = np.mean(np.abs(ratios - shift) <= _SCATTER * abs(shift))
    if abs(shift) < _LEAST_SHIFT or agreeing < _AGREEING:
        return
    factor = np.exp(shift)
    seen = (
        f"{counted(moved.sum(), 'resent bar')} from {old.label(int(moved.argmax()))} shifted by a "
        f"factor of {factor:.4g} while older bars stay"
    )
    if abs(factor - 1) > _SPLIT:
        cause = f"{quoted(old.symbols[0])}: {seen}, as after a split, so it was left as it was"
        raise OhlcfillError(cause, _WHOLE_HISTORY)
    warn(f"{seen}, as after a dividend", f"to remove the step, {_WHOLE_HISTORY}")


def jump_notes(bars: Bars, changed: Ints) -> list[Message]:
    """Of usable bars that lie far from the close before them, where one of the two has changed."""
    with np.errstate(divide="ignore", invalid="ignore"):
        _, high, low, close = np.log(bars.prices)
    high, low, previous = np.fmax(high, close), np.fmin(low, close), np.append(np.nan, close[:-1])
    jump = np.maximum(low - previous, previous - high)
    ranges = np.fmax(high, previous) - np.fmin(low, previous)  # even a bar of closes has one
    is_changed = np.isin(bars.stamp, changed)
    rows = [
        row
        for row in np.flatnonzero((jump > _LEAST_JUMP) & (is_changed | np.roll(is_changed, 1)))
        if jump[row] > _LEAST_JUMP_IN_RANGES * np.median(ranges[:row][-USUAL_RANGE_BARS:])
    ]
    if not rows:
        return []
    first = int(rows[0])
    cause = (
        f"{counted(len(rows), 'bar')} stored far from the close before, as after a split, first "
        f"{bars.label(first)}, at {bars.close[first] / bars.close[first - 1]:.3g} times that close"
    )
    return [Message(cause, (f"if it is a split, {_WHOLE_HISTORY}",))]


def check_repeated_hour(incoming: Bars, changed: Mask, old: Bars) -> None:
    """An input that starts inside the repeated hour cannot show which pass it is."""
    first = int(incoming.stamp.argmin())
    wall = incoming.wall[first : first + 1]
    if wall[0] == NO_STAMP or not changed[first] or incoming.stamp[first] not in old.stamp:
        return
    passes = [to_instant(incoming.zone, wall, later)[0] for later in (False, True)]
    if passes[0] == incoming.stamp[first] != passes[1] and passes[1] not in incoming.stamp:
        raise OhlcfillError(
            f"{incoming.place(first)}: the clocks showed this time twice, so it could be a new bar "
            "or a revised one; resend from before the change, or with offsets"
        )
