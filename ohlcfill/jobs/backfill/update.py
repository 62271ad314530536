"""Lay tonight's rows for one symbol over its stored bars."""

from dataclasses import replace
from functools import partial

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars, join
from ohlcfill.bars.flags import NO_OPEN
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.arrays import Mask
from ohlcfill.base.errors import OhlcfillError, show, warn
from ohlcfill.base.messages import Message, counted
from ohlcfill.base.notation import TO_NEXT, Length
from ohlcfill.jobs.backfill.change import Change, Counts, Refiller
from ohlcfill.jobs.backfill.cut_short import uncut
from ohlcfill.jobs.backfill.finished import ended, length_of, unsettled
from ohlcfill.jobs.backfill.guide import margin_for
from ohlcfill.jobs.backfill.merge import merge, unseen
from ohlcfill.jobs.backfill.reach import flag_reach, guided_reach, have_no_ranges, open_reach
from ohlcfill.jobs.backfill.splits import check_repeated_hour, check_shift
from ohlcfill.jobs.backfill.stored import Stored, Window
from ohlcfill.model.turnover import NO_POWER, own_powers
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.store.history import usable_only


def update(
    stored: Stored, rows: Bars, refiller: Refiller, usual: Length | None, replacing: bool
) -> Change:
    """Add and revise bars; or with `replacing`, make `rows` the whole history."""
    resolved, model, entry = refiller.resolved, stored.model, stored.entry
    stamped = rows.stamp != NO_STAMP
    incoming, unread = rows.take(stamped), rows.take(~stamped)
    window = stored.whole() if replacing else _window(stored, incoming, refiller)
    staying = window.bars.take(slice(0)) if replacing else window.bars
    length = entry.bar_length
    if length is None or (window.is_whole and (replacing or not stored.lost)):
        length = length_of(usable_only(join([staying, incoming]), model), resolved, usual)

    over = ended(incoming, length, resolved)
    incoming = uncut(incoming.take(over), window.bars, model)
    merged = merge(window.bars, incoming, model, keep_stored=not replacing)
    if replacing and not len(usable_only(incoming, model)):
        raise OhlcfillError(f"{stored.name}: no usable bar has ended, so it was not replaced")
    if not replacing and merged.revised:
        check_repeated_hour(incoming, merged.changed, window.bars)
        old, new = usable_only(window.bars, model), usable_only(merged.bars, model)
        check_shift(old, new, incoming.stamp)
    if len(staying) and entry.bar_length not in (None, length):
        warn(
            f"{stored.name}: its bars now seem {length} long, not {entry.length}, so the stored "
            "ones were refilled",
            "to set the length, use `--rebuild` with `--bar-length`",
        )

    fresh, seen = unseen(unread, entry.unreadable)
    report = _report(staying, incoming, merged.changed, unread, fresh, resolved)
    entry = replace(entry, length=str(length), unreadable=seen)
    if len(rows):
        date_order, decimal = rows.origins[rows.origin[-1]].dialect
        entry.date_order, entry.decimal = date_order or entry.date_order, decimal or entry.decimal
    removed, notes = _removed(stored, window, merged.bars) if replacing else (0, [])
    counts = Counts(merged.added, merged.revised, merged.unchanged, removed, int((~over).sum()))

    is_changed = replacing or merged.changed.any() or entry.length != stored.entry.length
    if not (is_changed or _needs_refilling(stored, window, refiller)):
        return Change(stored, entry, counts, report)
    noted = incoming.stamp[merged.changed]
    change = refiller.compare(stored, window, merged.bars, entry, noted, afresh=replacing)
    return replace(change, counts=counts, report=report, notes=notes)


def _window(stored: Stored, incoming: Bars, refiller: Refiller) -> Window:
    """As few stored bars as will do."""
    entry, model, guide = stored.entry, stored.model, refiller.guide
    length = entry.bar_length
    if length is None or entry.pooled_sigma or entry.provisional or entry.lost:
        return stored.whole()
    if length == TO_NEXT:  # the last bar takes the median length of them all
        return stored.whole()
    ends = [int(incoming.stamp.min()), int(incoming.stamp.max())] if len(incoming) else []
    if guide and guide.changed:
        ends += [guide.changed[0] - margin_for(length), guide.changed[1] + margin_for(length)]
    if not ends:
        return stored.whole()
    around = partial(stored.around, min(ends), max(ends))
    if guide:
        window = around(guided_reach(model, partial(guide.spans, length=length)))
    else:
        window = around(open_reach(model))
        if not (have_no_ranges(incoming) and have_no_ranges(window.bars)):
            window = around(flag_reach(model))
    if window.is_whole:
        return window

    # Some things are found from a whole history, and tonight's bars may have changed them.
    if len(incoming) and unsettled(entry, window.bars, incoming, refiller.resolved):
        return stored.whole()
    both = join([window.bars, incoming])
    if refiller.borrows_sigma(both):
        return stored.whole()
    if model.vwap and not set(own_powers(refiller.kept(both))) <= {entry.turnover_power, NO_POWER}:
        return stored.whole()
    return window


def _needs_refilling(stored: Stored, window: Window, refiller: Refiller) -> bool:
    """Whether there is work to do though its bars are as they were."""
    if stored.lost or stored.entry.provisional or (refiller.guide and refiller.guide.changed):
        return True
    return any(map(stored.paths_are_damaged, window.trusted))


def _removed(stored: Stored, window: Window, new: Bars) -> tuple[int, list[Message]]:
    """How many stored bars `--replace` drops, with a note."""
    old, kept = usable_only(window.bars, stored.model), usable_only(new, stored.model).stamp
    gone = np.flatnonzero(~np.isin(old.stamp, kept))
    count = len(gone)
    for stock in stored.lost.values():
        resent = np.count_nonzero((stock.first <= kept) & (kept <= stock.last))
        count += max(stock.bars - int(resent), 0)
    dates = f", from {old.label(gone[0])} to {old.label(gone[-1])}" if len(gone) else ""
    note = Message(f"{stored.name}: `--replace` removes {counted(count, 'stored bar')}{dates}")
    return count, [note] if count else []


def _report(
    stored: Bars, incoming: Bars, changed: Mask, unread: Bars, fresh: Mask, resolved: Resolved
) -> Report:
    """Warn about the rows that are new or revised, as `fill` on the latest bars would."""
    model = resolved.settings.model
    stored = stored.take(~np.isin(stored.stamp, usable_only(incoming, model).stamp))
    raw = join([stored, incoming, unread])
    wanted = np.concatenate([np.zeros(len(stored), bool), changed, fresh])
    report = Report(raw, repair(raw, model, resolved.settings.input.bad_bars == "skip"), wanted)
    # That a feed has no opens is worth saying once, not every night.
    show(*report.notes(raw.has_open | (report.flag != NO_OPEN) | (not len(stored))))
    return report
