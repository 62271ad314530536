"""Revisions that would spoil a symbol's history rather than correct it."""

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import counted, quoted
from ohlcfill.base.zones import to_instant

_SPLIT = 0.1  # a greater shift is refused, and a smaller one warned about
_LEAST_SHIFT = 1e-5  # anything less is rounding
# Prices shift by one factor if this share of them is within this part of the shift from it. That
# leaves room for rounding to cents, and for a correction that comes with the shift.
_AGREEING, _SCATTER = 0.75, 0.25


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
    message = (
        f"{quoted(old.symbols[0])}: {counted(int(moved.sum()), 'resent bar')} from "
        f"{old.label(int(moved.argmax()))} shifted by a factor of {factor:.4g} while older bars "
        "stay, as after a "
    )
    remedy = "send its whole adjusted history with `--replace`"
    if abs(factor - 1) > _SPLIT:
        raise OhlcfillError(f"{message}split, so it was left as it was; {remedy}")
    warn(f"{message}dividend; to remove the step, {remedy}")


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
