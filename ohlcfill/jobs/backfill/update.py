"""Lay tonight's rows for one symbol over its stored bars."""

from enum import Enum
from functools import partial

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars, join
from ohlcfill.bars.flags import FLAT, NO_OPEN
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.arrays import Mask
from ohlcfill.base.errors import OhlcfillError, show, warn
from ohlcfill.base.notation import Length
from ohlcfill.jobs.backfill.change import Change
from ohlcfill.jobs.backfill.guides import Guides
from ohlcfill.jobs.backfill.lengths import ended, length_with
from ohlcfill.jobs.backfill.merge import Merged, merge
from ohlcfill.jobs.backfill.notes import unseen
from ohlcfill.jobs.backfill.refill import refill
from ohlcfill.jobs.backfill.splits import check_repeated_hour, check_shift, jump_notes
from ohlcfill.jobs.backfill.stored import Stored, Window
from ohlcfill.jobs.backfill.window import window_for
from ohlcfill.pipeline.load import worth_a_note
from ohlcfill.store.manifest import Entry


class Purpose(Enum):
    EXTEND = "to add and revise bars"
    REPLACE = "to be the whole history"
    MOVE = "to come from another name, under which they had their notes"


def update(
    stored: Stored, rows: Bars, guides: Guides, usual: Length | None, purpose: Purpose
) -> Change:
    replacing = purpose is Purpose.REPLACE
    stamped = rows.stamp != NO_STAMP
    incoming, unread = rows.take(stamped), rows.take(~stamped)
    window = stored.whole() if replacing else _window(stored, incoming, guides)
    length = length_with(stored, window, incoming, usual, replacing)
    over = ended(incoming, length, stored.resolved)
    merged = merge(stored, window.bars, incoming.take(over), length, replacing)
    if replacing and not len(stored.usable(merged.sent)):
        raise OhlcfillError(f"{stored.title}: no usable bar has ended, so it was not replaced")
    if len(merged.staying):
        _check_against_history(stored, merged, length)

    change = Change(stored)
    change.counts.update({**merged.counts, "not ended yet": int((~over).sum())})
    entry = change.entry
    entry.length = str(length)
    fresh, entry.unreadable = unseen(unread, entry.unreadable)
    if len(rows):
        date_order, decimal = rows.origins[rows.origin[-1]].dialect
        entry.date_order, entry.decimal = date_order or entry.date_order, decimal or entry.decimal
    has_news = replacing or merged.changed.any()
    noted = merged.sent.stamp[merged.changed & (purpose is not Purpose.MOVE)]
    if len(noted) or fresh.any():
        change.report = _report(stored, merged, unread, fresh)
    if has_news or entry.length != stored.entry.length or _needs_refilling(stored, window, guides):
        if replacing:  # what was lost no longer matters
            entry.lost = {}
        else:
            change.heal(merged.bars)
        refilled = refill(change, window, merged.bars, guides, noted)
        change.counts["refilled"] = 0 if has_news else refilled
    if replacing:
        change.set_aside(merged.old, merged.bars, "`--replace`")
    return change


def needs_a_visit(entry: Entry, guides: Guides) -> bool:
    """Whether a symbol may need refilling even if tonight has no bars for it."""
    if entry.provisional and not entry.lost and not guides.lost:
        return True
    if not guides.changed or entry.bar_length is None:
        return False
    first, last = guides.changed_for(entry.bar_length).tolist()
    return any(first <= own.last and own.first <= last for own in entry.stocks.values())


def _window(stored: Stored, incoming: Bars, guides: Guides) -> Window:
    length = stored.entry.bar_length
    if length is None or not guides:
        return window_for(stored, incoming, incoming.stamp)
    times = np.append(incoming.stamp, guides.changed_for(length))
    return window_for(stored, incoming, times, partial(guides.spans, length=length))


def _check_against_history(stored: Stored, merged: Merged, length: Length) -> None:
    if merged.counts["revised"]:
        check_repeated_hour(merged.sent, merged.changed, merged.old)
        check_shift(stored.usable(merged.old), stored.usable(merged.bars), merged.sent.stamp)
    if merged.changed.any():
        show(*jump_notes(stored.usable(merged.bars), merged.sent.stamp[merged.changed]))
    if stored.entry.bar_length not in (None, length):
        warn(
            f"its bars now seem {length} long, not {stored.entry.length}, so the stored history "
            f"{stored.night.is_or_would_be} refilled",
            "to set the length, use `--rebuild` with `--bar-length`",
        )


def _needs_refilling(stored: Stored, window: Window, guides: Guides) -> bool:
    """Whether there is work to do though its bars are as they were."""
    if stored.lost or stored.entry.provisional or guides.changed:
        return True
    return any(map(stored.paths_are_damaged, window.trusted))


def _report(stored: Stored, merged: Merged, unread: Bars, fresh: Mask) -> Report:
    """Warn about the rows that are new or revised, as `fill` on the latest bars would."""
    model, policy = stored.model, stored.resolved.settings.input.bad_bars
    others = merged.staying.take(~np.isin(merged.staying.stamp, stored.usable(merged.sent).stamp))
    raw = join([others, merged.sent, unread])
    wanted = np.concatenate([np.zeros(len(others), bool), merged.changed, fresh])
    report = Report(raw, repair(raw, model, policy == "skip"), wanted)
    flag, is_known = report.flag, np.zeros(len(raw), bool)
    if len(others):  # that a feed has no opens, or only closes, is worth saying once
        goes_on = np.isin(flag, (NO_OPEN, FLAT)) & (flag == flag[len(others) - 1])
        is_known = goes_on | ((flag == NO_OPEN) & ~raw.has_open)
    show(*report.notes(~is_known & worth_a_note(report, model)))
    return report
