"""How long a symbol's bars are, and which of them have ended."""

import time
from collections import Counter

import numpy as np

from ohlcfill.bars.bars import DATES, Bars, join
from ohlcfill.bars.repair import repair
from ohlcfill.base.arrays import Ints, Mask, distinct
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import counted, quoted
from ohlcfill.base.notation import TO_NEXT, WHOLE_DAY, Length
from ohlcfill.base.zones import DAY, SECOND, weekday
from ohlcfill.jobs.backfill.merge import one_a_session
from ohlcfill.jobs.backfill.stored import Stored, Window
from ohlcfill.pipeline.place import stated_length
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.store.manifest import Manifest
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.lengths import gaps_of, infer_lengths, length_from
from ohlcfill.timing.spans import Stamped, place

_TELLING_GAPS = 3
_SLACK = 3 * DAY  # a bar may begin the evening before its date, in any zone
_SPANS = {"us": 1, "d": DAY, "w": 7 * DAY, "mo": 31 * DAY}


def span_of(length: Length) -> int:
    """About how many microseconds it lasts."""
    return DAY if length == TO_NEXT else length.size * _SPANS[length.unit]


def margin_for(length: Length) -> int:
    """How far from its stamp a bar of this length can reach. A length in days counts sessions."""
    return 2 * span_of(length) + _SLACK


def typical(length: Length, stamps: Ints) -> Length:
    """One length that can stand for these bars, even if each runs to the next stamp."""
    if length != TO_NEXT:
        return length
    gaps = np.diff(distinct(stamps)).astype(float)
    return Length(int(np.median(gaps)) if len(gaps) else SECOND, "us")


def usual_length(rows: Bars, resolved: Resolved, manifest: Manifest) -> Length | None:
    """What a symbol with too few bars leans on: the folder's commonest length, or tonight's."""
    known = [entry.bar_length for entry in manifest.symbols.values() if entry.length]
    if not known:
        bars = repair(rows, resolved.settings.model, skip=False).bars
        known = infer_lengths(bars.symbol, bars.stamp, len(bars.symbols), bars.kind == DATES)
    return next((length for length, _ in Counter(known).most_common() if length), None)


def length_of(bars: Bars, resolved: Resolved, usual: Length | None) -> Length:
    """From all of a symbol's usable bars, and with too few of them, from what is `usual`."""
    if stated := stated_length(bars, resolved):
        return stated
    gaps = gaps_of(distinct(bars.stamp))
    own = length_from(gaps, bars.kind == DATES)
    if usual and len(gaps) < _TELLING_GAPS and (gaps > span_of(usual) / 2).all():
        return usual
    if own is None:
        raise OhlcfillError(
            f"{quoted(bars.symbols[0])}: one timestamp does not show its length",
            "give `--bar-length`",
        )
    return own


def length_with(
    stored: Stored, window: Window, incoming: Bars, usual: Length | None, replacing: bool = False
) -> Length:
    """A series' length once it has tonight's rows. Only its whole history can change it."""
    length = stored.entry.bar_length
    if length and not (window.is_whole and (replacing or not stored.lost)):
        return length
    old, sent = one_a_session(stored, window.bars, incoming, length or usual)
    return length_of(
        stored.usable(sent if replacing else join([old, sent])), stored.resolved, usual
    )


def unsettled(stored: Stored, near: Bars, incoming: Bars) -> bool:
    """Whether a series' length has to be found again from its whole history."""
    settled, dated = stored.entry.bar_length, incoming.kind == DATES
    if settled is None or not stored.entry.is_settled:
        return True
    if stated_length(incoming, stored.resolved):
        return False
    gaps = gaps_of(distinct(incoming.stamp))
    own = length_from(gaps, dated)
    # Longer gaps may be missing bars, but days among weeks would overwrite them.
    is_telling = len(gaps) > _TELLING_GAPS
    if own and is_telling and own.unit != settled.unit and span_of(own) < span_of(settled):
        raise OhlcfillError(
            f"{stored.title}: its new bars are {own} long but its stored ones {settled}",
            "use another folder",
            "send its whole history with `--replace`",
        )
    recent = length_from(gaps_of(np.union1d(near.stamp, incoming.stamp)), dated)
    return recent != settled


def ended(bars: Bars, length: Length, resolved: Resolved) -> Mask:
    """Which bars are over. With no zone, stamps are on this computer's clock."""
    now = int(time.time() * SECOND)
    if bars.zone is None:
        now += time.localtime().tm_gmtoff * SECOND
    over, length = np.ones(len(bars), bool), typical(length, bars.stamp)
    recent = bars.stamp > now - 2 * span_of(length) - 10 * DAY
    if not recent.any():
        return over
    stamps, index = np.unique(bars.stamp[recent], return_inverse=True)
    dated, at_end = bars.kind == DATES, resolved.settings.time.stamp == "end"
    if dated and at_end and length in (Length(1, "w"), Length(1, "mo")):
        # A week or month in progress is stamped with its latest day, so go by its first.
        day, at_end = stamps // DAY, False
        first = day.astype("M8[D]").astype("M8[M]").astype("M8[D]").astype(np.int64)
        stamps = (day - weekday(day) if length.unit == "w" else first) * DAY
    hours = resolved.hours_in(bars.zone) or (Hours(WHOLE_DAY, bars.zone) if dated else None)
    spans = place(Stamped(0 * stamps, stamps, dated, bars.zone, length, at_end), hours)
    over[recent] = (spans.end <= now)[index]
    early = np.flatnonzero(recent)[(spans.start > now + 2 * DAY)[index]]
    if len(early):
        warn(
            f"{counted(len(early), 'bar')} in the future left for later, "
            f"first {bars.label(early[0])} at {bars.place(early[0])}",
            "check `--date-format`",
        )
    return over
