"""How long a symbol's bars are, and which of them have ended."""

import time

import numpy as np

from ohlcfill.arrays import Ints, Mask
from ohlcfill.bars.model import DATES, Bars
from ohlcfill.errors import OhlcfillError, counted, quoted, warn
from ohlcfill.jobs.context import Context
from ohlcfill.jobs.plan import stated_length
from ohlcfill.notation import WHOLE_DAY, Length, parse_length
from ohlcfill.store.manifest import Entry
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.lengths import gaps_of, length_from
from ohlcfill.timing.spans import Stamped, place
from ohlcfill.zones import DAY, SECOND

# A symbol with this many bars has shown its length. Until then each run looks at them all again.
SETTLED_BARS = 30
_TELLING_GAPS = 3
_DAYS_IN = {"us": 1 / DAY, "d": 2, "w": 7, "mo": 31}  # at most, for one of each unit


def length_of(
    stamps: Ints, bars: Bars, context: Context, entry: Entry, usual: Length | None
) -> Length:
    """From the sorted stamps at hand, the folder's entry, and what is `usual` for others."""
    symbol, gaps = quoted(bars.symbols[0]), gaps_of(stamps)
    if stated := stated_length(bars, context):
        return stated
    own = length_from(gaps, bars.kind == DATES)
    if entry.length and entry.bars >= SETTLED_BARS:
        settled = parse_length(entry.length, "--bar-length")
        # Longer gaps may be missing bars, but a run of shorter ones is another kind of bar.
        finer = own and own.size * _DAYS_IN[own.unit] < settled.size * _DAYS_IN[settled.unit]
        if finer and len(gaps) > _TELLING_GAPS:
            raise OhlcfillError(
                f"{symbol}: its new bars are {own} long but its stored ones {settled}; "
                "use another folder, or --replace"
            )
        return settled
    if usual and len(gaps) < _TELLING_GAPS:
        return min(own, usual) if own and own.unit == usual.unit else usual
    if own is None:
        raise OhlcfillError(f"{symbol}: one timestamp does not show its length; give --bar-length")
    return own


def ended(bars: Bars, length: Length, context: Context) -> Mask:
    """Which bars are over. With no zone, stamps are on this computer's clock."""
    now = int(time.time() * SECOND)
    if bars.zone is None:
        now += time.localtime().tm_gmtoff * SECOND
    over = np.ones(len(bars), bool)
    recent = bars.stamp > now - (length.size * _DAYS_IN[length.unit] + 10) * DAY
    if not recent.any():
        return over
    stamps, index = np.unique(bars.stamp[recent], return_inverse=True)
    dated, at_end = bars.kind == DATES, context.settings.time.stamp == "end"
    hours = context.hours_in(bars.zone) or (Hours(WHOLE_DAY, bars.zone) if dated else None)
    spans = place(Stamped(0 * stamps, stamps, dated, bars.zone, length, at_end), hours)
    over[recent] = (spans.end <= now)[index]
    early = np.flatnonzero(recent)[(spans.start > now + 2 * DAY)[index]]
    if len(early):
        warn(
            f"{counted(len(early), 'bar')} in the future left for later, "
            f"first {bars.label(early[0])} at {bars.place(early[0])}; check --date-format"
        )
    return over
