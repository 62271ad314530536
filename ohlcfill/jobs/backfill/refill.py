"""Which of a symbol's paths must be made again, found by comparing old bars with new."""

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.errors import show, warn
from ohlcfill.base.findings import Finding
from ohlcfill.base.notation import TO_NEXT, Length
from ohlcfill.base.zones import DAY
from ohlcfill.jobs.backfill.change import Change
from ohlcfill.jobs.backfill.guides import Guides
from ohlcfill.jobs.backfill.lengths import typical
from ohlcfill.jobs.backfill.notes import news
from ohlcfill.jobs.backfill.stored import Stored, Window
from ohlcfill.jobs.backfill.window import borrows_sigma, votes_of
from ohlcfill.jobs.prepare import PlacedBars, arrange
from ohlcfill.pipeline.load import Loaded
from ohlcfill.pipeline.place import lay_out
from ohlcfill.store.history import by_period
from ohlcfill.store.paths import stamps_of

_MOST_ROWS_A_FILE = 2_000_000  # a symbol whose months could exceed this gets a file a day


def refill(change: Change, window: Window, new: Bars, guides: Guides, noted: Ints) -> int:
    """`new` takes the place of the window's bars, and the stamps `noted` get their notes.

    It gives the number of bars whose paths change.
    """
    stored, entry = change.stored, change.entry
    after, findings = _placed(stored, new, entry.bar_length, guides, before_tonight=False)
    before, old_findings = after.take(slice(0)), list[Finding]()
    if len(window.bars):
        length = stored.entry.bar_length
        before, old_findings = _placed(stored, window.bars, length, guides, before_tonight=True)
    show(*news(after.bars, findings, noted, before.bars, old_findings))

    # While bars are lost, the paths that rest on them are kept, and only changed rows are replaced.
    entry.provisional = bool(entry.lost or guides.lost)
    if window.is_whole:
        entry.pooled_sigma = borrows_sigma(stored, new)
        entry.voted = {keyword: own[0] for keyword, own in votes_of(stored, new).items()}
        if not entry.provisional:
            entry.period = _period_for(after, entry.bar_length)
    change.store(window, new)
    change.placed = after
    return _choose_paths(change, window, before, after)


def _placed(
    stored: Stored, raw: Bars, length: Length | None, guides: Guides, before_tonight: bool
) -> tuple[PlacedBars, list[Finding]]:
    bars = stored.repaired(raw)
    if length == TO_NEXT and len(bars) == 1:
        if not before_tonight:
            warn("its only bar waits for a next one to end it")
        bars = bars.take(slice(0))
    series = guides.prices(bars.stamp, length, before_tonight)
    runs = lay_out(bars, [length], stored.resolved)
    return arrange(Loaded(bars, np.full(len(bars), True)), runs, stored.resolved, series)


def _period_for(placed: PlacedBars, length: Length | None) -> str:
    length = length and typical(length, placed.bars.stamp)
    bars_a_month = 31 * DAY / length.size if length and length.unit == "us" else 31
    rows_a_month = bars_a_month * int(placed.placement.sizes.max(initial=0))
    return "day" if rows_a_month > _MOST_ROWS_A_FILE else "month"


def _choose_paths(change: Change, window: Window, before: PlacedBars, after: PlacedBars) -> int:
    """Say which files are refilled, patched or deleted, and count the bars that call for it."""
    stored, entry, stamps = change.stored, change.entry, after.bars.stamp
    runs, was = by_period(stamps, entry.period), by_period(before.bars.stamp, stored.entry.period)
    is_stale, count = _has_changed(before, after), 0
    if stored.entry.provisional and not entry.provisional:
        is_stale[:] = True
    for period in sorted(runs.keys() - window.context):
        rows = runs[period]
        if not stored.has_paths(period):
            change.claim(stored.paths_file(period))
        if stored.paths_are_damaged(period):
            change.note_mended(stored.paths_file(period), "refilled from the stored bars")
        if not stored.paths_are_intact(period):
            change.refilled[period], is_stale[rows] = rows, True
        elif entry.provisional:
            is_stale[rows] |= ~np.isin(stamps[rows], stamps_of(stored.paths(period)))
            if is_stale[rows].any():
                change.patched[period] = rows.start + np.flatnonzero(is_stale[rows])
        elif is_stale[rows].any() or len(before.bars.stamp[was[period]]) > len(stamps[rows]):
            change.refilled[period] = rows
        count += int(is_stale[rows].sum())
    if not entry.provisional:
        for period in (window.trusted & entry.periods.keys()) - runs.keys():
            change.delete_paths(period)
    return count


def _has_changed(before: PlacedBars, after: PlacedBars) -> Mask:
    """Which of the bars are new, or depend on something that is not as it was."""
    old, new = _inputs_of(before), _inputs_of(after)
    if not len(old) or old.shape[1] != new.shape[1]:
        return np.full(len(new), True)
    twins = np.searchsorted(old[:, 0], new[:, 0]).clip(max=len(old) - 1)
    return np.count_nonzero(old[twins] != new, axis=1) > 0


def _inputs_of(placed: PlacedBars) -> Ints:
    """Bars × all that a bar's rows depend on, given the settings. Its stamp comes first."""
    bars, placement = placed.bars, placed.placement
    times = [own for own in (placement.start, placement.end) if own is not None]
    columns = [bars.stamp, bars.flag, placement.sizes, *times, *placed.given.fingerprints()]
    return np.array(columns, np.int64).T
