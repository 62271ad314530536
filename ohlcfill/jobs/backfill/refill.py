"""Which of a symbol's paths must be made again, found by comparing old bars with new."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.repair import repair
from ohlcfill.base.arrays import Ints
from ohlcfill.base.findings import Finding
from ohlcfill.base.messages import Message
from ohlcfill.base.notation import TO_NEXT
from ohlcfill.base.zones import DAY
from ohlcfill.evidence.kinds import kinds_of
from ohlcfill.jobs.backfill.change import Change, changed_sources, refuse_unlisted, still_lost
from ohlcfill.jobs.backfill.finished import typical
from ohlcfill.jobs.backfill.notes import Notes, news
from ohlcfill.jobs.backfill.second_input import SecondInput
from ohlcfill.jobs.backfill.stored import Stored, Window
from ohlcfill.jobs.prepare import PlacedBars, arrange
from ohlcfill.model.sigma import estimate_sigma
from ohlcfill.pipeline.load import Loaded
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.store import history
from ohlcfill.store.manifest import Entry, Stock
from ohlcfill.store.paths import stamps_of

_MOST_ROWS_A_FILE = 2_000_000  # a symbol whose months could exceed this gets a file a day


class _Scope(Enum):
    """How much of a symbol's paths is made again."""

    CHANGED_FILES = auto()  # those in which something that a bar depends on has changed
    CHANGED_ROWS = (
        auto()
    )  # bars of it or of the second input are lost, so the other rows must be kept
    EVERYTHING = auto()  # its paths were provisional, and nothing is lost any more


class Refiller:
    """Works out changes under one run's settings and second input."""

    def __init__(self, resolved: Resolved, second: SecondInput, notes: Notes) -> None:
        self.resolved, self.second, self.notes = resolved, second, notes
        self._model = resolved.settings.model
        self._kinds = kinds_of(self._model)

    def may_unsettle(self, entry: Entry, raw: Bars) -> bool:
        """Whether these bars depend on, or could change, what only a whole history shows."""
        if self._borrows_sigma(raw):
            return True
        votes = self._votes(raw).items()
        return any(choices != [entry.voted.get(keyword)] for keyword, choices in votes)

    def _kept(self, raw: Bars) -> Bars:
        return repair(raw, self._model, self.resolved.settings.input.bad_bars == "skip").bars

    def _borrows_sigma(self, raw: Bars) -> bool:
        """Whether any bar takes its σ from the others."""
        if self._model.sigma != "ml" or not np.isnan(raw.prices[1:]).any():
            return False
        bars = self._kept(raw)
        return bool(estimate_sigma(bars.prices, bars.symbol, self._model).borrowed.any())

    def _votes(self, raw: Bars) -> dict[str, list[int]]:
        if not raw.extras:
            return {}
        bars = self._kept(raw)
        votes = {keyword: kind.votes(bars) for keyword, kind in self._kinds.items()}
        return {keyword: choices for keyword, choices in votes.items() if choices}

    def compare(
        self, stored: Stored, window: Window, new: Bars, entry: Entry, noted: Ints, afresh: bool
    ) -> Change:
        """`new` takes the place of the window's bars, and the stamps `noted` get their notes.

        With `afresh`, `new` is all that the symbol should hold, so what was lost no longer matters.
        """
        before, old_findings = self._place(window.bars, stored.entry, before_tonight=True)
        after, findings = self._place(new, entry, before_tonight=False)
        self.notes.add(after.bars, news(after.bars, findings, noted, before.bars, old_findings))

        lost = {} if afresh else still_lost(stored, new)
        scope = _Scope.EVERYTHING if stored.entry.provisional else _Scope.CHANGED_FILES
        if lost or self.second.lost:
            scope = _Scope.CHANGED_ROWS
        entry = replace(entry, lost=lost, provisional=scope is _Scope.CHANGED_ROWS)
        if window.is_whole:
            entry = self._from_whole_history(entry, new, after)

        runs = history.by_period(after.bars.stamp, entry.period)
        was = history.by_period(before.bars.stamp, stored.entry.period)
        old_inputs, new_inputs = _inputs_of(before), _inputs_of(after)
        refilled, patched = {}, {}
        for period in sorted(runs.keys() - window.context):
            rows = runs[period]
            old = old_inputs[was.get(period, slice(0))]
            if scope is _Scope.EVERYTHING or not stored.paths_are_intact(period):
                refilled[period] = rows
            elif scope is _Scope.CHANGED_ROWS:
                if len(bars := _differing(stored, period, old, new_inputs[rows])):
                    patched[period] = rows.start + bars
            elif not np.array_equal(old, new_inputs[rows]):
                refilled[period] = rows
        emptied = frozenset(filter(stored.has_paths, window.trusted - runs.keys()))
        first_filled = [period for period in refilled if not stored.has_paths(period)]
        sources = changed_sources(stored, window, new, entry)
        refuse_unlisted(stored, map(stored.paths_file, first_filled))
        return Change(
            stored,
            entry,
            notes=() if afresh else _mending_notes(stored, refilled, lost),
            placed=after,
            sources=sources,
            refilled=refilled,
            patched=patched,
            emptied=frozenset() if scope is _Scope.CHANGED_ROWS else emptied,
        )

    def _place(
        self, raw: Bars, entry: Entry, before_tonight: bool
    ) -> tuple[PlacedBars, list[Finding]]:
        bars, length = self._kept(raw), entry.bar_length
        if length == TO_NEXT and len(bars) == 1:
            if not before_tonight:
                self.notes.add(bars, [Message("its only bar waits for a next one to end it")])
            bars = bars.take(slice(0))
        series = self.second.prices(bars.stamp, length, before_tonight)
        runs = lay_out(bars, [length], self.resolved)
        return arrange(Loaded(bars, np.full(len(bars), True)), runs, self.resolved, series)

    def _from_whole_history(self, entry: Entry, raw: Bars, placed: PlacedBars) -> Entry:
        return replace(
            entry,
            period=entry.period if entry.provisional else _period_for(placed, entry),
            pooled_sigma=self._borrows_sigma(raw),
            voted={keyword: choices[0] for keyword, choices in self._votes(raw).items()},
        )


def _inputs_of(placed: PlacedBars) -> Ints:
    """Bars × all that a bar's rows depend on, given the settings. Its stamp comes first."""
    bars, placement = placed.bars, placed.placement
    times = [own for own in (placement.start, placement.end) if own is not None]
    columns = [bars.stamp, bars.flag, placement.sizes, *times, *placed.given.fingerprints()]
    return np.array(columns, np.int64).T


def _differing(stored: Stored, period: str, old: Ints, new: Ints) -> Ints:
    """Which of a period's bars have changed, or are not in its file."""
    filled = stamps_of(stored.paths(period))
    unchanged = np.isin(new[:, 0], old[:, 0]) & np.isin(new[:, 0], filled)
    twins = np.searchsorted(old[:, 0], new[unchanged, 0])
    unchanged[unchanged] = (old[twins] == new[unchanged]).all(axis=1)
    return np.flatnonzero(~unchanged)


def _mending_notes(
    stored: Stored, refilled: dict[str, slice], lost: dict[str, Stock]
) -> list[Message]:
    files = map(stored.paths_file, filter(stored.paths_are_damaged, refilled))
    fate = "was damaged or missing, and is refilled from the stored bars"
    notes = [Message(f"{stored.folder.named(file)} {fate}") for file in files]
    return notes + stored.healing_notes(lost)


def _period_for(placed: PlacedBars, entry: Entry) -> str:
    length = entry.bar_length and typical(entry.bar_length, placed.bars.stamp)
    bars_a_month = 31 * DAY / length.size if length and length.unit == "us" else 31
    rows_a_month = bars_a_month * int(placed.placement.sizes.max(initial=0))
    return "day" if rows_a_month > _MOST_ROWS_A_FILE else "month"
