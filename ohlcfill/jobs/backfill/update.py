"""Lay tonight's rows for one symbol over its stored bars."""

from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars, join
from ohlcfill.bars.flags import NO_OPEN
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.arrays import Mask
from ohlcfill.base.errors import OhlcfillError, show, warn
from ohlcfill.base.messages import quoted
from ohlcfill.base.notation import Length
from ohlcfill.jobs.backfill.change import Change, Counts, borrows_sigma, compare
from ohlcfill.jobs.backfill.finished import ended, length_of, unsettled
from ohlcfill.jobs.backfill.merge import merge, unseen, usable_only
from ohlcfill.jobs.backfill.splits import check_repeated_hour, check_shift
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.store import history


def update(stored: Stored, rows: Bars, usual: Length | None, replacing: bool) -> Change:
    """Add and revise bars; or with `replacing`, make `rows` the whole history."""
    resolved, entry = stored.resolved, stored.entry
    model, stamped = resolved.settings.model, rows.stamp != NO_STAMP
    incoming, unread = rows.take(stamped), rows.take(~stamped)
    old, edges = _old_bars(stored, incoming, replacing)
    staying = old.take(slice(0 if replacing else None))
    length = entry.bar_length if edges is not None else None
    length = length or length_of(usable_only(join([staying, incoming]), model), resolved, usual)

    over = ended(incoming, length, resolved)
    incoming = incoming.take(over)
    merged = merge(old, incoming, model, keep_stored=not replacing)
    if replacing and not len(usable_only(incoming, model)):
        raise OhlcfillError(
            f"{quoted(stored.name)}: no usable bar has ended, so it was not replaced"
        )
    if not replacing and merged.revised:
        check_repeated_hour(incoming, merged.changed, old)
        check_shift(usable_only(old, model), usable_only(merged.bars, model), incoming.stamp)
    if edges is not None and borrows_sigma(merged.bars, resolved):
        old, edges = stored.whole(), None
        merged = merge(old, incoming, model, keep_stored=True)

    if len(staying) and entry.bar_length not in (None, length):
        warn(
            f"{quoted(stored.name)}: its bars now seem {length} long, not {entry.length}, so the "
            "stored ones were refilled; to set the length, use --rebuild --bar-length"
        )
    fresh, seen = unseen(unread, entry.unreadable)
    report = _report(staying, incoming, merged.changed, unread, fresh, resolved)
    dialect = {k: v for k, v in rows.origins[rows.origin[-1]].dialect._asdict().items() if v}
    entry = replace(entry, length=str(length), unreadable=seen, **dialect)
    resent = merged.revised + merged.unchanged
    removed = len(usable_only(old, model)) - resent if replacing else 0
    counts = Counts(merged.added, merged.revised, merged.unchanged, removed, int((~over).sum()))
    periods = history.by_period(usable_only(merged.bars, model).stamp, entry.period)
    same = not (replacing or merged.changed.any()) and entry.length == stored.entry.length
    if same and all(map(stored.has_paths, periods)):
        return Change(entry, {}, {}, report, counts)
    change = compare(stored, old, merged.bars, entry, incoming.stamp[merged.changed], edges)
    return change._replace(report=report, counts=counts)


def _old_bars(stored: Stored, incoming: Bars, replacing: bool) -> tuple[Bars, set[str] | None]:
    """As few stored bars as will do, with the periods that are only resolved; None if all."""
    if replacing:
        try:
            return stored.whole(), None
        except OhlcfillError:  # replacing a symbol is the way to mend it
            return stored.bars([]), None
    if len(incoming) and not stored.entry.pooled_sigma:
        near, edges = stored.around(incoming.stamp)
        if not unsettled(stored.entry, near, incoming, stored.resolved):
            return near, edges
    return stored.whole(), None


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
