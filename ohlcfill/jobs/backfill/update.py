"""Lay tonight's rows for one symbol over its stored bars."""

from dataclasses import replace
from functools import partial

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars, join
from ohlcfill.bars.flags import FLAT, NO_OPEN
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.arrays import Mask
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.notation import TO_NEXT, Length
from ohlcfill.jobs.backfill.change import Change, Counts, setting_aside
from ohlcfill.jobs.backfill.cut_short import uncut
from ohlcfill.jobs.backfill.finished import ended, length_of, margin_for, unsettled
from ohlcfill.jobs.backfill.merge import merge, unseen
from ohlcfill.jobs.backfill.reach import evidence_reach, flag_reach, have_no_ranges, open_reach
from ohlcfill.jobs.backfill.refill import Refiller
from ohlcfill.jobs.backfill.sessions import one_a_session
from ohlcfill.jobs.backfill.splits import check_repeated_hour, check_shift, jump_notes
from ohlcfill.jobs.backfill.stored import Stored, Window
from ohlcfill.pipeline.load import worth_a_note
from ohlcfill.store.history import usable_only


def update(
    stored: Stored,
    rows: Bars,
    refiller: Refiller,
    usual: Length | None,
    replacing: bool = False,
    noting: bool = True,
) -> Change:
    """Add and revise bars; or with `replacing`, make `rows` the whole history.

    `noting` is off for rows that had their notes when they first came.
    """
    resolved, model, entry = refiller.resolved, stored.model, stored.entry
    stamped = rows.stamp != NO_STAMP
    incoming, unread = rows.take(stamped), rows.take(~stamped)
    window = stored.whole() if replacing else _window(stored, incoming, refiller)
    is_extended = len(window.bars) > 0 and not replacing
    length = entry.bar_length
    if length is None or (window.is_whole and (replacing or not stored.lost)):
        old, sent = one_a_session(stored, window.bars, incoming, length or usual, resolved)
        both = join([old, sent]) if is_extended else sent
        length = length_of(usable_only(both, model), resolved, usual)

    over = ended(incoming, length, resolved, refiller.notes)
    old, incoming = one_a_session(stored, window.bars, incoming.take(over), length, resolved)
    incoming = uncut(incoming, old, model)
    merged = merge(window.bars, old, incoming, model, replacing)
    noted = incoming.stamp[merged.changed]
    if replacing and not len(usable_only(incoming, model)):
        raise OhlcfillError(f"{stored.title}: no usable bar has ended, so it was not replaced")
    if is_extended and len(noted):
        usable = usable_only(merged.bars, model)
        if merged.revised:
            check_repeated_hour(incoming, merged.changed, old)
            check_shift(usable_only(old, model), usable, incoming.stamp)
        refiller.notes.add(usable, jump_notes(usable, noted))
    if is_extended and entry.bar_length not in (None, length):
        warn(
            f"{stored.title}: its bars now seem {length} long, not {entry.length}, so the stored "
            "ones were refilled",
            "to set the length, use `--rebuild` with `--bar-length`",
        )

    fresh, seen = unseen(unread, entry.unreadable)
    report = None
    if noting and (len(noted) or fresh.any()):
        staying = old if is_extended else old.take(slice(0))
        report = _report(staying, incoming, merged.changed, unread, fresh, refiller)
    entry = replace(entry, length=str(length), unreadable=seen)
    if len(rows):
        date_order, decimal = rows.origins[rows.origin[-1]].dialect
        entry.date_order, entry.decimal = date_order or entry.date_order, decimal or entry.decimal

    change = Change(stored, entry)
    is_changed = replacing or len(noted) or entry.length != stored.entry.length
    if is_changed or _needs_refilling(stored, window, refiller):
        noted = noted if noting else noted[:0]
        change = refiller.compare(stored, window, merged.bars, entry, noted, afresh=replacing)
    counts = Counts(merged.added, merged.revised, merged.unchanged, 0, int((~over).sum()))
    change = replace(change, counts=counts, report=report)
    return setting_aside(change, old, merged.bars, "`--replace`") if replacing else change


def _window(stored: Stored, incoming: Bars, refiller: Refiller) -> Window:
    """As few stored bars as will do."""
    entry, model, second = stored.entry, stored.model, refiller.second
    length = entry.bar_length
    if length is None or entry.pooled_sigma or entry.provisional or entry.lost:
        return stored.whole()
    if length == TO_NEXT:  # the last bar takes the median length of them all
        return stored.whole()
    ends = [int(incoming.stamp.min()), int(incoming.stamp.max())] if len(incoming) else []
    if changed := second.changed:
        ends += [min(changed) - margin_for(length), max(changed) + margin_for(length)]
    if not ends:
        return stored.whole()
    around = partial(stored.around, min(ends), max(ends))
    spans = partial(second.spans, length=length) if second.by_name else None
    if reach := evidence_reach(refiller.resolved.settings, spans):
        window = around(reach)
    else:
        is_enough = have_no_ranges(incoming) and have_no_ranges(around(open_reach(model)).bars)
        window = around(open_reach(model) if is_enough else flag_reach(model))
    if window.is_whole:
        return window

    # Some things are found from a whole history, and tonight's bars may have changed them.
    if len(incoming) and unsettled(entry, window.bars, incoming, refiller.resolved):
        return stored.whole()
    return stored.whole() if refiller.may_unsettle(entry, join([window.bars, incoming])) else window


def _needs_refilling(stored: Stored, window: Window, refiller: Refiller) -> bool:
    """Whether there is work to do though its bars are as they were."""
    if stored.lost or stored.entry.provisional or refiller.second.changed:
        return True
    return any(map(stored.paths_are_damaged, window.trusted))


def _report(
    stored: Bars, incoming: Bars, changed: Mask, unread: Bars, fresh: Mask, refiller: Refiller
) -> Report:
    """Warn about the rows that are new or revised, as `fill` on the latest bars would."""
    resolved = refiller.resolved
    model = resolved.settings.model
    stored = stored.take(~np.isin(stored.stamp, usable_only(incoming, model).stamp))
    raw = join([stored, incoming, unread])
    wanted = np.concatenate([np.zeros(len(stored), bool), changed, fresh])
    report = Report(raw, repair(raw, model, resolved.settings.input.bad_bars == "skip"), wanted)
    is_known = np.zeros(len(raw), bool)
    if len(stored):  # that a feed has no opens, or only closes, is worth saying once
        goes_on = np.isin(report.flag, (NO_OPEN, FLAT)) & (
            report.flag == report.flag[len(stored) - 1]
        )
        is_known = goes_on | ((report.flag == NO_OPEN) & ~raw.has_open)
    refiller.notes.add(raw, report.notes(~is_known & worth_a_note(report, model)))
    return report
